//! Mistakes in a tree are refused with their line and their cause, and so is what is not supported.

use super::{assert_occurs_with, event, gate, model, number, uses};
use crate::shell::{Shell, fixture, run};
use crate::text::{as_on_windows, as_utf16};

/// Asserts that both tools refuse a fixture in which `old` is replaced, and name the line.
#[track_caller]
fn assert_refused(name: &str, old: &str, new: &str, words: &[&str]) {
    let text = fixture(&format!("trees/{name}.xml"));
    assert!(text.contains(old), "{old}");
    let shell = Shell::with_file("t.xml", text.replacen(old, new, 1));
    for tool in ["explore-hot", "compile-cnf"] {
        shell
            .run(&format!("{tool} t.xml --mission 1h"))
            .says(&["t.xml, line "])
            .refuses(words);
    }
}

#[test]
fn mistakes_in_gates_and_names_are_refused() {
    let pipe = r#"<basic-event name="pipe"/>"#;
    let with = |new: &str, words: &[&str]| assert_refused("cooling", pipe, new, words);
    with(
        "<event name='pipes'/>",
        &["line 7", "\"pipes\" is not defined", "mean \"pipe\""],
    );
    with(
        "<gate name='pipe'/>",
        &["line 7", "is a basic event, not a gate"],
    );
    with("<event/>", &["line 7", "\"name\" is missing"]);
    with("<and/>", &["line 7", "at least 1 argument"]);
    with("<xro/>", &["line 7", "mean \"xor\""]);
    with("pipe", &["the text \"pipe\""]);
    with("<constant value='maybe'/>", &["neither true nor false"]);
    with(
        &format!("<not>{pipe}{pipe}</not>"),
        &["takes 1 argument, and has 2"],
    );
    with(&format!("<atleast min='2'>{pipe}</atleast>"), &["min is 2"]);
    with(
        &format!("<atleast min='-1'>{pipe}</atleast>"),
        &["whole number"],
    );
    with(
        &format!("<atleast min='2'>{pipe}{pipe}</atleast>"),
        &["stands twice"],
    );
    with(
        &format!("<cardinality min='1' max='0'>{pipe}</cardinality>"),
        &["below its min"],
    );
    with("<or>", &["not valid XML"]);
    let back = "<gate name='overheating'/>";
    let cycle = r#"cycle of gates: "overheating" > "no-flow" > "overheating""#;
    assert_refused(
        "cooling",
        r#"<basic-event name="diesel"/>"#,
        back,
        &["line 4", cycle],
    );
    assert_refused(
        "cooling",
        r#"name="diesel"><"#,
        r#"name="grid"><"#,
        &["line 40", "twice", "line 39"],
    );
    assert_refused(
        "interlock",
        r#"name="voter" type"#,
        r#"name="sensor" type"#,
        &["private one"],
    );
    assert_refused("interlock", "role=", "rol=", &["mean \"role\""]);
    assert_refused(
        "interlock",
        "\"private\"",
        "\"secret\"",
        &["neither public nor private"],
    );
}

#[test]
fn mistakes_in_numbers_and_groups_are_refused() {
    let with = |new: &str, words: &[&str]| {
        assert_refused(
            "cooling",
            r#"<float value="0.03"/>"#,
            new,
            &[&["line 40"], words].concat(),
        );
    };
    with(&number(1.5), &["\"diesel\"", "1.5, not from 0 to 1"]);
    with(&number("0,03"), &["\"diesel\"", "0,03"]);
    with(&number("NaN"), &["NaN"]);
    with("", &["lacks a probability"]);
    with(&number(0).repeat(2), &["has a probability already"]);
    with(
        &format!("<div>{}</div>", number(0).repeat(2)),
        &["divides by 0"],
    );
    with(&format!("<log>{}</log>", number(0)), &["above 0"]);
    with(&format!("<exp>{}</exp>", number(1e9)), &["past the limit"]);
    with(
        &format!("<exponential>{}</exponential>", number(-1).repeat(2)),
        &["negative"],
    );
    with(
        &format!("<periodic-test>{}</periodic-test>", number(1).repeat(11)),
        &["with 11"],
    );
    with(
        "<parameter name='pump-rate' unit='fit'/>",
        &["not defined with the unit fit"],
    );
    let cooling = |old, new, words: &[&str]| assert_refused("cooling", old, new, words);
    cooling(
        r#"<float value="3e-5"/>"#,
        "<parameter name='pump-rate'/>",
        &["cycle of parameters"],
    );
    cooling("hours-1", "days-1", &["the unit \"days-1\""]);
    cooling("beta-factor", "beta-factors", &["mean \"beta-factor\""]);
    cooling(
        "beta-factor",
        "alpha-factor",
        &["lacks a <factor> for the level 1"],
    );
    cooling("level=\"2\"", "level=\"3\"", &["only the level 2"]);
    cooling("0.05", "5", &["its factor is 5"]);
    cooling(
        "name=\"pipe\"><",
        "name=\"pump-a\"><",
        &["defines its members"],
    );
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    for tag in [
        "define-event-tree",
        "define-substitution",
        "define-alignment",
        "define-extern-library",
    ] {
        let new = format!("<{tag} name='x'/><model-data>");
        assert_refused(
            "cooling",
            "<model-data>",
            &new,
            &["line 36", tag, "not supported"],
        );
    }
    let inclusion = "<model-data><include file='x'/>";
    assert_refused(
        "cooling",
        "<model-data>",
        inclusion,
        &["directly in <opsa-mef>"],
    );
    Shell::with_file("t.xml", "<opsa-mef/>")
        .run("explore-hot t.xml")
        .refuses(&["no gate"]);
}

