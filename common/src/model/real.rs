//! The real numbers of a model: exact fractions, and what dividing by zero gives.
//!
//! Only powers and logarithms can round (see [`power`]). Where an operand is infinite or a divisor
//! is zero, the result is that of IEEE 754. There is no negative zero.

use std::cmp::Ordering;
use std::fmt;

use dashu_base::Abs;
use serde::{Deserialize, Serialize};

use super::{Op, power};
use crate::number::{Field, Rational, Rounding, rounded_text};

/// The significant digits with which messages show a real, about as many as a double has.
const SHOWN_DIGITS: usize = 16;

/// The most bits of a fraction, which in exact arithmetic are about five million digits. Reducing
/// a fraction takes quadratic time, so a longer one would look like a hang.
pub(super) fn max_bits(exact: bool) -> usize {
    if exact { 1 << 24 } else { 1 << 20 }
}

/// The message for a fraction of more than [`max_bits`].
pub(super) fn too_long_error(exact: bool) -> String {
    let limit = max_bits(exact);
    format!("this fraction is longer than the limit of {limit} bits")
}

/// What an operation on reals has given.
pub(crate) struct Computed {
    /// The result, or the message that it is too long a fraction.
    pub(crate) value: Result<Real, String>,
    /// Whether a power or a logarithm had to be rounded.
    pub(crate) is_rounded: bool,
}

impl Computed {
    pub(super) fn exactly(value: Real) -> Self {
        Self {
            value: Ok(value),
            is_rounded: false,
        }
    }

    pub(super) fn rounded(value: Real) -> Self {
        Self {
            value: Ok(value),
            is_rounded: true,
        }
    }
}

/// An exact real number, an infinity, or NaN.
///
/// With `==`, NaN equals itself, so that a real can be the key of a table. The order follows
/// IEEE 754, in which NaN compares with nothing.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Real {
    Finite(Rational),
    Infinite { negative: bool },
    NotANumber,
}

impl From<i64> for Real {
    fn from(whole: i64) -> Self {
        Self::Finite(whole.into())
    }
}

impl PartialOrd for Real {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Finite(a), Self::Finite(b)) => Some(a.cmp(b)),
            _ => self.sign_or_special().partial_cmp(&other.sign_or_special()),
        }
    }
}

impl fmt::Display for Real {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Finite(value) => {
                formatter.write_str(&rounded_text(value, SHOWN_DIGITS, Rounding::Nearest))
            }
            _ => write!(formatter, "{}", self.sign_or_special()),
        }
    }
}

impl Real {
    pub const ZERO: Self = Self::Finite(Rational::ZERO);
    pub const ONE: Self = Self::Finite(Rational::ONE);
    pub const INFINITY: Self = Self::Infinite { negative: false };

    /// A Boolean as the number 0 or 1.
    pub(super) fn from_bool(holds: bool) -> Self {
        i64::from(holds).into()
    }

    /// The exact value of a double.
    pub fn from_double(value: f64) -> Self {
        match Rational::try_from(value) {
            Ok(value) => Self::Finite(value),
            Err(_) if value.is_nan() => Self::NotANumber,
            Err(_) => Self::Infinite {
                negative: value < 0.0,
            },
        }
    }

    /// The fraction, unless the number is infinite or NaN.
    pub fn finite(&self) -> Option<&Rational> {
        match self {
            Self::Finite(value) => Some(value),
            _ => None,
        }
    }

    /// The nearest double.
    pub fn to_double(&self) -> f64 {
        match self {
            Self::Finite(value) => value.to_f64().value(),
            _ => self.sign_or_special(),
        }
    }

    /// The number as an integer, or the message that it is none.
    pub(crate) fn to_integer(&self) -> Result<i64, String> {
        if let Self::Finite(value) = self
            && value.denominator().is_one()
            && let Ok(whole) = i64::try_from(value.numerator())
        {
            return Ok(whole);
        }
        Err(format!("{self} is no 64-bit integer"))
    }

    /// Applies any operation that takes reals. A comparison gives 0 or 1.
    ///
    /// With `exact`, a long power is written out instead of rounded, and fractions may be longer.
    pub(crate) fn apply(&self, op: Op, other: &Self, exact: bool) -> Computed {
        let mut computed = self.apply_at_any_length(op, other, exact);
        if let Ok(Self::Finite(value)) = &computed.value
            && value.bits() > max_bits(exact)
        {
            computed.value = Err(too_long_error(exact));
        }
        computed
    }

    /// Applies an operation as a model does that is not held to exact fractions, so that a power or
    /// a logarithm may be rounded. Returns `None` if the result is too long a fraction.
    pub(crate) fn apply_or_round(&self, op: Op, other: &Self) -> Option<Self> {
        let exact = false;
        self.apply(op, other, exact).value.ok()
    }

    /// Does the work of [`Self::apply`], apart from checking the length of the result.
    fn apply_at_any_length(&self, op: Op, other: &Self, exact: bool) -> Computed {
        let is_equal = || self.partial_cmp(other) == Some(Ordering::Equal);
        Computed::exactly(match op {
            Op::IsNonNegativeFinite => {
                Self::from_bool(Self::ZERO <= *self && *self < Self::INFINITY)
            }
            Op::Less => Self::from_bool(self < other),
            Op::AtMost => Self::from_bool(self <= other),
            Op::Equal => Self::from_bool(is_equal()),
            Op::Differs => Self::from_bool(!is_equal()),
            Op::Floor | Op::Ceil | Op::Round => self.rounded_to_whole(op),
            Op::ToReal => self.clone(),
            _ if *self == Self::NotANumber || *other == Self::NotANumber => Self::NotANumber,
            Op::Min if other < self => other.clone(),
            Op::Max if other > self => other.clone(),
            Op::Min | Op::Max => self.clone(),
            _ => return self.arithmetic(op, other, exact),
        })
    }

