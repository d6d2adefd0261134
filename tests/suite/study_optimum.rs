//! `--maximise`, `--minimise` and `--subject-to`, against optima that are known in closed form.

use serde_json::Value;

use crate::routed_random::seeds;
use crate::shell::{Outcome, Shell, run};
use crate::study_models::Dice;

/// `X` is p and `Y` is q, each by way of a query.
const COINS: &str = "dtmc const double p; const double q;
module m s : [0..4]; [] s=0 -> p : (s'=1) + 1-p : (s'=2); [] s=1 | s=2 -> q : (s'=3) + 1-q : (s'=4); endmodule";

fn search(constants: &str, flags: &str) -> Outcome {
    let flags = flags
        .replace('X', "(P=? [ F s=1 ])")
        .replace('Y', "(P=? [ F s=3 ])");
    Shell::new()
        .write("m", COINS)
        .run(&format!("check-dtmc m --const '{constants}' {flags}"))
}

/// The objective's record at the chosen point.
#[track_caller]
fn best(outcome: Outcome) -> Value {
    let records: Vec<_> = outcome
        .exits(0)
        .records()
        .into_iter()
        .filter(|own| own.get("global").is_some())
        .collect();
    assert!(
        records.len() == 1 && records[0]["chosen"] == true,
        "{records:?}"
    );
    records[0].clone()
}

#[track_caller]
fn near(value: &Value, truth: f64, share: f64) {
    assert!(
        (value.as_f64().unwrap() - truth).abs() <= share * truth.abs(),
        "{value} is not {truth}"
    );
}

#[test]
fn one_range_has_its_proved_optimum() {
    for (range, flags, p) in [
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
        near(&record["constants"]["p"], p, 1e-9);
        assert_eq!(record["global"], true, "{flags}");
    }
}

#[test]
fn a_spike_between_grid_points_is_found_or_denies_the_proof() {
    let mut verdicts = [0; 2];
    for seed in seeds(16) {
        let dice = &mut Dice::new(seed);
        let (at, sharpness) = (
            (1 + dice.below(999)) as f64 / 1e3,
            dice.pick(&[1e2, 1e4, 1e9, 1e14]),
        );
        let record = best(search(
            "q=0.5,p=0..1",
            &format!("--maximise 'X*(1-X) + 1/(1 + {sharpness:e}*pow(X-{at},2))'"),
        ));
        let is_global = record["global"] == true;
        assert!(
            !is_global
                || record["value"].as_f64().unwrap() >= (1.0 + at * (1.0 - at)) * (1.0 - 2e-6),
            "{record}"
        );
        verdicts[usize::from(is_global)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 0), "{verdicts:?}");
}

