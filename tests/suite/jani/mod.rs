//! Markov models in JANI, in `check-dtmc`, `mc-sim` and `factorize`.

mod agreement;
mod input;
mod interpreter;
mod meaning;

use serde_json::{Value, json};

use crate::shell::{Outcome, Shell};

/// An operator with two operands.
fn op(left: impl Into<Value>, operator: &str, right: impl Into<Value>) -> Value {
    json!({"op": operator, "left": left.into(), "right": right.into()})
}

/// An element of an array.
fn element(array: impl Into<Value>, index: impl Into<Value>) -> Value {
    json!({"op": "aa", "exp": array.into(), "index": index.into()})
}

/// The type of the integers from 0 to `high`.
fn up_to(high: i64) -> Value {
    json!({"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": high})
}

/// Declares a transient variable.
fn transient(name: &str, kind: &str, initial: impl Into<Value>) -> Value {
    json!({"name": name, "type": kind, "transient": true, "initial-value": initial.into()})
}

/// Properties that ask for each of the `queries` in the initial states.
fn properties(queries: &[Value]) -> Value {
    let property = |(number, query)| {
        let filter =
            json!({"op": "filter", "fun": "values", "values": query, "states": {"op": "initial"}});
        json!({"name": format!("q{number}"), "expression": filter})
    };
    queries.iter().enumerate().map(property).collect()
}

/// A chain in which `x` counts from 0 to 3, and in each step goes up with the probability 1/2. Each
/// step that goes up earns the reward `r`.
fn counter() -> Value {
    json!({
        "jani-version": 1, "name": "counter", "type": "dtmc",
        "variables": [{"name": "x", "type": up_to(3), "initial-value": 0}, transient("r", "real", 0)],
        "automata": [{
            "name": "a", "locations": [{"name": "l"}], "initial-locations": ["l"],
            "edges": [{"location": "l", "guard": {"exp": op("x", "<", 3)}, "destinations": [
                {"location": "l", "probability": {"exp": 0.5}, "assignments": [
                    {"ref": "x", "value": op("x", "+", 1)}, {"ref": "r", "value": 1}]},
                {"location": "l", "probability": {"exp": 0.5}}]}]}],
        "system": {"elements": [{"automaton": "a"}]},
    })
}

/// Where the only edge of [`counter`] is.
const EDGE: &str = "/automata/0/edges/0";

/// Sets the value at a JSON pointer. Its last part may be a new key, or `-` to append to a list.
fn set(model: &mut Value, pointer: &str, value: Value) {
    let (parent, last) = pointer.rsplit_once('/').unwrap();
    match model.pointer_mut(parent).unwrap() {
        Value::Array(items) if last == "-" => items.push(value),
        Value::Array(items) => items[last.parse::<usize>().unwrap()] = value,
        object => object[last] = value,
    }
}

/// [`counter`] with the value at one JSON pointer set.
fn counter_with(pointer: &str, value: Value) -> Value {
    let mut model = counter();
    set(&mut model, pointer, value);
    model
}

/// Runs `check-dtmc` on the file `m.jani`.
fn check(model: &Value, flags: &str) -> Outcome {
    Shell::with_file("m.jani", model.to_string()).run(&format!("check-dtmc m.jani {flags}"))
}
