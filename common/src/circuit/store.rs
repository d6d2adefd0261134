//! The nodes of decision diagrams while they are built: a table that keeps them unique, a cache of
//! results, and the conjunction of two diagrams (Brace, Rudell and Bryant 1990).
//!
//! An edge may negate the node that it leads to, so a negation is free and the AND is the only
//! operation. To keep diagrams canonical, the edge for "the event does not happen" never negates.

use std::ops::Not;
use std::thread;

use crate::work::Budget;

/// Twice the position of a node, plus 1 if it is negated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Edge(u32);

impl Edge {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    pub fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    /// The position in a table with two entries for each node.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn from_index(index: usize) -> Self {
        Self(index as u32)
    }

    fn to(node: usize, is_negated: bool) -> Self {
        Self((node as u32) << 1 | u32::from(is_negated))
    }

    pub fn negated_if(self, is_negated: bool) -> Self {
        Self(self.0 ^ u32::from(is_negated))
    }
}

impl Not for Edge {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Node {
    pub level: u32,
    /// Where to go on if the event of this level does not happen.
    pub without: Edge,
    pub with: Edge,
}

/// The constant lies below every level.
const CONSTANT: Node = Node {
    level: u32::MAX,
    without: Edge::FALSE,
    with: Edge::FALSE,
};

/// A conjunction that has been worked out.
#[derive(Clone, Copy)]
struct Cached {
    operands: [Edge; 2],
    result: Edge,
}

/// No constant is ever looked up, so this matches nothing.
const NOTHING_CACHED: Cached = Cached {
    operands: [Edge::FALSE; 2],
    result: Edge::FALSE,
};

/// The slots of the unique table at first. Most modules have a handful of nodes.
const FIRST_SLOTS: usize = 16;

/// The cache has an entry for this many slots of the unique table.
const SLOTS_PER_CACHED: usize = 4;

/// The cache also has an entry for this many steps. Many steps may make few nodes, and a cache that
/// forgot them would have them done over and over.
const STEPS_PER_CACHED: usize = 4;
/// The most entries that the cache gets on account of [`STEPS_PER_CACHED`].
const MAX_CACHED_FOR_WORK: usize = 1 << 24;

/// The most bytes that a node takes, with its share of the tables, while those are doubled.
pub(super) const BYTES_PER_NODE: usize = 64;

/// The work between two looks at the budget. Diagrams that take less are finished even after a
/// stop, which costs no time to speak of and keeps the bounds useful.
const WORK_BETWEEN_POLLS: u64 = 1 << 10;

/// The nodes of any number of diagrams over one order of events. A node's *level* is the place of
/// its event in that order, and a *step* is the work on one pair of nodes.
pub(super) struct Store<'a> {
    /// The constant comes first, and every other node after the two that it leads to.
    nodes: Vec<Node>,
    /// The positions of the nodes, by open addressing. A free slot has 0.
    unique: Vec<u32>,
    /// A newer result takes the place of an older one.
    cache: Vec<Cached>,
    /// The pairs of nodes that have been combined so far.
    pub work: u64,
    /// Operations give up when the work gets here.
    work_limit: u64,
    /// The work at which the limit and the budget are next looked at.
    checkpoint: u64,
    budget: Option<&'a Budget>,
}

