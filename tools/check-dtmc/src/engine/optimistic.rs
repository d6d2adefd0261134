//! Optimistic value iteration for decision processes (Hartmanns and Kaminski, 2020).
//!
//! Iterating from zero gives lower bounds. Once they hardly change, upper bounds are guessed just above them, and
//! the guess is proved by a sweep that raises none of them. If no sweep does that, the iteration goes on from below
//! until the changes are smaller still.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use nines_common::number::{Bounds, Scalar};

use super::blocks::{Blocks, successors_first};
use super::local::Local;
use super::race::Iteration;
use super::{Effort, Method, Vector};

/// A component with few cycles is done within this many whole sweeps. Blocks would only delay it.
const UNCUT: usize = 64;

enum Phase<S> {
    /// The upper ends rise from zero too, and prove nothing.
    Rising,
    /// With the upper ends to go back to, and the sweeps that are left.
    Guessed(Vec<S>, usize),
    Proved,
}

pub struct Optimistic<'a, S> {
    local: Local<S>,
    order: Vec<u32>,
    blocks: Blocks<Bounds<S>>,
    maximise: bool,
    cap: Option<S>,
    tolerance: f64,
    /// The change, as a share of the value, below which a guess is made.
    calm: f64,
    phase: Phase<S>,
    sweeps: usize,
    effort: &'a Effort<'a>,
}

impl<'a, S: Scalar> Optimistic<'a, S> {
    pub fn new(
        local: Local<S>,
        maximise: bool,
        cap: Option<S>,
        tolerance: f64,
        effort: &'a Effort<'a>,
    ) -> Self {
        let order = successors_first(&local);
        let local = local.reordered(&order);
        let blocks = Blocks::new(local.nodes(), Bounds::ZERO);
        Self {
            local,
            order,
            blocks,
            maximise,
            cap,
            tolerance,
            calm: tolerance / 16.0,
            phase: Phase::Rising,
            sweeps: 0,
            effort,
        }
    }

    /// Returns whether some upper end has risen by more than the share `calm`; or, during a guess, wanted to rise.
    fn sweep(&mut self) -> bool {
        let (local, maximise, has_risen) = (&self.local, self.maximise, AtomicBool::new(false));
        let is_guess = matches!(self.phase, Phase::Guessed(..));
        let allowed = if is_guess {
            S::ONE
        } else {
            S::ONE.plus(&S::from_double(self.calm))
        };
        self.blocks.sweep(self.effort, |node, view| {
            let worth = local.choices[local.choices_of(node)].iter().map(|choice| {
                let edges = local.edges_of(choice).iter();
                edges
                    .fold(choice.gain.clone(), |sum, (to, weight)| {
                        sum.plus(&view.get(*to).scaled(weight))
                    })
                    .rounded(choice.roundings)
            });
            let (mut best, before) = (
                worth
                    .reduce(|a, b| a.best(b, maximise))
                    .expect("a node has a choice"),
                &view.get(node as u32).high,
            );
            if best.high > before.times(&allowed) {
                if !has_risen.load(Relaxed) {
                    has_risen.store(true, Relaxed);
                }
                if is_guess {
                    best.high = before.clone();
                }
            }
            best
        });
        has_risen.into_inner()
    }
}

impl<S: Scalar> Iteration<S> for Optimistic<'_, S> {
    fn local(&self) -> &Local<S> {
        &self.local
    }

    fn order(&self) -> &[u32] {
        &self.order
    }

    fn advance(&mut self) -> Option<usize> {
        let has_risen = self.sweep();
        self.sweeps += 1;
        if self.sweeps == UNCUT {
            self.blocks.cut(&self.local, self.effort);
        }
        let values = &mut self.blocks.values;
        match &mut self.phase {
            Phase::Rising if has_risen => {}
            Phase::Rising => {
                let factor = S::ONE.plus(&S::from_double(self.tolerance));
                let guess = |value: &mut Bounds<S>| {
                    let above = value.high.times(&factor);
                    std::mem::replace(&mut value.high, above)
                };
                self.phase =
                    Phase::Guessed(values.iter_mut().map(guess).collect(), 8 + self.sweeps / 4);
            }
            Phase::Guessed(before, left) if has_risen => {
                *left -= 1;
                if *left == 0
                    || (*left % 4 == 0 && values.iter().any(|value| value.low > value.high))
                {
                    values.iter_mut().zip(before).for_each(|(value, high)| {
                        value.high = high.clone().larger(value.low.clone())
                    });
                    (self.phase, self.calm) = (Phase::Rising, self.calm / 8.0);
                }
            }
            _ => {
                self.phase = Phase::Proved;
                return None;
            }
        }
        Some(1)
    }

    fn bounds(&self) -> Vector<S> {
        self.effort.uses(Method::OptimisticIteration);
        let cap = self
            .cap
            .clone()
            .or(S::UNBOUNDED)
            .expect("exact arithmetic does not iterate");
        let is_proved = matches!(self.phase, Phase::Proved);
        let high = |value: &Bounds<S>| {
            if is_proved {
                value.high.clone().smaller(cap.clone())
            } else {
                cap.clone()
            }
        };
        self.blocks
            .values
            .iter()
            .map(|value| Bounds {
                low: value.low.clone(),
                high: high(value),
            })
            .collect()
    }
}
