//! A list of the files that a run has read, with their hashes, by which a report names its input.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sha2::{Digest, Sha256};

use super::digest::hexadecimal;
use crate::{Error, Result, file};

/// A file that was read or written.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct HashedFile {
    /// What messages call it.
    pub name: String,
    pub is_standard_input: bool,
    /// The size and the hash of the file as it is saved, before any unpacking or decoding.
    pub bytes: u64,
    pub sha256: String,
}

impl HashedFile {
    /// The file called `name` that holds `text`.
    pub fn of_text(name: String, text: &str) -> Self {
        Self {
            name,
            is_standard_input: false,
            bytes: text.len() as u64,
            sha256: hexadecimal(&Sha256::digest(text)),
        }
    }
}

/// The inputs so far, in the order in which they were first read. Its copies share one list.
#[derive(Debug, Clone)]
pub(crate) struct InputLog {
    files: Arc<Mutex<Vec<HashedFile>>>,
    /// The file to which the report will be written, and which therefore must not be an input.
    report: PathBuf,
}

impl InputLog {
    pub fn new(report: &Path) -> Self {
        Self {
            files: Arc::default(),
            report: report.to_owned(),
        }
    }

    /// Locks the shared list. A panic in another thread does not make it unusable.
    fn list(&self) -> MutexGuard<'_, Vec<HashedFile>> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn files(&self) -> Vec<HashedFile> {
        self.list().clone()
    }

    /// Notes an input, unless it is listed already. It is standard input if there is no `path`. It
    /// is refused if the report would replace it.
    pub(super) fn add(&self, name: &str, path: Option<&Path>, hash: Hash) -> Result<()> {
        if path.is_some_and(|path| file::is_same(path, &self.report)) {
            return Err(Error::new(format!(
                "{name}: this is an input, and the report would replace it"
            )));
        }
        let input = HashedFile {
            name: name.to_owned(),
            is_standard_input: path.is_none(),
            bytes: hash.bytes,
            sha256: hexadecimal(&hash.digest.finalize()),
        };
        let mut files = self.list();
        if !files.contains(&input) {
            files.push(input);
        }
        Ok(())
    }
}

/// The SHA-256 and the number of some bytes.
#[derive(Default)]
pub(super) struct Hash {
    digest: Sha256,
    bytes: u64,
}

/// A reader that adds all that passes through it to a hash, if it has one.
pub(super) struct Hashing<'a, R> {
    pub reader: R,
    pub hash: Option<&'a mut Hash>,
}

impl<R: Read> Read for Hashing<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        if let Some(hash) = &mut self.hash {
            hash.digest.update(&buffer[..count]);
            hash.bytes += count as u64;
        }
        Ok(count)
    }
}
