//! The frontier sweep of `explore-hot`, and the choice between it and exploration.

use nines_tests::choices::Choices;
use nines_tests::routed::Network;
use nines_tests::{Fraction, items};
use serde_json::{Value, json};

use super::random_scenario::random_scenario;
use super::reasons::{check_causes, check_failure_sets, true_shares};
use super::{Diamonds, shell_with};
use crate::random::for_all;
use crate::record::{
    assert_holds, assert_narrower_than, assert_overlap, assert_relative_width, float, method,
    untimed, width,
};
use crate::shell::{Shell, in_parts, run};

const SWEEP: &str = "frontier sweep";
const EXPLORATION: &str = "hot-edge exploration";

const RATES: [f64; 12] = [
    0.5, 0.1, 0.3, 0.25, 0.01, 0.9, 1e-7, 1e-18, 1e-18, 0.999999, 0.0, 1.0,
];

/// Only this many causes get a rate of their own, so that enumeration stays quick.
const MAX_CAUSES: usize = 10;

fn link(u: usize, v: usize) -> Value {
    json!({"u": u.to_string(), "v": v.to_string(), "w_uv": 1, "w_vu": 1})
}

/// Draws a network with parallel links, failing nodes and groups, and four questions about it.
fn random_network(choices: &Choices) -> Value {
    let node_count = choices.within(2..=7);
    let name = || choices.below(node_count).to_string();
    let node = |number: usize| json!({"name": number.to_string()});
    let mut nodes: Vec<_> = (0..node_count).map(node).collect();
    let mut links = Vec::new();
    for number in 0..choices.within(node_count - 1..=node_count + 5) {
        // The first links go to one node after another, so that most networks are connected.
        let v = 1 + number % (node_count - 1);
        let mut link = link(choices.below(v), v);
        link["name"] = json!(format!("l{number}"));
        link["w_vu"] = json!(choices.within(1..=3));
        links.push(link);
    }

    let mut groups = Vec::new();
    let mut links_to_fail = choices.shuffled((0..links.len()).collect());
    for _ in 0..choices.at_most(MAX_CAUSES) {
        let rate = choices.pick(&RATES);
        if choices.chance(0.2) {
            nodes[choices.below(node_count)]["p_failure"] = json!(rate);
        } else if choices.chance(0.2) {
            let members = (0..choices.within(1..=4)).map(|_| reference_to_a_link(choices, &links));
            let members: Vec<_> = members.collect();
            let name = format!("g{}", groups.len());
            groups.push(json!({"name": name, "links": members, "p_failure": rate}));
        } else if let Some(link) = links_to_fail.pop() {
            links[link]["p_failure"] = json!(rate);
        }
    }

    let flow = json!({"src": name(), "dst": name()});
    json!({
        "topology": {"nodes": nodes, "links": links},
        "failures": {"type": "LinkFailureModel", "p_link_failure": 0, "groups": groups},
        "properties": [
            {"type": "Connected"},
            {"type": "Connected", "nodes": [name(), name(), name()]},
            {"type": "Reachable", "flow": flow},
            {"type": "Egress", "flow": flow, "egress": flow["dst"]},
        ],
    })
}

/// Names one of the links, or all links between its ends.
fn reference_to_a_link(choices: &Choices, links: &[Value]) -> Value {
    let link = choices.pick(links);
    let mut reference = json!({"u": link["u"], "v": link["v"]});
    if choices.chance(0.7) {
        reference["name"] = link["name"].clone();
    }
    reference
}

/// Asserts that the record of a sweep has 12 digits of the truth, and returns whether that is
/// neither 0 nor 1.
fn check_exact(record: &Value, network: &Network, property: &Value) -> bool {
    let truth = network.masses(property);
    assert_eq!(method(record), SWEEP);
    assert!(truth.unstable.is_zero());
    assert_holds(record, &truth.holds);
    assert_relative_width(record, 1e-12);
    !truth.holds.is_zero() && !truth.fails.is_zero()
}

