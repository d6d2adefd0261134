//! The recursion of one search: the count of a component is the sum over its two branches, and the
//! count of a branch is the product over its components.
//!
//! Learnt clauses follow from the whole formula, not from one component. While some other component
//! has no model, they can cut models from this one. That never changes the total, which is 0 there,
//! but it must not stay in the cache. So when a component counts 0 beside others, everything that
//! was cached since they were split off is forgotten (Sang, Bacchus, Beame, Kautz and Pitassi,
//! SAT 2004).
//!
//! A count is *safe* if every component beside it and beside its ancestors is known to have a
//! model. Once a safe count is not 0, nothing in the cache can be wrong, and it is given to other
//! threads.
//!
//! The recursion is the same for `large` and `small` components, which are each a [`Part`].

use nines_common::cnf::Lit;
use nines_common::work::{Budget, Progress, Stop};

use super::Setup;
use super::branching::Branching;
use super::cache::Cache;
use super::large::Decider;
use super::outcome::{Outcome, Position};
use super::scheduler::{Scheduler, Verdict};
use super::shared::SharedState;
use crate::compact::{CompactFormula, SmallComponent};
use crate::components::{Component, Splitter};
use crate::count::Stats;
use crate::number::{Bounds, Number, Weights};
use crate::tuning::Tuning;

/// Searches tell each other where they are down to this decision level. Below it, the locks would
/// cost more than the work that is saved.
const MAX_SHARED_LEVEL: u32 = 48;

/// The progress bar is updated after this many decisions.
const DECISIONS_PER_UPDATE: u64 = 1 << 12;

/// A branch that is seen to have no model within this many decisions says little of the other.
const FEW_DECISIONS: u64 = 8;

/// A component, in one of the forms that the search can branch on.
pub trait Part<N>: Sized {
    /// Its key in the caches.
    fn key(&self) -> u128;

    fn variable_count(&self) -> usize;

    /// The work of one decision on it.
    fn work(&self) -> u64;

    /// Its count if all of its assignments were models.
    fn total_weight(&self, search: &Search<N>) -> N;

    /// Chooses a variable, and counts the component by branching on that.
    fn branch(&self, search: &mut Search<N>, position: Position) -> Outcome<N>;

    /// Counts it under one decision.
    fn count_under(&self, search: &mut Search<N>, decision: Lit, position: Position) -> Outcome<N>;

    /// Whether a test that is quicker than counting shows that `decision` leaves no model. It is
    /// made when the opposite decision has taken long to leave none.
    fn is_refuted(&self, _search: &mut Search<N>, _decision: Lit, _position: Position) -> bool {
        false
    }

    /// The stack of those that wait for their turn, in all branches that are under way.
    fn waiting<'s>(search: &'s mut Search<N>) -> &'s mut Vec<Self>;

    /// Gives back what it holds, once it is done with.
    fn release(self, search: &mut Search<N>);
}

/// The state of the search on one thread.
pub struct Search<'a, N> {
    pub(super) decider: Decider<'a>,
    pub(super) splitter: Splitter<'a>,
    pub(super) compact: CompactFormula<'a, N>,
    pub(super) waiting_large: Vec<Component>,
    pub(super) waiting_small: Vec<SmallComponent>,
    pub(super) branching: &'a Branching<'a>,
    pub(super) weights: &'a [Weights<N>],
    pub(super) cache: Cache<N>,
    /// What it shares with the searches on other threads, if there are any.
    pub(super) shared: Option<&'a SharedState<N>>,
    pub(super) tuning: &'a Tuning,
    pub(super) budget: &'a Budget,
    pub(super) cache_hits: u64,
    /// The decisions so far on large components.
    pub(super) large_decisions: u64,
    /// The sum of the sizes, in variables, of all components that are being branched on.
    depth: usize,
    scheduler: Scheduler<'a, N>,
    /// The work of its decisions so far, in variables and constraints visited.
    work: u64,
    /// The work at which the scheduler gets its next say.
    next_checkpoint: u64,
    stopped: Option<Stop>,
    progress: Progress,
    decisions: u64,
}

