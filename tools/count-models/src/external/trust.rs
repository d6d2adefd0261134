//! How far another counter's number can be trusted: the interval around it, and its confidence.

use dashu_base::Abs;
use dashu_int::UBig;
use nines_common::cnf::Formula;
use nines_common::number::{Estimate, Rational, log10, power_of_ten};

use super::decimal::{Decimal, MAX_EXPONENT};
use super::output::{Claim, Precision, Printed, Unusable};
use super::{CounterFailure, OtherCounter};
use crate::hashing::Guarantee;

/// The bits in the mantissas of IEEE 754's floats. With b bits, a rounding is off by at most one
/// part in 2^b.
pub const HALF_BITS: usize = 11;
pub const SINGLE_BITS: usize = 24;
pub const DOUBLE_BITS: usize = 53;
const QUADRUPLE_BITS: usize = 113;

/// The smallest singles and doubles that have all their bits are 2 to minus these powers.
const SINGLE_MIN_EXPONENT: usize = 126;
const DOUBLE_MIN_EXPONENT: usize = 1022;

/// Ten to a power from 0 to 1, taken in doubles, is off by less than one part in 2 to this. The
/// power is rounded by 2^−54, which costs ln 10 times as much, and the function errs by a unit or
/// two in the last place, each of up to 2^−52.
const POWER_ACCURACY_BITS: usize = 50;

/// What the decimal logarithm of a count may exceed that of the largest possible one by. The sum of
/// the logarithms of ten million weights is rounded too.
const LOG10_TOLERANCE: f64 = 1e-4;

/// What is known of a counter beyond what it says with a count.
#[derive(Debug, Clone, Default)]
pub struct Habits {
    /// What it has printed in a trial, whose count and logarithm have more digits than it shows.
    pub sample: Option<Printed>,
    /// The bits of the floats that it works in, if it is known to do so whatever its labels say.
    pub mantissa_bits: Option<usize>,
}

impl Habits {
    /// What the command gives away. Ganak's label is `quadruple` whatever its option says.
    pub fn of_command(command: &str) -> Self {
        let bits = option_value(command, &["--mpfrprec"]).map(|bits| bits as usize);
        Self {
            sample: None,
            mantissa_bits: bits.filter(|&bits| bits < DOUBLE_BITS),
        }
    }

    /// These habits, but with floats of at most that many `bits`.
    pub fn with_at_most(&self, bits: Option<usize>) -> Self {
        Self {
            sample: self.sample.clone(),
            mantissa_bits: self.mantissa_bits.into_iter().chain(bits).min(),
        }
    }
}

