//! The estimate and the walks against exploration and exhaustive search. Through the binary, tiny
//! scenarios never reach them.

use nines_common::input::Source;
use nines_common::switched::Scenario;
use nines_common::work::Budget;
use serde_json::{Value, json};

use super::estimate::{Estimator, Sample};
use super::scheme::{Original, Scheme, Setting};
use super::{exhaustive, explored, searched};
use crate::improve::Options;
use crate::improve::random::Random;

/// A scenario in which `messages` go to the last of `switches`. Those form a line, and each but the
/// last has one more link.
fn random_scenario(random: &mut Random, switches: usize, messages: usize, rate: f64) -> Scenario {
    let nodes: Vec<_> = (0..switches).map(|node| format!("s{node}")).collect();
    let mut links = Vec::new();
    for from in 0..switches - 1 {
        let other = (from + 1 + random.below(switches - 1)) % switches;
        for (name, to) in [("line", from + 1), ("other", other)] {
            let p_crash = rate * (1 + random.below(3)) as f64;
            links.push(
                json!({"from": nodes[from], "to": nodes[to], "name": name, "p_crash": p_crash}),
            );
        }
    }
    let message = |number: usize| {
        let source = &nodes[random.below(switches - 1)];
        json!({"name": format!("m{number}"), "source": source, "target": nodes[switches - 1]})
    };
    let all_messages: Vec<Value> = (0..messages).map(message).collect();
    let scenario = json!({
        "format": "switched/1",
        "nodes": nodes,
        "links": links,
        "messages": all_messages,
        "faults": {
            "crashes": random.pick(&["permanent", "temporary"]),
            "omissions": random.pick(&["resent", "resent", "lost"]),
            "p_omit": rate,
        },
        "scheme": {"algorithm": random.pick(&["hot-potato", "wait"])},
        "timeout": switches + random.below(2),
        "guarantee": messages - random.below(2),
    });
    Scenario::read(&Source::from_text("test", &scenario.to_string())).unwrap()
}

fn exact_failure(original: &Original, settings: &[Setting]) -> f64 {
    let scheme = Scheme::new(original, settings);
    explored(&scheme, 1e-9, usize::MAX, &Budget::unwatched(1)).unwrap()
}

/// The estimates on so many `samples`, each over the true failure probability.
fn estimates_over_truth(scenario: &Scenario, samples: u64) -> Vec<f64> {
    let original = Original::new(scenario);
    let budget = Budget::unwatched(1);
    let estimator = Estimator::new(scenario, usize::MAX, &budget);
    let estimate = |key| {
        let sample = Sample { key, resolution: 1 };
        let scheme = Scheme::new(&original, &[]);
        estimator
            .assess(&scheme, sample, f64::INFINITY, &mut 0)
            .unwrap()
            .failure
    };
    let truth = exact_failure(&original, &[]);
    (0..samples).map(|key| estimate(key) / truth).collect()
}

#[test]
fn an_estimate_of_rare_faults_is_right_to_several_digits() {
    for seed in 0..200 {
        let scenario = random_scenario(&mut Random::new(seed), 3, 2, 1e-8);
        let ratio = estimates_over_truth(&scenario, 1)[0];
        assert!((ratio - 1.0).abs() < 1e-5, "seed {seed}: {ratio}");
    }
}

#[test]
fn sampled_estimates_of_common_faults_are_right_on_average() {
    for seed in 0..20 {
        let scenario = random_scenario(&mut Random::new(seed), 5, 4, 0.02);
        let ratios = estimates_over_truth(&scenario, 20);
        let count = ratios.len() as f64;
        let mean = ratios.iter().sum::<f64>() / count;
        let squares: f64 = ratios.iter().map(|ratio| (ratio - mean).powi(2)).sum();
        let standard_error = (squares / (count - 1.0) / count).sqrt();
        // An estimate may leave 2% unknown. Samples vary much where a failure takes four faults.
        let allowed = 0.02 + 3.0 * standard_error;
        assert!((mean - 1.0).abs() < allowed, "seed {seed}: {ratios:?}");
    }
}

#[test]
fn the_walks_reach_the_optimum_of_exhaustive_search() {
    let budget = Budget::unwatched(2);
    let mut improved = 0;
    for seed in 0..24 {
        let random = &mut Random::new(seed);
        let rate = [1e-7, 1e-3][seed as usize % 2];
        let scenario = random_scenario(random, 3, 2, rate);
        let original = &Original::new(&scenario);
        let max_changes = [usize::MAX, usize::MAX, 1][seed as usize % 3];
        let optimum = exhaustive::optimum(original, max_changes, &budget).unwrap();
        let found = searched(original, Options { max_changes, seed }, &budget)
            .kept
            .changes;
        let ratio = exact_failure(original, &found) / exact_failure(original, &optimum.settings);
        // The estimate leaves out what further faults add, which is about this share.
        assert!(ratio < 1.0 + 1e-4 + 20.0 * rate, "seed {seed}: {ratio}");
        assert!(found.len() <= max_changes);
        improved += usize::from(!found.is_empty());
    }
    assert!(improved >= 8, "{improved}");
}
