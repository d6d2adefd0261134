//! Random delays against closed forms, by exploration and by simulation.

use std::f64::consts::{E, LN_2};

use nines_tests::items;
use serde_json::{Value, json};

use super::{Diamonds, shell_with};
use crate::record::{Interval, float};
use crate::shell::{run, width};

/// The standard normal distribution function at 1.
const PHI_1: f64 = 0.841_344_746_068_542_9;

/// The closed forms here are computed in doubles, and may be off by this share.
const ROUNDING: f64 = 1e-13;

fn exponential(mean: f64) -> Value {
    json!({"type": "Exponential", "mean": mean})
}

fn uniform(low: f64, high: f64) -> Value {
    json!({"type": "Uniform", "low": low, "high": high})
}

fn normal(mean: f64, std: f64) -> Value {
    json!({"type": "Normal", "mean": mean, "std": std})
}

/// Returns `scenario` with a `Latency` property in place of its own, for the same flow.
fn with_latency(scenario: &Value, bound: f64, paths: &str) -> Value {
    let flow = &scenario["properties"][0]["flow"];
    let latency = json!({"type": "Latency", "flow": flow, "bound": bound, "paths": paths});
    let mut scenario = scenario.clone();
    scenario["properties"] = json!([latency]);
    scenario
}

/// Returns a scenario with one path, whose links have these delays and fail at this rate.
fn line(delays: &[Value], rate: f64, bound: f64) -> Value {
    let nodes: Vec<_> = (0..=delays.len()).map(|node| node.to_string()).collect();
    let mut links = Vec::new();
    for (ends, delay) in nodes.windows(2).zip(delays) {
        links.push(json!({"u": ends[0], "v": ends[1], "w_uv": 1, "w_vu": 1, "delay": delay}));
    }
    let flow = json!({"src": "0", "dst": nodes.last()});
    json!({
        "topology": {"nodes": nodes, "links": links},
        "failures": {"type": "LinkFailureModel", "p_link_failure": rate},
        "properties": [{"type": "Latency", "flow": flow, "bound": bound}],
    })
}

/// Asserts that `truth` lies between two printed ends. The upper one may be `"inf"`.
#[track_caller]
fn assert_between(low: &Value, high: &Value, truth: f64) {
    let is_above_low = float(low) <= truth * (1.0 + ROUNDING);
    let is_below_high = high == "inf" || truth * (1.0 - ROUNDING) <= float(high);
    assert!(
        is_above_low && is_below_high,
        "{truth} is not between {low} and {high}"
    );
}

/// Asserts that `explore-hot` and `mc-sim` each give a narrow interval that holds `truth`.
#[track_caller]
fn assert_both_tools_find(scenario: &Value, truth: f64) {
    let shell = shell_with(scenario);
    for (command, widest) in [
        ("explore-hot s.json --precision 1e-4", 1e-4),
        ("mc-sim s.json --epsilon 0.01 --confidence 0.999999", 0.02),
    ] {
        let interval = &shell.run(command).json()["interval"];
        assert_between(&interval[0], &interval[1], truth);
        assert!(width(interval) <= widest, "{interval}");
    }
}

#[test]
fn every_law_and_their_sums_meet_their_closed_forms() {
    let histogram = json!({"type": "Histogram", "edges": [1, 2, 4, 5], "weights": [1, 0, 3]});
    // The last number is the probability that the delays add up to at most the bound.
    for (delays, bound, in_time) in [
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
    ] {
        let all_links_work = 0.9f64.powi(delays.len() as i32);
        assert_both_tools_find(&line(&delays, 0.1, bound), in_time * all_links_work);
    }
}

#[test]
fn the_three_readings_weigh_paths_by_their_probabilities() {
    let mut scenario = Diamonds::new(1, 0.1).scenario();
    let links = &mut scenario["topology"]["links"];
    links[0]["delay"] = uniform(0.0, 4.0);
    links[1]["delay"] = uniform(0.0, 1.0);
    links[3]["delay"] = uniform(0.0, 1.0);

    // These are the probabilities that each side takes at most 1, and that a side works.
    let slow = 0.25;
    let fast = 0.5;
    let works = 0.81;
    for (paths, with_both_sides) in [
        ("ecmp", (slow + fast) / 2.0),
        ("best", fast),
        ("worst", slow),
    ] {
        let truth = works * works * with_both_sides + works * (1.0 - works) * (slow + fast);
        assert_both_tools_find(&with_latency(&scenario, 1.0, paths), truth);
    }
}

#[test]
fn paths_may_be_too_many_to_list() {
    // One side of diamond k adds 2^k, so the 2^20 paths take each whole time below 2^20 once.
    let mut scenario = Diamonds::new(20, 0.0).scenario();
    for diamond in 0..20 {
        scenario["topology"]["links"][4 * diamond]["delay"] = json!(1 << diamond);
    }
    let bound = f64::from(1 << 18);
    let truth = (bound + 1.0) / f64::from(1 << 20);
    assert_both_tools_find(&with_latency(&scenario, bound, "ecmp"), truth);
}

#[test]
fn a_far_tail_gets_relative_precision() {
    let shell = shell_with(&line(&[exponential(1.0), exponential(2.0)], 0.0, 60.0));
    let record = shell.run("explore-hot s.json --relative 0.01").json();
    let interval = &record["complement_interval"];
    let truth = 2.0 * E.powi(-30) - E.powi(-60);
    assert_between(&interval[0], &interval[1], truth);
    assert!(width(interval) < 0.021 * truth, "{record}");
}

/// A packet that arrives does so by the time t ≥ 1 with the probability (1 − e^(−(t − 1)/2))².
#[test]
fn the_distribution_and_its_percentiles_hold_the_closed_form() {
    let shell = shell_with(&line(
        &[json!(1), exponential(1.0), exponential(2.0)],
        0.001,
        5.0,
    ));
    let record = shell.run("explore-hot s.json --distribution").json();
    let arrives = 0.999f64.powi(3);

    let distribution = items(&record["distribution"]);
    assert!(distribution.len() > 30);
    assert!(float(&distribution.last().unwrap()["low"]) > arrives - 1e-5);
    for row in distribution {
        let random_part = (float(&row["delay"]) - 1.0).max(0.0);
        let truth = arrives * (-random_part / 2.0).exp_m1().powi(2);
        assert_between(&row["low"], &row["high"], truth);
        assert_between(&row["complement_low"], &row["complement_high"], 1.0 - truth);
        assert!(
            Interval::between(&row["low"], &row["high"]).width() < 1e-3,
            "{row}"
        );
    }

    let percentiles = items(&record["percentiles"]);
    assert_eq!(percentiles.len(), 7);
    for row in percentiles {
        let share = float(&row["percentile"]) / 100.0;
        let low = &row["delay_low"];
        let high = &row["delay_high"];
        if share > arrives {
            assert_eq!([low, high], ["inf"; 2], "so many packets never arrive");
        } else {
            let truth = 1.0 - 2.0 * (1.0 - (share / arrives).sqrt()).ln();
            assert_between(low, high, truth);
            assert!(Interval::between(low, high).width() < 0.01, "{row}");
        }
    }
}

#[test]
fn a_distribution_needs_a_latency_property() {
    run("explore-hot fixtures/routed/campus.json --distribution")
        .refuses(&["campus.json", "Latency"]);
    run("explore-hot fixtures/routed/campus.json --table percentiles").refuses(&["Latency"]);
}
