//! The files that tsnkit's schedulers write, as both of their importers read them.

mod gates;

pub use gates::Gates;
use nines_common::Result;
use nines_common::input::Source;

use crate::sheet::{Column, Row, Sheet, has_header};

/// Older releases of tsnkit head these columns `id` and `ins`.
pub const STREAM: Column = &["stream", "id"];
pub const FRAME: Column = &["frame", "ins"];
pub const LINK: Column = &["link"];
pub const QUEUE: Column = &["queue"];
pub const OFFSET: Column = &["offset"];

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ScheduleFile {
    /// The gate control list.
    Gates,
    Offsets,
    Queues,
    Routes,
    /// The delays follow from the other files, and are never read.
    Delays,
}

impl ScheduleFile {
    /// A file is of the first of these whose columns it has.
    pub const ALL: [Self; 5] = [
        Self::Gates,
        Self::Offsets,
        Self::Queues,
        Self::Routes,
        Self::Delays,
    ];

    /// What tsnkit calls it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gates => "GCL",
            Self::Offsets => "OFFSET",
            Self::Queues => "QUEUE",
            Self::Routes => "ROUTE",
            Self::Delays => "DELAY",
        }
    }

    pub fn columns(self) -> &'static [Column] {
        match self {
            Self::Gates => &gates::COLUMNS,
            Self::Offsets => &[STREAM, FRAME, OFFSET],
            Self::Queues => &[STREAM, FRAME, LINK, QUEUE],
            Self::Routes => &[STREAM, LINK],
            Self::Delays => &[STREAM, FRAME, &["delay"]],
        }
    }

    pub fn of(source: &Source) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|kind| has_header(source, kind.columns(), &[]))
    }

    /// The table in a file of this kind.
    pub fn sheet(self, source: &Source) -> Result<Sheet<'_>> {
        Ok(Sheet::find(source, self.columns(), &[])?.expect("the file has this kind's header"))
    }
}

/// The values in `column` for frames 0, 1 and so on of one stream, of which the hyperperiod has
/// `frames`. There may be fewer, which then repeat.
pub fn by_frame(sheet: &Sheet, rows: &[&Row], column: Column, frames: u64) -> Result<Vec<u64>> {
    let mut numbered = Vec::new();
    for &row in rows {
        numbered.push((sheet.count(row, FRAME, 0)?, row));
    }
    numbered.sort_by_key(|&(number, _)| number);
    let mut values = Vec::new();
    for (expected, (number, row)) in (0..).zip(numbered) {
        let cause = if number >= frames {
            format!(
                "the hyperperiod holds only frames 0 to {} of this stream",
                frames - 1
            )
        } else if number < expected {
            format!("frame {number} of this stream is given twice")
        } else if number > expected {
            format!("frame {expected} of this stream is missing")
        } else {
            values.push(sheet.count(row, column, 0)?);
            continue;
        };
        return Err(sheet.error(row, FRAME, cause));
    }
    Ok(values)
}
