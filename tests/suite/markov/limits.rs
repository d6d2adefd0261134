//! `check-dtmc` at the edges: limits and Ctrl-C, huge bounds, and numbers that doubles cannot hold.

use nines_tests::{Fraction, fraction};
use serde_json::{Value, json};

use super::{COIN, check, coin_as, shell_with};
use crate::record::{Interval, assert_holds, assert_narrower_than, column, exactly, float, method};
use crate::shell::run;
use crate::text::numbered;

/// This chain has infinitely many states. Its first step makes `x` negative with the probability
/// 1/4, and no later step does.
const ENDLESS: &str = "dtmc module m x : int; y : int;
    [] x=0 & y=0 -> 0.25 : (x'=-1) + 0.75 : (x'=1);
    [] x>0 -> 0.5 : (x'=x+1) + 0.5 : (y'=y+1);
    endmodule";

#[test]
fn a_stop_leaves_bounds_that_hold() {
    let shell = shell_with(
        ENDLESS,
        "P=? [ F<=1000000 x<0 ]; P=? [ G x>=0 ]; P>0.3 [ F x<0 ]",
    );
    for (outcome, cause) in [
        (
            shell.run("check-dtmc model props --time-limit 1"),
            "time-limit",
        ),
        (shell.interrupt_twice("check-dtmc model props"), "interrupt"),
    ] {
        let records = outcome.exits(3).records();
        assert_eq!(column(&records[..2], "stopped"), json!([cause, cause]));
        assert_holds(&records[0], &exactly("1/4"));
        assert_holds(&records[1], &exactly("3/4"));
        assert_eq!(records[2]["value"], Value::Null);
        assert_eq!(records[2]["interval"], json!([false, true]));
    }
}

#[test]
fn a_state_space_past_the_memory_ends_with_a_message() {
    let shell = shell_with(ENDLESS, "P=? [ F x<0 ]");
    for command in [
        "check-dtmc model props --memory-limit 50M",
        "ulimit -v 600000; check-dtmc model props --threads 2",
    ] {
        let outcome = shell.run(command).says(&["does not fit the memory limit"]);
        assert_holds(&outcome.stopped_by("memory-limit"), &exactly("1/4"));
    }
}

#[test]
fn a_bounded_query_needs_only_the_likely_states() {
    let record = check(ENDLESS, "P=? [ F<=20 y=19 ]", "").json();
    // After the first step, each of the other 19 must raise y.
    assert_holds(&record, &(exactly("3/4") / Fraction::from(1 << 19)));
    assert_narrower_than(&record, 1e-12);
    assert!(method(&record).starts_with("likely states"), "{record}");
}

