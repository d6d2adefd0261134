//! Exports agree with the reference on random models: once they have been imported again, as
//! distributions, and as strategies.
//!
//! The one variable of a random model is the number of its state, which is therefore its index too.

use nines_tests::choices::Choices;
use nines_tests::markov::{Kind, Model, Number, Range, point};
use nines_tests::markov_property::{
    Condition, Measure, Optimum, Path, Property, Query, QueryFilter, Temporal, Window,
};
use nines_tests::markov_random::Maker;
use nines_tests::markov_verdict::{complement, is_tight, is_vanishing, number, overlap};
use nines_tests::{Fraction, fraction};

use super::read;
use crate::random::for_all;
use crate::record::exactly;
use crate::shell::Shell;
use crate::text::properties_file;

const MOST_STATES: usize = 6;

/// The default of `--precision`, with room for the rounding of what is printed.
const PRECISION: f64 = 1.001e-6;

/// Whether a value lies within the precision of the truth.
fn is_near(value: &Range, truth: &Range) -> bool {
    let low = (&value.low).min(&truth.low).clone();
    let high = (&value.high).max(&truth.high).clone();
    is_tight(&Range { low, high }, PRECISION)
}

/// A query that a chain answers.
fn of_chain(measure: Measure) -> Property {
    Property::Query(Query {
        measure,
        optimum: None,
    })
}

/// Draws a model of a type that passes the test.
fn model_where(choices: &Choices, test: fn(Kind) -> bool) -> Model {
    let mut model = Maker::from_choices(choices, MOST_STATES, false).model;
    if !test(model.kind) {
        // Probabilities do as rates too, but not the other way round.
        model.kind = if test(Kind::Dtmc) {
            Kind::Dtmc
        } else {
            Kind::Mdp
        };
        for command in model
            .states
            .iter_mut()
            .flat_map(|state| &mut state.commands)
        {
            let total = nines_tests::sum(command.updates.iter().map(|update| &update.weight));
            for update in &mut command.updates {
                update.weight /= &total;
            }
        }
    }
    model
}

#[test]
fn an_imported_export_has_the_values_of_its_model() {
    let generate = |choices: &Choices| {
        let mut maker = Maker::from_choices(choices, MOST_STATES, false);
        let mut questions = Vec::new();
        for _ in 0..choices.at_most(8) {
            let property = maker.property();
            questions.extend(maker.model.value(&property).map(|truth| (property, truth)));
        }
        (maker.model, questions, choices.pick(&["m.all", "m.pexp"]))
    };
    let mut answers = 0;
    let cases = for_all(0..60, generate, |(model, questions, files)| {
        let shell = Shell::with_file("model", model.to_string());
        let export = format!("check-dtmc model -exact -exportmodel {files} -exportmodel a.pexp");
        shell.run(&export).succeeds_silently();
        let again = format!("check-dtmc {files} -exact -exportmodel b.pexp");
        shell.run(&again).succeeds_silently();
        assert_eq!(read(&shell, "a.pexp"), read(&shell, "b.pexp"));
        if questions.is_empty() {
            return;
        }
        shell.write("props", properties_file(questions.iter().map(|it| &it.0)));
        let records = shell.run(&format!("check-dtmc {files} props")).records();
        assert_eq!(records.len(), questions.len());
        for (record, (_, truth)) in records.iter().zip(questions) {
            let [low, high] = [0, 1].map(|end| number(&record["interval"][end]));
            let interval = Range { low, high };
            assert!(overlap(&interval, truth), "{truth:?}: {record}");
            answers += 1;
        }
    });
    assert!(answers >= cases);
}

/// Compares each line of an exported distribution with the reference's value of `measure`.
fn check_distribution(text: &str, model: &Model, measure: &dyn Fn(Condition) -> Measure) {
    assert_eq!(text.lines().count(), model.states.len());
    for (state, line) in text.lines().enumerate() {
        let truth = model.value(&of_chain(measure(Condition::InState(state))));
        let truth = truth.unwrap();
        let value = point(fraction(&line.into()));
        let is_below_resolution = truth.high < Number::Finite(exactly("1e-249")) && line == "0";
        let is_right = is_near(&value, &truth) || is_vanishing(&truth) || is_below_resolution;
        assert!(
            is_right,
            "state {state}: {line}, and the truth is {truth:?}"
        );
    }
}

#[test]
fn distributions_are_those_of_the_reference() {
    let generate = |choices: &Choices| {
        let model = model_where(choices, |kind| kind != Kind::Mdp);
        let times = match model.kind {
            Kind::Ctmc => ["0", "0.001", "2.5", "70", "1e9"],
            _ => ["0", "1", "5", "40", "1000000001"],
        };
        (model, choices.pick(&times))
    };
    for_all(0..36, generate, |(model, time)| {
        let shell = Shell::with_file("model", model.to_string());
        let command = format!("check-dtmc model -exportss shares -tr {time} -exporttr chances");
        shell.run(&command).succeeds_silently();
        shell
            .run("check-dtmc model -exact -exportss fractions")
            .exits(0);
        for name in ["shares", "fractions"] {
            check_distribution(&read(&shell, name), model, &Measure::SteadyState);
        }
        let moment: Fraction = exactly(time);
        check_distribution(&read(&shell, "chances"), model, &|state| {
            let window = Window {
                from: moment.clone(),
                to: Some(moment.clone()),
            };
            Measure::Probability(Path::Temporal(Temporal::Eventually(state), window))
        });
    });
}

