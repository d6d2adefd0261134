//! The corners of PRISM's language, each by a number that depends on it.

use serde_json::{Value, json};

use crate::shell::{Outcome, Shell};

/// It leaves 0 with the chance 1/2 in each step, and then swings between 1 and 2.
pub const COIN: &str = "dtmc
module coin
  s : [0..2];
  [flip] s=0 -> 0.5 : (s'=1) + 0.5 : true;
  [] s>0 -> (s'=3-s);
endmodule
rewards \"odd\" s=1 : 1; endrewards
rewards \"flips\" [flip] true : 1; endrewards
";

/// The files are called `model` and `props`.
pub fn check(model: &str, properties: &str, flags: &str) -> Outcome {
    let file = if properties.is_empty() { "" } else { "props" };
    Shell::new()
        .write("model", model)
        .write("props", properties)
        .run(&format!("check-dtmc model {file} {flags}"))
}

/// Each property with its fraction, or with its value where it has none.
#[track_caller]
fn answers(model: &str, cases: &[(&str, &str)]) {
    let properties: String = cases
        .iter()
        .map(|(property, _)| format!("{property};\n"))
        .collect();
    let records = check(model, &properties, "--exact").exits(0).records();
    assert_eq!(records.len(), cases.len());
    for (record, (property, wanted)) in records.iter().zip(cases) {
        assert_eq!(
            record
                .get("exact")
                .unwrap_or(&record["value"])
                .to_string()
                .trim_matches('"'),
            *wanted,
            "{property}"
        );
    }
}

fn size(model: &str) -> Value {
    let stats = check(model, "", "").json()["stats"].take();
    json!([stats["states"], stats["transitions"]])
}

#[test]
fn operators_bind_and_group_as_in_prism() {
    answers(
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
    answers(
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
    answers(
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
    let modules = "module a x : [0..2]; [go] x=0 -> 0.5 : (x'=1) + 0.5 : (x'=2); [] x=0 & y=0 -> (x'=1); endmodule
        module b y : [0..2]; [go] y=0 -> (y'=1); [go] y=0 -> (y'=2); endmodule";
    answers(
        &format!("probabilistic {modules}"),
        &[("P=? [ X y=0 ]", "1/3"), ("P=? [ X x=1 & y=2 ]", "1/6")],
    );
    answers(
        modules,
        &[
            ("Pmax=? [ X x=1 & y=2 ]", "1/2"),
            ("Pmin=? [ X x=1 ]", "1/2"),
        ],
    );
    let rates = "stochastic rate r = 3;
        module a x : bool; [go] !x -> r : (x'=true); endmodule
        module b y : bool; [go] !y -> 5 : (y'=true); endmodule
        rewards true : 1; [go] true : 2; [] true : 7; endrewards";
    answers(
        rates,
        &[
            ("R=? [ F x ]", "31/15"),
            ("R=? [ S ]", "1"),
            ("P=? [ X \"deadlock\" ]", "1"),
        ],
    );
}

#[test]
fn a_renaming_swaps_at_once_and_reaches_into_formulas() {
    let model =
        "mdp const int low = 1; const int high = 2; formula leads = x>=y; global moves : [0..9];
        module a x : [0..low]; [] leads & x<low -> (x'=x+1) & (moves'=moves+1); endmodule
        module b = a [x=y, y=x, low=high] endmodule";
    answers(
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
        assert_eq!(
            size(&format!("{modules} system {system} endsystem"))[0],
            states,
            "{system}"
        );
    }
}

#[test]
fn an_init_block_may_guard_its_own_operations() {
    let variables = "dtmc module m x : [0..2]; y : [0..2]; endmodule";
    assert_eq!(
        size(&format!("{variables} init x>y & mod(2, x)=0 endinit")),
        json!([3, 3])
    );
    check(
        &format!("{variables} init y=1 & mod(2, x)=0 endinit"),
        "",
        "",
    )
    .refuses(&["mod", "(x=0, y=1)"]);
}

#[test]
fn several_initial_states_give_a_range_and_must_all_satisfy_a_bound() {
    let model = format!("{COIN} init s<2 endinit");
    let records = check(&model, "P=? [ X s=1 ]; P>0 [ X s=1 ]", "--exact")
        .exits(0)
        .says(&["2 initial states"])
        .records();
    assert_eq!(
        (&records[0]["interval"], records[0].get("exact")),
        (&json!([0.0, 0.5]), None)
    );
    assert_eq!(records[1]["value"], false);
}

#[test]
fn variables_may_use_all_64_bits() {
    let model = "dtmc const int most = 9223372036854775807;
        module m
          b : bool; x : [-most-1..most] init most-2; one : [5..5]; y : int init -most;
          [] x<most -> (x'=x+1) & (y'=y+one) & (b'=!b);
        endmodule";
    answers(model, &[("filter(state, y+most, x=most & !b)", "10")]);
}

#[test]
fn sums_near_one_are_scaled_unless_fractions_are_asked_for() {
    let model = "dtmc module m s : [0..3]; [] s=0 -> .333333 : (s'=1) + .333333 : (s'=2) + .333333 : (s'=3); endmodule";
    assert_eq!(
        check(model, "P=? [ F s=1 ] = 1/3", "")
            .says(&["scaled"])
            .json()["value"],
        true
    );
    check(model, "P=? [ F s=1 ]", "--exact").refuses(&["sum to 0.999999"]);
}
