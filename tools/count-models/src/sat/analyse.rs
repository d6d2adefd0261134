//! Conflict analysis: deriving a clause from a conflict, at the first unique implication point.
//!
//! The false clause is resolved with the reasons of its literals, the latest first, until only one
//! literal of the current level is left. The result follows from the formula. Once the current
//! level is taken back, it implies that literal, and so prevents the same conflict.

use std::mem;

use nines_common::cnf::Lit;

use super::propagate::{Conflict, Propagator, Reason};

/// The outcome of the last analysis, and room for the next.
#[derive(Clone)]
pub struct Analyser {
    clause: Vec<Lit>,
    involved: Vec<Lit>,
    /// By variable, whether it is in `involved`. Between analyses all are false.
    is_involved: Vec<bool>,
}

impl Analyser {
    pub fn new(variables: usize) -> Self {
        Self {
            clause: Vec::new(),
            involved: Vec::new(),
            is_involved: vec![false; variables],
        }
    }

    /// The clause that was last derived. It starts with its literal of the conflict's level, and
    /// then one from the highest level among the others.
    pub fn clause(&self) -> &[Lit] {
        &self.clause
    }

    /// Every literal that took part in the derivation. Branching heuristics prefer their variables.
    pub fn involved(&self) -> &[Lit] {
        &self.involved
    }

    /// Derives a clause from a conflict above level 0. The long clauses that take part are stamped
    /// with `conflict_number` as their last use.
    pub fn analyse(
        &mut self,
        propagator: &mut Propagator,
        conflict: Conflict,
        conflict_number: u64,
    ) {
        self.involved.clear();
        self.resolve_to_first_uip(propagator, conflict, conflict_number);
        self.minimise(propagator);
        for literal in &self.involved {
            self.is_involved[literal.variable()] = false;
        }
        // The first two literals will be watched, so they must be the first to be taken back.
        let level_at = |&position: &usize| propagator.level_of(self.clause[position]);
        if let Some(latest) = (1..self.clause.len()).max_by_key(level_at) {
            self.clause.swap(1, latest);
        }
    }

    /// Resolves until one literal of the current level is left, and puts that one first.
    ///
    /// The resolvent is held in two parts. Its literals from lower levels are final, and are in
    /// `clause`. Those of the current level are only marked, and are found by walking the trail.
    fn resolve_to_first_uip(
        &mut self,
        propagator: &mut Propagator,
        conflict: Conflict,
        conflict_number: u64,
    ) {
        self.clause.clear();
        // This only keeps the first place free.
        self.clause.push(conflict.literal);
        let mut on_current_level = usize::from(self.add_to_resolvent(propagator, conflict.literal));
        let mut reason = conflict.reason;
        let mut position = propagator.trail().len();
        loop {
            if let Reason::Clause(number) = reason {
                // A permanent clause has the highest stamp, and keeps it.
                let last_use = &mut propagator.clauses[number as usize].last_use;
                *last_use = conflict_number.max(*last_use);
            }
            for &cause in propagator.causes(&reason) {
                on_current_level += usize::from(self.add_to_resolvent(propagator, cause));
            }
            // Causes come before their effects on the trail. So if the latest literal is always
            // resolved away first, none of them can return.
            position = propagator.trail()[..position]
                .iter()
                .rposition(|literal| self.is_involved[literal.variable()])
                .expect("the resolvent has a literal of the current level");
            let latest = propagator.trail()[position];
            on_current_level -= 1;
            if on_current_level == 0 {
                self.clause[0] = !latest;
                return;
            }
            reason = propagator.reasons[latest.variable()];
        }
    }

    /// Takes a false literal into the resolvent. Returns whether it is new there and of the current
    /// level.
    #[inline]
    fn add_to_resolvent(&mut self, propagator: &Propagator, literal: Lit) -> bool {
        let level = propagator.level_of(literal);
        // What is false at level 0 is false in every model, and adds nothing to a clause.
        if level == 0 || mem::replace(&mut self.is_involved[literal.variable()], true) {
            return false;
        }
        self.involved.push(literal);
        if level < propagator.level() {
            self.clause.push(literal);
        }
        level == propagator.level()
    }

    /// Drops each literal whose causes are all in the clause. Resolving with its reason would
    /// remove it and add nothing.
    fn minimise(&mut self, propagator: &Propagator) {
        let first = self.clause[0];
        // These causes are below the current level, where all that is involved is in the clause.
        let is_covered =
            |&cause: &Lit| self.is_involved[cause.variable()] || propagator.level_of(cause) == 0;
        let is_redundant = |literal: Lit| {
            let reason = propagator.reasons[literal.variable()];
            reason != Reason::Given && propagator.causes(&reason).iter().all(is_covered)
        };
        self.clause
            .retain(|&literal| literal == first || !is_redundant(literal));
    }
}
