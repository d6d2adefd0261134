//! The methods for large chains, forced upon random chains that other methods can still solve:
//! nested dissection beside fractions, and implicit steps beside squaring in 128 bits.

use std::fmt::Write;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use nines_common::input::Source;
use nines_common::model::Reals;
use nines_common::prism::Program;
use nines_common::record::Record;
use nines_common::work::Budget;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestCaseResult, TestRunner};

use crate::{Checker, Options, Tuning};

/// A transition beside those that make the chain's shape.
#[derive(Debug, Clone)]
struct Shortcut {
    from: usize,
    to: usize,
    rate: &'static str,
}

/// A continuous-time walk on a grid, with shortcuts.
#[derive(Debug, Clone)]
struct Chain {
    columns: usize,
    rows: usize,
    /// The transitions of the grid take these rates in turn.
    rates: Vec<&'static str>,
    shortcuts: Vec<Shortcut>,
    /// Whether every state can go back to the first, which makes that a hub.
    has_reset: bool,
}

impl Chain {
    /// The model in PRISM's language. Its label `"far"` is the last row of the grid.
    fn text(&self) -> String {
        let states = self.columns * self.rows;
        let mut text = format!("ctmc module m s : [0..{}];\n", states - 1);
        let mut add = |from: usize, to: usize, rate: &str| {
            writeln!(text, "[] s={from} -> {rate} : (s'={to});").unwrap();
        };
        let mut rates = self.rates.iter().cycle();
        for state in 0..states {
            let beside = ((state + 1) % self.columns != 0).then_some(state + 1);
            let below = Some(state + self.columns).filter(|&below| below < states);
            for neighbour in beside.into_iter().chain(below) {
                add(state, neighbour, rates.next().unwrap());
                add(neighbour, state, rates.next().unwrap());
            }
            if self.has_reset {
                add(state, 0, "0.001");
            }
        }
        for shortcut in &self.shortcuts {
            add(shortcut.from % states, shortcut.to % states, shortcut.rate);
        }
        let far = states - self.columns;
        text + &format!("endmodule label \"far\" = s>={far}; rewards mod(s,3)=1 : s; endrewards")
    }
}

/// Chains with up to `side` rows and columns, whose rates are among `rates`.
fn chains(side: usize, rates: &'static [&'static str]) -> impl Strategy<Value = Chain> {
    let shortcut = (0..side * side, 0..side * side, select(rates));
    let shortcut = shortcut.prop_map(|(from, to, rate)| Shortcut { from, to, rate });
    let parts = (
        1..=side,
        2..=side,
        vec(select(rates), 1..8),
        vec(shortcut, 0..6),
        prop::bool::weighted(0.2),
    );
    parts.prop_map(|(columns, rows, rates, shortcuts, has_reset)| Chain {
        columns,
        rows,
        rates,
        shortcuts,
        has_reset,
    })
}

fn options(precision: f64, tuning: Tuning) -> Options {
    Options {
        precision,
        exact: precision == 0.0,
        path: false,
        fair: false,
        tuning,
    }
}

fn answer(model: &str, property: &str, options: &Options) -> Record {
    let properties = vec![Source::from_text("property", property)];
    let program = Program::read(Source::from_text("model", model), properties).unwrap();
    let reals = Reals::new(options.exact);
    let terms = program.lower_properties(&[0], &[], &reals).unwrap();
    let model = program.lower_model(Some(&terms), &[], &reals).unwrap();
    let budget = Budget::unwatched(1);
    let mut checker = Checker::new(&model, options, &budget).unwrap();
    checker.answer(String::new(), &terms[0]).unwrap().record
}

/// Checks that `found` has finished, and that its interval meets the far narrower one of `truth`.
fn check_against(found: &Record, truth: &Record) -> TestCaseResult {
    let context = format!(
        "{:?} by {}, {:?}",
        found.cells(),
        found.method,
        truth.cells()
    );
    prop_assert!(found.stopped.is_none(), "{context}");
    prop_assert!(found.estimate.low <= truth.estimate.high, "{context}");
    prop_assert!(truth.estimate.low <= found.estimate.high, "{context}");
    Ok(())
}

