//! The result of one query in rounded arithmetic, and the certain bounds that follow from it.
//!
//! Engines never subtract, so each operation changes its result by a factor within 1 ± u, where
//! u = `EPSILON` / 2. An engine counts *roundings*: a number with n of them is the true one times a
//! factor from (1 − u)ⁿ to (1 − u)⁻ⁿ. While n × u is small, both are within 1 ± 1.01 × n × u, and
//! [`Bounds::rounded`] widens by 2 × n × u. The rest of that covers the widening's own rounding.

use crate::model::{Interval, Real};
use crate::number::{Bounds, Field, Precise, Rational, Scalar};
use crate::record::Record;

/// The largest n × `EPSILON` for which the bound above is used. Past it, only the trivial bounds
/// are claimed.
const MAX_RELATIVE_ERROR: f64 = 0.01;

/// The value of one query in one state.
#[derive(Clone)]
pub struct QueryValue<F> {
    pub value: F,
    /// The probability of the paths that do not count towards the value. For a probability this is
    /// 1 less the value, summed on its own so that it has all its digits. For a reward it is the
    /// chance of a path that makes the reward infinite.
    pub opposite: F,
    pub is_probability: bool,
    /// How many roundings each of the two numbers may carry.
    pub roundings: f64,
}

impl<F: Field> QueryValue<F> {
    pub(super) fn is_infinite_reward(&self) -> bool {
        !self.is_probability && !self.opposite.is_zero()
    }
}

impl<F: Scalar> QueryValue<F> {
    /// Bounds that surely hold the true value.
    pub fn interval(&self) -> Interval {
        if self.is_infinite_reward() {
            // Rounding never turns zero into another number or back, so this test is exact.
            return Real::INFINITY.into();
        }
        if self.roundings * F::EPSILON > MAX_RELATIVE_ERROR {
            return trivial_bounds(self.is_probability);
        }
        if self.is_near_one() {
            self.bounds_on(&self.opposite).of_complement()
        } else {
            self.bounds_on(&self.value).into()
        }
    }

    /// Whether this is a probability whose complement is smaller, and so has the tighter bounds.
    pub(super) fn is_near_one(&self) -> bool {
        self.is_probability && self.opposite < self.value
    }

    /// Widens one of the two numbers by the roundings that it may carry.
    fn bounds_on(&self, number: &F) -> ExactBounds {
        let bounds = Bounds::point(number.clone()).rounded(self.roundings);
        ExactBounds {
            low: bounds.low.exact_below(),
            high: bounds.high.exact_above(),
        }
    }
}

impl QueryValue<Precise> {
    /// If the probability or its complement is too small for a fraction, writes its digits into the
    /// record as text. Returns whether it has done so.
    pub fn write_if_tiny(&self, record: &mut Record) -> bool {
        let (smaller, texts) = if self.is_near_one() {
            (self.opposite, &mut record.tiny.complement)
        } else {
            (self.value, &mut record.tiny.probability)
        };
        let is_tiny = self.is_probability
            && !smaller.is_zero()
            && smaller.down(self.roundings).exact_below().is_zero();
        if is_tiny && let Some(decimals) = smaller.decimals(self.roundings) {
            *texts = Some(decimals);
            return true;
        }
        false
    }
}

/// The bounds that hold of any probability, or of any reward.
fn trivial_bounds(is_probability: bool) -> Interval {
    if is_probability {
        Interval::UNIT
    } else {
        Interval {
            low: Real::ZERO,
            high: Real::INFINITY,
        }
    }
}

struct ExactBounds {
    low: Rational,
    /// This is `None` if the bound is too large to write out.
    high: Option<Rational>,
}

impl ExactBounds {
    /// Turns bounds on a probability into bounds on its complement.
    fn of_complement(self) -> Interval {
        Interval {
            low: Real::Finite(Rational::ONE - self.high.unwrap_or(Rational::ONE)),
            high: Real::Finite(Rational::ONE - self.low),
        }
    }
}

impl From<ExactBounds> for Interval {
    fn from(bounds: ExactBounds) -> Self {
        Self {
            low: Real::Finite(bounds.low),
            high: bounds.high.map_or(Real::INFINITY, Real::Finite),
        }
    }
}
