//! `check-dtmc` agrees with the reference on random models and properties.

use nines_tests::choices::Choices;
use nines_tests::markov::{Command, Kind, LABELS, Model, Range, State, Update, point};
use nines_tests::markov_property::{Condition, Measure, Property, Query};
use nines_tests::markov_random::Maker;
use nines_tests::markov_verdict::{complement, is_tight, is_vanishing, number, overlap};
use nines_tests::{Fraction, fraction};
use serde_json::Value;

use super::{check, shell_with};
use crate::random::for_all;
use crate::record::{exactly, method};
use crate::text::properties_file;

const MOST_STATES: usize = 6;
const PROPERTIES_PER_MODEL: usize = 16;

/// The default of `--precision`, with room for the rounding of the printed ends.
const PRECISION: f64 = 1.001e-6;

/// A property with what the reference says about it.
#[derive(Debug)]
pub(super) struct Question {
    pub property: String,
    pub truth: Range,
    /// Whether `--exact` can answer it.
    pub has_fraction: bool,
}

struct Case {
    model: Model,
    questions: Vec<Question>,
}

/// Draws a model, and properties of it that the reference can decide.
fn case(choices: &Choices) -> Case {
    let mut maker = Maker::from_choices(choices, MOST_STATES, true);
    let count = choices.at_most(PROPERTIES_PER_MODEL);
    let mut questions = Vec::new();
    while questions.len() < count {
        let property = maker.property();
        if let Some(truth) = maker.model.value(&property) {
            let has_fraction = !maker.is_beyond_fractions;
            questions.push(Question {
                property: property.to_string(),
                truth,
                has_fraction,
            });
        }
    }
    let model = maker.model;
    Case { model, questions }
}

/// Asserts that an interval holds both the truth and the printed value, and is as narrow as asked.
fn check_interval(record: &Value, value_key: &str, interval_key: &str, truth: &Range) {
    let [low, high] = [0, 1].map(|end| number(&record[interval_key][end]));
    let interval = Range { low, high };
    assert!(
        overlap(&interval, truth),
        "the truth is {truth:?}: {record}"
    );
    let Range { low, high } = &interval;
    assert!(
        (low..=high).contains(&&number(&record[value_key])),
        "{record}"
    );
    assert!(
        is_vanishing(truth) || is_tight(&interval, PRECISION),
        "{record}"
    );
}

/// Checks a record's value, and its complement if it has one.
fn check_record(record: &Value, truth: &Range) {
    check_interval(record, "value", "interval", truth);
    // The tool may give up only on a number that is too small for the reference too.
    let mut may_stop = is_vanishing(truth);
    if record.get("complement").is_some() {
        let complement = complement(truth);
        check_interval(record, "complement", "complement_interval", &complement);
        may_stop |= is_vanishing(&complement);
    }
    assert!(may_stop || record.get("stopped").is_none(), "{record}");
}

/// Asks all `questions` in one run and checks the records. If the `flags` have `--exact`, it also
/// compares their fractions, and returns how many there were.
pub(super) fn check_run(model: &str, questions: &[&Question], flags: &str) -> usize {
    let properties = properties_file(questions.iter().map(|question| &question.property));
    let shell = shell_with(model, &properties);
    let is_exact = flags.contains("--exact");
    let outcome = shell.run(&format!("check-dtmc model props --time-limit 60 {flags}"));
    let records = outcome.records();
    assert_eq!(records.len(), questions.len());
    let has_stopped = records.iter().any(|record| record.get("stopped").is_some());
    outcome.exits(if has_stopped { 3 } else { 0 });

    let mut fractions = 0;
    for (record, Question { truth, .. }) in records.iter().zip(questions) {
        check_record(record, truth);
        if is_exact && !record["value"].is_boolean() && record["value"] != "inf" {
            assert_eq!(point(fraction(&record["exact"])), *truth, "{record}");
            fractions += 1;
        }
    }
    fractions
}

#[test]
fn intervals_hold_the_truth_and_fractions_equal_it() {
    let mut records = 0;
    let mut fractions = 0;
    for_all(0..90, case, |Case { model, questions }| {
        let mut questions: Vec<_> = questions.iter().collect();
        check_run(&model.to_string(), &questions, "");
        records += questions.len();

        questions.retain(|question| question.has_fraction);
        if !questions.is_empty() {
            fractions += check_run(&model.to_string(), &questions, "--exact");
            records += questions.len();
        }
    });
    assert!(
        5 * fractions > records,
        "only {fractions} of {records} records had a fraction"
    );
}

/// Returns a state of a CTMC with these transitions, each a target and its rate.
fn ctmc_state(transitions: &[(usize, usize)], reward: usize) -> State {
    let update = |&(target, rate): &(usize, usize)| Update {
        target,
        weight: rate.into(),
    };
    let mut commands = Vec::new();
    if !transitions.is_empty() {
        commands.push(Command {
            updates: transitions.iter().map(update).collect(),
            reward: Fraction::ZERO,
        });
    }
    State {
        commands,
        reward: reward.into(),
        labels: [false; LABELS],
    }
}

fn query(measure: Measure) -> Property {
    Property::Query(Query {
        measure,
        optimum: None,
    })
}

/// Elimination has a way of its own for a row that is far longer than the rows added to it. The
/// random models are too small to reach that.
#[test]
fn a_hub_with_many_spokes_is_eliminated() {
    const STATES: usize = 110;
    let mut states = Vec::new();
    for from in 0..STATES {
        let targets = match from {
            0 => (1..STATES).collect(),
            _ => vec![from - 1, from * 7 % STATES],
        };
        let transitions: Vec<_> = targets
            .iter()
            .map(|&to| (to, 1 + (from + to) % 5))
            .collect();
        states.push(ctmc_state(&transitions, from % 3));
    }
    let model = Model {
        kind: Kind::Ctmc,
        states,
    };
    let property = query(Measure::RewardUntil(Condition::InState(55)));
    let truth = model.value(&property).unwrap();

    let ask = |flags| check(&model.to_string(), &property.to_string(), flags);
    let record = ask("").json();
    assert!(method(&record).contains("elimination"), "{record}");
    check_record(&record, &truth);
    assert_eq!(point(ask("--exact").exact()), truth);
}

/// This tests the reference's own series. A state that is left at the rate 4 is still occupied at
/// the time 1/4 with the probability 1/e, and has been for (1 − 1/e) / 4 on average.
#[test]
fn the_reference_knows_the_exponential_distribution() {
    let model = Model {
        kind: Kind::Ctmc,
        states: vec![ctmc_state(&[(1, 4)], 1), ctmc_state(&[], 0)],
    };
    for (measure, digits) in [
        (
            Measure::InstantaneousReward(exactly("1/4")),
            "0.36787944117144232159552377016146",
        ),
        (
            Measure::CumulativeReward(exactly("1/4")),
            "0.15803013970713941960111905745963",
        ),
    ] {
        let range = model.value(&query(measure)).unwrap();
        let known = Range::between(exactly(digits), exactly(&format!("{digits}9")));
        assert!(overlap(&range, &known), "{range:?}");
        assert!(is_tight(&range, 1e-250), "{range:?}");
    }
}
