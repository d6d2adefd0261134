//! The ways in which a routed scenario may be written, and the mistakes that are refused.

use serde_json::{Value, json};

use super::{routed_fixture, shell_with};
use crate::record::{float, untimed};
use crate::shell::{Shell, fixture, run};
use crate::text::{as_on_windows, as_utf16};

/// The commands that read a routed scenario.
const TOOLS: [&str; 2] = ["explore-hot", "mc-sim --samples 10000"];

/// Makes a folder whose `s.json` is the campus with `value` at a JSON pointer. A null removes the
/// key there.
fn campus_with(pointer: &str, value: Value) -> Shell {
    let mut scenario = routed_fixture("campus");
    let (parent, key) = pointer.rsplit_once('/').unwrap();
    match scenario.pointer_mut(parent).unwrap() {
        Value::Array(items) => items[key.parse::<usize>().unwrap()] = value,
        Value::Object(members) if value.is_null() => {
            members.remove(key);
        }
        object => object[key] = value,
    }
    shell_with(&scenario)
}

#[test]
fn mistakes_are_refused_with_file_place_and_cause() {
    let delay = "/topology/links/0/delay";
    let mistakes: &[(&str, Value, &[&str])] = &[
        (
            "/topology/nodes/1",
            json!("office"),
            &["nodes[1]", "office"],
        ),
        (
            "/topology/links/2/v",
            json!("cor2"),
            &["links[2].v", "\"cor2\"", "\"core2\""],
        ),
        ("/topology/links/2/w_uv", json!(-1), &["w_uv", "-1"]),
        ("/topology/links/2/w_vu", json!(1.5), &["w_vu", "1.5"]),
        (
            "/topology/links/2/w_vu",
            Value::Null,
            &["links[2]", "w_vu", "missing"],
        ),
        (
            "/topology/links/2/p_failure",
            json!(1.01),
            &["p_failure", "1.01"],
        ),
        (
            "/topology/file",
            json!("absent.txt"),
            &["topology.file", "absent.txt"],
        ),
        (
            "/topology/bgp/auto",
            json!("ring"),
            &["auto", "ring", "full_mesh"],
        ),
        (
            "/topology/bgp/external_routers/1/peer_id",
            json!(3),
            &["peer_id", "another router"],
        ),
        (
            "/topology/bgp/external_routers/1/peers_with",
            json!("isp1"),
            &["peers_with", "isp1"],
        ),
        (
            "/announcements/internet/isp3",
            json!({}),
            &["announcements.internet", "isp3"],
        ),
        (
            "/announcements/internet/isp1/med",
            json!("low"),
            &["med", "low"],
        ),
        (
            "/failures/p_node_failure",
            Value::Null,
            &["p_node_failure", "missing"],
        ),
        (
            "/failures/groups/0/links/0/v",
            json!("edge1"),
            &["groups[0].links[0]", "office", "edge1"],
        ),
        ("/properties", json!([]), &["properties", "empty"]),
        (
            "/properties/0/type",
            json!("Reachible"),
            &["properties[0].type", "Reachable"],
        ),
        (
            "/properties/0/flow/dst",
            json!("intranet"),
            &["flow.dst", "intranet"],
        ),
        (delay, json!(-2), &["delay", "-2"]),
        (
            delay,
            json!({"type": "Uniform", "low": 3, "high": 3}),
            &["delay.high", "above 3"],
        ),
        (
            delay,
            json!({"type": "Normal", "mean": 1, "std": 0}),
            &["delay.std", "above 0"],
        ),
        (
            delay,
            json!({"type": "Histogram", "edges": [0, 1], "weights": [0]}),
            &["delay.weights"],
        ),
        (
            delay,
            json!({"type": "Histogram", "edges": [], "weights": []}),
            &["delay.weights"],
        ),
    ];
    for (pointer, value, words) in mistakes {
        let shell = campus_with(pointer, value.clone());
        for tool in TOOLS {
            shell
                .run(&format!("{tool} s.json"))
                .says(&["s.json, line 1"])
                .refuses(words);
        }
    }
}

#[test]
fn input_that_is_no_routed_scenario_is_refused() {
    run("explore-hot").refuses(&["standard input", "empty"]);
    run("explore-hot absent").refuses(&["absent", "cannot read"]);
    run("explore-hot fixtures/example.json --distribution").refuses(&["routed", "switched"]);
    for tool in TOOLS {
        run(&format!("head -c 500 fixtures/routed/campus.json | {tool}"))
            .refuses(&["line 11", "cut off"]);
    }
}

