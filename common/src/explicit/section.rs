//! One section of a file: its lines, its words, and errors that point to them.

use std::fmt::Display;
use std::str::SplitWhitespace;

use super::{ExplicitFile, Holds};
use crate::input::Source;
use crate::model::Span;
use crate::{Error, Result, quoted};

/// How the comment starts that comes before both kinds of reward, and names their structure.
pub(super) const REWARD_HEADER: &str = "# Reward structure";

/// How the comment of each kind of section starts.
const HEADERS: [(&str, Holds); 5] = [
    ("# Transitions", Holds::Transitions),
    ("# States", Holds::States),
    ("# Labels", Holds::Labels),
    ("# State rewards", Holds::StateRewards),
    ("# Transition rewards", Holds::TransitionRewards),
];

/// A stretch of a file that holds one kind of thing.
pub(super) struct Section<'a> {
    pub(super) holds: Holds,
    source: &'a Source,
    /// The position of the file among those of the model.
    source_number: u32,
    /// A slice of the file's text.
    text: &'a str,
}

impl<'a> Section<'a> {
    /// The whole text of a file that belongs to no model. What it holds does not matter.
    pub(super) fn alone(source: &'a Source) -> Self {
        Self {
            holds: Holds::Sections,
            source,
            source_number: 0,
            text: source.text(),
        }
    }

    /// The sections of the file that has this position among those of the model.
    pub(super) fn all_of(file: &'a ExplicitFile, source_number: u32) -> Vec<Self> {
        let section = |holds, text| Self {
            holds,
            source: &file.source,
            source_number,
            text,
        };
        let text = file.source.text();
        if file.holds != Holds::Sections {
            return vec![section(file.holds, text)];
        }
        let mut sections = Vec::new();
        let mut holds = Holds::Transitions;
        let mut start = 0;
        let mut end = 0;
        let mut has_content = false;
        for line in text.split_inclusive('\n') {
            let header = HEADERS.iter().find(|(words, _)| line.starts_with(words));
            if has_content && (header.is_some() || line.starts_with(REWARD_HEADER)) {
                sections.push(section(holds, &text[start..end]));
                start = end;
                has_content = false;
            }
            holds = header.map_or(holds, |&(_, announced)| announced);
            has_content |= is_content(line.trim());
            end += line.len();
        }
        sections.push(section(holds, &text[start..]));
        sections
    }

    /// What follows `start` in the first comment that starts so, if one does.
    pub(super) fn comment(&self, start: &str) -> Option<&'a str> {
        let lines = self.text.lines().map(str::trim);
        let mut comments = lines.take_while(|line| !is_content(line));
        comments.find_map(|line| line.strip_prefix(start))
    }

    /// The first line that is neither empty nor a comment, and all later ones of that kind. The
    /// first is refused if it is missing, and should have been `expected`.
    pub(super) fn lines(
        &self,
        expected: &str,
    ) -> Result<(&'a str, impl Iterator<Item = &'a str> + use<'a>)> {
        let lines = self.text.lines().map(str::trim);
        let mut lines = lines.filter(|line| is_content(line));
        match lines.next() {
            Some(first) => Ok((first, lines)),
            None => Err(self.error(format!("expected {expected}"))),
        }
    }

    /// The place of a slice of the text.
    pub(super) fn span(&self, part: &str) -> Span {
        let start = part.as_ptr().addr() - self.source.text().as_ptr().addr();
        Span {
            source: self.source_number,
            start: start as u32,
            end: (start + part.len()) as u32,
        }
    }

    /// The place at which the section starts.
    pub(super) fn start(&self) -> Span {
        self.span(&self.text[..0])
    }

    /// A refusal of a slice of the text.
    pub(super) fn error_at(&self, part: &str, cause: impl Display) -> Error {
        let Span { start, end, .. } = self.span(part);
        self.source.marked(start as usize..end as usize, cause)
    }

    /// A refusal of the line that starts at this byte of the file.
    pub(super) fn error_on_line(&self, offset: u32, cause: impl Display) -> Error {
        let rest = &self.source.text()[offset as usize..];
        self.error_at(rest.lines().next().unwrap_or(rest), cause)
    }

    /// A refusal of the section as a whole.
    pub(super) fn error(&self, cause: impl Display) -> Error {
        self.source.at(self.text, cause)
    }

    /// Starts reading the words of a line.
    pub(super) fn words(&self, line: &'a str) -> Words<'_, 'a> {
        Words {
            section: self,
            line,
            unread: line.split_whitespace(),
        }
    }

    /// Reads a whole number, which should be `what`.
    pub(super) fn count(&self, word: &str, what: &str) -> Result<u32> {
        word.parse().map_err(|_| {
            let cause = if !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit()) {
                format!("{what} is past the limit of {}", u32::MAX)
            } else {
                format!("expected {what}, not {}", quoted(word))
            };
            self.error_at(word, cause)
        })
    }

    /// Reads the index of one of `state_count` states.
    pub(super) fn state(&self, word: &str, state_count: u32) -> Result<u32> {
        let index = self.count(word, "the index of a state")?;
        if index >= state_count {
            return Err(self.error_at(
                word,
                format!("there is no state {index}: the model has {state_count}, counted from 0"),
            ));
        }
        Ok(index)
    }

    /// Refuses the word of a header that has announced another number of `things` than were found.
    pub(super) fn check_count(&self, word: &str, found: usize, things: &str) -> Result<()> {
        let announced = self.count(word, &format!("the number of {things}"))?;
        if announced as usize != found {
            let cause = format!("this announces {announced} {things}, but there are {found}");
            return Err(self.error_at(word, cause));
        }
        Ok(())
    }
}

/// Whether a trimmed line is neither empty nor a comment.
fn is_content(line: &str) -> bool {
    !line.is_empty() && !line.starts_with('#')
}

/// The words of one line.
pub(super) struct Words<'s, 'a> {
    section: &'s Section<'a>,
    line: &'a str,
    unread: SplitWhitespace<'a>,
}

impl<'a> Words<'_, 'a> {
    /// Reads the next word, which should be `what`.
    pub(super) fn word(&mut self, what: &str) -> Result<&'a str> {
        self.unread.next().ok_or_else(|| {
            let end = &self.line[self.line.len()..];
            self.section.error_at(end, format!("expected {what}"))
        })
    }

    /// Reads the index of one of `state_count` states.
    pub(super) fn state(&mut self, state_count: u32) -> Result<u32> {
        let word = self.word("the index of a state")?;
        self.section.state(word, state_count)
    }

    /// Reads the next word, if there is one.
    pub(super) fn optional(&mut self) -> Option<&'a str> {
        self.unread.next()
    }

    /// Refuses any further word.
    pub(super) fn end(mut self) -> Result<()> {
        match self.unread.next() {
            Some(word) => Err(self.section.error_at(word, "expected the end of the line")),
            None => Ok(()),
        }
    }
}
