//! Work on all threads whose results do not depend on them.
//!
//! The threads are rayon's, and live as long as the process, so that work which comes in many short
//! steps does not pay for starting them. What deals with threads is not generic, or it would be
//! compiled again for each caller.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock};

use rayon_core::{ThreadPool, ThreadPoolBuilder};

use super::Budget;

/// Items are handed out in about this many chunks for each thread. Those are small enough for the
/// threads to end together, and large enough to be worth fetching.
const CHUNKS_A_THREAD: usize = 32;

/// The most threads that any budget has allowed, which is what the pool is made for.
static MOST_THREADS: AtomicUsize = AtomicUsize::new(1);

/// Notes that some budget allows this many threads. It counts only until the pool is made.
pub(super) fn allow(threads: usize) {
    MOST_THREADS.fetch_max(threads, Relaxed);
}

/// The threads besides the caller's, or `None` if the system will not start them.
fn pool() -> Option<&'static ThreadPool> {
    static POOL: OnceLock<Option<ThreadPool>> = OnceLock::new();
    let others = (MOST_THREADS.load(Relaxed) - 1).max(1);
    POOL.get_or_init(|| ThreadPoolBuilder::new().num_threads(others).build().ok())
        .as_ref()
}

/// Calls `job(thread, chunk)` once for each chunk below `chunk_count`, on whichever of
/// `thread_count` threads is free. The caller's thread is number 0.
fn share_out(thread_count: usize, chunk_count: usize, job: &(dyn Fn(usize, usize) + Sync)) {
    let next = AtomicUsize::new(0);
    let take_chunks = &|thread: usize| {
        loop {
            let chunk = next.fetch_add(1, Relaxed);
            if chunk >= chunk_count {
                return;
            }
            job(thread, chunk);
        }
    };
    // The pool serves one call at a time. A call from inside another one could wait for ever on a
    // pool whose threads all wait for it, so it starts threads of its own.
    static POOL_IN_USE: Mutex<()> = Mutex::new(());
    if let Ok(_turn) = POOL_IN_USE.try_lock()
        && let Some(pool) = pool()
    {
        return pool.in_place_scope(|scope| {
            for thread in 1..thread_count {
                scope.spawn(move |_| take_chunks(thread));
            }
            take_chunks(0);
        });
    }
    std::thread::scope(|scope| {
        for thread in 1..thread_count {
            // If the system starts no more threads, the others take this one's chunks.
            let _ = std::thread::Builder::new().spawn_scoped(scope, move || take_chunks(thread));
        }
        take_chunks(0);
    });
}

/// Locks a mutex that no two threads ever want at once. It is there only so that a shared closure
/// can change what is inside.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("no worker has panicked")
}

/// The results of `work` on each item, in the items' order.
pub fn map<T: Sync, R: Send>(
    budget: &Budget,
    items: &[T],
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    map_with(&mut vec![(); budget.threads()], items, |(), item| {
        work(item)
    })
}

/// Maps as [`map`] does, on one thread for each of `workers`. A worker is whatever its thread needs
/// to itself, such as buffers, and there is at least one.
pub fn map_with<W: Send, T: Sync, R: Send>(
    workers: &mut [W],
    items: &[T],
    work: impl Fn(&mut W, &T) -> R + Sync,
) -> Vec<R> {
    let work_on = |worker: &mut W, chunk: &[T]| -> Vec<R> {
        chunk.iter().map(|item| work(worker, item)).collect()
    };
    let threads = workers.len().min(items.len());
    if threads <= 1 {
        return work_on(&mut workers[0], items);
    }
    let workers: Vec<_> = workers.iter_mut().map(Mutex::new).collect();
    let chunks: Vec<_> = items
        .chunks(items.len().div_ceil(CHUNKS_A_THREAD * threads))
        .collect();
    let results: Vec<_> = chunks.iter().map(|_| Mutex::new(Vec::new())).collect();
    share_out(threads, chunks.len(), &|thread, chunk| {
        *lock(&results[chunk]) = work_on(&mut lock(&workers[thread]), chunks[chunk]);
    });
    let mut all = Vec::with_capacity(items.len());
    for of_chunk in &results {
        all.append(&mut lock(of_chunk));
    }
    all
}

/// Calls `work` on each item, with its position.
pub fn for_each_mut<T: Send>(
    budget: &Budget,
    items: &mut [T],
    work: impl Fn(usize, &mut T) + Sync,
) {
    let items: Vec<_> = items.iter_mut().map(Mutex::new).collect();
    for_each_index(budget, items.len(), &|index| {
        work(index, &mut lock(&items[index]))
    });
}

/// Calls `work` on each number below `count`, on all threads.
fn for_each_index(budget: &Budget, count: usize, work: &(dyn Fn(usize) + Sync)) {
    let indices: Vec<_> = (0..count).collect();
    map(budget, &indices, |&index| work(index));
}

/// Returns `job(0)` to `job(count - 1)`. Other threads take part only if the work `is_large`.
pub fn map_indices<T: Send>(
    budget: &Budget,
    count: usize,
    is_large: bool,
    job: &(dyn Fn(usize) -> T + Sync),
) -> Vec<T> {
    if !is_large || budget.threads() == 1 {
        return (0..count).map(job).collect();
    }
    let mut slots: Vec<_> = (0..count).map(|_| None).collect();
    for_each_mut(budget, &mut slots, |index, slot| *slot = Some(job(index)));
    slots
        .into_iter()
        .map(|slot| slot.expect("every job has run"))
        .collect()
}

/// Fills one range of values, given the position at which it starts.
type RangeFiller<'a, T> = dyn Fn(usize, &mut [T]) + Sync + 'a;

/// Calls `work` on each of the `ranges` of `values`, on all threads. There must be at least one
/// range, and each must start where the one before it ends.
pub fn fill<T: Send>(
    budget: &Budget,
    values: &mut [T],
    ranges: &[Range<usize>],
    work: &RangeFiller<T>,
) {
    if let [only] = ranges {
        return work(only.start, &mut values[only.clone()]);
    }
    let mut rest = &mut values[ranges[0].start..];
    let mut slices = Vec::new();
    for range in ranges {
        slices.push(rest.split_off_mut(..range.len()).expect("it is in range"));
    }
    for_each_mut(budget, &mut slices, |position, slice| {
        work(ranges[position].start, slice)
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_the_order_of_their_items() {
        for count in [0, 1, 5, 1000] {
            let items: Vec<_> = (0..count).collect();
            assert_eq!(
                map(&Budget::unwatched(3), &items, |item| item + 1),
                (1..=count).collect::<Vec<_>>()
            );
        }
    }

    #[test]
    fn work_may_wait_for_a_thread_that_shares_out_work_too() {
        let budget = Budget::unwatched(3);
        let items: Vec<u32> = (0..200).collect();
        let inner_sum = || map(&budget, &items, |item| *item).iter().sum::<u32>();
        let sums = map(&budget, &items, |_| {
            std::thread::scope(|scope| scope.spawn(inner_sum).join().unwrap())
        });
        assert_eq!(sums, [19_900; 200]);
    }
}
