//! A transient problem, one step at a time, with both ends of each value carried through each step.
//!
//! States are numbered breadth first, so a step need only touch a *window* of them. Those past it
//! are too far from the wanted states to matter in the steps that are left, and those before it too
//! far from any change to have changed.
//!
//! Without gains every later value is a mean of the present ones. So stepping can end early once
//! all values have met, and a stop still leaves their hull as a bound.

use std::ops::Range;

use nines_common::markov::{Edge, Graph};
use nines_common::number::{Bounds, Scalar};
use nines_common::work::{Progress, Stop, parallel};

use super::poisson::StepWeights;
use super::transient::{Transient, Uniformised};
use super::{Solver, Vector};

/// The steps between two looks at whether all states have come to one value.
const STEPS_PER_LOOK: u64 = 32;

/// Values have met once their hull is this many times narrower than the tolerance.
const MEETING_DIVISOR: f64 = 64.0;

/// A hopeless run goes on for this many steps along edges, in case the values meet.
const TRIAL_COST: f64 = 3e9;

/// What a step costs beside its edges, in edges.
const STEP_OVERHEAD: f64 = 32.0;

/// A fraction takes about this many times as long as a double, and once more for each of its bits.
const FRACTION_OVERHEAD: f64 = 100.0;

/// The edges that are worth a thread in one step.
const EDGES_PER_BLOCK: usize = 40_000;

/// With a few blocks for each thread, the threads end at about the same time.
const BLOCKS_PER_THREAD: usize = 4;

/// The states that each step has to compute.
struct Windows {
    /// For each k, the end of the states that the wanted ones reach in k steps, until that stops
    /// growing.
    ends: Vec<usize>,
    /// For each state, the first that has an edge to it or to a later one, or else itself.
    first_source: Vec<u32>,
}

impl Windows {
    /// Finds how far the `wanted` states reach in each number of steps, and how far back a change
    /// can spread in one.
    fn new(graph: &Graph, frozen: &[bool], wanted: &[u32]) -> Self {
        let live_edges = |state: usize| -> &[Edge] {
            if frozen[state] {
                &[]
            } else {
                graph.leaving(state)
            }
        };
        let mut end = wanted.iter().max().map_or(0, |&last| last as usize + 1);
        let mut ends = vec![end];
        let mut done = 0;
        while done < end {
            let frontier = done..end;
            done = end;
            for state in frontier {
                for edge in live_edges(state) {
                    end = end.max(edge.to as usize + 1);
                }
            }
            ends.push(end);
        }

        let states = graph.states();
        let mut first_source: Vec<_> = (0..=states as u32).collect();
        for state in 0..states {
            for edge in live_edges(state) {
                let first = &mut first_source[edge.to as usize];
                *first = (*first).min(state as u32);
            }
        }
        for state in (0..states).rev() {
            first_source[state] = first_source[state].min(first_source[state + 1]);
        }
        Self { ends, first_source }
    }

    /// The end of the states that matter at all.
    fn reachable(&self) -> usize {
        self.ends[self.ends.len() - 1]
    }

    /// The end of the states that matter while this many steps are left.
    fn end(&self, steps_left: u64) -> usize {
        let end = self.ends.get(steps_left as usize).copied();
        end.unwrap_or_else(|| self.reachable())
    }
}

/// What stepping needs in continuous time, in the solver's own number type.
struct Continuous<'a, S: Scalar> {
    /// The weights over the rate, by the index of their real.
    weights: Vec<S>,
    /// Each state's chance of staying where it is.
    stay_chances: Vec<S>,
    step_weights: &'a StepWeights<S>,
}

/// One run of steps.
pub struct Stepping<'a, S: Scalar> {
    solver: &'a Solver<'a, S>,
    problem: &'a Transient<'a, S>,
    steps: u64,
    windows: Windows,
    continuous: Option<Continuous<'a, S>>,
}

