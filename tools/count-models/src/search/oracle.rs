//! Deciding with a SAT solver at hand, for formulas with hidden variables.
//!
//! The search decides counted variables only, and propagation alone would notice late that the
//! hidden ones have no way left. So it enters a branch only when that is known to have a model.
//! Every component then has one, and a component of hidden variables counts 1 without any work.
//!
//! One branch of each decision is that of the last model, and needs no question. What the solver
//! learns from the other also serves to propagate. It may jump back over decisions and make them
//! again, and they may then imply more than they did, but never less: a component counts on every
//! variable outside it to stay assigned.

use nines_common::cnf::Lit;
use nines_common::work::Budget;

use crate::sat::{Propagator, Satisfiability, Solver, Value};
use crate::tuning::Tuning;

/// The conflicts that a question gets with decisions on its own component only, in their order.
const QUICK_CONFLICTS: u64 = 20;

/// After that the solver decides as it likes. It reports back after this many conflicts.
const CONFLICTS_PER_ROUND: u64 = 2000;

/// Makes the search's decisions, and says of each whether it leaves a model.
pub struct Oracle {
    solver: Solver,
    /// The search's decisions, which are the solver's assumptions.
    decisions: Vec<Lit>,
    /// By variable, a value. Those of the counted variables of each waiting component extend to a
    /// model of it. Those of hidden ones mean nothing.
    witness: Vec<bool>,
}

impl Oracle {
    pub fn new(propagator: Propagator, tuning: &Tuning) -> Self {
        Self {
            witness: vec![false; propagator.variables()],
            solver: Solver::from_propagator(propagator, tuning.learnt_clauses),
            decisions: Vec::new(),
        }
    }

    /// The decisions and what they imply, after a satisfiable answer.
    pub fn assignment(&self) -> &Propagator {
        self.solver.assignment()
    }

    pub fn conflicts(&self) -> u64 {
        self.solver.conflicts()
    }

    /// The solver's work so far, in clauses visited.
    pub fn work(&self) -> u64 {
        self.solver.work()
    }

    /// Adds a decision on one of a component's `variables`, and tries to find out quickly whether
    /// that leaves a model. The decision stands until [`Self::backtrack`], whatever the answer.
    pub fn decide(&mut self, decision: Lit, variables: &[u32], budget: &Budget) -> Satisfiability {
        self.decisions.push(decision);
        let has_model = self.witness[decision.variable()] == decision.is_positive();
        // With no variable to decide, the solver only propagates.
        let undecided = if has_model { &[] } else { variables };
        let answer =
            self.solver
                .solve_over(Some(undecided), &self.decisions, QUICK_CONFLICTS, budget);
        self.keep_model(answer, undecided)
    }

    /// Works on for one round at the question whether the decisions leave a model.
    pub fn persist(&mut self, variables: &[u32], budget: &Budget) -> Satisfiability {
        let answer = self
            .solver
            .solve(&self.decisions, CONFLICTS_PER_ROUND, budget);
        self.keep_model(answer, variables)
    }

    /// If there is a model, notes the values of `variables` and takes the solver's own decisions
    /// back.
    fn keep_model(&mut self, answer: Satisfiability, variables: &[u32]) -> Satisfiability {
        if answer == Satisfiability::Satisfiable {
            for &variable in variables {
                let positive = Lit::new(variable as usize, true);
                let is_true = self.solver.assignment().value(positive) == Value::True;
                self.witness[variable as usize] = is_true;
                self.solver.prefer(Lit::new(variable as usize, is_true));
            }
            self.solver.backjump(self.decisions.len());
        }
        answer
    }

    /// Takes the last decision back.
    pub fn backtrack(&mut self) {
        self.decisions.pop();
    }
}
