//! An order of elimination by nested dissection (George, 1973).
//!
//! A *separator* is a set of nodes whose removal splits a piece of the graph. If it is eliminated
//! after both sides, no new edge ever joins those, so each side can be dissected in the same way.
//! Separators are levels of a breadth-first search from a far end of the piece. The directions of
//! edges are ignored.

use std::ops::Range;

/// A piece of up to this many nodes is not split, since that would save less than it costs.
const LEAF_NODES: usize = 12;

/// A node is a *hub* if it has more neighbours than this many times the square root of the number
/// of nodes. Through a hub every node is near every other, so hubs are set aside before searching.
const HUB_FACTOR: f64 = 8.0;

/// The separators alone account for about one part in this many of all operations, or for less.
const OPERATIONS_PER_SEPARATOR_OPERATION: f64 = 8.0;

/// Splitting is given up after this many searches for each node. Even splits need two for each
/// halving, so only very uneven ones take more.
const MAX_SEARCHES_PER_NODE: usize = 128;

/// Calls its argument with the source and the target of each edge of a graph.
pub type EdgeList<'a> = dyn Fn(&mut dyn FnMut(u32, u32)) + 'a;

/// Nodes that are eliminated together, in one dense matrix. All are given by their positions in
/// the order.
pub struct Front {
    /// The nodes that are eliminated here: a separator, or a piece that is not split.
    pub pivots: Range<usize>,
    /// The later nodes that the pivots are joined with by then, in rising order.
    pub boundary: Vec<u32>,
    /// The number of earlier fronts whose boundaries are handed on to this one.
    pub children: usize,
}

impl Front {
    /// The number of its pivots and boundary nodes together.
    pub fn size(&self) -> usize {
        self.pivots.len() + self.boundary.len()
    }
}

/// An order of elimination, with all that can be told of its cost without any numbers.
pub struct Dissection {
    /// By position, its node.
    pub order: Vec<u32>,
    /// By node, its position.
    pub positions: Vec<u32>,
    /// The fronts in the order of their pivots, in which each comes after its children.
    pub fronts: Vec<Front>,
    /// The multiplications that elimination takes.
    pub operations: f64,
    /// The pairs of a pivot and a later node of its front. Each takes two entries of the factors.
    pub pairs: f64,
}

impl Dissection {
    /// Dissects a graph. Returns `None` as soon as it is plain that elimination would take more
    /// than `max_operations`; one that is returned may take more all the same. `must_stop` is asked
    /// before each split.
    pub fn new(
        nodes: usize,
        edges: &EdgeList,
        max_operations: f64,
        must_stop: &dyn Fn() -> bool,
    ) -> Option<Self> {
        let neighbours = Neighbours::new(nodes, edges);
        let mut splitter = Splitter::new(&neighbours);
        while let Some(piece) = splitter.waiting.pop() {
            splitter.split_components(&piece);
            let is_too_costly = splitter.operations * OPERATIONS_PER_SEPARATOR_OPERATION
                > max_operations
                || splitter.visits > MAX_SEARCHES_PER_NODE * nodes;
            if is_too_costly || must_stop() {
                return None;
            }
        }
        let Splitter {
            order, separators, ..
        } = splitter;
        Some(Self::of_separators(order, &separators, &neighbours))
    }

