//! The lines between nodes. Several links between the same two nodes are bent apart into lanes.
//! Lengths are in pixels.

use std::collections::BTreeMap;

use super::page::{Page, coordinates, tooltip};
use crate::render::network::atlas::link_key;
use crate::render::network::geometry::{Point, Segment};
use crate::render::network::graph::Graph;
use crate::render::network::shares::Shares;
use crate::render::network::style::ShareClass;
use crate::sort;

/// How far the middles of two lines between the same nodes lie apart.
const LANE_WIDTH: f64 = 9.0;

/// How far the middles of two links that go both ways lie apart. It leaves a gap between the marks
/// of routes over both.
const WIDE_LANE_WIDTH: f64 = 16.0;

/// The least radius of a link from a node to itself.
const LOOP_RADIUS: f64 = 10.0;

/// How far the tip of an arrow stays from the centre of its node.
const TIP_GAP: f64 = 5.5;

/// An arrowhead has a base length, and grows with the width of its line.
const HEAD_LENGTH: f64 = 6.0;
const HEAD_LENGTH_PER_WIDTH: f64 = 1.6;

/// Half the width of an arrowhead, as a part of its length.
const HEAD_SPREAD: f64 = 0.42;

/// One line on the page. Two opposite one-way links without a share make one line, which has no
/// arrow.
struct Line {
    link: usize,
    opposite: Option<usize>,
    /// How far its middle lies to the right of the straight way.
    bend: f64,
}

/// The SVG for the course of a line.
struct Shape {
    /// The `d` attribute of its path.
    path: String,
    /// The element for its arrowhead, or nothing.
    arrowhead: String,
}

/// Draws all links. Those with the largest shares come last, and so lie on top.
pub fn draw(page: &mut Page, graph: &Graph, points: &[Point], shares: &Shares) {
    let mut lines = Vec::new();
    let lane_width = if graph.is_directed {
        LANE_WIDTH
    } else {
        WIDE_LANE_WIDTH
    };
    for mut bundle in bundles(graph, shares) {
        bend_into_lanes(&mut bundle, graph, page.emphasised(lane_width));
        lines.extend(bundle);
    }
    let share = |line: &Line| shares.links[line.link].own.unwrap_or(f64::NEG_INFINITY);
    sort::by(&mut lines, |a, b| share(a).total_cmp(&share(b)));
    let shapes: Vec<_> = lines
        .iter()
        .map(|line| shape(page, line, graph, points, shares))
        .collect();
    // The marks of routes lie under all links, so that they hide none.
    let mut bands = Vec::new();
    for (line, shape) in lines.iter().zip(&shapes) {
        let routes = graph.routes_over(line.link);
        for (layer, &route) in routes.iter().enumerate() {
            bands.push(page.route_band(&shape.path, route, routes.len() - 1 - layer));
        }
    }
    page.add_route_bands(&bands);
    for (line, shape) in lines.iter().zip(shapes) {
        draw_line(page, line, shape, graph, shares);
    }
}

/// The lines between each two nodes, all still straight.
fn bundles(graph: &Graph, shares: &Shares) -> impl Iterator<Item = Vec<Line>> {
    let has_share = |link: usize| shares.links[link].own.is_some();
    let mut bundles = BTreeMap::<_, Vec<Line>>::new();
    for (index, link) in graph.links.iter().enumerate() {
        let ends = (link.from.min(link.to), link.from.max(link.to));
        let bundle = bundles.entry(ends).or_default();
        let can_join = |line: &Line| {
            let other = &graph.links[line.link];
            let is_opposite = graph.is_directed && other.from == link.to && other.to == link.from;
            is_opposite && line.opposite.is_none() && !has_share(index) && !has_share(line.link)
        };
        match bundle.iter_mut().find(|line| can_join(line)) {
            Some(line) => line.opposite = Some(index),
            None => bundle.push(Line {
                link: index,
                opposite: None,
                bend: 0.0,
            }),
        }
    }
    bundles.into_values()
}

