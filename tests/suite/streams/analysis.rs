//! What `explore-hot` and `mc-sim` say of a stream scenario, and how they end.

use nines_tests::items;
use serde_json::{Value, json};

use super::{AIRCRAFT, BRAKES, assert_fails_with, brakes};
use crate::record::{assert_near, assert_overlap, column, float, untimed};
use crate::shell::{Shell, in_parts, run};
use crate::text::assert_contains;

/// One stream from `a` to `b` over one link, with these further keys for the link and the stream.
fn one_link(mission: &str, link: &Value, stream: &Value) -> Shell {
    let mut scenario = json!({
        "format": "streams/1", "mission": mission, "nodes": ["a", "b"], "links": [{"u": "a", "v": "b"}],
        "streams": [{"name": "m", "talker": "a", "listeners": ["b"], "period": "1 h", "size": 1500, "routes": [["a", "b"]]}],
    });
    for (list, more) in [("links", link), ("streams", stream)] {
        scenario[list][0]
            .as_object_mut()
            .unwrap()
            .extend(more.as_object().unwrap().clone());
    }
    Shell::with_file("s.json", scenario.to_string())
}

/// A ring of many switches that all fail often, in a file `s.json`. No exploration ends on it.
fn worn_out_ring() -> Shell {
    let links = crate::text::numbered(60, "", |node| format!("n{node},n{}\n", (node + 1) % 60));
    let streams = crate::text::numbered(60, "", |node| {
        format!("m{node},n{node},n{},1 ms,64\n", (node + 1) % 60)
    });
    let shell = Shell::with_file("l.csv", format!("from,to\n{links}"));
    shell.write(
        "m.csv",
        format!("stream,talker,listeners,period,size\n{streams}"),
    );
    let mut scenario = shell
        .run("gen-network streams l.csv m.csv --mission 1h --link-rate 0.2")
        .json();
    scenario["requirements"] = json!([
        {"name": "most", "of": column(items(&scenario["streams"]), "name"), "at_least": 45},
        {"name": "one", "of": ["m0"]},
    ]);
    shell.write("s.json", scenario.to_string());
    shell
}

#[test]
fn text_leads_with_the_figure_per_hour_the_verdict_and_the_single_points() {
    let single = run(&format!(
        "{AIRCRAFT} --limit flight=1e-8 | explore-hot --format text"
    ))
    .text();
    let lines: Vec<_> = single.lines().collect();
    assert_eq!(lines[0], "flight");
    assert!(lines[1].starts_with("  per hour    4.93e-5"), "{single}");
    assert_eq!(lines[2], "  limit       1e-8 an hour: NOT MET");
    assert_contains(
        lines[3],
        &[
            "15 single points of failure: tail, centre, front, ",
            " and 7 more",
        ],
    );

    let dual = run(&format!(
        "{AIRCRAFT} --dual --ber 1e-12 --limit flight=1e-8 | explore-hot --format text"
    ))
    .text();
    let why = [
        "no single point of failure",
        "and then frames are lost",
        "one more missed frame",
        "within the limit",
    ];
    assert_contains(&dual, &why);
}

#[test]
fn failure_sets_split_the_failure_probability_and_name_no_bystander() {
    let record = run(&format!(
        "explore-hot {BRAKES} --select braking --relative 1e-9 --top 1000"
    ))
    .json();
    let sets = items(&record["failure_sets"]);
    assert_near(
        &record["complement"],
        sets.iter().map(|set| float(&set["probability"])).sum(),
        1e-5,
    );
    assert_eq!(sets[0]["failed"], json!(["left", "right"]));
    assert!(sets.iter().all(
        |set| items(&set["failed"]).len() <= 2 && set["lost_among_others"] == json!(["brake"])
    ));

    // Each cause has the shares of the sets that it is in.
    for cause in items(&record["causes"]) {
        let with_it = sets
            .iter()
            .filter(|set| items(&set["failed"]).contains(&cause["name"]));
        assert_near(
            &cause["share"],
            with_it.map(|set| float(&set["share"])).sum(),
            1e-5,
        );
    }
    assert_contains(
        &column(items(&record["causes"]), "name").to_string(),
        &["power bus", "rear loom", "frame loss"],
    );
}

