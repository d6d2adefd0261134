//! Automatic differentiation: numbers that carry their first two derivatives by one parameter.
//!
//! The derivatives only steer Newton's method towards a point, which is then checked like any
//! other. So they need no error bounds.
//!
//! Such a number is called a *jet*.

use super::replay::{Arithmetic, Floats};
use crate::model::Op;
use crate::number::{Field, Precise, Scalar};

/// A value with its first and second derivative.
#[derive(Clone, Copy)]
pub(super) struct Jet {
    pub(super) value: f64,
    pub(super) first: f64,
    pub(super) second: f64,
}

/// Two numbers around an operation that have been computed in fractions, because doubles would
/// lose them in a power such as (1 − 10⁻¹⁷)ⁿ.
#[derive(Clone, Copy)]
pub(super) struct ExactHints {
    pub(super) result: f64,
    pub(super) left_minus_one: f64,
}

impl Jet {
    const UNDEFINED: Self = Self {
        value: f64::NAN,
        first: f64::NAN,
        second: f64::NAN,
    };

    pub(super) fn constant(value: f64) -> Self {
        Self {
            value,
            first: 0.0,
            second: 0.0,
        }
    }

    /// The parameter by which everything is differentiated.
    pub(super) fn variable(value: f64) -> Self {
        Self {
            value,
            first: 1.0,
            second: 0.0,
        }
    }

    pub(super) fn is_constant(self) -> bool {
        self.first == 0.0 && self.second == 0.0
    }

    pub(super) fn negated(self) -> Self {
        Self {
            value: -self.value,
            first: -self.first,
            second: -self.second,
        }
    }

    /// Applies an operation of the modelling language. One without a derivative gives NaN.
    pub(super) fn apply(self, op: Op, right: Self, hints: Option<ExactHints>) -> Self {
        match op {
            Op::ToReal => self,
            Op::Add => self.plus(right),
            Op::Subtract => self.plus(right.negated()),
            Op::Multiply => self.times(right),
            Op::Divide => self.times(right.reciprocal()),
            Op::Log => self.ln(hints).times(right.ln(None).reciprocal()),
            Op::Power => self.power(right, hints),
            Op::Min if self.value < right.value => self,
            Op::Min => right,
            Op::Max if self.value < right.value => right,
            Op::Max => self,
            _ => Self::UNDEFINED,
        }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            first: self.first + other.first,
            second: self.second + other.second,
        }
    }

    fn times(self, other: Self) -> Self {
        Self {
            value: self.value * other.value,
            first: self.first * other.value + self.value * other.first,
            second: self.second * other.value
                + 2.0 * self.first * other.first
                + self.value * other.second,
        }
    }

    fn reciprocal(self) -> Self {
        let x = self.value;
        Self {
            value: 1.0 / x,
            first: -self.first / x / x,
            second: (2.0 * self.first * self.first / x - self.second) / x / x,
        }
    }

    /// The natural logarithm. With `hints`, it keeps its digits for a value near 1.
    fn ln(self, hints: Option<ExactHints>) -> Self {
        let x = self.value;
        let value = match hints {
            // Near 1 the logarithm's digits are those of x − 1.
            Some(hints) if hints.left_minus_one.abs() < 0.5 => hints.left_minus_one.ln_1p(),
            _ => x.ln(),
        };
        Self {
            value,
            first: self.first / x,
            second: self.second / x - (self.first / x).powi(2),
        }
    }

    /// Differentiates aᵇ as exp(b × ln a).
    fn power(self, exponent: Self, hints: Option<ExactHints>) -> Self {
        let logarithm = self.ln(hints).times(exponent);
        let value = match hints {
            Some(hints) => hints.result,
            None => self.value.powf(exponent.value),
        };
        Self {
            value,
            first: value * logarithm.first,
            second: value * (logarithm.second + logarithm.first * logarithm.first),
        }
    }
}

/// A value f with f′/f and f″/f. These stay within the range of doubles however small f is.
#[derive(Clone, Copy)]
pub(super) struct RelativeJet {
    pub(super) value: Precise,
    first: f64,
    second: f64,
}

impl RelativeJet {
    /// Combines a jet with its value in more digits.
    pub(super) fn new(value: Precise, jet: Jet) -> Self {
        // A constant zero must not give 0/0.
        let relative = |derivative: f64| {
            if derivative == 0.0 {
                0.0
            } else {
                derivative / jet.value
            }
        };
        Self {
            value,
            first: relative(jet.first),
            second: relative(jet.second),
        }
    }

    pub(super) fn to_jet(self) -> Jet {
        let value = self.value.to_double();
        Jet {
            value,
            first: self.first * value,
            second: self.second * value,
        }
    }
}

/// The arithmetic in which a replay gives derivatives.
pub(super) struct RelativeJets;

impl Arithmetic for RelativeJets {
    type Value = RelativeJet;

    /// The relative derivatives of a sum are the mean of those of its terms, weighted by the terms.
    fn add(&self, a: &RelativeJet, b: &RelativeJet) -> RelativeJet {
        let sum = a.value.plus(&b.value);
        // Scaling the sum to about 1 brings the weights within the range of doubles.
        let scale = Precise::power_of_two(if sum.is_zero() { 0 } else { -sum.exponent() });
        let weight_a = a.value.times(&scale).to_double();
        let weight_b = b.value.times(&scale).to_double();
        let total = weight_a + weight_b;
        let mean = |of_a: f64, of_b: f64| {
            if total == 0.0 {
                0.0
            } else {
                (weight_a * of_a + weight_b * of_b) / total
            }
        };
        RelativeJet {
            value: sum,
            first: mean(a.first, b.first),
            second: mean(a.second, b.second),
        }
    }

    fn multiply(&self, a: &RelativeJet, b: &RelativeJet) -> RelativeJet {
        RelativeJet {
            value: a.value.times(&b.value),
            first: a.first + b.first,
            second: a.second + b.second + 2.0 * a.first * b.first,
        }
    }

    fn invert(&self, jet: &RelativeJet) -> Option<RelativeJet> {
        Some(RelativeJet {
            value: Floats.invert(&jet.value)?,
            first: -jet.first,
            second: 2.0 * jet.first * jet.first - jet.second,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_follow_the_rules_of_calculus() {
        // x³ / (1 − x) at 2 is −8, and its derivatives are −4 and −4.
        let x = Jet::variable(2.0);
        let cube = x.apply(Op::Power, Jet::constant(3.0), None);
        let rest = Jet::constant(1.0).apply(Op::Subtract, x, None);
        let quotient = cube.apply(Op::Divide, rest, None);
        assert!((quotient.value + 8.0).abs() < 1e-12);
        assert!((quotient.first + 4.0).abs() < 1e-12);
        assert!((quotient.second + 4.0).abs() < 1e-12);
    }
}
