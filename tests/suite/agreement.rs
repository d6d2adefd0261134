//! Enumeration, counting, the Markov chain and simulation agree on random tiny scenarios, for every algorithm.

use nines_tests::switched::{Network, Scheme};
use nines_tests::{Fraction, fraction, items};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use crate::shell::{Shell, fixture, holds, width};

/// Crowded, with parallel links, loops in the preferences, releases, deadlines, and rates of every kind.
pub fn tiny_scenario(seed: u64) -> Value {
    let random = &mut Random::seed_from_u64(seed);
    let nodes: Vec<_> = (0..random.random_range(2..=4))
        .map(|number| format!("s{number}"))
        .collect();
    let rate = |random: &mut Random| {
        *[0.0, 0.1, 0.1, 0.25, 0.25, 0.5, 0.01, 1e-9]
            .choose(random)
            .unwrap()
    };
    let mut links = Vec::new();
    for number in 0..random.random_range(nodes.len()..=5) {
        // The first links form a ring, and the others favour the first switch.
        let (from, hop) = if number < nodes.len() {
            (number, 1)
        } else {
            (
                random.random_range(0..2),
                random.random_range(1..nodes.len()),
            )
        };
        let mut link = json!({"from": nodes[from], "to": nodes[(from + hop) % nodes.len()], "name": format!("l{number}")});
        for key in ["p_crash", "p_omit"] {
            if random.random_bool(0.25) {
                link[key] = json!(if random.random_bool(0.1) {
                    1.0
                } else {
                    rate(random)
                });
            }
        }
        links.push(link);
    }
    let some_of = |mut names: Vec<Value>, chance: f64, random: &mut Random| {
        names.shuffle(random);
        names.retain(|_| random.random_bool(chance));
        Value::from(names)
    };
    let timeout = random.random_range(2..=4);
    let mut messages = Vec::new();
    for number in 0..random.random_range(2..=3) {
        let source = *[0, 0, 0, 1, nodes.len() - 1].choose(random).unwrap();
        let target =
            (source + [0, 1, 1, 1, 1, 1, 1, 2, 2, 3].choose(random).unwrap()) % nodes.len();
        let mut message = json!({"name": format!("m{number}"), "source": nodes[source], "target": nodes[target], "prefer": {}});
        for node in &nodes {
            let leaving = links
                .iter()
                .filter(|link| link["from"] == *node)
                .map(|link| link["name"].clone());
            message["prefer"][node] = some_of(leaving.collect(), 0.93, random);
        }
        for (key, steps) in [("release", 0..2), ("deadline", timeout - 1..timeout + 2)] {
            if random.random_bool(0.25) {
                message[key] = json!(random.random_range(steps));
            }
        }
        messages.push(message);
    }
    let names: Vec<_> = messages
        .iter()
        .map(|message| message["name"].clone())
        .collect();
    let priority: Value = nodes
        .iter()
        .map(|node| (node, some_of(names.clone(), 0.6, random)))
        .collect();
    json!({
        "format": "switched/1", "nodes": nodes, "links": links, "messages": messages, "timeout": timeout,
        "faults": {"crashes": (["permanent", "temporary"].choose(random)), "p_crash": rate(random), "p_omit": rate(random)},
        "scheme": {"priority": priority}, "guarantee": names.len() - [0, 0, 1, 1, 2].choose(random).unwrap(),
    })
}

pub fn with_rules(mut scenario: Value, rules: &str) -> Value {
    scenario["scheme"]["algorithm"] = json!("rules");
    scenario["scheme"]["rules"] = rules.lines().collect();
    scenario
}

