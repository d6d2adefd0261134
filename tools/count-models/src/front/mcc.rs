//! A record as the output lines of the Model Counting Competition.

use count_models::{Satisfiability, multiplied_out, satisfiability};
use dashu_base::Abs;
use nines_common::cnf::Formula;
use nines_common::number::{Rational, Rounding, log10, rounded_text};
use nines_common::record::Record;
use nines_common::work::Budget;

/// The most significant digits of a number that is not given as a fraction.
const DIGITS: usize = 20;

/// A count is labelled exact if it is this many times the width of its interval. It then has the 15
/// digits that a counter which works in doubles would call exact.
const MIN_VALUE_OVER_WIDTH: u64 = 1 << 50;

/// The lines for the count of `formula`. They are about its clauses, so its divisor is multiplied
/// back in. A count that was stopped has only its bounds, in a comment.
pub fn lines(formula: &Formula, record: &Record, budget: &Budget) -> String {
    let divisor = multiplied_out(formula.divisor());
    let low = rounded_text(&(&record.estimate.low * &divisor), DIGITS, Rounding::Down);
    let high = rounded_text(&(&record.estimate.high * &divisor), DIGITS, Rounding::Up);
    let status = match status(formula, record, budget) {
        Satisfiability::Satisfiable => "SATISFIABLE",
        Satisfiability::Unsatisfiable => "UNSATISFIABLE",
        Satisfiability::Unknown => "UNKNOWN",
    };
    let mut lines = format!(
        "c o interval {low} {high}\ns {status}\nc s type {}\n",
        formula.kind()
    );
    if record.stopped.is_none() {
        let count = &record.estimate.value * &divisor;
        lines += &logarithm_line(&count);
        lines += &count_line(&count, formula, record);
    }
    lines
}

/// Whether the formula has a model. The count usually tells, but weights can make it 0 although
/// there are models, and then a solver is asked.
fn status(formula: &Formula, record: &Record, budget: &Budget) -> Satisfiability {
    if record.stopped.is_some() {
        return Satisfiability::Unknown;
    }
    if record.estimate.low > Rational::ZERO || record.estimate.high < Rational::ZERO {
        return Satisfiability::Satisfiable;
    }
    let mut weights = formula.weights.values().flatten();
    if record.estimate.high.is_zero() && weights.all(|weight| *weight > Rational::ZERO) {
        return Satisfiability::Unsatisfiable;
    }
    satisfiability(formula, budget)
}

fn logarithm_line(count: &Rational) -> String {
    let logarithm = if count.is_zero() {
        f64::NEG_INFINITY
    } else {
        log10(&count.clone().abs())
    };
    let sign = if *count < Rational::ZERO { "neg" } else { "" };
    format!("c s {sign}log10-estimate {logarithm}\n")
}

/// The `c s` line with the count. It says `exact` for an exact count, and for a narrow interval
/// that is certain.
fn count_line(count: &Rational, formula: &Formula, record: &Record) -> String {
    let estimate = &record.estimate;
    let is_narrow =
        estimate.width() * Rational::from(MIN_VALUE_OVER_WIDTH) <= estimate.value.clone().abs();
    let is_exact = record.exact.is_some() || (is_narrow && record.confidence.is_none());
    let label = if is_exact { "exact" } else { "approx" };
    let number = if formula.weights.is_empty() {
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
