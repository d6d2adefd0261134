//! The counter against enumeration of all assignments, on random formulas and under random tuning.

mod formulas;
mod hashing;
mod sweep;

use nines_common::cnf::{Formula, Lit};
use nines_common::number::Rational;
use nines_common::work::{Budget, Shard, Stop};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use self::formulas::{circuit, clustered, enumerate, projected, two_clusters};
use self::sweep::sweeping;
use crate::count::{Arithmetic, Count, count};
use crate::cube::restrict;
use crate::problem::{Problem, Role};
use crate::simplify::simplify;
use crate::tuning::{Steps, Tuning};

fn steps(random: &mut Random) -> Steps {
    let [backbone, equivalences, vivify, define, eliminate] =
        [(); 5].map(|()| random.random_bool(0.7));
    Steps {
        backbone,
        equivalences,
        vivify,
        define,
        eliminate,
        work: *[30, 300, 1 << 30, 1 << 30].choose(random).unwrap(),
    }
}

/// Each technique is off now and then.
fn tuning(random: &mut Random) -> Tuning {
    Tuning {
        first_try: *[None, Some(0), Some(0), Some(40)].choose(random).unwrap(),
        layers: *[0, 0, 50, 1 << 20].choose(random).unwrap(),
        table_cases: *[0, 0, 1 << 20].choose(random).unwrap(),
        steps: steps(random),
        gates: random.random_bool(0.8),
        learning: random.random_bool(0.8),
        decompositions: random.random_range(0..3),
        learnt_clauses: *[0, 2, 4000].choose(random).unwrap(),
        cache_bytes: Some(*[0, 600, 30_000, 1 << 20].choose(random).unwrap()),
        ..Tuning::new(&Budget::unwatched(1), false, None)
    }
}

fn on_threads(formula: &Formula, arithmetic: Arithmetic, tuning: &Tuning, threads: usize) -> Count {
    count(
        &Problem::new(formula),
        arithmetic,
        tuning,
        &Budget::unwatched(threads),
    )
    .unwrap()
    .0
}

fn counted(formula: &Formula, arithmetic: Arithmetic, tuning: &Tuning) -> Count {
    on_threads(
        formula,
        arithmetic,
        &Tuning {
            exact: arithmetic == Arithmetic::Exact,
            ..tuning.clone()
        },
        1,
    )
}

fn check(formula: &Formula, tuning: &Tuning, seed: u64) -> Count {
    let (truth, threads) = (enumerate(formula), 1 + seed as usize / 7 % 2);
    let exact = on_threads(
        formula,
        Arithmetic::Exact,
        &Tuning {
            exact: true,
            ..tuning.clone()
        },
        threads,
    );
    assert_eq!(
        (&exact.low, &exact.high, exact.stopped),
        (&truth, &truth, None),
        "seed {seed}"
    );
    if formula
        .weights
        .values()
        .flatten()
        .all(|weight| *weight >= Rational::ZERO)
    {
        let float = on_threads(formula, Arithmetic::Float, tuning, threads);
        assert!(float.low <= truth && truth <= float.high, "seed {seed}");
        assert!(
            (float.high - float.low) * Rational::from(1u64 << 55) <= truth,
            "seed {seed}"
        );
    }
    exact
}

/// Of any of the four kinds.
fn any_formula(seed: u64, random: &mut Random) -> Formula {
    let formula = if seed.is_multiple_of(5) {
        circuit(random)
    } else {
        clustered(random, [1, 1, 0, -3][seed as usize % 4])
    };
    if random.random() {
        projected(formula, random)
    } else {
        formula
    }
}

#[test]
fn every_kind_of_count_agrees_with_enumeration() {
    let (mut conflicts, mut hits, mut layered, mut tabled) = (0, 0, 0, 0);
    for seed in 0..6000 {
        let random = &mut Random::seed_from_u64(seed);
        let formula = any_formula(seed, random);
        let stats = check(&formula, &tuning(random), seed).stats;
        (conflicts, hits) = (conflicts + stats.conflicts, hits + stats.cache_hits);
        *(if formula.shown.is_some() && stats.width == 0 {
            &mut layered
        } else {
            &mut tabled
        }) += u64::from(stats.states > 0);
    }
    let used = [conflicts, hits, layered, tabled];
    assert!(
        used.iter().all(|&times| times > 150),
        "the formulas are too easy: {used:?}"
    );
}

#[test]
fn the_parts_of_a_formula_add_up_to_its_count() {
    let (mut conditioned, mut split) = (0, 0);
    for seed in 0..500 {
        let random = &mut Random::seed_from_u64(seed);
        let (formula, count) = (
            any_formula(seed, random),
            *[2, 3, 7, 40].choose(random).unwrap(),
        );
        let part = |index| {
            let mut part = formula.clone();
            let cube = restrict(&mut part, Shard { index, count });
            conditioned += u32::from(!cube.scale.is_one() && !cube.scale.is_zero());
            enumerate(&part) * cube.scale
        };
        let parts: Vec<_> = (0..count).map(part).collect();
        split += u32::from(parts.iter().filter(|part| !part.is_zero()).count() > 1);
        assert_eq!(
            parts
                .into_iter()
                .fold(Rational::ZERO, |sum, part| sum + part),
            enumerate(&formula),
            "seed {seed}"
        );
    }
    assert!(
        conditioned > 100 && split > 100,
        "{conditioned} parts were conditioned, and {split} formulas split"
    );
}

