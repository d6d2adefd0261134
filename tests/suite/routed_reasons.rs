//! The tables that say why a property fails, against enumeration.

use std::collections::BTreeMap;

use nines_tests::routed::{Cause, End, Network, State};
use nines_tests::{Fraction, fraction, items};
use serde_json::{Value, json};

use crate::routed_random::{scenario, seeds};
use crate::shell::{Shell, run};

fn name(cause: &Cause) -> String {
    format!("{} {}", cause.kind, cause.names.join(" -- "))
}

fn close(printed: &Value, truth: &Fraction) -> bool {
    let truth = truth.to_f64().value();
    (printed.as_f64().unwrap() - truth).abs() <= 1e-9 * truth.abs() + 1e-13
}

/// For `Loop`, the harm is that it holds.
fn is_feared(property: &Value) -> bool {
    property["type"] == "Loop"
}

fn harm(network: &Network, property: &Value) -> Fraction {
    let masses = network.masses(property);
    if is_feared(property) {
        masses.holds
    } else {
        masses.fails
    }
}

/// By the sorted names of their causes: the sets that break the property while none of their parts does, each with
/// its state and the probability that all of it fails.
fn minimal_sets(network: &Network, property: &Value) -> BTreeMap<Vec<String>, (State, Fraction)> {
    let possible = network
        .causes
        .iter()
        .filter(|cause| !cause.chance.is_zero());
    let (certain, uncertain): (Vec<_>, Vec<_>) = possible.partition(|cause| cause.chance.is_one());
    let (mut found, mut sets) = (Vec::<usize>::new(), BTreeMap::new());
    for set in 0..1 << uncertain.len() {
        let members = || {
            uncertain
                .iter()
                .enumerate()
                .filter(|(bit, _)| set >> bit & 1 == 1)
                .map(|(_, &cause)| cause)
        };
        let state = members()
            .chain(certain.iter().copied())
            .fold(0, |state, cause| state | cause.takes_down);
        if found.iter().all(|part| part & !set != 0)
            && network.score(property, state).unwrap().is_zero() != is_feared(property)
        {
            found.push(set);
            let mut names: Vec<_> = members().map(name).collect();
            names.sort();
            sets.insert(
                names,
                (
                    state,
                    members().fold(Fraction::ONE, |product, cause| product * &cause.chance),
                ),
            );
        }
    }
    sets
}

fn check_failure_sets(network: &Network, property: &Value, rows: &[Value], context: &str) {
    let mut expected = minimal_sets(network, property);
    for row in rows {
        let mut names: Vec<_> = items(&row["failed"])
            .iter()
            .map(|name| name.as_str().unwrap().to_owned())
            .collect();
        names.sort();
        let (state, chance) = expected
            .remove(&names)
            .unwrap_or_else(|| panic!("{row} is not minimal: {context}"));
        assert!(close(&row["probability"], &chance), "{row}: {context}");
        let mut real = Vec::new();
        for flow in property
            .get("flow")
            .into_iter()
            .chain(items(&property["flows"]))
        {
            for path in network.paths(flow, state).unwrap().iter() {
                let nodes: Vec<_> = path.nodes.iter().map(|&node| network.nodes[node]).collect();
                let end = match path.end {
                    End::Exit => "",
                    End::Drop => " (dropped)",
                    End::Loop => " (loops)",
                };
                real.push(Value::from(nodes.join(" > ") + end));
            }
        }
        let shown = items(&row["paths"]);
        assert!(
            !shown.is_empty() && shown.iter().all(|path| real.contains(path)),
            "{row}: {real:?}: {context}"
        );
    }
    assert!(expected.is_empty(), "{expected:?} are missing: {context}");
    assert!(
        rows.is_sorted_by(|a, b| a["probability"].as_f64() >= b["probability"].as_f64()),
        "{context}"
    );
}

/// By name: the part of the failure probability that would go if the cause never failed.
fn shares(network: &mut Network, property: &Value) -> BTreeMap<String, Fraction> {
    let (whole, mut shares) = (harm(network, property), BTreeMap::new());
    for cause in 0..network.causes.len() {
        let chance = std::mem::take(&mut network.causes[cause].chance);
        if !whole.is_zero() && !chance.is_zero() && !chance.is_one() {
            shares.insert(
                name(&network.causes[cause]),
                Fraction::ONE - harm(network, property) / &whole,
            );
        }
        network.causes[cause].chance = chance;
    }
    shares
}

