//! The tables in which `explore-hot` says why a property fails, against enumeration.
//!
//! The tables explain a *harm*. That is the failure of the property, except for `Loop`, where it is
//! that the property holds.

use std::collections::{BTreeMap, BTreeSet};

use nines_tests::choices::Choices;
use nines_tests::routed::{Cause, End, Network, State};
use nines_tests::{Fraction, items};
use serde_json::{Value, json};

use super::random_scenario::{random_matrix, random_scenario};
use super::shell_with;
use crate::random::for_all;
use crate::record::{Interval, float};
use crate::shell::run;
use crate::text::assert_contains;

/// A share below this may be listed or left out, as rounding has it.
const NEGLIGIBLE_SHARE: f64 = 1e-8;

#[track_caller]
fn assert_close(printed: &Value, truth: &Fraction) {
    let truth = truth.to_f64().value();
    let is_close = (float(printed) - truth).abs() <= 1e-9 * truth.abs() + 1e-13;
    assert!(is_close, "{printed} is not {truth}");
}

fn probability_of_harm(network: &Network, property: &Value) -> Fraction {
    let masses = network.masses(property);
    if property["type"] == "Loop" {
        masses.holds
    } else {
        masses.fails
    }
}

fn is_harmful(network: &Network, property: &Value, state: State) -> bool {
    let holds = !network.score(property, state).unwrap().is_zero();
    if property["type"] == "Loop" {
        holds
    } else {
        !holds
    }
}

/// A set of causes that does harm.
#[derive(Debug)]
struct FailureSet {
    /// The links that are down if these causes fail, along with those that always do.
    state: State,
    /// The probability that all of the causes fail.
    probability: Fraction,
}

/// Finds the sets of causes that do harm while none of their parts does, by their sorted names.
fn minimal_sets(network: &Network, property: &Value) -> BTreeMap<Vec<String>, FailureSet> {
    let mut always_down = 0;
    // Each subset comes after all its parts in this list.
    let mut subsets: Vec<Vec<&Cause>> = vec![Vec::new()];
    for cause in &network.causes {
        if cause.chance.is_one() {
            always_down |= cause.takes_down;
        } else if !cause.chance.is_zero() {
            for mut subset in subsets.clone() {
                subset.push(cause);
                subsets.push(subset);
            }
        }
    }

    let mut minimal: BTreeMap<Vec<String>, FailureSet> = BTreeMap::new();
    for subset in subsets {
        let mut names = Vec::new();
        let mut state = always_down;
        let mut probability = Fraction::ONE;
        for cause in subset {
            names.push(cause.name.clone());
            state |= cause.takes_down;
            probability *= &cause.chance;
        }
        names.sort();
        let is_part = |smaller: &Vec<String>| smaller.iter().all(|name| names.contains(name));
        if !minimal.keys().any(is_part) && is_harmful(network, property, state) {
            minimal.insert(names, FailureSet { state, probability });
        }
    }
    minimal
}

/// Writes each path of the property's flows in `state` as the tool does.
fn written_paths(network: &Network, property: &Value, state: State) -> BTreeSet<String> {
    let mut written = BTreeSet::new();
    for flow in network.flows(property) {
        for path in network.paths(flow, state).unwrap().iter() {
            let nodes: Vec<_> = path.nodes.iter().map(|&node| network.nodes[node]).collect();
            let remark = match path.end {
                End::Exit => "",
                End::Drop => " (dropped)",
                End::Loop => " (loops)",
            };
            written.insert(nodes.join(" > ") + remark);
        }
    }
    written
}

fn strings(list: &Value) -> Vec<String> {
    serde_json::from_value(list.clone()).unwrap()
}

/// Asserts that `rows` are all the minimal sets, likeliest first, each with paths that exist.
pub(super) fn check_failure_sets(network: &Network, property: &Value, rows: &[Value]) {
    let mut unlisted = minimal_sets(network, property);
    for row in rows {
        let mut names = strings(&row["failed"]);
        names.sort();
        let Some(set) = unlisted.remove(&names) else {
            panic!("{row} is not minimal for {property}");
        };
        assert_close(&row["probability"], &set.probability);

        let real_paths = written_paths(network, property, set.state);
        let shown_paths = BTreeSet::from_iter(strings(&row["paths"]));
        assert!(!shown_paths.is_empty(), "{row}");
        // Overflowing links and routers that are cut off are no paths, and have tests of their own.
        let mut paths = shown_paths.iter().filter(|it| !it.contains("cut off"));
        let are_real = paths.all(|path| real_paths.contains(path));
        assert!(
            are_real || property["type"] == "Capacity",
            "{row}: {real_paths:?}"
        );
    }
    assert!(
        unlisted.is_empty(),
        "{unlisted:?} are missing for {property}"
    );
    assert!(
        rows.is_sorted_by_key(|row| -float(&row["probability"])),
        "{rows:?}"
    );
}

