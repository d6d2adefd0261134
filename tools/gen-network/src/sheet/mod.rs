//! CSV as spreadsheets save it: any common delimiter, title rows above the header, empty rows, any
//! letter case in the header, decimal commas and percentages.

use std::fmt::Display;

use foldhash::HashSet;
use nines_common::input::Source;
use nines_common::number::{Rational, exact_text, parse_decimal};
use nines_common::{Error, Result, plural, quoted, suggestion, work};

/// The headings that one column may have, in lower case; the usual one first.
pub type Column = &'static [&'static str];

pub const FROM: Column = &["from", "source", "src", "u", "node1", "node_1", "node_a"];
pub const TO: Column = &[
    "to",
    "target",
    "dst",
    "dest",
    "destination",
    "v",
    "node2",
    "node_2",
    "node_b",
];

pub const DELIMITERS: [u8; 4] = *b",;\t|";

/// The header must be among this many rows.
const HEADER_ROWS: usize = 30;

pub struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

pub struct Sheet<'a> {
    pub source: &'a Source,
    /// As written, and in the form of [`Column`].
    headings: Vec<(String, String)>,
    pub rows: Vec<Row>,
}

/// The rows that are not empty, without their trailing empty cells.
pub fn rows(source: &Source, delimiter: u8) -> impl Iterator<Item = Row> {
    let text = source.text();
    let mut reader = csv::ReaderBuilder::new();
    let records = reader
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
        .into_records();
    // Reading text from memory with flexible lengths cannot fail.
    let rows = records.flatten().map(move |record| {
        let (line, offset) = record
            .position()
            .map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
        let skipped = text.as_bytes()[offset..]
            .iter()
            .take_while(|&&byte| byte == b'\n')
            .count();
        let mut cells: Vec<_> = record.iter().map(unwrapped).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        Row {
            line: line + skipped,
            cells,
        }
    });
    rows.filter(|row| !row.cells.is_empty())
}

/// Without blanks, quotes that stood behind a blank, or the apostrophe that keeps `=` from running.
fn unwrapped(cell: &str) -> String {
    let behind_blank = cell.starts_with(' ');
    let cell = cell.trim();
    let inner = cell
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .filter(|_| behind_blank);
    let cell = inner.unwrap_or(cell);
    cell.strip_prefix('\'')
        .filter(|rest| rest.starts_with(['=', '+', '-', '@']))
        .unwrap_or(cell)
        .to_owned()
}

/// The two names in a cell such as `(0, 1)`.
pub fn pair(cell: &str) -> Option<[&str; 2]> {
    let (first, second) = cell.strip_prefix('(')?.strip_suffix(')')?.split_once(',')?;
    Some([first.trim(), second.trim()]).filter(|names| {
        names
            .iter()
            .all(|name| !name.is_empty() && !name.contains(','))
    })
}

/// For a heading that is known only at run time.
pub fn column(heading: &str) -> Column {
    vec![&*plain_heading(heading).leak()].leak()
}

fn plain_heading(heading: &str) -> String {
    heading
        .trim_start_matches(['#', ' '])
        .to_lowercase()
        .replace([' ', '-', '\u{a0}'], "_")
}

impl<'a> Sheet<'a> {
    /// `None` if no row has all `required` headings.
    pub fn find(
        source: &'a Source,
        required: &[Column],
        optional: &[Column],
    ) -> Result<Option<Self>> {
        let Some((sheet, line)) = Self::find_among_others(source, required)? else {
            return Ok(None);
        };
        sheet
            .check_headings(line, &[required, optional].concat())
            .map(|()| Some(sheet))
    }

