//! The picture as SVG: the network, and with a result its query above and a legend beside it.

use std::collections::BTreeMap;

use super::graph::Graph;
use super::labels::{self, Label};
use super::routes::{ShownStream, route_colour};
use super::shares::Shares;
use super::style::{
    CLASSES, FONT_SIZE, LEGEND_TITLE, NODE_COLOUR, breadth, class, escaped, percent, short,
};
use super::{Point, bounds, distance};

const MARGIN: f64 = 24.0;
const ROW: f64 = 19.0;

/// How far the middles of two links between the same nodes lie apart.
const LANE: f64 = 9.0;

/// The width of the mark of a route, which shows on both sides of the widest link.
const ROUTE_WIDTH: usize = 9;

/// The legend names this many causes.
const RANKED: usize = 10;

/// One line on the page. Two opposite links without a share make one, which has no arrow.
struct Stroke {
    link: usize,
    opposite: Option<usize>,
    /// How far its middle lies to the right of the straight way.
    bend: f64,
}

#[derive(Default)]
struct Page {
    elements: Vec<String>,
    /// Points that must be in view.
    extent: Vec<Point>,
}

pub fn draw(graph: &Graph, points: &[Point], shares: &Shares) -> String {
    let mut page = Page::default();
    for stroke in strokes(graph, shares) {
        page.link(&stroke, graph, points, shares);
    }
    let has_places = graph.positions.iter().any(Option::is_some);
    for (node, name) in graph.nodes.iter().enumerate() {
        if let Some(share) = shares.groups_of_nodes[node] {
            page.halo(points[node], class(Some(share)).colour);
        }
        if let Some(role) = graph.role(node) {
            page.end_of_stream(points[node], role);
        }
        page.node(
            name,
            points[node],
            shares.nodes[node],
            has_places && graph.positions[node].is_none(),
        );
    }
    for (name, label) in graph.nodes.iter().zip(labels::place(graph, points)) {
        page.name(name, label);
    }
    let [[left, top], [right, _]] = bounds(page.extent.iter().copied());
    let mut corner = [right + 1.5 * MARGIN, top + FONT_SIZE];
    if let Some(stream) = &graph.stream {
        corner[1] = page.legend_of_stream(corner, stream) + 2.0 * ROW;
    }
    if let Some(query) = &shares.query {
        page.text([left, top - MARGIN], query, true);
        page.legend(corner, shares);
    }
    let [low, high] = bounds(page.extent.into_iter());
    let [left, top] = low.map(|start| (start - MARGIN).floor());
    let [width, height] = [high[0] - left, high[1] - top].map(|length| (length + MARGIN).ceil());
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
        viewBox=\"{left} {top} {width} {height}\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"{FONT_SIZE}\" \
        fill=\"#1c232b\" stroke-linejoin=\"round\">\n\
        <rect x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{}\n</svg>\n",
        page.elements.join("\n")
    )
}

/// Those with the largest shares come last, and so lie on top.
fn strokes(graph: &Graph, shares: &Shares) -> Vec<Stroke> {
    let mut bundles = BTreeMap::<_, Vec<Stroke>>::new();
    for (link, [a, b]) in graph.links.iter().map(|link| link.ends).enumerate() {
        let bundle = bundles.entry((a.min(b), a.max(b))).or_default();
        let is_partner = |other: &&mut Stroke| {
            let are_plain = shares.links[link].or(shares.links[other.link]).is_none();
            are_plain && other.opposite.is_none() && graph.links[other.link].ends == [b, a]
        };
        match bundle.iter_mut().find(is_partner) {
            Some(partner) => partner.opposite = Some(link),
            None => bundle.push(Stroke {
                link,
                opposite: None,
                bend: 0.0,
            }),
        }
    }
    let mut strokes = Vec::new();
    for ((first, _), bundle) in bundles {
        let middle = (bundle.len() - 1) as f64 / 2.0;
        strokes.extend(bundle.into_iter().enumerate().map(|(lane, stroke)| {
            let sign = if graph.links[stroke.link].ends[0] == first {
                1.0
            } else {
                -1.0
            };
            Stroke {
                bend: sign * (middle - lane as f64) * LANE,
                ..stroke
            }
        }));
    }
    let share = |stroke: &Stroke| shares.links[stroke.link].unwrap_or(-1.0);
    strokes.sort_by(|a, b| share(a).total_cmp(&share(b)));
    strokes
}

