//! `explore-hot --improve` on switched scenarios, and what that flag does for every kind.

use nines_tests::choices::Choices;
use nines_tests::switched::{Network, Scheme};
use nines_tests::{Fraction, items};
use serde_json::{Value, json};

use super::random_scenario::tiny_scenario_with_any_omissions;
use super::{shell_with, with_scheme};
use crate::random::for_all;
use crate::record::{assert_holds, assert_near, float, untimed};
use crate::shell::{Shell, run};

const IMPROVE: &str = "explore-hot s.json --improve better.json";

/// Writes a scenario whose default lists leave much to gain, and in which a search soon ends.
const SMALL_GRID: &str =
    "gen-network grid --rows 3 --messages 4 --timeout 5 --p-crash 1e-7 --p-omit 1e-7";

/// Writes a scenario whose search takes many seconds.
const LARGE_GRID: &str = "gen-network grid --rows 8 --messages 40 --p-crash 1e-7 --p-omit 1e-7";

struct Case {
    scenario: Value,
    scheme: Scheme,
    max_changes: usize,
}

fn case_of(choices: &Choices, bare: &Value) -> Case {
    let scheme = choices.in_turn(&[Scheme::HotPotato, Scheme::Wait, Scheme::Courteous]);
    Case {
        scenario: with_scheme(bare, scheme),
        scheme,
        max_changes: choices.pick(&[1, 2, 99, 99]),
    }
}

impl Case {
    /// Improves the scenario, and returns the record and the scenario that was written.
    fn improve(&self) -> (Value, Value) {
        let shell = shell_with(&self.scenario);
        let command = format!("{IMPROVE} --precision 0 --changes {}", self.max_changes);
        let record = shell.run(&command).json();
        (record, shell.run("cat better.json").json())
    }

    fn score_of(&self, scenario: &Value) -> Fraction {
        Network::new(scenario).score(self.scheme)
    }
}

/// Returns `scenario` without the lists that a search may choose.
fn problem_of(mut scenario: Value) -> Value {
    for message in scenario["messages"].as_array_mut().unwrap() {
        message["prefer"] = Value::Null;
    }
    scenario["scheme"]["priority"] = Value::Null;
    scenario
}

/// Returns the list of `scenario` that a row of the table `changes` names.
fn list_of<'a>(scenario: &'a mut Value, change: &Value) -> &'a mut Value {
    let words: Vec<_> = change["change"].as_str().unwrap().split(' ').collect();
    match words[..] {
        ["priority", "at", switch] => &mut scenario["scheme"]["priority"][switch],
        ["prefer", "of", message, "at", switch] => {
            let position: usize = message[1..].parse().unwrap();
            &mut scenario["messages"][position]["prefer"][switch]
        }
        _ => panic!("{change}"),
    }
}

#[test]
fn a_scenario_never_gets_worse_and_each_listed_change_gains() {
    let generate = |choices: &Choices| {
        let draw = choices.pick(&[triangle, tiny_scenario_with_any_omissions]);
        case_of(choices, &draw(choices))
    };
    let mut changes_seen = 0;
    let cases = for_all(0..40, generate, |case| {
        let (record, better) = case.improve();
        let before = case.score_of(&case.scenario);
        let after = case.score_of(&better);
        assert!(after >= before);
        assert_holds(&record, &after);
        assert_holds(&record["before"], &before);
        assert_eq!(
            problem_of(better.clone()),
            problem_of(case.scenario.clone())
        );

        let changes = items(&record["changes"]);
        assert!(changes.len() <= case.max_changes);
        let mut all_taken_back = better.clone();
        for change in changes {
            let mut without = better.clone();
            assert_eq!(*list_of(&mut without, change), change["becomes"]);
            *list_of(&mut without, change) = change["was"].clone();
            *list_of(&mut all_taken_back, change) = change["was"].clone();
            let score = case.score_of(&without);
            assert!(score < after, "{change}");
            assert_near(
                &change["without"],
                (Fraction::ONE - score).to_f64().value(),
                0.03,
            );
            changes_seen += 1;
        }
        assert_eq!(all_taken_back, case.scenario);
    });
    assert!(changes_seen >= cases / 4, "{changes_seen}");
}

