//! What exploration has found out about one property, and the record that says so.
//!
//! The parts of a job cover states that exclude each other, so their findings add up.

use nines_common::number::Odds;
use nines_common::plural;
use nines_common::record::{Quantity, Record, Table};
use nines_common::work::{self, Stop};
use serde::{Deserialize, Serialize};

use super::breakdown::RowMasses;
use super::cause_shares::CauseShares;
use super::failure_sets::FailureSets;
use crate::goal;

/// The result of one or more parts of a job. Its JSON is part of the format in which parts travel.
#[derive(Serialize, Deserialize)]
pub struct Finding {
    pub(super) query: String,
    pub(super) quantity: Quantity,
    pub(super) method: String,
    pub(super) odds: Odds,
    /// The share of itself by which any mass may be off.
    pub(super) rounding: f64,
    /// The number of states explored.
    pub(super) states: usize,
    /// The number of those in which BGP does not converge.
    pub(super) unstable_states: usize,
    /// Why the goal was not met, if it was not.
    pub(super) stopped: Option<Stop>,
    /// Whether this part has answered for the whole job, so that nothing may be added to it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) covers_whole_job: bool,
    /// The most rows in the tables of failure sets and of causes.
    pub top: usize,
    #[serde(rename = "sets")]
    pub(super) failure_sets: FailureSets,
    #[serde(rename = "blames")]
    pub(super) cause_shares: CauseShares,
    /// The distribution of the delay and its percentiles. These cannot be joined, so only a job
    /// that is not split has them.
    #[serde(rename = "delays")]
    pub(super) delay_tables: Vec<Table>,
    /// For a property of the demands, what is known of each demand or link.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) rows: Option<RowMasses>,
}

impl Finding {
    /// Adds the finding of another part of the same job.
    pub fn join(&mut self, other: Self) {
        if self.covers_whole_job || other.covers_whole_job {
            return self.keep_better(other);
        }
        self.odds = self.odds + other.odds;
        // A sum of masses is off by no larger a share than the worse of them, and by one rounding.
        self.rounding = self.rounding.max(other.rounding) + f64::EPSILON;
        self.states += other.states;
        self.unstable_states += other.unstable_states;
        self.stopped = self.stopped.or(other.stopped);
        self.failure_sets.join(other.failure_sets);
        self.cause_shares.join(other.cause_shares);
        if let (Some(rows), Some(other_rows)) = (&mut self.rows, other.rows) {
            rows.join(other_rows);
        }
    }

    /// Turns the finding into a record, and warns of states in which BGP does not converge.
    /// `is_whole` says whether all parts of the job have been joined. Only then does the record get
    /// tables, since ranking the reasons takes all parts.
    pub fn record(self, is_whole: bool) -> Record {
        if self.unstable_states > 0 {
            work::warn(format_args!(
                "{}: BGP does not converge in {}, which the interval leaves open",
                self.query,
                plural(self.unstable_states, "state")
            ));
        }
        let odds = goal::completed(self.odds, self.rounding, is_whole);
        let estimate = goal::estimate(odds, self.rounding);
        let mut record = Record::new(self.query, &self.method, self.quantity, estimate);
        record.stats = vec![("states", self.states.into())];
        record.stopped = self.stopped;
        record.has_minutes_a_year = true;
        if is_whole {
            let is_about_loops = self.quantity != Quantity::Score;
            let harm = if is_about_loops { odds.negated() } else { odds };
            record.tables = vec![
                self.failure_sets.into_table(self.top, is_about_loops),
                self.cause_shares.to_table(harm, self.top, is_about_loops),
            ];
            record.tables.extend(self.delay_tables);
            let by_row = |rows: RowMasses| rows.to_table(odds, self.rounding, self.top);
            record.tables.extend(self.rows.map(by_row));
        }
        record
    }
}
