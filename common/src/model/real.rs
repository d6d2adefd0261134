//! The values of PRISM's type `double`: exact fractions, and what dividing by zero gives.

use std::cmp::Ordering;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Op, power};
use crate::number::{Field, Rational, Rounding, rounded_text};

/// The most bits of a fraction: about five million digits with `--exact`. Reducing one takes quadratic time.
pub(super) fn max_bits(exact: bool) -> usize {
    if exact { 1 << 24 } else { 1 << 20 }
}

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
            _ => self.sketch().partial_cmp(&other.sketch()),
        }
    }
}

impl fmt::Display for Real {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Finite(value) => f.write_str(&rounded_text(value, 16, Rounding::Nearest)),
            _ => write!(f, "{}", self.sketch()),
        }
    }
}

impl Real {
    pub const ZERO: Self = Self::Finite(Rational::ZERO);
    pub const ONE: Self = Self::Finite(Rational::ONE);
    pub const INFINITY: Self = Self::Infinite { negative: false };

    pub fn finite(&self) -> Option<&Rational> {
        if let Self::Finite(value) = self {
            Some(value)
        } else {
            None
        }
    }

    /// A double that meets zero and infinity as this number does.
    fn sketch(&self) -> f64 {
        match self {
            Self::Finite(value) => value.cmp(&Rational::ZERO) as i8 as f64,
            Self::Infinite { negative: false } => f64::INFINITY,
            Self::Infinite { negative: true } => f64::NEG_INFINITY,
            Self::NotANumber => f64::NAN,
        }
    }

    pub fn to_double(&self) -> f64 {
        self.finite()
            .map_or_else(|| self.sketch(), |value| value.to_f64().value())
    }

    pub fn from_double(value: f64) -> Self {
        match Rational::try_from(value) {
            Ok(value) => Self::Finite(value),
            Err(_) if value.is_nan() => Self::NotANumber,
            Err(_) => Self::Infinite {
                negative: value < 0.0,
            },
        }
    }

    /// Any operation on reals. A comparison gives 0 or 1. Sets `rounded` if the result is not exact; `exact` makes
    /// long powers be written out instead.
    pub(crate) fn apply(
        &self,
        op: Op,
        other: &Self,
        exact: bool,
        rounded: &mut bool,
    ) -> Result<Self, String> {
        let truth = |holds: bool| Self::from(i64::from(holds));
        let result = match (op, self, other) {
            (Op::IsNonNegativeFinite, ..) => truth(Self::ZERO <= *self && *self < Self::INFINITY),
            (Op::Less, ..) => truth(self < other),
            (Op::AtMost, ..) => truth(self <= other),
            (Op::Equal, ..) => truth(self.partial_cmp(other) == Some(Ordering::Equal)),
            (Op::Differs, ..) => truth(self.partial_cmp(other) != Some(Ordering::Equal)),
            (Op::Floor, Self::Finite(a), _) => Self::Finite(a.floor().into()),
            (Op::Ceil, Self::Finite(a), _) => Self::Finite(a.ceil().into()),
            (Op::Round, Self::Finite(a), _) => {
                Self::Finite((a + Rational::from(2u8).reciprocal()).floor().into())
            }
            (Op::Floor | Op::Ceil | Op::Round | Op::ToReal, ..) => self.clone(),
            (_, Self::NotANumber, _) | (_, _, Self::NotANumber) => Self::NotANumber,
            (Op::Min, ..) => if other < self { other } else { self }.clone(),
            (Op::Max, ..) => if other > self { other } else { self }.clone(),
            (Op::Add, Self::Finite(a), Self::Finite(b)) => Self::Finite(a + b),
            (Op::Subtract, Self::Finite(a), Self::Finite(b)) => Self::Finite(a - b),
            (Op::Multiply, Self::Finite(a), Self::Finite(b)) => Self::Finite(a * b),
            (Op::Divide, Self::Finite(a), Self::Finite(b)) if !b.is_zero() => Self::Finite(a / b),
            (Op::Power, Self::Finite(a), Self::Finite(b)) => power::power(a, b, exact, rounded)?,
            (Op::Log, Self::Finite(a), Self::Finite(b))
                if *a > Rational::ZERO && *b > Rational::ZERO && !b.is_one() =>
            {
                Self::Finite(power::logarithm(a, b, rounded))
            }
            (Op::Add, ..) => Self::from_double(self.sketch() + other.sketch()),
            (Op::Subtract, ..) => Self::from_double(self.sketch() - other.sketch()),
            (Op::Multiply, ..) => Self::from_double(self.sketch() * other.sketch()),
            (Op::Divide, ..) => Self::from_double(self.sketch() / other.sketch()),
            (Op::Power, ..) => Self::from_double(self.to_double().powf(other.to_double())),
            (Op::Log, ..) => Self::from_double(self.to_double().ln() / other.to_double().ln()),
            (Op::Modulo | Op::And | Op::Or, ..) => unreachable!("the types rule it out"),
        };
        match &result {
            Self::Finite(value) if value.bits() > max_bits(exact) => Err(too_long(exact)),
            _ => Ok(result),
        }
    }

    pub(crate) fn to_integer(&self) -> Result<i64, String> {
        let whole = self.finite().filter(|value| value.denominator().is_one());
        whole
            .and_then(|value| i64::try_from(value.numerator()).ok())
            .ok_or_else(|| format!("{self} is no 64-bit integer"))
    }
}

pub(super) fn too_long(exact: bool) -> String {
    format!(
        "this fraction is longer than the limit of {} bits",
        max_bits(exact)
    )
}
