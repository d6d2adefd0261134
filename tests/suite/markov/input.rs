//! Models and properties that are wrong, unsupported, enormous, or saved in another way.

use super::{COIN, build, check, coin_as};
use crate::shell::{Shell, fixture, run};
use crate::text::{as_on_windows, as_utf16, numbered};

#[test]
fn a_fault_in_a_state_is_marked_and_the_state_is_named() {
    // Each `line` becomes the third of its model. The message must underline `marked` in it.
    for (kind, line, marked, cause) in [
        (
            "dtmc",
            "[] x=1 -> 0.5 : true + 0.4 : true;",
            "0.5 : true + 0.4 : true",
            "sum to 0.9",
        ),
        (
            "mdp",
            "[] x=1 -> 1.5 : true + -0.5 : true;",
            "-0.5",
            "probability is negative",
        ),
        (
            "dtmc",
            "[] x=1 -> (x'=x+2);",
            "x+2",
            "3 is outside the range 0..2",
        ),
        (
            "dtmc",
            "[] x=1 -> (b'=x+9223372036854775807>0);",
            "x+9223372036854775807",
            "integer overflow",
        ),
        (
            "dtmc",
            "[] mod(5, 1-x)=1 -> true;",
            "mod(5, 1-x)",
            "divisor above 0",
        ),
        (
            "ctmc",
            "[] x=1 -> 0.5-x : true;",
            "0.5-x",
            "rate is negative",
        ),
        (
            "ctmc",
            "[] x=1 -> 1/(x-1) : true;",
            "1/(x-1)",
            "not a finite number",
        ),
        (
            "ctmc",
            "[] x=1 -> (x-1)/(x-1) : true;",
            "(x-1)/(x-1)",
            "not a finite number",
        ),
        (
            "dtmc",
            "endmodule rewards true : -x; endrewards module n",
            "-x",
            "reward is negative",
        ),
    ] {
        let model =
            format!("{kind}\nmodule m x : [0..2]; b : bool; [] x=0 -> (x'=1);\n{line}\nendmodule");
        let offset = line.find(marked).unwrap();
        let place = format!("model, line 3, column {}: ", offset + 1);
        let underline = " ".repeat(offset) + &"^".repeat(marked.len());
        let excerpt = format!("\n    {line}\n    {underline}\n");
        build(&model).refuses(&[&place, cause, "in the state (x=1, b=false)", &excerpt]);
    }
}

#[test]
fn a_model_that_makes_no_sense_is_refused_with_the_cause() {
    for (second_line, cause) in [
        (
            "module n y : [0..2] init 3; endmodule",
            "initial value 3 is outside the range 0..2",
        ),
        ("module n y : [2..0]; endmodule", "is empty"),
        ("module n y : [0..x]; endmodule", "must be constant"),
        ("module n x : bool; endmodule", "declared twice"),
        (
            "module n [] true -> (x'=1); endmodule",
            "cannot change \"x\"",
        ),
        (
            "module n y : [0..2]; [] true -> (y'=1) & (y'=2); endmodule",
            "sets \"y\" twice",
        ),
        (
            "module n y : [0..2]; [] true -> (y'=y/1); endmodule",
            "expected an int",
        ),
        (
            "module n y : [0..2]; [] y -> true; endmodule",
            "expected a bool",
        ),
        ("module n y : [0..2]; [] true -> y'=1; endmodule", "(x'=1)"),
        ("module n y : [0..N]; endmodule const int N;", "--const N="),
        ("module n = m [y=z] endmodule", "\"x\" is declared twice"),
        ("module n = n [x=y] endmodule", "renaming of itself"),
        ("formula f = g; formula g = f;", "in terms of itself"),
        ("label \"a\" = sqrt(x)>0;", "no function \"sqrt\""),
        ("label \"a\" = x−1>0;", "plain minus sign"),
        ("label \"init\" = true;", "built in"),
        (
            "rewards [go] true : 1; endrewards",
            "no command has the action",
        ),
        ("init x>2 endinit", "no initial state"),
        ("system m || m endsystem", "in the system twice"),
        ("pta", "pta models are not supported"),
    ] {
        let model = format!("dtmc module m x : [0..2]; endmodule\n{second_line}");
        build(&model).refuses(&["model, line 2, column", cause, "^"]);
    }
}

