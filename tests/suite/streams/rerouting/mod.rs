//! `explore-hot --improve` on stream scenarios.

mod exhaustive;
mod traffic;

use nines_tests::choices::Choices;
use nines_tests::items;
use serde_json::{Value, json};

use super::random_scenario;
use crate::random::for_all;
use crate::record::{column, float, untimed};
use crate::shell::{Outcome, Shell, fixture, run};

/// Six switches in a ring, with each station on two of them.
fn ring() -> Value {
    serde_json::from_str(&fixture("streams/ring.json")).unwrap()
}

/// Improves a scenario with further `flags`. Returns what the run did, and the scenario it wrote.
fn improved(scenario: &Value, flags: &str) -> (Outcome, Value) {
    let shell = Shell::with_file("s.json", scenario.to_string());
    let outcome = shell.run(&format!("explore-hot s.json --improve t.json {flags}"));
    assert_ne!(outcome.code, 2, "{outcome:?}");
    (outcome, shell.run("cat t.json").json())
}

/// The number of streams that differ. Asserts that nothing but routes and copies does.
fn changed_streams(before: &Value, after: &Value) -> usize {
    let without_plans = |scenario: &Value| {
        let mut scenario = scenario.clone();
        for stream in scenario["streams"].as_array_mut().unwrap() {
            let keys = stream.as_object_mut().unwrap();
            keys.retain(|key, _| key != "routes" && key != "copies");
        }
        scenario
    };
    assert_eq!(without_plans(before), without_plans(after));
    let pairs = items(&before["streams"])
        .iter()
        .zip(items(&after["streams"]));
    pairs.filter(|(old, new)| old != new).count()
}

/// A scenario with every feature of the format, in which most links have a speed near their load.
fn scenario_with_speeds(choices: &Choices) -> Value {
    let mut scenario = random_scenario::scenario(choices);
    for link in 0..items(&scenario["links"]).len() {
        if !choices.one_in(8) {
            traffic::set_speed(&mut scenario, link, choices.pick(&[1.0, 1.5, 2.0, 0.5]));
        }
    }
    scenario
}

#[test]
fn nothing_gets_worse_and_no_link_gets_overloaded() {
    let mut better = 0;
    let cases = for_all(0..40, scenario_with_speeds, |scenario| {
        let (outcome, written) = improved(scenario, "--changes 2");
        let changes = changed_streams(scenario, &written);
        assert!(changes <= 2);
        let given_loads = traffic::loads(items(&scenario["streams"]), scenario);
        for (hop, load) in traffic::loads(items(&written["streams"]), &written) {
            let given = given_loads.get(&hop).copied().unwrap_or(0.0);
            assert!(
                load <= traffic::speed(hop, scenario).max(given) * (1.0 + 1e-12),
                "{hop:?}"
            );
        }

        let explore = |scenario: &Value| {
            let shell = Shell::with_file("s.json", scenario.to_string());
            shell.run("explore-hot s.json --relative 1e-6").answers()
        };
        let after = explore(&written);
        let mut has_gained = false;
        for (old, new) in explore(scenario).iter().zip(&after) {
            let ratio = float(&new["complement"]) / float(&old["complement"]).max(1e-240);
            // The search does not tell apart what differs by less than its accuracy.
            assert!(ratio <= 1.001 || new["meets"] == true, "{old} became {new}");
            assert!(old["meets"] != true || new["meets"] == true);
            has_gained |= float(&new["complement"]) < float(&old["complement"]);
        }
        assert_eq!(has_gained, changes > 0);
        let misses_a_limit = after.iter().any(|record| record["meets"] == false);
        assert_eq!(outcome.code, i32::from(misses_a_limit));
        better += usize::from(has_gained);
    });
    assert!(better > cases / 8, "{better}");
}

