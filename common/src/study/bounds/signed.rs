//! Floats of 128 bits with a sign, and intervals of them that are rounded outwards.

use std::cmp::Ordering;

use crate::model::{Interval, Real};
use crate::number::{Field, Precise, Rational, Scalar};

/// The finite ends of an interval lie between 2 to this power and its reciprocal, or are zero.
const MAX_EXPONENT: i64 = 1 << 40;
const LARGEST: Precise = Precise::power_of_two(MAX_EXPONENT);
const SMALLEST: Precise = Precise::power_of_two(-MAX_EXPONENT);

/// Stands for infinity. Its product with [`SMALLEST`] is still above [`LARGEST`].
const INFINITE: Precise = Precise::power_of_two(4 * MAX_EXPONENT);

/// A margin for [`Scalar::up`] and [`Scalar::down`] that covers two roundings.
const MARGIN: f64 = 2.0;

/// A float with a sign. Zero is never negative.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Signed {
    pub(super) magnitude: Precise,
    is_negative: bool,
}

impl From<Precise> for Signed {
    fn from(magnitude: Precise) -> Self {
        Self::new(magnitude, false)
    }
}

impl Ord for Signed {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.is_negative, other.is_negative) {
            (false, false) => self.magnitude.cmp(&other.magnitude),
            (true, true) => other.magnitude.cmp(&self.magnitude),
            (true, false) => Ordering::Less,
            (false, true) => Ordering::Greater,
        }
    }
}

impl PartialOrd for Signed {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Signed {
    pub(super) const ZERO: Self = Self::positive(Precise::ZERO);
    pub(super) const ONE: Self = Self::positive(Precise::ONE);
    const INFINITY: Self = Self::positive(INFINITE);

    const fn positive(magnitude: Precise) -> Self {
        Self {
            magnitude,
            is_negative: false,
        }
    }

    #[inline]
    fn new(magnitude: Precise, is_negative: bool) -> Self {
        Self {
            magnitude,
            is_negative: is_negative && !magnitude.is_zero(),
        }
    }

    /// Converts a fraction, with one rounding.
    pub(super) fn near(value: &Rational) -> Self {
        Self::new(Precise::from_exact(value), *value < Rational::ZERO)
    }

    #[inline]
    pub(super) fn is_zero(self) -> bool {
        self.magnitude.is_zero()
    }

    #[inline]
    pub(super) fn is_negative(self) -> bool {
        self.is_negative
    }

    #[inline]
    pub(super) fn negated(self) -> Self {
        Self::new(self.magnitude, !self.is_negative)
    }

    /// The sum, which is off by one rounding of the two magnitudes together.
    #[inline]
    pub(super) fn plus(self, other: Self) -> Self {
        if self.is_negative == other.is_negative {
            Self::new(self.magnitude.plus(&other.magnitude), self.is_negative)
        } else if self.magnitude >= other.magnitude {
            Self::new(self.magnitude.minus(&other.magnitude), self.is_negative)
        } else {
            Self::new(other.magnitude.minus(&self.magnitude), other.is_negative)
        }
    }

    /// The product, with one rounding.
    #[inline]
    pub(super) fn times(self, other: Self) -> Self {
        let is_negative = self.is_negative != other.is_negative;
        Self::new(self.magnitude.times(&other.magnitude), is_negative)
    }

    /// The reciprocal of a number that is not zero, with one rounding.
    pub(super) fn reciprocal(self) -> Self {
        Self::new(self.magnitude.reciprocal(), self.is_negative)
    }

    /// An upper bound on a number that this one approximates with up to two roundings.
    fn raised(self) -> Self {
        let magnitude = match self.magnitude {
            _ if self.is_zero() => return self,
            tiny if self.is_negative && tiny <= SMALLEST => Precise::ZERO,
            any if self.is_negative => any.down(MARGIN).min(LARGEST),
            huge if huge >= LARGEST => INFINITE,
            any => any.up(MARGIN).max(SMALLEST),
        };
        Self::new(magnitude, self.is_negative)
    }

    /// A lower bound on a number that this one approximates with up to two roundings.
    fn lowered(self) -> Self {
        self.negated().raised().negated()
    }

    /// An upper bound on the sum. It is exact if a term is zero, or if the terms cancel.
    pub(super) fn sum_above(self, other: Self) -> Self {
        let sum = self.plus(other);
        if self.is_zero() || other.is_zero() || self == other.negated() {
            return sum;
        }
        if self.is_negative == other.is_negative {
            return sum.raised();
        }
        // The error of a difference is a share of the larger term, and not of the result.
        let larger = self.magnitude.max(other.magnitude);
        let error = larger.times(&Precise::from_double(MARGIN * Precise::EPSILON));
        sum.plus(error.into()).raised()
    }

