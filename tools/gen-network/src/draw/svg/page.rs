//! An SVG document that grows to hold what is drawn, and the marks that both the network and the
//! legend use. Lengths are in pixels.

use nines_common::render::xml::escaped;

use crate::draw::geometry::{Bounds, Point};
use crate::draw::routes::{Role, route_colour};
use crate::draw::style::{FONT_SIZE, class_of, percent, text_width};

/// The white space around the picture.
pub const MARGIN: f64 = 24.0;

/// The colour of text, and of the marks at the ends of a stream.
const INK: &str = "#1c232b";

/// How many times as wide as regular text bold text is.
const BOLD_STRETCH: f64 = 1.1;

/// The side of the mark around an end of a stream.
const STREAM_END_SIZE: f64 = 17.0;

/// The width of the mark of a route, which shows on both sides of the widest link.
const ROUTE_WIDTH: usize = 9;

/// How much wider the mark of a route is for each other route that is drawn over it.
const ROUTE_WIDTH_STEP: usize = 4;

/// The weight of a font.
#[derive(Clone, Copy)]
pub enum Weight {
    Regular,
    Bold,
}

/// A picture that is being drawn.
#[derive(Default)]
pub struct Page {
    elements: Vec<String>,
    /// The points that the finished page must show.
    in_view: Vec<Point>,
}

impl Page {
    /// Draws an SVG element over all earlier ones.
    pub fn add(&mut self, element: String) {
        self.elements.push(element);
    }

    /// Makes the page large enough to show `point`.
    pub fn keep_in_view(&mut self, point: Point) {
        self.in_view.push(point);
    }

    /// The rectangle around all that is kept in view so far.
    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.in_view.iter().copied())
    }

    /// Writes a line of text whose baseline begins at `start`.
    pub fn text(&mut self, start: Point, text: &str, weight: Weight) {
        let Point { x, y } = start;
        let (attribute, stretch) = match weight {
            Weight::Regular => ("", 1.0),
            Weight::Bold => (" font-weight=\"bold\"", BOLD_STRETCH),
        };
        self.add(format!(
            "<text x=\"{x:.1}\" y=\"{y:.1}\"{attribute}>{}</text>",
            escaped(text)
        ));
        self.keep_in_view(Point::new(x, y - FONT_SIZE));
        self.keep_in_view(Point::new(x + stretch * text_width(text), y));
    }

    /// Draws the pale disc behind a node that is in a group with this share.
    pub fn group_halo(&mut self, centre: Point, share: f64) {
        let Point { x, y } = centre;
        let colour = class_of(Some(share)).colour;
        self.add(format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"12\" fill=\"{colour}\" fill-opacity=\"0.4\"/>"
        ));
    }

    /// Draws a square around a talker, or a ring around a listener.
    pub fn stream_end(&mut self, centre: Point, role: Role) {
        let corner_radius = match role {
            Role::Talker => 0.0,
            Role::Listener => (STREAM_END_SIZE / 2.0).ceil(),
        };
        self.add(format!(
            "<rect x=\"{:.1}\" y=\"{:.1}\" width=\"{STREAM_END_SIZE}\" \
             height=\"{STREAM_END_SIZE}\" rx=\"{corner_radius}\" fill=\"white\" stroke=\"{INK}\" \
             stroke-width=\"2\"/>",
            centre.x - STREAM_END_SIZE / 2.0,
            centre.y - STREAM_END_SIZE / 2.0
        ));
    }

    /// The whole document, on a white ground whose size is a whole number of pixels.
    pub fn finish(self) -> String {
        let Bounds { min, max } = self.bounds();
        let left = (min.x - MARGIN).floor();
        let top = (min.y - MARGIN).floor();
        let width = (max.x - left + MARGIN).ceil();
        let height = (max.y - top + MARGIN).ceil();
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"{left} {top} {width} {height}\" \
             font-family=\"Helvetica, Arial, sans-serif\" font-size=\"{FONT_SIZE}\" \
             fill=\"{INK}\" stroke-linejoin=\"round\">\n\
             <rect x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"{height}\" \
             fill=\"white\"/>\n{}\n</svg>\n",
            self.elements.join("\n")
        )
    }
}

/// A point as SVG's paths and polygons write it.
pub fn coordinates(point: Point) -> String {
    format!("{:.1},{:.1}", point.x, point.y)
}

/// The element that a viewer shows when the pointer is over a node or link.
pub fn tooltip(name: &str, share: Option<f64>) -> String {
    let name = escaped(name);
    match share {
        Some(share) => format!("<title>{name}: {}</title>", percent(share)),
        None => format!("<title>{name}</title>"),
    }
}

/// The pale band along the `path` of a link that is in a group with this share.
pub fn group_band(path: &str, share: f64) -> String {
    let colour = class_of(Some(share)).colour;
    format!(
        "<path d=\"{path}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"13\" \
         stroke-opacity=\"0.4\"/>"
    )
}

/// The mark of a route along `path`, wide enough to show from under `routes_above` others.
pub fn route_band(path: &str, route: usize, routes_above: usize) -> String {
    format!(
        "<path d=\"{path}\" fill=\"none\" stroke=\"{}\" stroke-width=\"{}\" \
         stroke-linecap=\"round\"/>",
        route_colour(route),
        ROUTE_WIDTH + ROUTE_WIDTH_STEP * routes_above
    )
}
