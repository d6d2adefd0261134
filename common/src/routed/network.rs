//! The topology of a routed network, as it is without failures.

use std::sync::OnceLock;

use super::igp::ShortestPathTree;
use super::latency::Delay;
use crate::input::Position;
use crate::{LinkId, NodeId};

/// Routers and the links between them. Two routers may share several links.
pub(super) struct Network {
    pub(crate) nodes: Vec<Node>,
    pub(crate) links: Vec<Link>,
    /// Whether some link costs nothing in a direction. Shortest paths can then form loops.
    pub(crate) has_zero_weight: bool,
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
    /// What tells it from other links with the same ends, of which at most one has no name.
    pub(crate) name: Option<String>,
    /// The load that each direction can carry. Without a capacity the link never overflows.
    pub(crate) capacity: Option<f64>,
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

impl Port {
    /// Returns the same link as the neighbour sees it, given the node that has this port.
    #[inline]
    pub(crate) fn reversed(&self, node: NodeId) -> Self {
        Self {
            link: self.link,
            neighbour: node,
            cost_out: self.cost_in,
            cost_in: self.cost_out,
        }
    }

    /// Returns the [slot](Network::slot) of the way out, given the node that has this port.
    #[inline]
    pub(crate) fn slot(&self, node: NodeId) -> usize {
        slot(self.link, node, self.neighbour)
    }
}

/// Each link has two slots in a list of loads. The way from its lower-numbered end comes first.
#[inline]
fn slot(link: LinkId, from: NodeId, to: NodeId) -> usize {
    2 * link.index() + usize::from(from > to)
}

/// Returns the position of the link that has this [slot](Network::slot).
#[inline]
pub(super) fn link_of_slot(slot: usize) -> usize {
    slot / 2
}

impl Link {
    /// Returns each end with its port, given the number of this link.
    fn ports(&self, link: LinkId) -> [(NodeId, Port); 2] {
        let [first, second] = self.ends;
        let forward = Port {
            link,
            neighbour: second,
            cost_out: self.cost_forward,
            cost_in: self.cost_backward,
        };
        [(first, forward), (second, forward.reversed(first))]
    }
}

/// One direction of a link.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct DirectedLink {
    pub(crate) link: LinkId,
    pub(crate) from: NodeId,
}

/// The links from one router to a neighbour that a file refers to: all of them, or one by its name.
pub(super) struct Bundle {
    pub(crate) from: NodeId,
    pub(crate) to: NodeId,
    /// The name of the one link, if the file gives it.
    pub(crate) name: Option<String>,
    /// The links as `from` sees them, by rising weight.
    pub(crate) ports: Vec<Port>,
}

impl Bundle {
    pub(crate) fn links(&self) -> impl Iterator<Item = LinkId> {
        self.ports.iter().map(|port| port.link)
    }

    pub(crate) fn contains(&self, DirectedLink { link, from }: DirectedLink) -> bool {
        from == self.from && self.links().any(|own| own == link)
    }
}

impl Network {
    pub(crate) fn new(nodes: Vec<Node>, links: Vec<Link>) -> Self {
        let mut ports = vec![Vec::new(); nodes.len()];
        for (index, link) in links.iter().enumerate() {
            for (end, port) in link.ports(LinkId::new(index)) {
                ports[end.index()].push(port);
            }
        }
        let is_free = |link: &Link| link.cost_forward == 0 || link.cost_backward == 0;
        Self {
            has_zero_weight: links.iter().any(is_free),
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

    /// Returns each end of a link with its port.
    pub(crate) fn link_as_ports(&self, link: LinkId) -> [(NodeId, Port); 2] {
        self.link(link).ports(link)
    }

    /// Returns the node that a directed link leads to.
    pub(crate) fn far_end(&self, DirectedLink { link, from }: DirectedLink) -> NodeId {
        let [first, second] = self.link(link).ends;
        if from == first { second } else { first }
    }

    /// Returns the position of one direction of a link in a list of loads. Such a list has two
    /// slots for each link in turn.
    pub(crate) fn slot(&self, link: DirectedLink) -> usize {
        slot(link.link, link.from, self.far_end(link))
    }

    pub(crate) fn slot_count(&self) -> usize {
        2 * self.links.len()
    }

    /// Lists both directions of each link that has a capacity, with that capacity.
    pub(crate) fn capacities(&self) -> Vec<(DirectedLink, f64)> {
        let mut capacities = Vec::new();
        for (index, Link { ends, capacity, .. }) in self.links.iter().enumerate() {
            if let Some(capacity) = *capacity {
                let link = LinkId::new(index);
                capacities.extend(ends.map(|from| (DirectedLink { link, from }, capacity)));
            }
        }
        capacities
    }

    /// Collects the links from `from` to `to`, or only the one that has this `name`. There may be
    /// none.
    pub(crate) fn bundle(&self, [from, to]: [NodeId; 2], name: Option<String>) -> Bundle {
        let is_meant = |port: &Port| {
            port.neighbour == to && (name.is_none() || self.link(port.link).name == name)
        };
        let mut ports: Vec<_> = self.ports(from).iter().copied().filter(is_meant).collect();
        crate::sort::by(&mut ports, |first, second| {
            first.cost_out.cmp(&second.cost_out)
        });
        Bundle {
            from,
            to,
            name,
            ports,
        }
    }

    /// Returns the shortest paths from all nodes to `target` when no link is down.
    #[inline]
    pub(crate) fn intact_tree(&self, target: NodeId) -> &ShortestPathTree {
        self.trees[target.index()].get_or_init(|| ShortestPathTree::new(self, target))
    }

    pub(crate) fn node_name(&self, node: NodeId) -> &str {
        &self.node(node).name
    }

    /// Names a link as `a -- b`, or as `a -- b (north)` if it has a name of its own.
    pub(crate) fn link_name(&self, link: LinkId) -> String {
        let link = self.link(link);
        self.join_names(link.ends, "--", link.name.as_deref())
    }

    /// Names a bundle as `a > b`, or as `a > b (north)` if it is one link with a name.
    pub(crate) fn bundle_name(&self, bundle: &Bundle) -> String {
        self.join_names([bundle.from, bundle.to], ">", bundle.name.as_deref())
    }

    fn join_names(&self, ends: [NodeId; 2], sign: &str, link_name: Option<&str>) -> String {
        let [first, second] = ends.map(|end| self.node_name(end));
        match link_name {
            Some(name) => format!("{first} {sign} {second} ({name})"),
            None => format!("{first} {sign} {second}"),
        }
    }
}
