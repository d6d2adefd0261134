//! Finding the backbone: the literals that are true in every model.
//!
//! The literals of a first model are the candidates. For each, the solver looks for a model in
//! which it is false. If there is none, it is in the backbone. Otherwise that model rules out every
//! candidate that it makes false.

use nines_common::cnf::Lit;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{Allowance, without_models};
use crate::problem::{Problem, to_lists};
use crate::sat::{Satisfiability, Solver, Value};

/// The conflicts that the first model may take. Without it the step can do nothing.
const FIRST_MODEL_CONFLICTS: u64 = 20_000;

/// The conflicts that one candidate may take. A harder one is passed over.
const CANDIDATE_CONFLICTS: u64 = 500;

/// Adds a unit clause for each backbone literal that is found within the allowance.
pub fn fix(problem: Problem, allowance: Allowance) -> Problem {
    let Some(mut solver) = Solver::new(problem.variables(), &problem.clauses) else {
        return without_models(problem);
    };
    let max_conflicts = FIRST_MODEL_CONFLICTS.min(allowance.work);
    match solver.solve(&[], max_conflicts, allowance.budget) {
        Satisfiability::Satisfiable => {}
        Satisfiability::Unsatisfiable => return without_models(problem),
        Satisfiability::Unknown => return problem,
    }
    let mut candidates = solver.assignment().trail().to_vec();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    while allowance.covers(solver.work())
        && let Some(candidate) = candidates.pop()
    {
        solver.backjump(0);
        let is_known = solver.assignment().value(candidate) != Value::Unassigned;
        if is_known {
            continue;
        }
        // A model that is unlike the earlier ones rules many candidates out at once.
        for variable in 0..problem.variables() {
            solver.prefer(Lit::new(variable, random.random()));
        }
        for &other in &candidates {
            solver.prefer(!other);
        }
        solver.add_work(problem.variables() as u64);
        match solver.solve(&[!candidate], CANDIDATE_CONFLICTS, allowance.budget) {
            Satisfiability::Satisfiable => {
                candidates.retain(|&other| solver.assignment().value(other) == Value::True);
            }
            Satisfiability::Unsatisfiable => solver.add_clause(&[candidate]),
            Satisfiability::Unknown => {}
        }
    }
    // What is assigned at level 0 is the backbone so far, with all that follows from it.
    solver.backjump(0);
    let mut clauses = to_lists(&problem.clauses);
    for &unit in solver.assignment().trail() {
        clauses.push(vec![unit]);
    }
    problem.with_clauses(clauses)
}
