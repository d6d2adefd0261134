//! The files that the schedulers of tsnkit, a toolkit for time-sensitive networks, write. Both
//! `switched::schedule` and `streams` read them through this module.

mod gates;

use std::collections::BTreeMap;

pub use gates::Gates;
use nines_common::Result;
use nines_common::input::Source;
use nines_common::sort;

use crate::sheet::{Column, Row, Sheet, has_header};

/// Older releases of tsnkit head these columns `id` and `ins`.
pub const STREAM: Column = &["stream", "id"];
const FRAME: Column = &["frame", "ins"];
pub const LINK: Column = &["link"];
pub const QUEUE: Column = &["queue"];
const OFFSET: Column = &["offset"];

/// Frames are measured in bytes, and the speeds of links in bits.
pub const BITS_A_BYTE: u64 = 8;

/// The kinds of file that make up a schedule.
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
    const ALL: [Self; 5] = [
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

    /// The columns by which this kind of file is known.
    fn columns(self) -> &'static [Column] {
        match self {
            Self::Gates => &gates::COLUMNS,
            Self::Offsets => &[STREAM, FRAME, OFFSET],
            Self::Queues => &[STREAM, FRAME, LINK, QUEUE],
            Self::Routes => &[STREAM, LINK],
            Self::Delays => &[STREAM, FRAME, &["delay"]],
        }
    }

    /// The kind of a file by its header, or `None` if it is none of tsnkit's schedule files.
    pub fn of(source: &Source) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|kind| has_header(source, kind.columns(), &[]))
    }

    /// Reads a file of this kind into the `tables` of a schedule, which may have one of each kind.
    pub fn add<'a>(self, source: &'a Source, tables: &mut BTreeMap<Self, Sheet<'a>>) -> Result<()> {
        let sheet = Sheet::find(source, self.columns(), &[])?.expect("it has this kind's header");
        match tables.insert(self, sheet) {
            Some(first) => Err(source.error(format_args!(
                "this is a second {} file, after {}",
                self.name(),
                first.source.name()
            ))),
            None => Ok(()),
        }
    }
}

/// A number for each frame of a stream. If there are fewer numbers than frames, they repeat.
pub struct PerFrame {
    /// The numbers for the frames from 0 on. There is at least one.
    values: Vec<u64>,
}

impl PerFrame {
    /// Reads `column` from the `rows` of one stream, which has `frame_count` frames in the
    /// hyperperiod. The rows may come in any order, but must be for frames 0, 1 and so on.
    pub fn read(sheet: &Sheet, rows: &[&Row], column: Column, frame_count: u64) -> Result<Self> {
        let mut numbered = Vec::new();
        for &row in rows {
            numbered.push((sheet.count(row, FRAME, 0)?, row));
        }
        sort::by_key(&mut numbered, |&(number, _)| number);
        let mut values = Vec::new();
        for ((number, row), expected) in numbered.into_iter().zip(0..) {
            let refuse = |cause: String| Err(sheet.error(row, FRAME, cause));
            if number >= frame_count {
                let last = frame_count - 1;
                return refuse(format!(
                    "the hyperperiod holds only frames 0 to {last} of this stream"
                ));
            }
            if number < expected {
                return refuse(format!("frame {number} of this stream is given twice"));
            }
            if number > expected {
                return refuse(format!("frame {expected} of this stream is missing"));
            }
            values.push(sheet.count(row, column, 0)?);
        }
        Ok(Self { values })
    }

    /// Reads when each frame starts, from the start of its `period`.
    pub fn read_offsets(
        sheet: &Sheet,
        rows: &[&Row],
        period: u64,
        frame_count: u64,
    ) -> Result<Self> {
        let mut offsets = Self::read(sheet, rows, OFFSET, frame_count)?;
        // An offset past the period is taken to count from the start of the hyperperiod.
        for offset in &mut offsets.values {
            *offset %= period;
        }
        Ok(offsets)
    }

    /// The number for a frame, counted from 0.
    pub fn get(&self, frame: usize) -> u64 {
        self.values[frame % self.values.len()]
    }
}
