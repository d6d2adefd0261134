//! Decides which properties can be sampled.
//!
//! A finite part of a path must be able to settle the property, and the outcome must lie in a known
//! range, on which the confidence interval rests. That leaves `P` queries with one temporal
//! operator, and `R` queries with a bound in steps or time, on their own or compared with a
//! constant.

use std::ops::Range;

use nines_common::model::{
    Measure, Model, ModelError, ModelResult, Op, Operator, PathFormula, Real, Shape, Term,
};
use nines_common::number::Rational;
use serde::{Deserialize, Serialize};

/// The longest horizon. It is below 2^53, so doubles count steps up to it exactly.
const MAX_HORIZON: f64 = 1e15;

/// The shortest horizon other than 0, and the ceilings on a reward that are allowed other than 0.
/// The product of a horizon and a ceiling then lies between 1e-200 and 1e115, so a path's reward
/// cannot overflow, and whatever underflows is less than 1e-100 of its range.
const MIN_HORIZON: f64 = 1e-100;
const REWARD_CEILINGS: Range<f64> = 1e-100..1e100;

/// The constant that a property such as `P>=0.9 [ … ]` compares its query with.
#[derive(Clone, Serialize, Deserialize)]
pub struct Threshold {
    limit: Real,
    /// Whether the query must stay below the limit, or else above it.
    is_upper: bool,
    /// Whether the limit itself fails the comparison.
    is_strict: bool,
}

impl Threshold {
    /// Whether the property holds if its query has this value.
    pub fn holds_at(&self, value: &Rational) -> bool {
        let value = Real::Finite(value.clone());
        match (self.is_upper, self.is_strict) {
            (true, true) => value < self.limit,
            (true, false) => value <= self.limit,
            (false, true) => value > self.limit,
            (false, false) => value >= self.limit,
        }
    }
}

/// A property that can be sampled in a given model.
pub(super) struct SampledProperty {
    /// The whole property: the query, or its comparison with a constant.
    term: Term,
    query: Term,
    max_reward: Option<Rational>,
}

impl SampledProperty {
    /// Accepts a property, or says why it cannot be sampled in this model.
    pub fn new(term: Term, model: &Model) -> ModelResult<Self> {
        let query = samplable_query(&term)?.clone();
        let max_reward = match measure_of(&query) {
            Measure::CumulativeReward {
                rewards,
                horizon: Some(horizon),
            } => Some(usable_ceiling(model.reward_ceiling(*rewards), &query)? * horizon),
            // The reward at one moment is that of the state alone.
            Measure::InstantaneousReward { rewards, .. } => {
                let ceiling = model.state_reward_ceiling(*rewards);
                Some(usable_ceiling(ceiling, &query)?)
            }
            _ => None,
        };
        Ok(Self {
            term,
            query,
            max_reward,
        })
    }

    /// What the property's query asks for.
    pub fn measure(&self) -> &Measure {
        measure_of(&self.query)
    }

    /// Whether there is no step or time by which every path has settled the property.
    pub fn is_unbounded(&self) -> bool {
        self.measure().horizon().is_none()
    }

    /// An upper bound on the reward of one path, or `None` if the query asks for a probability.
    pub fn max_reward(&self) -> Option<&Rational> {
        self.max_reward.as_ref()
    }

    /// What the query is compared with, or `None` if the property asks for its value.
    pub fn threshold(&self, model: &Model) -> Option<Threshold> {
        let Shape::Apply(op, left, right) = self.term.shape() else {
            return None;
        };
        // A comparison is always `<` or `<=`, so a constant on its right is an upper bound.
        let is_upper = right.constant().is_some();
        let limit = if is_upper { right } else { left };
        Some(Threshold {
            limit: limit.decode(limit.constant()?, model.reals),
            is_upper,
            is_strict: *op == Op::Less,
        })
    }
}

/// The measure of a term that is known to be a query.
fn measure_of(query: &Term) -> &Measure {
    &query.query().expect("the term is a query").measure
}

