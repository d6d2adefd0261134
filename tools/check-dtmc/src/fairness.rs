//! What changes if only the fair schedulers of a decision process count.
//!
//! A scheduler is *fair* if, with probability 1, it takes each choice of a state again and again
//! whenever it returns to that state again and again (Baier and Kwiatkowska, 1998). Any scheduler
//! can turn fair after finitely many steps. So fairness changes nothing that finitely many steps
//! decide: a query with a horizon, the greatest probability of an until, and the least reward until
//! a target. LTL formulas are dealt with where their end components are judged.

use nines_common::model::{Measure, ModelResult, PathFormula, Query, Span, Until};

use crate::engine::{ExplicitModel, sets};

/// Whether fairness can change the greatest probability of an until, which may be negated, or the
/// least if `maximise` is not set. It can if the scheduler gains by waiting for ever.
pub fn changes_until(until: &Until, maximise: bool) -> bool {
    until.window.to.is_none() && maximise == until.negated
}

/// Whether a query is a plain until that fairness can change.
pub fn changes_plain_until(query: &Query) -> bool {
    matches!(&query.measure, Measure::Probability(PathFormula::Until(until))
        if changes_until(until, query.maximise))
}

/// The states from which no path satisfies `left U right`. With probability 1, a fair path that
/// does not satisfy it gets to one of them. The unknown state is not among them.
pub fn failing(model: &ExplicitModel, left: &[bool], right: &[bool]) -> Vec<bool> {
    let mut right_or_unknown = right.to_vec();
    if let Some(unknown) = &model.unknown {
        right_or_unknown[unknown.state] = true;
    }
    sets::complement(&model.predecessors().on_some_path(&right_or_unknown, left))
}

/// Refuses the query at `span` if fairness can change its value and no method here knows how.
pub fn check_query(query: &Query, span: Span) -> ModelResult<()> {
    let name = match query.measure {
        Measure::SteadyState(_) => "the long-run operator S",
        Measure::LongRunReward { .. } => "a long-run reward",
        Measure::CumulativeReward { horizon: None, .. } => "the total reward C",
        Measure::ReachabilityReward { .. } | Measure::CoSafeReward { .. } if query.maximise => {
            "the greatest expected reward or time until a goal"
        }
        _ => return Ok(()),
    };
    Err(span.error(format!("{name} is not supported under fairness")))
}

/// Refuses the quantifier at `span`, over `all` paths or some, unless finite paths decide it.
pub fn check_quantifier(all: bool, path: &PathFormula, span: Span) -> ModelResult<()> {
    match path {
        PathFormula::Next(_) => Ok(()),
        PathFormula::Until(until) if all == until.negated => Ok(()),
        _ => Err(span.error(
            "this path quantifier is not supported under fairness, where E takes only X, F and U, \
             and A only X, G, W and R",
        )),
    }
}
