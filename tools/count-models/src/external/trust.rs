//! How far another counter's number can be trusted: the interval around it, and its confidence.

use dashu_base::Abs;
use nines_common::cnf::Formula;
use nines_common::number::{Estimate, Rational, log10};

use super::output::Claim;
use super::{CounterFailure, OtherCounter};
use crate::hashing::Guarantee;
use crate::problem::counted_variables;

/// A double is off by at most one part in this many after each rounding.
const DOUBLE_PRECISION: u64 = 1 << 53;

/// What the decimal logarithm of a count may exceed that of the largest possible one by. The sum of
/// the logarithms of ten million weights is rounded too.
const LOG10_TOLERANCE: f64 = 1e-4;

/// What `claim` promises if it is an estimate. ApproxMC prints neither ε nor δ with its count, so
/// failing those, the options in its command are read.
pub fn guarantee_of(counter: &OtherCounter, claim: &Claim) -> Guarantee {
    let (epsilon, delta) = match claim.pac {
        Some(pac) => (Some(pac.epsilon), Some(pac.delta)),
        None => (
            option_value(counter.command, ["-e", "--epsilon"]),
            option_value(counter.command, ["-d", "--delta"]),
        ),
    };
    let mut guarantee = counter.guarantee;
    if let Some(epsilon) = epsilon.filter(|epsilon| epsilon.is_finite() && *epsilon > 0.0) {
        guarantee.epsilon = epsilon;
    }
    if let Some(delta) = delta.filter(is_proper_probability) {
        guarantee.confidence = 1.0 - delta;
    }
    guarantee
}

/// The number after the first option in `command` that has one of these names.
fn option_value(command: &str, names: [&str; 2]) -> Option<f64> {
    let mut words = command.split([' ', '=']).filter(|word| !word.is_empty());
    words.find(|word| names.contains(word))?;
    words.next()?.parse().ok()
}

fn is_proper_probability(number: &f64) -> bool {
    0.0 < *number && *number < 1.0
}

/// The probability that the interval of `claim` holds the count, or `None` if that is certain. Even
/// an exact counter may state a risk, because it hashes the components in its cache.
pub fn confidence(claim: &Claim, guarantee: Guarantee) -> Option<f64> {
    let states_a_risk = claim
        .pac
        .is_some_and(|pac| is_proper_probability(&pac.delta));
    let is_uncertain = claim.is_estimate || states_a_risk;
    (is_uncertain && guarantee.confidence < 1.0).then_some(guarantee.confidence)
}

/// The interval that `claim` gives for the count of `formula`. It is refused if it cannot be right.
pub fn interval(
    claim: &Claim,
    guarantee: Guarantee,
    formula: &Formula,
) -> Result<Estimate, CounterFailure> {
    let count = &claim.count;
    if !claim.is_estimate && is_impossible(count, formula) {
        return Err(CounterFailure::ImpossibleCount(count.clone()));
    }
    let is_signed = formula.is_signed();
    if *count < Rational::ZERO && !is_signed {
        return Err(CounterFailure::NegativeCount);
    }
    if claim.is_estimate {
        return Ok(guarantee.around(count.clone()));
    }
    let error = error_bound(claim, formula);
    let mut low = count - &error;
    if !is_signed {
        low = low.max(Rational::ZERO);
    }
    Ok(Estimate {
        value: count.clone(),
        low,
        high: count + error,
    })
}

/// For each variable that is counted, the sum of the magnitudes of its two weights. The product of
/// these bounds the magnitude of the count, and of all its terms together.
fn magnitudes(formula: &Formula) -> impl Iterator<Item = Rational> {
    let counted = (0..formula.variables).filter(|&variable| formula.is_shown(variable));
    counted.map(|variable| match formula.weights.get(&variable) {
        Some([positive, negative]) => positive.clone().abs() + negative.clone().abs(),
        None => Rational::from(2u8),
    })
}

/// Whether `count` is too large for `formula`, or is a fraction although nothing has weights.
fn is_impossible(count: &Rational, formula: &Formula) -> bool {
    if formula.weights.is_empty() && !count.is_int() {
        return true;
    }
    // The product could be very long, so logarithms are compared. That of 0 has to be avoided.
    let tiny = Rational::ONE / Rational::from(u64::MAX);
    let log10_largest: f64 = magnitudes(formula)
        .map(|magnitude| log10(&magnitude.max(tiny.clone())))
        .sum();
    !count.is_zero() && log10(&count.clone().abs()) > log10_largest + LOG10_TOLERANCE
}

/// How far a count that is no estimate can be from the truth.
fn error_bound(claim: &Claim, formula: &Formula) -> Rational {
    let Some(last_place) = &claim.last_place else {
        return Rational::ZERO;
    };
    let is_plain_count_in_full =
        formula.weights.is_empty() && *last_place <= Rational::ONE && claim.count.is_int();
    if is_plain_count_in_full || (claim.is_unsatisfiable && claim.count.is_zero()) {
        return Rational::ZERO;
    }
    // Each term is off by a share of itself. Where terms cancel, the count says nothing of how
    // large they are, so all assignments must stand in for them.
    let share = rounding_share(formula);
    let rounding_error = if formula.is_signed() {
        magnitudes(formula).fold(share, |product, magnitude| product * magnitude)
    } else {
        &claim.count * share
    };
    last_place + rounding_error
}

/// The share by which each term of the count may be off, if the counter has worked in doubles.
///
/// The counter is taken to branch on variables and to multiply components. A variable then adds two
/// roundings to a term: its branches are added, and its component is multiplied in. One with
/// weights adds two more: a weight is read, and multiplied in. After n roundings of u = 2^−53 each,
/// the share is at most nu / (1 − 2nu). With n up to four times ten million, that is below (n +
/// 4)u.
fn rounding_share(formula: &Formula) -> Rational {
    let roundings = 2 * counted_variables(formula) + 2 * formula.weights.len();
    Rational::from(roundings + 4) / Rational::from(DOUBLE_PRECISION)
}

#[cfg(test)]
mod tests {
    use nines_common::cnf::Lit;

    use super::*;
    use crate::external::output;

    /// Each of the clauses, over two variables of its own, triples the count.
    #[test]
    fn the_interval_allows_for_rounding_at_variables_without_weights() {
        let half = Rational::ONE / Rational::from(2u8);
        let mut formula = Formula {
            variables: 1,
            weights: [(0, [half.clone(), half])].into(),
            ..Formula::default()
        };
        let mut truth = Rational::ONE;
        let mut in_doubles = 1.0;
        let guarantee = Guarantee {
            epsilon: 0.8,
            confidence: 0.8,
        };
        for _ in 0..600 {
            let first = formula.variables;
            formula.variables += 2;
            formula
                .clauses
                .push([Lit::new(first, true), Lit::new(first + 1, true)]);
            truth *= Rational::from(3u8);
            in_doubles *= 3.0;
            let claim = output::read(&format!("c s exact double prec-sci {in_doubles:.20e}"));
            let Estimate { low, high, .. } =
                interval(&claim.unwrap(), guarantee, &formula).unwrap();
            assert!(low <= truth && truth <= high, "{in_doubles:e}");
        }
    }
}
