//! Exploration agrees with the enumeration of all failure states, and its bounds hold wherever it stops.

use nines_tests::routed::{Masses, Network};
use nines_tests::{Fraction, fraction, items};
use serde_json::{Value, json};

use crate::routed_random::{scenario, seeds};
use crate::shell::{Shell, fixture, holds, in_parts, run, width};

/// Whether the intervals allow for every way of counting the states in which BGP does not converge.
pub fn covers(record: &Value, masses: &Masses) -> bool {
    holds(record, &masses.holds) && holds(record, &(Fraction::ONE - &masses.fails))
}

pub fn untimed(mut records: Vec<Value>) -> Vec<Value> {
    records
        .iter_mut()
        .for_each(|record| record["stats"]["seconds"] = Value::Null);
    records
}

pub fn routed_fixture(name: &str) -> Value {
    serde_json::from_str(&fixture(&format!("routed/{name}.json"))).unwrap()
}

/// Traffic from one end to the other of `count` diamonds in a row, and the probability that it arrives.
pub fn diamonds(count: usize, rate: f64) -> (Value, Fraction) {
    let link = |(u, v): (usize, usize)| json!({"u": u.to_string(), "v": v.to_string(), "w_uv": 1, "w_vu": 1});
    let diamond =
        |at: usize| [(0, 1), (0, 2), (1, 3), (2, 3)].map(|(u, v)| (3 * at + u, 3 * at + v));
    let nodes: Vec<_> = (0..=3 * count).map(|node| node.to_string()).collect();
    let scenario = json!({
        "topology": {"nodes": nodes, "links": (0..count).flat_map(diamond).map(link).collect::<Value>()},
        "failures": {"type": "LinkFailureModel", "p_link_failure": rate},
        "properties": [{"type": "Reachable", "flow": {"src": "0", "dst": nodes.last()}}],
    });
    let side_fails = Fraction::ONE - (Fraction::ONE - fraction(&json!(rate))).pow(2);
    (
        scenario,
        (Fraction::ONE - side_fails.pow(2)).pow(count as _),
    )
}

/// Returns each property's masses. Each of `runs` is a precision and a number of threads; the first is also made in parts.
fn agrees(shell: &Shell, scenario: &Value, runs: &[(f64, u64)], origin: &str) -> Vec<Masses> {
    let network = Network::new(scenario);
    let truths: Vec<_> = items(&scenario["properties"])
        .iter()
        .map(|property| network.masses(property))
        .collect();
    shell.write("s.json", scenario.to_string());
    let in_two = runs.first().map(|run| (run, 2));
    for ((precision, threads), parts) in runs.iter().map(|run| (run, 1)).chain(in_two) {
        let job = format!(
            "explore-hot s.json --unstable unknown --precision {precision} --threads {threads}"
        );
        let outcome = shell.run(&in_parts(&job, parts));
        let records = outcome.records();
        assert_eq!(
            (outcome.code, records.len()),
            (0, truths.len()),
            "{origin}: {outcome:?}\n{scenario}"
        );
        for (record, truth) in records.iter().zip(&truths) {
            let [fails, unstable] =
                [&truth.fails, &truth.unstable].map(|mass| mass.to_f64().value());
            let narrow = width(&record["complement_interval"])
                <= precision + unstable + 1e-12 * (fails + unstable);
            assert!(
                covers(record, truth) && narrow,
                "{origin}: {}\n{truth:?}\n{record}\n{scenario}",
                outcome.command
            );
        }
    }
    truths
}