#[test]
fn the_sweep_and_its_tables_agree_with_enumeration() {
    let mut uncertain = 0;
    let cases = for_all(0..100, random_network, |scenario| {
        let sweep = "explore-hot s.json --method frontier-sweep --precision 0 --top 1000";
        let records = shell_with(scenario).run(sweep).answers();
        let properties = items(&scenario["properties"]);
        assert_eq!(records.len(), properties.len());
        let mut network = Network::new(scenario);
        for (record, property) in records.iter().zip(properties) {
            uncertain += usize::from(check_exact(record, &network, property));
            check_failure_sets(&network, property, items(&record["failure_sets"]));
            let shares = true_shares(&mut network, property);
            check_causes(&shares, items(&record["causes"]), &[]);
        }
    });
    assert!(cases < 100 || uncertain > cases, "too many are 0 or 1");
}

/// Draws a scenario with all that makes routing delicate, in which BGP often has just one way out.
fn delicate_scenario(choices: &Choices) -> Value {
    let mut scenario = random_scenario(choices);
    if choices.chance(0.7) {
        let externals = &mut scenario["topology"]["bgp"]["external_routers"];
        let border = externals[0]["peers_with"].clone();
        for external in externals.as_array_mut().unwrap() {
            external["peers_with"] = border.clone();
        }
    }
    if choices.coin() {
        let bgp = scenario["topology"]["bgp"].as_object_mut().unwrap();
        bgp.retain(|key, _| !key.starts_with("internal"));
        bgp.insert("auto".to_owned(), json!("full_mesh"));
    }
    if choices.coin() {
        let announcements = scenario["announcements"]["net"].as_object_mut().unwrap();
        for announcement in announcements.values_mut() {
            announcement["med"] = json!(0);
        }
    }
    let properties = scenario["properties"].as_array_mut().unwrap();
    properties.retain(|it| it["type"] == "Reachable" || it["type"] == "Egress");
    scenario
}

#[test]
fn a_flow_is_swept_only_where_routing_does_not_matter() {
    let mut swept_over_bgp = 0;
    let mut refused = 0;
    let cases = for_all(0..150, delicate_scenario, |scenario| {
        let shell = shell_with(scenario);
        let network = Network::new(scenario);
        for (number, property) in (1..).zip(items(&scenario["properties"])) {
            let sweep = format!(
                "explore-hot s.json --method frontier-sweep --precision 0 --select {number}"
            );
            let outcome = shell.run(&format!("{sweep} || test $? = 2"));
            match outcome.answers().first() {
                Some(record) => {
                    check_exact(record, &network, property);
                    swept_over_bgp += usize::from(property["flow"]["dst"] == "net");
                }
                None => refused += 1,
            }
        }
    });
    let is_varied = swept_over_bgp >= 5 && refused >= 100;
    assert!(cases < 150 || is_varied, "{swept_over_bgp} and {refused}");
}

/// Makes a square grid whose links fail at `rate`, and asks whether it stays in one piece.
fn grid(side: usize, rate: f64) -> Shell {
    let nodes: Vec<_> = (0..side * side).map(|node| node.to_string()).collect();
    let mut links = Vec::new();
    for node in 0..side * side {
        if node % side + 1 < side {
            links.push(link(node, node + 1));
        }
        if node + side < side * side {
            links.push(link(node, node + side));
        }
    }
    shell_with(&json!({
        "topology": {"nodes": nodes, "links": links},
        "failures": {"type": "LinkFailureModel", "p_link_failure": rate},
        "properties": [{"type": "Connected"}],
    }))
}

#[test]
fn the_tool_takes_whichever_method_is_quicker() {
    for (rate, quicker) in [(1e-6, EXPLORATION), (0.1, SWEEP)] {
        let diamonds = Diamonds::new(60, rate);
        let record = diamonds
            .shell()
            .run("explore-hot s.json --precision 1e-5")
            .json();
        assert_eq!(method(&record), quicker);
        assert_holds(&record, &diamonds.score());
        assert_narrower_than(&record, 1e-5);
    }
}

