//! Mistakes in a stream scenario are refused with their key and their cause.

use serde_json::{Value, json};

use super::{BRAKES, brakes};
use crate::record::untimed;
use crate::shell::{Shell, fixture, run};
use crate::text::{as_on_windows, as_utf16, numbered};

/// Explores the fixture with the value at a JSON pointer replaced, or added if its key is new.
#[track_caller]
fn assert_refused(pointer: &str, value: Value, words: &[&str]) {
    let mut scenario = brakes();
    let (parent, key) = pointer.rsplit_once('/').unwrap();
    match scenario.pointer_mut(parent).unwrap() {
        Value::Array(items) => items[key.parse::<usize>().unwrap()] = value,
        object => object[key] = value,
    }
    let outcome = Shell::with_file("s.json", scenario.to_string()).run("explore-hot s.json");
    outcome.says(&["s.json, line 1"]).refuses(words);
}

#[test]
fn numbers_need_their_units_and_their_ranges() {
    assert_refused("/mission", json!(10), &["mission", "no unit"]);
    assert_refused(
        "/mission",
        json!("10 hrs"),
        &["mission", "\"hrs\" is no unit"],
    );
    assert_refused(
        "/streams/0/period",
        json!("0 ms"),
        &["streams[0].period", "above 0"],
    );
    assert_refused("/streams/0/size", json!(0), &["streams[0].size", "from 1"]);
    assert_refused("/streams/0/copies", json!(501), &["over the limit of 1000"]);
    assert_refused("/streams/1/needs", json!(3), &["needs", "from 1 to 2"]);
    assert_refused(
        "/faults/link_rate",
        json!("5 /y"),
        &["faults.link_rate", "FIT"],
    );
    assert_refused("/faults/link_rate", json!(1e13), &["outside the limits"]);
    assert_refused(
        "/nodes/4/p_down",
        json!(2),
        &["nodes[4].p_down", "probability"],
    );
    assert_refused("/mission", json!("0 h"), &["limit", "no hours"]);
    assert_refused("/format", json!("streams/2"), &["streams/1"]);
}

#[test]
fn names_are_unique_and_refer_to_something() {
    assert_refused(
        "/streams/0/tolerence",
        json!(1),
        &["did you mean \"tolerance\""],
    );
    assert_refused(
        "/links/0/v",
        json!("lef"),
        &["links[0].v", "did you mean \"left\""],
    );
    assert_refused("/links/0/v", json!("pedal"), &["to itself"]);
    assert_refused(
        "/links/1",
        json!({"u": "left", "v": "pedal", "name": "x"}),
        &["parallel links"],
    );
    assert_refused("/links/4/name", json!("left - pedal"), &["one namespace"]);
    assert_refused(
        "/groups/0/parts/0",
        json!("power bus"),
        &["holds only nodes and links"],
    );
    assert_refused("/streams/1/name", json!("brake"), &["already is a stream"]);
    assert_refused(
        "/requirements/1/of/0",
        json!("critical"),
        &["for the class, write"],
    );
    assert_refused("/requirements/0/of/0/at_least", json!(1), &["stands alone"]);
    assert_refused(
        "/requirements/1/at_least",
        json!(2),
        &["at_least", "from 1 to 1"],
    );
    assert_refused("/requirements", json!([]), &["no requirement"]);
}

#[test]
fn routes_lead_from_the_talker_to_every_listener() {
    let route = "/streams/1/routes/0";
    assert_refused(
        route,
        json!(["pedal", "wheel"]),
        &["no link joins \"pedal\" and \"wheel\""],
    );
    assert_refused(
        route,
        json!(["pedal", "left", "wheel"]),
        &["reaches its listener \"display\""],
    );
    assert_refused(
        route,
        json!([["pedal", "right", "wheel"], ["left", "display"]]),
        &["\"status\" sends from \"left\""],
    );
    assert_refused(
        route,
        json!(["pedal", "rear loom", "left"]),
        &["must stand between its ends"],
    );
    assert_refused(route, json!(["pedal"]), &["at least two nodes"]);
    assert_refused(
        "/streams/1/routes",
        json!(["pedal", "left"]),
        &["a list of nodes"],
    );
    assert_refused(
        "/streams/1/listeners/1",
        json!("pedal"),
        &["both the talker and a listener"],
    );
}

#[test]
fn deep_nesting_is_refused_at_its_limit() {
    let nested = format!(
        "{}\"brake\"{}",
        "{\"of\": [".repeat(5000),
        "]}".repeat(5000)
    );
    let text = fixture("streams/brakes.json").replace("[\"status\"]", &format!("[{nested}]"));
    Shell::with_file("s.json", text)
        .run("mc-sim s.json")
        .refuses(&["nested past the limit of 100"]);
}

#[test]
fn a_scenario_gives_one_answer_however_it_is_saved() {
    let text = fixture("streams/brakes.json");
    let expected = untimed(run(&format!("explore-hot {BRAKES}")).answers());
    for saved in [
        as_on_windows(&text).into_bytes(),
        as_utf16(&text, u16::to_le_bytes),
    ] {
        assert_eq!(
            untimed(Shell::with_file("s", saved).run("explore-hot s").answers()),
            expected
        );
    }
}

#[test]
fn a_hundred_thousand_streams_on_ten_thousand_parts_are_within_the_limits() {
    let links = numbered(5000, "", |node| format!("e{node},s{}\n", node / 50));
    let streams = numbered(100_000, "", |stream| {
        let talker = stream % 5000;
        format!("m{stream},e{talker},e{},1 ms,64\n", talker ^ 1)
    });
    let shell = Shell::with_file("l.csv", format!("from,to\n{links}"));
    shell.write(
        "m.csv",
        format!("stream,talker,listeners,period,size\n{streams}"),
    );
    let record = shell.run("gen-network streams l.csv m.csv --mission 1h --link-rate 1e-9 --station-rate 1e-9 | explore-hot").json();
    super::assert_fails_with(&record, -(-1e-5f64).exp_m1());
}
