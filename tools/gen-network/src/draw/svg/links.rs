//! The lines between nodes. Several links between the same two nodes are bent apart into lanes.
//! Lengths are in pixels.

use nines_common::sort;
use std::collections::BTreeMap;

use super::page::{Page, coordinates, group_band, route_band, tooltip};
use crate::draw::geometry::{Point, Segment};
use crate::draw::graph::Graph;
use crate::draw::shares::Shares;
use crate::draw::style::{ShareClass, class_of};

/// How far the middles of two lines between the same nodes lie apart.
const LANE_WIDTH: f64 = 9.0;

/// The least radius of a link from a node to itself.
const LOOP_RADIUS: f64 = 10.0;

/// How far the tip of an arrow stays from the centre of its node.
const TIP_GAP: f64 = 5.5;

/// An arrowhead has a base length, and grows with the width of its line.
const HEAD_LENGTH: f64 = 6.0;
const HEAD_LENGTH_PER_WIDTH: f64 = 1.6;

/// Half the width of an arrowhead, as a part of its length.
const HEAD_SPREAD: f64 = 0.42;

/// One line on the page. Two opposite links without a share make one line, which has no arrow.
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
    for mut bundle in bundles(graph, shares) {
        bend_into_lanes(&mut bundle, graph);
        lines.extend(bundle);
    }
    let share = |line: &Line| shares.links[line.link].own.unwrap_or(f64::NEG_INFINITY);
    sort::by(&mut lines, |a, b| share(a).total_cmp(&share(b)));
    for line in &lines {
        draw_line(page, line, graph, points, shares);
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
            let is_opposite = other.from == link.to && other.to == link.from;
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
fn bend_into_lanes(bundle: &mut [Line], graph: &Graph) {
    let middle_lane = (bundle.len() - 1) as f64 / 2.0;
    for (lane, line) in bundle.iter_mut().enumerate() {
        let bend = (middle_lane - lane as f64) * LANE_WIDTH;
        // Lanes are counted as seen from the lower node. From the other, right and left swap.
        let link = &graph.links[line.link];
        line.bend = if link.from <= link.to { bend } else { -bend };
    }
}

/// Draws a line over the marks of the routes that use it and the band of its group.
fn draw_line(page: &mut Page, line: &Line, graph: &Graph, points: &[Point], shares: &Shares) {
    let link = &graph.links[line.link];
    let link_shares = shares.links[line.link];
    let class = class_of(link_shares.own);
    let segment = link.segment(points);
    let Shape { path, arrowhead } = if segment.from == segment.to {
        self_loop(page, segment.from, line.bend)
    } else {
        let has_arrow = graph.is_directed && line.opposite.is_none();
        curve(page, segment, line.bend, has_arrow.then_some(class))
    };

    let routes = graph.routes_over(line.link);
    for (layer, &route) in routes.iter().enumerate() {
        page.add(route_band(&path, route, routes.len() - 1 - layer));
    }
    let names = match line.opposite {
        Some(opposite) => format!("{}, {}", link.name, graph.links[opposite].name),
        None => link.name.clone(),
    };
    let band = match link_shares.group {
        Some(share) => group_band(&path, share),
        None => String::new(),
    };
    page.add(format!(
        "<g>{}{band}<path d=\"{path}\" fill=\"none\" stroke=\"{}\" stroke-width=\"{}\"/>\
         {arrowhead}</g>",
        tooltip(&names, link_shares.own),
        class.colour,
        class.width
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
