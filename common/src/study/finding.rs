//! The records of a study's points, put in order, and with the best point marked.

use serde::{Deserialize, Serialize};

use crate::model::{Op, Real};
use crate::number::{Rational, parse_decimal};
use crate::record::Record;
use crate::{Result, record};

/// What a property is to a search.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Role {
    /// `is_proved` says that no value within the ranges is better at this point of the lists.
    Objective {
        maximise: bool,
        is_proved: bool,
    },
    Constraint,
    Shown,
}

#[derive(Serialize, Deserialize)]
pub struct Finding {
    pub(super) point: usize,
    pub(super) record: Record,
    pub(super) role: Role,
}

impl record::Finding for Finding {
    fn records(parts: Vec<Vec<Self>>, is_whole: bool) -> Result<Vec<Record>> {
        let mut findings: Vec<_> = parts.into_iter().flatten().collect();
        findings.sort_by_key(|finding| finding.point);
        if findings.iter().any(|finding| finding.role != Role::Shown) {
            choose(&mut findings, is_whole);
        }
        Ok(findings.into_iter().map(|finding| finding.record).collect())
    }
}

/// Of equally good points, the first.
fn choose(findings: &mut [Finding], is_whole: bool) {
    let allowed = |point: &&[Finding]| {
        point
            .iter()
            .all(|finding| finding.role != Role::Constraint || finding.record.estimate.low.is_one())
    };
    let points = findings.chunk_by(|a, b| a.point == b.point).filter(allowed);
    let merits = points.flatten().filter_map(|finding| match finding.role {
        Role::Objective { maximise, .. } => Some((finding.point, merit(&finding.record, maximise))),
        _ => None,
    });
    let best = merits
        .filter(|(_, merit)| *merit != Real::NotANumber)
        .reduce(|a, b| if b.1 > a.1 { b } else { a });
    let is_settled = |finding: &Finding| {
        finding.record.stopped.is_none()
            && !matches!(
                finding.role,
                Role::Objective {
                    is_proved: false,
                    ..
                }
            )
    };
    let is_global = is_whole && findings.iter().all(is_settled);
    for Finding {
        point,
        record,
        role,
    } in findings
    {
        let is_chosen = best.as_ref().is_some_and(|(best, _)| best == point);
        record.chosen = Some(is_chosen);
        record.global = (is_chosen && matches!(role, Role::Objective { .. })).then_some(is_global);
    }
}

/// Higher is better.
pub(super) fn merit(record: &Record, maximise: bool) -> Real {
    let value = rank(record);
    if maximise {
        value
    } else {
        Real::ZERO
            .apply(Op::Subtract, &value, false, &mut false)
            .unwrap_or(Real::NotANumber)
    }
}

/// The record's value; or, for one that is too near 0 or 1 for a fraction, a stand-in that has the same order.
fn rank(record: &Record) -> Real {
    let distance = |[text, ..]: &[String; 3]| {
        let (digits, exponent) = text.split_once('e')?;
        let depth =
            -parse_decimal(exponent).ok()? - parse_decimal(digits).ok()? / Rational::from(10u8);
        Some(record.estimate.width() / depth)
    };
    match record
        .tiny
        .each_ref()
        .map(|texts| texts.as_ref().and_then(distance))
    {
        [Some(distance), _] => Real::Finite(distance),
        [_, Some(distance)] => Real::Finite(Rational::ONE - distance),
        _ => record.real(),
    }
}
