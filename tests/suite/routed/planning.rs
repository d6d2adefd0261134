//! What a planner does with a traffic matrix: its tables, the shared flags, and mistakes in the
//! file.

use nines_tests::items;
use serde_json::{Value, json};

use super::{Diamonds, assert_covers, assert_covers_rows, enumerate, routed_fixture, shell_with};
use crate::record::{
    assert_holds, assert_narrower_than, assert_near, assert_overlap, assert_relative_width, column,
    float, untimed,
};
use crate::shell::{Shell, in_parts, run};
use crate::text::assert_contains;

const METRO: &str = "fixtures/routed/metro.json";
const TOOLS: [&str; 2] = ["explore-hot", "mc-sim"];

/// A square grid with a demand between every two nodes, too large for the reference.
fn grid(side: usize, rate: f64, capacity: f64) -> Value {
    let names: Vec<_> = (0..side * side).map(|node| node.to_string()).collect();
    let mut links = Vec::new();
    let mut demands = Vec::new();
    for (node, u) in names.iter().enumerate() {
        for (other, v) in names.iter().enumerate().skip(node + 1) {
            if other == node + side || (other == node + 1 && other % side > 0) {
                links.push(json!({"u": u, "v": v, "w_uv": 1, "w_vu": 1, "capacity": capacity}));
            }
            demands.push(json!({"src": u, "dst": v, "volume": 1 + (node + other) % 3}));
        }
    }
    json!({
        "topology": {"nodes": names, "links": links},
        "failures": {"type": "LinkFailureModel", "p_link_failure": rate},
        "demands": demands,
        "properties": [{"type": "Delivered"}, {"type": "Capacity"}, {"type": "Carried"}],
    })
}

/// A static route from a destination's own node changes nothing, but takes its demands away from
/// the engines for plain destinations.
#[test]
fn steered_demands_get_the_answers_of_plain_ones() {
    let mut scenario = grid(4, 0.002, 60.0);
    let explore = "explore-hot s.json --precision 1e-6 --method exploration";
    let plain = shell_with(&scenario).run(explore).answers();
    assert!((1e-4..0.5).contains(&float(&plain[1]["complement"])));
    for step in [1, 2] {
        let nodes = items(&scenario["topology"]["nodes"]).iter().step_by(step);
        let routes = nodes.map(|node| json!({"u": node, "v": "0", "dst": node}));
        scenario["topology"]["static_routes"] = routes.collect();
        for (steered, plain) in shell_with(&scenario)
            .run(explore)
            .answers()
            .iter()
            .zip(&plain)
        {
            assert_overlap(steered, plain, "complement_interval");
        }
    }
}

#[test]
fn the_sweep_answers_for_demands_that_form_one_chain() {
    let mut scenario = routed_fixture("metro");
    let sweep = "explore-hot s.json --select Delivered --method frontier-sweep --precision 0.01";
    let record = shell_with(&scenario).run(sweep).json();
    let truth = &enumerate(&scenario)[0];
    assert_eq!(record["method"], "frontier sweep");
    assert_covers(&record, &truth.masses);
    assert_narrower_than(&record, 1e-12);
    assert_covers_rows(&record, &truth.rows);

    // These two can arrive although the network has fallen in two.
    scenario["demands"] = json!([
        {"src": "hub", "dst": "mill", "volume": 1},
        {"src": "park", "dst": "dock", "volume": 1},
    ]);
    shell_with(&scenario)
        .run(sweep)
        .refuses(&["--method frontier-sweep"]);
}

#[test]
fn the_rows_of_a_small_matrix_are_as_narrow_as_its_carried_share() {
    let record = run(&format!("explore-hot {METRO} --select Carried")).json();
    let truth = &enumerate(&routed_fixture("metro"))[2];
    assert!(assert_covers_rows(&record, &truth.rows) <= 1e-5, "{record}");
}

#[test]
fn threads_and_parts_change_no_row() {
    let shell = shell_with(&grid(4, 0.01, 60.0));
    for job in ["explore-hot s.json", "mc-sim s.json --samples 30000"] {
        let on = |threads| untimed(shell.run(&format!("{job} --threads {threads}")).answers());
        assert_eq!(on(1), on(3), "{job}");
    }
    let job = "mc-sim s.json --samples 30000";
    let in_parts = |parts| untimed(shell.run(&in_parts(job, parts)).answers());
    assert_eq!(in_parts(1), in_parts(3));
}

