//! YAML as a small tree whose values know their line. All scalars stay text.
//!
//! An alias shares the value of its anchor. What the aliases would come to if they were written out
//! is bounded, so that a few lines cannot stand for a huge document.

use std::fmt::Display;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use nines_common::input::Source;
use nines_common::{Error, Result, quoted};
use saphyr_parser::{Event, Parser, StrInput};

use super::MAX_DEPTH;

/// The most values that all aliases of a document may stand for together.
const MAX_ALIASED_VALUES: usize = 1_000_000;

/// The key that brings the entries of other mappings into its own.
const MERGE_KEY: &str = "<<";

/// A value of a document. A clone shares what is inside it.
#[derive(Clone)]
pub struct Value {
    pub line: usize,
    content: Rc<Content>,
    /// How many values it consists of, itself included, with aliases written out.
    size: usize,
    /// How deep values are nested in it, with aliases written out.
    height: usize,
}

enum Content {
    Scalar(String),
    Sequence(Vec<Value>),
    Mapping(Vec<Entry>),
}

/// A key of a mapping, with its value.
#[derive(Clone)]
pub struct Entry {
    pub key: Rc<str>,
    pub value: Value,
}

impl Value {
    /// Its text, if it is a scalar.
    pub fn text(&self) -> Option<&str> {
        match &*self.content {
            Content::Scalar(text) => Some(text),
            _ => None,
        }
    }

    /// Its items, if it is a sequence. A value that is left out counts as an empty one.
    pub fn items(&self) -> Option<&[Value]> {
        match &*self.content {
            Content::Sequence(items) => Some(items),
            _ => self.is_null().then_some(&[]),
        }
    }

    /// Its entries, if it is a mapping. A value that is left out counts as an empty one.
    pub fn entries(&self) -> Option<&[Entry]> {
        match &*self.content {
            Content::Mapping(entries) => Some(entries),
            _ => self.is_null().then_some(&[]),
        }
    }

    /// The value under `key`, if this is a mapping that has one.
    pub fn get(&self, key: &str) -> Option<&Value> {
        let entry = self.entries()?.iter().find(|entry| &*entry.key == key)?;
        Some(&entry.value)
    }

    /// Whether the value is left out, or is one of YAML's words for nothing.
    pub fn is_null(&self) -> bool {
        matches!(self.text(), Some("" | "~" | "null"))
    }
}

/// Parses the one document that the file must have.
pub fn parse(source: &Source) -> Result<Value> {
    let mut loader = Loader {
        source,
        parser: Parser::new_from_str(source.text()),
        line: 1,
        anchors: HashMap::default(),
        aliased_values: 0,
    };
    let mut document = None;
    loop {
        match loader.next_event()? {
            Event::StreamEnd => return document.ok_or_else(|| source.error("the YAML is empty")),
            Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd => {}
            event => {
                let value = loader.value(event, 0)?;
                if document.is_none() {
                    document = Some(value);
                } else if !value.is_null() {
                    return Err(source.on_line(value.line, "a second document starts here"));
                }
            }
        }
    }
}

/// Builds values from the parser's events.
struct Loader<'a> {
    source: &'a Source,
    parser: Parser<'a, StrInput<'a>>,
    /// The line of the last event.
    line: usize,
    /// The finished values that have an anchor, by the parser's number for it.
    anchors: HashMap<usize, Value>,
    aliased_values: usize,
}

impl<'a> Loader<'a> {
    fn error(&self, cause: impl Display) -> Error {
        self.source.on_line(self.line, cause)
    }

    fn next_event(&mut self) -> Result<Event<'a>> {
        match self.parser.next_event() {
            Some(Ok((event, span))) => {
                self.line = span.start.line();
                Ok(event)
            }
            Some(Err(error)) => {
                self.line = error.marker().line();
                Err(self.error(format_args!("not valid YAML: {}", error.info())))
            }
            None => Err(self.error("not valid YAML: it ends early")),
        }
    }

    /// Builds the value that starts with `event`, inside `depth` others.
    fn value(&mut self, event: Event, depth: usize) -> Result<Value> {
        let line = self.line;
        self.check_depth(depth)?;
        let (content, anchor) = match event {
            Event::Alias(anchor) => return self.resolve(anchor, depth),
            Event::Scalar(text, _, anchor, _) => (Content::Scalar(text.into_owned()), anchor),
            Event::SequenceStart(anchor, _) => (Content::Sequence(self.children(depth)?), anchor),
            Event::MappingStart(anchor, _) => {
                let keys_and_values = self.children(depth)?;
                (Content::Mapping(self.entries(&keys_and_values)?), anchor)
            }
            _ => return Err(self.error("not valid YAML: expected a value")),
        };
        let children: Vec<_> = match &content {
            Content::Scalar(_) => Vec::new(),
            Content::Sequence(items) => items.iter().collect(),
            Content::Mapping(entries) => entries.iter().map(|entry| &entry.value).collect(),
        };
        let value = Value {
            line,
            size: 1 + children.iter().map(|child| child.size).sum::<usize>(),
            height: children
                .iter()
                .map(|child| 1 + child.height)
                .max()
                .unwrap_or(0),
            content: Rc::new(content),
        };
        // The parser numbers anchors from 1.
        if anchor > 0 {
            self.anchors.insert(anchor, value.clone());
        }
        Ok(value)
    }

    fn check_depth(&self, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH {
            return Err(self.error(format_args!(
                "values are nested past the limit of {MAX_DEPTH}"
            )));
        }
        Ok(())
    }

    /// Builds the values up to the end of a sequence or mapping that is inside `depth` others.
    fn children(&mut self, depth: usize) -> Result<Vec<Value>> {
        let mut children = Vec::new();
        loop {
            match self.next_event()? {
                Event::SequenceEnd | Event::MappingEnd => return Ok(children),
                event => children.push(self.value(event, depth + 1)?),
            }
        }
    }

    /// Returns the value that an alias stands for, and counts it against the limits.
    fn resolve(&mut self, anchor: usize, depth: usize) -> Result<Value> {
        let Some(value) = self.anchors.get(&anchor).cloned() else {
            return Err(self.error("this alias is inside the value that it stands for"));
        };
        self.check_depth(depth + value.height)?;
        self.aliased_values += value.size;
        if self.aliased_values > MAX_ALIASED_VALUES {
            return Err(self.error(format_args!(
                "the aliases stand for more than the limit of {MAX_ALIASED_VALUES} values"
            )));
        }
        Ok(value)
    }

    /// Pairs up keys and values. The mappings under the merge key give the keys that are missing.
    fn entries(&self, keys_and_values: &[Value]) -> Result<Vec<Entry>> {
        let mut keys = HashSet::default();
        let mut entries = Vec::new();
        let mut merged = Vec::new();
        for [key, value] in keys_and_values.as_chunks().0 {
            let locate = |cause: &str| self.source.on_line(key.line, cause);
            let Some(key) = key.text() else {
                return Err(locate("a key must be text"));
            };
            if key == MERGE_KEY {
                for mapping in value.items().unwrap_or(std::slice::from_ref(value)) {
                    merged.extend(
                        mapping
                            .entries()
                            .ok_or_else(|| locate("<< takes mappings"))?,
                    );
                }
            } else if keys.insert(key) {
                let key = key.into();
                let value = value.clone();
                entries.push(Entry { key, value });
            } else {
                return Err(locate(&format!("the key {} is there twice", quoted(key))));
            }
        }
        for entry in merged {
            if keys.insert(&entry.key) {
                entries.push(entry.clone());
            }
        }
        Ok(entries)
    }
}
