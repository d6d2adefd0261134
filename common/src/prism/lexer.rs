//! Text to tokens. Keywords are names here, and `||`, `|[` and `<-` are two tokens each.

use crate::model::{ModelResult, Span};
use crate::quoted;

/// Longer ones come before their prefixes.
const SYMBOLS: [&str; 29] = [
    "<=>", "=>", "->", "<=", ">=", "!=", "..", "=", "<", ">", "!", "&", "|", "+", "-", "*", "/",
    "^", "?", ":", ";", ",", "'", "(", ")", "[", "]", "{", "}",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Name,
    Number,
    /// Text in double quotes, which the token's text includes.
    Quoted,
    Symbol,
    End,
}

#[derive(Debug, Clone, Copy)]
pub struct Token<'a> {
    pub class: Class,
    pub text: &'a str,
    pub span: Span,
}

/// The last token is the end.
pub fn tokens(text: &str, source: u32) -> ModelResult<Vec<Token<'_>>> {
    let (mut tokens, mut rest) = (Vec::<Token>::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        if rest.starts_with("//") {
            rest = rest
                .split_once('\n')
                .map_or("", |(_, after)| after.trim_start());
            continue;
        }
        let start = (text.len() - rest.len()) as u32;
        let span = |length: usize| Span {
            source,
            start,
            end: start + length as u32,
        };
        let (class, length) = if first.is_ascii_alphabetic() || first == '_' {
            (
                Class::Name,
                rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_')
                    .unwrap_or(rest.len()),
            )
        } else if let length @ 1.. = number_length(rest.as_bytes()) {
            (Class::Number, length)
        } else if first == '"' {
            let end = rest[1..]
                .find(['"', '\n'])
                .filter(|&end| rest[1 + end..].starts_with('"'));
            (
                Class::Quoted,
                end.ok_or_else(|| span(1).error("this quotation mark is never closed"))? + 2,
            )
        } else if let Some(symbol) = SYMBOLS.iter().find(|&symbol| rest.starts_with(symbol)) {
            (Class::Symbol, symbol.len())
        } else {
            let hint = match first {
                '“' | '”' | '„' | '‘' | '’' | '′' => {
                    "; use the plain quotation marks \" and '"
                }
                '−' | '–' | '—' => "; use the plain minus sign -",
                _ => "",
            };
            let cause = format!(
                "the character {} has no meaning here{hint}",
                quoted(&first.to_string())
            );
            return Err(span(first.len_utf8()).error(cause));
        };
        tokens.push(Token {
            class,
            text: &rest[..length],
            span: span(length),
        });
        rest = rest[length..].trim_start();
    }
    let end = tokens.last().map_or(0, |last| last.span.end);
    tokens.push(Token {
        class: Class::End,
        text: "",
        span: Span {
            source,
            start: end,
            end,
        },
    });
    Ok(tokens)
}

/// A point counts only before a digit, so that `0..2` is a range.
fn number_length(bytes: &[u8]) -> usize {
    let digits_from = |start: usize| {
        bytes
            .iter()
            .skip(start)
            .take_while(|byte| byte.is_ascii_digit())
            .count()
    };
    let mut length = digits_from(0);
    if bytes.get(length) == Some(&b'.') && digits_from(length + 1) > 0 {
        length += 1 + digits_from(length + 1);
    }
    if length > 0 && matches!(bytes.get(length), Some(b'e' | b'E')) {
        let start = length + 1 + usize::from(matches!(bytes.get(length + 1), Some(b'+' | b'-')));
        if digits_from(start) > 0 {
            length = start + digits_from(start);
        }
    }
    length
}