#[test]
fn bad_flags_are_refused() {
    let explore = |flags| run(&format!("explore-hot fixtures/routed/campus.json {flags}"));
    explore("--precision 2").refuses(&["--precision", "0 to 1"]);
    explore("--precision 0.1 --relative 0.1").refuses(&["--precision", "--relative"]);
    explore("--table reasons").refuses(&["\"reasons\"", "failure_sets"]);
    explore("--query absent.json").refuses(&["absent.json", "cannot read"]);
}

#[test]
fn an_unknown_key_earns_a_warning() {
    campus_with("/topology/links/0/p_failur", json!(0.5))
        .run("explore-hot s.json")
        .warns(&["warning", "\"p_failur\"", "\"p_failure\""]);
}

#[test]
fn what_is_valid_but_hardly_meant_earns_a_warning() {
    run("explore-hot fixtures/routed/campus.json").succeeds_silently();
    let explore_with = |pointer, value| campus_with(pointer, value).run("explore-hot s.json");

    let misspelt_route = json!({"u": "office", "v": "core1", "dst": "Internet"});
    explore_with("/topology/static_routes", json!([misspelt_route])).warns(&["routes are unused"]);

    let flow = json!({"src": "office", "dst": "internet"});
    let latency = json!({"type": "Latency", "flow": flow, "bound": 1});
    explore_with("/properties/0", latency).warns(&["no link or node has a delay"]);

    let earlier_link = routed_fixture("campus")["topology"]["links"][1].take();
    explore_with("/topology/links/2", earlier_link).warns(&["1 link listed again"]);
}

#[test]
fn encodings_and_compression_change_nothing() {
    let text = fixture("routed/campus.json").replace("office", "büro");
    let latin1: Vec<_> = text.chars().map(|letter| letter as u8).collect();
    let shell = Shell::with_file("plain", &text);
    shell.write("windows", as_on_windows(&text));
    shell.write("utf16le", as_utf16(&text, u16::to_le_bytes));
    shell.write("utf16be", as_utf16(&text, u16::to_be_bytes));
    shell.write("latin1", latin1);
    shell.run("gzip < plain > packed").exits(0);

    for tool in TOOLS {
        let records = |file: &str| untimed(shell.run(&format!("{tool} {file}")).answers());
        let expected = records("plain");
        assert_eq!(
            expected[0]["query"],
            "traffic from büro to internet arrives"
        );
        for file in [
            "windows",
            "utf16le",
            "utf16be",
            "latin1",
            "packed",
            "- < plain",
        ] {
            assert_eq!(records(file), expected, "{file}");
        }
    }
}

#[test]
fn a_query_file_replaces_all_but_the_topology() {
    let query = json!({
        "failures": {"type": "LinkFailureModel", "p_link_failure": 0.5},
        "properties": [{"type": "Reachable", "flow": {"src": "firewall", "dst": "edge1"}}],
    });
    let shell = Shell::with_file("q.json", query.to_string());
    let ask = |tool| {
        shell.run(&format!(
            "{tool} fixtures/routed/campus.json --query q.json"
        ))
    };
    for tool in TOOLS {
        let record = ask(tool).json();
        assert!((float(&record["value"]) - 0.5).abs() < 0.02, "{record}");
    }

    // The scenario's own announcements are gone too.
    shell.write("q.json", query.to_string().replace("edge1", "internet"));
    ask("explore-hot").refuses(&["q.json", "\"internet\""]);
}

#[test]
fn a_topology_file_lies_beside_the_scenario_and_its_last_record_of_a_link_counts() {
    let scenario = json!({
        "topology": {"file": "net.txt"},
        "failures": {"type": "LinkFailureModel", "p_link_failure": 0.1},
        "properties": [{"type": "PathLength", "flow": {"src": "0", "dst": "2"}, "length": 1}],
    });
    let shell = Shell::new();
    shell.run("mkdir site").exits(0);
    shell.write("site/s.json", scenario.to_string());
    let explore_on = |topology: &str| {
        shell.write("site/net.txt", topology);
        shell.run("explore-hot site/s.json --precision 0")
    };

    // The link between 0 and 2 is the shortest way only by its last record. When it is down,
    // traffic takes no link or two.
    let record =
        explore_on("3\r\n0 1 1 1\r\n1\t2  1 1\r\n0 2 9 9\r\n1 1 1 1\r\n2 0 9 1\r\n").json();
    assert!((float(&record["value"]) - 0.9).abs() < 1e-12, "{record}");

    explore_on("3\n0 1 1 1\n1 2 1").refuses(&["net.txt, line 3", "cut off"]);
    explore_on("3\n0 3 1 1\n").refuses(&["net.txt, line 2", "\"3\""]);
}