#[test]
fn exploration_agrees_with_enumeration() {
    let (shell, seeds) = (Shell::new(), seeds(300));
    let (mut uncertain, mut unstable) = ([0; 11], 0);
    for seed in seeds.clone() {
        let coarse = [0.3, 0.05, 1e-3][seed as usize % 3];
        let threads = if seed % 4 < 2 { [1, 3] } else { [3, 1] };
        let truths = agrees(
            &shell,
            &scenario(seed),
            &[(0.0, threads[0]), (coarse, threads[1])],
            &format!("seed {seed}"),
        );
        for (count, truth) in uncertain.iter_mut().zip(&truths) {
            *count += usize::from(!truth.holds.is_zero() && !truth.fails.is_zero());
        }
        if truths.iter().any(|truth| !truth.unstable.is_zero()) {
            shell.run("explore-hot s.json --precision 0").refuses(&[
                "s.json",
                "BGP does not converge",
                "\"net\"",
            ]);
            unstable += 1;
        }
    }
    println!(
        "by property, {uncertain:?} answers were neither 0 nor 1; {unstable} scenarios had unstable states"
    );
    assert!(seeds.count() < 300 || (unstable > 0 && uncertain.iter().all(|&count| count >= 10)));
}

/// Here the rounds pause while one distant reflector is the only one to change, and then go on to another result.
/// Links that no route uses decide whether that reflector takes part. Random networks hardly ever do this.
#[test]
fn a_speaker_that_keeps_the_rounds_going_is_hot() {
    agrees(
        &Shell::new(),
        &routed_fixture("late-change"),
        &[(0.0, 1)],
        "late-change",
    );
}

#[test]
fn threads_change_no_digit() {
    let shell = Shell::new();
    shell.write("s.json", diamonds(12, 0.01).0.to_string());
    let [one, three] = [1, 3].map(|threads| {
        untimed(
            shell
                .run(&format!("explore-hot s.json --threads {threads}"))
                .records(),
        )
    });
    assert!(
        one[0]["stats"]["states"].as_u64().unwrap() > 1000,
        "too few states to be shared among threads"
    );
    assert_eq!(one, three);
}

#[test]
fn tiny_failure_probabilities_get_relative_precision() {
    let shell = Shell::new();
    for (rate, relative) in [(1e-7, 0.01), (1e-12, 1e-6), (1e-100, 0.001), (0.01, 1e-12)] {
        let (scenario, truth) = diamonds(5, rate);
        let record = shell
            .write("s.json", scenario.to_string())
            .run(&format!("explore-hot s.json --relative {relative}"))
            .json();
        let allowed = 2.0 * relative * record["complement"].as_f64().unwrap();
        assert!(
            holds(&record, &truth) && width(&record["complement_interval"]) <= allowed,
            "{record}"
        );
    }
}

#[test]
fn a_relative_goal_ends_where_nothing_can_fail() {
    let mut scenario = diamonds(2, 0.1).0;
    scenario["properties"][0]["flow"]["dst"] = json!("0");
    let record = Shell::new()
        .write("s.json", scenario.to_string())
        .run("explore-hot s.json --relative 0.01")
        .json();
    assert_eq!(record["complement_interval"], json!([0.0, 0.0]));
}

#[test]
fn limits_and_ctrl_c_still_give_bounds() {
    let (shell, (scenario, truth)) = (Shell::new(), diamonds(60, 0.01));
    shell.write("s.json", scenario.to_string());
    for (command, cause) in [
        (
            "explore-hot s.json --precision 0 --time-limit 1",
            "time-limit",
        ),
        (
            "explore-hot s.json --precision 0 --memory-limit 30M",
            "memory-limit",
        ),
        (
            "set -m; explore-hot s.json --precision 0 & sleep 2; kill -INT $!; wait $!",
            "interrupt",
        ),
    ] {
        let record = &shell.run(command).exits(3).records()[0];
        assert!(
            record["stopped"] == cause && holds(record, &truth) && width(&record["interval"]) < 1.0,
            "{record}"
        );
    }
}

#[test]
fn require_is_a_gate_on_every_property() {
    let command = "explore-hot fixtures/routed/campus.json --require";
    run(&format!("{command} 0.9997")).exits(0);
    assert_eq!(
        run(&format!("{command} 0.9998"))
            .exits(1)
            .says(&["passes firewall: the interval lies below"])
            .records()
            .len(),
        2
    );
    // It is met, but so wide an interval cannot prove that.
    run(&format!("{command} 0.9997 --precision 0.1"))
        .exits(1)
        .says(&["both sides of --require"]);
}
