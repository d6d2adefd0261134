//! The topology of a routed network, as it is without failures.

use std::sync::OnceLock;

use super::igp::ShortestPathTree;
use super::latency::Delay;
use crate::input::Position;
use crate::{LinkId, NodeId};

/// Routers and the links between them. Two routers share at most one link.
pub(super) struct Network {
    pub(crate) nodes: Vec<Node>,
    pub(crate) links: Vec<Link>,
    /// For each node, the links that end at it.
    ports: Vec<Vec<Port>>,
    /// For each node, the shortest paths to it. The first thread that needs a tree builds it.
    trees: Vec<OnceLock<ShortestPathTree>>,
}

pub(super) struct Node {
    pub name: String,
    pub position: Option<Position>,
    pub(crate) delay: Delay,
}

/// A link, which works or fails in both directions at once.
pub(super) struct Link {
    pub(crate) ends: [NodeId; 2],
    /// The IGP weight from the first end to the second.
    pub(crate) cost_forward: u32,
    /// The IGP weight from the second end to the first.
    pub(crate) cost_backward: u32,
    pub(crate) delay: Delay,
}

/// A link as one of its ends sees it.
#[derive(Clone, Copy)]
pub(super) struct Port {
    pub(crate) link: LinkId,
    pub(crate) neighbour: NodeId,
    /// The IGP weight of going to the neighbour.
    pub(crate) cost_out: u32,
    /// The IGP weight of coming from the neighbour.
    pub(crate) cost_in: u32,
}

/// One direction of a link.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct DirectedLink {
    pub(crate) link: LinkId,
    pub(crate) from: NodeId,
}

impl Network {
    pub(crate) fn new(nodes: Vec<Node>, links: Vec<Link>) -> Self {
        let mut ports = vec![Vec::new(); nodes.len()];
        for (index, link) in links.iter().enumerate() {
            let [first, second] = link.ends;
            ports[first.index()].push(Port {
                link: LinkId::new(index),
                neighbour: second,
                cost_out: link.cost_forward,
                cost_in: link.cost_backward,
            });
            ports[second.index()].push(Port {
                link: LinkId::new(index),
                neighbour: first,
                cost_out: link.cost_backward,
                cost_in: link.cost_forward,
            });
        }
        Self {
            trees: nodes.iter().map(|_| OnceLock::new()).collect(),
            nodes,
            links,
            ports,
        }
    }

    #[inline]
    pub(crate) fn node(&self, node: NodeId) -> &Node {
        &self.nodes[node.index()]
    }

    #[inline]
    pub(crate) fn link(&self, link: LinkId) -> &Link {
        &self.links[link.index()]
    }

    #[inline]
    pub(crate) fn ports(&self, node: NodeId) -> &[Port] {
        &self.ports[node.index()]
    }

    /// Returns the port of `from` that leads to `to`, if a link joins them.
    pub(crate) fn port_between(&self, from: NodeId, to: NodeId) -> Option<Port> {
        let mut ports = self.ports(from).iter().copied();
        ports.find(|port| port.neighbour == to)
    }

    /// Returns the shortest paths from all nodes to `target` when no link is down.
    #[inline]
    pub(crate) fn intact_tree(&self, target: NodeId) -> &ShortestPathTree {
        self.trees[target.index()].get_or_init(|| ShortestPathTree::new(self, target))
    }

    pub(crate) fn has_zero_weight(&self) -> bool {
        let mut links = self.links.iter();
        links.any(|link| link.cost_forward == 0 || link.cost_backward == 0)
    }

    pub(crate) fn node_name(&self, node: NodeId) -> &str {
        &self.node(node).name
    }

    /// Names a link as `a -- b`.
    pub(crate) fn link_name(&self, link: LinkId) -> String {
        let [first, second] = self.link(link).ends;
        format!("{} -- {}", self.node_name(first), self.node_name(second))
    }

    /// Names one direction of a link as `a > b`.
    pub(crate) fn directed_link_name(&self, DirectedLink { link, from }: DirectedLink) -> String {
        let [first, second] = self.link(link).ends;
        let to = if from == first { second } else { first };
        format!("{} > {}", self.node_name(from), self.node_name(to))
    }
}
