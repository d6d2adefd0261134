//! `mc-sim --relative`, which finds rare failures, against exact answers.

use nines_tests::choices::Choices;
use nines_tests::switched::{Network, Scheme};
use nines_tests::{Fraction, fraction};
use serde_json::{Value, json};

use super::random_scenario::tiny_scenario_with_any_omissions;
use super::{EXACT_COUNT, shell_with, with_scheme};
use crate::random::for_all;
use crate::record::{assert_holds, assert_overlap, assert_relative_width, float, method, stat};
use crate::shell::{Shell, holds, run};

/// The sampler's weights are doubles, so it gives up on failures not much rarer than this.
const LEAST_FAILURE: f64 = 1e-280;

fn used_importance_sampling(record: &Value) -> bool {
    method(record).starts_with("importance sampling")
}

fn failure_of(score: &Fraction) -> f64 {
    (Fraction::ONE - score).to_f64().value()
}

/// Draws a scenario in which every fault is very unlikely, unless it is certain or, in half of the
/// scenarios, belongs to one of a few links that keep their high rates.
fn scenario_with_tiny_rates(choices: &Choices) -> Value {
    let mut scenario = tiny_scenario_with_any_omissions(choices);
    let scale = choices.in_turn(&[1e-4, 1e-9, 1e-30]);
    let likely_share = choices.pick(&[0.0, 0.3]);
    scenario["faults"]["p_crash"] = json!(scale);
    scenario["faults"]["p_omit"] = json!(3.0 * scale);
    for link in scenario["links"].as_array_mut().unwrap() {
        for key in ["p_crash", "p_omit"] {
            if choices.chance(likely_share / 2.0) {
                link[key] = json!(choices.pick(&[0.01, 0.5, 0.9]));
            } else if let Some(rate) = link[key].as_f64()
                && rate < 1.0
            {
                link[key] = json!(rate * scale);
            }
        }
    }
    scenario
}

#[test]
fn random_scenarios_at_tiny_and_mixed_rates_agree_with_enumeration() {
    let mut rare = 0;
    let cases = for_all(600..720, scenario_with_tiny_rates, |scenario| {
        let shell = shell_with(scenario);
        let score = Network::new(scenario).score(Scheme::HotPotato);
        let outcome = shell.run("mc-sim s.json --relative 0.05 --confidence 0.999999");
        let record = outcome.record();
        assert_holds(&record, &score);
        if !score.is_one() && failure_of(&score) < LEAST_FAILURE {
            outcome.exits(3);
        } else {
            outcome.exits(0);
            assert_relative_width(&record, 0.1);
            rare += usize::from(record["stats"]["enumerated_runs"].is_u64());
        }
    });
    assert!(
        rare > cases * 40 / 120,
        "only {rare} scenarios had rare failures"
    );
}

#[test]
fn plain_runs_agree_with_enumeration_whatever_omissions_do() {
    for (seeds, scheme) in [(720..735, Scheme::HotPotato), (735..750, Scheme::Courteous)] {
        for_all(seeds, tiny_scenario_with_any_omissions, |scenario| {
            let score = Network::new(scenario).score(scheme);
            let shell = shell_with(&with_scheme(scenario, scheme));
            let record = shell.run("mc-sim s.json --samples 1e5 --confidence 0.999999");
            assert_holds(&record.json(), &score);
        });
    }
}

/// Returns a scenario with one message on each of some separate links. One of them crashes with a
/// probability of 1e-9 in its only step. The `lossy` others omit with the probability `p_omit`, and
/// their messages have 60 steps.
fn rare_crash_beside_lossy_links(lossy: usize, p_omit: f64) -> Value {
    let mut nodes = vec!["a".to_owned(), "b".to_owned()];
    let mut links = vec![json!({"from": "a", "to": "b", "p_crash": 1e-9})];
    let mut messages =
        vec![json!({"name": "rare", "source": "a", "target": "b", "release": 1, "deadline": 2})];
    for number in 0..lossy {
        let node = format!("c{number}");
        links.push(json!({"from": node, "to": "b", "p_omit": p_omit}));
        messages.push(json!({"name": node, "source": node, "target": "b"}));
        nodes.push(node);
    }
    json!({
        "format": "switched/1",
        "nodes": nodes,
        "links": links,
        "messages": messages,
        "timeout": 60,
        "faults": {"crashes": "temporary"},
    })
}

#[test]
fn lossy_links_do_not_hide_a_rare_failure() {
    for (lossy, p_omit) in [(1, 0.5), (12, 0.3)] {
        let shell = shell_with(&rare_crash_beside_lossy_links(lossy, p_omit));
        let record = shell
            .run("mc-sim s.json --relative 0.1 --confidence 0.9999")
            .json();
        let on_time = Fraction::ONE - fraction(&json!(p_omit)).pow(60);
        let score = fraction(&json!("0.999999999")) * on_time.pow(lossy as _);
        assert_holds(&record, &score);
        assert_relative_width(&record, 0.2);
        assert_eq!(used_importance_sampling(&record), lossy > 1, "{record}");
    }
}

