//! Hashing and its solver against enumeration and exact counts.

use nines_common::cnf::{Formula, Lit};
use nines_common::work::Budget;
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{Rng, RngExt, SeedableRng};

use super::formulas::{clustered, enumerate, projected, two_clusters};
use super::{counted, steps};
use crate::approx::{Guarantee, estimate};
use crate::count::Arithmetic;
use crate::problem::Problem;
use crate::sat::{Parities, Solver};
use crate::simplify::simplify;
use crate::tuning::Tuning;

#[test]
fn the_solver_finds_just_the_models_that_meet_the_parities() {
    let (budget, mut all) = (Budget::unwatched(1), 0);
    for seed in 0..400 {
        let random = &mut Random::seed_from_u64(seed);
        let problem = Problem::new(&clustered(random, 1));
        let variables: Vec<_> = (0..problem.variables()).collect();
        let rows: Vec<_> = (0..random.random_range(0..6))
            .map(|_| random.next_u64())
            .collect();
        let is_model = |&bits: &u64| {
            let is_true =
                |literal: &Lit| (bits >> literal.variable() & 1 == 1) == literal.is_positive();
            let is_even = |row: &u64| {
                (row & (bits | 1 << variables.len()))
                    .count_ones()
                    .is_multiple_of(2)
            };
            rows.iter().all(is_even)
                && problem
                    .clauses
                    .iter()
                    .all(|clause| clause.iter().any(is_true))
        };
        let mut found = Vec::new();
        if let (Some(mut solver), Some(parities)) = (
            Solver::new(variables.len(), &problem.clauses),
            Parities::new(&variables, &rows),
        ) {
            solver.parities = parities;
            while solver.solve(&[], u64::MAX, &budget).unwrap() {
                found.push(solver.parities.model()[0] & !(1 << variables.len()));
                solver.add(
                    &solver
                        .propagator
                        .trail
                        .iter()
                        .map(|&literal| !literal)
                        .collect::<Vec<_>>(),
                );
            }
        }
        found.sort_unstable();
        assert_eq!(
            found,
            (0..1 << variables.len())
                .filter(is_model)
                .collect::<Vec<_>>(),
            "seed {seed}"
        );
        all += found.len();
    }
    assert!(all > 5000, "only {all} models");
}

/// The guarantee allows a fifth of the estimates to miss; in practice hardly any does.
#[test]
fn estimates_keep_their_guarantee_on_any_number_of_threads() {
    let (guarantee, mut hashed, mut misses) = (
        Guarantee {
            epsilon: 0.8,
            confidence: 0.8,
        },
        0,
        0,
    );
    let usual = Tuning::new(&Budget::unwatched(1), false, None);
    for seed in 0..120 {
        let random = &mut Random::seed_from_u64(seed);
        let formula: Formula = if seed % 3 == 0 {
            two_clusters(110, random)
        } else {
            clustered(random, 0)
        };
        let formula = if seed % 2 == 0 {
            projected(formula, random)
        } else {
            formula
        };
        let truth = if seed % 3 == 0 {
            counted(&formula, Arithmetic::Exact, &usual).low
        } else {
            enumerate(&formula)
        };
        let problem = simplify(
            Problem::new(&formula),
            &steps(random),
            &Budget::unwatched(1),
        );
        let on = |threads| {
            estimate(&problem, guarantee, seed, &Budget::unwatched(threads))
                .unwrap()
                .unwrap()
        };
        let one = on(1);
        assert!(seed % 8 != 0 || on(3).value == one.value, "seed {seed}");
        assert!(one.rounds > 0 || one.value == truth, "seed {seed}");
        hashed += u32::from(one.rounds > 0);
        let interval = guarantee.around(one.value);
        misses += u32::from(truth < interval.low || interval.high < truth);
    }
    assert!(hashed > 50 && misses <= 2, "{misses} of {hashed} missed");
}
