//! The demands to plain destinations that a state cuts off, from one spanning forest.
//!
//! Such a demand arrives exactly if its ends lie in one tree of the forest, and goes on arriving
//! while its path in that tree stays up. So only the forest's links are hot. A demand whose path
//! crosses a link has one end on either side of it, so the lighter side bounds the link's
//! [`Stake`]: the traffic that its failure can lose.
//!
//! A link of the forest has a detour unless it is a bridge. Bridges are found by Tarjan's method,
//! which works with any spanning tree.
//!
//! Most states cut nothing off. The links' [`Labels`] show that without a forest.

use super::labels::Labels;
use super::{Stake, UNITS_IN_ALL};
use crate::NodeId;
use crate::routed::Scenario;
use crate::routed::igp::{Hop, Igp};
use crate::routed::network::Network;

/// The tree of a node that no demand's end reaches.
const NO_TREE: u32 = u32::MAX;

pub(super) struct Cuts<'a> {
    network: &'a Network,
    /// For each node, the demands between it and another node.
    ends: Vec<Vec<End>>,
    /// For each node, the volume of those demands, as a number of [`UNITS_IN_ALL`]. Each is rounded
    /// up to at least one unit, since a demand without volume must arrive too.
    weights: Vec<u64>,
    /// The nodes from which trees are grown, unless an earlier tree has reached them.
    roots: Vec<NodeId>,
    labels: Labels,
    /// The demands that are lost even with nothing down.
    always_lost: Vec<u32>,

    /// Whether the forest is that of the current state.
    has_forest: bool,
    /// For each node, the position of its tree among the `trees`.
    tree_of: Vec<u32>,
    /// For each node of a tree but its root, the hop towards that root.
    parents: Vec<Option<Hop>>,
    /// The nodes of one tree after another, each after its parent.
    order: Vec<NodeId>,
    trees: Vec<Tree>,
    /// For each node, what lies below it. This is filled only for the stakes.
    subtrees: Vec<Subtree>,
}

/// A demand as one of its ends sees it.
#[derive(Clone, Copy)]
struct End {
    demand: u32,
    other: NodeId,
}

struct Tree {
    root: NodeId,
    /// The number of demands' ends in it.
    end_count: usize,
}

/// A node and all that lie below it. In preorder they have the numbers from `first` on.
#[derive(Clone, Copy, Default)]
struct Subtree {
    weight: u64,
    size: u32,
    first: u32,
    /// The first number that has not been given to the subtree of a child.
    next_free: u32,
    /// The least and the greatest number that it has, or reaches by a link outside the forest.
    least_reached: u32,
    greatest_reached: u32,
}

impl<'a> Cuts<'a> {
    pub(super) fn new(scenario: &'a Scenario) -> Self {
        let network = &scenario.network;
        let node_count = network.nodes.len();
        let mut ends = vec![Vec::new(); node_count];
        let mut weights = vec![0; node_count];
        for (demand, flow) in (0..).zip(&scenario.demands) {
            let target = scenario.plain_target(flow.destination);
            let Some(target) = target.filter(|&target| target != flow.source) else {
                continue;
            };
            for (end, other) in [(flow.source, target), (target, flow.source)] {
                ends[end.index()].push(End { demand, other });
                weights[end.index()] += scenario.units(flow.volume) as u64 + 1;
            }
        }
        let nodes = (0..node_count).map(NodeId::new);
        let mut cuts = Self {
            network,
            roots: nodes.filter(|node| weights[node.index()] > 0).collect(),
            ends,
            weights,
            labels: Labels::default(),
            always_lost: Vec::new(),
            has_forest: false,
            tree_of: vec![NO_TREE; node_count],
            parents: vec![None; node_count],
            order: Vec::new(),
            trees: Vec::new(),
            subtrees: vec![Subtree::default(); node_count],
        };
        cuts.grow_forest(&Igp::new(network));
        cuts.labels = Labels::new(network, &cuts.order, &cuts.parents);
        cuts.always_lost = cuts.demands_between_trees();
        cuts.start_from_the_centre();
        cuts
    }

    /// Makes the first root a node in the middle of the traffic, which keeps paths in its tree
    /// short. That is the lowest node of the current forest with over half of the weight below it.
    fn start_from_the_centre(&mut self) {
        self.weigh_subtrees();
        let total: u64 = self.weights.iter().sum();
        let is_heavy = |node: &&NodeId| 2 * self.subtrees[node.index()].weight > total;
        if let Some(&centre) = self.order.iter().rfind(is_heavy) {
            self.roots.insert(0, centre);
        }
    }

    /// Moves to the state of `igp`, and returns the demands whose ends it parts.
    pub(super) fn find_lost(&mut self, igp: &Igp) -> Vec<u32> {
        self.has_forest = false;
        if self.labels.rule_out_a_cut(igp.down_links()) {
            return self.always_lost.clone();
        }
        self.grow_forest(igp);
        self.demands_between_trees()
    }

