//! Random delays against closed forms, by exploration and by simulation.

use std::f64::consts::{E, LN_2};

use nines_tests::items;
use serde_json::{Value, json};

use crate::routed::diamonds;
use crate::shell::{Shell, run, width};

/// The standard normal distribution function at 1.
const PHI_1: f64 = 0.841_344_746_068_542_9;

fn exponential(mean: f64) -> Value {
    json!({"type": "Exponential", "mean": mean})
}

fn uniform(low: f64, high: f64) -> Value {
    json!({"type": "Uniform", "low": low, "high": high})
}

fn with_bound(mut scenario: Value, bound: f64, paths: &str) -> Value {
    let flow = scenario["properties"][0]["flow"].clone();
    scenario["properties"] =
        json!([{"type": "Latency", "flow": flow, "bound": bound, "paths": paths}]);
    scenario
}

/// One path, whose links have these delays and fail at this rate.
fn line(delays: &[Value], rate: f64, bound: f64) -> Value {
    let nodes: Vec<_> = (0..=delays.len()).map(|node| node.to_string()).collect();
    let link = |(ends, delay): (&[String], _)| json!({"u": ends[0], "v": ends[1], "w_uv": 1, "w_vu": 1, "delay": delay});
    json!({
        "topology": {"nodes": nodes, "links": nodes.windows(2).zip(delays).map(link).collect::<Value>()},
        "failures": {"type": "LinkFailureModel", "p_link_failure": rate},
        "properties": [{"type": "Latency", "flow": {"src": "0", "dst": nodes.last()}, "bound": bound}],
    })
}

/// `truth` has been computed in doubles.
fn within(low: &Value, high: &Value, truth: f64) -> bool {
    low.as_f64().unwrap() <= truth * (1.0 + 1e-13)
        && truth * (1.0 - 1e-13) <= high.as_f64().unwrap_or(f64::INFINITY)
}

fn both_tools_find(scenario: &Value, truth: f64) {
    let shell = Shell::new();
    shell.write("s.json", scenario.to_string());
    for (command, widest) in [
        ("explore-hot s.json --precision 1e-4", 1e-4),
        ("mc-sim s.json --epsilon 0.01 --confidence 0.999999", 0.02),
    ] {
        let interval = &shell.run(command).json()["interval"];
        let agrees = within(&interval[0], &interval[1], truth) && width(interval) <= widest;
        assert!(agrees, "{command}: {interval} for {truth}\n{scenario}");
    }
}

#[test]
fn every_law_and_their_sums_meet_their_closed_forms() {
    let normal = |mean: f64, std: f64| json!({"type": "Normal", "mean": mean, "std": std});
    let histogram = json!({"type": "Histogram", "edges": [1, 2, 4, 5], "weights": [1, 0, 3]});
    let cases = [
        (
            vec![json!(0.1), json!({"type": "Constant", "value": 0.2})],
            0.3,
            1.0,
        ),
        (vec![json!(0.1), json!(0.2)], 0.299_999_999_999, 0.0),
        (vec![uniform(1.0, 5.0)], 2.0, 0.25),
        (vec![uniform(0.0, 1.0); 3], 1.0, 1.0 / 6.0),
        (vec![json!(1), exponential(2.0)], 3.0, 1.0 - 1.0 / E),
        (
            vec![exponential(1.0), exponential(2.0)],
            2.0,
            (1.0 - 1.0 / E).powi(2),
        ),
        (vec![exponential(1.0), uniform(0.0, 1.0)], 1.0, 1.0 / E),
        (
            vec![json!({"type": "Gamma", "shape": 1.5, "scale": 2}); 2],
            2.0,
            1.0 - 2.5 / E,
        ),
        (vec![normal(0.0, 2.0)], 2.0, 2.0 * PHI_1 - 1.0),
        (vec![normal(50.0, 3.0), normal(200.0, 4.0)], 255.0, PHI_1),
        (
            vec![json!({"type": "LogNormal", "mu": 0, "sigma": LN_2})],
            2.0,
            PHI_1,
        ),
        (vec![histogram.clone()], 4.5, 0.625),
        (vec![histogram.clone(), histogram], 6.0, 0.25),
    ];
    for (delays, bound, in_time) in cases {
        both_tools_find(
            &line(&delays, 0.1, bound),
            in_time * 0.9f64.powi(delays.len() as i32),
        );
    }
}