#[test]
fn nothing_is_sampled_once_the_certain_bounds_are_narrow_enough() {
    let network = "gen-network random --nodes 100 --p-crash 1e-9 --p-omit 1e-9";
    let shell = Shell::with_output("s.json", network);
    let record = shell.run("mc-sim s.json --relative 0.01").json();
    assert_eq!(stat(&record, "samples"), 0, "{record}");
    let explored = shell.run("explore-hot s.json --relative 0.001").json();
    assert_overlap(&record, &explored, "complement_interval");
}

/// Single faults leave too much open here, and the pairs are too many to be enumerated at once.
#[test]
fn strata_by_harm_agree_with_plain_runs_on_any_number_of_threads() {
    let network = "gen-network random --nodes 40 --guarantee 37 --p-crash 3e-4 --p-omit 3e-4";
    let shell = Shell::with_output("s.json", network);
    let sample = "mc-sim s.json --relative 0.02 --confidence 0.9999";
    let on_one = shell.run(&format!("{sample} --threads 1")).json();
    let on_three = shell.run(&format!("{sample} --threads 3")).json();
    assert_eq!(method(&on_one), "stratified Monte Carlo simulation");
    assert_eq!(on_one["interval"], on_three["interval"]);
    let plain = shell.run("mc-sim s.json --samples 4e6 --confidence 0.9999");
    assert_overlap(&on_one, &plain.json(), "complement_interval");
}

/// Each stream has a reliable route and a flaky one, so a failure takes one part of each kind.
#[test]
fn flaky_parts_do_not_hide_a_rare_failure_of_streams() {
    const STREAMS: usize = 40;
    let mut nodes = vec!["hub".to_owned()];
    let mut links = Vec::new();
    let mut streams = Vec::new();
    for number in 0..STREAMS {
        let talker = format!("t{number}");
        let radio = format!("r{number}");
        links.push(json!({"u": talker, "v": "hub", "p_down": 1e-10}));
        links.push(json!({"u": talker, "v": radio, "p_down": 0.2}));
        links.push(json!({"u": radio, "v": "hub"}));
        streams.push(json!({
            "name": talker, "talker": talker, "listeners": ["hub"], "period": "1 ms", "size": 64,
            "routes": [[talker, "hub"], [talker, radio, "hub"]],
        }));
        nodes.extend([talker, radio]);
    }
    let shell = shell_with(&json!({
        "format": "streams/1", "mission": "1 h", "nodes": nodes, "links": links, "streams": streams,
    }));
    let record = shell
        .run("mc-sim s.json --relative 0.05 --confidence 0.9999")
        .json();
    let score = fraction(&json!("0.99999999998")).pow(STREAMS as _);
    assert_holds(&record, &score);
    assert_relative_width(&record, 0.1);
}

#[test]
fn a_stop_names_what_would_do_better() {
    let network = "gen-network random --nodes 100 --guarantee 60";
    for (command, advice) in [
        ("| mc-sim --relative 0.01", "--epsilon"),
        ("| mc-sim --epsilon 1e-6", "--epsilon 0.01"),
        (
            "--p-crash 1e-9 --p-omit 1e-9 | mc-sim --samples 1e12",
            "--relative",
        ),
    ] {
        let outcome = run(&format!("{network} {command} --time-limit 1"));
        outcome.exits(3).says(&[advice]);
    }
}

/// Returns a line of switches on which eight messages each cross ten links of their own.
///
/// Each omission costs a step, so losing a message takes one omission more than `spare_steps`.
fn line_of_messages(spare_steps: usize) -> Value {
    const MESSAGES: usize = 8;
    const HOPS: usize = 10;
    let timeout = HOPS + spare_steps;
    let nodes: Vec<_> = (0..=MESSAGES * HOPS)
        .map(|node| format!("s{node}"))
        .collect();
    let mut links = Vec::new();
    for hop in 0..MESSAGES * HOPS {
        let rate = 1e-9 * (1 + hop % 7) as f64;
        links.push(json!({"from": nodes[hop], "to": nodes[hop + 1], "p_omit": rate}));
    }
    let mut messages = Vec::new();
    for number in 0..MESSAGES {
        messages.push(json!({
            "name": format!("m{number}"),
            "source": nodes[HOPS * number],
            "target": nodes[HOPS * (number + 1)],
            "deadline": timeout,
        }));
    }
    json!({
        "format": "switched/1",
        "nodes": nodes,
        "links": links,
        "messages": messages,
        "timeout": timeout,
    })
}