/// Spreads the lines between two nodes evenly to both sides of the straight way.
fn bend_into_lanes(bundle: &mut [Line], graph: &Graph, lane_width: f64) {
    let middle_lane = (bundle.len() - 1) as f64 / 2.0;
    for (lane, line) in bundle.iter_mut().enumerate() {
        let bend = (middle_lane - lane as f64) * lane_width;
        // Lanes are counted as seen from the lower node. From the other, right and left swap.
        let link = &graph.links[line.link];
        line.bend = if link.from <= link.to { bend } else { -bend };
    }
}

/// Works out the course of a line, and makes room for it on the page.
fn shape(page: &mut Page, line: &Line, graph: &Graph, points: &[Point], shares: &Shares) -> Shape {
    let segment = graph.links[line.link].segment(points);
    if segment.from == segment.to {
        return self_loop(page, segment.from, line.bend);
    }
    let class = shares.scale.class_of(shares.links[line.link].own);
    let has_arrow = graph.is_directed && line.opposite.is_none();
    curve(page, segment, line.bend, has_arrow.then_some(class))
}

/// Draws a line over the band of its group.
fn draw_line(page: &mut Page, line: &Line, shape: Shape, graph: &Graph, shares: &Shares) {
    let Shape { path, arrowhead } = shape;
    let link = &graph.links[line.link];
    let link_shares = shares.links[line.link];
    let class = shares.scale.class_of(link_shares.own);
    let names = match line.opposite {
        Some(opposite) => format!("{}, {}", link.name, graph.links[opposite].name),
        None => link.name.clone(),
    };
    let band = match link_shares.group {
        Some(share) => page.group_band(&path, share),
        None => String::new(),
    };
    let width = page.emphasised(class.width);
    let links = [Some(line.link), line.opposite].into_iter().flatten();
    let keys = page.key_attribute(&links.map(link_key).collect::<Vec<_>>());
    page.add(format!(
        "<g{keys}>{}{band}<path d=\"{path}\" fill=\"none\" stroke=\"{}\" stroke-width=\"{width}\"/>\
         {arrowhead}</g>",
        tooltip(&names, link_shares.own, shares.scale),
        class.colour
    ));
}

/// A circle above `node`, for which the page makes room.
fn self_loop(page: &mut Page, node: Point, bend: f64) -> Shape {
    let radius = LOOP_RADIUS + bend.abs();
    page.keep_in_view(Point::new(node.x - radius, node.y - 2.0 * radius));
    page.keep_in_view(Point::new(node.x + radius, node.y));
    // SVG leaves out an arc that ends where it starts, so this one ends just beside that.
    Shape {
        path: format!("M{} a{radius},{radius} 0 1 1 0.1,0", coordinates(node)),
        arrowhead: String::new(),
    }
}

/// A curve whose middle lies `bend` to the right of `segment`, and for which the page makes room.
/// If there is an `arrow`, the curve ends in an arrowhead of that class.
fn curve(page: &mut Page, segment: Segment, bend: f64, arrow: Option<ShareClass>) -> Shape {
    let Segment { from, to } = segment;
    let middle = from.towards(to, segment.length() / 2.0);
    page.keep_in_view(middle.aside(to, bend));
    // A quadratic Bézier curve goes half way to its control point.
    let control = middle.aside(to, 2.0 * bend);
    let mut end = to;
    let mut arrowhead = String::new();
    if let Some(class) = arrow {
        let length =
            (HEAD_LENGTH + HEAD_LENGTH_PER_WIDTH * class.width).min(segment.length() / 3.0);
        let tip = to.towards(control, TIP_GAP);
        // The line stops at the base of the head, or a wide one would blunt the tip.
        end = to.towards(control, TIP_GAP + length);
        arrowhead = format!(
            "<polygon points=\"{} {} {}\" fill=\"{}\"/>",
            coordinates(tip),
            coordinates(end.aside(tip, length * HEAD_SPREAD)),
            coordinates(end.aside(tip, -length * HEAD_SPREAD)),
            class.colour
        );
    }
    let path = format!(
        "M{} Q{} {}",
        coordinates(from),
        coordinates(control),
        coordinates(end)
    );
    Shape { path, arrowhead }
}
