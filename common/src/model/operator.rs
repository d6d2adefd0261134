//! The parts of a property that need more than one state: queries, quantifiers and filters.
//!
//! A path with one temporal operator is an `X`, or an until that may be negated. The reader of a
//! language writes `F`, `G`, `W` and `R` in terms of those, and uses [`Ltl`] only where they nest.
//! There is no operator with a threshold: `P>=0.9 [ … ]` is an ordinary comparison of a query with
//! a number. Nor is there one for expected time, which is the expected reward of a structure that
//! gives every state the reward 1.

use super::{Interval, Ltl, ModelResult, Real, Shape, Span, Term, Type};
use crate::number::Rational;

/// A stretch of steps or of time, with both ends included. The default has no bounds.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TimeWindow {
    pub from: Rational,
    /// The end, or `None` if there is none.
    pub to: Option<Rational>,
}

/// The paths on which `right` holds at some moment of the window, and `left` at every moment
/// before that one.
#[derive(Debug, Clone, PartialEq)]
pub struct Until {
    pub left: Term,
    pub right: Term,
    pub window: TimeWindow,
    /// Whether all other paths are meant instead.
    pub negated: bool,
}

/// What a [`RewardBound`] adds up along a path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Accumulated {
    /// The reward structure at this position: its action rewards for each transition, and its state
    /// rewards for each step or unit of time.
    Reward(usize),
    /// The transitions. Only continuous time needs this, since elsewhere a window counts them.
    Steps,
}

/// A limit on what a path accumulates before it enters the state that fulfils an until.
#[derive(Debug, Clone, PartialEq)]
pub struct RewardBound {
    pub of: Accumulated,
    /// It is not negative.
    pub limit: Rational,
    /// Whether the total must stay below the limit, or else get above it.
    pub is_upper: bool,
    /// Whether a total that equals the limit fails.
    pub is_strict: bool,
}

/// A condition on a path.
#[derive(Debug, Clone, PartialEq)]
pub enum PathFormula {
    /// The term holds after the first transition.
    Next(Term),
    Until(Until),
    /// An until that is fulfilled only at a moment when all the bounds hold too. Its negation, if
    /// it has one, covers the bounds.
    RewardBounded {
        until: Until,
        bounds: Vec<RewardBound>,
    },
    Ltl(Ltl),
}

/// What a query asks for. `rewards` is the position of a reward structure.
#[derive(Debug, Clone, PartialEq)]
pub enum Measure {
    /// The probability that a path satisfies the formula.
    Probability(PathFormula),
    /// The probability that a path satisfies `event`, given that it satisfies `condition`.
    Conditional { event: Ltl, condition: Ltl },
    /// The long-run probability of being in a state where the condition holds.
    SteadyState(Term),
    /// The expected reward until the target first holds.
    ReachabilityReward { rewards: usize, target: Term },
    /// The expected reward until the path so far shows that a formula holds. The formula is
    /// co-safe ([`Ltl::is_co_safe`]) and has no windows.
    CoSafeReward { rewards: usize, formula: Ltl },
    /// The expected reward up to a step or time, or for ever.
    CumulativeReward {
        rewards: usize,
        horizon: Option<Rational>,
    },
    /// The expected state reward at one step or time.
    InstantaneousReward { rewards: usize, moment: Rational },
    /// The mean reward for a step or a unit of time, in the long run.
    LongRunReward { rewards: usize },
}

/// A number that each state has, and that depends on the paths from it.
#[derive(Debug, Clone, PartialEq)]
pub struct Query {
    pub measure: Measure,
    /// Whether the scheduler of a decision process maximises the measure, or else minimises it.
    /// A chain has no choices, and there it is always true.
    pub maximise: bool,
}

/// How a filter combines the values that a property has in a set of states.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Filter {
    Min,
    Max,
    /// Holds in those of the states that have the least value.
    ArgMin,
    /// Holds in those of the states that have the greatest value.
    ArgMax,
    /// The number of states in which the property holds.
    Count,
    Sum,
    Average,
    /// The value in the first of the states.
    First,
    /// The interval from the least value to the greatest.
    Range,
    ForAll,
    Exists,
    /// The value in the only state of the set.
    State,
    /// Lists the values that are not zero, and leaves the property as it is.
    Print,
    /// Lists all values, and leaves the property as it is.
    PrintAll,
}

/// A part of a property whose value does not follow from the variables of one state.
#[derive(Debug, Clone, PartialEq)]
pub enum Operator {
    /// Holds in the initial states.
    Initial,
    /// Holds in the states where no command can move.
    Deadlock,
    Query(Query),
    /// Holds if `all` paths satisfy the formula (CTL's `A`), or else if some path does (`E`).
    Quantifier {
        all: bool,
        path: PathFormula,
    },
    /// Combines the values of `property` in the states that satisfy `states`.
    Filter {
        filter: Filter,
        property: Term,
        states: Term,
    },
}

impl PathFormula {
    /// The conditions on states that the formula is made of.
    fn parts(&self) -> Vec<&Term> {
        match self {
            Self::Next(term) => vec![term],
            Self::Until(until) | Self::RewardBounded { until, .. } => {
                vec![&until.left, &until.right]
            }
            Self::Ltl(formula) => formula.conditions(),
        }
    }
}

