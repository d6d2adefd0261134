//! Tests of the answers on scenarios with closed forms, and of each method alone against the whole
//! tree of runs.

use nines_common::input::Source;
use nines_common::number::{Estimate, Probability, Rational};
use nines_common::work::Shard;
use rand::RngExt;
use serde_json::json;

use super::blocks::Plain;
use super::importance::Importance;
use super::strata::{Partition, Sampling};
use super::tree::Tree;
use super::*;

const PLAN: Plan = Plan {
    samples: 1,
    seed: 1,
    confidence: 0.99,
    shard: Shard::WHOLE,
};

/// The scenario with the switches a, b and c, and these further `keys`.
fn scenario(keys: &str) -> Scenario {
    let text = format!(r#"{{"format": "switched/1", "nodes": ["a", "b", "c"], {keys}}}"#);
    Scenario::read(&Source::from_text("test", &text)).unwrap()
}

fn exactly(decimal: &str) -> Rational {
    decimal.parse::<Probability>().unwrap().exact().clone()
}

/// The failure probability of the scenario with these `keys`, whose runs can all be enumerated.
fn failure(keys: &str) -> Estimate {
    let record = score(&scenario(keys), &PLAN, 0.01, &Budget::unwatched(1)).unwrap();
    record.estimate.complement()
}

#[test]
fn a_failure_that_takes_three_rare_faults_is_found() {
    let bounds = failure(
        r#""links": [{"from": "a", "to": "b", "p_omit": 1e-9}], "timeout": 3,
               "messages": [{"name": "m", "source": "a", "target": "b"}]"#,
    );
    assert!(bounds.low <= exactly("1e-27") && exactly("1e-27") <= bounds.high);
    assert!(bounds.width() < exactly("1e-39"));
}

#[test]
fn a_rate_too_small_for_a_double_is_still_possible() {
    let bounds = failure(
        r#""links": [{"from": "a", "to": "b", "p_omit": 1e-400}], "timeout": 1,
               "messages": [{"name": "m", "source": "a", "target": "b"}]"#,
    );
    assert!(bounds.low <= exactly("1e-400") && exactly("1e-400") <= bounds.high);
}

/// The message is late only if its first choice, a dead end, stays up for 2,200 steps.
#[test]
fn the_interval_allows_for_the_rounding_of_a_large_exponent() {
    let bounds = failure(
        r#""links": [{"from": "a", "to": "c", "p_crash": 0.2523}, {"from": "a", "to": "b"}],
               "timeout": 2200,
               "messages": [{"name": "m", "source": "a", "target": "b", "release": 2199,
                             "prefer": {"a": ["c", "b"]}}]"#,
    );
    let truth = exactly("0.7477").pow(2200);
    assert!(bounds.low <= truth && truth <= bounds.high);
}

/// Draws three messages that compete for two ways from a to c, at rates of all sizes.
fn random_scenario(random: &mut Xoshiro256PlusPlus) -> Scenario {
    const RATES: [f64; 10] = [0.0, 1e-9, 1e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.6, 1.0];
    let mut below = |count: usize| random.random_range(0..count as u32) as usize;
    let links = [("a", "c"), ("a", "b"), ("b", "c")].map(|(from, to)| {
        // Links of equal omission rate are common, since they share a draw in plain runs.
        json!({"from": from, "to": to, "p_crash": RATES[below(10)], "p_omit": RATES[below(3) * 3]})
    });
    let messages = ["x", "y", "z"].map(|name| {
        json!({"name": name, "source": (["a", "a", "b"][below(3)]), "target": "c",
               "release": below(2), "prefer": {"a": ["c", "b"], "b": ["c"]}})
    });
    let keys = json!({
        "links": links,
        "messages": messages,
        "faults": {"crashes": (["permanent", "temporary"][below(2)]),
                   "omissions": (["resent", "lost"][below(2)])},
        "scheme": {"algorithm": (["hot-potato", "wait"][below(2)])},
        "timeout": 3 + below(2),
        "guarantee": 1 + below(3),
    })
    .to_string();
    scenario(&keys[1..keys.len() - 1])
}

/// The interval of a second round on `partition`, which should be within a hundredth of its strata.
fn sampled(partition: &mut dyn Partition, budget: &Budget) -> Interval {
    const RISK: f64 = 1e-7;
    let mut sampling = Sampling::new(partition);
    let mut streams = Streams::new(PLAN);
    let mut failure = sampling.certain_bounds();
    if sampling.mass() == 0.0 {
        return failure;
    }
    for share in [0.2, 0.02] {
        let design = sampling.design(share * sampling.mass(), RISK);
        let round = sampling.round(partition, &design, &mut streams, budget);
        failure = round.unwrap().failure;
    }
    assert!(failure.width() < 0.08 * sampling.mass() + 1e-9 * failure.high);
    failure
}

#[test]
fn each_method_agrees_with_the_whole_tree() {
    let budget = Budget::unwatched(2);
    let mut with_strata = 0;
    for seed in 0..60 {
        let scenario = random_scenario(&mut PLAN.random(seed));
        let layout = Layout::new(&scenario).unwrap().with_omissions_by_link();
        let mut whole = Tree::new(&scenario, &layout, &budget).unwrap();
        whole.deepen(f64::INFINITY, 0.0);
        assert_eq!(whole.deeper(), 0.0);
        let truth = Sampling::new(&whole).certain_bounds();
        let check = |method: &str, failure: Interval| {
            let Interval { low, high, .. } = failure;
            let truth_value = truth.value;
            assert!(
                failure.overlaps(truth),
                "seed {seed}, {method}: {truth_value} is not from {low} to {high}"
            );
        };

        let mut plain = Plain::new(&scenario, &layout, 1.0, &budget);
        check("plain", sampled(&mut plain, &budget));
        if let Some(mut singles) = Singles::new(&scenario, &layout, 1.0, &budget) {
            with_strata += usize::from(singles.masses().len() > 2);
            check("singles", sampled(&mut singles, &budget));
        }
        let mut tree = Tree::new(&scenario, &layout, &budget).unwrap();
        tree.deepen([0.0, 500.0, 3000.0][seed as usize % 3], 0.0);
        check("tree", sampled(&mut tree, &budget));
        if tree.deeper() > 0.0 {
            let mut importance = Importance::new(&scenario, &mut tree, 1.0 - 1e-7);
            let mut streams = Streams::new(PLAN);
            for _ in 0..2 {
                let round = importance.round(&mut tree, 0.1, &mut streams, &budget);
                check("importance", round.unwrap().failure);
            }
        }
    }
    assert!(with_strata > 20, "{with_strata}");
}
