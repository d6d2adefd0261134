//! `count-models --counter`, with stand-ins that have the habits of real counters.

use nines_tests::fraction;
use serde_json::json;

use crate::shell::{Outcome, Shell, holds, run};

/// Each wraps our own counter: all of it; in the manner of sharpSAT, which knows no comments; and without weights only.
const ABLE: &str = "count-models --exact --format mcc {}";
const PLAIN: &str =
    r##"echo "# solutions"; grep -v ^c {} | count-models --format mcc | tail -1 | cut -d" " -f6"##;
const UNWEIGHTED: &str = "grep -v weight {} | count-models -q --format mcc";

fn ask(source: &str, counter: &str, flags: &str) -> Outcome {
    run(&format!(
        "{source} | count-models --counter '{counter}' {flags}"
    ))
}

#[test]
fn a_counter_without_weights_gets_chain_formulas() {
    let odd = r"printf 'p cnf 4 2\nc p weight 1 7/3 0\nc p weight -1 5 0\nc p weight 2 0 0\nc p weight 4 0.3 0\n1 2 3 0\n-3 4 0\n'";
    for source in ["compile-cnf fixtures/example.json", odd] {
        let truth = run(&format!("{source} | count-models --exact")).exact();
        let picky = format!("grep -q weight {{}} && exit 134; {ABLE}");
        for (counter, is_reduced) in [(ABLE, false), (PLAIN, true), (&picky, true)] {
            let record = ask(source, counter, "--exact").json();
            assert_eq!(fraction(&record["exact"]), truth, "{counter}");
            assert_eq!(
                record["method"]
                    .as_str()
                    .unwrap()
                    .contains("chain formulas"),
                is_reduced,
                "{counter}"
            );
        }
    }
    let signed = r"printf 'p cnf 1 0\nc p weight 1 -1 0\nc p weight -1 3 0\n'";
    ask(signed, PLAIN, "").refuses(&["takes no weights", "negative"]);
}

#[test]
fn projection_is_kept_or_refused() {
    let cut = "cat fixtures/formulas/abilene-cut.cnf";
    let truth = run(&format!("{cut} | count-models --exact")).exact();
    for counter in [ABLE, UNWEIGHTED] {
        assert_eq!(ask(cut, counter, "--exact").exact(), truth, "{counter}");
    }
    ask(cut, PLAIN, "").refuses(&["ignores `c p show`"]);
}

#[test]
fn a_count_that_is_not_shown_to_be_weighted_is_never_taken_for_one() {
    let source = r"printf 'p cnf 2 1\nc p weight 1 0.1 0\n1 2 0\n'";
    ask(source, "echo s 6 #{}", "").refuses(&["trial formula", "wrong count"]);
    ask(source, "echo c s type mc; echo c s exact arb int 6 #{}", "").refuses(&["trial formula"]);
    let record = ask(
        source,
        "echo c s type wmc; echo c s exact arb float 1.1 #{}",
        "",
    )
    .says(&["warning"])
    .json();
    assert!(
        record["value"] == 1.1 && record["interval"][0].as_f64() < Some(1.1),
        "{record}"
    );
}

#[test]
fn the_divisor_and_what_is_left_out_are_applied() {
    let truth = run("check-dtmc fixtures/example.json --exact").exact();
    assert_eq!(
        ask("compile-cnf fixtures/example.json --unweighted", PLAIN, "").exact(),
        truth
    );
    let source = "compile-cnf fixtures/example.json --precision 0.01";
    let [ours, theirs] = [
        run(&format!("{source} | count-models")),
        ask(source, ABLE, ""),
    ]
    .map(Outcome::json);
    assert!(
        holds(&theirs, &truth) && ours["interval"] == theirs["interval"],
        "{ours}\n{theirs}"
    );
}

#[test]
fn an_estimate_stays_an_estimate() {
    let record = ask("echo p cnf 10 0", "echo s mc 1000 # -e 0.25 -d 0.1 {}", "").json();
    assert_eq!(
        (&record["interval"], &record["confidence"]),
        (&json!([800.0, 1250.0]), &json!(0.9))
    );
    assert!(record.get("exact").is_none());
}

