//! Switched scenarios as Markov chains: `check-dtmc SCENARIO` and `gen-network prism`.
//!
//! The chain is compared with counting here, and with enumeration in `agreement`.

use nines_tests::choices::Choices;
use nines_tests::switched::{Network, Scheme};
use nines_tests::{Fraction, fraction};
use serde_json::{Value, json};

use super::random_scenario::{tiny_scenario, tiny_scenario_with_any_omissions};
use super::{EXACT_COUNT, changed, shell_with, with_rules, with_scheme};
use crate::random::for_all;
use crate::record::{assert_holds, assert_overlap, assert_relative_width, exactly, stat};
use crate::shell::{Shell, fixture, run};

fn example() -> Value {
    serde_json::from_str(&fixture("example.json")).unwrap()
}

#[test]
fn the_record_is_that_of_a_score() {
    let shell = shell_with(&example());
    let from_chain = shell.run("check-dtmc --exact < s.json").json();
    let counted = shell.run(EXACT_COUNT).json();
    for key in ["query", "value", "complement", "exact"] {
        assert_eq!(from_chain[key], counted[key]);
    }
    shell.run("check-dtmc s.json --require 0.99").exits(0);
    shell.run("check-dtmc s.json --require 0.992").exits(1);
}

#[test]
fn both_labels_of_the_written_model_give_the_score() {
    for_all(300..320, tiny_scenario_with_any_omissions, |scenario| {
        let shell = shell_with(scenario);
        let chance_of = |label: &str| {
            let check = format!(r#"check-dtmc --exact --prop 'P=? [ F "{label}" ]'"#);
            shell
                .run(&format!("gen-network prism s.json | {check}"))
                .exact()
        };
        let score = shell.run(EXACT_COUNT).exact();
        assert_eq!(chance_of("success"), score);
        assert_eq!(chance_of("failure"), Fraction::ONE - score);
    });
}

/// Draws a scenario with two rules. Over 49 seeds, they have every pair of kinds of condition.
fn scenario_with_conditions(choices: &Choices) -> Value {
    let conditions = [
        "all f in links: up(f)",
        "any f in links: not up(f)",
        "any f in links: up(f) and not free(f)",
        "count(queue) >= 2",
        "no o in queue: sent(o)",
        "any o in queue: sent(o)",
        "step >= 2",
    ];
    let mut rule_pairs = Vec::new();
    for second in conditions {
        for first in conditions {
            let send = "for m in queue, e in choices(m): send m on e";
            rule_pairs.push(format!("{send} if {first}\n{send} if not ({second})"));
        }
    }
    with_rules(
        &tiny_scenario_with_any_omissions(choices),
        &choices.in_turn(&rule_pairs),
    )
}

#[test]
fn rules_see_the_queue_the_links_and_the_step_as_counting_does() {
    for_all(400..470, scenario_with_conditions, |scenario| {
        let shell = shell_with(scenario);
        let from_chain = shell.run("check-dtmc s.json --exact").exact();
        assert_eq!(from_chain, shell.run(EXACT_COUNT).exact());
    });
}

#[test]
fn with_lost_omissions_the_chain_and_the_formula_agree_with_enumeration() {
    let mut where_it_matters = 0;
    let schemes = [Scheme::HotPotato, Scheme::Wait, Scheme::Courteous];
    let draw = |choices: &Choices| (tiny_scenario(choices), choices.in_turn(&schemes));
    let cases = for_all(500..560, draw, |(resent, scheme)| {
        let mut lost = resent.clone();
        lost["faults"]["omissions"] = json!("lost");
        let score = Network::new(&lost).score(*scheme);
        let shell = shell_with(&with_scheme(&lost, *scheme));
        assert_eq!(shell.run(EXACT_COUNT).exact(), score);
        assert_eq!(shell.run("check-dtmc s.json --exact").exact(), score);
        assert_holds(&shell.run("check-dtmc s.json").json(), &score);
        where_it_matters += usize::from(score != Network::new(resent).score(*scheme));
    });
    assert!(
        3 * where_it_matters > cases,
        "losing changes too few scores"
    );
}

/// With resending, two tries on a link that omits half of all messages fail a quarter of the time.
#[test]
fn a_lost_message_gets_no_second_try_and_blocks_nobody_again() {
    let scenario = |omissions: &str, messages: &[&str]| {
        let message = |name| json!({"name": name, "source": "a", "target": "b"});
        json!({
            "format": "switched/1",
            "nodes": ["a", "b"],
            "links": [{"from": "a", "to": "b"}],
            "faults": {"p_omit": 0.5, "omissions": omissions},
            "messages": messages.iter().map(message).collect::<Value>(),
            "timeout": 2,
            "guarantee": 1,
        })
    };
    for (omissions, messages, score) in [
        ("resent", &["m"][..], "0.75"),
        ("lost", &["m"], "0.5"),
        ("lost", &["m", "n"], "0.75"),
    ] {
        let shell = shell_with(&scenario(omissions, messages));
        for command in [EXACT_COUNT, "check-dtmc s.json --exact"] {
            assert_eq!(shell.run(command).exact(), exactly(score), "{command}");
        }
    }
    shell_with(&scenario("dropped", &["m"]))
        .run("check-dtmc s.json")
        .refuses(&["omissions", "resent", "lost"]);
}

#[test]
fn the_likely_states_meet_the_precision() {
    for flags in [
        "--crashes temporary",
        "--guarantee 3",
        "--algorithm wait --p-crash 1e-7 --p-omit 1e-7",
    ] {
        let generate = format!("gen-network random --nodes 6 --messages 4 --seed 2 {flags}");
        let shell = Shell::with_output("s.json", &generate);
        let score = shell.run(EXACT_COUNT).exact();
        let states_needed = |precision: f64| {
            let record = shell
                .run(&format!("check-dtmc s.json --precision {precision:e}"))
                .json();
            assert_holds(&record, &score);
            assert_relative_width(&record, 1.1 * precision);
            stat(&record, "states")
        };
        assert!(states_needed(1e-2) < states_needed(1e-12), "{flags}");
    }
}

#[test]
fn a_failure_probability_beyond_doubles_keeps_its_digits() {
    // The message is lost only if all five tries are omitted.
    let scenario = json!({
        "format": "switched/1",
        "nodes": ["a", "b"],
        "links": [{"from": "a", "to": "b", "p_omit": 1e-100}],
        "messages": [{"name": "m", "source": "a", "target": "b"}],
        "timeout": 5,
    });
    let record = shell_with(&scenario).run("check-dtmc s.json").json();
    assert_eq!(fraction(&record["complement"]), exactly("1e-500"));
}

#[test]
fn scenarios_with_nothing_to_do_have_a_chain() {
    let only = |message: Value| json!({"messages": [message], "guarantee": 1, "scheme": {}});
    let already_there = json!({"name": "m", "source": "a", "target": "a"});
    let without_a_way = json!({"name": "m", "source": "c", "target": "a", "prefer": {}});
    for (changes, score) in [
        (json!({"timeout": 0}), 0u8),
        (json!({"guarantee": 0}), 1),
        (json!({"messages": [], "guarantee": 0, "scheme": {}}), 1),
        (only(already_there), 1),
        (only(without_a_way), 0),
    ] {
        let shell = shell_with(&changed(example(), &changes));
        assert_eq!(
            shell.run("check-dtmc s.json --exact").exact(),
            Fraction::from(score)
        );
        let record = shell.run("check-dtmc s.json").json();
        assert_eq!(
            record["interval"],
            json!([f64::from(score), f64::from(score)])
        );
    }
}

/// No name of a switch, link or message may change the model's meaning or add a line to it.
#[test]
fn names_stay_text() {
    let score = run("check-dtmc fixtures/example.json --exact").exact();
    let lines_of_checked_model = |scenario: &str| {
        let shell = Shell::with_file("s.json", scenario);
        assert_eq!(shell.run("check-dtmc s.json --exact").exact(), score);
        let model = shell.run("gen-network prism s.json").text();
        let is_plain_ascii = |letter| letter == '\n' || (' '..='~').contains(&letter);
        assert!(model.chars().all(is_plain_ascii), "{model}");
        model.lines().count()
    };
    let usual_lines = lines_of_checked_model(&fixture("example.json"));

    let usual_names = ["a", "b", "c", "brake", "radio", "fibre"];
    let mut awkward_names = [
        "x\nlabel \"success\" = true; //\r",
        "a\u{2028}é\\",
        "endmodule",
        "step",
        "min",
        "é",
        "è",
    ];
    // Each awkward name takes each role in turn.
    for _ in 0..awkward_names.len() {
        let mut scenario = fixture("example.json");
        for (usual, awkward) in usual_names.iter().zip(awkward_names) {
            scenario = scenario.replace(&json!(usual).to_string(), &json!(awkward).to_string());
        }
        assert_eq!(lines_of_checked_model(&scenario), usual_lines);
        awkward_names.rotate_left(1);
    }
}

#[test]
fn a_limit_leaves_bounds() {
    let shell = Shell::with_output("s.json", "gen-network random --nodes 12 --guarantee 10");
    let sampled = shell
        .run("mc-sim s.json --samples 1e5 --confidence 0.999999")
        .json();
    for (flags, cause) in [
        ("--time-limit 2", "time-limit"),
        ("--exact --time-limit 2", "time-limit"),
        ("--memory-limit 60M", "memory-limit"),
    ] {
        let record = shell
            .run(&format!("check-dtmc s.json {flags}"))
            .stopped_by(cause);
        assert_overlap(&record, &sampled, "interval");
    }
}

#[test]
fn what_has_no_chain_is_refused() {
    for tool in ["check-dtmc", "gen-network prism"] {
        let routed = format!("{tool} fixtures/routed/campus.json");
        run(&routed).refuses(&["campus.json", "routed", "explore-hot"]);
        let misspelt = format!("sed s/p_omit/p_omt/ fixtures/example.json | {tool}");
        run(&misspelt).refuses(&["line 8", "p_omit"]);
        let too_large = format!("gen-network ring --nodes 300 | {tool}");
        run(&too_large).refuses(&["standard input", "limit", "mc-sim"]);
    }
}

#[test]
fn flags_for_prism_models_are_refused_with_a_scenario() {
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
