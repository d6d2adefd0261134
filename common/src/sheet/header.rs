//! Finding a table's header, and checking it and the rows around it.

use crate::input::Source;
use crate::{Result, plural, quoted, suggestion, work};
use foldhash::HashSet;

use super::{Column, DELIMITERS, NumberStyle, Row, Sheet, rows};

/// The header must be among this many rows.
pub const HEADER_ROWS: usize = 30;

/// The columns that hold free text, whose cells may have several lines.
const FREE_TEXT: Column = &["comments", "comment", "description", "notes"];

/// The columns that a kind of table has.
#[derive(Default)]
pub struct Columns<'a> {
    pub required: &'a [Column],
    pub optional: &'a [Column],
    /// Those whose headings may have units.
    pub measured: &'a [Measured],
    /// The headings that the table's format is known to have, and on which no answer depends.
    pub ignored: Column,
}

/// A column whose unit may stand in its heading, as in `period (ms)` or `period_us`.
#[derive(Clone, Copy)]
pub struct Measured {
    pub column: Column,
    /// Whether a word is one of its units. Only those count without brackets, since `period_start`
    /// is another column.
    pub is_unit: fn(&str) -> bool,
}

pub(super) struct Heading {
    pub written: String,
    /// In the form of a [`Column`], and without the unit.
    plain: String,
    pub unit: Option<String>,
}

/// A heading in lower case, with underscores between its words.
pub(super) fn plain(heading: &str) -> String {
    heading
        .trim_start_matches(['#', ' '])
        .to_lowercase()
        .replace([' ', '-', '\u{a0}'], "_")
}

impl Heading {
    /// Reads a heading, and splits off its unit if it is that of a `measured` column.
    fn new(written: &str, measured: &[Measured]) -> Self {
        let mut heading = Self {
            written: written.to_owned(),
            plain: plain(written),
            unit: None,
        };
        for Measured { column, is_unit } in measured {
            for name in *column {
                if let Some(unit) = heading
                    .plain
                    .strip_prefix(name)
                    .and_then(|rest| unit_in(rest, *is_unit))
                {
                    heading.plain = (*name).to_owned();
                    heading.unit = Some(unit);
                    return heading;
                }
            }
        }
        heading
    }

    pub fn is(&self, column: Column) -> bool {
        column.contains(&self.plain.as_str())
    }
}

/// The unit in what follows the name of a column: `_(ms)`, `[ms]`, `/ms`, `_in_ms` or `_ms`.
fn unit_in(rest: &str, is_unit: fn(&str) -> bool) -> Option<String> {
    let words = |text: &str| text.replace('_', " ").trim().to_owned();
    let text = words(rest);
    if let Some(inner) = text
        .strip_prefix(['(', '['])
        .and_then(|text| text.strip_suffix([')', ']']))
    {
        return Some(words(inner));
    }
    if !rest.starts_with(['_', '/']) {
        return None;
    }
    let bare = text
        .strip_prefix("in ")
        .or(text.strip_prefix('/'))
        .unwrap_or(&text);
    [&text, bare.trim()]
        .into_iter()
        .find(|unit| is_unit(unit))
        .map(str::to_owned)
}

/// A row that has all the headings that are looked for.
struct Header {
    delimiter: u8,
    /// Its position among the rows that are not empty.
    position: usize,
    headings: Vec<Heading>,
}

/// Tries each delimiter in turn, for the first row near the top that has all `required` columns.
fn find_header(source: &Source, required: &[Column], measured: &[Measured]) -> Option<Header> {
    for delimiter in DELIMITERS {
        for (position, row) in rows(source, delimiter).take(HEADER_ROWS).enumerate() {
            let headings: Vec<_> = row
                .cells
                .iter()
                .map(|cell| Heading::new(cell, measured))
                .collect();
            if required
                .iter()
                .all(|column| headings.iter().any(|heading| heading.is(column)))
            {
                return Some(Header {
                    delimiter,
                    position,
                    headings,
                });
            }
        }
    }
    None
}

/// Whether a row near the top has all `required` headings. Nothing is checked or warned of.
pub fn has_header(source: &Source, required: &[Column], measured: &[Measured]) -> bool {
    find_header(source, required, measured).is_some()
}

