//! One greedy elimination of a graph's vertices, by the min-fill rule.
//!
//! Eliminating a vertex removes it and makes its neighbours a clique. The edges that this adds are
//! its *fill-in*. The vertex with the least goes first, and it and its neighbours are one bag.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::{iter, mem};

use nines_common::work::Budget;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use super::Decomposition;
use crate::marks::Marks;

/// Past this degree the remaining vertices become one bag: no order helps there.
const MAX_DEGREE: usize = 400;

/// After this much work, in neighbours visited, the remaining vertices become one bag.
const MAX_WORK: usize = 500_000_000;

/// The fill-in takes quadratic time to count. Past this degree, or after this much work, it is
/// taken to be all pairs of neighbours.
const MAX_DEGREE_FOR_FILL_IN: usize = 100;
const MAX_WORK_FOR_FILL_IN: usize = 100_000_000;

/// What it costs to eliminate a vertex. The degree breaks ties.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Cost {
    /// Twice the fill-in, since each missing edge is seen from both ends.
    fill_in: usize,
    degree: usize,
}

impl Cost {
    /// Raises the fill-in by a random share of up to `noise`.
    fn perturbed(self, noise: f32, random: &mut Xoshiro256PlusPlus) -> Self {
        let factor = 1.0 + noise * random.random::<f32>();
        Self {
            fill_in: (self.fill_in as f32 * factor) as usize,
            degree: self.degree,
        }
    }
}

/// A graph from which vertices are being eliminated.
pub struct Elimination {
    neighbours: Vec<Vec<u32>>,
    /// The neighbours of the vertex that was looked at last.
    marks: Marks,
    /// Past this degree the remaining vertices become one bag.
    max_degree: usize,
    /// The neighbours visited so far.
    work: usize,
}

impl Elimination {
    /// The elimination is given up once its width is sure to be above `useless_width`.
    pub fn new(neighbours: &[Vec<u32>], useless_width: usize) -> Self {
        Self {
            max_degree: useless_width.min(MAX_DEGREE),
            neighbours: neighbours.to_vec(),
            marks: Marks::new(neighbours.len()),
            work: 0,
        }
    }

    /// Eliminates as many vertices as the limits allow, and adds its work to `total_work`. Each
    /// fill-in is raised by a random share of up to `noise`.
    pub fn run(
        mut self,
        noise: f32,
        random: &mut Xoshiro256PlusPlus,
        total_work: &mut usize,
        budget: &Budget,
    ) -> Decomposition {
        let vertices = self.neighbours.len() as u32;
        // By vertex, its latest cost, or `None` once it is eliminated.
        let mut costs = Vec::new();
        let mut queue = Vec::new();
        for vertex in 0..vertices {
            let cost = match budget.stopped() {
                Some(_) => Cost::default(),
                None => self.cost(vertex).perturbed(noise, random),
            };
            costs.push(Some(cost));
            queue.push(Reverse((cost, vertex)));
        }
        let mut queue = BinaryHeap::from(queue);

        let mut bags = Vec::new();
        while let Some(Reverse((cost, vertex))) = queue.pop() {
            // A new cost is queued beside the old one, which is skipped here.
            if costs[vertex as usize] != Some(cost) {
                continue;
            }
            if self.neighbours[vertex as usize].len() > self.max_degree
                || self.work > MAX_WORK
                || budget.stopped().is_some()
            {
                break;
            }
            costs[vertex as usize] = None;
            let neighbours = self.eliminate(vertex);
            // The fill-in of vertices two steps away may have fallen too, but is not worth
            // updating.
            for &neighbour in &neighbours {
                let cost = self.cost(neighbour).perturbed(noise, random);
                costs[neighbour as usize] = Some(cost);
                queue.push(Reverse((cost, neighbour)));
            }
            bags.push(iter::once(vertex).chain(neighbours).collect());
        }
        let not_eliminated = (0..vertices).filter(|&vertex| costs[vertex as usize].is_some());
        bags.push(not_eliminated.collect());
        *total_work += self.work;
        Decomposition {
            bags,
            vertices: vertices as usize,
        }
    }

    /// What it would cost to eliminate `vertex`. Past the limits on degree and work, no two of its
    /// neighbours are taken to be joined already.
    fn cost(&mut self, vertex: u32) -> Cost {
        let degree = self.neighbours[vertex as usize].len();
        let mut fill_in = degree * degree.saturating_sub(1);
        if degree <= MAX_DEGREE_FOR_FILL_IN && self.work <= MAX_WORK_FOR_FILL_IN {
            self.mark_neighbours_of(vertex);
            for &neighbour in &self.neighbours[vertex as usize] {
                let beyond = &self.neighbours[neighbour as usize];
                let is_marked = |other: &&u32| self.marks.contains(**other as usize);
                fill_in -= beyond.iter().filter(is_marked).count();
                self.work += beyond.len();
            }
        }
        Cost { fill_in, degree }
    }

    /// Removes `vertex`, makes its neighbours a clique, and returns them.
    fn eliminate(&mut self, vertex: u32) -> Vec<u32> {
        let clique = mem::take(&mut self.neighbours[vertex as usize]);
        for &member in &clique {
            self.mark_neighbours_of(member);
            let neighbours = &mut self.neighbours[member as usize];
            neighbours.retain(|&other| other != vertex);
            for &other in &clique {
                if other != member && !self.marks.contains(other as usize) {
                    neighbours.push(other);
                }
            }
        }
        clique
    }

    /// Marks the neighbours of `vertex`, and no other vertices.
    fn mark_neighbours_of(&mut self, vertex: u32) {
        self.marks.clear();
        self.work += self.neighbours[vertex as usize].len();
        for &neighbour in &self.neighbours[vertex as usize] {
            self.marks.insert(neighbour as usize);
        }
    }
}