    /// Finds the boundary of each separator, from its own edges and the boundaries of its children.
    fn of_separators(order: Vec<u32>, separators: &[Separator], neighbours: &Neighbours) -> Self {
        let mut positions = vec![0; order.len()];
        for (position, &node) in order.iter().enumerate() {
            positions[node as usize] = position as u32;
        }
        let mut by_position: Vec<_> = separators.iter().collect();
        by_position.sort_unstable_by_key(|separator| separator.positions.start);

        let mut fronts: Vec<Front> = Vec::with_capacity(separators.len());
        // The fronts whose parent has not come yet. The children of the next front are the last.
        let mut orphans: Vec<usize> = Vec::new();
        let mut operations = 0.0;
        let mut pairs = 0.0;
        for separator in by_position {
            let pivots = separator.positions.clone();
            let mut boundary = Vec::new();
            for &node in &order[pivots.clone()] {
                let others = neighbours.of(node).iter();
                boundary.extend(others.map(|&other| positions[other as usize]));
            }
            for child in orphans.drain(orphans.len() - separator.children..) {
                boundary.extend(&fronts[child].boundary);
            }
            boundary.retain(|&position| position as usize >= pivots.end);
            boundary.sort_unstable();
            boundary.dedup();
            for later_nodes in boundary.len()..boundary.len() + pivots.len() {
                pairs += later_nodes as f64;
                operations += (later_nodes as f64).powi(2);
            }
            orphans.push(fronts.len());
            fronts.push(Front {
                pivots,
                boundary,
                children: separator.children,
            });
        }
        Self {
            order,
            positions,
            fronts,
            operations,
            pairs,
        }
    }

    /// The most numbers that elimination holds at once: the factors, and beside them the largest
    /// front with the boundaries that wait for their parents, which seldom take twice as much.
    pub fn peak_entries(&self) -> f64 {
        let largest = self.fronts.iter().map(Front::size).max().unwrap_or(0);
        2.0 * self.pairs + 3.0 * (largest as f64).powi(2)
    }
}

/// A graph without directions. Two nodes with edges both ways are listed twice.
struct Neighbours {
    /// Where the neighbours of each node start, and then where the last end.
    starts: Vec<usize>,
    neighbours: Vec<u32>,
}

impl Neighbours {
    fn new(nodes: usize, edges: &EdgeList) -> Self {
        // A counting sort: find where each node's entries end, and fill them in from there.
        let mut starts = vec![0; nodes + 1];
        edges(&mut |source, target| {
            starts[source as usize] += 1;
            starts[target as usize] += 1;
        });
        for node in 1..=nodes {
            starts[node] += starts[node - 1];
        }
        let mut neighbours = vec![0; starts[nodes]];
        edges(&mut |source, target| {
            for (node, other) in [(source, target), (target, source)] {
                starts[node as usize] -= 1;
                neighbours[starts[node as usize]] = other;
            }
        });
        Self { starts, neighbours }
    }

    fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    fn of(&self, node: u32) -> &[u32] {
        &self.neighbours[self.starts[node as usize]..self.starts[node as usize + 1]]
    }
}

/// The pivots of one front.
struct Separator {
    positions: Range<usize>,
    /// The number of components that it has left of its piece.
    children: usize,
}

/// Nodes that have their stretch of the order, but not yet their places in it.
struct Piece {
    positions: Range<usize>,
    /// The number of the separator that has cut it off, if any has.
    parent: Option<usize>,
}

/// The nodes of one component, by their distance from one of them.
struct Levels {
    nodes: Vec<u32>,
    /// Where each level starts among those, and then where the last ends.
    starts: Vec<usize>,
}

impl Levels {
    /// The level that cuts off the most nodes for its size, unless none lies between two others.
    fn best_to_cut(&self) -> Option<Range<usize>> {
        let count = self.starts.len() - 1;
        let inner = (1..count.saturating_sub(1)).map(|level| self.range(level));
        let cost = |level: &Range<usize>| {
            let smaller_side = level.start.min(self.nodes.len() - level.end);
            level.len() as f64 / smaller_side as f64
        };
        inner.min_by(|left, right| cost(left).total_cmp(&cost(right)))
    }

    fn range(&self, level: usize) -> Range<usize> {
        self.starts[level]..self.starts[level + 1]
    }
}

/// A dissection that is under way.
struct Splitter<'a> {
    neighbours: &'a Neighbours,
    /// By position, its node. Within a piece that waits, they are in no order.
    order: Vec<u32>,
    /// By node, the number of the last search that has reached it, or [`Self::PLACED`].
    reached_by: Vec<u32>,
    searches: u32,
    waiting: Vec<Piece>,
    separators: Vec<Separator>,
    /// The multiplications within the separators so far, without those for their boundaries.
    operations: f64,
    /// The nodes that all searches together have reached.
    visits: usize,
}

