//! Sweeps agree with the same points checked one by one.
//!
//! A sweep saves work in two ways. It may record the arithmetic of one point and replay it at the
//! others. Where it cannot, it still builds the model's states only once.

use std::ops::Range;

use nines_tests::choices::Choices;
use serde_json::json;

use super::random_model::random_model;
use super::{assert_all_agree, is_replayed};
use crate::random::for_all;
use crate::record::column;
use crate::shell::{Outcome, Shell};
use crate::text::prop_flags;

// At 0 and 1 some transitions vanish, so that a recording from another point does not apply.
const P_VALUES: [&str; 4] = ["1/3", "0", "1e-9", "1"];
const Q_VALUES: [&str; 3] = ["0", "1/2", "1"];

const UNBOUNDED: [&str; 7] = [
    r#"P=? [ !"bad" U "goal" ]"#,
    r#"P=? [ G !"bad" ]"#,
    r#"R=? [ F "goal" ]"#,
    "R=? [ C ]",
    r#"S=? [ "goal" ]"#,
    "R=? [ S ]",
    r#"P>0 [ F "goal" ]"#,
];

const STEP_BOUNDED: [&str; 4] = [
    r#"P=? [ !"bad" U<=5 "goal" ]"#,
    r#"P=? [ G<=3 !"bad" ]"#,
    "R=? [ C<=4 ]",
    "R=? [ I=3 ]",
];

/// Compares sweeps over random models with single points, which are checked with `point_flags`.
/// Returns the share of the sweeps' records that were replayed.
fn compare(kind: &str, queries: &[&str], point_flags: &str, seeds: Range<u64>) -> f64 {
    let mut record_count = 0;
    let mut replayed = 0;
    let model = |choices: &Choices| random_model(choices, kind, &["p", "q"]);
    for_all(seeds, model, |model| {
        let shell = Shell::with_file("m", model);
        let check = format!("check-dtmc m {}", prop_flags(queries));
        let mut single_points = Vec::new();
        for p in P_VALUES {
            for q in Q_VALUES {
                let command = format!("{check} {point_flags} --const p={p},q={q}");
                single_points.extend(shell.run(&command).answers());
            }
        }
        let lists = format!("p=[{}],q=[{}]", P_VALUES.join(","), Q_VALUES.join(","));
        let swept = shell.run(&format!("{check} --const {lists}")).answers();
        assert_eq!(swept.len(), P_VALUES.len() * Q_VALUES.len() * queries.len());
        assert_all_agree(&swept, &single_points);

        record_count += swept.len();
        replayed += swept.iter().filter(|record| is_replayed(record)).count();
    });
    replayed as f64 / record_count as f64
}

#[test]
fn replayed_chains_agree_with_single_points() {
    let all_queries = [&UNBOUNDED[..], &STEP_BOUNDED].concat();
    let replayed = compare("dtmc", &all_queries, "--exact", 0..8);
    assert!(replayed > 0.3, "{replayed}");
    let replayed = compare("ctmc", &UNBOUNDED, "--exact", 0..8);
    assert!(replayed > 0.2, "{replayed}");
}

/// Among several queries, one that notices a vanished transition could cover for one that does not.
#[test]
fn each_query_is_replayed_rightly_where_no_other_one_guards_it() {
    for query in UNBOUNDED {
        let replayed = compare("dtmc", &[query], "--exact", 0..2);
        assert!(replayed > 0.0, "{query}");
    }
}

/// Neither an optimum over policies nor a bound in continuous time can be replayed.
#[test]
fn shared_models_agree_with_single_points() {
    let with_policies = [
        r#"Pmax=? [ !"bad" U "goal" ]"#,
        r#"Pmin=? [ F<=6 "goal" ]"#,
        r#"Rmin=? [ F "goal" ]"#,
    ];
    assert_eq!(compare("mdp", &with_policies, "--exact", 0..6), 0.0);
    let with_time_bounds = [
        r#"P=? [ F<=2 "goal" ]"#,
        "R=? [ C<=1.5 ]",
        r#"S=? [ "bad" ]"#,
    ];
    assert_eq!(compare("ctmc", &with_time_bounds, "", 0..6), 0.0);
}

/// One toss, which leads to the state 1 with the probability `p`.
const TOSS: &str =
    "dtmc const double p; module m s : [0..2]; [] s=0 -> p : (s'=1) + 1-p : (s'=2); endmodule";

fn sweep_over_p(model: &str, query: &str, values: &str) -> Outcome {
    Shell::with_file("m", model).run(&format!("check-dtmc m --prop '{query}' --const p={values}"))
}

#[test]
fn an_invalid_point_is_refused_by_name() {
    for (kind, query) in [
        ("dtmc", "P=? [ F s=1 ]"),
        ("dtmc", "P=? [ F s=0 ]"),
        ("mdp", "Pmax=? [ F s=1 ]"),
    ] {
        let model = TOSS.replace("dtmc", kind);
        sweep_over_p(&model, query, "[0.1,0.2,1.5,0.3,0.4]").refuses(&["p=1.5"]);
        sweep_over_p(&model, query, "[-0.5,0.1,0.2,0.3]").refuses(&["p=-0.5"]);
    }
}

#[test]
fn a_constant_that_decides_is_no_parameter() {
    let guarded = TOSS.replace("s=0", "s=0 & p<0.35");
    let records = sweep_over_p(&guarded, "P=? [ F s=1 ]", "0.1:0.1:0.5").answers();
    assert_eq!(column(&records, "value"), json!([0.1, 0.2, 0.3, 0.0, 0.0]));
}

#[test]
fn a_weight_that_divides_by_zero_is_refused_though_it_cancels() {
    let model = TOSS.replace("-> p", "-> p*p/p");
    for values in ["0", "[0.1,0.2,0,0.3]"] {
        sweep_over_p(&model, "P=? [ F s=1 ]", values)
            .exits(2)
            .prints_nothing();
    }
}
