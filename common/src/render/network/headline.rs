//! The answer of a record in one line, to stand above its picture.

use super::result::Answer;
use crate::number::{Estimate, Rational, Rounding, rounded_text};

/// The significant digits of each figure.
const DIGITS: usize = 3;

/// An interval is left out if its width is at most one part in so many of its lower end. The value
/// is then right to about its last digit.
const NARROW_PARTS: u8 = 200;

/// Which figure of an answer a reader is after.
#[derive(Clone, Copy)]
pub enum Measure {
    /// The probability that a desired property fails.
    Failure,
    /// The probability that an undesired property holds.
    Occurrence,
    /// The expected share of the volume that is lost.
    LostShare,
}

/// Words the `measure` of `answer`.
pub fn headline(answer: &Answer, measure: Measure) -> String {
    let (name, estimate) = match measure {
        Measure::Failure => ("failure probability", &answer.fails),
        Measure::Occurrence => ("probability", &answer.holds),
        Measure::LostShare => ("lost share", &answer.fails),
    };
    let mut line = format!("{name} {}", nearest(&estimate.value));
    if !is_narrow(estimate) {
        let low = rounded_text(&estimate.low, DIGITS, Rounding::Down);
        let high = rounded_text(&estimate.high, DIGITS, Rounding::Up);
        let basis = if answer.is_sampled {
            "by sampling, "
        } else {
            ""
        };
        line += &format!(" ({basis}between {low} and {high})");
    }
    // A record's minutes are those in which its property fails.
    if let Some(minutes) = &answer.minutes_a_year
        && !matches!(measure, Measure::Occurrence)
    {
        line += &format!(", or {} minutes a year", nearest(minutes));
    }
    line
}

fn nearest(number: &Rational) -> String {
    rounded_text(number, DIGITS, Rounding::Nearest)
}

fn is_narrow(estimate: &Estimate) -> bool {
    (&estimate.high - &estimate.low) * Rational::from(NARROW_PARTS) <= estimate.low
}
