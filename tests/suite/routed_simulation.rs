//! `mc-sim` on routed scenarios, and what it promises for every kind of input.

use nines_tests::items;
use nines_tests::routed::Network;
use serde_json::json;

use crate::routed::{covers, diamonds, routed_fixture, untimed};
use crate::routed_random::{scenario, seeds};
use crate::shell::{Shell, holds, run, width};

#[test]
fn simulation_agrees_with_enumeration() {
    let shell = Shell::new();
    for seed in seeds(60) {
        let scenario = scenario(seed);
        let command = format!(
            "mc-sim s.json --unstable unknown --epsilon 0.02 --confidence 0.999999999 --seed {seed}"
        );
        let records = shell
            .write("s.json", scenario.to_string())
            .run(&command)
            .exits(0)
            .records();
        let (network, properties) = (Network::new(&scenario), items(&scenario["properties"]));
        assert_eq!(records.len(), properties.len());
        for (record, property) in records.iter().zip(properties) {
            let truth = network.masses(property);
            let narrow = !truth.unstable.is_zero() || width(&record["interval"]) <= 0.04;
            assert!(
                covers(record, &truth) && narrow,
                "seed {seed}\n{truth:?}\n{record}\n{scenario}"
            );
        }
    }
}

#[test]
fn simulation_reaches_where_exploration_stalls() {
    let (scenario, truth) = diamonds(60, 0.03);
    let record = Shell::new()
        .write("s.json", scenario.to_string())
        .run("mc-sim s.json --epsilon 0.02")
        .json();
    assert!(holds(&record, &truth), "{record}");
}

#[test]
fn one_seed_gives_one_answer_whatever_else_is_asked() {
    let (shell, mut scenario) = (Shell::new(), routed_fixture("latency"));
    scenario["failures"]["p_link_failure"] = json!(0.2);
    shell.write("one.json", scenario.to_string());
    let latency = scenario["properties"][0].clone();
    let best = json!({"type": "Latency", "flow": latency["flow"], "bound": 5, "paths": "best"});
    scenario["properties"] = json!([best, latency]);
    shell.write("two.json", scenario.to_string());
    let records = |flags: &str| {
        untimed(
            shell
                .run(&format!("mc-sim --samples 50001 {flags}"))
                .exits(0)
                .records(),
        )
    };
    let expected = records("two.json --threads 1");
    assert_eq!(records("two.json --threads 3"), expected);
    assert_eq!(records("one.json --threads 2"), expected[1..]);
    assert_ne!(
        records("two.json --seed 2")[1]["value"],
        expected[1]["value"]
    );
}

#[test]
fn runs_without_convergence_are_refused_or_left_open() {
    let command = "mc-sim fixtures/routed/late-change.json --samples 20000";
    let [one, three] = [1, 3].map(|threads| run(&format!("{command} --threads {threads}")));
    assert_eq!(one.err, three.err);
    one.refuses(&[
        "late-change.json",
        "BGP does not converge",
        "\"net\"",
        "links down",
    ]);
    let records = run(&format!("{command} --unstable unknown"))
        .exits(0)
        .says(&["warning", "converge"])
        .records();
    assert!(records[0]["stats"]["undecided"].as_u64().unwrap() > 0);
}

#[test]
fn a_time_limit_gives_bounds_on_every_property() {
    let command =
        "mc-sim fixtures/routed/campus.json --samples 1e15 --confidence 0.999999999 --time-limit 1";
    let (records, scenario) = (run(command).exits(3).records(), routed_fixture("campus"));
    assert_eq!(records.len(), 2);
    let network = Network::new(&scenario);
    for (record, property) in records.iter().zip(items(&scenario["properties"])) {
        assert!(
            record["stopped"] == "time-limit" && covers(record, &network.masses(property)),
            "{record}"
        );
        assert!(record["stats"]["samples"].as_u64().unwrap() > 0);
    }
}

/// A block takes minutes here, so none would be left if only finished blocks counted.
#[test]
fn the_runs_of_blocks_in_progress_at_a_limit_are_undecided() {
    let shell = Shell::new();
    let mut routed = diamonds(3000, 0.001).0;
    routed["properties"] = json!(vec![&routed["properties"][0]; 100]);
    shell.write("routed.json", routed.to_string());
    let slow_switched =
        "gen-network ring --nodes 300 --messages 300 --timeout 1000000 --p-crash 0 --p-omit 0.999";
    shell
        .run(&format!("{slow_switched} > switched.json"))
        .exits(0);
    for file in ["routed.json", "switched.json"] {
        let records = shell
            .run(&format!("mc-sim {file} --threads 2 --time-limit 3"))
            .exits(3)
            .records();
        let last = &records[records.len() - 1];
        assert!(
            last["stats"]["samples"] != 0 && last["stats"]["undecided"] == last["stats"]["samples"],
            "{last}"
        );
        assert_eq!(last["interval"], json!([0.0, 1.0]));
    }
}

#[test]
fn flags_that_cannot_be_served_are_refused_before_any_work() {
    let [switched, routed] =
        ["example", "routed/campus"].map(|name| format!("mc-sim fixtures/{name}.json"));
    run(&format!("{switched} --relative 0.1 --table by_guarantee"))
        .refuses(&["\"by_guarantee\"", "none"]);
    run(&format!("{switched} --samples 1e15 --table arrivals"))
        .refuses(&["\"arrivals\"", "by_guarantee"]);
    run(&format!("{routed} --samples 1e15 --table by_guarantee"))
        .refuses(&["\"by_guarantee\"", "none"]);
    run(&format!("{switched} --query fixtures/routed/campus.json"))
        .refuses(&["--query", "switched"]);
}
