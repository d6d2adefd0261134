//! SNDlib networks, in XML and in the native format. Links go both ways; demands are not read.

use nines_common::input::{Position, Source};
use nines_common::{Result, quoted};

use super::attributes::{Field, Owner};
use super::builder::Unplaced;
use super::xml::Element;
use super::{Builder, first_words, lines};
use crate::topology::Direction;

/// Reads the XML format, whose `root` is a `<network>`.
pub fn read_xml(root: &Element, builder: &mut Builder) -> Result<()> {
    let structure = root.child("networkStructure")?;
    let nodes = structure.child("nodes")?;
    for node in nodes.all("node") {
        let id = node.required("id")?;
        builder
            .add_node(id, None)
            .map_err(|cause| node.error(cause))?;
        for point in node.all("coordinates") {
            let along = |axis| point.all(axis).next().map_or("", |value| value.text.trim());
            set_coordinates(builder, along("x"), along("y")).map_err(|cause| point.error(cause))?;
        }
    }
    if nodes.attribute("coordinatesType") != Some("pixel") {
        take_for_degrees_if_possible(builder);
    }
    for link in structure.child("links")?.all("link") {
        let from = link.child("source")?.text.trim();
        let to = link.child("target")?.text.trim();
        builder
            .add_edge(from, to, Direction::BothWays)
            .map_err(|cause| link.error(cause))?;
    }
    Ok(())
}

/// Whether the file starts with the signature of the native format, or with one of its sections.
pub fn recognises_native(source: &Source) -> bool {
    source.text().trim_start().starts_with("?SNDlib")
        || matches!(first_words(source)[..], ["NODES" | "META", "(", ..])
}

/// The part of a native file that a line is in.
#[derive(Clone, Copy)]
enum Section {
    Nodes,
    Links,
    /// The line is between sections, or in one that is not read.
    Other,
}

/// Reads the native format. A section is `NAME (`, one record a line, and `)`. Those after the
/// links are not looked at.
pub fn read_native(builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let mut section = Section::Other;
    let mut last_line = 0;
    for line in lines(source) {
        last_line = line.number;
        let locate = |cause: String| source.on_line(line.number, cause);
        // A parenthesis is a token even without blanks around it.
        let spaced = line.words.join(" ").replace('(', " ( ").replace(')', " ) ");
        let tokens: Vec<_> = spaced
            .split_whitespace()
            .take_while(|token| !token.starts_with('#'))
            .collect();
        match (section, &tokens[..]) {
            (Section::Other, ["NODES", "("]) => section = Section::Nodes,
            (Section::Other, ["LINKS", "("]) => section = Section::Links,
            (Section::Other, _) => {}
            (Section::Nodes, [")"]) => section = Section::Other,
            (Section::Nodes, record) => read_node(record, builder).map_err(locate)?,
            (Section::Links, [")"]) => {
                take_for_degrees_if_possible(builder);
                return Ok(());
            }
            (Section::Links, record) => read_link(record, builder).map_err(locate)?,
        }
    }
    Err(source.on_line(
        last_line,
        "there is no complete LINKS section; is the file cut off?",
    ))
}

fn read_node(record: &[&str], builder: &mut Builder) -> Unplaced<()> {
    match record {
        [id] => builder.add_node(id, None),
        [id, "(", x, y, ")"] => {
            builder.add_node(id, None)?;
            set_coordinates(builder, x, y)
        }
        _ => Err(not_a_record(record, "NODES")),
    }
}

fn read_link(record: &[&str], builder: &mut Builder) -> Unplaced<()> {
    let [_id, "(", from, to, ")", ..] = record else {
        return Err(not_a_record(record, "LINKS"));
    };
    builder.add_edge(from, to, Direction::BothWays)?;
    Ok(())
}

/// The cause for refusing a line of a section.
fn not_a_record(tokens: &[&str], section: &str) -> String {
    format!(
        "{} is no record of the {section} section",
        quoted(&tokens.join(" "))
    )
}

/// Gives the last node plain coordinates.
fn set_coordinates(builder: &mut Builder, x: &str, y: &str) -> Unplaced<()> {
    builder.set(Owner::Node, Field::X, x)?;
    builder.set(Owner::Node, Field::Y, y)
}

/// Makes the coordinates longitudes and latitudes, if all are small enough. The format calls for
/// degrees, but some networks have pixels there, and their size gives them away.
fn take_for_degrees_if_possible(builder: &mut Builder) {
    let sites = &mut builder.topology.sites;
    let fits_globe = |position: Position| position.x.abs() <= 180.0 && position.y.abs() <= 90.0;
    let on_globe = sites
        .iter()
        .filter_map(|site| site.position)
        .all(fits_globe);
    for position in sites.iter_mut().filter_map(|site| site.position.as_mut()) {
        position.on_globe = on_globe;
    }
}