/// Returns, by name, the share of the harm's probability that would go if a cause never failed.
pub(super) fn true_shares(network: &mut Network, property: &Value) -> BTreeMap<String, Fraction> {
    let mut shares = BTreeMap::new();
    let harm = probability_of_harm(network, property);
    if harm.is_zero() {
        return shares;
    }
    for number in 0..network.causes.len() {
        let chance = network.causes[number].chance.clone();
        if chance.is_zero() || chance.is_one() {
            continue;
        }
        network.causes[number].chance = Fraction::ZERO;
        let share = Fraction::ONE - probability_of_harm(network, property) / &harm;
        network.causes[number].chance = chance;
        shares.insert(network.causes[number].name.clone(), share);
    }
    shares
}

/// Checks the table `causes` of a complete and of a coarse exploration.
pub(super) fn check_causes(
    shares: &BTreeMap<String, Fraction>,
    complete: &[Value],
    coarse: &[Value],
) {
    let true_share = |row: &Value| {
        let [kind, name] = ["kind", "name"].map(|key| row[key].as_str().unwrap());
        &shares[&format!("{kind} {name}")]
    };
    for row in complete {
        assert_close(&row["share"], true_share(row));
    }
    for row in complete.iter().chain(coarse) {
        let bounds = Interval::between(&row["share_low"], &row["share_high"]);
        assert!(bounds.contains(true_share(row)), "{row}: {shares:?}");
    }

    let listed = complete.iter().map(|row| float(&row["share"]));
    let expected = shares.values().map(|share| share.to_f64().value());
    let is_notable = |share: &f64| *share > NEGLIGIBLE_SHARE;
    assert_eq!(
        listed.filter(is_notable).count(),
        expected.filter(is_notable).count()
    );
}

#[test]
fn failure_sets_and_shares_agree_with_enumeration() {
    let scenario = |choices: &Choices| {
        choices.in_turn(&[random_scenario, random_scenario, random_matrix])(choices)
    };
    for_all(0..90, scenario, |scenario| {
        let shell = shell_with(scenario);
        let explore = "explore-hot s.json --unstable unknown --top 1000";
        let coarse = shell.run(&format!("{explore} --precision 0.02")).records();
        let complete = shell.run(&format!("{explore} --precision 0")).records();

        let mut network = Network::new(scenario);
        for (position, property) in items(&scenario["properties"]).iter().enumerate() {
            if !network.masses(property).unstable.is_zero() {
                continue;
            }
            // For these a state can do harm in part, so "minimal" has no plain meaning.
            if property["paths"] != "ecmp" && property["type"] != "Carried" {
                check_failure_sets(
                    &network,
                    property,
                    items(&complete[position]["failure_sets"]),
                );
            }
            check_causes(
                &true_shares(&mut network, property),
                items(&complete[position]["causes"]),
                items(&coarse[position]["causes"]),
            );
        }
    });
}

#[test]
fn the_empty_failure_set_is_readable() {
    // Traffic does not pass this waypoint even when nothing fails.
    let edit = r#"sed 's/"waypoint": "firewall"/"waypoint": "edge2"/' fixtures/routed/campus.json"#;
    let text = run(&format!("{edit} | explore-hot --format text")).text();
    assert_contains(&text, &["nothing  office > core1 > firewall > edge1"]);
    let records = run(&format!("{edit} | explore-hot")).records();
    assert_eq!(records[1]["failure_sets"][0]["failed"], json!([]));
}

#[test]
fn top_limits_the_rows() {
    let records = run("explore-hot fixtures/routed/campus.json --top 1").records();
    for table in ["failure_sets", "causes"] {
        assert_eq!(items(&records[1][table]).len(), 1, "{table}");
    }
}

/// Without its link to c, b sends traffic back through a, whose static route leads to b again.
#[test]
fn a_loop_is_blamed_on_the_failure_that_brings_it_about() {
    let link = |u, v, weight| json!({"u": u, "v": v, "w_uv": weight, "w_vu": weight});
    let shell = shell_with(&json!({
        "topology": {
            "nodes": ["a", "b", "c"],
            "links": [link("a", "b", 1), link("b", "c", 1), link("a", "c", 5)],
            "static_routes": [{"u": "a", "dst": "c", "v": "b"}],
        },
        "failures": {"type": "LinkFailureModel", "p_link_failure": 1e-6},
        "properties": [{"type": "Loop", "flow": {"src": "a", "dst": "c"}}],
    }));
    let record = shell.run("explore-hot s.json --precision 0").json();
    assert_eq!(
        record["failure_sets"],
        json!([{"probability": 1e-6, "failed": ["link b -- c"], "paths": ["a > b > a (loops)"]}])
    );
    assert_eq!(record["causes"][0]["name"], "b -- c");
    shell
        .run("explore-hot s.json --relative 0.01")
        .warns(&["--precision finds a rare loop"]);
}
