//! Tables as spreadsheets save them: CSV with any common delimiter, title rows above the header,
//! empty rows, any letter case and units in the header, decimal commas and percentages.

mod blanks;
mod cells;
mod header;
pub mod link_columns;
pub mod units;

use std::fmt::Display;

use crate::input::Source;
use crate::{Error, Result, quoted};
pub use blanks::with_tabs;
pub use cells::{NumberStyle, PERCENT_SIGNS, without_percent};
pub use header::{Columns, HEADER_ROWS, Measured, has_header};

use self::header::Heading;

/// The headings that one column may have, in lower case. The usual one comes first.
pub type Column = &'static [&'static str];

/// The column of the node at which a link, a message or a demand starts.
pub const FROM: Column = &[
    "from",
    "source",
    "src",
    "u",
    "node1",
    "node_1",
    "node_a",
    "from_node",
];
/// The column of the node at which it ends.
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
    "to_node",
];

/// The bytes that may part cells, in the order in which they are tried.
pub const DELIMITERS: [u8; 4] = *b",;\t|";

pub struct Row {
    /// The line of the file on which it starts, counted from 1.
    pub line: usize,
    pub cells: Vec<String>,
}

/// A table whose header has been found. Its cells are looked up by [`Column`].
pub struct Sheet<'a> {
    pub source: &'a Source,
    headings: Vec<Heading>,
    delimiter: u8,
    style: NumberStyle,
    /// The rows below the header that are not empty.
    pub rows: Vec<Row>,
}

/// The rows of a file that are not empty, without their trailing empty cells.
pub fn rows(source: &Source, delimiter: u8) -> impl Iterator<Item = Row> {
    let text = source.text().as_bytes();
    let reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text);
    // Reading text from memory with flexible lengths cannot fail.
    let rows = reader.into_records().flatten().map(move |record| {
        // The reader's position is that of the empty lines that it has skipped before the record.
        let position = record
            .position()
            .expect("a record that was read has a position");
        let rest = &text[position.byte() as usize..];
        let skipped = rest.iter().take_while(|&&byte| byte == b'\n').count();
        let mut cells: Vec<_> = record.iter().map(content).collect();
        while cells.last().is_some_and(String::is_empty) {
            cells.pop();
        }
        Row {
            line: position.line() as usize + skipped,
            cells,
        }
    });
    rows.filter(|row| !row.cells.is_empty())
}

/// A cell without the blanks around it, quotes that stood behind a blank, or the apostrophe that
/// keeps a spreadsheet from running it as a formula.
fn content(cell: &str) -> String {
    let mut text = cell.trim();
    if cell.starts_with(' ')
        && let Some(inner) = text
            .strip_prefix('"')
            .and_then(|rest| rest.strip_suffix('"'))
    {
        text = inner;
    }
    match text.strip_prefix('\'') {
        Some(formula) if formula.starts_with(['=', '+', '-', '@']) => formula.to_owned(),
        _ => text.to_owned(),
    }
}

/// The two names in a cell such as `(0, 1)`, or `None` if it has another form.
pub fn pair(cell: &str) -> Option<[&str; 2]> {
    let (first, second) = cell.strip_prefix('(')?.strip_suffix(')')?.split_once(',')?;
    let names = [first.trim(), second.trim()];
    names
        .iter()
        .all(|name| !name.is_empty() && !name.contains(','))
        .then_some(names)
}

/// The column of a heading that is known only at run time. It is leaked, since a [`Column`] lives
/// for ever, so this is for the few headings that a user names.
pub fn column(heading: &str) -> Column {
    vec![&*header::plain(heading).leak()].leak()
}

impl Sheet<'_> {
    fn position(&self, column: Column) -> Option<usize> {
        self.headings.iter().position(|heading| heading.is(column))
    }

    pub fn has(&self, column: Column) -> bool {
        self.position(column).is_some()
    }

    /// A refusal that names a cell by its line and its heading.
    pub fn error(&self, row: &Row, column: Column, cause: impl Display) -> Error {
        let heading = self
            .position(column)
            .map_or(column[0], |position| &self.headings[position].written);
        self.source.on_line(
            row.line,
            format_args!("column {}: {cause}", quoted(heading)),
        )
    }

    /// A cell's text, or `None` if the column is absent or the cell empty.
    pub fn cell<'r>(&self, row: &'r Row, column: Column) -> Option<&'r str> {
        let cell = row.cells.get(self.position(column)?)?;
        (!cell.is_empty()).then_some(cell)
    }

    /// A cell's text. An absent column or an empty cell is refused.
    pub fn required<'r>(&self, row: &'r Row, column: Column) -> Result<&'r str> {
        self.cell(row, column)
            .ok_or_else(|| self.error(row, column, "the cell is empty"))
    }
}
