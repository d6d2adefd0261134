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

use nines_common::cnf::Lit;
use nines_common::work::{Budget, Progress, Stop};

use super::Setup;
use super::branching::Branching;
use super::cache::Cache;
use super::learn::Learner;
use super::scheduler::{Scheduler, Verdict};
use super::shared::SharedState;
use crate::components::{Component, Splitter};
use crate::count::Stats;
use crate::number::{Bounds, Number, Weights, total_weight};
use crate::sat::Propagator;

/// Searches tell each other where they are down to this decision level. Below it, the locks would
/// cost more than the work that is saved.
const MAX_SHARED_LEVEL: usize = 48;

/// The progress bar is updated after this many decisions.
const DECISIONS_PER_UPDATE: u64 = 1 << 12;

/// What the search has found out about a component or a branch.
pub enum Outcome<N> {
    Counted(N),
    /// The search was stopped, and has these bounds.
    Bounded(Bounds<N>),
    /// The search was stopped, and has worked out no bounds. They cost as much on the way up as the
    /// way down did, so there are none from deep in the recursion.
    Abandoned,
}

impl<N: Number> Outcome<N> {
    /// The outcome for the sum of two counts.
    #[inline]
    fn plus(self, other: Self) -> Self {
        if let (Self::Counted(first), Self::Counted(second)) = (&self, &other) {
            return Self::Counted(first.plus(second));
        }
        self.plus_after_stop(other)
    }

    /// The outcome for the sum of two counts, of which one at least is unfinished. It is kept out
    /// of line, so that its numbers take no room in each frame of the recursion.
    #[cold]
    #[inline(never)]
    fn plus_after_stop(self, other: Self) -> Self {
        match (self.into_bounds(), other.into_bounds()) {
            (Some(first), Some(second)) => Self::Bounded(Bounds {
                low: first.low.plus(&second.low),
                high: first.high.plus(&second.high),
            }),
            _ => Self::Abandoned,
        }
    }

    fn into_bounds(self) -> Option<Bounds<N>> {
        match self {
            Self::Counted(count) => Some(Bounds {
                low: count.clone(),
                high: count,
            }),
            Self::Bounded(bounds) => Some(bounds),
            Self::Abandoned => None,
        }
    }
}

/// Where a component or a branch stands in the whole search.
#[derive(Clone, Copy)]
struct Position {
    /// The share of the progress bar that lies before it.
    progress_before: f64,
    /// The share of the progress bar that it stands for.
    progress_share: f64,
    /// Whether its count is safe, in the sense of this module's introduction.
    is_safe: bool,
}

impl Position {
    const ROOT: Self = Self {
        progress_before: 0.0,
        progress_share: 1.0,
        is_safe: true,
    };

    fn of_first_branch(self) -> Self {
        Self {
            progress_share: self.progress_share / 2.0,
            ..self
        }
    }

    fn of_second_branch(self) -> Self {
        Self {
            progress_before: self.progress_before + self.progress_share / 2.0,
            ..self.of_first_branch()
        }
    }

    /// The position of a component that has larger ones waiting beside it. Those may have no model,
    /// and the largest is usually nearly all of the work.
    fn of_minor_component(self) -> Self {
        Self {
            progress_share: 0.0,
            is_safe: false,
            ..self
        }
    }
}

/// The state of the search on one thread.
pub struct Search<'a, N> {
    propagator: Propagator,
    learner: Learner,
    splitter: Splitter<'a>,
    branching: &'a Branching<'a>,
    weights: &'a [Weights<N>],
    cache: Cache<N>,
    /// What it shares with the searches on other threads, if there are any.
    shared: Option<&'a SharedState<N>>,
    /// A stack of the components that wait for their turn, in all branches that are under way.
    waiting: Vec<Component>,
    /// The sum of the sizes, in variables, of all components that are being branched on.
    depth: usize,
    /// Down to this depth, a search that is stopped works out bounds.
    bounded_depth: usize,
    scheduler: Scheduler<'a, N>,
    /// The work done so far, in variables and constraints visited.
    work: u64,
    /// The work at which the scheduler gets its next say.
    next_checkpoint: u64,
    budget: &'a Budget,
    stopped: Option<Stop>,
    progress: Progress,
    decisions: u64,
    cache_hits: u64,
}

