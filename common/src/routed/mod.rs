//! Routed networks: IGP weights, static routes and BGP, with links that fail.
//!
//! The model and the file format are NetDice's (Steffen, Gehr, Tsankov, Vanbever and Vechev, SIGCOMM 2020),
//! with more kinds of failure and with delays. A [`Judge`] routes one failure state, says whether a
//! property holds there, and names the links on which that depends.

mod bgp;
mod forward;
mod graph;
mod hot;
mod igp;
mod judge;
mod latency;
mod read;
mod witness;

use foldhash::HashMap;
pub use graph::Graph;
pub use judge::{Judge, Verdict};
pub use latency::{Profile, Reading, Term};

use self::latency::{Delay, Law};
use crate::input::Position;
use crate::number::Rational;
use crate::record::Quantity;
use crate::{LinkId, NodeId};

pub struct Scenario {
    network: Network,
    sessions: bgp::Sessions,
    destinations: Vec<Destination>,
    /// The random parts of all delays, each once.
    laws: Vec<Law>,
    /// Those that may or may not fail.
    pub causes: Vec<Cause>,
    /// By link: the positions of the causes that take it down.
    causes_by_link: Vec<Vec<u32>>,
    /// The links that a cause of probability 1 takes down.
    always_down: Vec<LinkId>,
    pub properties: Vec<Property>,
}

struct Network {
    nodes: Vec<Node>,
    links: Vec<Link>,
    /// By node.
    ports: Vec<Vec<Port>>,
    /// By target, once some state has needed it.
    trees: Vec<std::sync::OnceLock<igp::Tree>>,
}

struct Node {
    name: String,
    position: Option<Position>,
    delay: Delay,
}

/// It works or fails in both directions at once.
struct Link {
    ends: [NodeId; 2],
    delay: Delay,
}

/// A link as one of its ends sees it.
#[derive(Clone, Copy)]
struct Port {
    link: LinkId,
    to: NodeId,
    cost_out: u32,
    cost_in: u32,
}

/// A link, a node or a shared-risk group. Causes fail independently.
pub struct Cause {
    pub kind: &'static str,
    pub name: String,
    pub links: Vec<LinkId>,
    /// The probabilities of failing and of working, each rounded from its exact value.
    pub fails: f64,
    pub works: f64,
}

struct Destination {
    label: String,
    /// `None` is a static route to a node that is no neighbour.
    static_routes: HashMap<NodeId, Option<Port>>,
    routing: Routing,
}

enum Routing {
    Igp(NodeId),
    Bgp(bgp::Announcements),
}

#[derive(Clone, Copy)]
struct Flow {
    source: NodeId,
    destination: usize,
    volume: f64,
}

/// A link in one direction.
#[derive(Clone, Copy)]
struct Arc {
    link: LinkId,
    from: NodeId,
}

pub struct Property {
    /// In words.
    pub query: String,
    flows: Vec<Flow>,
    claim: Claim,
}

enum Claim {
    Reachable,
    Egress(NodeId),
    Loop,
    Waypoint(NodeId),
    PathLength(u32),
    Congestion { arc: Arc, threshold: f64 },
    Balanced { arcs: Vec<Arc>, delta: f64 },
    Isolation,
    Latency { bound: Rational, reading: Reading },
}

/// What to do with a state in which BGP does not converge.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unstable {
    /// Refuse the scenario.
    Error,
    /// Count the state in the width of the interval.
    Unknown,
}

impl Scenario {
    pub fn links(&self) -> usize {
        self.network.links.len()
    }

    pub fn nodes(&self) -> impl Iterator<Item = (&str, Option<Position>)> {
        self.network
            .nodes
            .iter()
            .map(|node| (node.name.as_str(), node.position))
    }

    /// The ends of each link, and how results call it.
    pub fn named_links(&self) -> impl Iterator<Item = ([NodeId; 2], String)> {
        (0..self.links()).map(|link| {
            (
                self.network.links[link].ends,
                self.network.link_name(LinkId::new(link)),
            )
        })
    }

    /// The positions of the causes that take `link` down.
    pub fn causes_of(&self, link: LinkId) -> &[u32] {
        &self.causes_by_link[link.index()]
    }
}

impl Property {
    /// Nobody hopes for a loop, so its probability is no score.
    pub fn quantity(&self) -> Quantity {
        if matches!(self.claim, Claim::Loop) {
            Quantity::Probability
        } else {
            Quantity::Score
        }
    }

    /// The bound on the delay and the reading of several paths, if this property is about latency.
    pub fn latency(&self) -> Option<(&Rational, Reading)> {
        match &self.claim {
            Claim::Latency { bound, reading } => Some((bound, *reading)),
            _ => None,
        }
    }
}

impl Network {
    fn name(&self, node: NodeId) -> &str {
        &self.nodes[node.index()].name
    }

    fn link_name(&self, link: LinkId) -> String {
        let [u, v] = self.links[link.index()].ends;
        format!("{} -- {}", self.name(u), self.name(v))
    }

    fn port(&self, from: NodeId, to: NodeId) -> Option<Port> {
        self.ports[from.index()]
            .iter()
            .find(|port| port.to == to)
            .copied()
    }
}
