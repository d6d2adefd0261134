//! Dropping the literals and clauses that a SAT solver shows to be redundant (Korhonen and
//! Järvisalo, SAT 2023). This finds far more than vivification does, at far greater cost.

use nines_common::cnf::{Clauses, Lit};

use super::{ASSUMPTIONS_PER_WORK, Allowance, without_models};
use crate::problem::{Problem, to_lists};
use crate::sat::{Satisfiability, Solver, Value};
use crate::sort;

/// The conflicts that one question may take. After more, the literal or clause stays.
const MAX_CONFLICTS: u64 = 300;

/// The conflicts that it first gets with the variables decided in their order.
const QUICK_CONFLICTS: u64 = 10;

/// Drops each literal that is never the only true one of its clause.
pub fn drop_literals(problem: Problem, allowance: Allowance) -> Problem {
    let Some(mut solver) = Solver::new(problem.variables(), &problem.clauses) else {
        return without_models(problem);
    };
    let mut clauses = to_lists(&problem.clauses);
    let variables = highest_first(&problem);
    // By clause, the literals that some model has shown to be needed.
    let mut needed: Vec<Vec<Lit>> = vec![Vec::new(); clauses.len()];
    for number in 0..clauses.len() {
        for literal in clauses[number].clone() {
            if needed[number].contains(&literal) || !allowance.covers(solver.work()) {
                continue;
            }
            let mut shorter = clauses[number].clone();
            shorter.retain(|&other| other != literal);
            let negations: Vec<_> = shorter.iter().map(|&other| !other).collect();
            match ask(&mut solver, &variables, &negations, allowance) {
                Satisfiability::Satisfiable => {
                    note_needed(&mut solver, &clauses[number..], &mut needed[number..]);
                }
                Satisfiability::Unsatisfiable => {
                    solver.add_clause(&shorter);
                    clauses[number] = shorter;
                }
                Satisfiability::Unknown => {}
            }
        }
    }
    problem.with_clauses(clauses)
}

/// Notes each literal that is the only true one of its clause in the solver's model.
fn note_needed(solver: &mut Solver, clauses: &[Vec<Lit>], needed: &mut [Vec<Lit>]) {
    let model = solver.assignment();
    let mut work = 0;
    for (clause, needed) in clauses.iter().zip(needed) {
        if needed.len() == clause.len() {
            continue;
        }
        work += 1;
        let mut true_literals = clause.iter().filter(|&&l| model.value(l) == Value::True);
        if let (Some(only), None) = (true_literals.next(), true_literals.next())
            && !needed.contains(only)
        {
            needed.push(*only);
        }
    }
    solver.add_work(work);
}

/// Drops each clause that follows from the others, the longest first. Binary clauses stay, since
/// they cost little and propagate much.
pub fn drop_clauses(problem: Problem, allowance: Allowance) -> Problem {
    let (mut undecided, mut kept): (Vec<_>, Vec<_>) = to_lists(&problem.clauses)
        .into_iter()
        .partition(|clause| clause.len() > 2);
    sort::ascending(&mut undecided, Vec::len);

    // Each undecided clause gets a new variable, its selector, and holds only if that is true.
    let selector = |number: usize| Lit::new(problem.variables() + number, true);
    let mut clauses = Clauses::default();
    for clause in &kept {
        clauses.push(clause.iter().copied());
    }
    for (number, clause) in undecided.iter().enumerate() {
        clauses.push(clause.iter().copied().chain([!selector(number)]));
    }
    let Some(mut solver) = Solver::new(problem.variables() + undecided.len(), &clauses) else {
        return without_models(problem);
    };
    // The solver keeps the work for the assumptions that start a question as they did the last. So
    // the selectors of the undecided clauses come first, and those of the kept ones after them.
    let variables = highest_first(&problem);
    let mut kept_selectors = Vec::new();
    while allowance.covers(solver.work())
        && let Some(clause) = undecided.pop()
    {
        let mut assumptions: Vec<_> = (0..undecided.len()).map(selector).collect();
        assumptions.extend(&kept_selectors);
        assumptions.extend(clause.iter().map(|&literal| !literal));
        solver.add_work(assumptions.len() as u64 / ASSUMPTIONS_PER_WORK);
        let answer = ask(&mut solver, &variables, &assumptions, allowance);
        if answer != Satisfiability::Unsatisfiable {
            kept_selectors.push(selector(undecided.len()));
            kept.push(clause);
        }
        // Making selectors true for good shortens later questions, but undoes the work on the
        // assumptions. Batches of the square root of the clauses balance the two costs.
        if kept_selectors.len().pow(2) > undecided.len() {
            for selector in kept_selectors.drain(..) {
                solver.add_clause(&[selector]);
            }
        }
    }
    kept.append(&mut undecided);
    problem.with_clauses(kept)
}

/// All variables in falling order. The solver decides them from the end of the list, and so inputs
/// before gates.
fn highest_first(problem: &Problem) -> Vec<u32> {
    (0..problem.variables() as u32).rev().collect()
}

/// Asks for values of `variables` under `assumptions`. Most questions are easy, and deciding the
/// variables in their order is then much quicker than keeping them sorted by activity.
fn ask(
    solver: &mut Solver,
    variables: &[u32],
    assumptions: &[Lit],
    allowance: Allowance,
) -> Satisfiability {
    match solver.solve_over(
        Some(variables),
        assumptions,
        QUICK_CONFLICTS,
        allowance.budget,
    ) {
        Satisfiability::Unknown => solver.solve(assumptions, MAX_CONFLICTS, allowance.budget),
        answer => answer,
    }
}

#[cfg(test)]
mod tests {
    use nines_common::work::Budget;

    use super::*;
    use crate::tests::{Tally, assert_same_count, for_all, formulas::any_formula};

    #[test]
    fn redundant_literals_and_clauses_go_and_the_count_stays() {
        let allowance = Allowance {
            work: u64::MAX,
            budget: &Budget::unwatched(1),
        };
        let literals_in = |problem: &Problem| problem.clauses.iter().flatten().count();
        for step in [drop_literals, drop_clauses] {
            let shortened = Tally::default();
            for_all(120, any_formula(), |formula| {
                let problem = Problem::new(&formula);
                let reduced = step(problem.clone(), allowance);
                assert_same_count(&reduced, &formula);
                shortened.add(literals_in(&reduced) < literals_in(&problem));
            });
            shortened.assert_above(25, "formulas were shortened");
        }
    }
}