fn share_of<'a>(shares: &'a BTreeMap<String, Fraction>, row: &Value) -> &'a Fraction {
    &shares[&format!(
        "{} {}",
        row["kind"].as_str().unwrap(),
        row["name"].as_str().unwrap()
    )]
}

#[test]
fn failure_sets_and_shares_agree_with_enumeration() {
    let shell = Shell::new();
    for seed in seeds(70) {
        let scenario = scenario(seed);
        let mut network = Network::new(&scenario);
        shell.write("s.json", scenario.to_string());
        let [full, coarse] = [0.0, 0.02].map(|precision| {
            shell
                .run(&format!(
                    "explore-hot s.json --unstable unknown --top 1000 --precision {precision}"
                ))
                .records()
        });
        for (position, property) in items(&scenario["properties"]).iter().enumerate() {
            let (full, coarse) = (&full[position], &coarse[position]);
            if !network.masses(property).unstable.is_zero() {
                continue;
            }
            let context = format!("seed {seed}\n{full}\n{coarse}\n{scenario}");
            if property["paths"] != "ecmp" {
                check_failure_sets(&network, property, items(&full["failure_sets"]), &context);
            }
            let (shares, rows) = (shares(&mut network, property), items(&full["causes"]));
            assert!(
                rows.iter()
                    .all(|row| close(&row["share"], share_of(&shares, row))),
                "{shares:?}: {context}"
            );
            let notable = |share: f64| share > 1e-8;
            assert_eq!(
                rows.iter()
                    .filter(|row| notable(row["share"].as_f64().unwrap()))
                    .count(),
                shares
                    .values()
                    .filter(|share| notable(share.to_f64().value()))
                    .count(),
                "{context}"
            );
            for row in rows.iter().chain(items(&coarse["causes"])) {
                let bounds = fraction(&row["share_low"])..=fraction(&row["share_high"]);
                assert!(bounds.contains(share_of(&shares, row)), "{row}: {context}");
            }
        }
    }
}

#[test]
fn the_empty_failure_set_is_readable() {
    let command = "sed 's/\"waypoint\": \"firewall\"/\"waypoint\": \"edge2\"/' fixtures/routed/campus.json | explore-hot";
    let text = run(&format!("{command} --format text")).exits(0).out;
    assert!(
        text.contains("nothing  office > core1 > firewall > edge1"),
        "{text}"
    );
    assert_eq!(
        run(command).records()[1]["failure_sets"][0]["failed"],
        Value::Array(Vec::new())
    );
}

#[test]
fn top_limits_the_rows() {
    let record = &run("explore-hot fixtures/routed/campus.json --top 1").records()[1];
    assert_eq!(
        ["failure_sets", "causes"].map(|table| items(&record[table]).len()),
        [1, 1]
    );
}

#[test]
fn a_loop_is_blamed_on_the_failure_that_brings_it_about() {
    let link =
        |u: &str, v: &str, weight: u32| json!({"u": u, "v": v, "w_uv": weight, "w_vu": weight});
    let scenario = json!({
        "topology": {
            "nodes": ["a", "b", "c"], "links": [link("a", "b", 1), link("b", "c", 1), link("a", "c", 5)],
            "static_routes": [{"u": "a", "dst": "c", "v": "b"}],
        },
        "failures": {"type": "LinkFailureModel", "p_link_failure": 1e-6},
        "properties": [{"type": "Loop", "flow": {"src": "a", "dst": "c"}}],
    });
    let shell = Shell::new();
    let record = shell
        .write("s.json", scenario.to_string())
        .run("explore-hot s.json --precision 0")
        .json();
    let only =
        json!([{"probability": 1e-6, "failed": ["link b -- c"], "paths": ["a > b > a (loops)"]}]);
    assert_eq!(
        (&record["failure_sets"], &record["causes"][0]["name"]),
        (&only, &json!("b -- c"))
    );
    shell
        .run("explore-hot s.json --relative 0.01")
        .exits(0)
        .says(&["--precision finds a rare loop"]);
}
