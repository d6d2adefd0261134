//! Arithmetic on the results of queries, which are known only within bounds.
//!
//! The ends are exact, so `1 − P` keeps every digit that the solver found. A Boolean is 0 or 1, and one that the
//! bounds leave open is both.

use dashu_base::Abs;

use super::{Cause, Op, Real, Reals, Type};
use crate::number::Rational;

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
    pub const UNIT: Self = Self {
        low: Real::ZERO,
        high: Real::ONE,
    };
    pub const ANYTHING: Self = Self {
        low: Real::Infinite { negative: true },
        high: Real::INFINITY,
    };

    pub fn truth(surely: bool, possibly: bool) -> Self {
        Self {
            low: i64::from(surely).into(),
            high: i64::from(possibly).into(),
        }
    }

    pub fn is_point(&self) -> bool {
        self.low == self.high
    }

    pub fn hull(self, other: Self) -> Self {
        if self.low == Real::NotANumber || other.low == Real::NotANumber {
            return Real::NotANumber.into();
        }
        Self {
            low: if other.low < self.low {
                other.low
            } else {
                self.low
            },
            high: if other.high > self.high {
                other.high
            } else {
                self.high
            },
        }
    }

    /// What two bounds on one number prove together.
    pub fn meet(self, other: Self) -> Self {
        Self {
            low: if other.low > self.low {
                other.low
            } else {
                self.low
            },
            high: if other.high < self.high {
                other.high
            } else {
                self.high
            },
        }
    }

    fn holds(&self, value: &Real) -> bool {
        self.low <= *value && *value <= self.high
    }

    /// `op` on operands of type `kind`.
    pub fn apply(&self, op: Op, other: &Self, kind: Type, reals: &Reals) -> Result<Self, Cause> {
        if self.is_point() && other.is_point() {
            if kind == Type::Real || op == Op::ToReal {
                return reals.compute(op, &self.low, &other.low).map(Self::from);
            }
            let (a, b) = (self.low.to_integer()?, other.low.to_integer()?);
            return op
                .on_integers(a, b)
                .map(|value| Real::from(value).into())
                .ok_or_else(|| op.failure(a, b).into());
        }
        let overlap = self.low <= other.high && other.low <= self.high;
        // Every other operation is monotone in each operand, so its extremes are at the corners.
        let op = match op {
            Op::Equal => return Ok(Self::truth(false, overlap)),
            Op::Differs => return Ok(Self::truth(!overlap, true)),
            Op::Modulo => {
                return Ok(Self {
                    low: Real::ZERO,
                    high: other.high.clone(),
                });
            }
            Op::Divide if other.low < Real::ZERO && other.holds(&Real::ZERO) => {
                return Ok(Self::ANYTHING);
            }
            Op::Log if other.holds(&Real::ONE) => return Ok(Self::ANYTHING),
            Op::Power
                if self.low < Real::ZERO && (self.holds(&Real::ZERO) || !other.is_point()) =>
            {
                return Ok(Self::ANYTHING);
            }
            Op::And => Op::Min,
            Op::Or => Op::Max,
            _ => op,
        };
        let corner = |a: &Real, b: &Real| reals.compute(op, a, b).map(Self::from);
        let low_side = corner(&self.low, &other.low)?.hull(corner(&self.low, &other.high)?);
        let whole = low_side
            .hull(corner(&self.high, &other.low)?)
            .hull(corner(&self.high, &other.high)?);
        Ok(if whole.low == Real::NotANumber {
            Self::ANYTHING
        } else {
            whole
        })
    }
}

impl Interval {
    pub fn width(&self) -> Real {
        if self.is_point() {
            Real::ZERO
        } else {
            self.high
                .apply(Op::Subtract, &self.low, false, &mut false)
                .unwrap_or(Real::INFINITY)
        }
    }

    /// The width as a share of the value, or for a probability of its complement if that is smaller. At most 1.
    pub fn relative_width(&self, is_probability: bool) -> f64 {
        match (&self.low, &self.high) {
            _ if self.is_point() => 0.0,
            (Real::Finite(low), Real::Finite(high)) => {
                let size = low.clone().abs().max(high.clone().abs());
                let size = if is_probability {
                    size.min(Rational::ONE - low)
                } else {
                    size
                };
                if size.is_zero() {
                    1.0
                } else {
                    ((high - low) / size).to_f64_fast().min(1.0)
                }
            }
            _ => 1.0,
        }
    }
}
