//! The picture as SVG: the network, and with a result its query above and a legend beside it.
//!
//! Later elements cover earlier ones, so links come first, then nodes, then names.
//!
//! A large network is looked at whole before it is looked into. So its heading and its legend grow
//! with it, and to a lesser degree its links and the marks on them.

mod legend;
mod links;
mod page;
mod samples;

use self::page::{MARGIN, Page, Weight, tooltip};
pub use self::samples::legends;
use super::atlas::node_key;
use super::geometry::{Bounds, Point};
use super::graph::Graph;
use super::labels::{self, Label, Side};
use super::shares::{PartShares, Shares};
use super::style::{FONT_SIZE, NODE_COLOUR, Scale, shortened};
use crate::render::xml::escaped;

/// The radius of a node, which is larger if it has a share.
const NODE_RADIUS: f64 = 4.5;
const COLOURED_NODE_RADIUS: f64 = 7.0;

/// How far the baseline of a text lies below its middle.
const BASELINE_DROP: f64 = 0.35 * FONT_SIZE;

/// A network up to this wide or high fits a screen as it is, with its legend.
const SCREEN_EXTENT: f64 = 1000.0;

/// The marks in the network grow by this part of what the legend does. More would hide neighbours.
const EMPHASIS_PER_ZOOM: f64 = 0.6;

/// The distance between the baselines of the query and of its answer.
const HEADING_ROW: f64 = 1.5 * FONT_SIZE;

/// A part with at least this share is in one of the three darkest classes.
const NOTABLE_SHARE: f64 = 0.03;

/// The text of the SVG file, with the nodes at `points`.
pub fn draw(graph: &Graph, points: &[Point], shares: &Shares) -> String {
    let zoom = zoom(points);
    let mut page = Page::new((zoom * EMPHASIS_PER_ZOOM).max(1.0));
    draw_network(&mut page, graph, points, shares);

    let network = page.bounds();
    let mut legend = Page::new(1.0);
    legend::draw(&mut legend, graph.marking.as_ref(), shares);
    let top_right = Point::new(network.max.x, network.min.y);
    page.embed(
        legend,
        top_right + Point::new(1.5 * MARGIN, FONT_SIZE) * zoom,
        zoom,
    );
    page.embed(
        heading(shares),
        network.min - Point::new(0.0, MARGIN) * zoom,
        zoom,
    );
    page.finish(zoom)
}

/// The network alone, as an element for a page.
pub struct Drawing {
    pub svg: String,
    /// Its width without the margins, in pixels.
    pub width: f64,
}

/// Draws the network with the keys of its nodes and links, and without a heading or a legend.
pub fn draw_inset(graph: &Graph, points: &[Point], shares: &Shares) -> Drawing {
    let zoom = zoom(points);
    // An inset is shrunk to fit its page, so its marks grow by the whole zoom to make up for that.
    let mut page = Page::new(zoom);
    page.is_inset = true;
    draw_network(&mut page, graph, points, shares);
    Drawing {
        width: page.bounds().width(),
        svg: page.finish(zoom),
    }
}

fn draw_network(page: &mut Page, graph: &Graph, points: &[Point], shares: &Shares) {
    links::draw(page, graph, points, shares);
    draw_nodes(page, graph, points, shares);
    let is_notable = notable_nodes(graph, shares);
    for (index, label) in labels::place(graph, points).into_iter().enumerate() {
        // A shrunk inset keeps those names legible that its reader will look for.
        let growth = if page.is_inset && is_notable[index] {
            page.emphasis
        } else {
            1.0
        };
        draw_name(
            page,
            &graph.nodes[index].name,
            label.grown(points[index], growth),
            growth,
        );
    }
}

/// For each node, whether it has a role or a notable share, or is an end of a link with one.
fn notable_nodes(graph: &Graph, shares: &Shares) -> Vec<bool> {
    let is_large = |part: &PartShares| part.own >= Some(NOTABLE_SHARE);
    let mut is_notable: Vec<_> = (0..graph.nodes.len())
        .map(|node| is_large(&shares.nodes[node]) || graph.role(node).is_some())
        .collect();
    for (link, link_shares) in graph.links.iter().zip(&shares.links) {
        if is_large(link_shares) {
            is_notable[link.from] = true;
            is_notable[link.to] = true;
        }
    }
    is_notable
}

