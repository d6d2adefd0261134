//! `--maximise`, `--minimise` and `--subject-to`, against optima that are known in closed form.
//!
//! The chosen point's record has `global`, which says whether it is proved that no point is better.

use nines_tests::choices::Choices;
use serde_json::Value;

use crate::random::for_all;
use crate::record::{assert_near, float};
use crate::shell::{Outcome, Shell, run};
use crate::text::assert_contains;

/// Two tosses. The state 1 is reached with the probability `p`, and the state 3 with `q`.
const TOSSES: &str = "dtmc const double p; const double q;
module m s : [0..4];
  [] s=0 -> p : (s'=1) + 1-p : (s'=2);
  [] s=1 | s=2 -> q : (s'=3) + 1-q : (s'=4);
endmodule";

/// Events at the rate `r`. Exactly one by the time 2 has the probability 2r e^(−2r).
const POISSON: &str = "ctmc const double r; module m s : [0..2]; [] s<2 -> r : (s'=s+1); endmodule";

/// Searches [`TOSSES`]. In `flags`, `X` stands for a query whose value is `p`, and `Y` for one
/// whose value is `q`. So an objective can be any formula, and still has to be model checked.
fn search(constants: &str, flags: &str) -> Outcome {
    let flags = flags
        .replace('X', "(P=? [ F s=1 ])")
        .replace('Y', "(P=? [ F s=3 ])");
    check(TOSSES, &format!("--const '{constants}' {flags}"))
}

fn check(model: &str, flags: &str) -> Outcome {
    Shell::with_file("m", model).run(&format!("check-dtmc m {flags}"))
}

/// Asserts that a search has chosen one point, and returns the objective's record there.
#[track_caller]
fn best(outcome: Outcome) -> Value {
    let mut records = outcome.answers();
    records.retain(|record| record.get("global").is_some());
    assert_eq!(records.len(), 1, "{records:?}");
    assert_eq!(records[0]["chosen"], true, "{records:?}");
    records.remove(0)
}

#[test]
fn one_range_has_its_proved_optimum() {
    for (range, flags, best_p) in [
        ("0..1", "--maximise 'X*X*(1-X)'", 2.0 / 3.0),
        ("0..1", "--minimise 'X + 1e-14/X'", 1e-7),
        ("0.2..0.7", "--maximise 'X'", 0.7),
        ("0..1", "--minimise 'X'", 0.0),
        (
            "0..1",
            "--maximise 'X' --subject-to 'X*X<=0.5'",
            0.5f64.sqrt(),
        ),
        (
            "0..1",
            "--maximise 'X' --subject-to 'P<=0.5 [ F s=1 ]'",
            0.5,
        ),
        ("0..1", "--maximise 'X*(1-X)' --subject-to 'X>0.1'", 0.5),
        (
            "0..1",
            "--minimise 'X' --subject-to 'X>=0.123456' --subject-to 'X<=0.123457'",
            0.123456,
        ),
        (
            "0..1",
            "--maximise '-pow((X-0.2)*(X-0.8),2) + 1 - pow(X-0.8,2)/1000'",
            0.8,
        ),
    ] {
        let record = best(search(&format!("q=0.5,p={range}"), flags));
        assert_near(&record["constants"]["p"], best_p, 1e-9);
        assert_eq!(record["global"], true, "{flags}");
    }
}

/// A peak of height 1 on top of the parabola p(1 − p).
struct Spike {
    position: f64,
    sharpness: f64,
}

#[test]
fn a_spike_of_any_sharpness_is_found_and_proved() {
    let spike = |choices: &Choices| Spike {
        position: choices.within(1..=999) as f64 / 1000.0,
        sharpness: choices.pick(&[1e2, 1e4, 1e9, 1e14]),
    };
    for_all(
        0..16,
        spike,
        |Spike {
             position,
             sharpness,
         }| {
            let objective = format!("X*(1-X) + 1/(1 + {sharpness:e}*pow(X-{position},2))");
            let record = best(search("q=0.5,p=0..1", &format!("--maximise '{objective}'")));
            let peak = 1.0 + position * (1.0 - position);
            assert!(float(&record["value"]) >= peak * (1.0 - 2e-6), "{record}");
            assert_eq!(record["global"], true, "{record}");
        },
    );
}

#[test]
fn a_requirement_near_the_best_that_can_be_had_is_met() {
    for (least, best_p) in [
        ("0.24999", 0.503_162_277_6),
        ("0.25-1e-20", 0.5),
        ("0.25", 0.5),
    ] {
        let flags = format!("--maximise 'X' --subject-to 'X*(1-X)>={least}'");
        let record = best(search("q=0.5,p=0.01..0.94", &flags));
        assert_near(&record["constants"]["p"], best_p, 1e-9);
        assert_eq!(record["global"], true, "{record}");
    }
}

