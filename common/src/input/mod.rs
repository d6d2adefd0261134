//! Opening input. Every reader gets plain text with `\n` line ends, however the file was saved.

pub(crate) mod coordinates;
mod decode;
mod digest;
mod json;
mod kind;
mod log;
mod names;
mod wording;
pub mod xml;

use std::fmt::Display;
use std::fs::File;
use std::io::{self, IsTerminal};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

pub use coordinates::Position;
pub(crate) use digest::{InputDigest, short_checksum};
pub use json::{Json, Object};
pub use kind::Kind;
use log::{Hash, Hashing};
pub(crate) use log::{HashedFile, InputLog};
pub(crate) use names::Names;
pub(crate) use wording::Wording;

use crate::{Error, Result, work};

/// The most characters of a line that a message shows before a marked place.
const SHOWN_BEFORE_MARK: usize = 60;

/// The most characters of a line that a message shows from a marked place on.
const SHOWN_FROM_MARK: usize = 100;

/// One input, unpacked but not yet taken for text.
pub struct Bytes {
    /// What messages call it.
    pub name: String,
    pub content: Vec<u8>,
    /// The folder of the file, which is the empty path for standard input.
    folder: PathBuf,
}

impl Bytes {
    /// Reads a file, or standard input for `-` or no path.
    pub fn open(path: Option<&Path>) -> Result<Self> {
        Self::open_logged(path, None)
    }

    /// Opens as [`Self::open`] does, and notes the file in `log` if there is one.
    fn open_logged(path: Option<&Path>, log: Option<&InputLog>) -> Result<Self> {
        let file = path.filter(|path| *path != Path::new("-"));
        let name = match file {
            Some(path) => path.display().to_string(),
            None => "standard input".to_owned(),
        };
        let mut hash = log.map(|_| Hash::default());
        let content = match file {
            Some(path) => File::open(path).and_then(|reader| {
                let hash = hash.as_mut();
                decode::read(Hashing { reader, hash })
            }),
            None => read_standard_input(hash.as_mut()),
        };
        let content =
            content.map_err(|error| Error::new(format!("{name}: cannot read it: {error}")))?;
        if let (Some(log), Some(hash)) = (log, hash) {
            log.add(&name, file, hash)?;
        }
        let folder = file.and_then(Path::parent).map(Path::to_owned);
        Ok(Self {
            name,
            content,
            folder: folder.unwrap_or_default(),
        })
    }

    /// Decodes the bytes. Empty input is refused: it is what a failed producer leaves in a pipe.
    pub fn into_source(self) -> Result<Source> {
        let decoded = decode::text(self.content).map_err(|error| error.within(&self.name))?;
        let source = Source {
            name: self.name,
            text: decoded.text,
            folder: self.folder,
            kind: OnceLock::new(),
            trail: Trail::default(),
        };
        if let Some(line) = decoded.guessed_from_line {
            work::warn(source.on_line(line, "this is not UTF-8, so it is read as Windows-1252"));
        }
        if source.text.trim().is_empty() {
            return Err(source.error("the input is empty"));
        }
        Ok(source)
    }
}

/// Reads and unpacks all of standard input, with a warning if that is a terminal. Its bytes go into
/// `hash` if there is one.
fn read_standard_input(hash: Option<&mut Hash>) -> io::Result<Vec<u8>> {
    if io::stdin().is_terminal() {
        // The user has most likely forgotten the file, and the tool would seem to hang.
        work::warn(wording::wording().reading_keyboard);
    }
    // In a pipeline the terminal's last line belongs to the tool that is still at work.
    work::progress::pause();
    let reader = io::stdin().lock();
    let content = decode::read(Hashing { reader, hash });
    work::progress::resume();
    content
}

/// Where the files of one job are noted as they are read.
#[derive(Debug, Clone, Default)]
pub(crate) struct Trail {
    /// The checksum of their texts, if the run is one part of the job.
    pub digest: Option<InputDigest>,
    /// Their names and hashes, if the run writes a report.
    pub log: Option<InputLog>,
}

/// The text of one input, and the name by which messages call it.
#[derive(Debug)]
pub struct Source {
    name: String,
    text: String,
    /// What paths in the text are relative to.
    folder: PathBuf,
    /// The kind of file that the text looks like, which is worked out when it is first asked for.
    kind: OnceLock<Option<Kind>>,
    /// Where this file was noted, and where the files that go with it will be.
    trail: Trail,
}

impl Source {
    /// Reads and decodes a file, or standard input for `-` or no path.
    pub fn open(path: Option<&Path>) -> Result<Self> {
        Self::open_on(path, Trail::default())
    }

