//! A network as a generator or a file gives it, before it has messages, a scheme or routing.

use foldhash::HashMap;
use nines_common::input::Position;
use nines_common::number::{Probability, Rational};
use nines_common::switched::{Faults, Link};
use nines_common::{NodeId, Result};

use crate::import::Reliability;
use crate::names::UniqueNames;

/// The kind of scenario that a topology is for. Only what that kind uses is read from a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Switched,
    Routed,
    Streams,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    OneWay,
    BothWays,
}

impl Direction {
    pub fn new(directed: bool) -> Self {
        if directed {
            Self::OneWay
        } else {
            Self::BothWays
        }
    }
}

#[derive(Debug, Clone)]
pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    pub direction: Direction,
    pub name: Option<String>,
    pub p_crash: Option<Probability>,
    pub p_omit: Option<Probability>,
    pub p_failure: Option<Probability>,
    pub weight: Option<Rational>,
    /// From `to` to `from`, where that differs.
    pub weight_back: Option<Rational>,
    pub delay: Option<Rational>,
    pub km: Option<f64>,
    /// A refusal waits here, since only streams need the timing.
    pub timing: Option<Result<Timing>>,
    pub reliability: Reliability,
    /// Whether its format lists a cable once or once for each direction, as its author likes.
    pub may_lack_opposite: bool,
}

impl Edge {
    pub fn new(from: usize, to: usize, direction: Direction) -> Self {
        Self {
            from: NodeId::new(from),
            to: NodeId::new(to),
            direction,
            name: None,
            p_crash: None,
            p_omit: None,
            p_failure: None,
            weight: None,
            weight_back: None,
            delay: None,
            km: None,
            timing: None,
            reliability: Reliability::default(),
            may_lack_opposite: false,
        }
    }
}

/// How long a frame takes over a link of tsnkit's.
#[derive(Debug, Clone)]
pub struct Timing {
    /// Above 0.
    pub bits_per_ns: Rational,
    /// For processing and propagation, in nanoseconds.
    pub latency: u64,
}

/// What is known of a node besides its name.
#[derive(Debug, Clone, Default)]
pub struct Site {
    pub position: Option<Position>,
    pub reliability: Reliability,
    pub p_failure: Option<Probability>,
}

/// Names are unique, and no edge joins a node to itself.
#[derive(Debug, Default)]
pub struct Topology {
    pub nodes: Vec<String>,
    /// By node.
    pub sites: Vec<Site>,
    pub edges: Vec<Edge>,
    /// Where traffic starts and ends by default, if not everywhere.
    pub endpoints: Option<Vec<NodeId>>,
    /// Those of the scenario that the network was taken from.
    pub faults: Option<Faults>,
}

impl Topology {
    /// Directed links. Parallel ones are named, and no name can be taken for another link of its switch.
    pub fn links(&self) -> Vec<Link> {
        let mut links = Vec::new();
        for Edge {
            from,
            to,
            direction,
            name,
            p_crash,
            p_omit,
            ..
        } in self.edges.iter().cloned()
        {
            links.push(Link {
                from,
                to,
                name,
                p_crash,
                p_omit,
            });
            if direction == Direction::BothWays {
                links.push(Link {
                    from: to,
                    to: from,
                    ..links[links.len() - 1].clone()
                });
            }
        }
        let mut between: HashMap<_, usize> = HashMap::default();
        let mut names: HashMap<_, UniqueNames> = HashMap::default();
        for link in &links {
            *between.entry((link.from, link.to)).or_default() += 1;
            names
                .entry(link.from)
                .or_default()
                .reserve(&self.nodes[link.to.index()]);
        }
        for link in links
            .iter_mut()
            .filter(|link| link.name.is_some() || between[&(link.from, link.to)] > 1)
        {
            let wish = link.name.as_ref().unwrap_or(&self.nodes[link.to.index()]);
            link.name = Some(names.entry(link.from).or_default().take(wish));
        }
        links
    }
}
