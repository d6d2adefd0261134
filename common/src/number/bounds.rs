//! A lower and an upper bound on a number that is never negative.

use super::{Rational, Scalar};

/// The arithmetic rounds to nearest, and [`Self::rounded`] then makes the ends certain again. In exact arithmetic
/// the two ends are always equal, and are computed once.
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

    #[inline]
    pub fn point(value: S) -> Self {
        Self {
            low: value.clone(),
            high: value,
        }
    }

    pub fn around(value: &Rational) -> Self {
        Self::point(S::from_exact(value)).rounded(1.0)
    }

    #[inline]
    fn with(&self, other: &Self, operation: impl Fn(&S, &S) -> S) -> Self {
        let low = operation(&self.low, &other.low);
        if S::is_exact() {
            Self::point(low)
        } else {
            Self {
                low,
                high: operation(&self.high, &other.high),
            }
        }
    }

    #[inline]
    pub fn plus(&self, other: &Self) -> Self {
        self.with(other, S::plus)
    }

    #[inline]
    pub fn scaled(&self, factor: &S) -> Self {
        self.with(self, |end, _| end.times(factor))
    }

    /// Zero times no bound at all is zero.
    #[inline]
    pub fn times(&self, other: &Self) -> Self {
        self.with(other, |a, b| {
            if a.is_zero() || b.is_zero() {
                S::ZERO
            } else {
                a.times(b)
            }
        })
    }

    /// Bounds on the larger of the two numbers, or on the smaller.
    #[inline]
    pub fn best(self, other: Self, maximise: bool) -> Self {
        match maximise {
            true => Self {
                low: self.low.larger(other.low),
                high: self.high.larger(other.high),
            },
            false => Self {
                low: self.low.smaller(other.low),
                high: self.high.smaller(other.high),
            },
        }
    }

    /// Bounds on any mean of the two numbers.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self {
            low: self.low.smaller(other.low),
            high: self.high.larger(other.high),
        }
    }

    /// What two bounds on one number prove together.
    #[inline]
    pub fn meet(self, other: Self) -> Self {
        Self {
            low: self.low.larger(other.low),
            high: self.high.smaller(other.high),
        }
    }

    /// Widened to cover the rounding of this many operations.
    #[inline]
    pub fn rounded(self, operations: f64) -> Self {
        if S::is_exact() {
            self
        } else {
            Self {
                low: self.low.down(operations),
                high: self.high.up(operations),
            }
        }
    }

    pub fn refined(&self) -> Bounds<S::Fine> {
        Bounds {
            low: self.low.refined(),
            high: self.high.refined(),
        }
    }

    pub fn from_fine(bounds: &Bounds<S::Fine>) -> Self {
        Self {
            low: S::from_fine(&bounds.low),
            high: S::from_fine(&bounds.high),
        }
        .rounded(2.0)
    }

    /// The width as a share of the upper end.
    #[inline]
    pub fn relative_width(&self) -> f64 {
        match () {
            _ if self.high <= self.low => 0.0,
            _ if self.low.is_zero() || Some(&self.high) >= S::UNBOUNDED.as_ref() => 1.0,
            _ => self.high.minus(&self.low).over(&self.high).to_double(),
        }
    }
}
