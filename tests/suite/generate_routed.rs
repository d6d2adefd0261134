//! `gen-network --routed`: what it takes from files and flags, and what `explore-hot` makes of the result.

use std::fs;

use nines_tests::{fraction, items};
use serde_json::{Value, json};

use crate::shell::{Outcome, Shell, fixture, root, run};

fn import(text: &str, flags: &str) -> Outcome {
    Shell::new()
        .write("t", text)
        .run(&format!("gen-network import t --routed {flags}"))
}

/// For each link, its values under `keys`.
fn of_links(outcome: Outcome, keys: &[&str]) -> Value {
    let scenario = outcome.json();
    let values = |link: &Value| keys.iter().map(|key| link[key].clone()).collect::<Value>();
    items(&scenario["topology"]["links"])
        .iter()
        .map(values)
        .collect()
}

fn weights(outcome: Outcome) -> Value {
    of_links(outcome, &["w_uv", "w_vu"])
}

fn delays(outcome: Outcome) -> Value {
    of_links(outcome, &["delay"])
}

#[track_caller]
fn assert_explores_to(shell: &Shell, flags: &str, expected: f64) {
    let record = shell
        .run(&format!("gen-network {flags} | explore-hot --precision 0"))
        .json();
    let [low, high] = [0, 1].map(|end| fraction(&record["interval"][end]).to_f64().value());
    assert!(
        low - 1e-12 <= expected && expected <= high + 1e-12 && high - low <= 1e-5,
        "{flags}: {expected} {record}"
    );
}

#[test]
fn a_ring_has_its_closed_forms() {
    let (q, r) = (0.9f64, 0.8f64);
    let (short, long) = (q.powi(2), q.powi(3));
    let either = |a: f64, b: f64| a + b - a * b;
    for (flags, expected) in [
        ("--routed", either(short, long)),
        (
            "--routed --p-node 0.2",
            r * r * either(short * r, long * r * r),
        ),
        ("--property loop", 0.0),
        ("--property waypoint --via s1", short),
        ("--property egress --egress s2", either(short, long)),
        ("--property PathLength --length 3", (1.0 - short) * long),
        ("--property latency --link-delay 0.1 --bound 0.29", short),
        (
            "--property latency --link-delay 0.1 --bound 0.3",
            either(short, long),
        ),
        (
            r#"--property latency --link-delay '{"type": "Exponential", "mean": 1}' --bound 2"#,
            short * (1.0 - 3.0 * (-2f64).exp())
                + (1.0 - short) * long * (1.0 - 5.0 * (-2f64).exp()),
        ),
    ] {
        assert_explores_to(
            &Shell::new(),
            &format!("ring --nodes 5 --p-link 0.1 --from s0 --to s2 {flags}"),
            expected,
        );
    }
}

#[test]
fn bgp_on_a_ring_has_its_closed_forms() {
    let (p, q) = (0.1f64, 0.9f64);
    for (flags, expected) in [
        ("--routed", 1.0 - p * (1.0 - q * q)),
        ("--property egress --egress s1", q),
        ("--property egress --egress s3", p * q * q),
        // The source must reach the reflector as well as a border.
        (
            "--routed --reflectors s4",
            q * (1.0 - p * p) + p * q.powi(4),
        ),
        ("--routed --to s1", q + p * q.powi(4)),
    ] {
        let flags = format!("ring --nodes 5 --p-link 0.1 --borders s1,s3 --from s0 {flags}");
        assert_explores_to(&Shell::new(), &flags, expected);
    }
}

#[test]
fn weights_delays_and_rates_of_a_file_decide_the_answer() {
    let shell = Shell::new();
    shell.write(
        "t",
        "from,to,weight,delay,p_failure\na,b,0.1,1,0.5\nb,d,0.2,1,\na,d,0.3,5,\n",
    );
    let common = "import t --p-link 0 --from a --to d --property latency --bound 2";
    for (paths, expected) in [
        ("", 0.25),
        ("--paths ecmp", 0.25),
        ("--paths best", 0.5),
        ("--paths worst", 0.0),
    ] {
        assert_explores_to(&shell, &format!("{common} {paths}"), expected);
    }
}

#[test]
fn any_property_can_be_given_as_json() {
    let congestion = r#"{"type": "Congestion", "flows": [{"src": "s0", "dst": "s2", "volume": 2}],
        "link": {"u": "s0", "v": "s1"}, "threshold": 1}"#;
    let ring = format!("ring --nodes 4 --p-link 0.1 --property '{congestion}'");
    assert_explores_to(&Shell::new(), &ring, 1.0 - 0.81 * 0.19);
    let scenario = run(&format!("gen-network {ring} --property loop")).json();
    assert_eq!(
        [0, 1].map(|position| &scenario["properties"][position]["type"]),
        ["Congestion", "Loop"]
    );
}

