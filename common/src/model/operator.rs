//! The parts of a property that need more than one state: queries, quantifiers and filters.
//!
//! Every path is `X`, or an until that may be negated. A bound such as `P>=0.9` is a comparison with a query.

use super::{Interval, ModelResult, Real, Shape, Span, Term, Type};
use crate::number::Rational;

/// Steps or time, both ends included.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TimeWindow {
    pub from: Rational,
    pub to: Option<Rational>,
}

/// `right` holds at some moment of the window, and `left` at every moment before.
#[derive(Debug, Clone, PartialEq)]
pub struct Until {
    pub left: Term,
    pub right: Term,
    pub window: TimeWindow,
    pub negated: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub enum PathFormula {
    Next(Term),
    Until(Until),
}

/// What a query asks for. `rewards` is the position of a reward structure.
#[derive(Debug, Clone, PartialEq)]
pub enum Measure {
    Probability(PathFormula),
    /// The long-run probability of being in a state where the condition holds.
    SteadyState(Term),
    /// The expected reward until the target first holds.
    ReachabilityReward {
        rewards: usize,
        target: Term,
    },
    /// The expected reward up to a step or time, or for ever.
    CumulativeReward {
        rewards: usize,
        horizon: Option<Rational>,
    },
    /// The expected state reward at one step or time.
    InstantaneousReward {
        rewards: usize,
        moment: Rational,
    },
    /// The mean reward for a step or a unit of time, in the long run.
    LongRunReward {
        rewards: usize,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub struct Query {
    pub measure: Measure,
    /// Over the choices of a decision process. True for a chain.
    pub maximise: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Filter {
    Min,
    Max,
    ArgMin,
    ArgMax,
    Count,
    Sum,
    Average,
    First,
    Range,
    ForAll,
    Exists,
    State,
    Print,
    PrintAll,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Operator {
    Initial,
    Deadlock,
    Query(Query),
    /// `A` or `E`.
    Quantifier {
        all: bool,
        path: PathFormula,
    },
    Filter {
        filter: Filter,
        property: Term,
        states: Term,
    },
}

impl PathFormula {
    fn parts(&self) -> Vec<&Term> {
        match self {
            Self::Next(term) => vec![term],
            Self::Until(until) => vec![&until.left, &until.right],
        }
    }
}

impl Measure {
    /// Its conditions on states.
    pub fn parts(&self) -> Vec<&Term> {
        match self {
            Self::Probability(path) => path.parts(),
            Self::SteadyState(term) | Self::ReachabilityReward { target: term, .. } => vec![term],
            _ => Vec::new(),
        }
    }

    /// `None` for a probability.
    pub fn rewards(&self) -> Option<usize> {
        match *self {
            Self::Probability(_) | Self::SteadyState(_) => None,
            Self::ReachabilityReward { rewards, .. }
            | Self::CumulativeReward { rewards, .. }
            | Self::InstantaneousReward { rewards, .. }
            | Self::LongRunReward { rewards } => Some(rewards),
        }
    }

    /// The step or time after which nothing matters. For `X` it is one step, in continuous time too.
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

impl Operator {
    pub(crate) fn into_term(self, kind: Type, span: Span) -> ModelResult<Term> {
        Term::new(Shape::Operator(Box::new(self)), kind, span)
    }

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
    pub fn operator(&self) -> Option<&Operator> {
        if let Shape::Operator(operator) = self.shape() {
            Some(operator)
        } else {
            None
        }
    }

    pub fn query(&self) -> Option<&Query> {
        if let Operator::Query(query) = self.operator()? {
            Some(query)
        } else {
            None
        }
    }

    /// Whether its value is a probability, which has a complement.
    pub fn is_probability(&self) -> bool {
        match self.operator() {
            Some(Operator::Query(query)) => query.measure.rewards().is_none(),
            Some(Operator::Filter {
                filter, property, ..
            }) => self.kind() == Type::Real && *filter != Filter::Sum && property.is_probability(),
            _ => false,
        }
    }
}

impl Term {
    /// What is known of it before any work.
    pub fn trivial_bounds(&self) -> Interval {
        match self.query() {
            _ if self.kind() == Type::Bool || self.is_probability() => Interval::UNIT,
            Some(_) => Interval {
                low: Real::ZERO,
                high: Real::INFINITY,
            },
            None => Interval::ANYTHING,
        }
    }

    /// Whether its value is the same in every state.
    pub fn is_state_independent(&self) -> bool {
        match (self.shape(), self.operator()) {
            (Shape::Constant(_), _) => true,
            (Shape::Apply(_, a, b), _) => a.is_state_independent() && b.is_state_independent(),
            (_, Some(Operator::Filter { filter, .. })) => !matches!(
                filter,
                Filter::ArgMin | Filter::ArgMax | Filter::Print | Filter::PrintAll
            ),
            _ => false,
        }
    }
}