#[test]
fn a_property_that_cannot_be_checked_is_refused_with_the_cause() {
    for (property, cause) in [
        ("P=? [ F abs(s)=1 ]", "no function \"abs\""),
        ("P=? [ F[1,0] s=1 ]", "empty"),
        ("P=? [ F<=1.5 s=1 ]", "no number of steps"),
        ("P=? [ F<=1e19 s=1 ]", "no number of steps"),
        ("P=? [ F<=0/0 s=1 ]", "no number of steps"),
        ("P=? [ F<=s s=1 ]", "must be constant"),
        ("P>1.5 [ F s=1 ]", "no probability"),
        ("P=? [ F \"done\" ]", "no label \"done\""),
        ("R{\"flip\"}=? [ C ]", "\"flips\""),
        ("filter(state, s)", "holds in 3 states"),
        ("filter(min, s, false)", "holds in 0 states"),
        ("floor(1/s)", "no 64-bit integer, in the state (s=0)"),
        ("pow(2, -1)", "write the base as a double"),
    ] {
        let outcome = check(COIN, &format!("true;\n{property}"), "");
        outcome.refuses(&["props, line 2, column", cause, property, "^"]);
    }
    check(&coin_as("mdp"), "P=? [ F s=1 ]", "").refuses(&["Pmin=? or Pmax=?"]);
    check(&coin_as("ctmc"), "P=? [ F<=1 s=1 ]", "--exact").refuses(&["leave out --exact"]);
    check(COIN, "pow(2, 0.5)", "--exact").refuses(&["no fraction"]);
}

#[test]
fn enormous_expressions_are_refused() {
    let many = |piece: &str| piece.repeat(100_000);
    let aliases = numbered(50_000, "", |n| format!("formula f{n} = f{};", n + 1));
    let doublings = numbered(100, "", |n| format!("formula f{} = f{n} + f{n};", n + 1));
    for (properties, cause) in [
        (format!("{}s{}", many("("), many(")")), "nested deeper"),
        (format!("{}true", many("!")), "nested deeper"),
        (format!("s{}", many("^s")), "nested deeper"),
        (format!("P=? [ true{} ]", many(" U true")), "nested deeper"),
        (format!("s{}", many("+s")), "chain of operators"),
        (aliases + "formula f50000 = s; f0", "chain of definitions"),
        (doublings + "formula f0 = s; f100", "written out"),
    ] {
        check(COIN, &properties, "").refuses(&[cause, "limit"]);
    }

    // Forty coins that are tossed together give the first state 2^40 successors.
    let coins = numbered(40, "\n", |n| {
        format!("module m{n} x{n} : bool; [a] true -> 0.5 : (x{n}'=true) + 0.5 : true; endmodule")
    });
    build(&coins).refuses(&["more successors than the limit"]);
}

#[test]
fn large_expressions_within_the_limits_are_answered() {
    let long_sum = format!("1{}", "+s".repeat(9000));
    assert_eq!(check(COIN, &long_sum, "").json()["value"], 1.0);
    let nested = format!("{}s=2{}", "P>0.1 [ F ".repeat(300), " ]".repeat(300));
    assert_eq!(check(COIN, &nested, "").json()["value"], true);
}

#[test]
fn files_may_be_saved_in_other_ways() {
    let flags = r#"--prop 'R{"hours"}=? [ F "down" ]' --exact"#;
    let expected = run(&format!("check-dtmc fixtures/markov/voter.sm {flags}")).exact();

    let text = fixture("markov/voter.sm");
    let odd_spaces = text.replace('\n', "\r").replace("  ", "\t\u{a0}");
    let latin1_comment = b"// d\xe9faut\n";
    for bytes in [
        as_on_windows(&text).into_bytes(),
        odd_spaces.into_bytes(),
        as_utf16(&text, u16::to_le_bytes),
        [latin1_comment, text.as_bytes(), b"// no line end"].concat(),
    ] {
        let shell = Shell::with_file("model", bytes);
        assert_eq!(
            shell
                .run(&format!("gzip < model | check-dtmc {flags}"))
                .exact(),
            expected
        );
    }
}

#[test]
fn files_without_content_are_refused() {
    build(" \n").refuses(&["empty"]);
    check(COIN, "// none", "").refuses(&["props", "no property"]);
}
