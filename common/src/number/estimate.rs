//! A number with an interval around it.

use serde::{Deserialize, Serialize};

use super::Rational;

/// `low ≤ value ≤ high`, in exact numbers. Rounding happens once, outwards, when it is printed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Estimate {
    pub value: Rational,
    pub low: Rational,
    pub high: Rational,
}

impl Estimate {
    pub fn exactly(value: Rational) -> Self {
        Self {
            low: value.clone(),
            high: value.clone(),
            value,
        }
    }

    /// The middle of an interval.
    pub fn between(low: Rational, high: Rational) -> Self {
        Self {
            value: (&low + &high) / Rational::from(2u8),
            low,
            high,
        }
    }

    /// 1 − x. The subtraction is exact, so a tiny result keeps every digit that `self` has.
    pub fn complement(&self) -> Self {
        let flip = |x: &Rational| Rational::ONE - x;
        Self {
            value: flip(&self.value),
            low: flip(&self.high),
            high: flip(&self.low),
        }
    }

    pub fn width(&self) -> Rational {
        &self.high - &self.low
    }
}
