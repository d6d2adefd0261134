//! Switched scenarios as Markov chains: `check-dtmc SCENARIO` and `gen-network prism`. `agreement.rs` has the
//! comparison with enumeration.

use nines_tests::{Fraction, fraction};
use serde_json::{Value, json};

use crate::agreement::{tiny_scenario, with_rules};
use crate::shell::{Shell, fixture, holds, run, width};

const COUNT: &str = "compile-cnf s.json | count-models --exact";

fn example() -> Value {
    serde_json::from_str(&fixture("example.json")).unwrap()
}

fn with(scenario: &Value) -> Shell {
    let shell = Shell::new();
    shell.write("s.json", scenario.to_string());
    shell
}

#[test]
fn the_record_is_that_of_a_score() {
    let shell = with(&example());
    let (chain, counted) = (
        shell.run("check-dtmc --exact < s.json").json(),
        shell.run(COUNT).json(),
    );
    for key in ["query", "value", "complement", "exact"] {
        assert_eq!(chain[key], counted[key]);
    }
    shell.run("check-dtmc s.json --require 0.99").exits(0);
    shell.run("check-dtmc s.json --require 0.992").exits(1);
}

#[test]
fn both_labels_of_the_written_model_give_the_score() {
    for seed in 300..320 {
        let shell = with(&tiny_scenario(seed));
        let ask = |label| {
            shell.run(&format!(
                "gen-network prism s.json | check-dtmc --exact --prop 'P=? [ F \"{label}\" ]'"
            ))
        };
        let score = shell.run(COUNT).exact();
        assert_eq!(
            [
                ask("success").exact(),
                Fraction::ONE - ask("failure").exact()
            ],
            [score.clone(), score],
            "{seed}"
        );
    }
}

/// Between them, the rules have every kind of condition.
#[test]
fn rules_see_the_queue_the_links_and_the_step_as_counting_does() {
    let conditions = [
        "all f in links: up(f)",
        "any f in links: not up(f)",
        "any f in links: up(f) and not free(f)",
        "count(queue) >= 2",
        "no o in queue: sent(o)",
        "any o in queue: sent(o)",
        "step >= 2",
    ];
    for seed in 0..70 {
        let [first, second] = [seed, seed / 7].map(|number| conditions[number % conditions.len()]);
        let rules = format!(
            "for m in queue, e in choices(m): send m on e if {first}\nfor m in queue, e in choices(m): send m on e if not ({second})"
        );
        let shell = with(&with_rules(tiny_scenario(400 + seed as u64), &rules));
        assert_eq!(
            shell.run("check-dtmc s.json --exact").exact(),
            shell.run(COUNT).exact(),
            "{seed}: {rules}"
        );
    }
}

#[test]
fn the_likely_states_meet_the_precision() {
    for flags in [
        "--crashes temporary",
        "--guarantee 3",
        "--algorithm wait --p-crash 1e-7 --p-omit 1e-7",
    ] {
        let shell = Shell::new();
        shell
            .run(&format!(
                "gen-network random --nodes 6 --messages 4 --seed 2 {flags} > s.json"
            ))
            .exits(0);
        let score = shell.run(COUNT).exact();
        let [rough, fine] = [1e-2, 1e-12].map(|precision| {
            let record = shell
                .run(&format!("check-dtmc s.json --precision {precision:e}"))
                .json();
            assert!(holds(&record, &score), "{record}");
            assert!(
                width(&record["complement_interval"])
                    <= 1.1 * precision * record["complement"].as_f64().unwrap()
            );
            record["stats"]["states"].as_u64()
        });
        assert!(rough < fine, "{flags}");
    }
}

#[test]
fn a_failure_probability_beyond_doubles_keeps_its_digits() {
    let scenario = json!({
        "format": "switched/1", "nodes": ["a", "b"], "links": [{"from": "a", "to": "b", "p_omit": 1e-100}],
        "messages": [{"name": "m", "source": "a", "target": "b"}], "timeout": 5,
    });
    assert_eq!(
        fraction(&with(&scenario).run("check-dtmc s.json").json()["complement"]),
        fraction(&json!("1e-500"))
    );
}

