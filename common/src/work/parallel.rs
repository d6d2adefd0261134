//! Work on all threads whose results do not depend on them.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use crate::work::Budget;

/// `work` on each item, in the items' order.
pub fn map<T: Sync, R: Send>(
    budget: &Budget,
    items: &[T],
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    map_with(&mut vec![(); budget.threads()], items, |(), item| {
        work(item)
    })
}

/// The same with one thread for each of `workers`, which must not be empty.
pub fn map_with<W: Send, T: Sync, R: Send>(
    workers: &mut [W],
    items: &[T],
    work: impl Fn(&mut W, &T) -> R + Sync,
) -> Vec<R> {
    let threads = workers.len().min(items.len()).max(1);
    let (own, others) = workers[..threads]
        .split_first_mut()
        .expect("there is a worker");
    if others.is_empty() {
        return items.iter().map(|item| work(own, item)).collect();
    }
    // Chunks are small enough for the threads to end together, and large enough to be worth fetching.
    let (chunk, next) = (items.len().div_ceil(32 * threads), AtomicUsize::new(0));
    let share = |worker: &mut W| {
        let mut done = Vec::new();
        loop {
            let start = next.fetch_add(chunk, Relaxed);
            let Some(rest) = items.get(start..).filter(|rest| !rest.is_empty()) else {
                return done;
            };
            done.push((
                start,
                rest.iter()
                    .take(chunk)
                    .map(|item| work(worker, item))
                    .collect::<Vec<_>>(),
            ));
        }
    };
    let mut chunks = thread::scope(|scope| {
        let others: Vec<_> = others
            .iter_mut()
            .map(|worker| scope.spawn(|| share(worker)))
            .collect();
        let mut chunks = share(own);
        others
            .into_iter()
            .for_each(|other| chunks.extend(other.join().expect("a worker does not panic")));
        chunks
    });
    chunks.sort_unstable_by_key(|&(start, _)| start);
    chunks
        .into_iter()
        .flat_map(|(_, results)| results)
        .collect()
}

/// `work` on each of the `ranges` of `values`, which follow each other, with the position at which it starts.
pub fn fill<T: Send>(
    budget: &Budget,
    values: &mut [T],
    ranges: &[Range<usize>],
    work: impl Fn(usize, &mut [T]) + Sync,
) {
    if let [only] = ranges {
        return work(only.start, &mut values[only.clone()]);
    }
    let mut rest = &mut values[ranges[0].start..];
    let mut part = |range: &Range<usize>| {
        (
            range.start,
            Mutex::new(rest.split_off_mut(..range.len()).expect("it is in range")),
        )
    };
    let parts: Vec<_> = ranges.iter().map(&mut part).collect();
    map(budget, &parts, |(start, part)| {
        work(*start, &mut part.lock().expect("it is taken once"))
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
}
