//! The number types that solvers are written over, and bounds in them.
//!
//! Solvers add, multiply and divide numbers that are never negative, so each operation changes a result by a tiny
//! share of itself, and [`Scalar::down`] and [`Scalar::up`] can undo that. They also keep doubles from
//! underflowing: a lower bound becomes 0, and an upper bound stays positive. So an upper bound of 0 proves a 0.

use std::fmt::Debug;

use dashu_base::BitTest;

use super::{Precise, Rational};

/// Doubles are kept between this and its reciprocal, so that the product of two is a normal double.
const FLOOR: f64 = 1e-150;

/// Past 2 to this power, or its negative, a number is not written out: about 10^9,800.
const MOST_BITS: i64 = 32_768;

/// What elimination needs.
pub trait Field: Clone + Debug + Send + Sync + 'static {
    const ZERO: Self;
    const ONE: Self;

    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn reciprocal(&self) -> Self;
    fn is_zero(&self) -> bool;

    /// Its size, where that can grow.
    fn bits(&self) -> usize {
        0
    }
}

pub trait Scalar: Field + PartialOrd {
    /// At least twice the share by which one operation can be off; 0 in exact arithmetic.
    const EPSILON: f64;

    /// Stands above every bound that can be written out. Exact arithmetic has none.
    const UNBOUNDED: Option<Self>;

    /// A type in which long computations neither underflow nor lose digits that matter here.
    type Fine: Scalar;

    fn refined(&self) -> Self::Fine;
    fn from_fine(value: &Self::Fine) -> Self;
    fn from_exact(value: &Rational) -> Self;
    fn from_double(value: f64) -> Self;
    fn to_double(&self) -> f64;

    /// The value, or a smaller one that can be written out.
    fn exact_below(&self) -> Rational;

    /// The value, or a larger one that can be written out.
    fn exact_above(&self) -> Option<Rational>;

    /// The difference, or 0 if that is negative.
    fn minus(&self, other: &Self) -> Self;

    /// A lower bound on what this many operations have approximated.
    fn down(&self, operations: f64) -> Self;
    fn up(&self, operations: f64) -> Self;

    fn over(&self, other: &Self) -> Self {
        self.times(&other.reciprocal())
    }

    fn is_exact() -> bool {
        Self::EPSILON == 0.0
    }

    #[inline]
    fn larger(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    #[inline]
    fn smaller(self, other: Self) -> Self {
        if other < self { other } else { self }
    }
}

impl Field for f64 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        self + other
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        self * other
    }

    #[inline]
    fn reciprocal(&self) -> Self {
        1.0 / self
    }

    #[inline]
    fn is_zero(&self) -> bool {
        *self == 0.0
    }
}

impl Scalar for f64 {
    const EPSILON: f64 = f64::EPSILON;
    const UNBOUNDED: Option<Self> = Some(f64::INFINITY);
    type Fine = Precise;

    #[inline]
    fn refined(&self) -> Precise {
        Precise::from_double(*self)
    }

    fn from_fine(value: &Precise) -> Self {
        if value.is_zero() {
            0.0
        } else {
            Precise::to_double(*value).clamp(FLOOR / 2.0, 2.0 / FLOOR)
        }
    }

    fn from_exact(value: &Rational) -> Self {
        if value.is_zero() {
            0.0
        } else {
            value.to_f64().value().clamp(FLOOR / 2.0, 2.0 / FLOOR)
        }
    }

    fn from_double(value: f64) -> Self {
        value
    }

    fn to_double(&self) -> f64 {
        *self
    }

    fn exact_below(&self) -> Rational {
        Rational::try_from(self.min(1.0 / FLOOR)).expect("it is finite")
    }

    fn exact_above(&self) -> Option<Rational> {
        Rational::try_from(*self).ok()
    }

    #[inline]
    fn minus(&self, other: &Self) -> Self {
        (self - other).larger(0.0)
    }

