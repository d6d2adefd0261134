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

use crate::record::{Record, Table};
use crate::{Error, Result, quoted};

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
        Format::Json => records
            .iter()
            .map(|record| format!("{}\n", json::record(record)))
            .collect(),
        Format::Csv => decision::table(records, true)
            .unwrap_or_else(|| csv::records(records))
            .render(format),
        Format::Text => {
            let decisions = decision::table(records, false).filter(|table| table.rows.len() > 1);
            let shown = records
                .iter()
                .filter(|record| decisions.is_none() || record.chosen == Some(true));
            decisions
                .iter()
                .map(|table| table.render(format))
                .chain(shown.map(text::record))
                .collect::<Vec<_>>()
                .join("\n")
        }
    })
}

/// The rows of every record's table `name`, each behind its query and constants.
fn joined_table(records: &[Record], name: &str) -> Result<Table> {
    let all = || {
        records
            .iter()
            .flat_map(|record| record.tables.iter().map(move |table| (record, table)))
    };
    let named = || all().filter(|(_, table)| table.name == name);
    let Some((_, first)) = named().next() else {
        let mut names: Vec<_> = all().map(|(_, table)| table.name).collect();
        names.sort_unstable();
        names.dedup();
        return Err(no_such_table(name, &names));
    };
    let mut joined = Table::new(first.name, first.title, &["query"]);
    joined.columns.extend(
        records[0]
            .constants
            .iter()
            .map(|(name, _)| name.clone())
            .chain(first.columns.clone()),
    );
    for (record, table) in named() {
        for row in &table.rows {
            let constants = record.constants.iter().map(|(_, value)| value);
            joined.push(
                [record.query.as_str().into()]
                    .into_iter()
                    .chain(constants.chain(row).cloned()),
            );
        }
    }
    Ok(joined)
}

pub(crate) fn no_such_table(name: &str, known: &[&str]) -> Error {
    let has = if known.is_empty() {
        "none".to_owned()
    } else {
        known.join(", ")
    };
    Error::new(format!(
        "--table: the result has no table {}; it has {has}",
        quoted(name)
    ))
}
