//! Refusals, and the small pieces of wording that they share.

use std::fmt;

/// Bad or unsupported input, bad usage or a failed write. The tool prints it and exits with 2.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error(String);

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }

    /// Puts a file or another place in front of the cause.
    pub fn within(self, place: impl fmt::Display) -> Self {
        Self(format!("{place}: {}", self.0))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// A user's text for a message: in quotes, with control characters escaped, and cut if long.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((cut, _)) => format!("{:?}...", &text[..cut]),
        None => format!("{text:?}"),
    }
}

/// `; did you mean "x"?` for the known word nearest to `word`, or nothing if none is near.
pub fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    if word.len() > 200 {
        return String::new();
    }
    let word = word.to_lowercase();
    known
        .into_iter()
        .map(|other| (strsim::osa_distance(&word, &other.to_lowercase()), other))
        .filter(|&(distance, other)| 2 * distance <= other.len().max(word.len()))
        .min_by_key(|&(distance, _)| distance)
        .map_or_else(String::new, |(_, other)| {
            format!("; did you mean {}?", quoted(other))
        })
}

/// `1 link`, `2 links`.
pub fn plural(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_only_near_words() {
        assert_eq!(
            suggestion("P_crsh", ["p_omit", "p_crash"]),
            "; did you mean \"p_crash\"?"
        );
        assert_eq!(suggestion("colour", ["p_omit", "p_crash"]), "");
    }

    #[test]
    fn quoting_disarms_and_shortens() {
        assert_eq!(quoted("a\x1b[2J"), "\"a\\u{1b}[2J\"");
        assert!(quoted(&"é".repeat(1000)).chars().count() < 100);
    }
}
