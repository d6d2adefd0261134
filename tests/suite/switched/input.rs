//! The format of switched scenarios: what each key means, how files may be saved, and refusals.

use serde_json::{Value, json};

use super::{EXACT_COUNT, changed};
use crate::record::{exactly, float};
use crate::shell::{Shell, fixture, run};
use crate::text::{as_on_windows, as_utf16};

/// Makes a folder whose `s.json` has one message, one link and three steps, but for `changes`.
fn one_link_with(changes: &Value) -> Shell {
    let one_link = json!({
        "format": "switched/1",
        "nodes": ["a", "b", "c"],
        "links": [{"from": "a", "to": "b"}],
        "timeout": 3,
        "faults": {"p_crash": 0.1, "p_omit": 0.2},
        "messages": [{"name": "m", "source": "a", "target": "b"}],
    });
    Shell::with_file("s.json", format!("{:#}", changed(one_link, changes)))
}

/// Returns the changes that give the one message a further key.
fn message_with(key: &str, value: Value) -> Value {
    json!({"messages": [{"name": "m", "source": "a", "target": "b", key: value}]})
}

#[test]
fn small_cases_have_their_closed_forms() {
    let temporary = json!({"faults": {"crashes": "temporary", "p_crash": 0.1, "p_omit": 0.2}});
    for (changes, score) in [
        // A try succeeds with 0.9 × 0.8 = 0.72, and leaves the link up for another with 0.9 × 0.2.
        // That makes 0.72 × (1 + 0.18 + 0.18²).
        (json!({}), "0.872928"),
        // The three tries are independent: 1 − 0.28³.
        (temporary, "0.978048"),
        // There is one try, but the link must last three steps: 0.9³ × 0.8.
        (message_with("release", json!(2)), "0.5832"),
        (message_with("deadline", json!(1)), "0.72"),
        (message_with("prefer", json!({})), "0"),
        (json!({"timeout": 0}), "0"),
        (json!({"timeout": 1.0}), "0.72"),
        (json!({"guarantee": 0}), "1"),
        (json!({"messages": []}), "1"),
        (json!({"faults": {"p_crash": 1}}), "0"),
    ] {
        let counted = one_link_with(&changes).run(EXACT_COUNT).exact();
        assert_eq!(counted, exactly(score), "{changes}");
    }
}

#[test]
fn tiny_failure_probabilities_keep_their_digits() {
    for (timeout, failure) in [(2, json!(1e-18)), (9, json!(1e-81)), (50, json!("1e-450"))] {
        let shell = one_link_with(&json!({"faults": {"p_omit": 1e-9}, "timeout": timeout}));
        let record = shell.run("compile-cnf s.json | count-models").json();
        assert_eq!(record["complement"], failure);
    }
}

#[test]
fn a_long_wait_for_a_release_is_one_stretch() {
    let shell = one_link_with(&json!({
        "faults": {"p_crash": 1e-4},
        "timeout": 5000,
        "messages": [{"name": "m", "source": "a", "target": "b", "release": 4999}],
    }));
    // The link must last all 5000 steps.
    let survival = (5000.0 * (-1e-4f64).ln_1p()).exp();
    let error = |command| (float(&shell.run(command).json()["value"]) - survival).abs();
    assert!(error("compile-cnf s.json | count-models") < 1e-14);
    assert!(error("mc-sim s.json --epsilon 0.005 --confidence 0.999999") < 0.005);
}

/// Asserts that the tools refuse the scenario with `changes`, and say each of `words`.
#[track_caller]
fn refused(changes: Value, words: &[&str]) {
    let shell = one_link_with(&changes);
    shell.run("compile-cnf s.json").refuses(words);
    shell.run("mc-sim s.json").refuses(words);
}

