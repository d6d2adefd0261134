//! `explore-hot` on switched scenarios: its bounds and tables against enumeration, and against cases worked by hand.

use nines_tests::switched::{Network, Scheme};
use nines_tests::{Fraction, fraction, items};
use serde_json::{Value, json};

use crate::agreement::{tiny_scenario, with_rules};
use crate::shell::{Shell, fixture, holds, in_parts, run, width};

fn between(row: &Value, low: &str, high: &str, truth: &Fraction) -> bool {
    fraction(&row[low]) <= *truth && *truth <= fraction(&row[high])
}

#[test]
fn bounds_and_tables_agree_with_enumeration() {
    let (shell, mut dropped) = (Shell::new(), 0);
    let schemes = [
        (Scheme::HotPotato, "hot-potato"),
        (Scheme::Wait, "wait"),
        (Scheme::Courteous, "courteous"),
    ];
    for (seed, (scheme, name)) in (300..540).zip(schemes.into_iter().cycle()) {
        let mut scenario = tiny_scenario(seed);
        let network = Network::new(&scenario);
        let endings = network.endings(scheme);
        let mass = |wanted: &dyn Fn(&[usize]) -> bool| {
            endings
                .iter()
                .filter(|((at, _), _)| wanted(at))
                .fold(Fraction::ZERO, |sum, (_, mass)| sum + mass)
        };
        scenario["scheme"]["algorithm"] = json!(name);
        if scheme == Scheme::Courteous || seed % 2 == 0 {
            scenario = with_rules(scenario, &fixture(&format!("rules/{name}.rules")));
        }
        shell.write("s.json", scenario.to_string());
        let goals = ["--precision 0", "--precision 0.2", "--relative 0.1"];
        for (goal, parts) in goals
            .map(|goal| (goal, 1))
            .into_iter()
            .chain([(goals[seed as usize / 3 % 3], 2 + seed % 4)])
        {
            let record = shell
                .run(&in_parts(&format!("explore-hot s.json {goal}"), parts))
                .json();
            let context = format!("seed {seed}, {goal}, {parts} parts: {scenario}\n{record}");
            assert!(
                holds(
                    &record,
                    &mass(&|at| network.arrivals(at) >= network.guarantee)
                ),
                "{context}"
            );
            let (open, failure) = (
                width(&record["complement_interval"]),
                record["complement"].as_f64().unwrap(),
            );
            let allowed = [("0", 1e-11 * failure), ("0.2", 0.2), ("0.1", 0.2 * failure)];
            assert!(
                allowed
                    .iter()
                    .any(|(end, most)| goal.ends_with(&format!(" {end}")) && open <= *most),
                "{context}"
            );
            dropped += u32::from(open > 1e-6 * failure);
            for (guarantee, row) in items(&record["by_guarantee"]).iter().enumerate() {
                assert!(
                    between(
                        row,
                        "low",
                        "high",
                        &mass(&|at| network.arrivals(at) >= guarantee)
                    ),
                    "{context}"
                );
            }
            for row in items(&record["messages"]) {
                let number: usize = row["message"].as_str().unwrap()[1..].parse().unwrap();
                let missed = mass(&|at| at[number] != network.messages[number].target);
                assert!(between(row, "miss_low", "miss_high", &missed), "{context}");
            }
        }
    }
    assert!(dropped > 50, "only {dropped} explorations dropped anything");
}

/// One message, two links in a row, and no step to spare.
fn line(faults: Value) -> Value {
    json!({"format": "switched/1", "nodes": ["a", "b", "c"], "timeout": 2, "faults": faults,
        "links": [{"from": "a", "to": "b"}, {"from": "b", "to": "c"}],
        "messages": [{"name": "brake", "source": "a", "target": "c"}]})
}

