//! A query's values in the states that were asked for, whatever the number type.
//!
//! An interval of exact ends is costly to make, so values stay in their own type until one is read.

use std::sync::Arc;

use nines_common::model::{Interval, Real};
use nines_common::number::{Bounds, Rational, Scalar};

use super::Vector;

/// Covers converting a probability to a double and taking it from 1, which lose under 2^−52 each.
const NEGATION_ERROR: f64 = 1e-15;

/// The values of a term in a list of states, by position in that list.
pub trait Values: Send + Sync {
    /// Certain bounds on the value at this position.
    fn interval(&self, position: usize) -> Interval;

    /// Bounds that are far quicker than [`Self::interval`], if there are any. An end may be wrong
    /// by 1e-15 of itself, or may have underflowed.
    fn rough_bounds(&self, _position: usize) -> Option<Bounds<f64>> {
        None
    }
}

/// Values that can be kept for later properties, and built upon by closures.
pub type SharedValues = Arc<dyn Values>;

impl<F: Fn(usize) -> Interval + Send + Sync> Values for F {
    fn interval(&self, position: usize) -> Interval {
        self(position)
    }
}

/// An expected reward for each state.
pub struct ExpectedRewards<S> {
    /// These mean nothing in the states where the reward is infinite.
    pub values: Vector<S>,
    pub infinite: Vec<bool>,
}

impl<S: Scalar> ExpectedRewards<S> {
    /// Picks out the rewards of the wanted states.
    pub fn in_states(&self, wanted: &[u32]) -> Solution<S> {
        let mut solution = Solution::finite(&self.values, wanted);
        for (value, &state) in solution.values.iter_mut().zip(wanted) {
            if self.infinite[state as usize] {
                *value = None;
            }
        }
        solution
    }
}

/// What a solver has found for the wanted states.
pub struct Solution<S> {
    /// `None` stands for infinity.
    values: Vec<Option<Bounds<S>>>,
    is_probability: bool,
    /// Bounds on 1 less each probability. Empty if the opposite has not been solved.
    complements: Vector<S>,
    /// Whether the answer is 1 less the value.
    is_negated: bool,
}

impl<S: Scalar> Solution<S> {
    /// Picks the wanted states out of finite rewards for all states.
    pub fn finite(values: &[Bounds<S>], wanted: &[u32]) -> Self {
        let value = |&state: &u32| Some(values[state as usize].clone());
        Self {
            values: wanted.iter().map(value).collect(),
            is_probability: false,
            complements: Vec::new(),
            is_negated: false,
        }
    }

    /// Picks the wanted states out of probabilities for all states.
    pub fn probability(values: &[Bounds<S>], wanted: &[u32]) -> Self {
        Self {
            is_probability: true,
            ..Self::finite(values, wanted)
        }
    }

    /// Adds what solving the opposite event has found, which is given for all states.
    pub fn set_complements(&mut self, complements: &[Bounds<S>], wanted: &[u32]) {
        let complement = |&state: &u32| complements[state as usize].clone();
        self.complements = wanted.iter().map(complement).collect();
    }

    /// Makes the answer 1 less each probability.
    pub fn negated(self) -> Self {
        self.negated_if(true)
    }

    /// Makes the answer 1 less each probability, if `is_negated` is set.
    pub fn negated_if(self, is_negated: bool) -> Self {
        Self { is_negated, ..self }
    }

    /// The values that are not infinite, before any negation.
    pub fn finite_values(&self) -> impl Iterator<Item = &Bounds<S>> {
        self.values.iter().flatten()
    }
}

impl<S: Scalar> Values for Solution<S> {
    fn interval(&self, position: usize) -> Interval {
        let Some(value) = &self.values[position] else {
            return Real::INFINITY.into();
        };
        if !self.is_probability {
            let high = value.high.exact_above();
            return Interval {
                low: Real::Finite(value.low.exact_below()),
                high: high.map_or(Real::INFINITY, Real::Finite),
            };
        }
        let complement = self.complements.get(position).map(exact_probability);
        probability_interval(exact_probability(value), complement, self.is_negated)
    }

    fn rough_bounds(&self, position: usize) -> Option<Bounds<f64>> {
        let value = self.values[position].as_ref()?;
        let low = value.low.to_double();
        let high = value.high.to_double();
        if !self.is_negated {
            return Some(Bounds { low, high });
        }
        Some(Bounds {
            low: 1.0 - high - NEGATION_ERROR,
            high: 1.0 - low + NEGATION_ERROR,
        })
    }
}

/// Bounds on a probability as fractions from 0 to 1.
fn exact_probability<S: Scalar>(value: &Bounds<S>) -> Bounds<Rational> {
    let high = value.high.exact_above();
    Bounds {
        low: value.low.exact_below(),
        high: high.map_or(Rational::ONE, |high| high.min(Rational::ONE)),
    }
}

/// What bounds on a probability and on its complement prove together.
fn probability_interval(
    mut value: Bounds<Rational>,
    complement: Option<Bounds<Rational>>,
    is_negated: bool,
) -> Interval {
    let one_less = |bounds: Bounds<Rational>| Bounds {
        low: Rational::ONE - bounds.high,
        high: Rational::ONE - bounds.low,
    };
    if let Some(complement) = complement {
        value = value.meet(one_less(complement));
    }
    debug_assert!(
        value.low <= value.high,
        "the two sides of a probability contradict each other"
    );
    if is_negated {
        value = one_less(value);
    }
    Interval {
        low: Real::Finite(value.low),
        high: Real::Finite(value.high),
    }
}
