//! The bounds on delays hold where rounding is at its worst.

use serde_json::{Value, json};

use super::*;
use crate::number::parse_decimal;
use crate::routed::testing::{document, read};
use crate::routed::{Evaluator, Verdict};

/// Returns the scenario, and the terms of its flow when nothing has failed.
fn intact_terms(mut file: Value) -> (Scenario, Vec<WeightedTerm>) {
    file["properties"][0]["type"] = json!("Latency");
    file["properties"][0]["bound"] = json!(1);
    let scenario = read(&file);
    let verdict = Evaluator::new(&scenario, &scenario.properties[0]).evaluate(&[]);
    let Verdict::DependsOnDelays(graph) = verdict else {
        panic!("{verdict:?}");
    };
    let terms = WeightedTerm::all_of(&scenario, &graph, PathChoice::Ecmp);
    (scenario, terms)
}

fn one_link_with(delay: Value) -> (Scenario, Term) {
    let mut file = document(&[("s", "t", 1)], "s", "t");
    file["topology"]["link_delay"] = delay;
    let (scenario, mut terms) = intact_terms(file);
    (scenario, terms.remove(0).term)
}

fn assert_may_fail_with(odds: Odds, probability: f64) {
    let interval = odds.fails..=odds.fails + odds.open;
    assert!(interval.contains(&probability), "{probability} {odds:?}");
}

#[test]
fn a_bound_just_before_the_end_of_a_uniform_delay_is_not_rounded_away() {
    let (scenario, term) = one_link_with(json!({"type": "Uniform", "low": 0, "high": 1}));
    let odds_within = |bound| {
        let bound = parse_decimal(bound).unwrap();
        term.odds(&scenario, &bound, Term::MIN_CELLS, &|| false)
    };
    assert_may_fail_with(odds_within("0.999999999"), 1e-9);
    assert!(odds_within("0.999999999").open < 1e-14);
    assert_eq!(odds_within("1"), Odds::HOLDS);
}

#[test]
fn a_curve_counts_masses_below_the_last_digit_of_its_sum() {
    let delay = json!({"type": "Histogram", "edges": [0, 1, 100_001], "weights": [1, 4e-12]});
    let (scenario, term) = one_link_with(delay);
    let curve = term.curve(&scenario, &Rational::ONE, 100_001, &|| false);
    assert_may_fail_with(curve[50_001], 2e-12);
    assert_may_fail_with(curve[100_001], 0.0);
}

#[test]
fn the_share_of_very_many_lost_paths_keeps_its_digits() {
    // Each of nine stages splits three ways, and all 3⁹ paths have different delays.
    let stages = 9;
    let mut links = Vec::new();
    let mut delays = Vec::new();
    for stage in 0..stages {
        for way in 0..3 {
            let middle = format!("{stage}/{way}");
            links.push((stage.to_string(), middle.clone(), 1));
            links.push((middle, (stage + 1).to_string(), 1));
            delays.extend([way * 3u32.pow(stage), 0]);
        }
    }
    links.push((stages.to_string(), "t".to_owned(), 1));
    let mut file = document(&links, "0", "t");
    for (link, delay) in delays.into_iter().enumerate() {
        file["topology"]["links"][link]["delay"] = json!(delay);
    }
    // A static route to a node that is no neighbour drops them all.
    file["topology"]["static_routes"] = json!([{"u": stages.to_string(), "v": "0", "dst": "t"}]);

    let (_, terms) = intact_terms(file);
    assert_eq!(terms.len(), 1);
    assert_eq!(terms[0].term.arrival_odds(), Odds::FAILS);
    assert!((terms[0].share - 1.0).abs() < 16.0 * f64::EPSILON);
}