impl<'a, S: Scalar> Stepping<'a, S> {
    /// A run whose result is the values after this many steps.
    pub fn discrete(solver: &'a Solver<'a, S>, problem: &'a Transient<'a, S>, steps: u64) -> Self {
        Self {
            solver,
            problem,
            steps,
            windows: Windows::new(solver.graph, problem.frozen, problem.wanted),
            continuous: None,
        }
    }

    /// A run whose result is the weighted sum of the values after each step of a uniformised chain.
    pub fn continuous(
        solver: &'a Solver<'a, S>,
        problem: &'a Transient<'a, S>,
        uniformised: &Uniformised<S::Fine>,
        step_weights: &'a StepWeights<S>,
    ) -> Self {
        let convert = |numbers: &[S::Fine]| numbers.iter().map(S::from_fine).collect();
        Self {
            continuous: Some(Continuous {
                weights: convert(&uniformised.weights),
                stay_chances: convert(&uniformised.stay_chances),
                step_weights,
            }),
            ..Self::discrete(solver, problem, step_weights.last_step())
        }
    }

    /// Takes the steps, and returns bounds that hold in the wanted states.
    pub fn run(&self) -> Result<Vector<S>, Stop> {
        let attempt = self.solver.attempt;
        let has_gains = self.problem.gains.is_some();
        let reachable = self.windows.reachable();
        let step_weights = self.step_weights();
        let mut values = self.problem.start.to_vec();
        let mut next = values.clone();
        let mut sums = vec![Bounds::ZERO; step_weights.map_or(0, |_| values.len())];
        let mut window_start = self.first_to_change();
        // The smallest interval around all values that matter, as of the last look at them.
        let mut hull = Bounds::ZERO;
        // The work so far, in steps along edges.
        let mut spent = 0.0;
        let progress = Progress::new("stepping");
        for step in 0..=self.steps {
            let steps_left = self.steps - step;
            // Once the window has begun to shrink, the values past its end are out of date.
            let is_up_to_date = step == 0 || self.windows.end(steps_left) == reachable;
            let mut have_met = false;
            if step % STEPS_PER_LOOK == 0 && is_up_to_date {
                let all = values[..reachable].iter().cloned();
                hull = all.reduce(Bounds::hull).unwrap_or(Bounds::ZERO);
                have_met =
                    !has_gains && hull.relative_width() <= attempt.tolerance / MEETING_DIVISOR;
                progress.update(step as f64 / self.steps as f64, || {
                    format!("of {} steps", self.steps)
                });
            }
            let bits = longest_fraction(&values[window_start.min(reachable)..reachable]);
            self.give_up_if_hopeless(steps_left, bits, &mut spent);

            // Without its weights the sum can only end early, however many steps have been taken.
            let lacks_weights = step_weights.is_some_and(|weights| !weights.is_complete());
            if steps_left == 0 && lacks_weights {
                attempt.give_up();
                return Ok(self.end_early(step, hull, sums));
            }
            if steps_left > 0 && (have_met || attempt.must_stop_at(bits.unwrap_or(0))) {
                // A stop leaves no bound on gains, and no exact answer.
                if !have_met && (has_gains || S::IS_EXACT) {
                    hull = self.solver.unsolved(None)?;
                }
                return Ok(self.end_early(step, hull, sums));
            }
            if let Some(step_weights) = step_weights {
                self.add_weighted(&values, step_weights.weight(step), &mut sums);
            }
            if steps_left > 0 {
                let window_end = self.windows.end(steps_left - 1).max(window_start);
                self.step(&values, &mut next, window_start..window_end);
                std::mem::swap(&mut values, &mut next);
                // A change spreads backwards along the edges, one edge in each step.
                window_start = self.windows.first_source[window_start] as usize;
            }
        }
        Ok(if step_weights.is_some() { sums } else { values })
    }

