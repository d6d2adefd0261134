//! `count-models --counter`, with stand-ins that have the habits of real counters.
//!
//! The tool puts the formula's file in place of `{}`. A stand-in that prints a fixed answer has no
//! use for the file, and takes it in a comment: `echo s 6 #{}`.
//!
//! For a counter that takes no weights, the tool turns each weight into a *chain formula*: clauses
//! on new variables with just as many models as the weight needs.

use nines_tests::fraction;
use serde_json::json;

use super::count;
use crate::record::{Interval, assert_holds, exactly, float, method};
use crate::shell::{Outcome, Shell, fixture, run};

/// This counter understands weights and projection.
const CAPABLE: &str = "count-models --exact --format mcc {}";

/// This one skips all comments, and so both weights and projection. It answers like sharpSAT.
const PLAIN: &str =
    r##"echo "# solutions"; grep -v ^c {} | count-models --format mcc | tail -1 | cut -d" " -f6"##;

/// This one understands projection, but ignores weights.
const UNWEIGHTED: &str = "grep -v weight {} | count-models -q --format mcc";

/// This formula has two variables and no clause.
const FOUR_MODELS: &str = "p cnf 2 0\n";

fn count_with(counter: &str, formula: &str, flags: &str) -> Outcome {
    let command = format!("count-models --counter '{counter}' {flags} < f.cnf");
    Shell::with_file("f.cnf", formula).run(&command)
}

fn compiled_example(flags: &str) -> String {
    run(&format!("compile-cnf fixtures/example.json {flags}")).text()
}

#[test]
fn a_counter_without_weights_gets_chain_formulas() {
    let odd_weights = "p cnf 4 2\n\
        c p weight 1 7/3 0\nc p weight -1 5 0\nc p weight 2 0 0\nc p weight 4 0.3 0\n\
        1 2 3 0\n-3 4 0\n";
    let crashes_on_weights = format!("grep -q weight {{}} && exit 134; {CAPABLE}");
    for formula in [&compiled_example(""), odd_weights] {
        let truth = count(formula, "--exact").exact();
        for (counter, needs_chains) in
            [(CAPABLE, false), (PLAIN, true), (&crashes_on_weights, true)]
        {
            let record = count_with(counter, formula, "--exact").json();
            assert_eq!(fraction(&record["exact"]), truth, "{counter}");
            assert_eq!(
                method(&record).contains("chain formulas"),
                needs_chains,
                "{counter}"
            );
        }
    }
    let signed = "p cnf 1 0\nc p weight 1 -1 0\nc p weight -1 3 0\n";
    count_with(PLAIN, signed, "").refuses(&["takes no weights", "negative"]);
}

#[test]
fn projection_is_kept_or_refused() {
    let projected = fixture("formulas/abilene-cut.cnf");
    let truth = count(&projected, "--exact").exact();
    for counter in [CAPABLE, UNWEIGHTED] {
        assert_eq!(
            count_with(counter, &projected, "--exact").exact(),
            truth,
            "{counter}"
        );
    }
    count_with(PLAIN, &projected, "").refuses(&["ignores `c p show`"]);
}

#[test]
fn a_count_that_is_not_shown_to_be_weighted_is_never_taken_for_one() {
    let ask = |counter| count_with(counter, "p cnf 2 1\nc p weight 1 0.1 0\n1 2 0\n", "");
    ask("echo s 6 #{}").refuses(&["trial formula", "wrong count"]);
    ask("echo c s type mc; echo c s exact arb int 6 #{}").refuses(&["trial formula"]);

    let declared = ask("echo c s type wmc; echo c s exact arb float 1.1 #{}");
    let record = declared.says(&["warning"]).json();
    assert_eq!(record["value"], 1.1);
    assert!(float(&record["interval"][0]) < 1.1, "{record}");
}

#[test]
fn the_divisor_and_what_is_left_out_are_applied() {
    let truth = run("check-dtmc fixtures/example.json --exact").exact();
    assert_eq!(
        count_with(PLAIN, &compiled_example("--unweighted"), "").exact(),
        truth
    );

    let incomplete = compiled_example("--precision 0.01");
    let ours = count(&incomplete, "").json();
    let theirs = count_with(CAPABLE, &incomplete, "").json();
    assert_holds(&theirs, &truth);
    assert_eq!(theirs["interval"], ours["interval"]);
}

/// The tool finds ApproxMC's flags for the error and the risk in the counter's command line.
#[test]
fn an_estimate_stays_an_estimate() {
    let record = count_with("echo s mc 1000 # -e 0.25 -d 0.1 {}", "p cnf 10 0\n", "").json();
    assert_eq!(record["interval"], json!([800.0, 1250.0]));
    assert_eq!(record["confidence"], 0.9);
    assert_eq!(record.get("exact"), None);
}

