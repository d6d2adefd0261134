//! A query's values in the states that were asked for, whatever the number type.

use std::sync::Arc;

use nines_common::model::{Interval, Real};
use nines_common::number::{Bounds, Rational, Scalar};

pub trait Values: Send + Sync {
    fn interval(&self, position: usize) -> Interval;

    /// Doubles that are within 1e-15 of the ends, or of 1 for a probability. Far quicker than [`Self::interval`].
    fn roughly(&self, _position: usize) -> Option<[f64; 2]> {
        None
    }
}

pub type Column = Arc<dyn Values>;

impl<F: Fn(usize) -> Interval + Send + Sync> Values for F {
    fn interval(&self, position: usize) -> Interval {
        self(position)
    }
}

pub struct Solution<S> {
    /// `None` is infinity.
    pub values: Vec<Option<Bounds<S>>>,
    /// For a probability: bounds on 1 less each value, or none at all where that adds nothing.
    pub complements: Option<Vec<Bounds<S>>>,
    /// The answer is 1 less the value.
    pub negated: bool,
}

/// By state: an expected reward, which may be infinite.
pub struct Expected<S> {
    pub values: Vec<Bounds<S>>,
    pub infinite: Vec<bool>,
}

impl<S: Scalar> Expected<S> {
    pub fn at(&self, wanted: &[u32]) -> Solution<S> {
        let values = wanted.iter().map(|&state| {
            (!self.infinite[state as usize]).then(|| self.values[state as usize].clone())
        });
        Solution {
            values: values.collect(),
            complements: None,
            negated: false,
        }
    }
}

pub fn finite<S: Scalar>(values: &[Bounds<S>], wanted: &[u32]) -> Solution<S> {
    Solution {
        values: wanted
            .iter()
            .map(|&state| Some(values[state as usize].clone()))
            .collect(),
        complements: None,
        negated: false,
    }
}

impl<S: Scalar> Values for Solution<S> {
    fn interval(&self, position: usize) -> Interval {
        let Some(value) = &self.values[position] else {
            return Real::INFINITY.into();
        };
        let (mut low, high) = (value.low.exact_below(), value.high.exact_above());
        let Some(complements) = &self.complements else {
            return Interval {
                low: Real::Finite(low),
                high: high.map_or(Real::INFINITY, Real::Finite),
            };
        };
        let mut high = high.map_or(Rational::ONE, |high| high.min(Rational::ONE));
        if let Some(other) = complements.get(position) {
            low = low.max(Rational::ONE - other.high.exact_above().unwrap_or(Rational::ONE));
            high = high.min(Rational::ONE - other.low.exact_below());
        }
        debug_assert!(
            low <= high,
            "the two sides of a probability contradict each other"
        );
        let (low, high) = if self.negated {
            (Rational::ONE - high, Rational::ONE - low)
        } else {
            (low, high)
        };
        Interval {
            low: Real::Finite(low),
            high: Real::Finite(high),
        }
    }

    fn roughly(&self, position: usize) -> Option<[f64; 2]> {
        let value = self.values[position].as_ref()?;
        let [low, high] = [value.low.to_double(), value.high.to_double()];
        Some(if self.negated {
            [1.0 - high - 1e-15, 1.0 - low + 1e-15]
        } else {
            [low, high]
        })
    }
}
