//! `gen-network --routed`: what its flags mean, judged by what `explore-hot` makes of the result.

use std::fs;

use nines_tests::items;
use serde_json::{Value, json};

use super::import_routed;
use crate::record::{column, float};
use crate::shell::{Outcome, Shell, root, run};

/// The closed forms here are computed in doubles, and may be off by this much.
const ROUNDING: f64 = 1e-12;

/// Asserts the score of the scenario that `gen-network` writes, given `arguments`.
#[track_caller]
fn assert_score(shell: &Shell, arguments: &str, truth: f64) {
    let record = shell
        .run(&format!(
            "gen-network {arguments} | explore-hot --precision 0"
        ))
        .json();
    let low = float(&record["interval"][0]);
    let high = float(&record["interval"][1]);
    assert!(
        (low - ROUNDING..=high + ROUNDING).contains(&truth),
        "the truth is {truth}"
    );
    assert!(high - low <= 1e-5, "{record}");
}

/// Returns the probability that at least one of two independent events happens.
fn either(first: f64, second: f64) -> f64 {
    first + second - first * second
}

#[test]
fn a_ring_has_its_closed_forms() {
    let shell = Shell::new();
    let ring = "ring --nodes 5 --p-link 0.1 --from s0 --to s2";
    // These are the probabilities that the two links of the short way work, that the three of the
    // long way do, and that only the long way is left.
    let short = 0.9f64.powi(2);
    let long = 0.9f64.powi(3);
    let detour = (1.0 - short) * long;
    for (flags, truth) in [
        ("--routed", either(short, long)),
        ("--property loop", 0.0),
        ("--property waypoint --via s1", short),
        ("--property egress --egress s2", either(short, long)),
        ("--property PathLength --length 3", detour),
        ("--property latency --link-delay 0.1 --bound 0.29", short),
        (
            "--property latency --link-delay 0.1 --bound 0.3",
            either(short, long),
        ),
    ] {
        assert_score(&shell, &format!("{ring} {flags}"), truth);
    }

    // Both ends must work, and so must the one or two nodes between them.
    let node = 0.8;
    let truth = node * node * either(short * node, long * node * node);
    assert_score(&shell, &format!("{ring} --routed --p-node 0.2"), truth);

    // Two exponential delays exceed 2 with the probability 3/e², and three with 5/e².
    let tail = (-2f64).exp();
    let truth = short * (1.0 - 3.0 * tail) + detour * (1.0 - 5.0 * tail);
    let delay = r#"--link-delay '{"type": "Exponential", "mean": 1}'"#;
    assert_score(
        &shell,
        &format!("{ring} --property latency {delay} --bound 2"),
        truth,
    );
}

/// The border s1 is one link away from the source, and the border s3 two links the other way.
#[test]
fn bgp_on_a_ring_has_its_closed_forms() {
    let down = 0.1;
    let up = 0.9f64;
    for (flags, truth) in [
        ("--routed", either(up, up * up)),
        ("--property egress --egress s1", up),
        ("--property egress --egress s3", down * up * up),
        // The source must reach the reflector as well as a border.
        (
            "--routed --reflectors s4",
            up * either(up, up) + down * up.powi(4),
        ),
        ("--routed --to s1", either(up, up.powi(4))),
    ] {
        let arguments = format!("ring --nodes 5 --p-link 0.1 --borders s1,s3 --from s0 {flags}");
        assert_score(&Shell::new(), &arguments, truth);
    }
}

/// Both ways from a to d cost 0.3. Only the one through b is in time, and it works half the time.
#[test]
fn weights_delays_and_rates_of_a_file_decide_the_answer() {
    let links = "from,to,weight,delay,p_failure\na,b,0.1,1,0.5\nb,d,0.2,1,\na,d,0.3,5,\n";
    let shell = Shell::with_file("t", links);
    let latency = "import t --p-link 0 --from a --to d --property latency --bound 2";
    for (reading, truth) in [
        ("", 0.25),
        ("--paths ecmp", 0.25),
        ("--paths best", 0.5),
        ("--paths worst", 0.0),
    ] {
        assert_score(&shell, &format!("{latency} {reading}"), truth);
    }
}

#[test]
fn nodes_keep_their_own_rates() {
    let graph = "graph [ node [ id 1 p_failure 0.5 ] node [ id 2 ] edge [ source 1 target 2 ] ]";
    let shell = Shell::with_file("t", graph);
    assert_score(&shell, "import t --routed --p-link 0", 0.5);
    assert_score(&shell, "import t --routed --p-link 0 --p-node 0.1", 0.45);
}

