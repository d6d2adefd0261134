//! The reference for JANI: it runs a model's JSON as the specification words it, one state and one
//! assignment at a time, and lists the states that it finds.
//!
//! It knows only what the random models use. Every value is an integer, and a Boolean is 0 or 1.

use std::collections::BTreeMap;

use nines_tests::Fraction;
use nines_tests::markov::{Command, Kind, Model, State, Update};
use serde_json::Value;

/// The value of each variable by its name. An element of an array is called `a[0]`, and the location
/// of an automaton has the automaton's name.
type Values = BTreeMap<String, i64>;

/// The items of a list, which may be missing.
fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn text(string: &Value) -> &str {
    string.as_str().unwrap()
}

/// All ways to take one item from each list.
fn combinations<T: Clone>(lists: &[Vec<T>]) -> Vec<Vec<T>> {
    let mut combinations = vec![Vec::new()];
    for list in lists {
        let extend = |start: &Vec<T>| -> Vec<_> {
            list.iter()
                .map(|item| [&start[..], std::slice::from_ref(item)].concat())
                .collect()
        };
        combinations = combinations.iter().flat_map(extend).collect();
    }
    combinations
}

/// An edge or a destination, with the automaton that it belongs to.
#[derive(Clone, Copy)]
struct Owned<'a> {
    automaton: &'a Value,
    part: &'a Value,
}

/// Lists the states of a model. Its labels are the variables `l0`, `l1` and `l2`, and its reward is
/// the variable `r`. Its system has each automaton once, and its locations are named by number.
pub fn explore(jani: &Value, kind: Kind) -> Model {
    let interpreter = Interpreter { jani };
    let mut found = vec![interpreter.initial_values(false)];
    let mut states = Vec::new();
    while let Some(state) = found.get(states.len()).cloned() {
        let in_state = interpreter.with_location_values(&state);
        let mut commands = Vec::new();
        for edges in interpreter.transitions(&in_state) {
            commands.push(interpreter.command(&edges, &in_state, &mut found));
        }
        states.push(State {
            commands,
            reward: in_state["r"].into(),
            labels: ["l0", "l1", "l2"].map(|label| in_state[label] == 1),
        });
    }
    Model { kind, states }
}

struct Interpreter<'a> {
    jani: &'a Value,
}

