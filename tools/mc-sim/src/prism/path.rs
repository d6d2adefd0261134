//! One random path, followed until it has answered every property.
//!
//! A path is a series of visits, each of which holds one state from its start to just before its end. In discrete time
//! these are whole numbers, so one rule serves both kinds of chain.

use nines_common::model::ModelResult;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus as Random;

use super::question::Watch;
use super::states::States;
use crate::mean::Sums;
use crate::sample::Cutoff;

struct Visit<'a> {
    readings: &'a [f64],
    start: f64,
    end: f64,
    /// Whether the path is in this state after its first transition.
    is_next: bool,
}

/// A property that the path has not answered yet.
struct Open {
    position: usize,
    earned: f64,
}

pub struct Walker<'a> {
    states: States<'a>,
    watches: &'a [Watch],
    open: Vec<Open>,
}

impl Watch {
    /// The path's outcome from 0 to 1, if this visit decides it.
    #[inline]
    fn see(&self, visit: &Visit, earned: &mut f64) -> Option<f64> {
        let Visit {
            readings,
            start,
            end,
            is_next,
        } = *visit;
        match *self {
            Self::Next(then) => is_next.then(|| readings[then]),
            Self::Until {
                left,
                right,
                from,
                to,
                negated,
            } => {
                let (left, right) = (readings[left] == 1.0, readings[right] == 1.0);
                let holds = right && (start >= from || (left && end > from));
                (holds || !left || end > to).then(|| f64::from(holds != negated))
            }
            Self::Cumulative {
                gauge,
                end: last,
                range,
            } => {
                *earned += readings[gauge] * (if end < last { end } else { last } - start);
                (end >= last).then(|| *earned / range)
            }
            Self::Instant {
                gauge,
                moment,
                range,
            } => (end > moment).then(|| readings[gauge] / range),
        }
    }
}

impl<'a> Walker<'a> {
    pub fn new(states: States<'a>, watches: &'a [Watch]) -> Self {
        Self {
            states,
            watches,
            open: Vec::new(),
        }
    }

    /// Adds the path's outcomes to the sums of their properties, unless the cutoff comes first.
    pub fn walk(
        &mut self,
        mut random: Random,
        cutoff: &Cutoff,
        sums: &mut [Sums],
    ) -> ModelResult<()> {
        self.open.clear();
        self.open
            .extend((0..self.watches.len()).map(|position| Open {
                position,
                earned: 0.0,
            }));
        let (mut state, mut start) = (self.states.initial()?, 0.0);
        // Visits do not show loops, so whether the first transition is one is drawn apart.
        let mut is_next = random.random::<f64>() < self.states.get(state).loops;
        while !cutoff.has_passed() {
            let end = start + self.states.stay(state, &mut random);
            let (visit, mut index) = (
                Visit {
                    readings: self.states.readings(state),
                    start,
                    end,
                    is_next,
                },
                0,
            );
            while let Some(open) = self.open.get_mut(index) {
                match self.watches[open.position].see(&visit, &mut open.earned) {
                    Some(outcome) => sums[self.open.swap_remove(index).position].add(outcome),
                    None => index += 1,
                }
            }
            if self.open.is_empty() {
                break;
            }
            (state, start, is_next) = (self.states.leave(state, &mut random)?, end, true);
        }
        Ok(())
    }
}
