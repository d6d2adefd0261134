//! Branching on a large component, which is known by the numbers of its variables and clauses.
//!
//! All large components share one assignment. It is kept by the `learn` module, or by the `oracle`
//! if the formula has hidden variables.

use nines_common::cnf::Lit;

use super::branching::count_frequencies;
use super::learn::Learner;
use super::oracle::Oracle;
use super::outcome::{Outcome, Position};
use super::recursion::{Part, Search};
use super::shared::cached_count;
use crate::blocked::BlockedClauses;
use crate::components::Component;
use crate::number::{Number, total_weight};
use crate::run::Task;
use crate::sat::{Propagator, Satisfiability};

/// The solver visits this many clauses in the time of one unit of the search's work.
const VISITS_PER_WORK: u64 = 2;

/// What makes the decisions on large components, and draws their consequences.
#[expect(clippy::large_enum_variant, reason = "a search has only one")]
pub enum Decider<'a> {
    /// For a formula without hidden variables: propagation, with clause learning.
    Plain {
        propagator: Propagator,
        learner: Learner,
    },
    /// For a formula with hidden variables: a whole SAT solver.
    Projected {
        oracle: Oracle,
        blocked: BlockedClauses<'a>,
        /// By variable, room for its frequency in the component that is being branched on.
        frequencies: Vec<f32>,
    },
}

impl<'a> Decider<'a> {
    pub fn new<N>(task: &Task<'a, N>) -> Self {
        let propagator = task.propagator.clone();
        if task.problem.is_projected() {
            Self::Projected {
                oracle: Oracle::new(propagator, task.environment.tuning),
                blocked: BlockedClauses::new(task.problem),
                frequencies: vec![0.0; task.problem.variables()],
            }
        } else {
            Self::Plain {
                learner: Learner::new(&propagator, task.environment.tuning),
                propagator,
            }
        }
    }

    pub fn conflicts(&self) -> u64 {
        match self {
            Self::Plain { learner, .. } => learner.conflicts(),
            Self::Projected { oracle, .. } => oracle.conflicts(),
        }
    }

    /// The work of the SAT solver so far, in the search's units.
    #[inline]
    pub fn solver_work(&self) -> u64 {
        match self {
            Self::Plain { .. } => 0,
            Self::Projected { oracle, .. } => oracle.work() / VISITS_PER_WORK,
        }
    }
}

impl<N: Number> Part<N> for Component {
    fn key(&self) -> u128 {
        self.key
    }

    fn variable_count(&self) -> usize {
        self.variables.len()
    }

    fn work(&self) -> u64 {
        (self.variables.len() + self.constraints.len()) as u64
    }

    fn total_weight(&self, search: &Search<N>) -> N {
        total_weight(search.weights, &self.variables)
    }

    fn branch(&self, search: &mut Search<N>, position: Position) -> Outcome<N> {
        // The oracle has seen that the component has a model.
        let is_projected = matches!(search.decider, Decider::Projected { .. });
        if is_projected && search.branching.are_all_hidden(&self.variables) {
            return Outcome::Counted(N::ONE);
        }
        if search.is_small(self) {
            return search.count_as_small(self, position);
        }
        let variable = match &mut search.decider {
            Decider::Plain { learner, .. } => search.branching.choose(self, learner.activities()),
            Decider::Projected {
                oracle,
                frequencies,
                ..
            } => {
                let values = oracle.assignment().values();
                count_frequencies(self, &search.splitter, values, frequencies);
                search.branching.choose_counted(self, frequencies)
            }
        };
        search.large_decisions += 1;
        search.add_branches(self, variable, position)
    }

    fn count_under(&self, search: &mut Search<N>, decision: Lit, position: Position) -> Outcome<N> {
        let answer = match &mut search.decider {
            Decider::Plain {
                propagator,
                learner,
            } => {
                if learner.decide(propagator, decision) {
                    Satisfiability::Satisfiable
                } else {
                    Satisfiability::Unsatisfiable
                }
            }
            Decider::Projected { oracle, .. } => {
                oracle.decide(decision, &self.variables, search.budget)
            }
        };
        let outcome = search.count_remainder(self, answer, position);
        match &mut search.decider {
            Decider::Plain { propagator, .. } => propagator.backtrack(),
            Decider::Projected { oracle, .. } => oracle.backtrack(),
        }
        outcome
    }

    fn waiting<'s>(search: &'s mut Search<N>) -> &'s mut Vec<Self> {
        &mut search.waiting_large
    }

    fn release(self, search: &mut Search<N>) {
        search.splitter.recycle(self);
    }
}

impl<N: Number> Search<'_, N> {
    /// Counts the whole formula. The outcome is never [`Outcome::Abandoned`], since it is at depth
    /// 0.
    pub(super) fn count_whole_formula(&mut self) -> Outcome<N> {
        let answer = match self.decider {
            Decider::Plain { .. } => Satisfiability::Satisfiable,
            Decider::Projected { .. } => Satisfiability::Unknown,
        };
        self.count_remainder(&self.splitter.whole_formula(), answer, Position::ROOT)
    }

    /// Counts what the current assignment leaves of `parent`, with the weights of the variables
    /// that it has assigned or set free. `answer` says whether the assignment leaves a model,
    /// as far as the decider knows. If it does not know yet, it is asked until it does.
    #[inline]
    fn count_remainder(
        &mut self,
        parent: &Component,
        mut answer: Satisfiability,
        position: Position,
    ) -> Outcome<N> {
        while answer == Satisfiability::Unknown
            && let Decider::Projected { oracle, .. } = &mut self.decider
        {
            answer = oracle.persist(&parent.variables, self.budget);
            if answer == Satisfiability::Unknown && !self.may_go_on() {
                return self.without_search(parent);
            }
        }
        if answer == Satisfiability::Unsatisfiable {
            return Outcome::Counted(N::ZERO);
        }
        let first_own = self.waiting_large.len();
        let product = self.split_and_look_up(parent);
        self.multiply::<Component>(product, first_own, position)
    }

    /// Splits `parent` under the current assignment, and puts the components that no cache knows on
    /// the waiting stack. Returns the product of all other factors of its count.
    #[inline(always)]
    fn split_and_look_up(&mut self, parent: &Component) -> N {
        let (constraints, values) = match &mut self.decider {
            Decider::Plain { propagator, .. } => (&parent.constraints[..], propagator.values()),
            Decider::Projected {
                oracle, blocked, ..
            } => {
                let values = oracle.assignment().values();
                (blocked.remaining(&parent.constraints, values), values)
            }
        };
        let mut product =
            self.splitter
                .split_lists(&parent.variables, constraints, values, self.weights);
        self.splitter.collect(&mut self.waiting_large, |key| {
            let Some(count) = cached_count(&mut self.cache, self.shared, key) else {
                return true;
            };
            product = product.times(&count);
            self.cache_hits += 1;
            false
        });
        product
    }
}
