//! Every method on small random models. The tuning is random too, so that they reach what only large models would.

use std::collections::BTreeSet;
use std::env;

use nines_common::input::Source;
use nines_common::model::Reals;
use nines_common::prism::Program;
use nines_common::record::{Quantity, Record};

use nines_common::work::Budget;
use nines_tests::markov::{Model, Number, Range};
use nines_tests::markov_property::Property;
use nines_tests::markov_random::Maker;
use nines_tests::markov_verdict::{complement, is_tight, is_vanishing, number, overlap};

use crate::Checker;
use crate::answer::Options;
use crate::engine::{Arithmetic, Effort, Tuning};

const PROPERTIES: usize = 10;

/// `0..count`, or the seeds that `NINES_SEEDS=FROM..TO` asks for.
fn seeds(count: u64) -> std::ops::Range<u64> {
    let Ok(asked) = env::var("NINES_SEEDS") else {
        return 0..count;
    };
    let (from, to) = asked.split_once("..").expect("NINES_SEEDS=FROM..TO");
    from.parse().unwrap()..to.parse().unwrap()
}

fn answer(model: &Model, property: &Property, options: &Options, threads: usize) -> Record {
    println!("{property} to {:e}", options.precision);
    let properties = vec![Source::from_text("property", &property.to_string())];
    let program =
        Program::read(Source::from_text("model", &model.to_string()), properties).unwrap();
    let reals = Reals::new(options.exact);
    let terms = program.lower_properties(&[0], &[], &reals).unwrap();
    let model = program.lower_model(Some(&terms), &[], &reals).unwrap();
    let budget = Budget::unwatched(threads);
    let mut checker = Checker::new(&model, options, &budget).unwrap();
    checker
        .answer(property.to_string(), &terms[0])
        .unwrap()
        .record
}

/// Before it is rounded for printing.
fn interval(record: &Record) -> Range {
    let [_, low, high] = record.cells();
    [(low, &record.estimate.low), (high, &record.estimate.high)].map(|(cell, end)| {
        if cell == "inf" || cell == "-inf" {
            number(&cell)
        } else {
            Number::Finite(end.clone())
        }
    })
}

fn tuning(maker: &mut Maker, can_square: bool) -> Tuning {
    let usual = Tuning::default();
    Tuning {
        probe: maker.pick(&[0, 3, usual.probe]),
        large: maker.pick(&[0, 2, usual.large]),
        first_round: maker.pick(&[0, 1, 3]),
        small: maker.pick(&[0, 0, 0, 2, usual.small]),
        allowance: maker.pick(&[0, 0, 0, 100]),
        block: maker.pick(&[1, 3, usual.block]),
        squaring_cost: if can_square {
            maker.pick(&[0.0, usual.squaring_cost])
        } else {
            1e300
        },
        stages: maker.pick(&[1.0, 30.0, usual.stages]),
    }
}

#[test]
fn every_method_holds_the_truth_under_any_tuning() {
    let exact = Options {
        precision: 0.0,
        exact: true,
        path: false,
        tuning: Tuning::default(),
    };
    let mut used = BTreeSet::new();
    for seed in seeds(240) {
        let can_square = seed % 4 == 0;
        let mut maker = Maker::new(seed, 10, can_square);
        println!("seed {seed}:\n{}", maker.model);
        for _ in 0..PROPERTIES {
            let property = maker.property();
            let truth = match maker.is_beyond_fractions {
                true => maker.model.value(&property),
                false => Some(interval(&answer(&maker.model, &property, &exact, 1))),
            };
            let Some(truth) = truth else { continue };
            let (precision, tuning) = (
                maker.pick(&[0.1, 1e-3, 1e-6, 1e-6, 1e-14]),
                tuning(&mut maker, can_square),
            );
            let options = Options {
                precision,
                exact: false,
                tuning,
                ..exact
            };
            let [record, shared] =
                [1, 3].map(|threads| answer(&maker.model, &property, &options, threads));
            let (found, method) = (interval(&record), &record.method);
            let context = format!(
                "seed {seed}, {precision:e}, {tuning:?}: {property} by {method}: {:?}",
                record.cells()
            );
            assert_eq!(found, interval(&shared), "{context}");

            let mut sides = vec![(found.clone(), truth.clone())];
            sides.extend(
                (record.quantity == Quantity::Probability)
                    .then(|| (complement(&found), complement(&truth))),
            );
            assert!(
                record.stopped.is_none() || sides.iter().any(|(_, truth)| is_vanishing(truth)),
                "{context}"
            );
            for (found, truth) in sides {
                assert!(overlap(&found, &truth), "the truth is {truth:?}: {context}");
                assert!(
                    is_vanishing(&truth) || is_tight(&found, 1.001 * precision),
                    "{context}"
                );
            }
            used.extend(method.split(", ").map(str::to_owned));
        }
    }
    let budget = Budget::unwatched(1);
    let all = Effort::new(&budget, &exact.tuning, Arithmetic::Precise, 0.0, 0);
    all.adopt(u32::MAX);
    for name in all.method().split(", ").chain(["in fractions"]) {
        assert!(used.contains(name), "no case has used {name}");
    }
}
