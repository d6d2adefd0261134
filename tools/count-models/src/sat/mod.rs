//! A SAT solver with conflict-driven clause learning, and the parts that it is made of.
//!
//! Preprocessing asks it many small questions under assumptions, and hashing gives it parity
//! constraints. The counting search shares its propagation, conflict analysis and clause reduction,
//! but can neither jump back nor restart.

mod analyse;
mod parity;
mod propagate;
mod queue;
mod reduce;

use nines_common::cnf::{Clauses, Lit};
use nines_common::work::Budget;

pub use self::analyse::Analyser;
pub use self::parity::Parities;
pub use self::propagate::{Conflict, Propagator, Reason, Value};
use self::queue::DecisionQueue;
use self::reduce::PERMANENT;
pub use self::reduce::Reducer;

/// The conflicts between two restarts are this many times a term of Luby's sequence.
const RESTART_UNIT: u64 = 500;

/// The number of learnt clauses at which they are first reduced.
const FIRST_REDUCTION: usize = 2000;

/// A decision takes about as long as visiting this many clauses.
const DECISION_WORK: u64 = 6;

/// The limit on conflicts that lets the solver run until it knows.
pub const NO_CONFLICT_LIMIT: u64 = u64::MAX;

/// Whether a formula has a model.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Satisfiability {
    Satisfiable,
    Unsatisfiable,
    /// A limit came before the answer.
    Unknown,
}

/// An incremental solver: it keeps what it has learnt from one question to the next.
#[derive(Clone)]
pub struct Solver {
    propagator: Propagator,
    parities: Parities,
    analyser: Analyser,
    reducer: Reducer,
    queue: DecisionQueue,
    /// By variable, the value to try first.
    phases: Vec<bool>,
    /// The assumptions of the last question. Each has a level of its own, so a question that starts
    /// with the same ones need not propagate them again.
    assumptions: Vec<Lit>,
    /// The conflicts of all questions so far.
    conflicts: u64,
    /// Whether there is known to be no model, whatever is assumed.
    is_refuted: bool,
}

impl Solver {
    /// Returns `None` if the unit clauses alone lead to a conflict.
    pub fn new(variables: usize, clauses: &Clauses) -> Option<Self> {
        let propagator = Propagator::new(variables, clauses)?;
        Some(Self::from_propagator(propagator, FIRST_REDUCTION))
    }

    /// A solver for the clauses of `propagator`, in which no decision may stand. Its learnt clauses
    /// are first reduced when they are `first_reduction`.
    pub fn from_propagator(propagator: Propagator, first_reduction: usize) -> Self {
        let variables = propagator.variables();
        Self {
            reducer: Reducer::new(&propagator, first_reduction),
            propagator,
            parities: Parities::default(),
            analyser: Analyser::new(variables),
            queue: DecisionQueue::new(variables),
            phases: vec![false; variables],
            assumptions: Vec::new(),
            conflicts: 0,
            is_refuted: false,
        }
    }

    /// The conflicts of all questions so far.
    pub fn conflicts(&self) -> u64 {
        self.conflicts
    }

    /// The current assignment. Just after a satisfiable question it is a model.
    pub fn assignment(&self) -> &Propagator {
        &self.propagator
    }

    /// The model that was just found, in the form that [`Parities::is_satisfied`] takes.
    pub fn model_as_row(&self) -> &[u64] {
        self.parities.true_columns()
    }

    /// The work done so far, in clauses visited.
    pub fn work(&self) -> u64 {
        self.propagator.work
    }

    /// Counts work that the caller has done on the solver's behalf.
    pub fn add_work(&mut self, work: u64) {
        self.propagator.work += work;
    }

    /// Makes the solver try `literal` before its negation.
    pub fn prefer(&mut self, literal: Lit) {
        self.phases[literal.variable()] = literal.is_positive();
    }

    /// Adds parity constraints. This may be done once, before the first question.
    pub fn set_parities(&mut self, parities: Parities) {
        self.parities = parities;
    }

    /// Adds a clause for good. It must not have a variable twice.
    pub fn add_clause(&mut self, clause: &[Lit]) {
        // Values at level 0 are final, so the clause can be simplified by them.
        self.backjump(0);
        if self.propagator.satisfies(clause) {
            return;
        }
        let unassigned: Vec<_> = self.propagator.unassigned_in(clause).collect();
        match unassigned[..] {
            [] => self.is_refuted = true,
            [unit] => self.is_refuted |= self.propagator.add_unit(unit).is_err(),
            _ => {
                self.propagator.attach(&unassigned, PERMANENT);
            }
        }
    }

    /// Takes back all decisions above `level`.
    pub fn backjump(&mut self, level: usize) {
        if self.propagator.level() <= level {
            return;
        }
        for literal in &self.propagator.trail()[self.propagator.end_of_level(level)..] {
            self.queue.insert(literal.variable());
        }
        while self.propagator.level() > level {
            self.propagator.backtrack();
        }
    }

    /// Decides whether some model makes all `assumptions` true. The answer is unknown after more
    /// than `max_conflicts` conflicts, or when the budget ends.
    pub fn solve(
        &mut self,
        assumptions: &[Lit],
        max_conflicts: u64,
        budget: &Budget,
    ) -> Satisfiability {
        self.solve_over(None, assumptions, max_conflicts, budget)
    }