/// Every list that a message of [`triangle`] can have at the switches `a` and `b`.
const LISTS_AT_A: [&[&str]; 5] = [&[], &["c"], &["b"], &["c", "b"], &["b", "c"]];
const LISTS_AT_B: [&[&str]; 2] = [&[], &["c"]];
const ORDERS: [[&str; 2]; 2] = [["m0", "m1"], ["m1", "m0"]];

/// Draws two messages for `c`, to which `a` has a link and a way over `b`.
fn triangle(choices: &Choices) -> Value {
    let rate = || choices.pick(&[0.0, 0.1, 0.3, 1e-6]);
    let link = |from, to| json!({"from": from, "to": to, "p_crash": rate()});
    let message = |name| {
        json!({
            "name": name,
            "source": choices.pick(&["a", "a", "b"]),
            "target": "c",
            "deadline": choices.pick(&[3, 3, 2, 1]),
            "prefer": {"a": choices.pick(&LISTS_AT_A), "b": choices.pick(&LISTS_AT_B)},
        })
    };
    json!({
        "format": "switched/1",
        "nodes": ["a", "b", "c"],
        "links": [link("a", "c"), link("a", "b"), link("b", "c")],
        "messages": [message("m0"), message("m1")],
        "faults": {"crashes": choices.pick(&["permanent", "temporary"]), "p_omit": rate()},
        "scheme": {"priority": {"a": choices.pick(&ORDERS), "b": choices.pick(&ORDERS)}},
        "timeout": choices.within(2..=3),
        "guarantee": choices.within(1..=2),
    })
}

/// Lists the scenarios that differ from a [`triangle`] in at most `max_changes` lists.
fn all_variants(scenario: &Value, max_changes: usize) -> Vec<Value> {
    let choices = [
        ("/messages/0/prefer/a", json!(LISTS_AT_A)),
        ("/messages/1/prefer/a", json!(LISTS_AT_A)),
        ("/messages/0/prefer/b", json!(LISTS_AT_B)),
        ("/messages/1/prefer/b", json!(LISTS_AT_B)),
        ("/scheme/priority/a", json!(ORDERS)),
        ("/scheme/priority/b", json!(ORDERS)),
    ];
    let mut variants = vec![scenario.clone()];
    for (place, lists) in &choices {
        let with_each_list = |variant: &Value| -> Vec<Value> {
            let with = |list: &Value| {
                let mut changed = variant.clone();
                *changed.pointer_mut(place).unwrap() = list.clone();
                changed
            };
            items(lists).iter().map(with).collect()
        };
        variants = variants.iter().flat_map(with_each_list).collect();
    }
    variants.retain(|variant| {
        let places = choices.iter().map(|(place, _)| place);
        places
            .filter(|it| variant.pointer(it) != scenario.pointer(it))
            .count()
            <= max_changes
    });
    variants
}

#[test]
fn a_tiny_scenario_reaches_the_optimum_of_exhaustive_search() {
    let generate = |choices: &Choices| case_of(choices, &triangle(choices));
    for_all(0..12, generate, |case| {
        let (record, _) = case.improve();
        let variants = all_variants(&case.scenario, case.max_changes);
        let best = variants.iter().map(|it| case.score_of(it)).max().unwrap();
        assert_near(
            &record["complement"],
            (Fraction::ONE - best).to_f64().value(),
            1e-8,
        );
        assert_eq!(record["optimal"], true);
    });
}

#[test]
fn one_seed_gives_one_file_on_any_number_of_threads() {
    let shell = Shell::with_output("s.json", SMALL_GRID);
    let on = |threads: u32| {
        let command = format!("explore-hot s.json --improve {threads}.json --threads {threads}");
        untimed(shell.run(&command).answers())
    };
    let records = on(1);
    assert_eq!(records, on(3));
    shell.run("cmp 1.json 3.json").succeeds_silently();

    let record = &records[0];
    assert!(float(&record["complement"]) < 0.5 * float(&record["before"]["complement"]));
    assert_eq!(record["optimal"], false);
    let fresh = shell.run("explore-hot 1.json").json();
    assert_eq!(record["complement_interval"], fresh["complement_interval"]);
}

