//! A record as the output lines of the Model Counting Competition.

use dashu_base::Abs;
use nines_common::cnf::Formula;
use nines_common::number::{Rational, Rounding, log10, rounded_text};
use nines_common::record::Record;
use nines_common::work::Budget;

use crate::problem::Problem;
use crate::sat::Solver;

/// The most digits of a count that is no fraction.
const DIGITS: usize = 20;

/// Such lines are about the clauses, so a formula's divisor is multiplied back in.
pub fn lines(formula: &Formula, record: &Record, budget: &Budget) -> String {
    let divisor = formula.meaning.iter().flat_map(|meaning| &meaning.divisor);
    let divisor = divisor.fold(Rational::ONE, |product, (base, power)| {
        product * base.pow(*power as _)
    });
    let estimate = &record.estimate;
    let [value, low, high] =
        [&estimate.value, &estimate.low, &estimate.high].map(|end| end * &divisor);
    let status = has_model(formula, record, budget).map_or("UNKNOWN", |has_model| {
        if has_model {
            "SATISFIABLE"
        } else {
            "UNSATISFIABLE"
        }
    });
    let bounds = format!(
        "{} {}",
        rounded_text(&low, DIGITS, Rounding::Down),
        rounded_text(&high, DIGITS, Rounding::Up)
    );
    let mut lines = format!(
        "c o interval {bounds}\ns {status}\nc s type {}\n",
        formula.kind()
    );
    if record.stopped.is_some() {
        return lines;
    }
    let logarithm = if value.is_zero() {
        f64::NEG_INFINITY
    } else {
        log10(&value.clone().abs())
    };
    lines += &format!(
        "c s {}log10-estimate {logarithm}\n",
        if value < Rational::ZERO { "neg" } else { "" }
    );
    let is_sharp = record.confidence.is_none()
        && (high - low) * Rational::from(1u64 << 50) <= value.clone().abs();
    let count = match (formula.weights.is_empty(), &record.exact) {
        (true, _) => format!("int {}", value.round()),
        (false, Some(_)) => format!("frac {}/{}", value.numerator(), value.denominator()),
        (false, None) => format!("prec-sci {}", scientific(&value)),
    };
    lines
        + &format!(
            "c s {} arb {count}\n",
            if is_sharp || record.exact.is_some() {
                "exact"
            } else {
                "approx"
            }
        )
}

/// `None` if it is unknown. Weights can make a count 0 although there are models.
fn has_model(formula: &Formula, record: &Record, budget: &Budget) -> Option<bool> {
    if record.stopped.is_some() {
        return None;
    }
    if record.estimate.low > Rational::ZERO || record.estimate.high < Rational::ZERO {
        return Some(true);
    }
    if record.estimate.high.is_zero()
        && formula
            .weights
            .values()
            .flatten()
            .all(|weight| *weight > Rational::ZERO)
    {
        return Some(false);
    }
    let problem = Problem::new(&Formula {
        variables: formula.variables,
        clauses: formula.clauses.clone(),
        ..Formula::default()
    });
    Solver::new(problem.variables(), &problem.clauses).map_or(Some(false), |mut solver| {
        solver.solve(&[], u64::MAX, budget)
    })
}

fn scientific(value: &Rational) -> String {
    let exponent = if value.is_zero() {
        0
    } else {
        log10(&value.clone().abs()).floor() as isize
    };
    let scale = Rational::from(10u8).pow(exponent.unsigned_abs() as _);
    let mantissa = if exponent < 0 {
        value * scale
    } else {
        value / scale
    };
    format!(
        "{}e{exponent:+}",
        rounded_text(&mantissa, DIGITS, Rounding::Nearest)
    )
}
