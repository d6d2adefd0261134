//! The ways in which a routed scenario may be written, and the mistakes that are refused.

use serde_json::{Value, json};

use crate::routed::{routed_fixture, untimed};
use crate::shell::{Shell, fixture, run};

const TOOLS: [&str; 2] = ["explore-hot", "mc-sim --samples 10000"];

/// The campus with another value at a JSON pointer, or with none if `value` is null.
fn campus_with(pointer: &str, value: Value) -> String {
    let (mut scenario, (parent, key)) =
        (routed_fixture("campus"), pointer.rsplit_once('/').unwrap());
    match scenario.pointer_mut(parent).unwrap() {
        Value::Array(items) => items[key.parse::<usize>().unwrap()] = value,
        Value::Object(members) if value.is_null() => drop(members.remove(key)),
        object => object[key] = value,
    }
    scenario.to_string()
}

#[test]
fn mistakes_are_refused_with_file_place_and_cause() {
    let delay = "/topology/links/0/delay";
    let cases: [(&str, Value, &[&str]); 22] = [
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
    let shell = Shell::new();
    for (pointer, value, words) in cases {
        shell.write("s.json", campus_with(pointer, value));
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
    for (flags, words) in [
        ("--precision 2", ["--precision", "0 to 1"]),
        (
            "--precision 0.1 --relative 0.1",
            ["--precision", "--relative"],
        ),
        ("--table reasons", ["\"reasons\"", "failure_sets"]),
        ("--query absent.json", ["absent.json", "cannot read"]),
    ] {
        run(&format!("explore-hot fixtures/routed/campus.json {flags}")).refuses(&words);
    }
}

#[test]
fn an_unknown_key_earns_a_warning() {
    let shell = Shell::new();
    shell.write(
        "s.json",
        campus_with("/topology/links/0/p_failur", json!(0.5)),
    );
    shell
        .run("explore-hot s.json")
        .exits(0)
        .says(&["warning", "\"p_failur\"", "\"p_failure\""]);
}

#[test]
fn what_is_valid_but_hardly_meant_earns_a_warning() {
    let flow = json!({"src": "office", "dst": "internet"});
    let again = routed_fixture("campus")["topology"]["links"][1].clone();
    for (pointer, value, warning) in [
        (
            "/topology/static_routes",
            json!([{"u": "office", "v": "core1", "dst": "Internet"}]),
            "routes are unused",
        ),
        (
            "/properties/0",
            json!({"type": "Latency", "flow": flow, "bound": 1}),
            "no link or node has a delay",
        ),
        ("/topology/links/2", again, "1 link listed again"),
    ] {
        Shell::new()
            .write("s.json", campus_with(pointer, value))
            .run("explore-hot s.json")
            .exits(0)
            .says(&[warning]);
    }
    assert_eq!(run("explore-hot fixtures/routed/campus.json").err, "");
}

#[test]
fn encodings_and_compression_change_nothing() {
    let (shell, text) = (
        Shell::new(),
        fixture("routed/campus.json").replace("office", "büro"),
    );
    let wide = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(bytes)
            .collect::<Vec<_>>()
    };
    shell
        .write("plain", &text)
        .write("marked", format!("\u{feff}{}", text.replace('\n', "\r\n")));
    shell
        .write("little", wide(u16::to_le_bytes))
        .write("big", wide(u16::to_be_bytes));
    shell.write(
        "legacy",
        text.chars().map(|letter| letter as u8).collect::<Vec<_>>(),
    );
    shell.run("gzip < plain > packed").exits(0);
    for tool in TOOLS {
        let records = |file: &str| untimed(shell.run(&format!("{tool} {file}")).exits(0).records());
        let expected = records("plain");
        assert_eq!(
            expected[0]["query"],
            "traffic from büro to internet arrives"
        );
        for file in ["marked", "little", "big", "legacy", "packed", "- < plain"] {
            assert_eq!(records(file), expected, "{file}");
        }
    }
}

#[test]
fn a_query_file_replaces_all_but_the_topology() {
    let shell = Shell::new();
    let query = json!({
        "failures": {"type": "LinkFailureModel", "p_link_failure": 0.5},
        "properties": [{"type": "Reachable", "flow": {"src": "firewall", "dst": "edge1"}}],
    });
    shell.write("q.json", query.to_string());
    for tool in TOOLS {
        let record = shell
            .run(&format!(
                "{tool} fixtures/routed/campus.json --query q.json"
            ))
            .json();
        assert!(
            (record["value"].as_f64().unwrap() - 0.5).abs() < 0.02,
            "{record}"
        );
    }
    shell.write("q.json", query.to_string().replace("edge1", "internet"));
    shell
        .run("explore-hot fixtures/routed/campus.json --query q.json")
        .refuses(&["q.json", "\"internet\""]);
}

#[test]
fn a_topology_file_lies_beside_the_scenario_and_its_last_record_of_a_link_counts() {
    let shell = Shell::new();
    let scenario = json!({
        "topology": {"file": "net.txt"}, "failures": {"type": "LinkFailureModel", "p_link_failure": 0.1},
        "properties": [{"type": "PathLength", "flow": {"src": "0", "dst": "2"}, "length": 1}],
    });
    shell.run("mkdir site").exits(0);
    shell.write("site/s.json", scenario.to_string());
    // The direct link is the shortest way in its last record only. Without it, traffic takes 0 or 2 links.
    shell.write(
        "site/net.txt",
        "3\r\n0 1 1 1\r\n1\t2  1 1\r\n0 2 9 9\r\n1 1 1 1\r\n2 0 9 1\r\n",
    );
    let record = shell.run("explore-hot site/s.json --precision 0").json();
    assert!(
        (record["value"].as_f64().unwrap() - 0.9).abs() < 1e-12,
        "{record}"
    );
    shell
        .write("site/net.txt", "3\n0 1 1 1\n1 2 1")
        .run("explore-hot site/s.json")
        .refuses(&["net.txt, line 3", "cut off"]);
    shell
        .write("site/net.txt", "3\n0 3 1 1\n")
        .run("explore-hot site/s.json")
        .refuses(&["net.txt, line 2", "\"3\""]);
}