#[test]
fn the_samples_in_refusals_are_valid() {
    let square = "from,to\nA,B\nA,C\nB,D\nC,D\n";
    for kind in ["congestion", "balanced", "isolation"] {
        let refusal = import(square, &format!("--property {kind}")).exits(2).err;
        let sample = refusal
            .split_once("such as ")
            .unwrap()
            .1
            .lines()
            .next()
            .unwrap();
        assert_eq!(
            import(square, &format!("--property {sample}")).exits(0).err,
            ""
        );
    }
}

#[test]
fn every_format_and_generator_gives_a_scenario_that_is_explored() {
    let files = fs::read_dir(root().join("fixtures/topologies")).unwrap();
    let imports = files.map(|file| {
        format!(
            "import fixtures/topologies/{}",
            file.unwrap().file_name().display()
        )
    });
    let generators = [
        "random --nodes 2",
        "random --nodes 12",
        "ring --nodes 2",
        "grid --rows 3",
        "fat-tree",
    ];
    for network in imports.chain(generators.map(str::to_owned)) {
        for bgp in ["", "--borders 1 --reflectors 2"] {
            let record = run(&format!(
                "gen-network {network} --routed {bgp} | explore-hot"
            ))
            .json();
            assert!(
                (0.99..1.0).contains(&record["value"].as_f64().unwrap()),
                "{network} {bgp}: {record}"
            );
        }
    }
}

#[test]
fn the_default_flow_joins_far_nodes_that_are_connected() {
    let flow = |outcome: Outcome| outcome.json()["properties"][0]["flow"].take();
    assert_eq!(
        flow(run("gen-network grid --rows 3 --routed")),
        json!({"src": "r2c2", "dst": "r0c0"})
    );
    assert_eq!(
        flow(run("gen-network grid --rows 3 --routed --from r0c2"))["dst"],
        "r2c0"
    );
    assert_eq!(
        flow(run("gen-network fat-tree --routed")),
        json!({"src": "edge2", "dst": "edge0"})
    );
    let islands = "from,to\nx,y\na,b\nb,c\n";
    assert_eq!(flow(import(islands, "")), json!({"src": "c", "dst": "a"}));
    import(islands, "--from x --to a")
        .exits(0)
        .says(&["no path"]);
    import(islands, "--from a --to a")
        .exits(0)
        .says(&["uses no link"]);
    import(islands, "--property egress --egress b")
        .exits(0)
        .says(&["never leaves at \"b\""]);
}

#[test]
fn weights_come_from_the_file_and_are_made_whole() {
    let of = |name: &str| import(&fixture(&format!("topologies/{name}")), "");
    assert_eq!(
        weights(of("triangle.rocketfuel").says(&["multiplied by 10"])),
        json!([[10, 10], [25, 25], [40, 30]])
    );
    assert_eq!(
        weights(of("triangle.graph")),
        json!([[1, 1], [5, 5], [4, 3]])
    );
    assert_eq!(
        weights(of("triangle.sndlib.txt")),
        json!([[1, 1], [1, 1], [1, 1]])
    );
    for text in [
        "from;to;Cost\na;b;7,0\n",
        r#"{"nodes": ["a", "b"], "links": [{"source": "a", "target": "b", "metric": 7}]}"#,
        "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight 7.0 ] ]",
        "<graphml><key id='k' for='edge' attr.name='weight'><default>7</default></key>\
         <graph><node id='a'/><node id='b'/><edge source='a' target='b'/></graph></graphml>",
    ] {
        assert_eq!(weights(import(text, "")), json!([[7, 7]]), "{text}");
    }
    let gap = import("from,to,weight\na,b,3\nb,c,\n", "").says(&["no weight for 1 link"]);
    assert_eq!(weights(gap), json!([[3, 3], [1, 1]]));
    let thirds = import("from,to,weight\na,b,0.3333333333333333\nb,c,1\n", "").says(&["rounded"]);
    assert_eq!(weights(thirds)[0][0], 333_333_333);
}