    /// The same, whatever other columns there are; with the header's line.
    pub fn find_among_others(
        source: &'a Source,
        required: &[Column],
    ) -> Result<Option<(Self, usize)>> {
        for delimiter in DELIMITERS {
            let has = |row: &Row, column: &Column| {
                row.cells
                    .iter()
                    .any(|cell| column.contains(&&*plain_heading(cell)))
            };
            let mut rows = rows(source, delimiter);
            let mut above = Vec::new();
            for header in rows.by_ref().take(HEADER_ROWS) {
                if !required.iter().all(|column| has(&header, column)) {
                    above.push(header);
                    continue;
                }
                let headings = header
                    .cells
                    .iter()
                    .map(|cell| (cell.clone(), plain_heading(cell)))
                    .collect();
                let sheet = Self {
                    source,
                    headings,
                    rows: rows.collect(),
                };
                sheet.check_above(&above, &header, required)?;
                sheet.check_rows(&header)?;
                return Ok(Some((sheet, header.line)));
            }
        }
        Ok(None)
    }

    /// In a list without a header, a row such as `u,v` passes for one. So a row above the header is refused if it
    /// fills the `required` columns and either touches the header or shares a name with the rest. Others are titles.
    fn check_above(&self, above: &[Row], header: &Row, required: &[Column]) -> Result<()> {
        let names = |row| {
            required
                .iter()
                .filter_map(move |column| self.cell(row, column))
        };
        let below: HashSet<_> = self.rows.iter().flat_map(names).collect();
        let is_remark =
            |row: &&Row| row.cells[0].starts_with('#') || row.cells[0].starts_with("sep=");
        let skipped: Vec<_> = above.iter().filter(|row| !is_remark(row)).collect();
        let is_data = |row| {
            let known =
                |name| below.contains(name) || header.cells.iter().any(|heading| heading == name);
            names(row).count() == required.len()
                && (row.line + 1 == header.line || names(row).any(known))
        };
        let headings = names(header).map(quoted).collect::<Vec<_>>().join(" and ");
        if let Some(row) = skipped.iter().copied().find(|&row| is_data(row)) {
            let cause = format!(
                "this row looks like data, but {headings} on line {} look like the header; \
                put a header on the first line, or # in front of a title",
                header.line
            );
            return Err(self.source.on_line(row.line, cause));
        }
        if let Some(first) = skipped.first() {
            let (count, text) = (
                plural(skipped.len(), "title row"),
                quoted(&first.cells.join(" ")),
            );
            let cause = format!(
                "{count} above the header on line {} skipped, from {text} on",
                header.line
            );
            work::warn(self.source.on_line(first.line, cause));
        }
        if let Some(name) = names(header).find(|name| below.contains(name)) {
            let cause = format!(
                "{headings} are taken for the header, though {} is also a name below; if they are data, put a header above",
                quoted(name)
            );
            work::warn(self.source.on_line(header.line, cause));
        }
        Ok(())
    }

    /// A heading that is nearly a known one is refused: a misspelt `p_crash` must not become the default.
    fn check_headings(&self, line: usize, known: &[Column]) -> Result<()> {
        let mut ignored = Vec::new();
        for (position, (written, plain)) in self
            .headings
            .iter()
            .enumerate()
            .filter(|(_, heading)| !heading.1.is_empty())
        {
            let cause = match known.iter().find(|column| column.contains(&plain.as_str())) {
                Some(column) if self.position(column) == Some(position) => continue,
                Some(column) => format!(
                    "the column {} is a second {:?} column",
                    quoted(written),
                    column[0]
                ),
                None => {
                    let absent = known
                        .iter()
                        .filter(|column| self.position(column).is_none())
                        .map(|column| column[0]);
                    // Such as "length" for "weight" is another word, and no slip.
                    let is_akin = |name: &str| {
                        plain.starts_with(&name[..2]) || plain.ends_with(&name[name.len() - 3..])
                    };
                    let hint =
                        suggestion(plain, absent.filter(|name| name.len() > 4 && is_akin(name)));
                    if hint.is_empty() {
                        ignored.push(quoted(written));
                        continue;
                    }
                    format!(
                        "unknown column {}{hint} Rename or remove it",
                        quoted(written)
                    )
                }
            };
            return Err(self.source.on_line(line, cause));
        }
        if !ignored.is_empty() {
            work::warn(self.source.on_line(
                line,
                format_args!("these columns are not used: {}", ignored.join(", ")),
            ));
        }
        Ok(())
    }

