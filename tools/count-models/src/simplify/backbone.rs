//! The literals that are true in every model.

use nines_common::cnf::Lit;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{Allowance, without_models};
use crate::problem::{Problem, lists};
use crate::propagate::{OPEN, TRUE};
use crate::sat::Solver;

/// For the first model, and for each question after it.
const CONFLICTS: [u64; 2] = [20_000, 500];

pub fn fix(problem: Problem, allowance: Allowance) -> Problem {
    let Some(mut solver) = Solver::new(problem.variables(), &problem.clauses) else {
        return without_models(problem);
    };
    match solver.solve(&[], CONFLICTS[0].min(allowance.work), allowance.budget) {
        Some(true) => {}
        Some(false) => return without_models(problem),
        None => return problem,
    }
    let mut candidates = solver.propagator.trail.clone();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    while let Some(candidate) = candidates
        .pop()
        .filter(|_| allowance.covers(solver.propagator.work))
    {
        solver.jump_to(0);
        if solver.propagator.value(candidate) != OPEN {
            continue;
        }
        // A model that is unlike the earlier ones rules many candidates out.
        solver
            .phases
            .iter_mut()
            .for_each(|phase| *phase = random.random());
        candidates
            .iter()
            .for_each(|other| solver.phases[other.variable()] = !other.is_positive());
        solver.propagator.work += solver.phases.len() as u64;
        match solver.solve(&[!candidate], CONFLICTS[1], allowance.budget) {
            Some(true) => candidates.retain(|&other| solver.propagator.value(other) == TRUE),
            Some(false) => solver.add(&[candidate]),
            None => {}
        }
    }
    solver.jump_to(0);
    let units = solver.propagator.trail.iter().map(|&unit: &Lit| vec![unit]);
    let clauses = lists(&problem.clauses).into_iter().chain(units).collect();
    problem.with_clauses(clauses)
}
