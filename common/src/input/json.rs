//! JSON values that know where they stand.
//!
//! A value is a slice of the source, taken apart one level at a time by `serde_json`. So a check
//! made long after parsing can still name its line, numbers keep their exact digits, and nesting
//! that no reader asks for is skipped without recursion.

use std::fmt::{self, Display};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use foldhash::HashSet;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::Source;
use crate::number::{Probability, Rational, parse_decimal};
use crate::{Error, Result, quoted, suggestion, work};

/// A message describes a longer value in place of repeating it.
const MAX_SHOWN_BYTES: usize = 80;

/// The most unknown keys that one run warns of. A generated file may have one in every item.
const MAX_KEY_WARNINGS: usize = 20;

/// A value in a JSON document whose syntax has been checked.
#[derive(Clone)]
pub struct Json<'a> {
    source: &'a Source,
    /// The text of the value, which is a slice of the source and is never empty.
    raw: &'a str,
    /// The way to the value, such as `links[3].from`. It is empty for the document itself.
    path: String,
}

/// An object's members in file order. No key stands twice.
pub struct Object<'a> {
    /// The object as a value, at which the refusal of a missing key points.
    whole: Json<'a>,
    members: Vec<(String, Json<'a>)>,
}

impl<'a> Json<'a> {
    /// Checks the syntax of a whole document, and returns its outermost value.
    pub fn parse(source: &'a Source) -> Result<Self> {
        match serde_json::from_str::<&RawValue>(source.text()) {
            Ok(raw) => Ok(Self {
                source,
                raw: raw.get(),
                path: String::new(),
            }),
            Err(error) => Err(Self::syntax_error(source, &error)),
        }
    }

    /// Turns an error of `serde_json` into a refusal, with a hint where the mistake is a usual one.
    pub(crate) fn syntax_error(source: &Source, error: &serde_json::Error) -> Error {
        let offset = offset_of(error, source.text());
        let hint = if error.is_eof() {
            "; is the file cut off?"
        } else {
            syntax_hint(source.text(), offset)
        };
        // The message ends in the place, which a refusal gives in its own way.
        let message = error.to_string();
        let cause = message.split(" at line ").next().unwrap_or(&message);
        source.at_offset(offset, format_args!("not valid JSON: {cause}{hint}"))
    }

    /// A value within this one.
    fn child(&self, raw: &'a RawValue, path: String) -> Self {
        Self {
            source: self.source,
            raw: raw.get(),
            path,
        }
    }

    /// A refusal that names this value's line and path.
    pub fn error(&self, cause: impl Display) -> Error {
        match self.path.as_str() {
            "" => self.source.at(self.raw, cause),
            path => self.source.at(self.raw, format_args!("{path}: {cause}")),
        }
    }

    /// A refusal that says what belongs here and shows what stands here.
    pub(crate) fn expected(&self, what: &str) -> Error {
        let found = match self.raw.as_bytes()[0] {
            b'{' => "an object",
            b'[' => "a list",
            _ if self.raw.len() > MAX_SHOWN_BYTES => "a very long value",
            _ => self.raw,
        };
        self.error(format_args!("expected {what}, found {found}"))
    }

    /// The range of bytes that the value takes in the text of its source.
    pub fn bytes(&self) -> Range<usize> {
        let start = self.raw.as_ptr().addr() - self.source.text().as_ptr().addr();
        start..start + self.raw.len()
    }

    pub fn is_object(&self) -> bool {
        self.raw.starts_with('{')
    }

    pub fn is_list(&self) -> bool {
        self.raw.starts_with('[')
    }

