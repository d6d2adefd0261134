//! A stream scenario as a formula, a fault tree and a picture.

use serde_json::json;

use super::{BRAKES, brakes};
use crate::record::assert_overlap;
use crate::shell::{Shell, run};
use crate::text::assert_contains;

#[test]
fn frame_loss_is_left_out_only_on_request() {
    for command in ["compile-cnf --select braking", "gen-network fault-tree"] {
        run(&format!("{command} {BRAKES}")).refuses(&["frames can be lost", "--ignore-frame-loss"]);
    }
    run(&format!("compile-cnf {BRAKES} --ignore-frame-loss"))
        .refuses(&["--select", "\"braking\", \"cockpit\""]);
}

#[test]
fn a_formula_without_weights_has_the_same_score() {
    let count = |flags: &str| {
        run(&format!(
            "compile-cnf {BRAKES} --select braking --ignore-frame-loss {flags} | count-models"
        ))
        .json()
    };
    assert_overlap(&count("--unweighted"), &count(""), "complement_interval");
}

#[test]
fn users_names_stay_text_in_formulas_trees_and_pictures() {
    let nasty = "<b>&\"x\"\np cnf 0 0";
    let text = brakes()
        .to_string()
        .replace("\"left\"", &json!(nasty).to_string());
    let text = text
        .replace("\"braking\"", &json!(nasty).to_string())
        .replace("\"cockpit\"", "\"c\"");
    let shell = Shell::with_file(
        "s.json",
        text.replace("\"brake\"", &json!(nasty).to_string()),
    );
    shell.write("name", nasty);

    let record = shell
        .run("compile-cnf s.json --select \"$(cat name)\" --ignore-frame-loss | count-models")
        .json();
    assert_eq!(record["query"], "<b>&\"x\" p cnf 0 0");
    for command in [
        "fault-tree s.json --ignore-frame-loss",
        "draw s.json --stream \"$(cat name)\"",
    ] {
        let xml = shell.run(&format!("gen-network {command}")).text();
        assert!(
            xml.contains("&lt;b&gt;&amp;&quot;x&quot;") && !xml.contains("<b>"),
            "{xml}"
        );
    }
}

#[test]
fn a_fault_tree_has_a_top_for_each_requirement_and_an_event_for_each_part() {
    let tree = run(&format!(
        "gen-network fault-tree {BRAKES} --ignore-frame-loss"
    ))
    .text();
    assert_contains(
        &tree,
        &[
            "\"top1_braking\"",
            "\"top2_cockpit\"",
            "<label>rear loom</label>",
            "<label>cut off: status</label>",
        ],
    );
    assert_eq!(tree.matches("<define-basic-event").count(), 8);
    let one = run(&format!(
        "gen-network fault-tree {BRAKES} --ignore-frame-loss --select cockpit"
    ))
    .text();
    assert_eq!(one.matches("<define-basic-event").count(), 5);
}

#[test]
fn a_picture_has_the_shares_of_a_result_and_the_routes_of_a_stream() {
    let shell = Shell::with_output("r.json", &format!("explore-hot {BRAKES}"));
    let draw = |flags: &str| shell.run(&format!("gen-network draw {BRAKES} {flags}"));
    let shares = draw("--result r.json --property 1").text();
    assert_contains(
        &shares,
        &[
            "<title>left: 83.",
            "<title>rear loom: 1",
            ">frame loss<",
            "a halo",
        ],
    );

    // Each route has two links, and one sample in the legend.
    let routes = draw("--stream brake").text();
    for colour in ["#1f6fd6", "#139a6b"] {
        assert_eq!(routes.matches(colour).count(), 3, "{routes}");
    }
    assert_eq!(
        draw("--stream status --dot")
            .text()
            .matches("dir=forward")
            .count(),
        3
    );
    draw("--stream brakes").refuses(&["--stream", "did you mean \"brake\""]);
    run("gen-network draw fixtures/example.json --stream m")
        .refuses(&["--stream is for stream scenarios"]);
}
