//! From the bounds on a property to its result record.

use dashu_base::Abs;
use serde_json::Value;

use crate::model::{ConstantValue, Interval, Real, Sweep, Term, Type};
use crate::number::{Estimate, Rational, Rounding, log10, parse_decimal, rounded_text};
use crate::record::{Quantity, Record, nearest_cell};
use crate::work::Stop;

impl Interval {
    /// Its value is the shortest decimal near the middle, so that it shows no digits that mean nothing.
    pub fn record(&self, query: String, method: &str, quantity: Quantity) -> Record {
        let word = |end: &Real| match end {
            Real::Finite(_) => None,
            Real::Infinite { negative } => Some(if *negative { "-inf" } else { "inf" }),
            Real::NotANumber => Some("nan"),
        };
        let estimate = match (self.low.finite(), self.high.finite()) {
            (Some(low), Some(high)) => {
                let whole = Estimate::between(low.clone(), high.clone());
                let is_near_one =
                    quantity == Quantity::Probability && whole.value > whole.complement().value;
                if is_near_one {
                    shortened(whole.complement()).complement()
                } else {
                    shortened(whole)
                }
            }
            (low, high) => Estimate::exactly(low.or(high).cloned().unwrap_or_default()),
        };
        let mut record = Record::new(query, method, quantity, estimate);
        let is_whole_line =
            word(&self.low).is_some() && word(&self.high).is_some() && !self.is_point();
        record.words = [
            word(&self.low)
                .filter(|_| self.is_point())
                .or(is_whole_line.then_some("nan")),
            word(&self.low),
            word(&self.high),
        ];
        record
    }
}

fn shortened(estimate: Estimate) -> Estimate {
    let slack = estimate.width() / Rational::from(4u8);
    if slack.is_zero() || estimate.value.is_zero() {
        return estimate;
    }
    let digits = (log10(&(estimate.value.clone().abs() / &slack)).max(0.0) as usize + 2).min(40);
    let rounded =
        |digits| parse_decimal(&rounded_text(&estimate.value, digits, Rounding::Nearest)).ok();
    let value = (digits.saturating_sub(2).max(1)..=digits)
        .filter_map(rounded)
        .find(|value| (value - &estimate.value).abs() <= slack);
    Estimate {
        value: value.unwrap_or(estimate.value.clone()),
        ..estimate
    }
}

impl Record {
    pub(crate) fn real(&self) -> Real {
        match self.words[0] {
            None => Real::Finite(self.estimate.value.clone()),
            Some("nan") => Real::NotANumber,
            Some(word) => Real::Infinite {
                negative: word != "inf",
            },
        }
    }
}

impl Term {
    pub fn record(&self, query: String, method: &str, value: &Interval) -> Record {
        let quantity = match self.kind() {
            Type::Bool => Quantity::Truth,
            _ if self.is_probability() => Quantity::Probability,
            _ => Quantity::Number,
        };
        value.record(query, method, quantity)
    }
}

impl ConstantValue {
    fn to_json(&self) -> Option<Value> {
        match self {
            Self::Bool(holds) => Some((*holds).into()),
            Self::Int(value) => Some((*value).into()),
            Self::Real(value) => Some(nearest_cell(value)),
            Self::Range(_) | Self::Parameter(_) => None,
        }
    }

    /// Those of a point that have one value, for a record.
    pub(crate) fn constants(
        point: &[(&str, impl std::borrow::Borrow<Self>)],
    ) -> Vec<(String, Value)> {
        point
            .iter()
            .filter_map(|(name, value)| Some(((*name).to_owned(), value.borrow().to_json()?)))
            .collect()
    }
}

impl Sweep {
    /// The constants of a point, as its records show them.
    pub fn constants(&self, point: usize) -> Vec<(String, Value)> {
        ConstantValue::constants(&self.point(point))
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
        .map(|(title, term)| {
            term.record(title, "none", &term.trivial_bounds())
                .stopped_by(stop)
        })
        .collect()
}
