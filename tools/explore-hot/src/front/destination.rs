//! The file that `--improve` writes, which is never one that the run reads.

use std::fmt::Display;
use std::path::Path;

use nines_common::{Error, Result, file};

/// Refuses, before any work is spent, a `path` at which no file can be written.
pub fn check(path: &Path) -> Result<()> {
    if path == Path::new("-") {
        return Err(Error::new(
            "--improve needs the name of a file, since standard output has the records",
        ));
    }
    file::check_replaceable(path).map_err(|cause| cannot_write(path, cause))
}

/// Refuses a `path` that leads to the file `input`, which the message calls `role`. The input `-`
/// is the file, if any, from which standard input comes.
pub fn refuse_input(path: &Path, input: &Path, role: &str) -> Result<()> {
    let input = if input == Path::new("-") {
        Path::new("/dev/stdin")
    } else {
        input
    };
    if file::is_same(path, input) {
        return Err(Error::new(format!(
            "--improve: {} is {role}, and an input is never overwritten; name another file",
            path.display()
        )));
    }
    Ok(())
}

/// Writes the file, whole or not at all.
pub fn write(path: &Path, text: &str) -> Result<()> {
    file::replace(path, text.as_bytes()).map_err(|cause| cannot_write(path, cause))
}

fn cannot_write(path: &Path, cause: impl Display) -> Error {
    Error::new(format!(
        "--improve: cannot write {}: {cause}",
        path.display()
    ))
}
