//! A JSON document as one flat list of its values, each of which knows where it stands.
//!
//! [`crate::input::Json`] takes a document apart one level at a time, and so reads a value once for
//! each level around it. JANI nests an object for every operator, often hundreds deep, so its
//! documents are indexed in a single pass instead.

use std::borrow::Cow;

use crate::input::{Json, Source};
use crate::model::{ModelError, ModelResult, Span};
use crate::{Result, quoted, suggestion};

/// The most values and keys of a document. Their index takes 600 MB.
const MAX_VALUES: usize = 50_000_000;

/// A message describes a longer value in place of repeating it.
const MAX_SHOWN_BYTES: usize = 80;

/// A value, or the key of an object's member.
struct Entry {
    /// The offset of its first byte.
    start: u32,
    /// The offset just past its last byte.
    end: u32,
    /// The position of the first entry that follows it and is not inside it.
    next: u32,
}

/// The values and keys of a document, in the order in which they begin.
pub(super) struct Tree<'a> {
    text: &'a str,
    entries: Vec<Entry>,
}

impl<'a> Tree<'a> {
    /// Checks the syntax of a document, and indexes it.
    pub(super) fn new(source: &'a Source) -> Result<Self> {
        Json::parse(source)?;
        let text = source.text();
        let bytes = text.as_bytes();
        let mut entries: Vec<Entry> = Vec::new();
        // The positions of the objects and lists that have begun and not ended.
        let mut open: Vec<usize> = Vec::new();
        let mut offset = 0;
        while let Some(&byte) = bytes.get(offset) {
            let start = offset;
            offset += 1;
            match byte {
                b' ' | b'\t' | b'\n' | b'\r' | b',' | b':' => continue,
                b'}' | b']' => {
                    let closed = open.pop().expect("the syntax has been checked");
                    entries[closed].end = offset as u32;
                    entries[closed].next = entries.len() as u32;
                    continue;
                }
                b'{' | b'[' => open.push(entries.len()),
                b'"' => offset = end_of_string(bytes, offset),
                _ => offset = end_of_word(bytes, offset),
            }
            if entries.len() == MAX_VALUES {
                let cause = format!("there are more JSON values than the limit of {MAX_VALUES}");
                return Err(source.at_offset(start, cause));
            }
            entries.push(Entry {
                start: start as u32,
                end: offset as u32,
                next: entries.len() as u32 + 1,
            });
        }
        Ok(Self { text, entries })
    }

    /// The outermost value.
    pub(super) fn root(&self) -> Node<'_> {
        Node {
            tree: self,
            position: 0,
        }
    }
}

/// The offset just past the closing quote of the string whose content starts at `offset`.
fn end_of_string(bytes: &[u8], mut offset: usize) -> usize {
    while bytes[offset] != b'"' {
        offset += if bytes[offset] == b'\\' { 2 } else { 1 };
    }
    offset + 1
}

/// The offset just past the number, `true`, `false` or `null` that goes on at `offset`.
fn end_of_word(bytes: &[u8], offset: usize) -> usize {
    let is_inside = |byte: &&u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
    offset + bytes[offset..].iter().take_while(is_inside).count()
}

/// One value of a [`Tree`].
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    tree: &'a Tree<'a>,
    position: u32,
}

