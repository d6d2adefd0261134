//! Arithmetic on the results of queries, which are known only within bounds.
//!
//! The ends are exact fractions, so nothing has to be rounded outwards, and `1 − P` keeps every
//! digit that the solver found. The exception is a power or logarithm that is no short fraction:
//! like the model's own, such an end is right to 50 digits, on either side (see [`super::power`]).
//!
//! A Boolean is the number 0 or 1, and one that the bounds leave open is the interval from 0 to 1.

use dashu_base::Abs;

use super::{Cause, Op, Real, Reals, Type};
use crate::number::Rational;

/// The reals from `low` to `high`, both included, among which an unknown value lies.
#[derive(Debug, Clone, PartialEq)]
pub struct Interval {
    pub low: Real,
    pub high: Real,
}

impl From<Real> for Interval {
    fn from(value: Real) -> Self {
        Self {
            low: value.clone(),
            high: value,
        }
    }
}

impl Interval {
    /// The bounds on a probability or a Boolean of which nothing is known.
    pub const UNIT: Self = Self {
        low: Real::ZERO,
        high: Real::ONE,
    };

    /// The bounds on a number of which nothing is known.
    pub const ANYTHING: Self = Self {
        low: Real::Infinite { negative: true },
        high: Real::INFINITY,
    };

    /// The bounds on a Boolean, from whether it is surely true and whether it is possibly true.
    pub fn truth(surely: bool, possibly: bool) -> Self {
        Self {
            low: Real::from_bool(surely),
            high: Real::from_bool(possibly),
        }
    }

    /// Whether the value is known exactly.
    pub fn is_point(&self) -> bool {
        self.low == self.high
    }

    fn contains(&self, value: &Real) -> bool {
        self.low <= *value && *value <= self.high
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.low <= other.high && other.low <= self.high
    }

    /// The smallest interval that contains both. It is NaN if either is.
    pub fn hull(mut self, other: Self) -> Self {
        if self.low == Real::NotANumber || other.low == Real::NotANumber {
            return Real::NotANumber.into();
        }
        if other.low < self.low {
            self.low = other.low;
        }
        if other.high > self.high {
            self.high = other.high;
        }
        self
    }

    /// The intersection, which is what two intervals around one number prove together.
    pub fn meet(mut self, other: Self) -> Self {
        if other.low > self.low {
            self.low = other.low;
        }
        if other.high < self.high {
            self.high = other.high;
        }
        self
    }

    /// Bounds the result of `op` on any two values of type `kind` from the two intervals.
    pub fn apply(&self, op: Op, other: &Self, kind: Type, reals: &Reals) -> Result<Self, Cause> {
        if self.is_point() && other.is_point() {
            return apply_to_points(&self.low, op, &other.low, kind, reals).map(Self::from);
        }
        let has_negatives = |interval: &Self| interval.low < Real::ZERO;
        // First come the cases in which the operation is not monotone in each operand.
        Ok(match op {
            // One side is not known exactly, so the two are never surely equal.
            Op::Equal => Self::truth(false, self.overlaps(other)),
            Op::Differs => Self::truth(!self.overlaps(other), true),
            // A remainder lies between 0 and its divisor.
            Op::Modulo => Self {
                low: Real::ZERO,
                high: other.high.clone(),
            },
            // The quotient has a pole at 0. A divisor that only starts at 0 is harmless, since
            // x / 0 is defined as the limit from above.
            Op::Divide if has_negatives(other) && other.contains(&Real::ZERO) => Self::ANYTHING,
            // ln x / ln b has a pole at b = 1.
            Op::Log if other.contains(&Real::ONE) => Self::ANYTHING,
            // x^y can turn or have a pole at x = 0, and for x < 0 its sign alternates with y.
            Op::Power
                if has_negatives(self) && (self.contains(&Real::ZERO) || !other.is_point()) =>
            {
                Self::ANYTHING
            }
            // Where it is no error, it is true.
            Op::Require => Real::ONE.into(),
            Op::And => self.hull_of_corners(Op::Min, other, reals)?,
            Op::Or => self.hull_of_corners(Op::Max, other, reals)?,
            _ => self.hull_of_corners(op, other, reals)?,
        })
    }

