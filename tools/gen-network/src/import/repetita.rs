//! REPETITA's files. A `.graph` has the sections `NODES n` and `EDGES m`, and a `.demands` has
//! `DEMANDS k`. Each has a line of headings and that many records. An edge goes one way. Edges and
//! demands refer to nodes by their indices.

use nines_common::input::Source;
use nines_common::number::Rational;
use nines_common::{NodeId, Result, quoted};

use super::attributes::Owner;
use super::builder::Unplaced;
use super::{Builder, Line, demands, first_words, lines};
use crate::topology::{Demand, Direction};

/// The keys of what follows a node's label.
const NODE_KEYS: [&str; 2] = ["x", "y"];

/// The keys of what follows an edge's label and ends. The file calls the capacity `bw`.
const EDGE_KEYS: [&str; 3] = ["weight", "capacity", "delay"];

const MICROSECONDS_PER_MILLISECOND: u16 = 1000;

/// Whether the file starts with `NODES` and one more word, and is no list of links in which a node
/// has that name. Such a list has no line of headings.
pub fn recognises(source: &Source) -> bool {
    let has_more_than_links = || lines(source).any(|line| line.words.len() > 2);
    matches!(first_words(source)[..], ["NODES", _]) && has_more_than_links()
}

/// Whether the file starts with `DEMANDS` and a count.
pub fn recognises_demands(source: &Source) -> bool {
    matches!(first_words(source)[..], ["DEMANDS", count] if count != "(")
}

/// Reads both sections of a graph, which must have as many records as they declare.
pub fn read(builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let mut lines = without_headings(source);
    for record in section("NODES", &mut lines, source)? {
        read_node(&record, builder)?;
    }
    for record in section("EDGES", &mut lines, source)? {
        read_edge(&record, builder)?;
    }
    match lines.next() {
        Some(line) => Err(source.on_line(line.number, "there are more edges than declared")),
        None => Ok(()),
    }
}

/// Reads the demands of a topology that has `node_count` nodes.
pub fn read_demands(source: &Source, node_count: usize) -> Result<Vec<Demand>> {
    let mut lines = without_headings(source);
    let mut demands = Vec::new();
    for record in section("DEMANDS", &mut lines, source)? {
        read_demand(&record, node_count, &mut demands)
            .map_err(|cause| source.on_line(record.number, cause))?;
    }
    match lines.next() {
        Some(line) => Err(source.on_line(line.number, "there are more demands than declared")),
        None => Ok(demands),
    }
}

fn without_headings(source: &Source) -> impl Iterator<Item = Line<'_>> {
    lines(source).filter(|line| !matches!(line.words[..], ["label", "x" | "src", ..]))
}

/// Takes the line `NAME COUNT`, and returns that many of the lines after it.
fn section<'a>(
    name: &str,
    lines: &mut impl Iterator<Item = Line<'a>>,
    source: &Source,
) -> Result<Vec<Line<'a>>> {
    let Some(start) = lines.next() else {
        return Err(source.error(format_args!("there is no {name} section")));
    };
    let count = match start.words[..] {
        [word, count] if word == name => count.parse::<usize>().ok(),
        _ => None,
    };
    let Some(count) = count else {
        return Err(source.on_line(start.number, format_args!("expected `{name} COUNT`")));
    };
    let declared = lines.take(count);
    let records: Vec<_> = declared
        .take_while(|line| line.words[0] != "EDGES")
        .collect();
    if records.len() < count {
        let found = records.len();
        let cause = format!("{count} records are declared, but there are {found}");
        return Err(source.on_line(start.number, cause));
    }
    Ok(records)
}

fn read_node(record: &Line, builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let locate = |cause| source.on_line(record.number, cause);
    let id = builder.topology.nodes.len().to_string();
    builder
        .add_node(&id, Some(record.words[0]))
        .map_err(locate)?;
    for (key, text) in NODE_KEYS.iter().zip(&record.words[1..]) {
        builder.attribute(Owner::Node, key, text, locate)?;
    }
    Ok(())
}

fn read_edge(record: &Line, builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let locate = |cause| source.on_line(record.number, cause);
    let [_label, from, to, ref values @ ..] = record.words[..] else {
        return Err(locate(
            "expected an edge: label src dest weight bw delay".to_owned(),
        ));
    };
    builder
        .add_edge(from, to, Direction::OneWay)
        .map_err(locate)?;
    for (key, text) in EDGE_KEYS.iter().zip(values) {
        builder.attribute(Owner::Link, key, text, locate)?;
    }
    // The file has microseconds, and a scenario milliseconds.
    if let Some(delay) = &mut builder.last_edge().delay {
        *delay /= Rational::from(MICROSECONDS_PER_MILLISECOND);
    }
    Ok(())
}

fn read_demand(record: &Line, node_count: usize, list: &mut Vec<Demand>) -> Unplaced<()> {
    let [_label, from, to, volume] = record.words[..] else {
        return Err("expected a demand: label src dest bw".to_owned());
    };
    let node_at = |text: &str| match text.parse() {
        Ok(index) if index < node_count => Ok(NodeId::new(index)),
        _ => Err(format!(
            "{} is not the position of a node, from 0 to {}",
            quoted(text),
            node_count - 1
        )),
    };
    demands::push(list, [node_at(from)?, node_at(to)?], volume)
}
