//! The picture for Graphviz: one edge for each link, and the nodes pinned where the SVG has them.

use nines_common::render::xml::escaped;

use super::geometry::Point;
use super::graph::{Graph, Link};
use super::routes::route_colour;
use super::shares::{PartShares, Shares};
use super::style::{CLASSES, LEGEND_TITLE, NODE_COLOUR, class_of, percent};

/// The text of the DOT file, with the nodes at `points`.
pub fn draw(graph: &Graph, points: &[Point], shares: &Shares) -> String {
    let (keyword, connector) = if graph.is_directed {
        ("digraph", "->")
    } else {
        ("graph", "--")
    };
    let mut statements = default_attributes();
    if let Some(query) = &shares.query {
        statements.push(legend(query));
    }
    for (index, node) in graph.nodes.iter().enumerate() {
        let statement = node_statement(index, &node.name, points[index], shares.nodes[index]);
        statements.push(statement);
    }
    for (link, &link_shares) in graph.links.iter().zip(&shares.links) {
        statements.push(link_statement(link, connector, link_shares));
    }
    statements.extend(stream_marks(graph));
    format!(
        "{keyword} network {{\n  {};\n}}\n",
        statements.join(";\n  ")
    )
}

/// The statements that set the look of the whole graph. Only the layout `neato` honours pinned
/// positions, and `inputscale=72` makes it take them as points rather than inches.
fn default_attributes() -> Vec<String> {
    vec![
        "graph [layout=neato, inputscale=72, outputorder=edgesfirst, pad=0.2, \
         fontname=Helvetica, fontsize=12]"
            .to_owned(),
        format!(
            "node [shape=box, style=\"rounded,filled\", fillcolor=white, color=\"{NODE_COLOUR}\", \
             fontname=Helvetica, fontsize=10, width=0, height=0, margin=\"0.06,0.03\"]"
        ),
        "edge [arrowsize=0.6, fontname=Helvetica, fontsize=9]".to_owned(),
    ]
}

fn node_statement(index: usize, name: &str, point: Point, shares: PartShares) -> String {
    // In Graphviz y grows upwards. Negating 0 would print as -0.0, and subtracting it does not.
    let y = 0.0 - point.y;
    let label = label_text(name);
    let mut attributes = format!("label=\"{label}\", pos=\"{:.1},{y:.1}!\"", point.x);
    if let Some(share) = shares.largest() {
        attributes += &format!(", {}, xlabel=\"{}\"", pen(Some(share)), percent(share));
    }
    format!("n{index} [{attributes}]")
}

/// An edge is dashed if its colour is that of its group.
fn link_statement(link: &Link, connector: &str, shares: PartShares) -> String {
    let mut attributes = pen(shares.largest());
    if shares.is_group_larger() {
        attributes += ", style=dashed";
    }
    let mut captions = Vec::new();
    if let Some(share) = shares.own {
        captions.push(percent(share));
    }
    if let Some(share) = shares.group {
        captions.push(format!("group {}", percent(share)));
    }
    if !captions.is_empty() {
        attributes += &format!(", label=\"{}\"", captions.join(", "));
    }
    format!("n{} {connector} n{} [{attributes}]", link.from, link.to)
}

/// A double rim for each end of the marked stream, and a further edge for each of its hops.
fn stream_marks(graph: &Graph) -> Vec<String> {
    let Some(stream) = &graph.stream else {
        return Vec::new();
    };
    let mut statements = Vec::new();
    for node in 0..graph.nodes.len() {
        if let Some(role) = stream.role(node) {
            let role = role.name();
            statements.push(format!("n{node} [peripheries=2, tooltip=\"{role}\"]"));
        }
    }
    for (route, hops) in stream.routes.iter().enumerate() {
        for hop in hops {
            statements.push(format!(
                "n{} -- n{} [dir=forward, color=\"{}\", penwidth=2.5]",
                hop.from.index(),
                hop.to.index(),
                route_colour(route)
            ));
        }
    }
    statements
}

/// The attributes for the colour and the width of a line with this share.
fn pen(share: Option<f64>) -> String {
    let class = class_of(share);
    format!("color=\"{}\", penwidth={}", class.colour, class.width)
}

/// The label of the graph: a table with the query, over a swatch and a caption for each class.
fn legend(query: &str) -> String {
    let cells = CLASSES.map(|class| {
        format!(
            "<td bgcolor=\"{}\" width=\"16\"></td><td>{}</td>",
            class.colour, class.caption
        )
    });
    format!(
        "label=<<table border=\"0\"><tr><td colspan=\"{}\">{LEGEND_TITLE}: {}</td></tr>\
         <tr>{}</tr></table>>",
        2 * cells.len(),
        label_text(query),
        cells.concat()
    )
}

/// Escapes a text for a label, in which Graphviz reads both entities and backslashes.
fn label_text(text: &str) -> String {
    escaped(text).replace('\\', "\\\\")
}
