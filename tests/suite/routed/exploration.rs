//! `explore-hot` agrees with the enumeration of all failure states, wherever it stops.

use nines_tests::choices::Choices;
use nines_tests::items;
use serde_json::{Value, json};

use super::random_scenario::{PROPERTY_COUNT, random_matrix, random_scenario};
use super::{
    Diamonds, Truth, assert_covers, assert_covers_rows, enumerate, routed_fixture, shell_with,
};
use crate::random::for_all;
use crate::record::{assert_holds, assert_narrower_than, assert_relative_width, stat, untimed};
use crate::shell::{Shell, in_parts, run, width};

/// How an exploration is run.
#[derive(Clone, Copy)]
struct Settings {
    precision: f64,
    threads: u32,
    parts: u64,
}

impl Settings {
    /// These explore every state, in one piece and on one thread.
    const COMPLETE: Self = Self {
        precision: 0.0,
        threads: 1,
        parts: 1,
    };

    fn in_two_parts(self) -> Self {
        Self { parts: 2, ..self }
    }
}

/// Explores `s.json`, and asserts that each interval holds its truth and is as narrow as asked.
fn check_exploration(shell: &Shell, settings: Settings, truths: &[Truth]) {
    let Settings {
        precision,
        threads,
        parts,
    } = settings;
    let job = format!(
        "explore-hot s.json --unstable unknown --precision {precision} --threads {threads}"
    );
    let records = shell.run(&in_parts(&job, parts)).answers();
    assert_eq!(records.len(), truths.len());
    for (record, truth) in records.iter().zip(truths) {
        let widest_row = assert_covers_rows(record, &truth.rows);
        let truth = &truth.masses;
        assert_covers(record, truth);
        // The states without convergence widen the interval, and so does rounding.
        let unstable = truth.unstable.to_f64().value();
        let rounding = 1e-12 * (truth.fails.to_f64().value() + unstable);
        let widest = precision + unstable + rounding;
        assert!(
            width(&record["complement_interval"]) <= widest,
            "{truth:?}: {record}"
        );
        // The goal of `Carried` is about all volume together, and leaves single demands more open.
        if precision == 0.0 || !record["query"].to_string().contains("carried") {
            assert!(widest_row <= precision + unstable + 1e-12, "{record}");
        }
    }
}

struct Case {
    scenario: Value,
    runs: [Settings; 3],
}

/// Draws a scenario, with the settings of a complete run, a coarse one, and one in two parts.
fn case(choices: &Choices) -> Case {
    let scenario = random_scenario(choices);
    // One of the complete and the coarse run has one thread, and the other three.
    let threads = choices.in_turn(&[1, 1, 3, 3]);
    let complete = Settings {
        threads,
        ..Settings::COMPLETE
    };
    let coarse = Settings {
        precision: choices.in_turn(&[0.3, 0.05, 1e-3]),
        threads: if threads == 1 { 3 } else { 1 },
        parts: 1,
    };
    let runs = [complete, coarse, complete.in_two_parts()];
    Case { scenario, runs }
}

#[test]
fn exploration_agrees_with_enumeration() {
    let mut uncertain_by_property = [0; PROPERTY_COUNT];
    let mut unstable = 0;
    let cases = for_all(0..300, case, |Case { scenario, runs }| {
        let shell = shell_with(scenario);
        let truths = enumerate(scenario);
        for &settings in runs {
            check_exploration(&shell, settings, &truths);
        }
        for (count, truth) in uncertain_by_property.iter_mut().zip(&truths) {
            *count += usize::from(truth.is_uncertain());
        }
        if truths.iter().any(|truth| !truth.masses.unstable.is_zero()) {
            let without_the_flag = shell.run("explore-hot s.json --precision 0");
            without_the_flag.refuses(&["s.json", "BGP does not converge", "\"net\""]);
            unstable += 1;
        }
    });
    if cases >= 300 {
        assert!(unstable > 0, "BGP has always converged");
        let is_varied = uncertain_by_property.iter().all(|&count| count >= 10);
        assert!(
            is_varied,
            "too many answers are 0 or 1: {uncertain_by_property:?}"
        );
    }
}

#[test]
fn exploration_of_a_traffic_matrix_agrees_with_enumeration() {
    let mut uncertain_by_property = [0; 4];
    let cases = for_all(0..150, random_matrix, |scenario| {
        let shell = shell_with(scenario);
        let truths = enumerate(scenario);
        for (precision, parts) in [(0.0, 1), (0.0, 2), (0.3, 1), (0.03, 1), (0.003, 2)] {
            let settings = Settings {
                precision,
                threads: 1,
                parts,
            };
            check_exploration(&shell, settings, &truths);
        }
        for (count, truth) in uncertain_by_property.iter_mut().zip(&truths) {
            *count += usize::from(truth.is_uncertain());
        }
    });
    let is_varied = uncertain_by_property
        .iter()
        .all(|&count| count >= cases / 5);
    assert!(
        is_varied,
        "too many answers are 0 or 1: {uncertain_by_property:?}"
    );
}