#[test]
fn the_counter_gets_a_clean_file_under_any_name() {
    let shell = Shell::new();
    shell.write(
        "f.cnf",
        "p cnf 4 4\r\n1 0 -1 2\r\n3 3 0\r\n4 -4 0 1 2 0\r\n%\r\n0",
    );
    let command = r#"mkdir "a 'b' \$(c)"; TMPDIR="$PWD/a 'b' \$(c)" count-models f.cnf --counter "cp {} 1; cp \"{}\" 2; cp '{}' 3; echo s 6""#;
    assert_eq!(shell.run(command).json()["exact"], "6");
    assert_eq!(
        shell.run("cat 1 2 3; ls -A a*").out,
        "c t mc\np cnf 4 2\n1 0\n2 3 0\n".repeat(3)
    );
    assert_eq!(
        ask(r"printf 'p cnf 1 2\n1 0\n-1 0\n'", "echo s 2 #{}", "").json()["exact"],
        "0"
    );
}

#[test]
fn a_crash_or_silence_is_reported_with_the_last_words() {
    let source = "echo p cnf 2 0";
    ask(
        source,
        "seq 100; echo s 4; echo out of luck >&2; kill -s ABRT $$ #{}",
        "",
    )
    .refuses(&["SIGABRT", "| 100", "| out of luck"]);
    ask(source, "true {}", "").refuses(&["no count", "without a word"]);
    ask(source, "echo s SATISFIABLE #{}", "").refuses(&["no count", "| s SATISFIABLE"]);
    ask(source, "no-such-counter {}", "").refuses(&["127", "not found"]);
    ask(source, "true", "").refuses(&["expected {}"]);
}

/// The counter's child, in a process group of its own, holds a pipe open, so the reader ends only once that child is gone.
#[test]
fn however_the_tool_ends_the_counter_is_stopped() {
    let counter = "--counter 'echo thinking; timeout 600 sleep 600 > pipe & wait #{}'";
    for (before, after, code) in [
        ("", "--time-limit 1", 3),
        ("timeout --preserve-status -s INT 1", "", 3),
        ("timeout -s KILL 1", "", 137),
    ] {
        let shell = Shell::new();
        shell.write("f.cnf", "p cnf 2 1\n1 2 0\n");
        let command = format!(
            "mkfifo pipe; mkdir tmp; cat pipe & TMPDIR=tmp {before} count-models f.cnf {counter} {after}"
        );
        let outcome = shell
            .run(&format!(
                "{command}; code=$?; wait; rmdir tmp && exit $code"
            ))
            .exits(code);
        if code == 3 {
            let record = &outcome.says(&["was stopped", "| thinking"]).records()[0];
            assert!(
                record["interval"][0].as_f64() <= Some(3.0)
                    && record["interval"][1].as_f64() >= Some(3.0),
                "{record}"
            );
        }
    }
}

#[test]
fn a_rounded_or_impossible_count_is_never_called_exact() {
    let source = r"printf 'p cnf 1 1\nc p weight 1 0.99999999999999999999 0\n1 0\n'";
    let rounding = format!("grep -q 9999 {{}} && echo c s exact arb float 1 || {ABLE}");
    ask(source, &rounding, "--require 1").exits(1);
    for count in ["s 5", "c s exact arb frac 3/8"] {
        ask("echo p cnf 2 0", &format!("echo {count} #{{}}"), "")
            .refuses(&["cannot have the count"]);
    }
}

#[test]
fn a_counter_that_misreads_fractions_gets_chain_formulas() {
    let record = ask(
        r"printf 'p cnf 1 1\nc p weight 1 1/3 0\n1 0\n'",
        r#"sed "s|/[0-9]*||" {} | count-models --format mcc"#,
        "--exact",
    );
    assert_eq!(record.json()["exact"], "1/3");
}
