//! Eliminating a large chain that mixes slowly, such as a walk on a grid.
//!
//! Such a chain has small separators. In the order of a nested `dissection`, its elimination falls
//! into dense blocks (`matrix`), on which vector instructions do in doubles what elimination state
//! by state does some hundred times more slowly. The result is the `factors`. As there, nothing is
//! subtracted, so the rounding is bounded by the work alone, however stiff the chain is.

mod dissection;
mod factors;
mod matrix;

use nines_common::number::{Bounds, Scalar};

pub use self::dissection::Dissection;
pub use self::factors::Factors;
use self::factors::are_in_range;
use super::policy::input_margin;
use super::subsystem::{Choice, Subsystem};
use super::{Attempt, Method, Vector};

/// This many multiplications of a dense block in doubles take as long as one step along an edge.
const OPERATIONS_PER_STEP: f64 = 8.0;

/// Assembling, copying and checking the two entries of a pair takes about this many steps.
const STEPS_PER_PAIR: f64 = 8.0;

/// Elimination in 128-bit floats takes about this many times as long as in doubles.
const FINE_SLOWDOWN: f64 = 20.0;

/// Doubles will do if they leave a relative width of up to this many of the attempt's tolerances,
/// which is half the precision at the first attempt.
const ENOUGH_TOLERANCES: f64 = 4.0;

/// A dissection is completed if it may come within this many times the work done so far.
const FORESIGHT: f64 = 4.0;

/// What is asked of a chain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Question {
    /// The value of each node, in a chain that is left sooner or later.
    Values,
    /// The mean gain for each unit of time, in a chain that is never left.
    LongRunMean,
}

impl Dissection {
    /// How long elimination in doubles takes, in steps along edges.
    pub fn cost(&self) -> f64 {
        self.operations / OPERATIONS_PER_STEP + self.pairs * STEPS_PER_PAIR
    }

    /// The operations of an elimination in doubles that takes as long as this many steps.
    pub fn operations_in(steps: f64) -> f64 {
        steps * OPERATIONS_PER_STEP
    }

    /// Whether elimination in the type `S` fits half the free memory.
    pub fn fits<S>(&self, attempt: &Attempt) -> bool {
        2.0 * self.peak_entries() * size_of::<S>() as f64 <= attempt.budget.free_memory() as f64
    }
}

/// The turns of frontal elimination in a race with iteration. Its cost is known beforehand, so it
/// starts only once iteration has spent as much.
pub struct Contender {
    question: Question,
    dissection: Option<Dissection>,
    /// Whether the solver's own number type has turned out to lack the digits or the range.
    needs_finer_type: bool,
    /// The steps that iteration must have spent before the next turn.
    next_turn: f64,
}

impl Contender {
    /// Its first turn comes after this many steps of iteration.
    pub fn new(question: Question, first_turn: f64) -> Self {
        Self {
            question,
            dissection: None,
            needs_finer_type: false,
            next_turn: first_turn,
        }
    }

    /// Does what iteration has paid for with the steps that it has `spent`. Returns bounds by node,
    /// or the one mean in the long run, once there are any.
    pub fn take_turn<S: Scalar>(
        &mut self,
        system: &Subsystem<S>,
        spent: f64,
        attempt: &Attempt,
    ) -> Option<Vector<S>> {
        let earned = spent * attempt.tuning.dissection_share;
        if earned < self.next_turn {
            return None;
        }
        if self.dissection.is_none() {
            self.next_turn = earned * FORESIGHT;
            self.dissection = dissect(system, Dissection::operations_in(self.next_turn), attempt);
        }
        let dissection = self.dissection.as_ref()?;
        let width = 2.0 * Factors::<S>::margin(dissection) * S::EPSILON;
        self.needs_finer_type |= width > ENOUGH_TOLERANCES * attempt.tolerance;
        let is_fine = self.needs_finer_type || S::EPSILON == S::Fine::EPSILON;
        self.next_turn = dissection.cost() * if is_fine { FINE_SLOWDOWN } else { 1.0 };
        if earned < self.next_turn {
            return None;
        }
        let elimination = Elimination {
            system,
            dissection,
            question: self.question,
            attempt,
        };
        let solved = if is_fine {
            self.next_turn = f64::INFINITY;
            let solved = elimination.solve(&S::refined)?;
            solved.iter().map(Bounds::from_fine).collect()
        } else {
            self.needs_finer_type = true;
            elimination.solve(&S::clone)?
        };
        attempt.note_method(Method::Dissection);
        let margin = input_margin(system);
        // Adding up edges with the same ends rounds no more often than the equations themselves.
        let widened = |value: Bounds<S>| value.rounded(margin).rounded(margin);
        Some(solved.into_iter().map(widened).collect())
    }
}

