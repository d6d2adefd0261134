//! `count-models` where an exact count is out of reach: limits, estimates and loose precisions.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde_json::json;

use super::count;
use crate::record::{assert_holds, assert_overlap, assert_relative_width, exactly, float, stat};
use crate::shell::run;
use crate::text::{assert_contains, numbered};

/// This compiles a scenario that is far too wide for any method of counting.
const HOPELESS: &str = "compile-cnf fixtures/benchmarks/random-100.json";

/// This generates a scenario for which a loose `--relative` leaves a noticeable interval.
const WIDE: &str = "gen-network import fixtures/abilene.csv --messages 6 --seed 1";

/// Writes clauses of three random literals, from a fixed seed. They are too tangled to count.
fn tangled_clauses(variables: u64, clauses: usize) -> String {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut text = String::new();
    for _ in 0..clauses {
        for _ in 0..3 {
            let sign = ["", "-"][random.random_range(0..2)];
            text += &format!("{sign}{} ", random.random_range(1..=variables));
        }
        text += "0\n";
    }
    text
}

#[test]
fn a_stopped_count_has_bounds_that_hold_the_estimate() {
    let shown = numbered(90, " ", |variable| (variable + 1).to_string());
    let formula = format!(
        "p cnf 400 700\nc p show {shown} 0\n{}",
        tangled_clauses(400, 700)
    );

    let estimated = count(&formula, "--approx --confidence 0.9").json();
    assert_eq!(estimated["confidence"], 0.9);
    assert_eq!(estimated.get("exact"), None);
    // The default of --epsilon allows a factor of 1.8 to each side, and 1.8² is 3.24.
    let spread = float(&estimated["interval"][1]) / float(&estimated["interval"][0]);
    assert!(spread <= 3.25, "{estimated}");

    let stopped = count(&formula, "--time-limit 2").exits(3).record();
    assert_overlap(&stopped, &estimated, "interval");
    let all_assignments = 2f64.powi(90);
    assert!(
        float(&stopped["interval"][1]) <= 1.001 * all_assignments,
        "{stopped}"
    );

    let lines = count(&formula, "--time-limit 1 --format mcc").exits(3).out;
    assert_contains(&lines, &["s UNKNOWN\n"]);
}

#[test]
fn a_hopeless_formula_is_given_up_with_a_pointer_to_simulation() {
    let outcome = run(&format!("{HOPELESS} | count-models")).says(&["too wide", "mc-sim"]);
    let record = outcome.stopped_by("effort-limit");
    // Simulation puts the score near this.
    assert_holds(&record, &exactly("0.597"));
    assert_eq!(stat(&record, "states"), 0, "the sweep was tried");
}

#[test]
fn a_score_that_was_given_up_reads_unknown() {
    let text = run(&format!("{HOPELESS} | count-models --format text"))
        .exits(3)
        .out;
    assert_contains(&text, &["score       unknown", "failure     unknown"]);
}

#[test]
fn the_cache_stays_within_the_memory_limit() {
    let command = "compile-cnf fixtures/benchmarks/ladder-8-8.json | count-models --exact";
    let roomy = run(command).json();
    let tight = run(&format!("{command} --memory-limit 14M")).json();
    assert_eq!(roomy["exact"], tight["exact"]);
    assert!(
        stat(&tight, "decisions") > stat(&roomy, "decisions"),
        "nothing was evicted"
    );
}

/// The clauses tie every variable to distant ones. So the limit comes during the tree
/// decomposition, or soon after it.
#[test]
fn a_limit_that_comes_before_the_search_ends_the_count() {
    let clauses = numbered(120_000, "", |n| {
        let first = n % 50_000 + 1;
        let second = n * 7919 % 49_999 + 1;
        let third = n * n % 49_993 + 1;
        format!("{first} -{second} {third} 0\n")
    });
    let formula = format!("p cnf 50000 120000\n{clauses}");
    count(&formula, "--time-limit 0.5")
        .exits(3)
        .says(&["time limit"]);
}

/// The weights of each variable add up to 1 + 1e-17. As one fraction, the product of those sums has
/// millions of digits.
#[test]
fn many_weighted_variables_in_no_clause_are_counted() {
    let mut formula = "p cnf 100000 0\n".to_owned();
    for variable in 1..=100_000 {
        formula += &format!("c p weight {variable} 0.5 0\n");
        formula += &format!("c p weight -{variable} 0.50000000000000001 0\n");
    }
    assert_eq!(count(&formula, "").json()["value"], json!(1.000000000001));
    count(&formula, "--exact --time-limit 1")
        .exits(3)
        .says(&["time limit"])
        .prints_nothing();
}

#[test]
fn a_long_chain_of_weighted_equivalences_keeps_to_the_time_limit() {
    let mut formula = format!("p cnf 100301 200600\n{}", tangled_clauses(300, 600));
    for variable in 301..100_301 {
        let next = variable + 1;
        formula += &format!("c p weight {variable} 0.3 0\n");
        formula += &format!("{variable} -{next} 0\n-{variable} {next} 0\n");
    }
    count(&formula, "--time-limit 2")
        .exits(3)
        .says(&["time limit"]);
}

#[test]
fn an_interval_that_straddles_the_requirement_is_an_answer() {
    // These are the first digits of the true score.
    let score = "0.73177386951";
    let command = format!("{WIDE} | compile-cnf | count-models --relative 0.1 --require {score}");
    let outcome = run(&command).exits(1);
    assert_holds(&outcome.record(), &exactly(score));
    outcome.says(&["both sides of --require", "a narrower one can decide"]);
}

/// Products of these rates underflow in doubles, so the tool has to count again in integers.
#[test]
fn a_recount_in_integers_keeps_to_the_precision_asked() {
    let scenario = format!("{WIDE} --p-crash 1e-80 --p-omit 1e-80");
    let record = run(&format!(
        "{scenario} | compile-cnf | count-models --relative 0.01"
    ))
    .json();
    let failure = float(&record["complement"]);
    assert!(1e-79 < failure && failure < 1e-78, "{record}");
    assert_relative_width(&record, 0.02);
}

#[test]
fn a_precision_that_the_formula_cannot_give_earns_a_warning() {
    let compile = "compile-cnf fixtures/benchmarks/ladder-6-6.json --precision 1e-3";
    let count_with = |flags| run(&format!("{compile} | count-models {flags}"));
    count_with("--relative 1e-9").warns(&["--relative is not reached", "--precision"]);
    count_with("--relative 0.5").succeeds_silently();
    count_with("").succeeds_silently();
}
