//! An SVG document that grows to hold what is drawn, and the marks that both the network and the
//! legend use. Lengths are in pixels.

use crate::render::network::geometry::{Bounds, Point};
use crate::render::network::marking::{Role, route_colour};
use crate::render::network::style::{FONT_SIZE, Scale, ShareClass, text_width};
use crate::render::xml::escaped;

/// The white space around the picture.
pub const MARGIN: f64 = 24.0;

/// The colour of text, and of the marks at the ends of routes.
const INK: &str = "#1c232b";

/// How many times as wide as regular text bold text is.
const BOLD_STRETCH: f64 = 1.1;

/// The side of the mark around an end of a route.
const END_SIZE: f64 = 17.0;

/// The width of the line of that mark.
const END_RIM: f64 = 2.0;

/// The width of the band behind a link that is in a group.
const BAND_WIDTH: f64 = 13.0;

/// The width of the mark of a route, which shows on both sides of the widest link.
const ROUTE_WIDTH: f64 = 9.0;

/// How much wider the mark of a route is for each other route that is drawn over it.
const ROUTE_WIDTH_STEP: f64 = 4.0;

/// The marks of routes are pale, so that the colours of the links on them stand out.
const ROUTE_OPACITY: f64 = 0.45;

/// The weight of a font.
#[derive(Clone, Copy)]
pub enum Weight {
    Regular,
    Bold,
}

/// A picture that is being drawn.
pub struct Page {
    /// How many times their usual size links and the marks of a result and of routes have.
    pub emphasis: f64,
    /// Whether the picture is to be set into a report, where nodes and links carry their keys.
    pub is_inset: bool,
    elements: Vec<String>,
    /// The points that the finished page must show.
    in_view: Vec<Point>,
}

impl Page {
    pub fn new(emphasis: f64) -> Self {
        Self {
            emphasis,
            is_inset: false,
            elements: Vec::new(),
            in_view: Vec::new(),
        }
    }

    /// Draws all of another page, enlarged by `zoom` and with its origin at `origin`.
    pub fn embed(&mut self, other: Self, origin: Point, zoom: f64) {
        if other.elements.is_empty() {
            return;
        }
        let place = coordinates(origin);
        self.add(format!(
            "<g transform=\"translate({place}) scale({zoom})\">"
        ));
        self.elements.extend(other.elements);
        self.add("</g>".to_owned());
        self.in_view
            .extend(other.in_view.iter().map(|&point| origin + point * zoom));
    }

    /// A `length` of a mark with the page's emphasis, to a tenth of a pixel.
    pub fn emphasised(&self, length: f64) -> f64 {
        (length * self.emphasis * 10.0).round() / 10.0
    }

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

    /// The attribute that lists the `keys` of an element, or nothing unless this page is an inset.
    pub fn key_attribute(&self, keys: &[String]) -> String {
        if self.is_inset {
            format!(" data-part=\"{}\"", keys.join(" "))
        } else {
            String::new()
        }
    }

    /// Draws `path` as a link of this `class` looks.
    pub fn class_line(&mut self, path: &str, class: ShareClass) {
        self.add(format!(
            "<path d=\"{path}\" stroke=\"{}\" stroke-width=\"{}\"/>",
            class.colour, class.width
        ));
    }

    /// Draws the pale disc behind a node that is in a group with this share.
    pub fn group_halo(&mut self, centre: Point, share: f64) {
        let Point { x, y } = centre;
        let colour = Scale::Shares.class_of(Some(share)).colour;
        self.add(format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"12\" fill=\"{colour}\" fill-opacity=\"0.4\"/>"
        ));
    }

    /// Draws a square around a node at which traffic starts, or a ring around another end.
    pub fn route_end(&mut self, centre: Point, role: Role) {
        let size = self.emphasised(END_SIZE);
        let corner_radius = if role.is_start() {
            0.0
        } else {
            (size / 2.0).ceil()
        };
        let corner = centre - Point::new(size, size) / 2.0;
        self.add(format!(
            "<rect x=\"{:.1}\" y=\"{:.1}\" width=\"{size}\" height=\"{size}\" \
             rx=\"{corner_radius}\" fill=\"white\" stroke=\"{INK}\" stroke-width=\"{}\"/>",
            corner.x,
            corner.y,
            self.emphasised(END_RIM)
        ));
    }

    /// The pale band along the `path` of a link that is in a group with this share.
    pub fn group_band(&self, path: &str, share: f64) -> String {
        format!(
            "<path d=\"{path}\" fill=\"none\" stroke=\"{}\" stroke-width=\"{}\" \
             stroke-opacity=\"0.4\"/>",
            Scale::Shares.class_of(Some(share)).colour,
            self.emphasised(BAND_WIDTH)
        )
    }

    /// The mark of a route along `path`, wide enough to show from under `routes_above` others.
    pub fn route_band(&self, path: &str, route: usize, routes_above: usize) -> String {
        format!(
            "<path d=\"{path}\" fill=\"none\" stroke=\"{}\" stroke-width=\"{}\" \
             stroke-linecap=\"round\"/>",
            route_colour(route),
            self.emphasised(ROUTE_WIDTH + ROUTE_WIDTH_STEP * routes_above as f64)
        )
    }

    /// Draws marks of routes. They fade as one, so that they are no darker where they overlap.
    pub fn add_route_bands(&mut self, bands: &[String]) {
        if !bands.is_empty() {
            self.add(format!(
                "<g opacity=\"{ROUTE_OPACITY}\">\n{}\n</g>",
                bands.join("\n")
            ));
        }
    }

    /// The whole document, on a white ground whose size is a whole number of pixels.
    /// Its margin is `zoom` times the usual one.
    pub fn finish(self, zoom: f64) -> String {
        let margin = MARGIN * zoom;
        let Bounds { min, max } = self.bounds();
        let left = (min.x - margin).floor();
        let top = (min.y - margin).floor();
        let width = (max.x - left + margin).ceil();
        let height = (max.y - top + margin).ceil();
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
pub fn tooltip(name: &str, share: Option<f64>, scale: Scale) -> String {
    let name = escaped(name);
    match share {
        Some(share) => format!("<title>{name}: {}</title>", scale.text(share)),
        None => format!("<title>{name}</title>"),
    }
}
