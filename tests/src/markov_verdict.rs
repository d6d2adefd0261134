//! What it takes to judge a printed record by the range that the reference gives.

use serde_json::Value;

pub use crate::markov::complement;
use crate::markov::{Number, Range};
use crate::{Fraction, fraction, indicator};

/// Below this, the rounding in the reference may outweigh the value. It computes in units of
/// 2^−1024, about 1e-308, and the longest bounds multiply its errors by many powers of ten.
const RESOLUTION: f64 = 1e-250;

/// Reads a value of a record. True counts as 1, and false as 0.
pub fn number(value: &Value) -> Number {
    match value {
        Value::Bool(holds) => Number::Finite(indicator(*holds)),
        _ if value == "inf" => Number::Infinite,
        // No true value is negative, so −1 is as low a bound as any.
        _ if value == "-inf" => Number::Finite(Fraction::NEG_ONE),
        _ => Number::Finite(fraction(value)),
    }
}

/// Returns whether some number lies in both ranges.
pub fn overlap(first: &Range, second: &Range) -> bool {
    first.low <= second.high && second.low <= first.high
}

/// Returns whether the width of a range is at most the share `precision` of its upper end.
pub fn is_tight(Range { low, high }: &Range, precision: f64) -> bool {
    match (low.finite(), high.finite()) {
        (Some(low), Some(high)) => high - low <= high * Fraction::try_from(precision).unwrap(),
        _ => low == high,
    }
}

/// Returns whether the value is not known exactly, and too small for the reference to tell from 0.
pub fn is_vanishing(Range { low, high }: &Range) -> bool {
    let is_tiny = |end: &Fraction| end.to_f64_fast() < RESOLUTION;
    low != high && high.finite().is_some_and(is_tiny)
}
