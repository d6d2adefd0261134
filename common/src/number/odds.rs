//! A probability that is known only in part.

use std::ops::{Add, Mul};

use serde::{Deserialize, Serialize};

/// Probability that is known to succeed, known to fail, or open. Each is summed on its own, so that a tiny
/// one keeps its digits.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Odds {
    pub holds: f64,
    pub fails: f64,
    pub open: f64,
}

impl Odds {
    pub const HOLDS: Self = Self {
        holds: 1.0,
        fails: 0.0,
        open: 0.0,
    };
    pub const FAILS: Self = Self {
        holds: 0.0,
        fails: 1.0,
        open: 0.0,
    };
    pub const OPEN: Self = Self {
        holds: 0.0,
        fails: 0.0,
        open: 1.0,
    };

    /// The odds of whichever of two is likelier to hold.
    pub(crate) fn better(self, other: Self) -> Self {
        let (holds, fails) = (self.holds.max(other.holds), self.fails.min(other.fails));
        // What is open is a difference. It is taken on the smaller side, where that loses no digits.
        let open = if holds < fails {
            (self.holds + self.open).max(other.holds + other.open) - holds
        } else {
            (self.fails + self.open).min(other.fails + other.open) - fails
        };
        Self { holds, fails, open }
    }

    pub(crate) fn mirrored(self) -> Self {
        Self {
            holds: self.fails,
            fails: self.holds,
            open: self.open,
        }
    }
}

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
