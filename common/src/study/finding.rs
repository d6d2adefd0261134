//! The records of a study's points, put in order, and with the best point marked.
//!
//! The best point is chosen here and not during the search, because a split job knows it only once
//! its parts are merged.

use serde::{Deserialize, Serialize};

use super::formulas::apply_to_reals;
use crate::model::{Op, Real};
use crate::number::{Rational, WithEnds, parse_decimal};
use crate::record::Record;
use crate::sort;
use crate::{Result, record};

/// What a property is to a search.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Role {
    /// The property is what the search optimises.
    Objective {
        maximise: bool,
        /// Whether no value within the ranges is better at this point of the lists.
        is_proved: bool,
    },
    /// The property must be true at the chosen point.
    Constraint,
    /// The property is only reported, as all are in a plain sweep.
    Shown,
}

/// The record of one property at one point.
#[derive(Serialize, Deserialize)]
pub(crate) struct Finding {
    /// The point's number in the sweep.
    pub(super) point: usize,
    pub(super) record: Record,
    pub(super) role: Role,
}

impl record::Finding for Finding {
    fn records(parts: Vec<Vec<Self>>, is_whole: bool) -> Result<Vec<Record>> {
        let mut findings: Vec<_> = parts.into_iter().flatten().collect();
        // The sort is stable, so each point keeps the order of its properties.
        sort::by_key(&mut findings, |finding| finding.point);
        let is_search = findings.iter().any(|finding| finding.role != Role::Shown);
        if is_search {
            mark_best_point(&mut findings, is_whole);
        }
        Ok(findings.into_iter().map(|finding| finding.record).collect())
    }
}

impl Finding {
    fn violates_constraint(&self) -> bool {
        self.role == Role::Constraint && !is_surely_true(&self.record)
    }

    /// Whether a better point may have been missed here, for a stop or for lack of a proof.
    fn leaves_doubt(&self) -> bool {
        let is_unproved = matches!(self.role, Role::Objective { is_proved, .. } if !is_proved);
        is_unproved || self.record.stopped.is_some()
    }
}

/// Sets `chosen` in every record, and `global` in the chosen point's objective. `is_whole` says
/// that no part of a split job is missing.
fn mark_best_point(findings: &mut [Finding], is_whole: bool) {
    let best = best_point(findings);
    let is_global = is_whole && !findings.iter().any(Finding::leaves_doubt);
    for finding in findings {
        let is_chosen = best == Some(finding.point);
        let is_objective = matches!(finding.role, Role::Objective { .. });
        finding.record.chosen = Some(is_chosen);
        finding.record.global = (is_chosen && is_objective).then_some(is_global);
    }
}

/// The number of the best point that meets the constraints. Of equally good ones it is the first.
pub(super) fn best_point(findings: &[Finding]) -> Option<usize> {
    let mut best_point = None;
    let mut best_merit = None;
    for at_point in findings.chunk_by(|a, b| a.point == b.point) {
        if at_point.iter().any(Finding::violates_constraint) {
            continue;
        }
        for finding in at_point {
            let Role::Objective { maximise, .. } = finding.role else {
                continue;
            };
            let merit = merit(&finding.record, maximise);
            if merit != Real::NotANumber && best_merit.as_ref().is_none_or(|best| merit > *best) {
                best_point = Some(finding.point);
                best_merit = Some(merit);
            }
        }
    }
    best_point
}

/// Whether the record of a yes-or-no property says yes. One that is undecided does not.
pub(super) fn is_surely_true(record: &Record) -> bool {
    record.estimate.low.is_one()
}

/// The objective's value, negated if it is to be minimised, so that higher is always better.
pub(super) fn merit(objective: &Record, maximise: bool) -> Real {
    let value = comparable_value(objective);
    if maximise {
        value
    } else {
        apply_to_reals(Op::Subtract, &Real::ZERO, &value)
    }
}

/// The record's value, or a stand-in with the same order if it is too near 0 or 1 for a fraction.
///
/// All such records have the same interval next to 0 or 1, and their digits only as text. The
/// stand-in's distance from that end is the interval's width divided by the number's depth. So it
/// lies within the interval, and a smaller number stays smaller.
fn comparable_value(record: &Record) -> Real {
    let stand_in = |texts: &Option<WithEnds<String>>| {
        let value = &texts.as_ref()?.value;
        Some(record.estimate.width() / depth(value)?)
    };
    if let Some(distance) = stand_in(&record.tiny.probability) {
        Real::Finite(distance)
    } else if let Some(distance) = stand_in(&record.tiny.complement) {
        Real::Finite(Rational::ONE - distance)
    } else {
        record.real()
    }
}

/// Roughly −log₁₀ of a tiny number such as `4.8e-165917421`. It falls strictly as the number grows,
/// since the digits, which lie from 1 up to 10, take off less than 1.
fn depth(scientific: &str) -> Option<Rational> {
    let (digits, exponent) = scientific.split_once('e')?;
    let digits = parse_decimal(digits).ok()?;
    let exponent = parse_decimal(exponent).ok()?;
    Some(-exponent - digits / Rational::from(10u8))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_smaller_number_lies_deeper() {
        let rising = ["9.99e-20001", "1e-20000", "1.01e-20000", "9.99e-20000"];
        let depths = rising.map(|text| depth(text).unwrap());
        assert!(depths.is_sorted_by(|a, b| a > b));
    }
}
