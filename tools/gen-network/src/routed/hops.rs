//! Distances in links, for choosing default nodes. Ties go to the first node, so no choice depends on chance.

use std::cmp::Reverse;
use std::collections::VecDeque;

use nines_common::NodeId;

use super::links::Link;

pub struct Hops {
    /// By node.
    neighbours: Vec<Vec<NodeId>>,
    /// By node: the first node of its connected part.
    parts: Vec<NodeId>,
}

impl Hops {
    pub fn new(nodes: usize, links: &[Link]) -> Self {
        let mut hops = Self {
            neighbours: vec![Vec::new(); nodes],
            parts: (0..nodes).map(NodeId::new).collect(),
        };
        for &Link { ends: [u, v], .. } in links {
            hops.neighbours[u.index()].push(v);
            hops.neighbours[v.index()].push(u);
        }
        let mut distances = vec![None; nodes];
        for first in (0..nodes).map(NodeId::new) {
            for node in hops.search(&[first], &mut distances) {
                hops.parts[node.index()] = first;
            }
        }
        hops
    }

    /// Breadth first, through nodes that have no distance yet. Returns those.
    fn search(&self, starts: &[NodeId], distances: &mut [Option<u32>]) -> Vec<NodeId> {
        let mut queue: VecDeque<_> = starts.iter().map(|&start| (start, 0)).collect();
        let mut reached = Vec::new();
        while let Some((node, distance)) = queue.pop_front() {
            if distances[node.index()].is_none() {
                distances[node.index()] = Some(distance);
                reached.push(node);
                queue.extend(
                    self.neighbours(node)
                        .iter()
                        .map(|&next| (next, distance + 1)),
                );
            }
        }
        reached
    }

    pub fn neighbours(&self, node: NodeId) -> &[NodeId] {
        &self.neighbours[node.index()]
    }

    pub fn are_connected(&self, u: NodeId, v: NodeId) -> bool {
        self.parts[u.index()] == self.parts[v.index()]
    }

    /// The nodes of the largest connected part.
    pub fn largest_part(&self) -> Vec<NodeId> {
        let mut sizes = vec![0usize; self.parts.len()];
        self.parts.iter().for_each(|part| sizes[part.index()] += 1);
        let largest = *self
            .parts
            .iter()
            .min_by_key(|part| Reverse(sizes[part.index()]))
            .expect("there are nodes");
        (0..self.parts.len())
            .map(NodeId::new)
            .filter(|node| self.parts[node.index()] == largest)
            .collect()
    }

    /// The node, of `among` if given, that is farthest from the nearest of `starts` and connected to it.
    pub fn farthest(&self, starts: &[NodeId], among: Option<&[NodeId]>) -> NodeId {
        let mut distances = vec![None; self.parts.len()];
        let reached = self.search(starts, &mut distances);
        let candidates = among.unwrap_or(&reached).iter().copied();
        candidates
            .min_by_key(|&node| (Reverse(distances[node.index()]), node))
            .expect("there are nodes")
    }
}
