//! What the format's expressions, laws, units, groups and names mean.

use nines_tests::items;

use super::{assert_occurs_with, both_records, event, gate, model, number, uses};
use crate::record::float;
use crate::shell::{Shell, fixture, run};

/// An element whose children are the words of `arguments`: numbers, `t` for the mission, and names
/// of parameters.
fn call(tag: &str, arguments: &str) -> String {
    let argument = |word: &str| match word {
        "t" => "<system-mission-time/>".to_owned(),
        _ if word.parse::<f64>().is_ok() => number(word),
        _ => format!("<parameter name='{word}'/>"),
    };
    let inside: String = arguments.split_whitespace().map(argument).collect();
    format!("<{tag}>{inside}</{tag}>")
}

fn parameter(name: &str, unit: &str, expression: &str) -> String {
    format!("<define-parameter name='{name}' unit='{unit}'>{expression}</define-parameter>\n")
}

/// A folder with a tree whose top is one event.
fn single(expression: &str, parameters: &str) -> Shell {
    let definitions = gate("top", &uses("a")) + &event("a", expression) + parameters;
    Shell::with_file("t.xml", model(&definitions))
}

#[test]
fn every_operation_has_its_value() {
    let x = 0.3f64;
    let cases = [
        ("neg", "-0.3", x),
        ("abs", "-0.3", x),
        ("add", "0.1 0.15 0.05", x),
        ("sub", "1 0.5 0.2", x),
        ("mul", "0.1 1.5 2", x),
        ("div", "3 5 2", x),
        ("min", "1 0.3 2", x),
        ("max", "0 0.3 0.1", x),
        ("mean", "0.2 0.4", x),
        ("mod", "7 2", 1.0),
        ("pow", "0.3 2.5", x.powf(2.5)),
        ("pow", "2 -3", 0.125),
        ("sqrt", "0.3", x.sqrt()),
        ("exp", "-0.3", (-x).exp()),
        ("log", "1.3", x.ln_1p()),
        ("log10", "2", 2f64.log10()),
        ("floor", "1.7", 1.0),
        ("ceil", "0.3", 1.0),
        ("sin", "0.3", x.sin()),
        ("cos", "0.3", x.cos()),
        ("tan", "0.3", x.tan()),
        ("asin", "0.3", x.asin()),
        ("acos", "0.9", 0.9f64.acos()),
        ("atan", "0.3", x.atan()),
        ("sinh", "0.3", x.sinh()),
        ("cosh", "0", 1.0),
        ("tanh", "0.3", x.tanh()),
        ("eq", "2 2", 1.0),
        ("df", "2 2", 0.0),
        ("lt", "2 2", 0.0),
        ("leq", "2 2", 1.0),
        ("gt", "3 2", 1.0),
        ("geq", "1 2", 0.0),
        ("not", "0", 1.0),
        ("and", "1 0", 0.0),
        ("or", "1 0", 1.0),
        ("ite", "0 0.1 0.3", x),
        ("uniform-deviate", "0.2 0.4", x),
        ("normal-deviate", "0.3 0.1", x),
        ("lognormal-deviate", "0.3 3 0.95", x),
        ("lognormal-deviate", "-3 2", (-1f64).exp()),
        ("gamma-deviate", "3 0.1", x),
        ("beta-deviate", "3 7", x),
    ];
    for (tag, arguments, expected) in cases {
        assert_occurs_with(&single(&call(tag, arguments), ""), "", expected);
    }
    let switch = format!(
        "<switch><case><bool value='false'/>{}</case>{}{}</switch>",
        call("div", "1 0"),
        call("case", "1 0.3"),
        number(0)
    );
    let histogram = format!(
        "<histogram>{}{}{}</histogram>",
        number(0),
        call("bin", "0.2 1"),
        call("bin", "0.6 2")
    );
    for expression in [switch, histogram] {
        assert_occurs_with(&single(&expression, ""), "", x);
    }
}

#[test]
fn lifetime_laws_follow_the_mission() {
    let fails = |exposure: f64| -(-exposure).exp_m1();
    let cases = [
        ("exponential", "1e-3 t", fails(0.1)),
        ("exponential", "1e-40 t", 1e-38),
        ("exponential", "1e9 t", 1.0),
        (
            "GLM",
            "0.02 1e-3 9e-3 t",
            0.02 * (-1f64).exp() + 0.1 * fails(1.0),
        ),
        ("GLM", "0.02 0 0 t", 0.02),
        ("Weibull", "2000 1.5 20 t", fails(0.04f64.powf(1.5))),
        ("Weibull", "2000 1.5 200 t", 0.0),
        ("periodic-test", "1e-3 30 25 t", fails(0.015)),
        ("periodic-test", "1e-3 25 25 t", fails(0.025)),
        ("periodic-test", "1e-3 30 200 t", fails(0.1)),
    ];
    for (tag, arguments, expected) in cases {
        assert_occurs_with(
            &single(&call(tag, arguments), ""),
            "--mission 100h",
            expected,
        );
    }
}

