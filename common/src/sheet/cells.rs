//! Numbers in cells, as people in any country type them. What could mean two things is refused.

use crate::number::{Rational, exact_text, parse_decimal};
use crate::{Result, quoted};

use super::{Column, Row, Sheet};

/// A mark of thousands has just this many digits after it, and no more before it.
const GROUP_DIGITS: usize = 3;

/// Whether the comma in `number` could mark decimals or thousands.
fn has_doubtful_comma(number: &str) -> bool {
    number
        .split_once(',')
        .is_some_and(|(whole, rest)| whole != "0" && leading_digits(rest).len() == GROUP_DIGITS)
}

/// Whether the point in `number` may well mark thousands. It may where cells end in semicolons,
/// since the decimal mark then mostly is a comma. Elsewhere only a last digit of 0 gives it away.
fn has_doubtful_point(number: &str, delimiter: u8) -> bool {
    number.split_once('.').is_some_and(|(whole, rest)| {
        let digits = leading_digits(rest);
        let fits = (1..=GROUP_DIGITS).contains(&whole.len())
            && whole != "0"
            && digits.len() == GROUP_DIGITS;
        fits && (delimiter == b';' || digits.ends_with('0'))
    })
}

fn leading_digits(text: &str) -> &str {
    &text[..text.bytes().take_while(u8::is_ascii_digit).count()]
}

/// A number with a decimal point. `2,5` is 2.5, but `2,500` could be thousands and is refused.
fn with_point(cell: &str) -> std::result::Result<String, String> {
    if has_doubtful_comma(cell) {
        return Err(format!(
            "the comma in {} may mark decimals or thousands; write a point or nothing",
            quoted(cell)
        ));
    }
    Ok(cell.replace(',', "."))
}

/// The spaces that spreadsheets put between thousands.
const NO_BREAK_SPACES: [char; 2] = ['\u{a0}', '\u{202f}'];

/// The words that mark a percentage, after a number or in a heading.
pub const PERCENT_SIGNS: [&str; 3] = ["%", "percent", "pct"];

/// Turns a percentage into a plain decimal, and leaves any other text as it is.
pub fn without_percent(text: &str) -> std::result::Result<String, String> {
    let mut signs = PERCENT_SIGNS.iter();
    let Some(percent) = signs.find_map(|sign| text.strip_suffix(sign)) else {
        return Ok(text.to_owned());
    };
    let share = parse_decimal(percent.trim_end())? / Rational::from(100u8);
    Ok(exact_text(&share))
}

/// What a table as a whole shows of how its numbers are written.
#[derive(Clone, Copy)]
pub struct NumberStyle {
    /// Whether `1.500` may be fifteen hundred. It may where cells end in semicolons, unless another
    /// number shows that the point marks decimals.
    points_are_doubtful: bool,
}

impl NumberStyle {
    /// Judges the style from all cells of a table.
    pub fn of(rows: &[Row], delimiter: u8) -> Self {
        let shows_decimal_point = |cell: &String| {
            cell.contains('.') && !has_doubtful_point(cell, b';') && parse_decimal(cell).is_ok()
        };
        let mut cells = rows.iter().flat_map(|row| &row.cells);
        Self {
            points_are_doubtful: delimiter == b';' && !cells.any(shows_decimal_point),
        }
    }

    /// A cell that starts with a number, with a point as its decimal mark and no spaces between
    /// thousands. It is refused if a comma or a point in it may mark thousands.
    pub fn plain(self, cell: &str) -> std::result::Result<String, String> {
        let cell = &cell.replace(NO_BREAK_SPACES, "");
        if has_exponent(cell) {
            Ok(cell.replace(',', "."))
        } else if self.points_are_doubtful && has_doubtful_point(cell, b';') {
            Err(point_in_doubt(cell))
        } else {
            with_point(cell)
        }
    }
}

/// Whether the number in a cell has an exponent, which leaves no doubt that the mark before it is a
/// decimal one.
fn has_exponent(cell: &str) -> bool {
    let mut parts = cell.split(|letter: char| letter.is_alphabetic() && !"eE".contains(letter));
    parts
        .next()
        .is_some_and(|number| number.contains(['e', 'E']))
}

fn point_in_doubt(cell: &str) -> String {
    format!(
        "the point in {} may mark decimals or thousands; leave it out, or write another number \
         of decimals",
        quoted(cell)
    )
}

impl Sheet<'_> {
    /// Reads a cell that is not empty with `parse`.
    pub fn parsed<T>(
        &self,
        row: &Row,
        column: Column,
        parse: impl Fn(&str) -> std::result::Result<T, String>,
    ) -> Result<Option<T>> {
        self.cell(row, column)
            .map(parse)
            .transpose()
            .map_err(|cause| self.error(row, column, cause))
    }

    /// A probability as a plain decimal. None has thousands, so a comma is a decimal one.
    pub fn probability(&self, row: &Row, column: Column) -> Result<Option<String>> {
        self.parsed(row, column, |cell| {
            without_percent(&self.with_heading_unit(cell.replace(',', "."), column))
        })
    }

    /// A number that is no probability and has no unit, with a point as its decimal mark. A comma
    /// that may mark thousands is refused.
    pub fn decimal(&self, row: &Row, column: Column) -> Result<Option<String>> {
        self.parsed(row, column, with_point)
    }

    /// A plain decimal with its unit: the cell's own, or else the heading's, or else none. A comma
    /// or a point that may mark thousands is refused, as in `1.500`.
    pub fn quantity(&self, row: &Row, column: Column) -> Result<Option<String>> {
        self.parsed(row, column, |cell| {
            if !has_exponent(cell) && has_doubtful_point(cell, self.delimiter) {
                return Err(point_in_doubt(cell));
            }
            Ok(self.with_heading_unit(self.style.plain(cell)?, column))
        })
    }

    /// Reads a cell as [`Self::quantity`] does, but for a figure that programs print with a fixed
    /// number of decimals, so that `12.340` is no cause for doubt.
    pub fn measurement(&self, row: &Row, column: Column) -> Result<Option<String>> {
        self.parsed(row, column, |cell| {
            Ok(self.with_heading_unit(self.style.plain(cell)?, column))
        })
    }

    /// Puts the unit of a column's heading after a number that has none.
    fn with_heading_unit(&self, text: String, column: Column) -> String {
        let position = self.position(column);
        let heading_unit = position.and_then(|position| self.headings[position].unit.as_ref());
        match heading_unit {
            Some(unit) if text.ends_with(|last: char| last.is_ascii_digit() || last == '.') => {
                format!("{text} {unit}")
            }
            _ => text,
        }
    }

    /// A whole number that must be there, and be at least `least`.
    pub fn count(&self, row: &Row, column: Column, least: u32) -> Result<u64> {
        self.required(row, column)?;
        match self.whole(row, column, u32::MAX)? {
            Some(number) if number >= least => Ok(u64::from(number)),
            _ => Err(self.error(row, column, format_args!("expected at least {least}"))),
        }
    }

    /// A whole number up to `max`. `3.0` is 3, but `3.000` could be three thousand and is refused.
    pub fn whole(&self, row: &Row, column: Column, max: u32) -> Result<Option<u32>> {
        self.parsed(row, column, |cell| {
            let without_zeros = [".0", ",0", ".00", ",00"]
                .iter()
                .find_map(|zeros| cell.strip_suffix(zeros));
            match without_zeros.unwrap_or(cell).parse() {
                Ok(number) if number <= max => Ok(number),
                _ => Err(format!(
                    "expected a whole number from 0 to {max} in plain digits, found {}",
                    quoted(cell)
                )),
            }
        })
    }
}