    #[inline]
    fn down(&self, operations: f64) -> Self {
        let value = (self * (1.0 - operations * Self::EPSILON)).smaller(1.0 / FLOOR);
        if value >= FLOOR { value } else { 0.0 }
    }

    #[inline]
    fn up(&self, operations: f64) -> Self {
        let value = self * (1.0 + operations * Self::EPSILON);
        let value = if value > 1.0 / FLOOR {
            f64::INFINITY
        } else {
            value
        };
        if value > 0.0 {
            value.larger(FLOOR)
        } else {
            0.0
        }
    }
}

impl Field for Precise {
    const ZERO: Self = Self::ZERO;
    const ONE: Self = Self::ONE;

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        self.sum(*other)
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        self.product(*other)
    }

    fn reciprocal(&self) -> Self {
        Self::reciprocal(*self)
    }

    #[inline]
    fn is_zero(&self) -> bool {
        *self == Self::ZERO
    }
}

impl Scalar for Precise {
    const EPSILON: f64 = 2.0 * Self::ERROR;
    const UNBOUNDED: Option<Self> = Some(Self::HUGE);
    type Fine = Self;

    #[inline]
    fn refined(&self) -> Self {
        *self
    }

    fn from_fine(value: &Self) -> Self {
        *value
    }

    fn from_exact(value: &Rational) -> Self {
        Self::from_rational(value)
    }

    fn from_double(value: f64) -> Self {
        Self::from_double(value)
    }

    fn to_double(&self) -> f64 {
        Self::to_double(*self)
    }

    fn exact_below(&self) -> Rational {
        if self.exponent() < -MOST_BITS {
            Rational::ZERO
        } else {
            (*self).min(Self::power_of_two(MOST_BITS)).to_rational()
        }
    }

    fn exact_above(&self) -> Option<Rational> {
        let least = if self.is_zero() {
            *self
        } else {
            Self::power_of_two(-MOST_BITS)
        };
        (self.exponent() <= MOST_BITS).then(|| (*self).max(least).to_rational())
    }

    #[inline]
    fn minus(&self, other: &Self) -> Self {
        self.difference(*other)
    }

    #[inline]
    fn down(&self, operations: f64) -> Self {
        self.difference(self.product(Self::from_double(operations * Self::EPSILON)))
    }

    #[inline]
    fn up(&self, operations: f64) -> Self {
        self.sum(self.product(Self::from_double(operations * Self::EPSILON)))
    }
}

impl Field for Rational {
    const ZERO: Self = Self::ZERO;
    const ONE: Self = Self::ONE;

    fn plus(&self, other: &Self) -> Self {
        self + other
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn reciprocal(&self) -> Self {
        dashu_base::Inverse::inv(self)
    }

    fn is_zero(&self) -> bool {
        Self::is_zero(self)
    }

    fn bits(&self) -> usize {
        self.numerator().bit_len() + self.denominator().bit_len()
    }
}

impl Scalar for Rational {
    const EPSILON: f64 = 0.0;
    const UNBOUNDED: Option<Self> = None;
    type Fine = Self;

    fn refined(&self) -> Self {
        self.clone()
    }

    fn from_fine(value: &Self) -> Self {
        value.clone()
    }

    fn from_exact(value: &Self) -> Self {
        value.clone()
    }

    fn from_double(value: f64) -> Self {
        Self::try_from(value).expect("it is finite")
    }

    fn to_double(&self) -> f64 {
        self.to_f64_fast()
    }

    fn exact_below(&self) -> Self {
        self.clone()
    }

    fn exact_above(&self) -> Option<Self> {
        Some(self.clone())
    }

    fn minus(&self, other: &Self) -> Self {
        (self - other).max(Self::ZERO)
    }

    fn down(&self, _: f64) -> Self {
        self.clone()
    }

    fn up(&self, _: f64) -> Self {
        self.clone()
    }
}
