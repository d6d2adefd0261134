//! The lines that preprocessors and other counters add to DIMACS, under each way to count.

use nines_tests::fraction;

use super::count;
use crate::record::{Interval, assert_holds, assert_near, exactly, method};
use crate::shell::{Shell, fixture, in_parts, run};
use crate::text::assert_contains;

/// This formula has three models.
const THREE_MODELS: &str = "p cnf 2 1\n1 2 0\n";

/// The probability that `parity.cnf` encodes.
const ODD_FLIPS: &str = "11529/31250";

fn with_lines(lines: &str) -> String {
    format!("{THREE_MODELS}{lines}\n")
}

fn parity_times(multiplier: &str) -> String {
    let parity = fixture("formulas/parity.cnf");
    format!("{parity}c MUST MULTIPLY BY {multiplier} 0\n")
}

#[test]
fn a_multiplier_counts_in_every_spelling() {
    for (lines, exact) in [
        ("c MUST MULTIPLY BY 8 0", "24"),
        ("c MUST MULTIPLY BY 8", "24"),
        ("c MUST MULTIPLY BY 0", "0"),
        ("c MUST MULTIPLY BY 0 0", "0"),
        ("c MUST MULTIPLY BY 2**0", "3"),
        ("c MUST MULTIPLY BY 2**64", "55340232221128654848"),
        ("c MUST MULTIPLY BY 10^-2 0", "3/100"),
        ("c MUST MULTIPLY BY -5/6 0", "-5/2"),
        ("c MUST MULTIPLY BY 1.25000000e-01 0", "3/8"),
        ("c MUST SHIFT BY 4 0", "48"),
        ("c p gweight 0.5 0", "3/2"),
        ("c MUST SHIFT BY 1 0\nc MUST MULTIPLY BY 5 0", "30"),
        ("c MUST MULTIPLY BY 2**3\nc MUST MULTIPLY BY 8 0", "24"),
        ("c MUST be counted exactly\nc must multiply by hand", "3"),
    ] {
        let outcome = count(&with_lines(lines), "").succeeds_silently();
        assert_eq!(outcome.json()["exact"], exact, "{lines}");
    }
    let before_header = format!("c MUST SHIFT BY 1 0\n{THREE_MODELS}");
    assert_eq!(count(&before_header, "").json()["exact"], "6");

    // This is longer than any other number may be.
    let zeros = "0".repeat(20_000);
    let long = with_lines(&format!("c MUST MULTIPLY BY 1{zeros} 0"));
    assert_eq!(count(&long, "").json()["exact"], format!("3{zeros}"));
}

#[test]
fn a_multiplier_that_is_in_doubt_never_passes_in_silence() {
    let twice = with_lines("c MUST MULTIPLY BY 2 0\nc MUST MULTIPLY BY 3 0");
    count(&twice, "").refuses(&["line 4", "another multiplier on line 3"]);
    count(&format!("{THREE_MODELS}c MUST MULTIPLY BY 1"), "").warns(&["line 3", "cut off"]);
    let negative_score = with_lines("c nines score it works\nc MUST MULTIPLY BY -1/8 0");
    count(&negative_score, "").refuses(&["line 4", "from 0 to 1"]);
}

#[test]
fn numbers_that_are_not_real_are_refused_by_name() {
    for (line, name) in [
        ("c p weight 1 1/2+4i 0", "complex"),
        ("c p weight 1 0.5 - 1e-3i 0", "complex"),
        ("c p weight 1 0.5 0.25 0", "complex"),
        ("c MUST MULTIPLY BY 1 + 0i 0", "complex"),
        ("c p weight 1 1/2*x0+4*x1+2 0", "polynomial"),
        ("c p weight 1 z0^-1 + 1 0", "polynomial"),
        ("c MUST MULTIPLY BY 3*x0^2 0", "polynomial"),
    ] {
        count(&with_lines(line), "").refuses(&["line 3", name]);
    }
}

