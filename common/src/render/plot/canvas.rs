//! The elements of SVG that a plot is made of. Lengths are in pixels, and y grows downwards.
//!
//! No font is at hand to measure, so the width of a text is estimated from its length, generously.

use crate::render::table::printable;
use crate::render::xml;

/// The distance between two baselines of text.
pub(super) const ROW_HEIGHT: f64 = 18.0;

/// The most that a character takes across, on average over a label.
pub(super) const CHARACTER_WIDTH: f64 = 7.9;

/// A paragraph that would have more rows is cut.
const MAX_ROWS: usize = 3;

pub(super) struct Rectangle {
    pub(super) left: f64,
    pub(super) top: f64,
    pub(super) width: f64,
    pub(super) height: f64,
}

/// A picture while it is being drawn. Each `style` is a list of SVG attributes.
#[derive(Default)]
pub(super) struct Canvas {
    elements: String,
}

impl Canvas {
    /// Returns the whole document.
    pub(super) fn finish(self, width: f64, height: f64) -> String {
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" font-family=\"Helvetica, Arial, sans-serif\" \
             font-size=\"12\" fill=\"#222\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{}</svg>\n",
            self.elements
        )
    }

    fn add(&mut self, element: &str) {
        self.elements.push_str(element);
        self.elements.push('\n');
    }

    /// Starts a group of elements that show this text when the pointer rests on them.
    pub(super) fn begin_tooltip(&mut self, text: &str) {
        self.add(&format!("<g><title>{}</title>", escaped(text)));
    }

    pub(super) fn end_tooltip(&mut self) {
        self.add("</g>");
    }

    pub(super) fn rectangle(&mut self, rectangle: Rectangle, style: &str) {
        let Rectangle {
            left,
            top,
            width,
            height,
        } = rectangle;
        self.add(&format!(
            "<rect x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" \
             {style}/>"
        ));
    }

    pub(super) fn circle(&mut self, x: f64, y: f64, radius: f64, style: &str) {
        self.add(&format!(
            "<circle cx=\"{x}\" cy=\"{y}\" r=\"{radius}\" {style}/>"
        ));
    }

    /// Draws the outline that SVG's path `commands` describe, if there are any.
    pub(super) fn path(&mut self, commands: &str, style: &str) {
        if !commands.is_empty() {
            self.add(&format!("<path d=\"{commands}\" fill=\"none\" {style}/>"));
        }
    }

    /// Writes one row of text. It starts at `x`, unless `style` anchors it otherwise.
    pub(super) fn text(&mut self, x: f64, baseline: f64, style: &str, text: &str) {
        let space = if style.is_empty() { "" } else { " " };
        self.add(&format!(
            "<text x=\"{x:.1}\" y=\"{baseline:.1}\"{space}{style}>{}</text>",
            escaped(text)
        ));
    }

    /// Writes wrapped text under the baseline `above`, and returns its last baseline. That is
    /// `above` itself if there is no text.
    pub(super) fn paragraph(
        &mut self,
        left: f64,
        above: f64,
        width: f64,
        style: &str,
        text: &str,
    ) -> f64 {
        let mut baseline = above;
        for row in wrapped(text, (width / CHARACTER_WIDTH) as usize) {
            baseline += ROW_HEIGHT;
            self.text(left, baseline, style, &row);
        }
        baseline
    }
}

/// Estimates how wide a row of text is.
pub(super) fn text_width(text: &str) -> f64 {
    text.chars().count() as f64 * CHARACTER_WIDTH
}

/// Breaks text into at most [`MAX_ROWS`] rows of at most `width` characters. What does not fit is
/// cut off with an ellipsis.
fn wrapped(text: &str, width: usize) -> Vec<String> {
    let words: Vec<_> = text.split_whitespace().collect();
    let characters: Vec<_> = printable(&words.join(" ")).chars().collect();
    let mut rows = Vec::new();
    let mut rest = &characters[..];
    while rest.len() > width && rows.len() + 1 < MAX_ROWS {
        let last_space = rest[..=width]
            .iter()
            .rposition(|&character| character == ' ');
        // A row is broken within a word if it would otherwise be half empty.
        let (row, next) = match last_space {
            Some(space) if space > width / 2 => (&rest[..space], &rest[space + 1..]),
            _ => rest.split_at(width),
        };
        rows.push(String::from_iter(row));
        rest = next;
    }
    if rest.len() > width {
        rows.push(String::from_iter(&rest[..width - 1]) + "…");
    } else if !rest.is_empty() {
        rows.push(String::from_iter(rest));
    }
    rows
}

/// Makes text fit to be the content of an element. Control characters are spelt out first, so that
/// they read as they do in a record's text.
fn escaped(text: &str) -> String {
    xml::escaped_content(&printable(text))
}
