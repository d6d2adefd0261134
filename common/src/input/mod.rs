//! Opening input. Every reader gets plain text with `\n` line ends, however the file was saved.

pub(crate) mod coordinates;
mod decode;
mod digest;
mod json;
mod kind;
mod names;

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
pub(crate) use names::Names;

use crate::{Error, Result, work};

/// One input, unpacked but not yet taken for text.
pub struct Bytes {
    /// What messages call it.
    pub name: String,
    pub content: Vec<u8>,
    folder: PathBuf,
}

impl Bytes {
    /// Reads a file, or standard input for `-` or no path.
    pub fn open(path: Option<&Path>) -> Result<Self> {
        let (name, content) = match path.filter(|path| *path != Path::new("-")) {
            Some(path) => (
                path.display().to_string(),
                File::open(path).and_then(decode::read),
            ),
            None => {
                if io::stdin().is_terminal() {
                    work::warn("reading from the keyboard; name a file, or see --help");
                }
                (
                    "standard input".to_owned(),
                    decode::read(io::stdin().lock()),
                )
            }
        };
        Ok(Self {
            content: content
                .map_err(|error| Error::new(format!("{name}: cannot read it: {error}")))?,
            folder: path
                .and_then(Path::parent)
                .map(Path::to_owned)
                .unwrap_or_default(),
            name,
        })
    }

    /// Decodes it. Empty input is refused: it is what a failed producer leaves in a pipe.
    pub fn into_source(self) -> Result<Source> {
        let decoded = decode::text(self.content).map_err(|error| error.within(&self.name))?;
        let source = Source {
            name: self.name,
            text: decoded.text,
            folder: self.folder,
            kind: OnceLock::new(),
            digest: None,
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

/// The text of one input, and the name by which messages call it.
#[derive(Debug)]
pub struct Source {
    name: String,
    text: String,
    /// What paths in the text are relative to.
    folder: PathBuf,
    kind: OnceLock<Option<Kind>>,
    /// The checksum into which this text went, and into which the files that go with it will go.
    digest: Option<InputDigest>,
}

impl Source {
    /// Reads and decodes a file, or standard input for `-` or no path.
    pub fn open(path: Option<&Path>) -> Result<Self> {
        Self::open_with_digest(path, None)
    }

    /// Reads a further file of the job that this one belongs to.
    pub fn open_companion(&self, path: &Path) -> Result<Self> {
        Self::open_with_digest(Some(path), self.digest.clone())
    }

    pub(crate) fn open_with_digest(
        path: Option<&Path>,
        digest: Option<InputDigest>,
    ) -> Result<Self> {
        let source = Bytes::open(path)?.into_source()?;
        if let Some(digest) = &digest {
            digest.add(&source.text);
        }
        Ok(Self { digest, ..source })
    }

    pub fn from_text(name: &str, text: &str) -> Self {
        Self {
            name: name.to_owned(),
            text: text.to_owned(),
            folder: PathBuf::new(),
            kind: OnceLock::new(),
            digest: None,
        }
    }

    /// Opens a file that the text names.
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
        let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
        let on_line = before.iter().rev().take_while(|&&byte| byte != b'\n');
        let column = 1 + on_line.filter(|&&byte| byte & 0xc0 != 0x80).count();
        Error::new(format!(
            "{}, line {line}, column {column}: {cause}",
            self.name
        ))
    }

    /// A refusal of some bytes of the text, with their line, or as much of it as fits, shown and marked.
    pub fn marked(&self, bytes: Range<usize>, cause: impl Display) -> Error {
        let shown = |c: char| if c.is_control() { ' ' } else { c };
        let (before, rest) = self.text.split_at(bytes.start);
        let before: Vec<_> = before
            .chars()
            .rev()
            .take_while(|&c| c != '\n')
            .take(60)
            .map(shown)
            .collect();
        let before: String = before.into_iter().rev().skip_while(|&c| c == ' ').collect();
        let rest: String = rest
            .chars()
            .take_while(|&c| c != '\n')
            .take(100)
            .map(shown)
            .collect();
        let marks = "^".repeat(
            self.text[bytes.clone()]
                .chars()
                .take(rest.chars().count())
                .count()
                .max(1),
        );
        let indent = " ".repeat(before.chars().count());
        self.at_offset(
            bytes.start,
            format_args!("{cause}\n    {before}{rest}\n    {indent}{marks}"),
        )
    }

    /// A refusal at `part`, which is a slice of [`Self::text`].
    pub fn at(&self, part: &str, cause: impl Display) -> Error {
        self.at_offset(
            part.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr()),
            cause,
        )
    }
}
