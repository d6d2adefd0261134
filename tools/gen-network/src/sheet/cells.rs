//! Numbers in cells, as people in any country type them. What could mean two things is refused.

use nines_common::number::{Rational, exact_text, parse_decimal};
use nines_common::{Result, quoted};

use super::{Column, Row, Sheet};

/// Whether the comma in `number` could mark decimals or thousands.
fn has_doubtful_comma(number: &str) -> bool {
    number
        .split_once(',')
        .is_some_and(|(whole, rest)| whole != "0" && leading_digits(rest).len() == 3)
}

/// Whether the point in `number` may well mark thousands. It may where cells end in semicolons,
/// since the decimal mark then mostly is a comma. Elsewhere only a last digit of 0 gives it away.
fn has_doubtful_point(number: &str, delimiter: u8) -> bool {
    number.split_once('.').is_some_and(|(whole, rest)| {
        let digits = leading_digits(rest);
        let fits = (1..=3).contains(&whole.len()) && whole != "0" && digits.len() == 3;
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
            let number = cell.replace(',', ".");
            match number.strip_suffix('%') {
                Some(percent) => Ok(exact_text(
                    &(parse_decimal(percent.trim_end())? / Rational::from(100u8)),
                )),
                None => Ok(number),
            }
        })
    }

    /// Any other number as a plain decimal.
    pub fn decimal(&self, row: &Row, column: Column) -> Result<Option<String>> {
        self.parsed(row, column, with_point)
    }

    /// A plain decimal with its unit: the cell's own, or else the heading's, or else none.
    pub fn quantity(&self, row: &Row, column: Column) -> Result<Option<String>> {
        let heading_unit = self
            .position(column)
            .and_then(|position| self.headings[position].unit.as_ref());
        self.parsed(row, column, |cell| {
            // An exponent leaves no doubt that the mark before it is a decimal one.
            let number = cell
                .split(|letter: char| letter.is_alphabetic() && !"eE".contains(letter))
                .next();
            let has_exponent = number.is_some_and(|number| number.contains(['e', 'E']));
            let text = if has_exponent {
                cell.replace(',', ".")
            } else if has_doubtful_point(cell, self.delimiter) {
                return Err(format!(
                    "the point in {} may mark decimals or thousands; leave it out, or write \
                     another number of decimals",
                    quoted(cell)
                ));
            } else {
                with_point(cell)?
            };
            Ok(match heading_unit {
                Some(unit) if text.ends_with(|last: char| last.is_ascii_digit() || last == '.') => {
                    format!("{text} {unit}")
                }
                _ => text,
            })
        })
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
