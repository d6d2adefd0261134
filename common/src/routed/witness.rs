//! The paths that show why a property has its verdict in a state.

use std::fmt;

use super::graph::{ForwardingGraph, Path, PathEnd, SOURCE};
use super::network::DirectedLink;
use super::property::{Condition, Flow};
use super::{Damage, Evaluator, TrafficQuestion, Verdict};
use crate::sort;

/// A failure can harm thousands of demands. This many fit in a line of a table.
const MAX_TRAFFIC_WITNESSES: usize = 3;

/// A path that traffic takes.
pub struct Witness<'a> {
    /// The names of its routers, from the source on.
    pub nodes: Vec<&'a str>,
    pub remark: Remark<'a>,
}

/// What a witness shows.
#[derive(Clone, Copy)]
pub enum Remark<'a> {
    /// The path ends like this.
    Ends(PathEnd),
    /// The one router has no way to the router or the destination of this name.
    CutOffFrom(&'a str),
    /// The link between the two routers overflows. It may have a name of its own.
    Overflows {
        name: Option<&'a str>,
        utilisation: f64,
    },
}

/// Writes a witness as in "a > c (dropped)".
impl fmt::Display for Witness<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.nodes.join(" > "))?;
        match self.remark {
            Remark::Ends(PathEnd::Exit(_)) => Ok(()),
            Remark::Ends(PathEnd::Drop) => write!(f, " (dropped)"),
            Remark::Ends(PathEnd::Loop) => write!(f, " (loops)"),
            Remark::CutOffFrom(other) => write!(f, " (cut off from {other})"),
            Remark::Overflows { name, utilisation } => {
                let name = name.map(|name| format!("{name} ")).unwrap_or_default();
                if utilisation.is_finite() {
                    write!(f, " ({name}at {:.1}%)", 100.0 * utilisation)
                } else {
                    write!(f, " ({name}overflows)")
                }
            }
        }
    }
}

/// The way on from a vertex that has the longest typical delay.
#[derive(Clone, Copy, Default)]
struct SlowestWay {
    delay: f64,
    /// Which of the vertex's edges it begins with.
    edge: usize,
}

