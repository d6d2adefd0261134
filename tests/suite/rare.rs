//! `mc-sim --relative`: its intervals against exact answers, over many seeds.

use nines_tests::switched::{Network, Scheme};
use nines_tests::{Fraction, fraction};
use serde_json::{Value, json};

use crate::agreement::tiny_scenario;
use crate::shell::{Shell, holds, run, width};

fn is_weighted(record: &Value) -> bool {
    record["method"]
        .as_str()
        .unwrap()
        .starts_with("importance sampling")
}

#[test]
fn random_scenarios_at_tiny_rates_agree_with_enumeration() {
    let (shell, mut weighted) = (Shell::new(), 0);
    for seed in 600..720 {
        let mut scenario = tiny_scenario(seed);
        let rate = [1e-4, 1e-9, 1e-30][seed as usize % 3];
        (scenario["faults"]["p_crash"], scenario["faults"]["p_omit"]) =
            (json!(rate), json!(3.0 * rate));
        for link in scenario["links"].as_array_mut().unwrap() {
            for key in ["p_crash", "p_omit"] {
                if let Some(own) = link[key].as_f64().filter(|&own| own < 1.0) {
                    link[key] = json!(own * rate);
                }
            }
        }
        let network = Network::new(&scenario);
        let reached = network
            .enumerate(Scheme::HotPotato)
            .into_iter()
            .filter(|((n, _), _)| *n >= network.guarantee);
        let score = reached.fold(Fraction::ZERO, |sum, (_, mass)| sum + mass);
        shell.write("s.json", scenario.to_string());
        let is_too_small = !score.is_one() && (Fraction::ONE - &score).to_f64().value() < 1e-280;
        let outcome = shell.run("mc-sim s.json --relative 0.05 --confidence 0.999999");
        let record = &outcome.exits(if is_too_small { 3 } else { 0 }).records()[0];
        assert!(holds(record, &score), "seed {seed}: {scenario}\n{record}");
        if is_too_small {
            continue;
        }
        assert!(
            width(&record["complement_interval"]) <= 0.1 * record["complement"].as_f64().unwrap(),
            "{record}"
        );
        weighted += u32::from(is_weighted(record));
    }
    assert!(weighted > 50, "only {weighted} scenarios had rare failures");
}

/// At 90% confidence, 100 intervals miss 10 times on average; 20 is over three deviations more.
#[test]
fn intervals_cover_when_a_failure_takes_several_faults() {
    let shell = Shell::new();
    for (slack, least) in [(1, 1e-17), (2, 1e-25)] {
        // Each omission costs a step, so it takes one more than there are steps to spare.
        let hops = 80;
        let nodes: Vec<_> = (0..=hops).map(|node| format!("s{node}")).collect();
        let link = |hop: usize| json!({"from": nodes[hop], "to": nodes[hop + 1], "p_omit": 1e-9 * (1 + hop % 7) as f64});
        let messages = (0..8).map(|number| {
            let deadline = 10 + slack;
            json!({"name": format!("m{number}"), "source": nodes[10 * number], "target": nodes[10 * number + 10], "deadline": deadline})
        });
        let scenario = json!({"format": "switched/1", "nodes": nodes, "timeout": 10 + slack,
            "links": (0..hops).map(link).collect::<Value>(), "messages": messages.collect::<Value>()});
        shell.write("s.json", scenario.to_string());
        let score = shell
            .run("compile-cnf s.json | count-models --exact")
            .exact();
        let failure = (Fraction::ONE - &score).to_f64().value();
        assert!(least < failure && failure < least * 1e4, "{failure}");
        let runs = "for seed in $(seq 100); do mc-sim s.json --relative 0.1 --confidence 0.9 --seed $seed; done";
        let records = shell.run(runs).exits(0).records();
        assert!(records.iter().all(is_weighted));
        let misses = records
            .iter()
            .filter(|record| !holds(record, &score))
            .count();
        assert!(misses <= 20, "{misses} misses with {slack} steps to spare");
        let mean = records
            .iter()
            .map(|record| record["complement"].as_f64().unwrap())
            .sum::<f64>()
            / 100.0;
        assert!(
            (mean / failure - 1.0).abs() < 0.02,
            "the estimates average {mean}, not {failure}"
        );
    }
}

#[test]
fn threads_do_not_change_the_estimate_and_exploration_agrees() {
    let shell = Shell::new();
    shell
        .run("gen-network random --nodes 30 --guarantee 28 --p-crash 1e-8 --p-omit 1e-8 > s.json")
        .exits(0);
    let [one, three] = [1, 3].map(|threads| {
        shell
            .run(&format!(
                "mc-sim s.json --relative 0.05 --confidence 0.9999 --threads {threads}"
            ))
            .json()
    });
    assert!(
        is_weighted(&one) && one["complement_interval"] == three["complement_interval"],
        "{one}\n{three}"
    );
    let bounds = &shell.run("explore-hot s.json --relative 0.001").json()["complement_interval"];
    let sampled = &one["complement_interval"];
    assert!(
        fraction(&sampled[0]) <= fraction(&bounds[1])
            && fraction(&bounds[0]) <= fraction(&sampled[1]),
        "{one}"
    );
}

#[test]
fn plain_runs_serve_common_failures_routed_scenarios_and_models() {
    for (input, exact) in [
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
        let truth = &run(&format!("{exact} {input}")).exits(0).records()[0]["value"];
        let record = &run(&format!(
            "mc-sim {input} --relative 0.2 --confidence 0.9999"
        ))
        .exits(0)
        .records()[0];
        assert!(
            !is_weighted(record)
                && holds(record, &fraction(truth))
                && record["confidence"] == 0.9999,
            "{record}"
        );
        assert!(
            width(&record["complement_interval"]) <= 0.4 * record["complement"].as_f64().unwrap(),
            "{record}"
        );
    }
}

#[test]
fn plain_sampling_that_sees_no_failure_points_to_relative() {
    let command = "gen-network ring --nodes 5 --p-crash 1e-12 --p-omit 1e-12 | mc-sim";
    let record = run(&format!("{command} --samples 1000"))
        .says(&["no run failed", "--relative"])
        .json();
    assert!(
        (0.005..0.006).contains(&record["complement_interval"][1].as_f64().unwrap()),
        "{record}"
    );
    run(&format!("{command} --relative 0.1 --samples 10")).refuses(&["--relative", "--samples"]);
}

/// One fault on the first link breaks it. So does one on the second together with likely ones on its detours, which is
/// far too light for most samples to follow.
#[test]
fn the_interval_allows_for_what_lies_behind_light_samples() {
    let shell = Shell::new();
    let link = |from, to, name: String, p_crash: f64| json!({"from": from, "to": to, "name": name, "p_crash": p_crash});
    let detours = (0..4).map(|number| link("c", "d", format!("detour{number}"), 0.4));
    let links = [
        link("a", "b", "first".to_owned(), 1e-9),
        link("c", "d", "second".to_owned(), 1e-16),
    ];
    let prefer = ["second", "detour0", "detour1", "detour2", "detour3"];
    let scenario = json!({"format": "switched/1", "nodes": ["a", "b", "c", "d"], "timeout": 1,
        "links": links.into_iter().chain(detours).collect::<Value>(), "messages": [{"name": "x", "source": "a", "target": "b"},
            {"name": "y", "source": "c", "target": "d", "prefer": {"c": prefer}}]});
    shell.write("s.json", scenario.to_string());
    let score = shell
        .run("compile-cnf s.json | count-models --exact")
        .exact();
    assert!(holds(
        &shell.run("mc-sim s.json --relative 0.05").json(),
        &score
    ));
}
