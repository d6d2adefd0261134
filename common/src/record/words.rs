//! A record's fixed words, read back from a part. They last as long as the process, like those in the code.

use serde::{Deserialize, Deserializer};
use serde_json::Value;

/// Under this name `serde` does not try to borrow it from the input.
pub type Word = &'static str;

fn kept(word: String) -> Word {
    word.leak()
}

pub fn one<'de, D: Deserializer<'de>>(input: D) -> Result<Word, D::Error> {
    String::deserialize(input).map(kept)
}

pub fn optional<'de, D: Deserializer<'de>>(input: D) -> Result<[Option<Word>; 3], D::Error> {
    Ok(<[Option<String>; 3]>::deserialize(input)?.map(|word| word.map(kept)))
}

pub fn with_values<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<(Word, Value)>, D::Error> {
    Ok(Vec::<(String, Value)>::deserialize(input)?
        .into_iter()
        .map(|(word, value)| (kept(word), value))
        .collect())
}