#[test]
fn a_periodic_test_with_repair_agrees_with_small_steps_of_its_chain() {
    const STEPS_AN_HOUR: usize = 20_000;
    for repair in [0.1, 0.02] {
        let step = 1.0 / STEPS_AN_HOUR as f64;
        let mut working = 1.0;
        let mut in_repair = 0.0;
        for hour in 0..100 {
            if hour % 30 == 25 {
                in_repair = 1.0 - working;
            }
            for _ in 0..STEPS_AN_HOUR {
                working += step * (repair * in_repair - 0.02 * working);
                in_repair -= step * repair * in_repair;
            }
        }
        let shell = single(
            &call("periodic-test", &format!("0.02 {repair} 30 25 t")),
            "",
        );
        let record = shell.run("explore-hot t.xml --mission 100h").json();
        assert!(
            (float(&record["value"]) - working).abs() < 1e-5,
            "{working}: {record}"
        );
    }
}

#[test]
fn units_are_converted_and_doubtful_ones_refused() {
    let parameters = parameter("yearly", "years-1", &number(0.5))
        + &parameter("doubled", "years-1", &call("mul", "2 yearly"))
        + &parameter("life", "years", &number(2))
        + &parameter("chip", "fit", &number(500))
        + &parameter("in-years", "hours", &call("div", "t 8760"))
        + &parameter("year", "hours", &number(8760))
        + &parameter("squared", "hours-1", &call("div", "yearly year"));
    let with = |expression: &str| single(expression, &parameters);
    let fails = |exposure: f64| -(-exposure).exp_m1();
    for (arguments, exposure) in [
        ("yearly t", 0.5),
        ("doubled life", 2.0),
        ("chip 1000", 5e-4),
    ] {
        let shell = with(&call("exponential", arguments));
        assert_occurs_with(&shell, "--mission 1y", fails(exposure));
        shell
            .run("compile-cnf t.xml --mission 1y")
            .warns(&["converted to hours"]);
    }
    for (tag, arguments, words) in [
        ("exponential", "yearly 1", "hours or years"),
        ("mul", "yearly 0.5", "hours or years"),
        ("div", "yearly 8760", "converted by its unit already"),
        ("mul", "chip 1e-9", "converted by its unit already"),
        ("add", "chip 3", "without a unit"),
        ("mul", "yearly t 365", "converted by its unit already"),
        ("mul", "chip t 1e-9", "converted by its unit already"),
        (
            "exponential",
            "yearly in-years",
            "converted by its unit already",
        ),
        ("mod", "7.5 2", "whole numbers"),
        ("normal-deviate", "0.01 -3", "negative"),
        ("gamma-deviate", "-0.1 -0.2", "above 0"),
        ("lognormal-deviate", "0.01 0.95 3", "error factor"),
    ] {
        with(&call(tag, arguments))
            .run("compile-cnf t.xml --mission 1y")
            .refuses(&["line 3", words]);
    }
    with(&call("exponential", "squared t"))
        .run("compile-cnf t.xml --mission 1y")
        .refuses(&["squared", "do not give the time or the rate"]);
}

#[test]
fn each_model_of_common_causes_gives_its_events() {
    // For three members and a distribution of 0.1: the events of one, two and three of them.
    let alpha = 0.1 / (0.9 + 2.0 * 0.06 + 3.0 * 0.04);
    let cases = [
        ("beta-factor", "0.2", [0.08, 0.0, 0.02]),
        ("MGL", "0.2 0.3", [0.08, 0.007, 0.006]),
        ("MGL", "0.2", [0.08, 0.01, 0.0]),
        (
            "alpha-factor",
            "0.9 0.06 0.04",
            [0.9 * alpha, 0.06 * alpha, 0.12 * alpha],
        ),
        ("phi-factor", "0.9 0.06 0.04", [0.09, 0.006, 0.004]),
    ];
    for (name, factors, [one, two, three]) in cases {
        let factors: String = factors
            .split(' ')
            .map(|factor| call("factor", factor))
            .collect();
        let members = uses("a b c").replace("event", "basic-event");
        let group = format!(
            "<define-CCF-group name='g' model='{name}'><members>{members}</members>{}\
             <factors>{factors}</factors></define-CCF-group>",
            call("distribution", "0.1")
        );
        let top = gate("top", &format!("<atleast min='2'>{members}</atleast>"));
        let at_most_one = (1.0f64 - one).powi(2) * (1.0 + 2.0 * one);
        let expected = 1.0 - (1.0 - three) * (1.0f64 - two).powi(3) * at_most_one;
        assert_occurs_with(
            &Shell::with_file("t.xml", model(&(top + &group))),
            "",
            expected,
        );
    }
}