fn towards(from: Point, to: Point, length: f64) -> Point {
    [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) / distance(from, to) * length)
}

/// The point `length` to the right of `from`, looking at `to`.
fn aside(from: Point, to: Point, length: f64) -> Point {
    towards(
        from,
        [from[0] - (to[1] - from[1]), from[1] + (to[0] - from[0])],
        length,
    )
}

fn spelled([x, y]: Point) -> String {
    format!("{x:.1},{y:.1}")
}

/// What a viewer shows under the pointer.
fn tooltip(name: &str, share: Option<f64>) -> String {
    format!(
        "<title>{}{}</title>",
        escaped(name),
        share
            .map(|share| format!(": {}", percent(share)))
            .unwrap_or_default()
    )
}

fn band(course: &str, colour: &str) -> String {
    format!(
        "<path d=\"{course}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"13\" stroke-opacity=\"0.4\"/>"
    )
}

/// The mark of a route along a link. `inside` other routes are drawn over it, each narrower.
fn route_band(course: &str, route: usize, inside: usize) -> String {
    format!(
        "<path d=\"{course}\" fill=\"none\" stroke=\"{}\" stroke-width=\"{}\" stroke-linecap=\"round\"/>",
        route_colour(route),
        ROUTE_WIDTH + 4 * inside
    )
}

