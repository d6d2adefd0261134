//! The records of a search as a decision table: a row for each configuration, and a column for each
//! query.
//!
//! A search gives its records configuration by configuration, each with the same queries in the
//! same order.

use serde_json::Value;

use crate::record::{Record, Table};

/// The decision table, or `None` unless the records come from a search. If `with_complements`, each
/// probability is followed by one minus it.
pub(super) fn table(records: &[Record], with_complements: bool) -> Option<Table> {
    let is_search = records.first()?.chosen.is_some();
    if !is_search {
        return None;
    }
    let queries = queries_per_configuration(records)?;
    let mut table = Table::new("decisions", "", &[]);
    table.columns = columns(&records[..queries], with_complements);
    for configuration in records.chunks(queries) {
        table.push(row(configuration, with_complements));
    }
    Some(table)
}

/// The number of records of each configuration, or `None` if the records form no grid.
fn queries_per_configuration(records: &[Record]) -> Option<usize> {
    let like_the_first = records
        .iter()
        .take_while(|record| record.constants == records[0].constants)
        .count();
    // Those are usually one configuration, but several if a list of values repeats its first. So
    // take the shortest period with which the queries repeat.
    (1..=like_the_first).find(|&period| queries_repeat_every(period, records))
}

/// Whether the records fall into groups of `period` that all have the same queries.
fn queries_repeat_every(period: usize, records: &[Record]) -> bool {
    let mut pairs = records.iter().zip(&records[period..]);
    records.len().is_multiple_of(period)
        && pairs.all(|(earlier, later)| earlier.query == later.query)
}

/// The names of the columns, from the records of any one configuration.
fn columns(configuration: &[Record], with_complements: bool) -> Vec<String> {
    let constants = &configuration[0].constants;
    let mut columns: Vec<_> = constants.iter().map(|(name, _)| name.clone()).collect();
    for record in configuration.iter().filter(|record| needs_column(record)) {
        let heading = heading(&record.query);
        columns.push(heading.to_owned());
        if with_complements && record.is_probability() {
            columns.push(format!("1 - {heading}"));
        }
    }
    columns.push("chosen".to_owned());
    columns.push("global".to_owned());
    columns
}

/// The cells of one configuration, under [`columns`].
fn row(configuration: &[Record], with_complements: bool) -> Vec<Value> {
    let first = &configuration[0];
    let constants = first.constants.iter();
    let mut row: Vec<_> = constants.map(|(_, value)| value.clone()).collect();
    for record in configuration.iter().filter(|record| needs_column(record)) {
        row.push(record.cells().value);
        if with_complements && let Some(complement) = record.complement_cells() {
            row.push(complement.value);
        }
    }
    let is_global = configuration.iter().find_map(|record| record.global);
    row.push(first.chosen.into());
    row.push(is_global.into());
    row
}

/// Whether a query gets a column of its own. A constant that is itself the objective has one
/// already.
fn needs_column(record: &Record) -> bool {
    let mut constants = record.constants.iter();
    constants.all(|(name, _)| *name != record.query)
}

/// The name of a query of the form `"name": formula`, and the whole text of any other.
fn heading(query: &str) -> &str {
    if let Some(rest) = query.strip_prefix('"')
        && let Some((name, after_name)) = rest.split_once('"')
        && after_name.starts_with(':')
    {
        return name;
    }
    query
}
