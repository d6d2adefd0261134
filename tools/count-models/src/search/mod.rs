//! The general engine: a search with component caching and clause learning, as in sharpSAT.
//!
//! It branches on a variable, splits what is left into components, and caches the count of each.
//! Hidden variables are branched on only in components that have no others. This file sets one
//! search up on each thread, with a beam search beside it where that applies, and joins what they
//! find. The search itself is in `recursion`.

mod branching;
mod cache;
mod large;
mod learn;
mod oracle;
mod outcome;
mod recursion;
mod scheduler;
mod shared;
mod small;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use self::branching::Branching;
pub use self::cache::widen_hash;
use self::outcome::Outcome;
use self::recursion::Search;
use self::scheduler::Scheduler;
use self::shared::SharedState;
use crate::beam::{self, BeamSearch};
use crate::components::{Component, Splitter};
use crate::count::{Count, Stats};
use crate::frontier::{Halt, Race};
use crate::number::Number;
use crate::report::Refusal;
use crate::run::Task;
use crate::threads;

/// Counts with one search on each of that many threads.
pub fn count<N: Number>(task: &Task<N>, threads: usize) -> Result<Count, Refusal> {
    let setup = Setup::new(task, threads);
    let counts = threads::on_deep_stacks(threads, task.problem.variables(), &|| setup.search())
        .map_err(Refusal::NoRoomForStack)?;
    Ok(Count::best_of(counts))
}

/// What is worked out once for the searches on all threads.
struct Setup<'a, N> {
    task: &'a Task<'a, N>,
    threads: usize,
    splitter: Splitter<'a>,
    /// The components that are left after the unit clauses.
    components: Vec<Component>,
    /// The weight of the variables that are in none of them.
    outside_weight: N,
    branching: Branching<'a>,
    /// The bytes that the large tables may take.
    memory: usize,
    /// The bytes that all caches together may take.
    cache_bytes: usize,
    shared: Option<SharedState<N>>,
    /// Whether the frontier search is wanted, and no search has taken it on yet.
    is_frontier_vacant: AtomicBool,
}

impl<'a, N: Number> Setup<'a, N> {
    fn new(task: &'a Task<'a, N>, threads: usize) -> Self {
        let tuning = task.environment.tuning;
        let mut splitter = Splitter::new(&task.problem.clauses, task.gates);
        let whole = splitter.whole_formula();
        let outside_weight = splitter.split(&whole, task.propagator.values(), task.weights);
        let mut components = Vec::new();
        splitter.collect(&mut components, |_| true);
        let branching = Branching::new(
            task.problem,
            &splitter,
            task.propagator,
            &components,
            tuning,
            task.environment.budget,
        );
        let memory = task.environment.memory_for_tables();
        // The frontier search may take half of the memory.
        let for_caches = if tuning.frontier { memory / 2 } else { memory };
        let cache_bytes = tuning.cache_bytes.unwrap_or(for_caches);
        Self {
            task,
            threads,
            splitter,
            components,
            outside_weight,
            branching,
            memory,
            cache_bytes,
            is_frontier_vacant: AtomicBool::new(tuning.frontier),
            // The shared cache gets two thirds, and the searches' own caches share the rest.
            shared: (threads > 1).then(|| SharedState::new(cache_bytes / 3 * 2)),
        }
    }

    /// Runs one search to its end.
    fn search(&self) -> Count {
        let beam = self.beam_search();
        // The shared cache takes two thirds of the room for caches, and a beam search half.
        let cache_bytes = if self.shared.is_some() {
            self.cache_bytes / (3 * self.threads)
        } else if beam.is_some() {
            self.cache_bytes / 2
        } else {
            self.cache_bytes
        };
        let entropy = self.task.problem.entropy();
        let has_frontier = self.is_frontier_vacant.swap(false, Relaxed);
        let halt = Halt {
            budget: self.task.environment.budget,
            is_needless: self.shared.as_ref().map(SharedState::finished_flag),
        };
        let race = has_frontier.then(|| Race::new(self.task, self.threads, self.memory / 2, halt));
        let scheduler = Scheduler::new(
            beam,
            race,
            self.branching.width,
            entropy,
            self.task.environment,
        );
        let mut search = Search::new(self, scheduler, cache_bytes);
        let outcome = search.run();
        self.conclude(&search, outcome)
    }

    /// A beam search with half of the memory, if one is wanted and the formula is of its kind.
    fn beam_search(&self) -> Option<BeamSearch<'a, N>> {
        let task = self.task;
        if !task.environment.tuning.beam || !beam::is_over_events(task.problem, task.gates) {
            return None;
        }
        let outside_weight = self.outside_weight.clone();
        BeamSearch::new(
            task,
            &self.splitter,
            &self.components,
            outside_weight,
            self.memory / 2,
        )
    }

    /// What a search that has ended and the engines beside it prove together.
    fn conclude(&self, search: &Search<N>, outcome: Outcome<N>) -> Count {
        let conversion = self.task.conversion;
        if let Some(finished) = search.scheduler().frontier_count() {
            let stats = Stats {
                width: finished.width,
                states: finished.work,
                ..search.stats()
            };
            return Count {
                // No term meets more additions than are made, which is two for each state.
                extra_roundings: 2 * finished.work,
                ..Count::complete(conversion.formula_count(&finished.count), stats)
            };
        }
        let bounds = match outcome {
            Outcome::Counted(count) => {
                return Count::complete(conversion.formula_count(&count), search.stats());
            }
            Outcome::Bounded(bounds) => bounds,
            Outcome::Abandoned => unreachable!("the first components are always bounded"),
        };
        let mut count = Count {
            low: conversion.formula_count(&bounds.low),
            high: conversion.formula_count(&bounds.high),
            is_partial: true,
            stopped: self.task.environment.budget.stopped().or(search.stopped()),
            stats: search.stats(),
            ..Count::default()
        };
        if let Some(beam) = search.scheduler().beam() {
            let bounds = beam.bounds();
            count.low = count.low.max(conversion.formula_count(&bounds.low));
            count.high = count.high.min(conversion.formula_count(&bounds.high));
            count.is_partial = !beam.is_complete();
            // The search was then stopped because the answer is there, not for lack of one.
            if beam.is_finished() {
                count.stopped = None;
            }
        }
        count
    }
}