#[test]
fn a_relative_goal_keeps_the_tables() {
    let truths = enumerate(&routed_fixture("metro"));
    for (job, share) in [("explore-hot", 1e-4), ("mc-sim --confidence 0.99999", 0.3)] {
        let records = run(&format!("{job} {METRO} --relative {share}")).answers();
        for (record, truth) in records.iter().zip(&truths) {
            assert_covers(record, &truth.masses);
            assert_covers_rows(record, &truth.rows);
            assert_relative_width(record, 2.0 * share);
            let minutes = 525_600.0 * float(&record["complement"]);
            assert_near(&record["minutes_a_year"], minutes, 1e-12);
        }
    }
}

#[test]
fn properties_are_selected_by_type_or_number() {
    for tool in TOOLS {
        let select = |what| run(&format!("{tool} {METRO} --select {what}"));
        assert_eq!(
            column(&select("4,capacity").answers(), "query"),
            json!([
                "no link overflows under 4 demands",
                "all nodes are connected"
            ])
        );
        select("Capacty").refuses(&["--select", "did you mean \"Capacity\""]);
        select("5").refuses(&["--select", "among the 4"]);
        select("Carried --table links").refuses(&["\"links\"", "demands"]);
        select("Carried --require 0.999").exits(0);
        select("Capacity --require 0.999").exits(1);
        run(&format!("{tool} fixtures/example.json --select 1")).exits(2);
    }
}

#[test]
fn failure_sets_say_what_overflows_and_what_is_lost() {
    let records = run(&format!("explore-hot {METRO} --precision 0")).answers();
    let likeliest = |property: usize| &records[property]["failure_sets"][0];
    assert_eq!(likeliest(0)["paths"], json!(["dock (cut off from hub)"]));
    assert_eq!(likeliest(1)["failed"], json!(["link hub -- mill (north)"]));
    assert_eq!(
        likeliest(1)["paths"],
        json!(["hub > mill (south at 150.0%)"])
    );
}

#[test]
fn text_shows_the_first_rows_and_the_minutes() {
    let shell = shell_with(&grid(3, 0.01, 20.0));
    for tool in TOOLS {
        let text = shell.run(&format!("{tool} s.json --format text")).text();
        assert_contains(&text, &["10 of 36 rows", "10 of 24 rows", " minutes\n"]);
        let csv = shell.run(&format!("{tool} s.json --format csv")).text();
        assert_contains(&csv, &[",minutes_a_year\n"]);
    }
}

#[test]
fn a_query_file_brings_its_own_demands() {
    let shell = shell_with(&routed_fixture("metro"));
    let query = json!({
        "failures": {"type": "LinkFailureModel", "p_link_failure": 0},
        "demands": [{"src": "hub", "dst": "mill", "volume": 201}],
        "properties": [{"type": "Capacity"}],
    });
    shell.write("q.json", query.to_string());
    for tool in TOOLS {
        let record = shell.run(&format!("{tool} s.json --query q.json")).json();
        assert_eq!(record["links"][0]["utilisation"], 1.005);
        assert!(float(&record["value"]) < 1e-4, "{record}");
    }
}

#[test]
fn a_hard_property_leaves_time_for_the_others() {
    let diamonds = Diamonds::new(60, 0.01);
    let mut scenario = diamonds.scenario();
    let hard = json!({"type": "Egress", "flow": {"src": "0", "dst": "180"}, "egress": "180"});
    let easy = json!({"type": "Waypoint", "flow": {"src": "0", "dst": "3"}, "waypoint": "1"});
    scenario["properties"] = json!([hard, hard, easy]);
    let job = "explore-hot s.json --method exploration --precision 0 --time-limit 2";
    let outcome = shell_with(&scenario).run(job);
    let records = outcome.exits(3).records();
    assert_eq!(
        column(&records, "stopped"),
        json!(["time-limit", "time-limit", null])
    );
    for record in &records[..2] {
        assert_holds(record, &diamonds.score());
        assert_narrower_than(record, 0.5);
    }
}