impl<'a> Interpreter<'a> {
    fn automata(&self) -> &'a [Value] {
        items(&self.jani["automata"])
    }

    /// The initial values of the transient variables, or else of the others and the locations.
    fn initial_values(&self, of_transient: bool) -> Values {
        let mut values = Values::new();
        let owners = self.automata().iter().chain([self.jani]);
        for variable in owners.flat_map(|owner| items(&owner["variables"])) {
            if (variable["transient"] == true) != of_transient {
                continue;
            }
            let name = text(&variable["name"]);
            let initial = &variable["initial-value"];
            for (index, element) in items(&initial["elements"]).iter().enumerate() {
                values.insert(format!("{name}[{index}]"), element.as_i64().unwrap());
            }
            if !initial.is_object() {
                values.insert(name.to_owned(), self.evaluate(initial, &values));
            }
        }
        if !of_transient {
            values.extend(
                self.automata()
                    .iter()
                    .map(|automaton| (text(&automaton["name"]).to_owned(), 0)),
            );
        }
        values
    }

    /// A state together with the values that the transient variables have in it.
    fn with_location_values(&self, state: &Values) -> Values {
        let mut values = state.clone();
        values.extend(self.initial_values(true));
        for automaton in self.automata() {
            let location = &automaton["locations"][state[text(&automaton["name"])] as usize];
            for given in items(&location["transient-values"]) {
                values.insert(
                    self.slot(&given["ref"], state),
                    self.evaluate(&given["value"], state),
                );
            }
        }
        values
    }

    /// The name of the variable or element that an expression refers to.
    fn slot(&self, reference: &Value, values: &Values) -> String {
        match reference.as_str() {
            Some(name) => name.to_owned(),
            None => format!(
                "{}[{}]",
                text(&reference["exp"]),
                self.evaluate(&reference["index"], values)
            ),
        }
    }

    fn evaluate(&self, expression: &Value, values: &Values) -> i64 {
        let operand = |key: &str| self.evaluate(&expression[key], values);
        match expression {
            Value::Bool(holds) => return i64::from(*holds),
            Value::Number(number) => return number.as_i64().unwrap(),
            Value::String(name) => return values[name],
            _ => {}
        }
        match text(&expression["op"]) {
            "aa" => values[&self.slot(expression, values)],
            "ite" => operand(if operand("if") == 1 { "then" } else { "else" }),
            "call" => {
                let function = &self.jani["functions"][0];
                let mut inside = values.clone();
                let parameter = text(&function["parameters"][0]["name"]);
                inside.insert(
                    parameter.to_owned(),
                    self.evaluate(&expression["args"][0], values),
                );
                self.evaluate(&function["body"], &inside)
            }
            "+" => operand("left") + operand("right"),
            "%" => operand("left") % operand("right"),
            "max" | "∨" => operand("left").max(operand("right")),
            "=" => i64::from(operand("left") == operand("right")),
            "≥" => i64::from(operand("left") >= operand("right")),
            other => panic!("the reference has no operator {other}"),
        }
    }

    /// The enabled edges of an automaton that have this action, which is null for the silent one.
    fn enabled(&self, automaton: &'a Value, action: &Value, values: &Values) -> Vec<Owned<'a>> {
        let location = values[text(&automaton["name"])].to_string();
        let is_enabled = |edge: &&Value| {
            edge["location"] == location
                && edge["action"] == *action
                && self.evaluate(&edge["guard"]["exp"], values) == 1
        };
        let edges = items(&automaton["edges"]).iter().filter(is_enabled);
        edges.map(|part| Owned { automaton, part }).collect()
    }

    /// Each set of edges that can move together.
    fn transitions(&self, values: &Values) -> Vec<Vec<Owned<'a>>> {
        let mut transitions = Vec::new();
        for automaton in self.automata() {
            transitions.extend(combinations(&[self.enabled(
                automaton,
                &Value::Null,
                values,
            )]));
        }
        for sync in items(&self.jani["system"]["syncs"]) {
            let mut options = Vec::new();
            for (automaton, action) in self.automata().iter().zip(items(&sync["synchronise"])) {
                if !action.is_null() {
                    options.push(self.enabled(automaton, action, values));
                }
            }
            transitions.extend(combinations(&options));
        }
        transitions
    }

    /// The command for some edges that move together. New targets are appended to those `found`.
    fn command(&self, edges: &[Owned<'a>], in_state: &Values, found: &mut Vec<Values>) -> Command {
        let mut rate = Fraction::ONE;
        let mut options = Vec::new();
        for &Owned {
            automaton,
            part: edge,
        } in edges
        {
            if let Some(written) = edge.get("rate") {
                rate *= Fraction::from(self.evaluate(&written["exp"], in_state));
            }
            let destinations = items(&edge["destinations"]).iter();
            options.push(destinations.map(|part| Owned { automaton, part }).collect());
        }
        let mut command = Command {
            updates: Vec::new(),
            reward: Fraction::ZERO,
        };
        for destinations in combinations(&options) {
            let mut probability = Fraction::ONE;
            for destination in &destinations {
                // Each probability is written as a quotient.
                let side = |key: &str| {
                    Fraction::from(
                        self.evaluate(&destination.part["probability"]["exp"][key], in_state),
                    )
                };
                probability *= side("left") / side("right");
            }
            let mut after = self.execute(&destinations, in_state);
            command.reward += &probability * Fraction::from(after["r"]);
            for name in self.initial_values(true).keys() {
                after.remove(name);
            }
            let target = found
                .iter()
                .position(|known| *known == after)
                .unwrap_or(found.len());
            if target == found.len() {
                found.push(after);
            }
            command.updates.push(Update {
                target,
                weight: &rate * probability,
            });
        }
        command
    }

    /// The values after the assignments of some destinations, which are made index by index.
    fn execute(&self, destinations: &[Owned], in_state: &Values) -> Values {
        let mut values = in_state.clone();
        values.extend(self.initial_values(true));
        let mut by_index = BTreeMap::<i64, Vec<&Value>>::new();
        for Owned { automaton, part } in destinations {
            let location = text(&part["location"]).parse().unwrap();
            values.insert(text(&automaton["name"]).to_owned(), location);
            for assignment in items(&part["assignments"]) {
                by_index
                    .entry(assignment["index"].as_i64().unwrap())
                    .or_default()
                    .push(assignment);
            }
        }
        for assignments in by_index.values() {
            let before = values.clone();
            for assignment in assignments {
                values.insert(
                    self.slot(&assignment["ref"], &before),
                    self.evaluate(&assignment["value"], &before),
                );
            }
        }
        values
    }
}
