//! JANI files that are wrong, unsupported, too large or saved another way.

use serde_json::{Value, json};

use super::{EDGE, check, counter, counter_with, element, op, properties, set, up_to};
use crate::shell::{Shell, fixture, run};
use crate::text::{as_on_windows, as_utf16};

/// Asserts that [`counter`] is refused, with its place and the cause, after each of some changes.
fn assert_refused(cases: &[(&str, Value, &str)]) {
    for (pointer, value, cause) in cases {
        let model = counter_with(&pointer.replace("EDGE", EDGE), value.clone());
        check(&model, "").refuses(&["m.jani, line 1, column", cause]);
    }
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    let guard = "EDGE/guard/exp";
    assert_refused(&[
        ("/type", json!("ma"), "Markov automata"),
        ("/type", json!("pta"), "timed automata (pta)"),
        ("/jani-version", json!(2), "jani-version 1"),
        ("/variables/0/type", json!("clock"), "clocks"),
        ("/variables/0/type", json!("real"), "real variables"),
        (
            "/variables/0/type",
            json!({"kind": "datatype", "ref": "t"}),
            "datatypes",
        ),
        (
            "/automata/0/locations/0/time-progress",
            json!({"exp": true}),
            "time-progress",
        ),
        ("EDGE/priority", json!({"exp": 1}), "edge priorities"),
        ("EDGE/rate", json!({"exp": 1}), "rates outside a ctmc"),
        (guard, json!({"op": "sin", "exp": 1}), "trigonometric"),
        (
            guard,
            json!({"op": "nondet", "var": "y", "exp": true}),
            "nondeterministic",
        ),
        (
            guard,
            json!({"distribution": "Uniform", "args": [0, 1]}),
            "distributions",
        ),
    ]);
}

#[test]
fn a_mistake_is_refused_with_its_place() {
    let guard = "EDGE/guard/exp";
    let assignment = "EDGE/destinations/0/assignments/-";
    let pair = json!({"op": "av", "elements": [true, true]});
    assert_refused(&[
        ("EDGE/gaurd", json!({"exp": true}), "did you mean \"guard\""),
        ("EDGE/location", json!("m"), "no location \"m\""),
        ("EDGE/action", json!("go"), "no action \"go\""),
        ("EDGE/destinations", json!([]), "must not be empty"),
        (
            "EDGE/destinations/0/probability/exp",
            json!(0.4),
            "sum to 0.9",
        ),
        ("/type", json!("ctmc"), "\"rate\" is missing"),
        (
            "/variables/-",
            json!({"name": "x", "type": "bool"}),
            "\"x\" is declared twice",
        ),
        ("/variables/0/initial-value", json!(4), "outside the bounds"),
        ("/variables/0/initial-value", json!("r"), "must be constant"),
        (
            "/constants",
            json!([{"name": "c", "type": "int", "value": [1]}]),
            "an expression",
        ),
        (
            "/restrict-initial",
            json!({"exp": op("x", "=", 1)}),
            "no initial state",
        ),
        (
            "/system/syncs",
            json!([{"synchronise": [null, null]}]),
            "1 element",
        ),
        (
            "/automata/0/locations/0/transient-values",
            json!([{"ref": "x", "value": 1}]),
            "only to a transient",
        ),
        (guard, json!("y"), "nothing is named \"y\""),
        (guard, json!("x"), "expected a bool"),
        (guard, json!(true), "outside the range 0..3"),
        (guard, json!({"op": "initial"}), "only a property"),
        (
            guard,
            json!({"op": "flor", "exp": 1}),
            "did you mean \"floor\"",
        ),
        (
            guard,
            json!({"op": "call", "function": "f", "args": []}),
            "no function \"f\"",
        ),
        (
            guard,
            element(pair, "x"),
            "outside its array, in the state (x=2)",
        ),
        (guard, element("x", 0), "no array"),
        (
            assignment,
            json!({"ref": "x", "value": 1}),
            "given another, in the state (x=1)",
        ),
        (
            assignment,
            json!({"ref": "x", "value": op("x", "/", 2), "index": 1}),
            "no whole number",
        ),
    ]);
}

