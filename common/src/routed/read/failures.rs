//! Reading the `failures` section, as a list of independent causes.

use super::MAX_ITEMS;
use super::topology::Topology;
use crate::input::{Json, Object};
use crate::number::Probability;
use crate::routed::Cause;
use crate::{LinkId, NodeId, Result, work};

/// The ways in which a network fails.
#[derive(Default)]
pub(super) struct Failures {
    /// The causes that may or may not fail: first links, then nodes, then groups.
    pub(crate) causes: Vec<Cause>,
    /// The links that are down for certain.
    pub(crate) always_down: Vec<LinkId>,
    /// The probability of the last cause. Most causes share theirs with the one before, which saves
    /// rounding it again.
    last_probability: Option<RoundedProbability>,
}

/// An exact probability of failing, with the doubles that a [`Cause`] has for it.
struct RoundedProbability {
    exact: Probability,
    fails: f64,
    works: f64,
    log_survival: f64,
}

/// Reads the causes of failure: first the links, then the nodes, then the groups.
pub(super) fn read(json: &Json, topology: &Topology) -> Result<Failures> {
    let section = json.object()?.warn_of_unknown_keys(&[
        "type",
        "p_link_failure",
        "p_node_failure",
        "groups",
    ]);
    let all_nodes_can_fail = section
        .require("type")?
        .choice(&[("LinkFailureModel", false), ("NodeFailureModel", true)])?;
    let link_default = section.require("p_link_failure")?.probability()?;
    let node_default = read_node_default(&section, all_nodes_can_fail)?;

    let network = &topology.network;
    let mut failures = Failures::default();
    for (index, own) in topology.link_probabilities.iter().enumerate() {
        let link = LinkId::new(index);
        let probability = own.as_ref().unwrap_or(&link_default);
        failures.add("link", network.link_name(link), probability, vec![link]);
    }
    for (index, own) in topology.node_probabilities.iter().enumerate() {
        let node = NodeId::new(index);
        let name = network.node_name(node).to_owned();
        let probability = own.as_ref().unwrap_or(&node_default);
        let links = network.ports(node).iter().map(|port| port.link).collect();
        failures.add("node", name, probability, links);
    }
    for (position, group) in section.items("groups", MAX_ITEMS)?.iter().enumerate() {
        failures.read_group(group, position, topology)?;
    }
    Ok(failures)
}

/// Reads the probability that a node fails if it has none of its own.
fn read_node_default(section: &Object, all_nodes_can_fail: bool) -> Result<Probability> {
    if all_nodes_can_fail {
        return section.require("p_node_failure")?.probability();
    }
    if let Some(unused) = section.get("p_node_failure") {
        work::warn(unused.error("this has no effect in a LinkFailureModel"));
    }
    Ok(Probability::default())
}

impl Failures {
    /// Reads a shared-risk group. One without a name is called by its `position` in the list.
    fn read_group(&mut self, json: &Json, position: usize, topology: &Topology) -> Result<()> {
        let group = json
            .object()?
            .warn_of_unknown_keys(&["name", "links", "p_failure"]);
        let name = match group.get("name") {
            Some(name) => name.string()?,
            None => format!("groups[{position}]"),
        };
        let mut links = Vec::new();
        for link in group.require("links")?.list(MAX_ITEMS)? {
            links.extend(topology.bundle(&link)?.links());
        }
        let probability = group.require("p_failure")?.probability()?;
        self.add("group", name, &probability, links);
        Ok(())
    }

    /// Adds something that takes `links` down with `probability`. It becomes a cause only if that
    /// is neither 0 nor 1. At 1, its links are always down.
    fn add(
        &mut self,
        kind: &'static str,
        name: String,
        probability: &Probability,
        links: Vec<LinkId>,
    ) {
        if probability.exact().is_zero() {
            return;
        }
        if probability.exact().is_one() {
            self.always_down.extend(links);
            return;
        }
        let rounded = match &mut self.last_probability {
            Some(last) if last.exact == *probability => last,
            other => other.insert(RoundedProbability::new(probability)),
        };
        self.causes.push(Cause {
            kind,
            name,
            links,
            fails: rounded.fails,
            works: rounded.works,
            log_survival: rounded.log_survival,
        });
    }
}

impl RoundedProbability {
    /// Rounds a probability that is neither 0 nor 1, so that both outcomes stay possible.
    fn new(exact: &Probability) -> Self {
        Self {
            exact: exact.clone(),
            fails: exact.to_f64().max(f64::MIN_POSITIVE),
            works: exact.complement().to_f64().max(f64::MIN_POSITIVE),
            log_survival: exact.log_survival(),
        }
    }
}
