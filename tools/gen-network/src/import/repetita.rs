//! REPETITA's `.graph` files: `NODES n` and `EDGES m`, each with a line of headings and that many
//! records. An edge goes one way, and refers to its nodes by their indices.

use nines_common::Result;
use nines_common::input::Source;

use super::attributes::Owner;
use super::{Builder, Line, first_words, lines};
use crate::topology::Direction;

/// The columns of the two kinds of record.
const NODE_COLUMNS: [&str; 3] = ["label", "x", "y"];
const EDGE_COLUMNS: [&str; 6] = ["label", "src", "dest", "weight", "bw", "delay"];

/// The columns that are read as attributes.
const ATTRIBUTES: [&str; 4] = ["x", "y", "weight", "delay"];

/// Whether the file starts with `NODES` and one more word.
pub fn recognises(source: &Source) -> bool {
    matches!(first_words(source)[..], ["NODES", _])
}

/// Reads both sections, which must have as many records as they declare.
pub fn read(builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let is_headings = |line: &Line| matches!(line.words[..], ["label", "x" | "src", ..]);
    let mut lines = lines(source).filter(|line| !is_headings(line));
    read_section("NODES", &mut lines, builder, read_node)?;
    read_section("EDGES", &mut lines, builder, read_edge)?;
    match lines.next() {
        Some(line) => Err(source.on_line(line.number, "there are more edges than declared")),
        None => Ok(()),
    }
}

/// Reads the line `NAME COUNT`, and then that many lines with `read_record`.
fn read_section<'a>(
    name: &str,
    lines: &mut impl Iterator<Item = Line<'a>>,
    builder: &mut Builder,
    read_record: fn(&Line, &mut Builder) -> Result<()>,
) -> Result<()> {
    let source = builder.source;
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
    for found in 0..count {
        let Some(record) = lines.next().filter(|line| line.words[0] != "EDGES") else {
            let cause = format!("{count} records are declared, but there are {found}");
            return Err(source.on_line(start.number, cause));
        };
        read_record(&record, builder)?;
    }
    Ok(())
}

fn read_node(record: &Line, builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let id = builder.topology.nodes.len().to_string();
    builder
        .add_node(&id, Some(record.words[0]))
        .map_err(|cause| source.on_line(record.number, cause))?;
    read_attributes(record, &NODE_COLUMNS, Owner::Node, builder)
}

fn read_edge(record: &Line, builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let [_label, from, to, ..] = record.words[..] else {
        let cause = format!("expected an edge: {}", EDGE_COLUMNS.join(" "));
        return Err(source.on_line(record.number, cause));
    };
    builder
        .add_edge(from, to, Direction::OneWay)
        .map_err(|cause| source.on_line(record.number, cause))?;
    read_attributes(record, &EDGE_COLUMNS, Owner::Link, builder)
}

/// Offers the builder those of the [`ATTRIBUTES`] that a record with these `columns` has.
fn read_attributes(
    record: &Line,
    columns: &[&str],
    owner: Owner,
    builder: &mut Builder,
) -> Result<()> {
    let source = builder.source;
    for (key, text) in columns.iter().zip(&record.words) {
        if ATTRIBUTES.contains(key) {
            builder.attribute(owner, key, text, |cause| {
                source.on_line(record.number, cause)
            })?;
        }
    }
    Ok(())
}
