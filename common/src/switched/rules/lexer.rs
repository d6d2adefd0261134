//! The words, numbers, quoted names and signs of a rule.

use super::Fault;
use crate::quoted;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Token<'a> {
    Word(&'a str),
    Sign(&'a str),
    Number(u32),
    /// In single quotes, which need no escaping inside JSON. A quote in the name is doubled.
    Name(String),
    End,
}

const SIGNS: [&str; 15] = [
    "!=", "<=", ">=", "(", ")", "{", "}", ",", ":", "=", "<", ">", "+", "-", "&",
];

/// Each token with its offset, ending in [`Token::End`].
pub fn tokens(text: &str) -> Result<Vec<(Token<'_>, usize)>, Fault> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let offset = text.len() - rest.len();
        let fault = |cause: String| Fault { offset, cause };
        let word = rest
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .next()
            .unwrap_or("");
        let (token, length) = if first == '#' {
            rest = rest
                .split_once('\n')
                .map_or("", |(_, after)| after.trim_start());
            continue;
        } else if first == '\'' {
            name(rest).ok_or_else(|| fault("this name lacks its closing quote".to_owned()))?
        } else if first.is_ascii_digit() {
            let number = word.parse().ok().filter(|&number| number < u32::MAX);
            (
                Token::Number(
                    number.ok_or_else(|| fault(format!("{} is no usable number", quoted(word))))?,
                ),
                word.len(),
            )
        } else if !word.is_empty() {
            (Token::Word(word), word.len())
        } else if let Some(sign) = SIGNS.into_iter().find(|sign| rest.starts_with(sign)) {
            (Token::Sign(sign), sign.len())
        } else {
            let hint = if "\"‘’“”".contains(first) {
                "; names stand in straight single quotes"
            } else {
                ""
            };
            return Err(fault(format!("{first:?} has no meaning in a rule{hint}")));
        };
        tokens.push((token, offset));
        rest = rest[length..].trim_start();
    }
    tokens.push((Token::End, text.len()));
    Ok(tokens)
}

fn name(text: &str) -> Option<(Token<'_>, usize)> {
    let mut end = 0;
    while text[end..].starts_with('\'') {
        end += text[end + 1..].find('\'')? + 2;
    }
    Some((Token::Name(text[1..end - 1].replace("''", "'")), end))
}

impl Token<'_> {
    pub fn describe(&self) -> String {
        match self {
            Self::Word(text) | Self::Sign(text) => quoted(text),
            Self::Number(number) => number.to_string(),
            Self::Name(name) => format!("the name {}", quoted(name)),
            Self::End => "the end".to_owned(),
        }
    }
}
