//! The hot links of a state: while they stay up, no other failure changes its outcome.
//!
//! Failures only lengthen paths and split partitions. So there are just two things to preserve: a
//! distance, by making one shortest path hot, and a connection, by making any path hot.

use std::collections::VecDeque;

use super::igp::{Hop, Igp};
use super::network::Network;
use crate::{LinkId, NodeId};

/// A growing set of links, which knows the nodes that they connect.
pub(super) struct HotLinks<'a> {
    network: &'a Network,
    /// The hot links, in the order in which they were added.
    links: Vec<LinkId>,
    is_hot: Vec<bool>,
    /// A union-find forest over the nodes that hot links connect. It is written out here because it
    /// is reset for every state, which must take time in the hot links and not in the nodes.
    parents: Vec<NodeId>,
    /// For each node that [`Self::keep_connected`] has reached, the hop back towards its start. All
    /// are `None` between searches.
    way_back: Vec<Option<Hop>>,
}

impl<'a> HotLinks<'a> {
    pub(crate) fn new(network: &'a Network) -> Self {
        let node_count = network.nodes.len();
        Self {
            network,
            links: Vec::new(),
            is_hot: vec![false; network.links.len()],
            parents: (0..node_count).map(NodeId::new).collect(),
            way_back: vec![None; node_count],
        }
    }

    pub(crate) fn links(&self) -> &[LinkId] {
        &self.links
    }

    pub(crate) fn clear(&mut self) {
        for link in self.links.drain(..) {
            self.is_hot[link.index()] = false;
            for end in self.network.link(link).ends {
                self.parents[end.index()] = end;
            }
        }
    }

    /// Marks a link as hot, and joins the sets of nodes that hot links connect to its two ends.
    pub(crate) fn add(&mut self, link: LinkId) {
        if self.is_hot[link.index()] {
            return;
        }
        self.is_hot[link.index()] = true;
        self.links.push(link);
        let [first, second] = self.network.link(link).ends;
        let first_root = self.root(first);
        let second_root = self.root(second);
        self.parents[second_root.index()] = first_root;
    }

    /// Preserves the distance from `node` to `target`, by adding one shortest path.
    pub(crate) fn keep_distance(&mut self, igp: &mut Igp, mut node: NodeId, target: NodeId) {
        while let Some(hop) = igp.next_hop(node, target) {
            self.add(hop.link);
            node = hop.to;
        }
    }

    /// Follows a shortest path from `node` to `target` until hot links join the two. Returns false
    /// if there is no path.
    pub(crate) fn join(&mut self, igp: &mut Igp, mut node: NodeId, target: NodeId) -> bool {
        while !self.connects(node, target) {
            let Some(hop) = igp.next_hop(node, target) else {
                return false;
            };
            self.add(hop.link);
            node = hop.to;
        }
        true
    }

    /// Whether a path of hot links joins the two nodes.
    pub(crate) fn connects(&mut self, first: NodeId, second: NodeId) -> bool {
        self.root(first) == self.root(second)
    }

    /// Keeps two nodes of one partition connected, by adding a path with few links that are new.
    pub(crate) fn keep_connected(&mut self, igp: &Igp, start: NodeId, goal: NodeId) {
        if self.connects(start, goal) {
            return;
        }
        let mut queue = VecDeque::from([start]);
        let mut reached = Vec::new();
        while let Some(node) = queue.pop_front() {
            if self.connects(node, goal) {
                self.add_way_back(node);
                break;
            }
            for port in self.network.ports(node) {
                let next = port.neighbour;
                if !igp.is_up(port.link) || next == start || self.way_back[next.index()].is_some() {
                    continue;
                }
                self.way_back[next.index()] = Some(Hop {
                    link: port.link,
                    to: node,
                });
                reached.push(next);
                // A link that is hot already costs nothing, so it is followed first.
                if self.is_hot[port.link.index()] {
                    queue.push_front(next);
                } else {
                    queue.push_back(next);
                }
            }
        }
        for node in reached {
            self.way_back[node.index()] = None;
        }
    }

    /// Adds the links over which the current search has come to `node`.
    fn add_way_back(&mut self, mut node: NodeId) {
        while let Some(hop) = self.way_back[node.index()] {
            self.add(hop.link);
            node = hop.to;
        }
    }

    /// Finds the root of `node` in the union-find forest, and halves the path to it.
    fn root(&mut self, mut node: NodeId) -> NodeId {
        while self.parents[node.index()] != node {
            let parent = self.parents[node.index()];
            let grandparent = self.parents[parent.index()];
            self.parents[node.index()] = grandparent;
            node = grandparent;
        }
        node
    }
}
