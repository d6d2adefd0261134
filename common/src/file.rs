//! Writing a file whole or not at all, and telling whether two paths lead to one file.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// The most symbolic links in a row that are followed, as in Linux. More are taken for a loop.
const MAX_LINKS_FOLLOWED: usize = 40;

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
    match fs::metadata(&path) {
        Ok(found) if !found.is_file() => Err(io::Error::other("it is not a regular file")),
        // The name may be too long, for one.
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
        _ => Ok(path),
    }
}

fn temporary_beside(path: &Path) -> PathBuf {
    path.with_file_name(format!(".nines-{}.tmp", std::process::id()))
}

/// Returns only once the content is on the disk, so that a crash cannot leave an empty file.
fn write_and_close(mut file: File, content: &[u8]) -> io::Result<()> {
    file.write_all(content)?;
    file.sync_all()
}

/// Whether two paths lead to one file, through links of either kind, or will once it is written.
pub fn is_same(one: &Path, other: &Path) -> bool {
    let both_exist_as_one = identity(one).is_some_and(|one| Some(one) == identity(other));
    both_exist_as_one || place(one).is_some_and(|one| Some(one) == place(other))
}

/// The name of the standard stream that is redirected from or to the file at `path`, if one is.
pub(crate) fn standard_stream_on(path: &Path) -> Option<&'static str> {
    let streams = [
        ("/dev/stdin", "standard input"),
        ("/dev/stdout", "standard output"),
        ("/dev/stderr", "standard error"),
    ];
    let is_on_path = |(device, _): &(&str, _)| is_same(path, Path::new(device));
    streams.into_iter().find(is_on_path).map(|(_, name)| name)
}

/// The absolute path to which `path` leads, even if no file is there yet. It is `None` if the
/// folder does not exist.
fn place(path: &Path) -> Option<PathBuf> {
    let mut path = std::path::absolute(path).ok()?;
    for _ in 0..MAX_LINKS_FOLLOWED {
        let Ok(target) = fs::read_link(&path) else {
            break;
        };
        path = path.parent()?.join(target);
    }
    Some(
        fs::canonicalize(path.parent()?)
            .ok()?
            .join(path.file_name()?),
    )
}

/// What an existing file has in common with its hard links, and with no other file.
#[cfg(unix)]
fn identity(path: &Path) -> Option<impl PartialEq + use<>> {
    use std::os::unix::fs::MetadataExt;
    fs::metadata(path).ok().map(|file| (file.dev(), file.ino()))
}

/// What tells an existing file from others. Hard links count as different here, which does no harm,
/// since a file is replaced by renaming another.
#[cfg(not(unix))]
fn identity(path: &Path) -> Option<impl PartialEq + use<>> {
    fs::canonicalize(path).ok()
}
