//! The table `matrices`: the segments of a walk, with a row for each entry that is not zero.
//!
//! The rational function of a whole walk has far too many terms, but those of its segments are
//! small. The table's column `part` numbers the segments.

use nines_common::model::Model;
use nines_common::number::Field;
use nines_common::record::Table;
use nines_common::study::Recorded;
use serde_json::Value;

use crate::frontier::Row;
use crate::objective::Objective;
use crate::walk::Segment;

/// Text output shows this many rows.
pub const SHOWN_ROWS: usize = 40;

/// The table with its columns, and no row yet.
pub fn empty_table() -> Table {
    Table::new(
        "matrices",
        "The local matrices; the answer sums their product's entries for \"value\"",
        &[
            "operand", "part", "power", "from", "state", "to", "function",
        ],
    )
}

/// One entry of a matrix.
pub struct Entry {
    /// The cells of its row in the table, all but the last.
    pub cells: Vec<Value>,
    /// The number whose rational function is the last cell.
    pub mass: Recorded,
}

/// Lists the entries of a walk for the query with the index `operand`. The table counts from 1.
pub fn entries(
    operand: usize,
    segments: &[Segment<Recorded>],
    objective: &Objective,
    model: &Model,
) -> Vec<Entry> {
    let mut entries = Vec::new();
    for (number, segment) in segments.iter().enumerate() {
        for (from, (state, row)) in segment.from.iter().zip(&segment.matrix.rows).enumerate() {
            let state_text = model.describe(&state.packed, None);
            for LabelledEntry { to, mass } in labelled_entries(row, objective) {
                let cells = vec![
                    (operand + 1).into(),
                    (number + 1).into(),
                    segment.power.into(),
                    (from + 1).into(),
                    state_text.clone().into(),
                    to,
                ];
                entries.push(Entry { cells, mass });
            }
        }
    }
    entries
}

/// An entry of a row, with what its column stands for.
struct LabelledEntry {
    /// The number of a row of the next segment, or the name of a total.
    to: Value,
    mass: Recorded,
}

/// The entries of a row that are not zero.
fn labelled_entries(row: &Row<Recorded>, objective: &Objective) -> Vec<LabelledEntry> {
    let mut entries = Vec::new();
    for (column, &mass) in row.onward.iter().enumerate() {
        entries.push(LabelledEntry {
            to: (column + 1).into(),
            mass,
        });
    }
    let totals = &row.totals;
    let named_totals = if !objective.is_probability() {
        [("infinite", totals.failure), ("value", totals.reward)]
    } else if objective.is_negated {
        [("complement", totals.success), ("value", totals.failure)]
    } else {
        [("value", totals.success), ("complement", totals.failure)]
    };
    for (name, mass) in named_totals {
        entries.push(LabelledEntry {
            to: name.into(),
            mass,
        });
    }
    entries.retain(|entry| !entry.mass.is_zero());
    entries
}
