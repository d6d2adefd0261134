//! Choosing the states of a level to go on with, and how much wider the next pass's beam is.
//!
//! Dropping a state widens the interval by no more than the probability of reaching it. For a given
//! number of states, the interval is therefore narrowest if every level drops those below one and
//! the same threshold. These probabilities only guide the choice, so their rounding does not
//! matter: the bounds are computed from what was chosen.

use super::pass::PassSummary;

/// The threshold falls by this factor from pass to pass, which about triples the states.
const USUAL_STEP: f64 = 32.0;

/// Where rare faults make many states equally likely, no threshold can tell them apart, and only
/// the width holds a pass back. It grows by this factor from pass to pass.
const WIDTH_GROWTH: usize = 16;

/// The interval shrinks about as the threshold falls. A pass aims past its goal by this factor,
/// because one that just falls short is the dearest mistake.
const OVERSHOOT: f64 = 2.0;

/// Which states a pass keeps.
#[derive(Clone, Copy)]
pub struct Beam {
    /// The most states on one level.
    pub width: usize,
    /// The least probability of reaching a state.
    pub threshold: f64,
}

/// The states of one layer that are within the beam.
pub struct Selection {
    /// Their positions, in rising order.
    pub kept: Vec<u32>,
    /// The highest reach probability among the others, or 0.
    pub likeliest_dropped: f64,
}

impl Beam {
    /// Selects among states with these probabilities of being reached.
    pub fn select(&self, reach_probabilities: &[f64]) -> Selection {
        let probability = |state: &u32| reach_probabilities[*state as usize];
        let mut kept: Vec<_> = (0..reach_probabilities.len() as u32).collect();
        let mut likeliest_dropped = 0.0;
        if kept.len() > self.width {
            // Ties go by position, so that the choice does not depend on the library's algorithm.
            let likeliest_first = |left: &u32, right: &u32| {
                let by_probability = probability(right).total_cmp(&probability(left));
                by_probability.then(left.cmp(right))
            };
            let (_, first_dropped, _) = kept.select_nth_unstable_by(self.width, likeliest_first);
            likeliest_dropped = probability(first_dropped);
            kept.truncate(self.width);
            kept.sort_unstable();
        }
        kept.retain(|state| {
            let is_kept = probability(state) >= self.threshold;
            if !is_kept {
                likeliest_dropped = probability(state).max(likeliest_dropped);
            }
            is_kept
        });
        Selection {
            kept,
            likeliest_dropped,
        }
    }
}

/// Plans the beams of the passes over one circuit.
pub struct Widening {
    /// The beam of the last pass, or that of the first before it is made.
    beam: Beam,
    /// The states of the last pass. It is 0 only before the first.
    states: u64,
    /// The highest reach probability that the last pass has dropped.
    likeliest_dropped: f64,
    /// The factor by which the threshold is to fall, unless the goal is near.
    step: f64,
}

impl Widening {
    /// The first pass has no threshold, since nothing is known of the probabilities yet.
    pub fn new(first_width: usize) -> Self {
        Self {
            beam: Beam {
                width: first_width,
                threshold: 0.0,
            },
            states: 0,
            likeliest_dropped: 0.0,
            step: USUAL_STEP,
        }
    }

    /// The beam for the next pass. `excess` is the interval's width over the one that is wanted.
    pub fn next_beam(&self, excess: f64) -> Beam {
        if self.states == 0 {
            return self.beam;
        }
        // If two steps would reach the goal, one pass goes all the way, and at least half a step.
        // After a pass without a threshold, the excess says too little for that.
        let step_to_goal = excess * OVERSHOOT;
        let is_goal_near = step_to_goal <= self.step * USUAL_STEP && self.beam.threshold > 0.0;
        let step = if is_goal_near {
            step_to_goal.max(USUAL_STEP.sqrt())
        } else {
            self.step
        };
        Beam {
            width: self.beam.width.saturating_mul(WIDTH_GROWTH),
            threshold: self.likeliest_dropped / step,
        }
    }

    /// Takes note of a pass that was made with `beam`.
    pub fn record(&mut self, beam: Beam, pass: &PassSummary) {
        // A step that does not even double the states wastes most of a pass on repetition. Steps
        // then get longer, and otherwise they return to the usual length.
        let has_added_few = self.beam.threshold > 0.0 && pass.states < 2 * self.states;
        self.step = if has_added_few {
            self.step * self.step
        } else {
            (self.step / USUAL_STEP).max(USUAL_STEP)
        };
        self.beam = beam;
        self.states = pass.states.max(1);
        self.likeliest_dropped = pass.likeliest_dropped;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_width_and_the_threshold_both_limit_a_beam() {
        let probabilities = [0.1, 0.4, 0.01, 0.2, 0.2];
        let select = |width, threshold| {
            let selection = Beam { width, threshold }.select(&probabilities);
            (selection.kept, selection.likeliest_dropped)
        };
        assert_eq!(select(2, 0.0), (vec![1, 3], 0.2));
        assert_eq!(select(4, 0.15), (vec![1, 3, 4], 0.1));
        assert_eq!(select(5, 0.0), (vec![0, 1, 2, 3, 4], 0.0));
    }
}