    fn check_rows(&self, header: &Row) -> Result<()> {
        for row in &self.rows {
            let cause = match row.cells.len() {
                _ if row.cells == header.cells => "the header stands here again".to_owned(),
                _ if row.cells.iter().any(|cell| cell.contains('\n')) => {
                    "a cell runs over several lines; is a quote not closed?".to_owned()
                }
                cells if cells > header.cells.len() => {
                    format!(
                        "{cells} cells under {} headings; a cell with the delimiter in it needs quotes",
                        header.cells.len()
                    )
                }
                _ => continue,
            };
            return Err(self.source.on_line(row.line, cause));
        }
        Ok(())
    }

    fn position(&self, column: Column) -> Option<usize> {
        self.headings
            .iter()
            .position(|(_, plain)| column.contains(&plain.as_str()))
    }

    pub fn has(&self, column: Column) -> bool {
        self.position(column).is_some()
    }

    pub fn error(&self, row: &Row, column: Column, cause: impl Display) -> Error {
        let heading = self
            .position(column)
            .map_or(column[0], |position| &self.headings[position].0);
        self.source.on_line(
            row.line,
            format_args!("column {}: {cause}", quoted(heading)),
        )
    }

    /// `None` if the column is absent or the cell empty.
    pub fn cell<'r>(&self, row: &'r Row, column: Column) -> Option<&'r str> {
        row.cells
            .get(self.position(column)?)
            .map(String::as_str)
            .filter(|cell| !cell.is_empty())
    }

    pub fn required<'r>(&self, row: &'r Row, column: Column) -> Result<&'r str> {
        self.cell(row, column)
            .ok_or_else(|| self.error(row, column, "the cell is empty"))
    }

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

    /// As a plain decimal. No probability has a thousands separator, so a comma is a decimal one.
    pub fn probability(&self, row: &Row, column: Column) -> Result<Option<String>> {
        self.parsed(row, column, |cell| {
            match cell.replace(',', ".").strip_suffix('%') {
                Some(percent) => Ok(exact_text(
                    &(parse_decimal(percent.trim_end())? / Rational::from(100u8)),
                )),
                None => Ok(cell.replace(',', ".")),
            }
        })
    }

    /// As a plain decimal. `2,5` is 2.5, but `2,500` could be thousands and is refused.
    pub fn decimal(&self, row: &Row, column: Column) -> Result<Option<String>> {
        self.parsed(row, column, |cell| match cell.split_once(',') {
            Some((whole, rest))
                if whole != "0" && rest.chars().take_while(char::is_ascii_digit).count() == 3 =>
            {
                Err(format!(
                    "the comma in {} may mark decimals or thousands; write a point or nothing",
                    quoted(cell)
                ))
            }
            _ => Ok(cell.replace(',', ".")),
        })
    }

    /// A whole number that must be there.
    pub fn count(&self, row: &Row, column: Column, least: u32) -> Result<u64> {
        self.required(row, column)?;
        let number = self
            .whole(row, column, u32::MAX)?
            .filter(|&number| number >= least);
        number
            .map(u64::from)
            .ok_or_else(|| self.error(row, column, format_args!("expected at least {least}")))
    }

    /// `3.0` is 3, but `3.000` could be three thousand and is refused.
    pub fn whole(&self, row: &Row, column: Column, max: u32) -> Result<Option<u32>> {
        self.parsed(row, column, |cell| {
            let digits = [".0", ",0", ".00", ",00"]
                .iter()
                .find_map(|zeros| cell.strip_suffix(zeros))
                .unwrap_or(cell);
            let number = digits.parse().ok().filter(|&number| number <= max);
            number.ok_or_else(|| {
                format!(
                    "expected a whole number from 0 to {max} in plain digits, found {}",
                    quoted(cell)
                )
            })
        })
    }
}
