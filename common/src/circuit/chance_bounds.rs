//! Certain bounds on a probability and on its complement, in 128-bit floats.
//!
//! The probability of a gate is a sum of products, each with at most one factor for each leaf: its
//! chance of happening, or of not happening. So it is enough to work that sum out once, from the
//! lower bounds of those factors. The upper bounds could raise each product by no more than the
//! product of the leaves' ratios of upper to lower bound, which is called the *slack*.

use super::{Chance, Diagram};
use crate::number::{Bounds, Estimate, Field, Precise, Rational, Scalar};

/// Bounds on the two *sides* of a probability: `yes` that something happens, `no` that it does not.
#[derive(Debug, Clone, Copy)]
pub struct ChanceBounds {
    pub(super) yes: Bounds<Precise>,
    pub(super) no: Bounds<Precise>,
}

impl ChanceBounds {
    pub(super) const UNKNOWN: Self = Self {
        yes: Bounds::UNIT,
        no: Bounds::UNIT,
    };
    pub(super) const NEVER: Self = Self {
        yes: Bounds::ZERO,
        no: Bounds::ONE,
    };

    /// The bounds on a probability that lies from `low` to `high`.
    pub fn between(low: &Rational, high: &Rational) -> Self {
        let around =
            |low: &Rational, high: &Rational| Bounds::around(low).hull(Bounds::around(high));
        Self {
            yes: around(low, high),
            no: around(&(Rational::ONE - high), &(Rational::ONE - low)),
        }
    }

    /// The bounds that follow from a lower bound on each side: neither is above 1 less the other.
    pub(super) fn above(least: Chance<Precise>) -> Self {
        // The subtraction errs by at most one rounding of the 1. Raising the 1 by two covers that.
        let rest = |side: Precise| Precise::ONE.up(2.0).minus(&side).smaller(Precise::ONE);
        Self {
            yes: Bounds {
                low: least.yes,
                high: rest(least.no),
            },
            no: Bounds {
                low: least.no,
                high: rest(least.yes),
            },
        }
    }

    /// The bounds on a gate, given bounds on the sums that the lower bounds of its `leaves` give.
    pub(super) fn of_gate(at_lower_bounds: Self, leaves: &[Self]) -> Self {
        let plain = Self::above(at_lower_bounds.least());
        let Some(slack) = slack(leaves) else {
            return plain;
        };
        let raised = |sum: Bounds<Precise>| Bounds {
            low: sum.low,
            high: sum.high.times(&slack).up(1.0),
        };
        plain.meet(Self {
            yes: raised(at_lower_bounds.yes),
            no: raised(at_lower_bounds.no),
        })
    }

    /// The same as [`Self::of_gate`], where only the `sum` for the gate being true is known.
    pub(super) fn of_one_side(sum: Bounds<Precise>, leaves: &[Self]) -> Self {
        let at_lower_bounds = Self {
            yes: sum,
            no: Bounds::UNIT,
        };
        Self::of_gate(at_lower_bounds, leaves).reconciled()
    }

    /// Raises each lower bound to what the upper bound on the other side leaves.
    pub(super) fn reconciled(mut self) -> Self {
        // The subtraction errs by at most one rounding of the 1. Lowering the 1 by two covers that.
        let rest = |side: Precise| Precise::ONE.down(2.0).minus(&side);
        self.yes.low = self.yes.low.larger(rest(self.no.high));
        self.no.low = self.no.low.larger(rest(self.yes.high));
        self
    }

    /// The lower bounds on both sides.
    pub(super) fn least(&self) -> Chance<Precise> {
        Chance {
            yes: self.yes.low,
            no: self.no.low,
        }
    }

    /// The lower bounds as doubles, for choices that prove nothing.
    pub(super) fn roughly(&self) -> Chance {
        Chance {
            yes: self.yes.low.to_double(),
            no: self.no.low.to_double(),
        }
    }

    pub(super) fn negated(self) -> Self {
        Self {
            yes: self.no,
            no: self.yes,
        }
    }

    /// What two bounds on one probability prove together.
    pub(super) fn meet(self, other: Self) -> Self {
        Self {
            yes: self.yes.meet(other.yes),
            no: self.no.meet(other.no),
        }
    }

    /// The bounds on `yes` in fractions. Each end is the tighter of its own and of 1 less the
    /// opposite end of `no`, so a probability near 1 keeps its digits too.
    pub fn estimate(&self) -> Estimate {
        let above = |end: Precise| end.exact_above().unwrap_or(Rational::ONE);
        let low = self.yes.low.exact_below();
        let high = above(self.yes.high);
        Estimate::between(
            low.max(Rational::ONE - above(self.no.high)),
            high.min(Rational::ONE - self.no.low.exact_below()),
        )
    }
}

/// The slack of some leaves, or `None` if a lower bound of 0 leaves it unbounded.
fn slack(leaves: &[ChanceBounds]) -> Option<Precise> {
    let ratio = |side: &Bounds<Precise>| match (side.low.is_zero(), side.high.is_zero()) {
        (_, true) => Some(Precise::ONE),
        (true, false) => None,
        (false, false) => Some(side.high.over(&side.low)),
    };
    let mut slack = Precise::ONE;
    for leaf in leaves {
        slack = slack.times(&ratio(&leaf.yes)?.larger(ratio(&leaf.no)?));
    }
    // Each leaf adds two roundings for its quotient and one for the product.
    Some(slack.up(3.0 * leaves.len() as f64))
}

impl Diagram {
    /// Bounds the chance that the gate is true, given bounds for each of its `events`.
    pub(super) fn bounds(&self, events: &[ChanceBounds]) -> ChanceBounds {
        let sums = self.chance(|event| events[event].least(), &mut Vec::new());
        // Each level adds a product and a sum.
        let around = |sum| Bounds::point(sum).rounded(2.0 * events.len() as f64);
        let at_lower_bounds = ChanceBounds {
            yes: around(sums.yes),
            no: around(sums.no),
        };
        ChanceBounds::of_gate(at_lower_bounds, events)
    }
}