#[test]
fn preprocessing_keeps_the_count_and_the_inputs_decide_the_rest() {
    let (mut removed, mut defined) = (0, 0);
    for seed in 0..2000 {
        let random = &mut Random::seed_from_u64(seed);
        let formula = any_formula(seed, random);
        let problem = simplify(
            Problem::new(&formula),
            &steps(random),
            &Budget::unwatched(1),
        );
        removed += Problem::new(&formula).variables() - problem.variables();
        defined += problem.having(Role::Defined).count();
        let factor = problem
            .factors
            .iter()
            .fold(Rational::ONE, |product, factor| product * factor);
        let mut simple = problem.over_inputs();
        assert_eq!(
            enumerate(&simple) * &factor,
            enumerate(&formula),
            "seed {seed}"
        );
        simple
            .shown
            .as_mut()
            .unwrap()
            .extend(problem.having(Role::Defined));
        assert_eq!(
            enumerate(&simple) * factor,
            enumerate(&formula),
            "seed {seed}"
        );
    }
    assert!(
        removed > 5000 && defined > 300,
        "{removed} removed, {defined} defined"
    );
}

#[test]
fn no_technique_or_thread_changes_a_larger_count() {
    for seed in 0..300 {
        let random = &mut Random::seed_from_u64(seed);
        let formula = two_clusters(random.random_range(100..190), random);
        let formula = if seed % 2 == 0 {
            projected(formula, random)
        } else {
            formula
        };
        let plain = Tuning {
            first_try: None,
            learning: false,
            cache_bytes: Some(1 << 24),
            ..tuning(random)
        };
        let clever = Tuning {
            learning: true,
            ..tuning(random)
        };
        let clever = on_threads(&formula, Arithmetic::Exact, &clever, 1 + seed as usize % 3);
        assert_eq!(
            counted(&formula, Arithmetic::Exact, &plain).low,
            clever.low,
            "seed {seed}"
        );
    }
}

#[test]
fn every_kind_of_count_has_certain_bounds_when_it_is_cut_short() {
    let mut stopped = 0;
    for seed in 0..3000 {
        let random = &mut Random::seed_from_u64(seed);
        let formula = any_formula(seed, random);
        let brief = Tuning {
            work_limit: Some(random.random_range(0..120)),
            ..tuning(random)
        };
        let (truth, count) = (
            enumerate(&formula),
            counted(&formula, Arithmetic::Exact, &brief),
        );
        assert!(count.low <= truth && truth <= count.high, "seed {seed}");
        stopped += u32::from(count.stopped.is_some());
    }
    assert!(stopped > 300, "only {stopped} counts were cut short");
}

#[test]
fn a_count_that_is_given_up_has_certain_bounds() {
    let mut stopped = 0;
    for seed in 0..1500 {
        let random = &mut Random::seed_from_u64(seed);
        let formula = if seed % 2 == 0 {
            circuit(random)
        } else {
            clustered(random, -1)
        };
        let head_start = random.random_range(0..200);
        let usual = Tuning {
            bounded_depth: *[0, 10, 40, 1 << 20].choose(random).unwrap(),
            ..sweeping(1)
        };
        let impatient = Tuning {
            head_start,
            wide: 0,
            promising_bits: 1000,
            give_up_after: 0,
            ..usual
        };
        let (truth, count) = (
            enumerate(&formula),
            counted(&formula, Arithmetic::Exact, &impatient),
        );
        assert!(count.low <= truth && truth <= count.high, "seed {seed}");
        assert!(
            count.stopped.is_some() || count.low == count.high,
            "seed {seed}"
        );
        stopped += u32::from(count.stopped == Some(Stop::Effort));
    }
    assert!(stopped > 200, "only {stopped} counts were given up");
}

#[test]
fn a_count_that_is_given_up_deep_in_the_search_has_certain_bounds() {
    let mut formula = Formula {
        variables: 3000,
        ..Formula::default()
    };
    formula
        .clauses
        .push((0..3000).map(|variable| Lit::new(variable, true)));
    let usual = Tuning::new(&Budget::unwatched(1), false, None);
    let impatient = Tuning {
        first_try: None,
        head_start: 3_000_000,
        wide: 0,
        give_up_after: 0,
        ..usual
    };
    let (truth, count) = (
        Rational::from(2u8).pow(3000) - Rational::ONE,
        counted(&formula, Arithmetic::Exact, &impatient),
    );
    assert!(
        count.stopped.is_some()
            && count.low > Rational::ZERO
            && count.low <= truth
            && truth <= count.high
    );
}

#[test]
fn a_deep_search_has_stack_enough() {
    let mut formula = Formula {
        variables: 5000,
        ..Formula::default()
    };
    formula
        .clauses
        .push((0..5000).map(|variable| Lit::new(variable, true)));
    let count = counted(
        &formula,
        Arithmetic::Exact,
        &Tuning::new(&Budget::unwatched(1), false, None),
    );
    assert_eq!(count.low + Rational::ONE, Rational::from(2u8).pow(5000));
}
