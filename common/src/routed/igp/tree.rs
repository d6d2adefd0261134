//! The tree of shortest paths to one target, and its repair after links have failed.
//!
//! The nodes are numbered in preorder, so every subtree is a range of numbers. That makes it cheap
//! to tell whether a node's path uses a failed link, and to list all nodes whose paths do.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::routed::network::Network;
use crate::{LinkId, NodeId};

/// The cost of a target to which there is no path.
pub const UNREACHABLE: u64 = u64::MAX;

/// One step of a path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Hop {
    pub link: LinkId,
    pub to: NodeId,
}

/// A node's distance to the target, and the first hop of one shortest path.
#[derive(Clone, Copy)]
pub(super) struct Route {
    pub(crate) cost: u64,
    pub(crate) next_hop: Option<Hop>,
}

const NO_ROUTE: Route = Route {
    cost: UNREACHABLE,
    next_hop: None,
};

/// The queue of Dijkstra's algorithm: nodes with their tentative costs, the cheapest first.
pub(super) type Queue = BinaryHeap<Reverse<(u64, NodeId)>>;

/// One shortest path from each node to a target, in the intact network.
pub struct ShortestPathTree {
    routes: Vec<Route>,
    /// The nodes that reach the target, each directly followed by all whose paths go through it.
    preorder: Vec<NodeId>,
    /// For each node, the range of `preorder` that holds its subtree, starting with itself.
    subtrees: Vec<Range<u32>>,
}

impl ShortestPathTree {
    pub(in crate::routed) fn new(network: &Network, target: NodeId) -> Self {
        let mut routes = vec![NO_ROUTE; network.nodes.len()];
        routes[target.index()].cost = 0;
        let mut queue = Queue::from([Reverse((0, target))]);
        dijkstra(network, |_| false, &mut routes, &mut queue);

        let mut preorder = Vec::new();
        let mut subtrees = vec![0..0; routes.len()];
        let mut pending = vec![target];
        while let Some(node) = pending.pop() {
            let position = preorder.len() as u32;
            subtrees[node.index()] = position..position + 1;
            preorder.push(node);
            for port in network.ports(node) {
                let hop_to_node = Hop {
                    link: port.link,
                    to: node,
                };
                if routes[port.neighbour.index()].next_hop == Some(hop_to_node) {
                    pending.push(port.neighbour);
                }
            }
        }
        // From the leaves upwards, stretch each parent's range over those of its children.
        for node in preorder.iter().rev() {
            if let Some(Hop { to: parent, .. }) = routes[node.index()].next_hop {
                let child_end = subtrees[node.index()].end;
                let parent_range = &mut subtrees[parent.index()];
                parent_range.end = parent_range.end.max(child_end);
            }
        }
        Self {
            routes,
            preorder,
            subtrees,
        }
    }

    #[inline]
    pub(super) fn cost(&self, node: NodeId) -> u64 {
        self.routes[node.index()].cost
    }

    /// Lists the nodes of the given subtrees.
    fn nodes_in(&self, subtrees: &[Range<u32>]) -> impl Iterator<Item = NodeId> {
        subtrees
            .iter()
            .flat_map(|subtree| &self.preorder[subtree.start as usize..subtree.end as usize])
            .copied()
    }
}

/// One thread's copy of a tree, which it mends for each failure state as far as needed.
pub(super) struct RepairedTree<'a> {
    intact: &'a ShortestPathTree,
    /// The intact routes, except in the `detached` subtrees once those have been repaired.
    routes: Vec<Route>,
    /// The number of the state that `detached` is about.
    state: u64,
    /// The subtrees that hang on a down link. None lies within another.
    detached: Vec<Range<u32>>,
    is_repaired: bool,
}

impl<'a> RepairedTree<'a> {
    pub(crate) fn new(intact: &'a ShortestPathTree) -> Self {
        Self {
            intact,
            routes: intact.routes.clone(),
            state: 0,
            detached: Vec::new(),
            is_repaired: false,
        }
    }