#[test]
fn the_counter_gets_a_clean_file_under_any_name() {
    // This has clauses that span lines, repeat a literal or always hold, and SATLIB's ending.
    let untidy = "p cnf 4 4\r\n1 0 -1 2\r\n3 3 0\r\n4 -4 0 1 2 0\r\n%\r\n0";
    let shell = Shell::with_file("f.cnf", untidy);
    // The file lies in a folder with an awkward name, and `{}` is quoted in each of three ways.
    let command = r#"folder="$PWD/a 'b' \$(c)"; mkdir "$folder"
        TMPDIR=$folder count-models f.cnf --counter "cp {} 1; cp \"{}\" 2; cp '{}' 3; echo s 6""#;
    assert_eq!(shell.run(command).json()["exact"], "6");
    assert_eq!(
        shell.run("cat 1 2 3").out,
        "c t mc\np cnf 4 2\n1 0\n2 3 0\n".repeat(3)
    );
    assert_eq!(shell.run("ls -A a*").text(), "", "a temporary file is left");

    // Cleaning finds this contradiction, so the counter's wrong answer is never used.
    let contradiction = "p cnf 1 2\n1 0\n-1 0\n";
    assert_eq!(
        count_with("echo s 2 #{}", contradiction, "").json()["exact"],
        "0"
    );
}

#[test]
fn a_crash_or_silence_is_reported_with_the_last_words() {
    let ask = |counter| count_with(counter, FOUR_MODELS, "");
    ask("seq 100; echo s 4; echo out of luck >&2; kill -s ABRT $$ #{}").refuses(&[
        "SIGABRT",
        "| 100",
        "| out of luck",
    ]);
    ask("true {}").refuses(&["no count", "without a word"]);
    ask("echo s SATISFIABLE #{}").refuses(&["no count", "| s SATISFIABLE"]);
    ask("no-such-counter {}").refuses(&["127", "not found"]);
    ask("true").refuses(&["expected {}"]);
}

/// Runs the tool with a counter that never ends, and runs `stop` once the counter is at work.
///
/// The counter has a child, which `timeout` puts in a process group of its own, and which holds a
/// pipe open. A line on that pipe says that the child has started, and the pipe's end that it is
/// gone. The exit code is the tool's, unless the child or a temporary file outlives it.
fn stop_during_endless_count(flags: &str, stop: &str) -> Outcome {
    let shell = Shell::with_file("f.cnf", "p cnf 2 1\n1 2 0\n");
    shell.write("child", "echo started; exec tail -f /dev/null");
    // `set -m` gives the tool a process group of its own, as a terminal would.
    shell.run(&format!(
        "mkfifo pipe; mkdir tmp; set -m
         TMPDIR=tmp count-models f.cnf {flags} \
             --counter 'echo thinking; timeout 600 sh child > pipe & wait #{{}}' &
         export tool=$!
         timeout 120 bash -c 'exec < pipe; read line; {stop}; cat' || exit 99
         wait $tool; code=$?
         rmdir tmp && exit $code"
    ))
}

#[test]
fn however_the_tool_ends_the_counter_is_stopped() {
    for outcome in [
        stop_during_endless_count("--time-limit 1", "true"),
        stop_during_endless_count("", "kill -INT -- -$tool"),
    ] {
        let record = outcome
            .exits(3)
            .says(&["was stopped", "| thinking"])
            .record();
        assert!(
            Interval::of(&record["interval"]).contains(&exactly("3")),
            "{record}"
        );
    }
    stop_during_endless_count("", "kill -KILL -- -$tool").exits(128 + 9);
}

#[test]
fn a_rounded_or_impossible_count_is_never_called_exact() {
    // This counter passes the trial formulas, but rounds the real count up to 1.
    let rounding = format!("grep -q 9999 {{}} && echo c s exact arb float 1 || {CAPABLE}");
    let almost_one = "p cnf 1 1\nc p weight 1 0.99999999999999999999 0\n1 0\n";
    count_with(&rounding, almost_one, "--require 1").exits(1);

    for counter in ["echo s 5 #{}", "echo c s exact arb frac 3/8 #{}"] {
        count_with(counter, FOUR_MODELS, "").refuses(&["cannot have the count"]);
    }
}

#[test]
fn a_counter_that_misreads_fractions_gets_chain_formulas() {
    let drops_denominators = r#"sed "s|/[0-9]*||" {} | count-models --format mcc"#;
    let one_third = "p cnf 1 1\nc p weight 1 1/3 0\n1 0\n";
    assert_eq!(
        count_with(drops_denominators, one_third, "--exact").json()["exact"],
        "1/3"
    );
}
