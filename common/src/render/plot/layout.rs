//! The roles of a sweep's constants. The one with the most values runs along the x axis, the other
//! swept ones tell the lines apart, and the rest are a caption. Each query gets a panel.

use std::cmp::Reverse;
use std::hash::Hash;

use foldhash::HashMap;
use serde_json::Value;

use super::axis::{Axis, Place};
use super::panel::Panel;
use super::ticks::number_text;
use crate::number::{Rational, parse_decimal};
use crate::record::Record;
use crate::sort;
use crate::{Error, Result};

/// The most lines that can be told apart: eight colours, each solid and dashed.
pub(crate) const MAX_LINES: usize = 16;

/// All that a picture shows, before it has any coordinates.
pub(super) struct Layout<'a> {
    pub(super) x_title: &'a str,
    pub(super) x_axis: Axis,
    /// The settings that each line stands for. A single line has an empty name.
    pub(super) line_names: Vec<String>,
    /// The settings of the constants that have one value.
    pub(super) caption: String,
    pub(super) panels: Vec<Panel<'a>>,
}

/// A record with its line, and its place on the x axis.
pub(super) struct PlacedRecord<'a> {
    pub(super) record: &'a Record,
    pub(super) line: usize,
    pub(super) x: Place,
}

/// Why a sweep cannot be drawn.
#[derive(Debug)]
pub(crate) enum Undrawable {
    /// No constant has two values.
    NoSweep,
    /// The constants that are not on the x axis make more than [`MAX_LINES`] lines.
    TooManyLines {
        x_constant: String,
        line_constants: Vec<String>,
        lines: usize,
    },
    /// Something in the records themselves is amiss, as this message says.
    BadRecords(Error),
}

/// Refuses a sweep that cannot be drawn, given each constant's name and number of distinct values.
/// Otherwise returns the position of the constant for the x axis.
pub(crate) fn check_sweep(counts: &[(&str, usize)]) -> std::result::Result<usize, Undrawable> {
    // Of several constants with the most values, this picks the first.
    let longest = counts
        .iter()
        .enumerate()
        .min_by_key(|(_, (_, count))| Reverse(*count));
    let Some((x_constant, (x_name, 2..))) = longest else {
        return Err(Undrawable::NoSweep);
    };
    let mut lines: usize = 1;
    let mut line_constants = Vec::new();
    for (position, &(name, count)) in counts.iter().enumerate() {
        if position != x_constant && count > 1 {
            lines = lines.saturating_mul(count);
            line_constants.push(name.to_owned());
        }
    }
    if lines > MAX_LINES {
        return Err(Undrawable::TooManyLines {
            x_constant: (*x_name).to_owned(),
            line_constants,
            lines,
        });
    }
    Ok(x_constant)
}

impl<'a> Layout<'a> {
    /// Lays out the records of a sweep, with the constant that has the most values on the x axis.
    pub(super) fn new(records: &'a [Record]) -> std::result::Result<Self, Undrawable> {
        let x_constant = check_sweep(&value_counts(records))?;
        Self::with_x_constant(records, x_constant).map_err(Undrawable::BadRecords)
    }