#[test]
fn delays_come_from_the_file_or_from_distances() {
    let of = |name: &str| delays(import(&fixture(&format!("topologies/{name}")), ""));
    assert_eq!(of("triangle.graph"), json!([[2], [3], [1]]));
    assert_eq!(
        of("triangle.tsnkit.csv"),
        json!([[0.001], [0.001], [0.001]])
    );
    assert_eq!(of("triangle.sndlib.txt"), of("triangle.sndlib.xml"));
    assert_eq!(
        delays(import("from,to,km,delay\na,b,500,\nb,c,500,7 ms\n", "")),
        json!([[2.5], [7]])
    );

    // A degree of the equator, across the date line, is 111.2 km, and from there to the pole it is 10,007.5 km.
    let globe = "graph [ node [ id 1 lat 0 lon 179.5 ] node [ id 2 lat 0 lon -179.5 ] node [ id 3 lat 90 lon 0 ]
        node [ id 4 ] edge [ source 1 target 2 ] edge [ source 2 target 3 ] edge [ source 3 target 4 ] ]";
    assert_eq!(
        delays(import(globe, "")),
        json!([[0.556], [50.038], [null]])
    );
    assert_eq!(
        import(globe, "").says(&["the mean of the others"]).json()["topology"]["link_delay"],
        25.3
    );
    assert_eq!(
        import(globe, "--link-delay 4").json()["topology"]["link_delay"],
        4
    );
    import("from,to,km\na,b,5\n", "--link-delay 4")
        .exits(0)
        .says(&["--link-delay has no effect"]);

    let drawing = globe.replace("lat", "y").replace("lon", "x");
    import(&drawing, "--property latency --bound 1").refuses(&["needs delays", "--link-delay"]);
}

#[test]
fn each_pair_of_nodes_gets_one_link() {
    let keys = ["u", "v", "w_uv", "w_vu", "delay"];
    let merged = |rows: &str, words: &[&str]| {
        of_links(
            import(&format!("from,to,weight,delay\n{rows}"), "--directed").says(words),
            &keys,
        )
    };
    assert_eq!(
        merged("a,b,2,1\nb,a,3,1\n", &[]),
        json!([["a", "b", 2, 3, 1]])
    );
    assert_eq!(
        merged("a,b,2,1\n", &["only one direction"]),
        json!([["a", "b", 2, 2, 1]])
    );
    assert_eq!(
        merged("a,b,2,1\nb,a,3,4\n", &["the larger is kept"]),
        json!([["a", "b", 2, 3, 4]])
    );
    assert_eq!(
        merged("a,b,5,9\nb,a,3,1\na,b,2,1\n", &["parallel links"]),
        json!([["a", "b", 2, 3, 1]])
    );
}

#[test]
fn nodes_keep_their_own_rates() {
    let shell = Shell::new();
    shell.write(
        "t",
        "graph [ node [ id 1 p_failure 0.5 ] node [ id 2 ] edge [ source 1 target 2 ] ]",
    );
    assert_explores_to(&shell, "import t --routed --p-link 0", 0.5);
    assert_explores_to(&shell, "import t --routed --p-link 0 --p-node 0.1", 0.45);
}

#[test]
fn the_list_of_links_imports_to_the_same_links() {
    let first = "gen-network import fixtures/topologies/triangle.graph --routed";
    let again = run(&format!(
        "{first} --format csv | gen-network import --routed"
    ));
    let keys = ["u", "v", "w_uv", "w_vu", "delay"];
    assert_eq!(of_links(again, &keys), of_links(run(first), &keys));
}

#[test]
fn borders_are_drawn_by_the_seed_and_reflectors_are_the_best_connected() {
    let bgp = |flags: &str| {
        run(&format!("gen-network grid --rows 3 --routed {flags}")).json()["topology"]["bgp"].take()
    };
    assert_eq!(bgp("--borders 3")["auto"], "full_mesh");
    assert_eq!(items(&bgp("--borders 3")["external_routers"]).len(), 3);
    assert_eq!(bgp("--borders 3 --seed 5"), bgp("--borders 3 --seed 5"));
    assert_ne!(bgp("--borders 3 --seed 5"), bgp("--borders 3 --seed 6"));
    let sessions = bgp("--borders 1 --reflectors 1")["internal_sessions"].take();
    assert_eq!(
        items(&sessions)
            .iter()
            .map(|session| &session["route_reflector"])
            .collect::<Vec<_>>(),
        ["r1c1"; 8]
    );
    assert_eq!(
        items(&bgp("--borders 1 --reflectors 2")["internal_sessions"]).len(),
        1 + 2 * 7
    );
}