#[test]
fn an_end_at_which_the_recording_divides_zero_by_zero_does_not_deny_the_proof() {
    // The two ways out vanish together at p = 0. Elsewhere the first is taken with p(1 − p).
    let model = "dtmc const double p; module m s : [0..2];
        [] s=0 -> p*p*(1-p) : (s'=1) + p*(1-p+p*p) : (s'=2) + 1-p : true; endmodule";
    let record = best(check(model, "--const p=0..1 --maximise 'P=? [ F s=1 ]'"));
    assert_near(&record["constants"]["p"], 0.5, 1e-9);
    assert_eq!(record["global"], true);
}

#[test]
fn bounds_serve_where_other_properties_or_fractions_forbid_a_replay() {
    let objective = "--maximise 'X/4 + 1/(1+1e12*pow(X-0.3141,2))'";
    for flags in ["--exact", "--prop 'P=? [ F[1,2] s=1 ]'"] {
        let record = best(search("q=0.5,p=0..1", &format!("{objective} {flags}")));
        assert_near(&record["constants"]["p"], 0.3141, 1e-8);
        assert_eq!(record["global"], true, "{flags}");
    }
}

#[test]
fn a_single_better_point_denies_the_proof() {
    // Besides those up to 0.1, only p = 33/64 is allowed.
    let flags = "--maximise 'X' --subject-to '(X-0.1)*pow(p-33/64,2)<=0'";
    let record = best(search("q=0.5,p=0..1", flags));
    assert!(
        record["global"] == false || record["constants"]["p"] == 33.0 / 64.0,
        "{record}"
    );

    // The probability is 1, except at p = 0.3, where the transition is gone.
    let model = "dtmc const double p; formula w = pow(p-0.3,2);
        module m s : bool; [] !s -> w : (s'=true) + 1-w : true; endmodule";
    let record = best(check(model, "--const p=0..1 --minimise 'P=? [ F s ]'"));
    assert!(
        record["global"] == false || record["value"] == 0.0,
        "{record}"
    );
}

#[test]
fn several_ranges_have_their_proved_optimum() {
    let record = best(search("p=0..1,q=0..1", "--maximise 'X*Y*Y*(1-X-Y)'"));
    assert_near(&record["constants"]["p"], 0.25, 1e-6);
    assert_near(&record["constants"]["q"], 0.5, 1e-6);
    assert_eq!(record["global"], true);

    let record = best(search(
        "p=0..1,q=0..1",
        "--maximise 'X*Y' --subject-to 'X+2*Y<=1'",
    ));
    assert_near(&record["value"], 0.125, 1e-8);
    assert_eq!(record["global"], true);

    let model = TOSSES.replace("dtmc", "dtmc const double r;");
    let product = "(P=? [ F s=1 ]) * (P=? [ F s=3 ]) * r";
    let ranges = "--const p=0..1,q=0..1,r=0..1";
    let flags = format!("{ranges} --maximise '{product}' --subject-to 'p+q+r<=1'");
    let record = best(check(&model, &flags));
    assert_near(&record["value"], 1.0 / 27.0, 1e-8);
    assert_eq!(record["global"], true);
}

#[test]
fn lists_give_a_decision_table() {
    let properties = r#"--prop '"gain": X*Y' --prop '"safe": X<0.6'"#;
    let flags = format!("{properties} --maximise gain --subject-to safe --format csv");
    assert_eq!(
        search("p=[0.2,0.5,0.9],q=0.5", &flags).text(),
        "p,q,gain,safe,chosen,global\n\
         0.2,0.5,0.1,true,false,\n\
         0.5,0.5,0.25,true,true,true\n\
         0.9,0.5,0.45,false,false,\n"
    );
}

#[test]
fn a_range_is_searched_at_each_point_of_a_list() {
    // For each q the best p is q/2.
    let outcome = search("q=[0.2,0.8,0.4],p=0..1", "--maximise 'X*(Y-X)'");
    for (record, best_p) in outcome.records().iter().zip([0.1, 0.4, 0.2]) {
        assert_near(&record["constants"]["p"], best_p, 1e-9);
    }
    let record = best(outcome);
    assert_eq!(record["constants"]["q"], 0.8);
    assert_eq!(record["global"], true);
}

#[test]
fn require_concerns_the_chosen_point_and_a_constant_has_one_column() {
    let require = |least: &str| {
        let properties = r#"--prop '"safe": X<0.6' --prop '"x": X'"#;
        let flags = format!("--maximise p --subject-to safe --format csv --require {least}");
        search("p=[0.2,0.5,0.9],q=0.5", &format!("{properties} {flags}"))
    };
    let table = require("0.4").text();
    let first_rows = "p,q,safe,x,1 - x,chosen,global\n0.2,0.5,true,0.2,0.8,false,";
    assert!(table.starts_with(first_rows), "{table}");
    require("0.6")
        .exits(1)
        .says(&["p=0.5, q=0.5: the interval lies below"]);
}

#[test]
fn values_too_small_for_fractions_keep_their_order() {
    let model = "fixtures/counters/scrub.pm --const cycles=1e9,flip=[0.02,0.04,0.01,0.03]";
    for (objective, best_flip) in [
        ("--maximise 'P=? [ G !\"lost\" ]'", 0.01),
        ("--minimise 'P=? [ G !\"lost\" ]'", 0.04),
        ("--maximise 'P=? [ F \"lost\" ]'", 0.04),
        ("--minimise 'P=? [ F \"lost\" ]'", 0.01),
    ] {
        let record = best(run(&format!("factorize {model} {objective}")));
        assert_eq!(record["constants"]["flip"], best_flip, "{objective}");
    }
}

#[test]
fn nothing_feasible_is_exit_1() {
    for constants in ["q=0.5,p=0..0.4", "q=0.5,p=[0.1,0.4]"] {
        let outcome = search(constants, "--maximise 'X' --subject-to 'X>0.5'");
        let records = outcome.exits(1).says(&["no configuration"]).records();
        assert!(!records.is_empty());
        for record in records {
            assert_eq!(record["chosen"], false);
            assert_eq!(record.get("global"), None);
        }
    }
}

#[test]
fn that_nothing_is_feasible_is_claimed_only_with_a_proof() {
    let flags = "--maximise 'X' --subject-to 'X*(1-X)*Y>=0.250001'";
    search("q=0..1,p=0..1", flags)
        .exits(1)
        .says(&["it is proved that no values"]);
    let flags = "--const r=0.01..10 --maximise r --subject-to 'P>=0.37 [ F[2,2] s=1 ]'";
    check(POISSON, flags)
        .exits(1)
        .says(&["may have been missed", "only checked single points"]);
}

#[test]
fn without_a_recording_the_search_heads_for_windows_and_peaks() {
    // The probability reaches 0.367879 only where r is within 0.0008 of 0.5.
    let flags = "--const r=0.01..10 --maximise r --subject-to 'P>=0.367879 [ F[2,2] s=1 ]'";
    let record = best(check(POISSON, flags).says(&["the optimum is not proved"]));
    assert_near(&record["value"], 0.500_774_7, 1e-4);
    assert_eq!(record["global"], false);

    let peaked = POISSON.replace("-> r :", "-> 0.3*r + 0.6/(1+1e6*pow(r-0.3,2)) :");
    let record = best(check(
        &peaked,
        "--const r=0..1 --maximise 'P=? [ F<=1 s=1 ]'",
    ));
    assert_near(&record["value"], -(-0.69f64).exp_m1(), 2e-6);
}

#[test]
fn queries_that_cannot_be_recorded_are_searched_too() {
    let record = best(check(
        POISSON,
        "--const r=0.01..10 --maximise 'P=? [ F[2,2] s=1 ]'",
    ));
    assert_near(&record["constants"]["r"], 0.5, 3e-3);
    assert_near(&record["value"], (-1f64).exp(), 2e-6);
    assert_eq!(record["global"], false);

    // The lesser of p and 1 − p² is greatest where the two meet.
    let second_choice = "[] s=0 -> 1-p*p : (s'=1) + p*p : (s'=2); endmodule";
    let mdp = TOSSES
        .replace("dtmc", "mdp")
        .replace("endmodule", second_choice);
    let record = best(check(
        &mdp,
        "--const q=0.5,p=0..1 --maximise 'Pmin=? [ F s=1 ]'",
    ));
    assert_near(&record["value"], (5f64.sqrt() - 1.0) / 2.0, 2e-6);
}

#[test]
fn a_search_that_is_stopped_claims_nothing() {
    let model = "ctmc const double a; const double b; const double c;
        module m s : [0..3000]; [] s<3000 -> a+b : (s'=s+1); [] s>0 -> c : (s'=s-1); endmodule";
    let flags = "--const a=1..2,b=1..2,c=1..2 --maximise 'P=? [ F<=2000 s=3000 ]' --time-limit 0.5";
    let record = check(model, flags).stopped_by("time-limit");
    assert_ne!(record["global"], true, "{record}");
}

#[test]
fn bad_ranges_and_criteria_are_refused() {
    for (constants, flags, cause) in [
        ("q=0.5,p=0..1", "--prop 'X'", "--maximise"),
        ("q=0.5,p=1..0", "--maximise 'X'", "start below its end"),
        ("q=0.5,p=0..1e-400", "--maximise 'X'", "range of doubles"),
        ("q=0.5,p=0..2", "--maximise 'X'", "p=2.0"),
        ("q=0.5,p=0..1", "--maximise 'X>0.5'", "only a number"),
        (
            "q=0.5,p=0..1",
            "--maximise 'X' --subject-to 'Y'",
            "true or false",
        ),
        ("q=0.5,p=0..1", "--maximise gain", "gain"),
        (
            "q=0.5,p=0..1",
            "--maximise 'X' --minimise 'X'",
            "cannot be used with",
        ),
        ("q=0.5,p=0.5", "--subject-to 'X>0'", "--maximise"),
    ] {
        search(constants, flags).refuses(&[cause]);
    }
    run("factorize fixtures/counters/scrub.pm --const flip=0.1,cycles=1..9 --maximise 1")
        .refuses(&["no continuous range"]);

    let model = "dtmc const double a; const double b; const double c; const double d;
        module m s : bool; endmodule";
    check(model, "--const a=0..1,b=0..1,c=0..1,d=0..1 --maximise a").refuses(&["limit of 3"]);
}

#[test]
fn the_probes_best_restart_probability() {
    let command = "gen-network ipc fixtures/ipc/probe.ipc \
        | check-dtmc --const p_error=1e-10,p_detect=0.4,p_restart=0..1e-3 \
        --maximise 'S=? [ \"available\" ]'";
    let record = best(run(command));
    assert_near(&record["constants"]["p_restart"], 7.7456e-8, 1e-5);
    assert_near(&record["value"], 0.9990526, 5e-8);
    assert_eq!(record["global"], true);
}

#[test]
fn the_cheapest_redo_configuration() {
    let detection = "[0,0.001,0.1,0.5,0.75,0.9,0.95,0.99,0.999]";
    let command = format!(
        "factorize fixtures/counters/redo.pm fixtures/counters/redo.props \
         --const 'p_e=1e-15,p_detn_CFC={detection},p_detn_DFC={detection},inst_num=1e12,\
         ta_len=[100,200,500,1000,2000,5000,1e4,1e6,1e10,1e12],max_redos=0:3' \
         --minimise overhead --subject-to '\"success\">=0.9995' --subject-to '\"noticed\">0.15'"
    );
    let record = best(run(&command));
    for (name, value) in [
        ("p_detn_CFC", 0.95),
        ("p_detn_DFC", 0.99),
        ("ta_len", 1e12),
        ("max_redos", 1.0),
    ] {
        assert_eq!(float(&record["constants"][name]), value, "{name}");
    }
    assert_near(&record["value"], 1.851542985e12, 1e-9);
    assert_eq!(record["global"], true);
}

#[test]
fn optima_are_drawn_as_one_line_over_the_list() {
    let flags = "--maximise 'X*(Y-X)' --plot p.svg > records && cat p.svg";
    let picture = search("p=0..1,q=0.05:0.05:1", flags).text();
    assert_contains(&picture, &[">best p<", ">q<"]);
    assert!(
        !picture.contains("p = "),
        "there is a line for each p: {picture}"
    );
    // Each of the 20 values of q has a dot for the objective, and one for the best p.
    assert_eq!(picture.matches(" r=\"2.5\"").count(), 2 * 20);
}

#[test]
fn a_filter_leaves_out_the_states_that_a_weight_of_zero_cuts_off() {
    let model = "dtmc const double p; module m s : [0..3];
        [] s=0 -> p : (s'=1) + (1-p)/2 : (s'=2) + (1-p)/2 : (s'=3);
        [] s=1 -> 0.1 : (s'=2) + 0.9 : (s'=3); endmodule";
    let command = "check-dtmc m --const p=0:0.1:0.5 --prop 'filter(min, P=? [ F s=2 ], s<2)'";
    let records = Shell::with_file("m", model).run(command).records();
    assert_near(&records[0]["value"], 0.5, 1e-6);
    assert_near(&records[1]["value"], 0.1, 1e-6);
}

/// The probability is p, but bounds cannot show that it reaches 0.3 at the end of the range.
#[test]
fn an_undecided_end_of_a_range_is_not_ruled_out() {
    let model = "dtmc const double p; module m c : [0..1000000000]; f : bool; b : bool;
        [] c=0 & !f -> p : (f'=true) + 1-p : (c'=1);
        [] c>0 & c<1000000000 -> 1/3 : (b'=!b) & (c'=c+1) + 2/3 : (c'=c+1); endmodule";
    let command = "factorize m --const p=0.1..0.3 --maximise 'P=? [ F f ]' \
                   --subject-to '(P=? [ F f ] - 0.3) * (P=? [ F f ] - 0.15) >= 0'";
    let records = Shell::with_file("m", model).run(command).records();
    let is_optimal = float(&records[0]["value"]) > 0.29;
    assert!(is_optimal || records[0]["global"] == false, "{records:?}");
}