#[test]
fn any_property_can_be_given_as_json() {
    let congestion = json!({
        "type": "Congestion",
        "flows": [{"src": "s0", "dst": "s2", "volume": 2}],
        "link": {"u": "s0", "v": "s1"},
        "threshold": 1,
    });
    let ring = format!("ring --nodes 4 --p-link 0.1 --property '{congestion:#}'");
    // The link is overloaded if its side of the ring works and the other does not.
    assert_score(&Shell::new(), &ring, 1.0 - 0.81 * 0.19);

    let scenario = run(&format!("gen-network {ring} --property loop")).json();
    assert_eq!(
        column(items(&scenario["properties"]), "type"),
        json!(["Congestion", "Loop"])
    );
}

/// These properties have no flags. The refusal shows JSON to use in their place.
#[test]
fn the_samples_in_refusals_are_valid() {
    let square = "from,to\nA,B\nA,C\nB,D\nC,D\n";
    for kind in ["congestion", "balanced", "isolation"] {
        let refusal = import_routed(square, &format!("--property {kind}"))
            .exits(2)
            .err;
        let (_, advice) = refusal.split_once("such as ").unwrap();
        let sample = advice.lines().next().unwrap();
        import_routed(square, &format!("--property {sample}")).succeeds_silently();
    }
}

#[test]
fn every_format_and_generator_gives_a_scenario_that_is_explored() {
    let generators = [
        "random --nodes 2",
        "random --nodes 12",
        "ring --nodes 2",
        "grid --rows 3",
        "fat-tree",
    ];
    let mut networks = generators.map(str::to_owned).to_vec();
    for file in fs::read_dir(root().join("fixtures/topologies")).unwrap() {
        let name = file.unwrap().file_name();
        networks.push(format!("import fixtures/topologies/{}", name.display()));
    }
    for network in networks {
        for bgp in ["", "--borders 1 --reflectors 2"] {
            let record = run(&format!(
                "gen-network {network} --routed {bgp} | explore-hot"
            ))
            .json();
            let score = float(&record["value"]);
            assert!((0.99..1.0).contains(&score), "{network} {bgp}: {record}");
        }
    }
}

#[test]
fn the_default_flow_joins_far_nodes_that_are_connected() {
    let flow = |outcome: Outcome| outcome.json()["properties"][0]["flow"].take();
    let grid = "gen-network grid --rows 3 --routed";
    assert_eq!(flow(run(grid)), json!({"src": "r2c2", "dst": "r0c0"}));
    assert_eq!(flow(run(&format!("{grid} --from r0c2")))["dst"], "r2c0");
    assert_eq!(
        flow(run("gen-network fat-tree --routed")),
        json!({"src": "edge2", "dst": "edge0"})
    );

    let on_islands = |flags| import_routed("from,to\nx,y\na,b\nb,c\n", flags);
    assert_eq!(flow(on_islands("")), json!({"src": "c", "dst": "a"}));
    on_islands("--from x --to a").warns(&["no path"]);
    on_islands("--from a --to a").warns(&["uses no link"]);
    on_islands("--property egress --egress b").warns(&["never leaves at \"b\""]);
}

/// Returns the `bgp` section of the scenario that was printed.
#[track_caller]
fn bgp(outcome: Outcome) -> Value {
    outcome.json()["topology"]["bgp"].take()
}

#[test]
fn borders_are_drawn_by_the_seed_and_reflectors_are_the_best_connected() {
    let on_grid = |flags: &str| bgp(run(&format!("gen-network grid --rows 3 --routed {flags}")));
    let without_reflectors = on_grid("--borders 3");
    assert_eq!(without_reflectors["auto"], "full_mesh");
    assert_eq!(items(&without_reflectors["external_routers"]).len(), 3);
    assert_eq!(
        on_grid("--borders 3 --seed 5"),
        on_grid("--borders 3 --seed 5")
    );
    assert_ne!(
        on_grid("--borders 3 --seed 5"),
        on_grid("--borders 3 --seed 6")
    );

    let sessions = |flags| items(&on_grid(flags)["internal_sessions"]).to_vec();
    let reflectors = column(&sessions("--borders 1 --reflectors 1"), "route_reflector");
    assert_eq!(reflectors, json!(vec!["r1c1"; 8]));
    // Two reflectors have a session with each other, and each has one with the seven other nodes.
    assert_eq!(sessions("--borders 1 --reflectors 2").len(), 1 + 2 * 7);
}

#[test]
fn borders_may_have_commas_or_numbers_for_names() {
    let borders = |flags| {
        let bgp = bgp(import_routed("from,to\n\"Perth,AU\",2\n2,x\n", flags));
        column(items(&bgp["external_routers"]), "peers_with")
    };
    assert_eq!(
        borders("--borders Perth,AU --borders x"),
        json!(["Perth,AU", "x"])
    );
    assert_eq!(borders("--borders 2,"), json!(["2"]));
    import_routed("from,to\n1,2\n2,3\n", "--borders 2").warns(&["taken for a count"]);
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
