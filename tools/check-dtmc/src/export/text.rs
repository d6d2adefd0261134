//! How exports look: their layout, and the digits of their numbers.

use std::fmt::{Display, Write};

use foldhash::HashMap;
use nines_common::model::{Real, RealId, Reals};
use nines_common::number::{Rational, Rounding, rounded_text};

/// PRISM's default for the significant digits of an exported number.
const DEFAULT_DIGITS: usize = 16;

/// The arrangement of a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// A line for each entry.
    Plain,
    /// In a matrix, a line for each choice. Other files are plain.
    Rows,
    /// Code for Matlab, which counts from 1.
    Matlab,
}

/// The options of one export.
#[derive(Debug, Clone, Copy)]
pub struct Style {
    pub layout: Layout,
    /// The significant digits of a number, or `None` for exact fractions.
    pub digits: Option<usize>,
    /// Whether a file starts with a comment that says what it holds.
    pub has_headers: bool,
    /// Whether transitions show their actions.
    pub has_actions: bool,
}

impl Default for Style {
    fn default() -> Self {
        Self {
            layout: Layout::Plain,
            digits: Some(DEFAULT_DIGITS),
            has_headers: true,
            has_actions: true,
        }
    }
}

impl Style {
    /// Writes a finite number.
    pub(super) fn number(&self, value: &Rational) -> String {
        match self.digits {
            Some(digits) => rounded_text(value, digits, Rounding::Nearest),
            None => value.to_string(),
        }
    }

    /// Writes a real, with Java's words for one that is not finite.
    pub(super) fn real(&self, value: &Real) -> String {
        match value {
            Real::Finite(value) => self.number(value),
            Real::Infinite { negative: false } => "Infinity".to_owned(),
            Real::Infinite { negative: true } => "-Infinity".to_owned(),
            Real::NotANumber => "NaN".to_owned(),
        }
    }

    /// Starts the file of a matrix. As in PRISM, one that is written by rows has no header.
    pub(super) fn start_matrix(&self, titles: &[&str]) -> Text {
        match self.layout {
            Layout::Rows => Text::default(),
            _ => self.start(titles),
        }
    }

    /// Starts a file. Its header is a comment for each of `titles`, which Matlab would not read.
    pub(super) fn start(&self, titles: &[&str]) -> Text {
        let mut text = Text::default();
        if self.has_headers && self.layout != Layout::Matlab {
            for title in titles {
                text.line(format_args!("# {title}"));
            }
        }
        text
    }
}

/// A file's text while it is being written.
#[derive(Default)]
pub(super) struct Text(String);

impl Text {
    /// Adds to the last line.
    pub(super) fn add(&mut self, part: impl Display) {
        write!(self.0, "{part}").expect("writing to memory cannot fail");
    }

    /// Adds to the last line, and ends it.
    pub(super) fn line(&mut self, part: impl Display) {
        self.add(part);
        self.0.push('\n');
    }

    pub(super) fn finish(self) -> String {
        self.0
    }
}

/// The texts of a model's reals. Most models have few, and rounding one takes long divisions.
pub(super) struct RealTexts<'a> {
    reals: &'a Reals,
    style: Style,
    known: HashMap<RealId, String>,
}

impl<'a> RealTexts<'a> {
    pub(super) fn new(reals: &'a Reals, style: Style) -> Self {
        Self {
            reals,
            style,
            known: HashMap::default(),
        }
    }

    pub(super) fn of(&mut self, id: RealId) -> &str {
        let write = || self.style.real(&self.reals.get(id));
        self.known.entry(id).or_insert_with(write)
    }
}

/// The header's line for a reward structure, whose name may be empty.
pub(super) fn reward_title(name: &str) -> String {
    if name.is_empty() {
        "Reward structure".to_owned()
    } else {
        format!("Reward structure \"{}\"", one_line(name))
    }
}

/// A name from the model, made safe for a place between quotation marks on one line.
pub(super) fn one_line(name: &str) -> String {
    name.replace(|c: char| c.is_control() || c == '"' || c == '\\', "_")
}

/// A name from the model, made safe for a place where only letters, digits and `_` may stand. The
/// names of PRISM's language are such words already.
pub(super) fn one_word(name: &str) -> String {
    name.replace(|c: char| !c.is_ascii_alphanumeric(), "_")
}
