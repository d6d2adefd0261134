//! PRISM's properties as trees. Each prints as PRISM text, and
//! [`Model::value`](crate::markov::Model::value) gives its meaning.

use crate::Fraction;

/// Something that is true or false in each state.
#[derive(Debug, Clone)]
pub enum Condition {
    True,
    /// `s=3` holds in the state with that number.
    InState(usize),
    /// `"init"` holds in the first state.
    Initial,
    /// `"deadlock"` holds where no command is enabled.
    Deadlock,
    /// `"l1"` holds in the states with that label.
    Label(usize),
    Not(Box<Condition>),
    Join(Box<Condition>, Connective, Box<Condition>),
    /// `P>=0.5 [ ... ]` holds where the measure keeps to the bound under every policy.
    Compare(Box<Measure>, Comparison, Fraction),
    /// `A [ ... ]` and `E [ ... ]` ask about all paths or some, however unlikely they are.
    Quantified(Quantifier, Box<Path>),
}

#[derive(Debug, Clone, Copy)]
pub enum Connective {
    And,
    Or,
    Implies,
    Iff,
}

#[derive(Debug, Clone, Copy)]
pub enum Comparison {
    Below,
    AtMost,
    Above,
    AtLeast,
}

impl Comparison {
    /// Returns whether a value keeps to a bound in this way.
    pub fn holds<T: Ord>(self, value: &T, bound: &T) -> bool {
        match self {
            Self::Below => value < bound,
            Self::AtMost => value <= bound,
            Self::Above => value > bound,
            Self::AtLeast => value >= bound,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Quantifier {
    Exists,
    All,
}

/// Something that is true or false of each path.
#[derive(Debug, Clone)]
pub enum Path {
    /// `X a` holds if `a` does after the first transition.
    Next(Condition),
    Temporal(Temporal, Window),
}

/// A temporal operator that can have a window, with its operands.
#[derive(Debug, Clone)]
pub enum Temporal {
    /// `F a` holds if `a` does at some time.
    Eventually(Condition),
    /// `G a` holds if `a` does at all times.
    Always(Condition),
    /// `a U b` holds if `b` does at some time, and `a` at all times before.
    Until(Condition, Condition),
    /// `a W b` is like `a U b`, but also holds if `a` lasts for ever.
    WeakUntil(Condition, Condition),
    /// `a R b` holds if `b` does up to and including the first time that `a` does, or for ever.
    Release(Condition, Condition),
}

/// The steps or times that a temporal operator looks at, both ends included. The default is all.
#[derive(Debug, Clone, Default)]
pub struct Window {
    pub from: Fraction,
    /// The end, or `None` if the window never closes.
    pub to: Option<Fraction>,
}

/// A number that each state has, once a policy is fixed.
#[derive(Debug, Clone)]
pub enum Measure {
    /// `P [ path ]` is the probability of the paths that satisfy the formula.
    Probability(Path),
    /// `S [ a ]` is the share of time in which `a` holds in the long run.
    SteadyState(Condition),
    /// `R [ F a ]` is the expected reward until `a` holds.
    RewardUntil(Condition),
    /// `R [ C ]` is the expected reward of an endless run.
    TotalReward,
    /// `R [ S ]` is the reward per step or unit of time in the long run.
    LongRunReward,
    /// `R [ C<=t ]` is the expected reward up to the time `t`.
    CumulativeReward(Fraction),
    /// `R [ I=t ]` is the expected reward of the state that is occupied at the time `t`.
    InstantaneousReward(Fraction),
}

impl Measure {
    /// Returns whether the measure is a probability, and not a reward.
    pub fn is_probability(&self) -> bool {
        matches!(self, Self::Probability(_) | Self::SteadyState(_))
    }
}

/// Whether a query asks for the least value over all policies, or the greatest.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Optimum {
    Min,
    Max,
}

/// A question for the value of a measure, such as `Pmax=? [ ... ]`.
#[derive(Debug, Clone)]
pub struct Query {
    pub measure: Measure,
    /// Which policy is meant, or `None` in a chain, which has only one.
    pub optimum: Option<Optimum>,
}

/// How `filter` makes one value of a condition's verdicts in several states.
#[derive(Debug, Clone, Copy)]
pub enum ConditionFilter {
    Count,
    ForAll,
    Exists,
}

/// How `filter` makes one value of a query's values in several states.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum QueryFilter {
    Min,
    Max,
    Sum,
    Average,
    /// The value in the state with the lowest number is taken.
    First,
    /// There must be exactly one state, and its value is taken.
    State,
}

/// A whole property, which has one value for a model.
#[derive(Debug, Clone)]
pub enum Property {
    /// The value of a query in the initial state.
    Query(Query),
    /// The verdict of a condition in the initial state.
    Condition(Condition),
    /// The verdicts of `condition` in the states where `states` holds, combined.
    FilteredCondition {
        filter: ConditionFilter,
        condition: Condition,
        states: Condition,
    },
    /// The values of `query` in the states where `states` holds, combined.
    FilteredQuery {
        filter: QueryFilter,
        query: Query,
        states: Condition,
    },
    /// The product of two probabilities in the initial state.
    Product(Query, Query),
}
