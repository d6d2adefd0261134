//! `factorize`: huge bounds against closed forms, what it says of the counters, refusals and limits.

use nines_tests::{Fraction, fraction};
use serde_json::Value;

use crate::shell::{Outcome, Shell, holds, run};

fn ask(body: &str, flags: &str) -> Outcome {
    let model = format!(
        "dtmc const int N = 1000000000000; module m {body} endmodule rewards true : 1; endrewards"
    );
    Shell::new()
        .write("m", model)
        .run(&format!("factorize m {flags}"))
}

/// Each of N steps fails with the chance `weight`.
fn steps(weight: &str) -> String {
    format!("c : [0..N]; f : bool; [] c<N & !f -> {weight} : (f'=true) + 1-{weight} : (c'=c+1);")
}

#[track_caller]
fn near(value: &Value, truth: f64) {
    assert!(
        (value.as_f64().unwrap() / truth - 1.0).abs() < 1e-9,
        "{value} is not {truth}"
    );
}

#[test]
fn rare_errors_over_many_factors_keep_their_digits() {
    let records = ask(
        &steps("1e-17"),
        "--prop 'P=? [ G !f ]' --prop 'R=? [ F f | c=N ]'",
    )
    .exits(0)
    .records();
    let failure = -(-1e-5f64).exp_m1();
    near(&records[0]["complement"], failure);
    near(&records[1]["value"], failure / 1e-17);
    let stats = &records[0]["stats"];
    assert!(
        stats["counter"] == "c" && stats["kind"] == "up by 1" && stats["boundary_states"] == 1,
        "{stats}"
    );
    assert!(
        stats["factors"].as_u64().unwrap() > 999_999_999_900
            && stats["states"].as_u64().unwrap() < 100,
        "{stats}"
    );
}

#[test]
fn thresholds_split_the_range_into_phases() {
    let record = ask(
        &steps("(c<N/4 ? 1e-12 : mod(c,3)=0 ? 6e-12 : 0)"),
        "--prop 'P=? [ F c=N ]'",
    )
    .json();
    near(&record["value"], (-1.75f64).exp());
    assert_eq!(record["stats"]["phases"], 2);
}

#[test]
fn a_probability_below_every_fraction_is_spelt_out() {
    // 2^-(10^12) is 1.04425...e-301029995664.
    let is_right = |value: &Value| {
        value
            .as_str()
            .is_some_and(|text| text.starts_with("1.04425") && text.ends_with("e-301029995664"))
    };
    let records = ask(&steps("0.5"), "--prop 'P=? [ F c=N ]' --prop 'P=? [ F f ]'")
        .exits(0)
        .records();
    assert!(
        is_right(&records[0]["value"]) && is_right(&records[0]["interval"][0]),
        "{}",
        records[0]
    );
    assert!(
        is_right(&records[1]["complement"]) && records[1]["value"] == 1.0,
        "{}",
        records[1]
    );

    // Here the walk ends early, since what is left open is smaller still.
    let body = "c : [0..3*N]; f : [0..2]; [] c<N & f=0 -> 0.5 : (f'=1) + 0.5 : (c'=c+1);
        [] c>=N & c<3*N & f=0 -> 0.5 : (f'=2) + 0.5 : (c'=c+1);";
    let record = ask(body, "--prop 'P=? [ F f=2 ]'").json();
    assert!(is_right(&record["value"]), "{record}");
}