#[test]
fn a_query_without_a_bound_may_need_only_the_likely_states_too() {
    // The walk has no end, but each step ends it with the probability 1/2, as often well as badly.
    let walk = "dtmc module m x : int; y : int; end : [0..2];
        [] end=0 -> 0.25 : (x'=x+1) + 0.25 : (y'=y+1) + 0.25 : (end'=1) + 0.25 : (end'=2);
        endmodule";
    let record = check(walk, "P=? [ end=0 U end=1 ]", "").json();
    assert_holds(&record, &exactly("1/2"));
    assert_narrower_than(&record, 1e-6);
    assert!(method(&record).contains("likely states"), "{record}");

    // The first choice reaches the goal for sure, whatever the others would lead to.
    let choosing = "mdp module m x : int; y : int;
        [] x<100 -> 0.5 : (x'=x+1) + 0.5 : true;
        [] true -> (y'=y+1);
        endmodule";
    assert_eq!(
        check(choosing, "Pmax=? [ F x=100 ]", "").json()["value"],
        1.0
    );
}

/// Ten unlike parts fail about once a year, and half of them are mended within a second.
#[test]
fn a_year_of_a_stiff_chain_takes_implicit_steps() {
    let mut model = "ctmc\n".to_owned();
    for part in 1..=10 {
        let repair = if part % 2 == 0 { "0.01" } else { "3600" };
        // The first part waits for its repair while another is down, so they are not independent.
        let waits = if part == 1 { "& !d2" } else { "" };
        model += &format!(
            "module p{part} d{part} : bool; [] !d{part} -> {part}e-4 : (d{part}'=true);
             [] d{part} {waits} -> {repair} : (d{part}'=false); endmodule\n"
        );
    }
    let all_parts: Vec<_> = (1..=10).map(|part| format!("(d{part}?1:0)")).collect();
    let three_down = format!("{} >= 3", all_parts.join("+"));
    // After a year the chain has long forgotten its start, so another method gives the same value.
    let properties = format!("P=? [ F[8760,8760] {three_down} ]; S=? [ {three_down} ]");
    let records = check(&model, &properties, "").answers();
    assert!(
        method(&records[0]).contains("implicit steps"),
        "{records:?}"
    );
    let ratio = float(&records[0]["value"]) / float(&records[1]["value"]);
    assert!((ratio - 1.0).abs() < 1e-6, "{records:?}");
}

/// Far from the goal, the first passes of iteration leave numbers at the floor of doubles.
#[test]
fn a_long_slow_walk_is_solved_in_doubles() {
    let walk = "dtmc module m x : [0..399]; y : [0..59];
        [] true -> 0.25 : (x'=min(x+1,399)) + 0.25 : (x'=max(x-1,0))
                 + 0.25 : (y'=min(y+1,59)) + 0.25 : (y'=max(y-1,0));
        endmodule rewards x<399 : 1 + (y>99 ? 1 : 0); endrewards";
    let record = check(walk, "R=? [ F x=399 ]", "").json();
    assert!(Interval::of(&record["interval"]).contains(&exactly("319200")));
    assert!(method(&record).ends_with("nested dissection"), "{record}");
}

#[test]
fn huge_bounds_are_answered() {
    // The coin is in state 1 at an odd step if it left 0 at an odd one: 1/2 + 1/8 + ... = 2/3.
    let record = check(COIN, "R=? [ I=1e12+1 ]", "").json();
    assert!(
        (float(&record["value"]) - 2.0 / 3.0).abs() < 1e-12,
        "{record}"
    );

    // A bit flips ten times a second, beside a failure at the rate 1e-15. The truth is 1 − e^−1e-6.
    let stiff = "ctmc module m b : bool; down : bool;
        [] true -> 10 : (b'=!b) + 1e-15 : (down'=true); endmodule";
    let record = check(stiff, "P=? [ F<=1e9 down ]", "").json();
    assert_holds(&record, &exactly("9.999995000001666666250000083e-7"));
    assert_narrower_than(&record, 1e-12);

    let even_race =
        "module m s : [0..2]; [] s=0 -> 0.25 : (s'=1) + 0.25 : (s'=2) + 0.5 : true; endmodule";
    for (kind, bound) in [
        ("dtmc", "9e18"),
        ("mdp", "1e12"),
        ("ctmc", "1e40"),
        ("ctmc", "1e400"),
    ] {
        let property = format!("Pmax=? [ F<={bound} s=1 ]");
        let record = check(&format!("{kind} {even_race}"), &property, "").json();
        assert_holds(&record, &exactly("1/2"));
        assert_narrower_than(&record, 1e-6);
    }
}

#[test]
fn a_bound_of_0_or_1_is_decided_however_near_the_value_is() {
    let properties = "P<1 [ F<=1e12 s=1 ]; P<=0 [ G<=1e12 s=0 ]";
    for kind in ["dtmc", "ctmc", "mdp"] {
        let records = check(&coin_as(kind), properties, "").answers();
        assert_eq!(column(&records, "value"), json!([true, false]), "{kind}");
    }
}

#[test]
fn hopeless_work_is_given_up() {
    let mdp = coin_as("mdp");
    check(&mdp, "Rmax=? [ C<=1e12 ]", "").stopped_by("effort-limit");
    check(COIN, "P=? [ F<=1e12 s=1 ]", "--exact").stopped_by("effort-limit");

    // The steps that it does take still give a bound.
    let record = check(&mdp, "Pmax=? [ F<=1e12 s=1 ]", "").record();
    assert!(
        fraction(&record["complement_interval"][1]) < exactly("1e-1000"),
        "{record}"
    );
}

/// The best policy goes round the states 0 and 1 some 1e40 times, which no iteration can follow.
#[test]
fn a_policy_that_stays_for_ages_is_solved_in_fractions() {
    let model = "mdp module m s : [0..3];
        [] s=0 -> (s'=1);
        [] s=0 -> 0.5 : (s'=2) + 0.5 : (s'=3);
        [] s=1 -> 1-4e-40 : (s'=0) + 1e-40 : (s'=2) + 3e-40 : (s'=3);
        endmodule";
    let records = check(model, "Pmin=? [ F s=2 ]; Pmax=? [ F s=3 ]", "").answers();
    assert_eq!(records.len(), 2);
    for (record, truth) in records.iter().zip(["1/4", "3/4"]) {
        assert_holds(record, &exactly(truth));
        assert_narrower_than(record, 1e-6);
    }
}

#[test]
fn values_below_the_range_of_doubles_keep_their_digits_and_their_order() {
    let ask = |property: &str| {
        let model = "fixtures/markov/retry.pm --const tries=300";
        run(&format!("check-dtmc {model} --prop '{property}'")).json()
    };
    assert_eq!(ask("P=? [ F arrived ]")["complement"], "1e-600");

    // As doubles, the values of these ten states would all be 0, and tie for the greatest.
    let states_at_most_risk = r#"filter(argmax, P=? [ F "lost" ], sent<10 & !arrived)"#;
    assert_eq!(
        ask(&format!("filter(count, {states_at_most_risk})"))["value"],
        1.0
    );
}

#[test]
fn a_complement_too_small_for_any_series_is_an_answer() {
    let model = "ctmc module m s : [0..1]; [] s=0 -> 10 : (s'=1); endmodule";
    assert_eq!(
        check(model, "P=? [ F<=1000 s=1 ]", "").json()["value"],
        json!(1.0)
    );
}

#[test]
fn a_constant_that_is_squared_over_and_over_is_refused() {
    let squares = numbered(100, "", |n| {
        format!("const double c{} = c{n} * c{n};", n + 1)
    });
    let model = format!(
        "dtmc const double c0 = 1.1; {squares}
         module m s : [0..1]; [] c100 > 1 -> (s'=1); endmodule"
    );
    check(&model, "P=? [ F s=1 ]", "").refuses(&["limit of 1048576 bits"]);
}
