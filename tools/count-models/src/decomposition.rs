//! A branching order from a tree decomposition of the primal graph (Korhonen and Järvisalo, CP 2021).
//!
//! Once the variables of a bag are assigned, the subtrees around it are separate components. So the
//! search branches from a central bag outwards, and never meets more than 2^width versions of a
//! subtree. The decomposition comes from greedy elimination by least fill-in.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use nines_common::work::Budget;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// Past this degree the remaining vertices become one bag: no order helps there.
const MAX_DEGREE: usize = 400;

/// In neighbours visited. After the first the degree stands in for the fill-in; after the second the
/// remaining vertices become one bag.
const FILL_WORK: usize = 100_000_000;
const MAX_WORK: usize = 500_000_000;

/// Further tries end after this much work in all; they raise each cost by a random share up to `NOISE`.
const RETRY_WORK: usize = 20_000_000;
const NOISE: f32 = 0.5;

pub struct Decomposition {
    pub width: usize,
    /// By variable: lower is branched on earlier.
    pub depth: Vec<u32>,
}

#[derive(Clone)]
pub struct Graph {
    neighbours: Vec<Vec<u32>>,
    marks: Vec<u64>,
    mark: u64,
    work: usize,
}

impl Graph {
    pub fn new(vertices: usize) -> Self {
        Self {
            neighbours: vec![Vec::new(); vertices],
            marks: vec![0; vertices],
            mark: 0,
            work: 0,
        }
    }

    /// A very long clause is tied as a path: one true literal removes it, so it hardly holds the graph
    /// together, and as a clique it would take quadratic space.
    pub fn tie(&mut self, vertices: &[u32]) {
        let reach = if vertices.len() > 64 {
            1
        } else {
            vertices.len()
        };
        for (position, &a) in vertices.iter().enumerate() {
            for &b in vertices[position + 1..].iter().take(reach) {
                self.neighbours[a as usize].push(b);
                self.neighbours[b as usize].push(a);
            }
        }
    }

    pub fn decompose(self, tries: usize, narrow: usize, budget: &Budget) -> Decomposition {
        let vertices = self.neighbours.len();
        let bags = self.bags(tries, narrow, usize::MAX, budget);
        Decomposition {
            width: width_of(&bags),
            depth: depths(&bags, vertices),
        }
    }

    /// The best of up to `tries`, by the number of assignments of all bags. Graphs of about the width `narrow`, on which
    /// counting is quicker than another try, get fewer; so do large ones, and those wider than `hopeless`. When the budget
    /// ends, the remaining vertices become one bag.
    pub fn bags(
        mut self,
        tries: usize,
        narrow: usize,
        hopeless: usize,
        budget: &Budget,
    ) -> Vec<Vec<u32>> {
        for neighbours in self
            .neighbours
            .iter_mut()
            .take_while(|_| budget.stopped().is_none())
        {
            neighbours.sort_unstable();
            neighbours.dedup();
        }
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let (mut best, mut least, mut width, mut work) = (Vec::new(), f64::INFINITY, 0usize, 0);
        for attempt in 0..tries {
            if attempt > width.saturating_sub(narrow).pow(2)
                || width > hopeless
                || work > RETRY_WORK
                || attempt > 0 && budget.stopped().is_some()
            {
                break;
            }
            let mut graph = self.clone();
            let bags =
                graph.eliminate_all(&mut random, if attempt == 0 { 0.0 } else { NOISE }, budget);
            work += graph.work;
            let size: f64 = bags
                .iter()
                .map(|bag| (bag.len().min(1000) as f64 * 0.75).exp2())
                .sum();
            if size < least {
                width = width_of(&bags);
                (best, least) = (bags, size);
            }
        }
        best
    }

