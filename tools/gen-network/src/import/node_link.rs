//! JSON: networkx's node-link form, which TopoHub uses, and the network of one of our own scenarios.

use nines_common::input::{Json, Object};
use nines_common::switched::Scenario;
use nines_common::{MAX_LINKS, MAX_NODES, Result, work};

use super::Builder;
use super::attributes::Owner;
use crate::topology::{Direction, Edge, Kind};

pub fn read(builder: &mut Builder) -> Result<()> {
    let top = Json::parse(builder.source)?.object()?;
    if top
        .get("format")
        .is_some_and(|format| format.as_text().starts_with("switched/"))
    {
        return read_scenario(builder);
    }
    let graph = top.get("graph").and_then(|graph| graph.object().ok());
    for keys in graph.iter().chain([&top]) {
        describe(keys, Owner::Graph, builder)?;
    }
    for (position, node) in top.require("nodes")?.list(MAX_NODES)?.iter().enumerate() {
        if !node.is_object() {
            builder
                .node(&node.as_text(), None)
                .map_err(|cause| node.error(cause))?;
            continue;
        }
        let keys = node.object()?;
        let label = keys
            .get("name")
            .or(keys.get("label"))
            .map(Json::as_text)
            .filter(|label| label != "null");
        // Early networkx and D3 refer to nodes by position.
        let id = keys.get("id").map_or(position.to_string(), Json::as_text);
        builder
            .node(&id, label.as_deref())
            .map_err(|cause| node.error(cause))?;
        describe(&keys, Owner::Node, builder)?;
        for (axis, value) in ["x", "y"].iter().zip(
            keys.get("pos")
                .or(keys
                    .get("_imd_pos")
                    .filter(|_| builder.kind == Kind::Streams))
                .and_then(|pos| pos.list(3).ok())
                .unwrap_or_default(),
        ) {
            builder.attribute(Owner::Node, axis, &value.as_text(), |cause| {
                value.error(cause)
            })?;
        }
    }
    // Only TopoHub, known by its statistics, is sure to mean kilometres by `dist`.
    let stats = graph.and_then(|graph| graph.get("stats")?.object().ok());
    let is_topohub = stats.is_some_and(|stats| stats.get("avg_link_len").is_some());
    let direction = Direction::new(top.optional("directed", Json::boolean)?.unwrap_or(false));
    for link in top
        .get("links")
        .map_or_else(|| top.require("edges"), Ok)?
        .list(MAX_LINKS)?
    {
        let keys = link.object()?;
        let (from, to) = (
            keys.require("source")?.as_text(),
            keys.require("target")?.as_text(),
        );
        builder
            .edge(&from, &to, direction)
            .map_err(|cause| link.error(cause))?;
        describe(&keys, Owner::Link, builder)?;
        if let Some(km) = keys.get("dist").filter(|_| is_topohub) {
            builder.attribute(Owner::Link, "km", &km.as_text(), |cause| km.error(cause))?;
        }
    }
    Ok(())
}

fn describe(keys: &Object, owner: Owner, builder: &mut Builder) -> Result<()> {
    // The lists of nodes and links are long, and are no values.
    let members = keys
        .members()
        .iter()
        .filter(|(_, value)| owner != Owner::Graph || !value.is_list());
    for (key, value) in members {
        let text = Some(value.as_text())
            .filter(|text| text != "null")
            .unwrap_or_default();
        builder.attribute(owner, key, &text, |cause| value.error(cause))?;
    }
    Ok(())
}

fn read_scenario(builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let Scenario {
        nodes,
        positions,
        links,
        faults,
        ..
    } = Scenario::read(source)?;
    if builder.kind == Kind::Routed {
        work::warn(source.error(
            "its crashes and omissions are not used; routed links fail at the rate of --p-link",
        ));
    }
    if builder.kind == Kind::Streams {
        work::warn(source.error("its crashes and omissions are per step, and are not used"));
    }
    builder.topology.faults = Some(faults);
    nodes
        .iter()
        .try_for_each(|name| builder.node(name, None))
        .map_err(|cause| source.error(cause))?;
    for (site, position) in builder.topology.sites.iter_mut().zip(positions) {
        site.position = position;
    }
    for link in links {
        let edge = builder.edge(
            &nodes[link.from.index()],
            &nodes[link.to.index()],
            Direction::OneWay,
        );
        let edge = edge.map_err(|cause| source.error(cause))?;
        *edge = Edge {
            name: link.name,
            p_crash: link.p_crash,
            p_omit: link.p_omit,
            ..edge.clone()
        };
    }
    Ok(())
}
