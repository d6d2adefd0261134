//! `mc-sim` agrees with `check-dtmc` on random models of several modules.

use nines_tests::choices::Choices;

use super::shell_with;
use crate::random::for_all;
use crate::record::{assert_overlap, float};
use crate::text::properties_file;

/// Every kind of property that can be sampled.
const PROPERTIES: [&str; 14] = [
    "P=? [ X x+y+z>0 ]",
    r#"P=? [ X "init" ]"#,
    "P=? [ F<=3 x=2 ]",
    "P=? [ F<3 y=1 ]",
    "P=? [ F=2 z=1 ]",
    "P=? [ G[1,3] y<2 ]",
    "P=? [ x<2 U<=4 y=1 ]",
    "P=? [ x<2 U[2,4] y+z>1 ]",
    "P=? [ z=0 W<=3 x=1 ]",
    "P=? [ x=1 R[1,2] z<2 ]",
    r#"P=? [ F<=4 "deadlock" | (!"init" & x=0) ]"#,
    "R=? [ C<=3 ]",
    "R=? [ I=2 ]",
    "R=? [ I=0 ]",
];

/// The weights that a command's updates may have. Those that depend on the state can be 0.
const PROBABILITIES: [&[&str]; 4] = [
    &["1"],
    &["0.5", "0.5"],
    &["0.1", "0.2", "0.7"],
    &["x/2", "1-x/2"],
];
const RATES: [&[&str]; 4] = [&["1"], &["0.5", "2"], &["y"], &["z/2", "0.3", "1"]];

/// Draws a model of three modules, with loops, deadlocks, overlapping guards and shared actions.
fn random_model(choices: &Choices) -> String {
    let (kind, weights) = choices.in_turn(&[("dtmc", PROBABILITIES), ("ctmc", RATES)]);
    let mut model = format!("{kind}\n");
    for variable in ["x", "y", "z"] {
        model += &format!("module m{variable} {variable} : [0..2];\n");
        for _ in 0..choices.within(2..=4) {
            model += &random_command(choices, variable, &weights);
        }
        model += "endmodule\n";
    }
    // A reward for an action that no command has would be refused.
    let action_reward = if model.contains("[a]") {
        "[a] x>0 : 2;"
    } else {
        ""
    };
    model + &format!("rewards y>0 : z+0.5; [] true : 1; {action_reward} endrewards\n")
}

fn random_command(choices: &Choices, variable: &str, weights: &[&[&str]]) -> String {
    let action = choices.pick(&["", "", "a", "a", "b"]);
    let guard = choices.pick(&["true", "true", "x<2", "y!=1", "z=0", "x+y<=z+1"]);
    let mut updates = Vec::new();
    for weight in choices.pick(weights) {
        let value = choices.pick(&["0", "1", "2", variable, "mod(x+y+1,3)"]);
        updates.push(format!("{weight} : ({variable}'={value})"));
    }
    format!("[{action}] {guard} -> {};\n", updates.join(" + "))
}

#[test]
fn intervals_hold_what_check_dtmc_finds() {
    let mut uncertain = 0;
    let model_and_seed = |choices: &Choices| (random_model(choices), choices.seed());
    let cases = for_all(0..40, model_and_seed, |(model, seed)| {
        let shell = shell_with(model, &properties_file(PROPERTIES));
        let checked = shell.run("check-dtmc model props").answers();
        let sample =
            format!("mc-sim model props --samples 40000 --confidence 0.999999999 --seed {seed}");
        let sampled = shell.run(&sample).answers();
        assert_eq!(sampled.len(), PROPERTIES.len());
        for (record, truth) in sampled.iter().zip(&checked) {
            assert_overlap(record, truth, "interval");
            uncertain += usize::from((0.02..0.98).contains(&float(&truth["interval"][0])));
        }
    });
    assert!(
        uncertain > 5 * cases,
        "only {uncertain} values are away from 0 and 1"
    );
}
