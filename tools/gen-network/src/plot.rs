//! Columns of a CSV table as a picture, for results that no single sweep has made.
//!
//! Each number to draw becomes a record such as a sweep gives, with its x as a constant, and
//! [`render::picture`] draws those.

use nines_common::input::Source;
use nines_common::number::{Estimate, Rational, parse_decimal};
use nines_common::record::{Quantity, Record, nearest_cell};
use nines_common::{Result, quoted, render};
use serde_json::Value;

use crate::files::Tables;
use crate::sheet::{Column, Row, Sheet, column};

/// The heading under which the tools write their main result.
const MAIN_VALUE: &str = "value";

/// The column that says what a row is the result of.
const QUERY: Column = &["query"];

/// The headings of the columns to plot.
pub struct Headings<'a> {
    /// The column along the x axis.
    pub x: &'a str,
    /// The columns to draw, each in panels of its own.
    pub y: &'a [String],
    /// A column for each of whose values a separate line is drawn.
    pub lines: Option<&'a str>,
}

/// Plots the table that has the columns of `headings`, as SVG.
pub fn picture(tables: Tables, headings: &Headings) -> Result<String> {
    let x = column(headings.x);
    let source = tables.choose(&[&[x]], &format!("the column {}", quoted(headings.x)))?;
    let sheet = find_sheet(&source, headings)?;
    let lines = headings.lines.map(|heading| (heading, column(heading)));
    let mut records = Vec::new();
    for heading in headings.y {
        let series = Series::new(heading);
        for row in &sheet.rows {
            let Some(estimate) = series.estimate(&sheet, row)? else {
                continue;
            };
            let title = panel_title(heading, sheet.cell(row, QUERY));
            let mut record = Record::new(title, "", Quantity::Number, estimate);
            record
                .constants
                .push((headings.x.to_owned(), x_value(&sheet, row, x)?));
            if let Some((heading, column)) = lines {
                let line = sheet.cell(row, column).unwrap_or("");
                record
                    .constants
                    .push((heading.to_owned(), Value::from(line)));
            }
            records.push(record);
        }
    }
    if records.is_empty() {
        return Err(source.error("there is no row with a number to draw"));
    }
    render::picture(&records).map_err(|cause| source.error(cause))
}

/// Finds the header that has all the `headings`. The refusal names one that is missing.
fn find_sheet<'a>(source: &'a Source, headings: &Headings) -> Result<Sheet<'a>> {
    let mut needed = vec![headings.x];
    needed.extend(headings.y.iter().map(String::as_str));
    needed.extend(headings.lines);
    let columns: Vec<_> = needed.iter().map(|heading| column(heading)).collect();
    if let Some((sheet, _)) = Sheet::find_among_others(source, &columns)? {
        return Ok(sheet);
    }
    let is_present = |heading: &str| {
        let found = Sheet::find_among_others(source, &[column(heading)]);
        matches!(found, Ok(Some(_)))
    };
    let missing = needed.into_iter().find(|heading| !is_present(heading));
    Err(source.error(format_args!(
        "no header has a column {} beside the others",
        quoted(missing.unwrap_or(headings.x))
    )))
}

/// A column to draw, with the columns that may hold the ends of its error bars.
struct Series {
    value: Column,
    low: Column,
    high: Column,
}

impl Series {
    /// The column `heading`. Its bounds are under `low` and `high` for the main value, and
    /// otherwise under `HEADING_low` and `HEADING_high`.
    fn new(heading: &str) -> Self {
        let prefix = if heading == MAIN_VALUE {
            String::new()
        } else {
            format!("{heading}_")
        };
        Self {
            value: column(heading),
            low: column(&format!("{prefix}low")),
            high: column(&format!("{prefix}high")),
        }
    }

    /// The value in `row` with its bounds, if it has one. A missing bound is the value itself.
    fn estimate(&self, sheet: &Sheet, row: &Row) -> Result<Option<Estimate>> {
        let Some(value) = number(sheet, row, self.value)? else {
            return Ok(None);
        };
        let low = number(sheet, row, self.low)?.unwrap_or_else(|| value.clone());
        let high = number(sheet, row, self.high)?.unwrap_or_else(|| value.clone());
        Ok(Some(Estimate { low, high, value }))
    }
}

/// The number that `row` must have in the column `x`, as the JSON value of a record's constant.
fn x_value(sheet: &Sheet, row: &Row, x: Column) -> Result<Value> {
    sheet.required(row, x)?;
    let exact = number(sheet, row, x)?.unwrap_or_default();
    Ok(nearest_cell(&exact))
}

/// The title of the panel for a column and a query. Rows with one title share a panel.
fn panel_title(heading: &str, query: Option<&str>) -> String {
    match query {
        Some(query) if heading == MAIN_VALUE => query.to_owned(),
        Some(query) => format!("{heading}: {query}"),
        None => heading.to_owned(),
    }
}

/// The number in a cell, or `None` if the cell is empty.
fn number(sheet: &Sheet, row: &Row, column: Column) -> Result<Option<Rational>> {
    let Some(text) = sheet.decimal(row, column)? else {
        return Ok(None);
    };
    let number = parse_decimal(&text).map_err(|cause| sheet.error(row, column, cause))?;
    Ok(Some(number))
}
