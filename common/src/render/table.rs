//! A table as JSON objects, CSV or aligned text.

use serde_json::Value;

use super::Format;
use crate::number::{Rational, Rounding, parse_decimal, rounded_text};
use crate::record::Table;

impl Table {
    pub fn render(&self, format: Format) -> String {
        match format {
            Format::Json => self.objects().map(|row| format!("{row}\n")).collect(),
            Format::Csv => self.csv(),
            Format::Text => self.aligned(&self.rows, ""),
        }
    }

    pub(super) fn objects(&self) -> impl Iterator<Item = Value> {
        self.rows.iter().map(|row| {
            self.columns
                .iter()
                .cloned()
                .zip(row.iter().cloned())
                .collect()
        })
    }

    fn csv(&self) -> String {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let header = self
            .columns
            .iter()
            .map(|name| csv_cell(&name.as_str().into()))
            .collect();
        let rows = self
            .rows
            .iter()
            .map(|row| row.iter().map(csv_cell).collect::<Vec<_>>());
        for row in [header].into_iter().chain(rows) {
            writer
                .write_record(row)
                .expect("rows of one length go into memory");
        }
        String::from_utf8(writer.into_inner().expect("memory takes everything"))
            .expect("cells are text")
    }

    pub(super) fn aligned(&self, rows: &[Vec<Value>], indent: &str) -> String {
        let mut lines = vec![
            self.columns
                .iter()
                .map(|name| printable(name))
                .collect::<Vec<_>>(),
        ];
        lines.extend(
            rows.iter()
                .map(|row| row.iter().zip(&self.columns).map(text_cell).collect()),
        );
        let width = |column: usize| {
            lines
                .iter()
                .map(|line| line[column].chars().count())
                .max()
                .unwrap_or(0)
        };
        let widths: Vec<_> = (0..self.columns.len())
            .map(|column| width(column).min(60))
            .collect();
        let padded = |line: &Vec<String>| {
            let cells = line
                .iter()
                .zip(&widths)
                .map(|(cell, &width)| format!("{cell:width$}  "));
            format!("{indent}{}\n", cells.collect::<String>().trim_end())
        };
        lines.iter().map(padded).collect()
    }
}

fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

/// Text that a spreadsheet would run as a formula gets an apostrophe in front. Negative numbers and
/// fractions do not.
fn csv_cell(value: &Value) -> String {
    let text = plain(value);
    let numeric = |rest: &str| {
        rest.starts_with(|c: char| c.is_ascii_digit())
            && rest
                .replacen("e-", "", 1)
                .chars()
                .all(|c| c.is_ascii_digit() || ".e/".contains(c))
    };
    let runs = text.starts_with(['=', '+', '-', '@', '\t', '\r'])
        && !text.strip_prefix('-').is_some_and(numeric);
    if runs { format!("'{text}") } else { text }
}

/// Doubles get six digits, not counting leading nines, and the ends of intervals round outwards.
fn text_cell((value, column): (&Value, &String)) -> String {
    if value.as_array().is_some_and(Vec::is_empty) {
        return "nothing".to_owned();
    }
    let Some(number) = value
        .is_f64()
        .then(|| parse_decimal(&value.to_string()).ok())
        .flatten()
    else {
        return printable(&plain(value));
    };
    let rounding = match column.rsplit('_').next() {
        Some("low") => Rounding::Down,
        Some("high") => Rounding::Up,
        _ => Rounding::Nearest,
    };
    let rest = Rational::ONE - &number;
    let nines = if rest > Rational::ZERO {
        (-crate::number::log10(&rest)).max(0.0) as usize
    } else {
        0
    };
    rounded_text(&number, 6.max(nines + 3), rounding)
}

/// Keeps a user's text from driving the terminal.
pub(super) fn printable(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() {
                c.escape_debug().to_string()
            } else {
                c.to_string()
            }
        })
        .collect()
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
