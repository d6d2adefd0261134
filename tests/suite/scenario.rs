//! The switched scenario format: closed forms, defaults, and refusals.

use nines_tests::fraction;
use serde_json::{Value, json};

use crate::shell::{Outcome, Shell, fixture};

fn one_link() -> Value {
    json!({"format": "switched/1", "nodes": ["a", "b", "c"], "links": [{"from": "a", "to": "b"}], "timeout": 3,
        "faults": {"p_crash": 0.1, "p_omit": 0.2}, "messages": [{"name": "m", "source": "a", "target": "b"}]})
}

/// `one_link` with the members of `changes` replaced.
fn changed(changes: &Value, command: &str) -> Outcome {
    let mut scenario = one_link();
    for (key, value) in changes.as_object().unwrap() {
        scenario[key] = value.clone();
    }
    Shell::new()
        .write("s.json", format!("{scenario:#}"))
        .run(command)
}

#[test]
fn small_cases_have_their_closed_forms() {
    let message = |key: &str, value: Value| json!({"messages": [{"name": "m", "source": "a", "target": "b", key: value}]});
    for (changes, score) in [
        (json!({}), "0.872928"), // 0.72 (1 + 0.18 + 0.18²)
        (
            json!({"faults": {"crashes": "temporary", "p_crash": 0.1, "p_omit": 0.2}}),
            "0.978048",
        ), // 1 − 0.28³
        (message("release", json!(2)), "0.5832"), // 0.9³ × 0.8
        (message("deadline", json!(1)), "0.72"),
        (message("prefer", json!({})), "0"),
        (json!({"timeout": 0}), "0"),
        (json!({"timeout": 1.0}), "0.72"),
        (json!({"guarantee": 0}), "1"),
        (json!({"messages": []}), "1"),
        (json!({"faults": {"p_crash": 1}}), "0"),
    ] {
        let exact = changed(&changes, "compile-cnf s.json | count-models --exact").exact();
        assert_eq!(exact, fraction(&json!(score)), "{changes}");
    }
}

#[test]
fn tiny_failure_probabilities_keep_their_digits() {
    for (timeout, failure) in [(2, json!(1e-18)), (9, json!(1e-81)), (50, json!("1e-450"))] {
        let changes = json!({"faults": {"p_omit": 1e-9}, "timeout": timeout});
        assert_eq!(
            changed(&changes, "compile-cnf s.json | count-models").json()["complement"],
            failure
        );
    }
}

#[test]
fn a_long_wait_for_a_release_is_one_stretch() {
    let late = json!({"faults": {"p_crash": 1e-4}, "timeout": 5000, "messages": [{"name": "m", "source": "a", "target": "b", "release": 4999}]});
    let expected = (5000.0 * (-1e-4f64).ln_1p()).exp();
    let value = |command| changed(&late, command).json()["value"].as_f64().unwrap();
    assert!((value("compile-cnf s.json | count-models") - expected).abs() < 1e-14);
    assert!(
        (value("mc-sim s.json --epsilon 0.005 --confidence 0.999999") - expected).abs() < 0.005
    );
}

#[test]
fn bad_scenarios_are_refused_with_place_and_cause() {
    let twins =
        json!([{"from": "a", "to": "b", "name": "x"}, {"from": "a", "to": "b", "name": "y"}]);
    let preferring =
        |list: Value| json!([{"name": "m", "source": "a", "target": "b", "prefer": {"a": list}}]);
    for (changes, words) in [
        (
            json!({"faults": {"p_crsh": 0.1}}),
            &["s.json, line", "faults.p_crsh", "did you mean \"p_crash\""][..],
        ),
        (json!({"faults": {"p_omit": 1.5}}), &["p_omit", "1.5"]),
        (json!({"faults": {"p_omit": "0.5"}}), &["expected a number"]),
        (
            json!({"faults": {"crashes": "brief"}}),
            &["\"temporary\"", "brief"],
        ),
        (
            json!({"format": "switched/2", "novelty": 1}),
            &["switched/2", "switched/1"],
        ),
        (json!({"timeout": 1e12}), &["timeout", "1000000"]),
        (json!({"timeout": 2.5}), &["whole number"]),
        (json!({"guarantee": 2}), &["guarantee", "0 to 1"]),
        (json!({"nodes": ["a", "b", "a"]}), &["nodes[2]", "already"]),
        (
            json!({"links": [{"from": "a", "to": "zed"}]}),
            &["links[0].to", "zed"],
        ),
        (json!({"links": [{"from": "a"}]}), &["\"to\" is missing"]),
        (
            json!({"links": [{"from": "a", "to": "b"}, {"from": "a", "to": "b"}]}),
            &["links[1]", "parallel"],
        ),
        (
            json!({"links": twins, "messages": preferring(json!(["b"]))}),
            &["several links"],
        ),
        (
            json!({"links": [{"from": "a", "to": "b", "name": "x"}, {"from": "a", "to": "c", "name": "b"}], "messages": preferring(json!(["b"]))}),
            &["far end of another"],
        ),
        (
            json!({"messages": preferring(json!(["c"]))}),
            &["prefer.a[0]", "no link"],
        ),
        (
            json!({"messages": preferring(json!(["b", "b"]))}),
            &["twice"],
        ),
        (
            json!({"scheme": {"priority": {"a": ["n"]}}}),
            &["no message named \"n\""],
        ),
        (json!({"scheme": {"rules": []}}), &["only with"]),
        (
            json!({"scheme": {"algorithm": "rules"}}),
            &["\"rules\" is missing"],
        ),
    ] {
        for tool in ["compile-cnf", "mc-sim"] {
            changed(&changes, &format!("{tool} s.json")).refuses(words);
        }
    }
}

#[test]
fn a_formula_past_the_limit_is_refused() {
    changed(&json!({"timeout": 1_000_000}), "compile-cnf s.json")
        .refuses(&["3000000 gates", "mc-sim"]);
    changed(&json!({}), "compile-cnf s.json --crashes-exactly 2").refuses(&["only 1 link"]);
}

#[test]
fn the_formula_grows_in_proportion_to_the_steps() {
    let variables = |timeout: u32| {
        let command = format!(
            "gen-network ring --nodes 8 --guarantee 6 --timeout {timeout} | compile-cnf --format json 2>&1 >/dev/null"
        );
        Shell::new().run(&command).json()["variables"]
            .as_f64()
            .unwrap()
    };
    let [a, b, c] = [20, 40, 80].map(variables);
    assert!(((c - b) / (b - a) - 2.0).abs() < 0.05, "{a} {b} {c}");
}

#[test]
fn every_way_of_saving_gives_the_same_formula() {
    let (shell, text) = (Shell::new(), fixture("example.json"));
    let utf16: Vec<u8> = format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    shell
        .write("marked", format!("\u{feff}{}", text.replace('\n', "\r\n")))
        .write("wide", utf16);
    let plain = shell.run("compile-cnf fixtures/example.json").exits(0).out;
    for command in [
        "compile-cnf marked",
        "compile-cnf - < wide",
        "gzip < wide | compile-cnf",
    ] {
        assert_eq!(shell.run(command).exits(0).out, plain, "{command}");
    }
    shell
        .run("gzip < wide | head -c 100 | compile-cnf")
        .refuses(&["gzip", "cut off"]);
    shell
        .run("head -c 200 marked | compile-cnf")
        .refuses(&["line", "cut off"]);
}
