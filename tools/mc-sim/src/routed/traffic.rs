//! What runs show of a property of the demands, besides whether it holds.
//!
//! The property's *breakdown* is its table, with a row for each demand or each direction of a link.
//! Each row counts the runs that harm it. A demand that loses only a share of its traffic counts
//! with that chance, as if one packet were followed, so every row is a plain series of trials. The
//! lost share of all volume is a mean, and is not drawn again: it varies far less than a packet's
//! fate, which saves most of the runs.

use foldhash::HashMap;
use nines_common::number::{Estimate, Rational};
use nines_common::record::{Record, Table};
use nines_common::routed::{Breakdown, Chance, Damage};
use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};

use crate::binomial::clopper_pearson;
use crate::mean::Sums;

/// The rows of a breakdown that a record's text shows.
const ROWS_IN_TEXT: usize = 10;

/// The harm in some runs.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Harm {
    /// For each row, the runs that harm it.
    runs_by_row: Vec<u64>,
    /// The share of the property that fails, summed over the runs in which that is above 0. For
    /// `Carried` it is the lost share of all volume, and otherwise it is 1.
    failing_shares: Sums,
}

impl Harm {
    pub fn new(row_count: usize) -> Self {
        Self {
            runs_by_row: vec![0; row_count],
            failing_shares: Sums::default(),
        }
    }

    /// Counts a run with this `damage`. `random` decides whether a partial loss harms its row.
    pub fn add_run(&mut self, damage: &Damage, random: &mut impl Rng) {
        if damage.odds.fails > 0.0 {
            self.failing_shares.add(damage.odds.fails);
        }
        for &row in &damage.rows {
            self.runs_by_row[row as usize] += 1;
        }
        for loss in &damage.partial_losses {
            self.runs_by_row[loss.row as usize] += u64::from(random.random::<f64>() < loss.share);
        }
    }

    pub fn join(&mut self, other: Self) {
        self.failing_shares += other.failing_shares;
        for (runs, more) in self.runs_by_row.iter_mut().zip(other.runs_by_row) {
            *runs += more;
        }
    }
}

/// What a sample has found of a property of the demands. Its serialised form is part of the format
/// `part/1`.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct TrafficCounts {
    pub(super) breakdown: Breakdown,
    pub(super) harm: Harm,
}

/// The size of a sample, and the confidence of its intervals.
#[derive(Clone, Copy)]
pub(crate) struct Runs {
    pub started: u64,
    pub decided: u64,
    pub confidence: f64,
}

impl TrafficCounts {
    /// Adds the counts of another part of the job.
    pub fn join(&mut self, other: Self) {
        self.harm.join(other.harm);
    }

    /// Adds the breakdown to the `record` of the runs' verdicts. For `Carried` it also replaces the
    /// estimate by the mean share of the volume that arrives.
    pub fn complete(&self, record: &mut Record, runs: Runs) {
        if matches!(self.breakdown, Breakdown::Carried(_)) {
            let mut lost = self.harm.failing_shares;
            // The other decided runs lose nothing, which adds nothing to the sums.
            lost.count = runs.decided;
            record.estimate = lost.estimate(runs.started, runs.confidence).complement();
        }
        record.tables.push(self.table(runs));
    }

    /// The breakdown, with each row's chance of being harmed.
    fn table(&self, runs: Runs) -> Table {
        // Many rows have the same count, and an interval takes a search.
        let mut known = HashMap::default();
        let mut chances = Vec::new();
        for &harmed in &self.harm.runs_by_row {
            chances.push(*known.entry(harmed).or_insert_with(|| runs.chance(harmed)));
        }
        self.breakdown.table(&chances, ROWS_IN_TEXT)
    }
}

impl Runs {
    /// Estimates the chance of what has happened in `harmed` runs. The high end allows for its
    /// happening in all undecided runs too.
    fn chance(self, harmed: u64) -> Chance {
        let undecided = self.started - self.decided;
        let Estimate { low, mut high, .. } = clopper_pearson(harmed, self.started, self.confidence);
        if undecided > 0 {
            high = clopper_pearson(harmed + undecided, self.started, self.confidence).high;
        }
        let double = |end: Rational| end.to_f64().value();
        Chance {
            value: harmed as f64 / self.decided.max(1) as f64,
            low: double(low),
            high: double(high),
        }
    }
}
