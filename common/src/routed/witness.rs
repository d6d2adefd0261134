//! The paths that show why a property fails in a state.

use super::graph::{End, Graph, Path};
use super::{Claim, Judge};
use crate::{LinkId, NodeId};

impl Judge<'_> {
    /// For the last state: a path that breaks the property; for latency without one, the slowest path; and
    /// for several flows, each one's path over the links in question.
    pub fn witnesses(&self) -> Vec<String> {
        let over = |wanted: &dyn Fn(LinkId, NodeId) -> bool| -> Vec<_> {
            self.graphs
                .iter()
                .filter_map(|graph| Some(self.spell(graph, path_over(graph, wanted)?)))
                .collect()
        };
        let found = match &self.property.claim {
            Claim::Congestion { arc, .. } => {
                over(&|link, from| (link, from) == (arc.link, arc.from))
            }
            Claim::Balanced { arcs, .. } => {
                over(&|link, from| arcs.iter().any(|arc| (link, from) == (arc.link, arc.from)))
            }
            Claim::Isolation => self
                .shared_link()
                .map_or(Vec::new(), |shared| over(&|link, _| link == shared)),
            Claim::Latency { .. } => {
                vec![self.spell(
                    &self.graphs[0],
                    self.violating_path().unwrap_or_else(|| self.slowest_path()),
                )]
            }
            _ => self
                .violating_path()
                .map(|path| self.spell(&self.graphs[0], path))
                .into_iter()
                .collect(),
        };
        if !found.is_empty() {
            return found;
        }
        self.graphs
            .iter()
            .map(|graph| self.spell(graph, completed(graph, vec![0], |_| 0)))
            .collect()
    }

    /// By typical delays, in a graph without loops.
    fn slowest_path(&self) -> Path {
        let (graph, network, laws) = (&self.graphs[0], &self.scenario.network, &self.scenario.laws);
        // By stop: the delay from there on, and the edge that has it.
        let mut slowest = vec![(0.0, 0); graph.stops.len()];
        for stop in graph.topological_order().into_iter().rev() {
            let edges = graph.edges_of(stop).iter();
            let onward = edges.map(|edge| {
                network.links[edge.link.index()].delay.typical(laws) + slowest[edge.to as usize].0
            });
            let (delay, edge) = onward
                .zip(0..)
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .unwrap_or((0.0, 0));
            slowest[stop] = (
                delay
                    + network.nodes[graph.stops[stop].node.index()]
                        .delay
                        .typical(laws),
                edge,
            );
        }
        completed(graph, vec![0], |stop| slowest[stop].1)
    }

    fn spell(&self, graph: &Graph, (stops, end): Path) -> String {
        let names: Vec<_> = stops
            .iter()
            .map(|&stop| self.scenario.network.name(graph.stops[stop].node))
            .collect();
        let end = match end {
            End::Exit(_) => "",
            End::Drop => " (dropped)",
            End::Loop => " (loops)",
        };
        names.join(" > ") + end
    }
}

/// A path over the first edge that is `wanted`, given by its link and near end.
fn path_over(graph: &Graph, wanted: &dyn Fn(LinkId, NodeId) -> bool) -> Option<Path> {
    let mut before = vec![None; graph.stops.len()];
    for stop in 0..graph.stops.len() {
        for edge in graph.edges_of(stop) {
            if wanted(edge.link, graph.stops[stop].node) {
                let mut stops: Vec<_> =
                    std::iter::successors(Some(stop), |&stop| before[stop]).collect();
                stops.reverse();
                stops.push(edge.to as usize);
                return Some(completed(graph, stops, |_| 0));
            }
            if edge.to != 0 {
                before[edge.to as usize].get_or_insert(stop);
            }
        }
    }
    None
}

/// Goes on from the end of `stops`, by the edge that `choose` picks at each, until the path ends.
fn completed(graph: &Graph, mut stops: Vec<usize>, choose: impl Fn(usize) -> usize) -> Path {
    loop {
        let (&last, earlier) = stops.split_last().expect("a path has a start");
        match if earlier.contains(&last) {
            Some(End::Loop)
        } else {
            graph.end_at(last)
        } {
            Some(end) => return (stops, end),
            None => stops.push(graph.edges_of(last)[choose(last)].to as usize),
        }
    }
}