/// What `claim` promises if it is an estimate. ApproxMC prints neither ε nor δ with its count, so
/// failing those, the options in its command are read.
pub fn guarantee_of(counter: &OtherCounter, claim: &Claim) -> Guarantee {
    let (epsilon, delta) = match claim.pac {
        Some(pac) => (Some(pac.epsilon), Some(pac.delta)),
        None => (
            option_value(counter.command, &["-e", "--epsilon"]),
            option_value(counter.command, &["-d", "--delta"]),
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
fn option_value(command: &str, names: &[&str]) -> Option<f64> {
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

/// The interval that `claim` gives for the count of `formula`, which must have no multiplier. It is
/// refused if it cannot be right.
pub fn interval(
    claim: &Claim,
    habits: &Habits,
    guarantee: Guarantee,
    formula: &Formula,
) -> Result<Estimate, CounterFailure> {
    let mut estimate = before_rounding(claim, habits, formula)?;
    if !formula.is_signed() {
        if estimate.value < Rational::ZERO {
            return Err(CounterFailure::NegativeCount);
        }
        estimate.low = estimate.low.max(Rational::ZERO);
    }
    if claim.is_estimate {
        let factors = guarantee.around(Rational::ONE);
        estimate.low = factors.times(&estimate.low).low;
        estimate.high = factors.times(&estimate.high).high;
        return Ok(estimate);
    }
    if formula.weights.is_empty() {
        estimate.low = estimate.low.ceil().into();
        estimate.high = estimate.high.floor().into();
    }
    if estimate.low > estimate.high || is_too_large(&estimate, formula) {
        return Err(CounterFailure::ImpossibleCount(estimate.value));
    }
    estimate.value = estimate
        .value
        .clamp(estimate.low.clone(), estimate.high.clone());
    Ok(estimate)
}

/// Bounds on what the counter would have printed, had it rounded neither in its work nor in print.
pub fn before_rounding(
    claim: &Claim,
    habits: &Habits,
    formula: &Formula,
) -> Result<Estimate, Unusable> {
    let bits = mantissa_bits(claim, habits);
    // No counter is known to read weights more finely than in doubles, and to print a decimal.
    let share = || rounding_share(formula, bits.unwrap_or(DOUBLE_BITS).min(DOUBLE_BITS));
    let is_plain_count_in_full = |count: &Rational| {
        let fits = bits.is_none_or(|bits| *count < Rational::from(UBig::ONE << bits));
        formula.weights.is_empty() && count.is_int() && fits
    };
    let printed = match &claim.line.printed {
        Printed::InFull(count) if bits.is_none() || is_plain_count_in_full(count) => {
            return Ok(Estimate::exactly(count.clone()));
        }
        Printed::InFull(count) => Estimate::exactly(count.clone()),
        Printed::Decimal(decimal) => {
            let unit = match &habits.sample {
                Some(Printed::Decimal(sample)) => decimal.unit(Some(sample)),
                _ => decimal.unit(None),
            };
            let count = Estimate::exactly(decimal.value.clone());
            if unit <= Rational::ONE && is_plain_count_in_full(&decimal.value) {
                return Ok(count);
            }
            // Counters call a formula unsatisfiable if their own number is 0. So that shows only
            // that printing has rounded nothing: terms may have cancelled, or underflowed.
            let is_true_zero = claim.is_unsatisfiable && decimal.value.is_zero();
            if is_true_zero {
                count
            } else {
                widened(count, &unit)
            }
        }
        Printed::Logarithm {
            logarithm,
            is_negative,
        } => {
            let magnitude = from_logarithm(logarithm, habits, &share()?)?;
            let sign = if *is_negative {
                Rational::NEG_ONE
            } else {
                Rational::ONE
            };
            magnitude.times(&sign)
        }
    };
    // Each term is off by a share of itself. Where terms cancel, the count says nothing of how
    // large they are, so all assignments must stand in for them.
    let terms = if formula.is_signed() {
        magnitudes(formula).fold(Rational::ONE, |product, magnitude| product * magnitude)
    } else {
        printed.high.clone().abs()
    };
    let error = terms * share()? + underflow(&printed.value, claim.line.precision);
    Ok(widened(printed, &error))
}

/// The estimate with each bound moved out by `error`.
fn widened(estimate: Estimate, error: &Rational) -> Estimate {
    Estimate {
        value: estimate.value,
        low: estimate.low - error,
        high: estimate.high + error,
    }
}

/// The bits of the floats behind `claim`, or `None` if there is no sign of floats.
fn mantissa_bits(claim: &Claim, habits: &Habits) -> Option<usize> {
    let by_label = match claim.line.precision {
        Precision::Single => Some(SINGLE_BITS),
        Precision::Double => Some(DOUBLE_BITS),
        Precision::Quadruple => Some(QUADRUPLE_BITS),
        Precision::Arbitrary | Precision::Unstated => None,
    };
    // SharpSAT-TD says `arb` of floats that are no longer than doubles.
    let by_notation = claim.line.is_float.then_some(DOUBLE_BITS);
    [by_label, by_notation, habits.mantissa_bits]
        .into_iter()
        .flatten()
        .min()
}

/// What `count` may have lost by being too small for floats of this `precision`. If it is not 0 and
/// is smaller than any such float, then the counter has used others, as GPMC does.
fn underflow(count: &Rational, precision: Precision) -> Rational {
    let (min_exponent, bits) = match precision {
        Precision::Single => (SINGLE_MIN_EXPONENT, SINGLE_BITS),
        Precision::Double => (DOUBLE_MIN_EXPONENT, DOUBLE_BITS),
        _ => return Rational::ZERO,
    };
    let least_normal = one_part_in_two_to_the(min_exponent);
    let subnormal = one_part_in_two_to_the(min_exponent + bits)..least_normal.clone();
    if count.is_zero() || subnormal.contains(&count.clone().abs()) {
        least_normal
    } else {
        Rational::ZERO
    }
}

fn one_part_in_two_to_the(exponent: usize) -> Rational {
    Rational::ONE / Rational::from(UBig::ONE << exponent)
}

/// Bounds on the number that has this printed `logarithm`. The counter may have worked with
/// logarithms throughout, so the `share` that it loses by rounding is allowed of the logarithm too.
fn from_logarithm(
    logarithm: &Decimal,
    habits: &Habits,
    share: &Rational,
) -> Result<Estimate, Unusable> {
    let unit = match &habits.sample {
        Some(Printed::Logarithm {
            logarithm: sample, ..
        }) => logarithm.unit(Some(sample)),
        _ => logarithm.unit(None),
    };
    let exponent = &logarithm.value;
    let error = unit + exponent.clone().abs() * share;
    let margin = one_part_in_two_to_the(POWER_ACCURACY_BITS);
    Ok(Estimate {
        value: ten_to_about(exponent)?,
        low: ten_to_about(&(exponent - &error))? * (Rational::ONE - &margin),
        high: ten_to_about(&(exponent + error))? * (Rational::ONE + margin),
    })
}

/// Ten to the power `exponent`, within [`POWER_ACCURACY_BITS`].
fn ten_to_about(exponent: &Rational) -> Result<Rational, Unusable> {
    let whole = isize::try_from(exponent.floor()).ok();
    let whole = whole
        .filter(|whole| (-MAX_EXPONENT..=MAX_EXPONENT).contains(whole))
        .ok_or(Unusable::NoDigits)?;
    let fraction = (exponent - Rational::from(whole)).to_f64().value();
    let mantissa = Rational::try_from(10f64.powf(fraction)).expect("it is from 1 to 10");
    Ok(mantissa * power_of_ten(whole))
}

/// For each variable that is counted, the sum of the magnitudes of its two weights. The product of
/// these bounds the magnitude of the count, and of all its terms together.
fn magnitudes(formula: &Formula) -> impl Iterator<Item = Rational> {
    let counted = formula.counted_variables();
    counted.map(|variable| match formula.weights.get(&variable) {
        Some([positive, negative]) => positive.clone().abs() + negative.clone().abs(),
        None => Rational::from(2u8),
    })
}

/// Whether all of the interval is further from 0 than the count of `formula` can be.
fn is_too_large(estimate: &Estimate, formula: &Formula) -> bool {
    let least_magnitude = estimate.low.clone().max(-&estimate.high);
    // The product could be very long, so logarithms are compared. That of 0 has to be avoided.
    let tiny = Rational::ONE / Rational::from(u64::MAX);
    let log10_largest: f64 = magnitudes(formula)
        .map(|magnitude| log10(&magnitude.max(tiny.clone())))
        .sum();
    least_magnitude > Rational::ZERO && log10(&least_magnitude) > log10_largest + LOG10_TOLERANCE
}

/// The share by which each term of the count may be off, if the counter has worked in floats of
/// that many `bits`.
///
/// The counter is taken to branch on variables and to multiply components. A variable then adds two
/// roundings to a term: its branches are added, and its component is multiplied in. One with
/// weights adds two more: a weight is read, and multiplied in. Four more are allowed for the
/// conversions at the end. After n roundings of u = 2^−`bits` each, the share is at most
/// nu / (1 − 2nu).
fn rounding_share(formula: &Formula, bits: usize) -> Result<Rational, Unusable> {
    let branched = formula
        .shown
        .as_ref()
        .map_or(formula.variables, |shown| shown.len());
    let roundings = 2 * branched + 2 * formula.weights.len() + 4;
    let first_order = Rational::from(roundings) * one_part_in_two_to_the(bits);
    let rest = Rational::ONE - &first_order - &first_order;
    if rest <= Rational::ZERO {
        return Err(Unusable::NoDigits);
    }
    Ok(first_order / rest)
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
            let Estimate { low, high, .. } = interval(
                &claim.unwrap().unwrap(),
                &Habits::default(),
                guarantee,
                &formula,
            )
            .unwrap();
            assert!(low <= truth && truth <= high, "{in_doubles:e}");
        }
    }
}
