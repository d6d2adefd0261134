//! Excel workbooks. Each sheet becomes CSV with one line for each of its rows, so that it is read,
//! and its mistakes are placed, like any other table.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Dimensions, Reader, Xlsx};
use nines_common::input::{Bytes, Source};
use nines_common::{Error, Result, quoted, work};

/// The most that a workbook may unpack to, and that its sheets may come to as text.
const MAX_BYTES: u64 = 512 << 20;

/// The rows of a sheet in Excel.
const MAX_ROWS: u32 = 1 << 20;
/// The columns of a sheet in Excel.
const MAX_COLUMNS: u32 = 1 << 14;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// Whether this is a zip archive with the parts of an `.xlsx` file. Their names are never
/// compressed.
pub fn is_workbook(content: &[u8]) -> bool {
    const MAIN_PART: &[u8] = b"xl/workbook.xml";
    content.starts_with(b"PK\x03\x04")
        && content
            .windows(MAIN_PART.len())
            .any(|name| name == MAIN_PART)
}

/// The visible worksheets that have anything in them, each as CSV. Hidden ones get a warning, and a
/// workbook without any is refused.
pub fn sheets(file: &Bytes) -> Result<Vec<Source>> {
    let damaged = |error: &dyn Display| {
        Error::new(format!(
            "{}: the workbook is cut off or damaged ({error})",
            file.name
        ))
    };
    if unpacked_size(&file.content).map_err(|error| damaged(&error))? > MAX_BYTES {
        return Err(too_large(&file.name));
    }
    let mut workbook =
        Workbook::new(Cursor::new(&file.content)).map_err(|error| damaged(&error))?;
    let mut room = MAX_BYTES;
    let mut sheets = Vec::new();
    for sheet in workbook.sheets_metadata().to_vec() {
        if sheet.typ != calamine::SheetType::WorkSheet {
            continue;
        }
        let name = format!("{}, sheet {}", file.name, quoted(&sheet.name));
        if sheet.visible != calamine::SheetVisible::Visible {
            work::warn(format_args!(
                "{name}: this sheet is hidden, so it is not read"
            ));
            continue;
        }
        let mut cells = read_cells(&mut workbook, &sheet.name, &name, &mut room)?;
        let merged = workbook
            .merge_cells_by_sheet_name(&sheet.name)
            .map_err(|error| damaged(&error))?;
        fill_merged(&mut cells, &merged, &name, &mut room)?;
        let text = as_csv(cells, &name, &mut room)?;
        if !text.is_empty() {
            sheets.push(Source::from_text(&name, &text));
        }
    }
    if sheets.is_empty() {
        return Err(Error::new(format!("{}: the workbook is empty", file.name)));
    }
    Ok(sheets)
}

fn too_large(name: &str) -> Error {
    Error::new(format!(
        "{name}: it unpacks to more than the limit of {} MiB",
        MAX_BYTES >> 20
    ))
}

/// Takes `bytes` out of the `room` that is left of [`MAX_BYTES`], or refuses the sheet called
/// `name`.
fn spend(room: &mut u64, bytes: usize, name: &str) -> Result<()> {
    *room = room
        .checked_sub(bytes as u64)
        .ok_or_else(|| too_large(name))?;
    Ok(())
}

/// The size of all parts, or some number past the limit. The sizes that an archive states may be
/// false, so the parts are unpacked to find out.
fn unpacked_size(content: &[u8]) -> io::Result<u64> {
    let mut archive = zip::ZipArchive::new(Cursor::new(content))?;
    let mut size = 0;
    for position in 0..archive.len() {
        let mut part = archive.by_index(position)?.take(MAX_BYTES + 1 - size);
        size += io::copy(&mut part, &mut io::sink())?;
    }
    Ok(size)
}

/// The text of each cell that has any, by row and then by column, both counted from 0.
type Cells = BTreeMap<u32, BTreeMap<u32, String>>;

/// Reads the sheet called `sheet`, which messages call `name`. Cells are read one by one, since a
/// stray one in the far corner would make a full grid of them enormous.
fn read_cells(workbook: &mut Workbook, sheet: &str, name: &str, room: &mut u64) -> Result<Cells> {
    let damaged =
        |error: calamine::XlsxError| Error::new(format!("{name}: the sheet is damaged ({error})"));
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let mut cells = Cells::new();
    while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
        let (row, column) = cell.pos;
        if row >= MAX_ROWS || column >= MAX_COLUMNS {
            return Err(Error::new(format!(
                "{name}: a cell lies outside what a sheet can hold"
            )));
        }
        // Programs that write workbooks do not work out formulas. An empty cell would take a
        // default.
        if cell.formula.is_some() && cell.value == DataRef::Empty {
            return Err(Error::new(format!(
                "{name}, line {}: the formula in column {} has no value yet; open the workbook in \
                 a spreadsheet program and save it",
                row + 1,
                column + 1
            )));
        }
        let text = text_of(cell.value);
        if !text.trim().is_empty() {
            spend(room, text.len(), name)?;
            cells.entry(row).or_default().insert(column, text);
        }
    }
    Ok(cells)
}

/// Copies each merged cell into the other rows of its range that have any cell. It is stored in the
/// first alone, and is meant for them all.
fn fill_merged(cells: &mut Cells, merged: &[Dimensions], name: &str, room: &mut u64) -> Result<()> {
    for range in merged {
        let (first_row, column) = range.start;
        let (last_row, _) = range.end;
        let Some(text) = cells
            .get(&first_row)
            .and_then(|row| row.get(&column))
            .cloned()
        else {
            continue;
        };
        for (_, row) in cells.range_mut(first_row..=last_row.max(first_row)) {
            spend(room, text.len(), name)?;
            row.insert(column, text.clone());
        }
    }
    Ok(())
}

/// The text of a cell, on one line. A number gets the shortest digits that stand for it, which are
/// those that were typed.
fn text_of(value: DataRef) -> String {
    let one_line = |text: &str| text.replace(char::is_control, " ");
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            one_line(&text)
        }
        DataRef::SharedString(text) => one_line(text),
        DataRef::Bool(truth) => truth.to_string(),
        // It is stored as a number of days, which must not pass for the number that was meant.
        DataRef::DateTime(_) => "(a date or a time of day)".to_owned(),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// Writes a sheet's cells at their rows and columns. The commas between them are spent from `room`.
fn as_csv(cells: Cells, name: &str, room: &mut u64) -> Result<String> {
    let mut text = String::new();
    let mut rows_ended = 0;
    // Rows are padded to no more columns than the fullest row has cells, so that one stray cell far
    // to the right does not widen them all.
    let fullest = cells.values().map(BTreeMap::len).max().unwrap_or(0) as u32;
    let last_columns = cells.values().filter_map(|row| row.keys().next_back());
    let last_column = last_columns.max().map_or(0, |&last| last.min(fullest));
    for (row, cells) in cells {
        text += &"\n".repeat((row - rows_ended) as usize);
        rows_ended = row;
        let mut cells_ended = 0;
        for (column, cell) in cells {
            let commas = (column - cells_ended) as usize;
            spend(room, commas, name)?;
            text += &format!("{}\"{}\"", ",".repeat(commas), cell.replace('"', "\"\""));
            cells_ended = column;
        }
        // Rows are equally wide, as when a spreadsheet saves CSV, so that empty cells can be told
        // from missing ones.
        let commas = last_column.saturating_sub(cells_ended) as usize;
        spend(room, commas, name)?;
        text += &",".repeat(commas);
    }
    Ok(text)
}
