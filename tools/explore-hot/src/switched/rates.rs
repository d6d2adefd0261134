//! The probabilities of the draws, as doubles.
//!
//! [`LogSurvival`] rounds a probability up if it is too small for a double. It then still lies
//! below [`super::TINY`], so its outcome is always pruned, and a pruned mass may be overstated.

use nines_common::LinkId;
use nines_common::switched::{LogSurvival, Scenario};

/// The two outcomes of a draw: the nominal one, which is the likelier, and the deviation from it.
#[derive(Clone, Copy)]
pub struct Chance {
    /// Whether the fault is the likelier outcome.
    pub fault_is_nominal: bool,
    pub nominal: f64,
    pub deviation: f64,
}

impl Chance {
    /// The draw whose probability of being no fault has this logarithm.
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
    crash: LogSurvival,
    omission: LogSurvival,
}

impl LinkRates {
    pub fn new(scenario: &Scenario, link: LinkId) -> Self {
        Self {
            crash: LogSurvival::of(scenario.p_crash(link)),
            omission: LogSurvival::of(scenario.p_omit(link)),
        }
    }

    pub fn can_crash(&self) -> bool {
        self.crash.can_fail()
    }

    /// −ln of the probability that the link stays up for one step.
    #[inline]
    pub fn crash_hazard(&self) -> f64 {
        -self.crash.over(1)
    }

    /// −ln of the probability that a message gets across the link.
    #[inline]
    pub fn omission_hazard(&self) -> f64 {
        -self.omission.over(1)
    }

    /// The draw of whether the link crashes within that many `steps`.
    pub fn crash(&self, steps: u32) -> Chance {
        Chance::from_log_survival(self.crash.over(steps))
    }

    /// The draw of whether the link loses a message.
    pub fn omission(&self) -> Chance {
        Chance::from_log_survival(self.omission.over(1))
    }
}
