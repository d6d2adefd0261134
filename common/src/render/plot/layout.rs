//! The roles of a sweep's constants: the one with the most values runs along the x axis, the other swept ones tell the
//! lines apart, and the rest are a caption. Each query gets a panel.

use std::cmp::Reverse;

use foldhash::HashMap;
use serde_json::Value;

use super::axis::{Axis, Place, number_text};
use super::panel::Panel;
use crate::number::{Rational, parse_decimal};
use crate::record::Record;
use crate::{Error, Result};

/// As many as colours and dashes tell apart.
const MAX_LINES: usize = 16;

pub struct Layout<'a> {
    pub x_name: &'a str,
    pub x: Axis,
    /// What each line stands for. A single line has an empty name.
    pub lines: Vec<String>,
    /// The constants that have one value.
    pub caption: String,
    pub panels: Vec<Panel<'a>>,
}

/// A record with its place in the sweep.
pub struct Entry<'a> {
    pub record: &'a Record,
    pub line: usize,
    pub x: Place,
}

/// Refuses a sweep that cannot be drawn, given each constant's number of distinct values. Otherwise returns the
/// position of the constant on the x axis.
pub fn check_sweep(counts: &[(&str, usize)]) -> Result<usize> {
    let swept = || {
        counts
            .iter()
            .enumerate()
            .filter(|(_, (_, count))| *count > 1)
    };
    let (x, (x_name, _)) = swept().min_by_key(|(_, (_, count))| Reverse(*count)).ok_or_else(|| {
        Error::new("--plot needs a sweep; give a constant two or more values, as in --const N=1:10 or p=1e-9:*10:1e-3")
    })?;
    let others = || {
        swept()
            .filter(|&(position, _)| position != x)
            .map(|(_, constant)| constant)
    };
    let lines = others().fold(1usize, |lines, (_, count)| lines.saturating_mul(*count));
    if lines > MAX_LINES {
        let names = others()
            .map(|&(name, _)| name)
            .collect::<Vec<_>>()
            .join(" and ");
        return Err(Error::new(format!(
            "--plot: with {x_name} on the x axis, the values of {names} make {lines} lines, past the limit of {MAX_LINES}"
        )));
    }
    Ok(x)
}

impl<'a> Layout<'a> {
    pub fn new(records: &'a [Record]) -> Result<Self> {
        Self::along(records, None)
    }

    /// `x` is the position of the constant on the x axis, if that is not the one with the most values.
    pub fn along(records: &'a [Record], x: Option<usize>) -> Result<Self> {
        let constants = records.first().map_or(&[][..], |record| &record.constants);
        let columns: Vec<_> = (0..constants.len())
            .map(|column| distinct(records, |record| &record.constants[column].1))
            .collect();
        let counts: Vec<_> = constants
            .iter()
            .zip(&columns)
            .map(|((name, _), (values, _))| (name.as_str(), values.len()))
            .collect();
        let x = x.map_or_else(|| check_sweep(&counts), Ok)?;
        let (x_values, x_of) = &columns[x];
        let numbers = x_values
            .iter()
            .map(|value| number(value))
            .collect::<Result<Vec<_>>>()?;
        let axis = if x_values[0].is_boolean() {
            Axis::truth()
        } else {
            Axis::of_constant(&numbers)
        };

        let is_swept = |column: usize| counts[column].1 > 1;
        let (lines, line_of) = distinct(records, |record| {
            settings(record, |column| is_swept(column) && column != x)
        });
        if lines.len() > MAX_LINES {
            return Err(Error::new(format!(
                "there are {} lines, past the limit of {MAX_LINES}",
                lines.len()
            )));
        }
        let (queries, panel_of) = distinct(records, |record| &record.query);
        let mut entries: Vec<Vec<Entry>> = queries.iter().map(|_| Vec::new()).collect();
        let mut order: Vec<_> = (0..records.len()).collect();
        order.sort_by_key(|&index| (line_of[index], &numbers[x_of[index]]));
        for index in order {
            let x = axis.place(&numbers[x_of[index]]);
            entries[panel_of[index]].push(Entry {
                record: &records[index],
                line: line_of[index],
                x,
            });
        }
        let panels = entries
            .iter()
            .map(|entries| Panel::new(entries, axis.is_logarithmic(), &is_swept))
            .collect();
        let caption = settings(&records[0], |column| !is_swept(column));
        Ok(Self {
            x_name: counts[x].0,
            x: axis,
            lines,
            caption,
            panels,
        })
    }
}

/// The distinct keys in the order in which they appear, and each record's position among them.
fn distinct<'a, K: Clone + Eq + std::hash::Hash>(
    records: &'a [Record],
    key: impl Fn(&'a Record) -> K,
) -> (Vec<K>, Vec<usize>) {
    let (mut keys, mut positions) = (Vec::new(), HashMap::default());
    let position = |record| {
        *positions.entry(key(record)).or_insert_with_key(|key| {
            keys.push(key.clone());
            keys.len() - 1
        })
    };
    let of_records = records.iter().map(position).collect();
    (keys, of_records)
}

pub fn number(value: &Value) -> Result<Rational> {
    match value {
        Value::Bool(holds) => Ok(Rational::from(u8::from(*holds))),
        Value::String(text) => parse_decimal(text),
        _ => parse_decimal(&value.to_string()),
    }
    .map_err(|cause| Error::new(cause).within("--plot"))
}

/// `N = 3, p = 0.5` for the constants at the positions that are `wanted`.
pub fn settings(record: &Record, wanted: impl Fn(usize) -> bool) -> String {
    let setting = |(name, value): &(String, Value)| match (value, number(value)) {
        (Value::String(text), _) => format!("{name} = {text}"),
        (Value::Number(_), Ok(number)) => format!("{name} = {}", number_text(&number)),
        _ => format!("{name} = {value}"),
    };
    let chosen = record
        .constants
        .iter()
        .enumerate()
        .filter(|&(column, _)| wanted(column));
    chosen
        .map(|(_, constant)| setting(constant))
        .collect::<Vec<_>>()
        .join(", ")
}
