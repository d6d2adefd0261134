//! What each requirement's failure probability is to reach, and how far a routing is from that.

use nines_common::streams::{Requirement, Scenario};

use crate::streams::exploration::Bounds;

/// Failure probabilities below this are not told apart.
const TINY: f64 = 1e-240;

/// The shortfall of missing a limit at all. It exceeds the logarithm of any ratio of probabilities
/// above [`TINY`], so one more limit that is met outweighs any gain on another.
const SHORTFALL_OF_A_MISS: f64 = 1_000.0;

/// What is asked of one requirement's failure probability over the mission.
#[derive(Debug, Clone, Copy)]
pub struct Aim {
    /// Nothing is gained by going below this.
    pub target: f64,
    /// A routing that goes above this is refused. It is at least the target.
    pub ceiling: f64,
    /// Whether the target is the user's limit.
    pub is_limit: bool,
    /// The most that the failure probability is under the user's routing, as far as that is known.
    pub given: f64,
}

impl Aim {
    /// Asks for the failure probability itself, whatever it is.
    pub const FIGURE: Self = Self {
        target: 0.0,
        ceiling: 1.0,
        is_limit: false,
        given: 1.0,
    };

    /// This aim, asking only that the failure probability be no more than `most`.
    pub fn at_most(self, most: f64) -> Self {
        Self {
            target: most,
            ceiling: most,
            ..self
        }
    }

    /// How far a failure probability is above the target: the logarithm of their ratio, and more if
    /// that misses a limit. It is 0 once the target is reached.
    pub fn shortfall(self, failure: f64) -> f64 {
        if failure <= self.target {
            return 0.0;
        }
        let of_miss = if self.is_limit {
            SHORTFALL_OF_A_MISS
        } else {
            0.0
        };
        of_miss + libm::log((failure + TINY) / (self.target + TINY))
    }
}

/// The failure probability over the mission that a requirement's limit allows, rounded down.
pub fn allowed_failure(requirement: &Requirement, scenario: &Scenario) -> Option<f64> {
    let allowed = requirement.limit.as_ref()? * scenario.mission.hours();
    Some(allowed.to_f64().value().next_down().max(0.0))
}

/// By how much the shortfall falls from the bounds `before` to those `after`. It is 0 unless some
/// requirement gains for certain, since narrower bounds on the same figure are no gain.
pub fn gain(aims: &[Aim], before: &[Bounds], after: &[Bounds]) -> f64 {
    let mut gain = 0.0;
    let mut is_certain = false;
    for ((aim, before), after) in aims.iter().zip(before).zip(after) {
        let own = aim.shortfall(before.high) - aim.shortfall(after.high);
        is_certain |= own > 0.0 && (after.high < before.low || after.high <= aim.target);
        gain += own;
    }
    if is_certain { gain } else { gain.min(0.0) }
}

/// Whether every failure probability is known to reach its target.
pub fn is_on_target(aims: &[Aim], bounds: &[Bounds]) -> bool {
    let mut pairs = aims.iter().zip(bounds);
    pairs.all(|(aim, bounds)| bounds.high <= aim.target)
}

/// The aims that refuse whatever misses a target. Exploration can then stop as soon as one is known
/// to be missed.
pub fn strict(aims: &[Aim]) -> Vec<Aim> {
    aims.iter().map(|aim| aim.at_most(aim.target)).collect()
}
