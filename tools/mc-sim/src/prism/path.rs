//! Draws one random path, and follows it until it has decided every property.
//!
//! An unbounded property may never be decided. For those the path looks ahead whenever its length
//! has doubled, and gives them up at a greatest length. Its *length* is the number of its visits,
//! so the self-loops that a visit hides do not count.

use nines_common::model::ModelResult;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus as Random;

use super::monitor::{Monitor, Visit};
use super::prospect::{Lookahead, MAX_SEARCH, Prospect};
use super::states::StateCache;
use crate::mean::Sums;
use crate::sample::Cutoff;

/// The length at which a path first looks ahead. Most paths that end at all have ended by then.
const FIRST_LOOKAHEAD: u64 = 16;

/// Before its greatest length, a path may search one transition for this many of its visits. A
/// transition of a search costs several visits, so the two then take times of the same order.
const VISITS_PER_SEARCHED_TRANSITION: u64 = 4;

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
    lookahead: Lookahead<'a>,
    monitors: &'a [Monitor],
    /// The length at which a path gives up its unbounded properties.
    max_length: u64,
    /// The properties that the present path has not decided, in no particular order.
    undecided: Vec<Undecided>,
}

impl<'a> PathSampler<'a> {
    pub fn new(
        states: StateCache<'a>,
        lookahead: Lookahead<'a>,
        monitors: &'a [Monitor],
        max_length: u64,
    ) -> Self {
        Self {
            states,
            lookahead,
            monitors,
            max_length,
            undecided: Vec::new(),
        }
    }

    /// Draws a path, and adds the outcome of each monitor to its `sums`. A property that is given
    /// up, or is still undecided at the cutoff, gets no outcome.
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
        let mut length = 0;
        let mut next_lookahead = FIRST_LOOKAHEAD.min(self.max_length);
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
                is_last: self.states.is_absorbing(state),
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
            length += 1;
            if length == next_lookahead {
                self.look_ahead(state, start, length, sums);
                next_lookahead = length.saturating_mul(2).min(self.max_length);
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

    /// Decides the unbounded properties whose outcome is certain in the `state` that a path of this
    /// `length` has entered at `start`. At the greatest length it gives up the others.
    #[cold]
    fn look_ahead(&mut self, state: u32, start: f64, length: u64, sums: &mut [Sums]) {
        let is_last_chance = length == self.max_length;
        let allowed = if is_last_chance {
            length
        } else {
            length / VISITS_PER_SEARCHED_TRANSITION
        };
        let max_transitions = allowed.min(MAX_SEARCH as u64) as usize;
        let packed = self.states.packed(state);
        self.undecided.retain(|&Undecided { position, .. }| {
            let Some(until) = self.monitors[position].unbounded() else {
                return true;
            };
            // Until its window opens, the outcome depends on the time too.
            let prospect = if start >= until.from {
                self.lookahead
                    .prospect(until.sides, packed, max_transitions)
            } else {
                Prospect::Open
            };
            if prospect == Prospect::Open {
                return !is_last_chance;
            }
            sums[position].add(f64::from((prospect == Prospect::Holds) != until.negated));
            false
        });
    }
}