impl Measure {
    /// The conditions on states that the measure is made of.
    pub fn parts(&self) -> Vec<&Term> {
        match self {
            Self::Probability(path) => path.parts(),
            Self::SteadyState(term) | Self::ReachabilityReward { target: term, .. } => vec![term],
            Self::Conditional { event, condition } => {
                [event.conditions(), condition.conditions()].concat()
            }
            Self::CoSafeReward { formula, .. } => formula.conditions(),
            _ => Vec::new(),
        }
    }

    /// The position of the reward structure that is measured, or `None` for a probability.
    pub fn rewards(&self) -> Option<usize> {
        match *self {
            Self::Probability(_) | Self::Conditional { .. } | Self::SteadyState(_) => None,
            Self::ReachabilityReward { rewards, .. }
            | Self::CoSafeReward { rewards, .. }
            | Self::CumulativeReward { rewards, .. }
            | Self::InstantaneousReward { rewards, .. }
            | Self::LongRunReward { rewards } => Some(rewards),
        }
    }

    /// The positions of all reward structures that the measure needs, for its value or its bounds.
    pub fn reward_structures(&self) -> Vec<usize> {
        let mut structures = Vec::from_iter(self.rewards());
        if let Self::Probability(PathFormula::RewardBounded { bounds, .. }) = self {
            for bound in bounds {
                if let Accumulated::Reward(structure) = bound.of {
                    structures.push(structure);
                }
            }
        }
        structures
    }

    /// What a message calls the part of the measure that needs a memory of the path so far, or
    /// `None` if the present state and the time tell all that matters.
    pub fn feature_with_memory(&self) -> Option<&'static str> {
        match self {
            Self::Probability(PathFormula::RewardBounded { .. }) => Some("a reward bound"),
            Self::Probability(PathFormula::Ltl(_)) => Some("an LTL formula"),
            Self::Conditional { .. } => Some("a conditional probability"),
            Self::CoSafeReward { .. } => Some("a reward until an LTL formula holds"),
            _ => None,
        }
    }

    /// The step or time after which nothing matters. For `X` it is one step, in continuous time
    /// too. It is `None` for an unbounded measure, and for each [`Self::feature_with_memory`].
    pub fn horizon(&self) -> Option<Rational> {
        match self {
            Self::Probability(PathFormula::Next(_)) => Some(Rational::ONE),
            Self::Probability(PathFormula::Until(until)) => until.window.to.clone(),
            Self::CumulativeReward { horizon, .. } => horizon.clone(),
            Self::InstantaneousReward { moment, .. } => Some(moment.clone()),
            _ => None,
        }
    }
}

impl Filter {
    /// Whether the filter reduces its states to one value, instead of giving each state its own.
    fn gives_one_value(self) -> bool {
        !matches!(
            self,
            Self::ArgMin | Self::ArgMax | Self::Print | Self::PrintAll
        )
    }
}

impl Operator {
    /// Wraps the operator in a term of type `kind`.
    pub(crate) fn into_term(self, kind: Type, span: Span) -> ModelResult<Term> {
        Term::new(Shape::Operator(Box::new(self)), kind, span)
    }

    /// The terms directly inside the operator.
    pub(super) fn parts(&self) -> Vec<&Term> {
        match self {
            Self::Initial | Self::Deadlock => Vec::new(),
            Self::Query(query) => query.measure.parts(),
            Self::Quantifier { path, .. } => path.parts(),
            Self::Filter {
                property, states, ..
            } => vec![property, states],
        }
    }
}

impl Term {
    /// The operator that this term is, if it is one.
    pub fn operator(&self) -> Option<&Operator> {
        match self.shape() {
            Shape::Operator(operator) => Some(operator),
            _ => None,
        }
    }

    /// The query that this term is, if it is one.
    pub fn query(&self) -> Option<&Query> {
        match self.operator()? {
            Operator::Query(query) => Some(query),
            _ => None,
        }
    }

    /// Whether the term's value is a probability, and so has a complement.
    pub fn is_probability(&self) -> bool {
        match self.operator() {
            Some(Operator::Query(query)) => query.measure.rewards().is_none(),
            // Of the filters that give a real, only a sum can lead out of the unit interval.
            Some(Operator::Filter {
                filter, property, ..
            }) => self.kind() == Type::Real && *filter != Filter::Sum && property.is_probability(),
            _ => false,
        }
    }

    /// The bounds on the term's value that are known before any work is done.
    pub fn trivial_bounds(&self) -> Interval {
        if self.kind() == Type::Bool || self.is_probability() {
            Interval::UNIT
        } else if self.query().is_some() {
            // It is an expected reward, and rewards are never negative.
            Interval {
                low: Real::ZERO,
                high: Real::INFINITY,
            }
        } else {
            Interval::ANYTHING
        }
    }

    /// Whether the term's form shows that its value is the same in every state.
    pub fn is_state_independent(&self) -> bool {
        match self.shape() {
            Shape::Constant(_) => true,
            Shape::Apply(_, left, right) => {
                left.is_state_independent() && right.is_state_independent()
            }
            Shape::Operator(operator) => match **operator {
                Operator::Filter { filter, .. } => filter.gives_one_value(),
                _ => false,
            },
            Shape::Variable(_) | Shape::If(..) => false,
        }
    }
}