/// Runs `check` on that many cases, of which more than half must say that they have used the method.
fn run<T: Strategy>(
    cases: u32,
    strategy: T,
    check: impl Fn(T::Value) -> Result<bool, TestCaseError>,
) {
    let mut config = crate::tests::config();
    if config.rng_seed == RngSeed::Fixed(0) {
        config = Config { cases, ..config };
    }
    let cases = config.cases;
    let uses = AtomicU32::new(0);
    let result = TestRunner::new(config).run(&strategy, |case| {
        uses.fetch_add(check(case)?.into(), Relaxed);
        Ok(())
    });
    if let Err(failure) = result {
        panic!("{failure}");
    }
    assert!(2 * uses.load(Relaxed) > cases, "only {uses:?} cases count");
}

#[test]
fn nested_dissection_holds_the_exact_value() {
    let rates = &["1", "1", "2", "0.25", "3600", "1e-7", "1e-30"];
    let properties = select(&[
        "S=? [ \"far\" ]",
        "R=? [ S ]",
        "R=? [ F \"far\" ]",
        "P=? [ s!=3 U \"far\" ]",
    ]);
    let tuning = Tuning {
        small_component: 0,
        elimination_allowance: 0,
        dissection_share: 1e9,
        ..Tuning::default()
    };
    let cases = (chains(7, rates), properties, select(&[1e-6, 1e-6, 1e-15]));
    run(80, cases, |(chain, property, precision)| {
        let model = chain.text();
        let found = answer(&model, property, &options(precision, tuning));
        let truth = answer(&model, property, &options(0.0, Tuning::default()));
        check_against(&found, &truth)?;
        Ok(found.method.contains("nested dissection"))
    });
}

#[test]
fn nested_dissection_solves_a_grid_with_large_fronts_and_a_hub() {
    let chain = Chain {
        columns: 40,
        rows: 40,
        rates: vec!["1", "2", "1", "1", "3"],
        shortcuts: Vec::new(),
        has_reset: true,
    };
    let by_state = Tuning {
        small_component: usize::MAX,
        ..Tuning::default()
    };
    let by_dissection = Tuning {
        elimination_allowance: 0,
        dissection_share: 1e9,
        ..Tuning::default()
    };
    for property in ["S=? [ \"far\" ]", "R=? [ F \"far\" ]"] {
        let found = answer(&chain.text(), property, &options(1e-6, by_dissection));
        let truth = answer(&chain.text(), property, &options(1e-6, by_state));
        assert!(
            found.method.ends_with("nested dissection"),
            "{}",
            found.method
        );
        check_against(&found, &truth).unwrap();
    }
}

#[test]
fn implicit_steps_hold_the_value_of_squaring() {
    let rates = &["3600", "3600", "1", "0.5", "0.01", "2e-4", "1e-7"];
    let properties = select(&[
        "P=? [ F<=T \"far\" ]",
        "P=? [ s!=1 U<=T \"far\" ]",
        "P=? [ F[T,T] \"far\" ]",
        "P=? [ F[T/3,T] \"far\" ]",
        "P=? [ G<=T !\"far\" ]",
        "R=? [ C<=T ]",
        "R=? [ I=T ]",
    ]);
    let by_squaring = Tuning {
        squaring_cost: 0.0,
        ..Tuning::default()
    };
    let cases = (
        chains(4, rates),
        properties,
        select(&["8760", "100", "2.7", "1e6"]),
        // With a share of 0, all equations are solved by iteration.
        select(&[2.0, 0.0]),
        // With 0, the likely states come first, and leave some unknown.
        select(vec![Tuning::default().large_model, 0]),
        select(&[1e-6, 1e-3]),
    );
    run(
        200,
        cases,
        |(chain, property, time, dissection_share, large_model, precision)| {
            let tuning = Tuning {
                implicit_share: 1e3,
                dissection_share,
                large_model,
                first_round: 2,
                ..Tuning::default()
            };
            let model = chain.text();
            let property = property.replace('T', time);
            let found = answer(&model, &property, &options(precision, tuning));
            let truth = answer(&model, &property, &options(1e-14, by_squaring));
            if truth.stopped.is_none() {
                check_against(&found, &truth)?;
            }
            Ok(found.method.contains("implicit steps") && !found.method.contains("squaring"))
        },
    );
}
