//! `mc-sim` on PRISM models: closed forms, its flags, and what it refuses.

use serde_json::{Value, json};

use super::shell_with;
use crate::record::float;
use crate::shell::{Outcome, Shell, run, width};
use crate::text::{numbered, prop_flags, properties_file};

/// At this confidence, an interval that misses the truth is a bug and not bad luck.
const SURE: &str = "--confidence 0.999999999";

/// This samples a model in which each of two attempts to send arrives with the probability 0.99.
const SAMPLE_RETRY: &str = "mc-sim fixtures/markov/retry.pm --const tries=2";

/// Runs `mc-sim` on the file `model`.
fn sample(model: &str, flags: &str) -> Outcome {
    Shell::with_file("model", model).run(&format!("mc-sim model {flags}"))
}

#[track_caller]
fn assert_in_interval(record: &Value, truth: f64) {
    let interval = float(&record["interval"][0])..=float(&record["interval"][1]);
    assert!(interval.contains(&truth), "{truth} is not in {record}");
}

/// Asserts that the interval of each property holds the value beside it.
#[track_caller]
fn assert_closed_forms(model: &str, cases: &[(&str, f64)]) {
    let shell = shell_with(
        model,
        &properties_file(cases.iter().map(|(property, _)| property)),
    );
    let records = shell
        .run(&format!("mc-sim model props --samples 200000 {SURE}"))
        .answers();
    assert_eq!(records.len(), cases.len());
    for (record, &(_, truth)) in records.iter().zip(cases) {
        assert_in_interval(record, truth);
    }
}

#[test]
fn an_exponential_lifetime() {
    let alive = |time: f64| (-2.0 * time).exp();
    assert_closed_forms(
        "ctmc module m x : bool; [die] !x -> 2 : (x'=true); [idle] !x -> 6 : true; endmodule
         rewards !x : 3; endrewards rewards [idle] true : 1; endrewards",
        &[
            ("P=? [ F<=0.5 x ]", 1.0 - alive(0.5)),
            ("P=? [ F<=0 x ]", 0.0),
            ("P=? [ G[0.2,0.5] !x ]", alive(0.5)),
            ("P=? [ !x U[0.2,0.5] x ]", alive(0.2) - alive(0.5)),
            ("P=? [ F=0.3 \"deadlock\" ]", 1.0 - alive(0.3)),
            ("P=? [ X x ]", 0.25),
            ("R=? [ I=0.5 ]", 3.0 * alive(0.5)),
            ("R{2}=? [ C<=1 ]", 3.0 * (1.0 - alive(1.0))),
            ("R=? [ C<=0 ]", 0.0),
        ],
    );
}