impl<'a> Evaluator<'a> {
    /// Picks paths that explain the verdict in the state in which these causes have failed.
    ///
    /// For one flow that is a path that breaks the property or loops, or else the slowest path of a
    /// flow with a deadline. For several flows it is each one's path over the links in question. If
    /// there is no such path, as when a link lacks load, every flow shows one of its paths. For
    /// a property of the demands it is the largest that are lost, or the fullest links.
    pub fn witnesses(&mut self, failed: &[u32]) -> Vec<Witness<'a>> {
        let verdict = self.evaluate(failed);
        match (self.property.traffic_question(), verdict) {
            (Some(TrafficQuestion::Capacity { .. }), Verdict::Damaged(damage)) => {
                self.fullest_links(&damage)
            }
            (_, Verdict::Damaged(damage)) => self.largest_losses(&damage),
            _ => self.paths_of_flows(),
        }
    }

    /// Shows the links that overflow most.
    fn fullest_links(&self, damage: &Damage) -> Vec<Witness<'a>> {
        let network = &self.scenario.network;
        let traffic = self.traffic.as_ref().expect("there is damage");
        let rows = damage.harmed_rows();
        let mut links: Vec<_> = rows.map(|row| traffic.utilisation(row as usize)).collect();
        sort::by(&mut links, |(_, first), (_, second)| {
            second.total_cmp(first)
        });
        let witness = |(link, utilisation): (DirectedLink, f64)| Witness {
            nodes: [link.from, network.far_end(link)]
                .map(|end| network.node_name(end))
                .into(),
            remark: Remark::Overflows {
                name: network.link(link.link).name.as_deref(),
                utilisation,
            },
        };
        let fullest = links.into_iter().take(MAX_TRAFFIC_WITNESSES);
        fullest.map(witness).collect()
    }

    /// Shows how the harmed demands with the most volume lose traffic.
    fn largest_losses(&mut self, damage: &Damage) -> Vec<Witness<'a>> {
        let demands = &self.scenario.demands;
        let mut rows: Vec<_> = damage.harmed_rows().map(|row| row as usize).collect();
        sort::by(&mut rows, |&first, &second| {
            let by_volume = demands[second].volume.total_cmp(&demands[first].volume);
            by_volume.then(first.cmp(&second))
        });
        let largest = rows.into_iter().take(MAX_TRAFFIC_WITNESSES);
        largest.map(|row| self.loss_of(demands[row])).collect()
    }

    /// Shows how a demand loses traffic. A path that ends at its source would not tell which demand
    /// is meant, so then the destination is named.
    fn loss_of(&mut self, demand: Flow) -> Witness<'a> {
        let mut graph = ForwardingGraph::default();
        self.forwarder
            .forward(&[demand.source], demand.destination, &mut graph);
        let path = graph.path_ending(|end| !matches!(end, PathEnd::Exit(_)));
        let mut witness = self.witness(&graph, path.expect("the demand loses traffic"));
        if witness.nodes.len() == 1 {
            let destination = &self.scenario.destinations[demand.destination];
            witness.remark = Remark::CutOffFrom(&destination.label);
        }
        witness
    }

    /// Picks the witnesses of a property that has flows of its own, or is about connectivity.
    fn paths_of_flows(&self) -> Vec<Witness<'a>> {
        let witnesses = match &self.property.condition {
            Condition::Congestion { bundle, .. } => self.paths_over(|used| bundle.contains(used)),
            Condition::Balanced { bundles, .. } => {
                self.paths_over(|used| bundles.iter().any(|bundle| bundle.contains(used)))
            }
            Condition::Connected(nodes) => {
                let network = &self.scenario.network;
                let witness = |node| Witness {
                    nodes: vec![network.node_name(node)],
                    remark: Remark::CutOffFrom(network.node_name(nodes[0])),
                };
                self.cut_off.into_iter().map(witness).collect()
            }
            Condition::Isolation => {
                let shared = self.shared_link();
                self.paths_over(|used| Some(used.link) == shared)
            }
            condition => match self.offending_path() {
                Some(path) => vec![self.witness(&self.graphs[0], path)],
                None if matches!(condition, Condition::Latency(_)) => {
                    vec![self.witness(&self.graphs[0], self.slowest_path())]
                }
                None => Vec::new(),
            },
        };
        if !witnesses.is_empty() {
            return witnesses;
        }
        let any_path = |graph| self.witness(graph, complete(graph, vec![SOURCE], first_edge));
        self.graphs.iter().map(any_path).collect()
    }

    /// Gives one path for each flow that uses a wanted link.
    fn paths_over(&self, is_wanted: impl Fn(DirectedLink) -> bool) -> Vec<Witness<'a>> {
        let mut witnesses = Vec::new();
        for graph in &self.graphs {
            if let Some(path) = path_over(graph, &is_wanted) {
                witnesses.push(self.witness(graph, path));
            }
        }
        witnesses
    }

    /// Finds the path of the first flow whose typical delays add up to the most. The flow must not
    /// loop.
    fn slowest_path(&self) -> Path {
        let graph = &self.graphs[0];
        let network = &self.scenario.network;
        let distributions = &self.scenario.distributions;
        let mut slowest = vec![SlowestWay::default(); graph.vertices.len()];
        for vertex in graph.topological_order().into_iter().rev() {
            let mut way = SlowestWay::default();
            for (position, edge) in graph.edges_of(vertex).iter().enumerate() {
                let link_delay = network.link(edge.link).delay.typical(distributions);
                let delay = link_delay + slowest[edge.to as usize].delay;
                if delay >= way.delay {
                    way.delay = delay;
                    way.edge = position;
                }
            }
            let router = network.node(graph.vertices[vertex].node);
            way.delay += router.delay.typical(distributions);
            slowest[vertex] = way;
        }
        complete(graph, vec![SOURCE], |vertex| slowest[vertex].edge)
    }

    /// Turns a path of `graph` into the names of its routers.
    fn witness(&self, graph: &ForwardingGraph, path: Path) -> Witness<'a> {
        let network = &self.scenario.network;
        let name = |&vertex: &usize| network.node_name(graph.vertices[vertex].node);
        Witness {
            nodes: path.vertices.iter().map(name).collect(),
            remark: Remark::Ends(path.end),
        }
    }
}

/// Finds a path over the wanted link that is nearest to the source.
fn path_over(graph: &ForwardingGraph, is_wanted: impl Fn(DirectedLink) -> bool) -> Option<Path> {
    // The vertices are in breadth-first order, so each has its predecessor before its turn comes.
    let mut predecessors = vec![None; graph.vertices.len()];
    for vertex in 0..graph.vertices.len() {
        for edge in graph.edges_of(vertex) {
            let next = edge.to as usize;
            let link = DirectedLink {
                link: edge.link,
                from: graph.vertices[vertex].node,
            };
            if is_wanted(link) {
                let backwards = std::iter::successors(Some(vertex), |&later| predecessors[later]);
                let mut vertices: Vec<_> = backwards.collect();
                vertices.reverse();
                vertices.push(next);
                return Some(complete(graph, vertices, first_edge));
            }
            if next != SOURCE {
                predecessors[next].get_or_insert(vertex);
            }
        }
    }
    None
}

/// Extends the beginning of a path until it ends. `choose_edge` says which of a vertex's edges to
/// take.
fn complete(
    graph: &ForwardingGraph,
    mut vertices: Vec<usize>,
    choose_edge: impl Fn(usize) -> usize,
) -> Path {
    loop {
        let (&last, earlier) = vertices.split_last().expect("a path has a start");
        let end = if earlier.contains(&last) {
            Some(PathEnd::Loop)
        } else {
            graph.end_at(last)
        };
        if let Some(end) = end {
            return Path { vertices, end };
        }
        let edge = graph.edges_of(last)[choose_edge(last)];
        vertices.push(edge.to as usize);
    }
}

/// Chooses the edge for [`complete`] where any will do.
fn first_edge(_vertex: usize) -> usize {
    0
}