/// Draws a measure that has a strategy without memory.
fn measure_with_strategy(choices: &Choices) -> Measure {
    let state = || Condition::InState(choices.below(2));
    let label = || Condition::Label(choices.below(3));
    let target = choices.pick(&[label(), label(), state()]);
    let unless = Condition::Not(label().into());
    let path = |temporal| Measure::Probability(Path::Temporal(temporal, Window::default()));
    match choices.below(7) {
        0 => path(Temporal::Eventually(target)),
        1 => path(Temporal::Until(unless, target)),
        2 => path(Temporal::Always(unless)),
        3 => path(Temporal::WeakUntil(unless, target)),
        4 | 5 => Measure::RewardUntil(target),
        _ => Measure::TotalReward,
    }
}

#[test]
fn a_strategy_attains_the_optimum_from_every_state() {
    let generate = |choices: &Choices| {
        let model = model_where(choices, |kind| kind == Kind::Mdp);
        let query = Query {
            measure: measure_with_strategy(choices),
            optimum: Some(choices.pick(&[Optimum::Max, Optimum::Min])),
        };
        (model, query, choices.one_in(4))
    };
    for_all(0..150, generate, |(model, query, is_exact)| {
        let shell = Shell::with_file("model", model.to_string());
        shell.write("props", Property::Query(query.clone()).to_string());
        let flag = if *is_exact { "-exact" } else { "" };
        let command = format!("check-dtmc model props -exportstrat strategy {flag}");
        shell.run(&command).succeeds_silently();

        // The command at position n has the action `cn`, and a deadlock has none.
        let mut induced = model.clone();
        let strategy = read(&shell, "strategy");
        assert_eq!(strategy.lines().count(), model.states.len());
        for (state, line) in induced.states.iter_mut().zip(strategy.lines()) {
            match line.split_once("=c") {
                Some((_, position)) => {
                    state.commands = vec![state.commands.remove(position.parse().unwrap())];
                }
                None => assert!(state.commands.is_empty()),
            }
        }
        for state in 0..model.states.len() {
            let property = Property::FilteredQuery {
                filter: QueryFilter::State,
                query: query.clone(),
                states: Condition::InState(state),
            };
            let optimum = model.value(&property).unwrap();
            let attained = induced.value(&property).unwrap();
            let mut is_right = is_near(&attained, &optimum);
            if query.measure.is_probability() {
                is_right &= is_near(&complement(&attained), &complement(&optimum));
            }
            is_right &= !is_exact || attained == optimum;
            assert!(
                is_right,
                "{state}: {attained:?}, not {optimum:?}\n{strategy}"
            );
        }
    });
}

/// The model with a copy of its states for each step, in which a strategy by step has made its
/// choices. The last copy is never left.
fn unrolled(model: &Model, strategy: &str, steps: usize) -> Model {
    let count = model.states.len();
    let lines: Vec<_> = strategy.lines().collect();
    assert_eq!(lines.len(), count * steps);
    let mut states = Vec::new();
    for step in 0..=steps {
        for (number, state) in model.states.iter().enumerate() {
            let mut copy = state.clone();
            copy.commands.clear();
            if step < steps
                && let Some((_, position)) = lines[number * steps + step].split_once("=c")
            {
                let mut command = state.commands[position.parse::<usize>().unwrap()].clone();
                for update in &mut command.updates {
                    update.target += (step + 1) * count;
                }
                copy.commands.push(command);
            }
            states.push(copy);
        }
    }
    Model {
        kind: Kind::Dtmc,
        states,
    }
}

#[test]
fn a_strategy_by_step_attains_the_optimum() {
    let generate = |choices: &Choices| {
        let model = model_where(choices, |kind| kind == Kind::Mdp);
        let steps = choices.within(1..=4);
        let label = Condition::Label(choices.below(3));
        let window = Window {
            from: Fraction::ZERO,
            to: Some(steps.into()),
        };
        let within = |temporal| Measure::Probability(Path::Temporal(temporal, window.clone()));
        let measures = [
            within(Temporal::Eventually(label.clone())),
            within(Temporal::Always(Condition::Not(label.into()))),
            Measure::CumulativeReward(steps.into()),
            Measure::InstantaneousReward(steps.into()),
        ];
        let query = Query {
            measure: choices.pick(&measures),
            optimum: Some(choices.pick(&[Optimum::Max, Optimum::Min])),
        };
        (model, query, steps)
    };
    for_all(0..60, generate, |(model, query, steps)| {
        let property = Property::Query(query.clone());
        let shell = Shell::with_file("model", model.to_string());
        shell.write("props", property.to_string());
        shell
            .run("check-dtmc model props -exportstrat strategy")
            .exits(0);
        let chain = unrolled(model, &read(&shell, "strategy"), *steps);
        let attained = chain.value(&property).unwrap();
        let optimum = model.value(&property).unwrap();
        assert!(
            is_near(&attained, &optimum),
            "{attained:?}, not {optimum:?}"
        );
        if query.measure.is_probability() {
            assert!(is_near(&complement(&attained), &complement(&optimum)));
        }
    });
}
