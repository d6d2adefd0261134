//! Following a long piece of work: showing how far it is, and noticing when it must end.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use nines_common::work::{Budget, Progress, parallel};

/// Items that take this much work together are done between two updates of the progress bar.
const WORK_BETWEEN_UPDATES: f64 = 3e6;

/// A piece of work that consists of many items of about the same size.
pub struct Watch<'a> {
    budget: &'a Budget,
    progress: Progress,
    /// How many items are expected in all.
    items: f64,
    work_per_item: f64,
    done: AtomicU64,
}

impl<'a> Watch<'a> {
    /// Begins work on about that many `items`. `activity` is the word in front of its progress bar.
    pub fn new(activity: &'static str, items: f64, work_per_item: f64, budget: &'a Budget) -> Self {
        Self {
            budget,
            progress: Progress::new(activity),
            items,
            work_per_item,
            done: AtomicU64::new(0),
        }
    }

    /// How many items to give [`Self::map`] at once, so that all threads are busy and the results
    /// take little memory.
    pub fn batch_size(&self) -> usize {
        const LEAST_PER_THREAD: usize = 16;
        self.items_between_updates().max(LEAST_PER_THREAD) * self.budget.threads()
    }

    fn items_between_updates(&self) -> usize {
        (WORK_BETWEEN_UPDATES / self.work_per_item).ceil() as usize
    }

    /// The results of `work` on each item, in order, made by one thread for each of `workers`.
    ///
    /// Returns `None` after a stop. Runs may then have been cut short, and those that happen to be
    /// complete are not a fair choice.
    pub fn map<W: Send, T: Sync, R: Send>(
        &self,
        workers: &mut [W],
        items: &[T],
        work: impl Fn(&mut W, &T) -> R + Sync,
    ) -> Option<Vec<R>> {
        let between_updates = self.items_between_updates() as u64;
        let results = parallel::map_with(workers, items, |worker, item| {
            if self.budget.stopped().is_some() {
                return None;
            }
            let done = self.done.fetch_add(1, Relaxed);
            if done.is_multiple_of(between_updates) {
                let share = (done as f64 / self.items).min(1.0);
                self.progress.update(share, String::new);
            }
            Some(work(worker, item))
        });
        if self.budget.stopped().is_some() {
            return None;
        }
        results.into_iter().collect()
    }
}