#[test]
fn the_three_readings_weigh_paths_by_their_probabilities() {
    let mut scenario = diamonds(1, 0.1).0;
    scenario["topology"]["links"][0]["delay"] = uniform(0.0, 4.0);
    scenario["topology"]["links"][1]["delay"] = uniform(0.0, 1.0);
    scenario["topology"]["links"][3]["delay"] = uniform(0.0, 1.0);
    let (slow, fast, up) = (0.25, 0.5, 0.81);
    for (paths, both) in [("ecmp", 0.375), ("best", fast), ("worst", slow)] {
        both_tools_find(
            &with_bound(scenario.clone(), 1.0, paths),
            up * up * both + up * (1.0 - up) * (slow + fast),
        );
    }
}

#[test]
fn paths_may_be_too_many_to_list() {
    // The upper side of diamond k adds 2^k, so the 2^20 paths take each whole time below 2^20 once.
    let mut scenario = diamonds(20, 0.0).0;
    (0..20).for_each(|k| scenario["topology"]["links"][4 * k]["delay"] = json!(1 << k));
    both_tools_find(
        &with_bound(scenario, f64::from(1 << 18), "ecmp"),
        0.25 + 0.5f64.powi(20),
    );
}

#[test]
fn a_far_tail_gets_relative_precision() {
    let scenario = line(&[exponential(1.0), exponential(2.0)], 0.0, 60.0);
    let record = Shell::new()
        .write("s.json", scenario.to_string())
        .run("explore-hot s.json --relative 0.01")
        .json();
    let (interval, truth) = (
        &record["complement_interval"],
        2.0 * E.powi(-30) - E.powi(-60),
    );
    assert!(
        within(&interval[0], &interval[1], truth) && width(interval) < 0.021 * truth,
        "{record}"
    );
}

#[test]
fn the_distribution_and_its_percentiles_hold_the_closed_form() {
    let scenario = line(&[json!(1), exponential(1.0), exponential(2.0)], 0.001, 5.0);
    let arrives = 0.999f64.powi(3);
    let record = Shell::new()
        .write("s.json", scenario.to_string())
        .run("explore-hot s.json --distribution")
        .json();
    let rows = items(&record["distribution"]);
    for row in rows {
        let truth = arrives
            * ((1.0 - row["delay"].as_f64().unwrap()).min(0.0) / 2.0)
                .exp_m1()
                .powi(2);
        assert!(
            within(&row["low"], &row["high"], truth)
                && width(&json!([row["low"], row["high"]])) < 1e-3,
            "{row}"
        );
        assert!(
            within(&row["complement_low"], &row["complement_high"], 1.0 - truth),
            "{row}"
        );
    }
    assert!(rows.len() > 30 && rows[rows.len() - 1]["low"].as_f64().unwrap() > arrives - 1e-5);

    assert_eq!(items(&record["percentiles"]).len(), 7);
    for row in items(&record["percentiles"]) {
        let (share, [low, high]) = (
            row["percentile"].as_f64().unwrap() / 100.0,
            [&row["delay_low"], &row["delay_high"]],
        );
        if share > arrives {
            assert_eq!([low, high], ["inf"; 2], "so many packets never arrive");
        } else {
            let truth = 1.0 - 2.0 * (1.0 - (share / arrives).sqrt()).ln();
            assert!(
                within(low, high, truth) && width(&json!([low, high])) < 0.01,
                "{row}"
            );
        }
    }
}

#[test]
fn a_distribution_needs_a_latency_property() {
    run("explore-hot fixtures/routed/campus.json --distribution")
        .refuses(&["campus.json", "Latency"]);
    run("explore-hot fixtures/routed/campus.json --table percentiles").refuses(&["Latency"]);
}
