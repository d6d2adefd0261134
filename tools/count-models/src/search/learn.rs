//! Clause learning in the counting search.
//!
//! A counter cannot jump back over decisions, since it needs both branches of each. So a learnt
//! clause is attached while it is false, and is asserted just once: in the next branch, if it is
//! still unit there. After that it propagates through its watches. Learnt clauses follow from the
//! formula, and take no part in finding components.

use nines_common::cnf::Lit;

use crate::sat::{Analyser, Conflict, Propagator, Reason, Reducer};
use crate::tuning::Tuning;

/// All activities are halved after this many conflicts.
const ACTIVITY_HALF_LIFE: u64 = 128;

/// A learnt clause that is waiting to be asserted.
struct Assertion {
    literal: Lit,
    reason: Reason,
}

/// Makes the search's decisions, and learns from those that end in a conflict.
pub struct Learner {
    is_enabled: bool,
    analyser: Analyser,
    reducer: Reducer,
    conflicts: u64,
    /// By variable, how often it has been in conflicts lately.
    activities: Vec<f32>,
    /// The clause that was learnt last, until a branch has tried it.
    pending: Option<Assertion>,
    /// The learnt clauses of one literal. The search never returns to level 0, where they would
    /// stay assigned, so they are asserted in every branch.
    units: Vec<Lit>,
}

impl Learner {
    pub fn new(propagator: &Propagator, tuning: &Tuning) -> Self {
        Self {
            is_enabled: tuning.learning,
            analyser: Analyser::new(propagator.variables()),
            reducer: Reducer::new(propagator, tuning.learnt_clauses),
            conflicts: 0,
            activities: vec![0.0; propagator.variables()],
            pending: None,
            units: Vec::new(),
        }
    }

    pub fn conflicts(&self) -> u64 {
        self.conflicts
    }

    /// By variable, how often it has been in conflicts lately.
    pub fn activities(&self) -> &[f32] {
        &self.activities
    }

    /// Decides `literal` and propagates. Returns whether that is free of conflict. Either way the
    /// caller must backtrack afterwards.
    pub fn decide(&mut self, propagator: &mut Propagator, literal: Lit) -> bool {
        let mut outcome = propagator.decide(literal);
        if outcome.is_ok() {
            for &unit in &self.units {
                // A false unit is the best clause that this conflict could teach.
                if propagator.imply(unit, Reason::Given).is_err() {
                    return false;
                }
            }
            self.assert_pending(propagator);
            outcome = propagator.propagate();
        }
        let Err(conflict) = outcome else {
            return true;
        };
        self.conflicts += 1;
        if self.is_enabled {
            self.learn(propagator, conflict);
        }
        false
    }

    /// Lets the clause that was learnt last imply its literal, if it is still unit.
    fn assert_pending(&mut self, propagator: &mut Propagator) {
        if let Some(Assertion { literal, reason }) = self.pending.take()
            && propagator.still_implies(reason, literal)
        {
            // Learnt clauses only save work, so it does no harm to miss a conflict with one.
            let _ = propagator.imply(literal, reason);
        }
    }

    /// Derives a clause from a conflict, and raises the activities of the variables involved. If
    /// the learnt clauses are due to be reduced, it does that instead.
    fn learn(&mut self, propagator: &mut Propagator, conflict: Conflict) {
        if self.reducer.is_due(propagator) {
            // A reduction renumbers the clauses, so this conflict and the pending clause are lost.
            self.pending = None;
            self.reducer.reduce(propagator);
            return;
        }
        self.analyser.analyse(propagator, conflict, self.conflicts);
        for literal in self.analyser.involved() {
            self.activities[literal.variable()] += 1.0;
        }
        if self.conflicts.is_multiple_of(ACTIVITY_HALF_LIFE) {
            for activity in &mut self.activities {
                *activity /= 2.0;
            }
        }
        let clause = self.analyser.clause();
        let literal = clause[0];
        if clause.len() > 1 {
            let reason = propagator.attach(clause, self.conflicts);
            self.pending = Some(Assertion { literal, reason });
        } else if !self.units.contains(&literal) {
            self.units.push(literal);
        }
    }
}