/// Dissects a subsystem, unless that plainly leads to more than `max_operations`.
fn dissect<S: Scalar>(
    system: &Subsystem<S>,
    max_operations: f64,
    attempt: &Attempt,
) -> Option<Dissection> {
    let edges = |visit: &mut dyn FnMut(u32, u32)| {
        for node in 0..system.nodes() {
            for edge in system.leaving(node) {
                visit(node as u32, edge.to);
            }
        }
    };
    let must_stop = || attempt.stopped().is_some();
    Dissection::new(system.nodes(), &edges, max_operations, &must_stop)
}

/// One question on one chain, with its order of elimination.
struct Elimination<'a, S> {
    system: &'a Subsystem<S>,
    dissection: &'a Dissection,
    question: Question,
    attempt: &'a Attempt<'a>,
}

impl<S: Scalar> Elimination<'_, S> {
    /// Answers the question in the type `F`, to which `convert` takes a number without rounding.
    /// Returns `None` after a stop, or if the memory or the range of `F` is too small.
    fn solve<F: Scalar>(&self, convert: &dyn Fn(&S) -> F) -> Option<Vector<F>> {
        let system = self.system;
        if !self.dissection.fits::<F>(self.attempt) {
            return None;
        }
        let by_node = |part: fn(&Choice<S>) -> &S| -> Vec<F> {
            let choices = system.choices.iter();
            choices.map(|choice| convert(part(choice))).collect()
        };
        let edges = |visit: &mut dyn FnMut(u32, u32, F)| {
            for node in 0..system.nodes() {
                for edge in system.leaving(node) {
                    visit(node as u32, edge.to, convert(&edge.weight));
                }
            }
        };
        // In a chain that is never left, the field of the exit holds the time of a visit.
        let is_never_left = self.question == Question::LongRunMean;
        let exits = if is_never_left {
            vec![F::ZERO; system.nodes()]
        } else {
            by_node(|choice| &choice.exit)
        };
        let factors = Factors::new(self.dissection, &edges, &exits, self.attempt)?;
        if !factors.are_in_range() || factors.trapped_pivots() != usize::from(is_never_left) {
            return None;
        }

        let in_range = |numbers: Vec<F>| are_in_range(&numbers).then_some(numbers);
        let passed_on = |part| in_range(factors.gains_until_later_node(&by_node(part)));
        let mut lows = passed_on(|choice| &choice.gain.low)?;
        let mut highs = passed_on(|choice| &choice.gain.high)?;
        let margin = Factors::<F>::margin(self.dissection);
        if is_never_left {
            // The mean is the gain of a round trip from the last node, over the time of one. Each
            // of the two has the roundings of the elimination, and the quotient two more.
            let time = passed_on(|choice| &choice.exit)?.pop()?;
            let mean = Bounds {
                low: lows.pop()?.over(&time),
                high: highs.pop()?.over(&time),
            };
            return Some(vec![mean.rounded(2.0 * margin + 2.0)]);
        }
        let lows = in_range(factors.substitute_back(lows))?;
        let highs = in_range(factors.substitute_back(highs))?;
        let ends = lows.into_iter().zip(highs);
        let bounds = ends.map(|(low, high)| Bounds { low, high }.rounded(margin));
        Some(bounds.collect())
    }
}