#[test]
fn the_two_methods_agree_on_a_grid() {
    let shell = grid(5, 0.002);
    let [swept, explored] = ["frontier-sweep", "exploration"].map(|name| {
        let command = format!("explore-hot s.json --precision 1e-6 --method {name}");
        shell.run(&command).json()
    });
    assert_eq!([method(&swept), method(&explored)], [SWEEP, EXPLORATION]);
    assert_overlap(&swept, &explored, "complement_interval");
}

/// A grid is cut by the two links of any of its four corners, and otherwise by no fewer than three.
#[test]
fn a_wide_grid_gets_the_digits_of_a_tiny_failure_probability() {
    let command = "explore-hot s.json --relative 1e-9 --top 5";
    let record = grid(14, 1e-18).run(command).json();
    assert_eq!(method(&record), SWEEP);
    assert!((float(&record["complement"]) / 4e-36 - 1.0).abs() < 1e-9);
    let size = |row: &Value| items(&row["failed"]).len();
    let sizes: Vec<_> = items(&record["failure_sets"]).iter().map(size).collect();
    assert_eq!(sizes, [2, 2, 2, 2, 3]);
    assert!((float(&record["causes"][0]["share"]) - 0.25).abs() < 1e-9);
}

#[test]
fn a_failure_probability_too_small_for_a_double_is_not_taken_for_zero() {
    let diamonds = Diamonds::new(2, 1e-200);
    let command = "explore-hot s.json --method frontier-sweep --relative 0.01";
    let record = diamonds.shell().run(command).stopped_by("effort-limit");
    assert_holds(&record, &diamonds.score());
}

#[test]
fn threads_and_parts_change_no_digit() {
    let shell = grid(7, 0.1);
    let job = "explore-hot s.json --precision 0";
    let whole = untimed(shell.run(&format!("{job} --threads 1")).records());
    assert_eq!(method(&whole[0]), SWEEP);
    for command in [format!("{job} --threads 3"), in_parts(job, 3)] {
        assert_eq!(untimed(shell.run(&command).records()), whole, "{command}");
    }
}

#[test]
fn limits_and_ctrl_c_still_give_bounds() {
    let shell = grid(16, 0.05);
    let coarse = shell.run("explore-hot s.json --precision 0.1").json();
    let endless = "explore-hot s.json --precision 0";
    let in_little_memory = format!("{endless} --method frontier-sweep --memory-limit 40M");
    let in_little_memory = shell.run(&in_little_memory).stopped_by("memory-limit");
    assert_eq!(method(&in_little_memory), SWEEP);
    assert!(width(&in_little_memory["interval"]) < 0.1);
    assert!(!items(&in_little_memory["failure_sets"]).is_empty());
    let in_a_second = shell.run(&format!("{endless} --time-limit 1"));
    for record in [
        in_little_memory,
        in_a_second.stopped_by("time-limit"),
        shell.interrupt(endless).stopped_by("interrupt"),
    ] {
        assert_overlap(&record, &coarse, "interval");
    }
}

#[test]
fn a_network_too_wide_to_sweep_is_explored() {
    const NODES: usize = 70;
    let nodes: Vec<_> = (0..NODES).map(|node| node.to_string()).collect();
    let pairs = (0..NODES).flat_map(|v| (0..v).map(move |u| link(u, v)));
    let shell = shell_with(&json!({
        "topology": {"nodes": nodes, "links": pairs.collect::<Vec<_>>()},
        "failures": {"type": "LinkFailureModel", "p_link_failure": 0.3},
        "properties": [{"type": "Reachable", "flow": {"src": "0", "dst": "1"}}],
    }));
    let record = shell.run("explore-hot s.json --precision 5e-4").json();
    assert_eq!(method(&record), EXPLORATION);
    let refused_sweep = shell.run("explore-hot s.json --method frontier-sweep");
    assert_holds(&refused_sweep.stopped_by("effort-limit"), &Fraction::ONE);
}

#[test]
fn the_sweep_is_refused_for_other_questions() {
    run("explore-hot fixtures/routed/campus.json --method frontier-sweep").refuses(&[
        "campus.json",
        "connectivity alone",
        "traffic from office",
    ]);
    run("explore-hot fixtures/example.json --method frontier-sweep")
        .refuses(&["--method is for routed"]);
}
