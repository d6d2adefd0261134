//! Distances counted in links, for choosing default nodes. Ties go to the first node, so no choice
//! depends on chance.

use std::cmp::Reverse;
use std::collections::VecDeque;

use nines_common::NodeId;

use super::links::Link;

/// A network as an undirected graph without weights.
pub(super) struct HopGraph {
    /// For each node, its neighbours.
    neighbours: Vec<Vec<NodeId>>,
    /// For each node, the first node of its connected component.
    components: Vec<NodeId>,
}

impl HopGraph {
    pub fn new(node_count: usize, links: &[Link]) -> Self {
        let mut graph = Self {
            neighbours: vec![Vec::new(); node_count],
            components: (0..node_count).map(NodeId::new).collect(),
        };
        for link in links {
            let [first, second] = link.ends;
            graph.neighbours[first.index()].push(second);
            graph.neighbours[second.index()].push(first);
        }
        // The searches share their distances, so one from a node that is known finds nothing.
        let mut distances = vec![None; node_count];
        for start in (0..node_count).map(NodeId::new) {
            for node in graph.search(&[start], &mut distances) {
                graph.components[node.index()] = start;
            }
        }
        graph
    }

    pub fn degree(&self, node: NodeId) -> usize {
        self.neighbours[node.index()].len()
    }

    pub fn are_connected(&self, first: NodeId, second: NodeId) -> bool {
        self.components[first.index()] == self.components[second.index()]
    }

    /// Lists the nodes of the largest connected component, in ascending order.
    pub fn largest_component(&self) -> Vec<NodeId> {
        let mut sizes = vec![0usize; self.components.len()];
        for component in &self.components {
            sizes[component.index()] += 1;
        }
        let components = self.components.iter().copied();
        let largest = components
            .min_by_key(|component| Reverse(sizes[component.index()]))
            .expect("there are nodes");
        let nodes = (0..self.components.len()).map(NodeId::new);
        nodes
            .filter(|&node| self.are_connected(node, largest))
            .collect()
    }

    /// Finds the first node that is outside the largest connected component.
    pub fn node_apart(&self) -> Option<NodeId> {
        let inside = self.largest_component()[0];
        let mut nodes = (0..self.components.len()).map(NodeId::new);
        nodes.find(|&node| !self.are_connected(node, inside))
    }

    /// Finds the node that is farthest from the nearest of `starts`, among the `candidates` if any
    /// are given. A node that is not connected to them is chosen only if no candidate is.
    pub fn farthest(&self, starts: &[NodeId], candidates: Option<&[NodeId]>) -> NodeId {
        let mut distances = vec![None; self.components.len()];
        let reached = self.search(starts, &mut distances);
        let candidates = candidates.unwrap_or(&reached).iter().copied();
        candidates
            .min_by_key(|&node| (Reverse(distances[node.index()]), node))
            .expect("there are nodes")
    }

    /// Searches breadth first through the nodes that have no distance yet, gives them their
    /// distance from the nearest of `starts`, and returns them.
    fn search(&self, starts: &[NodeId], distances: &mut [Option<u32>]) -> Vec<NodeId> {
        let mut queue: VecDeque<_> = starts.iter().map(|&start| (start, 0)).collect();
        let mut reached = Vec::new();
        while let Some((node, distance)) = queue.pop_front() {
            if distances[node.index()].is_some() {
                continue;
            }
            distances[node.index()] = Some(distance);
            reached.push(node);
            for &neighbour in &self.neighbours[node.index()] {
                queue.push_back((neighbour, distance + 1));
            }
        }
        reached
    }
}