    /// Takes an object apart. Any other value is refused, and so is a key that stands twice.
    pub fn object(&self) -> Result<Object<'a>> {
        let mut parser = serde_json::Deserializer::from_str(self.raw);
        let pairs = parser
            .deserialize_map(Members)
            .map_err(|_| self.expected("an object"))?;
        let dot = if self.path.is_empty() { "" } else { "." };
        let mut members = Vec::with_capacity(pairs.len());
        for (key, raw) in pairs {
            let path = format!("{}{dot}{}", self.path, key.escape_debug());
            members.push((key, self.child(raw, path)));
        }
        let mut seen = HashSet::default();
        for (key, value) in &members {
            if !seen.insert(key) {
                return Err(value.error("this key stands twice"));
            }
        }
        Ok(Object {
            whole: self.clone(),
            members,
        })
    }

    /// The items of a list. Any other value is refused, and so is a list of more than `limit`.
    pub fn list(&self, limit: usize) -> Result<Vec<Self>> {
        let items: Vec<&'a RawValue> =
            serde_json::from_str(self.raw).map_err(|_| self.expected("a list"))?;
        if items.len() > limit {
            return Err(self.error(format_args!(
                "{} items, over the limit of {limit}",
                items.len()
            )));
        }
        let mut children = Vec::with_capacity(items.len());
        for (index, raw) in items.into_iter().enumerate() {
            children.push(self.child(raw, format!("{}[{index}]", self.path)));
        }
        Ok(children)
    }

    /// The content of a string, with its escapes resolved.
    pub(crate) fn string(&self) -> Result<String> {
        serde_json::from_str(self.raw).map_err(|_| self.expected("a string"))
    }

    /// A string's content, or any other value as it is written.
    pub fn as_text(&self) -> String {
        serde_json::from_str(self.raw).unwrap_or_else(|_| self.raw.to_owned())
    }

    pub fn boolean(&self) -> Result<bool> {
        self.raw.parse().map_err(|_| self.expected("true or false"))
    }

    /// Reads a string that must be one of a few `words`, and returns what that word stands for.
    pub(crate) fn choice<T: Copy>(&self, words: &[(&str, T)]) -> Result<T> {
        let given = self.string()?;
        for &(word, meaning) in words {
            if word == given {
                return Ok(meaning);
            }
        }
        let known: Vec<_> = words.iter().map(|(word, _)| quoted(word)).collect();
        Err(self.expected(&format!("one of {}", known.join(", "))))
    }

    /// A number, exactly as written.
    pub(crate) fn number(&self) -> Result<Rational> {
        let is_number = self
            .raw
            .starts_with(|c: char| c == '-' || c.is_ascii_digit());
        if !is_number {
            return Err(self.expected("a number"));
        }
        parse_decimal(self.raw).map_err(|cause| self.error(cause))
    }

    /// A whole number from 0 to `max`. `4.0` and `1e3` are whole.
    pub fn whole(&self, max: u32) -> Result<u32> {
        match self.integer().map(u32::try_from) {
            Ok(Ok(value)) if value <= max => Ok(value),
            _ => Err(self.expected(&format!("a whole number from 0 to {max}"))),
        }
    }

    /// A whole number of either sign that fits in 64 bits, however it is written.
    pub(crate) fn integer(&self) -> Result<i64> {
        // Plain digits, the usual case, need no exact arithmetic.
        if let Ok(value) = self.raw.parse() {
            return Ok(value);
        }
        if let Ok(number) = self.number()
            && number.denominator().is_one()
            && let Ok(value) = i64::try_from(number.numerator())
        {
            return Ok(value);
        }
        Err(self.expected("a whole number"))
    }

    /// A number from 0 to 1, exactly as written.
    pub(crate) fn probability(&self) -> Result<Probability> {
        // What is no number at all gets the same refusal here as everywhere.
        self.number()?;
        self.raw.parse().map_err(|cause| self.error(cause))
    }
}

/// The byte of `text` at which `serde_json` met an error. Its lines and columns count from 1, and
/// its columns are bytes.
fn offset_of(error: &serde_json::Error, text: &str) -> usize {
    let lines_before = text
        .split_inclusive('\n')
        .take(error.line().saturating_sub(1));
    let line_start: usize = lines_before.map(str::len).sum();
    line_start + error.column().saturating_sub(1)
}

/// The end of a message on bad syntax at `offset`. It is empty unless the mistake is a usual one.
fn syntax_hint(text: &str, offset: usize) -> &'static str {
    let Some((before, rest)) = text.split_at_checked(offset) else {
        return "";
    };
    match rest.chars().next() {
        Some('/' | '#') => "; JSON has no comments",
        Some('\'' | '“' | '”' | '„') => "; JSON needs straight double quotes",
        Some(']' | '}') if before.trim_end().ends_with(',') => "; JSON allows no trailing comma",
        _ => "",
    }
}

