//! A number with an interval around it.

use serde::{Deserialize, Serialize};

use super::Rational;

/// A value with `low ≤ value ≤ high`, in exact numbers. The ends are rounded only once, outwards,
/// when they are printed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Estimate {
    pub value: Rational,
    pub low: Rational,
    pub high: Rational,
}

impl Estimate {
    /// A value that is known exactly, so that its interval is a point.
    pub fn exactly(value: Rational) -> Self {
        Self {
            low: value.clone(),
            high: value.clone(),
            value,
        }
    }

    /// An interval, with its middle as the value.
    pub fn between(low: Rational, high: Rational) -> Self {
        Self {
            value: (&low + &high) / Rational::from(2u8),
            low,
            high,
        }
    }

    /// One minus this estimate. The subtraction is exact, so a tiny result keeps every digit.
    pub fn complement(&self) -> Self {
        Self {
            value: Rational::ONE - &self.value,
            low: Rational::ONE - &self.high,
            high: Rational::ONE - &self.low,
        }
    }

    /// The distance between the ends of the interval.
    pub fn width(&self) -> Rational {
        &self.high - &self.low
    }
}