#[test]
fn all_but_the_changed_lists_stay_as_they_were_written() {
    let text = r#"{ "timeout":2, "format":"switched/1",
	"nodes":["a","b","c"], "faults":{"p_crash":1.0E-2},
	"links":[{"from":"a","to":"c","p_crash":0.50},{"from":"a","to":"b"},{"from":"b","to":"c"}],
	"messages":[
		{"name":"slow", "source":"a", "target":"c"},
		{"name":"fast", "source":"a", "target":"c", "deadline":1, "prefer":{"a":[ "c" ]}}
	]
}
"#;
    let shell = Shell::with_file("s.json", text);
    shell.run(IMPROVE).succeeds_silently();
    let with_scheme = "\t],\n\t\"scheme\": {\"priority\": {\"a\": [\"fast\", \"slow\"]}}\n";
    assert_eq!(
        shell.run("cat better.json").text(),
        text.replace("\t]\n", with_scheme)
    );
    assert_eq!(shell.run("cat s.json").text(), text);

    // Here `slow` is alone and its direct link loses messages. Its default list at b must stay.
    let lossy = text.replace(r#""p_crash":0.50"#, r#""p_omit":0.50"#);
    let alone = lossy.replace(r#""target":"c", "deadline""#, r#""target":"a", "deadline""#);
    shell
        .write("s.json", &alone)
        .run(IMPROVE)
        .succeeds_silently();
    let with_lists = r#""target":"c", "prefer": {"a": ["b", "c"], "b": ["c"]}},"#;
    assert_eq!(
        shell.run("cat better.json").text(),
        alone.replace(r#""target":"c"},"#, with_lists)
    );
}

#[test]
fn a_limit_or_ctrl_c_leaves_the_best_so_far() {
    let shell = Shell::with_output("s.json", LARGE_GRID);
    let limited = shell
        .run(&format!("{IMPROVE} --time-limit 2"))
        .stopped_by("time-limit");
    let fresh = shell
        .run("explore-hot better.json && rm better.json")
        .json();
    assert!(float(&fresh["complement"]) <= float(&limited["before"]["complement_interval"][1]));

    shell.interrupt(IMPROVE).stopped_by("interrupt");
    shell.run("explore-hot better.json").json();
}

#[test]
fn the_input_is_never_overwritten() {
    let shell = Shell::new();
    let prepare = "cp fixtures/example.json s.json; ln -s s.json soft; ln s.json hard; mkdir d";
    shell.run(prepare).succeeds_silently();
    for spelling in ["s.json", "./s.json", "d/../s.json", "soft", "hard"] {
        let refusal = shell.run(&format!("explore-hot s.json --improve {spelling}"));
        refusal.refuses(&["the scenario itself"]);
    }
    shell
        .run("explore-hot --improve s.json < s.json")
        .refuses(&["the scenario itself"]);
    shell
        .run("cmp s.json fixtures/example.json")
        .succeeds_silently();
}

#[test]
fn what_makes_no_sense_is_refused_by_name_and_leaves_no_file() {
    let shell = Shell::with_output("s.json", "cat fixtures/example.json");
    for (flags, words) in [
        ("--shard 1/2", "--shard"),
        ("--merge", "--merge"),
        ("--reach 0.9", "--reach"),
        ("--method pairs", "--method"),
        ("--brute-force", "--brute-force"),
        ("--candidates s.json", "--candidates is for routed"),
        ("--select 1", "--select"),
        ("--require limits", "--require limits"),
        ("--table chnages", "changes"),
        ("--changes=-1", "--changes"),
    ] {
        shell.run(&format!("{IMPROVE} {flags}")).refuses(&[words]);
    }
    for flag in ["--changes 1", "--seed 2", "--candidates s.json"] {
        shell
            .run(&format!("explore-hot s.json {flag}"))
            .refuses(&["--improve"]);
    }
    for (file, words) in [
        ("-", "standard output"),
        (".", "regular"),
        ("no/b.json", "cannot write"),
    ] {
        shell
            .run(&format!("explore-hot s.json --improve {file}"))
            .refuses(&[words]);
    }
    assert_eq!(shell.run("ls -A").text(), "fixtures\ns.json\n");
    run("explore-hot $(ls fixtures/trees/*.xml | head -1) --improve b").refuses(&["fault tree"]);
}
