//! Fault rates as doubles, for the methods that bound a probability by going through outcomes.
//!
//! Such a method skips an outcome whose probability is 0. If a tiny probability were allowed to
//! underflow, a possible outcome would be skipped and the bound would be wrong. So every possible
//! outcome gets at least [`LEAST_POSSIBLE`]. That is safe: the methods use a mass that is so small
//! only for the upper end of an interval, which may be overstated.

use std::f64::consts::{LN_2, LN_10};

use super::{Crashes, Scenario};
use crate::number::Probability;

/// The least probability that a possible outcome is given. It is a normal double, and so has all
/// its digits. Even a million times as much is below the `TINY` of `explore-hot` and of `mc-sim`,
/// under which they do not trust the digits of a mass.
const LEAST_POSSIBLE: f64 = 1e-305;
const LN_LEAST_POSSIBLE: f64 = -305.0 * LN_10;

/// A probability as a double that is 0 only if the probability is.
pub fn possible_as_f64(probability: &Probability) -> f64 {
    if probability.exact().is_zero() {
        0.0
    } else {
        probability.to_f64().max(LEAST_POSSIBLE)
    }
}

/// A rate p in the form ln(1 − p). Both the probability of a fault within several steps and its
/// complement come out of that with all their digits.
#[derive(Debug, Clone, Copy)]
pub struct LogSurvival {
    per_step: f64,
    /// The least value for any number of steps. It is −∞ only if the fault is certain.
    floor: f64,
}

impl LogSurvival {
    /// The form of a rate per step. A fault that is possible stays so, and so does being spared it.
    pub fn of(rate: &Probability) -> Self {
        let mut per_step = rate.log_survival();
        if !rate.exact().is_zero() {
            // For so small a rate, ln(1 − p) is −p.
            per_step = per_step.min(-LEAST_POSSIBLE);
        }
        let floor = if rate.exact().is_one() {
            f64::NEG_INFINITY
        } else {
            LN_LEAST_POSSIBLE
        };
        Self { per_step, floor }
    }

    /// Whether the rate is above 0.
    #[inline]
    pub fn can_fail(self) -> bool {
        self.per_step != 0.0
    }

    /// The logarithm of the probability of no fault in that many `steps`, which are at least 1.
    /// Unless the fault is certain, it is no lower than that of [`LEAST_POSSIBLE`].
    #[inline]
    pub fn over(self, steps: u32) -> f64 {
        (self.per_step * f64::from(steps)).max(self.floor)
    }
}

impl Scenario {
    /// Roughly how many faults the messages meet in one run, for choosing a method. Each message is
    /// taken to use its first choice at every switch, once.
    pub fn expected_faults(&self) -> f64 {
        let steps_at_risk = match self.faults.crashes {
            Crashes::Permanent => f64::from(self.timeout),
            Crashes::Temporary => 1.0,
        };
        let preferences = self.messages.iter().flat_map(|message| &message.prefer);
        preferences
            .filter_map(|preference| preference.links.first())
            .map(|&link| self.p_crash(link).to_f64() * steps_at_risk + self.p_omit(link).to_f64())
            .sum()
    }

    /// An upper bound, for any one run, on the sum of −ln(s) over its draws in which a link is
    /// spared a fault although the probability s of that is below one half.
    ///
    /// Rounding bounds need it. Such an s is computed as exp(ln s), which turns the relative error
    /// of the logarithm into one that is −ln(s) times as large. At realistic rates the bound is 0.
    ///
    /// A *draw* decides whether one link has a fault. It covers one step, or for a permanent crash
    /// up to `timeout` steps. All draws of a link together cover at most `timeout` steps, which
    /// gives the sum. A link that is certain to have a fault is never spared, and so adds nothing.
    pub fn unlikely_survival_hazard(&self) -> f64 {
        let timeout = f64::from(self.timeout);
        let steps_in_crash_draw = match self.faults.crashes {
            Crashes::Permanent => timeout,
            Crashes::Temporary => 1.0,
        };
        let over_whole_run = |rate: &Probability, steps_in_draw: f64| {
            let hazard = -rate.log_survival();
            let is_unlikely = hazard * steps_in_draw > LN_2 && !rate.exact().is_one();
            if is_unlikely { hazard * timeout } else { 0.0 }
        };
        let mut total = 0.0;
        for link in self.link_ids() {
            total += over_whole_run(self.p_crash(link), steps_in_crash_draw);
            total += over_whole_run(self.p_omit(link), 1.0);
        }
        total
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn log_survival(rate: &str, steps: u32) -> f64 {
        LogSurvival::of(&rate.parse().unwrap()).over(steps)
    }

    #[test]
    fn only_an_impossible_outcome_has_probability_zero() {
        assert_eq!(log_survival("0", 5), 0.0);
        assert_eq!(log_survival("1", 5).exp(), 0.0);
        assert!(log_survival("1e-400", 1) < 0.0);
        assert!(log_survival("0.5", 2200).exp() > 0.0);
    }
}