impl<'a> Object<'a> {
    /// The value of `key`, if the key is there.
    pub fn get(&self, key: &str) -> Option<&Json<'a>> {
        self.members
            .iter()
            .find(|(name, _)| name == key)
            .map(|(_, value)| value)
    }

    /// The value of `key`. An object without that key is refused.
    pub fn require(&self, key: &str) -> Result<&Json<'a>> {
        self.get(key)
            .ok_or_else(|| self.whole.error(format_args!("the key {key:?} is missing")))
    }

    /// The value of `key` as `read` reads it, if the key is there.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Json<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// Each key with its value, in the order of the file.
    pub fn members(&self) -> &[(String, Json<'a>)] {
        &self.members
    }

    /// Refuses the first key that is not `known`.
    pub(crate) fn only(self, known: &[&str]) -> Result<Self> {
        if let Some(refusal) = self.unknown_keys(known).next() {
            return Err(refusal);
        }
        Ok(self)
    }

    /// Warns of keys that are not `known`, up to [`MAX_KEY_WARNINGS`] in all objects together.
    pub(crate) fn warn_of_unknown_keys(self, known: &[&str]) -> Self {
        static WARNINGS_GIVEN: AtomicUsize = AtomicUsize::new(0);
        let allowed = MAX_KEY_WARNINGS.saturating_sub(WARNINGS_GIVEN.load(Relaxed));
        for warning in self.unknown_keys(known).take(allowed) {
            WARNINGS_GIVEN.fetch_add(1, Relaxed);
            work::warn(warning);
        }
        self
    }

    /// The at most `limit` items of the list at `key`. An absent key counts as an empty list.
    pub(crate) fn items(&self, key: &str, limit: usize) -> Result<Vec<Json<'a>>> {
        match self.get(key) {
            Some(list) => list.list(limit),
            None => Ok(Vec::new()),
        }
    }

    /// A message for each key that is not `known`, with the likely meant key or else all of them.
    fn unknown_keys(&self, known: &[&str]) -> impl Iterator<Item = Error> {
        let unknown = self
            .members
            .iter()
            .filter(|(key, _)| !known.contains(&key.as_str()));
        unknown.map(|(key, value)| {
            let mut hint = suggestion(key, known.iter().copied());
            if hint.is_empty() {
                hint = format!("; the keys here are {}", known.join(", "));
            }
            value.error(format_args!("unknown key {}{hint}", quoted(key)))
        })
    }
}

/// Collects an object's members without merging repeated keys.
pub(super) struct Members;

impl<'a> Visitor<'a> for Members {
    type Value = Vec<(String, &'a RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> std::result::Result<Self::Value, M::Error> {
        let mut members = Vec::new();
        while let Some(member) = map.next_entry()? {
            members.push(member);
        }
        Ok(members)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(text: &str) -> String {
        let source = Source::from_text("f.json", text);
        let read = || {
            Json::parse(&source)?
                .object()?
                .only(&["size"])?
                .require("size")?
                .whole(9)
        };
        read().unwrap_err().to_string()
    }

    #[test]
    fn refusals_name_place_and_cause() {
        assert_eq!(
            refusal("{\n \"size\": 10}"),
            "f.json, line 2, column 10: size: expected a whole number from 0 to 9, found 10"
        );
        assert!(refusal(r#"{"sise": 1}"#).ends_with("did you mean \"size\"?"));
        assert!(refusal(r#"{"size": 1, "size": 2}"#).contains("twice"));
        assert!(refusal(r#"{"size": 1,}"#).contains("trailing comma"));
        assert!(refusal("// note\n{}").contains("no comments"));
        assert!(refusal(r#"{"size": [1"#).contains("cut off"));
    }

    #[test]
    fn deep_nesting_needs_no_stack() {
        let deep = format!(
            "{{\"size\": {}{}}}",
            "[".repeat(1_000_000),
            "]".repeat(1_000_000)
        );
        assert!(refusal(&deep).ends_with("found a list"));
    }
}
