//! From what exploration has found to a record. Parts cover runs that exclude each other, so their masses add up.

use nines_common::number::{Estimate, Rational};
use nines_common::record::{Quantity, Record, Table};
use nines_common::work::{self, Stop};
use serde::{Deserialize, Serialize};

use super::TABLES;
use super::explain::Reasons;
use super::losses::{self, Tally};

#[derive(Serialize, Deserialize)]
pub struct Finding {
    pub(super) query: String,
    pub(super) messages: usize,
    pub(super) guarantee: usize,
    pub(super) groups: usize,
    /// One for each part.
    pub(super) tallies: Vec<Tally>,
    /// The share of itself by which any mass may be off.
    pub(super) rounding: f64,
    /// A failure probability that was proved before the split. The parts' goals count on it.
    pub(super) least_failure: f64,
    pub(super) states: usize,
    pub(super) stopped: Option<Stop>,
    /// Whether the goal was a width, which a rare failure may hide in.
    pub(super) is_coarse: bool,
    pub top: usize,
    pub(super) reasons: Option<Reasons>,
    /// Only of the first part.
    pub(super) fault_sets: Option<Table>,
    /// Only of a single run.
    pub(super) sensitivity: Option<Table>,
}

impl Finding {
    pub fn join(&mut self, other: Self) {
        self.tallies.extend(other.tallies);
        self.least_failure = self.least_failure.max(other.least_failure);
        self.rounding = self.rounding.max(other.rounding) + f64::EPSILON;
        (self.states, self.stopped) = (self.states + other.states, self.stopped.or(other.stopped));
        self.reasons = self
            .reasons
            .take()
            .zip(other.reasons)
            .map(|(own, more)| own.joined(more));
    }

    fn score(&self, guarantee: usize, is_whole: bool) -> Estimate {
        if guarantee == 0 {
            return Estimate::exactly(Rational::ONE);
        }
        let Estimate { low, high, .. } = losses::score(
            &self.tallies,
            self.messages - guarantee,
            self.rounding,
            is_whole,
        );
        let failure = if guarantee >= self.guarantee {
            self.least_failure
        } else {
            0.0
        };
        Estimate::between(
            low,
            high.min(Rational::ONE - Rational::try_from(failure).expect("masses are finite")),
        )
    }

    /// Reasons are ranked, which takes all parts.
    pub fn record(self, is_whole: bool) -> Record {
        let score = self.score(self.guarantee, is_whole);
        let failure = score.complement();
        let mut record = Record::new(
            self.query.clone(),
            "hot-edge exploration",
            Quantity::Score,
            score,
        );
        record.stats = vec![
            ("states", self.states.into()),
            ("groups", self.groups.into()),
        ];
        record.stopped = self.stopped;
        if !is_whole {
            return record;
        }
        if self.is_coarse && self.stopped.is_none() && failure.width() > &failure.low + &failure.low
        {
            work::warn(
                "the failure probability is too small for --precision to show; --relative 0.01 finds it and its causes",
            );
        }
        let mut by_guarantee =
            Table::of_probabilities(TABLES[3], "The score of each guarantee", "guarantee");
        (0..=self.messages).for_each(|guarantee| {
            by_guarantee.push_probability(guarantee.into(), &self.score(guarantee, true))
        });
        by_guarantee.show_only(self.guarantee.saturating_sub(2)..self.guarantee + 3);
        let reasons = self.reasons.unwrap_or_default();
        record.tables.extend(self.fault_sets);
        record.tables.extend([
            reasons.causes(self.rounding, self.top),
            reasons.messages(self.rounding, self.top),
            by_guarantee,
        ]);
        record.tables.extend(self.sensitivity);
        record
    }
}
