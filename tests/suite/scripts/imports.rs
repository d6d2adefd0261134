//! Explicit files as input.

use super::folder;
use crate::record::{assert_near, exactly, float};
use crate::shell::{Outcome, Shell, run};
use crate::text::as_on_windows;

/// From the state 0, the chance of ending in 1 is 1/4.
const FORK: &str = "3 4\n0 1 0.25\n0 2 0.75\n1 1 1\n2 2 1\n";

/// Imports [`FORK`] and these files, each given by its ending. One may replace the transitions.
fn import(files: &[(&str, &str)], switches: &str) -> Outcome {
    let shell = Shell::with_file("m.tra", FORK);
    for (ending, text) in files {
        shell.write(&format!("m.{ending}"), text);
    }
    shell.run(&format!("check-dtmc -importmodel m.all {switches}"))
}

#[test]
fn without_states_the_variable_is_the_index() {
    assert_eq!(
        import(&[], "-pf 'P=? [ F x=1 ]' -exact").exact(),
        exactly("1/4")
    );
    let steps = import(&[], "-pf 'T=? [ F x>0 ]' -exact");
    assert_eq!(steps.exact(), exactly("1"));
    // No room is taken for the states that no line names.
    let sparse = [
        ("tra", "4000000000 1\n7 3999999999 1\n"),
        ("lab", "0=\"init\" 5=\"far\"\n7: 0\n3999999999: 5\n"),
    ];
    let outcome = import(&sparse, r#"-pf 'P=? [ !"far" U "far" & x>7 ]' -exact"#);
    assert_eq!(outcome.exact(), exactly("1"));
}

#[test]
fn exports_keep_the_indices_of_an_import() {
    let files = [
        ("sta", "(a)\n0:(9)\n1:(5)\n2:(7)\n"),
        ("lab", "0=\"init\"\n2: 0\n"),
    ];
    let text = import(&files, "-exportstates stdout -noexportheaders -ss").text();
    assert_eq!(text, format!("{}2:(7)=1\n", files[0].1));
}

#[test]
fn files_may_be_saved_and_named_in_any_way() {
    let shell = folder();
    shell.write("props", r#"R{"frames"}=? [ F "deadlock" ]"#);
    let export = "check-dtmc link.pm -const tries=2 -exportmodel m.all -exportmodel m.pexp";
    shell.run(export).exits(0);
    shell.write("windows.txt", as_on_windows(&super::read(&shell, "m.pexp")));
    shell.run("gzip -k m.tra m.lab m1.trew").exits(0);
    for files in [
        "m.all",
        "m.pexp",
        "-importmodel windows.txt",
        "-importmodel m.tra,lab,trew.gz",
        "-importlabels m.lab -importtransrewards m1.trew -importstaterewards m2.srew -importtrans m.tra",
    ] {
        let outcome = shell.run(&format!("check-dtmc {files} props -exact"));
        assert_eq!(
            outcome.succeeds_silently().exact(),
            exactly("5/2"),
            "{files}"
        );
    }
}

#[test]
fn a_choice_earns_the_mean_of_its_transitions() {
    let outcome = run("check-dtmc fixtures/explicit/ferry.pexp -exact \
         -pf 'R{\"fare\"}min=? [ F \"across\" ]'");
    assert_eq!(outcome.exact(), exactly("7/3"));
}

#[test]
fn a_bound_on_such_a_mean_is_refused() {
    let choices = "3 3 4\n0 0 1 0.5\n0 0 2 0.5\n1 0 1 1\n2 0 2 1\n";
    let property = "-mdp -pf 'Pmax=? [ F{1}<=6 x>0 ]'";
    let unequal = [("tra", choices), ("trew", "3 3 1\n0 0 1 10\n")];
    import(&unequal, property).refuses(&["differs between the transitions"]);
    let equal = [("tra", choices), ("trew", "3 3 2\n0 0 1 5\n0 0 2 5\n")];
    assert_eq!(import(&equal, property).json()["value"], 1.0);
}

#[test]
fn the_type_is_given_or_follows_from_the_weights() {
    let rates = [("tra", "2 1\n0 1 3\n")];
    let property = "-pf 'P=? [ F<=1 x=1 ]'";
    let guessed = import(&rates, property).warns(&["m.tra, line 2", "ctmc"]);
    assert_near(&guessed.json()["value"], 1.0 - (-3f64).exp(), 1e-6);
    import(&rates, "-dtmc").refuses(&["line 2", "sum to 3"]);
    let told = import(&[], &format!("{property} -ctmc")).succeeds_silently();
    assert_near(&told.json()["value"], (1.0 - (-1f64).exp()) / 4.0, 1e-6);

    let thirds = [("tra", "2 2\n0 0 0.333333\n0 1 0.666666\n")];
    import(&thirds, "").warns(&["scaled"]);
    import(&thirds, "-exact").refuses(&["line 2", "nearly"]);
}

#[test]
fn bad_files_are_refused_with_their_place() {
    for (ending, text, place, cause) in [
        (
            "tra",
            "3 5\n0 1 1\n",
            "line 1, column 3",
            "announces 5 transitions",
        ),
        ("tra", "3 1\n0 3 1\n", "line 2, column 3", "no state 3"),
        ("tra", "3 1\n0 1\n", "line 2, column 4", "a probability"),
        ("tra", "3 1\n0 1 -1\n", "line 2, column 5", "negative"),
        ("tra", "3 1\n0 1 0,5\n", "line 2, column 5", "not a number"),
        ("tra", "3 1\n0 0 1 1\n", "line 2, column 7", "an action"),
        ("tra", "3 1\n0 1 [0.1,0.2]\n", "line 2", "interval models"),
        ("tra", "3 1 1 2\n", "line 1", "partially observable"),
        ("tra", "3 1 1\n0 1 1 1\n", "line 2", "no choice 0"),
        (
            "tra",
            "3 1 2\n0 0 1 0.5 a\n0 0 2 0.5 b\n",
            "line 3",
            "another action",
        ),
        ("tra", "99999999999 0\n", "line 1", "limit"),
        ("sta", "(a)\n0:(1)\n1:(2)\n", "line 1", "2 of the model's 3"),
        (
            "sta",
            "(a)\n0:(1)\n1:(2)\n2:(1)\n",
            "line 4",
            "state 0 has these values",
        ),
        ("sta", "(a)\n0:(1)\n1:(true)\n", "line 3", "an int"),
        (
            "sta",
            "(a,a)\n0:(0,0)\n1:(0,1)\n2:(1,1)\n",
            "line 1",
            "\"a\"",
        ),
        ("lab", "0=\"init\"\n0: 1\n", "line 2, column 4", "no label"),
        ("lab", "0=\"deadlock\"\n0: 0\n", "line 2", "a deadlock"),
        ("srew", "4 1\n0 1\n", "line 1", "announces 4 states"),
        ("srew", "3 2\n0 1\n0 2\n", "line 3", "already"),
        ("trew", "3 1\n1 2 1\n", "line 2", "no such transition"),
    ] {
        import(&[(ending, text)], "").refuses(&[&format!("m.{ending}, {place}"), cause]);
    }
    run("check-dtmc -importlabels m.lab").refuses(&["-importtrans"]);
}

#[test]
fn a_large_import_is_not_taken_for_a_model_in_which_nothing_moves() {
    // It is large enough for reductions and likely states, which look at a model's commands.
    let model = r#"ctmc
        module a x : [0..49]; [up] x<49 -> 2 : (x'=x+1); [] x>0 -> 3 : (x'=x-1); endmodule
        module b y : [0..49]; [] y<49 -> 1 : (y'=y+1); [] y>0 -> 2 : (y'=y-1); endmodule
        rewards [up] true : 1; x>1 : y; endrewards"#;
    let shell = Shell::with_file("model", model);
    shell.write(
        "props",
        "S=? [ x>3 ]; P=? [ F<=2 y>2 ]; R=? [ C<=2 ]; R=? [ I=1 ]",
    );
    let direct = shell
        .run("check-dtmc model props -exportmodel m.all")
        .answers();
    let imported = shell.run("check-dtmc m.all props").answers();
    assert_eq!(imported.len(), 4);
    for (record, original) in imported.iter().zip(&direct) {
        assert_near(&record["value"], float(&original["value"]), 2e-6);
    }
}