    /// One bag for each eliminated vertex, which leads it, and a last one for the rest.
    fn eliminate_all(
        &mut self,
        random: &mut Xoshiro256PlusPlus,
        noise: f32,
        budget: &Budget,
    ) -> Vec<Vec<u32>> {
        let vertices = self.neighbours.len() as u32;
        let mut blurred = |(fill, degree): (usize, usize)| {
            Some((
                (fill as f32 * (1.0 + noise * random.random::<f32>())) as usize,
                degree,
            ))
        };
        let first_cost = |vertex| {
            blurred(if budget.stopped().is_some() {
                (0, 0)
            } else {
                self.cost(vertex)
            })
        };
        let mut costs: Vec<_> = (0..vertices).map(first_cost).collect();
        let mut queue: BinaryHeap<_> = costs.iter().copied().zip(0..).map(Reverse).collect();
        let mut bags = Vec::new();
        while let Some(Reverse((cost, vertex))) = queue.pop() {
            if cost != costs[vertex as usize] {
                continue;
            }
            if self.neighbours[vertex as usize].len() > MAX_DEGREE
                || self.work > MAX_WORK
                || budget.stopped().is_some()
            {
                break;
            }
            costs[vertex as usize] = None;
            let around = self.eliminate(vertex);
            for &neighbour in &around {
                costs[neighbour as usize] = blurred(self.cost(neighbour));
                queue.push(Reverse((costs[neighbour as usize], neighbour)));
            }
            bags.push([vertex].into_iter().chain(around).collect());
        }
        bags.push(
            (0..vertices)
                .filter(|&vertex| costs[vertex as usize].is_some())
                .collect(),
        );
        bags
    }

    /// The edges that eliminating `vertex` would add, then its degree.
    fn cost(&mut self, vertex: u32) -> (usize, usize) {
        let degree = self.neighbours[vertex as usize].len();
        let pairs = degree * degree.saturating_sub(1);
        if degree > 100 || self.work > FILL_WORK {
            return (pairs, degree);
        }
        self.mark_neighbours(vertex);
        let mut joined = 0;
        for &neighbour in &self.neighbours[vertex as usize] {
            let beyond = &self.neighbours[neighbour as usize];
            joined += beyond
                .iter()
                .filter(|&&other| self.marks[other as usize] == self.mark)
                .count();
            self.work += beyond.len();
        }
        (pairs - joined, degree)
    }

    /// Removes `vertex`, makes its neighbours a clique, and returns them.
    fn eliminate(&mut self, vertex: u32) -> Vec<u32> {
        let around = std::mem::take(&mut self.neighbours[vertex as usize]);
        for &neighbour in &around {
            self.mark_neighbours(neighbour);
            let list = &mut self.neighbours[neighbour as usize];
            list.retain(|&other| other != vertex);
            list.extend(
                around.iter().filter(|&&other| {
                    other != neighbour && self.marks[other as usize] != self.mark
                }),
            );
        }
        around
    }

    fn mark_neighbours(&mut self, vertex: u32) {
        self.mark += 1;
        self.work += self.neighbours[vertex as usize].len();
        for &neighbour in &self.neighbours[vertex as usize] {
            self.marks[neighbour as usize] = self.mark;
        }
    }
}

fn width_of(bags: &[Vec<u32>]) -> usize {
    bags.iter()
        .map(|bag| bag.len().saturating_sub(1))
        .max()
        .unwrap_or(0)
}

/// By vertex: how far its nearest bag is from the centre of its tree.
fn depths(bags: &[Vec<u32>], vertices: usize) -> Vec<u32> {
    let last = bags.len() - 1;
    let mut bag_of = vec![last; vertices];
    for (index, bag) in bags[..last].iter().enumerate() {
        bag_of[bag[0] as usize] = index;
    }
    // A bag hangs on that of its first neighbour to be eliminated, which comes later in the list.
    let parent = |index: usize| {
        bags[index]
            .iter()
            .map(|&vertex| bag_of[vertex as usize])
            .filter(|&bag| bag > index)
            .min()
    };
    let mut children = vec![Vec::new(); bags.len()];
    let mut weight = vec![1; bags.len()];
    weight[last] = bags[last].len();
    let mut roots = Vec::new();
    for index in 0..bags.len() {
        match parent(index) {
            Some(parent) => {
                children[parent].push(index);
                weight[parent] += weight[index];
            }
            None => roots.push(index),
        }
    }
    let mut depth = vec![u32::MAX; vertices];
    let mut visited = vec![false; bags.len()];
    for root in roots {
        let mut centre = root;
        while let Some(&heavy) = children[centre]
            .iter()
            .find(|&&child| 2 * weight[child] > weight[root])
        {
            centre = heavy;
        }
        let mut pending = vec![(centre, 0)];
        while let Some((bag, distance)) = pending.pop() {
            visited[bag] = true;
            let mut brings_news = false;
            for &vertex in &bags[bag] {
                brings_news |= depth[vertex as usize] == u32::MAX;
                depth[vertex as usize] = depth[vertex as usize].min(distance);
            }
            let next = children[bag]
                .iter()
                .copied()
                .chain(parent(bag))
                .filter(|&next| !visited[next]);
            pending.extend(next.map(|next| (next, distance + u32::from(brings_news))));
        }
    }
    depth
}
