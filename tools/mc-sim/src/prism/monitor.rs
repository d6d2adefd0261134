//! Decides one property on one path, visit by visit.
//!
//! A path is a series of visits, each of which holds one state from its start to just before its
//! end. In discrete time both are whole numbers: a state that is held at steps 3 and 4 has the
//! start 3 and the end 5. So one rule serves both kinds of chain.

use nines_common::model::{Measure, PathFormula};
use nines_common::number::Rational;

use super::observe::Observable;
use super::property::SampledProperty;
use super::prospect::Sides;

/// The stay of a path in one state, over all the self-loops that it takes there.
pub(super) struct Visit<'a> {
    /// The value of each observable in the state.
    pub observations: &'a [f64],
    pub start: f64,
    /// It lies beyond every horizon if the path never leaves.
    pub end: f64,
    /// Whether the path never leaves.
    pub is_last: bool,
    /// Whether the path is in this state after at least one transition. The first visit for which
    /// that holds is the one that `X` speaks of.
    pub follows_transition: bool,
}

/// A property in the form in which paths are checked. Each `usize` is the position of an
/// observable.
#[derive(Clone, Copy)]
pub(super) enum Monitor {
    /// `X condition`.
    Next { condition: usize },
    /// `left U[from, to] right`, or its negation. Without an upper bound, `to` is infinite.
    Until {
        left: usize,
        right: usize,
        from: f64,
        to: f64,
        negated: bool,
    },
    /// The reward that is earned up to `horizon`, as a share of `max_reward`.
    Cumulative {
        reward: usize,
        horizon: f64,
        max_reward: f64,
    },
    /// The reward of the state at `moment`, as a share of `max_reward`.
    Instantaneous {
        reward: usize,
        moment: f64,
        max_reward: f64,
    },
}

/// `left U>=from right`, or its negation, which a path may never decide.
pub(super) struct Unbounded {
    pub sides: Sides,
    pub from: f64,
    pub negated: bool,
}

impl Monitor {
    /// Makes the monitor of a property, and adds to `observables` those that it needs and that are
    /// not there yet.
    pub fn new(property: &SampledProperty, observables: &mut Vec<Observable>) -> Self {
        let mut position_of = |observable| find_or_add(observable, observables);
        let measure = property.measure();
        let horizon = measure.horizon().as_ref().map_or(f64::INFINITY, to_double);
        let max_reward = match property.max_reward() {
            Some(max_reward) if !max_reward.is_zero() => to_double(max_reward),
            // Every path earns 0, so any divisor but 0 will do.
            _ => 1.0,
        };
        match measure {
            Measure::Probability(PathFormula::Next(condition)) => Self::Next {
                condition: position_of(Observable::Condition(condition.clone())),
            },
            Measure::Probability(PathFormula::Until(until)) => {
                // A window that opens after the start must not be rounded to open at it.
                let from = if until.window.from.is_zero() {
                    0.0
                } else {
                    to_double(&until.window.from).max(f64::MIN_POSITIVE)
                };
                Self::Until {
                    left: position_of(Observable::Condition(until.left.clone())),
                    right: position_of(Observable::Condition(until.right.clone())),
                    from,
                    to: horizon,
                    negated: until.negated,
                }
            }
            Measure::CumulativeReward { rewards, .. } => Self::Cumulative {
                reward: position_of(Observable::RewardRate(*rewards)),
                horizon,
                max_reward,
            },
            Measure::InstantaneousReward { rewards, .. } => Self::Instantaneous {
                reward: position_of(Observable::StateReward(*rewards)),
                moment: horizon,
                max_reward,
            },
            _ => unreachable!("the other measures have been refused"),
        }
    }

    /// The monitor as an until without an upper bound, if it is one.
    pub fn unbounded(&self) -> Option<Unbounded> {
        match *self {
            Self::Until {
                left,
                right,
                from,
                to: f64::INFINITY,
                negated,
            } => Some(Unbounded {
                sides: Sides { left, right },
                from,
                negated,
            }),
            _ => None,
        }
    }

    /// Takes in the next visit of a path that is still undecided. Returns the path's outcome, from
    /// 0 to 1, if this visit decides it. `earned` is the path's reward so far, and starts at 0.
    #[inline]
    pub fn advance(&self, visit: &Visit, earned: &mut f64) -> Option<f64> {
        let Visit {
            observations,
            start,
            end,
            is_last,
            follows_transition,
        } = *visit;
        match *self {
            Self::Next { condition } => follows_transition.then(|| observations[condition]),
            Self::Until {
                left,
                right,
                from,
                to,
                negated,
            } => {
                let left = observations[left] == 1.0;
                let right = observations[right] == 1.0;
                // The visit starts no later than `to`, or the one before would have decided. If it
                // starts before the window opens, `left` must hold here too until it does.
                let holds = right && (start >= from || (left && end > from));
                let is_decided = holds || !left || end > to || is_last;
                is_decided.then(|| f64::from(holds != negated))
            }
            Self::Cumulative {
                reward,
                horizon,
                max_reward,
            } => {
                // Each visit rounds three times, each time by at most 2^−53 of `max_reward`. So
                // the outcome may be a little above 1, and `Sums::add` cuts that off.
                let counted_end = if end < horizon { end } else { horizon };
                *earned += observations[reward] * (counted_end - start);
                (end >= horizon).then(|| *earned / max_reward)
            }
            Self::Instantaneous {
                reward,
                moment,
                max_reward,
            } => (end > moment).then(|| observations[reward] / max_reward),
        }
    }
}

/// The position of an observable in the list, to which it is added if it is new.
fn find_or_add(observable: Observable, observables: &mut Vec<Observable>) -> usize {
    if let Some(position) = observables.iter().position(|known| *known == observable) {
        return position;
    }
    observables.push(observable);
    observables.len() - 1
}

fn to_double(value: &Rational) -> f64 {
    value.to_f64().value()
}
