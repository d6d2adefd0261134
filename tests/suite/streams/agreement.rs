//! Every engine against the reference that solves the whole chain, on random scenarios.

use nines_tests::items;
use nines_tests::streams::{Truth, solve};
use serde_json::Value;

use super::{assert_fails_with, random_scenario};
use crate::random::for_all;
use crate::record::{assert_relative_width, float, untimed};
use crate::shell::{Shell, in_parts};

const EXPLORE: &str = "explore-hot s.json --relative 1e-6 --order 5";

/// The reference's cut sets, in the form in which it gives them.
fn cut_sets(record: &Value) -> Vec<Vec<String>> {
    let mut sets = Vec::new();
    for row in items(&record["cut_sets"]) {
        let mut names: Vec<String> = serde_json::from_value(row["failed"].clone()).unwrap();
        names.sort();
        sets.push(names);
    }
    sets.sort();
    sets
}

fn check_exploration(record: &Value, truth: &Truth) {
    assert_fails_with(record, truth.failure);
    assert_relative_width(record, 2e-6);
    assert_eq!(cut_sets(record), truth.cut_sets);
    let fewest = truth.cut_sets.iter().map(Vec::len).min();
    assert_eq!(record["fewest_failures"], Value::from(fewest));
}

/// The shares of streams are defined alike where no part is down from the start, and no vote is
/// nested. Otherwise exploration does not follow the streams that no longer matter.
fn check_shares_of_streams(record: &Value, truth: &Truth, scenario: &Value) -> bool {
    let text = scenario.to_string();
    if text.contains("p_down")
        || text.contains("\"loss\":1}")
        || text.matches("\"of\"").count() > items(&scenario["requirements"]).len()
    {
        return false;
    }
    for row in items(&record["streams"]) {
        let stream = items(&scenario["streams"])
            .iter()
            .position(|stream| stream["name"] == row["name"]);
        let share = truth.with_stream_lost[stream.unwrap()] / truth.failure;
        assert!(
            float(&row["share_low"]) <= share && share <= float(&row["share_high"]) + 1e-12,
            "{row}: {share}"
        );
    }
    !items(&record["streams"]).is_empty()
}

#[test]
fn exploration_holds_the_truth_and_lists_its_cut_sets() {
    let mut shares_checked = 0;
    let mut rare = 0;
    let cases = for_all(0..300, random_scenario::scenario, |scenario| {
        let records = Shell::with_file("s.json", scenario.to_string())
            .run(EXPLORE)
            .answers();
        let truths = solve(scenario);
        assert_eq!(records.len(), truths.len());
        for (record, truth) in records.iter().zip(&truths) {
            check_exploration(record, truth);
            shares_checked += usize::from(check_shares_of_streams(record, truth, scenario));
            rare += usize::from(0.0 < truth.failure && truth.failure < 1e-9);
            if let Some(limit) = record["limit"].as_f64() {
                assert_eq!(record["meets"], float(&record["per_hour"]) <= limit);
            }
        }
    });
    assert!(
        shares_checked >= cases / 10 && rare >= cases / 20,
        "{shares_checked} and {rare} of {cases}"
    );
}

#[test]
fn threads_change_nothing_and_parts_merge_to_the_truth() {
    for_all(300..360, random_scenario::scenario, |scenario| {
        let shell = Shell::with_file("s.json", scenario.to_string());
        let on = |threads: usize| {
            untimed(
                shell
                    .run(&format!("{EXPLORE} --threads {threads}"))
                    .answers(),
            )
        };
        assert_eq!(on(1), on(3));
        let merged = shell.run(&in_parts(EXPLORE, 3)).answers();
        for (record, truth) in merged.iter().zip(&solve(scenario)) {
            check_exploration(record, truth);
        }
    });
}

#[test]
fn a_loose_goal_still_gives_certain_bounds() {
    for_all(400..500, random_scenario::scenario, |scenario| {
        let shell = Shell::with_file("s.json", scenario.to_string());
        let truths = solve(scenario);
        for goal in ["--precision 1", "--relative 0.5", "--precision 0"] {
            for (record, truth) in shell
                .run(&format!("explore-hot s.json {goal}"))
                .answers()
                .iter()
                .zip(&truths)
            {
                assert_fails_with(record, truth.failure);
            }
        }
    });
}

/// At this confidence, a miss in any of the samples here has a chance of under a thousandth.
#[test]
fn simulation_holds_the_truth_however_rare_a_failure_is() {
    for_all(500..620, random_scenario::scenario, |scenario| {
        let shell = Shell::with_file("s.json", scenario.to_string());
        let rare = shell
            .run("mc-sim s.json --relative 0.05 --confidence 0.999999")
            .answers();
        let plain = shell
            .run("mc-sim s.json --samples 20000 --confidence 0.999999")
            .answers();
        for ((rare, plain), truth) in rare.iter().zip(&plain).zip(solve(scenario)) {
            assert_fails_with(rare, truth.failure);
            assert_relative_width(rare, 0.1);
            assert_fails_with(plain, truth.failure);
        }
    });
}

#[test]
fn formulas_count_the_permanent_failures() {
    for_all(700..820, random_scenario::scenario, |scenario| {
        let shell = Shell::with_file("s.json", scenario.to_string());
        let select = if scenario.get("requirements").is_some() {
            "--select r0"
        } else {
            ""
        };
        let compile = format!("compile-cnf s.json --ignore-frame-loss {select}");
        let truth = solve(scenario)[0].failure_without_frame_loss;
        let score = shell.run(&format!("{compile} | count-models")).json();
        assert_fails_with(&score, truth);
        let failure = shell
            .run(&format!("{compile} --complement | count-models"))
            .json();
        assert!(
            (float(&failure["value"]) - truth).abs() <= 1e-9 * truth + 1e-38,
            "{failure} against {truth:e}"
        );
    });
}
