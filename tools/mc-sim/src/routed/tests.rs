//! Sampling routed scenarios through the library.

use nines_common::input::Source;
use nines_common::routed::{Evaluator, Verdict};
use nines_common::work::Shard;

use super::*;

/// A direct link from a to c and a detour over b, whose delays are uniform from 0 to 1.
const TRIANGLE: &str = r#"{
    "topology": {
        "nodes": ["a", "b", "c"],
        "links": [
            {"u": "a", "v": "c", "w_uv": 1, "w_vu": 1},
            {"u": "a", "v": "b", "w_uv": 1, "w_vu": 1},
            {"u": "b", "v": "c", "w_uv": 1, "w_vu": 1}],
        "link_delay": {"type": "Uniform", "low": 0, "high": 1}},
    "failures": {"type": "LinkFailureModel", "p_link_failure": 0.1},
    "properties": [
        {"type": "Reachable", "flow": {"src": "a", "dst": "c"}},
        {"type": "Latency", "flow": {"src": "a", "dst": "c"}, "bound": 1}]}"#;

fn triangle() -> Scenario {
    Scenario::read(&Source::from_text("test", TRIANGLE), None).unwrap()
}

#[test]
fn what_is_cached_changes_no_outcome() {
    let scenario = triangle();
    let property = &scenario.properties[0];
    let mut evaluator = Evaluator::new(&scenario, property);
    // The more runs there are to come, the deeper the states that are worth caching.
    for samples in [1, 100, 1_000_000] {
        let mut cache = StateCache::new(&scenario, property, samples);
        for bits in 0..8 {
            let failed: Vec<u32> = (0..3).filter(|cause| bits >> cause & 1 == 1).collect();
            let holds = matches!(cache.outcome(&failed), Outcome::Holds);
            assert_eq!(holds, evaluator.evaluate(&failed) == Verdict::Holds);
        }
    }
}

#[test]
fn the_intervals_hold_the_exact_answers() {
    let plan = Plan {
        samples: 50_000,
        seed: 1,
        confidence: 0.9999,
        shard: Shard::WHOLE,
    };
    let findings = score(&triangle(), Unstable::Error, &plan, &Budget::unwatched(2)).unwrap();
    // The detour is used and works with 0.1 × 0.81, and is in time half of the time.
    for (finding, truth) in findings.into_iter().zip([0.981, 0.9405]) {
        let estimate = finding.record().estimate;
        let low = estimate.low.to_f64().value();
        let high = estimate.high.to_f64().value();
        assert!(low <= truth && truth <= high && high - low < 0.01);
    }
}