impl<'a, N: Number> Search<'a, N> {
    pub fn new(setup: &'a Setup<'a, N>, scheduler: Scheduler<'a, N>, cache_bytes: usize) -> Self {
        let task = setup.task;
        let tuning = task.environment.tuning;
        Self {
            propagator: task.propagator.clone(),
            learner: Learner::new(task.propagator, tuning),
            splitter: Splitter::new(&task.problem.clauses, task.gates),
            branching: &setup.branching,
            weights: task.weights,
            cache: Cache::new(cache_bytes),
            shared: setup.shared.as_ref(),
            waiting: Vec::new(),
            depth: 0,
            bounded_depth: tuning.bounded_depth,
            work: 0,
            next_checkpoint: scheduler.first_checkpoint(),
            scheduler,
            budget: task.environment.budget,
            stopped: None,
            progress: Progress::new("counting"),
            decisions: 0,
            cache_hits: 0,
        }
    }

    /// Counts the whole formula. The outcome is never [`Outcome::Abandoned`], since the first
    /// components are at depth 0.
    pub fn run(&mut self) -> Outcome<N> {
        let outcome = self.count_remainder(&self.splitter.whole_formula(), Position::ROOT);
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
            conflicts: self.learner.conflicts(),
            cache_hits: self.cache_hits,
            states: self.scheduler.beam().map_or(0, |beam| beam.states()),
        }
    }

    /// Counts what the current assignment leaves of `parent`, with the weights of the variables
    /// that it has assigned or set free.
    fn count_remainder(&mut self, parent: &Component, position: Position) -> Outcome<N> {
        let first_own = self.waiting.len();
        let mut product = self.split_and_look_up(parent);
        let uncached = self.waiting.len() - first_own;
        let mark = self.cache.mark();

        // After a stop, `product` goes on as the lower bound, and this is the upper one.
        let mut high: Option<N> = None;
        // The smallest come first: if one has no model, the large ones need not be counted.
        while self.waiting.len() > first_own
            && let Some(component) = self.waiting.pop()
        {
            let is_known_to_be_zero = product.is_zero() && high.is_none();
            if !is_known_to_be_zero {
                let is_last = self.waiting.len() == first_own;
                let position = if is_last {
                    position
                } else {
                    position.of_minor_component()
                };
                match self.count_component(&component, position) {
                    // Nothing is counted in full after a stop, so there is no `high` to update.
                    Outcome::Counted(count) => {
                        product = product.times(&count);
                        self.cache.insert(component.key, count);
                    }
                    Outcome::Bounded(bounds) => {
                        high = Some(high.as_ref().unwrap_or(&product).times(&bounds.high));
                        product = product.times(&bounds.low);
                    }
                    Outcome::Abandoned => {
                        self.waiting.truncate(first_own);
                        self.cache.forget_since(mark);
                        return Outcome::Abandoned;
                    }
                }
            }
            self.splitter.recycle(component);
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

    /// Splits `parent` under the current assignment, and puts the components that no cache knows on
    /// the waiting stack. Returns the product of all other factors of its count.
    #[inline(always)]
    fn split_and_look_up(&mut self, parent: &Component) -> N {
        let mut product = self
            .splitter
            .split(parent, self.propagator.values(), self.weights);
        self.splitter.collect(&mut self.waiting, |key| {
            if let Some(count) = self.cache.get(key) {
                product = product.times(count);
            } else if let Some(count) = self.shared.and_then(|shared| shared.cached_count(key)) {
                product = product.times(&count);
            } else {
                return true;
            }
            self.cache_hits += 1;
            false
        });
        product
    }

    /// Counts a component that is not in the cache. Once the search is stopped, it only bounds it.
    fn count_component(&mut self, component: &Component, position: Position) -> Outcome<N> {
        let mut outcome = Outcome::Abandoned;
        if self.may_branch(component, position) {
            self.depth += component.variables.len();
            outcome = self.branch(component, position);
            self.depth -= component.variables.len();
        }
        match outcome {
            Outcome::Counted(_) => outcome,
            _ if self.depth > self.bounded_depth => Outcome::Abandoned,
            Outcome::Bounded(_) => outcome,
            // Any of its assignments may be a model, or none.
            Outcome::Abandoned => Outcome::Bounded(Bounds {
                low: N::ZERO,
                high: total_weight(self.weights, &component.variables),
            }),
        }
    }

    /// Chooses a variable of `component`, and adds the counts under its two values.
    fn branch(&mut self, component: &Component, position: Position) -> Outcome<N> {
        let variable = self.branching.choose(component, self.learner.activities());
        if self.branching.is_hidden(variable) {
            return self.branch_on_hidden(component, variable, position);
        }
        // A count that is not safe could be too small, and must not reach another search.
        let is_shared = position.is_safe && self.propagator.level() < MAX_SHARED_LEVEL;
        let shared = self.shared.filter(|_| is_shared);
        let mut decision = Lit::new(variable, self.branching.first_value(variable));
        if let Some(shared) = shared {
            decision = shared.join(component.key, decision);
        }
        let first = self.count_branch(component, decision, position.of_first_branch(), shared);
        let second = match first {
            Outcome::Abandoned => Outcome::Abandoned,
            _ => self.count_branch(component, !decision, position.of_second_branch(), shared),
        };
        if let Some(shared) = shared {
            shared.leave(component.key);
        }
        first.plus(second)
    }

    /// Counts a component that has only hidden variables. Its count is 1 if it has a model and 0 if
    /// not, so the second branch is needed only if the first has none.
    fn branch_on_hidden(
        &mut self,
        component: &Component,
        variable: usize,
        position: Position,
    ) -> Outcome<N> {
        let decision = Lit::new(variable, false);
        match self.count_branch(component, decision, position.of_first_branch(), None) {
            Outcome::Counted(count) if count.is_zero() => {
                self.count_branch(component, !decision, position.of_second_branch(), None)
            }
            counted @ Outcome::Counted(_) => counted,
            // Bounds on the first branch say nothing of the second.
            Outcome::Bounded(_) | Outcome::Abandoned => Outcome::Abandoned,
        }
    }

    /// Counts `component` under one decision. With `shared`, the count is taken from another search
    /// that has it, or else left for the others.
    fn count_branch(
        &mut self,
        component: &Component,
        decision: Lit,
        position: Position,
        shared: Option<&SharedState<N>>,
    ) -> Outcome<N> {
        if let Some(shared) = shared
            && let Some(count) = shared.enter_branch(component.key, decision)
        {
            return Outcome::Counted(count);
        }
        let is_consistent = self.learner.decide(&mut self.propagator, decision);
        let outcome = if is_consistent {
            self.count_remainder(component, position)
        } else {
            Outcome::Counted(N::ZERO)
        };
        self.propagator.backtrack();
        if let Some(shared) = shared
            && let Outcome::Counted(count) = &outcome
        {
            shared.report_branch(component.key, decision, count);
        }
        outcome
    }

    /// Accounts for the work of one more decision, and returns whether the search may go on.
    fn may_branch(&mut self, component: &Component, position: Position) -> bool {
        if self.stopped.is_some() {
            return false;
        }
        self.work += (component.variables.len() + component.constraints.len()) as u64;
        self.stopped = self.reason_to_stop();
        if self.stopped.is_some() {
            return false;
        }
        self.decisions += 1;
        if self.decisions.is_multiple_of(DECISIONS_PER_UPDATE) {
            let note = || format!("{} decisions", self.decisions);
            self.progress.update(position.progress_before, note);
        }
        true
    }

    /// Asks the scheduler if a checkpoint is due, then the budget, and then the other searches.
    #[inline]
    fn reason_to_stop(&mut self) -> Option<Stop> {
        if self.work >= self.next_checkpoint {
            match self.scheduler.checkpoint(self.work, &self.progress) {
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