impl Page {
    /// What a band is to a link in a group.
    fn halo(&mut self, [x, y]: Point, colour: &str) {
        self.elements.push(format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"12\" fill=\"{colour}\" fill-opacity=\"0.4\"/>"
        ));
    }

    /// A talker has a square around it, and a listener a ring.
    fn end_of_stream(&mut self, [x, y]: Point, role: &str) {
        let rounding = if role == "talker" { 0 } else { 9 };
        self.elements.push(format!(
            "<rect x=\"{:.1}\" y=\"{:.1}\" width=\"17\" height=\"17\" rx=\"{rounding}\" \
             fill=\"white\" stroke=\"#1c232b\" stroke-width=\"2\"/>",
            x - 8.5,
            y - 8.5
        ));
    }

    /// Returns the height of its last row.
    fn legend_of_stream(&mut self, [x, mut y]: Point, stream: &ShownStream) -> f64 {
        self.text([x, y], &format!("Stream {}", short(&stream.name)), true);
        for role in ["talker", "listener"] {
            y += ROW + 3.0;
            self.end_of_stream([x + 14.0, y - 4.0], role);
            self.text([x + 38.0, y], role, false);
        }
        for route in 0..stream.routes.len().min(RANKED) {
            y += ROW;
            let sample = format!("M{} h20", spelled([x + 4.0, y - 4.0]));
            self.elements.push(route_band(&sample, route, 0));
            self.text([x + 38.0, y], &format!("route {}", route + 1), false);
        }
        y
    }

    fn link(&mut self, stroke: &Stroke, graph: &Graph, points: &[Point], shares: &Shares) {
        let (link, share) = (&graph.links[stroke.link], shares.links[stroke.link]);
        let (pen, [from, to]) = (class(share), link.ends.map(|end| points[end]));
        let (mut course, mut head) = (format!("M{} ", spelled(from)), String::new());
        if from == to {
            let radius = 10.0 + stroke.bend.abs();
            course += &format!("a{radius},{radius} 0 1 1 0.1,0");
            self.extent.extend([
                [from[0] - radius, from[1] - 2.0 * radius],
                [from[0] + radius, from[1]],
            ]);
        } else {
            let middle = towards(from, to, distance(from, to) / 2.0);
            let (control, mut end) = (aside(middle, to, 2.0 * stroke.bend), to);
            if graph.directed && stroke.opposite.is_none() {
                let (tip, size) = (
                    towards(to, control, 5.5),
                    (6.0 + 1.6 * pen.width).min(distance(from, to) / 3.0),
                );
                end = towards(to, control, 5.5 + size);
                let corners = [
                    tip,
                    aside(end, tip, size * 0.42),
                    aside(end, tip, -size * 0.42),
                ]
                .map(spelled);
                head = format!(
                    "<polygon points=\"{}\" fill=\"{}\"/>",
                    corners.join(" "),
                    pen.colour
                );
            }
            course += &format!("Q{} {}", spelled(control), spelled(end));
            self.extent.push(aside(middle, to, stroke.bend));
        }
        let routes = graph.routes_over(stroke.link);
        for (position, &route) in routes.iter().enumerate() {
            self.elements
                .push(route_band(&course, route, routes.len() - 1 - position));
        }
        let names: Vec<_> = [stroke.link]
            .into_iter()
            .chain(stroke.opposite)
            .map(|link| &*graph.links[link].name)
            .collect();
        self.elements.push(format!(
            "<g>{}{}<path d=\"{course}\" fill=\"none\" stroke=\"{}\" stroke-width=\"{}\"/>{head}</g>",
            tooltip(&names.join(", "), share),
            shares.groups[stroke.link].map(|share| band(&course, class(Some(share)).colour)).unwrap_or_default(),
            pen.colour,
            pen.width
        ));
    }

    /// A node that lacks coordinates, where others have them, is hollow.
    fn node(&mut self, name: &str, [x, y]: Point, share: Option<f64>, is_hollow: bool) {
        let (radius, colour) = if share.is_some() {
            (7.0, class(share).colour)
        } else {
            (4.5, NODE_COLOUR)
        };
        let (fill, rim) = if is_hollow {
            ("white", colour)
        } else {
            (colour, "white")
        };
        self.elements.push(format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\" fill=\"{fill}\" stroke=\"{rim}\" stroke-width=\"1.5\">{}</circle>",
            tooltip(name, share)
        ));
        self.extent.push([x, y]);
    }

    /// Held by its end next to the node, and set on a white outline to be read over links.
    fn name(
        &mut self,
        name: &str,
        Label {
            centre: [x, y],
            reach,
            side,
        }: Label,
    ) {
        let anchor = ["end", "middle", "start"][(side + 1.0) as usize];
        let place = format!(
            "x=\"{:.1}\" y=\"{:.1}\" text-anchor=\"{anchor}\"",
            x - side * reach[0],
            y + 0.35 * FONT_SIZE
        );
        for paint in [
            " fill=\"white\" stroke=\"white\" stroke-width=\"3\" aria-hidden=\"true\"",
            "",
        ] {
            self.elements.push(format!(
                "<text {place}{paint}>{}</text>",
                escaped(&short(name))
            ));
        }
        self.extent
            .extend([[x - reach[0], y - reach[1]], [x + reach[0], y + reach[1]]]);
    }

    fn text(&mut self, [x, y]: Point, text: &str, is_bold: bool) {
        let (weight, stretch) = if is_bold {
            (" font-weight=\"bold\"", 1.1)
        } else {
            ("", 1.0)
        };
        self.elements.push(format!(
            "<text x=\"{x:.1}\" y=\"{y:.1}\"{weight}>{}</text>",
            escaped(text)
        ));
        self.extent
            .extend([[x, y - FONT_SIZE], [x + stretch * breadth(text), y]]);
    }

    fn legend(&mut self, [x, mut y]: Point, shares: &Shares) {
        self.text([x, y], LEGEND_TITLE, true);
        let sample = |y: f64| format!("M{} h28", spelled([x, y - 4.0]));
        for class in CLASSES {
            y += ROW;
            let (course, colour, width) = (sample(y), class.colour, class.width);
            self.elements.push(format!(
                "<path d=\"{course}\" stroke=\"{colour}\" stroke-width=\"{width}\"/>"
            ));
            self.text([x + 38.0, y], class.words, false);
        }
        if let Some(largest) = shares.groups.iter().flatten().copied().reduce(f64::max) {
            y += ROW;
            self.elements
                .push(band(&sample(y), class(Some(largest)).colour));
            self.text([x + 38.0, y], "a band: the link's group", false);
        }
        if let Some(largest) = shares
            .groups_of_nodes
            .iter()
            .flatten()
            .copied()
            .reduce(f64::max)
        {
            y += ROW + 6.0;
            self.halo([x + 14.0, y - 4.0], class(Some(largest)).colour);
            self.text([x + 38.0, y], "a halo: the node's group", false);
        }
        y += 2.0 * ROW;
        self.text(
            [x, y],
            if shares.ranking.is_empty() {
                "The result lists no cause"
            } else {
                "Largest shares"
            },
            true,
        );
        for (cause, share) in shares.ranking.iter().take(RANKED) {
            y += ROW;
            self.text([x, y], &percent(*share), false);
            self.text([x + 74.0, y], &short(cause), false);
        }
    }
}