#[test]
fn a_limit_is_met_by_the_fewest_routes_and_the_rest_of_the_text_stays() {
    let shell = Shell::new();
    let improve = "explore-hot fixtures/streams/ring.json --improve t.json";
    let record = shell.run(improve).succeeds_silently().json();
    assert_eq!(
        (&record["meets"], &record["optimal"]),
        (&json!(true), &json!(true))
    );
    assert_eq!(record["fewest_failures"], 2);
    let fresh = shell.run("explore-hot t.json").json();
    assert_eq!(record["complement_interval"], fresh["complement_interval"]);
    assert_eq!(items(&record["changes"]).len(), 2);

    let text = shell.run("cat t.json").text();
    let given = fixture("streams/ring.json");
    let differing = text
        .lines()
        .zip(given.lines())
        .filter(|(new, old)| new != old);
    assert_eq!(differing.count(), 2);
    let written: Value = serde_json::from_str(&text).unwrap();
    let routes = |stream: &Value| items(&stream["routes"]).len();
    let counts: Vec<_> = items(&written["streams"]).iter().map(routes).collect();
    assert_eq!(counts, [2, 2, 1]);
    // What meets its limits is left alone.
    shell
        .run("explore-hot t.json --improve u.json && cmp t.json u.json")
        .exits(0);
}

#[test]
fn a_limit_out_of_reach_names_the_cut_sets_that_no_routing_avoids() {
    let mut scenario = ring();
    scenario["groups"] = json!([{"name": "fuse", "parts": ["s1", "s2"], "rate": 1e-6}]);
    let (outcome, _) = improved(&scenario, "--quiet");
    let record = outcome.exits(1).record();
    assert_eq!(record["unavoidable_cut_sets"][0]["failed"], json!(["fuse"]));
    assert_eq!(record["optimal"], true);
    let (outcome, _) = improved(&scenario, "");
    outcome
        .exits(1)
        .says(&["no routing meets the limit", "{fuse}"]);
}

#[test]
fn a_cap_on_changes_that_keeps_a_limit_out_of_reach_is_named() {
    let (outcome, written) = improved(&ring(), "--changes 1");
    assert_eq!(changed_streams(&ring(), &written), 1);
    outcome.exits(1).says(&["found no routing", "1 change"]);
}

/// The stream `m` goes from `a` over the switch `x` to `b`. The `further_links` join those to the
/// switches `y` and `z` and the station `c`, to which `a` sends the stream `other`.
fn small(further_links: &[[&str; 2]], other_route: &[&str]) -> Value {
    let ends = [["a", "x"], ["x", "b"]].iter().chain(further_links);
    json!({
        "format": "streams/1", "mission": "1 h", "nodes": ["a", "b", "c", "x", "y", "z"],
        "links": ends.map(|[u, v]| json!({"u": u, "v": v})).collect::<Vec<_>>(),
        "faults": {"switch_rate": 1e-5},
        "streams": [
            {"name": "m", "talker": "a", "listeners": ["b"], "period": "1 s", "size": 100,
             "routes": [["a", "x", "b"]]},
            {"name": "other", "talker": "a", "listeners": ["c"], "period": "1 s", "size": 100,
             "routes": [other_route]}
        ],
        "requirements": [{"name": "r", "of": ["m"], "limit": 1e-8}],
    })
}

#[test]
fn a_station_forwards_only_if_it_is_known_to() {
    let scenario = small(
        &[["a", "y"], ["y", "c"], ["c", "z"], ["z", "b"]],
        &["a", "y", "c"],
    );
    let (outcome, _) = improved(&scenario, "");
    outcome.exits(1).says(&["{x}", "--stations-forward"]);
    let (outcome, written) = improved(&scenario, "--stations-forward");
    outcome.exits(0);
    assert_eq!(
        written["streams"][0]["routes"][1],
        json!(["a", "y", "c", "z", "b"])
    );
}

#[test]
fn another_stream_makes_room() {
    let links = [["a", "y"], ["y", "b"], ["y", "c"], ["x", "c"]];
    let mut scenario = small(&links, &["a", "y", "c"]);
    scenario["links"][2]["speed"] = json!(800);
    let (outcome, written) = improved(&scenario, "");
    assert_eq!(written["streams"][1]["routes"], json!([["a", "x", "c"]]));
    assert_eq!(
        column(items(&outcome.json()["changes"]), "change"),
        json!(["routes of m", "routes of other, to make room"])
    );
}

#[test]
fn paths_join_again_only_if_they_may() {
    let mut scenario = small(&[["x", "y"], ["y", "b"], ["x", "c"]], &["a", "x", "c"]);
    scenario["faults"] = json!({});
    scenario["links"][1]["rate"] = json!(1e-5);
    scenario["links"][3]["rate"] = json!(1e-5);
    let (outcome, written) = improved(&scenario, "");
    outcome.warns(&["802.1CB", "\"m\""]);
    assert_eq!(items(&written["streams"][0]["routes"]).len(), 1);
    let (outcome, written) = improved(&scenario, "--no-rejoin");
    outcome.succeeds_silently();
    assert_eq!(
        written["streams"][0]["routes"],
        json!([["a", "x", "b"], ["a", "x", "y", "b"]])
    );
}

