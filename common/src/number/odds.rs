//! A probability that is known only in part.

use std::ops::{Add, Mul};

use serde::{Deserialize, Serialize};

/// Probability mass, split by what is known of a property in it.
///
/// The probability that the property holds lies between `holds` and `holds + open`. The three
/// masses are summed separately and none is derived from the others, so a tiny one keeps its
/// digits.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Odds {
    /// The mass in which the property is known to hold.
    pub holds: f64,
    /// The mass in which the property is known to fail.
    pub fails: f64,
    /// The mass that may go either way.
    pub open: f64,
}

impl Odds {
    /// The property certainly holds.
    pub const HOLDS: Self = Self {
        holds: 1.0,
        fails: 0.0,
        open: 0.0,
    };

    /// The property certainly fails.
    pub const FAILS: Self = Self {
        holds: 0.0,
        fails: 1.0,
        open: 0.0,
    };

    /// Nothing is known.
    pub const OPEN: Self = Self {
        holds: 0.0,
        fails: 0.0,
        open: 1.0,
    };

    /// Bounds the larger of two probabilities of holding. Both odds must have a total mass of 1.
    pub(crate) fn likelier(self, other: Self) -> Self {
        let holds = self.holds.max(other.holds);
        let fails = self.fails.min(other.fails);
        // The open mass is the distance between the two bounds. Measuring it on the smaller side
        // keeps its rounding error small beside that side.
        let open = if holds < fails {
            (self.holds + self.open).max(other.holds + other.open) - holds
        } else {
            (self.fails + self.open).min(other.fails + other.open) - fails
        };
        Self { holds, fails, open }
    }

    /// Returns the odds of the opposite property.
    pub fn negated(self) -> Self {
        Self {
            holds: self.fails,
            fails: self.holds,
            open: self.open,
        }
    }
}

/// Adds the odds of two cases that exclude each other.
impl Add for Odds {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            holds: self.holds + other.holds,
            fails: self.fails + other.fails,
            open: self.open + other.open,
        }
    }
}

/// Weights the odds within a case by the probability of that case.
impl Mul<f64> for Odds {
    type Output = Self;

    fn mul(self, weight: f64) -> Self {
        Self {
            holds: self.holds * weight,
            fails: self.fails * weight,
            open: self.open * weight,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_likelier_of_two_takes_each_bound_from_whichever_has_the_higher() {
        let wide = Odds {
            holds: 0.25,
            fails: 0.125,
            open: 0.625,
        };
        let narrow = Odds {
            holds: 0.5,
            fails: 0.5,
            open: 0.0,
        };
        let expected = Odds {
            holds: 0.5,
            fails: 0.125,
            open: 0.375,
        };
        assert_eq!(wide.likelier(narrow), expected);
    }
}
