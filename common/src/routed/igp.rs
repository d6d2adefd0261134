//! Shortest paths to a target, repaired from those of the intact network.
//!
//! A failed link changes distances only in the subtree that hangs on it. So each target has one tree for
//! the intact network, shared by all threads, and a state repairs just those subtrees, and only once it
//! asks about a node inside one. Intact distances are also lower bounds, which spares most questions.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::Network;
use crate::{LinkId, NodeId};

pub(super) const UNREACHABLE: u64 = u64::MAX;

/// A node's cost to the target, and its first step there.
#[derive(Clone, Copy)]
struct Way {
    cost: u64,
    step: Option<(LinkId, NodeId)>,
}

const NO_WAY: Way = Way {
    cost: UNREACHABLE,
    step: None,
};

type Queue = BinaryHeap<Reverse<(u64, NodeId)>>;

pub(super) struct Tree {
    ways: Vec<Way>,
    /// The nodes that reach the target, each before those that go through it.
    order: Vec<NodeId>,
    /// By node: its subtree, in `order`.
    subtrees: Vec<Range<u32>>,
}

/// Dijkstra's algorithm, backwards from the nodes in `queue`.
fn settle(
    network: &Network,
    is_down: impl Fn(LinkId) -> bool,
    ways: &mut [Way],
    queue: &mut Queue,
) {
    while let Some(Reverse((cost, node))) = queue.pop() {
        if cost > ways[node.index()].cost {
            continue;
        }
        for port in &network.ports[node.index()] {
            let through = cost + u64::from(port.cost_in);
            if through < ways[port.to.index()].cost && !is_down(port.link) {
                ways[port.to.index()] = Way {
                    cost: through,
                    step: Some((port.link, node)),
                };
                queue.push(Reverse((through, port.to)));
            }
        }
    }
}

impl Tree {
    fn new(network: &Network, target: NodeId) -> Self {
        let mut ways = vec![NO_WAY; network.nodes.len()];
        ways[target.index()].cost = 0;
        settle(
            network,
            |_| false,
            &mut ways,
            &mut Queue::from([Reverse((0, target))]),
        );

        let (mut order, mut pending) = (Vec::new(), vec![target]);
        let mut subtrees = vec![0..0; ways.len()];
        while let Some(node) = pending.pop() {
            subtrees[node.index()] = order.len() as u32..order.len() as u32 + 1;
            order.push(node);
            let ports = network.ports[node.index()].iter();
            pending.extend(
                ports
                    .filter(|port| ways[port.to.index()].step == Some((port.link, node)))
                    .map(|port| port.to),
            );
        }
        for node in order.iter().rev() {
            if let Some((_, parent)) = ways[node.index()].step {
                subtrees[parent.index()].end =
                    subtrees[parent.index()].end.max(subtrees[node.index()].end);
            }
        }
        Self {
            ways,
            order,
            subtrees,
        }
    }
}

/// One thread's copy of a tree, for the current state.
struct View<'a> {
    tree: &'a Tree,
    ways: Vec<Way>,
    /// The state that `broken` is about.
    state: u64,
    /// The largest subtrees that hang on a down link.
    broken: Vec<Range<u32>>,
    repaired: bool,
}

/// The network in one failure state.
pub(super) struct Igp<'a> {
    pub network: &'a Network,
    down: Vec<LinkId>,
    is_down: Vec<bool>,
    state: u64,
    views: Vec<Option<Box<View<'a>>>>,
    queue: Queue,
    /// By node: the search that last reached it. Searches are numbered across states.
    partition_of: Vec<u64>,
    searches: Range<u64>,
    pending: Vec<NodeId>,
}

impl<'a> Igp<'a> {
    pub fn new(network: &'a Network) -> Self {
        Self {
            network,
            down: Vec::new(),
            is_down: vec![false; network.links.len()],
            state: 1,
            views: network.nodes.iter().map(|_| None).collect(),
            queue: Queue::new(),
            partition_of: vec![0; network.nodes.len()],
            searches: 1..1,
            pending: Vec::new(),
        }
    }

    pub(crate) fn set_down(&mut self, links: impl Iterator<Item = LinkId>) {
        for link in self.down.drain(..) {
            self.is_down[link.index()] = false;
        }
        self.down
            .extend(links.filter(|link| !std::mem::replace(&mut self.is_down[link.index()], true)));
        self.state += 1;
        self.searches.start = self.searches.end;
    }

    pub fn down(&self) -> &[LinkId] {
        &self.down
    }

