//! Whether a printed record agrees with the truth.

use serde_json::Value;

use crate::markov::{Number, Range};
use crate::{Fraction, fraction};

/// In a yes or no, as 1 or 0.
pub fn number(value: &Value) -> Number {
    match value {
        Value::Bool(holds) => Number::Finite(u8::from(*holds).into()),
        _ if value == "inf" => Number::Infinite,
        _ if value == "-inf" => Number::Finite(Fraction::NEG_ONE),
        _ => Number::Finite(fraction(value)),
    }
}

/// Whether it can be the same number.
pub fn overlap(a: &Range, b: &Range) -> bool {
    a[0] <= b[1] && b[0] <= a[1]
}

pub fn complement([low, high]: &Range) -> Range {
    [high, low].map(|end| Number::Finite(Fraction::ONE - end.finite().unwrap()))
}

/// Whether the width is at most this share of the upper end.
pub fn is_tight([low, high]: &Range, precision: f64) -> bool {
    match (low.finite(), high.finite()) {
        (Some(low), Some(high)) => high - low <= high * Fraction::try_from(precision).unwrap(),
        _ => low == high,
    }
}

/// Whether the reference cannot tell the number from 0, though it may be more.
pub fn is_vanishing([low, high]: &Range) -> bool {
    low != high
        && high
            .finite()
            .is_some_and(|high| high.to_f64_fast() < 1e-250)
}
