//! The picture as SVG: the network, and with a result its query above and a legend beside it.
//!
//! Later elements cover earlier ones, so links come first, then nodes, then names.

mod legend;
mod links;
mod page;

use nines_common::render::xml::escaped;

use self::page::{MARGIN, Page, Weight, tooltip};
use super::geometry::Point;
use super::graph::Graph;
use super::labels::{self, Label, Side};
use super::shares::Shares;
use super::style::{FONT_SIZE, NODE_COLOUR, class_of, shortened};

/// The radius of a node, which is larger if it has a share.
const NODE_RADIUS: f64 = 4.5;
const COLOURED_NODE_RADIUS: f64 = 7.0;

/// How far the baseline of a text lies below its middle.
const BASELINE_DROP: f64 = 0.35 * FONT_SIZE;

/// The text of the SVG file, with the nodes at `points`.
pub fn draw(graph: &Graph, points: &[Point], shares: &Shares) -> String {
    let mut page = Page::default();
    links::draw(&mut page, graph, points, shares);
    draw_nodes(&mut page, graph, points, shares);
    for (node, label) in graph.nodes.iter().zip(labels::place(graph, points)) {
        draw_name(&mut page, &node.name, label);
    }

    let network = page.bounds();
    let mut legend_start = Point::new(network.max.x + 1.5 * MARGIN, network.min.y + FONT_SIZE);
    if let Some(stream) = &graph.stream {
        legend_start = legend::of_stream(&mut page, legend_start, stream);
    }
    if let Some(query) = &shares.query {
        let above_network = Point::new(network.min.x, network.min.y - MARGIN);
        page.text(above_network, query, Weight::Bold);
        legend::of_shares(&mut page, legend_start, shares);
    }
    page.finish()
}

/// Draws each node over the marks of its group and of its role in the marked stream.
fn draw_nodes(page: &mut Page, graph: &Graph, points: &[Point], shares: &Shares) {
    let is_map = graph.nodes.iter().any(|node| node.position.is_some());
    for (index, node) in graph.nodes.iter().enumerate() {
        let centre = points[index];
        if let Some(share) = shares.nodes[index].group {
            page.group_halo(centre, share);
        }
        if let Some(role) = graph.role(index) {
            page.stream_end(centre, role);
        }
        // On a map, a hollow node tells the reader that its place is made up.
        let is_hollow = is_map && node.position.is_none();
        page.add(disc(&node.name, centre, shares.nodes[index].own, is_hollow));
        page.keep_in_view(centre);
    }
}

/// The element for a node itself.
fn disc(name: &str, centre: Point, share: Option<f64>, is_hollow: bool) -> String {
    let (radius, colour) = match share {
        Some(_) => (COLOURED_NODE_RADIUS, class_of(share).colour),
        None => (NODE_RADIUS, NODE_COLOUR),
    };
    let fill = if is_hollow { "white" } else { colour };
    let rim = if is_hollow { colour } else { "white" };
    format!(
        "<circle cx=\"{:.1}\" cy=\"{:.1}\" r=\"{radius}\" fill=\"{fill}\" stroke=\"{rim}\" \
         stroke-width=\"1.5\">{}</circle>",
        centre.x,
        centre.y,
        tooltip(name, share)
    )
}

/// Writes the name of a node on a white outline, so that it can be read over links.
fn draw_name(page: &mut Page, name: &str, label: Label) {
    let Label {
        centre, half_size, ..
    } = label;
    // The width of the text is only a guess, so it is held by the end that is next to its node.
    let (anchor, x) = match label.side {
        Side::Left => ("end", centre.x + half_size.x),
        Side::AboveOrBelow => ("middle", centre.x),
        Side::Right => ("start", centre.x - half_size.x),
    };
    let y = centre.y + BASELINE_DROP;
    let place = format!("x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\"");
    let text = escaped(&shortened(name));
    page.add(format!(
        "<text {place} fill=\"white\" stroke=\"white\" stroke-width=\"3\" \
         aria-hidden=\"true\">{text}</text>"
    ));
    page.add(format!("<text {place}>{text}</text>"));
    page.keep_in_view(centre - half_size);
    page.keep_in_view(centre + half_size);
}