/// Accepts the ceiling on the reward of `query`, if there is one and doubles can handle it.
fn usable_ceiling(ceiling: Option<Rational>, query: &Term) -> ModelResult<Rational> {
    if let Some(ceiling) = ceiling
        && (ceiling.is_zero() || REWARD_CEILINGS.contains(&ceiling.to_f64().value()))
    {
        return Ok(ceiling);
    }
    let Range { start, end } = REWARD_CEILINGS;
    let what =
        format!("a reward on which the variables' ranges set no ceiling from {start:e} to {end:e}");
    Err(refusal(query, &what))
}

/// Finds the query in a property, and makes those checks on it that need no model.
pub(super) fn samplable_query(property: &Term) -> ModelResult<&Term> {
    let term = match property.shape() {
        Shape::Apply(Op::Less | Op::AtMost, left, right) if right.constant().is_some() => left,
        Shape::Apply(Op::Less | Op::AtMost, left, right) if left.constant().is_some() => right,
        _ => property,
    };
    let Some(query) = term.query() else {
        return Err(refusal(property, describe_non_query(property)));
    };
    if let Some(feature) = query.measure.feature_with_memory() {
        return Err(refusal(term, feature));
    }
    check_horizon(&query.measure, term)?;
    for condition in query.measure.parts() {
        check_condition(condition)?;
    }
    Ok(term)
}

/// Says what a property is, given that it is neither a query nor the comparison of one with a
/// constant. A filter or a quantifier in it is named rather than the queries.
fn describe_non_query(property: &Term) -> &'static str {
    let mut description = None;
    property.walk(&mut |part| match part.operator() {
        Some(Operator::Filter { .. }) => description = Some("a filter"),
        Some(Operator::Quantifier { .. }) => description = Some("a property with E or A"),
        Some(Operator::Query(_)) if description.is_none() => {
            description = Some("an expression over queries");
        }
        _ => {}
    });
    description.unwrap_or("a property without P or R")
}

/// Refuses a query that no finite part of a path can settle, or whose bound is out of range.
fn check_horizon(measure: &Measure, query: &Term) -> ModelResult<()> {
    if let Measure::SteadyState(_) | Measure::LongRunReward { .. } = measure {
        return Err(refusal(query, "the long-run operator S"));
    }
    let horizon = match (measure.horizon(), measure) {
        (Some(horizon), _) => horizon,
        // The start of the window is then the last moment that must be told from its neighbours.
        (None, Measure::Probability(PathFormula::Until(until))) => until.window.from.clone(),
        (None, _) => return Err(refusal(query, "an unbounded reward query")),
    };
    let length = horizon.to_f64().value();
    if length > MAX_HORIZON {
        return Err(refusal(query, &format!("a bound above {MAX_HORIZON:e}")));
    }
    if !horizon.is_zero() && length < MIN_HORIZON {
        return Err(refusal(query, &format!("a bound below {MIN_HORIZON:e}")));
    }
    Ok(())
}

/// Refuses a condition that one state does not decide. Beside plain terms, a condition may have the
/// labels `"init"` and `"deadlock"`, joined by Boolean connectives.
fn check_condition(term: &Term) -> ModelResult<()> {
    if term.is_plain() {
        return Ok(());
    }
    match term.shape() {
        Shape::Operator(operator) => match **operator {
            Operator::Initial | Operator::Deadlock => Ok(()),
            Operator::Filter { .. } => Err(refusal(term, "a filter")),
            _ => Err(refusal(term, "a nested query")),
        },
        Shape::Apply(op, left, right) => {
            check_condition(left)?;
            check_condition(right)?;
            match op {
                Op::And | Op::Or | Op::Equal | Op::Differs => Ok(()),
                _ => Err(refusal(term, "arithmetic over \"init\" or \"deadlock\"")),
            }
        }
        _ => {
            let what = "a conditional over queries, \"init\" or \"deadlock\"";
            Err(refusal(term, what))
        }
    }
}

/// The error that `term`, which is `what`, cannot be sampled.
fn refusal(term: &Term, what: &str) -> Box<ModelError> {
    let cause = format!("{what} cannot be sampled; check-dtmc takes it");
    term.span().error(cause)
}