#[test]
fn a_single_better_point_denies_the_proof() {
    // Besides those up to 0.1, only p = 33/64 is allowed.
    let record = best(search(
        "q=0.5,p=0..1",
        "--maximise 'X' --subject-to '(X-0.1)*pow(p-33/64,2)<=0'",
    ));
    assert!(
        record["global"] == false || record["constants"]["p"] == 33.0 / 64.0,
        "{record}"
    );

    // The answer is 1, except at p = 0.3, where the edge is gone.
    let model = "dtmc const double p; formula w = pow(p-0.3,2);
        module m s : bool; [] !s -> w : (s'=true) + 1-w : true; endmodule";
    let record = best(
        Shell::new()
            .write("m", model)
            .run("check-dtmc m --const p=0..1 --minimise 'P=? [ F s ]'"),
    );
    assert!(
        record["global"] == false || record["value"] == 0.0,
        "{record}"
    );
}

#[test]
fn several_ranges_are_searched_without_a_proof() {
    let record = best(search("p=0..1,q=0..1", "--maximise 'X*Y*Y*(1-X-Y)'"));
    near(&record["constants"]["p"], 0.25, 1e-6);
    near(&record["constants"]["q"], 0.5, 1e-6);
    assert_eq!(record["global"], false);
    near(
        &best(search(
            "p=0..1,q=0..1",
            "--maximise 'X*Y' --subject-to 'X+2*Y<=1'",
        ))["value"],
        0.125,
        1e-8,
    );
}

#[test]
fn lists_give_a_decision_table() {
    let table = search(
        "p=[0.2,0.5,0.9],q=0.5",
        "--prop '\"gain\": X*Y' --prop '\"safe\": X<0.6' --maximise gain --subject-to safe --format csv",
    );
    let rows = "p,q,gain,safe,chosen,global\n0.2,0.5,0.1,true,false,\n0.5,0.5,0.25,true,true,true\n0.9,0.5,0.45,false,false,\n";
    assert_eq!(table.exits(0).out, rows);

    let outcome = search("q=[0.2,0.8,0.4],p=0..1", "--maximise 'X*(Y-X)'");
    outcome
        .records()
        .iter()
        .zip([0.1, 0.4, 0.2])
        .for_each(|(record, p)| near(&record["constants"]["p"], p, 1e-9));
    let record = best(outcome);
    assert!(
        record["constants"]["q"] == 0.8 && record["global"] == true,
        "{record}"
    );
}

#[test]
fn require_concerns_the_chosen_point_and_a_constant_has_one_column() {
    let with = |required: &str| {
        let flags = "--prop '\"safe\": X<0.6' --prop '\"x\": X' --maximise p --subject-to safe --format csv";
        search(
            "p=[0.2,0.5,0.9],q=0.5",
            &format!("{flags} --require {required}"),
        )
    };
    assert!(
        with("0.4")
            .exits(0)
            .out
            .starts_with("p,q,safe,x,1 - x,chosen,global\n0.2,0.5,true,0.2,0.8,false,")
    );
    with("0.6")
        .exits(1)
        .says(&["p=0.5, q=0.5: the interval lies below"]);
}

#[test]
fn values_too_small_for_fractions_keep_their_order() {
    for (flags, flip) in [
        ("--maximise 'P=? [ G !\"lost\" ]'", 0.01),
        ("--minimise 'P=? [ G !\"lost\" ]'", 0.04),
        ("--maximise 'P=? [ F \"lost\" ]'", 0.04),
        ("--minimise 'P=? [ F \"lost\" ]'", 0.01),
    ] {
        let command = format!(
            "factorize fixtures/counters/scrub.pm --const cycles=1e9,flip=[0.02,0.04,0.01,0.03] {flags}"
        );
        assert_eq!(best(run(&command))["constants"]["flip"], flip);
    }
}

#[test]
fn nothing_feasible_is_exit_1() {
    for constants in ["q=0.5,p=0..0.4", "q=0.5,p=[0.1,0.4]"] {
        let records = search(constants, "--maximise 'X' --subject-to 'X>0.5'")
            .exits(1)
            .says(&["no configuration"])
            .records();
        assert!(
            !records.is_empty()
                && records
                    .iter()
                    .all(|own| own["chosen"] == false && own.get("global").is_none())
        );
    }
}

#[test]
fn queries_that_cannot_be_recorded_are_searched_too() {
    let shell = Shell::new();
    shell.write(
        "m",
        "ctmc const double r; module m s : [0..2]; [] s<2 -> r : (s'=s+1); endmodule",
    );
    // Exactly one event by time 2 has the chance 2r exp(-2r).
    let record = best(shell.run("check-dtmc m --const r=0.01..10 --maximise 'P=? [ F[2,2] s=1 ]'"));
    near(&record["constants"]["r"], 0.5, 3e-3);
    near(&record["value"], (-1f64).exp(), 2e-6);
    assert_eq!(record["global"], false);

    shell.write(
        "m",
        COINS.replace("dtmc", "mdp").replace(
            "endmodule",
            "[] s=0 -> 1-p*p : (s'=1) + p*p : (s'=2); endmodule",
        ),
    );
    let record = best(shell.run("check-dtmc m --const q=0.5,p=0..1 --maximise 'Pmin=? [ F s=1 ]'"));
    near(&record["value"], (5f64.sqrt() - 1.0) / 2.0, 2e-6);
}

#[test]
fn a_search_that_is_stopped_claims_nothing() {
    let model = "ctmc const double a; const double b; const double c;
        module m s : [0..3000]; [] s<3000 -> a+b : (s'=s+1); [] s>0 -> c : (s'=s-1); endmodule";
    let command = "check-dtmc m --const a=1..2,b=1..2,c=1..2 --maximise 'P=? [ F<=2000 s=3000 ]' --time-limit 0.5";
    let record = &Shell::new()
        .write("m", model)
        .run(command)
        .exits(3)
        .records()[0];
    assert!(
        record["stopped"] == "time-limit" && record["global"] != true,
        "{record}"
    );
}

#[test]
fn bad_ranges_and_criteria_are_refused() {
    for (constants, flags, words) in [
        ("q=0.5,p=0..1", "--prop 'X'", "--maximise"),
        ("q=0.5,p=1..0", "--maximise 'X'", "start below its end"),
        ("q=0.5,p=0..1e-400", "--maximise 'X'", "range of doubles"),
        ("q=0.5,p=0..2", "--maximise 'X'", "p=1.0"),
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
        search(constants, flags).refuses(&[words]);
    }
    run("factorize fixtures/counters/scrub.pm --const flip=0.1,cycles=1..9 --maximise 1")
        .refuses(&["no continuous range"]);
    let model = "dtmc const double a; const double b; const double c; const double d; module m s : bool; endmodule";
    Shell::new()
        .write("m", model)
        .run("check-dtmc m --const a=0..1,b=0..1,c=0..1,d=0..1 --maximise a")
        .refuses(&["limit of 3"]);
}

#[test]
fn the_probes_best_restart_probability() {
    let record = best(run(
        "gen-network ipc fixtures/ipc/probe.ipc | check-dtmc --const p_error=1e-10,p_detect=0.4,p_restart=0..1e-3 \
         --maximise 'S=? [ \"available\" ]'",
    ));
    near(&record["constants"]["p_restart"], 7.7456e-8, 1e-5);
    near(&record["value"], 0.9990526, 5e-8);
    assert_eq!(record["global"], true);
}

#[test]
fn the_cheapest_redo_configuration() {
    let detection = "[0,0.001,0.1,0.5,0.75,0.9,0.95,0.99,0.999]";
    let record = best(run(&format!(
        "factorize fixtures/counters/redo.pm fixtures/counters/redo.props --const 'p_e=1e-15,p_detn_CFC={detection},\
         p_detn_DFC={detection},inst_num=1e12,ta_len=[100,200,500,1000,2000,5000,1e4,1e6,1e10,1e12],max_redos=0:3' \
         --minimise overhead --subject-to '\"success\">=0.9995' --subject-to '\"noticed\">0.15'"
    )));
    let chosen = ["p_detn_CFC", "p_detn_DFC", "ta_len", "max_redos"]
        .map(|name| record["constants"][name].as_f64().unwrap());
    assert_eq!(chosen, [0.95, 0.99, 1e12, 1.0]);
    near(&record["value"], 1.851542985e12, 1e-9);
    assert_eq!(record["global"], true);
}

#[test]
fn optima_are_drawn_as_one_line_over_the_list() {
    let picture = search(
        "p=0..1,q=0.05:0.05:1",
        "--maximise 'X*(Y-X)' --plot p.svg > records && cat p.svg",
    )
    .exits(0)
    .out;
    assert!(
        picture.contains(">best p<") && picture.contains(">q<") && !picture.contains("p = "),
        "{picture}"
    );
    assert_eq!(picture.matches(" r=\"2.5\"").count(), 2 * 20);
}