#[test]
fn scenarios_with_nothing_to_do_have_a_chain() {
    let changes = [
        (json!({"timeout": 0}), 0),
        (json!({"guarantee": 0}), 1),
        (json!({"messages": [], "guarantee": 0, "scheme": {}}), 1),
        (
            json!({"messages": [{"name": "m", "source": "a", "target": "a"}], "guarantee": 1, "scheme": {}}),
            1,
        ),
        (
            json!({"messages": [{"name": "m", "source": "c", "target": "a", "prefer": {}}], "guarantee": 1, "scheme": {}}),
            0,
        ),
    ];
    for (change, score) in changes {
        let mut scenario = example();
        scenario
            .as_object_mut()
            .unwrap()
            .extend(change.as_object().unwrap().clone());
        assert_eq!(
            with(&scenario).run("check-dtmc s.json --exact").exact(),
            Fraction::from(score as u8),
            "{change}"
        );
        assert_eq!(
            with(&scenario).run("check-dtmc s.json").json()["interval"],
            json!([score as f64, score as f64])
        );
    }
}

#[test]
fn names_stay_text() {
    let score = run("check-dtmc fixtures/example.json --exact").exact();
    let lines = |text: &str| {
        let shell = Shell::new();
        assert_eq!(
            shell
                .write("s.json", text)
                .run("check-dtmc s.json --exact")
                .exact(),
            score
        );
        let model = shell.run("gen-network prism s.json").exits(0).out;
        assert!(
            model.chars().all(|c| c == '\n' || (' '..='~').contains(&c)),
            "{model}"
        );
        model.lines().count()
    };
    let plain = fixture("example.json");
    let awkward = [
        "x\nlabel \"success\" = true; //\r",
        "a\u{2028}é\\",
        "endmodule",
        "step",
        "min",
        "é",
        "è",
    ];
    for start in 0..awkward.len() {
        let names = ["a", "b", "c", "brake", "radio", "fibre"]
            .iter()
            .zip(awkward.iter().cycle().skip(start));
        let text = names.fold(plain.clone(), |text, (old, new)| {
            text.replace(&format!("{old:?}"), &json!(new).to_string())
        });
        assert_eq!(lines(&text), lines(&plain));
    }
}

#[test]
fn a_limit_leaves_bounds() {
    let shell = Shell::new();
    shell
        .run("gen-network random --nodes 12 --guarantee 10 > s.json")
        .exits(0);
    let sampled = shell
        .run("mc-sim s.json --samples 1e5 --confidence 0.999999")
        .json();
    for (flags, cause) in [
        ("--time-limit 2", "time-limit"),
        ("--exact --time-limit 2", "time-limit"),
        ("--memory-limit 60M", "memory-limit"),
    ] {
        let record = &shell
            .run(&format!("check-dtmc s.json {flags}"))
            .exits(3)
            .records()[0];
        assert_eq!(record["stopped"], cause);
        let [ours, theirs] =
            [record, &sampled].map(|record| [0, 1].map(|end| fraction(&record["interval"][end])));
        assert!(ours[0] <= theirs[1] && theirs[0] <= ours[1], "{record}");
    }
}

#[test]
fn what_has_no_chain_is_refused() {
    for tool in ["check-dtmc", "gen-network prism"] {
        run(&format!("{tool} fixtures/routed/campus.json")).refuses(&[
            "campus.json",
            "routed",
            "explore-hot",
        ]);
        run(&format!(
            "sed s/p_omit/p_omt/ fixtures/example.json | {tool}"
        ))
        .refuses(&["line 8", "p_omit"]);
        run(&format!("gen-network ring --nodes 300 | {tool}")).refuses(&[
            "standard input",
            "limit",
            "mc-sim",
        ]);
    }
    run("check-dtmc fixtures/example.json --plot p.svg").refuses(&["--plot", "sweep"]);
    for flags in [
        "--prop true",
        "--const N=1",
        "--path",
        "--param p",
        "fixtures/markov/voter.props",
    ] {
        run(&format!("check-dtmc fixtures/example.json {flags}"))
            .refuses(&["example.json", "gen-network prism"]);
    }
}