impl<'a> Node<'a> {
    fn entry(self) -> &'a Entry {
        &self.tree.entries[self.position as usize]
    }

    pub(super) fn span(self) -> Span {
        let &Entry { start, end, .. } = self.entry();
        Span {
            source: 0,
            start,
            end,
        }
    }

    /// The value as it is written, which is never empty.
    pub(super) fn text(self) -> &'a str {
        let entry = self.entry();
        &self.tree.text[entry.start as usize..entry.end as usize]
    }

    pub(super) fn is_null(self) -> bool {
        self.text() == "null"
    }

    pub(super) fn is_string(self) -> bool {
        self.text().starts_with('"')
    }

    pub(super) fn is_object(self) -> bool {
        self.text().starts_with('{')
    }

    /// The error that `what` belongs here, which shows what stands here.
    pub(super) fn expected(self, what: &str) -> Box<ModelError> {
        let found = match self.text() {
            text if text.starts_with('{') => "an object",
            text if text.starts_with('[') => "a list",
            text if text.len() > MAX_SHOWN_BYTES => "a very long value",
            text => text,
        };
        self.span().error(format!("expected {what}, found {found}"))
    }

    /// The entries directly inside this one. In an object, keys and values alternate.
    fn children(self) -> impl Iterator<Item = Self> {
        let end = self.entry().next;
        let at = move |position| (position < end).then_some(Self { position, ..self });
        std::iter::successors(at(self.position + 1), move |child| at(child.entry().next))
    }

    /// The content of a string, with its escapes resolved.
    pub(super) fn string(self) -> ModelResult<Cow<'a, str>> {
        let text = self.text();
        if self.is_string() && !text.contains('\\') {
            return Ok(Cow::Borrowed(&text[1..text.len() - 1]));
        }
        let unescaped = serde_json::from_str::<String>(text);
        unescaped
            .map(Cow::Owned)
            .map_err(|_| self.expected("a string"))
    }

    pub(super) fn boolean(self) -> ModelResult<bool> {
        self.text()
            .parse()
            .map_err(|_| self.expected("true or false"))
    }

    /// The items of a list.
    pub(super) fn list(self) -> ModelResult<Vec<Self>> {
        if !self.text().starts_with('[') {
            return Err(self.expected("a list"));
        }
        Ok(self.children().collect())
    }

    /// Takes an object apart, and leaves out its comment and any tool's own keys, which start with
    /// `x-`.
    pub(super) fn object(self) -> ModelResult<Object<'a>> {
        if !self.is_object() {
            return Err(self.expected("an object"));
        }
        let mut members = Vec::new();
        let mut children = self.children();
        while let (Some(key), Some(value)) = (children.next(), children.next()) {
            let name = key.string()?;
            if name != "comment" && !name.starts_with("x-") {
                members.push(Member { name, key, value });
            }
        }
        Ok(Object {
            span: self.span(),
            members,
        })
    }

    /// Takes apart an object that may have only the keys `known`.
    pub(super) fn object_of(self, known: &[&str]) -> ModelResult<Object<'a>> {
        let object = self.object()?;
        object.allow_only(known)?;
        Ok(object)
    }
}

/// A key of an object with its value.
struct Member<'a> {
    name: Cow<'a, str>,
    key: Node<'a>,
    value: Node<'a>,
}

/// The members of an object.
pub(super) struct Object<'a> {
    pub(super) span: Span,
    members: Vec<Member<'a>>,
}

impl<'a> Object<'a> {
    /// The value of `key`, unless the key is missing or its value is `null`.
    pub(super) fn get(&self, key: &str) -> Option<Node<'a>> {
        let member = self.members.iter().find(|member| member.name == key)?;
        (!member.value.is_null()).then_some(member.value)
    }

    /// The value of a key that must be there.
    pub(super) fn require(&self, key: &str) -> ModelResult<Node<'a>> {
        self.get(key)
            .ok_or_else(|| self.span.error(format!("the key {key:?} is missing")))
    }

    /// The items of the list at `key`. A missing key counts as an empty list.
    pub(super) fn items(&self, key: &str) -> ModelResult<Vec<Node<'a>>> {
        self.get(key).map_or(Ok(Vec::new()), Node::list)
    }

    /// The items of the list at `key`, of which there must be at least one.
    pub(super) fn one_or_more(&self, key: &str) -> ModelResult<Vec<Node<'a>>> {
        let list = self.require(key)?;
        let items = list.list()?;
        if items.is_empty() {
            return Err(list
                .span()
                .error(format!("the list {key:?} must not be empty")));
        }
        Ok(items)
    }

    /// The Boolean at `key`. A missing key counts as false.
    pub(super) fn flag(&self, key: &str) -> ModelResult<bool> {
        self.get(key).map_or(Ok(false), Node::boolean)
    }

    /// Refuses the key if it is there, by the name of the `feature` that it belongs to.
    pub(super) fn refuse(&self, key: &str, feature: &str) -> ModelResult<()> {
        match self.get(key) {
            Some(value) => Err(value.span().error(format!("{feature} are not supported"))),
            None => Ok(()),
        }
    }

    /// Refuses a key that is not `known`, or stands twice. To pass over a misspelt `guard` would
    /// change the model.
    pub(super) fn allow_only(&self, known: &[&str]) -> ModelResult<()> {
        for (position, Member { name, key, .. }) in self.members.iter().enumerate() {
            if !known.contains(&name.as_ref()) {
                let mut hint = suggestion(name, known.iter().copied());
                if hint.is_empty() {
                    hint = format!("; the keys here are {}", known.join(", "));
                }
                return Err(key
                    .span()
                    .error(format!("unknown key {}{hint}", quoted(name))));
            }
            if self.members[..position]
                .iter()
                .any(|earlier| earlier.name == *name)
            {
                return Err(key.span().error("this key stands twice"));
            }
        }
        Ok(())
    }
}
