//! Graphviz's DOT. A node is named by its label or else its id, `--` goes both ways and `->` one
//! way, and attributes are the usual keys.

mod parse;
mod tokens;

use nines_common::input::Source;
use nines_common::{Result, plural, work};

use self::parse::{Attributes, Edge, Graph, Node};
use super::attributes::Owner;
use super::{Builder, xml};
use crate::topology::Direction;

/// Whether the file starts with `graph` or `digraph`, perhaps a name, and a brace.
pub fn recognises(source: &Source) -> bool {
    parse::has_header(source)
}

/// Reads the one graph that the file must have.
pub fn read(builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let mut graph = parse::graph(source)?;
    drop_invisible_edges(&mut graph, source);
    read_attributes(&graph.attributes, Owner::Graph, builder)?;
    for node in &graph.nodes {
        read_node(node, builder)?;
    }
    for edge in &graph.edges {
        let (ends, direction) = as_drawn(edge);
        let [from, to] = ends.map(|end| graph.nodes[end].id.as_str());
        builder
            .add_edge(from, to, direction)
            .map_err(|cause| source.at_offset(edge.offset, cause))?;
        read_attributes(&edge.attributes, Owner::Link, builder)?;
    }
    Ok(())
}

fn text_of<'a>(attributes: &'a Attributes, key: &str) -> Option<&'a str> {
    attributes.get(key).map(|value| &*value.text)
}

/// Drops the edges that only steer the layout, with a warning.
fn drop_invisible_edges(graph: &mut Graph, source: &Source) {
    let is_invisible = |edge: &mut Edge| {
        text_of(&edge.attributes, "style").is_some_and(|style| style.contains("invis"))
    };
    let invisible: Vec<_> = graph.edges.extract_if(.., is_invisible).collect();
    if let Some(first) = invisible.first() {
        let message = format!(
            "{} left out, the first here",
            plural(invisible.len(), "invisible edge")
        );
        work::warn(source.at_offset(first.offset, message));
    }
}

/// The ends and the direction of an edge. The attribute `dir` says where an arrow has its heads.
fn as_drawn(edge: &Edge) -> ([usize; 2], Direction) {
    let [tail, head] = edge.ends;
    match (edge.direction, text_of(&edge.attributes, "dir")) {
        (Direction::OneWay, Some("both" | "none")) => (edge.ends, Direction::BothWays),
        (Direction::OneWay, Some("back")) => ([head, tail], Direction::OneWay),
        _ => (edge.ends, edge.direction),
    }
}

fn read_node(node: &Node, builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let locate = |cause| source.at_offset(node.offset, cause);
    let label = text_of(&node.attributes, "label").map(|label| shown_text(label, &node.id));
    builder
        .add_node(&node.id, label.as_deref())
        .map_err(locate)?;
    read_attributes(&node.attributes, Owner::Node, builder)?;
    if let Some(position) = text_of(&node.attributes, "pos") {
        let coordinates = position.trim_end_matches('!').split(',');
        for (axis, text) in ["x", "y"].into_iter().zip(coordinates) {
            builder.attribute(Owner::Node, axis, text, locate)?;
        }
    }
    Ok(())
}

/// The text that a label shows, on one line. `\N` stands for the `id` of its node.
fn shown_text(label: &str, id: &str) -> String {
    let mut text = String::new();
    let mut id_to_show = id;
    let mut letters = label.chars();
    while let Some(letter) = letters.next() {
        if letter != '\\' {
            text.push(letter);
            continue;
        }
        match letters.next() {
            // Once is enough for a name, and keeps its length within that of the file.
            Some('N') => text += std::mem::take(&mut id_to_show),
            Some('n' | 'l' | 'r') => text.push(' '),
            escaped => text.extend(escaped),
        }
    }
    xml::unescaped(&text)
}

/// Offers all `attributes` to the builder as those of `owner`.
fn read_attributes(attributes: &Attributes, owner: Owner, builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    for (key, value) in attributes {
        let locate = |cause| source.at_offset(value.offset, cause);
        builder.attribute(owner, key, &value.text, locate)?;
    }
    Ok(())
}
