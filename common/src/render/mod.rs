//! Records and tables as JSON, CSV, text, plots and reports, and pictures of networks.

mod csv;
mod decision;
mod improvement;
mod json;
mod mission;
pub mod network;
pub(crate) mod plot;
pub mod report;
mod table;
mod text;
pub mod xml;

pub(crate) use json::record as json_record;
pub use plot::picture;

use serde_json::Value;

use crate::record::{Record, Table};

/// A format in which every tool can print its results.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Json,
    Csv,
    Text,
}

/// What text and reports say of how to see the rest of something that they shorten. That is done
/// with flags, so the caller words it.
pub(crate) struct Hints {
    /// How to see every row of the table that has a given name.
    pub(crate) whole_table: fn(&str) -> String,
    /// How to see every single point of failure.
    pub(crate) all_single_points: &'static str,
    /// How to see every record.
    pub(crate) all_records: &'static str,
    /// How to have more causes listed.
    pub(crate) more_causes: &'static str,
    /// How to get the causes that a method does not give.
    pub(crate) causes_elsewhere: &'static str,
}

#[cfg(test)]
impl Hints {
    const BLANK: Self = Self {
        whole_table: |_| String::new(),
        all_single_points: "",
        all_records: "",
        more_causes: "",
        causes_elsewhere: "",
    };
}

/// The records in `format`.
pub(crate) fn render(records: &[Record], format: Format, hints: &Hints) -> String {
    match format {
        Format::Json => json_lines(records),
        Format::Csv => decision::table(records, true)
            .unwrap_or_else(|| csv::records(records))
            .render(Format::Csv),
        Format::Text => text_for_people(records, hints),
    }
}

fn json_lines(records: &[Record]) -> String {
    let line = |record| format!("{}\n", json::record(record));
    records.iter().map(line).collect()
}

/// The text of every record, with blank lines between. A search among several configurations shows
/// its decision table instead, and then the records of the chosen one alone.
fn text_for_people(records: &[Record], hints: &Hints) -> String {
    let text_of = |record| text::record(record, hints);
    let mut paragraphs = Vec::new();
    match decision::table(records, false) {
        Some(decisions) if decisions.rows.len() > 1 => {
            paragraphs.push(decisions.render(Format::Text));
            let chosen = records.iter().filter(|record| record.chosen == Some(true));
            paragraphs.extend(chosen.map(text_of));
        }
        _ => paragraphs.extend(records.iter().map(text_of)),
    }
    paragraphs.join("\n")
}

/// The tables called `name` of all records as one. Each row begins with the query and the constants
/// of its record. It is `None` if no record has such a table.
pub(crate) fn joined_table(records: &[Record], name: &str) -> Option<Table> {
    let mut tables = records.iter().flat_map(|record| &record.tables);
    let first = tables.find(|table| table.name == name)?;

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
    Some(joined)
}

/// The names of the tables that the records have, in alphabetical order.
pub(crate) fn table_names(records: &[Record]) -> Vec<&'static str> {
    let tables = records.iter().flat_map(|record| &record.tables);
    let mut names: Vec<_> = tables.map(|table| table.name).collect();
    names.sort_unstable();
    names.dedup();
    names
}
