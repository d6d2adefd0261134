//! Gauss–Seidel passes on all threads.
//!
//! The nodes are cut into blocks by the size of the subsystem alone. A node reads the new values of
//! earlier nodes of its own block, and old values otherwise, so a pass comes out the same on any
//! number of threads.

use std::ops::Range;

use nines_common::number::Scalar;
use nines_common::work::parallel;

use super::Attempt;
use super::subsystem::Subsystem;

/// Each further block makes more nodes read old values, which slows convergence.
const MAX_BLOCKS: usize = 8;

/// The values that a node sees during a pass.
pub struct View<'a, T> {
    block_start: usize,
    /// The values that this pass has given to the block so far.
    new: &'a [T],
    old: &'a [T],
}

impl<T> View<'_, T> {
    /// The newest value of a node that this block may see.
    #[inline]
    pub fn get(&self, node: u32) -> &T {
        let old = &self.old[node as usize];
        // For a node before the block the offset wraps, so one comparison serves both ends.
        let offset = (node as usize).wrapping_sub(self.block_start);
        self.new.get(offset).unwrap_or(old)
    }
}

/// A value for each node, cut into blocks that can be updated side by side.
pub struct Blocks<T> {
    ranges: Vec<Range<usize>>,
    pub values: Vec<T>,
    /// The values before the last pass.
    pub previous: Vec<T>,
}

impl<T: Clone + Send + Sync> Blocks<T> {
    /// Gives every node the same value, and puts them all in one block.
    pub fn new(nodes: usize, start: T) -> Self {
        Self {
            ranges: std::iter::once(0..nodes).collect(),
            values: vec![start.clone(); nodes],
            previous: vec![start; nodes],
        }
    }

    /// Cuts the nodes into blocks with about equally many edges.
    pub fn cut<S: Scalar>(&mut self, system: &Subsystem<S>, attempt: &Attempt) {
        let all_edges = system.edge_count();
        let worthwhile = (all_edges / attempt.tuning.block_edges).clamp(1, MAX_BLOCKS);
        // A power of two shares out evenly among the usual numbers of threads.
        let block_count = 1 << worthwhile.ilog2();
        self.ranges.clear();
        let mut block_start = 0;
        let mut edges_so_far = 0;
        for node in 0..system.nodes() {
            edges_so_far += system.leaving(node).len();
            let is_full = edges_so_far * block_count > (self.ranges.len() + 1) * all_edges;
            if is_full || node + 1 == system.nodes() {
                self.ranges.push(block_start..node + 1);
                block_start = node + 1;
            }
        }
    }

    /// Gives each node the value that `update` computes from what that node sees.
    pub fn pass(&mut self, attempt: &Attempt, update: impl Fn(usize, &View<T>) -> T + Sync) {
        std::mem::swap(&mut self.values, &mut self.previous);
        let old = &self.previous;
        let fill = |block_start: usize, block: &mut [T]| {
            for offset in 0..block.len() {
                let view = View {
                    block_start,
                    new: &block[..offset],
                    old,
                };
                block[offset] = update(block_start + offset, &view);
            }
        };
        parallel::fill(attempt.budget, &mut self.values, &self.ranges, &fill);
    }
}
