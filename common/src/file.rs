//! Writing a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

/// Creates or replaces a file. The content goes into a temporary file beside it, which is then
/// renamed, so a failure leaves the old file as it was.
pub fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    // Follow symbolic links, so that a link stays one and its target is replaced.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    if path.exists() && !path.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let temporary = path.with_file_name(format!(".nines-{}.tmp", std::process::id()));
    let file = File::create_new(&temporary)?;
    let outcome = write_and_close(file, content).and_then(|()| fs::rename(&temporary, &path));
    if outcome.is_err() {
        // If this fails too, the first error is still the one to report.
        let _ = fs::remove_file(&temporary);
    }
    outcome
}

/// Returns only once the content is on the disk, so that a crash cannot leave an empty file.
fn write_and_close(mut file: File, content: &[u8]) -> io::Result<()> {
    file.write_all(content)?;
    file.sync_all()
}
