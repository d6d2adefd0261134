//! Routed networks: IGP weights, static routes and BGP, with links that fail.
//!
//! The model and the file format are NetDice's (Steffen, Gehr, Tsankov, Vanbever and Vechev,
//! SIGCOMM 2020), with more kinds of failure and with delays.
//!
//! A [`Scenario`] lists independent [`Cause`]s of failure, each of which takes some links down. A
//! *failure state* is a set of failed causes. An [`Evaluator`] routes one state, says whether a
//! [`Property`] holds in it, and names the *hot* links: those on which that verdict depends.
//!
//! | module | job |
//! |---|---|
//! | `read` | from JSON to a scenario |
//! | `network`, `property` | the scenario's parts |
//! | `igp`, `bgp` | the routes in one state |
//! | `forward`, `graph` | the forwarding graph that these routes give a flow |
//! | `hot` | the set of hot links |
//! | `evaluate`, `witness` | a property's verdict, and the paths that show it |
//! | `course` | where a property's flows go while nothing has failed |
//! | `unrolled` | a forwarding graph without its loops |
//! | `traffic` | what a state does to all demands, and what further failures could do |
//! | `latency` | the distribution of the delay along a forwarding graph |
//!
//! Two words recur. A *partition* is a largest set of nodes that working links join. A destination
//! is *plain* if the IGP alone routes it, without static routes and over positive weights.

mod bgp;
mod course;
mod evaluate;
mod forward;
mod graph;
mod hot;
mod igp;
mod latency;
mod network;
mod property;
mod read;
#[cfg(test)]
mod testing;
mod total;
mod traffic;
mod unrolled;
mod witness;

use std::collections::BTreeSet;

use foldhash::HashMap;
use petgraph::unionfind::UnionFind;

pub use self::course::{Course, Step};
pub use self::evaluate::{Evaluator, NoConvergence, Verdict};
pub use self::graph::{ForwardingGraph, PathEnd};
use self::latency::Distribution;
pub use self::latency::{PathChoice, Term, WeightedTerm};
use self::network::{Bundle, Network};
use self::property::{Condition, Flow};
pub use self::property::{Deadline, Property, TrafficQuestion};
pub use self::total::Total;
pub use self::traffic::{Breakdown, Chance, Damage, Exposure, PartialLoss, Stake};
pub use self::witness::Witness;
use crate::input::Position;
use crate::{Error, LinkId, NodeId, Result, quoted, suggestion};

/// A network with its routing, the ways in which it can fail, and the properties to check.
pub struct Scenario {
    network: Network,
    sessions: bgp::Sessions,
    destinations: Vec<Destination>,
    /// The traffic matrix, in the order of the file.
    demands: Vec<Flow>,
    /// The sum of their volumes.
    total_volume: f64,
    /// The distinct distributions that the random parts of delays have.
    distributions: Vec<Distribution>,
    /// The causes whose probability is neither 0 nor 1. A cause is known by its position here.
    pub causes: Vec<Cause>,
    /// For each link, the causes that take it down.
    causes_by_link: Vec<Vec<u32>>,
    /// The links that a cause of probability 1 takes down.
    always_down: Vec<LinkId>,
    pub properties: Vec<Property>,
}

/// Something whose failure takes links down. Causes fail independently of each other.
pub struct Cause {
    /// `"link"`, `"node"`, or `"group"` for a shared-risk group.
    pub kind: &'static str,
    pub name: String,
    /// The links that are down when this cause has failed.
    pub links: Vec<LinkId>,
    /// The probability of failing as a double, which is never 0.
    pub fails: f64,
    /// The probability of working as a double, which is never 0. It is rounded from the exact
    /// value, since `1 − fails` would lose its digits when it is small.
    pub works: f64,
    /// The natural logarithm of the probability of working.
    pub log_survival: f64,
}

/// What flows are addressed to: a node, or a prefix that is announced over BGP.
struct Destination {
    /// The name of the node, or the prefix.
    label: String,
    static_routes: StaticRoutes,
    routing: Routing,
}

/// The links over which each router with a static route may forward one destination's traffic.
/// There are none if the route names a node that is no neighbour, so that the traffic is dropped.
type StaticRoutes = HashMap<NodeId, Bundle>;

/// How routers without a static route find their way to a destination.
enum Routing {
    /// They take the shortest paths to this node.
    Igp(NodeId),
    /// They choose among these announcements.
    Bgp(bgp::Announcements),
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
    pub fn node_count(&self) -> usize {
        self.network.nodes.len()
    }

    pub fn link_count(&self) -> usize {
        self.network.links.len()
    }

    /// Lists each node's name, with its coordinates if the file gives any.
    pub fn nodes(&self) -> impl Iterator<Item = (&str, Option<Position>)> {
        let nodes = self.network.nodes.iter();
        nodes.map(|node| (node.name.as_str(), node.position))
    }

    /// Lists each link's ends, with the name that the link has as a cause.
    pub fn named_links(&self) -> impl Iterator<Item = ([NodeId; 2], String)> {
        let network = &self.network;
        let links = (0..self.link_count()).map(LinkId::new);
        links.map(|link| (network.link(link).ends, network.link_name(link)))
    }

    pub fn demand_count(&self) -> usize {
        self.demands.len()
    }