#[test]
fn each_top_gate_is_answered_or_chosen() {
    let shell = Shell::with_file("t.xml", fixture("trees/interlock.xml"));
    let records = shell
        .run("explore-hot t.xml")
        .warns(&["\"disagree\" has negation"])
        .answers();
    assert_eq!(records[0]["query"], "the top event blind does not occur");
    assert_eq!(
        records[1]["failure_sets"][0]["failed"][0],
        "interlock.right.sensor"
    );
    assert!(records[1]["failure_sets"][0]["share"].is_null());
    let one_sensor = 0.01 * 0.98 + 0.02 * 0.99;
    assert_occurs_with(&shell, "--select disagree", 0.999 * one_sensor);
    assert_occurs_with(&shell, "--select interlock.left.down", 1.0 - 0.999 * 0.99);
    shell
        .run("compile-cnf t.xml")
        .refuses(&["--select", "\"blind\", \"disagree\""]);
    shell
        .run("explore-hot t.xml --select blnid")
        .refuses(&["did you mean \"blind\""]);
    shell
        .run("explore-hot t.xml --select voter")
        .refuses(&["is no gate"]);
}

#[test]
fn a_model_may_lie_in_several_files() {
    let data = format!(
        "<opsa-mef><model-data>{}</model-data></opsa-mef>",
        event("a", &number(0.25))
    );
    let tree = model(&gate("top", &uses("a")));
    let shell = Shell::with_file("t.xml", &tree);
    shell.write("data.xml", &data);
    assert_occurs_with(&shell, "--with data.xml", 0.25);

    let including = |text: &str, file: &str| {
        let inclusion = format!("<xi:include href='{file}' xpointer='xpointer(/opsa-mef/*)'/>");
        text.replace("</opsa-mef>", &(inclusion + "</opsa-mef>"))
    };
    shell
        .write("t.xml", including(&tree, "data.xml"))
        .write("data.xml", including(&data, "t.xml"));
    assert_occurs_with(&shell, "", 0.25);
    shell.write("t.xml", including(&tree, "lost.xml"));
    shell
        .run("explore-hot t.xml")
        .refuses(&["t.xml, line 4", "lost.xml"]);
}

#[test]
fn a_tiny_probability_keeps_its_digits_beside_rounded_weights() {
    let names = "a b c d e f";
    let events = names
        .split(' ')
        .map(|name| event(name, &call("exponential", "1e-12 1")));
    let top = gate("top", &format!("<and>{}</and>", uses(names)));
    let shell = Shell::with_file("t.xml", model(&(top + &events.collect::<String>())));
    assert_occurs_with(&shell, "", 1e-72);
}

#[test]
fn an_exact_score_meets_a_requirement_of_itself() {
    let shell = single(&number(0.0005), "");
    for command in ["explore-hot t.xml", "compile-cnf t.xml | count-models"] {
        shell
            .run(&format!("{command} --require 0.9995"))
            .succeeds_silently();
        shell
            .run(&format!("{command} --require 0.99950000000000000001"))
            .exits(1);
    }
}

#[test]
fn an_exported_scenario_reads_back_to_its_scores() {
    let scenario = "fixtures/streams/brakes.json --ignore-frame-loss";
    let shell = Shell::with_output("t.xml", &format!("gen-network fault-tree {scenario}"));
    let records = shell.run("explore-hot t.xml").succeeds_silently().answers();
    let stated = crate::shell::fixture("streams/brakes.json");
    let stated: serde_json::Value = serde_json::from_str(&stated).unwrap();
    assert_eq!(records.len(), items(&stated["requirements"]).len());
    for (number, requirement) in (1..).zip(items(&stated["requirements"])) {
        let name = requirement["name"].as_str().unwrap();
        let counted = run(&format!(
            "compile-cnf {scenario} --select {name} | count-models"
        ))
        .json();
        let select = format!("--select top{number}_{name}");
        assert_occurs_with(&shell, &select, float(&counted["complement"]));
        assert_eq!(
            both_records(&shell, &select)[1]["query"],
            records[number - 1]["query"]
        );
    }
}
