//! A record as the output lines of the Model Counting Competition.

use std::f64::consts::LN_10;

use count_models::{Satisfiability, multiplied_out, satisfiability};
use dashu_base::Abs;
use nines_common::cnf::Formula;
use nines_common::number::{Estimate, Rational, Rounding, log10, rounded_text};
use nines_common::record::Record;
use nines_common::work::Budget;

/// The most significant digits of a number that is not given as a fraction.
const DIGITS: usize = 20;

/// A count is labelled exact if it is this many times the width of its interval. It then has the 15
/// digits that a counter which works in doubles would call exact.
const MIN_VALUE_OVER_WIDTH: u64 = 1 << 50;

/// The lines for the count of `formula`. No other counter knows the divisor that its `c nines`
/// lines may give, so that is multiplied back in. A count that was stopped has only its bounds, in
/// a comment.
pub fn lines(formula: &Formula, record: &Record, budget: &Budget) -> String {
    let divisor = multiplied_out(formula.divisor());
    let estimate = record.estimate.times(&divisor);
    let low = rounded_text(&estimate.low, DIGITS, Rounding::Down);
    let high = rounded_text(&estimate.high, DIGITS, Rounding::Up);
    let status = match status(formula, record, budget) {
        Satisfiability::Satisfiable => "SATISFIABLE",
        Satisfiability::Unsatisfiable => "UNSATISFIABLE",
        Satisfiability::Unknown => "UNKNOWN",
    };
    let mut lines = format!(
        "c o interval {low} {high}\ns {status}\nc s type {}\n",
        formula.asked_kind()
    );
    if record.stopped.is_none() {
        lines += &logarithm_line(&estimate);
        lines += &count_line(&estimate.value, formula, record);
    }
    lines
}

/// Whether the formula has a model. The count usually tells, but weights or the multiplier can make
/// it 0 although there are models, and then a solver is asked.
fn status(formula: &Formula, record: &Record, budget: &Budget) -> Satisfiability {
    if record.stopped.is_some() {
        return Satisfiability::Unknown;
    }
    if record.estimate.low > Rational::ZERO || record.estimate.high < Rational::ZERO {
        return Satisfiability::Satisfiable;
    }
    let mut weights = formula
        .weights
        .values()
        .flatten()
        .chain(&formula.multiplier);
    if record.estimate.high.is_zero() && weights.all(|weight| *weight > Rational::ZERO) {
        return Satisfiability::Unsatisfiable;
    }
    satisfiability(formula, budget)
}

/// The `c s` line with the decimal logarithm of the count's magnitude.
fn logarithm_line(estimate: &Estimate) -> String {
    let count = &estimate.value;
    // What keeps such a count from 1 is rounding, which its logarithm would consist of.
    let may_be_one = estimate.low <= Rational::ONE && Rational::ONE <= estimate.high;
    let logarithm = if count.is_zero() {
        f64::NEG_INFINITY
    } else if may_be_one && is_narrow(estimate) {
        0.0
    } else {
        precise_log10(&count.clone().abs())
    };
    let sign = if *count < Rational::ZERO { "neg" } else { "" };
    format!("c s {sign}log10-estimate {logarithm}\n")
}

/// The logarithm of a positive number, with all its digits even if it is near 0.
fn precise_log10(number: &Rational) -> f64 {
    let double = number.to_f64().value();
    if (0.5..2.0).contains(&double) {
        (number - Rational::ONE).to_f64().value().ln_1p() / LN_10
    } else if double.is_normal() {
        double.log10()
    } else {
        log10(number)
    }
}

/// Whether the interval leaves the value all the digits of a double.
fn is_narrow(estimate: &Estimate) -> bool {
    estimate.width() * Rational::from(MIN_VALUE_OVER_WIDTH) <= estimate.value.clone().abs()
}

/// The `c s` line with the count. It says `exact` for an exact count, and for a narrow interval
/// that is certain.
fn count_line(count: &Rational, formula: &Formula, record: &Record) -> String {
    let is_exact =
        record.exact.is_some() || (is_narrow(&record.estimate) && record.confidence.is_none());
    let label = if is_exact { "exact" } else { "approx" };
    let number = if !formula.is_weighted() {
        format!("int {}", count.round())
    } else if record.exact.is_some() {
        format!("frac {}/{}", count.numerator(), count.denominator())
    } else {
        format!("prec-sci {}", scientific(count))
    };
    format!("c s {label} arb {number}\n")
}

/// Writes a number with an exponent, as in `1.5e-3`, however large or small it is.
fn scientific(number: &Rational) -> String {
    let exponent = if number.is_zero() {
        0
    } else {
        log10(&number.clone().abs()).floor() as isize
    };
    let scale = Rational::from(10u8).pow(exponent.unsigned_abs() as _);
    let mantissa = if exponent < 0 {
        number * scale
    } else {
        number / scale
    };
    let mantissa = rounded_text(&mantissa, DIGITS, Rounding::Nearest);
    format!("{mantissa}e{exponent:+}")
}
