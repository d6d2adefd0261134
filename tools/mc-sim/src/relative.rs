//! `--relative` by plain runs: ever larger samples, until the interval is narrow beside the smaller side of each answer.
//!
//! Any of them may be the last, so each gets only a part of the risk: the first a half, the next a quarter, and so on.

use nines_common::Result;
use nines_common::record::{Quantity, Record};
use nines_common::work::{Budget, Stop};

use crate::finding::Finding;
use crate::sample::{Accuracy, MAX_SAMPLES};

pub const FIRST_SAMPLES: u64 = 1 << 15;

/// Without a time limit, no more runs than this are made.
const HOPELESS: u64 = 1 << 31;

/// The half-width over the estimate, on the side that matters.
fn looseness(record: &Record) -> f64 {
    let (estimate, complement) = (&record.estimate, record.estimate.complement());
    let side = match record.quantity {
        _ if estimate.width().is_zero() => return 0.0,
        Quantity::Truth => return f64::INFINITY,
        Quantity::Score => &complement,
        Quantity::Probability if complement.value < estimate.value => &complement,
        _ => estimate,
    };
    let half = (&side.high - &side.value).max(&side.value - &side.low);
    if side.value.is_zero() {
        f64::INFINITY
    } else {
        (half / &side.value).to_f64_fast()
    }
}

/// The records have no tables, which would not be as accurate as was asked.
pub fn refine(
    relative: f64,
    accuracy: &Accuracy,
    budget: &Budget,
    sample: impl Fn(&Accuracy) -> Result<Vec<Finding>>,
) -> Result<Vec<Record>> {
    let (mut samples, mut risk, mut before) = (
        FIRST_SAMPLES,
        1.0 - accuracy.confidence,
        None::<Vec<Record>>,
    );
    loop {
        risk /= 2.0;
        let findings = sample(&Accuracy {
            samples: Some(samples),
            confidence: (1.0 - risk).min(1.0 - f64::EPSILON),
            ..*accuracy
        })?;
        let mut records: Vec<_> = findings.iter().map(Finding::record).collect();
        records.iter_mut().for_each(|record| {
            record.confidence = record.confidence.and(Some(accuracy.confidence))
        });
        if let Some(stop) = records.iter().find_map(|record| record.stopped) {
            let better = |(new, old): (Record, Record)| {
                if old.estimate.width() < new.estimate.width() {
                    old.stopped_by(stop)
                } else {
                    new
                }
            };
            return Ok(match before {
                Some(before) => records.into_iter().zip(before).map(better).collect(),
                None => records,
            });
        }
        let excess = records.iter().map(looseness).fold(0.0, f64::max) / relative;
        let most = if budget.has_time_limit() {
            MAX_SAMPLES
        } else {
            HOPELESS
        };
        if excess <= 1.0 || samples == most {
            records
                .iter_mut()
                .filter(|record| looseness(record) > relative)
                .for_each(|record| record.stopped = Some(Stop::Effort));
            return Ok(records);
        }
        (samples, before) = (
            ((samples as f64 * (1.3 * excess * excess).clamp(2.0, 64.0)) as u64).min(most),
            Some(records),
        );
    }
}
