//! Branching on a small component, whose clauses are written out by the `compact` module.

use nines_common::cnf::Lit;

use super::outcome::{Outcome, Position};
use super::recursion::{Part, Search};
use super::shared::cached_count;
use crate::compact::SmallComponent;
use crate::components::Component;
use crate::number::Number;

/// Each changed clause is compared with all others, which is too slow among more than this.
const MAX_CLAUSES: usize = 1500;

/// A formula is *loose* if it has taken this many decisions on large components for each conflict.
const DECISIONS_PER_CONFLICT: u64 = 200;

impl<N: Number> Part<N> for SmallComponent {
    fn key(&self) -> u128 {
        self.key
    }

    fn variable_count(&self) -> usize {
        self.variable_count()
    }

    fn work(&self) -> u64 {
        (self.variable_count() + self.clause_count()) as u64
    }

    fn total_weight(&self, search: &Search<N>) -> N {
        search.compact.total_weight(self)
    }

    fn branch(&self, search: &mut Search<N>, position: Position) -> Outcome<N> {
        let choice = search.compact.choose(self, search.branching.penalties());
        if choice.is_hidden {
            search.find_model(self, choice.literal, position)
        } else {
            search.add_branches(self, choice.literal.variable(), position)
        }
    }

    fn count_under(&self, search: &mut Search<N>, decision: Lit, position: Position) -> Outcome<N> {
        search.count_small_remainder(self, Some(decision), position)
    }

    /// Nothing is learnt here. If the hidden variables have no way left, the search would find that
    /// out anew for each assignment of the counted ones.
    fn is_refuted(&self, search: &mut Search<N>, decision: Lit, position: Position) -> bool {
        if !search.compact.has_hidden(self) {
            return false;
        }
        let question = self.as_satisfiability();
        let outcome = question.count_under(search, decision, position.of_minor_component());
        outcome.is_zero()
    }

    fn waiting<'s>(search: &'s mut Search<N>) -> &'s mut Vec<Self> {
        &mut search.waiting_small
    }

    fn release(self, _: &mut Search<N>) {}
}

impl<N: Number> Search<'_, N> {
    /// Whether a component is to be written out.
    #[inline]
    pub(super) fn is_small(&self, component: &Component) -> bool {
        let is_whole_formula_small = self.weights.len() <= self.tuning.small_variables;
        let is_loose =
            self.large_decisions > (self.decider.conflicts() + 1) * DECISIONS_PER_CONFLICT;
        // Nothing is learnt in a small component, so where conflicts matter it has to be smaller.
        let max_variables = if is_whole_formula_small || is_loose {
            self.tuning.small_variables
        } else {
            self.tuning.small_variables / 2
        };
        component.variables.len() <= max_variables && component.constraints.len() <= MAX_CLAUSES
    }

    /// Writes a component out, and counts it in that form.
    #[inline(never)]
    pub(super) fn count_as_small(
        &mut self,
        component: &Component,
        position: Position,
    ) -> Outcome<N> {
        let loaded = self.compact.load(component, &self.splitter);
        self.count_small_remainder(&loaded, None, position)
    }

    /// Counts what `decision` leaves of `parent`, with the weights of the variables that it assigns
    /// or sets free.
    fn count_small_remainder(
        &mut self,
        parent: &SmallComponent,
        decision: Option<Lit>,
        position: Position,
    ) -> Outcome<N> {
        let height = self.compact.height();
        let first_own = self.waiting_small.len();
        let mut product = self
            .compact
            .split(parent, decision, &mut self.waiting_small);
        for index in (first_own..self.waiting_small.len()).rev() {
            let key = self.waiting_small[index].key;
            if let Some(count) = cached_count(&mut self.cache, self.shared, key) {
                product = product.times(&count);
                self.cache_hits += 1;
                self.waiting_small.remove(index);
            }
        }
        let outcome = self.multiply::<SmallComponent>(product, first_own, position);
        self.compact.pop_to(height);
        outcome
    }

    /// Counts a component that has only hidden variables. Its count is 1 if it has a model and 0 if
    /// not, so the second branch is needed only if the first has none.
    fn find_model(
        &mut self,
        component: &SmallComponent,
        decision: Lit,
        position: Position,
    ) -> Outcome<N> {
        match component.count_under(self, decision, position.of_first_branch()) {
            first if first.is_zero() => {
                component.count_under(self, !decision, position.of_second_branch())
            }
            counted @ Outcome::Counted(_) => counted,
            // Bounds on the first branch say nothing of the second.
            Outcome::Bounded(_) | Outcome::Abandoned => Outcome::Abandoned,
        }
    }
}
