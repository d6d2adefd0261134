//! `factorize` with huge bounds: closed forms, what it says of the counters, refusals and limits.

use nines_tests::{Fraction, fraction};
use serde_json::Value;

use crate::record::{assert_holds, assert_near, exactly, float, stat};
use crate::shell::{Outcome, Shell, run};
use crate::text::prop_flags;

/// The share by which a value may differ from its closed form in doubles.
const TOLERANCE: f64 = 1e-9;

/// Makes a folder whose file `m` is a DTMC with one module, one reward, and N = 10^12.
fn shell_with(module: &str, reward: &str) -> Shell {
    let model = format!(
        "dtmc const int N = 1000000000000; module m {module} endmodule rewards {reward}; endrewards"
    );
    Shell::with_file("m", model)
}

/// Runs `factorize` on a model with this module, in which each step earns 1.
fn factorize(module: &str, flags: &str) -> Outcome {
    shell_with(module, "true : 1").run(&format!("factorize m {flags}"))
}

/// Writes a module that counts N steps in `c`. Each sets `f`, for failure, with the
/// probability `risk`.
fn risky_steps(risk: &str) -> String {
    format!("c : [0..N]; f : bool; [] c<N & !f -> {risk} : (f'=true) + 1-{risk} : (c'=c+1);")
}

#[test]
fn rare_errors_over_many_factors_keep_their_digits() {
    let queries = prop_flags(&["P=? [ G !f ]", "R=? [ F f | c=N ]"]);
    let records = factorize(&risky_steps("1e-17"), &queries).answers();
    let survival = &records[0];
    let lifetime = &records[1];

    // (1 − 1e-17)^N is e^−1e-5 to far more digits than are compared.
    let failure = -(-1e-5f64).exp_m1();
    assert_near(&survival["complement"], failure, TOLERANCE);
    assert_near(&lifetime["value"], failure / 1e-17, TOLERANCE);

    assert_eq!(survival["stats"]["counter"], "c");
    assert_eq!(survival["stats"]["kind"], "up by 1");
    assert_eq!(stat(survival, "boundary_states"), 1);
    assert!(stat(survival, "factors") > 999_999_999_900, "{survival}");
    assert!(stat(survival, "states") < 100, "{survival}");
}

#[test]
fn thresholds_split_the_range_into_phases() {
    let module = risky_steps("(c<N/4 ? 1e-12 : mod(c,3)=0 ? 6e-12 : 0)");
    let record = factorize(&module, "--prop 'P=? [ F c=N ]'").json();
    // The risks add up to 1/4 in the first quarter, and to 3/4 × 6/3 after it.
    assert_near(&record["value"], (-1.75f64).exp(), TOLERANCE);
    assert_eq!(stat(&record, "phases"), 2);
}

#[test]
fn a_long_period_made_of_stretches_takes_few_phases() {
    // Each risk is given with the number of the N steps that have it, on top of 1e-15 in all.
    for (risk, steps, extra) in [
        ("mod(c,86400000)=5 ? 1e-6 : 0", 11_575.0, 1e-6f64),
        ("mod(c,100000)<25000 ? 1e-12 : 0", 2.5e11, 1e-12),
        (
            "mod(floor(c/4000),25)<8 & mod(c,10000000)<5000000 ? 1e-12 : 0",
            1.6e11,
            1e-12,
        ),
    ] {
        let module = risky_steps(&format!("(1e-15 + ({risk}))"));
        let record = factorize(&module, "--prop 'P=? [ G !f ]'").json();
        let truth = (steps * (-extra).ln_1p() - 1e-3).exp();
        assert_near(&record["value"], truth, TOLERANCE);
        assert!(stat(&record, "states") < 100_000, "{record}");
    }
}