    /// Does what [`Self::solve`] does, but if `variables` are given, decides only those, the last
    /// first. It is then satisfied once they all have values without a conflict.
    pub fn solve_over(
        &mut self,
        variables: Option<&[u32]>,
        assumptions: &[Lit],
        max_conflicts: u64,
        budget: &Budget,
    ) -> Satisfiability {
        let pairs = self.assumptions.iter().zip(assumptions);
        let unchanged = pairs.take_while(|(old, new)| old == new).count();
        self.backjump(unchanged);
        self.assumptions.truncate(unchanged);
        self.assumptions.extend(&assumptions[unchanged..]);
        let mut undecided = variables;

        let mut conflicts = 0;
        let mut restarts = 0;
        let mut next_restart = RESTART_UNIT;
        while !self.is_refuted {
            if let Err(conflict) = self.propagate() {
                self.learn_and_backjump(conflict);
                conflicts += 1;
                undecided = variables;
                continue;
            }
            if conflicts > max_conflicts || budget.stopped().is_some() {
                return Satisfiability::Unknown;
            }
            if conflicts >= next_restart {
                restarts += 1;
                next_restart = conflicts + RESTART_UNIT * luby(restarts);
                self.backjump(assumptions.len());
                undecided = variables;
            }
            // A reduction spares the reasons of what is assigned. Waiting until all assumptions
            // stand thus ensures that they imply no less afterwards, which the counter relies on.
            let are_all_assumed = self.propagator.level() >= assumptions.len();
            if are_all_assumed && self.reducer.is_due(&self.propagator) {
                self.reducer.reduce(&mut self.propagator);
            }
            // The assumptions are the first decisions. One that is false follows from the others.
            let decision = if let Some(&assumption) = assumptions.get(self.propagator.level()) {
                if self.propagator.value(assumption) == Value::False {
                    return Satisfiability::Unsatisfiable;
                }
                assumption
            } else if let Some(variable) = self.next_variable(&mut undecided) {
                Lit::new(variable, self.phases[variable])
            } else {
                return Satisfiability::Satisfiable;
            };
            self.propagator.work += DECISION_WORK;
            self.propagator.open_level(decision);
        }
        Satisfiability::Unsatisfiable
    }

    /// The last of the `listed` variables that has no value, which is taken off the list with those
    /// after it. Without a list it is the most active of all.
    fn next_variable(&mut self, listed: &mut Option<&[u32]>) -> Option<usize> {
        // Without this test, the queue would be emptied of assigned variables only to be refilled.
        if self.propagator.trail().len() == self.propagator.variables() {
            return None;
        }
        let Some(variables) = listed else {
            return self.queue.most_active(self.propagator.values());
        };
        loop {
            let variable = *variables.split_off_last()? as usize;
            if self.propagator.value(Lit::new(variable, true)) == Value::Unassigned {
                return Some(variable);
            }
        }
    }

    /// Propagates clauses and parity constraints in turn, until neither implies anything new.
    fn propagate(&mut self) -> Result<(), Conflict> {
        loop {
            self.propagator.propagate()?;
            let assigned = self.propagator.trail().len();
            self.parities.propagate(&mut self.propagator)?;
            if self.propagator.trail().len() == assigned {
                return Ok(());
            }
        }
    }

    /// Learns a clause from a conflict, and goes back to the lowest level at which it is unit.
    fn learn_and_backjump(&mut self, conflict: Conflict) {
        if self.propagator.level() == 0 {
            self.is_refuted = true;
            return;
        }
        self.save_phases();
        self.conflicts += 1;
        self.analyser
            .analyse(&mut self.propagator, conflict, self.conflicts);
        self.queue.bump(self.analyser.involved());

        let second = self.analyser.clause().get(1);
        self.backjump(second.map_or(0, |&second| self.propagator.level_of(second)));
        let clause = self.analyser.clause();
        let reason = match clause {
            [_] => Reason::Given,
            _ => self.propagator.attach(clause, self.conflicts),
        };
        // The literal has just been unassigned, so this cannot fail.
        let _ = self.propagator.imply(clause[0], reason);
    }

    /// Remembers the values of the levels below the conflict's. They have led to no conflict, so
    /// they are worth trying again.
    fn save_phases(&mut self) {
        let start = self.propagator.end_of_level(0);
        let end = self.propagator.end_of_level(self.propagator.level() - 1);
        for literal in &self.propagator.trail()[start..end] {
            self.phases[literal.variable()] = literal.is_positive();
        }
    }
}

/// The term of Luby's sequence 1, 1, 2, 1, 1, 2, 4, … at `index`, counted from 0.
fn luby(index: u64) -> u64 {
    // Counted from 1, the term at 2^k − 1 is 2^(k − 1), and after it the sequence starts again.
    let mut position = index + 1;
    while !(position + 1).is_power_of_two() {
        position -= (1 << position.ilog2()) - 1;
    }
    position.div_ceil(2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn restarts_follow_lubys_sequence() {
        let terms: Vec<_> = (0..15).map(luby).collect();
        assert_eq!(terms, [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]);
    }
}