/// Here the rounds pause while one distant reflector is the only one to change, and then go on to
/// another result. Links that no route uses decide whether that reflector takes part, so
/// exploration must not ignore them. Random networks hardly ever do this.
#[test]
fn a_speaker_that_keeps_the_rounds_going_is_hot() {
    let scenario = routed_fixture("late-change");
    let shell = shell_with(&scenario);
    let truths = enumerate(&scenario);
    check_exploration(&shell, Settings::COMPLETE, &truths);
    check_exploration(&shell, Settings::COMPLETE.in_two_parts(), &truths);
}

#[test]
fn threads_change_no_digit() {
    let shell = Diamonds::new(12, 0.01).shell();
    let explore = "explore-hot s.json --method exploration";
    let on_one = untimed(shell.run(&format!("{explore} --threads 1")).records());
    let on_three = untimed(shell.run(&format!("{explore} --threads 3")).records());
    assert!(
        stat(&on_one[0], "states") > 1000,
        "too few states to be shared among threads"
    );
    assert_eq!(on_one, on_three);
}

#[test]
fn tiny_failure_probabilities_get_relative_precision() {
    for (rate, relative) in [(1e-7, 0.01), (1e-12, 1e-6), (1e-100, 0.001), (0.01, 1e-12)] {
        let diamonds = Diamonds::new(5, rate);
        let command = format!("explore-hot s.json --method exploration --relative {relative}");
        let record = diamonds.shell().run(&command).json();
        assert_holds(&record, &diamonds.score());
        assert_relative_width(&record, 2.0 * relative);
    }
}

#[test]
fn a_relative_goal_ends_where_nothing_can_fail() {
    let mut scenario = Diamonds::new(2, 0.1).scenario();
    scenario["properties"][0]["flow"] = json!({"src": "0", "dst": "0"});
    let record = shell_with(&scenario)
        .run("explore-hot s.json --relative 0.01")
        .json();
    assert_eq!(record["complement_interval"], json!([0.0, 0.0]));
}

#[test]
fn limits_and_ctrl_c_still_give_bounds() {
    let diamonds = Diamonds::new(60, 0.01);
    let shell = diamonds.shell();
    let endless = "explore-hot s.json --method exploration --precision 0";
    for record in [
        shell
            .run(&format!("{endless} --time-limit 1"))
            .stopped_by("time-limit"),
        shell
            .run(&format!("{endless} --memory-limit 30M"))
            .stopped_by("memory-limit"),
        shell.interrupt(endless).stopped_by("interrupt"),
    ] {
        assert_holds(&record, &diamonds.score());
        assert_narrower_than(&record, 1.0);
    }
}

#[test]
fn require_is_a_gate_on_every_property() {
    let require = |flags| {
        run(&format!(
            "explore-hot fixtures/routed/campus.json --require {flags}"
        ))
    };
    require("0.9997").exits(0);

    let unmet = require("0.9998")
        .exits(1)
        .says(&["passes firewall: the interval lies below"]);
    assert_eq!(unmet.records().len(), 2);

    // This is met, but so wide an interval cannot prove that.
    require("0.9997 --precision 0.1")
        .exits(1)
        .says(&["both sides of --require"]);
}

#[test]
fn brute_force_finds_the_same_in_every_state() {
    let diamonds = Diamonds::new(3, 0.1);
    let shell = diamonds.shell();
    let explore = "explore-hot s.json --precision 0 --top 20";
    let pruned = shell.run(explore).json();
    let brute_force = shell.run(&format!("{explore} --brute-force")).json();
    assert_holds(&brute_force, &diamonds.score());
    assert_eq!(stat(&brute_force, "states"), 1 << 12);
    assert!(stat(&pruned, "states") < 200, "{pruned}");
    // Each diamond is cut by any of the four pairs with one link from each side.
    for record in [pruned, brute_force] {
        assert_eq!(items(&record["failure_sets"]).len(), 12);
    }
    run("explore-hot fixtures/example.json --brute-force")
        .refuses(&["--brute-force is for routed"]);
}

#[test]
fn without_a_flag_a_rare_failure_is_found_to_one_percent() {
    let diamonds = Diamonds::new(3, 1e-7);
    let record = diamonds.shell().run("explore-hot s.json").json();
    assert_holds(&record, &diamonds.score());
    assert_relative_width(&record, 0.02);
}