#[test]
fn a_counter_may_be_set_once_to_values_far_apart_and_against_its_direction() {
    let module = "s : [0..2]; c : [0..N];
        [] s=0 -> 1/2 : (s'=1) & (c'=N) + 1/2 : (s'=1) & (c'=500000000000);
        [] s=1 & c>0 -> 1e-12 : (s'=2) + 1-1e-12 : (c'=c-1);";
    let record = factorize(module, "--prop 'P=? [ G s<2 ]'").json();
    let truth = ((-1f64).exp() + (-0.5f64).exp()) / 2.0;
    assert_near(&record["value"], truth, TOLERANCE);
    assert_eq!(record["stats"]["kind"], "down by 1");
}

#[test]
fn a_reset_far_into_the_range_is_seen() {
    let module = "c : [0..N]; [] c<N -> (c'=c+1); [] c=N -> (c'=0);";
    factorize(module, "--prop 'P=? [ F c=5 ]'").refuses(&["c: it is reset"]);
}

#[test]
fn a_stop_within_a_period_keeps_what_the_period_has_shown() {
    // No two steps of a period are alike. Its first thousand lose more than a third.
    let module = risky_steps("1/(1.5*(mod(c,10000000000)+1000))");
    let command = "--prop 'P=? [ F f ]' --time-limit 2";
    let outcome = factorize(&module, command).says(&["long stretches"]);
    let record = outcome.stopped_by("time-limit");
    assert!(float(&record["interval"][0]) > 0.3, "{record}");
}

/// Asserts that a printed number is 2^−N, which is 1.04425...e-301029995664.
#[track_caller]
fn assert_is_half_to_the_n(value: &Value) {
    let text = value.as_str().unwrap_or_default();
    assert!(
        text.starts_with("1.04425") && text.ends_with("e-301029995664"),
        "{value}"
    );
}

#[test]
fn a_probability_below_every_fraction_is_spelt_out() {
    let queries = prop_flags(&["P=? [ F c=N ]", "P=? [ F f ]"]);
    let records = factorize(&risky_steps("0.5"), &queries).answers();
    assert_is_half_to_the_n(&records[0]["value"]);
    assert_is_half_to_the_n(&records[0]["interval"][0]);
    assert_is_half_to_the_n(&records[1]["complement"]);
    assert_eq!(records[1]["value"], 1.0);

    // Here the walk ends early, since what is left open is smaller still.
    let module = "c : [0..3*N]; f : [0..2];
        [] c<N & f=0 -> 0.5 : (f'=1) + 0.5 : (c'=c+1);
        [] c>=N & c<3*N & f=0 -> 0.5 : (f'=2) + 0.5 : (c'=c+1);";
    assert_is_half_to_the_n(&factorize(module, "--prop 'P=? [ F f=2 ]'").json()["value"]);
}

