//! Cutting the text of a statement into words, numbers, quoted names and signs.

use super::{ParseError, Parsed};
use crate::quoted;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// A keyword, or the name of a function or a variable.
    Word(&'a str),
    /// One of [`SIGNS`].
    Sign(&'a str),
    /// A number below `u32::MAX`, so that the parser can add 1 to it.
    Number(u32),
    /// The name of something in the scenario. It is written in single quotes, which need no
    /// escaping inside JSON, and a quote within it is doubled.
    Name(String),
    End,
}

/// A token, with the byte of the text at which it starts.
pub(super) struct Located<'a> {
    pub(super) token: Token<'a>,
    pub(super) offset: usize,
}

/// The operators and the punctuation. The longer ones come first, so that `<=` is not read as `<`.
const SIGNS: [&str; 15] = [
    "!=", "<=", ">=", "(", ")", "{", "}", ",", ":", "=", "<", ">", "+", "-", "&",
];

/// Quotation marks that a user, or a word processor, may put in place of a straight single quote.
const WRONG_QUOTES: &str = "\"‘’“”";

/// The tokens of `text` without its comments. The last is [`Token::End`].
pub(super) fn tokenize(text: &str) -> Parsed<Vec<Located<'_>>> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        if first == '#' {
            let next_line = rest.split_once('\n').map_or("", |(_, after)| after);
            rest = next_line.trim_start();
            continue;
        }
        let offset = text.len() - rest.len();
        let (token, after) =
            split_token(first, rest).map_err(|cause| ParseError { offset, cause })?;
        tokens.push(Located { token, offset });
        rest = after.trim_start();
    }
    tokens.push(Located {
        token: Token::End,
        offset: text.len(),
    });
    Ok(tokens)
}

/// Splits `text`, whose first character is `first`, into one token and what follows it.
fn split_token(first: char, text: &str) -> Result<(Token<'_>, &str), String> {
    if first == '\'' {
        return split_name(text).ok_or_else(|| "this name lacks its closing quote".to_owned());
    }
    let word_length = text.find(|c: char| !c.is_alphanumeric() && c != '_');
    let (word, after_word) = text.split_at(word_length.unwrap_or(text.len()));
    if first.is_ascii_digit() {
        return match word.parse() {
            Ok(number) if number < u32::MAX => Ok((Token::Number(number), after_word)),
            _ => Err(format!("{} is no usable number", quoted(word))),
        };
    }
    if !word.is_empty() {
        return Ok((Token::Word(word), after_word));
    }
    for sign in SIGNS {
        if let Some(after_sign) = text.strip_prefix(sign) {
            return Ok((Token::Sign(sign), after_sign));
        }
    }
    let hint = if WRONG_QUOTES.contains(first) {
        "; names stand in straight single quotes"
    } else {
        ""
    };
    Err(format!("{first:?} has no meaning in a rule{hint}"))
}

/// Splits off the quoted name that `text` starts with. Returns `None` if it is never closed.
fn split_name(text: &str) -> Option<(Token<'_>, &str)> {
    // A doubled quote looks like one quoted piece right after another, so the name ends with the
    // first piece that no further quote follows.
    let mut rest = text;
    while let Some(piece) = rest.strip_prefix('\'') {
        let (_, after_piece) = piece.split_once('\'')?;
        rest = after_piece;
    }
    let closing_quote = text.len() - rest.len() - 1;
    let name = text[1..closing_quote].replace("''", "'");
    Some((Token::Name(name), rest))
}

impl Token<'_> {
    /// How an error message calls this token.
    pub(super) fn describe(&self) -> String {
        match self {
            Self::Word(text) | Self::Sign(text) => quoted(text),
            Self::Number(number) => number.to_string(),
            Self::Name(name) => format!("the name {}", quoted(name)),
            Self::End => "the end".to_owned(),
        }
    }
}
