//! The topology files of containerlab: `topology.nodes`, and those of `topology.links` that join
//! two of them.
//!
//! The format has no figures of its own. The usual keys are read from `labels` and `vars`, where it
//! lets its users put anything.

use nines_common::input::Source;
use nines_common::{Error, Result};

use super::Builder;
use super::attributes::Owner;
use super::left_out::LeftOut;
use super::yaml::{self, Value};
use crate::topology::Direction;

/// What an endpoint has in place of a node when it leads out of the lab.
const OUTSIDE: [&str; 3] = ["host", "mgmt-net", "macvlan"];

const LEADS_OUTSIDE: &str = "one end is outside the lab";

/// Whether a line has the key `topology` of a mapping, and nothing but its value.
pub fn recognises(source: &Source) -> bool {
    source.text().lines().any(|line| {
        let Some((key, rest)) = line.split_once(':') else {
            return false;
        };
        let rest = rest.trim();
        key.trim().trim_matches(['"', '\'']) == "topology"
            && (rest.is_empty() || rest.starts_with(['#', '{', '&']))
    })
}

/// Reads the nodes and the links.
pub fn read(builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let document = yaml::parse(source).map_err(|error| with_template_hint(error, source))?;
    let topology = document.get("topology").unwrap_or(&document);
    let Some(nodes) = topology.get("nodes") else {
        return Err(source.on_line(topology.line, "there is no topology.nodes"));
    };
    let not_a_mapping = || source.on_line(nodes.line, "topology.nodes must map names to nodes");
    for node in nodes.entries().ok_or_else(not_a_mapping)? {
        builder
            .add_node(&node.key, None)
            .map_err(|cause| source.on_line(node.value.line, cause))?;
        read_attributes(&node.value, Owner::Node, builder)?;
    }
    let Some(links) = topology.get("links") else {
        return Err(source.on_line(topology.line, "there is no topology.links"));
    };
    let not_a_list = || source.on_line(links.line, "topology.links must be a list");
    let mut left_out = LeftOut::default();
    for link in links.items().ok_or_else(not_a_list)? {
        read_link(link, &mut left_out, builder)?;
    }
    left_out.warn(source, "link");
    Ok(())
}

/// Adds to a refusal that the file has the marks of Go's templates, if it has.
fn with_template_hint(error: Error, source: &Source) -> Error {
    if source.text().contains("{{") {
        Error::new(format!(
            "{error}; templates with {{{{ }}}} must be filled in first"
        ))
    } else {
        error
    }
}

/// Adds the edge of one item of `topology.links`, or notes why it is left out.
fn read_link(link: &Value, left_out: &mut LeftOut, builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let locate = |cause: &str| source.on_line(link.line, format_args!("topology.links: {cause}"));
    let ends = match link.get("endpoints").map(Value::items) {
        Some(Some([first, second])) => [node_of(first), node_of(second)],
        // The types of link that lead out of the lab have a single `endpoint`.
        None if link.get("endpoint").is_some() => {
            left_out.note(link.line, LEADS_OUTSIDE);
            return Ok(());
        }
        _ => return Err(locate("expected \"endpoints\" with a list of two")),
    };
    let [Some(from), Some(to)] = ends else {
        return Err(locate(
            "an endpoint is \"node:interface\", or has the key \"node\"",
        ));
    };
    let mut strangers = [from, to].into_iter().filter(|end| !builder.has_node(end));
    match strangers.next() {
        Some(end) if OUTSIDE.contains(&end) => left_out.note(link.line, LEADS_OUTSIDE),
        Some(_) => left_out.note(link.line, "one end is not among topology.nodes"),
        None => {
            builder
                .add_edge(from, to, Direction::BothWays)
                .map_err(|cause| locate(&cause))?;
            read_attributes(link, Owner::Link, builder)?;
        }
    }
    Ok(())
}

/// The node of an endpoint in the brief form `node:interface`, or in the extended one.
fn node_of(endpoint: &Value) -> Option<&str> {
    match endpoint.text() {
        Some(brief) => brief.split(':').next().map(str::trim),
        None => endpoint.get("node")?.text(),
    }
}

/// Offers the builder the scalars among the `labels` and `vars` of a node or link.
fn read_attributes(part: &Value, owner: Owner, builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let mappings = ["labels", "vars"].map(|key| part.get(key).and_then(Value::entries));
    for entry in mappings.into_iter().flatten().flatten() {
        if let Some(text) = entry.value.text().filter(|_| !entry.value.is_null()) {
            let locate = |cause| source.on_line(entry.value.line, cause);
            builder.attribute(owner, &entry.key, text, locate)?;
        }
    }
    Ok(())
}
