//! Work on all threads, behind dynamic calls.
//!
//! The code that starts threads is large. A dynamic call for each job costs nothing that shows, and
//! lets the solvers share a few copies of that code.

use std::ops::Range;
use std::sync::OnceLock;

use nines_common::work::{Budget, parallel};

/// Fills one block of values, given the position at which it starts.
type BlockFiller<'a, T> = dyn Fn(usize, &mut [T]) + Sync + 'a;

/// Fills each of the `blocks` of `values`. The blocks must follow each other.
pub fn fill_blocks<T: Send>(
    budget: &Budget,
    values: &mut [T],
    blocks: &[Range<usize>],
    fill: &BlockFiller<T>,
) {
    parallel::fill(budget, values, blocks, fill);
}

/// Returns `job(0)` to `job(count - 1)`. Threads are started only if the work `is_large`.
pub fn map<T: Send + Sync>(
    budget: &Budget,
    count: usize,
    is_large: bool,
    job: &(dyn Fn(usize) -> T + Sync),
) -> Vec<T> {
    if !is_large || budget.threads() == 1 {
        return (0..count).map(job).collect();
    }
    let slots: Vec<_> = (0..count).map(|_| OnceLock::new()).collect();
    run_jobs(budget, count, &|index| {
        slots[index].get_or_init(|| job(index));
    });
    slots
        .into_iter()
        .map(|slot| slot.into_inner().expect("every job has run"))
        .collect()
}

fn run_jobs(budget: &Budget, count: usize, job: &(dyn Fn(usize) + Sync)) {
    let indices: Vec<_> = (0..count).collect();
    parallel::map(budget, &indices, |&index| job(index));
}
