//! Intervals for the failure probability, from what is known of some runs and sampled of the
//! others.

use nines_common::number::{Estimate, Rational};

/// Below this a product of doubles may have lost digits.
pub const TINY: f64 = 1e-290;

/// What enumerated runs have shown.
#[derive(Clone, Copy, Default)]
pub struct Known {
    /// The probability of those that fail.
    pub failing: f64,
    /// An upper bound on the probability of the runs that are too unlikely to be counted or
    /// sampled.
    pub open: f64,
    /// The share of themselves by which `failing` and the probability of the sampled runs may be
    /// off.
    pub rounding: f64,
}

impl Known {
    /// The whole failure probability, given the probability `mass` of the runs that are sampled and
    /// the `share` of that mass which fails.
    pub fn with_share(self, mass: f64, share: Interval) -> Interval {
        let total = |share: f64| self.failing + share.clamp(0.0, 1.0) * mass;
        let low = total(share.low) * (1.0 - self.rounding);
        let high = (total(share.high) + self.open) * (1.0 + self.rounding);
        Interval {
            value: total(share.value).min(1.0),
            low: low.min(1.0),
            high: high.min(1.0),
        }
    }
}

/// An estimate with the two ends of its interval.
#[derive(Clone, Copy, Default)]
pub struct Interval {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Interval {
    /// A probability of which nothing is known.
    pub const UNKNOWN: Self = Self {
        value: 0.0,
        low: 0.0,
        high: 1.0,
    };

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.low <= other.high && other.low <= self.high
    }

    /// How many times too wide the interval is, if each side may be the share `relative` of the
    /// estimate. At most 1 is narrow enough. An estimate of 0 is infinitely too wide, unless it is
    /// certain.
    pub fn excess_width(self, relative: f64) -> f64 {
        if self.value > 0.0 {
            let wider_side = (self.high - self.value).max(self.value - self.low);
            wider_side / (relative * self.value)
        } else if self.high == 0.0 {
            0.0
        } else {
            f64::INFINITY
        }
    }

    pub fn to_estimate(self) -> Estimate {
        let exact = |end: f64| Rational::try_from(end).expect("it is finite");
        Estimate {
            value: exact(self.value),
            low: exact(self.low),
            high: exact(self.high),
        }
    }
}
