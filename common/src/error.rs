//! Refusals, and the small pieces of wording that they share.

use std::fmt;

/// The most characters of a user's text that a message repeats.
const MAX_QUOTED_CHARS: usize = 80;

/// A longer word gets no suggestion. It is no typing slip, and edit distances are slow on it.
const MAX_MISSPELT_BYTES: usize = 200;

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
    match text.char_indices().nth(MAX_QUOTED_CHARS) {
        Some((cut, _)) => format!("{:?}...", &text[..cut]),
        None => format!("{text:?}"),
    }
}

/// Returns `; did you mean "x"?` for the known word nearest to `word`, or nothing if none is near.
/// Two words are near if, case aside, at most half of the longer one must be edited.
pub fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    match nearest_word(word, &mut known.into_iter()) {
        Some(nearest) => format!("; did you mean {}?", quoted(nearest)),
        None => String::new(),
    }
}

/// The first of the known words that are nearest to `word`, if any is near.
fn nearest_word<'a>(word: &str, known: &mut dyn Iterator<Item = &'a str>) -> Option<&'a str> {
    if word.len() > MAX_MISSPELT_BYTES {
        return None;
    }
    let word = word.to_lowercase();
    let mut nearest = None;
    let mut least_edits = usize::MAX;
    for candidate in known {
        // In this distance, swapping two neighbouring letters is one edit.
        let edits = strsim::osa_distance(&word, &candidate.to_lowercase());
        let is_near = 2 * edits <= candidate.len().max(word.len());
        if is_near && edits < least_edits {
            nearest = Some(candidate);
            least_edits = edits;
        }
    }
    nearest
}

/// A count with its noun, such as `1 link` or `2 links`.
pub fn plural(count: usize, noun: &str) -> String {
    let ending = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{ending}")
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