    /// This number as a real, or a larger one if it is too long a fraction. From [`LARGEST`] on it
    /// is infinite, as any number of that size is in a model.
    pub(super) fn real_above(self) -> Real {
        if self.magnitude >= LARGEST {
            Real::Infinite {
                negative: self.is_negative,
            }
        } else if self.is_negative {
            Real::Finite(-self.magnitude.exact_below())
        } else {
            let above = self.magnitude.exact_above();
            above.map_or(Real::INFINITY, Real::Finite)
        }
    }

    /// The counterpart of [`Self::real_above`].
    fn real_below(self) -> Real {
        match self.negated().real_above() {
            Real::Finite(value) => Real::Finite(-value),
            _ => Real::Infinite {
                negative: self.is_negative,
            },
        }
    }
}

/// The reals from `low` to `high`. Either end may be infinite.
#[derive(Clone, Copy)]
pub(super) struct FloatInterval {
    pub(super) low: Signed,
    pub(super) high: Signed,
}

impl FloatInterval {
    pub(super) const ANYTHING: Self = Self {
        low: Signed {
            magnitude: INFINITE,
            is_negative: true,
        },
        high: Signed::INFINITY,
    };
    pub(super) const NON_NEGATIVE: Self = Self {
        low: Signed::ZERO,
        high: Signed::INFINITY,
    };
    pub(super) const UNIT: Self = Self {
        low: Signed::ZERO,
        high: Signed::ONE,
    };
    /// Holds nothing but what counts as infinite.
    pub(super) const INFINITY: Self = Self {
        low: Signed::positive(LARGEST),
        high: Signed::INFINITY,
    };

    pub(super) fn point(value: Signed) -> Self {
        Self {
            low: value,
            high: value,
        }
    }

    /// Bounds a real. Those on 0 and 1 are exact, so that 1 − p is not negative up to p = 1.
    pub(super) fn around(value: &Real) -> Self {
        match value {
            Real::Finite(value) if value.is_one() => Self::point(Signed::ONE),
            Real::Finite(value) => Self::point(Signed::near(value)).rounded(),
            Real::Infinite { negative: false } => Self::INFINITY,
            Real::Infinite { negative: true } => Self::INFINITY.negated(),
            Real::NotANumber => Self::ANYTHING,
        }
    }

    /// Bounds all reals between two.
    pub(super) fn between(low: &Real, high: &Real) -> Self {
        Self::around(low).hull(Self::around(high))
    }

    /// The same interval with exact ends, or a wider one.
    pub(super) fn to_interval(self) -> Interval {
        Interval {
            low: self.low.real_below(),
            high: self.high.real_above(),
        }
    }

    /// Widens each end by two roundings.
    fn rounded(self) -> Self {
        Self {
            low: self.low.lowered(),
            high: self.high.raised(),
        }
    }

    pub(super) fn is_bounded(self) -> bool {
        self.low.magnitude.max(self.high.magnitude) < LARGEST
    }

    pub(super) fn contains_zero(self) -> bool {
        self.low <= Signed::ZERO && Signed::ZERO <= self.high
    }

    /// An upper bound on the distance between the ends.
    pub(super) fn width(self) -> Precise {
        self.high.sum_above(self.low.negated()).magnitude
    }

    pub(super) fn negated(self) -> Self {
        Self {
            low: self.high.negated(),
            high: self.low.negated(),
        }
    }

    pub(super) fn hull(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    /// The part of this interval that lies in `other`, or the nearest end of `other` if none does.
    pub(super) fn within(self, other: Self) -> Self {
        Self {
            low: self.low.max(other.low).min(other.high),
            high: self.high.min(other.high).max(other.low),
        }
    }

    /// Bounds the smaller of two numbers.
    pub(super) fn smaller(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.min(other.high),
        }
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            low: self.low.negated().sum_above(other.low.negated()).negated(),
            high: self.high.sum_above(other.high),
        }
    }

    /// Bounds a product, which is greatest and least at two of the four pairs of ends.
    pub(super) fn times(self, other: Self) -> Self {
        let of_lows = Self::point(self.low.times(other.low));
        let mut product = of_lows.hull(Self::point(self.high.times(other.high)));
        if self.low.is_negative || other.low.is_negative {
            product = product.hull(Self::point(self.low.times(other.high)));
            product = product.hull(Self::point(self.high.times(other.low)));
        }
        product.rounded()
    }

    /// Bounds a reciprocal. That of 0 is infinite and positive, as it is in a model.
    pub(super) fn reciprocal(self) -> Self {
        if self.low.is_negative && !self.high.is_negative {
            return Self::ANYTHING;
        }
        let invert = |end: Signed| {
            if end.is_zero() {
                Signed::INFINITY
            } else {
                end.reciprocal()
            }
        };
        let inverted = Self {
            low: invert(self.high),
            high: invert(self.low),
        };
        inverted.rounded()
    }
}
