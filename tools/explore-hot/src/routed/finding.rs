//! From what exploration has found to a record. Parts cover states that exclude each other, so their masses add up.

use nines_common::number::Odds;
use nines_common::plural;
use nines_common::record::{Quantity, Record, Table};
use nines_common::work::{self, Stop};
use serde::{Deserialize, Serialize};

use super::explain::{Blames, FailureSets};
use crate::goal;

#[derive(Serialize, Deserialize)]
pub struct Finding {
    pub(super) query: String,
    pub(super) quantity: Quantity,
    pub(super) method: String,
    pub(super) odds: Odds,
    /// The share of itself by which any mass may be off.
    pub(super) rounding: f64,
    pub(super) states: usize,
    pub(super) unstable_states: usize,
    pub(super) stopped: Option<Stop>,
    pub top: usize,
    pub(super) sets: FailureSets,
    pub(super) blames: Blames,
    /// Only of a single run.
    pub(super) delays: Vec<Table>,
}

impl Finding {
    pub fn join(&mut self, other: Self) {
        (self.odds, self.rounding) = (
            self.odds + other.odds,
            self.rounding.max(other.rounding) + f64::EPSILON,
        );
        self.states += other.states;
        self.unstable_states += other.unstable_states;
        self.stopped = self.stopped.or(other.stopped);
        self.sets.join(other.sets);
        self.blames.join(other.blames);
    }

    /// Reasons are ranked, which takes all parts.
    pub fn record(self, is_whole: bool) -> Record {
        if self.unstable_states > 0 {
            let (query, states) = (&self.query, plural(self.unstable_states, "state"));
            work::warn(format_args!(
                "{query}: BGP does not converge in {states}, which the interval leaves open"
            ));
        }
        let odds = goal::completed(self.odds, self.rounding, is_whole);
        let mut record = Record::new(
            self.query,
            &self.method,
            self.quantity,
            goal::estimate(odds, self.rounding),
        );
        (record.stats, record.stopped) = (vec![("states", self.states.into())], self.stopped);
        if is_whole {
            let is_loop = self.quantity != Quantity::Score;
            let harm = if is_loop {
                Odds {
                    holds: odds.fails,
                    fails: odds.holds,
                    ..odds
                }
            } else {
                odds
            };
            record.tables = vec![
                self.sets.table(self.top, is_loop),
                self.blames.table(harm, self.top, is_loop),
            ];
            record.tables.extend(self.delays);
        }
        record
    }
}
