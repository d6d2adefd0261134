//! From the enumerated runs and a round of samples to an interval for the failure probability.
//!
//! The sampled part rests on the normal approximation. Importance weights can be very uneven, so
//! that is trusted only once many samples share the estimate.

use std::f64::consts::SQRT_2;

use nines_common::number::{Estimate, Rational};

use super::descent::Sums;
use super::levels::Levels;

/// The effective sample size, (Σx)² / Σx², from which the normal approximation is trusted.
const TRUSTED_SAMPLE_SIZE: f64 = 200.0;

/// A normal variable lies this many standard deviations out with less than any double's
/// probability.
const MAX_DEVIATIONS: f64 = 40.0;

/// Halving that range this often leaves less than the precision of a double.
const BISECTIONS: usize = 60;

/// An estimate with the two ends of its interval.
#[derive(Clone, Copy, Default)]
pub struct Interval {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Interval {
    /// The failure probability: that of the enumerated runs, and the sampled share of the others.
    pub fn of_failure(levels: &Levels, sums: &Sums, confidence: f64) -> Self {
        let share = failing_share(sums, confidence);
        let total = |share: f64| levels.failing + share.clamp(0.0, 1.0) * levels.deeper;
        let low = total(share.low) * (1.0 - levels.rounding);
        let high = (total(share.high) + levels.underflow) * (1.0 + levels.rounding);
        Self {
            value: total(share.value).min(1.0),
            low: low.min(1.0),
            high: high.min(1.0),
        }
    }

    /// How many times too wide the interval is, if each side may be the share `relative` of the
    /// estimate.
    pub fn excess_width(self, relative: f64) -> f64 {
        if self.value > 0.0 {
            let wider_side = (self.high - self.value).max(self.value - self.low);
            wider_side / (relative * self.value)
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

/// Whether enough samples share the estimate for the normal approximation.
pub fn is_trusted(sums: &Sums) -> bool {
    sums.values * sums.values > TRUSTED_SAMPLE_SIZE * sums.squares
}

/// The share of the sampled runs that fail, by probability. Until the samples are trusted, its
/// interval is all of 0 to 1.
fn failing_share(sums: &Sums, confidence: f64) -> Interval {
    let count = sums.samples.max(1) as f64;
    let mean = sums.values / count;
    if !is_trusted(sums) {
        return Interval {
            value: mean,
            low: 0.0,
            high: 1.0,
        };
    }
    let risk = (1.0 - confidence).max(f64::EPSILON);
    let variance = (sums.squares / count - mean * mean).max(0.0);
    let half_width = normal_quantile(risk) * (variance / (count - 1.0)).sqrt();
    // Weighted sums are skewed upwards, and failures may have been missed behind the points where
    // roulette ends most samples. A kind of sample with a probability of ln(2 / risk) / count goes
    // unseen with a probability of risk / 2, so the upper end allows for that much of the heavier
    // of those two weights.
    let typical_weight = sums.squares / sums.values;
    let unseen = typical_weight.max(sums.largest_at_roulette) * libm::log(2.0 / risk) / count;
    Interval {
        value: mean,
        low: mean - half_width,
        high: mean + half_width + unseen,
    }
}

/// The number of standard deviations beyond which a normal variable lies with the probability
/// `risk`, counting both sides. It is found by bisection, and rounded up.
fn normal_quantile(risk: f64) -> f64 {
    let mut low = 0.0;
    let mut high = MAX_DEVIATIONS;
    for _ in 0..BISECTIONS {
        let middle = (low + high) / 2.0;
        if libm::erfc(middle / SQRT_2) > risk {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn five_percent_lie_beyond_1_96_deviations() {
        assert!((normal_quantile(0.05) - 1.959964).abs() < 1e-6);
    }

    #[test]
    fn an_estimate_that_rests_on_few_samples_has_no_bounds() {
        let with_hits = |hits: u64| Sums {
            samples: 1000,
            hits,
            values: hits as f64,
            squares: hits as f64,
            ..Sums::default()
        };
        let few = failing_share(&with_hits(100), 0.99);
        assert_eq!((few.low, few.value, few.high), (0.0, 0.1, 1.0));
        let many = failing_share(&with_hits(500), 0.99);
        assert!(0.45 < many.low && many.high < 0.55);
    }
}
