//! How much mass the bounds may leave open.

use nines_common::number::Odds;

use crate::goal::Goal;

/// What must be known in the end, and what is worth some *spare work* beyond that: a few seconds'
/// more, once the required part is known.
#[derive(Clone, Copy)]
pub struct Aim<'a> {
    /// Gives the mass that may stay open, from the odds found so far.
    pub required: &'a dyn Fn(Odds) -> f64,
    /// A further goal, which it is no fault to miss.
    pub wished: Option<Goal>,
}

impl<'a> Aim<'a> {
    /// The aim that wishes for no more than is `required`.
    pub fn only(required: &'a dyn Fn(Odds) -> f64) -> Self {
        Self {
            required,
            wished: None,
        }
    }

    /// The mass that may stay open if the wish is to be granted too.
    pub fn allowed(&self, odds: Odds) -> f64 {
        let required = (self.required)(odds);
        self.wished
            .map_or(required, |goal| goal.allowed(odds.fails).min(required))
    }

    /// Whether all that is required is known.
    pub fn is_met(&self, odds: Odds) -> bool {
        odds.open <= (self.required)(odds)
    }

    /// Whether all that is wished for is known too.
    pub fn is_reached(&self, odds: Odds) -> bool {
        odds.open <= self.allowed(odds)
    }
}
