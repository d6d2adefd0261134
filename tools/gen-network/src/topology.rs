//! A network as a generator or a file gives it, before it has messages, a scheme or routing.

use foldhash::HashMap;
use nines_common::input::Position;
use nines_common::number::{Probability, Rational};
pub use nines_common::sheet::units::{Bandwidth, BitRateUnit};
use nines_common::switched::{Faults, Link};
use nines_common::{NodeId, Result};

use crate::import::Reliability;
use crate::names::UniqueNames;
use crate::sparse::Sparse;

/// The kind of scenario that a topology is for. Only what that kind uses is read from a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Switched,
    Routed,
    Streams,
}

/// Whether an edge can be used only from its first node to its second, or also the other way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    OneWay,
    BothWays,
}

impl Direction {
    /// The direction of an edge in a directed graph, or in an undirected one.
    pub fn new(directed: bool) -> Self {
        if directed {
            Self::OneWay
        } else {
            Self::BothWays
        }
    }
}

/// A connection between two nodes, with whatever its file says of it.
#[derive(Debug, Clone)]
pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    pub direction: Direction,
    pub name: Option<String>,
    /// The probability that it crashes in a step of a switched scenario.
    pub p_crash: Option<Probability>,
    /// The probability that it omits a message in a step of a switched scenario.
    pub p_omit: Option<Probability>,
    /// The id that its format gives the circuit. In a routed scenario that joins two directions
    /// into one link, and tells parallel links apart.
    pub circuit: Option<String>,
    /// How often it is down in a routed scenario.
    pub outage: Sparse<Outage>,
    /// The names of the risks that it shares with other links in a routed scenario.
    pub risks: Vec<String>,
    /// The load that each of its directions can carry in a routed scenario.
    pub capacity: Option<Bandwidth>,
    /// Its routing weight from `from` to `to`.
    pub weight: Option<Rational>,
    /// Its routing weight from `to` to `from`, where that differs.
    pub weight_back: Option<Rational>,
    /// Its delay in a routed scenario.
    pub delay: Option<Rational>,
    /// Its length in kilometres.
    pub km: Option<f64>,
    /// Its timing, if it is from a file of the scheduling toolkit tsnkit. Only schedules need that,
    /// so an error in it is kept here until one does.
    pub timing: Option<Result<Timing>>,
    /// How it fails in a stream scenario.
    pub reliability: Sparse<Reliability>,
    /// Whether its format lists a cable once or once for each direction, as its author likes. A
    /// missing way back then earns no warning.
    pub may_lack_opposite: bool,
}

impl Edge {
    /// An edge between the nodes with these indices, of which nothing else is known.
    pub fn new(from: usize, to: usize, direction: Direction) -> Self {
        Self {
            from: NodeId::new(from),
            to: NodeId::new(to),
            direction,
            name: None,
            p_crash: None,
            p_omit: None,
            circuit: None,
            outage: Sparse::default(),
            risks: Vec::new(),
            capacity: None,
            weight: None,
            weight_back: None,
            delay: None,
            km: None,
            timing: None,
            reliability: Sparse::default(),
            may_lack_opposite: false,
        }
    }

    /// A directed link between the given nodes, with this edge's name and fault probabilities.
    fn link(&self, from: NodeId, to: NodeId) -> Link {
        Link {
            from,
            to,
            name: self.name.clone(),
            p_crash: self.p_crash.clone(),
            p_omit: self.p_omit.clone(),
        }
    }
}

/// What a file says of how often a node or link of a routed scenario is down.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Outage {
    pub p_failure: Option<Probability>,
    pub availability: Option<Probability>,
    /// The mean time between failures in hours, which is above 0.
    pub mtbf: Option<Rational>,
    /// The mean time to repair in hours.
    pub mttr: Option<Rational>,
}

/// One entry of a traffic matrix.
#[derive(Debug, Clone, PartialEq)]
pub struct Demand {
    pub from: NodeId,
    pub to: NodeId,
    pub volume: Bandwidth,
}

/// How long a frame takes over a link of tsnkit's.
#[derive(Debug, Clone)]
pub struct Timing {
    /// The speed of the link, which is above 0.
    pub bits_per_ns: Rational,
    /// The nanoseconds that processing and propagation take together.
    pub latency: u64,
}

/// What is known of a node besides its name.
#[derive(Debug, Clone, Default)]
pub struct Site {
    pub position: Option<Position>,
    /// How it fails in a stream scenario.
    pub reliability: Sparse<Reliability>,
    /// How often it is down in a routed scenario.
    pub outage: Sparse<Outage>,
}

/// Nodes and the edges between them. No two nodes have one name, and no edge joins a node to
/// itself.
#[derive(Debug, Default)]
pub struct Topology {
    /// The names of the nodes.
    pub nodes: Vec<String>,
    /// What else is known of each node, in the same order.
    pub sites: Vec<Site>,
    pub edges: Vec<Edge>,
    /// The traffic matrix of a routed scenario.
    pub demands: Vec<Demand>,
    /// Where traffic starts and ends by default, if not everywhere.
    pub endpoints: Option<Vec<NodeId>>,
    /// The faults of the switched scenario that the network was taken from, if it was.
    pub faults: Option<Faults>,
}

impl Topology {
    /// The directed links of a switched scenario: one for each direction of each edge.
    pub fn links(&self) -> Vec<Link> {
        let mut links = Vec::new();
        for edge in &self.edges {
            links.push(edge.link(edge.from, edge.to));
            if edge.direction == Direction::BothWays {
                links.push(edge.link(edge.to, edge.from));
            }
        }
        self.name_uniquely(&mut links);
        links
    }

    /// Makes sure that a name means one link of its switch. A scenario refers to a link by its name
    /// or by its far end, so parallel links need names, and no name may be that of a neighbour.
    fn name_uniquely(&self, links: &mut [Link]) {
        let mut links_between: HashMap<_, usize> = HashMap::default();
        let mut names_at: HashMap<NodeId, UniqueNames> = HashMap::default();
        for link in links.iter() {
            *links_between.entry((link.from, link.to)).or_default() += 1;
            let far_end = &self.nodes[link.to.index()];
            names_at.entry(link.from).or_default().reserve(far_end);
        }
        for link in links {
            let is_parallel = links_between[&(link.from, link.to)] > 1;
            let wanted = match &link.name {
                Some(name) => name,
                None if is_parallel => &self.nodes[link.to.index()],
                None => continue,
            };
            link.name = Some(names_at.entry(link.from).or_default().take(wanted));
        }
    }
}
