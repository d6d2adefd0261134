//! Every method on small random models. The tuning is random too, so that they reach what only
//! large models would. A failure shrinks to fewer states, an earlier property and the default
//! tuning.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::env;

use nines_common::input::Source;
use nines_common::model::Reals;
use nines_common::number::Rational;
use nines_common::prism::Program;
use nines_common::record::{Quantity, Record};
use nines_common::work::Budget;
use nines_tests::markov::{Model, Number, Range};
use nines_tests::markov_property::Property;
use nines_tests::markov_random::Maker;
use nines_tests::markov_verdict::{complement, is_tight, is_vanishing, number, overlap};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestCaseResult, TestRunner};

use crate::engine::Method;
use crate::{Checker, Options, Tuning};

/// The number of cases in a plain run, and for each seed that `NINES_SEEDS` asks for.
const CASES: u32 = 2400;
const CASES_PER_SEED: u32 = 10;

/// One property of one random model, and how it is to be checked.
#[derive(Debug, Clone)]
struct Case {
    model_seed: u64,
    most_states: usize,
    /// Whether the property may have a bound that only squaring can reach.
    has_long_bounds: bool,
    /// How many of the model's random properties are passed over.
    skipped_properties: usize,
    precision: f64,
    tuning: Tuning,
}

prop_compose! {
    /// The first of each list is the default, towards which a failure shrinks.
    fn tunings()(
        initial_edges in select(vec![Tuning::default().initial_edges, 3, 0]),
        large_model in select(vec![Tuning::default().large_model, 2, 0]),
        first_round in select(vec![Tuning::default().first_round, 3, 1, 1, 0, 0]),
        small_component in select(vec![Tuning::default().small_component, 2, 0, 0, 0]),
        elimination_allowance in
            select(vec![Tuning::default().elimination_allowance, 100, 0, 0, 0, 0]),
        dissection_share in select(vec![Tuning::default().dissection_share, 1e9]),
        implicit_share in select(vec![Tuning::default().implicit_share, 1e6]),
        block_edges in select(vec![Tuning::default().block_edges, 3, 1]),
        squaring_cost in select(vec![Tuning::default().squaring_cost, 0.0]),
        staging_cost in select(vec![Tuning::default().staging_cost, 30.0, 1.0]),
    ) -> Tuning {
        Tuning {
            initial_edges,
            large_model,
            first_round,
            small_component,
            elimination_allowance,
            dissection_share,
            implicit_share,
            block_edges,
            squaring_cost,
            staging_cost,
        }
    }
}

prop_compose! {
    fn cases()(
        model_seed in any::<u64>().no_shrink(),
        most_states in select(vec![2, 3, 4, 6, 8, 10, 10, 10, 10, 10, 10, 10]),
        has_long_bounds in prop::bool::weighted(0.25),
        skipped_properties in 0..10usize,
        precision in select(vec![1e-6, 1e-6, 1e-3, 0.1, 1e-14]),
        mut tuning in tunings(),
    ) -> Case {
        if !has_long_bounds {
            // Squaring would win on all such small models, and leave stepping untested.
            tuning.squaring_cost = 1e300;
        }
        Case { model_seed, most_states, has_long_bounds, skipped_properties, precision, tuning }
    }
}

