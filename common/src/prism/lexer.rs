//! Splits a text into tokens, and drops white space and comments.
//!
//! Keywords are plain names here, since many words are keywords only in some places. For a like
//! reason `||`, `|[` and `<-` are two tokens each: only in a `system` block are they one symbol,
//! and `x<-1` is a comparison.

use crate::model::{ModelResult, Span};
use crate::quoted;

/// The first of these that matches is taken, so each comes before its prefixes.
const SYMBOLS: [&str; 29] = [
    "<=>", "=>", "->", "<=", ">=", "!=", "..", "=", "<", ">", "!", "&", "|", "+", "-", "*", "/",
    "^", "?", ":", ";", ",", "'", "(", ")", "[", "]", "{", "}",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum TokenKind {
    /// An identifier or a keyword.
    Name,
    /// An integer or a decimal, without a sign.
    Number,
    /// Text in double quotes. The token's text includes them.
    Quoted,
    Symbol,
    /// The end of the text. The token's text is empty.
    End,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Token<'a> {
    pub(super) kind: TokenKind,
    pub(super) text: &'a str,
    pub(super) span: Span,
}

/// The tokens of the text that has the number `source`. The last one is [`TokenKind::End`].
pub(super) fn tokens(text: &str, source: u32) -> ModelResult<Vec<Token<'_>>> {
    let mut tokens = Vec::new();
    let mut end = 0;
    let mut rest = skip_blanks(text);
    while let Some(first) = rest.chars().next() {
        let start = (text.len() - rest.len()) as u32;
        let span_of = |length: usize| Span {
            source,
            start,
            end: start + length as u32,
        };
        let Some((kind, length)) = recognise(rest) else {
            return Err(span_of(first.len_utf8()).error(no_token_error(first)));
        };
        let span = span_of(length);
        tokens.push(Token {
            kind,
            text: &rest[..length],
            span,
        });
        end = span.end;
        rest = skip_blanks(&rest[length..]);
    }
    // An error at the end points just past the last token, and not at blank lines or comments.
    tokens.push(Token {
        kind: TokenKind::End,
        text: "",
        span: Span {
            source,
            start: end,
            end,
        },
    });
    Ok(tokens)
}

/// Skips the white space and the comments at the start of a text.
fn skip_blanks(text: &str) -> &str {
    let mut rest = text.trim_start();
    while rest.starts_with("//") {
        rest = match rest.split_once('\n') {
            Some((_comment, after)) => after.trim_start(),
            None => "",
        };
    }
    rest
}

/// The kind and the length in bytes of the token that `text` starts with, if it starts with one.
fn recognise(text: &str) -> Option<(TokenKind, usize)> {
    if text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
        let end = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        return Some((TokenKind::Name, end.unwrap_or(text.len())));
    }
    if let length @ 1.. = number_length(text.as_bytes()) {
        return Some((TokenKind::Number, length));
    }
    if let Some(inside) = text.strip_prefix('"') {
        let length = inside.find(['"', '\n'])?;
        let is_closed = inside[length..].starts_with('"');
        return is_closed.then_some((TokenKind::Quoted, length + 2));
    }
    let symbol = SYMBOLS.iter().find(|&symbol| text.starts_with(symbol))?;
    Some((TokenKind::Symbol, symbol.len()))
}

/// The message for a character at which no token starts.
fn no_token_error(character: char) -> String {
    // Text that was copied from a paper often has typographic quotes and dashes.
    let hint = match character {
        '"' => return "this quotation mark is never closed".to_owned(),
        '“' | '”' | '„' | '‘' | '’' | '′' => "; use the plain quotation marks \" and '",
        '−' | '–' | '—' => "; use the plain minus sign -",
        _ => "",
    };
    let character = quoted(&character.to_string());
    format!("the character {character} has no meaning here{hint}")
}

/// The length of the number that `bytes` starts with, or 0. A point or an `e` belongs to the number
/// only if digits follow, so that `0..2` is a range.
fn number_length(bytes: &[u8]) -> usize {
    let end_of_digits = |start: usize| {
        let mut end = start;
        while bytes.get(end).is_some_and(u8::is_ascii_digit) {
            end += 1;
        }
        end
    };
    let mut length = end_of_digits(0);
    if bytes.get(length) == Some(&b'.') {
        let fraction_start = length + 1;
        let fraction_end = end_of_digits(fraction_start);
        if fraction_end > fraction_start {
            length = fraction_end;
        }
    }
    if length > 0 && matches!(bytes.get(length), Some(b'e' | b'E')) {
        let has_sign = matches!(bytes.get(length + 1), Some(b'+' | b'-'));
        let exponent_start = length + 1 + usize::from(has_sign);
        let exponent_end = end_of_digits(exponent_start);
        if exponent_end > exponent_start {
            length = exponent_end;
        }
    }
    length
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_ends_where_no_digit_follows() {
        let tokens = tokens("0..2 .5e-3 // a comment\n1e x<-1", 0).unwrap();
        let texts: Vec<_> = tokens.iter().map(|token| token.text).collect();
        let expected = ["0", "..", "2", ".5e-3", "1", "e", "x", "<", "-", "1", ""];
        assert_eq!(texts, expected);
    }
}
