//! What the constructs of JANI mean, on models whose answers are known by hand.

use serde_json::{Value, json};

use super::{EDGE, check, counter, counter_with, element, op, properties, set, transient, up_to};
use crate::record::{Interval, assert_holds, exactly, stat};
use crate::shell::{Outcome, Shell, run};

/// The exact value of each record.
fn values(outcome: Outcome) -> Vec<Value> {
    let value = |record: &Value| record.get("exact").unwrap_or(&record["value"]).clone();
    outcome.answers().iter().map(value).collect()
}

/// The exact values of some queries in the initial state of a model.
fn ask(mut model: Value, queries: &[Value]) -> Vec<Value> {
    model["properties"] = properties(queries);
    values(check(&model, "--exact"))
}

fn unary(operator: &str, operand: impl Into<Value>) -> Value {
    json!({"op": operator, "exp": operand.into()})
}

#[test]
fn a_file_is_checked_sampled_swept_and_factorized() {
    let retry = "fixtures/jani/retry.jani";
    let swept = run(&format!("check-dtmc {retry} --const tries=1:2 --exact"));
    assert_eq!(values(swept), ["1/100", "1", "1/10000", "101/100"]);
    let function = run(&format!(
        "check-dtmc {retry} --const tries=2 --select loss --param loss"
    ))
    .json();
    assert_eq!(function["function"], "loss^2");
    let sampled = run(&format!(
        "mc-sim {retry} --const tries=1 --samples 1e5 --confidence 0.999999"
    ))
    .answers();
    assert_eq!(sampled[0]["query"], "loss");
    assert_holds(&sampled[0], &exactly("0.01"));
    assert!(Interval::of(&sampled[1]["interval"]).contains(&exactly("1")));
    let factorized = run(&format!(
        "factorize {retry} --const tries=3 --select loss --exact"
    ));
    assert_eq!(values(factorized), ["1/1000000"]);
}

#[test]
fn properties_in_prisms_language_name_labels_rewards_and_locations() {
    let flags = r#"--const tries=2 --exact --prop 'P=? [ F "lost" ]' --prop 'R{"frames"}=? [ C ]' \
        --prop 'P=? [ F sender_location=1 & sent=tries ]' --prop '2 * "load"' \
        --prop 'T=? [ F "deadlock" ]'"#;
    let outcome = run(&format!("check-dtmc fixtures/jani/retry.jani {flags}"));
    assert_eq!(
        values(outcome),
        ["1/10000", "101/100", "99/10000", "101/50", "101/100"]
    );
}

#[test]
fn a_value_passes_between_automata_through_a_transient_variable() {
    // The idle crew, and its two jobs, have the weights 1, 1/2 and 1/4 in the long run.
    assert_eq!(
        values(run("check-dtmc fixtures/jani/crew.jani --exact")),
        ["5/7", "1/2"]
    );
}

#[test]
fn operators_have_their_values() {
    let array = json!({"op": "ac", "var": "i", "length": 3, "exp": op("i", "*", "i")});
    let cases = [
        (op(7, "/", 2), json!("7/2")),
        (op(-3, "%", 5), json!("2")),
        (op(2, "pow", op("x", "-", 2)), json!("1/4")),
        (op(op(2, "pow", 3), "%", 5), json!("3")),
        (op(8, "log", 2), json!("3")),
        (op(1, "min", 0.5), json!("1/2")),
        (unary("abs", op("x", "-", 2.5)), json!("5/2")),
        (unary("sgn", op("x", "-", 2.5)), json!("-1")),
        (unary("trc", op("x", "-", 2.5)), json!("-2")),
        (unary("floor", -2.5), json!("-3")),
        (unary("ceil", 2.5), json!("3")),
        (op(op("x", ">", 0), "⇒", false), json!(true)),
        (op(op(0.1, "+", 0.2), "≠", 0.3), json!(false)),
        (element(array.clone(), op("x", "+", 2)), json!("4")),
        (
            op(array, "=", json!({"op": "av", "elements": [0, 1, 4]})),
            json!(true),
        ),
    ];
    let (queries, expected): (Vec<_>, Vec<_>) = cases.into_iter().unzip();
    assert_eq!(ask(counter(), &queries), expected);

    let pi = counter_with("/properties", properties(&[json!({"constant": "π"})]));
    assert_eq!(check(&pi, "").json()["value"], std::f64::consts::PI);
    check(&pi, "--exact").refuses(&["no fraction"]);
}

#[test]
fn a_function_may_recurse_on_constants_but_not_on_the_state() {
    let call = |argument: Value| json!({"op": "call", "function": "factorial", "args": [argument]});
    let body = json!({"op": "ite", "if": op("n", "=", 0), "then": 1, "else": op("n", "*", call(op("n", "-", 1)))});
    let parameters = json!([{"name": "n", "type": "int"}]);
    let functions =
        json!([{"name": "factorial", "type": "int", "parameters": parameters, "body": body}]);
    let mut model = counter_with("/functions", functions);
    assert_eq!(ask(model.clone(), &[call(json!(5))]), ["120"]);
    model["properties"] = properties(&[call(json!("x"))]);
    check(&model, "").refuses(&["recursion", "not supported"]);
}

