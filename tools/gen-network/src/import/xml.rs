//! XML as a small tree, without namespaces. Entities that a document declares itself are refused, so
//! none can multiply or reach for another file.

use std::fmt::Display;

use nines_common::input::Source;
use nines_common::{Error, Result, quoted};
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::MAX_DEPTH;

pub struct Element<'a> {
    source: &'a Source,
    offset: usize,
    pub name: String,
    attributes: Vec<(String, String)>,
    pub children: Vec<Element<'a>>,
    pub text: String,
}

impl<'a> Element<'a> {
    pub fn error(&self, cause: impl Display) -> Error {
        self.source
            .at_offset(self.offset, format_args!("<{}>: {cause}", self.name))
    }

    /// The byte of the file at which it starts.
    pub fn offset(&self) -> usize {
        self.offset
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes
            .iter()
            .find(|(key, _)| key == name)
            .map(|(_, value)| value.as_str())
    }

    pub fn required(&self, name: &str) -> Result<&str> {
        self.attribute(name)
            .ok_or_else(|| self.error(format_args!("the attribute {name:?} is missing")))
    }

    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn child(&self, name: &'static str) -> Result<&Self> {
        self.all(name)
            .next()
            .ok_or_else(|| self.error(format_args!("there is no <{name}> in it")))
    }

    fn open(
        source: &'a Source,
        offset: usize,
        tag: &BytesStart,
    ) -> std::result::Result<Self, quick_xml::Error> {
        let mut attributes = Vec::new();
        for attribute in tag.attributes() {
            let attribute = attribute?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
            attributes.push((attribute.key.into_inner().to_owned(), value.into_owned()));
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

pub fn parse(source: &Source) -> Result<Element<'_>> {
    let mut reader = Reader::from_str(source.text());
    reader.config_mut().expand_empty_elements = true;
    let mut open: Vec<Element> = Vec::new();
    let mut root = None;
    loop {
        let offset = reader.buffer_position() as usize;
        let invalid =
            |cause: &dyn Display| source.at_offset(offset, format_args!("not valid XML: {cause}"));
        let text = match reader.read_event().map_err(|error| invalid(&error))? {
            Event::Start(_) if root.is_some() => {
                return Err(invalid(&"a second document starts here"));
            }
            Event::Start(_) if open.len() == MAX_DEPTH => {
                return Err(source.at_offset(
                    offset,
                    format_args!("elements are nested past the limit of {MAX_DEPTH}"),
                ));
            }
            Event::Start(tag) => {
                open.push(Element::open(source, offset, &tag).map_err(|error| invalid(&error))?);
                continue;
            }
            Event::End(_) => {
                match (open.pop(), open.last_mut()) {
                    (closed, Some(parent)) => parent.children.extend(closed),
                    (closed, None) => root = closed,
                }
                continue;
            }
            Event::Eof => {
                return root.ok_or_else(|| invalid(&"it ends early; is the file cut off?"));
            }
            Event::Text(text) => text.into_inner().into_owned(),
            Event::CData(text) => text.into_inner().into_owned(),
            Event::GeneralRef(name) => {
                let entity = format!("&{};", name.into_inner());
                unescape(&entity)
                    .map_err(|_| invalid(&format_args!("unknown entity {}", quoted(&entity))))?
                    .into_owned()
            }
            _ => continue,
        };
        if let Some(element) = open.last_mut() {
            element.text.push_str(&text);
        }
    }
}
