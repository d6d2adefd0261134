//! Sharing a turn between threads.
//!
//! Cases are dealt to a fixed number of shards by their hash, and within a turn no shard sees another's
//! work. So it makes no difference to the result which thread runs a shard, or when.

use std::sync::Mutex;
use std::thread;

/// `work` on every job, with the results in order.
pub fn map<J: Send, R: Send>(jobs: Vec<J>, threads: usize, work: impl Fn(J) -> R + Sync) -> Vec<R> {
    let helpers = threads.min(jobs.len()).saturating_sub(1);
    if helpers == 0 {
        return jobs.into_iter().map(work).collect();
    }
    let jobs = Mutex::new(jobs.into_iter().enumerate());
    let next = || jobs.lock().expect("a shard does not panic").next();
    let run = || {
        std::iter::from_fn(next)
            .map(|(number, job)| (number, work(job)))
            .collect::<Vec<_>>()
    };
    let mut results = thread::scope(|scope| {
        // A thread that cannot be started leaves its jobs to the others.
        let helpers: Vec<_> = (0..helpers)
            .flat_map(|_| thread::Builder::new().spawn_scoped(scope, run))
            .collect();
        let mut results = run();
        results.extend(
            helpers
                .into_iter()
                .flat_map(|helper| helper.join().expect("a shard does not panic")),
        );
        results
    });
    results.sort_unstable_by_key(|&(number, _)| number);
    results.into_iter().map(|(_, result)| result).collect()
}
