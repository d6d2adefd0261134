//! Reads the result by which a picture is coloured, from JSON or from a table in CSV.

use nines_common::Result;
use nines_common::input::Source;
use nines_common::render::network::{
    Cause, EXPECTED_RESULT, Entry, Graph, Overflow, ResultFile, parse_share,
};

use crate::sheet::{self, Column, Row, Sheet};

const QUERY: Column = &["query"];
const KIND: Column = &["kind"];
const NAME: Column = &["name"];
const SHARE: Column = &["share"];
const FROM: Column = &["u"];
const TO: Column = &["v"];
const OVERFLOW: Column = &["overflow"];
const OVERFLOW_HIGH: Column = &["overflow_high"];

/// The other columns of the two tables, which are no reason for a warning.
const OPTIONAL_OF_CAUSES: [Column; 2] = [&["share_low"], &["share_high"]];
const OPTIONAL_OF_LINKS: [Column; 4] = [NAME, &["overflow_low"], OVERFLOW_HIGH, &["utilisation"]];

/// Reads a result, and refuses it if it has a query that `graph` lacks.
pub fn read_result<'a>(source: &'a Source, graph: &Graph) -> Result<ResultFile<'a>> {
    if source.text().trim_start().starts_with('{') {
        ResultFile::from_json(source, graph)
    } else {
        ResultFile::new(source, read_csv(source)?, graph)
    }
}

/// Reads a table in which each row has one cause or one link of one query.
fn read_csv(source: &Source) -> Result<Vec<Entry>> {
    let of_links = [QUERY, FROM, TO, OVERFLOW];
    let has_links = sheet::has_header(source, &of_links, &[]);
    let sheet = if has_links {
        Sheet::find(source, &of_links, &OPTIONAL_OF_LINKS)?
    } else {
        Sheet::find(source, &[QUERY, KIND, NAME, SHARE], &OPTIONAL_OF_CAUSES)?
    };
    let sheet = sheet.ok_or_else(|| source.error(EXPECTED_RESULT))?;
    let mut entries = Vec::new();
    for row in &sheet.rows {
        let mut entry = Entry {
            line: row.line,
            query: sheet.required(row, QUERY)?.to_owned(),
            ..Entry::default()
        };
        if has_links {
            entry.overflows.push(csv_overflow(&sheet, row)?);
        } else {
            entry.causes.push(csv_cause(&sheet, row)?);
        }
        entries.push(entry);
    }
    Ok(entries)
}

fn csv_cause(sheet: &Sheet, row: &Row) -> Result<Cause> {
    Ok(Cause {
        kind: sheet.required(row, KIND)?.to_owned(),
        name: sheet.required(row, NAME)?.to_owned(),
        share: csv_share(sheet, row, SHARE)?,
    })
}

fn csv_overflow(sheet: &Sheet, row: &Row) -> Result<Overflow> {
    let upper_end = if sheet.has(OVERFLOW_HIGH) {
        OVERFLOW_HIGH
    } else {
        OVERFLOW
    };
    Ok(Overflow {
        from: sheet.required(row, FROM)?.to_owned(),
        to: sheet.required(row, TO)?.to_owned(),
        name: sheet.cell(row, NAME).map(str::to_owned),
        chance: csv_share(sheet, row, OVERFLOW)?,
        at_most: csv_share(sheet, row, upper_end)?,
    })
}

/// The number from 0 to 1 that `row` must have in this column.
fn csv_share(sheet: &Sheet, row: &Row, column: Column) -> Result<f64> {
    sheet.required(row, column)?;
    let text = sheet.probability(row, column)?.unwrap_or_default();
    parse_share(&text).map_err(|cause| sheet.error(row, column, cause))
}
