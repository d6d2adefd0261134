//! Writing a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Creates or replaces a file. The content goes into a temporary file beside it, which is then
/// renamed, so a failure leaves the old file as it was.
pub fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    let path = resolved(path)?;
    let temporary = temporary_beside(&path);
    let file = File::create_new(&temporary)?;
    let outcome = write_and_close(file, content).and_then(|()| fs::rename(&temporary, &path));
    if outcome.is_err() {
        // If this fails too, the first error is still the one to report.
        let _ = fs::remove_file(&temporary);
    }
    outcome
}

/// Fails if [`replace`] could not even begin, so that no long work is spent in vain. It leaves
/// nothing behind.
pub fn check_replaceable(path: &Path) -> io::Result<()> {
    let temporary = temporary_beside(&resolved(path)?);
    File::create_new(&temporary)?;
    fs::remove_file(&temporary)
}

/// Follows symbolic links, so that a link stays one and its target is replaced. Anything but a
/// regular file is refused.
fn resolved(path: &Path) -> io::Result<PathBuf> {
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    if path.exists() && !path.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    Ok(path)
}

fn temporary_beside(path: &Path) -> PathBuf {
    path.with_file_name(format!(".nines-{}.tmp", std::process::id()))
}

/// Returns only once the content is on the disk, so that a crash cannot leave an empty file.
fn write_and_close(mut file: File, content: &[u8]) -> io::Result<()> {
    file.write_all(content)?;
    file.sync_all()
}
