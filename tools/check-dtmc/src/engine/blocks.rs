//! Gauss–Seidel sweeps on all threads.
//!
//! The nodes are cut into blocks by the size of the component alone. A node reads the new values of earlier nodes
//! of its own block, and old values otherwise, so a sweep comes out the same on any number of threads.

use std::ops::Range;

use nines_common::number::Scalar;
use nines_common::work::{Budget, parallel};

use super::Effort;
use super::local::Local;

const MOST_BLOCKS: usize = 8;

/// What a node sees during a sweep.
pub struct View<'a, T> {
    start: usize,
    new: &'a [T],
    old: &'a [T],
}

impl<T> View<'_, T> {
    #[inline]
    pub fn get(&self, node: u32) -> &T {
        let old = &self.old[node as usize];
        self.new
            .get((node as usize).wrapping_sub(self.start))
            .unwrap_or(old)
    }
}

pub struct Blocks<T> {
    ranges: Vec<Range<usize>>,
    pub values: Vec<T>,
    /// Those before the last sweep.
    pub previous: Vec<T>,
}

impl<T: Clone + Send + Sync> Blocks<T> {
    /// In one block.
    pub fn new(nodes: usize, start: T) -> Self {
        Self {
            ranges: std::iter::once(0..nodes).collect(),
            values: vec![start.clone(); nodes],
            previous: vec![start; nodes],
        }
    }

    pub fn cut<S: Scalar>(&mut self, local: &Local<S>, effort: &Effort) {
        let count = 1
            << (local.edges.len() / effort.tuning.block)
                .clamp(1, MOST_BLOCKS)
                .ilog2();
        let (mut ranges, mut edges) = (Vec::<Range<usize>>::new(), 0);
        for node in 0..local.nodes() {
            edges += local.leaving(node).count();
            if node + 1 == local.nodes() || (edges * count > (ranges.len() + 1) * local.edges.len())
            {
                ranges.push(ranges.last().map_or(0, |last| last.end)..node + 1);
            }
        }
        self.ranges = ranges;
    }

    pub fn sweep(&mut self, effort: &Effort, update: impl Fn(usize, &View<T>) -> T + Sync) {
        std::mem::swap(&mut self.values, &mut self.previous);
        let old = &self.previous;
        fill_blocks(
            effort.budget,
            &mut self.values,
            &self.ranges,
            &|start, new| {
                for offset in 0..new.len() {
                    new[offset] = update(
                        start + offset,
                        &View {
                            start,
                            new: &new[..offset],
                            old,
                        },
                    );
                }
            },
        );
    }
}

/// An order for a chain in which values travel far in one sweep: each node follows its likeliest successor. Apart from
/// that they keep their own order, forwards or backwards, whichever way more weight points.
pub fn likeliest_first<S: Scalar>(local: &Local<S>) -> Vec<u32> {
    let ahead = |node: usize| {
        local.leaving(node).map(move |(to, weight)| {
            if *to as usize > node {
                weight.to_double()
            } else {
                -weight.to_double()
            }
        })
    };
    let mut starts: Vec<_> = (0..local.nodes() as u32).collect();
    if (0..local.nodes()).flat_map(ahead).sum::<f64>() > 0.0 {
        starts.reverse();
    }
    let likeliest = |node: u32| {
        local
            .leaving(node as usize)
            .max_by(|a, b| a.1.to_double().total_cmp(&b.1.to_double()))
            .map(|&(to, _)| to)
    };
    let (mut order, mut is_placed) = (Vec::with_capacity(starts.len()), vec![false; starts.len()]);
    for start in starts {
        let (first, mut next) = (order.len(), Some(start));
        while let Some(node) =
            next.filter(|&node| !std::mem::replace(&mut is_placed[node as usize], true))
        {
            order.push(node);
            next = likeliest(node);
        }
        order[first..].reverse();
    }
    order
}

/// An order in which each node follows all its successors, except where an edge closes a cycle.
pub fn successors_first<S: Scalar>(local: &Local<S>) -> Vec<u32> {
    let (mut order, mut is_seen) = (
        Vec::with_capacity(local.nodes()),
        vec![false; local.nodes()],
    );
    let mut path = Vec::new();
    for root in 0..local.nodes() as u32 {
        let mut entering = Some(root).filter(|&root| !is_seen[root as usize]);
        while entering.is_some() || !path.is_empty() {
            if let Some(node) = entering {
                is_seen[node as usize] = true;
                path.push((node, local.leaving(node as usize)));
            }
            let (node, edges) = path.last_mut().expect("the path is not empty");
            entering = edges.map(|&(to, _)| to).find(|&to| !is_seen[to as usize]);
            if entering.is_none() {
                order.push(*node);
                path.pop();
            }
        }
    }
    order
}

/// Fills one block of values, given the position at which it starts.
type BlockFiller<'a, T> = dyn Fn(usize, &mut [T]) + Sync + 'a;

/// Fills each of the `ranges` of `values`, on all threads. A dynamic call for each block costs
/// nothing that shows, and lets all callers share one copy of the code that starts threads.
pub(super) fn fill_blocks<T: Send>(
    budget: &Budget,
    values: &mut [T],
    ranges: &[Range<usize>],
    fill: &BlockFiller<T>,
) {
    parallel::fill(budget, values, ranges, fill);
}