/// At 90% confidence, 30 intervals miss at most 3 times on average, with a deviation of 1.6.
#[test]
fn intervals_cover_when_a_failure_takes_several_faults() {
    for (spare_steps, magnitude) in [(1, 1e-17), (2, 1e-25)] {
        let shell = shell_with(&line_of_messages(spare_steps));
        let score = shell.run(EXACT_COUNT).exact();
        let failure = failure_of(&score);
        assert!(
            magnitude < failure && failure < magnitude * 1e4,
            "{failure}"
        );

        let runs = "for seed in $(seq 30); do
            mc-sim s.json --relative 0.1 --confidence 0.9 --seed $seed; done";
        let records = shell.run(runs).answers();
        let misses = records
            .iter()
            .filter(|record| !holds(record, &score))
            .count();
        assert!(
            misses <= 8,
            "{misses} misses with {spare_steps} steps to spare"
        );

        let estimates = records.iter().map(|record| float(&record["complement"]));
        let mean = estimates.sum::<f64>() / 30.0;
        let bias = mean / failure - 1.0;
        assert!(
            bias.abs() < 0.03,
            "the estimates average {mean}, not {failure}"
        );
    }
}

#[test]
fn threads_do_not_change_the_estimate_and_exploration_agrees() {
    let shell = Shell::with_output(
        "s.json",
        "gen-network random --nodes 30 --guarantee 28 --p-crash 1e-8 --p-omit 1e-8",
    );
    let sample = "mc-sim s.json --relative 0.05 --confidence 0.9999";
    let on_one = shell.run(&format!("{sample} --threads 1")).json();
    let on_three = shell.run(&format!("{sample} --threads 3")).json();
    assert_eq!(
        on_one["complement_interval"],
        on_three["complement_interval"]
    );

    let explored = shell.run("explore-hot s.json --relative 0.001").json();
    assert_overlap(&on_one, &explored, "complement_interval");
}

#[test]
fn plain_runs_serve_common_failures_routed_scenarios_and_models() {
    for (input, exact_tool) in [
        ("fixtures/example.json", "check-dtmc"),
        (
            "fixtures/markov/retry.pm --const tries=2 --prop 'P=? [ G<=2 !\"lost\" ]'",
            "check-dtmc",
        ),
        (
            "fixtures/routed/campus.json",
            "explore-hot --precision 1e-12",
        ),
    ] {
        let truth = run(&format!("{exact_tool} {input}")).exits(0).record();
        let sample = format!("mc-sim {input} --relative 0.2 --confidence 0.9999");
        let record = run(&sample).exits(0).record();
        assert!(!used_importance_sampling(&record), "{record}");
        assert_eq!(record["confidence"], 0.9999);
        assert_holds(&record, &fraction(&truth["value"]));
        assert_relative_width(&record, 0.4);
    }
}

#[test]
fn plain_sampling_that_sees_no_failure_points_to_relative() {
    let command = "gen-network ring --nodes 5 --p-crash 1e-12 --p-omit 1e-12 | mc-sim";
    let record = run(&format!("{command} --samples 1000"))
        .says(&["no run failed", "--relative"])
        .json();
    // 1000 runs without a failure rule out, at 99% confidence, only more than ln(200) / 1000.
    let most_failure = float(&record["complement_interval"][1]);
    assert!((0.005..0.006).contains(&most_failure), "{record}");
    run(&format!("{command} --relative 0.1 --samples 10")).refuses(&["--relative", "--samples"]);
}

/// One fault on the link `first` breaks the guarantee. So does one on `second` together with likely
/// faults on all its detours, but that has far too little weight for most samples to follow it.
#[test]
fn the_interval_allows_for_what_lies_behind_light_samples() {
    let detours = ["detour0", "detour1", "detour2", "detour3"];
    let mut links = vec![
        json!({"from": "a", "to": "b", "name": "first", "p_crash": 1e-9}),
        json!({"from": "c", "to": "d", "name": "second", "p_crash": 1e-16}),
    ];
    for name in detours {
        links.push(json!({"from": "c", "to": "d", "name": name, "p_crash": 0.4}));
    }
    let preferences = [&["second"], &detours[..]].concat();
    let shell = shell_with(&json!({
        "format": "switched/1",
        "nodes": ["a", "b", "c", "d"],
        "links": links,
        "messages": [
            {"name": "x", "source": "a", "target": "b"},
            {"name": "y", "source": "c", "target": "d", "prefer": {"c": preferences}},
        ],
        "timeout": 1,
    }));
    let score = shell.run(EXACT_COUNT).exact();
    assert_holds(&shell.run("mc-sim s.json --relative 0.05").json(), &score);
}
