//! How many likely states a query will need, judging by how its interval has shrunk so far.
//!
//! The width is taken to fall as a power of the number of states. A forecast decides only how the
//! time is spent, and never what an interval proves.

/// A round has at most this many times the states of the last.
pub const MAX_GROWTH: f64 = 3.0;

/// It has at least this many times as many, so that all rounds together cost a few times the last.
const MIN_GROWTH: f64 = 1.25;

/// A round aims at an interval that is this many times narrower than needed, since one that just
/// falls short is the dearest mistake.
const OVERSHOOT: f64 = 4.0;

/// While the lower bound is still 0, the value is guessed to be this share of the upper one.
const GUESSED_SHARE: f64 = 1e-3;

/// Likely states are promising if up to this many times as many of them should be enough.
const PROMISING_GROWTH: f64 = 100.0;

/// The forecast after some rounds.
pub struct Forecast {
    /// The states of the last round, and the width of its interval.
    states: f64,
    width: f64,
    /// How many times those states should be enough. It is infinite if the width has not fallen.
    needed_growth: f64,
}

impl Forecast {
    /// Before the first round, one state leaves any probability open.
    pub const FIRST: Self = Self {
        states: 1.0,
        width: 1.0,
        needed_growth: f64::INFINITY,
    };

    /// Takes in a round with that many `states`, whose interval has this `width`. `relative_width`
    /// is that over the upper bound, and should come down to `goal`.
    pub fn after_round(&self, states: usize, width: f64, relative_width: f64, goal: f64) -> Self {
        let states = states as f64;
        let exponent = (self.width / width).ln() / (states / self.states).ln();
        let value_share = (1.0 - relative_width).max(GUESSED_SHARE);
        let excess = OVERSHOOT * relative_width / value_share / goal;
        Self {
            states,
            width,
            needed_growth: if exponent > 0.0 && exponent.is_finite() {
                excess.powf(exponent.recip())
            } else {
                f64::INFINITY
            },
        }
    }

    /// How many times the states of the last round the next should have.
    pub fn next_growth(&self) -> f64 {
        self.needed_growth.clamp(MIN_GROWTH, MAX_GROWTH)
    }

    /// Whether a few more rounds should answer the query.
    pub fn is_promising(&self) -> bool {
        self.needed_growth <= PROMISING_GROWTH
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_round_is_no_larger_than_it_needs_to_be() {
        // The width falls as the tenth power of the states, and must fall 256-fold with overshoot.
        let first = Forecast::FIRST.after_round(1000, 1024e-6, 0.5, 1e-6);
        let second = first.after_round(2000, 1e-6, 64e-6, 1e-6);
        assert!((second.next_growth() - 2f64.powf(0.8)).abs() < 1e-3);
        assert!(second.is_promising());

        let stalled = second.after_round(4000, 1e-6, 64e-6, 1e-6);
        assert_eq!(stalled.next_growth(), MAX_GROWTH);
        assert!(!stalled.is_promising());
    }
}