    #[inline]
    pub(crate) fn is_up(&self, link: LinkId) -> bool {
        !self.is_down[link.index()]
    }

    /// Whether up links join the two. The first question about a `source` searches its partition.
    pub fn reaches(&mut self, source: NodeId, node: NodeId) -> bool {
        if !self.searches.contains(&self.partition_of[source.index()]) {
            let search = self.searches.end;
            self.searches.end += 1;
            self.partition_of[source.index()] = search;
            self.pending.push(source);
            while let Some(node) = self.pending.pop() {
                for port in &self.network.ports[node.index()] {
                    if self.partition_of[port.to.index()] != search
                        && !self.is_down[port.link.index()]
                    {
                        self.partition_of[port.to.index()] = search;
                        self.pending.push(port.to);
                    }
                }
            }
        }
        self.partition_of[node.index()] == self.partition_of[source.index()]
    }

    fn tree(&self, target: NodeId) -> &'a Tree {
        self.network.trees[target.index()].get_or_init(|| Tree::new(self.network, target))
    }

    /// Never above [`Self::cost`].
    pub(crate) fn least_cost(&self, node: NodeId, target: NodeId) -> u64 {
        self.tree(target).ways[node.index()].cost
    }

    pub fn cost(&mut self, node: NodeId, target: NodeId) -> u64 {
        self.way(node, target).cost
    }

    /// The first step of one shortest path; `None` at the target and where there is no path.
    pub fn step(&mut self, node: NodeId, target: NodeId) -> Option<(LinkId, NodeId)> {
        self.way(node, target).step
    }

    fn way(&mut self, node: NodeId, target: NodeId) -> Way {
        let tree = self.tree(target);
        let fresh = || {
            Box::new(View {
                tree,
                ways: tree.ways.clone(),
                state: 0,
                broken: Vec::new(),
                repaired: false,
            })
        };
        let view = self.views[target.index()].get_or_insert_with(fresh);
        if view.state != self.state {
            view.state = self.state;
            view.find_broken(self.network, &self.down);
        }
        let position = tree.subtrees[node.index()].start;
        if !view.repaired
            && view
                .broken
                .iter()
                .any(|subtree| subtree.contains(&position))
        {
            view.repair(self.network, &self.is_down, &mut self.queue);
        }
        view.ways[node.index()]
    }
}

impl<'a> View<'a> {
    fn cut_off(tree: &'a Tree, broken: &[Range<u32>]) -> impl Iterator<Item = NodeId> {
        broken
            .iter()
            .flat_map(|subtree| &tree.order[subtree.start as usize..subtree.end as usize])
            .copied()
    }

    fn find_broken(&mut self, network: &Network, down: &[LinkId]) {
        if std::mem::take(&mut self.repaired) {
            Self::cut_off(self.tree, &self.broken)
                .for_each(|node| self.ways[node.index()] = self.tree.ways[node.index()]);
        }
        self.broken.clear();
        for &link in down {
            let hangs_on_it = |end: &&NodeId| {
                self.tree.ways[end.index()]
                    .step
                    .is_some_and(|(used, _)| used == link)
            };
            let ends = network.links[link.index()].ends.iter().filter(hangs_on_it);
            self.broken
                .extend(ends.map(|end| self.tree.subtrees[end.index()].clone()));
        }
        self.broken.sort_unstable_by_key(|subtree| subtree.start);
        self.broken.dedup_by(|inner, outer| inner.end <= outer.end);
    }

    /// Gives each node that is cut off its best way through a neighbour, and settles those among themselves.
    fn repair(&mut self, network: &Network, is_down: &[bool], queue: &mut Queue) {
        self.repaired = true;
        Self::cut_off(self.tree, &self.broken).for_each(|node| self.ways[node.index()] = NO_WAY);
        for node in Self::cut_off(self.tree, &self.broken) {
            for port in network.ports[node.index()]
                .iter()
                .filter(|port| !is_down[port.link.index()])
            {
                let cost = self.ways[port.to.index()]
                    .cost
                    .saturating_add(port.cost_out.into());
                if cost < self.ways[node.index()].cost {
                    self.ways[node.index()] = Way {
                        cost,
                        step: Some((port.link, port.to)),
                    };
                }
            }
            if self.ways[node.index()].cost != UNREACHABLE {
                queue.push(Reverse((self.ways[node.index()].cost, node)));
            }
        }
        settle(network, |link| is_down[link.index()], &mut self.ways, queue);
    }
}