impl<'a> Sheet<'a> {
    /// The table in a file, or `None` if no row has all `required` headings. Headings that are
    /// neither those nor `optional` are warned of, or refused if they look like a slip.
    pub fn find(
        source: &'a Source,
        required: &[Column],
        optional: &[Column],
    ) -> Result<Option<Self>> {
        Self::find_measured(source, required, optional, &[])
    }

    /// Finds a table as [`Self::find`] does, in which some headings may have units.
    pub fn find_measured(
        source: &'a Source,
        required: &[Column],
        optional: &[Column],
        measured: &[Measured],
    ) -> Result<Option<Self>> {
        let columns = Columns {
            required,
            optional,
            measured,
            ignored: &[],
        };
        Self::find_with(source, &columns)
    }

    /// Finds a table with these `columns`, and treats other headings as [`Self::find`] does.
    pub fn find_with(source: &'a Source, columns: &Columns) -> Result<Option<Self>> {
        let found = Self::with_header(source, columns.required, columns.measured)?;
        let Some((sheet, line)) = found else {
            return Ok(None);
        };
        sheet.check_headings(line, columns)?;
        Ok(Some(sheet))
    }

    /// Finds a table whatever other columns it has, and gives the line of its header too.
    pub fn find_among_others(
        source: &'a Source,
        required: &[Column],
    ) -> Result<Option<(Self, usize)>> {
        Self::with_header(source, required, &[])
    }

    /// Reads and checks the table under a header with the `required` columns, if there is one.
    /// Returns it with the header's line.
    fn with_header(
        source: &'a Source,
        required: &[Column],
        measured: &[Measured],
    ) -> Result<Option<(Self, usize)>> {
        let Some(found) = find_header(source, required, measured) else {
            return Ok(None);
        };
        let mut all_rows = rows(source, found.delimiter);
        let above: Vec<_> = all_rows.by_ref().take(found.position).collect();
        let header = all_rows.next().expect("the header was found there");
        let below: Vec<_> = all_rows.collect();
        let sheet = Self {
            source,
            headings: found.headings,
            delimiter: found.delimiter,
            style: NumberStyle::of(&below, found.delimiter),
            rows: below,
        };
        sheet.check_above(&above, &header, required)?;
        sheet.check_rows(&header)?;
        Ok(Some((sheet, header.line)))
    }

    /// Checks the rows `above` the header, and warns of those that it skips as titles.
    ///
    /// In a list without a header, a row such as `u,v` passes for one. So a row above the header is
    /// refused if it fills the `required` columns, and either touches the header or shares a name
    /// with the rest. A heading that is also a name below gets a warning.
    fn check_above(&self, above: &[Row], header: &Row, required: &[Column]) -> Result<()> {
        let names_in = |row| {
            required
                .iter()
                .filter_map(move |column| self.cell(row, column))
        };
        let names_below: HashSet<_> = self.rows.iter().flat_map(names_in).collect();
        let is_known =
            |name| names_below.contains(name) || header.cells.iter().any(|heading| heading == name);
        let headings = names_in(header)
            .map(quoted)
            .collect::<Vec<_>>()
            .join(" and ");

        let is_remark =
            |row: &&Row| row.cells[0].starts_with('#') || row.cells[0].starts_with("sep=");
        let titles: Vec<_> = above.iter().filter(|row| !is_remark(row)).collect();
        for &row in &titles {
            let fills_columns = names_in(row).count() == required.len();
            if fills_columns && (row.line + 1 == header.line || names_in(row).any(is_known)) {
                let cause = format!(
                    "this row looks like data, but {headings} on line {} look like the header; put \
                     a header on the first line, or # in front of a title",
                    header.line
                );
                return Err(self.source.on_line(row.line, cause));
            }
        }
        if let Some(first) = titles.first() {
            let cause = format!(
                "{} above the header on line {} skipped, from {} on",
                plural(titles.len(), "title row"),
                header.line,
                quoted(&first.cells.join(" "))
            );
            work::warn(self.source.on_line(first.line, cause));
        }
        if let Some(name) = names_in(header).find(|name| names_below.contains(name)) {
            let cause = format!(
                "{headings} are taken for the header, though {} is also a name below; if they are \
                 data, put a header above",
                quoted(name)
            );
            work::warn(self.source.on_line(header.line, cause));
        }
        Ok(())
    }

