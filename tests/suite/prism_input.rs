//! Models and properties that are wrong, unsupported, enormous, or saved in another way.

use crate::prism_language::{COIN, check};
use crate::shell::{Shell, fixture, run};

#[test]
fn a_fault_in_a_state_is_marked_and_the_state_is_named() {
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
        let column = line.find(marked).unwrap();
        let shown = format!(
            "\n    {line}\n    {}{}\n",
            " ".repeat(column),
            "^".repeat(marked.len())
        );
        let place = format!("model, line 3, column {}: ", column + 1);
        check(&model, "", "").refuses(&[&place, cause, "in the state (x=1, b=false)", &shown]);
    }
}

#[test]
fn a_model_that_makes_no_sense_is_refused_with_the_cause() {
    for (line, cause) in [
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
        check(
            &format!("dtmc module m x : [0..2]; endmodule\n{line}"),
            "",
            "",
        )
        .refuses(&["model, line 2, column", cause, "^"]);
    }
}

#[test]
fn a_property_that_cannot_be_checked_is_refused_with_the_cause() {
    for (property, cause) in [
        ("P=? [ F G s=1 ]", "LTL"),
        ("P=? [ X X s=1 ]", "LTL"),
        ("P=? [ s=0 U s=1 U s=2 ]", "LTL"),
        ("P=? [ (F s=1) & (F s=2) ]", "LTL"),
        ("A [ G s=1 => F s=2 ]", "LTL"),
        ("R=? [ s=0 U s=1 ]", "LTL"),
        ("P=? [ F{\"odd\"}<=3 s=1 ]", "reward-bounded"),
        ("multi(P=? [ F s=1 ], P=? [ F s=2 ])", "not supported"),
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
        check(COIN, &format!("true;\n{property}"), "").refuses(&[
            "props, line 2, column",
            cause,
            property,
            "^",
        ]);
    }
    check(&COIN.replace("dtmc", "mdp"), "P=? [ F s=1 ]", "").refuses(&["Pmin=? or Pmax=?"]);
    check(&COIN.replace("dtmc", "ctmc"), "P=? [ F<=1 s=1 ]", "--exact")
        .refuses(&["leave out --exact"]);
    check(COIN, "pow(2, 0.5)", "--exact").refuses(&["no fraction"]);
}

#[test]
fn enormous_expressions_are_answered_or_refused() {
    let steps = |count: usize, step: fn(usize) -> String| (0..count).map(step).collect::<String>();
    for (text, cause) in [
        (
            format!("{}s{}", "(".repeat(100_000), ")".repeat(100_000)),
            "nested deeper",
        ),
        (format!("{}true", "!".repeat(100_000)), "nested deeper"),
        (format!("s{}", "^s".repeat(100_000)), "nested deeper"),
        (
            format!("P=? [ true{} ]", " U true".repeat(100_000)),
            "nested deeper",
        ),
        (format!("s{}", "+s".repeat(100_000)), "chain of operators"),
        (
            steps(50_000, |n| format!("formula f{n} = f{};", n + 1)) + "formula f50000 = s; f0",
            "chain of definitions",
        ),
        (
            steps(100, |n| format!("formula f{} = f{n} + f{n};", n + 1)) + "formula f0 = s; f100",
            "written out",
        ),
    ] {
        check(COIN, &text, "").refuses(&[cause, "limit"]);
    }
    assert_eq!(
        check(COIN, &format!("1{}", "+s".repeat(9000)), "").json()["value"],
        1.0
    );
    assert_eq!(
        check(
            COIN,
            &format!("{}s=2{}", "P>0.1 [ F ".repeat(300), " ]".repeat(300)),
            ""
        )
        .json()["value"],
        true
    );
    let coins = steps(40, |n| {
        format!("module m{n} x{n} : bool; [a] true -> 0.5 : (x{n}'=true) + 0.5 : true; endmodule\n")
    });
    check(&coins, "", "").refuses(&["more successors than the limit"]);
}

#[test]
fn files_may_be_saved_in_other_ways() {
    let ask = "--prop 'R{\"hours\"}=? [ F \"down\" ]' --exact";
    let (text, wanted) = (
        fixture("markov/voter.sm"),
        run(&format!("check-dtmc fixtures/markov/voter.sm {ask}")).exact(),
    );
    for bytes in [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        text.replace('\n', "\r")
            .replace("  ", "\t\u{a0}")
            .into_bytes(),
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        [b"// d\xe9faut\n", text.as_bytes(), b"// no line end"].concat(),
    ] {
        assert_eq!(
            Shell::new()
                .write("model", bytes)
                .run(&format!("gzip < model | check-dtmc {ask}"))
                .exact(),
            wanted
        );
    }
    check(" \n", "", "").refuses(&["empty"]);
    check(COIN, "// none", "").refuses(&["props", "no property"]);
}