    /// Lists the demands whose ends lie in different trees of the current forest.
    fn demands_between_trees(&self) -> Vec<u32> {
        let mut lost = Vec::new();
        // Every lost demand has an end outside the busiest tree, so that need not be looked at.
        let end_count = |&tree: &u32| self.trees[tree as usize].end_count;
        let busiest = (0..self.trees.len() as u32).max_by_key(end_count);
        for &node in &self.order {
            let tree = self.tree_of[node.index()];
            if Some(tree) == busiest {
                continue;
            }
            for end in &self.ends[node.index()] {
                let other_tree = self.tree_of[end.other.index()];
                // A demand that is seen from both its ends is taken from one.
                if Some(other_tree) == busiest || tree < other_tree {
                    lost.push(end.demand);
                }
            }
        }
        lost
    }

    /// Grows a tree breadth first from each root that is in none yet.
    fn grow_forest(&mut self, igp: &Igp) {
        self.has_forest = true;
        self.tree_of.fill(NO_TREE);
        self.order.clear();
        self.trees.clear();
        for &root in &self.roots {
            if self.tree_of[root.index()] != NO_TREE {
                continue;
            }
            let tree = self.trees.len() as u32;
            let mut done = self.order.len();
            let mut end_count = 0;
            self.tree_of[root.index()] = tree;
            self.parents[root.index()] = None;
            self.order.push(root);
            while let Some(&node) = self.order.get(done) {
                done += 1;
                end_count += self.ends[node.index()].len();
                for port in self.network.ports(node) {
                    let next = port.neighbour;
                    if self.tree_of[next.index()] == NO_TREE && igp.is_up(port.link) {
                        self.tree_of[next.index()] = tree;
                        self.parents[next.index()] = Some(Hop {
                            link: port.link,
                            to: node,
                        });
                        self.order.push(next);
                    }
                }
            }
            self.trees.push(Tree { root, end_count });
        }
    }

    /// Adds a stake for each link of the forest that has ends of demands on both its sides.
    pub(super) fn add_stakes(&mut self, igp: &Igp, stakes: &mut Vec<Stake>) {
        if !self.has_forest {
            self.grow_forest(igp);
        }
        self.weigh_subtrees();
        self.number_subtrees();
        for position in (0..self.order.len()).rev() {
            let node = self.order[position];
            let Some(parent) = self.parents[node.index()] else {
                continue;
            };
            let subtree = self.finish_subtree(node, parent, igp);
            let root = self.trees[self.tree_of[node.index()] as usize].root;
            let weight_above = self.subtrees[root.index()].weight - subtree.weight;
            let lighter_side = subtree.weight.min(weight_above);
            if lighter_side > 0 {
                stakes.push(Stake {
                    link: parent.link,
                    share: lighter_side as f64 / UNITS_IN_ALL,
                    has_detour: subtree.least_reached < subtree.first
                        || subtree.greatest_reached >= subtree.first + subtree.size,
                });
            }
        }
    }

    /// Finds the weight and the size of every subtree.
    fn weigh_subtrees(&mut self) {
        for node in &self.order {
            let subtree = &mut self.subtrees[node.index()];
            subtree.weight = self.weights[node.index()];
            subtree.size = 1;
        }
        for node in self.order.iter().rev() {
            if let Some(parent) = self.parents[node.index()] {
                let child = self.subtrees[node.index()];
                let parent = &mut self.subtrees[parent.to.index()];
                parent.weight += child.weight;
                parent.size += child.size;
            }
        }
    }

    /// Numbers the nodes of each tree in preorder, from the sizes of the subtrees.
    fn number_subtrees(&mut self) {
        for node in &self.order {
            let mut first = 0;
            if let Some(parent) = self.parents[node.index()] {
                let size = self.subtrees[node.index()].size;
                let parent = &mut self.subtrees[parent.to.index()];
                first = parent.next_free;
                parent.next_free += size;
            }
            let subtree = &mut self.subtrees[node.index()];
            subtree.first = first;
            subtree.next_free = first + 1;
            subtree.least_reached = first;
            subtree.greatest_reached = first;
        }
    }

    /// Completes the numbers that the subtree of `node` reaches, hands them on to its `parent`, and
    /// returns that subtree. Those of its children must be finished.
    fn finish_subtree(&mut self, node: NodeId, parent: Hop, igp: &Igp) -> Subtree {
        let mut subtree = self.subtrees[node.index()];
        for port in self.network.ports(node) {
            // Links to children may count too, since they stay within the subtree.
            if port.link != parent.link && igp.is_up(port.link) {
                let reached = self.subtrees[port.neighbour.index()].first;
                subtree.least_reached = subtree.least_reached.min(reached);
                subtree.greatest_reached = subtree.greatest_reached.max(reached);
            }
        }
        let above = &mut self.subtrees[parent.to.index()];
        above.least_reached = above.least_reached.min(subtree.least_reached);
        above.greatest_reached = above.greatest_reached.max(subtree.greatest_reached);
        subtree
    }
}
