//! Planning the reductions: which parts to merge before the sweep, and in which order.
//!
//! Each edge starts as a part. Parts with one boundary are merged, which is the parallel reduction.
//! Then a variable with few neighbours is eliminated: all its parts become one, together with those
//! that lie among the neighbours. With two neighbours that is the series reduction. With three it
//! replaces a star, and with more it folds up whole regions that hang on a few nodes.
//!
//! The textbook reductions make a link of the result, which takes a division, and works neither for
//! all placements of terminals nor for nodes that fail. Here the result is a table, so it always
//! works, with sums and products alone.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use nines_common::sort;

use super::cost::{Cost, Shape};
use super::pieces::Piece;

/// The merging of some parts into a new one. The parts of a piece are numbered: first its edges,
/// and then the results of its reductions.
#[derive(Clone)]
pub(super) struct Reduction {
    pub parts: Vec<usize>,
    pub boundary: Vec<usize>,
}

/// A piece while its reductions are planned. Only shapes are worked out here, and no tables.
pub(super) struct Reducer<'a> {
    piece: &'a Piece,
    /// The shape of every part so far, merged or not.
    pub shapes: Vec<Shape>,
    pub reductions: Vec<Reduction>,
    /// The estimated number of transitions of all reductions.
    pub transitions: f64,
    /// The parts that have not been merged, by their boundaries in ascending order.
    parts_by_boundary: BTreeMap<Vec<usize>, Vec<usize>>,
    /// For each variable, the unmerged parts on whose boundary it is.
    parts_by_variable: Vec<BTreeSet<usize>>,
    unmerged_count: usize,
}

impl<'a> Reducer<'a> {
    /// Starts with the parallel reductions.
    pub fn new(piece: &'a Piece) -> Self {
        let mut reducer = Self {
            piece,
            shapes: Vec::new(),
            reductions: Vec::new(),
            transitions: 0.0,
            parts_by_boundary: BTreeMap::new(),
            parts_by_variable: vec![BTreeSet::new(); piece.variables.len()],
            unmerged_count: 0,
        };
        for edge in &piece.edges {
            reducer.add(Shape::of_edge(edge));
        }
        let bundles = reducer.parts_by_boundary.values();
        let parallel: Vec<_> = bundles.filter(|parts| parts.len() > 1).cloned().collect();
        for parts in parallel {
            reducer.merge(parts);
        }
        reducer
    }

    /// Lists the parts that have not been merged. There is at least one.
    pub fn core(&self) -> Vec<usize> {
        self.parts_by_boundary.values().flatten().copied().collect()
    }

    /// Eliminates variables that have at most `limit` neighbours, those with the fewest first.
    pub fn eliminate_up_to(&mut self, limit: usize) {
        let entry = |reducer: &Self, variable| {
            let size = reducer.neighbourhood(variable, limit)?.len();
            Some(Reverse((size, variable)))
        };
        let variables = 0..self.piece.variables.len();
        let mut queue: BinaryHeap<_> = variables.filter_map(|it| entry(self, it)).collect();
        while let Some(Reverse((size, variable))) = queue.pop() {
            // A variable is queued again whenever its neighbours change.
            let neighbourhood = self.neighbourhood(variable, limit);
            let Some(neighbourhood) = neighbourhood.filter(|it| it.len() == size) else {
                continue;
            };
            if self.merge(self.parts_among(&neighbourhood)) {
                queue.extend(neighbourhood.iter().filter_map(|&it| entry(self, it)));
            }
        }
    }

    /// Lists a variable and its neighbours in ascending order, unless it has been eliminated or has
    /// more than `limit` neighbours.
    fn neighbourhood(&self, variable: usize, limit: usize) -> Option<Vec<usize>> {
        let mut found = Vec::new();
        for &part in &self.parts_by_variable[variable] {
            for &member in &self.shapes[part].boundary {
                if let Err(place) = found.binary_search(&member) {
                    found.insert(place, member);
                }
            }
            if found.len() > limit + 1 {
                return None;
            }
        }
        (!found.is_empty()).then_some(found)
    }

    /// Lists the unmerged parts whose boundaries lie among these few variables. Trying each subset
    /// is quick even next to a hub with thousands of parts.
    fn parts_among(&self, variables: &[usize]) -> Vec<usize> {
        let mut parts = Vec::new();
        let mut subset = Vec::new();
        for members in 1..1_usize << variables.len() {
            subset.clear();
            let positions = (0..variables.len()).filter(|position| members >> position & 1 == 1);
            subset.extend(positions.map(|position| variables[position]));
            parts.extend(self.parts_by_boundary.get(&subset).into_iter().flatten());
        }
        parts
    }

    /// Merges parts, and returns whether it did. It leaves the last merge of all to the sweep.
    fn merge(&mut self, mut parts: Vec<usize>) -> bool {
        if parts.len() == self.unmerged_count {
            return false;
        }
        // A table costs the least while there are few states, so the largest goes first.
        sort::by(&mut parts, |&first, &second| {
            let outcomes = |part: usize| self.shapes[part].outcomes;
            outcomes(second).total_cmp(&outcomes(first))
        });
        let mut boundary = Vec::new();
        for &part in &parts {
            let variables = &self.shapes[part].boundary;
            self.parts_by_boundary.remove(variables);
            for &variable in variables {
                self.parts_by_variable[variable].remove(&part);
            }
            boundary.extend(variables);
        }
        self.unmerged_count -= parts.len();
        boundary.sort_unstable();
        boundary.dedup();
        boundary.retain(|&variable: &usize| !self.parts_by_variable[variable].is_empty());

        let cost = Cost::of(&parts, &boundary, &self.shapes, &self.piece.variables);
        self.transitions += cost.transitions;
        self.add(Shape {
            boundary: boundary.clone(),
            outcomes: cost.outcomes,
        });
        self.reductions.push(Reduction { parts, boundary });
        true
    }

    /// Adds an unmerged part of this shape.
    fn add(&mut self, shape: Shape) {
        let part = self.shapes.len();
        for &variable in &shape.boundary {
            self.parts_by_variable[variable].insert(part);
        }
        let same_boundary = self.parts_by_boundary.entry(shape.boundary.clone());
        same_boundary.or_default().push(part);
        self.shapes.push(shape);
        self.unmerged_count += 1;
    }
}
