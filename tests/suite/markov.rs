//! `check-dtmc` on random models, beside the reference.

use nines_tests::markov::{Command, Kind, Model, Range, State, point};
use nines_tests::markov_property::{Condition, Measure, Property, Query};
use nines_tests::markov_random::Maker;
use nines_tests::markov_verdict::{complement, is_tight, is_vanishing, number, overlap};
use nines_tests::{Fraction, fraction};
use serde_json::Value;

use crate::routed_random::seeds;
use crate::shell::Shell;

const PROPERTIES: usize = 16;

fn check(record: &Value, truth: &Range, context: &str) {
    let mut sides = vec![("value", "interval", truth.clone())];
    sides.extend(
        record
            .get("complement")
            .map(|_| ("complement", "complement_interval", complement(truth))),
    );
    let may_stop = sides.iter().any(|(.., truth)| is_vanishing(truth));
    assert!(may_stop || record.get("stopped").is_none(), "{context}");
    for (value, interval, truth) in sides {
        let interval = [0, 1].map(|end| number(&record[interval][end]));
        assert!(
            overlap(&interval, &truth),
            "the truth is {truth:?}: {context}"
        );
        assert!(
            interval[0] <= number(&record[value]) && number(&record[value]) <= interval[1],
            "{context}"
        );
        assert!(
            is_vanishing(&truth) || is_tight(&interval, 1.001e-6),
            "{context}"
        );
    }
}

#[test]
fn intervals_hold_the_truth_and_fractions_equal_it() {
    let (shell, mut asked, mut exact) = (Shell::new(), 0, 0);
    for seed in seeds(90) {
        let (mut maker, mut cases) = (Maker::new(seed, 6, true), Vec::new());
        while cases.len() < PROPERTIES {
            let property = maker.property();
            cases.extend(
                maker
                    .model
                    .value(&property)
                    .map(|truth| (property, truth, maker.is_beyond_fractions)),
            );
        }
        shell.write("model", maker.model.to_string());
        for flags in ["", "--exact"] {
            cases.retain(|(.., is_beyond_fractions)| flags.is_empty() || !is_beyond_fractions);
            shell.write(
                "props",
                cases
                    .iter()
                    .map(|(property, ..)| format!("{property};\n"))
                    .collect::<String>(),
            );
            let outcome = shell.run(&format!("check-dtmc model props --time-limit 60 {flags}"));
            let records = outcome.records();
            assert_eq!(
                records.len(),
                cases.len(),
                "seed {seed}: {}\n{}",
                outcome.err,
                maker.model
            );
            for (record, (_, truth, _)) in records.iter().zip(&cases) {
                let context = format!("seed {seed} {flags}: {record}\n{}", maker.model);
                check(record, truth, &context);
                asked += 1;
                if !flags.is_empty() && !record["value"].is_boolean() && record["value"] != "inf" {
                    assert_eq!(point(fraction(&record["exact"])), *truth, "{context}");
                    exact += 1;
                }
            }
            outcome.exits(
                if records.iter().any(|record| record.get("stopped").is_some()) {
                    3
                } else {
                    0
                },
            );
        }
    }
    assert!(5 * exact > asked);
}

/// Elimination treats a row apart that is far longer than those put into it.
#[test]
fn a_hub_with_many_spokes_is_eliminated() {
    const STATES: usize = 110;
    let state = |own: usize| {
        let targets = if own == 0 {
            (1..STATES).collect()
        } else {
            vec![own - 1, own * 7 % STATES]
        };
        let updates = targets
            .into_iter()
            .map(|to| (to, Fraction::from(1 + (own + to) % 5)))
            .collect();
        State {
            commands: vec![Command {
                updates,
                reward: Fraction::ZERO,
            }],
            reward: (own % 3).into(),
            labels: [false; 3],
        }
    };
    let model = Model {
        kind: Kind::Ctmc,
        states: (0..STATES).map(state).collect(),
    };
    let property = Property::Query(Query {
        measure: Measure::RewardUntil(Condition::Is(55)),
        maximise: None,
    });
    let (truth, ask) = (model.value(&property).unwrap(), |flags| {
        crate::prism_language::check(&model.to_string(), &property.to_string(), flags)
    });
    let record = ask("").json();
    assert!(record["method"].as_str().unwrap().contains("elimination"));
    check(&record, &truth, "in doubles");
    assert_eq!(point(ask("--exact").exact()), truth);
}

/// The reference's own series, against e^−1 and its integral.
#[test]
fn the_reference_knows_the_exponential_distribution() {
    let leave = Command {
        updates: vec![(1, Fraction::from(4u8))],
        reward: Fraction::ZERO,
    };
    let state = |commands, reward: u8| State {
        commands,
        reward: reward.into(),
        labels: [false; 3],
    };
    let model = Model {
        kind: Kind::Ctmc,
        states: vec![state(vec![leave], 1), state(Vec::new(), 0)],
    };
    let quarter: Fraction = "1/4".parse().unwrap();
    for (measure, digits) in [
        (
            Measure::Instantaneous(quarter.clone()),
            "0.36787944117144232159552377016146",
        ),
        (
            Measure::Cumulative(quarter),
            "0.15803013970713941960111905745963",
        ),
    ] {
        let truth = model
            .value(&Property::Query(Query {
                measure,
                maximise: None,
            }))
            .unwrap();
        let known = [digits.to_owned(), format!("{digits}9")].map(|text| number(&text.into()));
        assert!(
            overlap(&truth, &known) && is_tight(&truth, 1e-250),
            "{truth:?}"
        );
    }
}
