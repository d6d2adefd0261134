//! Switched scenarios, in every tool that takes them.

mod agreement;
mod chain;
mod exploration;
mod improve;
mod input;
mod met_faults;
mod pairs;
mod random_scenario;
mod rare;
mod reasons;
mod rules;

use nines_tests::switched::Scheme;
use serde_json::{Value, json};

use crate::shell::{Shell, fixture};

/// Counts the exact score of the scenario in `s.json`.
const EXACT_COUNT: &str = "compile-cnf s.json | count-models --exact";

/// Makes a folder with `scenario` in the file `s.json`.
fn shell_with(scenario: &Value) -> Shell {
    Shell::with_file("s.json", scenario.to_string())
}

/// Returns `scenario` with the top-level keys of `changes` set to their values there.
fn changed(mut scenario: Value, changes: &Value) -> Value {
    for (key, value) in changes.as_object().unwrap() {
        scenario[key] = value.clone();
    }
    scenario
}

/// Returns `scenario` with a scheme that is given in the rule language, one rule to a line.
fn with_rules(scenario: &Value, rules: &str) -> Value {
    let mut scenario = scenario.clone();
    scenario["scheme"]["algorithm"] = json!("rules");
    scenario["scheme"]["rules"] = rules.lines().collect();
    scenario
}

/// Returns `scenario` with `scheme` spelt out in the rule language.
fn with_scheme_as_rules(scenario: &Value, scheme: Scheme) -> Value {
    with_rules(
        scenario,
        &fixture(&format!("rules/{}.rules", scheme.name())),
    )
}

/// Returns `scenario` with `scheme`: by its name if it is built in, and otherwise as rules.
fn with_scheme(scenario: &Value, scheme: Scheme) -> Value {
    // This is the only scheme of the reference that the tools do not have built in.
    if scheme == Scheme::Courteous {
        return with_scheme_as_rules(scenario, scheme);
    }
    let mut scenario = scenario.clone();
    scenario["scheme"]["algorithm"] = json!(scheme.name());
    scenario
}
