//! Opening the files that hold tables.

use std::path::Path;

use nines_common::Result;
use nines_common::input::Source;

/// A file of messages or streams.
pub fn open_messages(path: &Path) -> Result<Source> {
    Source::open(Some(path))
}

/// The files of a schedule.
pub fn open_schedule(paths: &[std::path::PathBuf]) -> Result<Vec<Source>> {
    paths.iter().map(|path| Source::open(Some(path))).collect()
}
