//! Exploration through the library. Here the tree keeps hardly any hot causes, so these tests reach
//! the code that forgets them. `tests/suite/routed/exploration.rs` compares the tool with a
//! reference.

use nines_common::input::Source;
use nines_common::number::{Estimate, parse_decimal};
use serde_json::{Value, json};

use super::*;

/// Builds three bridge networks in series, with traffic from one end to the other.
fn three_bridges() -> Value {
    let mut links = Vec::new();
    for start in [0, 3, 6] {
        for (from, to) in [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)] {
            let [u, v] = [from, to].map(|node| format!("{}", start + node));
            links.push(json!({"u": u, "v": v, "w_uv": 1, "w_vu": 1}));
        }
    }
    let nodes: Vec<_> = (0..10).map(|node| node.to_string()).collect();
    json!({
        "topology": {"nodes": nodes, "links": links},
        "failures": {"type": "LinkFailureModel", "p_link_failure": 0.1},
        "properties": [{"type": "Reachable", "flow": {"src": "0", "dst": "9"}}],
    })
}

/// Explores the first property in this many `parts`, and joins them.
fn answer(file: &Value, goal: Goal, threads: usize, parts: usize) -> Estimate {
    let scenario = Scenario::read(&Source::from_text("test", &file.to_string()), None).unwrap();
    let explore_part = |index| {
        let options = Options {
            goal,
            unstable: Unstable::Error,
            top: 10,
            wants_failure_sets: true,
            wants_rows: true,
            wants_demands: false,
            distribution: false,
            brute_force: false,
            max_states: usize::MAX,
            shard: Shard {
                index,
                count: parts,
            },
        };
        let budget = Budget::unwatched(threads);
        explore(&scenario, &scenario.properties[0], &options, &budget).unwrap()
    };
    let mut whole = explore_part(0);
    for index in 1..parts {
        whole.join(explore_part(index));
    }
    whole.record(true).estimate
}

#[test]
fn states_that_forget_their_causes_give_the_same_answer() {
    let file = three_bridges();
    // A bridge works with 2q² + 2q³ − 5q⁴ + 2q⁵, which is 0.97848 at q = 0.9.
    let truth = parse_decimal("0.97848").unwrap().pow(3);
    for width in [0.0, 1e-6, 1e-2] {
        let goal = Goal::Width(width);
        for parts in [1, 3] {
            let found = answer(&file, goal, 1, parts);
            assert!(found.low <= truth && truth <= found.high);
            assert!(found.width().to_f64().value() <= width + 1e-14);
        }
        assert_eq!(answer(&file, goal, 1, 1), answer(&file, goal, 3, 1));
    }
}

#[test]
fn exploring_and_refining_share_the_width() {
    let link = |u, v| json!({"u": u, "v": v, "w_uv": 1, "w_vu": 1});
    let file = json!({
        "topology": {
            "nodes": ["a", "b", "c"],
            "links": [link("a", "c"), link("a", "b"), link("b", "c")],
            "link_delay": {"type": "Uniform", "low": 0, "high": 1},
        },
        "failures": {"type": "LinkFailureModel", "p_link_failure": 0.1},
        "properties": [{"type": "Latency", "flow": {"src": "a", "dst": "c"}, "bound": 1}],
    });
    // The direct link is always in time, and the detour half of the time: 0.9 + 0.1 × 0.81 / 2.
    let truth = parse_decimal("0.9405").unwrap();
    for parts in [1, 2] {
        let found = answer(&file, Goal::Width(1e-5), 1, parts);
        assert!(found.low <= truth && truth <= found.high);
        assert!(found.width().to_f64().value() <= 1e-5);
    }
}
