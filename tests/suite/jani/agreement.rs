//! Random JANI models agree with their twins in PRISM's language, which the reference writes.
//!
//! The models are crowded with what is compiled away: locations, an array with indices that depend
//! on the state, a function, transient variables, and assignments in sequence across automata.

use nines_tests::choices::Choices;
use nines_tests::markov::Kind;
use serde_json::{Value, json};

use super::{element, interpreter, op, properties, transient, up_to};
use crate::random::for_all;
use crate::record::{assert_overlap, float, stat};
use crate::shell::Shell;
use crate::text::properties_file;

/// The number of automata, each of which gives one of the three labels its value.
const AUTOMATA: usize = 3;

/// Draws a number that is not negative, for the automaton whose local variable is `own`.
fn number(choices: &Choices, own: &str) -> Value {
    let leaf = || choices.pick(&[json!(1), json!(0), json!(own), json!("g"), json!("t")]);
    match choices.below(7) {
        0 | 1 => leaf(),
        2 => op(leaf(), "+", leaf()),
        3 => op(leaf(), "max", leaf()),
        4 => element("a", op(leaf(), "%", 2)),
        5 => json!({"op": "call", "function": "f", "args": [leaf()]}),
        _ => json!({"op": "ite", "if": op(leaf(), "=", leaf()), "then": leaf(), "else": 1}),
    }
}

/// Draws the assignments of one destination of an automaton. It sets a shared variable only at
/// indices that no other automaton uses for one, so no two assignments clash.
fn assignments(choices: &Choices, automaton: usize) -> Vec<Value> {
    let own = format!("x{automaton}");
    let bit = || op(number(choices, &own), "%", 2);
    let mut assignments = Vec::new();
    if choices.coin() {
        assignments.push(json!({"ref": own, "value": bit(), "index": choices.below(2 * AUTOMATA)}));
    }
    for index in [automaton, automaton + AUTOMATA] {
        for target in [json!("g"), json!("t"), json!("r"), element("a", bit())] {
            if choices.one_in(6) {
                assignments.push(json!({"ref": target, "value": bit(), "index": index}));
            }
        }
    }
    assignments
}

fn edge(choices: &Choices, automaton: usize, kind: Kind) -> Value {
    let own = format!("x{automaton}");
    let location = || choices.pick(&["0", "0", "1"]);
    let mut destinations = Vec::new();
    for quarters in choices.pick(&[&[4][..], &[1, 3], &[2, 2]]) {
        destinations.push(json!({
            "location": location(),
            "probability": {"exp": op(*quarters, "/", 4)},
            "assignments": assignments(choices, automaton),
        }));
    }
    let guard = op(
        op(number(choices, &own), "≥", number(choices, &own)),
        "∨",
        "l2",
    );
    let mut edge =
        json!({"location": location(), "guard": {"exp": guard}, "destinations": destinations});
    if let Some(action) = choices.pick(&[None, Some("u"), Some("u"), Some("v")]) {
        edge["action"] = action.into();
    }
    if kind == Kind::Ctmc {
        edge["rate"] = json!({"exp": op(number(choices, &own), "+", 1)});
    }
    edge
}

fn automaton(choices: &Choices, automaton: usize, kind: Kind) -> Value {
    let own = format!("x{automaton}");
    let label = json!({"ref": format!("l{automaton}"), "value": op(own.as_str(), "=", "g")});
    let mut transient_values = vec![label];
    // Two automata must not give one variable a value.
    match automaton {
        0 => transient_values.push(json!({"ref": "r", "value": op("g", "+", 1)})),
        1 => transient_values.push(json!({"ref": "t", "value": own})),
        _ => {}
    }
    let edges: Vec<_> = (0..choices.within(2..=4))
        .map(|_| edge(choices, automaton, kind))
        .collect();
    json!({
        "name": format!("m{automaton}"),
        "variables": [{"name": own, "type": up_to(1), "initial-value": choices.below(2)}],
        "locations": [{"name": "0"}, {"name": "1", "transient-values": transient_values}],
        "initial-locations": ["0"],
        "edges": edges,
    })
}

