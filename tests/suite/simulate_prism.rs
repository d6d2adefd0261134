//! `mc-sim` on PRISM models, against closed forms and `check-dtmc`.

use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::shell::{Shell, run, width};

const SURE: &str = "--confidence 0.999999999";
const RETRY: &str = "mc-sim fixtures/markov/retry.pm --const tries=2";

fn with(model: &str) -> Shell {
    let shell = Shell::new();
    shell.write("m", model);
    shell
}

#[track_caller]
fn assert_holds(record: &Value, truth: f64) {
    let [low, high] = [0, 1].map(|end| record["interval"][end].as_f64().unwrap());
    assert!(low <= truth && truth <= high, "{truth} is not in {record}");
}

fn closed_forms(model: &str, cases: &[(&str, f64)]) {
    let shell = with(model);
    shell.write(
        "p",
        cases
            .iter()
            .map(|(property, _)| format!("{property};\n"))
            .collect::<String>(),
    );
    let records = shell
        .run(&format!("mc-sim m p --samples 200000 {SURE}"))
        .exits(0)
        .records();
    assert_eq!(records.len(), cases.len());
    records
        .iter()
        .zip(cases)
        .for_each(|(record, &(_, truth))| assert_holds(record, truth));
}

#[test]
fn an_exponential_lifetime() {
    let alive = |time: f64| (-2.0 * time).exp();
    closed_forms(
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

/// No path could take its steps one at a time.
#[test]
fn a_long_stay_and_an_absorbing_state_cost_one_draw() {
    closed_forms(
        "dtmc module m x : bool; [] !x -> 1e-14 : (x'=true) + 1-1e-14 : true; [] x -> true; endmodule
         rewards x : 1; endrewards",
        &[("P=? [ F<=100000000000000 x ]", 1.0 - (-1f64).exp()), ("R=? [ C<=100000000000000 ]", 1e14 / 1f64.exp())],
    );
}

/// Each state has 2^70 successors, and none comes twice.
#[test]
fn synchronised_modules_are_drawn_one_by_one_in_bounded_memory() {
    let coins: String = (1..70)
        .map(|coin| format!("module c{coin} = c0 [x0=x{coin}] endmodule\n"))
        .collect();
    let heads: Vec<_> = (0..70).map(|coin| format!("x{coin}")).collect();
    let shell = with(&format!(
        "dtmc module c0 x0 : [0..1]; [toss] true -> 0.3 : (x0'=1) + 0.7 : (x0'=0); endmodule {coins}
         rewards true : {}; endrewards",
        heads.join("+")
    ));
    let properties = "--prop 'R=? [ I=5 ]' --prop 'P=? [ F<=3 x0+x1+x69=3 ]'";
    let ask = |flags: &str| {
        shell
            .run(&format!(
                "mc-sim m {properties} --samples 20000 {SURE} {flags}"
            ))
            .exits(0)
            .records()
    };
    let (tight, roomy) = (ask("--memory-limit 40M --threads 2"), ask("--threads 1"));
    assert_holds(&tight[0], 21.0);
    assert_holds(&tight[1], 1.0 - 0.973f64.powi(3));
    assert_eq!(
        [&tight[0]["interval"], &tight[1]["interval"]],
        [&roomy[0]["interval"], &roomy[1]["interval"]]
    );
}

#[test]
fn ever_new_probabilities_do_not_fill_the_memory() {
    let shell = with(
        "dtmc module m x : [0..1000000000000];
         [] true -> (x+1)/(2*x+3) : (x'=2*x+1) + (x+2)/(2*x+3) : (x'=2*x); endmodule",
    );
    shell
        .run("mc-sim m --prop 'P=? [ F<=35 x<0 ]' --samples 6000 --threads 1 --memory-limit 40M")
        .exits(0);
}

/// Three modules with loops, deadlocks, overlapping guards, and two shared actions.
fn random_model(kind: &str, random: &mut Random) -> String {
    let mut model = format!("{kind}\n");
    for own in ["x", "y", "z"] {
        model += &format!("module m{own} {own} : [0..2];\n");
        for _ in 0..random.random_range(2..=4) {
            let action = ["", "", "a", "a", "b"].choose(random).unwrap();
            let guard = ["true", "true", "x<2", "y!=1", "z=0", "x+y<=z+1"]
                .choose(random)
                .unwrap();
            let weights: &[&[&str]] = match kind {
                "dtmc" => &[
                    &["1"],
                    &["0.5", "0.5"],
                    &["0.1", "0.2", "0.7"],
                    &["x/2", "1-x/2"],
                ],
                _ => &[&["1"], &["0.5", "2"], &["y"], &["z/2", "0.3", "1"]],
            };
            let chosen = *weights.choose(random).unwrap();
            let update = |weight: &&str| {
                format!(
                    "{weight} : ({own}'={})",
                    ["0", "1", "2", own, "mod(x+y+1,3)"].choose(random).unwrap()
                )
            };
            model += &format!(
                "[{action}] {guard} -> {};\n",
                chosen.iter().map(update).collect::<Vec<_>>().join(" + ")
            );
        }
        model += "endmodule\n";
    }
    let action = if model.contains("[a]") {
        "[a] x>0 : 2;"
    } else {
        ""
    };
    model + &format!("rewards y>0 : z+0.5; [] true : 1; {action} endrewards\n")
}

#[test]
fn intervals_hold_what_check_dtmc_finds() {
    let properties = r#"
        P=? [ X x+y+z>0 ]; P=? [ X "init" ]; P=? [ F<=3 x=2 ]; P=? [ F<3 y=1 ]; P=? [ F=2 z=1 ]; P=? [ G[1,3] y<2 ];
        P=? [ x<2 U<=4 y=1 ]; P=? [ x<2 U[2,4] y+z>1 ]; P=? [ z=0 W<=3 x=1 ]; P=? [ x=1 R[1,2] z<2 ];
        P=? [ F<=4 "deadlock" | (!"init" & x=0) ]; R=? [ C<=3 ]; R=? [ I=2 ]; R=? [ I=0 ];"#;
    let mut uncertain = 0;
    for seed in 0..40 {
        let model = random_model(
            ["dtmc", "ctmc"][seed as usize % 2],
            &mut Random::seed_from_u64(seed),
        );
        let shell = with(&model);
        let truths = shell
            .write("p", properties)
            .run("check-dtmc m p")
            .exits(0)
            .records();
        let sampled = shell
            .run(&format!("mc-sim m p --samples 40000 {SURE} --seed {seed}"))
            .exits(0)
            .records();
        assert_eq!(sampled.len(), 14);
        for (record, truth) in sampled.iter().zip(&truths) {
            let [ours, theirs] =
                [record, truth].map(|one| [0, 1].map(|end| one["interval"][end].as_f64().unwrap()));
            assert!(
                ours[0] <= theirs[1] && theirs[0] <= ours[1],
                "seed {seed}: {model}{record}\n{truth}"
            );
            uncertain += usize::from((0.02..0.98).contains(&theirs[0]));
        }
    }
    assert!(
        uncertain > 200,
        "only {uncertain} values are away from 0 and 1"
    );
}

#[test]
fn one_seed_gives_one_answer_whatever_else_is_asked() {
    let model = "mc-sim fixtures/markov/voter.sm --samples 20001";
    let value = |flags: &str, position: usize| {
        let command = format!("{model} {flags} --prop 'R{{2}}=? [ C<=5000 ]'");
        run(&command).exits(0).records()[position]["interval"].clone()
    };
    let alone = value("--threads 1", 0);
    assert_eq!(value("--threads 5", 0), alone);
    assert_eq!(
        value(
            "--prop 'P=? [ F<=20000 \"down\" ]' --prop 'P=? [ X good=2 ]'",
            2
        ),
        alone
    );
    assert_ne!(value("--seed 2", 0), alone);
}

#[test]
fn a_sweep_gives_all_properties_of_a_point_before_the_next() {
    let shell = with(
        "dtmc const double p; module m x : bool; [] !x -> p : (x'=true) + 1-p : true; endmodule rewards x : 1; endrewards",
    );
    shell.write("p", "const int T; R=? [ I=T ]; P=? [ G<=T !x ]");
    let records = shell
        .run(&format!(
            "mc-sim m p -const T=1:2,p=[0.2,0.5] --epsilon 0.01 {SURE}"
        ))
        .exits(0)
        .records();
    assert_eq!(records.len(), 8);
    for (pair, (steps, p)) in records
        .chunks(2)
        .zip([(1, 0.2), (1, 0.5), (2, 0.2), (2, 0.5f64)])
    {
        assert_eq!(
            pair[1]["constants"],
            serde_json::json!({"T": steps, "p": p})
        );
        assert_holds(&pair[0], 1.0 - (1.0 - p).powi(steps));
        assert_holds(&pair[1], (1.0 - p).powi(steps));
    }
}

#[test]
fn epsilon_is_in_a_rewards_own_units() {
    let shell = with(
        "dtmc module m x : [0..1]; [] true -> 0.5 : (x'=0) + 0.5 : (x'=1); endmodule rewards x=1 : 100; endrewards",
    );
    let record = shell
        .run("mc-sim m --prop 'R=? [ I=1 ]' --epsilon 2")
        .json();
    assert!(
        (3.9..=4.0).contains(&width(&record["interval"])),
        "{record}"
    );
    shell
        .run("mc-sim m --prop 'R=? [ I=1 ]' --epsilon 1e-6")
        .refuses(&["--epsilon", "limit"]);
    shell
        .run("mc-sim m --prop 'P=? [ X x=1 ]' --epsilon 2")
        .refuses(&["--epsilon", "below 1"]);
}

#[test]
fn a_bound_is_true_false_or_open() {
    let ask = |bound: &str, flags: &str| {
        run(&format!(
            "{RETRY} --samples 1e5 {SURE} --prop 'P{bound} [ X arrived ]' {flags}"
        ))
    };
    for (bound, answer) in [
        (">=0.9", true),
        ("<0.9", false),
        (">0.999", false),
        ("<=0.999", true),
        (">0", true),
    ] {
        assert_eq!(ask(bound, "").json()["value"], answer, "{bound}");
    }
    assert_eq!(
        ask(">=0.99", "").says(&["open"]).json()["value"],
        Value::Null
    );
    ask(">=0.99", "--require 1").exits(1);
    assert_eq!(
        run(&format!("{RETRY} --samples 1e4 --prop 'R<1.1 [ C<=2 ]'")).json()["value"],
        true
    );
}

#[test]
fn an_endless_path_is_undecided_at_a_limit() {
    let shell =
        with("dtmc module m x : bool; [] true -> (x'=!x); endmodule rewards x : 1; endrewards");
    let endless = "--prop 'P=? [ G<=1000000000000000 true ]' --prop 'R=? [ C<=1000000000000000 ]'";
    let records = shell
        .run(&format!("mc-sim m {endless} --samples 9 --time-limit 1"))
        .exits(3)
        .records();
    for (record, most) in records.iter().zip([1.0, 1e15]) {
        assert_eq!(
            (&record["stopped"], &record["interval"]),
            (&"time-limit".into(), &serde_json::json!([0.0, most]))
        );
    }
}

#[test]
fn faults_of_the_model_name_their_state() {
    let cases = [
        ("dtmc", "0.5 : true + 0.4 : (x'=0)", "1", "sum to 0.9"),
        ("dtmc", "(x'=x+1)", "1", "outside the range"),
        ("ctmc", "1-x : true", "1", "rate is negative"),
        ("ctmc", "1e300 : (x'=0)", "1", "check-dtmc"),
        ("dtmc", "true", "1-x", "reward is negative"),
    ];
    for (kind, updates, reward, cause) in cases {
        let model = format!(
            "{kind} module m x : [0..2]; [] x<2 -> (x'=x+1); [] x=2 -> {updates}; endmodule rewards true : {reward}; endrewards"
        );
        with(&model)
            .run("mc-sim m --prop 'R=? [ C<=9 ]'")
            .refuses(&["m, line 1", cause, "(x=2)"]);
    }
    let nearly = with(
        "dtmc module m x : bool; [] true -> 0.333333 : (x'=true) + 0.666666 : true; endmodule",
    );
    nearly
        .run("mc-sim m --prop 'P=? [ X x ]' --samples 10")
        .exits(0)
        .says(&["scaled"]);
}

#[test]
fn what_cannot_be_sampled_is_refused_by_name() {
    let properties = [
        ("P=? [ F arrived ]", "unbounded"),
        ("P=? [ F>=2 arrived ]", "unbounded"),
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
    ];
    for (property, name) in properties {
        run(&format!("{RETRY} --prop '{property}'")).refuses(&[
            "--prop, line 1",
            name,
            "check-dtmc",
        ]);
    }
    let models = [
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
    ];
    for (model, name) in models {
        with(model)
            .run("mc-sim m --prop 'R=? [ C<=1 ]'")
            .refuses(&[name, "check-dtmc"]);
    }
    for input in [
        "fixtures/example.json",
        "fixtures/markov/voter.sm --prop 'P=? [ X true ]'",
    ] {
        run(&format!("mc-sim {input} --plot p.svg")).refuses(&["--plot", "sweep"]);
    }
    run(RETRY).refuses(&["retry.pm", "no property"]);
    run(&format!(
        "{RETRY} --prop 'P=? [ X arrived ]' --unstable unknown"
    ))
    .refuses(&["--unstable", "PRISM"]);
    run("mc-sim fixtures/example.json --const N=1").refuses(&["example.json", "PRISM"]);
}
