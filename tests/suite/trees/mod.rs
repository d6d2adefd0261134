//! Fault trees, through `explore-hot` and through `compile-cnf | count-models`.

mod agreement;
mod input;
mod language;
mod scale;

use serde_json::Value;

use crate::record::float;
use crate::shell::Shell;

/// A model with these definitions, the first of which stands on line 2.
fn model(definitions: &str) -> String {
    format!(
        "<opsa-mef><define-fault-tree name='t'>\n{definitions}\n</define-fault-tree></opsa-mef>\n"
    )
}

fn gate(name: &str, formula: &str) -> String {
    format!("<define-gate name='{name}'>{formula}</define-gate>\n")
}

fn event(name: &str, expression: &str) -> String {
    format!("<define-basic-event name='{name}'>{expression}</define-basic-event>\n")
}

fn number(value: impl std::fmt::Display) -> String {
    format!("<float value='{value}'/>")
}

/// References to the events and gates that `names` lists.
fn uses(names: &str) -> String {
    names
        .split(' ')
        .map(|name| format!("<event name='{name}'/>"))
        .collect()
}

/// The records of both pipelines for `t.xml`.
#[track_caller]
fn both_records(shell: &Shell, flags: &str) -> [Value; 2] {
    [
        "explore-hot t.xml FLAGS",
        "compile-cnf t.xml FLAGS | count-models",
    ]
    .map(|command| shell.run(&command.replace("FLAGS", flags)).json())
}

/// Asserts that both pipelines give the top event this probability, with a sharp interval.
#[track_caller]
fn assert_occurs_with(shell: &Shell, flags: &str, expected: f64) {
    for record in both_records(shell, flags) {
        for end in [0, 1] {
            let found = float(&record["complement_interval"][end]);
            assert!(
                (found - expected).abs() <= 1e-9 * expected,
                "{expected}: {record}"
            );
        }
    }
}
