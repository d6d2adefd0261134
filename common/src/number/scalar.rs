//! The number types that solvers are written over: doubles, 128-bit floats and fractions.
//!
//! Solvers add, multiply and divide numbers that are never negative, so each operation changes a
//! result by a tiny share of itself, and [`Scalar::down`] and [`Scalar::up`] can undo that. They
//! also keep doubles from underflowing: a lower bound becomes 0, and an upper bound stays positive.
//! So an upper bound of 0 proves a 0.

use std::fmt::Debug;

use dashu_base::BitTest;

use super::{Precise, Rational};

/// Bounds in doubles are kept between these two, so that the product or quotient of any two is a
/// normal double, whose rounding is relative to its size.
const FLOOR: f64 = 1e-150;
const CEILING: f64 = 1.0 / FLOOR;

/// Past 2 to this power, or its negative, a number is not written as a fraction: about 10^9,800.
const MOST_BITS: i64 = 32_768;

/// Addition, multiplication and reciprocals, which is all that eliminating the states of a Markov
/// chain needs. There is no subtraction and no order.
pub trait Field: Clone + Debug + Send + Sync + 'static {
    const ZERO: Self;
    const ONE: Self;

    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn reciprocal(&self) -> Self;
    fn is_zero(&self) -> bool;

    /// The size of the number in bits, or 0 in a type whose numbers cannot grow.
    fn bits(&self) -> usize {
        0
    }
}

/// An ordered number type whose rounding can be bounded.
///
/// # Counting roundings
///
/// One *rounding* changes a number by a factor of at most 1 + u, either way, where u is half of
/// [`Self::EPSILON`]. Among numbers that are never negative:
///
/// - a sum has the roundings of its worse operand and one more, unless an operand is zero;
/// - a product has those of both operands and one more;
/// - a reciprocal has those of its operand and one more.
///
/// # Margins
///
/// [`Self::down`] and [`Self::up`] with a *margin* of n multiply by 1 ∓ 2nu, which is itself one
/// rounding. So they cover k roundings if (1 + u)^(k + 1) ≤ 1 + 2nu. That holds
///
/// - for k = 2n − 2 while 4n²u ≤ 1, as the terms of second order are then below u. In doubles that
///   is up to n = 4·10⁷, and in 128-bit floats up to 10¹⁷;
/// - for k = n ≥ 2 while 4nu ≤ 1.
///
/// A margin of 1 covers one rounding too: it moves a number at least to its neighbour.
pub trait Scalar: Field + PartialOrd {
    /// At least twice the share by which one operation can be off; 0 in exact arithmetic.
    const EPSILON: f64;

    /// Whether the type never rounds. A branch on this constant is not even compiled for the types
    /// that do not take it.
    const IS_EXACT: bool = Self::EPSILON == 0.0;

    /// Stands above every bound that can be written out. Exact arithmetic has no such number.
    const UNBOUNDED: Option<Self>;

    /// A type in which long computations neither underflow nor lose digits that matter here.
    type Fine: Scalar;

    /// The same number in the finer type, without any rounding.
    fn refined(&self) -> Self::Fine;

    /// Converts from the finer type, with at most two roundings. A number that is out of range
    /// becomes one that [`Self::down`] and [`Self::up`] treat as such.
    fn from_fine(value: &Self::Fine) -> Self;

    /// Converts a fraction, with one rounding. The range is as for [`Self::from_fine`].
    fn from_exact(value: &Rational) -> Self;

    /// Converts a finite double, without any rounding.
    fn from_double(value: f64) -> Self;

    /// A double near the number, which may have underflowed or overflowed.
    fn to_double(&self) -> f64;

    /// The value as a fraction, or a smaller one if it is too long to be written out.
    fn exact_below(&self) -> Rational;

    /// The value as a fraction, or a larger one if it is too long to be written out. `None` stands
    /// for infinity.
    fn exact_above(&self) -> Option<Rational>;

    /// The difference, or 0 if that is negative. It is off by one rounding of `self`, which may be
    /// far more than one of the result.
    fn minus(&self, other: &Self) -> Self;

    /// A lower bound on what this number approximates, if the margin covers its roundings.
    fn down(&self, margin: f64) -> Self;

    /// An upper bound on what this number approximates, if the margin covers its roundings.
    fn up(&self, margin: f64) -> Self;

    /// The quotient, which takes two roundings.
    fn over(&self, other: &Self) -> Self {
        self.times(&other.reciprocal())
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

/// Brings a positive double near the range of bounds. One that was outside stays outside, so that
/// [`Scalar::down`] and [`Scalar::up`] still see that it was.
fn clamp_near_range(value: f64) -> f64 {
    value.clamp(FLOOR / 2.0, 2.0 / FLOOR)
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
            clamp_near_range(Precise::to_double(*value))
        }
    }

    fn from_exact(value: &Rational) -> Self {
        if value.is_zero() {
            0.0
        } else {
            clamp_near_range(value.to_f64().value())
        }
    }

    fn from_double(value: f64) -> Self {
        value
    }

    fn to_double(&self) -> f64 {
        *self
    }

    fn exact_below(&self) -> Rational {
        Rational::try_from(self.min(CEILING)).expect("it is finite")
    }

    fn exact_above(&self) -> Option<Rational> {
        Rational::try_from(*self).ok()
    }

    #[inline]
    fn minus(&self, other: &Self) -> Self {
        (self - other).larger(0.0)
    }

    #[inline]
    fn down(&self, margin: f64) -> Self {
        let value = (self * (1.0 - margin * Self::EPSILON)).smaller(CEILING);
        if value >= FLOOR { value } else { 0.0 }
    }

    #[inline]
    fn up(&self, margin: f64) -> Self {
        let value = self * (1.0 + margin * Self::EPSILON);
        let value = if value > CEILING {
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
        if self.is_zero() {
            Some(Rational::ZERO)
        } else if self.exponent() > MOST_BITS {
            None
        } else {
            Some((*self).max(Self::power_of_two(-MOST_BITS)).to_rational())
        }
    }

    #[inline]
    fn minus(&self, other: &Self) -> Self {
        self.difference(*other)
    }

    #[inline]
    fn down(&self, margin: f64) -> Self {
        self.difference(self.product(Self::from_double(margin * Self::EPSILON)))
    }

    #[inline]
    fn up(&self, margin: f64) -> Self {
        self.sum(self.product(Self::from_double(margin * Self::EPSILON)))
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
