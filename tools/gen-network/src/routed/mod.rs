//! From a topology and the flags to a complete routed scenario: links with two weights and a delay, rates of
//! failure, perhaps BGP for one prefix, and the properties to check.

mod bgp;
mod delays;
mod flow;
mod hops;
mod links;
mod properties;
mod values;
mod weights;
mod write;

use clap::{Args, ValueEnum};
use nines_common::number::Probability;
use nines_common::{Error, NodeId, Result, work};

use self::bgp::Bgp;
use self::delays::Delays;
use self::hops::Hops;
use self::links::Link;
use self::properties::Request;
pub use self::write::render;
use crate::Random;
use crate::names::Directory;
use crate::topology::Topology;

const USUAL_LINK_RATE: &str = "0.001";

#[derive(Args)]
#[command(next_help_heading = "Routed scenarios")]
pub struct RoutedFlags {
    /// Write a routed scenario, for explore-hot and mc-sim
    #[arg(long)]
    routed: bool,

    /// What to check: reachable, loop, waypoint, egress, path-length, latency, or any property as a JSON object.
    /// May be repeated, and implies --routed [default: reachable]
    #[arg(long, value_name = "TYPE|JSON", value_parser = Request::parse)]
    property: Vec<Request>,

    /// Where the flow starts [default: far from where it ends]
    #[arg(long, value_name = "NODE")]
    from: Option<String>,

    /// Where the flow ends [default: the prefix of --borders, or a far node]
    #[arg(long, value_name = "NODE")]
    to: Option<String>,

    /// For waypoint: the node that every path must contain
    #[arg(long, value_name = "NODE")]
    via: Option<String>,

    /// For egress: the node at which every path must leave
    #[arg(long, value_name = "NODE")]
    egress: Option<String>,

    /// For path-length: the number of links that every path must have
    #[arg(long, value_name = "LINKS")]
    length: Option<u32>,

    /// For latency: the longest delay that is in time; in ms where delays come from distances
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    bound: Option<String>,

    /// For latency: which of several paths counts [default: ecmp]
    #[arg(long, value_name = "WHICH")]
    paths: Option<Paths>,

    /// The chance that a link is down, unless the file gives it one [default: 0.001]
    #[arg(long, value_name = "P")]
    p_link: Option<Probability>,

    /// The chance that a node is down, unless the file gives it one [default: 0]
    #[arg(long, value_name = "P")]
    p_node: Option<Probability>,

    /// The delay of links for which the file gives none: a number, or a distribution in JSON
    #[arg(long, value_name = "DELAY", value_parser = values::delay)]
    link_delay: Option<String>,

    /// Border routers that hear one prefix over BGP: how many to draw at random, or names with commas between
    #[arg(long, value_name = "N|NAMES")]
    borders: Vec<String>,

    /// Route reflectors: how many of the best connected nodes, or names [default: a full mesh]
    #[arg(long, value_name = "N|NAMES")]
    reflectors: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Paths {
    /// Each by its share of the traffic
    Ecmp,
    /// The likeliest to be in time
    Best,
    /// The least likely to be in time
    Worst,
}

impl RoutedFlags {
    /// The flag that asks for a routed scenario.
    pub fn asked_for(&self) -> Option<&'static str> {
        self.routed
            .then_some("--routed")
            .or((!self.property.is_empty()).then_some("--property"))
    }

    /// Of those that need [`Self::asked_for`].
    pub fn first_given(&self) -> Option<&'static str> {
        let flags = [
            ("--from", self.from.is_some()),
            ("--to", self.to.is_some()),
            ("--via", self.via.is_some()),
            ("--egress", self.egress.is_some()),
            ("--length", self.length.is_some()),
            ("--bound", self.bound.is_some()),
            ("--paths", self.paths.is_some()),
            ("--p-link", self.p_link.is_some()),
            ("--p-node", self.p_node.is_some()),
            ("--link-delay", self.link_delay.is_some()),
            ("--borders", !self.borders.is_empty()),
            ("--reflectors", !self.reflectors.is_empty()),
        ];
        flags
            .into_iter()
            .find_map(|(flag, given)| given.then_some(flag))
    }
}

/// What is written. [`render`] checks it.
pub struct Draft {
    topology: Topology,
    links: Vec<Link>,
    delays: Delays,
    bgp: Option<Bgp>,
    p_link: Probability,
    p_node: Option<Probability>,
    /// Each as a line of JSON.
    properties: Vec<String>,
}

/// The finished network, for choosing and finding nodes in it.
struct Network<'a> {
    topology: &'a Topology,
    directory: Directory<'a>,
    hops: Hops,
}

impl Network<'_> {
    /// The node that `flag` names.
    fn find(&self, flag: &str, name: &str) -> Result<NodeId> {
        self.directory
            .find(name)
            .map_err(|cause| Error::new(cause).within(flag))
    }

    fn name(&self, node: NodeId) -> &str {
        &self.topology.nodes[node.index()]
    }
}

pub fn build(mut topology: Topology, flags: &RoutedFlags, random: &mut Random) -> Result<Draft> {
    let mut delays = delays::derive(&mut topology);
    let links = links::merge(&topology)?;
    delays.fill_gaps(&links, &topology, flags.link_delay.as_deref());
    let hops = Hops::new(topology.nodes.len(), &links);
    let network = Network {
        topology: &topology,
        directory: Directory::new(&topology.nodes),
        hops,
    };
    let bgp = Bgp::choose(&network, flags, random)?;
    let properties = properties::spell_out(&network, bgp.as_ref(), flags)?;
    if flags.p_link.is_some() && links.iter().all(|link| link.p_failure.is_some()) {
        work::warn("--p-link has no effect: the topology gives every link a rate");
    }
    let p_link = flags
        .p_link
        .clone()
        .unwrap_or_else(|| USUAL_LINK_RATE.parse().expect("a probability"));
    Ok(Draft {
        topology,
        links,
        delays,
        bgp,
        p_link,
        p_node: flags.p_node.clone(),
        properties,
    })
}
