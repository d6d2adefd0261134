//! Changing some values of a JSON document, and keeping every other character.
//!
//! So the user's order of keys, layout and spelling of numbers survive, and a `diff` shows only
//! what was changed. A new value is written on one line. A new member or item is set apart from its
//! neighbour by the white space that stands before that neighbour.

use std::ops::Range;

use nines_common::input::{Json, Source};
use nines_common::{Result, sort};
use serde_json::Value;

/// Edits of one document. No value may be edited twice, or within one that is replaced.
pub struct Edits<'a> {
    text: &'a str,
    splices: Vec<Splice>,
}

/// New text for some bytes of the document. If there are none, it is an insertion.
struct Splice {
    bytes: Range<usize>,
    text: String,
}

impl<'a> Edits<'a> {
    /// Begins to edit `source`, from which all values that are passed later must come.
    pub fn new(source: &'a Source) -> Self {
        Self {
            text: source.text(),
            splices: Vec::new(),
        }
    }

    /// Puts `value` in the place of `old`.
    pub fn replace(&mut self, old: &Json, value: &Value) {
        self.splices.push(Splice {
            bytes: old.bytes(),
            text: one_line(value),
        });
    }

    /// Gives `key` of `object` this value. A key that is not there yet becomes the last.
    pub fn set(&mut self, object: &Json, key: &str, value: &Value) -> Result<()> {
        let keys = object.object()?;
        match keys.get(key) {
            Some(old) => self.replace(old, value),
            None => {
                let values = keys.members().iter().map(|(_, value)| value.bytes());
                self.add_last(object, &values.collect::<Vec<_>>(), member(key, value));
            }
        }
        Ok(())
    }

    /// Gives the member `key` of `object` another name and value, in the same place. The key must
    /// be there.
    pub fn replace_member(
        &mut self,
        object: &Json,
        key: &str,
        new_key: &str,
        value: &Value,
    ) -> Result<()> {
        let keys = object.object()?;
        let end = keys.require(key)?.bytes().end;
        let ends = keys.members().iter().map(|(_, value)| value.bytes().end);
        let previous_end = ends.take_while(|&other| other < end).last();
        self.splices.push(Splice {
            bytes: self.entry_start(object, previous_end)..end,
            text: member(new_key, value),
        });
        Ok(())
    }

    /// Adds `value` to the end of `list`.
    pub fn push(&mut self, list: &Json, value: &Value) -> Result<()> {
        let items: Vec<_> = list.list(usize::MAX)?.iter().map(Json::bytes).collect();
        self.add_last(list, &items, one_line(value));
        Ok(())
    }

    /// The document with all edits made.
    pub fn finish(mut self) -> String {
        // The sort is stable, so insertions at one place keep their order.
        sort::by(&mut self.splices, |a, b| a.bytes.start.cmp(&b.bytes.start));
        let mut edited = String::with_capacity(self.text.len());
        let mut copied = 0;
        for splice in &self.splices {
            edited += &self.text[copied..splice.bytes.start];
            edited += &splice.text;
            copied = splice.bytes.end;
        }
        edited + &self.text[copied..]
    }

    /// Adds `entry` to an object or a list, whose present values stand at `values`.
    fn add_last(&mut self, container: &Json, values: &[Range<usize>], entry: String) {
        let place = values
            .last()
            .map_or(container.bytes().start + 1, |last| last.end);
        let separator = match values {
            [] if self.splices.iter().any(|it| it.bytes == (place..place)) => ", ".to_owned(),
            [] => String::new(),
            [_] => match self.space_before(self.entry_start(container, None)) {
                "" => ", ".to_owned(),
                space => format!(",{space}"),
            },
            [.., previous, _] => {
                let last_start = self.entry_start(container, Some(previous.end));
                format!(",{}", self.space_before(last_start))
            }
        };
        self.splices.push(Splice {
            bytes: place..place,
            text: separator + &entry,
        });
    }

    /// Where the member or item begins that follows the value which ends at `previous_end`, or
    /// without one where the first of `container` begins.
    fn entry_start(&self, container: &Json, previous_end: Option<usize>) -> usize {
        let from = previous_end.unwrap_or(container.bytes().start + 1);
        let rest = self.text[from..].trim_start_matches(|c: char| c == ',' || c.is_whitespace());
        self.text.len() - rest.len()
    }

    /// The white space that ends at byte `end`.
    fn space_before(&self, end: usize) -> &'a str {
        &self.text[self.text[..end].trim_end().len()..end]
    }
}

fn member(key: &str, value: &Value) -> String {
    format!("{}: {}", Value::from(key), one_line(value))
}

/// A value as JSON on one line, with a space after each comma and colon.
fn one_line(value: &Value) -> String {
    match value {
        Value::Array(items) => {
            let items: Vec<_> = items.iter().map(one_line).collect();
            format!("[{}]", items.join(", "))
        }
        Value::Object(members) => {
            let members = members.iter().map(|(key, value)| member(key, value));
            format!("{{{}}}", members.collect::<Vec<_>>().join(", "))
        }
        plain => plain.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn edited(text: &str, edit: impl FnOnce(&mut Edits, &Json) -> Result<()>) -> String {
        let source = Source::from_text("test", text);
        let mut edits = Edits::new(&source);
        edit(&mut edits, &Json::parse(&source).unwrap()).unwrap();
        edits.finish()
    }

    #[test]
    fn new_members_follow_the_layout_and_the_rest_stays() {
        let set_both = |edits: &mut Edits, top: &Json| {
            edits.set(top, "b\"", &json!({"c": [1, "x"]}))?;
            edits.set(top, "a", &json!(2))
        };
        let added = r#""b\"": {"c": [1, "x"]}"#;
        assert_eq!(edited("{ }", set_both), format!("{{{added}, \"a\": 2 }}"));
        assert_eq!(
            edited("{\n\t\"a\" :1,\n\t\"p\": 1.0E-3\n}\n", set_both),
            format!("{{\n\t\"a\" :2,\n\t\"p\": 1.0E-3,\n\t{added}\n}}\n")
        );
    }

    #[test]
    fn items_are_added_at_the_end() {
        let push_two = |edits: &mut Edits, list: &Json| {
            edits.push(list, &json!(8))?;
            edits.push(list, &json!(9))
        };
        assert_eq!(edited("[]", push_two), "[8, 9]");
        assert_eq!(edited("[1]", push_two), "[1, 8, 9]");
        assert_eq!(edited("[1,2]", push_two), "[1,2,8,9]");
        assert_eq!(edited("[\n 1\n]", push_two), "[\n 1,\n 8,\n 9\n]");
    }

    #[test]
    fn a_member_is_replaced_in_its_place() {
        let rename = |edits: &mut Edits, top: &Json| edits.replace_member(top, "b", "c", &json!(0));
        assert_eq!(edited(r#"{"a":1 , "b":2}"#, rename), r#"{"a":1 , "c": 0}"#);
        assert_eq!(edited(r#"{ "b":2, "a":1}"#, rename), r#"{ "c": 0, "a":1}"#);
    }
}
