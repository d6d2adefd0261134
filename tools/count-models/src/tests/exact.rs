//! The search, the frontier search, bucket elimination and preprocessing.

use nines_common::cnf::{Formula, Lit};
use nines_common::number::Rational;
use nines_common::work::{Budget, Shard, Stop};
use proptest::prelude::*;
use proptest::sample::select;

use super::beam::beam_first;
use super::formulas::{any_formula, circuit, clustered, sometimes_projected, two_clusters};
use super::reference::enumerate;
use super::{
    Tally, any_preprocessing, any_tuning, assert_agrees_with_enumeration, assert_holds, count,
    count_on_threads, for_all,
};
use crate::arithmetic::Arithmetic;
use crate::cube::restrict;
use crate::problem::{Problem, Role};
use crate::simplify::simplify;
use crate::tuning::Tuning;

#[test]
fn every_kind_of_count_agrees_with_enumeration() {
    let conflicts = Tally::default();
    let cache_hits = Tally::default();
    let by_frontier = Tally::default();
    let by_buckets = Tally::default();
    let inputs = (any_formula(), any_tuning(), 1..=2usize);
    for_all(6000, inputs, |(formula, tuning, threads)| {
        let stats = assert_agrees_with_enumeration(&formula, &tuning, threads).stats;
        conflicts.add(stats.conflicts);
        cache_hits.add(stats.cache_hits);
        if tuning.bucket_assignments == 0 {
            by_frontier.add(stats.states > 0);
        } else if !tuning.frontier {
            by_buckets.add(stats.states > 0);
        }
    });
    conflicts.assert_above(150, "conflicts");
    cache_hits.assert_above(150, "cache hits");
    by_frontier.assert_above(150, "counts by the frontier search");
    by_buckets.assert_above(150, "counts by bucket elimination");
}

#[test]
fn the_parts_of_a_formula_add_up_to_its_count() {
    let conditioned = Tally::default();
    let split = Tally::default();
    let inputs = (any_formula(), select(vec![2, 3, 7, 40]));
    for_all(500, inputs, |(formula, count)| {
        let mut sum = Rational::ZERO;
        let mut parts_with_models = 0;
        for index in 0..count {
            let mut part = Formula::clone(&formula);
            let cube = restrict(&mut part, Shard { index, count });
            conditioned.add(!cube.scale.is_one() && !cube.scale.is_zero());
            let share = enumerate(&part) * cube.scale;
            parts_with_models += u32::from(!share.is_zero());
            sum += share;
        }
        split.add(parts_with_models > 1);
        assert_eq!(sum, enumerate(&formula));
    });
    conditioned.assert_above(100, "parts were conditioned on an event");
    split.assert_above(100, "formulas were split");
}

#[test]
fn preprocessing_keeps_the_count_and_the_independent_variables_decide_the_defined() {
    let removed = Tally::default();
    let defined = Tally::default();
    for_all(
        2000,
        (any_formula(), any_preprocessing()),
        |(formula, steps)| {
            let truth = enumerate(&formula);
            let original = Problem::new(&formula);
            let problem = simplify(original.clone(), &steps, &Budget::unwatched(1));
            let defined_variables = problem.variables_with(Role::Defined);
            removed.add((original.variables() - problem.variables()) as u64);
            defined.add(defined_variables.len() as u64);

            let mut factor = Rational::ONE;
            for one_factor in &problem.factors {
                factor *= one_factor;
            }
            let mut simplified = problem.to_formula();
            assert_eq!(enumerate(&simplified) * &factor, truth);
            simplified.shown.as_mut().unwrap().extend(defined_variables);
            assert_eq!(enumerate(&simplified) * &factor, truth);
        },
    );
    removed.assert_above(5000, "variables were removed");
    defined.assert_above(300, "variables were defined");
}

#[test]
fn no_technique_or_thread_changes_a_larger_count() {
    let formulas = sometimes_projected(two_clusters(100..190));
    let inputs = (formulas, any_tuning(), any_tuning(), 1..=3usize);
    for_all(300, inputs, |(formula, mut plain, mut clever, threads)| {
        plain.first_try = None;
        plain.learning = false;
        plain.small_variables = 0;
        plain.frontier = false;
        plain.cache_bytes = Some(1 << 24);
        clever.learning = true;
        assert_eq!(
            count(&formula, Arithmetic::Exact, &plain).low,
            count_on_threads(&formula, Arithmetic::Exact, &clever, threads).low,
        );
    });
}

#[test]
fn every_kind_of_count_has_certain_bounds_when_it_is_cut_short() {
    let stopped = Tally::default();
    let inputs = (any_formula(), any_tuning(), 0..120u64);
    for_all(3000, inputs, |(formula, mut tuning, work_limit)| {
        tuning.work_limit = Some(work_limit);
        let count = count(&formula, Arithmetic::Exact, &tuning);
        assert_holds(&count, &enumerate(&formula));
        stopped.add(count.stopped.is_some());
    });
    stopped.assert_above(300, "counts were cut short");
}

#[test]
fn a_count_that_is_given_up_has_certain_bounds() {
    let given_up = Tally::default();
    let formulas = prop_oneof![circuit(), clustered(-1)];
    let inputs = (formulas, 0..200u64, select(vec![1 << 20, 40, 10, 0]));
    for_all(1500, inputs, |(formula, head_start, bounded_depth)| {
        let impatient = Tuning {
            head_start,
            bounded_depth,
            wide: 0,
            promising_bits: 1000,
            give_up_after: Some(0),
            ..beam_first(1)
        };
        let count = count(&formula, Arithmetic::Exact, &impatient);
        assert_holds(&count, &enumerate(&formula));
        assert!(count.stopped.is_some() || count.low == count.high);
        given_up.add(count.stopped == Some(Stop::Effort));
    });
    given_up.assert_above(200, "counts were given up");
}

/// One clause over all variables, which the search takes apart one decision at a time.
fn one_long_clause(variables: usize) -> Formula {
    let mut formula = Formula {
        variables,
        ..Formula::default()
    };
    formula
        .clauses
        .push((0..variables).map(|variable| Lit::new(variable, true)));
    formula
}

#[test]
fn a_count_that_is_given_up_deep_in_the_search_has_certain_bounds() {
    let impatient = Tuning {
        first_try: None,
        frontier: false,
        head_start: 3_000_000,
        wide: 0,
        give_up_after: Some(0),
        ..Tuning::general()
    };
    let count = count(&one_long_clause(3000), Arithmetic::Exact, &impatient);
    assert!(count.stopped.is_some());
    assert!(count.low > Rational::ZERO);
    assert_holds(&count, &(Rational::from(2u8).pow(3000) - Rational::ONE));
}

#[test]
fn a_deep_search_has_stack_enough() {
    let count = count(
        &one_long_clause(5000),
        Arithmetic::Exact,
        &Tuning::general(),
    );
    assert_eq!(count.low + Rational::ONE, Rational::from(2u8).pow(5000));
}
