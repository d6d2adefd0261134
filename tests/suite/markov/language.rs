//! The corners of PRISM's language, each tested by a number that depends on it.

use serde_json::json;

use super::{COIN, build, check};
use crate::record::stat;
use crate::text::properties_file;

/// Asserts the answer to each property: its exact fraction, or its value where it has none.
#[track_caller]
fn assert_answers(model: &str, cases: &[(&str, &str)]) {
    let properties = properties_file(cases.iter().map(|(property, _)| property));
    let records = check(model, &properties, "--exact").answers();
    assert_eq!(records.len(), cases.len());
    for (record, (property, expected)) in records.iter().zip(cases) {
        let answer = record.get("exact").unwrap_or(&record["value"]).to_string();
        assert_eq!(answer.trim_matches('"'), *expected, "{property}");
    }
}

#[test]
fn operators_bind_and_group_as_in_prism() {
    assert_answers(
        COIN,
        &[
            ("-2^2", "4"),
            ("2^3^2", "512"),
            ("2*3^2", "18"),
            ("2.0^-1", "1/2"),
            ("8-3-2", "3"),
            ("8/4/2", "1"),
            ("false => false => false", "true"),
            ("false => false <=> false", "true"),
            ("true | false & false", "true"),
            ("!1=2", "true"),
            ("1<2 = true", "true"),
            ("false ? 1 : true ? 2 : 3", "2"),
        ],
    );
}

#[test]
fn functions_and_numbers_are_exact() {
    assert_answers(
        COIN,
        &[
            ("round(-2.5)", "-2"),
            ("floor(-0.5) + ceil(0.5)*10", "9"),
            ("mod(-3, 5)", "2"),
            ("min(3) + func(max, 1, 2.5, 2)", "11/2"),
            ("pow(8, 1/3)", "2"),
            ("floor(log(1000, 10))", "3"),
            ("0.1 + 0.2 = .3", "true"),
            ("1/3 = 0.333333333333333333333333", "false"),
            ("pow(2, 62)", "4611686018427387904"),
            ("s>0 & mod(1, s)=0", "false"),
            ("1/0", "inf"),
            ("-1/0", "-inf"),
            ("0/0", "nan"),
            ("0/0 = 0/0", "false"),
            ("(R=? [ F false ]) - (R=? [ F false ])", "nan"),
        ],
    );
}

#[test]
fn bounds_rewards_and_filters_have_prisms_meaning() {
    assert_answers(
        COIN,
        &[
            ("const int k = 2; P=? [ F<=k(s=1) ]", "3/4"),
            ("P=? [ F<2 s=1 ]", "1/2"),
            ("P=? [ G>1 s>0 ]", "3/4"),
            ("P=? [ !(F=2 s=1) ]", "3/4"),
            ("P=? [ s=1 ]", "0"),
            ("R=? [ S ]", "1/2"),
            ("R{2}=? [ C ]", "2"),
            ("R{\"flips\"}=? [ C<=2 ]", "3/2"),
            ("R{\"flips\"}=? [ I=0 ]", "0"),
            ("R{\"odd\"}=? [ C {s=1} ]", "inf"),
            ("\"half\": P=? [ X s=1 ]", "1/2"),
            ("1 - \"half\" / 4", "7/8"),
            ("P=? [ X s=1 {s>0}{max} ]", "1"),
            ("P>0 [ X s=1 {s>0} ]", "false"),
            ("filter(sum, s, filter(argmax, P=? [ X s=1 ]))", "2"),
            ("filter(count, filter(argmin, S=? [ s=1 ]))", "3"),
            ("filter(first, s, s>0)", "1"),
            ("P>=1 [ F s=1 ] & !A [ F s=1 ] & E [ G s=0 ]", "true"),
        ],
    );
}

