//! The engines against enumeration and each other, on random formulas and under random tuning. This
//! file has what those tests share.

mod answers;
mod beam;
mod dialects;
mod exact;
pub mod formulas;
mod hashing;
mod reference;
mod wide;

use std::cell::Cell;

use nines_common::cnf::Formula;
use nines_common::number::Rational;
use nines_common::work::Budget;
use proptest::bool::weighted;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use self::reference::enumerate;
use crate::arithmetic::Arithmetic;
use crate::count::Count;
use crate::problem::Problem;
use crate::run::Environment;
use crate::strategy;
use crate::tuning::{Preprocessing, Tuning};

/// Runs `test` on that many random `inputs`, the same ones every time. If it panics, the input is
/// shrunk, and the smallest one that still fails is reported.
#[track_caller]
pub fn for_all<S: Strategy>(cases: u32, inputs: S, test: impl Fn(S::Value)) {
    let mut runner = TestRunner::new(Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 10_000,
        ..Config::default()
    });
    let outcome = runner.run(&inputs, |input| {
        test(input);
        Ok(())
    });
    if let Err(failure) = outcome {
        panic!("{failure}");
    }
}

/// Counts how often the random inputs reach something, so that a test can show that they do.
#[derive(Default)]
pub struct Tally(Cell<u64>);

impl Tally {
    pub fn add(&self, amount: impl Into<u64>) {
        self.0.set(self.0.get() + amount.into());
    }

    fn get(&self) -> u64 {
        self.0.get()
    }

    #[track_caller]
    pub fn assert_above(&self, least: u64, what: &str) {
        assert!(self.get() > least, "only {} {what}", self.get());
    }
}

/// Any steps of preprocessing, sometimes with too little work to finish.
fn any_preprocessing() -> impl Strategy<Value = Preprocessing> {
    let work = select(vec![1 << 30, 1 << 30, 300, 30]);
    ([weighted(0.7); 7], work).prop_map(
        |(
            [
                backbone,
                equivalences,
                vivify,
                define,
                eliminate,
                redundancy,
                blocked,
            ],
            work,
        )| Preprocessing {
            backbone,
            equivalences,
            vivify,
            define,
            eliminate,
            redundancy,
            blocked,
            work,
        },
    )
}

prop_compose! {
    /// Settings in which each technique is off now and then, and limits are tiny.
    fn any_tuning()(
        first_try in select(vec![None, Some(0), Some(0), Some(40)]),
        small_variables in select(vec![0, 0, 8, 20, 128]),
        table_variables in select(vec![0, 0, 4, 12]),
        frontier in weighted(0.3),
        frontier_credit in select(vec![0, 400, 3000]),
        bucket_assignments in select(vec![0, 0, 1 << 20]),
        preprocessing in any_preprocessing(),
        gates in weighted(0.8),
        learning in weighted(0.8),
        decompositions in 0..3usize,
        learnt_clauses in select(vec![4000, 2, 0]),
        cache_bytes in select(vec![1 << 20, 30_000, 600, 0]),
    ) -> Tuning {
        Tuning {
            first_try,
            small_variables,
            table_variables,
            frontier,
            frontier_delay: 0,
            frontier_credit,
            bucket_assignments,
            preprocessing,
            gates,
            learning,
            decompositions,
            learnt_clauses,
            cache_bytes: Some(cache_bytes),
            ..Tuning::general()
        }
    }
}

fn count_on_threads(
    formula: &Formula,
    arithmetic: Arithmetic,
    tuning: &Tuning,
    threads: usize,
) -> Count {
    let environment = Environment {
        tuning,
        budget: &Budget::unwatched(threads),
        notify: &|_| {},
    };
    let counted = strategy::count(&Problem::new(formula), arithmetic, environment);
    counted.unwrap().count
}

/// Counts on one thread. In integers, the beam search may drop nothing.
fn count(formula: &Formula, arithmetic: Arithmetic, tuning: &Tuning) -> Count {
    let tuning = Tuning {
        exact: arithmetic == Arithmetic::Exact,
        ..tuning.clone()
    };
    count_on_threads(formula, arithmetic, &tuning, 1)
}

#[track_caller]
fn assert_holds(count: &Count, truth: &Rational) {
    let Count { low, high, .. } = count;
    assert!(
        low <= truth && truth <= high,
        "{truth} is not between {low} and {high}"
    );
}

/// Asserts that `problem` has the count of `formula`, by enumerating both.
#[track_caller]
pub fn assert_same_count(problem: &Problem, formula: &Formula) {
    let mut count = enumerate(&problem.to_formula());
    for factor in &problem.factors {
        count *= factor;
    }
    assert_eq!(count, enumerate(formula));
}

/// Asserts that the count in integers is right, and that the one in floats has every digit of a
/// double. Returns the first.
fn assert_agrees_with_enumeration(formula: &Formula, tuning: &Tuning, threads: usize) -> Count {
    let truth = enumerate(formula);
    let dropping_nothing = Tuning {
        exact: true,
        ..tuning.clone()
    };
    let exact = count_on_threads(formula, Arithmetic::Exact, &dropping_nothing, threads);
    assert_eq!(
        (&exact.low, &exact.high, exact.stopped),
        (&truth, &truth, None)
    );
    if !formula.is_signed() {
        let float = count_on_threads(formula, Arithmetic::Float, tuning, threads);
        assert_holds(&float, &truth);
        assert!((float.high - float.low) * Rational::from(1u64 << 55) <= truth);
    }
    exact
}