impl<'a, N: Number> Search<'a, N> {
    /// A search at the root, with a cache of its own that holds up to `cache_bytes`.
    pub fn new(setup: &'a Setup<'a, N>, scheduler: Scheduler<'a, N>, cache_bytes: usize) -> Self {
        let task = setup.task;
        let tuning = task.environment.tuning;
        Self {
            decider: Decider::new(task),
            splitter: Splitter::new(&task.problem.clauses, task.gates),
            compact: CompactFormula::new(task.problem, task.weights, tuning.table_variables),
            waiting_large: Vec::new(),
            waiting_small: Vec::new(),
            branching: &setup.branching,
            weights: task.weights,
            cache: Cache::new(cache_bytes),
            shared: setup.shared.as_ref(),
            tuning,
            budget: task.environment.budget,
            cache_hits: 0,
            large_decisions: 0,
            depth: 0,
            work: 0,
            next_checkpoint: scheduler.first_checkpoint(),
            scheduler,
            stopped: None,
            progress: Progress::new("counting"),
            decisions: 0,
        }
    }

    /// Counts the whole formula. The outcome is never [`Outcome::Abandoned`].
    pub fn run(&mut self) -> Outcome<N> {
        let outcome = self.count_whole_formula();
        if let Some(shared) = self.shared {
            shared.finish();
        }
        outcome
    }

