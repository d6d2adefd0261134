//! The picture for Graphviz: one edge for each link, and the nodes pinned where the SVG has them.

use super::Point;
use super::graph::Graph;
use super::routes::route_colour;
use super::shares::Shares;
use super::style::{CLASSES, LEGEND_TITLE, NODE_COLOUR, class, escaped, percent};

pub fn draw(graph: &Graph, points: &[Point], shares: &Shares) -> String {
    let (keyword, arrow) = if graph.directed {
        ("digraph", "->")
    } else {
        ("graph", "--")
    };
    let mut lines = vec![
        "graph [layout=neato, inputscale=72, outputorder=edgesfirst, pad=0.2, fontname=Helvetica, fontsize=12]"
            .to_owned(),
        format!(
            "node [shape=box, style=\"rounded,filled\", fillcolor=white, color=\"{NODE_COLOUR}\", fontname=Helvetica, \
            fontsize=10, width=0, height=0, margin=\"0.06,0.03\"]"
        ),
        "edge [arrowsize=0.6, fontname=Helvetica, fontsize=9]".to_owned(),
    ];
    lines.extend(shares.query.as_deref().map(legend));
    for (node, (name, [x, y])) in graph.nodes.iter().zip(points).enumerate() {
        let own = shares.nodes[node];
        let group = shares.groups_of_nodes[node];
        let share = (if group > own { group } else { own })
            .map(|share| format!(", {}, xlabel=\"{}\"", pen(Some(share)), percent(share)));
        lines.push(format!(
            "n{node} [label=\"{}\", pos=\"{x:.1},{:.1}!\"{}]",
            text(name),
            0.0 - y,
            share.unwrap_or_default()
        ));
    }
    for ((link, &own), &group) in graph.links.iter().zip(&shares.links).zip(&shares.groups) {
        let [from, to] = link.ends;
        let words: Vec<_> = own
            .map(percent)
            .into_iter()
            .chain(group.map(|share| format!("group {}", percent(share))))
            .collect();
        let label = if words.is_empty() {
            String::new()
        } else {
            format!(", label=\"{}\"", words.join(", "))
        };
        let dashes = if group > own { ", style=dashed" } else { "" };
        lines.push(format!(
            "n{from} {arrow} n{to} [{}{dashes}{label}]",
            pen(if group > own { group } else { own })
        ));
    }
    lines.extend(marks_of_stream(graph));
    format!("{keyword} network {{\n  {};\n}}\n", lines.join(";\n  "))
}

/// A further edge for each hop of the marked stream, and a double rim for each of its ends.
fn marks_of_stream(graph: &Graph) -> Vec<String> {
    let Some(stream) = &graph.stream else {
        return Vec::new();
    };
    let mut lines = Vec::new();
    for node in 0..graph.nodes.len() {
        if let Some(role) = graph.role(node) {
            lines.push(format!("n{node} [peripheries=2, tooltip=\"{role}\"]"));
        }
    }
    for (route, hops) in stream.routes.iter().enumerate() {
        for hop in hops {
            lines.push(format!(
                "n{} -- n{} [dir=forward, color=\"{}\", penwidth=2.5]",
                hop.from.index(),
                hop.to.index(),
                route_colour(route)
            ));
        }
    }
    lines
}

fn pen(share: Option<f64>) -> String {
    format!(
        "color=\"{}\", penwidth={}",
        class(share).colour,
        class(share).width
    )
}

fn legend(query: &str) -> String {
    let cells = CLASSES.map(|class| {
        format!(
            "<td bgcolor=\"{}\" width=\"16\"></td><td>{}</td>",
            class.colour, class.words
        )
    });
    format!(
        "label=<<table border=\"0\"><tr><td colspan=\"{}\">{LEGEND_TITLE}: {}</td></tr><tr>{}</tr></table>>",
        2 * cells.len(),
        text(query),
        cells.concat()
    )
}

/// Graphviz reads both entities and backslashes in a label.
fn text(name: &str) -> String {
    escaped(name).replace('\\', "\\\\")
}
