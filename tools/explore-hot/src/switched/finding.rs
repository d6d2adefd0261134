//! From what exploration has found to a record.
//!
//! The parts of a job cover runs that exclude each other, so their masses add up.

use nines_common::number::{Estimate, Rational};
use nines_common::record::{Quantity, Record, Table};
use nines_common::work::{self, Stop};
use serde::{Deserialize, Serialize};

use super::BY_GUARANTEE_TABLE;
use super::explain::Reasons;
use super::losses::{self, Tally};

/// A record's text shows the scores of this many guarantees on either side of the scenario's own.
const NEIGHBOURS_SHOWN: usize = 2;

/// What one part of a job, or several together, know of a scenario. It is written to the part's
/// file, so its serialised form is fixed.
#[derive(Serialize, Deserialize)]
pub struct Finding {
    pub(super) query: String,
    /// How many messages the scenario has.
    pub(super) messages: usize,
    pub(super) guarantee: usize,
    /// How many independent groups the messages fall into.
    pub(super) groups: usize,
    /// Whether the bounds come from the analysis of pairs. Only a job that is not split can use it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) is_by_pairs: bool,
    /// The tally of each part.
    pub(super) tallies: Vec<Tally>,
    /// The share of itself by which any mass may be off.
    pub(super) rounding: f64,
    /// A failure probability that was proved before the split. The parts' goals count on it.
    pub(super) least_failure: f64,
    /// How many states were expanded.
    pub(super) states: usize,
    pub(super) stopped: Option<Stop>,
    /// Whether the goal was a fixed width, which a rare failure can lie far below.
    #[serde(rename = "is_coarse")]
    pub(super) may_hide_rare_failure: bool,
    /// The warning for an interval that says little about the failure probability for that reason.
    /// Its advice names flags, so a front end supplies it.
    #[serde(skip)]
    pub hidden_failure_warning: Option<String>,
    /// The most rows of a table of reasons.
    pub top: usize,
    /// The reasons for failure, unless some part was stopped before it had any.
    pub(super) reasons: Option<Reasons>,
    /// The table of fault sets. Only the first part looks for them.
    pub(super) fault_sets: Option<Table>,
    /// The table of the sensitivity. Only a job that is not split can have one.
    pub(super) sensitivity: Option<Table>,
}

impl Finding {
    /// Adds the table of the sensitivity, which comes last among the record's tables.
    pub fn set_sensitivity(&mut self, table: Table) {
        self.sensitivity = Some(table);
    }

    /// Adds the finding of a later part of the same job.
    pub fn join(&mut self, other: Self) {
        self.tallies.extend(other.tallies);
        self.least_failure = self.least_failure.max(other.least_failure);
        // A sum is off by as much as its worst term, and by one more addition.
        self.rounding = self.rounding.max(other.rounding) + f64::EPSILON;
        self.states += other.states;
        self.stopped = self.stopped.or(other.stopped);
        self.reasons = match (self.reasons.take(), other.reasons) {
            (Some(own), Some(more)) => Some(own.joined(more)),
            _ => None,
        };
    }

    /// Bounds the score of any guarantee. `is_whole` says whether all parts have been joined.
    pub(super) fn score(&self, guarantee: usize, is_whole: bool) -> Estimate {
        if guarantee == 0 {
            return Estimate::exactly(Rational::ONE);
        }
        let tolerated = self.messages - guarantee;
        let score = losses::score(&self.tallies, tolerated, self.rounding, is_whole);
        // What fails the scenario's own guarantee fails every higher one too.
        let proved_failure = if guarantee >= self.guarantee {
            Rational::try_from(self.least_failure).expect("masses are finite")
        } else {
            Rational::ZERO
        };
        Estimate::between(score.low, score.high.min(Rational::ONE - proved_failure))
    }

    /// The record of the score. It has tables only if `is_whole`, since ranking takes all parts.
    pub fn record(self, is_whole: bool) -> Record {
        let score = self.score(self.guarantee, is_whole);
        let failure = score.complement();
        let method = if self.is_by_pairs {
            "hot-edge exploration of fault pairs"
        } else {
            "hot-edge exploration"
        };
        let mut record = Record::new(self.query.clone(), method, Quantity::Score, score);
        record.stats = vec![
            ("states", self.states.into()),
            ("groups", self.groups.into()),
        ];
        record.stopped = self.stopped;
        if !is_whole {
            return record;
        }
        // The upper end is then more than three times the lower, so not even one digit is known.
        let is_failure_vague = failure.width() > &failure.low + &failure.low;
        if self.may_hide_rare_failure
            && self.stopped.is_none()
            && is_failure_vague
            && let Some(warning) = &self.hidden_failure_warning
        {
            work::warn(warning);
        }
        record.tables = self.into_tables();
        record
    }

    /// The tables of a whole job, in the order of [`super::TABLES`].
    fn into_tables(self) -> Vec<Table> {
        let by_guarantee = self.by_guarantee();
        let reasons = self.reasons.unwrap_or_default();
        let tables = [
            self.fault_sets,
            Some(reasons.causes(self.rounding, self.top)),
            Some(reasons.messages(self.rounding, self.top)),
            Some(by_guarantee),
            self.sensitivity,
        ];
        tables.into_iter().flatten().collect()
    }

    /// The table of the score of every guarantee, from 0 to all messages.
    fn by_guarantee(&self) -> Table {
        let title = "The score of each guarantee";
        let mut table = Table::of_probabilities(BY_GUARANTEE_TABLE, title, "guarantee");
        for guarantee in 0..=self.messages {
            table.push_probability(guarantee.into(), &self.score(guarantee, true));
        }
        let first_shown = self.guarantee.saturating_sub(NEIGHBOURS_SHOWN);
        table.show_only(first_shown..self.guarantee + NEIGHBOURS_SHOWN + 1);
        table
    }
}
