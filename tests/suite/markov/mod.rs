//! Markov models in PRISM's language, in `check-dtmc` and `mc-sim`.

mod agreement;
mod initial_states;
mod input;
mod language;
mod limits;
mod path_agreement;
mod properties;
mod reductions;
mod simulation;
mod simulation_agreement;
mod unbounded_simulation;
mod usage;

use crate::shell::{Outcome, Shell};

/// This chain leaves the state 0 with the probability 1/2 in each step. After that it swings
/// between the states 1 and 2.
const COIN: &str = r#"dtmc
module coin
  s : [0..2];
  [flip] s=0 -> 0.5 : (s'=1) + 0.5 : true;
  [] s>0 -> (s'=3-s);
endmodule
rewards "odd" s=1 : 1; endrewards
rewards "flips" [flip] true : 1; endrewards
"#;

/// Returns [`COIN`] as a model of another type.
fn coin_as(kind: &str) -> String {
    COIN.replace("dtmc", kind)
}

/// Makes a folder with the files `model` and `props`.
fn shell_with(model: &str, properties: &str) -> Shell {
    let shell = Shell::with_file("model", model);
    shell.write("props", properties);
    shell
}

/// Runs `check-dtmc` on the files `model` and `props`.
fn check(model: &str, properties: &str, flags: &str) -> Outcome {
    shell_with(model, properties).run(&format!("check-dtmc model props {flags}"))
}

/// Runs `check-dtmc` on the file `model` without a property, so that it builds every state.
fn build(model: &str) -> Outcome {
    Shell::with_file("model", model).run("check-dtmc model")
}