impl<'a> Splitter<'a> {
    /// Marks a node of a separator. It is above the number of any search, so none passes the node.
    const PLACED: u32 = u32::MAX;

    /// Puts the hubs last, and lets all other nodes wait as one piece.
    fn new(neighbours: &'a Neighbours) -> Self {
        let nodes = neighbours.nodes();
        let hub_degree = HUB_FACTOR * (nodes as f64).sqrt();
        let is_hub = |&node: &u32| neighbours.of(node).len() as f64 > hub_degree;
        let (hubs, mut order): (Vec<_>, Vec<_>) = (0..nodes as u32).partition(is_hub);
        let others = 0..order.len();
        order.extend(&hubs);
        let mut splitter = Self {
            neighbours,
            order,
            reached_by: vec![0; nodes],
            searches: 0,
            waiting: Vec::new(),
            separators: Vec::new(),
            operations: 0.0,
            visits: 0,
        };
        let parent = (!hubs.is_empty()).then(|| splitter.add_separator(others.end..nodes));
        splitter.waiting.push(Piece {
            positions: others,
            parent,
        });
        splitter
    }

    /// Gives each component of a piece its own stretch of the order, and splits it.
    fn split_components(&mut self, piece: &Piece) {
        let searches_before = self.searches;
        let mut start = piece.positions.start;
        let members = self.order[piece.positions.clone()].to_vec();
        for node in members {
            if self.reached_by[node as usize] > searches_before {
                continue;
            }
            let component = self.search_from(node);
            let positions = start..start + component.nodes.len();
            start = positions.end;
            self.split(component, positions);
            if let Some(parent) = piece.parent {
                self.separators[parent].children += 1;
            }
        }
    }

    /// Puts a separator of a component at the end of its `positions`, and lets the rest wait. A
    /// component that is small, or that no level splits, is its own separator.
    fn split(&mut self, mut component: Levels, positions: Range<usize>) {
        let mut cut = 0..component.nodes.len();
        if component.nodes.len() > LEAF_NODES {
            // Seen from a far end, the levels are many and thin.
            component = self.search_from(component.nodes[component.nodes.len() - 1]);
            cut = component.best_to_cut().unwrap_or(cut);
        }
        let rest = positions.start..positions.end - cut.len();
        component.nodes[cut.start..].rotate_left(cut.len());
        self.order[positions.clone()].copy_from_slice(&component.nodes);
        let separator = self.add_separator(rest.end..positions.end);
        if !rest.is_empty() {
            self.waiting.push(Piece {
                positions: rest,
                parent: Some(separator),
            });
        }
    }

    /// Makes a separator of the nodes at these positions, and returns its number.
    fn add_separator(&mut self, positions: Range<usize>) -> usize {
        for &node in &self.order[positions.clone()] {
            self.reached_by[node as usize] = Self::PLACED;
        }
        // Eliminating n nodes that are all joined takes n³/3 multiplications.
        self.operations += (positions.len() as f64).powi(3) / 3.0;
        self.separators.push(Separator {
            positions,
            children: 0,
        });
        self.separators.len() - 1
    }

    /// Searches breadth first, through all nodes that are in no separator.
    fn search_from(&mut self, root: u32) -> Levels {
        self.searches += 1;
        self.reached_by[root as usize] = self.searches;
        let mut levels = Levels {
            nodes: vec![root],
            starts: vec![0],
        };
        let mut done = 0;
        while done < levels.nodes.len() {
            let level = done..levels.nodes.len();
            done = level.end;
            levels.starts.push(level.end);
            for position in level {
                for &other in self.neighbours.of(levels.nodes[position]) {
                    if self.reached_by[other as usize] < self.searches {
                        self.reached_by[other as usize] = self.searches;
                        levels.nodes.push(other);
                    }
                }
            }
        }
        self.visits += levels.nodes.len();
        levels
    }
}