/// A fixed run, or with `NINES_SEEDS=FROM..TO` one that starts from `FROM` and grows with the
/// range.
pub(crate) fn config() -> Config {
    let mut seed = 0;
    let mut cases = CASES;
    if let Ok(asked) = env::var("NINES_SEEDS") {
        let (from, to) = asked.split_once("..").expect("NINES_SEEDS=FROM..TO");
        seed = from.parse().unwrap();
        cases = CASES_PER_SEED * (to.parse::<u64>().unwrap() - seed) as u32;
    }
    Config {
        cases,
        rng_seed: RngSeed::Fixed(seed),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Checks one property through the library, on a checker of its own.
fn answer(model: &Model, property: &Property, options: &Options, threads: usize) -> Record {
    let source = Source::from_text("model", &model.to_string());
    let properties = vec![Source::from_text("property", &property.to_string())];
    let program = Program::read(source, properties).unwrap();
    let reals = Reals::new(options.exact);
    let terms = program.lower_properties(&[0], &[], &reals).unwrap();
    let model = program.lower_model(Some(&terms), &[], &reals).unwrap();
    let budget = Budget::unwatched(threads);
    let mut checker = Checker::new(&model, options, &budget).unwrap();
    let answer = checker.answer(property.to_string(), &terms[0]).unwrap();
    answer.record
}

/// A record's interval before it is rounded for printing.
fn interval(record: &Record) -> Range {
    let cells = record.cells();
    let end = |cell, exact: &Rational| {
        if cell == "inf" || cell == "-inf" {
            number(&cell)
        } else {
            Number::Finite(exact.clone())
        }
    };
    Range {
        low: end(cells.low, &record.estimate.low),
        high: end(cells.high, &record.estimate.high),
    }
}

/// The true value of the maker's last property: from the checker in fractions where that can be
/// had, and else from the tests' own reference, if that knows it.
fn true_value(maker: &Maker, property: &Property) -> Option<Range> {
    if maker.is_beyond_fractions {
        return maker.model.value(property);
    }
    let in_fractions = Options {
        precision: 0.0,
        exact: true,
        path: false,
        fair: false,
        tuning: Tuning::default(),
    };
    Some(interval(&answer(&maker.model, property, &in_fractions, 1)))
}

/// Checks that the interval holds the truth, is tight, and is the same on any number of threads.
/// Adds the methods that were used to `used`.
fn check(case: &Case, used: &mut BTreeSet<String>) -> TestCaseResult {
    let mut maker = Maker::new(case.model_seed, case.most_states, case.has_long_bounds);
    for _ in 0..case.skipped_properties {
        maker.property();
    }
    let property = maker.property();
    let Some(truth) = true_value(&maker, &property) else {
        return Ok(());
    };
    let options = Options {
        precision: case.precision,
        exact: false,
        path: false,
        fair: false,
        tuning: case.tuning,
    };
    let record = answer(&maker.model, &property, &options, 1);
    let on_threads = answer(&maker.model, &property, &options, 3);
    let found = interval(&record);
    let context = format!(
        "{property} by {}: {:?} in\n{}",
        record.method,
        record.cells(),
        maker.model
    );
    prop_assert_eq!(&found, &interval(&on_threads), "{}", context);

    let mut sides = vec![(found.clone(), truth.clone())];
    if record.quantity == Quantity::Probability {
        sides.push((complement(&found), complement(&truth)));
    }
    let may_stop = sides.iter().any(|(_, truth)| is_vanishing(truth));
    prop_assert!(record.stopped.is_none() || may_stop, "{context}");
    for (found, truth) in sides {
        prop_assert!(overlap(&found, &truth), "the truth is {truth:?}: {context}");
        let is_precise = is_tight(&found, 1.001 * case.precision);
        prop_assert!(is_vanishing(&truth) || is_precise, "{context}");
    }
    used.extend(record.method.split(", ").map(str::to_owned));
    Ok(())
}

#[test]
fn every_method_holds_the_truth_under_any_tuning() {
    let used = RefCell::new(BTreeSet::new());
    let result =
        TestRunner::new(config()).run(&cases(), |case| check(&case, &mut used.borrow_mut()));
    if let Err(failure) = result {
        panic!("{failure}");
    }
    // These models have one module. The tests in `reduction` have several.
    used.borrow_mut().insert("independent parts".to_owned());
    // A product only prepares the problem for the others, and has random tests of its own.
    let is_numerical = |(method, _): &_| !matches!(method, Method::Automaton | Method::Unfolding);
    let methods = Method::NAMES
        .into_iter()
        .filter(is_numerical)
        .map(|(_, name)| name);
    for name in methods.chain(["in 128-bit floats", "in fractions"]) {
        assert!(used.borrow().contains(name), "no case has used {name}");
    }
}
