//! When an interval is narrow enough, and the interval that computed masses prove.
//!
//! Engines compute [`Odds`] in doubles, and state a `rounding`: the share of itself by which any of
//! the three masses may be off. In the bounds derived here, u = 2⁻⁵³ is the largest relative error
//! of one operation, which is half of [`f64::EPSILON`].

use nines_common::number::{Estimate, Odds, Rational, with_digits};
pub use nines_common::routed::Total;
use serde_json::Value;

/// The share of the allowed width that may stay open. The rest is room for rounding.
const USABLE_WIDTH: f64 = 0.999;

/// The significant digits of a number in a table, unless it is a bound.
pub(crate) const TABLE_DIGITS: usize = 12;

/// Where no flag sets a goal, this one gets a few seconds' work once the usual width is reached.
pub const WISH_WITHOUT_FLAGS: Goal = Goal::Relative(0.01);

/// How narrow the interval of an answer must be.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    /// It is at most this wide.
    Width(f64),
    /// For the probability of failing, its half-width is at most this share of its middle.
    Relative(f64),
}

impl Goal {
    /// Returns the mass that may stay open, when the mass `fails` is known to fail.
    pub fn allowed(self, fails: f64) -> f64 {
        let width = match self {
            Self::Width(width) => width,
            // This solves open / 2 = share × (fails + open / 2) for the open mass.
            Self::Relative(share) => 2.0 * share * fails / (1.0 - share),
        };
        USABLE_WIDTH * width
    }

    /// Whether nothing may stay open until something is known to fail.
    pub fn needs_a_failure(self) -> bool {
        matches!(self, Self::Relative(_))
    }
}

/// One part's share of a goal, in a job that is split into parts. If every part meets its own
/// allowance, their sum meets the goal.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub goal: Goal,
    /// This part's share of the width. The portions of all parts add up to 1.
    pub portion: f64,
    /// A lower bound on the failing mass of the whole job, which all parts know. Under a relative
    /// goal it lets a part end in which little or nothing fails.
    pub known: f64,
}

impl Allowance {
    /// Returns the allowance of a job that is not split.
    pub fn whole(goal: Goal) -> Self {
        Self {
            goal,
            portion: 1.0,
            known: 0.0,
        }
    }

    /// Returns the mass that may stay open in this part, when the mass `fails` is known to fail in
    /// it.
    pub fn allowed(self, fails: f64) -> f64 {
        match self.goal {
            Goal::Width(_) => self.goal.allowed(fails) * self.portion,
            Goal::Relative(_) if self.known == 0.0 => self.goal.allowed(fails),
            // Over all parts, `fails` and `known × portion` each add up to at most the whole
            // failing mass. So does their mean, and a relative goal is linear in that mass.
            Goal::Relative(_) => self.goal.allowed((fails + self.known * self.portion) / 2.0),
        }
    }
}

/// Bounds the probability of holding, when each mass may be off by the share `rounding` of itself.
///
/// The smaller known mass m has digits that the larger one lacks. Its true value lies between
/// m (1 − `rounding`) and (m + open) (1 + `rounding`), and the other side follows by exact
/// subtraction. Computing those two ends costs up to 3u, which `rounding` must include.
pub fn estimate(odds: Odds, rounding: f64) -> Estimate {
    let exact = |mass: f64| Rational::try_from(mass.min(1.0)).expect("masses are finite");
    let interval_from = |known: f64| {
        let low = known * (1.0 - rounding);
        let high = (known + odds.open) * (1.0 + rounding);
        Estimate::between(exact(low), exact(high))
    };
    if odds.holds < odds.fails {
        interval_from(odds.holds)
    } else {
        interval_from(odds.fails).complement()
    }
}

/// Corrects the open mass in the sum of a job's parts.
///
/// If parts are missing, all that is not known must be open. If the job `is_whole`, the open masses
/// may add up to more than that, since a part that was stopped early counts the others' mass too.
pub fn completed(odds: Odds, rounding: f64, is_whole: bool) -> Odds {
    // The known masses add up to at most 1 + `rounding`, so together they are off by less than
    // 2 × `rounding`. The four operations here add about u each, and 4 ε = 8u covers them.
    let unknown = (1.0 - odds.holds - odds.fails).max(0.0) + 2.0 * rounding + 4.0 * f64::EPSILON;
    let open = if is_whole {
        odds.open.min(unknown)
    } else {
        unknown
    };
    Odds { open, ..odds }
}

/// Rounds a number for a table, so that 0.1 × 0.1 reads 0.01. It is not for bounds.
pub fn rounded(number: f64) -> Value {
    with_digits(number, TABLE_DIGITS).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tiny_failing_mass_keeps_its_digits() {
        let odds = Odds {
            holds: 1.0,
            fails: 3e-30,
            open: 1e-33,
        };
        let failing = estimate(odds, 1e-15).complement();
        assert!((2.9999e-30..3e-30).contains(&failing.low.to_f64().value()));
        assert!((3.001e-30..3.0011e-30).contains(&failing.high.to_f64().value()));
    }

    #[test]
    fn the_mass_of_missing_parts_is_open() {
        let part = Odds {
            holds: 0.5,
            fails: 0.25,
            open: 0.125,
        };
        assert!(completed(part, 0.0, false).open >= 0.25);
        assert_eq!(completed(part, 0.0, true), part);
    }

    #[test]
    fn the_allowances_of_parts_add_up_to_at_most_the_goal() {
        let goal = Goal::Relative(0.01);
        let half = Allowance {
            goal,
            portion: 0.5,
            known: 0.125,
        };
        assert!(half.allowed(0.0) > 0.0);
        assert!(half.allowed(0.0) + half.allowed(0.25) <= goal.allowed(0.25));
    }
}
