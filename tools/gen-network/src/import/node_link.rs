//! Topologies in JSON: networkx's node-link form, which TopoHub and TSNBench use, and the network
//! of one of our own switched scenarios.

use nines_common::input::{Json, Object};
use nines_common::switched::Scenario;
use nines_common::{MAX_LINKS, MAX_NODES, Result, work};

use super::attributes::{Field, Owner};
use super::{Builder, Remark};
use crate::topology::{Direction, Kind};

/// A node's `pos` may have a third coordinate, which is not used.
const MAX_DIMENSIONS: usize = 3;

/// Reads either form. A scenario is known by its `format`.
pub fn read(builder: &mut Builder) -> Result<()> {
    let top = Json::parse(builder.source)?.object()?;
    let format = top.get("format").map(Json::as_text);
    if format.is_some_and(|format| format.starts_with("switched/")) {
        read_scenario(builder)
    } else {
        read_node_link(&top, builder)
    }
}

fn read_node_link(top: &Object, builder: &mut Builder) -> Result<()> {
    let graph = top.get("graph").and_then(|graph| graph.object().ok());
    if let Some(graph) = &graph {
        read_attributes(graph, Owner::Graph, builder)?;
    }
    read_attributes(top, Owner::Graph, builder)?;
    for (index, node) in top.require("nodes")?.list(MAX_NODES)?.iter().enumerate() {
        read_node(node, index, builder)?;
    }

    let dist_is_km = graph.as_ref().is_some_and(is_from_topohub);
    let is_directed = top.optional("directed", Json::boolean)?.unwrap_or(false);
    let links = match top.get("links") {
        Some(links) => links,
        None => top.require("edges")?,
    };
    for link in links.list(MAX_LINKS)? {
        let members = link.object()?;
        let from = members.require("source")?.as_text();
        let to = members.require("target")?.as_text();
        builder
            .add_edge(&from, &to, Direction::new(is_directed))
            .map_err(|cause| link.error(cause))?;
        read_attributes(&members, Owner::Link, builder)?;
        if dist_is_km && let Some(km) = members.get("dist") {
            builder.attribute(Owner::Link, "km", &km.as_text(), |cause| km.error(cause))?;
        }
    }
    match graph.as_ref().and_then(|graph| graph.get("demands")) {
        Some(demands) if builder.wants_demands() => read_demands(demands, builder),
        _ => Ok(()),
    }
}

/// Reads demands in TopoHub's form, which maps the id of a source to the ids of its destinations,
/// and those to volumes.
fn read_demands(demands: &Json, builder: &mut Builder) -> Result<()> {
    if !demands.is_object() {
        work::warn(demands.error("these are not read; expected {source: {destination: volume}}"));
        return Ok(());
    }
    for (from, volumes) in demands.object()?.members() {
        for (to, volume) in volumes.object()?.members() {
            builder
                .add_demand(from, to, &volume.as_text())
                .map_err(|cause| volume.error(cause))?;
        }
    }
    Ok(())
}

/// Whether a graph has TopoHub's statistics. Only TopoHub is sure to mean kilometres by `dist`.
fn is_from_topohub(graph: &Object) -> bool {
    let stats = graph.get("stats").and_then(|stats| stats.object().ok());
    stats.is_some_and(|stats| stats.get("avg_link_len").is_some())
}

/// Reads the node at this `index` of the list, which is an object or just an id.
fn read_node(node: &Json, index: usize, builder: &mut Builder) -> Result<()> {
    if !node.is_object() {
        return builder
            .add_node(&node.as_text(), None)
            .map_err(|cause| node.error(cause));
    }
    let members = node.object()?;
    let label = members.get("name").or(members.get("label"));
    let label = label.and_then(text_unless_null);
    // Early networkx and D3 give no ids, and refer to nodes by index.
    let id = members.get("id").map_or(index.to_string(), Json::as_text);
    builder
        .add_node(&id, label.as_deref())
        .map_err(|cause| node.error(cause))?;
    read_attributes(&members, Owner::Node, builder)?;
    read_position(&members, builder)
}

/// Reads the coordinates that a node has as a list: `pos`, or for streams also `_imd_pos`, which
/// TSNBench's files have.
fn read_position(node: &Object, builder: &mut Builder) -> Result<()> {
    let mut position = node.get("pos");
    if position.is_none() && builder.kind == Kind::Streams {
        position = node.get("_imd_pos");
    }
    // No answer depends on these, so a value of another shape is passed over.
    let Some(Ok(coordinates)) = position.map(|list| list.list(MAX_DIMENSIONS)) else {
        return Ok(());
    };
    for (axis, value) in ["x", "y"].into_iter().zip(coordinates) {
        builder.attribute(Owner::Node, axis, &value.as_text(), |cause| {
            value.error(cause)
        })?;
    }
    Ok(())
}

/// Offers every member of `object` to the builder as an attribute of `owner`.
fn read_attributes(object: &Object, owner: Owner, builder: &mut Builder) -> Result<()> {
    for (key, value) in object.members() {
        // The lists of nodes and links are long, and are no attributes of the graph.
        if owner == Owner::Graph && value.is_list() {
            continue;
        }
        let lists_risks = value.is_list() && Field::Risks.keys().contains(&&*key.to_lowercase());
        let items = if lists_risks {
            &value.list(MAX_LINKS)?
        } else {
            std::slice::from_ref(value)
        };
        for item in items {
            let text = text_unless_null(item).unwrap_or_default();
            builder.attribute(owner, key, &text, |cause| item.error(cause))?;
        }
    }
    Ok(())
}

fn text_unless_null(value: &Json) -> Option<String> {
    let text = value.as_text();
    (text != "null").then_some(text)
}

/// Takes the network and the faults of a switched scenario, but not its messages or scheme.
fn read_scenario(builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let scenario = Scenario::read(source)?;
    match builder.kind {
        Kind::Switched => {}
        Kind::Routed => work::warn(source.error(builder.word(Remark::FaultsUnused))),
        Kind::Streams => {
            work::warn(source.error("its crashes and omissions are per step, and are not used"));
        }
    }
    builder.topology.faults = Some(scenario.faults);
    for name in &scenario.nodes {
        builder
            .add_node(name, None)
            .map_err(|cause| source.error(cause))?;
    }
    for (site, position) in builder.topology.sites.iter_mut().zip(scenario.positions) {
        site.position = position;
    }
    for link in scenario.links {
        let from = &scenario.nodes[link.from.index()];
        let to = &scenario.nodes[link.to.index()];
        let edge = builder
            .add_edge(from, to, Direction::OneWay)
            .map_err(|cause| source.error(cause))?;
        edge.name = link.name;
        edge.p_crash = link.p_crash;
        edge.p_omit = link.p_omit;
    }
    Ok(())
}
