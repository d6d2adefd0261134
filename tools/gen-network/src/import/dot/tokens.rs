//! The tokens of DOT.

use nines_common::input::Source;
use nines_common::{Result, quoted};

#[derive(Clone, PartialEq, Eq)]
pub enum Token {
    /// A name or a number without quotes, which may be a keyword.
    Word(String),
    /// The content of a string in quotes, or the text of one in HTML.
    Text(String),
    /// One of `{}[]=;,:`.
    Sign(char),
    /// `--`
    Line,
    /// `->`
    Arrow,
    End,
}

impl Token {
    /// Whether it is this keyword, in any letter case.
    pub fn is_keyword(&self, keyword: &str) -> bool {
        matches!(self, Self::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    /// What a message calls it.
    pub fn description(&self) -> String {
        match self {
            Self::Word(text) | Self::Text(text) => quoted(text),
            Self::Sign(sign) => format!("`{sign}`"),
            Self::Line => "`--`".to_owned(),
            Self::Arrow => "`->`".to_owned(),
            Self::End => "the end of the file; is it cut off?".to_owned(),
        }
    }
}

/// Takes tokens from the front of a file.
pub struct Lexer<'a> {
    source: &'a Source,
    /// The text that is not yet read.
    rest: &'a str,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Source) -> Self {
        let rest = source.text();
        Self { source, rest }
    }

    /// Takes the next token, and returns it with the byte at which it starts.
    pub fn next_token(&mut self) -> Result<(usize, Token)> {
        self.skip_blanks_and_comments()?;
        let offset = self.source.text().len() - self.rest.len();
        let token = match self.rest.chars().next() {
            None => Token::End,
            Some('"') => Token::Text(self.strings()?),
            Some('<') => Token::Text(self.html()?),
            Some('-') if self.skip("--") => Token::Line,
            Some('-') if self.skip("->") => Token::Arrow,
            Some(sign) if "{}[]=;,:".contains(sign) => {
                self.rest = &self.rest[1..];
                Token::Sign(sign)
            }
            Some(first) => Token::Word(self.word(first)?),
        };
        Ok((offset, token))
    }

    /// Takes `prefix` if the text goes on with it.
    fn skip(&mut self, prefix: &str) -> bool {
        let rest = self.rest.strip_prefix(prefix);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn skip_blanks_and_comments(&mut self) -> Result<()> {
        loop {
            self.rest = self.rest.trim_start();
            let start = self.rest;
            if self.skip("//") || self.skip("#") {
                self.rest = &self.rest[self.rest.find('\n').unwrap_or(self.rest.len())..];
            } else if self.skip("/*") {
                let unclosed = || self.source.at(start, "this comment is not closed");
                self.rest = self.rest.split_once("*/").ok_or_else(unclosed)?.1;
            } else {
                return Ok(());
            }
        }
    }

    /// Takes a name or a number that starts with `first`. Graphviz would split `1e-3` and
    /// `10.0.0.1` into several tokens, which no author means, so here they are one.
    fn word(&mut self, first: char) -> Result<String> {
        let is_number = first.is_ascii_digit() || "-.".contains(first);
        let mut length = 0;
        for (offset, letter) in self.rest.char_indices() {
            let (before, after) = self.rest.split_at(offset);
            let is_sign = is_number
                && "+-".contains(letter)
                && (before.is_empty() || before.ends_with(['e', 'E']))
                && after[1..].starts_with(|next: char| next.is_ascii_digit() || next == '.');
            let is_foreign = !letter.is_ascii() && !letter.is_whitespace();
            if !(letter.is_alphanumeric() || "_.".contains(letter) || is_sign || is_foreign) {
                break;
            }
            length = offset + letter.len_utf8();
        }
        if length == 0 {
            let cause =
                format!("{first:?} cannot stand here; a name or a value with it needs quotes");
            return Err(self.source.at(self.rest, cause));
        }
        let (word, rest) = self.rest.split_at(length);
        // Graphviz would read `core-1` as the two nodes `core` and `-1`.
        if rest.starts_with('-') && !rest.starts_with("--") && !rest.starts_with("->") {
            return Err(self.source.at(rest, "a name with a hyphen needs quotes"));
        }
        self.rest = rest;
        Ok(word.to_owned())
    }

    /// Takes a string in quotes, and those that `+` joins to it.
    fn strings(&mut self) -> Result<String> {
        let mut text = String::new();
        loop {
            self.string(&mut text)?;
            self.skip_blanks_and_comments()?;
            if !self.skip("+") {
                return Ok(text);
            }
            self.skip_blanks_and_comments()?;
            if !self.rest.starts_with('"') {
                return Err(self
                    .source
                    .at(self.rest, "expected a string in quotes after +"));
            }
        }
    }

    /// Takes a string in quotes, and adds its content to `text`. A backslash escapes only a quote
    /// or the end of a line. Labels give the other escapes their meaning.
    fn string(&mut self, text: &mut String) -> Result<()> {
        let mut letters = self.rest[1..].chars();
        while let Some(letter) = letters.next() {
            match letter {
                '"' => {
                    self.rest = letters.as_str();
                    return Ok(());
                }
                '\\' => match letters.next() {
                    Some('"') => text.push('"'),
                    Some('\n') | None => {}
                    Some(other) => text.extend(['\\', other]),
                },
                _ => text.push(letter),
            }
        }
        Err(self.source.at(self.rest, "this string is not closed"))
    }

    /// Takes a string in angle brackets, and returns its text with a blank for each tag.
    fn html(&mut self) -> Result<String> {
        let mut text = String::new();
        let mut depth = 0usize;
        for (offset, letter) in self.rest.char_indices() {
            match letter {
                '<' => depth += 1,
                '>' if depth == 1 => {
                    self.rest = &self.rest[offset + 1..];
                    return Ok(text);
                }
                '>' => {
                    depth -= 1;
                    text.push(' ');
                }
                _ if depth == 1 => text.push(letter),
                _ => {}
            }
        }
        Err(self.source.at(self.rest, "this HTML string is not closed"))
    }
}
