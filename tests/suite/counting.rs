//! `count-models` on formulas of other origins, and its refusals.

use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};
use serde_json::json;

use crate::shell::{Outcome, Shell, holds, run, width};

fn count(text: &str, flags: &str) -> Outcome {
    Shell::new()
        .write("f.cnf", text)
        .run(&format!("count-models f.cnf {flags}"))
}

#[test]
fn plain_counts_are_always_exact() {
    assert_eq!(count("p cnf 3 1\n1 -2 0\n", "").json()["exact"], "6");
    assert_eq!(count("p cnf 1 1\n0\n", "").json()["exact"], "0");
    let huge = count("p cnf 1100 0\n", "").json();
    assert_eq!(
        (
            huge["value"].as_str(),
            huge["exact"].as_str().unwrap().len()
        ),
        (Some("1.3582985290493858e331"), 332)
    );
    assert!(huge.get("complement").is_none());
}

#[test]
fn weights_are_read_exactly_whatever_their_sign() {
    let text = "p cnf 3 1\nc p weight 1 0.1 0\nc p weight 2 -1/3 0\nc p weight -2 2e0 0\n1 2 0\n";
    assert_eq!(count(text, "--exact").json()["exact"], "-4/15");
    assert!(count(text, "").json().get("exact").is_none());
}

#[test]
fn a_count_over_probabilities_has_a_complement() {
    let text = "p cnf 2 1\nc p weight 1 1e-20 0\nc p weight 2 3e-20 0\n-1 -2 0\n";
    assert_eq!(count(text, "").json()["complement"], json!(3e-40));
    count("p cnf 1 0\n", "--require 0.5").refuses(&["--require needs a probability"]);
}

#[test]
fn each_dialect_has_its_own_meaning_for_a_missing_weight() {
    for (head, exact) in [
        ("p cnf 3 1\nc p weight 1 0.25 0", "5/2"),
        ("p cnf 3 1\nw 1 0.25", "5/8"),
        ("w 1 0.25\nw 2 -1\np cnf 3 1", "5/4"),
        ("p wcnf 3 1\nw 1 0.25 0\nw -2 3", "4"),
        ("c weights 0.25 0.75 1 2\nc weights 3 4\np cnf 3 1", "21/2"),
        ("p cnf 3 1\nc p show 1 0\nc p show 3 0", "4"),
        ("c ind 1 2 0\np cnf 3 1", "3"),
        ("p pcnf 3 1 1\nvp 2 0", "2"),
        ("p cnf 3 1\nc p show 0", "1"),
        (
            "p cnf 3 1\nc p show 1 2 0\nc p weight 1 0.25 0\nc p weight 3 7 0",
            "5/4",
        ),
    ] {
        assert_eq!(
            count(&format!("{head}\n1 2 0\n"), "--exact").json()["exact"],
            exact,
            "{head}"
        );
    }
    count("p pcnf 3 1 2\n1 2 0\n", "").refuses(&["2 shown variables", "cut off"]);
    count("p cnf 3 1\nw 1 0.25\nc p weight 2 0.5 0\n1 2 0\n", "")
        .refuses(&["variable 3 has no weight"]);
}

#[test]
fn too_few_clauses_need_the_flag_that_the_message_names() {
    count("p cnf 2 5\n1 2 0\n", "").refuses(&["`p cnf 2 1`", "--ignore-clause-count"]);
    assert_eq!(
        count("p cnf 2 5\n1 2 0\n", "--ignore-clause-count")
            .says(&["warning"])
            .json()["exact"],
        "3"
    );
    count("p cnf 2 5\n1 2", "--ignore-clause-count").refuses(&["lacks its 0"]);
}

#[test]
fn the_competitions_lines() {
    let weighted =
        |a: &str, b: &str| format!("p cnf 1 0\nc p weight 1 {a} 0\nc p weight -1 {b} 0\n");
    for (text, flags, lines) in [
        (
            "p cnf 3 1\nc p show 1 2 0\n1 2 3 0\n",
            "",
            "s SATISFIABLE\nc s type pmc\nc s log10-estimate 0.60205",
        ),
        (
            "p cnf 1 2\n1 0\n-1 0\n",
            "",
            "s UNSATISFIABLE\nc s type mc\nc s log10-estimate -inf\nc s exact arb int 0\n",
        ),
        (
            &weighted("1e-400", "2e-400"),
            "",
            "c s exact arb prec-sci 3e-400\n",
        ),
        (
            &weighted("-1/3", "-2/3"),
            "--exact",
            "c s neglog10-estimate 0\nc s exact arb frac -1/1\n",
        ),
        (
            &weighted("-1", "1"),
            "",
            "s SATISFIABLE\nc s type wmc\nc s log10-estimate -inf\n",
        ),
    ] {
        let printed = count(text, &format!("--format mcc {flags}")).exits(0).out;
        assert!(printed.contains(lines), "{printed}");
    }
    let scaled =
        run("compile-cnf fixtures/example.json --unweighted | tee f.cnf | count-models --format mcc | tail -1 && \
        grep -v nines f.cnf | count-models --format mcc | tail -1")
        .exits(0)
        .out;
    assert_eq!(scaled.lines().next(), scaled.lines().nth(1));
    run("mc-sim fixtures/example.json --format mcc").refuses(&["mcc"]);
}

