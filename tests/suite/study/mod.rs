//! Studies of a model over its constants: sweeps, optima, rational functions and plots.
//!
//! This file has the ways to judge their records, which the tests of `factorize` share.

mod optimum;
mod parametric;
mod planted;
mod plot;
mod random_model;
mod sweeps;

use nines_tests::{Fraction, fraction};
use serde_json::Value;

use crate::record::{Interval, method};

/// An interval's upper end must be at least this many times its width. That is the default
/// precision of 1e-6, with some room for rounding.
const LEAST_END_PER_WIDTH: u32 = 900_000;

/// Returns whether a sweep got a record by replaying the arithmetic of an earlier point.
pub fn is_replayed(record: &Value) -> bool {
    method(record).ends_with("replayed")
}

/// Asserts that each record agrees with its counterpart in `truths`, and has the default precision.
#[track_caller]
pub fn assert_all_agree(records: &[Value], truths: &[Value]) {
    assert_eq!(records.len(), truths.len());
    for (record, truth) in records.iter().zip(truths) {
        assert_agrees(record, truth);
    }
}

/// Asserts that a record's intervals hold the fraction of `truth`, or else meet its intervals.
#[track_caller]
fn assert_agrees(record: &Value, truth: &Value) {
    let both = format!("\n{record}\nshould be\n{truth}");
    assert_eq!(record["query"], truth["query"], "{both}");
    assert_eq!(record["constants"], truth["constants"], "{both}");
    if truth["value"].is_boolean() || truth["value"] == "inf" || truth["value"] == "nan" {
        assert_eq!(record["value"], truth["value"], "{both}");
        return;
    }
    assert_ne!(record["value"], "inf", "{both}");

    let exact = truth.get("exact").map(fraction);
    let exact_complement = exact.as_ref().map(|exact| Fraction::ONE - exact);
    for (key, exact) in [
        ("interval", exact),
        ("complement_interval", exact_complement),
    ] {
        let Some(true_ends) = truth.get(key) else {
            continue;
        };
        let interval = Interval::of(&record[key]);
        match exact {
            Some(exact) => assert!(interval.contains(&exact), "{both}"),
            None => assert!(interval.overlaps(&Interval::of(true_ends)), "{both}"),
        }
        let width = &interval.high - interval.low;
        assert!(
            width * Fraction::from(LEAST_END_PER_WIDTH) <= interval.high,
            "too wide: {both}"
        );
    }
}

/// The name and the value of each parameter.
pub type Point<'a> = [(&'a str, Fraction)];

/// Evaluates a record's `function`, which is a polynomial or the quotient of two.
pub fn evaluate(function: &str, point: &Point) -> Fraction {
    let (numerator, denominator) = function.split_once('/').unwrap_or((function, "1"));
    evaluate_polynomial(numerator, point) / evaluate_polynomial(denominator, point)
}

/// Evaluates a sum of products, such as `(2*p^2 - p*q + 1)`.
fn evaluate_polynomial(polynomial: &str, point: &Point) -> Fraction {
    // With each minus sign made a factor of −1, only sums and products are left.
    let terms = polynomial.replace([' ', '(', ')'], "").replace('-', "+-1*");
    let mut sum = Fraction::ZERO;
    for term in terms.split('+').filter(|term| !term.is_empty()) {
        let mut product = Fraction::ONE;
        for factor in term.split('*') {
            let (base, exponent) = factor.split_once('^').unwrap_or((factor, "1"));
            let base = match point.iter().find(|(name, _)| *name == base) {
                Some((_, value)) => value.clone(),
                None => base.parse().unwrap(),
            };
            product *= base.pow(exponent.parse().unwrap());
        }
        sum += product;
    }
    sum
}
