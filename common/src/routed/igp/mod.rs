//! The interior gateway protocol: shortest paths and partitions in one failure state.
//!
//! Shortest paths are not computed afresh for each state. Each target has one tree for the intact
//! network, which all threads share. A failed link changes distances only in the subtree that hangs
//! on it, so a state repairs just those subtrees, and only once it is asked about a node in one.
//! Intact distances are also lower bounds, which spares callers most of their questions.

mod tree;

pub(super) use self::tree::{Hop, ShortestPathTree, UNREACHABLE};
use self::tree::{Queue, RepairedTree, Route};
use super::network::{Network, Port};
use crate::{LinkId, NodeId};

/// One thread's view of the network in the current failure state.
pub(super) struct Igp<'a> {
    network: &'a Network,
    down: Vec<LinkId>,
    is_down: Vec<bool>,
    /// Counts the states, so that a tree can tell that it is out of date. It starts above 0, which
    /// is the state of a new tree.
    state: u64,
    /// For each target that has been asked about, this thread's copy of its tree.
    trees: Vec<Option<Box<RepairedTree<'a>>>>,
    /// The queue of Dijkstra's algorithm, kept for its memory.
    queue: Queue,
    /// For each node, the last partition in which it was found. Numbers are not reused between
    /// states, so this never needs clearing.
    partition_of: Vec<u64>,
    /// Partitions with a lower number belong to earlier states.
    first_partition: u64,
    next_partition: u64,
    /// The stack of the search for a partition, kept for its memory.
    pending: Vec<NodeId>,
}

impl<'a> Igp<'a> {
    /// Starts with no link down.
    pub(crate) fn new(network: &'a Network) -> Self {
        Self {
            network,
            down: Vec::new(),
            is_down: vec![false; network.links.len()],
            state: 1,
            trees: network.nodes.iter().map(|_| None).collect(),
            queue: Queue::new(),
            partition_of: vec![0; network.nodes.len()],
            first_partition: 1,
            next_partition: 1,
            pending: Vec::new(),
        }
    }

    /// Moves to the state in which exactly these links are down. A link may be listed twice.
    pub(crate) fn set_down(&mut self, links: impl Iterator<Item = LinkId>) {
        for link in self.down.drain(..) {
            self.is_down[link.index()] = false;
        }
        for link in links {
            if !self.is_down[link.index()] {
                self.is_down[link.index()] = true;
                self.down.push(link);
            }
        }
        self.state += 1;
        self.first_partition = self.next_partition;
    }

    pub(crate) fn down_links(&self) -> &[LinkId] {
        &self.down
    }

    #[inline]
    pub(crate) fn is_up(&self, link: LinkId) -> bool {
        !self.is_down[link.index()]
    }

    /// Whether a path of working links joins the two nodes. The first question about a `source`
    /// searches its partition, and later ones take constant time.
    pub(crate) fn reaches(&mut self, source: NodeId, node: NodeId) -> bool {
        if self.partition_of[source.index()] < self.first_partition {
            self.find_partition(source);
        }
        self.partition_of[node.index()] == self.partition_of[source.index()]
    }

    /// Gives a new partition number to all nodes that `source` reaches.
    fn find_partition(&mut self, source: NodeId) {
        let partition = self.next_partition;
        self.next_partition += 1;
        self.partition_of[source.index()] = partition;
        self.pending.push(source);
        while let Some(node) = self.pending.pop() {
            for port in self.network.ports(node) {
                let next = port.neighbour;
                if self.partition_of[next.index()] != partition && self.is_up(port.link) {
                    self.partition_of[next.index()] = partition;
                    self.pending.push(next);
                }
            }
        }
    }

    /// Returns the distance when no link is down, which is a cheap lower bound on [`Self::cost`].
    pub(crate) fn intact_cost(&self, node: NodeId, target: NodeId) -> u64 {
        self.network.intact_tree(target).cost(node)
    }

    /// Returns the distance from `node` to `target` over working links, or [`UNREACHABLE`].
    pub(crate) fn cost(&mut self, node: NodeId, target: NodeId) -> u64 {
        self.route(node, target).cost
    }

