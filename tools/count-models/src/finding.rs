//! From the counts of parts to the record of the whole, and what that count means.

use nines_common::cnf::Formula;
use nines_common::number::{Estimate, Rational, Rounding, rounded_text};
use nines_common::record::{Quantity, Record};
use nines_common::{Result, record, work};
use serde::{Deserialize, Serialize};

use crate::answer::Wanted;
use crate::cube::Cube;

/// The statistics that measure work. Of the others, the whole has the largest.
const WORK: [&str; 5] = ["decisions", "conflicts", "cache_hits", "states", "rounds"];

#[derive(Serialize, Deserialize)]
pub struct Finding {
    record: Record,
    /// The probability of the outcomes that are this part's, or 0 if that is not known.
    covered: Rational,
    /// The probability of those that the formula leaves out.
    left_out: Rational,
    is_signed: bool,
    wants_exact: bool,
    relative: Option<f64>,
}

impl Finding {
    pub fn new(mut record: Record, cube: Cube, formula: &Formula, wanted: &Wanted) -> Self {
        let Estimate { value, low, high } = &mut record.estimate;
        [value, low, high]
            .into_iter()
            .chain(&mut record.exact)
            .for_each(|number| *number *= &cube.scale);
        Self {
            record,
            covered: if cube.is_event {
                cube.scale
            } else {
                Rational::ZERO
            },
            left_out: formula
                .meaning
                .as_ref()
                .map_or(Rational::ZERO, |meaning| meaning.left_out.clone()),
            is_signed: formula.is_signed(),
            wants_exact: wanted.exact,
            relative: wanted.relative,
        }
    }

    fn join(&mut self, other: Self) {
        let (own, more) = (&mut self.record, other.record);
        self.covered += other.covered;
        own.estimate.value += more.estimate.value;
        own.estimate.low += more.estimate.low;
        own.estimate.high += more.estimate.high;
        own.exact = own
            .exact
            .take()
            .zip(more.exact)
            .map(|(own, more)| own + more);
        own.stopped = own.stopped.or(more.stopped);
        if let Some(confidence) = more.confidence {
            // The risks add up, however the estimates depend on each other.
            own.confidence = Some((own.confidence.unwrap_or(1.0) - (1.0 - confidence)).max(0.0));
            own.method = more.method;
        }
        for (name, value) in more.stats {
            match own.stats.iter_mut().find(|(known, _)| *known == name) {
                Some((_, sum)) => {
                    let joined = |(a, b): (u64, u64)| {
                        if WORK.contains(&name) {
                            a.saturating_add(b)
                        } else {
                            a.max(b)
                        }
                    };
                    *sum = sum
                        .as_u64()
                        .zip(value.as_u64())
                        .map(joined)
                        .map_or(value, Into::into);
                }
                None => own.stats.push((name, value)),
            }
        }
    }

    /// Allows for missing parts and for what the formula leaves out, and keeps a probability below 1.
    fn record(self, is_whole: bool) -> Record {
        let mut record = self.record;
        record.exact = record.exact.filter(|_| is_whole && self.left_out.is_zero());
        if record.quantity == Quantity::Count {
            return if is_whole {
                record
            } else {
                record.unbounded(self.is_signed)
            };
        }
        let missing = if is_whole {
            Rational::ZERO
        } else {
            Rational::ONE - self.covered
        };
        let Estimate { value, low, high } = &mut record.estimate;
        let top = (&*high + &self.left_out + missing).min(Rational::ONE);
        let gained = (&top - &*high).max(Rational::ZERO);
        (*value, *high) = (
            (&*value + gained / Rational::from(2u8)).min(Rational::ONE),
            top,
        );
        *low = low.clone().min(Rational::ONE);
        if self.left_out.is_zero() || !is_whole {
            return record;
        }
        if self.wants_exact {
            work::warn(
                "the formula leaves outcomes out, so there is no exact score, only the interval",
            );
        }
        if record.stopped.is_none()
            && self
                .relative
                .is_some_and(|asked| wider(&record.estimate, asked))
        {
            work::warn(format_args!(
                "--relative is not reached: the formula leaves out outcomes with a probability of up to {}; \
                 give compile-cnf a smaller --precision, or none",
                rounded_text(&self.left_out, 3, Rounding::Up)
            ));
        }
        record
    }
}

impl record::Finding for Finding {
    fn records(parts: Vec<Vec<Self>>, is_whole: bool) -> Result<Vec<Record>> {
        let is_sum = parts.len() > 1;
        let mut records: Vec<_> = record::joined(parts, Self::join)
            .into_iter()
            .map(|sum| sum.record(is_whole))
            .collect();
        for confidence in records
            .iter_mut()
            .filter_map(|record| record.confidence.as_mut())
            .filter(|_| is_sum)
        {
            *confidence = (*confidence * 1e12 + 0.1).floor() / 1e12;
        }
        Ok(records)
    }
}

/// Whether the half-width is over `relative` times the smaller of the probability and its complement.
fn wider(estimate: &Estimate, relative: f64) -> bool {
    let smaller = estimate.complement().value.min(estimate.value.clone());
    estimate.width() > smaller * Rational::try_from(2.0 * relative).expect("the flag is finite")
}
