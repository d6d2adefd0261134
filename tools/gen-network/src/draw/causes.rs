//! Reads the table `causes` of a result, from JSON or CSV.
//!
//! A result does not say which file it came from. It is taken for a scenario's if that has all its
//! queries and all the parts that it names.

use std::fmt::Display;

use nines_common::input::Source;
use nines_common::number::parse_decimal;
use nines_common::{Error, Result, quoted};
use serde_json::Value;

use super::Refusal;
use super::graph::Graph;
use crate::sheet::{Column, Row, Sheet};

const QUERY: Column = &["query"];
const KIND: Column = &["kind"];
const NAME: Column = &["name"];
const SHARE: Column = &["share"];
/// The columns that a picture does not need, but which are no reason for a warning.
const SHARE_BOUNDS: [Column; 2] = [&["share_low"], &["share_high"]];

/// Rounding can take a share a little over 1.
const MAX_SHARE: f64 = 1.001;

const EXPECTED: &str = "expected explore-hot's JSON, or its --table causes as JSON or CSV";

/// The causes of failure that a result lists, for one query or several.
pub struct CauseTable<'a> {
    pub(super) source: &'a Source,
    pub(super) entries: Vec<Entry>,
}

/// A record with all its causes, or a row of a table with one.
pub(super) struct Entry {
    /// The line of the file that a refusal points to.
    pub line: usize,
    pub query: String,
    pub causes: Vec<Cause>,
}

/// Something that can fail, with its share of the failure probability.
pub(super) struct Cause {
    /// Whether it is a `node`, a `link`, a `group` or the `frames`.
    pub kind: String,
    pub name: String,
    pub share: f64,
}

impl<'a> CauseTable<'a> {
    /// Reads a result, and refuses it if it has a query that `graph` lacks.
    pub fn read(source: &'a Source, graph: &Graph) -> Result<Self> {
        let entries = if source.text().trim_start().starts_with('{') {
            read_json(source)?
        } else {
            read_csv(source)?
        };
        let table = Self { source, entries };
        for entry in &table.entries {
            if !graph.queries.contains(&entry.query) {
                let difference = format!("does not ask {}", quoted(&entry.query));
                return Err(table.of_another_scenario(entry, difference));
            }
        }
        Ok(table)
    }

    /// The query to draw: that of the scenario's `property`, counted from 1, or else the first in
    /// the table.
    pub fn choose_query(
        &self,
        graph: &Graph,
        property: Option<u32>,
    ) -> std::result::Result<String, Refusal> {
        let query = match (property, self.entries.first()) {
            (Some(number), _) => {
                let count = graph.queries.len();
                let query = graph.queries.get(number as usize - 1);
                query.ok_or(Refusal::NoSuchProperty { number, count })?
            }
            (None, Some(first)) => &first.query,
            (None, None) => return Err(self.source.error("the table has no rows").into()),
        };
        if !self.entries.iter().any(|entry| entry.query == *query) {
            let cause = format!("there are no causes for {}", quoted(query));
            return Err(self.source.error(cause).into());
        }
        // The table knows a property only by its wording, so it cannot tell two such apart.
        if graph.queries.iter().filter(|&other| other == query).count() > 1 {
            let cause = format!(
                "several properties read {}; ask for one at a time",
                quoted(query)
            );
            return Err(self.source.error(cause).into());
        }
        Ok(query.clone())
    }

    /// Whether the table also has causes for a query other than this one.
    pub fn has_other_queries(&self, query: &str) -> bool {
        self.entries.iter().any(|entry| entry.query != query)
    }

    /// The refusal of an entry that does not fit the scenario. `difference` says how.
    pub(super) fn of_another_scenario(&self, entry: &Entry, difference: impl Display) -> Error {
        self.source.on_line(
            entry.line,
            format_args!("this is a result of another scenario: the one to draw {difference}"),
        )
    }
}

fn parse_share(text: &str) -> std::result::Result<f64, String> {
    let share = parse_decimal(text)?.to_f64().value();
    if !(0.0..=MAX_SHARE).contains(&share) {
        return Err(format!(
            "expected a share from 0 to 1, found {}",
            quoted(text)
        ));
    }
    Ok(share)
}

/// Reads one JSON value after another. Each is known by the line on which it ends.
fn read_json(source: &Source) -> Result<Vec<Entry>> {
    let text = source.text();
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<Value>();
    let mut entries = Vec::new();
    let mut line = 1;
    let mut bytes_read = 0;
    while let Some(value) = values.next() {
        let value = value.map_err(|error| source.error(format_args!("not valid JSON: {error}")))?;
        line += text[bytes_read..values.byte_offset()].matches('\n').count();
        bytes_read = values.byte_offset();
        entries.push(json_entry(&value, line).map_err(|cause| source.on_line(line, cause))?);
    }
    Ok(entries)
}

/// Reads a record that has a list `causes`, or a row that is itself one cause.
fn json_entry(value: &Value, line: usize) -> std::result::Result<Entry, String> {
    let rows = match value["causes"].as_array() {
        Some(rows) => rows,
        None if value.get("share").is_some() => std::slice::from_ref(value),
        None => return Err(format!("there are no \"causes\" here; {EXPECTED}")),
    };
    let query = json_string(value, "query")?;
    let mut causes = Vec::new();
    for row in rows {
        causes.push(Cause {
            kind: json_string(row, "kind")?,
            name: json_string(row, "name")?,
            // A share may be a number, or a string that holds one.
            share: parse_share(row["share"].to_string().trim_matches('"'))?,
        });
    }
    Ok(Entry {
        line,
        query,
        causes,
    })
}

/// The string that `object` must have under `key`.
fn json_string(object: &Value, key: &str) -> std::result::Result<String, String> {
    match object[key].as_str() {
        Some(text) => Ok(text.to_owned()),
        None => Err(format!("there is no {key:?} here; {EXPECTED}")),
    }
}

fn read_csv(source: &Source) -> Result<Vec<Entry>> {
    let Some(sheet) = Sheet::find(source, &[QUERY, KIND, NAME, SHARE], &SHARE_BOUNDS)? else {
        return Err(source.error(EXPECTED));
    };
    sheet
        .rows
        .iter()
        .map(|row| csv_entry(&sheet, row))
        .collect()
}

/// Reads one row, which has one cause of one query.
fn csv_entry(sheet: &Sheet, row: &Row) -> Result<Entry> {
    let share = match sheet.probability(row, SHARE)? {
        Some(text) => text,
        None => sheet.required(row, SHARE)?.to_owned(),
    };
    let share = parse_share(&share).map_err(|cause| sheet.error(row, SHARE, cause))?;
    Ok(Entry {
        line: row.line,
        query: sheet.required(row, QUERY)?.to_owned(),
        causes: vec![Cause {
            kind: sheet.required(row, KIND)?.to_owned(),
            name: sheet.required(row, NAME)?.to_owned(),
            share,
        }],
    })
}
