//! From the bounds on a property to its result record.

use dashu_base::Abs;

use crate::model::{Interval, Real, Term, Type};
use crate::number::{Estimate, Rational, Rounding, WithEnds, log10, parse_decimal, rounded_text};
use crate::record::{NonFinite, Quantity, Record};
use crate::work::Stop;

/// The most significant digits to which the middle of an interval is rounded.
const MAX_DIGITS: usize = 40;

impl Interval {
    /// Makes a record of these bounds. Its value is the shortest decimal near their middle, so
    /// that it shows no digits that mean nothing.
    pub fn record(&self, title: String, method: &str, quantity: Quantity) -> Record {
        let mut record = Record::new(title, method, quantity, self.estimate(quantity));
        let low = non_finite(&self.low);
        let high = non_finite(&self.high);
        let value = if self.is_point() {
            low
        } else if low.is_some() && high.is_some() {
            // With no finite end there is no number to give as the value.
            Some(NonFinite::NotANumber)
        } else {
            None
        };
        record.non_finite = WithEnds { value, low, high };
        record
    }

    /// The finite numbers of the record. If only one end is finite, it stands for all three.
    fn estimate(&self, quantity: Quantity) -> Estimate {
        let (low, high) = match (self.low.finite(), self.high.finite()) {
            (Some(low), Some(high)) => (low, high),
            (low, high) => return Estimate::exactly(low.or(high).cloned().unwrap_or_default()),
        };
        let estimate = Estimate::between(low.clone(), high.clone());
        if quantity == Quantity::Probability && estimate.value > estimate.complement().value {
            // Near 1 the significant digits are those of the complement.
            with_short_value(estimate.complement()).complement()
        } else {
            with_short_value(estimate)
        }
    }
}

/// What a record shows in place of a real that is not finite.
fn non_finite(real: &Real) -> Option<NonFinite> {
    match real {
        Real::Finite(_) => None,
        Real::Infinite { negative: true } => Some(NonFinite::MinusInfinity),
        Real::Infinite { negative: false } => Some(NonFinite::Infinity),
        Real::NotANumber => Some(NonFinite::NotANumber),
    }
}

/// Replaces the value, which is the middle of the interval, by a short decimal. That lies within a
/// quarter of the width from the middle, and so well inside the interval.
fn with_short_value(mut estimate: Estimate) -> Estimate {
    let slack = estimate.width() / Rational::from(4u8);
    if slack.is_zero() || estimate.value.is_zero() {
        return estimate;
    }
    // Rounding to d digits moves a number by at most 5 × 10⁻ᵈ of itself, which is within the slack
    // once d ≥ log₁₀(value / slack) + 1. With luck one or two digits fewer do as well.
    let decades = log10(&(estimate.value.clone().abs() / &slack)).max(0.0);
    let enough_digits = (decades as usize + 2).min(MAX_DIGITS);
    for digits in enough_digits.saturating_sub(2).max(1)..=enough_digits {
        let text = rounded_text(&estimate.value, digits, Rounding::Nearest);
        if let Ok(short) = parse_decimal(&text)
            && (&short - &estimate.value).abs() <= slack
        {
            estimate.value = short;
            break;
        }
    }
    estimate
}

impl Record {
    /// The record's value, which may be infinite or not a number.
    pub(super) fn real(&self) -> Real {
        match self.non_finite.value {
            None => Real::Finite(self.estimate.value.clone()),
            Some(NonFinite::NotANumber) => Real::NotANumber,
            Some(NonFinite::Infinity) => Real::Infinite { negative: false },
            Some(NonFinite::MinusInfinity) => Real::Infinite { negative: true },
        }
    }
}

impl Term {
    /// Makes the record of this property, given bounds on its value.
    pub fn record(&self, title: String, method: &str, value: &Interval) -> Record {
        let quantity = if self.kind() == Type::Bool {
            Quantity::Truth
        } else if self.is_probability() {
            Quantity::Probability
        } else {
            Quantity::Number
        };
        value.record(title, method, quantity)
    }
}

/// The records of a model that `stop` has kept from being opened: one with trivial bounds for each
/// property, or for the number of states if there is no property.
pub fn unanswered(titles: Vec<String>, terms: &[Term], stop: Stop) -> Vec<Record> {
    if terms.is_empty() {
        let count = Interval {
            low: Real::ONE,
            high: Real::INFINITY,
        };
        let record = count.record("reachable states".to_owned(), "none", Quantity::Count);
        return vec![record.stopped_by(stop)];
    }
    titles
        .into_iter()
        .zip(terms)
        .map(|(title, term)| unanswered_property(title, term, stop))
        .collect()
}

/// The record of a property about which nothing was found out before `stop`.
pub(super) fn unanswered_property(title: String, property: &Term, stop: Stop) -> Record {
    property
        .record(title, "none", &property.trivial_bounds())
        .stopped_by(stop)
}
