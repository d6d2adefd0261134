//! Stream scenarios, from an engineer's files to every tool that takes them.

mod agreement;
mod analysis;
mod import;
mod input;
mod output;
mod random_scenario;
mod rerouting;
mod routes;
mod workbooks;

use serde_json::Value;

use crate::record::float;
use crate::shell::fixture;

/// The aircraft of the README, from its three tables.
const AIRCRAFT: &str =
    "gen-network streams fixtures/streams/{links,nodes,streams}.csv --mission 2h";

const BRAKES: &str = "fixtures/streams/brakes.json";

fn brakes() -> Value {
    serde_json::from_str(&fixture("streams/brakes.json")).unwrap()
}

/// Asserts that a record's interval holds a failure probability that was worked out in doubles.
#[track_caller]
fn assert_fails_with(record: &Value, truth: f64) {
    /// Far above the rounding of a reference, and far below any width that is asked for.
    const SLACK: f64 = 1e-11;
    let interval = &record["complement_interval"];
    let is_inside = float(&interval[0]) <= truth * (1.0 + SLACK)
        && truth * (1.0 - SLACK) <= float(&interval[1]);
    assert!(is_inside, "{interval} misses {truth:e}");
}
