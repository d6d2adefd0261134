//! From the bounds on a property to its result record.

use dashu_base::Abs;

use super::{Filter, Interval, Op, Operator, Real, Shape, Term, Type};
use crate::number::{Estimate, Rational, Rounding, log10, parse_decimal, rounded_text};
use crate::record::{Quantity, Record};

impl Interval {
    pub fn width(&self) -> Real {
        if self.is_point() {
            Real::ZERO
        } else {
            self.high
                .apply(Op::Subtract, &self.low, false, &mut false)
                .unwrap_or(Real::INFINITY)
        }
    }

    /// The width as a share of the value, or for a probability of its complement if that is smaller. At most 1.
    pub fn looseness(&self, is_probability: bool) -> f64 {
        match (&self.low, &self.high) {
            _ if self.is_point() => 0.0,
            (Real::Finite(low), Real::Finite(high)) => {
                let size = low.clone().abs().max(high.clone().abs());
                let size = if is_probability {
                    size.min(Rational::ONE - low)
                } else {
                    size
                };
                if size.is_zero() {
                    1.0
                } else {
                    ((high - low) / size).to_f64_fast().min(1.0)
                }
            }
            _ => 1.0,
        }
    }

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
    /// What is known of it before any work.
    pub fn any_value(&self) -> Interval {
        match self.query() {
            _ if self.kind() == Type::Bool || self.is_probability() => Interval::UNIT,
            Some(_) => Interval {
                low: Real::ZERO,
                high: Real::INFINITY,
            },
            None => Interval::ANYTHING,
        }
    }

    /// Whether its value is the same in every state.
    pub fn is_global(&self) -> bool {
        match (self.shape(), self.operator()) {
            (Shape::Constant(_), _) => true,
            (Shape::Apply(_, a, b), _) => a.is_global() && b.is_global(),
            (_, Some(Operator::Filter { filter, .. })) => !matches!(
                filter,
                Filter::ArgMin | Filter::ArgMax | Filter::Print | Filter::PrintAll
            ),
            _ => false,
        }
    }

    pub fn record(&self, query: String, method: &str, value: &Interval) -> Record {
        let quantity = match self.kind() {
            Type::Bool => Quantity::Truth,
            _ if self.is_probability() => Quantity::Probability,
            _ => Quantity::Number,
        };
        value.record(query, method, quantity)
    }
}
