//! JSON values that know where they stand.
//!
//! A value is a slice of the source, taken apart one level at a time by `serde_json`. So a check
//! made long after parsing can still name its line, numbers keep their exact digits, and nesting
//! that no reader asks for is skipped without recursion.

use std::fmt::{self, Display};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use foldhash::HashSet;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::Source;
use crate::number::{Probability, Rational, parse_decimal};
use crate::{Error, Result, quoted, suggestion, work};

#[derive(Clone)]
pub struct Json<'a> {
    source: &'a Source,
    raw: &'a str,
    /// Such as `links[3].from`; empty for the document.
    path: String,
}

/// An object's members in file order. No key stands twice.
pub struct Object<'a> {
    whole: Json<'a>,
    members: Vec<(String, Json<'a>)>,
}

impl<'a> Json<'a> {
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

    pub(crate) fn syntax_error(source: &Source, error: &serde_json::Error) -> Error {
        let text = source.text();
        let line_start: usize = text
            .split_inclusive('\n')
            .take(error.line().saturating_sub(1))
            .map(str::len)
            .sum();
        let offset = line_start + error.column().saturating_sub(1);
        let full = error.to_string();
        let cause = full.split(" at line ").next().unwrap_or(&full);
        let before = text.get(..offset).unwrap_or("").trim_end();
        let hint = match text.get(offset..).and_then(|rest| rest.chars().next()) {
            _ if error.is_eof() => "; is the file cut off?",
            Some('/' | '#') => "; JSON has no comments",
            Some('\'' | '“' | '”' | '„') => "; JSON needs straight double quotes",
            Some(']' | '}') if before.ends_with(',') => "; JSON allows no trailing comma",
            _ => "",
        };
        source.at_offset(offset, format_args!("not valid JSON: {cause}{hint}"))
    }

    /// A refusal that names this value's line and path.
    pub fn error(&self, cause: impl Display) -> Error {
        match self.path.as_str() {
            "" => self.source.at(self.raw, cause),
            path => self.source.at(self.raw, format_args!("{path}: {cause}")),
        }
    }

    /// A refusal that says what belongs here and shows what stands here.
    pub fn expected(&self, what: &str) -> Error {
        let found = match self.raw.as_bytes()[0] {
            b'{' => "an object",
            b'[' => "a list",
            _ if self.raw.len() > 80 => "a very long value",
            _ => self.raw,
        };
        self.error(format_args!("expected {what}, found {found}"))
    }

    pub fn is_object(&self) -> bool {
        self.raw.starts_with('{')
    }

    pub fn is_list(&self) -> bool {
        self.raw.starts_with('[')
    }

    pub fn object(&self) -> Result<Object<'a>> {
        let mut parser = serde_json::Deserializer::from_str(self.raw);
        let pairs = parser
            .deserialize_map(Members)
            .map_err(|_| self.expected("an object"))?;
        let dot = if self.path.is_empty() { "" } else { "." };
        let child = |(key, raw): (String, &'a RawValue)| {
            let path = format!("{}{dot}{}", self.path, key.escape_debug());
            (
                key,
                Self {
                    source: self.source,
                    raw: raw.get(),
                    path,
                },
            )
        };
        let members: Vec<_> = pairs.into_iter().map(child).collect();
        let mut seen = HashSet::default();
        if let Some((_, again)) = members.iter().find(|(key, _)| !seen.insert(key)) {
            return Err(again.error("this key stands twice"));
        }
        Ok(Object {
            whole: self.clone(),
            members,
        })
    }

    /// The items of a list of at most `limit`.
    pub fn list(&self, limit: usize) -> Result<Vec<Self>> {
        let items: Vec<&'a RawValue> =
            serde_json::from_str(self.raw).map_err(|_| self.expected("a list"))?;
        if items.len() > limit {
            return Err(self.error(format_args!(
                "{} items, over the limit of {limit}",
                items.len()
            )));
        }
        let child = |(index, raw): (usize, &'a RawValue)| Self {
            source: self.source,
            raw: raw.get(),
            path: format!("{}[{index}]", self.path),
        };
        Ok(items.into_iter().enumerate().map(child).collect())
    }

    pub fn string(&self) -> Result<String> {
        serde_json::from_str(self.raw).map_err(|_| self.expected("a string"))
    }

    /// A string's content, or any other value as it is written.
    pub fn as_text(&self) -> String {
        serde_json::from_str(self.raw).unwrap_or_else(|_| self.raw.to_owned())
    }

    pub fn boolean(&self) -> Result<bool> {
        self.raw.parse().map_err(|_| self.expected("true or false"))
    }

    /// One of a few words, and what it stands for.
    pub fn choice<T: Copy>(&self, words: &[(&str, T)]) -> Result<T> {
        let word = self.string()?;
        let found = words.iter().find(|(known, _)| *known == word);
        found.map(|&(_, meaning)| meaning).ok_or_else(|| {
            let known: Vec<_> = words.iter().map(|(known, _)| quoted(known)).collect();
            self.expected(&format!("one of {}", known.join(", ")))
        })
    }

    /// A number, exactly as written.
    pub fn number(&self) -> Result<Rational> {
        if !self
            .raw
            .starts_with(|c: char| c == '-' || c.is_ascii_digit())
        {
            return Err(self.expected("a number"));
        }
        parse_decimal(self.raw).map_err(|cause| self.error(cause))
    }

    /// A whole number from 0 to `max`. `4.0` and `1e3` are whole.
    pub fn whole(&self, max: u32) -> Result<u32> {
        let value = self
            .integer()
            .ok()
            .and_then(|value| u32::try_from(value).ok())
            .filter(|&value| value <= max);
        value.ok_or_else(|| self.expected(&format!("a whole number from 0 to {max}")))
    }

    pub(crate) fn integer(&self) -> Result<i64> {
        let spelled_out = || {
            let number = self
                .number()
                .ok()
                .filter(|number| number.denominator().is_one())?;
            i64::try_from(number.numerator()).ok()
        };
        self.raw
            .parse()
            .ok()
            .or_else(spelled_out)
            .ok_or_else(|| self.expected("a whole number"))
    }

    pub fn probability(&self) -> Result<Probability> {
        self.number()?;
        self.raw.parse().map_err(|cause| self.error(cause))
    }
}

impl<'a> Object<'a> {
    pub fn get(&self, key: &str) -> Option<&Json<'a>> {
        self.members
            .iter()
            .find(|(name, _)| name == key)
            .map(|(_, value)| value)
    }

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

    pub fn members(&self) -> &[(String, Json<'a>)] {
        &self.members
    }

    /// Refuses the first key that is not `known`.
    pub fn only(self, known: &[&str]) -> Result<Self> {
        let unknown = self.unknown_keys(known).next();
        unknown.map_or(Ok(self), Err)
    }

    /// Warns of keys that are not `known`, up to a few in all.
    pub(crate) fn warn_unless(self, known: &[&str]) -> Self {
        static WARNINGS_LEFT: AtomicUsize = AtomicUsize::new(20);
        self.unknown_keys(known)
            .take(WARNINGS_LEFT.load(Relaxed))
            .for_each(|warning| {
                WARNINGS_LEFT.store(WARNINGS_LEFT.load(Relaxed).saturating_sub(1), Relaxed);
                work::warn(warning);
            });
        self
    }

    /// The items of the list at `key`; none if the key is absent.
    pub(crate) fn items(&self, key: &str, limit: usize) -> Result<Vec<Json<'a>>> {
        Ok(self
            .optional(key, |list| list.list(limit))?
            .unwrap_or_default())
    }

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
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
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
