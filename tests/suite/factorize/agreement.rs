//! `factorize` agrees with `check-dtmc --exact`, which builds every state, on random models.

use std::collections::BTreeMap;

use nines_tests::{Fraction, fraction, items};
use serde_json::Value;

use super::random_model::{CounterModel, random_model};
use crate::random::for_all;
use crate::record::{exactly, stat};
use crate::shell::Shell;
use crate::study::{assert_all_agree, evaluate, is_replayed};
use crate::text::prop_flags;

const NEVER_BAD: &str = r#"P=? [ G !"bad" ]"#;
const GOAL_BEFORE_BAD: &str = r#"P=? [ !"bad" U "goal" ]"#;
const TOTAL_REWARD: &str = "R=? [ C ]";
/// No label cuts this query short, so it walks the counters' whole range.
const REWARD_OF_A_RUN: &str = r#"R=? [ F "end" | s=3 ]"#;

const QUERIES: [&str; 11] = [
    r#"P=? [ F "goal" ]"#,
    NEVER_BAD,
    GOAL_BEFORE_BAD,
    r#"P=? [ !"bad" W "goal" ]"#,
    r#"P=? [ "goal" R !"bad" ]"#,
    REWARD_OF_A_RUN,
    r#"R=? [ F "goal" ]"#,
    TOTAL_REWARD,
    r#"(P=? [ !"bad" U "goal" ]) / (1 + P=? [ F "bad" ])"#,
    r#"(R=? [ F "end" | s=3 ]) / (P=? [ F "end" | s=3 ])"#,
    r#"P>=0.25 [ F "goal" ]"#,
];

/// Runs `tool`, a command with its flags, on the file `m`.
fn ask(shell: &Shell, tool: &str, queries: &[&str]) -> Vec<Value> {
    shell
        .run(&format!("{tool} m {}", prop_flags(queries)))
        .answers()
}

#[test]
fn floats_and_fractions_agree_with_the_whole_chain() {
    let mut with_powers = 0;
    let cases = for_all(0..24, random_model, |CounterModel { text, counters }| {
        let shell = Shell::with_file("m", text);
        let ask = |tool: &str| ask(&shell, &format!("{tool} --const p=3/8"), &QUERIES);
        let truths = ask("check-dtmc --exact");

        let exact = ask(&format!("factorize --exact --counter {counters}"));
        assert_all_agree(&exact, &truths);
        for (record, truth) in exact.iter().zip(&truths) {
            assert_eq!(record["exact"], truth["exact"], "{}", truth["query"]);
        }
        assert_all_agree(&ask(&format!("factorize --counter {counters}")), &truths);
        assert_all_agree(&ask("factorize"), &truths);

        let whole_run = QUERIES.iter().position(|&query| query == REWARD_OF_A_RUN);
        with_powers += usize::from(stat(&exact[whole_run.unwrap()], "phases") > 0);
    });
    assert!(
        2 * with_powers > cases,
        "only {with_powers} models have used powers"
    );
}

/// At p = 0 and p = 7/8 some transitions vanish, so what was recorded at another point is no guide.
#[test]
fn a_sweep_agrees_with_the_whole_chain_where_weights_vanish() {
    let mut replayed = 0;
    let cases = for_all(100..106, random_model, |CounterModel { text, counters }| {
        let shell = Shell::with_file("m", text);
        let sweep = |tool: &str| {
            ask(
                &shell,
                &format!("{tool} --const p=[1/8,0,1/2,7/8]"),
                &QUERIES,
            )
        };
        let records = sweep(&format!("factorize --counter {counters}"));
        assert_all_agree(&records, &sweep("check-dtmc --exact"));
        replayed += records.iter().filter(|record| is_replayed(record)).count();
    });
    assert!(
        replayed > 20 * cases,
        "only {replayed} records were replayed"
    );
}

/// The sums that the product of a query's matrices gives.
#[derive(Default)]
struct Totals {
    value: Fraction,
    complement: Fraction,
    /// Unless this is 0, the reward is infinite.
    infinite: Fraction,
}

/// Multiplies out the table `matrices` at the point `p`, in the way that the manual prescribes.
fn multiply_out(entries: &[Value], p: &Fraction) -> Totals {
    let mut totals = Totals::default();
    let mut mass_by_row = BTreeMap::from([(1, Fraction::ONE)]);
    for part in entries.chunk_by(|one, next| one["part"] == next["part"]) {
        let weight =
            |entry: &Value| evaluate(entry["function"].as_str().unwrap(), &[("p", p.clone())]);
        let weights: Vec<_> = part.iter().map(weight).collect();
        for _ in 0..part[0]["power"].as_u64().unwrap() {
            let before = std::mem::take(&mut mass_by_row);
            for (entry, weight) in part.iter().zip(&weights) {
                let Some(mass) = before.get(&entry["from"].as_u64().unwrap()) else {
                    continue;
                };
                let receiver = match entry["to"].as_str() {
                    None => mass_by_row
                        .entry(entry["to"].as_u64().unwrap())
                        .or_default(),
                    Some("value") => &mut totals.value,
                    Some("complement") => &mut totals.complement,
                    Some("infinite") => &mut totals.infinite,
                    Some(other) => panic!("{other} is no total"),
                };
                *receiver += mass * weight;
            }
        }
    }
    totals
}

#[test]
fn the_matrices_multiply_to_the_answer() {
    let mut with_powers = 0;
    let cases = for_all(0..8, random_model, |CounterModel { text, counters }| {
        let shell = Shell::with_file("m", text);
        let factorize = |flags| {
            let queries = [NEVER_BAD, GOAL_BEFORE_BAD, REWARD_OF_A_RUN, TOTAL_REWARD];
            ask(
                &shell,
                &format!("factorize --counter {counters} {flags}"),
                &queries,
            )
        };
        let truths = factorize("--const p=3/8 --exact");
        for (record, truth) in factorize("--param p").iter().zip(&truths) {
            let entries = items(&record["matrices"]);
            let totals = multiply_out(entries, &exactly("3/8"));
            let is_infinite = truth["value"] == "inf";
            assert_eq!(!totals.infinite.is_zero(), is_infinite, "{truth}");
            if !is_infinite {
                assert_eq!(totals.value, fraction(&truth["exact"]), "{truth}");
            }
            if truth.get("complement").is_some() {
                assert_eq!(totals.value + totals.complement, Fraction::ONE, "{truth}");
            }
            with_powers += usize::from(entries.iter().any(|entry| entry["power"] != 1));
        }
    });
    assert!(
        with_powers > cases,
        "only {with_powers} products have powers"
    );
}
