//! What a record adds where its score is that of a mission: the figure per hour, and the verdict.

use serde::{Deserialize, Serialize};

use super::Record;
use crate::number::{Estimate, Rational};

/// The time for which a requirement must hold, and what is known of its failures.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Mission {
    pub hours: Rational,
    /// The failure probability that is allowed an hour.
    pub(crate) limit: Option<Rational>,
    /// This is `None` if the method does not look for cut sets, or was stopped before it knew.
    pub smallest_cuts: Option<SmallestCuts>,
    /// Sentences for people on why it fails. Only text shows them.
    #[serde(skip)]
    pub remarks: Vec<String>,
}

/// The smallest sets of parts whose failure breaks a requirement.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct SmallestCuts {
    /// The fewest parts whose failure breaks the requirement, or `None` if no parts do.
    pub size: Option<usize>,
    /// The names of the parts whose failure does so alone, the likeliest first.
    pub single_points: Vec<String>,
}

impl Mission {
    pub fn new(hours: Rational, limit: Option<Rational>) -> Self {
        Self {
            hours,
            limit,
            smallest_cuts: None,
            remarks: Vec::new(),
        }
    }

    /// The failure probability that the limit allows over the whole mission, if there is a limit.
    pub fn allowed_failure(&self) -> Option<Rational> {
        Some(self.limit.as_ref()? * &self.hours)
    }

    /// Whether a failure probability is within the limit. It is `None` without a limit, and while
    /// the interval lies on both sides of it.
    pub fn is_met_by(&self, failure: &Estimate) -> Option<bool> {
        let allowed = self.allowed_failure()?;
        if failure.high <= allowed {
            Some(true)
        } else if failure.low > allowed {
            Some(false)
        } else {
            None
        }
    }
}

impl Record {
    /// The failure probability divided by the hours of the mission. It is `None` without a mission,
    /// and for one of no length.
    pub(crate) fn per_hour(&self) -> Option<Estimate> {
        let hours = &self.mission.as_ref()?.hours;
        let failure = self.estimate.complement();
        (!hours.is_zero()).then(|| Estimate {
            value: failure.value / hours,
            low: failure.low / hours,
            high: failure.high / hours,
        })
    }

    /// The failure probability that is allowed an hour, if there is a limit.
    pub(crate) fn limit(&self) -> Option<&Rational> {
        self.mission.as_ref()?.limit.as_ref()
    }

    /// Whether the limit is met, if there is one and the interval decides it.
    pub(crate) fn meets(&self) -> Option<bool> {
        self.mission
            .as_ref()?
            .is_met_by(&self.estimate.complement())
    }
}