    /// Returns the first hop of one shortest path. There is none at the target, and none where the
    /// target is out of reach.
    pub(crate) fn next_hop(&mut self, node: NodeId, target: NodeId) -> Option<Hop> {
        self.route(node, target).next_hop
    }

    /// Returns the distances from all nodes to `target`.
    pub(crate) fn distances_to(&mut self, target: NodeId) -> Distances<'_> {
        let tree = own_tree(&mut self.trees, self.network, target);
        tree.move_to_state(self.state, self.network, &self.down);
        if !tree.is_repaired() {
            tree.repair(self.network, &self.is_down, &mut self.queue);
        }
        Distances {
            tree,
            down: &self.down,
            is_down: &self.is_down,
        }
    }

    /// Returns the route from `node` to `target`, and repairs the tree first if that route needs
    /// it.
    fn route(&mut self, node: NodeId, target: NodeId) -> Route {
        let network = self.network;
        let tree = own_tree(&mut self.trees, network, target);
        tree.move_to_state(self.state, network, &self.down);
        if tree.needs_repair_at(node) {
            tree.repair(network, &self.is_down, &mut self.queue);
        }
        tree.route(node)
    }
}

/// Returns a thread's copy of the tree to `target`, which is made when it is first needed.
#[inline]
fn own_tree<'t, 'a>(
    trees: &'t mut [Option<Box<RepairedTree<'a>>>],
    network: &'a Network,
    target: NodeId,
) -> &'t mut RepairedTree<'a> {
    trees[target.index()]
        .get_or_insert_with(|| Box::new(RepairedTree::new(network.intact_tree(target))))
}

/// The distances to one target in the current state, beside those in the intact network.
pub(super) struct Distances<'a> {
    tree: &'a RepairedTree<'a>,
    down: &'a [LinkId],
    is_down: &'a [bool],
}

impl Distances<'_> {
    #[inline]
    pub(crate) fn cost(&self, node: NodeId) -> u64 {
        self.tree.route(node).cost
    }

    pub(crate) fn down_links(&self) -> &[LinkId] {
        self.down
    }

    /// Whether a port of `node` begins a shortest path. The node must reach the target.
    #[inline]
    pub(crate) fn is_next_hop(&self, node: NodeId, port: &Port) -> bool {
        let onward = self.cost(port.neighbour);
        let is_shortest = onward.saturating_add(port.cost_out.into()) == self.cost(node);
        is_shortest & !self.is_down[port.link.index()]
    }

    /// Whether a port of `node` begins a shortest path in the intact network.
    #[inline]
    pub(crate) fn was_next_hop(&self, node: NodeId, port: &Port) -> bool {
        let onward = self.tree.intact_cost(port.neighbour);
        onward.saturating_add(port.cost_out.into()) == self.tree.intact_cost(node)
    }

    /// Lists the nodes that are farther from the target than in the intact network.
    pub(crate) fn nodes_that_are_farther(&self) -> impl Iterator<Item = NodeId> {
        let detached = self.tree.detached_nodes();
        detached.filter(|&node| self.cost(node) > self.tree.intact_cost(node))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::routed::testing::{document, read};

    #[test]
    fn a_repair_lasts_for_its_own_state_only() {
        let links = [("a", "b", 1), ("b", "c", 1), ("a", "c", 5)];
        let scenario = read(&document(&links, "a", "c"));
        let [a, _, c] = [0, 1, 2].map(NodeId::new);
        let mut igp = Igp::new(&scenario.network);
        let states: [(&[usize], u64); 4] = [(&[1], 5), (&[], 2), (&[0, 2], UNREACHABLE), (&[2], 2)];
        for (down, cost) in states {
            igp.set_down(down.iter().copied().map(LinkId::new));
            assert_eq!(igp.cost(a, c), cost, "{down:?}");
            assert_eq!(igp.reaches(a, c), cost != UNREACHABLE, "{down:?}");
        }
    }
}