#[test]
fn commands_that_synchronise_multiply_and_a_dtmc_picks_evenly() {
    // At first there are three ways to move: `go` with either command of b, and a alone.
    let modules = "
        module a x : [0..2];
          [go] x=0 -> 0.5 : (x'=1) + 0.5 : (x'=2);
          [] x=0 & y=0 -> (x'=1);
        endmodule
        module b y : [0..2]; [go] y=0 -> (y'=1); [go] y=0 -> (y'=2); endmodule";
    assert_answers(
        &format!("probabilistic {modules}"),
        &[("P=? [ X y=0 ]", "1/3"), ("P=? [ X x=1 & y=2 ]", "1/6")],
    );
    // A model that names no type is an MDP.
    assert_answers(
        modules,
        &[
            ("Pmax=? [ X x=1 & y=2 ]", "1/2"),
            ("Pmin=? [ X x=1 ]", "1/2"),
        ],
    );

    // The rate of `go` is 3 × 5. The loop that a deadlock is given earns no reward for `[]`.
    let ctmc = "stochastic rate r = 3;
        module a x : bool; [go] !x -> r : (x'=true); endmodule
        module b y : bool; [go] !y -> 5 : (y'=true); endmodule
        rewards true : 1; [go] true : 2; [] true : 7; endrewards";
    assert_answers(
        ctmc,
        &[
            ("R=? [ F x ]", "31/15"),
            ("R=? [ S ]", "1"),
            ("P=? [ X \"deadlock\" ]", "1"),
        ],
    );
}

/// In the copy b, `leads` means y>=x. So whichever module moves first locks the other out.
#[test]
fn a_renaming_swaps_at_once_and_reaches_into_formulas() {
    let model = "mdp const int low = 1; const int high = 2;
        formula leads = x>=y;
        global moves : [0..9];
        module a x : [0..low]; [] leads & x<low -> (x'=x+1) & (moves'=moves+1); endmodule
        module b = a [x=y, y=x, low=high] endmodule";
    assert_answers(
        model,
        &[
            ("filter(max, moves)", "2"),
            ("Pmax=? [ F x=1 & y=1 ]", "0"),
            ("Pmax=? [ F y=2 ]", "1"),
        ],
    );
}

#[test]
fn a_system_decides_who_moves_together() {
    let modules = "mdp module a x : bool; [go] !x -> (x'=true); endmodule
        module b = a [x=y] endmodule module c = a [x=z] endmodule";
    for (system, states) in [
        ("a || b || c", 2),
        ("a ||| b ||| c", 8),
        ("a ||| b || c", 4),
        ("(a ||| b) || c", 3),
        ("(a |[go]| b) / {go} || c", 4),
        ("a {go<-other} || b || c", 4),
    ] {
        let record = build(&format!("{modules} system {system} endsystem")).json();
        assert_eq!(stat(&record, "states"), states, "{system}");
    }
}

#[test]
fn an_init_block_may_guard_its_own_operations() {
    let with_init = |condition: &str| {
        build(&format!(
            "dtmc module m x : [0..2]; y : [0..2]; endmodule init {condition} endinit"
        ))
    };
    // `x>y` keeps the divisor from being 0, and `y=1` does not.
    let record = with_init("x>y & mod(2, x)=0").json();
    assert_eq!(stat(&record, "states"), 3);
    assert_eq!(stat(&record, "transitions"), 3);
    with_init("y=1 & mod(2, x)=0").refuses(&["mod", "(x=0, y=1)"]);
}

#[test]
fn several_initial_states_give_a_range_and_must_all_satisfy_a_bound() {
    let model = format!("{COIN} init s<2 endinit");
    let outcome = check(&model, "P=? [ X s=1 ]; P>0 [ X s=1 ]", "--exact");
    let records = outcome.warns(&["2 initial states"]).records();
    assert_eq!(records[0]["interval"], json!([0.0, 0.5]));
    assert_eq!(records[0].get("exact"), None);
    assert_eq!(records[1]["value"], false);
}

#[test]
fn variables_may_use_all_64_bits() {
    let model = "dtmc const int most = 9223372036854775807;
        module m
          b : bool; x : [-most-1..most] init most-2; one : [5..5]; y : int init -most;
          [] x<most -> (x'=x+1) & (y'=y+one) & (b'=!b);
        endmodule";
    assert_answers(model, &[("filter(state, y+most, x=most & !b)", "10")]);
}

#[test]
fn sums_near_one_are_scaled_unless_fractions_are_asked_for() {
    let model = "dtmc module m s : [0..3];
        [] s=0 -> .333333 : (s'=1) + .333333 : (s'=2) + .333333 : (s'=3); endmodule";
    let record = check(model, "P=? [ F s=1 ] = 1/3", "")
        .says(&["scaled"])
        .json();
    assert_eq!(record["value"], true);
    check(model, "P=? [ F s=1 ]", "--exact").refuses(&["sum to 0.999999"]);
}
