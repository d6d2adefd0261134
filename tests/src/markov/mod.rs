//! Markov models that are listed state by state, and what PRISM's properties mean on them.
//!
//! [`Model::value`] is the reference. A query without a bound tries every memoryless policy, and
//! solves the chain that each leaves (`chain`). A query with a bound goes back step by step
//! (`query`). Both give exact fractions. Only continuous time and very many steps give a narrow
//! range in place of one fraction (`transient`).
//!
//! What needs a memory of the path has references of its own: an LTL `formula` by `elimination` in a
//! chain and by a `tableau` in a decision process, reward bounds in `earnings`, and conditional
//! probabilities and rewards until a formula in `remembering`.

mod chain;
mod condition;
mod earnings;
mod elimination;
mod formula;
mod process;
mod query;
mod remembering;
mod tableau;
mod text;
mod transient;

use crate::markov_property::{Condition, ConditionFilter, Property, Query, QueryFilter};
use crate::{Fraction, indicator};
pub use earnings::{Bound, BoundedUntil, Tariff};
pub use formula::{Formula, SpeltOut, Steps};
pub use tableau::Schedulers;

/// The number of labels in every model. They are called `l0`, `l1` and so on.
pub const LABELS: usize = 3;

/// The type of a model, as PRISM names it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Dtmc,
    Ctmc,
    Mdp,
}

/// One branch of a command.
#[derive(Debug, Clone)]
pub struct Update {
    pub target: usize,
    /// A probability, or in continuous time a rate.
    pub weight: Fraction,
}

/// A command that is enabled in one state.
#[derive(Debug, Clone)]
pub struct Command {
    /// The branches, of which several may have the same target.
    pub updates: Vec<Update>,
    /// What is earned each time that the command is taken.
    pub reward: Fraction,
}

impl Command {
    /// Returns the loop that a deadlock gets, which earns nothing.
    fn looping(state: usize) -> Self {
        let stay = Update {
            target: state,
            weight: Fraction::ONE,
        };
        Self {
            updates: vec![stay],
            reward: Fraction::ZERO,
        }
    }
}

/// A state. One without commands is a deadlock, and loops to itself.
#[derive(Debug, Clone)]
pub struct State {
    pub commands: Vec<Command>,
    /// What is earned for each step or unit of time spent here.
    pub reward: Fraction,
    /// Which of the labels hold here.
    pub labels: [bool; LABELS],
}

/// A model that starts in its first state and can reach all the others. It prints as PRISM text.
#[derive(Debug, Clone)]
pub struct Model {
    pub kind: Kind,
    pub states: Vec<State>,
}

/// A fraction, or the infinity that an expected reward can be.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Number {
    Finite(Fraction),
    Infinite,
}

impl Number {
    /// Returns the fraction, or `None` for infinity.
    pub fn finite(&self) -> Option<&Fraction> {
        match self {
            Self::Finite(value) => Some(value),
            Self::Infinite => None,
        }
    }
}

/// A lower and an upper bound on a value. True counts as 1, and false as 0.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Range {
    pub low: Number,
    pub high: Number,
}

impl Range {
    /// Returns the range that holds `value` alone, which may be infinite.
    pub fn only(value: Number) -> Self {
        Self {
            low: value.clone(),
            high: value,
        }
    }

    /// Returns the range between two fractions.
    pub fn between(low: Fraction, high: Fraction) -> Self {
        Self {
            low: Number::Finite(low),
            high: Number::Finite(high),
        }
    }
}

/// Returns the range that holds the fraction `value` alone.
pub fn point(value: Fraction) -> Range {
    Range::only(Number::Finite(value))
}

/// Returns the range of 1 − p, given that of a probability p.
pub fn complement(range: &Range) -> Range {
    let one_less = |end: &Number| Fraction::ONE - end.finite().unwrap();
    Range::between(one_less(&range.high), one_less(&range.low))
}

/// One way to leave a state. A chain has one in each state; in an MDP a policy picks among several.
#[derive(Clone)]
struct Action {
    /// For each state, the probability or rate of going there.
    weights: Vec<Fraction>,
    /// The expected reward of one step or unit of time, from the state and its commands together.
    gain: Fraction,
}

