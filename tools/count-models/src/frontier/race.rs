//! Letting the frontier search run beside the search, whenever it looks like finishing first.
//!
//! The search cannot tell how long it will take, but the frontier search can guess. So the frontier
//! search goes on only while its forecast is within a few times the work that the search has done.
//! If it is hopeless it costs next to nothing, and if it wins the search has cost a fraction of it.

use nines_common::work::Progress;

use super::{FrontierCount, FrontierSearch, Halt, Plan, order};
use crate::number::Number;
use crate::run::Task;

/// The frontier search may take this many times as long as the search has.
const ADVANTAGE: u64 = 2;

/// One unit of the frontier search's work takes as long as this many of the search's.
const SEARCH_WORK_PER_STATE: u64 = 3;

/// For each unit of the search's work, the search for an order may copy this many array entries.
/// That takes about a third as long.
const ENTRIES_PER_SEARCH_WORK: u64 = 10;

/// A better order is looked for whenever the search's work has grown by this factor.
const REORDER_FACTOR: u64 = 16;

/// No better order makes up for a forecast of more than this many times the frontier search's
/// allowance.
const HOPELESS_FACTOR: u64 = 1 << 16;

/// The search for an order gets one part in this many of the memory, beside the current states.
const ORDER_MEMORY_DIVISOR: usize = 16;

/// The frontier search beside one search, with the account of its turns.
pub struct Race<'a, N> {
    task: &'a Task<'a, N>,
    /// The searches that run side by side, of which this race sees only one.
    threads: u64,
    /// The bytes that the frontier search may take.
    memory: usize,
    halt: Halt<'a>,
    /// The frontier search, once an order is found and until it runs out of room.
    frontier: Option<FrontierSearch<'a, N>>,
    /// The estimated cost of the best order so far.
    order_cost: f64,
    /// The work of the search at which the next order is looked for.
    next_reordering: u64,
    result: Option<FrontierCount<N>>,
}

impl<'a, N: Number> Race<'a, N> {
    pub fn new(task: &'a Task<'a, N>, threads: usize, memory: usize, halt: Halt<'a>) -> Self {
        Self {
            task,
            threads: threads as u64,
            memory,
            halt,
            frontier: None,
            order_cost: f64::INFINITY,
            next_reordering: order::work_per_prefix(task.problem).div_ceil(ENTRIES_PER_SEARCH_WORK),
            result: None,
        }
    }

    /// The frontier search's count, if it has finished.
    pub fn result(&self) -> Option<&FrontierCount<N>> {
        self.result.as_ref()
    }

    /// Gives the frontier search the turn that it has earned, now that the search has done that
    /// much work.
    pub fn take_turn(&mut self, search_work: u64, progress: &Progress) {
        let tuning = self.task.environment.tuning;
        let earned = search_work.saturating_mul(self.threads) + tuning.frontier_credit;
        let allowance = earned * ADVANTAGE / SEARCH_WORK_PER_STATE;
        if earned >= self.next_reordering {
            self.next_reordering = earned * REORDER_FACTOR;
            let is_hopeless =
                |frontier: &FrontierSearch<N>| frontier.forecast() / HOPELESS_FACTOR > allowance;
            if !self.frontier.as_ref().is_some_and(is_hopeless) {
                self.reorder(earned * ENTRIES_PER_SEARCH_WORK);
            }
        }
        while let Some(frontier) = &mut self.frontier
            && frontier.forecast() <= allowance
        {
            self.result = frontier.result();
            if self.result.is_some() || !frontier.advance(self.memory, self.halt) {
                self.frontier = None;
            } else {
                frontier.show(progress);
            }
        }
    }

    /// Looks for an order with that much `work`, and starts the frontier search afresh if that
    /// order costs less than half as much as the best so far.
    fn reorder(&mut self, work: u64) {
        let Task {
            problem, weights, ..
        } = *self.task;
        let memory = self.memory / ORDER_MEMORY_DIVISOR;
        let Some(plan) = Plan::new(problem, work, memory, self.halt) else {
            return;
        };
        if plan.cost() < self.order_cost / 2.0 {
            self.order_cost = plan.cost();
            self.frontier = Some(FrontierSearch::new(plan, problem, weights));
        }
    }
}
