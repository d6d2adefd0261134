//! What a picture shows of a result: the failure probability of a record, and its tables `causes`
//! and `links`. They are read here from JSON.
//!
//! A result does not say which file it came from. It is taken for a scenario's if that has all its
//! queries and all the parts that it names.

use std::fmt::Display;

use serde_json::Value;

use super::Refusal;
use super::graph::Graph;
use super::style::Scale;
use crate::input::Source;
use crate::number::{Estimate, Rational, parse_decimal};
use crate::record::{Record, Table};
use crate::{Error, Result, quoted};

/// Rounding can take a share a little over 1.
const MAX_SHARE: f64 = 1.001;

/// What a refusal says of a file that is no result.
pub const EXPECTED_RESULT: &str =
    "expected explore-hot's JSON, or its --table causes or --table links as JSON or CSV";

/// What a result says of one query or several.
pub struct ResultFile<'a> {
    pub(super) source: &'a Source,
    pub(super) entries: Vec<Entry>,
}

/// A record with all its tables, or one row of a table.
#[derive(Default)]
pub struct Entry {
    /// The line of the file that a refusal points to.
    pub line: usize,
    pub query: String,
    /// The answer, which only a record has.
    pub answer: Option<Answer>,
    pub causes: Vec<Cause>,
    pub overflows: Vec<Overflow>,
}

/// The probabilities that a record gives.
pub struct Answer {
    pub holds: Estimate,
    pub fails: Estimate,
    pub minutes_a_year: Option<Rational>,
    /// Whether the intervals come from samples, and so are not certain.
    pub is_sampled: bool,
}

/// Something that can fail, with its share of the failure probability.
pub struct Cause {
    /// Whether it is a `node`, a `link`, a `group` or the `frames`.
    pub kind: String,
    pub name: String,
    pub share: f64,
}

/// One direction of a link, with its chance of overflowing.
pub struct Overflow {
    pub from: String,
    pub to: String,
    pub name: Option<String>,
    pub chance: f64,
    /// The upper end of the chance's interval.
    pub at_most: f64,
}

impl Entry {
    /// The causes and the overflows in a record's tables. A cause that makes failure less likely
    /// has a negative share, for which there is no colour, so it is left out.
    pub(super) fn of_record(record: &Record) -> Self {
        let rows_of = |name| record.table(name).into_iter().flat_map(Table::objects);
        Self {
            query: record.query.clone(),
            causes: rows_of("causes")
                .filter_map(|row| json_cause(&row).ok())
                .collect(),
            overflows: rows_of("links")
                .filter_map(|row| json_overflow(&row).ok())
                .collect(),
            ..Self::default()
        }
    }
}

impl<'a> ResultFile<'a> {
    /// Reads a result in JSON, and refuses it if it has a query that `graph` lacks.
    pub fn from_json(source: &'a Source, graph: &Graph) -> Result<Self> {
        Self::new(source, read_json(source)?, graph)
    }

    /// Takes the `entries` that were read from `source`, and refuses them if one has a query that
    /// `graph` lacks.
    pub fn new(source: &'a Source, entries: Vec<Entry>, graph: &Graph) -> Result<Self> {
        let result = Self { source, entries };
        for entry in &result.entries {
            if !graph.queries.contains(&entry.query) {
                let difference = format!("does not ask {}", quoted(&entry.query));
                return Err(result.of_another_scenario(entry, difference));
            }
        }
        Ok(result)
    }

    /// What the colours mean unless the user chooses. A table of links has nothing but overflows.
    pub fn usual_scale(&self) -> Scale {
        if self.entries_for(Scale::Shares).next().is_none() && !self.entries.is_empty() {
            Scale::Overflow
        } else {
            Scale::Shares
        }
    }