/// Some questions, each in PRISM's language and in JANI.
fn questions(kind: Kind) -> Vec<(&'static str, Value)> {
    let (in_states, bounds, instant) = match kind {
        Kind::Ctmc => ("time", "time-bounds", "time-instant"),
        _ => ("exit", "step-bounds", "step-instant"),
    };
    let accumulate = json!(["steps", in_states]);
    let not = |label| json!({"op": "¬", "exp": label});
    let most = |path| json!({"op": "Pmax", "exp": path});
    let least = |path| json!({"op": "Pmin", "exp": path});
    vec![
        (r#"Pmax=? [ !"l0" U "l1" ]"#, most(op(not("l0"), "U", "l1"))),
        (
            r#"Pmin=? [ !"l1" W "l2" ]"#,
            least(op(not("l1"), "W", "l2")),
        ),
        (
            r#"Pmin=? [ "l0" R !"l2" ]"#,
            least(op("l0", "R", not("l2"))),
        ),
        (
            r#"Pmax=? [ F[1,3] "l2" ]"#,
            most(json!({"op": "F", "exp": "l2", bounds: {"lower": 1, "upper": 3}})),
        ),
        (
            r#"Pmin=? [ G<4 !"l0" ]"#,
            least(
                json!({"op": "G", "exp": not("l0"), bounds: {"upper": 4, "upper-exclusive": true}}),
            ),
        ),
        (
            r#"Rmin=? [ F "l1" | "deadlock" ]"#,
            json!({"op": "Emin", "exp": "r", "accumulate": accumulate, "reach": op("l1", "∨", json!({"op": "deadlock"}))}),
        ),
        (
            "Rmax=? [ C<=3 ]",
            json!({"op": "Emax", "exp": "r", "accumulate": accumulate, instant: 3}),
        ),
        (
            "Rmax=? [ I=2 ]",
            json!({"op": "Emax", "exp": "r", instant: 2}),
        ),
        ("Rmin=? [ S ]", json!({"op": "Smin", "exp": "r"})),
        (r#"Smax=? [ "l0" ]"#, json!({"op": "Smax", "exp": "l0"})),
    ]
}

struct Case {
    kind: Kind,
    model: Value,
}

fn random_case(choices: &Choices) -> Case {
    let (kind, name) = choices.in_turn(&[
        (Kind::Dtmc, "dtmc"),
        (Kind::Ctmc, "ctmc"),
        (Kind::Mdp, "mdp"),
    ]);
    let automata: Vec<_> = (0..AUTOMATA)
        .map(|number| automaton(choices, number, kind))
        .collect();
    let elements: Vec<_> = automata
        .iter()
        .map(|automaton| json!({"automaton": automaton["name"]}))
        .collect();
    let mut syncs = Vec::new();
    for _ in 0..choices.within(1..=4) {
        let mut actions = [(); AUTOMATA].map(|()| choices.pick(&[None, Some("u"), Some("v")]));
        actions[choices.below(AUTOMATA)] = Some("u");
        syncs.push(json!({"synchronise": actions}));
    }
    let queries: Vec<_> = questions(kind)
        .into_iter()
        .map(|(_, query)| query)
        .collect();
    let model = json!({
        "jani-version": 1, "name": "random", "type": name,
        "actions": [{"name": "u"}, {"name": "v"}],
        "variables": [
            transient("r", "real", 0), transient("t", "int", 1),
            transient("l0", "bool", false), transient("l1", "bool", false), transient("l2", "bool", false),
            {"name": "g", "type": up_to(1), "initial-value": 0},
            {"name": "a", "type": {"kind": "array", "base": up_to(1)}, "initial-value": {"op": "av", "elements": [0, 1]}},
        ],
        "functions": [{"name": "f", "type": "int", "parameters": [{"name": "n", "type": "int"}], "body": op(op("n", "+", "g"), "+", "t")}],
        "automata": automata,
        "system": {"elements": elements, "syncs": syncs},
        "properties": properties(&queries),
    });
    Case { kind, model }
}

#[test]
fn a_model_agrees_with_its_twin() {
    let mut uncertain = 0;
    let mut states = 0;
    let cases = for_all(0..45, random_case, |Case { kind, model }| {
        let twin = interpreter::explore(model, *kind);
        let shell = Shell::with_file("m.jani", model.to_string());
        shell.write("twin", twin.to_string());
        shell.write(
            "props",
            properties_file(questions(*kind).iter().map(|(text, _)| text)),
        );
        let truths = shell.run("check-dtmc twin props").answers();
        for command in ["check-dtmc m.jani", "check-dtmc m.jani props"] {
            let records = shell.run(command).answers();
            assert_eq!(records.len(), truths.len());
            for (record, truth) in records.iter().zip(&truths) {
                if truth["value"] == "inf" {
                    assert_eq!(record["value"], "inf", "{record}");
                } else {
                    assert_overlap(record, truth, "interval");
                    uncertain += usize::from(float(&truth["value"]).fract() != 0.0);
                }
            }
        }
        let count = shell
            .run("check-dtmc m.jani --prop 'filter(count, true)'")
            .json();
        assert_eq!(float(&count["value"]), twin.states.len() as f64);
        states += stat(&count, "states");
    });
    assert!(
        uncertain > 4 * cases,
        "only {uncertain} values are not whole"
    );
    assert!(states > 15 * cases as u64, "only {states} states");
}