#[test]
fn a_sliver_that_is_explained_is_not_given_the_whole_blame() {
    // The intact state alone knows only frame loss on both planes at once, which is the least risk.
    let record = run(&format!(
        "{AIRCRAFT} --dual --ber 1e-12 | explore-hot --precision 1"
    ))
    .json();
    for table in ["failure_sets", "causes"] {
        assert!(float(&record[table][0]["share"]) < 1e-3, "{record}");
    }
}

#[test]
fn a_record_has_every_cause_for_a_picture_unless_top_is_given() {
    let causes = |flags: &str| {
        items(&run(&format!("{AIRCRAFT} --dual | explore-hot {flags}")).json()["causes"]).len()
    };
    assert_eq!([causes(""), causes("--top 4")], [32, 4]);
}

#[test]
fn cut_sets_are_all_listed_whatever_top_says() {
    let rows = |flags: &str| {
        let table = run(&format!(
            "{AIRCRAFT} --dual | explore-hot --top 1 --table cut_sets {flags}"
        ))
        .answers();
        table.len()
    };
    assert_eq!(rows("--order 1"), 0);
    assert!(rows("--order 2") > 150);
    assert_eq!(rows(""), rows("--order 2"));
    run(&format!("explore-hot {BRAKES} --order 2 --format csv"))
        .exits(0)
        .says(&["--table cut_sets"]);
}

#[test]
fn require_limits_is_a_gate_that_cannot_pass_unchecked() {
    for tool in ["explore-hot", "mc-sim --relative 0.05"] {
        let gate = |flags: &str| {
            run(&format!(
                "{AIRCRAFT} --dual {flags} | {tool} --require limits"
            ))
        };
        gate("--limit flight=1e-8").exits(0);
        gate("--limit flight=1e-8 --limit display=1e-10")
            .exits(1)
            .says(&["display", "1e-10"]);
        gate("").refuses(&["--require limits", "there is none"]);
    }
    run("explore-hot fixtures/example.json --require limits").refuses(&["--require limits"]);
}

#[test]
fn exploration_narrows_until_a_close_limit_is_decided() {
    let per_hour = float(
        &run(&format!(
            "{AIRCRAFT} --dual --ber 1e-12 | explore-hot --relative 1e-8"
        ))
        .json()["per_hour"],
    );
    for (factor, meets) in [(1.0 + 1e-7, true), (1.0 - 1e-7, false)] {
        let limit = per_hour * factor;
        let record = run(&format!(
            "{AIRCRAFT} --dual --ber 1e-12 --limit {limit:e} | explore-hot"
        ))
        .json();
        assert_eq!(record["meets"], meets);
    }
}

#[test]
fn a_frame_that_hardly_ever_gets_through_is_not_yet_a_cut() {
    // One frame in e^1264 arrives, which no double holds, and a thousandth of a period passes.
    let shell = one_link("3.6 s", &json!({"ber": 0.1}), &json!({}));
    let truth = -(12_000.0 * 0.9f64.ln() / 1000.0).exp_m1();
    let record = shell.run("explore-hot s.json --relative 1e-8").json();
    assert_fails_with(&record, truth);
    assert_eq!(record["fewest_failures"], Value::Null);
    assert_fails_with(&shell.run("mc-sim s.json --relative 0.01").json(), truth);
}

#[test]
fn a_risk_below_the_range_of_a_double_is_not_called_zero() {
    let shell = one_link("10 h", &json!({"loss": 1e-9}), &json!({"tolerance": 50}));
    for tool in [
        "explore-hot s.json",
        "mc-sim s.json --relative 0.1 --time-limit 1",
    ] {
        let record = shell.run(tool).exits(3).record();
        let high = float(&record["complement_interval"][1]);
        assert!(0.0 < high && high < 1e-240, "{record}");
    }
    let perfect = one_link("10 h", &json!({}), &json!({}));
    for tool in ["explore-hot s.json", "mc-sim s.json --relative 0.1"] {
        assert_eq!(
            perfect.run(tool).json()["complement_interval"],
            json!([0.0, 0.0])
        );
    }
}