#[test]
fn flags_and_tools_that_do_not_fit_say_so() {
    let tree = "fixtures/trees/cooling.xml";
    for tool in [
        "count-models",
        "mc-sim",
        "check-dtmc",
        "factorize",
        "gen-network import",
    ] {
        run(&format!("{tool} {tree}")).refuses(&["a fault tree", "compile-cnf and explore-hot"]);
    }
    for tool in ["explore-hot", "compile-cnf"] {
        run(&format!("{tool} {tree}")).refuses(&["line 31", "--mission"]);
        run(&format!("{tool} {tree} --mission 10")).refuses(&["no unit"]);
        run(&format!("{tool} fixtures/example.json --mission 1h")).refuses(&["for fault trees"]);
        let idle = format!("{tool} fixtures/trees/interlock.xml --select blind --mission 1h");
        run(&idle).warns(&["--mission has no effect"]);
    }
    for flag in [
        "--reach 0.9",
        "--brute-force",
        "--require limits",
        "--table streams",
    ] {
        let name = flag
            .split(' ')
            .next_back()
            .filter(|word| *word != "0.9")
            .unwrap_or("--reach");
        run(&format!("explore-hot {tree} --mission 1h {flag}")).refuses(&[name]);
    }
    run(&format!("compile-cnf {tree} --precision 0.1")).refuses(&["this is a fault tree"]);
    run(&format!("compile-cnf {tree} --ignore-frame-loss")).refuses(&["this is a fault tree"]);
}

#[test]
fn a_file_saved_another_way_gives_the_same_answer() {
    let text = fixture("trees/interlock.xml");
    let latin: Vec<_> = text
        .replace("UTF-8", "ISO-8859-1")
        .chars()
        .map(|letter| letter as u8)
        .collect();
    let expected = 1.0 - 0.999 * 0.99;
    let select = "--select interlock.left.down";
    for bytes in [
        as_on_windows(&text).into(),
        as_utf16(&text, u16::to_le_bytes),
        latin,
    ] {
        assert_occurs_with(&Shell::with_file("t.xml", bytes), select, expected);
    }
    let shell = Shell::new();
    shell
        .run("gzip < fixtures/trees/interlock.xml > t.xml")
        .exits(0);
    assert_occurs_with(&shell, select, expected);
}

#[test]
fn guesses_and_empty_cut_sets_come_with_a_warning() {
    let house =
        gate("top", &format!("<not>{}</not>", uses("h"))) + "<define-house-event name='h'/>";
    let outcome = Shell::with_file("t.xml", model(&house)).run("explore-hot t.xml");
    outcome.warns(&["taken as false", "the empty one"]);

    let inner = format!(
        "<define-component name='c'>{}</define-component>",
        gate("top", &uses("a"))
    );
    let private = event("a", &number(0.1)).replace("name=", "role='private' name=");
    let public = format!(
        "<model-data>{}</model-data></opsa-mef>",
        event("a", &number(0.2))
    );
    let shell = Shell::with_file("t.xml", model(&(inner.clone() + &private)));
    assert_occurs_with(&shell, "", 0.1);
    shell.write(
        "t.xml",
        model(&(inner + &private)).replace("</opsa-mef>", &public),
    );
    assert_occurs_with(&shell, "", 0.2);
    shell
        .run("compile-cnf t.xml")
        .warns(&["not the basic event \"t.a\""]);
}