    /// Refuses a column that stands twice, and a heading that is nearly a known one: a misspelt
    /// `p_crash` must not become the default. Other unknown headings get a warning.
    fn check_headings(&self, line: usize, columns: &Columns) -> Result<()> {
        let known = &[columns.required, columns.optional].concat();
        let mut ignored = Vec::new();
        for (position, heading) in self.headings.iter().enumerate() {
            let written = quoted(&heading.written);
            if let Some(column) = known.iter().find(|column| heading.is(column)) {
                if self.position(column) != Some(position) {
                    let cause = format!("the column {written} is a second {:?} column", column[0]);
                    return Err(self.source.on_line(line, cause));
                }
            } else if !heading.plain.is_empty() && !heading.is(columns.ignored) {
                let hint = self.meant_by(&heading.plain, known);
                if !hint.is_empty() {
                    let cause = format!("unknown column {written}{hint} Rename or remove it");
                    return Err(self.source.on_line(line, cause));
                }
                ignored.push(written);
            }
        }
        if !ignored.is_empty() {
            let cause = format!("these columns are not used: {}", ignored.join(", "));
            work::warn(self.source.on_line(line, cause));
        }
        Ok(())
    }

    /// A suggestion of the absent column for which `heading` may be a slip, or nothing.
    fn meant_by(&self, heading: &str, known: &[Column]) -> String {
        let absent = known
            .iter()
            .filter(|column| !self.has(column))
            .map(|column| column[0]);
        // Short names are near too many words. And one that neither starts nor ends alike, such as
        // "length" for "weight", is another word and no slip. Too many words end in "ity" for that
        // to count: "city" and "quality" are no slips for "capacity".
        const MIN_LETTERS: usize = 5;
        const LETTERS_OF_A_START: usize = 2;
        const LETTERS_OF_AN_ENDING: usize = 3;
        let starts_alike = |name: &str| heading.starts_with(&name[..LETTERS_OF_A_START]);
        let ends_alike = |name: &str| match &name[name.len() - LETTERS_OF_AN_ENDING..] {
            "ity" => heading.ends_with(&name[1..]),
            ending => heading.ends_with(ending),
        };
        let is_akin =
            |name: &&str| name.len() >= MIN_LETTERS && (starts_alike(name) || ends_alike(name));
        suggestion(heading, absent.filter(is_akin))
    }

    /// Refuses a row that repeats the header, has too many cells, or has a cell of several lines
    /// other than one of [`FREE_TEXT`].
    fn check_rows(&self, header: &Row) -> Result<()> {
        let quotes_are_closed = self.source.text().matches('"').count().is_multiple_of(2);
        let runs_on = |(position, cell): (usize, &String)| {
            let heading = self.headings.get(position);
            let is_free_text = heading.is_some_and(|heading| heading.is(FREE_TEXT));
            cell.contains('\n') && !(is_free_text && quotes_are_closed)
        };
        for row in &self.rows {
            let cause = if row.cells == header.cells {
                "the header stands here again".to_owned()
            } else if row.cells.iter().enumerate().any(runs_on) {
                "a cell runs over several lines; is a quote not closed?".to_owned()
            } else if row.cells.len() > header.cells.len() {
                format!(
                    "{} cells under {} headings; a cell with the delimiter in it needs quotes",
                    row.cells.len(),
                    header.cells.len()
                )
            } else {
                continue;
            };
            return Err(self.source.on_line(row.line, cause));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_is_found_however_a_heading_holds_it() {
        let measured = [Measured {
            column: &["period"],
            is_unit: |word| word == "ms",
        }];
        for written in [
            "Period (ms)",
            "period[ms]",
            "period_ms",
            "period / ms",
            "PERIOD in ms",
        ] {
            let heading = Heading::new(written, &measured);
            assert_eq!(
                (heading.plain.as_str(), heading.unit.as_deref()),
                ("period", Some("ms")),
                "{written}"
            );
        }
        for other in ["period_start", "periodms"] {
            assert_eq!(Heading::new(other, &measured).plain, other);
        }
    }
}
