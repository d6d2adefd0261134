//! What independent draws from 0 to 1 prove about their mean.
//!
//! Each side of the interval is the nearer of two bounds, which share its risk: Hoeffding's, which plans the runs, and
//! Maurer and Pontil's empirical Bernstein bound, which is far narrower when the draws vary little. Neither assumes
//! anything but the range.

use std::ops::AddAssign;

use libm::{log, sqrt};
use nines_common::number::{Estimate, Rational};
use serde::{Deserialize, Serialize};

use crate::binomial::{self, risk};

/// Draws are summed as multiples of 2 to the minus this, so that their order does not matter.
const BITS: u32 = 62;
const ONE: u128 = 1 << BITS;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Sums {
    pub count: u64,
    sum: u128,
    /// Each is rounded up.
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

/// Enough runs for either end to be within `epsilon` of the estimate.
pub fn samples(epsilon: f64, confidence: f64) -> u64 {
    binomial::hoeffding_samples(epsilon, (1.0 + confidence) / 2.0)
}

impl Sums {
    /// Rounding may have left `draw` a little above 1.
    #[inline]
    pub fn add(&mut self, draw: f64) {
        let units = u128::from((draw.min(1.0) * ONE as f64) as u64);
        *self += Self {
            count: 1,
            sum: units,
            squares: (units * units).div_ceil(ONE),
        };
    }

    /// Of draws that are all 0 or 1.
    pub fn ones(&self) -> u64 {
        (self.sum >> BITS) as u64
    }

    /// The runs that are not among the draws count as 0 for the lower end, and as 1 for the upper.
    pub fn estimate(&self, runs: u64, confidence: f64) -> Estimate {
        if runs == 0 {
            return Estimate::between(Rational::ZERO, Rational::ONE);
        }
        let missing = u128::from(runs - self.count) * ONE;
        let [(least, below), (most, above)] = [0, missing].map(|extra| {
            Self {
                count: runs,
                sum: self.sum + extra,
                squares: self.squares + extra,
            }
            .reach(confidence)
        });
        Estimate {
            value: (&least + &most) / Rational::from(2u8),
            low: (least - below).max(Rational::ZERO),
            high: (most + above).min(Rational::ONE),
        }
    }

    /// The mean of the draws, and how far the truth may be from it.
    fn reach(&self, confidence: f64) -> (Rational, Rational) {
        let average =
            |sum: u128| Rational::from(sum) / Rational::from(ONE * u128::from(self.count));
        let (mean, runs, risk) = (average(self.sum), self.count as f64, risk(confidence) / 2.0);
        let mut reach = sqrt(-log(risk) / (2.0 * runs));
        if self.count > 1 {
            let (spread, level) = (
                (average(self.squares) - &mean * &mean).to_f64().value(),
                log(2.0 / risk),
            );
            reach = reach.min(
                sqrt(2.0 * spread * level / (runs - 1.0)) + 7.0 * level / (3.0 * (runs - 1.0)),
            );
        }
        (mean, Rational::try_from(reach).expect("it is finite"))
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