    /// Reads a further file of the job that this one belongs to.
    pub(crate) fn open_companion(&self, path: &Path) -> Result<Self> {
        Self::open_on(Some(path), self.trail.clone())
    }

    /// Opens as [`Self::open`] does, and notes the file on `trail`.
    pub(crate) fn open_on(path: Option<&Path>, trail: Trail) -> Result<Self> {
        let source = Bytes::open_logged(path, trail.log.as_ref())?.into_source()?;
        if let Some(digest) = &trail.digest {
            digest.add(&source.text);
        }
        Ok(Self { trail, ..source })
    }

    /// An input that comes from no file, such as the value of a flag.
    pub fn from_text(name: &str, text: &str) -> Self {
        Self {
            name: name.to_owned(),
            text: text.to_owned(),
            folder: PathBuf::new(),
            kind: OnceLock::new(),
            trail: Trail::default(),
        }
    }

    /// Another version of this input, with this `name` and `text`. Its paths are relative to the
    /// same folder.
    pub fn revised(&self, name: &str, text: &str) -> Self {
        Self {
            folder: self.folder.clone(),
            ..Self::from_text(name, text)
        }
    }

    /// Opens a file that the text names, relative to the folder of this one. Anything but a regular
    /// file is refused.
    pub(crate) fn open_beside(&self, name: &str) -> Result<Self> {
        let path = self.folder.join(name);
        // A device or a pipe could block for ever.
        if path.exists() && !path.is_file() {
            return Err(Error::new(format!(
                "{} is not a regular file",
                path.display()
            )));
        }
        if path == Path::new("-") {
            // The text means a file of that name, not standard input.
            return self.open_companion(&Path::new(".").join(path));
        }
        self.open_companion(&path)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// A refusal of the input as a whole.
    pub fn error(&self, cause: impl Display) -> Error {
        Error::new(format!("{}: {cause}", self.name))
    }

    /// A refusal on a line, counted from 1.
    pub fn on_line(&self, line: usize, cause: impl Display) -> Error {
        Error::new(format!("{}, line {line}: {cause}", self.name))
    }

    /// A refusal at a byte of the text.
    pub fn at_offset(&self, offset: usize, cause: impl Display) -> Error {
        let before = &self.text.as_bytes()[..offset.min(self.text.len())];
        let line = decode::line_after(before);
        // Columns count characters. This goes by bytes, since the offset may split a character.
        let on_line = before.iter().rev().take_while(|&&byte| byte != b'\n');
        let column = 1 + on_line.filter(|&&byte| starts_character(byte)).count();
        Error::new(format!(
            "{}, line {line}, column {column}: {cause}",
            self.name
        ))
    }

    /// A refusal of some bytes of the text. It shows their line, or as much of it as fits, with
    /// carets under them.
    pub fn marked(&self, bytes: Range<usize>, cause: impl Display) -> Error {
        let excerpt = self.marked_excerpt(bytes.clone());
        self.at_offset(bytes.start, format_args!("{cause}\n{excerpt}"))
    }

    /// Two indented lines: the text around `bytes`, and carets under those.
    fn marked_excerpt(&self, bytes: Range<usize>) -> String {
        let (before, rest) = self.text.split_at(bytes.start);
        let backwards = shown_to_line_end(before.chars().rev(), SHOWN_BEFORE_MARK);
        let before: String = backwards.chars().rev().collect();
        let before = before.trim_start_matches(' ');
        let rest = shown_to_line_end(rest.chars(), SHOWN_FROM_MARK);

        // The carets end with what is shown, and an empty range still gets one.
        let marked_and_shown = self.text[bytes].chars().take(rest.chars().count());
        let carets = "^".repeat(marked_and_shown.count().max(1));
        let indent = " ".repeat(before.chars().count());
        format!("    {before}{rest}\n    {indent}{carets}")
    }

    /// A refusal at `part`, which is a slice of [`Self::text`].
    pub fn at(&self, part: &str, cause: impl Display) -> Error {
        let offset = part.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr());
        self.at_offset(offset, cause)
    }
}

/// Whether a byte of UTF-8 is the first of its character. The others begin with the bits `10`.
fn starts_character(byte: u8) -> bool {
    byte >> 6 != 0b10
}

/// At most `limit` characters up to the next line end. Control characters become spaces, so that
/// each takes one column and none drives the terminal.
fn shown_to_line_end(characters: impl Iterator<Item = char>, limit: usize) -> String {
    let on_line = characters.take_while(|&c| c != '\n').take(limit);
    on_line
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect()
}
