//! Sweeps that replay a recording or share a model, against the same points checked one by one.

use serde_json::Value;

use crate::routed_random::seeds;
use crate::shell::Shell;
use crate::study_models::{Dice, agree, props, random_model};

const POINTS: [&str; 2] = ["1/3,0,1e-9,1", "0,1/2,1"];

/// Returns the share of the records that were replayed.
fn compare(kind: &str, queries: &[&str], flags: &str, count: u64) -> f64 {
    let (shell, mut all) = (Shell::new(), Vec::<Value>::new());
    for seed in seeds(count) {
        let model = random_model(kind, &["p", "q"], &mut Dice::new(seed));
        shell.write("m", &model);
        let (ask, [p, q]) = (format!("check-dtmc m {}", props(queries)), POINTS);
        let swept = shell
            .run(&format!("{ask} --const p=[{p}],q=[{q}]"))
            .exits(0)
            .records();
        let each = format!(
            "set -e; for p in {{{p}}}; do for q in {{{q}}}; do {ask} {flags} --const p=$p,q=$q; done; done"
        );
        let alone = shell.run(&each).exits(0).records();
        assert_eq!(
            (swept.len(), alone.len()),
            (12 * queries.len(), 12 * queries.len())
        );
        swept
            .iter()
            .zip(&alone)
            .for_each(|(own, truth)| agree(own, truth, &format!("seed {seed}:\n{model}")));
        all.extend(swept);
    }
    all.iter()
        .filter(|record| record["method"].as_str().unwrap().ends_with("replayed"))
        .count() as f64
        / all.len() as f64
}

const UNBOUNDED: [&str; 7] = [
    r#"P=? [ !"bad" U "goal" ]"#,
    r#"P=? [ G !"bad" ]"#,
    r#"R=? [ F "goal" ]"#,
    "R=? [ C ]",
    r#"S=? [ "goal" ]"#,
    "R=? [ S ]",
    r#"P>0 [ F "goal" ]"#,
];

#[test]
fn replayed_chains_agree_with_single_points() {
    let bounded = [
        r#"P=? [ !"bad" U<=5 "goal" ]"#,
        r#"P=? [ G<=3 !"bad" ]"#,
        "R=? [ C<=4 ]",
        "R=? [ I=3 ]",
    ];
    assert!(compare("dtmc", &[&UNBOUNDED[..], &bounded].concat(), "--exact", 8) > 0.3);
    assert!(compare("ctmc", &UNBOUNDED, "--exact", 8) > 0.2);
}

#[test]
fn each_query_is_replayed_rightly_where_no_other_one_guards_it() {
    for query in UNBOUNDED {
        assert!(compare("dtmc", &[query], "--exact", 2) > 0.0);
    }
}

#[test]
fn shared_models_agree_with_single_points() {
    let choices = [
        r#"Pmax=? [ !"bad" U "goal" ]"#,
        r#"Pmin=? [ F<=6 "goal" ]"#,
        r#"Rmin=? [ F "goal" ]"#,
    ];
    assert_eq!(compare("mdp", &choices, "--exact", 6), 0.0);
    assert_eq!(
        compare(
            "ctmc",
            &[
                r#"P=? [ F<=2 "goal" ]"#,
                "R=? [ C<=1.5 ]",
                r#"S=? [ "bad" ]"#
            ],
            "",
            6
        ),
        0.0
    );
}

const COIN: &str =
    "const double p; module m s : [0..2]; [] s=0 -> p : (s'=1) + 1-p : (s'=2); endmodule";

#[test]
fn an_invalid_point_is_refused_by_name() {
    let shell = Shell::new();
    for (kind, query) in [
        ("dtmc", "P=? [ F s=1 ]"),
        ("dtmc", "P=? [ F s=0 ]"),
        ("mdp", "Pmax=? [ F s=1 ]"),
    ] {
        shell.write("m", format!("{kind} {COIN}"));
        for (points, culprit) in [
            ("0.1,0.2,1.5,0.3,0.4", "p=1.5"),
            ("-0.5,0.1,0.2,0.3", "p=-0.5"),
        ] {
            shell
                .run(&format!(
                    "check-dtmc m --prop '{query}' --const p=[{points}]"
                ))
                .refuses(&[culprit]);
        }
    }
}

#[test]
fn a_constant_that_decides_is_no_parameter() {
    let shell = Shell::new();
    shell.write("m", format!("dtmc {}", COIN.replace("s=0", "s=0 & p<0.35")));
    let records = shell
        .run("check-dtmc m --prop 'P=? [ F s=1 ]' --const p=0.1:0.1:0.5")
        .exits(0)
        .records();
    assert_eq!(
        records
            .iter()
            .map(|record| record["value"].as_f64().unwrap())
            .collect::<Vec<_>>(),
        [0.1, 0.2, 0.3, 0.0, 0.0]
    );
}

#[test]
fn a_weight_that_divides_by_zero_is_refused_though_it_cancels() {
    let shell = Shell::new();
    shell.write("m", format!("dtmc {}", COIN.replace("-> p", "-> p*p/p")));
    for points in ["0", "[0.1,0.2,0,0.3]"] {
        assert_eq!(
            shell
                .run(&format!(
                    "check-dtmc m --prop 'P=? [ F s=1 ]' --const p={points}"
                ))
                .exits(2)
                .out,
            ""
        );
    }
}
