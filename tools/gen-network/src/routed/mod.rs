//! From a topology and [`Options`] to a complete routed scenario.
//!
//! [`build`] makes `links` of the edges, with whole `weights`, `delays`, the probabilities of their
//! `failures` and their shared-risk `groups`. It puts the `traffic` in one unit, perhaps sets up
//! `bgp` for one prefix, and spells out the `properties` and their `flow`. The resulting [`Draft`]
//! can be written as a scenario or a table (`write`), or as a `summary`.
//!
//! Whatever cannot be done as asked comes back as a [`Refusal`] or a [`Warning`], which the caller
//! puts into words.

mod bgp;
mod delays;
mod failures;
mod flow;
mod groups;
mod hops;
mod lengths;
mod links;
mod options;
mod problems;
mod properties;
mod summary;
#[cfg(test)]
mod tests;
mod traffic;
mod weights;
mod write;

use nines_common::NodeId;
use nines_common::number::Probability;

use self::bgp::Bgp;
pub use self::bgp::PREFIX;
use self::delays::Delays;
use self::failures::Estimator;
use self::groups::Group;
use self::hops::HopGraph;
use self::links::Link;
pub use self::options::{GroupProbability, Options, PropertyRequest, PropertyType, Setting};
pub use self::problems::{Affected, NodePair, Part, Refusal, Warning};
pub use self::write::Checked;
use crate::Random;
use crate::names::Directory;
use crate::topology::{BitRateUnit, Topology};

/// The probability that a link is down, unless the topology or the options say otherwise.
pub const DEFAULT_P_LINK: &str = "0.001";

/// A scenario that has been put together, but not yet checked by [`Draft::check`].
pub struct Draft {
    topology: Topology,
    links: Vec<Link>,
    /// The probability of failing for each node that has one of its own.
    node_failures: Vec<Option<Probability>>,
    groups: Vec<Group>,
    /// The unit of capacities and volumes, if the files name one.
    unit: Option<BitRateUnit>,
    delays: Delays,
    bgp: Option<Bgp>,
    /// The probability of failing for links that have none of their own.
    p_link: Probability,
    /// The probability of failing for nodes that have none of their own, if those fail at all.
    p_node: Option<Probability>,
    /// Each property as a line of JSON.
    properties: Vec<String>,
}

/// The network with its final links, for finding and choosing nodes in it.
struct Network<'a> {
    topology: &'a Topology,
    directory: Directory<'a>,
    hops: HopGraph,
}

impl Network<'_> {
    /// Finds the node with the `name` that a `setting` gives.
    fn find(&self, setting: Setting, name: &str) -> Result<NodeId, Refusal> {
        let node = self.directory.find(name);
        node.map_err(|cause| Refusal::UnknownNode { setting, cause })
    }

    fn has_node(&self, name: &str) -> bool {
        self.directory.get(name).is_some()
    }

    fn name(&self, node: NodeId) -> &str {
        &self.topology.nodes[node.index()]
    }
}

/// Puts a scenario together. It adds to `warnings` as it goes, also when it ends in a refusal.
pub fn build(
    mut topology: Topology,
    options: &Options,
    random: &mut Random,
    warnings: &mut Vec<Warning>,
) -> Result<Draft, Refusal> {
    if let Some(demands) = &options.demands {
        topology.demands.clone_from(demands);
    }
    let unit = traffic::settle_unit(&mut topology, options, warnings)?;
    let origins = delays::derive_from_distances(&mut topology, warnings);
    let mut estimator = Estimator::new(&topology, options);
    let links = links::from_edges(&topology, &mut estimator, warnings)?;
    let node_failures = estimator.of_nodes()?;
    estimator.warn(links.len(), warnings);
    let groups = groups::from_risks(&links, options, warnings)?;
    let delays = Delays {
        origins,
        default: delays::default_delay(&links, &topology, options, warnings),
    };

    let network = Network {
        topology: &topology,
        directory: Directory::new(&topology.nodes),
        hops: HopGraph::new(topology.nodes.len(), &links),
    };
    let bgp = Bgp::choose(&network, options, random, warnings)?;
    let properties = properties::spell_out(&network, bgp.as_ref(), options, warnings)?;
    traffic::warn(&network, &links, options, warnings);

    let p_link = match &options.p_link {
        Some(given) => given.clone(),
        None => DEFAULT_P_LINK.parse().expect("a probability"),
    };
    Ok(Draft {
        topology,
        links,
        node_failures,
        groups,
        unit,
        delays,
        bgp,
        p_link,
        p_node: options.p_node.clone(),
        properties,
    })
}
