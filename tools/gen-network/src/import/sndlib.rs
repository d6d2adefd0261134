//! SNDlib networks, in XML and in the native format. Links go both ways; demands are not read.

use nines_common::{Result, quoted};

use super::attributes::{Field, Owner};
use super::builder::Cause;
use super::xml::Element;
use super::{Builder, lines};
use crate::topology::Direction;

pub fn read_xml(root: &Element, builder: &mut Builder) -> Result<()> {
    let structure = root.child("networkStructure")?;
    let nodes = structure.child("nodes")?;
    for node in nodes.all("node") {
        builder
            .node(node.required("id")?, None)
            .map_err(|cause| node.error(cause))?;
        for point in node.all("coordinates") {
            let [x, y] =
                ["x", "y"].map(|axis| point.all(axis).next().map_or("", |value| value.text.trim()));
            locate(builder, x, y).map_err(|cause| point.error(cause))?;
        }
    }
    if nodes.attribute("coordinatesType") != Some("pixel") {
        put_on_globe(builder);
    }
    for link in structure.child("links")?.all("link") {
        let (from, to) = (
            link.child("source")?.text.trim(),
            link.child("target")?.text.trim(),
        );
        builder
            .edge(from, to, Direction::BothWays)
            .map_err(|cause| link.error(cause))?;
    }
    Ok(())
}

/// Sections are `NAME (`, one record a line, and `)`. Those after the links are not looked at.
pub fn read_native(builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let mut section = None;
    let mut last_line = 0;
    for (line, words) in lines(source) {
        last_line = line;
        let spaced = words.join(" ").replace('(', " ( ").replace(')', " ) ");
        let words: Vec<_> = spaced
            .split_whitespace()
            .take_while(|word| !word.starts_with('#'))
            .collect();
        let outcome = match (section, &words[..]) {
            (None, ["NODES", "("]) => Ok(Some("NODES")),
            (None, ["LINKS", "("]) => Ok(Some("LINKS")),
            (None, _) | (Some("NODES"), [")"]) => Ok(None),
            (Some(_), [")"]) => {
                put_on_globe(builder);
                return Ok(());
            }
            (Some("NODES"), [id]) => builder.node(id, None).map(|()| section),
            (Some("NODES"), [id, "(", x, y, ")"]) => builder
                .node(id, None)
                .and_then(|()| locate(builder, x, y))
                .map(|()| section),
            (Some("LINKS"), [_, "(", from, to, ")", ..]) => {
                builder.edge(from, to, Direction::BothWays).map(|_| section)
            }
            (Some(name), _) => Err(format!(
                "{} is no record of the {name} section",
                quoted(&words.join(" "))
            )),
        };
        section = outcome.map_err(|cause| source.on_line(line, cause))?;
    }
    Err(source.on_line(
        last_line,
        "there is no complete LINKS section; is the file cut off?",
    ))
}

fn locate(builder: &mut Builder, x: &str, y: &str) -> Cause<()> {
    builder
        .set(Owner::Node, Field::X, x)
        .and_then(|()| builder.set(Owner::Node, Field::Y, y))
}

/// The format calls for longitude and latitude, but some networks have pixels there. Their size gives them away.
fn put_on_globe(builder: &mut Builder) {
    let mut positions: Vec<_> = builder
        .topology
        .sites
        .iter_mut()
        .filter_map(|site| site.position.as_mut())
        .collect();
    let on_globe = positions
        .iter()
        .all(|position| position.x.abs() <= 180.0 && position.y.abs() <= 90.0);
    positions
        .iter_mut()
        .for_each(|position| position.on_globe = on_globe);
}
