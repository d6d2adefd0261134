//! What independent draws from 0 to 1 prove about their mean.
//!
//! Each side of the interval is the nearer of two bounds, which share its risk: Hoeffding's, which
//! plans the runs, and Maurer and Pontil's empirical Bernstein bound, which is far narrower when
//! the draws vary little. Neither assumes anything but the range.

use std::ops::AddAssign;

use libm::{log, sqrt};
use nines_common::number::{Estimate, Rational};
use serde::{Deserialize, Serialize};

use crate::binomial::{hoeffding_distance, risk, samples_at_risk};

/// Draws are summed as multiples of 2 to the minus this, so that their order does not matter.
const BITS: u32 = 62;
const UNITS_IN_ONE: u128 = 1 << BITS;

/// Up to this many runs, the margin in [`risk`] covers the 2^-62 that a draw loses to rounding. It
/// adds 1e-6 to ln(1/risk). That adds 7e-6/(3n) to Bernstein's bound, which is above 2^-62 for
/// n ≤ 10^13, and over 1e-15 to Hoeffding's for any n ≤ 10^15.
const RUNS_WITHIN_MARGIN: u64 = 10_000_000_000_000;

/// The number of some draws, their sum and the sum of their squares, in units of 2^-62.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Sums {
    pub count: u64,
    sum: u128,
    /// Each square is rounded up, so that the variance is never understated.
    squares: u128,
}

impl AddAssign for Sums {
    fn add_assign(&mut self, other: Self) {
        *self = Self {
            count: self.count + other.count,
            sum: self.sum + other.sum,
            squares: self.squares + other.squares,
        }
    }
}

/// Enough runs for either end to be within `epsilon` of the estimate. Hoeffding's bound gets half
/// of the risk, and Bernstein's the other half.
pub fn samples(epsilon: f64, confidence: f64) -> u64 {
    samples_at_risk(epsilon, risk(confidence) / 2.0)
}

impl Sums {
    /// Adds a draw, rounded down to whole units. Earlier rounding may have left it a little above
    /// 1.
    #[inline]
    pub fn add(&mut self, draw: f64) {
        let units = u128::from((draw.min(1.0) * UNITS_IN_ONE as f64) as u64);
        *self += Self {
            count: 1,
            sum: units,
            squares: (units * units).div_ceil(UNITS_IN_ONE),
        };
    }

    /// The number of draws that were 1, where all are 0 or 1.
    pub fn ones(&self) -> u64 {
        (self.sum >> BITS) as u64
    }

    /// The mean of `runs` runs, with its interval. Those that gave no draw are undecided, and count
    /// as 0 for the lower end, and as 1 for the upper.
    pub fn estimate(&self, runs: u64, confidence: f64) -> Estimate {
        if runs == 0 {
            return Estimate::between(Rational::ZERO, Rational::ONE);
        }
        let least = self.filled_up(runs, 0);
        let most = self.filled_up(runs, UNITS_IN_ONE);
        let low = least.mean() - least.half_width(confidence);
        let mut high = most.mean() + most.half_width(confidence);
        if runs > RUNS_WITHIN_MARGIN {
            high += Rational::ONE / Rational::from(UNITS_IN_ONE);
        }
        Estimate {
            value: (least.mean() + most.mean()) / Rational::from(2u8),
            low: low.max(Rational::ZERO),
            high: high.min(Rational::ONE),
        }
    }

    /// Adds draws of `units` each until there are `runs`. That must be 0 or [`UNITS_IN_ONE`], so
    /// that a draw is its own square.
    fn filled_up(&self, runs: u64, units: u128) -> Self {
        let added = u128::from(runs - self.count) * units;
        Self {
            count: runs,
            sum: self.sum + added,
            squares: self.squares + added,
        }
    }

    fn mean(&self) -> Rational {
        self.per_draw(self.sum)
    }

    /// A total in units of 2^-62, as a plain number for each draw.
    fn per_draw(&self, units: u128) -> Rational {
        Rational::from(units) / Rational::from(UNITS_IN_ONE * u128::from(self.count))
    }

    /// How far the true mean may be from that of the draws, on one side.
    fn half_width(&self, confidence: f64) -> Rational {
        let runs = self.count as f64;
        let risk_of_each = risk(confidence) / 2.0;
        let mut distance = hoeffding_distance(runs, risk_of_each);
        if self.count > 1 {
            // Bernstein's bound is √(2VL/n) + 7L/(3(n − 1)), with L = ln(2/risk). V is the unbiased
            // variance, n/(n − 1) times the one here, which turns the first n into n − 1 too.
            let variance = self.per_draw(self.squares) - self.mean() * self.mean();
            let level = log(2.0 / risk_of_each);
            let from_variance = sqrt(2.0 * variance.to_f64().value() * level / (runs - 1.0));
            let from_range = 7.0 * level / (3.0 * (runs - 1.0));
            distance = distance.min(from_variance + from_range);
        }
        Rational::try_from(distance).expect("the risk is above 0")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ends(draws: [f64; 2], count: u64, runs: u64) -> [f64; 2] {
        let mut sums = Sums::default();
        (0..count).for_each(|run| sums.add(draws[run as usize % 2]));
        let estimate = sums.estimate(runs, 0.99);
        [estimate.low, estimate.high].map(|end| end.to_f64().value())
    }

    #[test]
    fn a_huge_sample_allows_for_the_rounding_of_its_draws() {
        let runs = RUNS_WITHIN_MARGIN + 1;
        let Estimate { value, low, high } = Sums::default()
            .filled_up(runs / 2, UNITS_IN_ONE)
            .filled_up(runs, 0)
            .estimate(runs, 0.99);
        assert!(high - &value > value - low);
    }

    #[test]
    fn the_highest_confidence_plans_the_most_runs() {
        assert!(samples(0.01, 1f64.next_down()) > samples(0.01, 0.999_999));
    }

    #[test]
    fn the_planned_runs_keep_the_worst_case_within_epsilon() {
        let runs = samples(0.01, 0.99);
        let [low, high] = ends([0.0, 1.0], runs, runs);
        assert!((0.0199..=0.02).contains(&(high - low)), "{low} {high}");
    }

    #[test]
    fn draws_that_vary_little_give_bernsteins_bound() {
        let (level, [low, high]) = (800f64.ln(), ends([0.24, 0.26], 10_000, 10_000));
        let reach = 0.01 * (2.0 * level / 9999.0).sqrt() + 7.0 * level / (3.0 * 9999.0);
        assert!(
            (0.25 - reach - low).abs() < 1e-8 && (0.25 + reach - high).abs() < 1e-8,
            "{low} {high}"
        );
    }

    #[test]
    fn missing_runs_count_against_both_ends() {
        let [low, high] = ends([0.5, 0.5], 5000, 10_000);
        assert!(
            (0.23..0.25).contains(&low) && (0.75..0.77).contains(&high),
            "{low} {high}"
        );
        assert_eq!(
            [ends([0.5; 2], 0, 0), ends([0.5; 2], 1, 1)],
            [[0.0, 1.0]; 2]
        );
    }
}