/// Parts that are stopped before they split have the same cases, whose spared mass must not be
/// added up.
#[test]
fn parts_that_are_stopped_at_once_still_give_bounds() {
    let mut scenario = routed_fixture("metro");
    let truths = enumerate(&scenario);
    let properties = items(&scenario["properties"]).iter().cycle();
    scenario["properties"] = properties.take(2000).cloned().collect();
    let job = "explore-hot s.json --precision 0 --time-limit 0.5";
    let parts = format!("for part in 1 2 3; do {job} --shard $part/3; done | explore-hot --merge");
    let records = shell_with(&scenario).run(&parts).records();
    assert_eq!(records.len(), 2000);
    for (record, truth) in records.iter().zip(truths.iter().cycle()).step_by(7) {
        assert_covers(record, &truth.masses);
        assert_covers_rows(record, &truth.rows);
    }
}

/// In a clique of links that cost nothing, the paths that do not loop are too many to follow.
#[test]
fn a_share_that_cannot_be_worked_out_stays_open() {
    let names: Vec<_> = (0..20).map(|node| node.to_string()).collect();
    let mut links = Vec::new();
    for (node, u) in names.iter().enumerate() {
        let link = |v| json!({"u": u, "v": v, "w_uv": 0, "w_vu": 0});
        links.extend(names[..node].iter().map(link));
    }
    let shell = shell_with(&json!({
        "topology": {"nodes": names, "links": links},
        "failures": {"type": "LinkFailureModel", "p_link_failure": 0},
        "demands": [{"src": "0", "dst": "1", "volume": 1}],
        "properties": [{"type": "Carried"}],
    }));
    for job in [
        "explore-hot s.json",
        "mc-sim s.json --samples 1000 --threads 1",
    ] {
        let record = shell.run(job).stopped_by("effort-limit");
        assert_eq!(record["interval"], json!([0.0, 1.0]));
        assert_eq!(record["demands"][0]["lost_high"], 1.0);
    }
}

#[test]
fn mistakes_are_refused_by_key_and_cause() {
    let arc =
        |name| json!([{"links": [{"u": "hub", "v": "mill", "name": name}], "p_failure": 0.1}]);
    let idle = json!([{"src": "hub", "dst": "mill", "volume": 0}]);
    let mistakes: [(&str, Value, &[&str]); 10] = [
        (
            "/topology/links/1/name",
            json!("north"),
            &["links[1]", "already", "north"],
        ),
        (
            "/topology/links/0/capacity",
            json!(-1),
            &["capacity", "at least 0"],
        ),
        (
            "/topology/links/0/capacity",
            json!("10G"),
            &["capacity", "number"],
        ),
        (
            "/failures/groups",
            arc("nort"),
            &["no link between", "did you mean \"north\""],
        ),
        ("/demands/0/dst", json!("oslo"), &["demands[0]", "oslo"]),
        ("/demands/0/volume", json!(-1), &["volume", "at least 0"]),
        ("/demands", idle, &["properties[0]", "demands", "volume"]),
        (
            "/properties/1",
            json!({"type": "Capacity", "utilisation": -1}),
            &["utilisation"],
        ),
        (
            "/properties/3",
            json!({"type": "Connected", "nodes": []}),
            &["nodes", "empty"],
        ),
        (
            "/properties/3",
            json!({"type": "Connected", "nodes": ["oslo"]}),
            &["oslo"],
        ),
    ];
    for (place, value, words) in mistakes {
        let mut scenario = routed_fixture("metro");
        *scenario.pointer_mut(place).unwrap() = value;
        shell_with(&scenario)
            .run("explore-hot s.json")
            .refuses(words);
    }
}

#[test]
fn capacity_without_capacities_earns_a_warning() {
    let outcome = run(&format!(
        "sed 's/, \"capacity\": [0-9]*//' {METRO} | explore-hot"
    ));
    let records = outcome.warns(&["no link has a capacity"]).records();
    assert_eq!(records[1]["complement_interval"], json!([0.0, 0.0]));
}

#[test]
fn the_rows_of_demands_wait_for_the_frontier_sweep() {
    let mut scenario = grid(6, 0.2, 1.0);
    scenario["properties"] = json!([{"type": "Delivered"}]);
    let shell = Shell::with_file("grid.json", scenario.to_string());
    // The limit cuts only the exploration for the rows short, which would take far longer.
    let record = shell.run("explore-hot grid.json --time-limit 3").json();
    assert_eq!(record["method"], "frontier sweep");
}
