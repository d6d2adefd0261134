//! Random small models whose weights and rewards depend on parameters.

use nines_tests::choices::Choices;

/// Draws a model of the type `kind`, with the labels `"goal"` and `"bad"` and one reward structure.
/// It is valid wherever each of `parameters` is from 0 to 1.
pub fn random_model(choices: &Choices, kind: &str, parameters: &[&str]) -> String {
    let last_state = choices.within(4..=8);
    let mut text = format!("{kind}\n");
    for parameter in parameters {
        text += &format!("const double {parameter};\n");
    }

    // The rewards name the action `a`, so some command must have it.
    text += &format!("module m s : [0..{last_state}];\n[a] false -> true;\n");
    for state in 0..last_state {
        for _ in 0..choices.pick(&[1, 1, 2]) {
            // Each command may lead to the next state, so that all of them are reachable.
            let next = state + 1;
            let onwards = weight(choices, parameters);
            let action = choices.pick(&["", "a"]);
            let rare = choices.within(0..=last_state);
            let common = choices.within(0..=last_state);
            let rest = if kind == "ctmc" {
                weight(choices, parameters)
            } else {
                format!("(1-{onwards})")
            };
            text += &format!(
                "[{action}] s={state} -> {onwards} : (s'={next}) \
                 + {rest}/4 : (s'={rare}) + 3*{rest}/4 : (s'={common});\n"
            );
        }
    }
    if choices.one_in(2) {
        text += &format!(
            "[] s={last_state} -> 1 : (s'={});\n",
            choices.below(last_state)
        );
    }
    text += "endmodule\n";

    // A module that nothing depends on leaves states for bisimulation to merge.
    text += "module n t : bool; [a] true -> 1/2 : (t'=true) + 1/2 : (t'=false); endmodule\n";

    let goal = choices.within(1..=last_state);
    let bad = choices.within(1..=last_state);
    text += &format!("label \"goal\" = s={goal}; label \"bad\" = s={bad};\n");

    let earning_state = choices.within(0..=last_state);
    let state_reward = weight(choices, parameters);
    let action_reward = weight(choices, parameters);
    text + &format!(
        "rewards s={earning_state} : {state_reward}; s<2 : 2; \
         [a] true : {action_reward}; endrewards\n"
    )
}

/// Draws an expression whose value is from 0 to 1 if those of the parameters are.
fn weight(choices: &Choices, parameters: &[&str]) -> String {
    let forms = [
        "A",
        "A",
        "(1-A)",
        "(A*B)",
        "(A/(1+B))",
        "pow(A,2)",
        "((A+B)/2)",
        "(1/3)",
    ];
    let form = choices.pick(&forms);
    form.replace('A', choices.pick(parameters))
        .replace('B', choices.pick(parameters))
}