    /// Returns the number of rows in the [`Breakdown`] of a question.
    pub fn row_count(&self, question: TrafficQuestion) -> usize {
        match question {
            TrafficQuestion::Delivered | TrafficQuestion::Carried => self.demands.len(),
            TrafficQuestion::Capacity { .. } => self.network.capacities().len(),
        }
    }

    /// Lists the position of each destination that has demands, with the positions of those.
    fn demands_by_destination(&self) -> impl Iterator<Item = (usize, Vec<u32>)> {
        let mut lists = vec![Vec::new(); self.destinations.len()];
        for (position, demand) in (0..).zip(&self.demands) {
            lists[demand.destination].push(position);
        }
        let numbered = lists.into_iter().enumerate();
        numbered.filter(|(_, demands)| !demands.is_empty())
    }

    /// Keeps only the properties that `selection` lists, with commas between. Each is given by its
    /// number from 1, or by a `type` in any letter case, which stands for all of that type.
    pub fn select(&mut self, selection: &str) -> Result<()> {
        let words: Vec<_> = selection.split(',').map(str::trim).collect();
        let is_meant = |word: &str, number: usize, property: &Property| {
            word.parse() == Ok(number) || word.eq_ignore_ascii_case(property.type_name)
        };
        for word in &words {
            let mut numbered = (1..).zip(&self.properties);
            if !numbered.any(|(number, property)| is_meant(word, number, property)) {
                let types = self.properties.iter().map(|property| property.type_name);
                return Err(Error::new(format!(
                    "there is no property {} among the {} given, by number or by type{}",
                    quoted(word),
                    self.properties.len(),
                    suggestion(word, types)
                )));
            }
        }
        let mut number = 0;
        self.properties.retain(|property| {
            number += 1;
            words.iter().any(|word| is_meant(word, number, property))
        });
        Ok(())
    }

    /// Returns the load that each direction of a link can carry, if there is a limit.
    pub fn capacity(&self, link: LinkId) -> Option<f64> {
        self.network.link(link).capacity
    }

    pub fn link_ends(&self, link: LinkId) -> [NodeId; 2] {
        self.network.link(link).ends
    }

    /// Returns the IGP weights of leaving a link's first end and of leaving its second.
    pub fn link_weights(&self, link: LinkId) -> [u32; 2] {
        let link = self.network.link(link);
        [link.cost_forward, link.cost_backward]
    }

    /// Returns the `name` that the file gives a link, which tells it from parallel ones.
    pub fn given_name(&self, link: LinkId) -> Option<&str> {
        self.network.link(link).name.as_deref()
    }

    /// Returns the links that are down in every state. A link may be listed twice.
    pub fn always_down(&self) -> &[LinkId] {
        &self.always_down
    }

    /// Returns the distinct nodes that working links must join for `property` to hold, if that is
    /// all that it asks. Returns `None` if it may also depend on the routing.
    pub fn terminals(&self, property: &Property) -> Option<Vec<NodeId>> {
        let egress = match &property.condition {
            Condition::Connected(nodes) => return Some(nodes.clone()),
            Condition::Traffic(TrafficQuestion::Delivered) => {
                return self.ends_of_chained_demands();
            }
            Condition::Reachable => None,
            Condition::Egress(egress) => Some(*egress),
            _ => return None,
        };
        let flow = property.flows[0];
        let exit = self.sole_exit(flow.destination)?;
        let mut ends = vec![flow.source, exit];
        ends.dedup();
        egress.is_none_or(|egress| egress == exit).then_some(ends)
    }

    /// Returns the one node for which all routers head with a destination's traffic, if they do so
    /// on shortest paths over positive weights, in every state in which they can reach it.
    fn sole_exit(&self, destination: usize) -> Option<NodeId> {
        let destination = &self.destinations[destination];
        if !destination.static_routes.is_empty() || self.network.has_zero_weight {
            return None;
        }
        match &destination.routing {
            Routing::Igp(target) => Some(*target),
            Routing::Bgp(announcements) => self.sessions.sole_exit(announcements),
        }
    }

    /// Returns the ends of all demands between two nodes, if their destinations are plain and a
    /// chain of demands leads from each end to every other. Then all arrive just if these nodes are
    /// joined.
    fn ends_of_chained_demands(&self) -> Option<Vec<NodeId>> {
        let mut chains = UnionFind::new(self.node_count());
        let mut ends = BTreeSet::new();
        for demand in &self.demands {
            let target = self.plain_target(demand.destination)?;
            // A demand whose ends are chained already adds nothing.
            if chains.union(demand.source.index(), target.index()) {
                ends.extend([demand.source, target]);
            }
        }
        let first = ends.first()?.index();
        let is_one_chain = ends.iter().all(|end| chains.equiv(first, end.index()));
        is_one_chain.then(|| ends.into_iter().collect())
    }

    /// Returns the node of a *plain* destination: one that the IGP alone routes, over positive
    /// weights. Such paths never loop, so traffic arrives whenever working links join its ends.
    fn plain_target(&self, destination: usize) -> Option<NodeId> {
        match self.destinations[destination].routing {
            Routing::Igp(_) => self.sole_exit(destination),
            Routing::Bgp(_) => None,
        }
    }

    /// Returns the positions of the causes that take `link` down.
    pub fn causes_of(&self, link: LinkId) -> &[u32] {
        &self.causes_by_link[link.index()]
    }
}
