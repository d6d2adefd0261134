//! The chance of each demand being lost, or of each link overflowing, from one exploration.

use nines_common::number::{Odds, with_digits};
use nines_common::record::Table;
use nines_common::routed::{Breakdown, Chance};
use serde::{Deserialize, Serialize};

use crate::goal::TABLE_DIGITS;

/// What one or more parts of a job know of the rows of a property's breakdown.
#[derive(Serialize, Deserialize)]
pub(super) struct RowMasses {
    pub breakdown: Breakdown,
    /// For each row, the mass that is known to harm it.
    pub harm: Vec<f64>,
    /// The mass in which the property holds by the risks of cases that have not been explored.
    pub spared: f64,
}

impl RowMasses {
    /// Adds the masses of another part of the job.
    pub fn join(&mut self, other: Self) {
        self.spared += other.spared;
        for (own, more) in self.harm.iter_mut().zip(other.harm) {
            *own += more;
        }
    }

    /// Makes the table, given the `odds` of the whole job and the `rounding` of its masses.
    ///
    /// Most of the open mass is harmless to any one row, so the middle of an interval would
    /// overstate it. A row's value is therefore its mean over the mass that is not open.
    pub fn to_table(&self, odds: Odds, rounding: f64, rows_in_text: usize) -> Table {
        // A bound on the lost share of all volume says next to nothing of a single demand. The
        // other two properties fail whenever a row is harmed, so what spares them spares the row.
        let open = match self.breakdown {
            Breakdown::Carried(_) => odds.open + self.spared,
            Breakdown::Delivered(_) | Breakdown::Capacity(_) => odds.open,
        };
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