    /// Applies `Floor`, `Ceil` or `Round`. What is not finite stays as it is.
    fn rounded_to_whole(&self, op: Op) -> Self {
        let Self::Finite(value) = self else {
            return self.clone();
        };
        let whole = match op {
            Op::Floor => value.floor(),
            Op::Ceil => value.ceil(),
            _ => {
                let half = Rational::from(2u8).reciprocal();
                (value + half).floor()
            }
        };
        Self::Finite(whole.into())
    }

    /// Applies one of the four basic operations, a power or a logarithm. Neither operand is NaN.
    fn arithmetic(&self, op: Op, other: &Self, exact: bool) -> Computed {
        let (Self::Finite(a), Self::Finite(b)) = (self, other) else {
            return Computed::exactly(self.degenerate_arithmetic(op, other));
        };
        Computed::exactly(match op {
            Op::Add => Self::Finite(a + b),
            Op::Subtract => Self::Finite(a - b),
            Op::Multiply => Self::Finite(a * b),
            Op::Divide if !b.is_zero() => Self::Finite(a / b),
            Op::Power => return power::power(a, b, exact),
            Op::Log if *a > Rational::ZERO && *b > Rational::ZERO && !b.is_one() => {
                return power::logarithm(a, b);
            }
            _ => self.degenerate_arithmetic(op, other),
        })
    }

    /// Does arithmetic with an infinite operand, a zero divisor, or a logarithm out of its domain.
    ///
    /// Each such result is 0, 1, infinite or NaN, so doubles compute it without rounding, provided
    /// that the double for each operand falls into the same case as the operand itself.
    fn degenerate_arithmetic(&self, op: Op, other: &Self) -> Self {
        Self::from_double(match op {
            Op::Add => self.sign_or_special() + other.sign_or_special(),
            Op::Subtract => self.sign_or_special() - other.sign_or_special(),
            Op::Multiply => self.sign_or_special() * other.sign_or_special(),
            Op::Divide => self.sign_or_special() / other.sign_or_special(),
            Op::Power => self.same_side_double().powf(other.same_side_double()),
            Op::Log => self.same_side_double().ln() / other.same_side_double().ln(),
            _ => unreachable!("the types rule out {op:?} on reals"),
        })
    }

    /// The sign of a finite number as -1, 0 or 1, and any other number as the same double. Next to
    /// an infinity, or over zero, the sign is all that matters of a finite number.
    fn sign_or_special(&self) -> f64 {
        match self {
            Self::Finite(value) => f64::from(value.cmp(&Rational::ZERO) as i8),
            Self::Infinite { negative: false } => f64::INFINITY,
            Self::Infinite { negative: true } => f64::NEG_INFINITY,
            Self::NotANumber => f64::NAN,
        }
    }

    /// A near double whose magnitude is on the same side of 0, 1 and infinity as this number's.
    /// The nearest will not do: that of 1 − 1e-20 is 1, whose infinite power is 1 and not 0.
    fn same_side_double(&self) -> f64 {
        let nearest = self.to_double();
        let Some(value) = self.finite().filter(|value| !value.is_zero()) else {
            return nearest;
        };
        let magnitude = match value.clone().abs().cmp(&Rational::ONE) {
            Ordering::Less => nearest.abs().clamp(f64::MIN_POSITIVE, 1.0 - f64::EPSILON),
            Ordering::Equal => 1.0,
            Ordering::Greater => nearest.abs().clamp(1.0 + f64::EPSILON, f64::MAX),
        };
        magnitude * self.sign_or_special()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::parse_fraction;

    fn real(text: &str) -> Real {
        Real::Finite(parse_fraction(text).unwrap())
    }

    fn apply(a: &Real, op: Op, b: &Real) -> Real {
        a.apply_or_round(op, b).unwrap()
    }

    #[test]
    fn next_to_infinity_a_number_is_not_taken_for_its_nearest_double() {
        let below_one = apply(&Real::ONE, Op::Subtract, &real("1e-20"));
        let above_one = apply(&Real::ONE, Op::Add, &real("1e-20"));
        let infinity = Real::INFINITY;
        assert_eq!(apply(&below_one, Op::Power, &infinity), Real::ZERO);
        assert_eq!(apply(&above_one, Op::Power, &infinity), infinity);
        assert_eq!(apply(&Real::ONE, Op::Power, &infinity), Real::ONE);
        assert_eq!(apply(&infinity, Op::Power, &real("1e-400")), infinity);
        assert_eq!(apply(&Real::ZERO, Op::Log, &below_one), infinity);
    }

    #[test]
    fn nan_equals_nothing_in_a_model() {
        let nan = apply(&Real::ZERO, Op::Divide, &Real::ZERO);
        assert_eq!(nan, Real::NotANumber);
        assert_eq!(apply(&nan, Op::Equal, &nan), Real::ZERO);
        assert_eq!(apply(&nan, Op::Differs, &nan), Real::ONE);
    }
}