impl Model {
    /// Returns the value of `property` in the initial state.
    ///
    /// Returns `None` if the property compares a value with a bound that lies within the range
    /// known for that value, so that the reference cannot decide.
    pub fn value(&self, property: &Property) -> Option<Range> {
        match property {
            Property::Query(query) => self.initial_value(query),
            Property::Condition(condition) => Some(point(indicator(self.holds(condition)?[0]))),
            Property::FilteredCondition {
                filter,
                condition,
                states,
            } => {
                let verdicts = self.select(self.holds(condition)?, states)?;
                Some(point(combine_verdicts(*filter, &verdicts)))
            }
            Property::FilteredQuery {
                filter,
                query,
                states,
            } => {
                let ranges = self.select(self.values(query)?, states)?;
                // Every filter grows with each value, so it can be applied to each end alone.
                let (lows, highs) = ranges
                    .into_iter()
                    .map(|range| (range.low, range.high))
                    .unzip();
                Some(Range {
                    low: combine_values(*filter, lows),
                    high: combine_values(*filter, highs),
                })
            }
            Property::Product(first, second) => {
                let first = self.initial_value(first)?;
                let second = self.initial_value(second)?;
                let low = first.low.finite()? * second.low.finite()?;
                let high = first.high.finite()? * second.high.finite()?;
                Some(Range::between(low, high))
            }
        }
    }

    fn initial_value(&self, query: &Query) -> Option<Range> {
        Some(self.values(query)?.swap_remove(0))
    }

    /// Takes one value for each state, and keeps those of the states where `condition` holds.
    fn select<T>(&self, values: Vec<T>, condition: &Condition) -> Option<Vec<T>> {
        let mut selected = Vec::new();
        for (value, holds) in values.into_iter().zip(self.holds(condition)?) {
            if holds {
                selected.push(value);
            }
        }
        Some(selected)
    }

    /// Lists the ways to leave `state`: one for each command in an MDP, and otherwise a single one.
    fn actions(&self, state: usize) -> Vec<Action> {
        let commands = &self.states[state].commands;
        if self.kind == Kind::Mdp && !commands.is_empty() {
            let alone = |command| self.merge(state, std::slice::from_ref(command));
            commands.iter().map(alone).collect()
        } else {
            vec![self.merge(state, commands)]
        }
    }

    /// Makes one action of some commands of `state`. A DTMC picks among them evenly, and in a CTMC
    /// they race, so their rates add up.
    fn merge(&self, state: usize, commands: &[Command]) -> Action {
        let mut weights = vec![Fraction::ZERO; self.states.len()];
        let mut gain = self.states[state].reward.clone();
        if commands.is_empty() {
            weights[state] = Fraction::ONE;
        }
        for command in commands {
            for update in &command.updates {
                let weight = match self.kind {
                    Kind::Dtmc => &update.weight / Fraction::from(commands.len()),
                    Kind::Ctmc | Kind::Mdp => update.weight.clone(),
                };
                gain += &weight * &command.reward;
                weights[update.target] += weight;
            }
        }
        Action { weights, gain }
    }
}

/// Applies a filter to the verdicts of the selected states. True comes out as 1, and false as 0.
fn combine_verdicts(filter: ConditionFilter, verdicts: &[bool]) -> Fraction {
    let count = verdicts.iter().filter(|&&holds| holds).count();
    match filter {
        ConditionFilter::Count => Fraction::from(count),
        ConditionFilter::ForAll => indicator(count == verdicts.len()),
        ConditionFilter::Exists => indicator(count > 0),
    }
}

/// Applies a filter to the values of the selected states, of which there must be at least one.
fn combine_values(filter: QueryFilter, values: Vec<Number>) -> Number {
    match filter {
        QueryFilter::Min => values.into_iter().min().unwrap(),
        QueryFilter::Max => values.into_iter().max().unwrap(),
        QueryFilter::First | QueryFilter::State => values[0].clone(),
        QueryFilter::Sum | QueryFilter::Average => {
            let mut total = Fraction::ZERO;
            for value in &values {
                match value {
                    Number::Finite(value) => total += value,
                    Number::Infinite => return Number::Infinite,
                }
            }
            if filter == QueryFilter::Average {
                total /= Fraction::from(values.len());
            }
            Number::Finite(total)
        }
    }
}

/// Returns the sum of the products of corresponding entries.
fn dot(weights: &[Fraction], values: &[Fraction]) -> Fraction {
    let mut total = Fraction::ZERO;
    for (weight, value) in weights.iter().zip(values) {
        total += weight * value;
    }
    total
}
