//! `gen-network`: what it generates, imports and draws.

mod defaults;
mod formats;
mod from_cnf;
mod import;
mod ipc;
mod ipc_agreement;
mod pictures;
mod planning;
mod routed;
mod routed_import;
mod schedules;
mod switched;

use nines_tests::items;
use serde_json::Value;

use crate::shell::{Outcome, Shell, fixture};

/// Runs `gen-network import` on a topology in the file `t`.
fn import(topology: impl AsRef<[u8]>, flags: &str) -> Outcome {
    Shell::with_file("t", topology).run(&format!("gen-network import t {flags}"))
}

/// Runs `gen-network import --routed` on a topology in the file `t`.
fn import_routed(topology: &str, flags: &str) -> Outcome {
    import(topology, &format!("--routed {flags}"))
}

/// Returns, for each link of the scenario that was printed, the list of its values under `keys`.
#[track_caller]
fn link_values(outcome: Outcome, keys: &[&str]) -> Value {
    let scenario = outcome.json();
    let values = |link: &Value| keys.iter().map(|key| link[key].clone()).collect::<Value>();
    items(&scenario["topology"]["links"])
        .iter()
        .map(values)
        .collect()
}

/// Returns the text of a file under `fixtures/topologies/`.
fn topology(name: &str) -> String {
    fixture(&format!("topologies/{name}"))
}
