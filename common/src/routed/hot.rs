//! The hot links of a state: while they stay up, no other failure changes its outcome.
//!
//! Failures only lengthen paths and shrink partitions. So two things are ever held fast: a distance, by one
//! shortest path, and two nodes being in one partition, by any path.

use std::collections::VecDeque;

use super::Network;
use super::igp::Igp;
use crate::{LinkId, NodeId};

pub(super) struct Hot<'a> {
    network: &'a Network,
    pub links: Vec<LinkId>,
    is_hot: Vec<bool>,
    /// Union-find over the nodes that hot links join.
    leaders: Vec<NodeId>,
    /// For [`Self::join`]: by node, the step back towards the start.
    back: Vec<Option<(LinkId, NodeId)>>,
}

impl<'a> Hot<'a> {
    pub fn new(network: &'a Network) -> Self {
        let nodes = network.nodes.len();
        let (is_hot, leaders) = (
            vec![false; network.links.len()],
            (0..nodes).map(NodeId::new).collect(),
        );
        Self {
            network,
            links: Vec::new(),
            is_hot,
            leaders,
            back: vec![None; nodes],
        }
    }

    pub fn clear(&mut self) {
        for link in self.links.drain(..) {
            self.is_hot[link.index()] = false;
            for end in self.network.links[link.index()].ends {
                self.leaders[end.index()] = end;
            }
        }
    }

    pub fn add(&mut self, link: LinkId) {
        if !std::mem::replace(&mut self.is_hot[link.index()], true) {
            self.links.push(link);
            let [a, b] = self.network.links[link.index()]
                .ends
                .map(|end| self.leader(end));
            self.leaders[b.index()] = a;
        }
    }

    /// Holds the distance from `node` to `target`.
    pub(crate) fn add_shortest_path(&mut self, igp: &mut Igp, mut node: NodeId, target: NodeId) {
        while let Some((link, next)) = igp.step(node, target) {
            self.add(link);
            node = next;
        }
    }

    pub fn joins(&mut self, a: NodeId, b: NodeId) -> bool {
        self.leader(a) == self.leader(b)
    }

    /// Holds two nodes of one partition together, with as few new links as a search finds.
    pub fn join(&mut self, igp: &Igp, start: NodeId, goal: NodeId) {
        if self.joins(start, goal) {
            return;
        }
        let (mut queue, mut visited) = (VecDeque::from([start]), Vec::new());
        while let Some(mut node) = queue.pop_front() {
            if self.joins(node, goal) {
                while let Some((link, previous)) = self.back[node.index()] {
                    self.add(link);
                    node = previous;
                }
                break;
            }
            for port in self.network.ports[node.index()]
                .iter()
                .filter(|port| igp.is_up(port.link) && port.to != start)
            {
                if self.back[port.to.index()].is_none() {
                    self.back[port.to.index()] = Some((port.link, node));
                    visited.push(port.to);
                    if self.is_hot[port.link.index()] {
                        queue.push_front(port.to)
                    } else {
                        queue.push_back(port.to)
                    }
                }
            }
        }
        visited
            .into_iter()
            .for_each(|node| self.back[node.index()] = None);
    }

    fn leader(&mut self, mut node: NodeId) -> NodeId {
        while self.leaders[node.index()] != node {
            let above = self.leaders[self.leaders[node.index()].index()];
            self.leaders[node.index()] = above;
            node = above;
        }
        node
    }
}