/// Random clauses of three literals, too tangled for an exact count.
fn tangled(variables: u64, clauses: u64) -> String {
    let mut random = Random::seed_from_u64(1);
    let mut literal = || {
        format!(
            "{}{} ",
            ["", "-"][random.random_range(0..2)],
            random.random_range(1..=variables)
        )
    };
    let lines: String = (0..clauses)
        .map(|_| format!("{}{}{}0\n", literal(), literal(), literal()))
        .collect();
    format!("p cnf {variables} {clauses}\n{lines}")
}

#[test]
fn a_stopped_count_has_bounds_that_hold_the_estimate() {
    let text = tangled(400, 700).replacen(
        '\n',
        &format!(
            "\nc p show {}0\n",
            (1..=90).map(|n| format!("{n} ")).collect::<String>()
        ),
        1,
    );
    let estimated = count(&text, "--approx --confidence 0.9").json();
    assert!(
        estimated["confidence"] == 0.9 && estimated.get("exact").is_none(),
        "{estimated}"
    );
    let [low, high] = [0, 1].map(|end| estimated["interval"][end].as_f64().unwrap());
    assert!(high <= 3.25 * low, "{estimated}");
    let stopped = &count(&text, "--time-limit 2").exits(3).records()[0];
    let [least, most] = [0, 1].map(|end| stopped["interval"][end].as_f64().unwrap());
    assert!(
        least <= high && low <= most && most <= 1.001 * 2f64.powi(90),
        "{stopped}"
    );
    assert!(
        count(&text, "--time-limit 1 --format mcc")
            .exits(3)
            .out
            .contains("s UNKNOWN\n")
    );
}

#[test]
fn bad_input_is_refused_by_name() {
    count(
        "p cnf 1 0\nc p weight 1 -1 0\nc p weight -1 2 0\n",
        "--approx",
    )
    .refuses(&["--approx", "negative"]);
    count("p cnf 1 0\n", "--epsilon 0.1").refuses(&["--approx"]);
    count("p cnf 2 1\n1 3 0\n", "").refuses(&["line 2", "variable 3"]);
    count("p cnf 4000000000 0\n", "").refuses(&["limit"]);
    run("count-models fixtures/example.json").refuses(&["compile-cnf"]);
    run("compile-cnf fixtures/example.json | mc-sim").refuses(&["count-models"]);
}

#[test]
fn a_formula_cut_off_in_a_pipe_gives_no_count() {
    let shell = Shell::new();
    let length = shell
        .run("compile-cnf fixtures/example.json | tee f.cnf")
        .out
        .len();
    for kept in (0..length - 8).step_by(97).chain(length - 8..length - 1) {
        shell
            .run(&format!("head -c {kept} f.cnf | count-models"))
            .refuses(&["standard input"]);
    }
}

#[test]
fn a_formula_that_lost_its_weights_gives_no_score() {
    run("compile-cnf fixtures/example.json | grep -v weight | count-models").refuses(&["above 1"]);
}

#[test]
fn a_hopeless_formula_is_given_up_with_a_pointer_to_simulation() {
    let outcome = run("compile-cnf fixtures/benchmarks/random-100.json | count-models")
        .exits(3)
        .says(&["too wide", "mc-sim"]);
    let record = &outcome.records()[0];
    assert_eq!(record["stopped"], "effort-limit");
    assert!(holds(record, &"597/1000".parse().unwrap()), "{record}");
    assert_eq!(record["stats"]["states"], 0, "the sweep was tried");
}

#[test]
fn a_score_that_was_given_up_reads_unknown() {
    let text = run("compile-cnf fixtures/benchmarks/random-100.json | count-models --format text")
        .exits(3)
        .out;
    assert!(
        text.contains("score       unknown") && text.contains("failure     unknown"),
        "{text}"
    );
}

#[test]
fn the_cache_stays_within_the_memory_limit() {
    let command = "compile-cnf fixtures/benchmarks/ladder-8-8.json | count-models --exact";
    let [free, tight] =
        ["", " --memory-limit 14M"].map(|flags| run(&format!("{command}{flags}")).json());
    assert_eq!(free["exact"], tight["exact"]);
    assert!(
        tight["stats"]["decisions"].as_u64() > free["stats"]["decisions"].as_u64(),
        "nothing was evicted"
    );
}

