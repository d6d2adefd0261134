//! The chance of each demand being lost, or of each link overflowing, from one exploration.
//!
//! The *breakdown* of a property of the demands is its table, whose *rows* are the demands or the
//! directions of links.

use nines_common::number::{Odds, with_digits};
use nines_common::record::Table;
use nines_common::routed::{Breakdown, Chance, Property, Scenario, TrafficQuestion};
use serde::{Deserialize, Serialize};

use super::search::Search;
use super::{Finding, Options};
use crate::goal::TABLE_DIGITS;

/// Where the answer is ready before its rows, exploration goes on for them until the states times
/// the links are this many. The brief effort takes a moment, and the thorough one a few seconds.
const BRIEF_EFFORT: usize = 1_000_000;
const THOROUGH_EFFORT: usize = 50_000_000;

/// Besides its links, a state takes about as long as this many further links would.
const LINKS_OF_OVERHEAD: usize = 20;

/// Returns the number of states that the rows of a property are worth, whatever its answer needs.
pub(super) fn states_for_rows(
    scenario: &Scenario,
    property: &Property,
    options: &Options,
) -> usize {
    let effort = match property.traffic_question() {
        None => 0,
        Some(_) if !options.wants_rows => 0,
        Some(TrafficQuestion::Carried) if !options.wants_demands => BRIEF_EFFORT,
        Some(_) => THOROUGH_EFFORT,
    };
    effort / (scenario.link_count() + LINKS_OF_OVERHEAD)
}

/// What one or more parts of a job know of the rows of a property's breakdown.
#[derive(Serialize, Deserialize)]
pub(super) struct RowMasses {
    breakdown: Breakdown,
    /// For each row, the mass that is known to harm it.
    harm: Vec<f64>,
    /// The mass that is settled for the property, and still open for its rows.
    also_open: f64,
}

impl Finding {
    /// Gives an answer that was found by another method the rows of the `explored` one. What
    /// exploration has left open stays open for the rows, however narrow this answer is.
    pub(super) fn with_rows_of(mut self, explored: Self) -> Self {
        if let Some(mut rows) = explored.rows {
            rows.also_open += explored.odds.open;
            self.rounding = self.rounding.max(explored.rounding);
            self.rows = Some(rows);
        }
        self
    }
}

impl RowMasses {
    /// Takes the rows from a search that has ended.
    pub fn new(scenario: &Scenario, question: TrafficQuestion, search: &Search) -> Self {
        // A bound on the lost share of all volume says next to nothing of a single demand. The
        // other two properties fail whenever a row is harmed, so what spares them spares the row.
        let is_carried = question == TrafficQuestion::Carried;
        Self {
            breakdown: Breakdown::new(scenario, question),
            harm: search.harm_by_row(),
            also_open: if is_carried { search.spared() } else { 0.0 },
        }
    }

    /// Adds the masses of another part of the job.
    pub fn join(&mut self, other: Self) {
        self.also_open += other.also_open;
        for (own, more) in self.harm.iter_mut().zip(other.harm) {
            *own += more;
        }
    }

    /// Makes the table, given the `odds` of the whole job and the `rounding` of its masses.
    ///
    /// Most of the open mass is harmless to any one row, so the middle of an interval would
    /// overstate it. A row's value is therefore its mean over the mass that is not open.
    pub fn to_table(&self, odds: Odds, rounding: f64, rows_in_text: usize) -> Table {
        let open = odds.open + self.also_open;
        // The printed digits of an end may lie half a unit in the last place from its double.
        let rounding = rounding + f64::EPSILON;
        let chance = |&harm: &f64| {
            let low = harm * (1.0 - rounding);
            let high = ((harm + open) * (1.0 + rounding)).min(1.0);
            let mean = if open < 1.0 {
                harm / (1.0 - open)
            } else {
                harm
            };
            Chance {
                value: with_digits(mean, TABLE_DIGITS).min(high).max(low),
                low,
                high,
            }
        };
        let chances: Vec<_> = self.harm.iter().map(chance).collect();
        self.breakdown.table(&chances, rows_in_text)
    }
}