#[test]
fn a_step_earns_what_holds_after_it_and_an_exit_what_holds_before() {
    let until_top = |value: &str, when: &str| json!({"op": "Emin", "exp": value, "accumulate": [when], "reach": op("x", "=", 3)});
    // Each of the values 0, 1 and 2 is held for two steps on average, and 3 is entered once.
    let queries = [
        until_top("x", "exit"),
        until_top("x", "steps"),
        until_top("r", "steps"),
    ];
    assert_eq!(ask(counter(), &queries), ["6", "9", "3"]);

    let mut timed = counter_with("/type", json!("ctmc"));
    set(&mut timed, &format!("{EDGE}/rate"), json!({"exp": 4}));
    let queries = [
        until_top("x", "exit"),
        until_top("x", "time"),
        until_top("r", "steps"),
    ];
    assert_eq!(ask(timed, &queries), ["6", "3/2", "3"]);
}

#[test]
fn filters_combine_the_initial_states_that_a_restriction_leaves() {
    let mut model = counter_with("/variables/0", json!({"name": "x", "type": "int"}));
    model["restrict-initial"] = json!({"exp": op(op("x", "≥", -1), "∧", op("x", "<", 2))});
    let steps = json!({"op": "Emin", "exp": 1, "accumulate": ["steps"], "reach": op("x", "=", 3)});
    let filtered = |(function, values): (&str, &Value)| {
        let filter =
            json!({"op": "filter", "fun": function, "values": values, "states": {"op": "initial"}});
        json!({"name": function, "expression": filter})
    };
    let is_positive = op("x", ">", 0);
    let filters = [
        ("min", &steps),
        ("max", &steps),
        ("avg", &steps),
        ("sum", &steps),
        ("count", &is_positive),
        ("∀", &is_positive),
        ("∃", &is_positive),
    ];
    model["properties"] = filters.into_iter().map(filtered).collect();
    let expected = json!(["4", "8", "6", "18", "1", false, true]);
    assert_eq!(Value::from(values(check(&model, "--exact"))), expected);
}

#[test]
fn each_initial_location_gives_an_initial_state() {
    let mut model = counter_with("/automata/0/locations/-", json!({"name": "idle"}));
    set(&mut model, "/automata/0/initial-locations/-", json!("idle"));
    assert_eq!(stat(&check(&model, "").json(), "states"), 5);
}

#[test]
fn instances_of_one_automaton_have_their_own_variables() {
    let mut model = counter_with("/variables", json!([transient("r", "real", 0)]));
    model["automata"][0]["variables"] =
        json!([{"name": "x", "type": up_to(3), "initial-value": 0}]);
    set(&mut model, "/system/elements/-", json!({"automaton": "a"}));
    assert_eq!(stat(&check(&model, "").json(), "states"), 16);
    assert_eq!(
        values(check(&model, "--exact --prop 'P=? [ a2_x=0 U a1_x=2 ]'")),
        ["1/4"]
    );
}

#[test]
fn an_edge_with_an_action_moves_only_in_a_vector() {
    let mut model = counter_with("/actions", json!([{"name": "go"}]));
    set(&mut model, &format!("{EDGE}/action"), json!("go"));
    let states = |outcome: Outcome| stat(&outcome.record(), "states");
    assert_eq!(
        states(check(&model, "").warns(&["no \"syncs\"", "\"go\""])),
        1
    );

    let idle =
        json!({"name": "b", "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": []});
    set(&mut model, "/automata/-", idle);
    set(&mut model, "/system/elements/-", json!({"automaton": "b"}));
    set(
        &mut model,
        "/system/syncs",
        json!([{"synchronise": ["go", "go"]}]),
    );
    assert_eq!(states(check(&model, "")), 1);
    set(&mut model, "/system/elements/1/input-enable", json!(["go"]));
    assert_eq!(states(check(&model, "")), 4);
}

#[test]
fn an_open_constant_needs_a_value_only_where_it_is_used() {
    let mut model = counter_with("/constants", json!([{"name": "K", "type": up_to(5)}]));
    let within = json!({"op": "F", "exp": op("x", "=", 1), "step-bounds": {"upper": "K"}});
    model["properties"] = properties(&[json!("x"), unary("Pmin", within)]);
    let shell = Shell::with_file("m.jani", model.to_string());
    assert_eq!(
        values(shell.run("check-dtmc m.jani --select q0 --exact")),
        ["0"]
    );
    assert_eq!(
        values(shell.run("check-dtmc m.jani --select q1 --const K=2 --exact")),
        ["3/4"]
    );
    shell.run("check-dtmc m.jani").refuses(&["--const K="]);
    shell
        .run("check-dtmc m.jani --const K=6")
        .refuses(&["outside the bounds"]);
}

#[test]
fn a_sweep_follows_constants_of_bounds_and_of_rewards() {
    let constants = json!([{"name": "K", "type": "int"}, {"name": "price", "type": "int"}]);
    let mut model = counter_with("/constants", constants);
    let cost = json!({"op": "Emin", "exp": "price", "accumulate": ["exit"], "step-instant": "K"});
    model["properties"] = properties(&[cost]);
    let outcome = check(&model, "--const price=2:3,K=1:2 --exact");
    assert_eq!(values(outcome), ["2", "4", "3", "6"]);
}
