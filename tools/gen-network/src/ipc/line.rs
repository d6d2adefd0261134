//! Reading the tokens of one line of a process file.
//!
//! Every token is a slice of the source's text, so an error can point at it.

use std::fmt::Display;

use nines_common::input::Source;
use nines_common::{Error, Result, quoted, suggestion};

use super::error_at;

/// Each of these is a token of its own, with or without spaces around it.
const PUNCTUATION: [char; 3] = [':', ',', '='];

/// A cursor in one line.
pub(super) struct Line<'a> {
    source: &'a Source,
    /// What has not been read yet, without the comment and without spaces at the end.
    rest: &'a str,
}

impl<'a> Line<'a> {
    /// Starts at the beginning of `text`, which is a line of `source`.
    pub fn new(source: &'a Source, text: &'a str) -> Self {
        let code = match text.split_once('#') {
            Some((before_comment, _)) => before_comment,
            None => text,
        };
        Self {
            source,
            rest: code.trim(),
        }
    }

    pub fn is_at_end(&self) -> bool {
        self.rest.is_empty()
    }

    /// Reads a punctuation mark, or everything up to the next mark or space. At the end of the line
    /// the token is empty.
    pub fn token(&mut self) -> &'a str {
        let text = self.rest.trim_start();
        let ends_word = |letter: char| letter.is_whitespace() || PUNCTUATION.contains(&letter);
        let length = match text.find(ends_word) {
            Some(0) => 1,
            Some(end) => end,
            None => text.len(),
        };
        let (token, rest) = text.split_at(length);
        self.rest = rest;
        token
    }

    /// Reads a token that is no punctuation mark. An error says that `wanted` was expected.
    pub fn word(&mut self, wanted: &str) -> Result<&'a str> {
        let token = self.token();
        if token.is_empty() || token.starts_with(PUNCTUATION) {
            return Err(self.unexpected(token, wanted));
        }
        Ok(token)
    }

    /// Reads a word that can be part of an identifier in PRISM's language.
    pub fn name(&mut self, wanted: &str) -> Result<&'a str> {
        let name = self.word(wanted)?;
        let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
        if !name.chars().all(is_allowed) {
            let cause = "a name holds only the letters A to Z and a to z, digits and _";
            return Err(self.error_at(name, cause));
        }
        Ok(name)
    }

    /// Reads a token that must be one of the `keywords`.
    pub fn keyword(&mut self, keywords: &[&str]) -> Result<&'a str> {
        let token = self.token();
        if keywords.contains(&token) {
            return Ok(token);
        }
        let wanted: Vec<_> = keywords.iter().map(|keyword| quoted(keyword)).collect();
        let hint = suggestion(token, keywords.iter().copied());
        Err(self.error_at(token, mismatch(token, &wanted.join(" or ")) + &hint))
    }

    /// Reads exactly these tokens, in this order.
    pub fn expect(&mut self, tokens: &[&str]) -> Result<()> {
        for &wanted in tokens {
            let token = self.token();
            if token != wanted {
                return Err(self.unexpected(token, &quoted(wanted)));
            }
        }
        Ok(())
    }

    pub fn expect_end(&mut self) -> Result<()> {
        if self.is_at_end() {
            return Ok(());
        }
        let token = self.token();
        Err(self.unexpected(token, "the end of the line"))
    }

    /// Makes the error for finding `token` in place of what was `wanted`.
    pub fn unexpected(&self, token: &str, wanted: &str) -> Error {
        self.error_at(token, mismatch(token, wanted))
    }

    /// Makes an error that points at `token`.
    pub fn error_at(&self, token: &str, cause: impl Display) -> Error {
        error_at(self.source, token, cause)
    }
}

fn mismatch(token: &str, wanted: &str) -> String {
    if token.is_empty() {
        format!("expected {wanted}, found the end of the line")
    } else {
        format!("expected {wanted}, found {}", quoted(token))
    }
}