    /// Lays out records with the constant at this position on the x axis. There must be a record.
    /// It fails if a value of that constant is no number, or if there are more than [`MAX_LINES`]
    /// lines.
    pub(super) fn with_x_constant(records: &'a [Record], x_constant: usize) -> Result<Self> {
        let counts = value_counts(records);
        let is_swept: Vec<_> = counts.iter().map(|&(_, count)| count > 1).collect();

        let x_values = values_of_constant(records, x_constant);
        let x_numbers = x_values.keys.iter().map(|value| constant_as_number(value));
        let x_numbers = x_numbers.collect::<Result<Vec<_>>>()?;
        let x_of = |index: usize| &x_numbers[x_values.group_of[index]];
        let x_axis = if x_values.keys[0].is_boolean() {
            Axis::truth()
        } else {
            Axis::of_constant(&x_numbers)
        };

        let names_line = |constant: usize| is_swept[constant] && constant != x_constant;
        let lines = Groups::new(records, &|record| settings_text(record, &names_line));
        if lines.keys.len() > MAX_LINES {
            return Err(Error::new(format!(
                "there are {} lines, past the limit of {MAX_LINES}",
                lines.keys.len()
            )));
        }

        let queries = Groups::new(records, &|record| record.query.clone());
        let mut records_by_query: Vec<_> = queries.keys.iter().map(|_| Vec::new()).collect();
        let mut drawing_order: Vec<_> = (0..records.len()).collect();
        sort::by_key(&mut drawing_order, |&index| {
            (lines.group_of[index], x_of(index))
        });
        for index in drawing_order {
            records_by_query[queries.group_of[index]].push(PlacedRecord {
                record: &records[index],
                line: lines.group_of[index],
                x: x_axis.place(x_of(index)),
            });
        }
        let panels = records_by_query
            .iter()
            .map(|placed| Panel::new(placed, x_axis.is_logarithmic(), &is_swept))
            .collect();

        let (x_title, _) = counts[x_constant];
        Ok(Self {
            x_title,
            x_axis,
            line_names: lines.keys,
            caption: settings_text(&records[0], &|constant| !is_swept[constant]),
            panels,
        })
    }
}

/// Records grouped by some key.
struct Groups<K> {
    /// The distinct keys, in the order in which they first appear.
    keys: Vec<K>,
    /// For each record, the position of its key.
    group_of: Vec<usize>,
}

impl<K: Clone + Eq + Hash> Groups<K> {
    /// Puts the records with equal keys into one group.
    fn new<'a>(records: &'a [Record], key_of: &dyn Fn(&'a Record) -> K) -> Self {
        let mut keys = Vec::new();
        let mut group_of = Vec::with_capacity(records.len());
        let mut positions = HashMap::default();
        for record in records {
            let key = key_of(record);
            let group = *positions.entry(key.clone()).or_insert(keys.len());
            if group == keys.len() {
                keys.push(key);
            }
            group_of.push(group);
        }
        Self { keys, group_of }
    }
}

/// Groups the records by their value of the constant at this position.
fn values_of_constant(records: &[Record], constant: usize) -> Groups<&Value> {
    Groups::new(records, &|record| {
        let (_, value) = &record.constants[constant];
        value
    })
}

/// The name of each constant, and how many distinct values it has in the records.
fn value_counts(records: &[Record]) -> Vec<(&str, usize)> {
    let mut counts = Vec::new();
    if let Some(first) = records.first() {
        for (constant, (name, _)) in first.constants.iter().enumerate() {
            let values = values_of_constant(records, constant);
            counts.push((name.as_str(), values.keys.len()));
        }
    }
    counts
}

/// Reads a constant's value from a record. A Boolean is 0 or 1, and a number beyond the range of
/// doubles is a string there.
pub(super) fn constant_as_number(value: &Value) -> Result<Rational> {
    let number = match value {
        Value::Bool(holds) => Ok(Rational::from(u8::from(*holds))),
        Value::String(text) => parse_decimal(text),
        _ => parse_decimal(&value.to_string()),
    };
    number.map_err(Error::new)
}

/// Writes settings such as `N = 3, p = 0.5`, for each constant whose position passes `is_wanted`.
pub(crate) fn settings_text(record: &Record, is_wanted: &dyn Fn(usize) -> bool) -> String {
    let mut settings = Vec::new();
    for (constant, (name, value)) in record.constants.iter().enumerate() {
        if !is_wanted(constant) {
            continue;
        }
        let text = match (value, constant_as_number(value)) {
            (Value::String(text), _) => text.clone(),
            (Value::Number(_), Ok(number)) => number_text(&number),
            _ => value.to_string(),
        };
        settings.push(format!("{name} = {text}"));
    }
    settings.join(", ")
}
