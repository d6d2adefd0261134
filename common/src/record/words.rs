//! Reads back from the file of a part of a job the fixed words of a record, such as the names of
//! its statistics.
//!
//! Engines give these as string literals. To have that type, a word that is read is leaked, so it
//! lasts as long as the process. A merge keeps its findings nearly that long anyway.

use serde::{Deserialize, Deserializer};
use serde_json::Value;

/// A fixed word. `serde` would try to borrow a field that is written as `&str` from the input, and
/// this name hides that type from it.
pub(super) type Word = &'static str;

fn leak(word: String) -> Word {
    word.leak()
}

/// Reads a single word.
pub(super) fn one<'de, D: Deserializer<'de>>(input: D) -> Result<Word, D::Error> {
    String::deserialize(input).map(leak)
}

/// Reads a list of named values, as a record's statistics are.
pub(super) fn with_values<'de, D: Deserializer<'de>>(
    input: D,
) -> Result<Vec<(Word, Value)>, D::Error> {
    let pairs = Vec::<(String, Value)>::deserialize(input)?;
    let leak_name = |(name, value)| (leak(name), value);
    Ok(pairs.into_iter().map(leak_name).collect())
}
