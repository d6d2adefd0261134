//! `check-dtmc` at the edges: limits and Ctrl-C, huge bounds, and numbers that doubles cannot hold.

use nines_tests::{Fraction, fraction};
use serde_json::{Value, json};

use crate::prism_language::{COIN, check};
use crate::shell::{Shell, holds, run, width};

/// It has no last state. Its first step ends it with the chance 1/4, and no later step does.
const ENDLESS: &str = "dtmc module m x : int; y : int;
    [] x=0 & y=0 -> 0.25 : (x'=-1) + 0.75 : (x'=1);
    [] x>0 -> 0.5 : (x'=x+1) + 0.5 : (y'=y+1);
    endmodule";

fn exactly(text: &str) -> Fraction {
    fraction(&text.into())
}

fn stopped(record: &Value, cause: &str, truth: &str) {
    assert!(
        record["stopped"] == cause && holds(record, &exactly(truth)),
        "{record}"
    );
}

#[test]
fn a_stop_leaves_bounds_that_hold() {
    let properties = "P=? [ F<=1000000 x<0 ]; P=? [ G x>=0 ]; P>0.2 [ F x<0 ]";
    // Twice, as `timeout` sends it.
    let interrupted = "set -m; check-dtmc model props & sleep 1; kill -INT $!; sleep 0.002; kill -INT $!; wait $!";
    for (outcome, cause) in [
        (check(ENDLESS, properties, "--time-limit 1"), "time-limit"),
        (
            Shell::new()
                .write("model", ENDLESS)
                .write("props", properties)
                .run(interrupted),
            "interrupt",
        ),
    ] {
        let records = outcome.exits(3).records();
        stopped(&records[0], cause, "1/4");
        stopped(&records[1], cause, "3/4");
        assert_eq!(
            (&records[2]["value"], &records[2]["interval"]),
            (&Value::Null, &json!([false, true]))
        );
    }
}

#[test]
fn a_state_space_past_the_memory_ends_with_a_message() {
    let shell = Shell::new();
    shell.write("model", ENDLESS);
    for command in [
        "check-dtmc model --memory-limit 50M",
        "ulimit -v 600000; check-dtmc model --threads 2",
    ] {
        let outcome = shell.run(&format!("{command} --prop 'P=? [ F x<0 ]'"));
        stopped(
            &outcome
                .exits(3)
                .says(&["does not fit the memory limit"])
                .records()[0],
            "memory-limit",
            "1/4",
        );
    }
}

#[test]
fn a_bounded_query_needs_only_the_likely_states() {
    let record = check(ENDLESS, "P=? [ F<=20 y=19 ]", "").json();
    assert!(
        holds(&record, &(exactly("3/4") / Fraction::from(1 << 19)))
            && width(&record["interval"]) < 1e-12
    );
    assert!(
        record["method"]
            .as_str()
            .unwrap()
            .starts_with("likely states")
    );
}

#[test]
fn huge_bounds_are_answered() {
    let record = check(COIN, "R=? [ I=1e12+1 ]", "").json();
    assert!((record["value"].as_f64().unwrap() - 2.0 / 3.0).abs() < 1e-12);
    // A bit flips ten times a second, beside a failure at the rate 1e-15.
    let stiff = "ctmc module m b : bool; down : bool; [] true -> 10 : (b'=!b) + 1e-15 : (down'=true); endmodule";
    let record = check(stiff, "P=? [ F<=1e9 down ]", "").json();
    assert!(
        holds(&record, &exactly("9.999995000001666666250000083e-7"))
            && width(&record["interval"]) < 1e-12
    );
    let race =
        "module m s : [0..2]; [] s=0 -> 0.25 : (s'=1) + 0.25 : (s'=2) + 0.5 : true; endmodule";
    for (kind, bound) in [
        ("dtmc", "9e18"),
        ("mdp", "1e12"),
        ("ctmc", "1e40"),
        ("ctmc", "1e400"),
    ] {
        let record = check(
            &format!("{kind} {race}"),
            &format!("Pmax=? [ F<={bound} s=1 ]"),
            "",
        )
        .json();
        assert!(
            holds(&record, &exactly("1/2")) && width(&record["interval"]) < 1e-6,
            "{record}"
        );
    }
}

#[test]
fn a_bound_of_0_or_1_is_decided_however_near_the_value_is() {
    for kind in ["dtmc", "ctmc", "mdp"] {
        let records = check(
            &COIN.replace("dtmc", kind),
            "P<1 [ F<=1e12 s=1 ]; P<=0 [ G<=1e12 s=0 ]",
            "",
        )
        .exits(0)
        .records();
        assert_eq!(
            [&records[0]["value"], &records[1]["value"]],
            [true, false],
            "{kind}"
        );
    }
}

#[test]
fn hopeless_work_is_given_up() {
    let mdp = COIN.replace("dtmc", "mdp");
    for (model, property, flags) in [
        (&mdp[..], "Rmax=? [ C<=1e12 ]", ""),
        (COIN, "P=? [ F<=1e12 s=1 ]", "--exact"),
    ] {
        assert_eq!(
            check(model, property, flags).exits(3).records()[0]["stopped"],
            "effort-limit"
        );
    }
    let record = &check(&mdp, "Pmax=? [ F<=1e12 s=1 ]", "").records()[0];
    assert!(
        fraction(&record["complement_interval"][1]) < exactly("1e-1000"),
        "{record}"
    );
}

#[test]
fn a_policy_that_stays_for_ages_is_solved_in_fractions() {
    let model = "mdp module m s : [0..3];
        [] s=0 -> (s'=1);
        [] s=0 -> 0.5 : (s'=2) + 0.5 : (s'=3);
        [] s=1 -> 1-4e-40 : (s'=0) + 1e-40 : (s'=2) + 3e-40 : (s'=3);
        endmodule";
    let records = check(model, "Pmin=? [ F s=2 ]; Pmax=? [ F s=3 ]", "")
        .exits(0)
        .records();
    for (record, truth) in records.iter().zip(["1/4", "3/4"]) {
        assert!(
            holds(record, &exactly(truth)) && width(&record["interval"]) < 1e-6,
            "{record}"
        );
    }
}

#[test]
fn values_below_the_range_of_doubles_keep_their_digits_and_their_order() {
    let record =
        run("check-dtmc fixtures/markov/retry.pm --const tries=300 --prop 'P=? [ F arrived ]'")
            .json();
    assert_eq!(record["complement"], "1e-600");
    let best = "filter(count, filter(argmax, P=? [ F \"lost\" ], sent<10 & !arrived))";
    assert_eq!(
        run(&format!(
            "check-dtmc fixtures/markov/retry.pm --const tries=300 --prop '{best}'"
        ))
        .json()["value"],
        1.0
    );
}

#[test]
fn a_complement_too_small_for_any_series_is_an_answer() {
    let record = check(
        "ctmc module m s : [0..1]; [] s=0 -> 10 : (s'=1); endmodule",
        "P=? [ F<=1000 s=1 ]",
        "",
    )
    .json();
    assert_eq!(record["value"], json!(1.0));
}

#[test]
fn a_constant_that_is_squared_over_and_over_is_refused() {
    let squares: String = (0..100)
        .map(|step| format!("const double c{} = c{step} * c{step};", step + 1))
        .collect();
    let model = format!(
        "dtmc const double c0 = 1.1; {squares} module m s : [0..1]; [] c100 > 1 -> (s'=1); endmodule"
    );
    check(&model, "P=? [ F s=1 ]", "").refuses(&["limit of 1048576 bits"]);
}
