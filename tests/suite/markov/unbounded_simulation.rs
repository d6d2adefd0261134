//! `mc-sim` on properties without a bound: closed cycles, and paths that never decide.

use nines_tests::Fraction;
use nines_tests::choices::Choices;
use nines_tests::markov::{Kind, Model};
use nines_tests::markov_property::{Condition, Measure, Path, Property, Query, Temporal, Window};
use nines_tests::markov_random::Maker;

use super::shell_with;
use crate::random::for_all;
use crate::record::{assert_holds, exactly, stat, untimed};
use crate::text::properties_file;

/// At this confidence, an interval that misses the truth is a bug and not bad luck.
const SURE: &str = "--confidence 0.999999999";

/// With the probability 1/2 this walk reaches -1. Otherwise it drifts upwards for ever.
const DRIFT: &str = "dtmc module m x : int; [] x>=0 -> 1/3 : (x'=x-1) + 2/3 : (x'=x+1); endmodule";

/// Each unbounded operator on the first labels, once from the start and once from a later moment.
fn unbounded_properties(kind: Kind) -> Vec<Property> {
    let [rare, even, common] = [0, 1, 2].map(|label| move || Condition::Label(label));
    let mut paths = Vec::new();
    for operator in [
        Temporal::Eventually(rare()),
        Temporal::Eventually(Condition::Deadlock),
        Temporal::Always(common()),
        Temporal::Until(common(), rare()),
        Temporal::WeakUntil(common(), rare()),
        Temporal::Release(even(), common()),
    ] {
        paths.push(Path::Temporal(operator.clone(), Window::default()));
        // The reference is exact only in discrete time.
        if kind == Kind::Dtmc {
            paths.push(Path::Temporal(
                operator,
                Window {
                    from: Fraction::from(2u8),
                    to: None,
                },
            ));
        }
    }
    let property = |path| {
        Property::Query(Query {
            measure: Measure::Probability(path),
            optimum: None,
        })
    };
    paths.into_iter().map(property).collect()
}

/// Draws a chain. It may be so stiff that its paths decide nothing.
fn random_chain(choices: &Choices) -> Model {
    let mut model = Maker::from_choices(choices, 6, false).model;
    if model.kind == Kind::Mdp {
        model.kind = Kind::Dtmc;
    }
    for update in model
        .states
        .iter_mut()
        .flat_map(|state| &mut state.commands)
        .flat_map(|command| &mut command.updates)
    {
        // Rates that doubles cannot hold are refused.
        if model.kind == Kind::Ctmc {
            update.weight = update.weight.clone().max(exactly("1e-100"));
        }
    }
    model
}

#[test]
fn intervals_hold_the_reference_however_short_the_paths() {
    let mut answers = 0;
    let mut decided = 0;
    for_all(0..60, random_chain, |model| {
        let properties = unbounded_properties(model.kind);
        let shell = shell_with(&model.to_string(), &properties_file(&properties));
        for length in [2, 200] {
            let flags = format!("--samples 4000 --max-path-length {length} {SURE}");
            let records = shell.run(&format!("mc-sim model props {flags}")).records();
            assert_eq!(records.len(), properties.len());
            for (record, property) in records.iter().zip(&properties) {
                let truth = model.value(property).unwrap().low;
                assert_holds(record, truth.finite().unwrap());
                if length == 200 {
                    answers += 1;
                    decided += usize::from(stat(record, "undecided") == 0);
                }
            }
        }
    });
    assert!(10 * decided > 9 * answers, "only {decided} of {answers}");
}

#[test]
fn a_large_closed_cycle_fails_and_a_rare_but_certain_event_holds() {
    let model = "dtmc module m s : [0..3]; x : [0..999];
        [] s=0 -> 0.25 : (s'=1) + 0.75 : (s'=2);
        [] s=1 -> 0.5 : (x'=mod(x+1,1000)) + 0.5 : (x'=mod(x+7,1000));
        [] s=2 -> 1e-30 : (s'=3) + 1-1e-30 : (x'=1-x);
      endmodule";
    let shell = shell_with(model, "P=? [ F s=3 ]");
    let record = shell
        .run(&format!("mc-sim model props --samples 20000 {SURE}"))
        .json();
    assert_holds(&record, &exactly("0.75"));
    assert_eq!(stat(&record, "undecided"), 0);
}

#[test]
fn paths_that_never_decide_widen_the_interval_and_cut_the_sample() {
    let shell = shell_with(DRIFT, "P=? [ F x<0 ]");
    let outcome = shell.run(&format!("mc-sim model props --max-path-length 1000 {SURE}"));
    let record = outcome
        .says(&["did not decide", "--max-path-length"])
        .stopped_by("effort-limit");
    assert_holds(&record, &exactly("0.5"));
    assert_eq!(record["interval"][1], 1.0);
    assert_eq!(stat(&record, "samples"), 100);
}

#[test]
fn which_paths_are_given_up_depends_on_neither_threads_nor_parts() {
    // The walk has more transitions than a path of this length may search.
    let model = "dtmc module m x : [0..60]; y : bool;
        [] x=0 -> 0.3 : (x'=1) + 0.3 : (x'=30) + 0.4 : (y'=true);
        [] x>0 & x<60 -> 0.5 : (x'=x+1) + 0.5 : (x'=max(1,x-1));
      endmodule";
    let shell = shell_with(model, "P=? [ F y & x=0 ]");
    let job = "mc-sim model props --samples 10000 --max-path-length 100";
    let records = |command: &str| untimed(shell.run(command).records());
    let alone = records(&format!("{job} --threads 1"));
    assert!(stat(&alone[0], "undecided") > 0);
    assert_eq!(records(&format!("{job} --threads 3")), alone);
    // Each part has so many undecided paths that it exits with 3.
    let parts = format!("for part in 1 2; do {job} --shard $part/2; done | mc-sim --merge");
    assert_eq!(records(&parts)[0]["interval"], alone[0]["interval"]);
}
