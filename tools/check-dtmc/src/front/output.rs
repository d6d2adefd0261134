//! Where exports go. Each file is written whole, and never over an input or another export.

use std::fs;
use std::path::{Path, PathBuf};

use nines_common::{Error, Result, file};

use super::plan::split_ending;

/// The names by which a process reaches its own standard input and output.
const STANDARD_INPUT: &str = "/dev/stdin";
const STANDARD_OUTPUT: &str = "/dev/stdout";

/// The place for one export.
#[derive(Clone, PartialEq, Eq)]
pub enum Destination {
    StandardOutput,
    File(String),
}

impl Destination {
    /// The destination that a flag means by this name.
    pub fn named(name: &str) -> Self {
        match name {
            "stdout" | "-" | STANDARD_OUTPUT => Self::StandardOutput,
            _ => Self::File(name.to_owned()),
        }
    }

    /// The destination for one of several files, which has `suffix` before the ending of its name.
    pub fn with_suffix(&self, suffix: &str) -> Self {
        match self {
            Self::File(name) if !is_device_or_pipe(Path::new(name)) => {
                let (stem, _) = split_ending(name);
                Self::File(format!("{stem}{suffix}{}", &name[stem.len()..]))
            }
            _ => self.clone(),
        }
    }
}

/// Whether a path is such as `/dev/null`, which can be written to but not replaced.
fn is_device_or_pipe(path: &Path) -> bool {
    path.exists() && !path.is_file() && !path.is_dir()
}

/// The one name that a file has however it is reached, even if it does not exist yet. It is `None`
/// if its folder does not exist.
fn identity(path: &Path) -> Option<PathBuf> {
    if let Ok(existing) = fs::canonicalize(path) {
        return Some(existing);
    }
    // The parent of a bare name is the empty path, which is a folder only after `.`.
    let folder = fs::canonicalize(Path::new(".").join(path.parent()?)).ok()?;
    folder
        .is_dir()
        .then(|| folder.join(path.file_name().unwrap_or_default()))
}

/// Writes the exports of one run.
pub struct Output {
    /// The identities of the files that the run reads.
    inputs: Vec<PathBuf>,
    /// The identities of the files that have been reserved.
    reserved: Vec<PathBuf>,
    /// What is to go to standard output, before any records.
    pub printed: String,
}

impl Output {
    /// Starts a run that reads these files. `-` is standard input, which may be a file too.
    pub fn new(inputs: &[&Path]) -> Self {
        let resolve = |&path: &&Path| match path == Path::new("-") {
            true => identity(Path::new(STANDARD_INPUT)),
            false => identity(path),
        };
        Self {
            inputs: inputs.iter().filter_map(resolve).collect(),
            reserved: Vec::new(),
            printed: String::new(),
        }
    }

    /// Makes sure, before any work is spent, that `switch` may write to a destination.
    pub fn reserve(&mut self, destination: &Destination, switch: &str) -> Result<()> {
        let Destination::File(name) = destination else {
            return Ok(());
        };
        let path = Path::new(name);
        if is_device_or_pipe(path) {
            return Ok(());
        }
        let refusal = |cause| Error::new(format!("{switch}: cannot write {name}: {cause}"));
        let identity = identity(path).ok_or_else(|| refusal("its folder does not exist"))?;
        if path.is_dir() {
            return Err(refusal("it is a folder"));
        }
        if self.inputs.contains(&identity) {
            return Err(refusal("it is an input of this run"));
        }
        if self.reserved.contains(&identity) {
            return Err(refusal("another export goes there too"));
        }
        self.reserved.push(identity);
        Ok(())
    }

    /// Writes the text of `switch` to a destination that has been reserved.
    pub fn write(&mut self, destination: &Destination, text: &str, switch: &str) -> Result<()> {
        let Destination::File(name) = destination else {
            self.printed += text;
            return Ok(());
        };
        let path = Path::new(name);
        let outcome = if is_device_or_pipe(path) {
            fs::write(path, text)
        } else {
            file::replace(path, text.as_bytes())
        };
        outcome.map_err(|error| Error::new(format!("{switch}: cannot write {name}: {error}")))
    }
}
