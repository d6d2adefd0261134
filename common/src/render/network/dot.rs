//! The picture for Graphviz: one edge for each link, and the nodes pinned where the SVG has them.

use super::geometry::Point;
use super::graph::Graph;
use super::marking::{Marking, route_colour};
use super::shares::{PartShares, Shares};
use super::style::{NODE_COLOUR, Scale};
use crate::render::xml::escaped;

/// The text of the DOT file, with the nodes at `points`.
pub fn draw(graph: &Graph, points: &[Point], shares: &Shares) -> String {
    let (keyword, connector) = if graph.is_directed {
        ("digraph", "->")
    } else {
        ("graph", "--")
    };
    let mut statements = default_attributes();
    if let Some(query) = &shares.query {
        statements.push(legend(query, shares));
    }
    for (index, node) in graph.nodes.iter().enumerate() {
        let statement = node_statement(index, &node.name, points[index], shares.nodes[index]);
        statements.push(statement);
    }
    for (index, link) in graph.links.iter().enumerate() {
        let attributes = link_attributes(index, graph, shares);
        statements.push(format!(
            "n{} {connector} n{} [{attributes}]",
            link.from, link.to
        ));
    }
    if let Some(marking) = &graph.marking {
        statements.extend(marks(marking, graph));
    }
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
        let class = Scale::Shares.class_of(Some(share));
        let caption = Scale::Shares.text(share);
        attributes += &format!(", {}, xlabel=\"{caption}\"", pen(class.colour, class.width));
    }
    format!("n{index} [{attributes}]")
}

/// An edge is dashed if its colour is that of its group. On a flow's path it has an arrow, and runs
/// between two lines of the flow's colour.
fn link_attributes(link: usize, graph: &Graph, all_shares: &Shares) -> String {
    let scale = all_shares.scale;
    let shares = all_shares.links[link];
    let class = scale.class_of(shares.largest());
    let mut attributes = match flow_over(link, graph) {
        Some(Crossing { colour, direction }) => {
            let colours = format!("{colour}:{}:{colour}", class.colour);
            format!("{}, dir={direction}", pen(&colours, class.width))
        }
        None => pen(class.colour, class.width),
    };
    if shares.is_group_larger() {
        attributes += ", style=dashed";
    }
    let mut captions = Vec::new();
    if let Some(share) = shares.own {
        captions.push(scale.text(share));
    }
    if let Some(share) = shares.group {
        captions.push(format!("group {}", scale.text(share)));
    }
    if !captions.is_empty() {
        attributes += &format!(", label=\"{}\"", captions.join(", "));
    }
    attributes
}

/// How a flow crosses a link.
struct Crossing {
    colour: &'static str,
    /// The value of Graphviz's `dir`.
    direction: &'static str,
}

/// How the first marked flow that uses `link` crosses it.
fn flow_over(link: usize, graph: &Graph) -> Option<Crossing> {
    let marking = graph
        .marking
        .as_ref()
        .filter(|marking| !marking.is_stream)?;
    let route = *marking.routes_over(link).first()?;
    let hop = marking.routes[route]
        .hops
        .iter()
        .find(|hop| hop.link == link)?;
    Some(Crossing {
        colour: route_colour(route),
        direction: if hop.from == graph.links[link].from {
            "forward"
        } else {
            "back"
        },
    })
}

/// A double rim for each marked node, and a further edge for each hop of a marked stream.
fn marks(marking: &Marking, graph: &Graph) -> Vec<String> {
    let mut statements = Vec::new();
    for node in 0..graph.nodes.len() {
        if let Some(role) = marking.role(node) {
            let role = role.name();
            statements.push(format!("n{node} [peripheries=2, tooltip=\"{role}\"]"));
        }
    }
    if !marking.is_stream {
        return statements;
    }
    for (index, route) in marking.routes.iter().enumerate() {
        for hop in &route.hops {
            statements.push(format!(
                "n{} -- n{} [dir=forward, color=\"{}\", penwidth=2.5]",
                hop.from,
                hop.to,
                route_colour(index)
            ));
        }
    }
    statements
}

/// The attributes for the colour and the width of a line.
fn pen(colour: &str, width: f64) -> String {
    format!("color=\"{colour}\", penwidth={width}")
}

/// The label of the graph: a table with the query and its answer, over a swatch and a caption for
/// each class.
fn legend(query: &str, shares: &Shares) -> String {
    let cells = shares.scale.classes().map(|class| {
        format!(
            "<td bgcolor=\"{}\" width=\"16\"></td><td>{}</td>",
            class.colour, class.caption
        )
    });
    let mut heading = format!("{}: {}", shares.scale.title(), label_text(query));
    if let Some(headline) = &shares.headline {
        heading += &format!("<br/>{headline}");
    }
    format!(
        "label=<<table border=\"0\"><tr><td colspan=\"{}\">{heading}</td></tr><tr>{}</tr></table>>",
        2 * cells.len(),
        cells.concat()
    )
}

/// Escapes a text for a label, in which Graphviz reads both entities and backslashes.
fn label_text(text: &str) -> String {
    escaped(text).replace('\\', "\\\\")
}
