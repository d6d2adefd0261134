//! `gen-network`'s defaults, its messages, and the reduction from formulas.

use nines_tests::{Fraction, items};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};
use serde_json::json;

use crate::shell::{Shell, run};

const SCORE: &str = "compile-cnf | count-models";

#[test]
fn defaults_are_those_of_the_paper_and_are_written_out() {
    let scenario = run("gen-network random --nodes 8").json();
    assert_eq!(
        ["nodes", "links", "messages"].map(|key| items(&scenario[key]).len()),
        [8, 20, 8]
    );
    assert_eq!(scenario["guarantee"], 8);
    assert_eq!(
        scenario["faults"],
        json!({"crashes": "permanent", "p_crash": 0.01, "p_omit": 0.01})
    );
    for message in items(&scenario["messages"]) {
        let source = message["source"].as_str().unwrap();
        assert!(!items(&message["prefer"][source]).is_empty());
        assert!(items(&scenario["scheme"]["priority"][source]).contains(&message["name"]));
    }
}

#[test]
fn the_timeout_is_two_steps_past_the_last_arrival() {
    for network in [
        "random --nodes 30",
        "ring --nodes 9 --algorithm wait",
        "grid --rows 3 --columns 4",
        "fat-tree --pods 4",
    ] {
        let command = format!("gen-network {network} --p-crash 0 --p-omit 0");
        let timeout = run(&command).json()["timeout"].as_u64().unwrap();
        let score = |timeout| run(&format!("{command} --timeout {timeout} | {SCORE}"));
        assert_eq!(score(timeout - 2).exact(), Fraction::ONE, "{network}");
        assert_eq!(
            score(timeout - 3).says(&["even without faults"]).exact(),
            Fraction::ZERO,
            "{network}"
        );
    }
}

#[test]
fn written_preferences_are_the_formats_defaults() {
    let shell = Shell::new();
    let mut scenario = shell
        .run("gen-network import fixtures/abilene.csv --messages 8 | tee full.json")
        .json();
    scenario.as_object_mut().unwrap().remove("scheme");
    for message in scenario["messages"].as_array_mut().unwrap() {
        message.as_object_mut().unwrap().remove("prefer");
    }
    shell.write("bare.json", scenario.to_string());
    assert_eq!(
        shell.run("compile-cnf bare.json").exits(0).out,
        shell.run("compile-cnf full.json").out
    );
}

#[test]
fn random_messages_join_only_connected_pairs() {
    let islands = "printf 'from,to\\na,b\\nb,c\\nx,y\\n' | gen-network import --directed --messages 40 --p-crash 0 --p-omit 0";
    assert!(
        items(&run(islands).json()["messages"])
            .iter()
            .all(|message| message["source"] != message["target"])
    );
    assert_eq!(run(&format!("{islands} | {SCORE}")).exact(), Fraction::ONE);
}

#[test]
fn messages_come_from_a_file() {
    let shell = Shell::new();
    let import = "gen-network import fixtures/abilene.csv --messages-from m.csv";
    let scenario = shell
        .write(
            "m.csv",
            "Source;Target;Release;Deadline\nDenver;Houston;2;40\n",
        )
        .run(import)
        .json();
    let message = &scenario["messages"][0];
    assert_eq!(
        json!([message["name"], message["release"], scenario["timeout"]]),
        json!(["m0", 2, 40])
    );
    for (text, words) in [
        (
            "source,target\nDenver,Huston\n",
            &["m.csv, line 2", "did you mean \"Houston\""][..],
        ),
        (
            "source,target,dedline\nDenver,Houston,4\n",
            &["dedline", "deadline"],
        ),
        (
            "source,target,deadline\nDenver,Houston,1.000\n",
            &["line 2", "plain digits"],
        ),
        (
            "name,source,target\nx,Denver,Houston\nx,Denver,Houston\n",
            &["line 3", "already"],
        ),
        ("Denver,Houston\n", &["header"]),
    ] {
        shell.write("m.csv", text).run(import).refuses(words);
    }
}

#[test]
fn impossible_requests_are_refused() {
    for (flags, word) in [
        ("random --nodes 1", "--nodes"),
        ("random --nodes 5 --links 4", "5 to 20"),
        ("random --nodes 5 --links 21", "5 to 20"),
        ("ring --nodes 999999999999", "100000"),
        ("grid --rows 9999999999999", "100000"),
        ("fat-tree --pods 3", "even"),
        ("ring --nodes 3 --guarantee 4", "3 messages"),
        ("ring --nodes 3 --p-crash 1.5", "probability"),
        ("ring --nodes 3 --algorithm rules", "--rules FILE"),
    ] {
        run(&format!("gen-network {flags}")).refuses(&[word]);
    }
}

#[test]
fn the_reduction_scores_the_share_of_non_models() {
    let shell = Shell::new();
    for seed in 0..60 {
        let random = &mut Random::seed_from_u64(seed);
        let variables = random.random_range(0..7);
        let clause = |random: &mut Random| -> Vec<i32> {
            let length = if variables == 0 || random.random_bool(0.02) {
                0
            } else {
                random.random_range(1..6)
            };
            (0..length)
                .map(|_| random.random_range(1..=variables) * if random.random() { 1 } else { -1 })
                .collect()
        };
        let clauses: Vec<_> = (0..random.random_range(0..9))
            .map(|_| clause(random))
            .collect();
        let satisfies = |bits: &i32| {
            clauses.iter().all(|c| {
                c.iter()
                    .any(|l| (bits >> (l.abs() - 1) & 1 == 1) == (*l > 0))
            })
        };
        let models = (0..1 << variables).filter(satisfies).count();
        let body: String = clauses
            .iter()
            .flat_map(|clause| clause.iter().chain(&[0]))
            .map(|l| format!("{l} "))
            .collect();
        shell.write(
            "f",
            format!("p cnf {variables} {}\n{body}\n", clauses.len()),
        );
        let expected = Fraction::ONE - Fraction::from(models) / Fraction::from(1 << variables);
        assert_eq!(
            shell
                .run(&format!("gen-network from-cnf f | {SCORE} --exact"))
                .exact(),
            expected,
            "seed {seed}"
        );
    }
}