/// A path of 1e14 steps could not take them one at a time.
#[test]
fn a_long_stay_and_an_absorbing_state_cost_one_draw() {
    let one_over_e = (-1f64).exp();
    assert_closed_forms(
        "dtmc module m x : bool;
           [] !x -> 1e-14 : (x'=true) + 1-1e-14 : true;
           [] x -> true;
         endmodule
         rewards x : 1; endrewards",
        &[
            ("P=? [ F<=100000000000000 x ]", 1.0 - one_over_e),
            ("R=? [ C<=100000000000000 ]", 1e14 * one_over_e),
        ],
    );
}

/// Seventy coins are tossed together. So each state has 2^70 successors, and none comes twice.
#[test]
fn synchronised_modules_are_drawn_one_by_one_in_bounded_memory() {
    let copies = numbered(69, "\n", |n| {
        format!("module c{0} = c0 [x0=x{0}] endmodule", n + 1)
    });
    let heads = numbered(70, "+", |coin| format!("x{coin}"));
    let model = format!(
        "dtmc module c0 x0 : [0..1]; [toss] true -> 0.3 : (x0'=1) + 0.7 : (x0'=0); endmodule
         {copies}
         rewards true : {heads}; endrewards"
    );
    let properties = prop_flags(&["R=? [ I=5 ]", "P=? [ F<=3 x0+x1+x69=3 ]"]);
    let ask = |flags| {
        sample(
            &model,
            &format!("{properties} --samples 20000 {SURE} {flags}"),
        )
        .answers()
    };

    let tight = ask("--memory-limit 40M --threads 2");
    assert_in_interval(&tight[0], 70.0 * 0.3);
    assert_in_interval(&tight[1], 1.0 - (1.0 - 0.3f64.powi(3)).powi(3));

    let roomy = ask("--threads 1");
    assert_eq!(tight[0]["interval"], roomy[0]["interval"]);
    assert_eq!(tight[1]["interval"], roomy[1]["interval"]);
}

#[test]
fn ever_new_probabilities_do_not_fill_the_memory() {
    let model = "dtmc module m x : [0..1000000000000];
        [] true -> (x+1)/(2*x+3) : (x'=2*x+1) + (x+2)/(2*x+3) : (x'=2*x); endmodule";
    let flags = "--prop 'P=? [ F<=35 x<0 ]' --samples 6000 --threads 1 --memory-limit 40M";
    sample(model, flags).exits(0);
}

#[test]
fn one_seed_gives_one_answer_whatever_else_is_asked() {
    // The reward is asked for last, after any properties in `flags`.
    let reward_interval = |flags: &str| {
        let model = "fixtures/markov/voter.sm --samples 20001";
        let command = format!("mc-sim {model} {flags} --prop 'R{{2}}=? [ C<=5000 ]'");
        run(&command).answers().pop().unwrap()["interval"].take()
    };
    let alone = reward_interval("--threads 1");
    assert_eq!(reward_interval("--threads 5"), alone);
    let others = prop_flags(&[r#"P=? [ F<=20000 "down" ]"#, "P=? [ X good=2 ]"]);
    assert_eq!(reward_interval(&others), alone);
    assert_ne!(reward_interval("--seed 2"), alone);
}

#[test]
fn a_sweep_gives_all_properties_of_a_point_before_the_next() {
    let shell = shell_with(
        "dtmc const double p;
         module m x : bool; [] !x -> p : (x'=true) + 1-p : true; endmodule
         rewards x : 1; endrewards",
        "const int T; R=? [ I=T ]; P=? [ G<=T !x ]",
    );
    let command = format!("mc-sim model props -const T=1:2,p=[0.2,0.5] --epsilon 0.01 {SURE}");
    let records = shell.run(&command).answers();
    assert_eq!(records.len(), 8);

    let points = [(1, 0.2), (1, 0.5), (2, 0.2), (2, 0.5f64)];
    for (pair, (steps, p)) in records.chunks(2).zip(points) {
        let stays = (1.0 - p).powi(steps);
        assert_eq!(pair[1]["constants"], json!({"T": steps, "p": p}));
        assert_in_interval(&pair[0], 1.0 - stays);
        assert_in_interval(&pair[1], stays);
    }
}

#[test]
fn epsilon_is_in_a_rewards_own_units() {
    let model = "dtmc module m x : [0..1]; [] true -> 0.5 : (x'=0) + 0.5 : (x'=1); endmodule
        rewards x=1 : 100; endrewards";
    let record = sample(model, "--prop 'R=? [ I=1 ]' --epsilon 2").json();
    assert!(
        (3.9..=4.0).contains(&width(&record["interval"])),
        "{record}"
    );
    sample(model, "--prop 'R=? [ I=1 ]' --epsilon 1e-6").refuses(&["--epsilon", "limit"]);
    sample(model, "--prop 'P=? [ X x=1 ]' --epsilon 2").refuses(&["--epsilon", "below 1"]);
}

#[test]
fn a_bound_is_true_false_or_open() {
    let ask = |bound: &str, flags: &str| {
        let property = format!("--prop 'P{bound} [ X arrived ]'");
        run(&format!(
            "{SAMPLE_RETRY} --samples 1e5 {SURE} {property} {flags}"
        ))
    };
    for (bound, verdict) in [
        (">=0.9", true),
        ("<0.9", false),
        (">0.999", false),
        ("<=0.999", true),
        (">0", true),
    ] {
        assert_eq!(ask(bound, "").json()["value"], verdict, "{bound}");
    }

    // The true value is the bound itself, so no number of samples can decide.
    assert_eq!(
        ask(">=0.99", "").says(&["open"]).json()["value"],
        Value::Null
    );
    ask(">=0.99", "--require 1").exits(1);

    let on_reward = run(&format!(
        "{SAMPLE_RETRY} --samples 1e4 --prop 'R<1.1 [ C<=2 ]'"
    ));
    assert_eq!(on_reward.json()["value"], true);
}

#[test]
fn an_endless_path_is_undecided_at_a_limit() {
    let model = "dtmc module m x : bool; [] true -> (x'=!x); endmodule rewards x : 1; endrewards";
    let endless = prop_flags(&[
        "P=? [ G<=1000000000000000 true ]",
        "R=? [ C<=1000000000000000 ]",
    ]);
    let records = sample(model, &format!("{endless} --samples 9 --time-limit 1"))
        .exits(3)
        .records();
    assert_eq!(records.len(), 2);
    for (record, most) in records.iter().zip([1.0, 1e15]) {
        assert_eq!(record["stopped"], "time-limit");
        assert_eq!(record["interval"], json!([0.0, most]));
    }
}

#[test]
fn faults_of_the_model_name_their_state() {
    for (kind, updates, reward, cause) in [
        ("dtmc", "0.5 : true + 0.4 : (x'=0)", "1", "sum to 0.9"),
        ("dtmc", "(x'=x+1)", "1", "outside the range"),
        ("ctmc", "1-x : true", "1", "rate is negative"),
        ("ctmc", "1e300 : (x'=0)", "1", "check-dtmc"),
        ("dtmc", "true", "1-x", "reward is negative"),
    ] {
        let model = format!(
            "{kind} module m x : [0..2]; [] x<2 -> (x'=x+1); [] x=2 -> {updates}; endmodule \
             rewards true : {reward}; endrewards"
        );
        sample(&model, "--prop 'R=? [ C<=9 ]'").refuses(&["model, line 1", cause, "(x=2)"]);
    }
    let nearly_one =
        "dtmc module m x : bool; [] true -> 0.333333 : (x'=true) + 0.666666 : true; endmodule";
    sample(nearly_one, "--prop 'P=? [ X x ]' --samples 10").warns(&["scaled"]);
}

#[test]
fn properties_that_cannot_be_sampled_are_refused_by_name() {
    for (property, cause) in [
        ("R=? [ F arrived ]", "unbounded"),
        ("R=? [ C ]", "unbounded"),
        ("S=? [ arrived ]", "long-run"),
        ("R=? [ S ]", "long-run"),
        ("P=? [ F<=2 P>0.5 [ X arrived ] ]", "nested"),
        ("filter(max, P=? [ X arrived ])", "filter"),
        ("E [ F arrived ]", "E or A"),
        ("1 - (P=? [ X arrived ])", "expression over queries"),
        ("sent<1", "without P or R"),
        ("P=? [ F<=2000000000000000 arrived ]", "bound above"),
    ] {
        let outcome = run(&format!("{SAMPLE_RETRY} --prop '{property}'"));
        outcome.refuses(&["--prop, line 1", cause, "check-dtmc"]);
    }
    run(SAMPLE_RETRY).refuses(&["retry.pm", "no property"]);
}

#[test]
fn models_that_cannot_be_sampled_are_refused_by_name() {
    for (model, cause) in [
        (
            "mdp module m x : [0..1]; endmodule rewards true : 1; endrewards",
            "mdp",
        ),
        (
            "dtmc module m x : [0..1]; endmodule init true endinit rewards true : 1; endrewards",
            "2 initial states",
        ),
        (
            "dtmc module m x : [0..1]; endmodule rewards x>0 : 1/x; endrewards",
            "ceiling",
        ),
    ] {
        sample(model, "--prop 'R=? [ C<=1 ]'").refuses(&[cause, "check-dtmc"]);
    }
}

#[test]
fn flags_for_another_kind_of_input_are_refused() {
    for input in [
        "fixtures/example.json",
        "fixtures/markov/voter.sm --prop 'P=? [ X true ]'",
    ] {
        run(&format!("mc-sim {input} --plot p.svg")).refuses(&["--plot", "sweep"]);
    }
    run(&format!(
        "{SAMPLE_RETRY} --prop 'P=? [ X arrived ]' --unstable unknown"
    ))
    .refuses(&["--unstable", "PRISM"]);
    run("mc-sim fixtures/example.json --const N=1").refuses(&["example.json", "PRISM"]);
}