/// How many times the size of a screen a network with nodes at `points` has, in tenths and at
/// least 1.
fn zoom(points: &[Point]) -> f64 {
    let bounds = Bounds::around(points.iter().copied());
    let screens = bounds.width().max(bounds.height()) / SCREEN_EXTENT;
    ((screens * 10.0).floor() / 10.0).max(1.0)
}

/// The query over its answer, as far as there is a result. The last baseline starts at the origin.
fn heading(shares: &Shares) -> Page {
    let mut page = Page::new(1.0);
    let mut start = Point::default();
    if let Some(headline) = &shares.headline {
        page.text(start, headline, Weight::Regular);
        start.y -= HEADING_ROW;
    }
    if let Some(query) = &shares.query {
        page.text(start, query, Weight::Bold);
    }
    page
}

/// Draws each node over the marks of its group and of its role on the marked routes.
fn draw_nodes(page: &mut Page, graph: &Graph, points: &[Point], shares: &Shares) {
    let is_map = graph.nodes.iter().any(|node| node.position.is_some());
    for (index, node) in graph.nodes.iter().enumerate() {
        let centre = points[index];
        if let Some(share) = shares.nodes[index].group {
            page.group_halo(centre, share);
        }
        if let Some(role) = graph.role(index) {
            page.route_end(centre, role);
        }
        // On a map, a hollow node tells the reader that its place is made up.
        let is_hollow = is_map && node.position.is_none();
        let disc = disc(
            page,
            index,
            &node.name,
            centre,
            shares.nodes[index].own,
            is_hollow,
        );
        page.add(disc);
        page.keep_in_view(centre);
    }
}

/// The element for the node with this index itself.
fn disc(
    page: &Page,
    index: usize,
    name: &str,
    centre: Point,
    share: Option<f64>,
    is_hollow: bool,
) -> String {
    let (radius, colour) = match share {
        Some(_) => (
            page.emphasised(COLOURED_NODE_RADIUS),
            Scale::Shares.class_of(share).colour,
        ),
        None => (NODE_RADIUS, NODE_COLOUR),
    };
    let fill = if is_hollow { "white" } else { colour };
    let rim = if is_hollow { colour } else { "white" };
    format!(
        "<circle cx=\"{:.1}\" cy=\"{:.1}\" r=\"{radius}\" fill=\"{fill}\" stroke=\"{rim}\" \
         stroke-width=\"1.5\"{}>{}</circle>",
        centre.x,
        centre.y,
        page.key_attribute(&[node_key(index)]),
        tooltip(name, share, Scale::Shares)
    )
}

/// Writes the name of a node on a white outline, so that it can be read over links. Its type
/// has `growth` times the usual size.
fn draw_name(page: &mut Page, name: &str, label: Label, growth: f64) {
    let Label {
        centre, half_size, ..
    } = label;
    // The width of the text is only a guess, so it is held by the end that is next to its node.
    let (anchor, x) = match label.side {
        Side::Left => ("end", centre.x + half_size.x),
        Side::AboveOrBelow => ("middle", centre.x),
        Side::Right => ("start", centre.x - half_size.x),
    };
    let y = centre.y + BASELINE_DROP * growth;
    let mut place = format!("x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\"");
    if growth > 1.0 {
        place += &format!(" font-size=\"{:.1}\"", FONT_SIZE * growth);
    }
    let text = escaped(&shortened(name));
    page.add(format!(
        "<text {place} fill=\"white\" stroke=\"white\" stroke-width=\"3\" \
         aria-hidden=\"true\">{text}</text>"
    ));
    page.add(format!("<text {place}>{text}</text>"));
    page.keep_in_view(centre - half_size);
    page.keep_in_view(centre + half_size);
}
