//! `mc-sim` on routed scenarios, and what it promises for every kind of input.

use nines_tests::choices::Choices;
use nines_tests::items;
use nines_tests::routed::Network;
use serde_json::json;

use super::random_scenario::{random_matrix, random_scenario};
use super::{Diamonds, assert_covers, assert_covers_rows, enumerate, routed_fixture, shell_with};
use crate::random::for_all;
use crate::record::{assert_holds, stat, untimed};
use crate::shell::{Shell, run, width};

#[test]
fn simulation_agrees_with_enumeration() {
    let scenario_and_seed = |choices: &Choices| {
        let draw = choices.in_turn(&[random_scenario, random_scenario, random_matrix]);
        (draw(choices), choices.seed())
    };
    for_all(0..90, scenario_and_seed, |(scenario, seed)| {
        let shell = shell_with(scenario);
        let command = format!(
            "mc-sim s.json --unstable unknown --epsilon 0.02 --confidence 0.999999999 --seed {seed}"
        );
        let records = shell.run(&command).answers();

        let truths = enumerate(scenario);
        assert_eq!(records.len(), truths.len());
        for (record, truth) in records.iter().zip(truths) {
            assert_covers(record, &truth.masses);
            let widest_row = assert_covers_rows(record, &truth.rows);
            if truth.masses.unstable.is_zero() {
                assert!(widest_row <= 0.04, "{record}");
                assert!(width(&record["interval"]) <= 0.04, "{record}");
            }
        }
    });
}

#[test]
fn simulation_reaches_where_exploration_stalls() {
    let diamonds = Diamonds::new(60, 0.03);
    let record = diamonds.shell().run("mc-sim s.json --epsilon 0.02").json();
    assert_holds(&record, &diamonds.score());
}

#[test]
fn one_seed_gives_one_answer_whatever_else_is_asked() {
    let mut scenario = routed_fixture("latency");
    scenario["failures"]["p_link_failure"] = json!(0.2);
    let shell = Shell::with_file("alone.json", scenario.to_string());

    let latency = scenario["properties"][0].clone();
    let other = json!({"type": "Latency", "flow": latency["flow"], "bound": 5, "paths": "best"});
    scenario["properties"] = json!([other, latency]);
    shell.write("second.json", scenario.to_string());

    let sample = |flags| {
        untimed(
            shell
                .run(&format!("mc-sim --samples 50001 {flags}"))
                .answers(),
        )
    };
    let expected = sample("second.json --threads 1");
    assert_eq!(sample("second.json --threads 3"), expected);
    assert_eq!(sample("alone.json --threads 2"), expected[1..]);
    assert_ne!(
        sample("second.json --seed 2")[1]["value"],
        expected[1]["value"]
    );
}

#[test]
fn runs_without_convergence_are_refused_or_left_open() {
    let sample = |flags| {
        run(&format!(
            "mc-sim fixtures/routed/late-change.json --samples 20000 {flags}"
        ))
    };
    let refusal = sample("--threads 1");
    assert_eq!(refusal.err, sample("--threads 3").err);
    refusal.refuses(&[
        "late-change.json",
        "BGP does not converge",
        "\"net\"",
        "links down",
    ]);

    let record = sample("--unstable unknown")
        .warns(&["warning", "converge"])
        .record();
    assert!(stat(&record, "undecided") > 0);
}

#[test]
fn a_time_limit_gives_bounds_on_every_property() {
    let endless = "mc-sim fixtures/routed/campus.json --samples 1e15 --confidence 0.999999999";
    let records = run(&format!("{endless} --time-limit 1")).exits(3).records();
    assert_eq!(records.len(), 2);

    let scenario = routed_fixture("campus");
    let network = Network::new(&scenario);
    for (record, property) in records.iter().zip(items(&scenario["properties"])) {
        assert_eq!(record["stopped"], "time-limit");
        assert!(stat(record, "samples") > 0);
        assert_covers(record, &network.masses(property));
    }
}

/// `mc-sim` makes its runs in blocks, and here one block takes minutes. If only finished blocks
/// counted, there would be no runs to report.
#[test]
fn the_runs_of_blocks_in_progress_at_a_limit_are_undecided() {
    let shell = Shell::with_output(
        "switched.json",
        "gen-network ring --nodes 300 --messages 300 --timeout 1000000 --p-crash 0 --p-omit 0.999",
    );
    let mut routed = Diamonds::new(3000, 0.001).scenario();
    routed["properties"] = json!(vec![&routed["properties"][0]; 100]);
    shell.write("routed.json", routed.to_string());

    for file in ["routed.json", "switched.json"] {
        let outcome = shell.run(&format!("mc-sim {file} --threads 2 --time-limit 3"));
        let last = outcome.exits(3).records().pop().unwrap();
        assert_ne!(stat(&last, "samples"), 0, "{last}");
        assert_eq!(stat(&last, "undecided"), stat(&last, "samples"), "{last}");
        assert_eq!(last["interval"], json!([0.0, 1.0]));
    }
}

#[test]
fn flags_that_cannot_be_served_are_refused_before_any_work() {
    let switched = |flags| run(&format!("mc-sim fixtures/example.json {flags}"));
    switched("--relative 0.1 --table by_guarantee").refuses(&["\"by_guarantee\"", "none"]);
    switched("--samples 1e15 --table arrivals").refuses(&["\"arrivals\"", "by_guarantee"]);
    switched("--query fixtures/routed/campus.json").refuses(&["--query", "switched"]);
    run("mc-sim fixtures/routed/campus.json --samples 1e15 --table by_guarantee")
        .refuses(&["\"by_guarantee\"", "none"]);
}
