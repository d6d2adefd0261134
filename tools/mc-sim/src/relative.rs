//! A relative accuracy from plain trials: ever larger samples, until each interval is narrow beside
//! the smaller side of its answer.
//!
//! Any sample may be the last, so each gets only a share of the risk: the first a half, the next a
//! quarter, and so on.

use nines_common::Result;
use nines_common::record::{Quantity, Record};
use nines_common::work::{Budget, Stop};

use crate::finding::Finding;
use crate::sample::{Accuracy, MAX_SAMPLES, Plan};

/// The size of the first sample, where runs are cheap.
pub const FIRST_SAMPLES: u64 = 1 << 15;

/// The size of the largest sample without a time limit, where runs are cheap.
const MOST_SAMPLES: u64 = 1 << 31;

/// A width falls with the square root of the runs. The next sample is made this many times as large
/// as that suggests, since it has less of the risk.
const HEADROOM: f64 = 1.3;
/// The least and the most by which a sample is larger than the last.
const LEAST_GROWTH: f64 = 2.0;
const MOST_GROWTH: f64 = 64.0;

/// How large the samples are.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub first_samples: u64,
    /// No sample is larger, unless there is a time limit.
    pub most_samples: u64,
}

/// The distance from a record's value to the farther end of its interval, as a share of the value.
/// A score is judged by its failure probability, and another probability by the smaller of itself
/// and its complement. The result is infinite for a yes or no that is still open, and for a value
/// of 0 that is not exact.
fn relative_half_width(record: &Record) -> f64 {
    let estimate = &record.estimate;
    let complement = estimate.complement();
    let side = match record.quantity {
        _ if estimate.width().is_zero() => return 0.0,
        Quantity::Truth => return f64::INFINITY,
        Quantity::Score => &complement,
        Quantity::Probability if complement.value < estimate.value => &complement,
        _ => estimate,
    };
    if side.value.is_zero() {
        return f64::INFINITY;
    }
    let half_width = (&side.high - &side.value).max(&side.value - &side.low);
    (half_width / &side.value).to_f64_fast()
}

/// Calls `sample` with ever more runs until its records are accurate to the share `relative`. Its
/// schedule suits runs that are cheap.
pub fn refine(
    relative: f64,
    accuracy: &Accuracy,
    budget: &Budget,
    sample: impl Fn(&Accuracy) -> Result<Vec<Finding>>,
) -> Result<Vec<Record>> {
    let schedule = Schedule {
        first_samples: FIRST_SAMPLES,
        most_samples: MOST_SAMPLES,
    };
    let sample_as_planned = |plan: Plan| {
        sample(&Accuracy {
            samples: Some(plan.samples),
            confidence: plan.confidence,
            ..*accuracy
        })
    };
    refine_by(schedule, relative, accuracy, budget, &sample_as_planned)
}

/// Calls `sample` with the sizes of a schedule until its records are accurate to the share
/// `relative`. A record that is still too wide after a stop, or after the largest sample, is marked
/// as stopped.
pub fn refine_by(
    schedule: Schedule,
    relative: f64,
    accuracy: &Accuracy,
    budget: &Budget,
    sample: &dyn Fn(Plan) -> Result<Vec<Finding>>,
) -> Result<Vec<Record>> {
    let most_samples = if budget.has_time_limit() {
        MAX_SAMPLES
    } else {
        schedule.most_samples
    };
    let mut samples = schedule.first_samples;
    let mut risk = 1.0 - accuracy.confidence;
    let mut earlier = Vec::new();
    loop {
        risk /= 2.0;
        let findings = sample(Plan {
            confidence: (1.0 - risk).min(1.0 - f64::EPSILON),
            ..accuracy.plan_exactly(samples)
        })?;
        let mut records: Vec<_> = findings.iter().map(Finding::record).collect();
        for record in &mut records {
            // The confidence that the user asked for is that of all samples together.
            record.confidence = record.confidence.and(Some(accuracy.confidence));
        }
        if let Some(stop) = records.iter().find_map(|record| record.stopped) {
            return Ok(narrower(records, earlier, stop));
        }

        // This is how many times too wide the widest interval is.
        let excess = records.iter().map(relative_half_width).fold(0.0, f64::max) / relative;
        if excess <= 1.0 || samples >= most_samples {
            for record in records
                .iter_mut()
                .filter(|record| relative_half_width(record) > relative)
            {
                record.stopped = Some(Stop::Effort);
            }
            return Ok(records);
        }
        let growth = (HEADROOM * excess * excess).clamp(LEAST_GROWTH, MOST_GROWTH);
        samples = ((samples as f64 * growth) as u64).min(most_samples);
        earlier = records;
    }
}

/// Keeps for each query the record with the narrower interval, since a sample that was stopped may
/// know less than the one before it.
fn narrower(mut records: Vec<Record>, earlier: Vec<Record>, stop: Stop) -> Vec<Record> {
    for (record, earlier) in records.iter_mut().zip(earlier) {
        if earlier.estimate.width() < record.estimate.width() {
            *record = earlier.stopped_by(stop);
        }
    }
    records
}
