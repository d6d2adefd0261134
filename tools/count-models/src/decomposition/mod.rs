//! Tree decompositions of a formula's primal graph, and the branching order that they suggest
//! (Korhonen and Järvisalo, CP 2021).
//!
//! Once the variables of a bag are assigned, the subtrees around it are separate components. So a
//! search that branches from a central bag outwards never meets more than 2^width versions of a
//! subtree. The decomposition comes from eliminating vertices greedily, by least fill-in.

mod elimination;

use nines_common::cnf::Lit;
use nines_common::work::Budget;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use self::elimination::Elimination;

/// A longer clause enters the graph as a path, not as a clique. One true literal removes it, so it
/// hardly holds the graph together, and as a clique it would take quadratic space.
const MAX_CLIQUE: usize = 64;

/// No further try is begun after this much work in all, in neighbours visited.
const RETRY_WORK: usize = 20_000_000;

/// Tries after the first raise each fill-in by a random share up to this, to find other orders.
const RETRY_NOISE: f32 = 0.5;

/// Tries are compared as if each variable of a bag multiplied the work by 2 to this power. It is
/// below 1 because the clauses rule out some assignments.
const BITS_PER_VARIABLE: f64 = 0.75;

/// In that comparison no bag counts as larger than this, so that the sum stays a finite double.
const MAX_COMPARED_BAG: usize = 1000;

/// How hard to look for a narrow decomposition.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The most tries. It must be at least 1.
    pub tries: usize,
    /// At this width counting is quicker than another try. The further the best width is above it,
    /// the more tries are made.
    pub good_width: usize,
    /// Above this width the decomposition is of no use, so no further try is made.
    pub useless_width: usize,
}

impl Effort {
    pub const ONE_TRY: Self = Self {
        tries: 1,
        good_width: 0,
        useless_width: usize::MAX,
    };
}

/// The graph with a vertex for each variable, and an edge between those that share a clause.
pub struct PrimalGraph {
    /// By vertex, its neighbours. They may be listed more than once.
    neighbours: Vec<Vec<u32>>,
}

impl PrimalGraph {
    pub fn new(variables: usize) -> Self {
        Self {
            neighbours: vec![Vec::new(); variables],
        }
    }

    /// Joins a clause's variables into a clique, or only into a path if they are over
    /// [`MAX_CLIQUE`].
    pub fn add_clause(&mut self, clause: &[Lit]) {
        let reach = if clause.len() > MAX_CLIQUE {
            1
        } else {
            clause.len()
        };
        for (position, literal) in clause.iter().enumerate() {
            for later in clause[position + 1..].iter().take(reach) {
                self.neighbours[literal.variable()].push(later.variable() as u32);
                self.neighbours[later.variable()].push(literal.variable() as u32);
            }
        }
    }

    /// The cheapest decomposition of several tries. If the budget ends first, the vertices that are
    /// left become one bag.
    pub fn decompose(mut self, effort: Effort, budget: &Budget) -> Decomposition {
        for neighbours in &mut self.neighbours {
            if budget.stopped().is_some() {
                break;
            }
            neighbours.sort_unstable();
            neighbours.dedup();
        }
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut work = 0;
        let mut best = Elimination::new(&self.neighbours, effort.useless_width).run(
            0.0,
            &mut random,
            &mut work,
            budget,
        );
        let mut least_cost = best.cost();
        for attempt in 1..effort.tries {
            let width = best.width();
            // Each unit of width multiplies the time of a count, so the tries grow quickly with it.
            let is_worth_a_try = attempt <= width.saturating_sub(effort.good_width).pow(2)
                && width <= effort.useless_width;
            if !is_worth_a_try || work > RETRY_WORK || budget.stopped().is_some() {
                break;
            }
            let elimination = Elimination::new(&self.neighbours, effort.useless_width);
            let other = elimination.run(RETRY_NOISE, &mut random, &mut work, budget);
            let cost = other.cost();
            if cost < least_cost {
                best = other;
                least_cost = cost;
            }
        }
        best
    }
}

/// A tree decomposition, given by an order of elimination.
pub struct Decomposition {
    /// One bag for each vertex that was eliminated, in that order: the vertex, and then its
    /// neighbours at the time. A last bag, often empty, holds the vertices that were not
    /// eliminated.
    bags: Vec<Vec<u32>>,
    vertices: usize,
}

