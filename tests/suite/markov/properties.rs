//! LTL, reward bounds, conditional probabilities, expected times and fairness, on models whose
//! answers can be worked out by hand. Also what is refused by its name.

use super::{COIN, build, check, coin_as, shell_with};
use crate::record::{assert_holds, assert_near, assert_overlap, exactly, method};
use crate::text::numbered;

/// Each step tosses a coin anew, and shows heads with the probability `p`.
const TOSSES: &str = r#"dtmc
const double p;
module coin heads : bool; [] true -> p : (heads'=true) + 1-p : (heads'=false); endmodule
rewards "heads" heads : 1; endrewards
"#;

/// A scheduler can keep the worker from ever moving, but no fair one can.
const STARVING: &str = r#"mdp
module worker s : [0..2]; [work] s=0 -> 0.25 : (s'=1) + 0.75 : (s'=2); endmodule
module idler tick : bool; [] true -> (tick'=!tick); endmodule
rewards [work] true : 1; endrewards
"#;

/// Asserts that each property has its fraction as its value.
fn assert_exact(model: &str, flags: &str, cases: &[(&str, &str)]) {
    for (property, value) in cases {
        let found = check(model, property, &format!("--exact {flags}")).exact();
        assert_eq!(found, exactly(value), "{property}");
    }
}

#[test]
fn a_rare_ltl_outcome_keeps_its_digits_on_both_sides() {
    let model = "dtmc module m s : [0..3];
        [] s=0 -> 1e-30 : (s'=1) + 1-1e-30 : (s'=2); [] s>=2 -> (s'=5-s); endmodule";
    let records = check(model, "P=? [ F G s=1 ]; P=? [ G F s=3 ]", "").answers();
    assert_near(&records[0]["value"], 1e-30, 1e-6);
    assert_near(&records[1]["complement"], 1e-30, 1e-6);
}

/// Each property is broken by a run of 300 or 301 tails. For the second, an automaton that
/// remembered each pending deadline would have 2^300 states.
#[test]
fn a_long_deadline_inside_ltl_needs_few_states() {
    let response =
        "P=? [ G<=1 (heads => F[1,300] heads) ]; P=? [ G<=300 (!heads => F<=300 heads) ]";
    let records = check(TOSSES, response, "--const p=1/2").answers();
    assert_near(&records[0]["complement"], 0.5f64.powi(301), 1e-6);
    // The tails start at step 0, or at step 1 after none, or after a head at one of steps 1 to 299.
    assert_near(
        &records[1]["complement"],
        (2.0 + 299.0 / 2.0) * 0.5f64.powi(301),
        1e-6,
    );
}

#[test]
fn many_fairness_assumptions_need_no_large_automaton() {
    let model = "mdp module m s : [0..40];
        [] true -> (s'=mod(s+1, 41)); [] s<39 -> (s'=s+2); endmodule";
    let assumptions = numbered(20, " & ", |n| {
        format!("((G F s={}) => (G F s={}))", 2 * n, 2 * n + 1)
    });
    let properties = format!("Pmax=? [ {assumptions} ]; Pmin=? [ {assumptions} ]");
    let records = check(model, &properties, "").answers();
    assert_eq!([&records[0]["value"], &records[1]["value"]], [1.0, 0.0]);
}

#[test]
fn an_enormous_automaton_is_refused() {
    let property = "P=? [ F (heads & (F=60 !heads) & (G F heads)) ]";
    check(TOSSES, property, "--const p=1/2").refuses(&["automaton", "too large", "line 1"]);
    let conditions = numbered(10_001, " & ", |_| "(X heads)".to_owned());
    check(TOSSES, &format!("P=? [ {conditions} ]"), "--const p=1/2").refuses(&["limit of 10000"]);
}

#[test]
fn reward_bounds_are_read_in_every_spelling() {
    let cases = [
        (r#"P=? [ F{"flips"}<=2 s=1 ]"#, "3/4"),
        (r#"P=? [ F^{rew{"flips"}<=2} s=1 ]"#, "3/4"),
        (r#"P=? [ F rew{2}<2 s=1 ]"#, "1/2"),
        (r#"P=? [ F{"flips"}[2,3] s=1 ]"#, "3/8"),
        (r#"P=? [ F{"flips"}=2 s=1 ]"#, "1/4"),
        (r#"P=? [ F<=4,{"odd"}>=1,{"flips"}>1 s=1 ]"#, "1/4"),
        (r#"P=? [ F^{steps<=9,time<=1,rew{"flips"}<=2} s=1 ]"#, "1/2"),
        (r#"P=? [ G{"flips"}<=2.5 s=0 ]"#, "1/4"),
    ];
    assert_exact(COIN, "", &cases);
}

/// Only the paths with few flips matter, so the bound's size costs nothing.
#[test]
fn a_generous_reward_bound_is_not_unfolded_in_full() {
    let record = check(COIN, r#"P=? [ F{"flips"}<=1e15 s=1 ]"#, "").json();
    assert_eq!(record["value"], 1.0, "{record}");
    assert!(method(&record).contains("reward unfolding"), "{record}");
}

/// Upper bounds alone are solved level by level. With a lower one it takes a product, which needs
/// more totals than its first round makes.
#[test]
fn a_reward_of_one_for_each_step_is_a_bound_on_steps() {
    let model =
        "dtmc module m up : bool init true; [] up -> 1e-4 : (up'=false) + 1-1e-4 : true; endmodule
        rewards true : 0.5; endrewards";
    let properties = "P=? [ F{1}<=5000 !up ]; P=? [ F<=10000 !up ]; P=? [ F{1}[0.5,5000] !up ]";
    let records = check(model, properties, "").answers();
    assert_overlap(&records[2], &records[1], "interval");
    assert_overlap(&records[0], &records[1], "interval");
    assert_near(&records[0]["value"], 1.0 - 0.9999f64.powi(10_000), 1e-6);
}

/// The flips come at the rate 1. The first two do it within the time 1 with the probability
/// (1 − 1/e) / 2 + (1 − 2/e) / 4.
#[test]
fn a_ctmc_takes_a_bound_on_action_rewards_beside_one_on_time() {
    let ctmc = coin_as("ctmc");
    let record = check(&ctmc, r#"P=? [ F<=1,{"flips"}<=2 s=1 ]"#, "").json();
    assert_near(&record["value"], 0.75 - (-1f64).exp(), 1e-6);
    check(&ctmc, r#"P=? [ F{"odd"}<=2 s=2 ]"#, "").refuses(&["reward bound on state rewards"]);
    check(&ctmc, "P=? [ G F<=2 s=2 ]", "").refuses(&["time bound", "LTL"]);
    check(&ctmc, r#"P=? [ F<=1,{"flips"}<=2 s=1 ]"#, "--exact").refuses(&["leave out --exact"]);
}

#[test]
fn a_rare_condition_costs_no_digits() {
    let model = "module m s : [0..3];
        [] s=0 -> 1e-200 : (s'=1) + 1e-220 : (s'=2) + 1-1e-200-1e-220 : (s'=3); endmodule";
    for kind in ["dtmc", "mdp"] {
        let property = "Pmax=? [ F s=1 || F s=1 | s=2 ]";
        let record = check(&format!("{kind} {model}"), property, "").json();
        assert_near(&record["complement"], 1e-20, 1e-6);
    }
    check(COIN, "P=? [ F s=1 || F false ]", "").refuses(&["probability 0", "(s=0)"]);
}

#[test]
fn t_and_lra_are_queries_or_names_as_their_place_says() {
    let cases = [
        ("T=? [ F s=2 ]", "3"),
        ("T=? [ F s=2 & (X s=1) ]", "4"),
        ("LRA=? [ s=1 ]", "1/2"),
        (r#"R{"odd"}=? [ LRA ]"#, "1/2"),
        ("const T = 2; T<=T+1 [ F s=2 ] ? 1 : 0", "1"),
        ("const T = 2; P=? [ T>1 U[1,T] s=1 ]", "3/4"),
        (
            "const T = 2; const LRA = 1; P=? [ F<=T s=LRA & T=2 ]",
            "3/4",
        ),
    ];
    assert_exact(COIN, "", &cases);
    assert_exact(&coin_as("ctmc"), "", &[("T=? [ F s=1 ]", "2")]);
    assert_exact(STARVING, "", &[("Tmin=? [ F s>0 ]", "1")]);
}

#[test]
fn a_fair_scheduler_cannot_wait_for_ever() {
    let properties = [
        "Pmin=? [ F s=1 ]",
        "Pmin=? [ F>=3 s=1 ]",
        "Pmin=? [ F G s=1 ]",
        "Pmin=? [ F{1}<=1 s=1 ]",
        "1 - Pmax=? [ G s!=1 ]",
        "Pmin=? [ F s=1 || G F tick ]",
    ];
    assert_exact(STARVING, "", &properties.map(|property| (property, "0")));
    assert_exact(
        STARVING,
        "--fair",
        &properties.map(|property| (property, "1/4")),
    );
    let unchanged = [("Pmin=? [ F<=9 s=1 ]", "0"), ("Rmin=? [ F s>0 ]", "1")];
    assert_exact(STARVING, "--fair", &unchanged);
    for property in [
        "Smin=? [ s=1 ]",
        "Rmax=? [ F s>0 ]",
        "Rmin=? [ C ]",
        "Rmax=? [ S ]",
        "A [ F s>0 ]",
    ] {
        check(STARVING, property, "--fair").refuses(&["not supported under fairness", property]);
    }
    assert_exact(COIN, "--fair", &[("S=? [ s=1 ]", "1/2")]);
}

#[test]
fn a_sweep_takes_the_queries_that_parameters_do_not() {
    let property = "P=? [ (X heads) & (X X heads) ]";
    let records = check(TOSSES, property, "--const p=0.1:0.1:0.9").answers();
    assert_eq!(records.len(), 9);
    assert_holds(&records[2], &exactly("9/100"));
    check(TOSSES, property, "--param p").refuses(&["--param does not take an LTL formula"]);
}

#[test]
fn an_unsupported_query_is_refused_by_name_and_spares_the_others() {
    for (property, name) in [
        ("multi(P=? [ F s=1 ], P>0.5 [ F s=2 ])", "multi-objective"),
        ("quantile(min k, P>0.5 [ F<=k s=1 ])", "quantiles"),
        ("<<1,2>> Pmax=? [ F s=1 ]", "games"),
        ("<<a:b>>max=? (P[ F s=1 ] + P[ F s=2 ])", "games"),
        ("Pmaxmin=? [ F s=1 ]", "interval models"),
        (r#"R{"odd"}minmax=? [ F s=1 ]"#, "interval models"),
        (r#"R{"odd"/"flips"}=? [ S ]"#, "ratios of rewards"),
        (r#"P=? [ HOA: {"a.hoa", "a" <- s=1} ]"#, "HOA"),
        ("R=? [ Cdiscount=0.9 ]", "discounted"),
        ("R=? [ F s=1 || F s=2 ]", "conditional rewards"),
        (r#"R=? [ C{"flips"}<=3 ]"#, "reward bounds"),
        (r#"P=? [ G F{"flips"}<=3 s=1 ]"#, "inside an LTL formula"),
        ("R=? [ F G s=1 ]", "co-safe"),
        ("R=? [ !(F s=1) ]", "co-safe"),
        ("R=? [ F<=3 s=1 ]", "without bounds"),
        ("P=? [ (F s=1) + (F s=2) ]", "takes no path formula"),
        (r#"P=? [ F{"flips"}<=-1 s=1 ]"#, "not negative"),
    ] {
        let properties = format!("P=? [ X s=1 ]\n{property}\nP=? [ X s=0 ]");
        check(COIN, &properties, "--select 2").refuses(&["props, line 2, column", name]);
        assert_eq!(check(COIN, &properties, "--select 1,3").answers().len(), 2);
    }
}

#[test]
fn an_unsupported_model_is_refused_by_name() {
    for (model, name) in [
        ("ma module m x : bool; endmodule", "Markov automata"),
        (
            "module m x : bool; <> !x -> 2 : (x'=true); endmodule",
            "Markov automata",
        ),
        ("module m x : clock; endmodule pta", "timed automata"),
        (
            "module m x : bool; invariant x endinvariant endmodule",
            "timed automata",
        ),
        (
            "observables x endobservables module m x : bool; endmodule",
            "partially observable",
        ),
        ("player a m endplayer module m x : bool; endmodule", "games"),
        (
            "dtmc module m x : bool; [] !x -> [0.1,0.2] : (x'=true); endmodule",
            "interval models",
        ),
    ] {
        build(model).refuses(&["model, line 1, column", name]);
    }
}

#[test]
fn the_other_tools_refuse_by_name_what_needs_a_memory() {
    for (property, name) in [
        ("P=? [ X X s=1 ]", "an LTL formula"),
        (r#"P=? [ F<=3,{"flips"}<=2 s=1 ]"#, "a reward bound"),
        ("P=? [ F s=1 || F s=2 ]", "a conditional probability"),
        ("R=? [ X s=1 ]", "a reward until an LTL formula"),
    ] {
        let with_counter = format!("{COIN} module c t : [0..9]; [] t<9 -> (t'=t+1); endmodule");
        let shell = shell_with(&with_counter, property);
        for tool in ["mc-sim", "factorize"] {
            shell
                .run(&format!("{tool} model props"))
                .refuses(&[name, "check-dtmc"]);
        }
    }
}
