//! A table as JSON objects, CSV or aligned text.

use serde_json::Value;

use super::Format;
use crate::number::{Rational, Rounding, log10, parse_decimal, rounded_text};
use crate::record::Table;

/// Columns of text are padded to at most this width, so that one long cell does not widen all rows.
const MAX_PADDED_WIDTH: usize = 60;

/// The least significant digits of a double in text.
const LEAST_DIGITS: usize = 6;

/// The digits that a number just below 1 shows after its leading nines.
pub(super) const DIGITS_AFTER_NINES: usize = 3;

impl Table {
    /// The whole table: as JSON Lines with an object for each row, as CSV, or as aligned text.
    pub fn render(&self, format: Format) -> String {
        match format {
            Format::Json => self.objects().map(|row| format!("{row}\n")).collect(),
            Format::Csv => self.csv(),
            Format::Text => self.aligned(&self.rows, ""),
        }
    }

    /// Each row as a JSON object whose keys are the columns.
    pub(super) fn objects(&self) -> impl Iterator<Item = Value> {
        self.rows.iter().map(|row| {
            let keys = self.columns.iter().cloned();
            keys.zip(row.iter().cloned()).collect()
        })
    }

    /// The table as CSV with a header, in which no text can pass for a formula.
    fn csv(&self) -> String {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let mut write_row = |cells: Vec<String>| {
            writer
                .write_record(cells.into_iter().map(disarm_formula))
                .expect("all rows have one length, and writing to memory cannot fail");
        };
        write_row(self.columns.clone());
        for row in &self.rows {
            write_row(row.iter().map(plain_text).collect());
        }
        let bytes = writer.into_inner().expect("writing to memory cannot fail");
        String::from_utf8(bytes).expect("cells are text")
    }

    /// The names of the columns and some `rows` as aligned text, with `indent` before each line.
    pub(super) fn aligned(&self, rows: &[Vec<Value>], indent: &str) -> String {
        let header: Vec<String> = self.columns.iter().map(|name| printable(name)).collect();
        let mut lines = vec![header];
        for row in rows {
            let cells = row.iter().zip(&self.columns);
            lines.push(
                cells
                    .map(|(cell, column)| text_cell(cell, column))
                    .collect(),
            );
        }

        let mut widths = vec![0; self.columns.len()];
        for line in &lines {
            for (width, cell) in widths.iter_mut().zip(line) {
                *width = cell.chars().count().clamp(*width, MAX_PADDED_WIDTH);
            }
        }

        let mut text = String::new();
        for line in &lines {
            let mut padded = String::new();
            for (cell, &width) in line.iter().zip(&widths) {
                padded += &format!("{cell:width$}  ");
            }
            text += &format!("{indent}{}\n", padded.trim_end());
        }
        text
    }
}

/// A cell without JSON's quotes and brackets.
fn plain_text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain_text).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

/// Puts an apostrophe in front of text that a spreadsheet would run as a formula.
fn disarm_formula(text: String) -> String {
    let starts_like_formula = text.starts_with(['=', '+', '-', '@', '\t', '\r']);
    if starts_like_formula && !is_negative_number(&text) {
        format!("'{text}")
    } else {
        text
    }
}

/// Whether a text is a negative decimal or fraction, such as `-1e-400` or `-7/4`.
fn is_negative_number(text: &str) -> bool {
    let Some(magnitude) = text.strip_prefix('-') else {
        return false;
    };
    // The only further minus that a number can have is that of its exponent.
    let rest = magnitude.replacen("e-", "", 1);
    magnitude.starts_with(|c: char| c.is_ascii_digit())
        && rest
            .chars()
            .all(|c| c.is_ascii_digit() || ".e/".contains(c))
}

/// A cell as people read it.
pub(super) fn text_cell(value: &Value, column: &str) -> String {
    if value.as_array().is_some_and(Vec::is_empty) {
        return "nothing".to_owned();
    }
    if value.is_f64()
        && let Ok(number) = parse_decimal(&value.to_string())
    {
        let digits = LEAST_DIGITS.max(leading_nines(&number) + DIGITS_AFTER_NINES);
        return rounded_text(&number, digits, rounding_in(column));
    }
    printable(&plain_text(value))
}

/// The ends of intervals are rounded outwards. Their columns are known by the last word of the
/// name.
fn rounding_in(column: &str) -> Rounding {
    match column.rsplit('_').next() {
        Some("low") => Rounding::Down,
        Some("high") => Rounding::Up,
        _ => Rounding::Nearest,
    }
}

/// The nines after the point of a number just below 1, and 0 for any other number.
pub(super) fn leading_nines(number: &Rational) -> usize {
    let distance = Rational::ONE - number;
    if distance <= Rational::ZERO {
        return 0;
    }
    (-log10(&distance)).max(0.0) as usize
}

/// Escapes control characters, which keeps a user's text from driving the terminal.
pub(super) fn printable(text: &str) -> String {
    let mut shown = String::new();
    for character in text.chars() {
        if character.is_control() {
            shown.extend(character.escape_debug());
        } else {
            shown.push(character);
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_in_csv() {
        let mut table = Table::new("t", "", &["name"]);
        for name in ["=SUM(A1)", "-1+A1", "-7/4", "-1e-400", "a,\"b\""] {
            table.push([name.into()]);
        }
        assert_eq!(
            table.render(Format::Csv),
            "name\n'=SUM(A1)\n'-1+A1\n-7/4\n-1e-400\n\"a,\"\"b\"\"\"\n"
        );
    }

    #[test]
    fn text_never_rounds_a_risk_away() {
        let mut table = Table::new("t", "", &["value", "low", "high"]);
        table.push([0.99999999123, 0.12345678, 0.12345612].map(Value::from));
        assert_eq!(
            table.render(Format::Text).lines().nth(1),
            Some("0.99999999123  0.123456  0.123457")
        );
    }
}
