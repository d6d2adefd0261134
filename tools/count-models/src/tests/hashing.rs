//! Hashing and its solver against enumeration and exact counts.

use nines_common::cnf::Lit;
use nines_common::work::Budget;
use proptest::bool::weighted;
use proptest::collection::vec;
use proptest::prelude::*;

use super::formulas::{clustered, sometimes_projected, two_clusters};
use super::reference::enumerate;
use super::{Tally, any_preprocessing, count, for_all};
use crate::arithmetic::Arithmetic;
use crate::hashing::{Guarantee, estimate};
use crate::problem::Problem;
use crate::sat::{NO_CONFLICT_LIMIT, Parities, Satisfiability, Solver};
use crate::simplify::simplify;
use crate::tuning::Tuning;

/// A formula with more variables than this is not enumerated.
const MAX_ENUMERATED_VARIABLES: usize = 30;

/// The models of `problem` that satisfy the parity constraints `rows`, as the solver finds them.
/// Each model has one bit for each variable, and each row is one word.
fn models_by_solver(problem: &Problem, rows: &[u64]) -> Vec<u64> {
    let variables: Vec<_> = (0..problem.variables()).collect();
    let solver = Solver::new(variables.len(), &problem.clauses);
    let Some((mut solver, parities)) = solver.zip(Parities::new(&variables, rows)) else {
        return Vec::new();
    };
    solver.set_parities(parities);
    let budget = Budget::unwatched(1);
    let mut models = Vec::new();
    while solver.solve(&[], NO_CONFLICT_LIMIT, &budget) == Satisfiability::Satisfiable {
        let constant_column = 1 << variables.len();
        models.push(solver.model_as_row()[0] & !constant_column);
        let trail = solver.assignment().trail();
        let blocking_clause: Vec<_> = trail.iter().map(|&literal| !literal).collect();
        solver.add_clause(&blocking_clause);
    }
    models.sort_unstable();
    models
}

/// The models that [`models_by_solver`] should find, by trying every assignment.
fn models_by_enumeration(problem: &Problem, rows: &[u64]) -> Vec<u64> {
    let constant_column = 1 << problem.variables();
    let is_model = |&bits: &u64| {
        let is_true =
            |literal: &Lit| (bits >> literal.variable() & 1 == 1) == literal.is_positive();
        let is_even = |row: &u64| {
            (row & (bits | constant_column))
                .count_ones()
                .is_multiple_of(2)
        };
        rows.iter().all(is_even)
            && problem
                .clauses
                .iter()
                .all(|clause| clause.iter().any(is_true))
    };
    (0..constant_column).filter(is_model).collect()
}

#[test]
fn the_solver_finds_just_the_models_that_meet_the_parities() {
    let all_models = Tally::default();
    for_all(
        400,
        (clustered(1), vec(any::<u64>(), 0..6)),
        |(formula, rows)| {
            let problem = Problem::new(&formula);
            let models = models_by_solver(&problem, &rows);
            assert_eq!(models, models_by_enumeration(&problem, &rows));
            all_models.add(models.len() as u64);
        },
    );
    all_models.assert_above(5000, "models");
}

/// The guarantee allows a fifth of the estimates to miss. In practice hardly any does.
#[test]
fn estimates_keep_their_guarantee_on_any_number_of_threads() {
    let guarantee = Guarantee {
        epsilon: 0.8,
        confidence: 0.8,
    };
    let hashed = Tally::default();
    let misses = Tally::default();
    let formulas = sometimes_projected(prop_oneof![2 => clustered(0), 1 => two_clusters(110..111)]);
    let inputs = (formulas, any_preprocessing(), any::<u64>(), weighted(0.125));
    for_all(120, inputs, |(formula, steps, seed, compares_threads)| {
        let truth = if formula.variables > MAX_ENUMERATED_VARIABLES {
            count(&formula, Arithmetic::Exact, &Tuning::general()).low
        } else {
            enumerate(&formula)
        };
        let problem = simplify(Problem::new(&formula), &steps, &Budget::unwatched(1));
        let estimate_on = |threads| {
            let outcome = estimate(&problem, guarantee, seed, &Budget::unwatched(threads));
            outcome.unwrap().expect("the budget has no limit")
        };
        let on_one = estimate_on(1);
        if compares_threads {
            assert_eq!(estimate_on(3).value, on_one.value);
        }
        if on_one.rounds == 0 {
            assert_eq!(on_one.value, truth);
        }
        hashed.add(on_one.rounds > 0);
        let interval = guarantee.around(on_one.value);
        misses.add(truth < interval.low || interval.high < truth);
    });
    hashed.assert_above(50, "formulas were hashed");
    assert!(
        misses.get() <= 2,
        "{} of {} missed",
        misses.get(),
        hashed.get()
    );
}
