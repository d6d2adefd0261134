//! A lower and an upper bound on a number that is never negative.
//!
//! The arithmetic here does not round outwards, which would be slow. A caller does a few
//! operations, counts their roundings, and then makes the ends certain again with
//! [`Bounds::rounded`]. The rules for that count are with [`Scalar`].

use super::{Rational, Scalar};

/// An interval that holds a number. In exact arithmetic the two ends are always equal, and are
/// computed once.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bounds<S> {
    pub low: S,
    pub high: S,
}

impl<S: Scalar> Bounds<S> {
    pub const ZERO: Self = Self {
        low: S::ZERO,
        high: S::ZERO,
    };
    pub const ONE: Self = Self {
        low: S::ONE,
        high: S::ONE,
    };
    /// All that is known of an unknown probability.
    pub const UNIT: Self = Self {
        low: S::ZERO,
        high: S::ONE,
    };

    /// The interval that holds just this value.
    #[inline]
    pub fn point(value: S) -> Self {
        Self {
            low: value.clone(),
            high: value,
        }
    }

    /// Bounds on an exact number. Converting it is one rounding.
    pub fn around(value: &Rational) -> Self {
        Self::point(S::from_exact(value)).rounded(1.0)
    }

    /// Applies an operation that rises with both operands to the lower ends, and to the upper ends.
    #[inline]
    fn end_by_end(&self, other: &Self, operation: impl Fn(&S, &S) -> S) -> Self {
        let low = operation(&self.low, &other.low);
        if S::IS_EXACT {
            return Self::point(low);
        }
        let high = operation(&self.high, &other.high);
        Self { low, high }
    }

    /// Adds the ends, which is one rounding.
    #[inline]
    pub fn plus(&self, other: &Self) -> Self {
        self.end_by_end(other, S::plus)
    }

    /// Multiplies both ends by a positive factor, which is one rounding.
    #[inline]
    pub fn scaled(&self, factor: &S) -> Self {
        self.end_by_end(self, |end, _| end.times(factor))
    }

    /// Multiplies the ends, which is one rounding. Zero times an unbounded end is zero.
    #[inline]
    pub fn times(&self, other: &Self) -> Self {
        self.end_by_end(other, |a, b| {
            if a.is_zero() || b.is_zero() {
                S::ZERO
            } else {
                a.times(b)
            }
        })
    }

    /// Bounds on the larger of the two numbers if `maximise` is set, and else on the smaller.
    #[inline]
    pub fn best(self, other: Self, maximise: bool) -> Self {
        if maximise {
            Self {
                low: self.low.larger(other.low),
                high: self.high.larger(other.high),
            }
        } else {
            Self {
                low: self.low.smaller(other.low),
                high: self.high.smaller(other.high),
            }
        }
    }

    /// The smallest interval that holds both, and so any mean of the two numbers.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self {
            low: self.low.smaller(other.low),
            high: self.high.larger(other.high),
        }
    }

    /// The intersection, which is what two bounds on one number prove together.
    #[inline]
    pub fn meet(self, other: Self) -> Self {
        Self {
            low: self.low.larger(other.low),
            high: self.high.smaller(other.high),
        }
    }

    /// Widens the ends by a margin. A margin of n covers n roundings, and as a rule 2n − 2: see
    /// [`Scalar`].
    #[inline]
    pub fn rounded(self, margin: f64) -> Self {
        if S::IS_EXACT {
            return self;
        }
        Self {
            low: self.low.down(margin),
            high: self.high.up(margin),
        }
    }

    /// The same interval in the finer number type, without any rounding.
    pub fn refined(&self) -> Bounds<S::Fine> {
        Bounds {
            low: self.low.refined(),
            high: self.high.refined(),
        }
    }

    /// Bounds that hold an interval of the finer number type. Converting an end is two roundings.
    pub fn from_fine(bounds: &Bounds<S::Fine>) -> Self {
        let converted = Self {
            low: S::from_fine(&bounds.low),
            high: S::from_fine(&bounds.high),
        };
        converted.rounded(2.0)
    }

    /// The width as a share of the upper end, or 1 if that end is unbounded. It decides when to
    /// stop, and proves nothing.
    #[inline]
    pub fn relative_width(&self) -> f64 {
        if self.high <= self.low {
            0.0
        } else if self.low.is_zero() || Some(&self.high) >= S::UNBOUNDED.as_ref() {
            1.0
        } else {
            self.high.minus(&self.low).over(&self.high).to_double()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::{Precise, parse_fraction};

    fn holds<S: Scalar>(bounds: &Bounds<S>, exact: &Rational) -> bool {
        let high = bounds.high.exact_above();
        bounds.low.exact_below() <= *exact && high.is_none_or(|high| *exact <= high)
    }

    #[test]
    fn bounds_hold_numbers_of_any_size() {
        for text in ["0", "1/3", "0.1", "1e-150", "7e-400", "1e150", "3e400"] {
            let exact = parse_fraction(text).unwrap();
            let fine = Bounds::<Precise>::around(&exact);
            assert!(holds(&fine, &exact), "{text}");
            assert!(holds(&Bounds::<f64>::around(&exact), &exact), "{text}");
            assert!(holds(&Bounds::<f64>::from_fine(&fine), &exact), "{text}");
        }
    }

    #[test]
    fn a_margin_of_n_covers_2n_less_2_of_the_worst_roundings() {
        // Adding half of the last place to 1 is lost whole, every time.
        let lost = f64::EPSILON / 2.0;
        let mut sum = Bounds::<f64>::ONE;
        for _ in 0..18 {
            sum = sum.plus(&Bounds::point(lost));
        }
        let exact = Rational::ONE + Rational::from_double(18.0 * lost);
        assert!(holds(&sum.rounded(10.0), &exact));
        assert!(!holds(&sum.rounded(8.0), &exact));
    }
}