fn agree(scheme: Scheme, name: &str, seeds: std::ops::Range<u64>) {
    let shell = Shell::new();
    let mut uncertain = 0;
    for seed in seeds.clone() {
        let mut scenario = tiny_scenario(seed);
        let network = Network::new(&scenario);
        let outcomes = network.enumerate(scheme);
        let mass = |wanted: &dyn Fn(usize, usize) -> bool| {
            let kept = outcomes
                .iter()
                .filter(|&(&(arrived, crashed), _)| wanted(arrived, crashed));
            kept.fold(Fraction::ZERO, |sum, (_, mass)| sum + mass)
        };
        let score = mass(&|arrived, _| arrived >= network.guarantee);
        uncertain += u64::from(!score.is_zero() && !score.is_one());

        let as_rules = with_rules(scenario.clone(), &fixture(&format!("rules/{name}.rules")));
        scenario["scheme"]["algorithm"] = json!(name);
        shell.write("rules.json", as_rules.to_string());
        shell.write(
            "s.json",
            if scheme == Scheme::Courteous {
                as_rules
            } else {
                scenario
            }
            .to_string(),
        );
        let context = format!("seed {seed}: {}", shell.run("cat s.json").out);

        let exact = |flags: &str| {
            shell
                .run(&format!("compile-cnf {flags} | count-models --exact"))
                .exact()
        };
        assert_eq!(exact("s.json"), score, "{context}");
        assert_eq!(exact("rules.json"), score, "{context}");
        assert_eq!(
            exact("s.json --complement"),
            Fraction::ONE - &score,
            "{context}"
        );
        assert_eq!(exact("s.json --unweighted"), score, "{context}");
        let crashes = seed as usize % 3;
        let restricted =
            mass(&|arrived, crashed| arrived >= network.guarantee && crashed == crashes);
        assert_eq!(
            exact(&format!("s.json --crashes-exactly {crashes}")),
            restricted,
            "{context}"
        );

        let float = shell.run("compile-cnf s.json | count-models").json();
        assert!(holds(&float, &score), "{context}");
        assert!(
            width(&float["complement_interval"]) <= 1e-15 * float["complement"].as_f64().unwrap(),
            "{context}"
        );
        let bounded = shell
            .run("compile-cnf s.json --precision 0.1 | count-models")
            .json();
        assert!(
            holds(&bounded, &score) && width(&bounded["interval"]) <= 0.1,
            "{context}"
        );

        for file in ["s.json", "rules.json"] {
            assert_eq!(
                shell.run(&format!("check-dtmc {file} --exact")).exact(),
                score,
                "{file}, {context}"
            );
            let chain = shell.run(&format!("check-dtmc {file}")).json();
            assert!(holds(&chain, &score), "{file}, {context}");
            assert!(
                width(&chain["complement_interval"])
                    <= 2e-6 * chain["complement"].as_f64().unwrap(),
                "{context}"
            );
            let sampled = shell
                .run(&format!(
                    "mc-sim {file} --samples 40000 --confidence 0.9999999 --seed {seed}"
                ))
                .json();
            assert!(holds(&sampled, &score), "{context}");
            for (guarantee, row) in items(&sampled["by_guarantee"]).iter().enumerate() {
                let truth = mass(&|arrived, _| arrived >= guarantee);
                assert!(
                    fraction(&row["low"]) <= truth && truth <= fraction(&row["high"]),
                    "guarantee {guarantee}, {context}"
                );
            }
        }
    }
    assert!(
        2 * uncertain > seeds.end - seeds.start,
        "too many scores are 0 or 1"
    );
}

#[test]
fn hot_potato() {
    agree(Scheme::HotPotato, "hot-potato", 0..60);
}

#[test]
fn wait() {
    agree(Scheme::Wait, "wait", 100..160);
}

#[test]
fn a_scheme_that_only_rules_express() {
    agree(Scheme::Courteous, "courteous", 200..260);
}

/// Wide enough for the sweep to answer, and for it to drop cases.
#[test]
fn sweep_search_and_simulation_agree_on_a_real_topology() {
    let shell = Shell::new();
    shell
        .run("gen-network import fixtures/abilene.csv --messages 6 --seed 5 --p-crash 1e-4 --p-omit 1e-4 > s.json")
        .exits(0);
    let swept = shell
        .run("compile-cnf s.json | count-models --relative 1e-6")
        .json();
    let exact = shell
        .run("compile-cnf s.json | sed '/^c nines/d' | count-models --exact")
        .json();
    assert!(swept["stats"]["states"] != 0, "{swept}");
    let score = fraction(&exact["exact"]);
    assert!(holds(&swept, &score), "{swept}");
    assert!(
        width(&swept["complement_interval"]) <= 2e-6 * swept["complement"].as_f64().unwrap(),
        "{swept}"
    );
    assert!(holds(
        &shell
            .run("mc-sim s.json --samples 1e6 --confidence 0.999999")
            .json(),
        &score
    ));
}

/// At 90% confidence, 200 intervals miss 20 times at most on average; 35 is over three deviations more.
#[test]
fn sampled_intervals_cover_as_often_as_they_claim() {
    let shell = Shell::new();
    let score = shell
        .run("compile-cnf fixtures/example.json | count-models --exact")
        .exact();
    let runs = shell.run(
        "for seed in $(seq 200); do mc-sim fixtures/example.json --samples 20000 --confidence 0.9 --seed $seed; done",
    );
    let misses = runs
        .exits(0)
        .records()
        .iter()
        .filter(|record| !holds(record, &score))
        .count();
    assert!((5..=35).contains(&misses), "{misses} misses");
}