#[test]
fn bad_values_are_refused_with_place_and_cause() {
    refused(
        json!({"faults": {"p_crsh": 0.1}}),
        &["s.json, line", "faults.p_crsh", "did you mean \"p_crash\""],
    );
    refused(json!({"faults": {"p_omit": 1.5}}), &["p_omit", "1.5"]);
    refused(json!({"faults": {"p_omit": "0.5"}}), &["expected a number"]);
    refused(
        json!({"faults": {"crashes": "brief"}}),
        &["\"temporary\"", "brief"],
    );
    refused(
        json!({"format": "switched/2", "novelty": 1}),
        &["switched/2", "switched/1"],
    );
    refused(json!({"timeout": 1e12}), &["timeout", "1000000"]);
    refused(json!({"timeout": 2.5}), &["whole number"]);
    refused(json!({"guarantee": 2}), &["guarantee", "0 to 1"]);
}

#[test]
fn bad_networks_are_refused_with_place_and_cause() {
    refused(json!({"nodes": ["a", "b", "a"]}), &["nodes[2]", "already"]);
    refused(
        json!({"links": [{"from": "a", "to": "zed"}]}),
        &["links[0].to", "zed"],
    );
    refused(json!({"links": [{"from": "a"}]}), &["\"to\" is missing"]);
    let unnamed = json!({"from": "a", "to": "b"});
    refused(
        json!({"links": [unnamed, unnamed]}),
        &["links[1]", "parallel"],
    );
}

#[test]
fn bad_preferences_and_schemes_are_refused_with_place_and_cause() {
    let preferring = |names: &[&str]| message_with("prefer", json!({"a": names}));
    refused(preferring(&["c"]), &["prefer.a[0]", "no link"]);
    refused(preferring(&["b", "b"]), &["twice"]);

    // Beside either of these links, the name "b" is ambiguous.
    for (second_link, cause) in [
        (
            json!({"from": "a", "to": "b", "name": "y"}),
            "several links",
        ),
        (
            json!({"from": "a", "to": "c", "name": "b"}),
            "far end of another",
        ),
    ] {
        let mut changes = preferring(&["b"]);
        changes["links"] = json!([{"from": "a", "to": "b", "name": "x"}, second_link]);
        refused(changes, &[cause]);
    }

    refused(
        json!({"scheme": {"priority": {"a": ["n"]}}}),
        &["no message named \"n\""],
    );
    refused(json!({"scheme": {"rules": []}}), &["only with"]);
    refused(
        json!({"scheme": {"algorithm": "rules"}}),
        &["\"rules\" is missing"],
    );
}

#[test]
fn a_formula_past_the_limit_is_refused() {
    one_link_with(&json!({"timeout": 1_000_000}))
        .run("compile-cnf s.json")
        .refuses(&["3000000 gates", "mc-sim"]);
    one_link_with(&json!({}))
        .run("compile-cnf s.json --crashes-exactly 2")
        .refuses(&["only 1 link"]);
}

#[test]
fn the_formula_grows_in_proportion_to_the_steps() {
    let variables = |timeout: u32| {
        // The summary of the formula goes to standard error.
        let command = format!(
            "gen-network ring --nodes 8 --guarantee 6 --timeout {timeout} \
             | compile-cnf --format json 2>&1 >/dev/null"
        );
        float(&run(&command).json()["variables"])
    };
    let [short, medium, long] = [20, 40, 80].map(variables);
    let growth = (long - medium) / (medium - short);
    assert!((growth - 2.0).abs() < 0.05, "{short} {medium} {long}");
}

#[test]
fn every_way_of_saving_gives_the_same_formula() {
    let text = fixture("example.json");
    let shell = Shell::new();
    shell.write("windows", as_on_windows(&text));
    shell.write("utf16", as_utf16(&text, u16::to_le_bytes));

    let formula = shell.run("compile-cnf fixtures/example.json").text();
    for command in [
        "compile-cnf windows",
        "compile-cnf - < utf16",
        "gzip < utf16 | compile-cnf",
    ] {
        assert_eq!(shell.run(command).text(), formula, "{command}");
    }
    shell
        .run("gzip < utf16 | head -c 100 | compile-cnf")
        .refuses(&["gzip", "cut off"]);
    shell
        .run("head -c 200 windows | compile-cnf")
        .refuses(&["line", "cut off"]);
}
