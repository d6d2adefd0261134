//! Records as the rows of one flat table.

use serde_json::Value;

use super::{improvement, mission};
use crate::record::{Record, Table};

/// The columns that are always there. Those of a function, a mission or an improvement follow if
/// some record has one, then the statistics, the minutes a year, and the constants.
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

/// A table with a row for each record. A cell is empty where its record lacks the field.
pub(super) fn records(records: &[Record]) -> Table {
    let has_function = records.iter().any(|record| record.function.is_some());
    let has_mission = records.iter().any(|record| record.mission.is_some());
    let mut columns = COLUMNS.to_vec();
    if has_function {
        columns.push("function");
    }
    if has_mission {
        columns.extend(mission::COLUMNS);
    }
    let has_improvement = records.iter().any(|record| record.improvement.is_some());
    if has_improvement {
        columns.extend(improvement::COLUMNS);
    }
    let first_stat = columns.len();
    for &(name, _) in records.iter().flat_map(|record| &record.stats) {
        if !columns.contains(&name) {
            columns.push(name);
        }
    }

    let after_stats = columns.len();
    let has_minutes = records.iter().any(|record| record.has_minutes_a_year);
    if has_minutes {
        columns.push("minutes_a_year");
    }

    let mut table = Table::new("records", "", &columns);
    for (name, _) in records.iter().take(1).flat_map(|first| &first.constants) {
        // A constant with the name of another column would be mistaken for it.
        if columns.contains(&name.as_str()) {
            table.columns.push(format!("const {name}"));
        } else {
            table.columns.push(name.clone());
        }
    }

    for record in records {
        let mut row = usual_cells(record);
        if has_function {
            row.push(record.function.clone().into());
        }
        if has_mission {
            row.extend(mission::cells(record));
        }
        if has_improvement {
            row.extend(improvement::cells(record));
        }
        for column in &columns[first_stat..after_stats] {
            let stat = record.stats.iter().find(|(name, _)| name == column);
            row.push(stat.map_or(Value::Null, |(_, value)| value.clone()));
        }
        if has_minutes {
            row.push(record.minutes_cell().into());
        }
        row.extend(record.constants.iter().map(|(_, value)| value.clone()));
        table.push(row);
    }
    table
}

/// A record's cells under [`COLUMNS`].
fn usual_cells(record: &Record) -> Vec<Value> {
    let mut cells: Vec<Value> = vec![record.query.as_str().into(), record.method.as_str().into()];
    cells.extend(record.cells().into_row());
    cells.extend(record.complement_cells().unwrap_or_default().into_row());
    cells.push(record.confidence.into());
    cells.push(record.exact.as_ref().map(ToString::to_string).into());
    cells.push(record.stopped.map(|stop| stop.name()).into());
    cells
}