#[test]
fn a_hard_requirement_leaves_bounds_and_does_not_starve_an_easy_one() {
    let shell = worn_out_ring();
    let sampled = shell
        .run("mc-sim s.json --samples 1e5 --confidence 0.999999")
        .answers();
    let limited = shell
        .run("explore-hot s.json --time-limit 2")
        .exits(3)
        .records();
    let interrupted = shell.interrupt("explore-hot s.json").exits(3).records();
    for (records, cause) in [(limited, "time-limit"), (interrupted, "interrupt")] {
        assert_eq!(column(&records, "stopped"), json!([cause, null]));
        assert_eq!(column(&records, "fewest_failures"), json!([16, 1]));
        assert_overlap(&records[0], &sampled[0], "complement_interval");
        assert_fails_with(&records[1], -(-0.2f64).exp_m1());
    }
    shell
        .run("explore-hot s.json --select most --memory-limit 60M")
        .stopped_by("memory-limit");
    shell
        .interrupt("mc-sim s.json --select most --samples 1e12")
        .stopped_by("interrupt");
}

#[test]
fn a_list_of_cut_sets_that_is_stopped_is_empty_and_says_so() {
    let outcome = worn_out_ring()
        .run("explore-hot s.json --select most --precision 1 --order 16 --time-limit 1");
    let record = outcome
        .exits(3)
        .says(&["cut sets could not be completed"])
        .record();
    assert_eq!(record["cut_sets"], json!([]));
}

#[test]
fn parts_of_a_simulation_merge_to_the_single_run() {
    let shell = Shell::with_output(
        "s.json",
        &format!("{AIRCRAFT} --station-rate 0.01 --limit 1e-3"),
    );
    let job = "mc-sim s.json --samples 50000";
    let whole = untimed(shell.run(job).answers());
    assert_eq!(untimed(shell.run(&in_parts(job, 3)).answers()), whole);
    assert_eq!(whole[0]["meets"], false);
}

#[test]
fn a_merge_that_lacks_a_part_still_holds_the_truth() {
    let shell = Shell::with_output("s.json", &format!("{AIRCRAFT} --dual --ber 1e-12"));
    let whole = shell.run("explore-hot s.json --relative 1e-6").json();
    let partial = shell
        .run("explore-hot s.json --shard 2/3 | explore-hot --merge")
        .stopped_by("missing-parts");
    assert_overlap(&partial, &whole, "complement_interval");
    let merged = shell
        .run(&in_parts("explore-hot s.json --relative 1e-6", 3))
        .json();
    assert_near(
        &merged["causes"][1]["share"],
        float(&whole["causes"][1]["share"]),
        1e-4,
    );
}

#[test]
fn the_parts_that_this_format_has_written_still_merge() {
    let explored = run("explore-hot --merge fixtures/parts/streams.jsonl").answers();
    assert_overlap(
        &explored[0],
        &run(&format!("explore-hot {BRAKES}")).answers()[0],
        "complement_interval",
    );
    let sampled = run("mc-sim --merge fixtures/parts/sample-streams.jsonl").answers();
    assert_overlap(&sampled[1], &explored[1], "complement_interval");
}

#[test]
fn csv_has_the_figure_per_hour_and_keeps_names_as_text() {
    let mut scenario = brakes();
    scenario["requirements"][0]["name"] = json!("=braking, front");
    let shell = Shell::with_file("s.json", scenario.to_string());
    for tool in ["explore-hot", "mc-sim --relative 0.1"] {
        let table = shell
            .run(&format!(
                "{tool} s.json --select '=braking, front' --format csv"
            ))
            .text();
        assert_contains(
            &table,
            &[
                "stopped,per_hour,per_hour_low,per_hour_high,limit,meets,fewest_failures,",
                "\n\"'=braking, front\",",
                ",1e-9,true,",
            ],
        );
    }
}

#[test]
fn flags_for_another_kind_of_scenario_are_refused() {
    run(&format!("explore-hot {BRAKES} --reach 0.9")).refuses(&["--reach is for switched"]);
    run(&format!("explore-hot {BRAKES} --table messages")).refuses(&["cut_sets"]);
    run(&format!("explore-hot {BRAKES} --select brakng"))
        .refuses(&["--select", "did you mean \"braking\""]);
    run(&format!("mc-sim {BRAKES} --const N=1")).refuses(&["PRISM"]);
    run(&format!("compile-cnf {BRAKES} --crashes-exactly 1")).refuses(&["for switched scenarios"]);
    run(&format!("check-dtmc {BRAKES}")).refuses(&["a stream scenario", "explore-hot"]);
    run("explore-hot fixtures/example.json --order 2").refuses(&["--order is for stream"]);
    run("compile-cnf fixtures/example.json --ignore-frame-loss").refuses(&["is for stream"]);
    run("explore-hot fixtures/streams/streams.csv").refuses(&["gen-network streams takes it"]);
}