    /// Prepares the tree for the state of this number, unless it is in that state already.
    #[inline]
    pub(crate) fn move_to_state(&mut self, state: u64, network: &Network, down: &[LinkId]) {
        if self.state != state {
            self.state = state;
            self.undo_repair();
            self.find_detached(network, down);
        }
    }

    /// Gives the detached nodes their intact routes back.
    fn undo_repair(&mut self) {
        if self.is_repaired {
            self.is_repaired = false;
            for node in self.intact.nodes_in(&self.detached) {
                self.routes[node.index()] = self.intact.routes[node.index()];
            }
        }
    }

    /// Lists in `detached` the outermost subtrees that hang from a link that is `down`.
    fn find_detached(&mut self, network: &Network, down: &[LinkId]) {
        self.detached.clear();
        for &link in down {
            for end in network.link(link).ends {
                let next_hop = self.intact.routes[end.index()].next_hop;
                if next_hop.is_some_and(|hop| hop.link == link) {
                    self.detached
                        .push(self.intact.subtrees[end.index()].clone());
                }
            }
        }
        // Subtrees are nested or disjoint, so after sorting an inner one follows its outer one.
        self.detached.sort_unstable_by_key(|subtree| subtree.start);
        self.detached
            .dedup_by(|inner, outer| inner.end <= outer.end);
    }

    pub(crate) fn is_repaired(&self) -> bool {
        self.is_repaired
    }

    /// Lists the nodes whose routes in the intact network use a link that is down.
    pub(crate) fn detached_nodes(&self) -> impl Iterator<Item = NodeId> {
        self.intact.nodes_in(&self.detached)
    }

    #[inline]
    pub(crate) fn intact_cost(&self, node: NodeId) -> u64 {
        self.intact.cost(node)
    }

    /// Whether the route of `node` still uses a link that is down.
    #[inline]
    pub(crate) fn needs_repair_at(&self, node: NodeId) -> bool {
        let position = self.intact.subtrees[node.index()].start;
        let mut detached = self.detached.iter();
        !self.is_repaired && detached.any(|subtree| subtree.contains(&position))
    }

    /// Finds new routes for all detached nodes. Each first takes its best route through a
    /// neighbour that has one, and Dijkstra's algorithm then improves these among themselves.
    pub(crate) fn repair(&mut self, network: &Network, is_down: &[bool], queue: &mut Queue) {
        self.is_repaired = true;
        for node in self.intact.nodes_in(&self.detached) {
            self.routes[node.index()] = NO_ROUTE;
        }
        for node in self.intact.nodes_in(&self.detached) {
            let mut best = NO_ROUTE;
            for port in network.ports(node) {
                if is_down[port.link.index()] {
                    continue;
                }
                let onward = self.routes[port.neighbour.index()].cost;
                let cost = onward.saturating_add(port.cost_out.into());
                if cost < best.cost {
                    let next_hop = Some(Hop {
                        link: port.link,
                        to: port.neighbour,
                    });
                    best = Route { cost, next_hop };
                }
            }
            if best.cost != UNREACHABLE {
                self.routes[node.index()] = best;
                queue.push(Reverse((best.cost, node)));
            }
        }
        let is_down = |link: LinkId| is_down[link.index()];
        dijkstra(network, is_down, &mut self.routes, queue);
    }

    #[inline]
    pub(crate) fn route(&self, node: NodeId) -> Route {
        self.routes[node.index()]
    }
}

/// Runs Dijkstra's algorithm from the nodes in `queue`, against the direction of the traffic.
fn dijkstra(
    network: &Network,
    is_down: impl Fn(LinkId) -> bool,
    routes: &mut [Route],
    queue: &mut Queue,
) {
    while let Some(Reverse((cost, node))) = queue.pop() {
        if cost > routes[node.index()].cost {
            // The node has found a better route since this entry was queued.
            continue;
        }
        for port in network.ports(node) {
            let cost_via_node = cost + u64::from(port.cost_in);
            let route = &mut routes[port.neighbour.index()];
            if cost_via_node < route.cost && !is_down(port.link) {
                route.cost = cost_via_node;
                route.next_hop = Some(Hop {
                    link: port.link,
                    to: node,
                });
                queue.push(Reverse((cost_via_node, port.neighbour)));
            }
        }
    }
}