    pub fn scheduler(&self) -> &Scheduler<'a, N> {
        &self.scheduler
    }

    /// Why the search has ended before its answer, if it has.
    pub fn stopped(&self) -> Option<Stop> {
        self.stopped
    }

    pub fn stats(&self) -> Stats {
        Stats {
            width: self.branching.width,
            decisions: self.decisions,
            conflicts: self.decider.conflicts(),
            cache_hits: self.cache_hits,
            states: self.scheduler.beam().map_or(0, |beam| beam.states()),
        }
    }

    /// Multiplies `product` by the counts of the waiting components from `first_own` on.
    #[inline]
    pub(super) fn multiply<P: Part<N>>(
        &mut self,
        mut product: N,
        first_own: usize,
        position: Position,
    ) -> Outcome<N> {
        let uncached = P::waiting(self).len() - first_own;
        let mark = self.cache.mark();

        // After a stop, `product` goes on as the lower bound, and this is the upper one.
        let mut high: Option<N> = None;
        // The smallest come first: if one has no model, the large ones need not be counted.
        while P::waiting(self).len() > first_own
            && let Some(component) = P::waiting(self).pop()
        {
            let is_known_to_be_zero = product.is_zero() && high.is_none();
            if !is_known_to_be_zero {
                let is_last = P::waiting(self).len() == first_own;
                let position = if is_last {
                    position
                } else {
                    position.of_minor_component()
                };
                match self.count_component(&component, position) {
                    // Nothing is counted in full after a stop, so there is no `high` to update.
                    Outcome::Counted(count) => {
                        product = product.times(&count);
                        self.cache.insert(component.key(), count);
                    }
                    Outcome::Bounded(bounds) => {
                        high = Some(high.as_ref().unwrap_or(&product).times(&bounds.high));
                        product = product.times(&bounds.low);
                    }
                    Outcome::Abandoned => {
                        P::waiting(self).truncate(first_own);
                        self.cache.forget_since(mark);
                        return Outcome::Abandoned;
                    }
                }
            }
            component.release(self);
        }

        // A component without a model may have made the counts beside it too small.
        if product.is_zero() && uncached > 1 {
            self.cache.forget_since(mark);
        }
        if let Some(high) = high {
            return Outcome::Bounded(Bounds { low: product, high });
        }
        if let Some(shared) = self.shared
            && position.is_safe
            && !product.is_zero()
        {
            shared.publish(&mut self.cache);
        }
        Outcome::Counted(product)
    }

    /// Counts a component that is not in the cache. Once the search is stopped, it only bounds it.
    fn count_component<P: Part<N>>(&mut self, component: &P, position: Position) -> Outcome<N> {
        if self.may_branch(component.work(), position) {
            self.depth += component.variable_count();
            let outcome = component.branch(self, position);
            self.depth -= component.variable_count();
            match outcome {
                Outcome::Counted(_) => return outcome,
                Outcome::Bounded(_) if self.depth <= self.tuning.bounded_depth => return outcome,
                Outcome::Bounded(_) | Outcome::Abandoned => {}
            }
        }
        self.without_search(component)
    }

    /// What is known of a component that the search has had to leave: any of its assignments may be
    /// a model, or none.
    #[cold]
    pub(super) fn without_search<P: Part<N>>(&self, component: &P) -> Outcome<N> {
        if self.depth > self.tuning.bounded_depth {
            return Outcome::Abandoned;
        }
        Outcome::Bounded(Bounds {
            low: N::ZERO,
            high: component.total_weight(self),
        })
    }

    /// Adds the counts of `component` under the two values of `variable`.
    #[inline]
    pub(super) fn add_branches<P: Part<N>>(
        &mut self,
        component: &P,
        variable: usize,
        position: Position,
    ) -> Outcome<N> {
        // A count that is not safe could be too small, and must not reach another search.
        let is_shared = position.is_safe && position.level < MAX_SHARED_LEVEL;
        let shared = self.shared.filter(|_| is_shared);
        let mut decision = Lit::new(variable, self.branching.first_value(variable));
        if let Some(shared) = shared {
            decision = shared.join(component.key(), decision);
        }
        let decisions_before = self.decisions;
        let first = self.count_branch(component, decision, position.of_first_branch(), shared);
        // A branch that took long to prove empty suggests that the other is empty too.
        let was_fruitless = first.is_zero() && self.decisions > decisions_before + FEW_DECISIONS;
        let position = position.of_second_branch();
        let second = if matches!(first, Outcome::Abandoned) {
            Outcome::Abandoned
        } else if was_fruitless && component.is_refuted(self, !decision, position) {
            Outcome::Counted(N::ZERO)
        } else {
            self.count_branch(component, !decision, position, shared)
        };
        if let Some(shared) = shared {
            shared.leave(component.key());
        }
        first.plus(second)
    }

    /// Counts `component` under one decision. With `shared`, the count is taken from another search
    /// that has it, or else left for the others.
    fn count_branch<P: Part<N>>(
        &mut self,
        component: &P,
        decision: Lit,
        position: Position,
        shared: Option<&SharedState<N>>,
    ) -> Outcome<N> {
        if let Some(shared) = shared
            && let Some(count) = shared.enter_branch(component.key(), decision)
        {
            return Outcome::Counted(count);
        }
        let outcome = component.count_under(self, decision, position);
        if let Some(shared) = shared
            && let Outcome::Counted(count) = &outcome
        {
            shared.report_branch(component.key(), decision, count);
        }
        outcome
    }

    /// Accounts for the `work` of one more decision, and returns whether the search may go on.
    fn may_branch(&mut self, work: u64, position: Position) -> bool {
        self.work += work;
        if !self.may_go_on() {
            return false;
        }
        self.decisions += 1;
        if self.decisions.is_multiple_of(DECISIONS_PER_UPDATE) {
            let note = || format!("{} decisions", self.decisions);
            self.progress.update(position.progress_before, note);
        }
        true
    }

    /// Whether the search has not been stopped, and need not stop at this point.
    #[inline]
    pub(super) fn may_go_on(&mut self) -> bool {
        if self.stopped.is_none() {
            self.stopped = self.reason_to_stop();
        }
        self.stopped.is_none()
    }

    /// Asks the scheduler if a checkpoint is due, then the budget, and then the other searches.
    #[inline]
    fn reason_to_stop(&mut self) -> Option<Stop> {
        let work = self.work + self.decider.solver_work();
        if work >= self.next_checkpoint {
            match self.scheduler.checkpoint(work, &self.progress) {
                Verdict::ContinueUntil(work) => self.next_checkpoint = work,
                Verdict::Stop => return Some(Stop::Effort),
            }
        }
        let is_needless = self.shared.is_some_and(SharedState::is_finished);
        self.budget
            .stopped()
            .or(is_needless.then_some(Stop::Effort))
    }
}
