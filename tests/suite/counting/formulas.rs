//! The dialects of DIMACS that `count-models` reads, the lines that it writes, and its refusals.

use serde_json::json;

use super::count;
use crate::record::exactly;
use crate::shell::{Shell, run};
use crate::text::assert_contains;

#[test]
fn plain_counts_are_always_exact() {
    assert_eq!(count("p cnf 3 1\n1 -2 0\n", "").json()["exact"], "6");
    assert_eq!(count("p cnf 1 1\n0\n", "").json()["exact"], "0");

    // 2^1100 is beyond doubles.
    let huge = count("p cnf 1100 0\n", "").json();
    assert_eq!(huge["value"], "1.3582985290493858e331");
    assert_eq!(huge["exact"].as_str().unwrap().len(), 332);
    assert_eq!(huge.get("complement"), None);
}

#[test]
fn a_very_long_clause_keeps_its_count_when_it_is_split() {
    let literals: String = (1..=1100).map(|variable| format!("{variable} ")).collect();
    let all = exactly("2").pow(1100);
    for (lines, more_literals, truth) in [
        ("", "7 7", &all - exactly("1")),
        ("", "-7", all.clone()),
        ("", "-16", all.clone()),
        (
            "c p weight 1 0.25 0\n",
            "",
            &all / exactly("2") - exactly("3/4"),
        ),
        ("c p show 1 2 0\n", "", exactly("4")),
        (&format!("c p show {literals}0\n"), "", &all - exactly("1")),
    ] {
        let formula = format!("p cnf 1100 1\n{lines}{literals}{more_literals} 0\n");
        assert_eq!(
            count(&formula, "--exact").exact(),
            truth,
            "{lines}{more_literals}"
        );
    }
}

#[test]
fn weights_are_read_exactly_whatever_their_sign() {
    let formula =
        "p cnf 3 1\nc p weight 1 0.1 0\nc p weight 2 -1/3 0\nc p weight -2 2e0 0\n1 2 0\n";
    assert_eq!(count(formula, "--exact").json()["exact"], "-4/15");
    assert_eq!(count(formula, "").json().get("exact"), None);
}

#[test]
fn a_count_over_probabilities_has_a_complement() {
    let not_both = "p cnf 2 1\nc p weight 1 1e-20 0\nc p weight 2 3e-20 0\n-1 -2 0\n";
    assert_eq!(count(not_both, "").json()["complement"], json!(3e-40));
    count("p cnf 1 0\n", "--require 0.5").refuses(&["--require needs a probability"]);
}

#[test]
fn each_dialect_has_its_own_meaning_for_a_missing_weight() {
    // Each formula has three variables, and the one clause x1 ∨ x2.
    let count_with = |header: &str, flags| count(&format!("{header}\n1 2 0\n"), flags);
    for (header, exact) in [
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
            count_with(header, "--exact").json()["exact"],
            exact,
            "{header}"
        );
    }
    count_with("p pcnf 3 1 2", "").refuses(&["2 shown variables", "cut off"]);
    count_with("p cnf 3 1\nw 1 0.25\nc p weight 2 0.5 0", "")
        .refuses(&["variable 3 has no weight"]);
}

#[test]
fn too_few_clauses_need_the_flag_that_the_message_names() {
    let formula = "p cnf 2 5\n1 2 0\n";
    count(formula, "").refuses(&["`p cnf 2 1`", "--ignore-clause-count"]);
    let record = count(formula, "--ignore-clause-count")
        .says(&["warning"])
        .json();
    assert_eq!(record["exact"], "3");
    count("p cnf 2 5\n1 2", "--ignore-clause-count").refuses(&["lacks its 0"]);
}

/// `--format mcc` prints the lines that the Model Counting Competition asks for.
#[test]
fn the_competitions_lines() {
    let weighted = |if_true: &str, if_false: &str| {
        format!("p cnf 1 0\nc p weight 1 {if_true} 0\nc p weight -1 {if_false} 0\n")
    };
    for (formula, flags, lines) in [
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
        assert_contains(
            &count(formula, &format!("--format mcc {flags}")).text(),
            &[lines],
        );
    }
    run("mc-sim fixtures/example.json --format mcc").refuses(&["mcc"]);
}

/// Returns the last of the competition's lines for the formula that `compile` prints: first as it
/// is, and then without the `c nines` lines, which no other counter understands.
fn last_lines_with_and_without_hints(compile: &str) -> [String; 2] {
    ["cat", "grep -v nines"].map(|filter| {
        run(&format!(
            "{compile} | {filter} | count-models --format mcc | tail -1"
        ))
        .text()
    })
}

#[test]
fn the_competitions_lines_ignore_the_divisor() {
    let compile = "compile-cnf fixtures/example.json --unweighted";
    let [with_hints, without] = last_lines_with_and_without_hints(compile);
    assert_eq!(with_hints, without);
}

#[test]
fn the_competitions_lines_leave_out_what_the_formula_does() {
    let compile = "gen-network ring --nodes 5 | compile-cnf --precision 1e-3";
    let [with_hints, without] = last_lines_with_and_without_hints(compile);
    assert!(with_hints.starts_with("c s exact"), "{with_hints}");
    // Both counts are rounded, so their last digits may differ.
    assert_eq!(with_hints[..36], without[..36]);
}

#[test]
fn bad_input_is_refused_by_name() {
    let signed = "p cnf 1 0\nc p weight 1 -1 0\nc p weight -1 2 0\n";
    count(signed, "--approx").refuses(&["--approx", "negative"]);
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
        .text()
        .len();
    // Cut at places all over the file, and at each one near its end but before the last line end.
    let all_over = (0..length - 8).step_by(97);
    let near_the_end = length - 8..length - 1;
    for kept in all_over.chain(near_the_end) {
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
fn an_unknown_word_after_c_p_never_passes_in_silence() {
    let count_with = |lines: &str| count(&format!("p cnf 1 1\n{lines}\n1 0\n"), "");
    count_with("c p wieght 1 0.3 0").refuses(&["line 2", "wieght", "did you mean", "weight"]);
    count_with("c p Show 1 0").refuses(&["line 2", "did you mean"]);

    // A word that resembles no known one earns one warning, however often it comes.
    let warned =
        count_with("c p colour 1 0\nc p colour 2 0").says(&["warning", "line 2", "colour"]);
    assert_eq!(warned.err.lines().count(), 1);
    assert_eq!(warned.json()["exact"], "1");

    // This is a header that was commented out.
    count("c p cnf 9 9\np cnf 1 1\n1 0\n", "").succeeds_silently();
}

#[test]
fn a_divisor_out_of_all_proportion_is_refused() {
    let divided = |power| format!("p cnf 2 0\nc nines score q\nc nines divide-by 10 {power} 0\n");
    count(&divided(50_000_000), "").refuses(&["line 3", "divide-by", "2 variables"]);
    assert_eq!(count(&divided(3), "").json()["exact"], "1/250");
}
