//! The figure before an improvement, as fields, cells and lines of text.

use serde_json::{Value, json};

use super::text::{Lines, estimate_text, is_informative};
use crate::record::{Improvement, Quantity, Record, estimate_cells};

/// The columns that CSV has if some record is of an improved scenario.
pub(super) const COLUMNS: [&str; 4] = [
    "before_complement",
    "before_complement_low",
    "before_complement_high",
    "optimal",
];

/// The fields that a record has in JSON if it is of an improved scenario.
pub(super) fn fields(record: &Record) -> Vec<(&'static str, Value)> {
    let Some(Improvement { before, is_optimal }) = &record.improvement else {
        return Vec::new();
    };
    let [value, low, high] = estimate_cells(before);
    let [complement, complement_low, complement_high] = estimate_cells(&before.complement());
    let before = json!({
        "value": value,
        "interval": [low, high],
        "complement": complement,
        "complement_interval": [complement_low, complement_high],
    });
    let mut fields = vec![("before", before)];
    if let Some(is_optimal) = *is_optimal {
        fields.push(("optimal", is_optimal.into()));
    }
    fields
}

/// A record's cells under [`COLUMNS`].
pub(super) fn cells(record: &Record) -> Vec<Value> {
    let Some(Improvement { before, is_optimal }) = &record.improvement else {
        return vec![Value::Null; COLUMNS.len()];
    };
    let mut cells = estimate_cells(&before.complement()).to_vec();
    cells.push((*is_optimal).into());
    cells
}

/// Adds the figure before, and whether the scenario is the best there is, if it is an improved one.
pub(super) fn write(record: &Record, lines: &mut Lines) {
    let Some(Improvement { before, is_optimal }) = &record.improvement else {
        return;
    };
    let (label, figure) = match record.quantity {
        Quantity::Score => ("failure", before.complement()),
        _ => ("probability", before.clone()),
    };
    let figure = estimate_text(&figure, 0, is_informative(&figure, record));
    lines.add("before", format_args!("{label} {figure}"));
    match is_optimal {
        Some(true) => lines.add("optimal", "yes: no allowed changes do better"),
        Some(false) => lines.add("optimal", "not proved: this is the best that was found"),
        None => {}
    }
}