#[test]
fn an_unknown_word_after_c_p_never_passes_in_silence() {
    count("p cnf 1 1\nc p wieght 1 0.3 0\n1 0\n", "").refuses(&[
        "line 2",
        "wieght",
        "did you mean",
        "weight",
    ]);
    count("p cnf 1 1\nc p Show 1 0\n1 0\n", "").refuses(&["line 2", "did you mean"]);
    let warned = count("p cnf 1 1\nc p colour 1 0\nc p colour 2 0\n1 0\n", "")
        .says(&["warning", "line 2", "colour"]);
    assert_eq!(warned.err.lines().count(), 1);
    assert_eq!(warned.json()["exact"], "1");
    assert_eq!(count("c p cnf 9 9\np cnf 1 1\n1 0\n", "").exits(0).err, "");
}

#[test]
fn a_divisor_out_of_all_proportion_is_refused() {
    let text = |power| format!("p cnf 2 0\nc nines score q\nc nines divide-by 10 {power} 0\n");
    count(&text(50_000_000), "").refuses(&["line 3", "divide-by", "2 variables"]);
    assert_eq!(count(&text(3), "").json()["exact"], "1/250");
}

/// The clauses tie every variable to distant ones, so the limit comes during the decomposition or soon after.
#[test]
fn a_limit_that_comes_before_the_search_ends_the_count() {
    let clause = |n: u64| {
        format!(
            "{} -{} {} 0\n",
            n % 50_000 + 1,
            n * 7919 % 49_999 + 1,
            n * n % 49_993 + 1
        )
    };
    let text = format!(
        "p cnf 50000 120000\n{}",
        (0..120_000).map(clause).collect::<String>()
    );
    count(&text, "--time-limit 0.5")
        .exits(3)
        .says(&["time limit"]);
}

/// As one fraction their product has millions of digits.
#[test]
fn many_weighted_variables_in_no_clause_are_counted() {
    let weights = |variable| {
        format!("c p weight {variable} 0.5 0\nc p weight -{variable} 0.50000000000000001 0\n")
    };
    let shell = Shell::new();
    shell.write(
        "f.cnf",
        format!(
            "p cnf 100000 0\n{}",
            (1..=100_000).map(weights).collect::<String>()
        ),
    );
    assert_eq!(
        shell.run("count-models f.cnf").json()["value"],
        json!(1.000000000001)
    );
    assert_eq!(
        shell
            .run("count-models f.cnf --exact --time-limit 1")
            .exits(3)
            .says(&["time limit"])
            .out,
        ""
    );
}

const WIDE: &str = "gen-network import fixtures/abilene.csv --messages 6 --seed 1";

/// The score is 0.73177386951...
#[test]
fn an_interval_that_straddles_the_requirement_is_an_answer() {
    let outcome = run(&format!(
        "{WIDE} | compile-cnf | count-models --relative 0.1 --require 0.73177386951"
    ));
    let record = &outcome
        .exits(1)
        .says(&["both sides of --require", "a narrower one can decide"])
        .records()[0];
    assert!(
        holds(record, &"73177386951/100000000000".parse().unwrap()),
        "{record}"
    );
}

#[test]
fn a_recount_in_integers_keeps_to_the_precision_asked() {
    let command = format!(
        "{WIDE} --p-crash 1e-80 --p-omit 1e-80 | compile-cnf | count-models --relative 0.01"
    );
    let record = run(&command).json();
    let failure = record["complement"].as_f64().unwrap();
    assert!(
        1e-79 < failure
            && failure < 1e-78
            && width(&record["complement_interval"]) <= 0.02 * failure,
        "{record}"
    );
}

#[test]
fn a_precision_that_the_formula_cannot_give_earns_a_warning() {
    let command = "compile-cnf fixtures/benchmarks/ladder-6-6.json --precision 1e-3 | count-models";
    run(&format!("{command} --relative 1e-9"))
        .exits(0)
        .says(&["--relative is not reached", "--precision"]);
    for flags in ["", "--relative 0.5"] {
        assert_eq!(run(&format!("{command} {flags}")).exits(0).err, "");
    }
}

#[test]
fn a_long_chain_of_weighted_equivalences_keeps_to_the_time_limit() {
    let link = |n: u32| format!("c p weight {n} 0.3 0\n{n} -{0} 0\n-{n} {0} 0\n", n + 1);
    let text = tangled(300, 600).replacen("300 600", "100301 200600", 1)
        + &(301..100_301).map(link).collect::<String>();
    count(&text, "--time-limit 2")
        .exits(3)
        .says(&["time limit"]);
}

#[test]
fn the_competitions_lines_leave_out_what_the_formula_does() {
    let count = |filter| {
        run(&format!(
            "gen-network ring --nodes 5 | compile-cnf --precision 1e-3 | {filter} | count-models --format mcc | tail -1"
        ))
    };
    let [ours, plain] = ["cat", "grep -v nines"].map(|filter| count(filter).exits(0).out);
    assert!(
        ours.starts_with("c s exact") && ours[..36] == plain[..36],
        "{ours}{plain}"
    );
}
