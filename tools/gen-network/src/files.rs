//! Opening the files that hold tables, any of which may be a workbook.

use std::path::{Path, PathBuf};

use nines_common::input::{Bytes, Source};
use nines_common::{Error, Result, work};

use crate::import::{CABLE_HEADER, has_demand_header};
use crate::sheet::{Column, FROM, TO, has_header};
use crate::workbook;

/// What a file holds: its text, or the sheets of a workbook, each as CSV.
pub enum Tables {
    Text(Source),
    Workbook { name: String, sheets: Vec<Source> },
}

impl Tables {
    /// Reads a file, or standard input for `-` or no path.
    pub fn open(path: Option<&Path>) -> Result<Self> {
        let bytes = Bytes::open(path)?;
        if !workbook::is_workbook(&bytes.content) {
            return bytes.into_source().map(Self::Text);
        }
        Ok(Self::Workbook {
            sheets: workbook::sheets(&bytes)?,
            name: bytes.name,
        })
    }

    /// The file if it is text. Of a workbook, the `headers` are tried in order, and the first sheet
    /// that has one is taken. `what` names them for a refusal or a warning.
    pub fn choose(self, headers: &[&[Column]], what: &str) -> Result<Source> {
        let (name, mut sheets) = match self {
            Self::Text(source) => return Ok(source),
            Self::Workbook { name, sheets } => (name, sheets),
        };
        for header in headers {
            let mut fitting = sheets.extract_if(.., |sheet| has_header(sheet, header, &[]));
            let Some(first) = fitting.next() else {
                continue;
            };
            if let Some(second) = fitting.next() {
                work::warn(first.error(format_args!(
                    "this is the sheet that is read, though {} also has {what}",
                    second.name()
                )));
            }
            return Ok(first);
        }
        Err(Error::new(format!("{name}: no sheet has {what}")))
    }
}

/// The headers by which a table of links is known: first that of the scheduling toolkit tsnkit, and
/// then any with the two ends of a link.
pub const TOPOLOGY_HEADERS: [&[Column]; 2] = [&[&["link"], &["q_num"]], &[FROM, TO]];

/// A topology. In a workbook, a sheet of links with `from` and `to` comes before one of messages
/// with `source` and `target`.
pub fn open_topology(path: Option<&Path>) -> Result<Source> {
    let [tsnkit, ends] = TOPOLOGY_HEADERS;
    let mut tables = Tables::open(path)?;
    if let Tables::Workbook { sheets, .. } = &mut tables {
        let has_only_links =
            |sheet: &Source| has_header(sheet, ends, &[]) && !has_demand_header(sheet);
        // A sheet of demands has two ends too.
        if sheets.iter().any(has_only_links) {
            sheets.retain(|sheet| !has_demand_header(sheet));
        }
    }
    tables.choose(
        &[tsnkit, CABLE_HEADER, &[&["from"], &["to"]], ends],
        "the columns from and to",
    )
}

/// A file of demands. In a workbook that is the sheet with volumes, or else the only one that has
/// no links, which is then taken for a matrix.
pub fn open_demands(path: &Path) -> Result<Source> {
    let (name, mut sheets) = match Tables::open(Some(path))? {
        Tables::Text(source) => return Ok(source),
        Tables::Workbook { name, sheets } => (name, sheets),
    };
    if sheets.iter().any(has_demand_header) {
        sheets.retain(has_demand_header);
    } else {
        sheets.retain(|sheet| !has_header(sheet, &[FROM, TO], &[]));
    }
    match sheets.len() {
        1 => Ok(sheets.remove(0)),
        count => Err(Error::new(format!(
            "{name}: expected one sheet with a matrix or with the columns src, dst and volume, \
             but {count} could be that"
        ))),
    }
}

/// A file of messages or streams. In a workbook, a sheet with times comes before a sheet of links.
pub fn open_messages(path: &Path) -> Result<Source> {
    let headers: [&[Column]; 3] = [
        &[FROM, TO, &["release", "deadline"]],
        &[&["source"], &["target"]],
        &[FROM, TO],
    ];
    Tables::open(Some(path))?.choose(&headers, "the columns source and target")
}

/// The files of a schedule. Of a workbook, those are the sheets that have a schedule's columns.
pub fn open_schedule(paths: &[PathBuf]) -> Result<Vec<Source>> {
    let is_schedule = |sheet: &Source| {
        has_header(sheet, &[&["slot"]], &[]) || crate::tsnkit::ScheduleFile::of(sheet).is_some()
    };
    let mut files = Vec::new();
    for path in paths {
        match Tables::open(Some(path))? {
            Tables::Text(source) => files.push(source),
            Tables::Workbook { name, mut sheets } => {
                sheets.retain(is_schedule);
                if sheets.is_empty() {
                    return Err(Error::new(format!(
                        "{name}: no sheet has the columns of a schedule"
                    )));
                }
                files.extend(sheets);
            }
        }
    }
    Ok(files)
}