#[test]
fn a_small_difference_gets_the_digits_that_it_needs() {
    let body = "c : [0..N]; f : [0..2];
        [] c<N & f=0 -> 1/(4+1/(c+1)) + (c=0 ? 1e-12 : 0) : (f'=1) + 1/(4+1/(c+1)) : (f'=2)
                      + 1 - 2/(4+1/(c+1)) - (c=0 ? 1e-12 : 0) : (c'=c+1);
        [] c=N & f=0 -> true;";
    near(
        &ask(body, "--prop '(P=? [ F f=1 ]) - (P=? [ F f=2 ])'").json()["value"],
        1e-12,
    );
}

#[test]
fn without_a_property_the_counters_are_named() {
    let record = ask("a : [0..N] init N; b : [0..5000]; c : [0..9]; [] a>4 & b<4990 & c<9 -> 0.5 : (a'=a-2) & (c'=c+1) + 0.5 : (a'=a-5) & (b'=b+3);", "").json();
    assert!(
        record["stats"]["counter"] == "a, b"
            && record["stats"]["kind"] == "down by 2 to 5, up by 3",
        "{record}"
    );
}

#[test]
fn each_candidate_is_told_why_it_is_no_counter() {
    let body = "b : bool; still : [0..9]; set : [0..9]; both : [0..9]; reset : [0..9];
        [] both<9 & reset<9 -> (both'=both+1) & (reset'=reset+1) & (set'=4) & (b'=true);
        [] both>0 -> (both'=both-1) & (reset'=0);";
    let causes = [
        "b: it is a bool",
        "still: it never changes",
        "set: it is set to values",
        "both: it goes both up and down",
        "reset: it is reset",
    ];
    ask(body, "--prop 'P=? [ F b ]'").refuses(&causes);
    ask(body, "--counter reset").refuses(&["m, line 3", "\"reset\" is no counter: it is reset"]);
    ask(body, "--counter rest").refuses(&["no variable \"rest\"", "reset"]);
}

#[test]
fn other_models_and_queries_are_refused() {
    for kind in ["mdp", "ctmc"] {
        run(&format!(
            "sed s/^dtmc/{kind}/ fixtures/counters/scrub.pm | factorize"
        ))
        .refuses(&["takes a dtmc", kind]);
    }
    for query in [
        "P=? [ F<=5 f ]",
        "P=? [ X f ]",
        "S=? [ f ]",
        "R=? [ C<=5 ]",
        "R=? [ I=5 ]",
        "R=? [ S ]",
    ] {
        ask(&steps("0.5"), &format!("--prop '{query}'")).refuses(&["check-dtmc takes this"]);
    }
    ask(&steps("0.5"), "--prop 'P=? [ F P>0.5 [ F f ] ]'").refuses(&["plain"]);
    ask(&steps("0.5"), "--prop 'filter(max, P=? [ F f ], c=3)'").refuses(&["only over \"init\""]);
    ask(&steps("0.5"), "--counter c,c").refuses(&["given twice"]);
    for query in ["P>0.5 [ F \"lost\" ]", "3"] {
        run(&format!(
            "factorize fixtures/counters/scrub.pm --const cycles=9 --param flip --prop '{query}'"
        ))
        .refuses(&["numeric queries"]);
    }
    ask(&steps("0.5"), "--prop 'P=? [ F f ]' --exact").refuses(&["--exact is for small bounds"]);
}

#[test]
fn a_fault_far_into_the_range_is_not_jumped_over() {
    ask(
        "c : [0..N]; [] true -> (c'=c+1);",
        "--prop 'P=? [ F false ]'",
    )
    .refuses(&["c=1000000000000"]);
    ask(&steps("(c=N/2 ? 2 : 1e-15)"), "--prop 'P=? [ F f ]'").refuses(&["c=500000000000"]);
}

#[test]
fn limits_and_ctrl_c_still_give_bounds() {
    // The chances to go on multiply to (N + 2) / (2N + 2).
    let shell = Shell::new();
    let body = steps("1/pow(c+2.0,2)");
    shell.write(
        "m",
        format!(
            "dtmc const int N = 1000000000000; module m {body} endmodule rewards !f : 1; endrewards"
        ),
    );
    let truth = fraction(&"1000000000002/2000000000002".into());
    for (command, cause) in [
        (
            "factorize m --prop 'P=? [ G !f ]' --time-limit 1",
            "time-limit",
        ),
        (
            "set -m; factorize m --prop 'P=? [ G !f ]' --time-limit 60 & sleep 2; kill -INT $!; wait $!",
            "interrupt",
        ),
    ] {
        let record = &shell.run(command).exits(3).records()[0];
        assert!(
            record["stopped"] == cause && holds(record, &truth),
            "{record}"
        );
        assert!(fraction(&record["interval"][1]) < Fraction::ONE, "{record}");
    }
    let record = &shell
        .run("factorize m --prop 'R=? [ F f | c=N ]' --time-limit 1")
        .exits(3)
        .records()[0];
    assert!(
        record["interval"][0].as_f64().unwrap() < 5e11 && record["interval"][1] == "inf",
        "{record}"
    );
}