#[test]
fn borders_may_have_commas_or_numbers_for_names() {
    let borders = |flags| {
        let scenario = import("from,to\n\"Perth,AU\",2\n2,x\n", flags).json();
        items(&scenario["topology"]["bgp"]["external_routers"])
            .iter()
            .map(|peer| peer["peers_with"].clone())
            .collect()
    };
    for (flags, expected) in [
        ("--borders Perth,AU --borders x", json!(["Perth,AU", "x"])),
        ("--borders 2,", json!(["2"])),
    ] {
        assert_eq!(Value::Array(borders(flags)), expected);
    }
    import("from,to\n1,2\n2,3\n", "--borders 2")
        .exits(0)
        .says(&["taken for a count"]);
}

#[test]
fn bad_flags_are_refused() {
    for (flags, words) in [
        ("--p-link 0.1", &["--p-link", "add --routed"][..]),
        ("--routed --messages 2", &["--messages", "switched"]),
        ("--routed --p-node 2", &["--p-node", "probability"]),
        ("--routed --from s7", &["--from", "no node named \"s7\""]),
        (
            "--routed --via s1",
            &["--via goes only with --property waypoint"],
        ),
        (
            "--property loop --paths best",
            &["--paths goes only with --property latency"],
        ),
        ("--property waypont", &["did you mean \"waypoint\""]),
        ("--property waypoint", &["needs --via"]),
        ("--property egress", &["needs --egress"]),
        ("--property path-length", &["needs --length"]),
        ("--property latency --link-delay 1", &["needs --bound"]),
        ("--property latency --bound=-1", &["below 0"]),
        ("--property latency --bound 1", &["needs delays"]),
        (
            r#"--property '{"type": "Latency", "flow": {"src": "s0", "dst": "s1"}, "bound": 1}'"#,
            &["needs delays"],
        ),
        (r#"--property '{"type": "Loop"'"#, &["not valid JSON"]),
        (
            r#"--property '{"type": "Loop"}'"#,
            &["properties[0]", "\"flow\""],
        ),
        (
            r#"--property '{"type": "Loop"}' --from s0"#,
            &["--from goes only with"],
        ),
        (
            r#"--routed --link-delay '{"type": "Exponential", "mean": 0}'"#,
            &["link_delay.mean", "above 0"],
        ),
        ("--routed --reflectors 1", &["needs --borders"]),
        ("--routed --borders 0", &["at least one"]),
        ("--routed --borders 5", &["--borders", "4 nodes"]),
        ("--routed --borders s1,s1", &["named twice"]),
    ] {
        run(&format!("gen-network ring --nodes 4 {flags}")).refuses(words);
    }
}

#[test]
fn bad_values_in_a_file_are_refused_with_place_and_cause() {
    for (text, words) in [
        (
            "from,to,weight\na,b,-1\n",
            &["t, line 2", "\"weight\"", "\"-1\""][..],
        ),
        ("from,to,weight\na,b,5e9\n", &["t, line 2", "4294967295"]),
        (
            "from,to,weight\na,b,1e-20\nb,c,1\n",
            &["between \"a\" and \"b\"", "too small"],
        ),
        (
            "from;to;weight\na;b;2,500\n",
            &["t, line 2", "decimals or thousands"],
        ),
        (
            "from,to,wieght\na,b,1\n",
            &["t, line 1", "did you mean \"weight\""],
        ),
        ("from,to,delay\na,b,1e-200\n", &["t, line 2", "too small"]),
        ("from,to,p_failure\na,b,2\n", &["t, line 2", "probability"]),
        ("a b 1\nb a x\n", &["t, line 2", "\"x\""]),
        (
            "graph [ node [ id 1 Latitude 91 ] ]",
            &["t, line 1", "latitude"],
        ),
        (
            "graph [ node [ id 1 ] edge [ source 1 target 1 cost 1 weight 2 ] ]",
            &["t, line 1", "disagree"],
        ),
        (
            &fixture("routed/campus.json"),
            &["a routed scenario, not a topology"],
        ),
    ] {
        import(text, "").refuses(words);
    }
}

#[test]
fn what_has_no_effect_or_an_unclear_unit_earns_a_warning() {
    import("from,to,length\na,b,120\n", "")
        .exits(0)
        .says(&["not used: \"length\""]);
    import("from,to,wieght\na,b,120\n", "").refuses(&["did you mean \"weight\""]);
    import("from,to,p_failure\na,b,0.1\n", "--p-link 0.5")
        .exits(0)
        .says(&["--p-link has no effect"]);
    import("from,to,delay,km\na,b,1000,\nb,c,,900\n", "")
        .exits(0)
        .says(&["must be in ms"]);
}
