//! When an interval is narrow enough, and the interval that computed masses prove.

use nines_common::number::{Estimate, Odds, Rational};
use serde_json::Value;

/// The share of the allowed width that is used. The rest is room for rounding.
const USED: f64 = 0.999;

#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    Width(f64),
    /// The half-width over the middle of the failure probability's interval.
    Relative(f64),
}

impl Goal {
    /// The mass that may stay open, where `fails` is known to fail.
    pub fn allowed(self, fails: f64) -> f64 {
        USED * match self {
            Self::Width(width) => width,
            Self::Relative(share) => 2.0 * share * fails / (1.0 - share),
        }
    }

    /// Whether nothing may stay open until something is known to fail.
    pub fn needs_a_failure(self) -> bool {
        matches!(self, Self::Relative(_))
    }
}

/// One part's share of a goal. If every part meets its own, their sum meets the goal.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub goal: Goal,
    /// Those of all parts add up to 1.
    pub portion: f64,
    /// The whole fails at least this often. It lets a part end in which little or nothing fails.
    pub known: f64,
}

impl Allowance {
    pub fn whole(goal: Goal) -> Self {
        Self {
            goal,
            portion: 1.0,
            known: 0.0,
        }
    }

    /// The mass that may stay open, where `fails` is known to fail in this part.
    pub fn allowed(self, fails: f64) -> f64 {
        match self.goal {
            Goal::Width(_) => self.goal.allowed(fails) * self.portion,
            Goal::Relative(_) if self.known == 0.0 => self.goal.allowed(fails),
            Goal::Relative(_) => self.goal.allowed((fails + self.known * self.portion) / 2.0),
        }
    }
}

/// The bounds on the probability of holding, where each mass may be off by the share `rounding` of itself.
/// They come from the smaller side, whose digits the larger one lacks.
pub fn estimate(odds: Odds, rounding: f64) -> Estimate {
    let exact = |mass: f64| Rational::try_from(mass.min(1.0)).expect("masses are finite");
    let side = |known: f64| {
        Estimate::between(
            exact(known * (1.0 - rounding)),
            exact((known + odds.open) * (1.0 + rounding)),
        )
    };
    if odds.holds < odds.fails {
        side(odds.holds)
    } else {
        side(odds.fails).complement()
    }
}

/// For the sum of parts. Whatever is not known is open: that is all that missing parts leave to say, and a part that was
/// stopped early also counts the others' mass as open.
pub fn completed(odds: Odds, rounding: f64, is_whole: bool) -> Odds {
    let rest = (1.0 - odds.holds - odds.fails).max(0.0) + 2.0 * rounding + 4.0 * f64::EPSILON;
    Odds {
        open: if is_whole { odds.open.min(rest) } else { rest },
        ..odds
    }
}

/// Without the digits that are only rounding.
pub fn rounded(number: f64) -> Value {
    format!("{number:.11e}")
        .parse::<f64>()
        .expect("a number")
        .into()
}

/// A sum of masses whose rounding does not grow with their number (Neumaier's method).
#[derive(Clone, Copy, Default)]
pub struct Total {
    sum: f64,
    lost: f64,
}

impl Total {
    pub fn add(&mut self, mass: f64) {
        let sum = self.sum + mass;
        self.lost += (self.sum.max(mass) - sum) + self.sum.min(mass);
        self.sum = sum;
    }

    pub fn get(self) -> f64 {
        self.sum + self.lost
    }
}

impl FromIterator<f64> for Total {
    fn from_iter<I: IntoIterator<Item = f64>>(masses: I) -> Self {
        let mut total = Self::default();
        masses.into_iter().for_each(|mass| total.add(mass));
        total
    }
}
