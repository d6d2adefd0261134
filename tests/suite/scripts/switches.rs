//! PRISM's switches, missing constants, and the sharing of a time limit.

use serde_json::json;

use super::folder;
use crate::record::{assert_near, column, untimed};
use crate::shell::{Outcome, Shell};

/// Asks for the chance of losing a frame with two tries, which is 1/16.
fn check(switches: &str) -> Outcome {
    let command = r#"check-dtmc link.pm -const tries=2 -pf 'P=? [ F "lost" ]'"#;
    folder().run(&format!("{command} {switches}"))
}

#[test]
fn engines_solvers_and_memory_change_nothing() {
    let plain = untimed(check("").answers());
    for switches in [
        "-h",
        "-m -s -ex --hybrid",
        "-jor -omega 0.9 -e 0.1 -maxiters 1 -abs",
        "-javamaxmem 1m -cuddmaxmem 1k -javaparams -Xss4m",
        "-intervaliter:lower -symm 0 0 -heuristic speed -timeout 0",
        "-timeout 2h -fair -nofair -dtmc -const '' -const ,",
    ] {
        let outcome = check(switches).succeeds_silently();
        assert_eq!(untimed(outcome.answers()), plain, "{switches}");
    }
}

#[test]
fn h_is_help_only_where_no_work_is_asked_for() {
    assert!(folder().run("check-dtmc -h").text().contains("Usage:"));
    let piped = folder().run("check-dtmc -h -const tries=2 < link.pm");
    assert_eq!(piped.json()["stats"]["states"], 5);
}

#[test]
fn what_cannot_be_done_is_refused_by_name() {
    check("-maxitters 9").refuses(&["no flag -maxitters", "\"maxiters\""]);
    check("-hybird").refuses(&["no flag -hybird"]);
    check("-threads 1").refuses(&["--threads"]);
    check("-testall").refuses(&["-testall", "--require"]);
    check("-simpath 10 stdout").refuses(&["-simpath", "--path"]);
    check("-maxiters").refuses(&["-maxiters lacks a value"]);
    check("-epsilon -fair").refuses(&["-epsilon lacks a value"]);
    check("-timeout soon").refuses(&["-timeout", "\"soon\""]);
    check("-ctmc").refuses(&["dtmc", "-ctmc"]);
    check("-nofixdl").refuses(&["-nofixdl", "left=2, arrived=true"]);
    let elsewhere = folder().run("factorize link.pm -exporttrans out");
    elsewhere.refuses(&["-exporttrans", "check-dtmc does"]);
}

#[test]
fn a_parameter_may_have_a_range() {
    let function = check("--param loss").json()["function"].clone();
    assert!(function.as_str().unwrap().contains("loss"));
    assert_eq!(check("-param loss=0.1:0.9").json()["function"], function);
    check("-param loss=0.1").refuses(&["-param", "range"]);
}

#[test]
fn the_folder_can_be_changed_and_building_left_out() {
    let shell = folder();
    let command = "mkdir in && mv link.pm in && check-dtmc link.pm -dir in -const tries=1 -nobuild";
    shell.run(command).succeeds_silently().prints_nothing();
    let without_constant = shell.run("check-dtmc in/link.pm -nobuild");
    without_constant.refuses(&["tries"]);
}

#[test]
fn sim_is_answered_and_names_a_command_that_runs() {
    let shell = folder();
    let outcome = shell.run(
        r#"check-dtmc link.pm -const tries=2 -pf 'P=? [ F<=5 "lost" ]' -sim -simsamples 4000 \
           -simconf 0.05 -simmethod ci -gs"#,
    );
    assert_near(&outcome.record()["value"], 0.0625, 1e-6);
    let (_, command) = outcome.err.split_once("run: ").unwrap();
    let simulated = shell.run(command).json();
    assert_eq!(simulated["stats"]["samples"], 4000);
    assert_eq!(simulated["confidence"], 0.95);
    assert_near(&simulated["value"], 0.0625, 0.3);
}

#[test]
fn one_message_names_the_constants_that_are_needed() {
    let model = "dtmc const int size; const double p; const double q; const int unused;
        module a x : [0..size]; [] x=0 -> p : (x'=1) + 1-p : true; endmodule
        module b = a [ x=y, p=q ] endmodule";
    let shell = Shell::with_file("model", model);
    shell.write("props", "const int T; const int U; P=? [ F<=T x=1 ]; U");
    let all = shell.run("check-dtmc model props -prop 1");
    all.refuses(&["--const size=...,p=...,q=...,T=...\n"]);
    let rest = shell.run("check-dtmc model props -const q=0.5,size=3 -param p");
    rest.refuses(&["--const T=...,U=...\n"]);

    // With the size at 2 the range is empty, and the search cannot go on.
    shell.write("model", model.replace("0..size", "9..size"));
    let stuck = shell.run("check-dtmc model");
    stuck.refuses(&["\"size\", \"p\", \"q\""]);
}

#[test]
fn a_slow_property_leaves_time_for_the_others() {
    // The walk has no end, so a query on the long run builds states for ever.
    let model = "dtmc const double p; module m x : int;
        [] true -> p : (x'=x+1) + 1-p : (x'=x-1); endmodule";
    let shell = Shell::with_file("model", model);
    shell.write("props", "S=? [ x=0 ]; P=? [ X x=1 ]");
    for (values, quick) in [("0.5", vec![0.5]), ("[0.5,0.25]", vec![0.5, 0.25])] {
        let command = format!("check-dtmc model props -const 'p={values}' --time-limit 4");
        let records = shell.run(&command).exits(3).records();
        for (pair, truth) in records.chunks(2).zip(quick) {
            assert_eq!(column(pair, "stopped"), json!(["time-limit", null]));
            assert_near(&pair[1]["value"], truth, 1e-6);
        }
    }
}
