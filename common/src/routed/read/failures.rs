//! The `failures` section, as a list of independent causes.

use super::MAX_ITEMS;
use super::topology::Topology;
use crate::input::Json;
use crate::number::Probability;
use crate::routed::Cause;
use crate::{LinkId, Result, work};

/// The causes that may or may not fail, and the links that are down for certain.
pub fn read(json: &Json, topology: &Topology) -> Result<(Vec<Cause>, Vec<LinkId>)> {
    let keys = json
        .object()?
        .warn_unless(&["type", "p_link_failure", "p_node_failure", "groups"]);
    let nodes_fail = keys
        .require("type")?
        .choice(&[("LinkFailureModel", false), ("NodeFailureModel", true)])?;
    let link_rate = keys.require("p_link_failure")?.probability()?;
    let node_rate = if nodes_fail {
        keys.require("p_node_failure")?.probability()?
    } else {
        Probability::default()
    };
    if let Some(unused) = keys.get("p_node_failure").filter(|_| !nodes_fail) {
        work::warn(unused.error("this has no effect in a LinkFailureModel"));
    }

    let (mut causes, mut always_down) = (Vec::new(), Vec::new());
    let mut last: Option<(Probability, [f64; 2])> = None;
    let mut add = |kind, name: String, rate: &Probability, links: Vec<LinkId>| {
        if rate.exact().is_one() {
            always_down.extend(links);
        } else if !rate.exact().is_zero() {
            // Most causes share their rate with the one before. None may round to being impossible.
            let rounded = || {
                (
                    rate.clone(),
                    [rate.to_f64(), rate.complement().to_f64()].map(|p| p.max(f64::MIN_POSITIVE)),
                )
            };
            let (_, [fails, works]) = *last.insert(
                last.clone()
                    .filter(|(known, _)| known == rate)
                    .unwrap_or_else(rounded),
            );
            causes.push(Cause {
                kind,
                name,
                links,
                fails,
                works,
            });
        }
    };
    let network = &topology.network;
    for (own, link) in topology.link_rates.iter().zip((0..).map(LinkId::new)) {
        add(
            "link",
            network.link_name(link),
            own.as_ref().unwrap_or(&link_rate),
            vec![link],
        );
    }
    for ((own, node), ports) in topology
        .node_rates
        .iter()
        .zip(&network.nodes)
        .zip(&network.ports)
    {
        add(
            "node",
            node.name.clone(),
            own.as_ref().unwrap_or(&node_rate),
            ports.iter().map(|port| port.link).collect(),
        );
    }
    for (position, group) in keys.items("groups", MAX_ITEMS)?.iter().enumerate() {
        let keys = group.object()?.warn_unless(&["name", "links", "p_failure"]);
        let name = keys
            .optional("name", Json::string)?
            .unwrap_or_else(|| format!("groups[{position}]"));
        let links = keys.require("links")?.list(MAX_ITEMS)?;
        let links = links
            .iter()
            .map(|link| Ok(topology.arc(link)?.link))
            .collect::<Result<_>>()?;
        add(
            "group",
            name,
            &keys.require("p_failure")?.probability()?,
            links,
        );
    }
    Ok((causes, always_down))
}