#[test]
fn a_preprocessed_formula_keeps_its_count_and_earns_no_warning() {
    let outcome = count(&fixture("formulas/preprocessed.cnf"), "--exact").succeeds_silently();
    assert_eq!(outcome.json()["exact"], "81/400");

    // Arjun keeps `c t`, though it adds a projection and may take all weights out.
    let unweighted = with_lines("c t wmc\nc p show 1 2 0\nc MUST MULTIPLY BY 1/6 0");
    assert_eq!(
        count(&unweighted, "").succeeds_silently().json()["exact"],
        "1/2"
    );
}

#[test]
fn every_way_to_count_heeds_xor_lines_and_the_multiplier() {
    // The second counter takes all comments for prose, and would stumble over an XOR line.
    let plain = "grep -q ^x {} || grep -v ^c {} | count-models --format mcc";
    for multiplier in ["1", "0", "40", "2/3", "-7/2"] {
        for projection in ["", "c p show 1 2 3 4 5 6 0\n"] {
            let truth = exactly(ODD_FLIPS) * exactly(multiplier);
            let shell = Shell::with_file("f.cnf", parity_times(multiplier) + projection);
            let job = "count-models f.cnf --exact";
            let mut commands = vec![
                job.to_owned(),
                format!("{job} --counter 'count-models --exact --format mcc {{}}'"),
                in_parts(job, 3),
            ];
            if projection.is_empty() {
                commands.push(format!("{job} --counter '{plain}'"));
            }
            for command in commands {
                assert_eq!(
                    shell.run(&command).exact(),
                    truth,
                    "{multiplier}: {command}"
                );
            }
            for flags in ["", "--approx", "--counter 'count-models --format mcc {}'"] {
                let record = shell.run(&format!("count-models f.cnf {flags}")).json();
                assert!(
                    Interval::of(&record["interval"]).contains(&truth),
                    "{record}"
                );
            }
        }
    }
}

#[test]
fn an_estimate_by_hashing_is_multiplied_too() {
    // Random clauses make a formula too wide for the exact engines' short try.
    let mut formula = "p cnf 70 140\n".to_owned();
    let mut state = 1u64;
    for _ in 0..140 {
        for _ in 0..3 {
            state = state * 48_271 % 2_147_483_647;
            let sign = if state & 1024 == 0 { "" } else { "-" };
            formula += &format!("{sign}{} ", state % 70 + 1);
        }
        formula += "0\n";
    }
    let flags = "--approx --epsilon 10 --confidence 0.5";
    let plain = count(&formula, flags).json();
    let multiplied = count(&format!("{formula}c MUST MULTIPLY BY -4 0\n"), flags).json();
    assert_contains(method(&multiplied), &["hashing"]);
    let times_minus_four = |number| (fraction(number) * exactly("-4")).to_f64().value();
    assert_near(
        &multiplied["value"],
        times_minus_four(&plain["value"]),
        1e-12,
    );
    assert_near(
        &multiplied["interval"][0],
        times_minus_four(&plain["interval"][1]),
        1e-12,
    );
    assert_near(
        &multiplied["interval"][1],
        times_minus_four(&plain["interval"][0]),
        1e-12,
    );
}

#[test]
fn a_probability_stays_one_under_xor_lines_and_a_multiplier_up_to_one() {
    // Half of the probability is 0.184464.
    let halved = parity_times("1/2");
    count(&halved, "--require 0.184464").exits(0);
    count(&halved, "--require 0.184465").exits(1);
    count(&parity_times("2"), "--require 0.5").refuses(&["--require needs a probability"]);

    let one_of_two = "count-models f.cnf --shard 1/2 | count-models --merge";
    let record = Shell::with_file("f.cnf", halved).run(one_of_two).record();
    assert_holds(&record, &exactly("0.184464"));

    let all_in_the_multiplier = "p cnf 0 0\nc MUST MULTIPLY BY 0.999 0\n";
    let record = count(all_in_the_multiplier, "--require 0.99").json();
    assert_eq!(record["complement"], 0.001);
}

