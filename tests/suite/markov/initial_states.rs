//! The states of `init … endinit`, which are solved for and not tried one by one.

use nines_tests::choices::Choices;

use super::{build, check};
use crate::random::for_all;
use crate::record::{float, stat};

fn number(choices: &Choices, depth: u32) -> String {
    if depth == 0 || choices.one_in(3) {
        return choices.pick(&["x", "y", "z", "1", "2", "(-3)"]).to_owned();
    }
    let a = number(choices, depth - 1);
    let b = number(choices, depth - 1);
    match choices.below(8) {
        0..3 => format!("({a}{}{b})", choices.pick(&["+", "-", "*"])),
        3 => format!("{}({a},{b})", choices.pick(&["min", "max"])),
        4 => format!("mod({a},3)"),
        5 => format!("pow({a},2)"),
        6 => format!("floor({a}/(z+1.5))"),
        _ => format!("({} ? {a} : {b})", condition(choices, depth - 1)),
    }
}

fn condition(choices: &Choices, depth: u32) -> String {
    let connective = choices.pick(&["", "", "&", "&", "|", "=>", "b"]);
    match connective {
        "b" => choices.pick(&["b", "(!b)"]).to_owned(),
        _ if depth == 0 || connective.is_empty() => {
            let comparison = choices.pick(&["=", "!=", "<", "<=", ">", "/2<"]);
            format!(
                "({}{comparison}{})",
                number(choices, depth),
                number(choices, depth)
            )
        }
        _ => format!(
            "({} {connective} {})",
            condition(choices, depth - 1),
            condition(choices, depth - 1)
        ),
    }
}

#[test]
fn the_initial_states_are_those_in_which_the_condition_holds() {
    let module = "dtmc module m x : [-3..4]; y : [0..5]; z : [0..2]; b : bool; endmodule";
    let mut satisfiable = 0;
    let cases = for_all(
        0..80,
        |choices| condition(choices, 3),
        |condition| {
            // With all states initial, the condition is evaluated in each.
            let count = format!("filter(count, {condition})");
            let truth =
                float(&check(&format!("{module} init true endinit"), &count, "").json()["value"]);
            let model = format!("{module} init {condition} endinit");
            if truth == 0.0 {
                return build(&model).refuses(&["no initial state"]);
            }
            satisfiable += 1;
            for record in check(&model, &format!("{count}; filter(count, true)"), "").answers() {
                assert_eq!(float(&record["value"]), truth);
            }
        },
    );
    assert!(2 * satisfiable > cases);
}

#[test]
fn wide_variables_are_not_tried_value_by_value() {
    let model = "dtmc module m x : int; y : [0..1000000000000]; z : [0..1000000000000]; endmodule
        init (x=-5 | x=7) & z=y+x & y*3>=2999999999994 endinit";
    assert_eq!(stat(&build(model).json(), "states"), 3);
}
