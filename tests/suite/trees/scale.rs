//! Trees that are long, deep, wide or hard.

use nines_tests::choices::Choices;

use super::{assert_occurs_with, event, gate, model, number, uses};
use crate::record::float;
use crate::shell::Shell;

#[test]
fn a_long_chain_of_gates_or_parameters_is_no_deeper_for_the_stack() {
    const LENGTH: usize = 20_000;
    // Neighbouring gates share an event, so the chain is one module. It fails if two in a row do.
    let mut text = gate(&format!("g{LENGTH}"), "<constant value='false'/>");
    for link in 0..=LENGTH {
        text += &event(&format!("e{link}"), "<parameter name='p0'/>");
        let next = if link == LENGTH {
            number(0.001)
        } else {
            format!("<parameter name='p{}'/>", link + 1)
        };
        text += &format!("<define-parameter name='p{link}'>{next}</define-parameter>");
    }
    let mut ends_up = 0.999;
    let mut ends_down = 0.001;
    for link in 0..LENGTH {
        let pair = uses(&format!("e{link} e{}", link + 1));
        let rest = uses(&format!("g{}", link + 1));
        text += &gate(
            &format!("g{link}"),
            &format!("<or><and>{pair}</and>{rest}</or>"),
        );
        (ends_up, ends_down) = (0.999 * (ends_up + ends_down), 0.001 * ends_up);
    }
    let shell = Shell::with_file("t.xml", model(&text));
    assert_occurs_with(&shell, "", 1.0 - ends_up - ends_down);

    shell.write(
        "t.xml",
        model(&text.replace("<constant value='false'/>", &uses("g0"))),
    );
    shell
        .run("explore-hot t.xml")
        .refuses(&["cycle of gates", "19991 more"]);
}

#[test]
fn nesting_votes_and_groups_have_their_limits() {
    let nested = |depth: usize| {
        let formula = "<not>".repeat(depth) + &uses("a") + &"</not>".repeat(depth);
        let expression = "<abs>".repeat(depth) + &number(0.1) + &"</abs>".repeat(depth);
        Shell::with_file(
            "t.xml",
            model(&(gate("top", &formula) + &event("a", &expression))),
        )
    };
    assert_occurs_with(&nested(995), "", 0.9);
    nested(100_000)
        .run("explore-hot t.xml")
        .refuses(&["line 2", "limit of 1000"]);

    let names = (0..5000).map(|position| format!("e{position}"));
    let members: String = names
        .map(|name| format!("<basic-event name='{name}'/>"))
        .collect();
    let group = |model: &str, factors: usize| {
        let half = number(0.5);
        format!(
            "<define-CCF-group name='g' model='{model}'><members>{members}</members>\
             <distribution>{half}</distribution>{}</define-CCF-group>",
            format!("<factor>{half}</factor>").repeat(factors)
        )
    };
    let vote = gate("top", &format!("<atleast min='2500'>{members}</atleast>"));
    for (group, words) in [
        (group("beta-factor", 1), "4000000 gates"),
        (group("MGL", 3), "65536 events"),
    ] {
        let shell = Shell::with_file("t.xml", model(&(group + &vote)));
        shell.run("compile-cnf t.xml").refuses(&[words]);
    }
}

#[test]
fn the_likeliest_of_countless_cut_sets_are_found_and_a_list_of_all_is_refused() {
    let mut text = String::new();
    let mut stages = String::new();
    for stage in 0..60 {
        stages += &format!("<or>{}</or>", uses(&format!("a{stage} b{stage}")));
        text += &event(&format!("a{stage}"), &number(1e-9));
        text += &event(&format!("b{stage}"), &number(1e-8));
    }
    let shell = Shell::with_file(
        "t.xml",
        model(&(text + &gate("top", &format!("<and>{stages}</and>")))),
    );
    let record = shell.run("explore-hot t.xml --order 59").json();
    assert_eq!(record["failure_sets"][0]["probability"], "1e-480");
    assert_eq!(record["failure_sets"][9]["probability"], "1e-481");
    assert_eq!(float(&record["stats"]["cut_sets"]), 2f64.powi(60));
    assert!((float(&record["causes"][0]["share"]) - 10.0 / 11.0).abs() < 1e-8);
    let outcome = shell.run("explore-hot t.xml --order 60 --time-limit 0.2");
    outcome.says(&["lower --order"]).exits(3);
}

#[test]
fn a_tree_that_is_too_hard_leaves_useful_bounds() {
    // Triples at random have no order that keeps a diagram small, and no narrow tree either.
    let choices = Choices::from_seed(1);
    let mut triples = String::new();
    for _ in 0..600 {
        let names = [0, 60, 120].map(|first| format!("e{}", first + choices.below(60)));
        triples += &format!("<and>{}</and>", uses(&names.join(" ")));
    }
    let events: String = (0..180)
        .map(|position| event(&format!("e{position}"), &number(1e-4)))
        .collect();
    let shell = Shell::with_file(
        "t.xml",
        model(&(events + &gate("top", &format!("<or>{triples}</or>")))),
    );
    for command in [
        "explore-hot t.xml --top 0",
        "compile-cnf t.xml | count-models",
    ] {
        let record = shell.run(&format!("{command} --relative 0.2")).json();
        let [low, high] = [0, 1].map(|end| float(&record["complement_interval"][end]));
        // All but a few triples differ, and two hardly ever fail together.
        assert!(
            4.5e-10 < low && low < 6e-10 && 5.9e-10 < high && high < 7e-10,
            "{record}"
        );
        shell
            .run(&format!("{command} --time-limit 0.3"))
            .stopped_by("time-limit");
    }
}
