//! Optimistic value iteration for decision processes (Hartmanns and Kaminski, 2020).
//!
//! Iterating from zero gives lower bounds. Once they hardly change, upper bounds are guessed just
//! above them, and the guess is proved by a pass that raises none of them. If no pass does that,
//! the iteration goes on from below until the changes are smaller still.
//!
//! The proof is Park's induction. Let T be one exact step. The pass has made each new value u at
//! least T of a mix of old and new values, since the choice's margin covers its rounding. No value
//! has risen, so that mix is at least u, and T(u) ≤ u. The least fixed point lies below any such u.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use nines_common::number::{Bounds, Scalar};

use super::blocks::{Blocks, View};
use super::ordering::successors_first;
use super::race::{Iteration, Round};
use super::subsystem::{Choice, Subsystem};
use super::{Attempt, Method, Vector};

/// A component with few cycles is done within this many whole passes. Blocks would only delay it.
const PASSES_BEFORE_BLOCKS: usize = 64;

/// The first guess waits until the changes are this many times smaller than the tolerance.
const FIRST_THRESHOLD_DIVISOR: f64 = 16.0;

/// After a guess has failed, the next waits for changes that are this many times smaller again.
const NEXT_THRESHOLD_DIVISOR: f64 = 8.0;

/// A guess gets this many passes, and a quarter of those made so far, which keeps failed guesses a
/// fixed share of the work.
const MIN_PASSES_FOR_GUESS: usize = 8;

/// The passes between two looks at whether a lower bound has overtaken the guess.
const PASSES_PER_REFUTATION: usize = 4;

/// What the upper ends of the values mean.
enum Phase<S> {
    /// They rise from zero like the lower ends, and prove nothing.
    Rising,
    /// They are a guess, which may only fall.
    Verifying {
        /// The upper ends to go back to if the guess fails.
        before_guess: Vec<S>,
        passes_left: usize,
    },
    /// They are upper bounds.
    Proved,
}

/// The iteration, with its nodes numbered by their positions in `order`.
pub struct OptimisticIteration<'a, S> {
    system: Subsystem<S>,
    order: Vec<u32>,
    blocks: Blocks<Bounds<S>>,
    maximise: bool,
    /// No value is above this.
    cap: Option<S>,
    /// The share of a value by which its guess lies above it.
    tolerance: f64,
    /// The change in one pass, as a share of the value, below which a guess is made.
    guess_threshold: f64,
    phase: Phase<S>,
    passes: usize,
    attempt: &'a Attempt<'a>,
}

/// Bounds on gain + Σ weight × value for one choice.
#[inline]
fn choice_value<S: Scalar>(
    system: &Subsystem<S>,
    choice: &Choice<S>,
    values: &View<Bounds<S>>,
) -> Bounds<S> {
    let mut sum = choice.gain.clone();
    for edge in system.edges_of(choice) {
        sum = sum.plus(&values.get(edge.to).scaled(&edge.weight));
    }
    sum.rounded(choice.margin)
}

impl<'a, S: Scalar> OptimisticIteration<'a, S> {
    /// Orders the nodes so that values travel far in one pass, and starts every value at zero.
    pub fn new(
        system: Subsystem<S>,
        maximise: bool,
        cap: Option<S>,
        tolerance: f64,
        attempt: &'a Attempt<'a>,
    ) -> Self {
        let order = successors_first(&system);
        let system = system.reordered(&order);
        let blocks = Blocks::new(system.nodes(), Bounds::ZERO);
        Self {
            system,
            order,
            blocks,
            maximise,
            cap,
            tolerance,
            guess_threshold: tolerance / FIRST_THRESHOLD_DIVISOR,
            phase: Phase::Rising,
            passes: 0,
            attempt,
        }
    }

    /// Makes one pass. Returns whether some upper end has risen by more than the threshold. While a
    /// guess is verified no upper end may rise, and it returns whether one would have.
    fn pass(&mut self) -> bool {
        let system = &self.system;
        let maximise = self.maximise;
        let is_guess = matches!(self.phase, Phase::Verifying { .. });
        let allowed_factor = if is_guess {
            S::ONE
        } else {
            S::ONE.plus(&S::from_double(self.guess_threshold))
        };
        let has_risen = AtomicBool::new(false);
        self.blocks.pass(self.attempt, |node, values| {
            let choices = system.choices_of(node).iter();
            let mut best = choices
                .map(|choice| choice_value(system, choice, values))
                .reduce(|a, b| a.best(b, maximise))
                .expect("a node has a choice");
            let old_high = &values.get(node as u32).high;
            if best.high > old_high.times(&allowed_factor) {
                // Reading first keeps the threads from fighting over the cache line.
                if !has_risen.load(Relaxed) {
                    has_risen.store(true, Relaxed);
                }
                if is_guess {
                    best.high = old_high.clone();
                }
            }
            best
        });
        has_risen.into_inner()
    }

    /// Raises every upper end by the tolerance, and starts to verify that.
    fn guess(&mut self) {
        let factor = S::ONE.plus(&S::from_double(self.tolerance));
        let mut before_guess = Vec::with_capacity(self.blocks.values.len());
        for value in &mut self.blocks.values {
            before_guess.push(value.high.clone());
            value.high = value.high.times(&factor);
        }
        self.phase = Phase::Verifying {
            before_guess,
            passes_left: MIN_PASSES_FOR_GUESS + self.passes / 4,
        };
    }
}

impl<S: Scalar> Iteration<S> for OptimisticIteration<'_, S> {
    fn system(&self) -> &Subsystem<S> {
        &self.system
    }

    fn order(&self) -> &[u32] {
        &self.order
    }

    fn advance(&mut self) -> Round {
        let has_risen = self.pass();
        self.passes += 1;
        if self.passes == PASSES_BEFORE_BLOCKS {
            self.blocks.cut(&self.system, self.attempt);
        }
        match &mut self.phase {
            Phase::Rising if has_risen => {}
            // The values have nearly stopped rising, so they are probably near the fixed point.
            Phase::Rising => self.guess(),
            Phase::Verifying {
                before_guess,
                passes_left,
            } if has_risen => {
                // This pass has not proved the guess, but a later one still may.
                *passes_left -= 1;
                let values = &mut self.blocks.values;
                let is_refuted = *passes_left % PASSES_PER_REFUTATION == 0
                    && values.iter().any(|value| value.low > value.high);
                if *passes_left == 0 || is_refuted {
                    for (value, old_high) in values.iter_mut().zip(before_guess) {
                        value.high = old_high.clone().larger(value.low.clone());
                    }
                    self.phase = Phase::Rising;
                    self.guess_threshold /= NEXT_THRESHOLD_DIVISOR;
                }
            }
            // A whole pass has raised no upper end, which is the proof.
            Phase::Verifying { .. } | Phase::Proved => {
                self.phase = Phase::Proved;
                return Round::Converged;
            }
        }
        Round::Unfinished { passes: 1 }
    }

    fn bounds(&self) -> Vector<S> {
        self.attempt.note_method(Method::OptimisticIteration);
        let cap = self.cap.clone().or(S::UNBOUNDED);
        let cap = cap.expect("exact arithmetic does not iterate");
        let is_proved = matches!(self.phase, Phase::Proved);
        let mut bounds = self.blocks.values.clone();
        for value in &mut bounds {
            if !is_proved || value.high > cap {
                value.high = cap.clone();
            }
        }
        bounds
    }
}
