//! How a record stands against what is required of it.

use super::{Quantity, Record};
use crate::number::{Probability, Rational};

/// The outcome of comparing an interval with a requirement. A later one is worse.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verdict {
    Met,
    /// The interval lies on both sides of the requirement.
    Undecided,
    NotMet,
}

impl Record {
    /// Whether the record reaches the `required` probability. A yes reaches any, and a no none. It
    /// is `None` for other numbers, and for a point that a search has not chosen.
    ///
    /// This is decided on the unrounded interval, so that twenty nines can be required.
    pub(crate) fn reaches(&self, required: &Probability) -> Option<Verdict> {
        let least = match self.quantity {
            _ if self.chosen == Some(false) => return None,
            Quantity::Count | Quantity::Number | Quantity::Function => return None,
            Quantity::Truth => &Rational::ONE,
            Quantity::Score | Quantity::Probability => required.exact(),
        };
        Some(if self.estimate.low >= *least {
            Verdict::Met
        } else if self.estimate.high >= *least {
            Verdict::Undecided
        } else {
            Verdict::NotMet
        })
    }

    /// Whether the record is within its limit on failures an hour. It is `None` without a limit.
    pub(crate) fn limit_verdict(&self) -> Option<Verdict> {
        self.limit()?;
        Some(match self.meets() {
            Some(true) => Verdict::Met,
            Some(false) => Verdict::NotMet,
            None => Verdict::Undecided,
        })
    }
}
