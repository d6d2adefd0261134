//! Tests that go from the text of a model to its terms, its sweeps and its first transitions.

use super::Program;
use crate::input::Source;
use crate::model::{ConstantValue, Real, Reals, Stepper};
use crate::number::parse_fraction;

/// Three modules, each of which sets its variable on the action `go`.
const THREE_MODULES: &str = "mdp
    module a x : bool; [go] !x -> (x'=true); endmodule
    module b = a [x=y] endmodule
    module c = b [y=z] endmodule";

fn program(model: &str, properties: &str) -> Program {
    let properties = vec![Source::from_text("properties", properties)];
    Program::read(Source::from_text("model", model), properties).unwrap()
}

/// Each branch of the initial state, as `[action] weight: changes`.
fn first_branches(model: &str) -> Vec<String> {
    let reals = Reals::new(true);
    let model = program(model, "").lower_model(None, &[], &reals).unwrap();
    let mut stepper = Stepper::new(&model);
    stepper.load(&model.initial);
    stepper.step().unwrap();
    let successors = &stepper.successors;
    let mut branches = Vec::new();
    for choice in &successors.moves {
        for branch in choice.branches.clone() {
            let action = model.action_name(choice.action);
            let weight = reals.get(successors.weights[branch]);
            let target = &successors.targets[branch * model.words()..][..model.words()];
            let changes = model.describe(target, Some(&model.initial));
            branches.push(format!("[{action}] {weight}: {changes}"));
        }
    }
    branches
}

#[test]
fn operators_have_the_precedence_that_prism_gives_them() {
    for (expression, expected) in [
        ("-2^2", 4),
        ("2^3^2", 512),
        ("7-2-1", 4),
        ("!1=2", 1),
        ("false => false => false", 1),
        ("false ? 1 : true ? 2 : 3", 2),
        ("round(-2.5)", -2),
        ("0.1 + 0.2 = 0.3", 1),
    ] {
        let program = program(THREE_MODULES, expression);
        let terms = program
            .lower_properties(&[0], &[], &Reals::new(true))
            .unwrap();
        assert_eq!(terms[0].constant(), Some(expected), "{expression}");
    }
}

#[test]
fn a_system_decides_which_modules_move_together() {
    let with_system =
        |system| first_branches(&format!("{THREE_MODULES} system {system} endsystem"));
    assert_eq!(
        first_branches(THREE_MODULES),
        ["[go] 1: x=true, y=true, z=true"]
    );
    assert_eq!(
        with_system("(a ||| b) || c"),
        ["[go] 1: x=true, z=true", "[go] 1: y=true, z=true"]
    );
    assert_eq!(
        with_system("a/{go} || b || c"),
        ["[] 1: x=true", "[go] 1: y=true, z=true"]
    );
    // `b` has lost the action, which blocks `a`, and through it `c`.
    assert_eq!(with_system("a |[go]| b{go<-own} || c"), ["[own] 1: y=true"]);
}

#[test]
fn a_formula_is_renamed_with_the_module_that_uses_it() {
    let model = "dtmc formula next = x + 1;
        module a x : [0..9] init 1; [] true -> (x'=next); endmodule
        module b = a [x=y] endmodule
        module c x2 : bool; [] y=1 -> (x2'=true); [] y=0 -> true; [] x=1 -> true; endmodule";
    assert_eq!(
        first_branches(model),
        [
            "[] 0.25: x=2",
            "[] 0.25: y=2",
            "[] 0.25: x2=true",
            "[] 0.25: "
        ]
    );
}

#[test]
fn an_error_behind_a_false_conjunct_spares_the_initial_states() {
    // The second conjunct is checked first, since it needs only `x`, and is an error for x=0.
    let model = "dtmc module m x : [0..2]; y : [0..2]; endmodule
        init x>y & mod(3, x)=0 endinit";
    let reals = Reals::new(true);
    let model = program(model, "").lower_model(None, &[], &reals).unwrap();
    assert_eq!(model.initial, model.pack(&[1, 0]));
}

#[test]
fn progressions_are_exact_and_may_fall() {
    let program = program(THREE_MODULES, "const double p;");
    let values = |text: &str| -> Vec<Option<Real>> {
        let sweep = program
            .read_sweep(&[Source::from_text("constants", text)])
            .unwrap();
        let points = (0..sweep.points()).map(|number| sweep.point(number)[0].value);
        points.map(ConstantValue::real).collect()
    };
    let real = |text| Some(Real::Finite(parse_fraction(text).unwrap()));
    assert_eq!(values("p=0.1:0.1:0.3"), ["0.1", "0.2", "0.3"].map(real));
    assert_eq!(
        values("p=[5,1:*0.5:0.2]"),
        ["5", "1", "1/2", "1/4"].map(real)
    );
}