    /// The entries that can be drawn on this `scale`.
    fn entries_for(&self, scale: Scale) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(move |entry| match scale {
            Scale::Shares => entry.answer.is_some() || entry.overflows.is_empty(),
            Scale::Overflow => !entry.overflows.is_empty(),
        })
    }

    /// The index of the property to draw: the one that is `wanted`, or else the first that the
    /// result can show on this `scale`.
    pub fn choose_property(
        &self,
        graph: &Graph,
        wanted: Option<usize>,
        scale: Scale,
    ) -> std::result::Result<usize, Refusal> {
        let query = match (wanted, self.entries_for(scale).next()) {
            (_, None) if scale == Scale::Overflow => return Err(Refusal::NoOverflows),
            (Some(index), _) => &graph.queries[index],
            (None, Some(first)) => &first.query,
            (None, None) => return Err(self.source.error("the table has no rows").into()),
        };
        if !self.entries_for(scale).any(|entry| entry.query == *query) {
            let rows = match scale {
                Scale::Shares => "causes",
                Scale::Overflow => "chances of overflowing",
            };
            let cause = format!("there are no {rows} for {}", quoted(query));
            return Err(self.source.error(cause).into());
        }
        let mut indices = (0..graph.queries.len()).filter(|&index| graph.queries[index] == *query);
        let index = indices.next().expect("the scenario has every query");
        // A result knows a property only by its wording, so it cannot tell two such apart.
        if indices.next().is_some() {
            let cause = format!(
                "several properties read {}; ask for one at a time",
                quoted(query)
            );
            return Err(self.source.error(cause).into());
        }
        Ok(index)
    }

    /// Whether the result could also show a query other than this one on this `scale`.
    pub fn has_other_queries(&self, query: &str, scale: Scale) -> bool {
        self.entries_for(scale).any(|entry| entry.query != query)
    }

    /// The refusal of an entry that does not fit the scenario. `difference` says how.
    pub(super) fn of_another_scenario(&self, entry: &Entry, difference: impl Display) -> Error {
        self.source.on_line(
            entry.line,
            format_args!("this is a result of another scenario: the one to draw {difference}"),
        )
    }
}

/// Parses a decimal from 0 to 1. An error is the cause, without the place.
pub fn parse_share(text: &str) -> std::result::Result<f64, String> {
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

/// Reads a record, or a row that is itself one cause or one link.
fn json_entry(value: &Value, line: usize) -> std::result::Result<Entry, String> {
    let rows_of = |table: &str, column: &str| match value[table].as_array() {
        Some(rows) => Some(&rows[..]),
        None => value.get(column).map(|_| std::slice::from_ref(value)),
    };
    let causes = rows_of("causes", "share");
    let links = rows_of("links", "overflow").filter(|_| value.get("query").is_some());
    let answer = json_answer(value);
    if causes.is_none() && links.is_none() && answer.is_none() {
        return Err(format!("there are no \"causes\" here; {EXPECTED_RESULT}"));
    }
    let causes = causes.unwrap_or_default().iter().map(json_cause);
    let overflows = links.unwrap_or_default().iter().map(json_overflow);
    Ok(Entry {
        line,
        query: json_string(value, "query")?,
        answer,
        causes: causes.collect::<std::result::Result<_, _>>()?,
        overflows: overflows.collect::<std::result::Result<_, _>>()?,
    })
}

fn json_answer(record: &Value) -> Option<Answer> {
    let number = |value: &Value| parse_decimal(&number_text(value)).ok();
    let estimate = |value: &Value, interval: &Value| {
        Some(Estimate {
            value: number(value)?,
            low: number(&interval[0])?,
            high: number(&interval[1])?,
        })
    };
    Some(Answer {
        holds: estimate(&record["value"], &record["interval"])?,
        fails: estimate(&record["complement"], &record["complement_interval"])?,
        minutes_a_year: number(&record["minutes_a_year"]),
        is_sampled: record.get("confidence").is_some(),
    })
}

fn json_cause(row: &Value) -> std::result::Result<Cause, String> {
    Ok(Cause {
        kind: json_string(row, "kind")?,
        name: json_string(row, "name")?,
        share: parse_share(&number_text(&row["share"]))?,
    })
}

fn json_overflow(row: &Value) -> std::result::Result<Overflow, String> {
    let at_most = row.get("overflow_high").unwrap_or(&row["overflow"]);
    Ok(Overflow {
        from: json_string(row, "u")?,
        to: json_string(row, "v")?,
        name: row["name"].as_str().map(str::to_owned),
        chance: parse_share(&number_text(&row["overflow"]))?,
        at_most: parse_share(&number_text(at_most))?,
    })
}

/// The digits of a number, or of a string that holds one.
fn number_text(value: &Value) -> String {
    value.to_string().trim_matches('"').to_owned()
}

/// The string that `object` must have under `key`.
fn json_string(object: &Value, key: &str) -> std::result::Result<String, String> {
    match object[key].as_str() {
        Some(text) => Ok(text.to_owned()),
        None => Err(format!("there is no {key:?} here; {EXPECTED_RESULT}")),
    }
}