    /// The weight of each step in the result, or `None` in discrete time.
    fn step_weights(&self) -> Option<&'a StepWeights<S>> {
        Some(self.continuous.as_ref()?.step_weights)
    }

    /// The first state whose value the first step can change.
    fn first_to_change(&self) -> usize {
        let graph = self.solver.graph;
        let start = self.problem.start;
        let can_change = |&state: &usize| {
            if self.problem.frozen[state] {
                return false;
            }
            let earns = self.problem.gains.is_some_and(|gains| {
                let mut choices = graph.choices_of(state);
                choices.any(|choice| !gains[choice].high.is_zero())
            });
            let mut edges = graph.leaving(state).iter();
            earns || edges.any(|edge| start[edge.to as usize] != start[state])
        };
        (0..start.len()).find(can_change).unwrap_or(start.len())
    }

    /// Adds the cost of one step to `spent`, and gives up if the steps that are left cost too much.
    /// `bits` is the size of the longest fraction, if there are any.
    fn give_up_if_hopeless(&self, steps_left: u64, bits: Option<usize>, spent: &mut f64) {
        let edges = self.solver.graph.edge_range(0..self.windows.reachable());
        let mut cost = edges.len() as f64 + STEP_OVERHEAD;
        if let Some(bits) = bits {
            cost *= FRACTION_OVERHEAD + bits as f64;
        }
        *spent += cost;
        let may_still_meet = self.problem.gains.is_none() && *spent <= TRIAL_COST;
        let attempt = self.solver.attempt;
        if !may_still_meet && attempt.is_hopeless(steps_left as f64 * cost) {
            attempt.give_up();
        }
    }

    /// The result if every value from this step on lies in the `hull`.
    fn end_early(&self, step: u64, hull: Bounds<S>, mut sums: Vector<S>) -> Vector<S> {
        let Some(step_weights) = self.step_weights() else {
            return vec![hull; self.problem.start.len()];
        };
        // A product and a sum are two roundings.
        let rest = step_weights.rest(step).times(&hull);
        for sum in &mut sums {
            *sum = sum.plus(&rest).rounded(2.0);
        }
        sums
    }

    /// Adds the values of the wanted states, times the weight, to their sums. That is two
    /// roundings.
    fn add_weighted(&self, values: &[Bounds<S>], weight: &Bounds<S>, sums: &mut [Bounds<S>]) {
        if weight.high.is_zero() {
            return;
        }
        for &state in self.problem.wanted {
            let sum = &mut sums[state as usize];
            *sum = sum.plus(&values[state as usize].times(weight)).rounded(2.0);
        }
    }

    /// Computes the new values of the states in the window, on all threads.
    fn step(&self, old: &[Bounds<S>], new: &mut [Bounds<S>], window: Range<usize>) {
        let budget = self.solver.attempt.budget;
        let blocks = blocks(self.solver.graph, window, budget.threads());
        parallel::fill(
            budget,
            new,
            &blocks,
            &|first, block| match &self.continuous {
                Some(continuous) => self.step_uniformised(continuous, old, first, block),
                None => self.step_discrete(old, first, block),
            },
        );
    }

    /// Computes the new values of a block of states, from the state `first` on, in discrete time.
    fn step_discrete(&self, old: &[Bounds<S>], first: usize, block: &mut [Bounds<S>]) {
        let graph = self.solver.graph;
        let weights = &self.solver.weights[..];
        let Transient {
            frozen,
            gains,
            maximise,
            ..
        } = *self.problem;
        for (value, state) in block.iter_mut().zip(first..) {
            if frozen[state] {
                continue;
            }
            let choices = graph.choices_of(state);
            let mut best = Bounds::ZERO;
            let mut max_edges = 0;
            for choice in choices.clone() {
                let edges = graph.edges_of(choice);
                let mut sum = gains.map_or(Bounds::ZERO, |gains| gains[choice].clone());
                for edge in edges {
                    sum = sum.plus(&old[edge.to as usize].scaled(&weights[edge.weight.index()]));
                }
                best = if choice == choices.start {
                    sum
                } else {
                    best.best(sum, maximise)
                };
                max_edges = max_edges.max(edges.len() as u32);
            }
            // A weight, a product and d sums are d + 2 roundings.
            *value = best.rounded(f64::from(max_edges) + 2.0);
        }
    }

    /// Computes the new values of a block of states, from the state `first` on, in continuous time.
    fn step_uniformised(
        &self,
        continuous: &Continuous<S>,
        old: &[Bounds<S>],
        first: usize,
        block: &mut [Bounds<S>],
    ) {
        let graph = self.solver.graph;
        let frozen = self.problem.frozen;
        let weights = &continuous.weights[..];
        let stay_chances = &continuous.stay_chances[..];
        // In doubles a converted weight, a product and d sums are d + 3 roundings. In 128 bits the
        // chance of staying has up to 257 · (d + 2), and the rest adds d + 1.
        let is_finest_type = S::EPSILON == S::Fine::EPSILON;
        let margin_factor = if is_finest_type { 512.0 } else { 1.0 };
        for (value, state) in block.iter_mut().zip(first..) {
            if frozen[state] {
                continue;
            }
            let edges = graph.edges_of(state);
            let mut sum = old[state].scaled(&stay_chances[state]);
            for edge in edges {
                if edge.to as usize != state {
                    sum = sum.plus(&old[edge.to as usize].scaled(&weights[edge.weight.index()]));
                }
            }
            *value = sum.rounded(margin_factor * (edges.len() as f64 + 3.0));
        }
    }
}

