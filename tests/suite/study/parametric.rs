//! `check-dtmc --param`: its rational functions against fractions at single points, and refusals.

use nines_tests::choices::Choices;
use nines_tests::{Fraction, fraction};
use serde_json::Value;

use super::random_model::random_model;
use super::{Point, evaluate};
use crate::random::for_all;
use crate::record::float;
use crate::shell::{Outcome, Shell};
use crate::text::prop_flags;

/// This query needs all states, which gives bisimulation the most to merge.
const STEADY_STATE: &str = r#"S=? [ "goal" ]"#;

const UNBOUNDED: [&str; 7] = [
    r#"P=? [ !"bad" U "goal" ]"#,
    r#"P=? [ G !"bad" ]"#,
    r#"R=? [ F "goal" ]"#,
    "R=? [ C ]",
    STEADY_STATE,
    "R=? [ S ]",
    r#"(P=? [ F "goal" ]) / (p + S=? [ !"bad" ])"#,
];

/// These have a rational function only in discrete time.
const BOUNDED: [&str; 3] = [r#"P=? [ F<=4 "goal" ]"#, "R=? [ C<=3 ]", "R=? [ I=2 ]"];

struct Case {
    model: String,
    parameters: &'static [&'static str],
    queries: Vec<&'static str>,
    /// The points at which the functions are evaluated, all strictly between 0 and 1.
    points: Vec<Box<Point<'static>>>,
}

/// Draws a chain with one to three parameters, and the points at which to test its functions.
fn case(choices: &Choices) -> Case {
    let parameters = choices.in_turn(&[&["p"][..], &["p", "q"], &["p", "q", "r"]]);
    let kind = choices.in_turn(&["dtmc", "ctmc"]);
    let mut queries = UNBOUNDED.to_vec();
    if kind == "dtmc" {
        queries.extend(BOUNDED);
    }
    let model = random_model(choices, kind, parameters);

    let mut points = Vec::new();
    for _ in 0..choices.at_most(3) {
        let value = || Fraction::from(choices.within(1..=100)) / Fraction::from(101);
        points.push(parameters.iter().map(|&name| (name, value())).collect());
    }
    Case {
        model,
        parameters,
        queries,
        points,
    }
}

fn const_flag(point: &Point) -> String {
    let values: Vec<_> = point
        .iter()
        .map(|(name, value)| format!("{name}={value}"))
        .collect();
    format!("--const {}", values.join(","))
}

/// Asserts that a record's function has the value of `truth` at `point`, or that both are infinite.
fn check_function(record: &Value, point: &Point, truth: &Value) {
    if let Some(function) = record["function"].as_str() {
        assert_eq!(
            evaluate(function, point),
            fraction(&truth["exact"]),
            "{record}"
        );
    } else {
        assert_eq!(record["value"], "inf", "{record}");
        assert_eq!(truth["value"], "inf", "{record}");
    }
}

#[test]
fn functions_have_the_exact_values() {
    let mut quotients = 0;
    let mut merged = 0;
    let cases = for_all(0..18, case, |case| {
        let shell = Shell::with_file("m", &case.model);
        let check = format!("check-dtmc m {}", prop_flags(&case.queries));
        let records = shell
            .run(&format!("{check} --param {}", case.parameters.join(",")))
            .answers();
        for point in &case.points {
            let truths = shell
                .run(&format!("{check} --exact {}", const_flag(point)))
                .answers();
            for (record, truth) in records.iter().zip(&truths) {
                check_function(record, point, truth);
            }
        }

        for (record, &query) in records.iter().zip(&case.queries) {
            let function = record["function"].as_str().unwrap_or_default();
            quotients += usize::from(function.contains("/("));
            if query == STEADY_STATE {
                let stats = &record["stats"];
                merged += usize::from(stats["classes"].as_u64() < stats["states"].as_u64());
            }
        }
    });
    assert!(
        quotients > cases,
        "only {quotients} functions divide by a polynomial"
    );
    assert!(
        3 * merged > cases,
        "only {merged} models had states to merge"
    );
}

/// A gambler has 2 of `n` coins, wins a round with the probability `p`, and earns `q` for each.
const RUIN: &str = "dtmc const double p; const double q = 1/2; const int n = 4;
module m s : [0..n] init 2; [] s>0 & s<n -> p : (s'=s+1) + 1-p : (s'=s-1); endmodule
rewards s>0 & s<n : q; endrewards";

const WINS: &str = "P=? [ F s=4 ]";

fn ask(model: &str, query: &str, flags: &str) -> Outcome {
    Shell::with_file("m", model).run(&format!("check-dtmc m --prop '{query}' {flags}"))
}

#[test]
fn functions_are_in_lowest_terms() {
    for (query, parameters, function) in [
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
        let record = ask(RUIN, query, &format!("--param {parameters}")).json();
        assert_eq!(record["function"], function);
    }
}

#[test]
fn bad_flags_are_refused() {
    for (flags, cause) in [
        ("--param n", "is no double"),
        ("--param pp", "\"pp\""),
        ("--param p,p", "twice"),
        ("--param p --const p=0.5", "twice"),
        ("--param q", "\"p\""),
        ("--param p --maximise 1", "cannot be used with"),
        ("--param p --plot p.svg", "--plot draws numbers"),
    ] {
        ask(RUIN, WINS, flags).refuses(&[cause]);
    }
    Shell::with_file("m", RUIN)
        .run("check-dtmc m --param p")
        .refuses(&["needs a property"]);
}

#[test]
fn what_has_no_function_is_refused() {
    for (query, cause) in [
        ("P=? [ X s=3 ]", "does not take X"),
        ("P>0.5 [ F s=4 ]", "comparison"),
        ("P=? [ F P>0.5 [ F s=4 ] ]", "plain"),
        ("P=? [ F s>4*p ]", "depends on a parameter"),
        ("1 + R=? [ F s=4 ]", "infinite"),
        ("1 / (P=? [ F false ])", "divides by zero"),
    ] {
        ask(RUIN, query, "--param p").refuses(&[cause]);
    }
    for (part, replacement, query, cause) in [
        ("dtmc", "mdp", "Pmax=? [ F s=4 ]", "mdp"),
        ("dtmc", "ctmc", "P=? [ F<=1 s=4 ]", "time bound"),
        ("[] s>0", "[] p<0.5 & s>0", WINS, "depends on a parameter"),
        ("1-p", "1-p/2", WINS, "parameter"),
        ("p :", "pow(p,0.5) :", WINS, "exponent"),
    ] {
        ask(&RUIN.replace(part, replacement), query, "--param p").refuses(&[cause]);
    }
}

#[test]
fn a_time_limit_leaves_no_function() {
    let model = RUIN.replace("n = 4", "n = 100000");
    let record =
        ask(&model, "P=? [ F s=n ]", "--param p --time-limit 0.3").stopped_by("time-limit");
    assert_eq!(record.get("function"), None);
    assert_eq!(float(&record["interval"][0]), 0.0);
    assert_eq!(float(&record["interval"][1]), 1.0);
}
