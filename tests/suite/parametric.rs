//! `check-dtmc --param`: functions against fractions at single points, and what is refused.

use nines_tests::fraction;

use crate::routed_random::seeds;
use crate::shell::{Outcome, Shell};
use crate::study_models::{Dice, evaluate, props, random_model};

#[test]
fn functions_have_the_exact_values() {
    let queries = [
        r#"P=? [ !"bad" U "goal" ]"#,
        r#"P=? [ G !"bad" ]"#,
        r#"R=? [ F "goal" ]"#,
        "R=? [ C ]",
        r#"S=? [ "goal" ]"#,
        "R=? [ S ]",
        r#"(P=? [ F "goal" ]) / (p + S=? [ !"bad" ])"#,
        r#"P=? [ F<=4 "goal" ]"#,
        "R=? [ C<=3 ]",
        "R=? [ I=2 ]",
    ];
    let (shell, mut quotients, mut merged) = (Shell::new(), 0, 0);
    for seed in seeds(18) {
        let (dice, names) = (&mut Dice::new(seed), &["p", "q", "r"][..=seed as usize % 3]);
        let (kind, queries) = if seed % 2 == 0 {
            ("dtmc", &queries[..])
        } else {
            ("ctmc", &queries[..7])
        };
        let model = random_model(kind, names, dice);
        shell.write("m", &model);
        let ask = |flags: String| {
            shell
                .run(&format!("check-dtmc m {} {flags}", props(queries)))
                .exits(0)
                .records()
        };
        let functions = ask(format!("--param {}", names.join(",")));
        for _ in 0..3 {
            let point: Vec<_> = names
                .iter()
                .map(|&name| {
                    (
                        name,
                        fraction(&format!("{}/101", 1 + dice.below(100)).into()),
                    )
                })
                .collect();
            let constants: String = point
                .iter()
                .map(|(name, value)| format!(" --const {name}={value}"))
                .collect();
            for (own, truth) in functions.iter().zip(ask(format!("--exact {constants}"))) {
                let case = format!("{own} at{constants}, seed {seed}:\n{model}");
                match own["function"].as_str() {
                    Some(function) => assert_eq!(
                        evaluate(function, &point),
                        fraction(&truth["exact"]),
                        "{case}"
                    ),
                    None => assert!(own["value"] == "inf" && truth["value"] == "inf", "{case}"),
                }
            }
        }
        quotients += functions
            .iter()
            .filter(|own| {
                own["function"]
                    .as_str()
                    .is_some_and(|text| text.contains("/("))
            })
            .count();
        merged += usize::from(
            functions[4]["stats"]["classes"].as_u64() < functions[4]["stats"]["states"].as_u64(),
        );
    }
    assert!(
        quotients > seeds(18).count() && 3 * merged > seeds(18).count(),
        "{quotients}, {merged}"
    );
}

/// A gambler with 2 of 4 coins wins a round with p.
const RUIN: &str = "const double p; const double q = 1/2; const int n = 4;
module m s : [0..n] init 2; [] s>0 & s<n -> p : (s'=s+1) + 1-p : (s'=s-1); endmodule
rewards s>0 & s<n : q; endrewards";

fn ask(model: &str, query: &str, flags: &str) -> Outcome {
    Shell::new()
        .write("m", model)
        .run(&format!("check-dtmc m --prop '{query}' {flags}"))
}

#[test]
fn functions_are_in_lowest_terms() {
    for (query, names, function) in [
        ("P=? [ F s=4 ]", "p", "p^2/(2*p^2 - 2*p + 1)"),
        ("P=? [ F s=4 | s=0 ]", "p", "1"),
        ("P=? [ F<=2 s=0 ]", "p", "p^2 - 2*p + 1"),
        ("R=? [ C ]", "p", "1/(2*p^2 - 2*p + 1)"),
        ("R=? [ C ]", "p,q", "2*q/(2*p^2 - 2*p + 1)"),
        ("(P=? [ F s=4 ]) / (R=? [ C ])", "p,q", "p^2/(2*q)"),
        (
            "(P=? [ F s=4 ]) - (P=? [ F s=0 ])",
            "p",
            "(2*p - 1)/(2*p^2 - 2*p + 1)",
        ),
    ] {
        assert_eq!(
            ask(&format!("dtmc {RUIN}"), query, &format!("--param {names}")).json()["function"],
            function
        );
    }
}

#[test]
fn what_has_no_function_is_refused() {
    let (dtmc, win) = (format!("dtmc {RUIN}"), "P=? [ F s=4 ]");
    for (flags, words) in [
        ("--param n", "is no double"),
        ("--param pp", "\"pp\""),
        ("--param p,p", "twice"),
        ("--param p --const p=0.5", "twice"),
        ("--param q", "\"p\""),
        ("--param p --maximise 1", "cannot be used with"),
        ("--param p --plot p.svg", "--plot draws numbers"),
    ] {
        ask(&dtmc, win, flags).refuses(&[words]);
    }
    for (model, query, words) in [
        (format!("mdp {RUIN}"), "Pmax=? [ F s=4 ]", "mdp"),
        (format!("ctmc {RUIN}"), "P=? [ F<=1 s=4 ]", "time bound"),
        (dtmc.clone(), "P=? [ X s=3 ]", "does not take X"),
        (dtmc.clone(), "P>0.5 [ F s=4 ]", "comparison"),
        (dtmc.clone(), "P=? [ F P>0.5 [ F s=4 ] ]", "plain"),
        (dtmc.clone(), "P=? [ F s>4*p ]", "depends on a parameter"),
        (dtmc.clone(), "1 + R=? [ F s=4 ]", "infinite"),
        (dtmc.clone(), "1 / (P=? [ F false ])", "divides by zero"),
        (
            dtmc.replace("[] s>0", "[] p<0.5 & s>0"),
            win,
            "depends on a parameter",
        ),
        (dtmc.replace("1-p", "1-p/2"), win, "parameter"),
        (dtmc.replace("p :", "pow(p,0.5) :"), win, "exponent"),
    ] {
        ask(&model, query, "--param p").refuses(&[words]);
    }
    Shell::new()
        .write("m", dtmc)
        .run("check-dtmc m --param p")
        .refuses(&["needs a property"]);
}

#[test]
fn a_time_limit_leaves_no_function() {
    let model = format!("dtmc {}", RUIN.replace("n = 4", "n = 100000"));
    let record = &ask(&model, "P=? [ F s=n ]", "--param p --time-limit 0.3")
        .exits(3)
        .records()[0];
    assert!(
        record.get("function").is_none() && record["stopped"] == "time-limit",
        "{record}"
    );
    assert_eq!(
        [0, 1].map(|end| record["interval"][end].as_f64().unwrap()),
        [0.0, 1.0]
    );
}