#[test]
fn the_destinations_of_an_edge_with_a_rate_must_sum_to_one() {
    let mut model = counter_with("/type", json!("ctmc"));
    set(&mut model, &format!("{EDGE}/rate"), json!({"exp": 2}));
    set(
        &mut model,
        &format!("{EDGE}/destinations/1/probability/exp"),
        json!(0.4),
    );
    check(&model, "").refuses(&["do not sum to 1"]);
}

#[test]
fn an_unsupported_property_spares_the_others() {
    let by_reward = json!([{"exp": "r", "accumulate": ["steps"], "bounds": {"upper": 1}}]);
    for (query, cause) in [
        (
            json!({"op": "Emin", "exp": 1, "reward-instants": []}),
            "up to an amount of reward",
        ),
        (
            json!({"op": "Emin", "exp": 1, "time-instant": 1}),
            "outside a ctmc",
        ),
        (
            json!({"op": "Emin", "exp": 1, "accumulate": ["time"]}),
            "no time passes",
        ),
        (json!({"op": "tradeoff"}), "multi-objective"),
        (json!({"op": "F", "exp": true}), "speaks of a path"),
        (
            json!({"op": "Pmin", "exp": {"op": "F", "exp": true, "reward-bounds": by_reward}}),
            "differs between the destinations",
        ),
    ] {
        let model = counter_with("/properties", properties(&[json!("x"), query]));
        check(&model, "--select q1").refuses(&["m.jani, line 1", cause]);
        assert_eq!(check(&model, "--select q0").json()["value"], 0.0);
    }
}

#[test]
fn a_short_text_that_stands_for_too_much_is_refused() {
    let tabulated = |length: i64, element: Value| json!({"op": "ac", "var": "i", "length": length, "exp": element});
    let guard = "EDGE/guard/exp";
    assert_refused(&[
        (
            guard,
            tabulated(i64::MAX, json!(0)),
            "limit of 100000 elements",
        ),
        (
            guard,
            tabulated(1000, tabulated(1000, json!(0))),
            "limit of 100000 elements",
        ),
    ]);

    let depth = 100_000;
    let deep = format!(
        "{}true{}",
        r#"{"op":"¬","exp":"#.repeat(depth),
        "}".repeat(depth)
    );
    let model = counter_with(&format!("{EDGE}/guard/exp"), json!("DEEP")).to_string();
    let shell = Shell::with_file("m.jani", model.replace("\"DEEP\"", &deep));
    shell
        .run("check-dtmc m.jani")
        .refuses(&["nested deeper than the limit of 10000"]);

    // Forty instances that all set one variable have 2^40 joint destinations.
    let mut model = counter_with("/actions", json!([{"name": "go"}]));
    set(&mut model, &format!("{EDGE}/action"), json!("go"));
    model["system"] = json!({"elements": vec![json!({"automaton": "a"}); 40], "syncs": [{"synchronise": vec!["go"; 40]}]});
    check(&model, "").refuses(&["limit of 30000000 operations"]);

    let free = counter_with("/variables/-", json!({"name": "y", "type": up_to(1 << 40)}));
    check(&free, "").refuses(&["no room", "initial states"]);
}

#[test]
fn a_file_that_is_saved_another_way_gives_the_same_answer() {
    let text = fixture("jani/crew.jani");
    let shell = Shell::with_file("plain", &text);
    shell.write("windows", as_on_windows(&text));
    shell.write("wide", as_utf16(&text, u16::to_le_bytes));
    shell.write("escaped", text.replace('¬', "\\u00ac"));
    for input in ["cat windows", "cat wide", "cat escaped", "gzip -c plain"] {
        let answer = shell
            .run(&format!("{input} | check-dtmc --select 2 --exact"))
            .json();
        assert_eq!(answer["exact"], "1/2");
    }
}

#[test]
fn a_file_that_is_cut_off_is_still_taken_for_jani() {
    let text = format!("{:#}", counter());
    let shell = Shell::with_file("m.jani", &text[..text.len() - 20]);
    for tool in ["check-dtmc", "mc-sim", "factorize"] {
        shell
            .run(&format!("{tool} m.jani"))
            .refuses(&["m.jani, line", "cut off"]);
    }
}

#[test]
fn the_other_tools_call_it_what_it_is() {
    for tool in [
        "explore-hot",
        "compile-cnf",
        "count-models",
        "gen-network import",
    ] {
        run(&format!("{tool} fixtures/jani/retry.jani")).refuses(&["a JANI model", "check-dtmc"]);
    }
}