#[test]
fn frame_loss_that_breaks_every_mission_is_met_by_copies() {
    let mut scenario = small(&[["x", "c"]], &["a", "x", "c"]);
    scenario["faults"] = json!({"loss": 0.1});
    // A frame is missed with the chance 0.19^copies, 3,600 times an hour.
    let (outcome, written) = improved(&scenario, "");
    outcome.exits(0);
    assert_eq!(written["streams"][0]["copies"], 17);
}

#[test]
fn a_route_over_a_part_that_is_down_is_replaced() {
    let mut scenario = small(&[["a", "y"], ["y", "b"], ["x", "c"]], &["a", "x", "c"]);
    scenario["nodes"][3] = json!({"name": "x", "p_down": 1});
    scenario["requirements"][0]["limit"] = json!(1e-4);
    let (outcome, written) = improved(&scenario, "");
    outcome.exits(0);
    assert_eq!(written["streams"][0]["routes"], json!([["a", "y", "b"]]));
}

#[test]
fn select_aims_at_one_requirement() {
    let mut scenario = ring();
    let requirements = scenario["requirements"].as_array_mut().unwrap();
    requirements.push(json!({"name": "radio", "of": ["music"], "limit": 1e-7}));
    let (outcome, written) = improved(&scenario, "--select radio");
    assert_eq!(
        column(items(&outcome.json()["changes"]), "change"),
        json!(["routes of music"])
    );
    assert_eq!(changed_streams(&scenario, &written), 1);
}

/// A ring of `size` switches with a chord, and streams between stations that hang on two of them.
fn large_ring(size: usize, streams: usize) -> Value {
    let switch = |number: usize| format!("s{}", number % size);
    let station = |number: usize| format!("e{}", number % size);
    let mut links = vec![json!({"u": switch(0), "v": switch(size / 2)})];
    for number in 0..size {
        links.push(json!({"u": switch(number), "v": switch(number + 1), "speed": 8_000}));
        links.extend([0, 1].map(|step| json!({"u": station(number), "v": switch(number + step)})));
    }
    let stream = |number: usize| {
        let last = number + 1 + number % 3;
        let mut route = vec![station(number)];
        route.extend((number + 1..=last).map(switch));
        route.push(station(last));
        json!({"name": format!("m{number}"), "talker": station(number), "listeners": [station(last)],
               "period": "1 s", "size": 50 + 10 * (number % 7), "routes": [route]})
    };
    json!({
        "format": "streams/1", "mission": "1 h", "links": links,
        "nodes": (0..size).map(switch).chain((0..size).map(station)).collect::<Vec<_>>(),
        "faults": {"link_rate": 1e-6, "switch_rate": 1e-5},
        "streams": (0..streams).map(stream).collect::<Vec<_>>(),
        "requirements": [{"name": "r", "limit": 2.5e-5,
                          "of": (0..streams).map(|it| format!("m{it}")).collect::<Vec<_>>()}],
    })
}

#[test]
fn one_seed_gives_one_answer_on_any_number_of_threads() {
    let answer = |threads: usize| {
        let flags = format!("--seed 5 --threads {threads}");
        let (outcome, written) = improved(&large_ring(6, 10), &flags);
        (untimed(outcome.answers()), written)
    };
    assert_eq!(answer(1), answer(3));
}

#[test]
fn ctrl_c_leaves_the_best_so_far() {
    let shell = Shell::with_file("s.json", large_ring(60, 200).to_string());
    let outcome = shell.interrupt("explore-hot s.json --improve t.json");
    let record = outcome.stopped_by("interrupt");
    assert_eq!(record["optimal"], false);
    let written = shell.run("explore-hot t.json").json();
    let before = float(&record["before"]["complement_interval"][1]);
    assert!(float(&written["complement_interval"][0]) <= before);
}

#[test]
fn the_flags_for_streams_are_refused_elsewhere() {
    run("gen-network random --nodes 5 | explore-hot --improve t.json --no-rejoin")
        .refuses(&["--no-rejoin is for stream scenarios"]);
    run("explore-hot fixtures/streams/ring.json --stations-forward").refuses(&["--improve"]);
}