/// Mixes three words into 32 bits by multiplying with odd constants.
#[inline]
fn hash(a: u32, b: u32, c: u32) -> usize {
    let pair = (u64::from(a) << 32 | u64::from(b)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (pair ^ pair >> 29).wrapping_add(u64::from(c));
    (mixed.wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32) as usize
}

impl<'a> Store<'a> {
    /// A store that allows no work yet. With a `budget`, its operations give up at a stop.
    pub fn new(budget: Option<&'a Budget>) -> Self {
        Self {
            nodes: vec![CONSTANT],
            unique: vec![0; FIRST_SLOTS],
            cache: vec![NOTHING_CACHED; FIRST_SLOTS / SLOTS_PER_CACHED],
            work: 0,
            work_limit: 0,
            checkpoint: 0,
            budget,
        }
    }

    /// Lets the work go on up to `limit` in all.
    pub fn allow(&mut self, limit: u64) {
        // A step makes one node at most, so this keeps their positions within the 31 bits that an
        // edge has for them, with a bit to spare for the steps that are under way at the limit.
        let room = u64::from(u32::MAX >> 2).saturating_sub(self.nodes.len() as u64);
        self.work_limit = limit.min(self.work + room);
        self.checkpoint = self.work_limit.min(self.work + WORK_BETWEEN_POLLS);
    }

    /// Whether an operation may take another step.
    #[inline]
    pub fn may_go_on(&mut self) -> bool {
        self.work < self.checkpoint || self.passes_checkpoint()
    }

    /// Whether neither the budget nor the limit on work forbids a further step. It also sets the
    /// next checkpoint, and lets the cache grow with the work.
    #[cold]
    fn passes_checkpoint(&mut self) -> bool {
        if self.budget.is_some_and(|budget| budget.stopped().is_some()) {
            return false;
        }
        self.allow(self.work_limit);
        self.grow_cache(MAX_CACHED_FOR_WORK.min(self.work as usize / STEPS_PER_CACHED));
        self.work < self.work_limit
    }

    /// The result that was last remembered for two operands, if it is still there.
    #[inline]
    pub fn recall(&self, a: Edge, b: Edge) -> Option<Edge> {
        let cached = self.cache[hash(a.0, b.0, 0) & (self.cache.len() - 1)];
        (cached.operands == [a, b]).then_some(cached.result)
    }

    /// Caches the result of a step, counts that step, and returns `result`. The cache does not say
    /// which operation gave a result, so a store must be used for only one kind.
    #[inline]
    pub fn remember(&mut self, a: Edge, b: Edge, result: Edge) -> Edge {
        let place = hash(a.0, b.0, 0) & (self.cache.len() - 1);
        self.cache[place] = Cached {
            operands: [a, b],
            result,
        };
        self.work += 1;
        result
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn level(&self, edge: Edge) -> u32 {
        self.nodes[edge.node()].level
    }

    /// What is left of a diagram without and with the event of `level`, which is not below its own.
    #[inline]
    pub fn branches(&self, edge: Edge, level: u32) -> [Edge; 2] {
        let node = self.nodes[edge.node()];
        if node.level != level {
            return [edge, edge];
        }
        [node.without, node.with].map(|branch| branch.negated_if(edge.is_negated()))
    }

    /// The diagram that decides the event of `level`. No node is made if both ways lead to the
    /// same, or an equal one exists.
    #[inline]
    pub fn decide(&mut self, level: u32, without: Edge, with: Edge) -> Edge {
        if without == with {
            return with;
        }
        let is_negated = without.is_negated();
        let node = Node {
            level,
            without: without.negated_if(is_negated),
            with: with.negated_if(is_negated),
        };
        self.intern(node).negated_if(is_negated)
    }

    /// The edge to `node`, which is added unless it exists.
    #[inline]
    pub fn intern(&mut self, node: Node) -> Edge {
        let mask = self.unique.len() - 1;
        let mut slot = hash(node.without.0, node.with.0, node.level) & mask;
        while self.unique[slot] != 0 {
            let position = self.unique[slot] as usize;
            if self.nodes[position] == node {
                return Edge::to(position, false);
            }
            slot = (slot + 1) & mask;
        }
        let position = self.nodes.len();
        self.unique[slot] = position as u32;
        self.nodes.push(node);
        // Linear probing is quick only while the table is at most half full.
        if 2 * position > mask {
            self.grow();
        }
        Edge::to(position, false)
    }

    /// Doubles the unique table, and the cache with it.
    #[cold]
    fn grow(&mut self) {
        self.index_nodes(2 * self.unique.len());
        self.grow_cache(self.unique.len() / SLOTS_PER_CACHED);
    }

    fn grow_cache(&mut self, entries: usize) {
        while self.cache.len() < entries {
            // An entry's new place is its old one, or that plus the old length.
            self.cache.extend_from_within(..);
        }
    }

    /// Builds the unique table anew with this many `slots`, which must be a power of 2.
    fn index_nodes(&mut self, slots: usize) {
        self.unique.clear();
        self.unique.resize(slots, 0);
        for (position, node) in self.nodes.iter().enumerate().skip(1) {
            let mut slot = hash(node.without.0, node.with.0, node.level) & (slots - 1);
            while self.unique[slot] != 0 {
                slot = (slot + 1) & (slots - 1);
            }
            self.unique[slot] = position as u32;
        }
    }

    /// The AND of two diagrams, or `None` at a stop or the limit on work. Much of that work stays
    /// in the cache, and is not done again by a later call. This recurses once for each level.
    pub fn and(&mut self, first: Edge, second: Edge) -> Option<Edge> {
        let a = first.min(second);
        let b = first.max(second);
        if let Some(result) = trivial_and(a, b) {
            return Some(result);
        }
        if let Some(result) = self.recall(a, b) {
            return Some(result);
        }
        if !self.may_go_on() {
            return None;
        }
        let level = self.level(a).min(self.level(b));
        let [a_without, a_with] = self.branches(a, level);
        let [b_without, b_with] = self.branches(b, level);
        let without = self.and(a_without, b_without)?;
        let with = self.and(a_with, b_with)?;
        let result = self.decide(level, without, with);
        Some(self.remember(a, b, result))
    }

    /// Drops the nodes that `roots` do not lead to, and updates `roots` to the new positions. Any
    /// other edge that the caller holds is no longer valid.
    pub fn collect_garbage(&mut self, roots: &mut [Edge]) {
        // The first pass marks the nodes to keep with a 1, and the second gives them their
        // positions.
        let mut new_position = vec![0u32; self.nodes.len()];
        for root in &*roots {
            new_position[root.node()] = 1;
        }
        for (position, node) in self.nodes.iter().enumerate().rev() {
            if new_position[position] != 0 {
                new_position[node.without.node()] = 1;
                new_position[node.with.node()] = 1;
            }
        }
        new_position[0] = 0;
        let moved = |edge: Edge, new_position: &[u32]| {
            Edge::to(new_position[edge.node()] as usize, edge.is_negated())
        };
        let mut kept = 1;
        for position in 1..self.nodes.len() {
            if new_position[position] != 0 {
                let node = self.nodes[position];
                self.nodes[kept] = Node {
                    level: node.level,
                    without: moved(node.without, &new_position),
                    with: moved(node.with, &new_position),
                };
                new_position[position] = kept as u32;
                kept += 1;
            }
        }
        self.nodes.truncate(kept);
        for root in roots {
            *root = moved(*root, &new_position);
        }
        self.index_nodes(self.unique.len());
        self.cache.fill(NOTHING_CACHED);
    }
}

/// The AND of two edges, of which `a` is not the larger, if it takes no work.
#[inline]
pub(super) fn trivial_and(a: Edge, b: Edge) -> Option<Edge> {
    if a == Edge::FALSE || a == !b {
        Some(Edge::FALSE)
    } else if a == Edge::TRUE || a == b {
        Some(b)
    } else {
        None
    }
}

/// The stack that a level of recursion may take, with room for a build that is not optimised.
const STACK_BYTES_PER_LEVEL: usize = 1024;

/// Every thread has stack enough for this many levels.
const SHALLOW_LEVELS: usize = 1000;

/// Runs `work`, which recurses through up to `levels` levels, where the stack is deep enough. It
/// returns `None` if there is no room for such a stack.
pub(super) fn with_stack_for<T: Send>(levels: usize, work: impl FnOnce() -> T + Send) -> Option<T> {
    if levels <= SHALLOW_LEVELS {
        return Some(work());
    }
    thread::scope(|scope| {
        let builder = thread::Builder::new().stack_size(2 * levels * STACK_BYTES_PER_LEVEL);
        let result = builder.spawn_scoped(scope, work).ok()?.join();
        Some(result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}