#[test]
fn faults_are_named_with_link_step_and_message() {
    let shell = Shell::new();
    shell.write(
        "s.json",
        line(json!({"p_crash": 1e-9, "p_omit": 3e-9})).to_string(),
    );
    let record = shell.run("explore-hot s.json --relative 1e-6").json();
    let sets = items(&record["failure_sets"]);
    assert!(
        sets.iter().all(|set| set["lost"] == json!(["brake"])),
        "{record}"
    );
    let likely = |fault: &str| {
        let set = sets
            .iter()
            .find(|set| items(&set["failed"]).len() == 1 && set["failed"][0] == fault);
        (set.expect(fault)["probability"].as_f64().unwrap() * 1e9).round()
    };
    let faults = [
        "omission on a -> b in step 1",
        "omission on b -> c in step 2",
        "crash of b -> c in steps 1 to 2",
        "crash of a -> b in step 1",
    ];
    assert_eq!((sets.len(), faults.map(likely)), (4, [3.0, 3.0, 2.0, 1.0]));
    for (row, (name, share)) in items(&record["causes"])
        .iter()
        .zip([("b -> c", 5.0 / 9.0), ("a -> b", 4.0 / 9.0)])
    {
        assert!(
            row["name"] == name && (row["share"].as_f64().unwrap() - share).abs() < 1e-5,
            "{record}"
        );
    }
}

#[test]
fn the_largest_rate_and_guarantee_that_reach_a_score() {
    let shell = Shell::new();
    shell.write("s.json", line(json!({"p_omit": 1e-9})).to_string());
    let rows = |score: &str| {
        shell
            .run(&format!(
                "explore-hot s.json --reach {score} --table sensitivity"
            ))
            .records()
    };
    // The score is (1 − rate)².
    for (score, guarantee, rate) in [
        ("0.999999", 1, 5.000001e-7),
        ("0.81", 1, 0.1),
        ("0.9999999999", 0, 5e-11),
    ] {
        let rows = rows(score);
        assert_eq!(
            [&rows[0]["low"], &rows[0]["high"]],
            [guarantee; 2],
            "{score}"
        );
        let [low, high] = ["low", "high"].map(|end| rows[1][end].as_f64().unwrap());
        assert!(
            low <= rate && rate <= high && high <= 1.011 * low,
            "{score}: {low} to {high}"
        );
    }
    run("explore-hot fixtures/routed/campus.json --reach 0.9")
        .refuses(&["--reach is for switched"]);
}

#[test]
fn threads_do_not_change_the_answer_and_a_limit_leaves_bounds() {
    let shell = Shell::new();
    shell
        .run("gen-network random --nodes 20 --guarantee 19 --p-crash 1e-5 --p-omit 1e-5 > s.json")
        .exits(0);
    let [one, three] = [1, 3].map(|threads| {
        let mut record = shell
            .run(&format!(
                "explore-hot s.json --relative 0.001 --threads {threads}"
            ))
            .json();
        record["stats"]["seconds"].take();
        record
    });
    assert_eq!(one, three);
    let stopped = &shell
        .run("explore-hot s.json --precision 0 --time-limit 1")
        .exits(3)
        .records()[0];
    assert!(
        stopped["stopped"] == "time-limit" && !items(&stopped["failure_sets"]).is_empty(),
        "{stopped}"
    );
    assert!(
        fraction(&stopped["interval"][0]) <= fraction(&one["interval"][1]),
        "{stopped}"
    );
    assert!(
        fraction(&one["interval"][0]) <= fraction(&stopped["interval"][1]),
        "{stopped}"
    );
}

#[test]
fn questions_with_a_trivial_answer_end() {
    let shell = Shell::new();
    let mut scenario = shell
        .run("gen-network random --nodes 20 --guarantee 1 --p-crash 1e-6 --p-omit 1e-6")
        .json();
    let mut add = |key: &str, item| scenario[key].as_array_mut().unwrap().push(item);
    add("nodes", json!("from"));
    add("nodes", json!("to"));
    add(
        "links",
        json!({"from": "from", "to": "to", "p_crash": 0, "p_omit": 0}),
    );
    add(
        "messages",
        json!({"name": "safe", "source": "from", "target": "to"}),
    );
    shell.write("s.json", scenario.to_string());
    let record = shell
        .run("explore-hot s.json --relative 0.05 --top 100 --reach 0")
        .json();
    assert_eq!(
        (&record["interval"], &record["sensitivity"][1]["low"]),
        (&json!([1.0, 1.0]), &json!(1.0))
    );
    assert_eq!(items(&record["messages"]).len(), 21);
}

#[test]
fn a_failure_too_rare_for_the_precision_points_to_relative() {
    run("gen-network ring --nodes 5 --p-crash 1e-9 --p-omit 1e-9 | explore-hot")
        .exits(0)
        .says(&["--relative"]);
}
