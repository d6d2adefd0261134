//! The probabilities of the draws, as doubles.
//!
//! A rate is kept as the logarithm of the probability of no fault. Both a fault's probability and
//! its complement then come out with all their digits, also for a crash within several steps.

use nines_common::LinkId;
use nines_common::number::Probability;
use nines_common::switched::Scenario;

/// The least probability that either outcome of a draw is given, if it is possible at all.
///
/// A double would turn a smaller one into 0, and exploration would take the outcome for impossible
/// and prove a wrong bound. Raising it is safe: even over a million steps it stays below
/// [`super::TINY`], so the outcome is always pruned, and a pruned mass may be overstated.
const LEAST_POSSIBLE: f64 = 1e-305;

/// The two outcomes of a draw: the nominal one, which is the likelier, and the deviation from it.
#[derive(Clone, Copy)]
pub struct Chance {
    /// Whether the fault is the likelier outcome.
    pub fault_is_nominal: bool,
    pub nominal: f64,
    pub deviation: f64,
}

impl Chance {
    fn from_log_survival(log_survival: f64) -> Self {
        let survival = log_survival.exp();
        let fault = -log_survival.exp_m1();
        Self {
            fault_is_nominal: fault > survival,
            nominal: fault.max(survival),
            deviation: fault.min(survival),
        }
    }

    /// The probability of the fault.
    pub fn fault(self) -> f64 {
        if self.fault_is_nominal {
            self.nominal
        } else {
            self.deviation
        }
    }
}

/// The fault rates of one link.
pub struct LinkRates {
    /// The logarithm of the probability that the link does not crash in one step.
    log_no_crash: f64,
    /// The logarithm of the probability that a message on it gets across.
    log_no_omission: f64,
}

impl LinkRates {
    pub fn new(scenario: &Scenario, link: LinkId) -> Self {
        Self {
            log_no_crash: clamped_log_survival(scenario.p_crash(link)),
            log_no_omission: clamped_log_survival(scenario.p_omit(link)),
        }
    }

    pub fn can_crash(&self) -> bool {
        self.log_no_crash != 0.0
    }

    /// The draw of whether the link crashes within that many `steps`.
    pub fn crash(&self, steps: u32) -> Chance {
        Chance::from_log_survival(self.log_no_crash * f64::from(steps))
    }

    /// The draw of whether the link loses a message.
    pub fn omission(&self) -> Chance {
        Chance::from_log_survival(self.log_no_omission)
    }
}

/// ln(1 − `rate`), where both the rate and its complement are at least [`LEAST_POSSIBLE`] unless
/// they are exactly 0.
fn clamped_log_survival(rate: &Probability) -> f64 {
    if rate.exact().is_zero() {
        0.0
    } else if rate.exact().is_one() {
        f64::NEG_INFINITY
    } else {
        // For so small a rate, ln(1 − rate) is −rate.
        rate.log_survival()
            .clamp(LEAST_POSSIBLE.ln(), -LEAST_POSSIBLE)
    }
}
