//! XML as a small tree, without namespaces.
//!
//! Entities that a document declares itself are refused, so none can multiply or reach for another
//! file.

use std::fmt::Display;

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::Source;
use crate::{Error, Result, quoted};

/// The most levels of elements within elements, in a format that has a fixed few.
const USUAL_MAX_DEPTH: usize = 100;

/// An element with all that is inside it.
pub struct Element<'a> {
    source: &'a Source,
    /// The byte of the file at which it starts.
    offset: usize,
    /// The name of its tag, without a namespace prefix.
    pub name: String,
    attributes: Vec<Attribute>,
    pub children: Vec<Element<'a>>,
    /// The text directly inside it, with entities resolved.
    pub text: String,
}

struct Attribute {
    name: String,
    value: String,
}

impl<'a> Element<'a> {
    /// An error that gives this element's place and tag before `cause`.
    pub fn error(&self, cause: impl Display) -> Error {
        self.source
            .at_offset(self.offset, format_args!("<{}>: {cause}", self.name))
    }

    /// The byte of the file at which it starts.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// The name and the value of each attribute.
    pub fn attributes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.attributes
            .iter()
            .map(|attribute| (attribute.name.as_str(), attribute.value.as_str()))
    }

    /// The value of an attribute, if the element has it.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        let found = self
            .attributes
            .iter()
            .find(|attribute| attribute.name == name)?;
        Some(&found.value)
    }

    /// The value of an attribute that the element must have.
    pub fn required(&self, name: &str) -> Result<&str> {
        self.attribute(name)
            .ok_or_else(|| self.error(format_args!("the attribute {name:?} is missing")))
    }

    /// The children that have this name.
    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The first child with this name, which must exist.
    pub fn child(&self, name: &'static str) -> Result<&Self> {
        self.all(name)
            .next()
            .ok_or_else(|| self.error(format_args!("there is no <{name}> in it")))
    }

    /// The element that `tag` starts, still without children or text.
    fn from_start_tag(
        source: &'a Source,
        offset: usize,
        tag: &BytesStart,
    ) -> std::result::Result<Self, quick_xml::Error> {
        let mut attributes = Vec::new();
        for attribute in tag.attributes() {
            let attribute = attribute?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
            attributes.push(Attribute {
                name: attribute.key.into_inner().to_owned(),
                value: value.into_owned(),
            });
        }
        let name = tag.local_name().into_inner().to_owned();
        Ok(Self {
            source,
            offset,
            name,
            attributes,
            children: Vec::new(),
            text: String::new(),
        })
    }
}

/// Parses a whole document, and returns its root.
pub fn parse(source: &Source) -> Result<Element<'_>> {
    parse_to_depth(source, USUAL_MAX_DEPTH)
}

/// Parses a document whose elements may be nested `max_depth` deep.
pub(crate) fn parse_to_depth(source: &Source, max_depth: usize) -> Result<Element<'_>> {
    let mut reader = Reader::from_str(source.text());
    // This makes `<a/>` a start and an end, like any other element.
    reader.config_mut().expand_empty_elements = true;
    let mut tree = PartialTree::default();
    loop {
        let offset = reader.buffer_position() as usize;
        let invalid =
            |cause: &dyn Display| source.at_offset(offset, format_args!("not valid XML: {cause}"));
        match reader.read_event().map_err(|error| invalid(&error))? {
            Event::Start(tag) => {
                if tree.root.is_some() {
                    return Err(invalid(&"a second document starts here"));
                }
                if tree.open.len() == max_depth {
                    return Err(source.at_offset(
                        offset,
                        format_args!("elements are nested past the limit of {max_depth}"),
                    ));
                }
                let element = Element::from_start_tag(source, offset, &tag);
                tree.open.push(element.map_err(|error| invalid(&error))?);
            }
            Event::End(_) => tree.close_element(),
            Event::Text(text) => tree.add_text(&text.into_inner()),
            Event::CData(text) => tree.add_text(&text.into_inner()),
            Event::GeneralRef(name) => {
                let entity = format!("&{};", name.into_inner());
                let Ok(text) = unescape(&entity) else {
                    return Err(invalid(&format_args!("unknown entity {}", quoted(&entity))));
                };
                tree.add_text(&text);
            }
            Event::Eof => {
                return tree
                    .root
                    .ok_or_else(|| invalid(&"it ends early; is the file cut off?"));
            }
            _ => {}
        }
    }
}

/// What has been parsed of a document so far.
#[derive(Default)]
struct PartialTree<'a> {
    /// The elements that have started but not ended, the outermost first.
    open: Vec<Element<'a>>,
    /// The outermost element, once it has ended.
    root: Option<Element<'a>>,
}

impl PartialTree<'_> {
    /// Ends the innermost open element, and hands it to its parent.
    fn close_element(&mut self) {
        let Some(closed) = self.open.pop() else {
            return;
        };
        match self.open.last_mut() {
            Some(parent) => parent.children.push(closed),
            None => self.root = Some(closed),
        }
    }

    /// Adds text to the innermost open element. Text outside the root is dropped.
    fn add_text(&mut self, text: &str) {
        if let Some(element) = self.open.last_mut() {
            element.text.push_str(text);
        }
    }
}

/// Resolves the entities that are well formed, and keeps any other `&`. This is for formats that
/// borrow XML's entities without being XML.
pub fn unescaped(text: &str) -> String {
    // Each piece has at most one entity, so a bare `&` spoils no other.
    let mut pieces = text.split('&');
    let mut plain = pieces.next().unwrap_or("").to_owned();
    for piece in pieces {
        let piece = format!("&{piece}");
        plain += unescape(&piece).as_deref().unwrap_or(&piece);
    }
    plain
}