/// The two failures are equally likely, but for 1e-12 more on the first in the first step.
#[test]
fn a_small_difference_gets_the_digits_that_it_needs() {
    let module = "c : [0..N]; f : [0..2];
        [] c<N & f=0 -> 1/(4+1/(c+1)) + (c=0 ? 1e-12 : 0) : (f'=1) + 1/(4+1/(c+1)) : (f'=2)
                      + 1 - 2/(4+1/(c+1)) - (c=0 ? 1e-12 : 0) : (c'=c+1);
        [] c=N & f=0 -> true;";
    let record = factorize(module, "--prop '(P=? [ F f=1 ]) - (P=? [ F f=2 ])'").json();
    assert_near(&record["value"], 1e-12, TOLERANCE);
}

#[test]
fn without_a_property_the_counters_are_named() {
    let module = "a : [0..N] init N; b : [0..5000]; c : [0..9];
        [] a>4 & b<4990 & c<9 -> 0.5 : (a'=a-2) & (c'=c+1) + 0.5 : (a'=a-5) & (b'=b+3);";
    let record = factorize(module, "").json();
    assert_eq!(record["stats"]["counter"], "a, b");
    assert_eq!(record["stats"]["kind"], "down by 2 to 5, up by 3");
}

#[test]
fn each_candidate_is_told_why_it_is_no_counter() {
    let module = "b : bool; still : [0..9]; set : [0..9]; both : [0..9]; reset : [0..9];
        [] both<9 & reset<9 -> (both'=both+1) & (reset'=reset+1) & (set'=4) & (b'=true);
        [] both>0 -> (both'=both-1) & (reset'=0);";
    factorize(module, "--prop 'P=? [ F b ]'").refuses(&[
        "b: it is a bool",
        "still: it never changes",
        "set: it is set to values",
        "both: it goes both up and down",
        "reset: it is reset",
    ]);
    factorize(module, "--counter reset")
        .refuses(&["m, line 3", "\"reset\" is no counter: it is reset"]);
    factorize(module, "--counter rest").refuses(&["no variable \"rest\"", "reset"]);
}

#[test]
fn other_models_and_queries_are_refused() {
    for kind in ["mdp", "ctmc"] {
        let command = format!("sed s/^dtmc/{kind}/ fixtures/counters/scrub.pm | factorize");
        run(&command).refuses(&["takes a dtmc", kind]);
    }

    let ask = |flags: &str| factorize(&risky_steps("0.5"), flags);
    for query in [
        "P=? [ F<=5 f ]",
        "P=? [ X f ]",
        "S=? [ f ]",
        "R=? [ C<=5 ]",
        "R=? [ I=5 ]",
        "R=? [ S ]",
    ] {
        ask(&format!("--prop '{query}'")).refuses(&["check-dtmc takes this"]);
    }
    ask("--prop 'P=? [ F P>0.5 [ F f ] ]'").refuses(&["plain"]);
    ask("--prop 'filter(max, P=? [ F f ], c=3)'").refuses(&["only over \"init\""]);
    ask("--counter c,c").refuses(&["given twice"]);
    ask("--prop 'P=? [ F f ]' --exact").refuses(&["--exact is for small bounds"]);

    let parametric = "factorize fixtures/counters/scrub.pm --const cycles=9 --param flip";
    for query in [r#"P>0.5 [ F "lost" ]"#, "3"] {
        run(&format!("{parametric} --prop '{query}'")).refuses(&["numeric queries"]);
    }
}

#[test]
fn a_fault_far_into_the_range_is_not_jumped_over() {
    let overflowing = "c : [0..N]; [] true -> (c'=c+1);";
    factorize(overflowing, "--prop 'P=? [ F false ]'").refuses(&["c=1000000000000"]);
    let one_bad_risk = risky_steps("(c=N/2 ? 2 : 1e-15)");
    factorize(&one_bad_risk, "--prop 'P=? [ F f ]'").refuses(&["c=500000000000"]);
}

#[test]
fn limits_and_ctrl_c_still_give_bounds() {
    // No two steps are alike, so there is no power to take. The chances to go on multiply to
    // (N + 2) / (2N + 2).
    let shell = shell_with(&risky_steps("1/pow(c+2.0,2)"), "!f : 1");
    let truth = exactly("1000000000002/2000000000002");

    // A time limit, however long, keeps the tool from giving up by itself.
    let survival = "factorize m --prop 'P=? [ G !f ]'";
    for record in [
        shell
            .run(&format!("{survival} --time-limit 1"))
            .stopped_by("time-limit"),
        shell
            .interrupt(&format!("{survival} --time-limit 600"))
            .stopped_by("interrupt"),
    ] {
        assert_holds(&record, &truth);
        assert!(fraction(&record["interval"][1]) < Fraction::ONE, "{record}");
    }

    // A reward has only a lower bound. Its true value is a little over N/2.
    let lifetime = "factorize m --prop 'R=? [ F f | c=N ]' --time-limit 1";
    let record = shell.run(lifetime).stopped_by("time-limit");
    assert!(float(&record["interval"][0]) < 5e11, "{record}");
    assert_eq!(record["interval"][1], "inf");
}
