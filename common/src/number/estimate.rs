//! A number with an interval around it.

use serde::{Deserialize, Serialize, Serializer};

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

    /// This estimate times an exact `factor` of any sign.
    pub fn times(&self, factor: &Rational) -> Self {
        let (low, high) = if *factor < Rational::ZERO {
            (&self.high, &self.low)
        } else {
            (&self.low, &self.high)
        };
        Self {
            value: &self.value * factor,
            low: low * factor,
            high: high * factor,
        }
    }

    /// The distance between the ends of the interval.
    pub fn width(&self) -> Rational {
        &self.high - &self.low
    }
}

/// One thing for each number of an estimate, such as its printed form: for the value, and for the
/// two ends of its interval. In JSON it is a list of the three, in that order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(from = "[T; 3]")]
pub struct WithEnds<T> {
    pub value: T,
    pub low: T,
    pub high: T,
}

impl<T> WithEnds<T> {
    /// The value, the low end and the high end, in the order of a table's columns.
    pub fn into_row(self) -> [T; 3] {
        [self.value, self.low, self.high]
    }

    pub(crate) fn map<U>(self, convert: impl FnMut(T) -> U) -> WithEnds<U> {
        self.into_row().map(convert).into()
    }
}

impl<T> From<[T; 3]> for WithEnds<T> {
    fn from([value, low, high]: [T; 3]) -> Self {
        Self { value, low, high }
    }
}

impl<T: Serialize> Serialize for WithEnds<T> {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        [&self.value, &self.low, &self.high].serialize(output)
    }
}
