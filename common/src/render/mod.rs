//! Records and tables as JSON, CSV, text and plots.

mod csv;
mod decision;
mod json;
mod mission;
pub(crate) mod plot;
mod table;
mod text;

pub(crate) use json::record as json_record;
pub use plot::picture;

use serde_json::Value;

use crate::record::{Record, Table};
use crate::{Error, Result, quoted};

/// A format in which every tool can print its results.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Json,
    Csv,
    Text,
}

/// The records in `format`, or only their tables called `table`.
pub(crate) fn render(records: &[Record], format: Format, table: Option<&str>) -> Result<String> {
    if let Some(name) = table {
        return Ok(joined_table(records, name)?.render(format));
    }
    Ok(match format {
        Format::Json => json_lines(records),
        Format::Csv => decision::table(records, true)
            .unwrap_or_else(|| csv::records(records))
            .render(Format::Csv),
        Format::Text => text_for_people(records),
    })
}

fn json_lines(records: &[Record]) -> String {
    let line = |record| format!("{}\n", json::record(record));
    records.iter().map(line).collect()
}

/// The text of every record, with blank lines between. A search among several configurations shows
/// its decision table instead, and then the records of the chosen one alone.
fn text_for_people(records: &[Record]) -> String {
    let mut paragraphs = Vec::new();
    match decision::table(records, false) {
        Some(decisions) if decisions.rows.len() > 1 => {
            paragraphs.push(decisions.render(Format::Text));
            let chosen = records.iter().filter(|record| record.chosen == Some(true));
            paragraphs.extend(chosen.map(text::record));
        }
        _ => paragraphs.extend(records.iter().map(text::record)),
    }
    paragraphs.join("\n")
}

/// The tables called `name` of all records as one. Each row begins with the query and the constants
/// of its record.
fn joined_table(records: &[Record], name: &str) -> Result<Table> {
    let all_tables = || records.iter().flat_map(|record| &record.tables);
    let Some(first) = all_tables().find(|table| table.name == name) else {
        let mut known: Vec<_> = all_tables().map(|table| table.name).collect();
        known.sort_unstable();
        known.dedup();
        return Err(no_such_table(name, &known));
    };

    let mut joined = Table::new(first.name, first.title, &["query"]);
    for (constant, _) in &records[0].constants {
        joined.columns.push(constant.clone());
    }
    joined.columns.extend_from_slice(&first.columns);

    for record in records {
        let mut key: Vec<Value> = vec![record.query.as_str().into()];
        key.extend(record.constants.iter().map(|(_, value)| value.clone()));
        for table in record.tables.iter().filter(|table| table.name == name) {
            for row in &table.rows {
                joined.push(key.iter().chain(row).cloned());
            }
        }
    }
    Ok(joined)
}

/// The refusal of a table that is not among the `known` ones.
pub(crate) fn no_such_table(name: &str, known: &[&str]) -> Error {
    let known = if known.is_empty() {
        "none".to_owned()
    } else {
        known.join(", ")
    };
    Error::new(format!(
        "--table: the result has no table {}; it has {known}",
        quoted(name)
    ))
}