#[test]
fn the_competitions_lines_are_those_of_the_problem_that_was_asked() {
    let near_one = "p cnf 1 1\nc p weight 1 1e-30 0\n-1 0\n".to_owned();
    for (formula, lines) in [
        (
            with_lines("c MUST SHIFT BY 3 0"),
            ["type mc", "arb int 24\n"],
        ),
        (
            with_lines("c p gweight 0.5 0"),
            ["type wmc", "arb frac 3/2\n"],
        ),
        (
            with_lines("c MUST MULTIPLY BY 0"),
            ["s SATISFIABLE", "arb int 0\n"],
        ),
        (with_lines("c t pwmc"), ["type pwmc", "arb int 3\n"]),
        (
            fixture("formulas/parity.cnf"),
            ["type wmc", "prec-sci 3.68928e-1\n"],
        ),
        (
            near_one,
            ["type wmc", "-0.000000000000000000000000000000434294481903"],
        ),
    ] {
        assert_contains(&count(&formula, "--format mcc").text(), &lines);
    }
}

#[test]
fn xor_lines_count_as_clauses_of_the_header() {
    let long: String = (1..=200).map(|variable| format!("{variable} ")).collect();
    let outcome = count(&format!("p cnf 200 1\nx{long}0\n"), "").succeeds_silently();
    assert_eq!(outcome.exact(), exactly("2").pow(199));
    count("p cnf 2 2\nx 1 2 0\n", "").refuses(&["2 clauses", "cut off"]);
    count("p cnf 2 2\n1\nx 1 2 0\n0\n", "").refuses(&["line 3", "lacks its 0"]);
    count("p cnf 10000000 1\nx 1 2 3 4 5 0\n", "").refuses(&["line 2", "limit"]);
}

#[test]
fn the_older_ways_to_project_are_read() {
    for (header, exact) in [
        ("p cnf 3 1 1\nc p show 1 0", "2"),
        ("p cnf 3 1 3", "6"),
        ("p cnf 3 1\ncr 1 2 0", "3"),
        ("p cnf 3 1\nc p optshow 1 0", "6"),
        ("p pwcnf 3 1 2\nvp 1 2 0\nw 1 0.5 0", "2"),
    ] {
        let outcome = count(&format!("{header}\n1 2 0\n"), "--exact").succeeds_silently();
        assert_eq!(outcome.json()["exact"], exact, "{header}");
    }
    count("p cnf 3 1 2\n1 2 0\n", "").refuses(&["2 shown variables", "cut off"]);
    count("p cnf 3 1 1\nc p show 1 2 0\n1 2 0\n", "").warns(&["1 shown variable", "over 2"]);
}

#[test]
fn a_line_that_other_counters_may_heed_earns_a_warning_or_a_refusal() {
    for (lines, words) in [
        (
            "c p show 1 0\nc p weight 2 0.5 0",
            ["line 4", "weights are ignored"],
        ),
        ("c t amc", ["line 3", "amc"]),
        ("c max 1 0", ["line 3", "Max#SAT"]),
        (
            "c p show 1 0\nc ind 2 0",
            ["c ind", "all of them are shown"],
        ),
    ] {
        count(&with_lines(lines), "").warns(&words);
    }
    let hidden_ones = with_lines("c p show 1 0\nc p weight 2 1 0\nc p weight -2 1 0");
    count(&hidden_ones, "").succeeds_silently();
    count(&with_lines("e 1 0"), "").refuses(&["line 3", "quantifiers"]);
    count(&with_lines("b 1 2 0 1 0"), "").refuses(&["line 3", "threshold"]);
}

#[test]
fn the_reduction_to_a_network_refuses_what_would_change_its_score() {
    let reduce = |lines: &str| run(&format!("printf '{lines}' | gen-network from-cnf"));
    reduce("p cnf 1 0\\nc MUST SHIFT BY 2 0\\n").refuses(&["multiplier"]);
    reduce("p cnf 5 1\\nx 1 2 3 4 5 0\\n").refuses(&["XOR"]);
}
