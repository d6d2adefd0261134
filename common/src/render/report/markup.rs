//! Writing HTML in such a way that a user's text cannot become markup.
//!
//! Tags are string literals, which their type enforces. All else is escaped on its way in.

use std::fmt::Display;

use crate::render::table::printable;
use crate::render::xml::escaped;

/// An SVG file has this attribute, and HTML does not need it.
const SVG_NAMESPACE: &str = " xmlns=\"http://www.w3.org/2000/svg\"";

/// The inside of a start tag: the element's name, and any attributes that are always the same.
pub(super) type Tag = &'static str;

/// An attribute whose value is only known at run time.
pub(super) struct Attribute<'a> {
    pub name: &'static str,
    pub value: &'a str,
}

/// A document that is being written.
#[derive(Default)]
pub(super) struct Html(String);

impl Html {
    /// Adds fixed markup as it is.
    pub fn markup(&mut self, markup: &'static str) {
        self.0.push_str(markup);
    }

    /// Adds a picture that this crate has drawn, and in which names are therefore escaped already.
    pub fn svg(&mut self, picture: &str) {
        self.0.push_str(&picture.replacen(SVG_NAMESPACE, "", 1));
    }

    /// Adds text. Control characters are spelt out, as they are on a terminal.
    pub fn text(&mut self, text: impl Display) {
        self.0.push_str(&escaped(&printable(&text.to_string())));
    }

    /// Adds an element that holds only `text`.
    pub fn element(&mut self, tag: Tag, text: impl Display) {
        self.open(tag);
        self.text(text);
        self.close(tag);
    }

    pub fn open(&mut self, tag: Tag) {
        self.0.push_str(&format!("<{tag}>"));
    }

    /// Starts an element that has one further attribute.
    pub fn open_with(&mut self, tag: Tag, Attribute { name, value }: Attribute) {
        let value = escaped(value);
        self.0.push_str(&format!("<{tag} {name}=\"{value}\">"));
    }

    /// Ends the element that `tag` has started. The element's name alone will do.
    pub fn close(&mut self, tag: Tag) {
        let name = tag.split(' ').next().unwrap_or(tag);
        self.0.push_str(&format!("</{name}>"));
        // A line break after an element within a line would show as a space.
        if !matches!(name, "a" | "b" | "bdi" | "code" | "span" | "td" | "th") {
            self.0.push('\n');
        }
    }

    /// Adds a term and its description to a `dl`.
    pub fn definition(&mut self, term: impl Display, description: impl Display) {
        self.element("dt", term);
        self.element("dd", description);
    }

    /// Adds a list with an item for each text.
    pub fn list(&mut self, items: &[impl Display]) {
        self.open("ul");
        for item in items {
            self.element("li", item);
        }
        self.close("ul");
    }

    pub fn finish(self) -> String {
        self.0
    }
}
