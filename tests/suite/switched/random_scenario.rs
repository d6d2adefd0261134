//! Random switched scenarios that are small enough to enumerate.
//!
//! They are crowded, so that messages compete for links. They have parallel links, loops in the
//! preferences, releases, deadlines, and fault rates from 0 to 1.

use nines_tests::choices::Choices;
use serde_json::{Value, json};

const RATES: [f64; 8] = [0.0, 0.1, 0.1, 0.25, 0.25, 0.5, 0.01, 1e-9];

/// Enumeration tries every subset of the links in every step.
const MOST_LINKS: usize = 5;

/// Draws a scenario that names no algorithm. Its messages are called `m0`, `m1` and so on.
pub fn tiny_scenario(choices: &Choices) -> Value {
    let node_count = choices.within(2..=4);
    let nodes: Vec<_> = (0..node_count).map(|node| format!("s{node}")).collect();
    let links: Vec<_> = (0..choices.within(node_count..=MOST_LINKS))
        .map(|number| link(choices, number, &nodes))
        .collect();
    let timeout = choices.within(2..=4);
    let messages: Vec<_> = (0..choices.within(2..=3))
        .map(|number| message(choices, number, &nodes, &links, timeout))
        .collect();

    let mut priority = json!({});
    for node in &nodes {
        priority[node] = some_names(choices, messages.iter(), 0.6);
    }
    let faults = json!({
        "crashes": choices.pick(&["permanent", "temporary"]),
        "p_crash": choices.pick(&RATES),
        "p_omit": choices.pick(&RATES),
    });
    let spare_messages = choices.pick(&[0, 0, 1, 1, 2]);
    json!({
        "format": "switched/1",
        "nodes": nodes,
        "links": links,
        "messages": messages,
        "timeout": timeout,
        "faults": faults,
        "scheme": {"priority": priority},
        "guarantee": messages.len() - spare_messages,
    })
}

/// Draws a scenario like [`tiny_scenario`], in which omitted messages are lost half of the time.
pub fn tiny_scenario_with_any_omissions(choices: &Choices) -> Value {
    let mut scenario = tiny_scenario(choices);
    scenario["faults"]["omissions"] = json!(choices.pick(&["resent", "lost"]));
    scenario
}

/// Draws a link. The first links form a ring, and the others leave one of the first two switches.
fn link(choices: &Choices, number: usize, nodes: &[String]) -> Value {
    let (from, hops) = if number < nodes.len() {
        (number, 1)
    } else {
        (choices.below(2), choices.within(1..=nodes.len() - 1))
    };
    let to = (from + hops) % nodes.len();
    let mut link = json!({"from": nodes[from], "to": nodes[to], "name": format!("l{number}")});
    for key in ["p_crash", "p_omit"] {
        if choices.chance(0.25) {
            let is_certain = choices.chance(0.1);
            link[key] = json!(if is_certain {
                1.0
            } else {
                choices.pick(&RATES)
            });
        }
    }
    link
}

/// Draws a message. Most start at the first switch, and have one hop of the ring to go.
fn message(
    choices: &Choices,
    number: usize,
    nodes: &[String],
    links: &[Value],
    timeout: usize,
) -> Value {
    let source = choices.pick(&[0, 0, 0, 1, nodes.len() - 1]);
    let hops = choices.pick(&[0, 1, 1, 1, 1, 1, 1, 2, 2, 3]);
    let mut message = json!({
        "name": format!("m{number}"),
        "source": nodes[source],
        "target": nodes[(source + hops) % nodes.len()],
    });
    for node in nodes {
        let leaving = links.iter().filter(|link| link["from"] == *node);
        message["prefer"][node] = some_names(choices, leaving, 0.93);
    }
    if choices.chance(0.25) {
        message["release"] = json!(choices.below(2));
    }
    if choices.chance(0.25) {
        message["deadline"] = json!(choices.within(timeout - 1..=timeout + 1));
    }
    message
}

/// Lists the names of `items` in a random order, each with the probability `chance`.
fn some_names<'a>(choices: &Choices, items: impl Iterator<Item = &'a Value>, chance: f64) -> Value {
    let mut names = choices.shuffled(items.map(|item| item["name"].clone()).collect());
    names.retain(|_| choices.chance(chance));
    Value::Array(names)
}
