//! From the counts of a job's parts to the record of the whole.
//!
//! Each part counts the models in its own cube, so the counts add up. A single run is a job of one
//! part. What the formula leaves out of its scenario is allowed for once, in the sum.

use count_models::Request;
use count_models::cube::Cube;
use nines_common::cnf::Formula;
use nines_common::number::{Estimate, Rational, Rounding, rounded_text};
use nines_common::record::{Quantity, Record};
use nines_common::{Result, record, work};
use serde::{Deserialize, Serialize};

/// The statistics that measure work, and so add up. Of any other, the whole has the largest.
const ADDITIVE_STATS: [&str; 5] = ["decisions", "conflicts", "cache_hits", "states", "rounds"];

/// The significant digits of a probability in a warning.
const DIGITS_IN_WARNINGS: usize = 3;

/// What one part has found, or several together. Its serialised form is part of the format
/// `part/1`.
#[derive(Serialize, Deserialize)]
pub struct Finding {
    /// The record of these parts' share of the count.
    record: Record,
    /// The probability of the outcomes that belong to these parts, or 0 if that is not known.
    covered: Rational,
    /// The probability of the outcomes that the formula leaves out.
    left_out: Rational,
    /// Whether the count can be negative, so that a missing part could lower the count.
    is_signed: bool,
    /// Whether `--exact` was given.
    wants_exact: bool,
    /// The value of `--relative`.
    relative: Option<f64>,
}

impl Finding {
    /// `record` has the count of `formula`, which is restricted to `cube`.
    pub fn new(mut record: Record, cube: Cube, formula: &Formula, request: &Request) -> Self {
        record.estimate = record.estimate.times(&cube.scale);
        if let Some(exact) = &mut record.exact {
            *exact *= &cube.scale;
        }
        let covered = if cube.fixes_only_events {
            cube.scale
        } else {
            Rational::ZERO
        };
        let left_out = match &formula.meaning {
            Some(meaning) => meaning.left_out.clone(),
            None => Rational::ZERO,
        };
        Self {
            record,
            covered,
            left_out,
            is_signed: formula.is_signed(),
            wants_exact: request.exact,
            relative: request.relative,
        }
    }

    /// Adds the finding of another part.
    fn join(&mut self, other: Self) {
        self.covered += other.covered;
        let sum = &mut self.record;
        let part = other.record;
        sum.estimate.value += part.estimate.value;
        sum.estimate.low += part.estimate.low;
        sum.estimate.high += part.estimate.high;
        sum.exact = match (sum.exact.take(), part.exact) {
            (Some(sum), Some(part)) => Some(sum + part),
            _ => None,
        };
        sum.stopped = sum.stopped.or(part.stopped);
        if let Some(confidence) = part.confidence {
            // The risks add up, however the estimates depend on each other. One estimated part
            // makes the whole an estimate, so its method is the one to name.
            let risk = 1.0 - confidence;
            sum.confidence = Some((sum.confidence.unwrap_or(1.0) - risk).max(0.0));
            sum.method = part.method;
        }
        for (name, value) in part.stats {
            let Some((_, total)) = sum.stats.iter_mut().find(|(known, _)| *known == name) else {
                sum.stats.push((name, value));
                continue;
            };
            *total = match (total.as_u64(), value.as_u64()) {
                (Some(total), Some(value)) if ADDITIVE_STATS.contains(&name) => {
                    total.saturating_add(value).into()
                }
                (Some(total), Some(value)) => total.max(value).into(),
                _ => value,
            };
        }
    }

    /// The final record. It allows for what the formula leaves out, and for the missing parts
    /// unless `is_whole` says that there are none.
    fn into_record(mut self, is_whole: bool) -> Record {
        if !is_whole || !self.left_out.is_zero() {
            self.record.exact = None;
        }
        if self.record.quantity == Quantity::Count {
            // Unlike a probability, a count puts no limit on what a missing part may add.
            return if is_whole {
                self.record
            } else {
                self.record.unbounded(self.is_signed)
            };
        }
        let mut uncounted = self.left_out.clone();
        if !is_whole {
            uncounted += Rational::ONE - &self.covered;
        }
        widen_probability(&mut self.record.estimate, uncounted);
        if is_whole && !self.left_out.is_zero() {
            self.warn_of_left_out_outcomes();
        }
        self.record
    }

    /// Warns if what the formula leaves out keeps the result from being as sharp as was asked.
    fn warn_of_left_out_outcomes(&self) {
        if self.wants_exact {
            work::warn(
                "the formula leaves outcomes out, so there is no exact score, only the interval",
            );
        }
        if let Some(relative) = self.relative
            && self.record.stopped.is_none()
            && is_wider_than(&self.record.estimate, relative)
        {
            work::warn(format_args!(
                "--relative is not reached: the formula leaves out outcomes with a probability of \
                 up to {}; give compile-cnf a smaller --precision, or none",
                rounded_text(&self.left_out, DIGITS_IN_WARNINGS, Rounding::Up)
            ));
        }
    }
}

impl record::Finding for Finding {
    fn records(parts: Vec<Vec<Self>>, is_whole: bool) -> Result<Vec<Record>> {
        let is_sum = parts.len() > 1;
        let mut records = Vec::new();
        for finding in record::joined(parts, Self::join) {
            let mut record = finding.into_record(is_whole);
            if is_sum {
                record.confidence = record.confidence.map(to_twelve_places);
            }
            records.push(record);
        }
        Ok(records)
    }
}

/// Rounds a confidence that was summed in doubles down to twelve places, so that 0.8 comes out as
/// 0.8 again. Each part has added an error of about 2e-16, and up to 1e-13 in all is forgiven.
fn to_twelve_places(confidence: f64) -> f64 {
    (confidence * 1e12 + 0.1).floor() / 1e12
}

/// Raises the upper end of a probability by what was `uncounted`, and the value by half as much.
/// Nothing is left above 1.
fn widen_probability(estimate: &mut Estimate, uncounted: Rational) {
    let high = (&estimate.high + uncounted).min(Rational::ONE);
    let rise = (&high - &estimate.high).max(Rational::ZERO);
    *estimate = Estimate {
        value: (&estimate.value + rise / Rational::from(2u8)).min(Rational::ONE),
        low: estimate.low.clone().min(Rational::ONE),
        high,
    };
}

/// Whether the half-width is over `relative` times the smaller of the probability and its
/// complement.
fn is_wider_than(estimate: &Estimate, relative: f64) -> bool {
    let smaller_side = estimate.complement().value.min(estimate.value.clone());
    let relative_width = Rational::try_from(2.0 * relative).expect("the flag is finite");
    estimate.width() > smaller_side * relative_width
}