impl Decomposition {
    /// The size of the largest bag, less 1.
    pub fn width(&self) -> usize {
        let largest = self.bags.iter().map(Vec::len).max();
        largest.unwrap_or(0).saturating_sub(1)
    }

    /// An estimate of the work of counting along this decomposition.
    fn cost(&self) -> f64 {
        let cost_of =
            |bag: &Vec<u32>| (bag.len().min(MAX_COMPARED_BAG) as f64 * BITS_PER_VARIABLE).exp2();
        self.bags.iter().map(cost_of).sum()
    }

    /// One bag for each vertex, in the order of elimination and with that vertex first. Returns
    /// `None` if the elimination was given up before its end.
    pub fn into_elimination_bags(mut self) -> Option<Vec<Vec<u32>>> {
        let not_eliminated = self.bags.pop()?;
        not_eliminated.is_empty().then_some(self.bags)
    }

    /// By vertex, how far its nearest bag is from the centre of its tree.
    pub fn depths(&self) -> Vec<u32> {
        let forest = Forest::new(self);
        let mut depths = vec![u32::MAX; self.vertices];
        let mut is_visited = vec![false; self.bags.len()];
        let roots = (0..self.bags.len()).filter(|&bag| forest.parents[bag].is_none());
        for root in roots {
            let mut pending = vec![(forest.centre_below(root), 0)];
            while let Some((bag, distance)) = pending.pop() {
                is_visited[bag] = true;
                let mut has_new_vertex = false;
                for &vertex in &self.bags[bag] {
                    let depth = &mut depths[vertex as usize];
                    has_new_vertex |= *depth == u32::MAX;
                    *depth = distance.min(*depth);
                }
                // A bag that has nothing to branch on adds no depth.
                let next_distance = distance + u32::from(has_new_vertex);
                for &next in forest.children[bag].iter().chain(&forest.parents[bag]) {
                    if !is_visited[next] {
                        pending.push((next, next_distance));
                    }
                }
            }
        }
        depths
    }
}

/// The edges between the bags. There is one tree for each connected part of the graph.
struct Forest {
    parents: Vec<Option<usize>>,
    children: Vec<Vec<usize>>,
    /// By bag, the number of vertices that are eliminated in its subtree.
    sizes: Vec<usize>,
}

impl Forest {
    fn new(decomposition: &Decomposition) -> Self {
        let bags = &decomposition.bags;
        let last = bags.len() - 1;
        let mut own_bag = vec![last; decomposition.vertices];
        for (index, bag) in bags[..last].iter().enumerate() {
            own_bag[bag[0] as usize] = index;
        }
        let mut forest = Self {
            parents: Vec::new(),
            children: vec![Vec::new(); bags.len()],
            sizes: vec![1; bags.len()],
        };
        forest.sizes[last] = bags[last].len();
        for (index, bag) in bags.iter().enumerate() {
            // A bag hangs on that of its first neighbour to be eliminated. That one comes later in
            // the list, so every size is complete before it is passed on.
            let own_bags = bag.iter().map(|&vertex| own_bag[vertex as usize]);
            let parent = own_bags.filter(|&other| other > index).min();
            forest.parents.push(parent);
            if let Some(parent) = parent {
                forest.children[parent].push(index);
                forest.sizes[parent] += forest.sizes[index];
            }
        }
        forest
    }

    /// The bag whose removal leaves no piece with more than half of the vertices of `root`'s tree.
    fn centre_below(&self, root: usize) -> usize {
        let is_heavy = |child: &&usize| 2 * self.sizes[**child] > self.sizes[root];
        let mut centre = root;
        while let Some(&heavy) = self.children[centre].iter().find(is_heavy) {
            centre = heavy;
        }
        centre
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_has_width_one_and_is_split_in_its_middle() {
        let mut graph = PrimalGraph::new(9);
        for variable in 0..8 {
            graph.add_clause(&[Lit::new(variable, true), Lit::new(variable + 1, true)]);
        }
        let decomposition = graph.decompose(Effort::ONE_TRY, &Budget::unwatched(1));
        assert_eq!(decomposition.width(), 1);
        let depths = decomposition.depths();
        assert_eq!(depths[4], 0);
        assert!(depths[0] >= 3 && depths[8] >= 3, "{depths:?}");
    }
}