    /// Bounds an operation that is monotone in each operand while the other is fixed.
    ///
    /// From any pair of values, one can move the first to an end of its interval without lowering
    /// the result, and then the second. So the maximum is at one of the four corners, and likewise
    /// the minimum. It does not matter that the direction may depend on the other operand.
    fn hull_of_corners(&self, op: Op, other: &Self, reals: &Reals) -> Result<Self, Cause> {
        let mut hull = Self::from(reals.compute(op, &self.low, &other.low)?);
        for (a, b) in [
            (&self.low, &other.high),
            (&self.high, &other.low),
            (&self.high, &other.high),
        ] {
            hull = hull.hull(reals.compute(op, a, b)?.into());
        }
        // A corner such as 0 / 0 or 0 · ∞ says nothing about the values near it.
        if hull.low == Real::NotANumber {
            return Ok(Self::ANYTHING);
        }
        Ok(hull)
    }

    /// The distance between the ends. It counts as infinite if it is too long a fraction.
    pub fn width(&self) -> Real {
        // Subtracting would give NaN for a value that is known to be infinite.
        if self.is_point() {
            return Real::ZERO;
        }
        let difference = self.high.apply_or_round(Op::Subtract, &self.low);
        difference.unwrap_or(Real::INFINITY)
    }

    /// The width as a share of the largest magnitude that the value can have, capped at 1. For a
    /// probability it is a share of the complement, if that is smaller. Only the final quotient is
    /// rounded, so the result is accurate however close together the ends are.
    pub fn relative_width(&self, is_probability: bool) -> f64 {
        if self.is_point() {
            return 0.0;
        }
        let (Real::Finite(low), Real::Finite(high)) = (&self.low, &self.high) else {
            return 1.0;
        };
        let mut magnitude = low.clone().abs().max(high.clone().abs());
        if is_probability {
            magnitude = magnitude.min(Rational::ONE - low);
        }
        if magnitude.is_zero() {
            return 1.0;
        }
        ((high - low) / magnitude).to_f64_fast().min(1.0)
    }
}

/// Applies `op` to two known values of type `kind`, with the errors that it has in a model.
fn apply_to_points(a: &Real, op: Op, b: &Real, kind: Type, reals: &Reals) -> Result<Real, Cause> {
    if op.involves_reals(kind) {
        return reals.compute(op, a, b);
    }
    let a = a.to_integer()?;
    let b = b.to_integer()?;
    match op.on_integers(a, b) {
        Some(result) => Ok(result.into()),
        None => Err(op.integer_error(a, b).into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every interval with whole ends from -2 to 3, together with the multiples of 1/2 in it.
    fn small_intervals() -> Vec<(Interval, Vec<Real>)> {
        let mut intervals = Vec::new();
        for low in -2..=3 {
            for high in low..=3 {
                let halves =
                    (2 * low..=2 * high).map(|twice| Real::from_double(twice as f64 / 2.0));
                let interval = Interval {
                    low: Real::from(low),
                    high: Real::from(high),
                };
                intervals.push((interval, halves.collect()));
            }
        }
        intervals
    }

    #[test]
    fn the_bounds_contain_the_result_for_all_values_inside() {
        use Op::*;
        let reals = Reals::new(false);
        let intervals = small_intervals();
        for op in [Subtract, Multiply, Divide, Power, Min, Less, Equal, Differs] {
            for (left, left_values) in &intervals {
                for (right, right_values) in &intervals {
                    let bounds = left.apply(op, right, Type::Real, &reals).unwrap();
                    for a in left_values {
                        for b in right_values {
                            let result = reals.compute(op, a, b).unwrap();
                            assert!(
                                result == Real::NotANumber || bounds.contains(&result),
                                "{op:?} of {a} and {b} is outside {bounds:?}"
                            );
                        }
                    }
                }
            }
        }
    }
}
