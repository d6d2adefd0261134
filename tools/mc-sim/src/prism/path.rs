//! Draws one random path, and follows it until it has decided every property.

use nines_common::model::ModelResult;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus as Random;

use super::monitor::{Monitor, Visit};
use super::states::StateCache;
use crate::mean::Sums;
use crate::sample::Cutoff;

/// A property that the path has not decided yet.
struct Undecided {
    /// The position of its monitor, and of its sums.
    position: usize,
    /// The reward that the path has earned so far, if the property is about one.
    earned: f64,
}

/// One thread's means of drawing paths and checking them against some monitors.
pub(super) struct PathSampler<'a> {
    states: StateCache<'a>,
    monitors: &'a [Monitor],
    /// The properties that the present path has not decided, in no particular order.
    undecided: Vec<Undecided>,
}

impl<'a> PathSampler<'a> {
    pub fn new(states: StateCache<'a>, monitors: &'a [Monitor]) -> Self {
        Self {
            states,
            monitors,
            undecided: Vec::new(),
        }
    }

    /// Draws a path, and adds the outcome of each monitor to its `sums`. If the cutoff comes first,
    /// the properties that are still undecided get no outcome.
    pub fn sample_path(
        &mut self,
        mut random: Random,
        cutoff: &Cutoff,
        sums: &mut [Sums],
    ) -> ModelResult<()> {
        self.undecided.clear();
        self.undecided
            .extend((0..self.monitors.len()).map(|position| Undecided {
                position,
                earned: 0.0,
            }));
        let mut state = self.states.initial()?;
        let mut start = 0.0;
        // A visit hides its self-loops, but `X` must know whether the first transition is one. That
        // is drawn on its own. It may disagree with the length of the visit, which does no harm,
        // since no monitor looks at both.
        let mut follows_transition = random.random::<f64>() < self.states.loop_probability(state);
        while !cutoff.has_passed() {
            let end = start + self.states.draw_stay(state, &mut random);
            let visit = Visit {
                observations: self.states.observations(state),
                start,
                end,
                follows_transition,
            };
            let mut index = 0;
            while let Some(Undecided { position, earned }) = self.undecided.get_mut(index) {
                if let Some(outcome) = self.monitors[*position].advance(&visit, earned) {
                    sums[*position].add(outcome);
                    self.undecided.swap_remove(index);
                } else {
                    index += 1;
                }
            }
            // A state without exits is held for ever, which decides every monitor. So the path
            // never goes on from one.
            if self.undecided.is_empty() {
                break;
            }
            state = self.states.draw_successor(state, &mut random)?;
            start = end;
            follows_transition = true;
        }
        Ok(())
    }
}
