//! Reads what a picture shows of a result, from JSON or CSV: the failure probability of a record,
//! and its tables `causes` and `links`.
//!
//! A result does not say which file it came from. It is taken for a scenario's if that has all its
//! queries and all the parts that it names.

use std::fmt::Display;

use nines_common::input::Source;
use nines_common::number::{Estimate, Rational, parse_decimal};
use nines_common::{Error, Result, quoted};
use serde_json::Value;

use super::Refusal;
use super::graph::Graph;
use super::style::Scale;
use crate::sheet::{self, Column, Row, Sheet};

const QUERY: Column = &["query"];
const KIND: Column = &["kind"];
const NAME: Column = &["name"];
const SHARE: Column = &["share"];
const FROM: Column = &["u"];
const TO: Column = &["v"];
const OVERFLOW: Column = &["overflow"];
const OVERFLOW_HIGH: Column = &["overflow_high"];

/// The other columns of the two tables, which are no reason for a warning.
const OPTIONAL_OF_CAUSES: [Column; 2] = [&["share_low"], &["share_high"]];
const OPTIONAL_OF_LINKS: [Column; 4] = [NAME, &["overflow_low"], OVERFLOW_HIGH, &["utilisation"]];

/// Rounding can take a share a little over 1.
const MAX_SHARE: f64 = 1.001;

const EXPECTED: &str =
    "expected explore-hot's JSON, or its --table causes or --table links as JSON or CSV";

/// What a result says of one query or several.
pub struct ResultFile<'a> {
    pub(super) source: &'a Source,
    pub(super) entries: Vec<Entry>,
}

/// A record with all its tables, or one row of a table.
#[derive(Default)]
pub(super) struct Entry {
    /// The line of the file that a refusal points to.
    pub line: usize,
    pub query: String,
    /// The answer, which only a record has.
    pub answer: Option<Answer>,
    pub causes: Vec<Cause>,
    pub overflows: Vec<Overflow>,
}

/// The probabilities that a record gives.
pub(super) struct Answer {
    pub holds: Estimate,
    pub fails: Estimate,
    pub minutes_a_year: Option<Rational>,
    /// Whether the intervals come from samples, and so are not certain.
    pub is_sampled: bool,
}

/// Something that can fail, with its share of the failure probability.
pub(super) struct Cause {
    /// Whether it is a `node`, a `link`, a `group` or the `frames`.
    pub kind: String,
    pub name: String,
    pub share: f64,
}

/// One direction of a link, with its chance of overflowing.
pub(super) struct Overflow {
    pub from: String,
    pub to: String,
    pub name: Option<String>,
    pub chance: f64,
    /// The upper end of the chance's interval.
    pub at_most: f64,
}

impl<'a> ResultFile<'a> {
    /// Reads a result, and refuses it if it has a query that `graph` lacks.
    pub fn read(source: &'a Source, graph: &Graph) -> Result<Self> {
        let entries = if source.text().trim_start().starts_with('{') {
            read_json(source)?
        } else {
            read_csv(source)?
        };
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
        return Err(format!("there are no \"causes\" here; {EXPECTED}"));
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
        None => Err(format!("there is no {key:?} here; {EXPECTED}")),
    }
}

/// Reads a table in which each row has one cause or one link of one query.
fn read_csv(source: &Source) -> Result<Vec<Entry>> {
    let of_links = [QUERY, FROM, TO, OVERFLOW];
    let has_links = sheet::has_header(source, &of_links, &[]);
    let sheet = if has_links {
        Sheet::find(source, &of_links, &OPTIONAL_OF_LINKS)?
    } else {
        Sheet::find(source, &[QUERY, KIND, NAME, SHARE], &OPTIONAL_OF_CAUSES)?
    };
    let sheet = sheet.ok_or_else(|| source.error(EXPECTED))?;
    let mut entries = Vec::new();
    for row in &sheet.rows {
        let mut entry = Entry {
            line: row.line,
            query: sheet.required(row, QUERY)?.to_owned(),
            ..Entry::default()
        };
        if has_links {
            entry.overflows.push(csv_overflow(&sheet, row)?);
        } else {
            entry.causes.push(csv_cause(&sheet, row)?);
        }
        entries.push(entry);
    }
    Ok(entries)
}

fn csv_cause(sheet: &Sheet, row: &Row) -> Result<Cause> {
    Ok(Cause {
        kind: sheet.required(row, KIND)?.to_owned(),
        name: sheet.required(row, NAME)?.to_owned(),
        share: csv_share(sheet, row, SHARE)?,
    })
}

fn csv_overflow(sheet: &Sheet, row: &Row) -> Result<Overflow> {
    let upper_end = if sheet.has(OVERFLOW_HIGH) {
        OVERFLOW_HIGH
    } else {
        OVERFLOW
    };
    Ok(Overflow {
        from: sheet.required(row, FROM)?.to_owned(),
        to: sheet.required(row, TO)?.to_owned(),
        name: sheet.cell(row, NAME).map(str::to_owned),
        chance: csv_share(sheet, row, OVERFLOW)?,
        at_most: csv_share(sheet, row, upper_end)?,
    })
}

/// The number from 0 to 1 that `row` must have in this column.
fn csv_share(sheet: &Sheet, row: &Row, column: Column) -> Result<f64> {
    sheet.required(row, column)?;
    let text = sheet.probability(row, column)?.unwrap_or_default();
    parse_share(&text).map_err(|cause| sheet.error(row, column, cause))
}