/// The size in bits of the longest fraction among the values, if they are fractions.
fn longest_fraction<S: Scalar>(values: &[Bounds<S>]) -> Option<usize> {
    if !S::IS_EXACT {
        return None;
    }
    values.iter().map(|value| value.low.bits()).max()
}

/// Cuts a window into blocks of equally many states, for the threads to share.
fn blocks(graph: &Graph, window: Range<usize>, threads: usize) -> Vec<Range<usize>> {
    let edges = graph.edge_range(window.clone()).len();
    let count = (edges / EDGES_PER_BLOCK).clamp(1, BLOCKS_PER_THREAD * threads);
    let start = |block: usize| window.start + window.len() * block / count;
    (0..count)
        .map(|block| start(block)..start(block + 1))
        .collect()
}

#[cfg(test)]
mod tests {
    use std::sync::OnceLock;

    use nines_common::model::{ModelType, RealId, Reals};
    use nines_common::number::{Field, Precise};
    use nines_common::work::Budget;

    use super::*;
    use crate::engine::{Arithmetic, Attempt, ExplicitModel, Tuning};
    use crate::rows::Rows;

    #[test]
    fn a_run_that_outlasts_its_known_weights_keeps_the_later_ones() {
        // State 0 moves to state 1 at rate 1, and the uniform rate is 2.
        let mut graph = Graph::chain();
        for _ in 0..2 {
            graph.edges.push(Edge {
                to: 1,
                weight: RealId::ONE,
            });
            graph.end_choice();
        }
        let reals = Reals::new(false);
        let half = Precise::from_exact(&0.5f64.exact_below());
        let uniformised = Uniformised {
            rate: half.reciprocal(),
            weights: vec![half; reals.count()],
            stay_chances: vec![half, Precise::ONE],
        };
        let model = ExplicitModel {
            kind: ModelType::Ctmc,
            rows: &Rows {
                graph,
                rewards: Vec::new(),
                deadlocks: Vec::new(),
            },
            reals: &reals,
            predecessors: &OnceLock::new(),
            unknown: None,
        };
        let budget = Budget::unwatched(1);
        let tuning = Tuning::default();
        let attempt = Attempt::new(&budget, &tuning, Arithmetic::Doubles, 1e-6, 128);
        let solver = Solver::<f64>::new(&model, &attempt);
        let problem = Transient {
            start: &[Bounds::ZERO, Bounds::ONE],
            frozen: &[false, true],
            gains: None,
            maximise: true,
            wanted: &[0],
        };
        let step_weights = StepWeights::unknown_from(10);
        let stepping = Stepping::continuous(&solver, &problem, &uniformised, &step_weights);
        // After 10 steps or more, state 1 has been reached with a chance of at least 1 − 2^−10.
        assert!(stepping.run().unwrap()[0].high >= 1.0);
    }
}
