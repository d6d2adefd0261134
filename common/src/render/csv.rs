//! Records as the rows of one flat table.

use serde_json::Value;

use crate::record::{Record, Table};

/// Always present and in this order; `function` follows if a record has it, then the statistics and the constants.
const COLUMNS: [&str; 11] = [
    "query",
    "method",
    "value",
    "low",
    "high",
    "complement",
    "complement_low",
    "complement_high",
    "confidence",
    "exact",
    "stopped",
];

pub(super) fn records(records: &[Record]) -> Table {
    let mut columns = COLUMNS.to_vec();
    let has_function = records.iter().any(|record| record.function.is_some());
    columns.extend(has_function.then_some("function"));
    let first_stat = columns.len();
    for &(name, _) in records.iter().flat_map(|record| &record.stats) {
        if !columns.contains(&name) {
            columns.push(name);
        }
    }
    let mut table = Table::new("records", "", &columns);
    // A constant with the name of another column would be mistaken for it.
    let constant = |name: &String| {
        if columns.contains(&name.as_str()) {
            format!("const {name}")
        } else {
            name.clone()
        }
    };
    table.columns.extend(
        records
            .iter()
            .take(1)
            .flat_map(|record| &record.constants)
            .map(|(name, _)| constant(name)),
    );
    for record in records {
        let mut row: Vec<Value> = vec![record.query.as_str().into(), record.method.as_str().into()];
        row.extend(record.cells());
        row.extend(record.complement_cells().unwrap_or_default());
        row.push(record.confidence.into());
        row.push(record.exact.as_ref().map(ToString::to_string).into());
        row.push(record.stopped.map(|stop| stop.name()).into());
        row.extend(has_function.then(|| record.function.clone().into()));
        let stat = |name| {
            record
                .stats
                .iter()
                .find(|(known, _)| known == name)
                .map(|(_, value)| value.clone())
        };
        row.extend(
            columns[first_stat..]
                .iter()
                .map(|name| stat(name).unwrap_or_default()),
        );
        row.extend(record.constants.iter().map(|(_, value)| value.clone()));
        table.push(row);
    }
    table
}
