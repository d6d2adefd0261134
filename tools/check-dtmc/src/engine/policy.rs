//! Solving a subsystem by elimination: once for a chain, and within policy iteration where there
//! are choices.
//!
//! The work is done in the finer number type. A policy's own values bound the optimum on one side.
//! Rounding could hide a slightly better choice that is taken very often, so the other side is
//! proved apart: the policy is made best for a problem that is *tilted* a little in that direction,
//! and one step of the true problem must then not move those values further that way. Where some
//! policy stays for 1/tilt steps or more that may fail. Iteration would never end there, so the
//! bounds are left open for an attempt in fractions.

use std::cell::OnceCell;
use std::collections::VecDeque;

use nines_common::markov::{EliminationFailure, Equations, WeightedEdge};
use nines_common::number::{Bounds, Field, Scalar};

use super::qualitative::Predecessor;
use super::subsystem::{Choice, Subsystem};
use super::{Attempt, MEMORY_CHECK_EDGES, Method, Vector};

/// A choice must be better by this share to be taken. That is far above one rounding in 128 bits,
/// so that noise seldom changes a policy.
const MIN_IMPROVEMENT: f64 = 1e-31;

/// The share by which each step is tilted. It is far larger than an improvement that is passed
/// over.
const TILT: f64 = 1e-28;

/// The memory that an edge takes during elimination, with the slack of growing lists.
const BYTES_PER_EDGE: usize = 64;

/// Notices when rounding leads policy iteration in a cycle, by Brent's method.
#[derive(Default)]
pub struct CycleDetector {
    /// The policy of the last round whose number was a power of two.
    remembered: Vec<usize>,
    rounds: usize,
}

impl CycleDetector {
    /// Takes the policy of the next round, and returns whether it is the remembered one again.
    pub fn has_seen(&mut self, policy: &[usize]) -> bool {
        let is_repeat = self.remembered == policy;
        self.rounds += 1;
        if self.rounds.is_power_of_two() {
            self.remembered = policy.to_vec();
        }
        is_repeat
    }
}

/// Tells whether one value is enough of an improvement on another to change a policy.
pub struct Improvement<F> {
    factor: F,
    maximise: bool,
}

impl<F: Scalar> Improvement<F> {
    pub fn new(maximise: bool) -> Self {
        let factor = if F::IS_EXACT {
            F::ONE
        } else {
            F::ONE.plus(&F::from_double(MIN_IMPROVEMENT))
        };
        Self { factor, maximise }
    }

    /// Whether the candidate should replace the best so far.
    pub fn beats(&self, candidate: &F, best: &F) -> bool {
        if self.maximise {
            *candidate > best.times(&self.factor)
        } else {
            candidate.times(&self.factor) < *best
        }
    }
}

/// The test that keeps an elimination within its allowance, half the free memory, and the budget.
pub fn affordable<'a, F: Field>(
    allowance: usize,
    attempt: &'a Attempt,
) -> impl Fn(&Equations<F>, usize) -> bool + 'a {
    let max_edges = OnceCell::new();
    move |equations, bits| {
        let measure_room = || attempt.budget.free_memory() / 2 / BYTES_PER_EDGE;
        let fits = equations.edge_count() < MEMORY_CHECK_EDGES
            || equations.edge_count() < *max_edges.get_or_init(measure_room);
        equations.work() <= allowance && fits && !attempt.must_stop_at(bits)
    }
}

/// Bounds the value of each node. Returns `None` if that takes more operations than the allowance.
pub fn solve<S: Scalar>(
    system: &Subsystem<S>,
    maximise: bool,
    allowance: usize,
    attempt: &Attempt,
) -> Option<Vector<S>> {
    let mut iteration = PolicyIteration {
        system,
        maximise,
        allowance,
        attempt,
        policy: leaving_policy(system),
    };
    let values = match iteration.bound_optimum() {
        Ok(values) => {
            let margin = input_margin(system);
            let convert = |value| Bounds::from_fine(value).rounded(margin);
            values.iter().map(convert).collect()
        }
        Err(EliminationFailure::Trapped) => {
            let open = Bounds {
                low: S::ZERO,
                high: S::UNBOUNDED?,
            };
            vec![open; system.nodes()]
        }
        Err(EliminationFailure::TooCostly) => return None,
    };
    attempt.note_method(if system.is_chain() {
        Method::Elimination
    } else {
        Method::PolicyIteration
    });
    Some(values)
}

/// Bounds the mean gain for each unit of time in a chain that is never left. Returns `None` if that
/// takes more operations than the allowance.
pub fn long_run_mean<S: Scalar>(
    system: &Subsystem<S>,
    allowance: usize,
    attempt: &Attempt,
) -> Option<Bounds<S>> {
    // There is a lane for each end of the gain, and one for the time.
    let mut equations = Equations::new(system.nodes(), 3);
    for (node, choice) in system.choices.iter().enumerate() {
        let time = &choice.exit;
        let lanes = [&choice.gain.low, &choice.gain.high, time].map(S::refined);
        equations.set(node, fine_edges(system, choice), S::Fine::ZERO, lanes);
    }
    let round_trip = equations.long_run(affordable(allowance, attempt)).ok()?;
    let [low_gain, high_gain, time] = &round_trip[..] else {
        unreachable!("there are three lanes")
    };
    attempt.note_method(Method::Elimination);
    let mean = Bounds {
        low: low_gain.over(time),
        high: high_gain.over(time),
    };
    let mean = mean.rounded(equations.roundings());
    Some(Bounds::from_fine(&mean).rounded(input_margin(system)))
}

/// The margin for the roundings in the equations themselves, whatever the policy.
///
/// By the Markov chain tree theorem, c roundings in one row put at most 2c into any value. A row
/// with d edges and e exits has at most d + 2e + 3, which is less than its choice's margin. Adding
/// up repeated targets makes at most d more in the finer type, which the spare half covers.
pub fn input_margin<S: Scalar>(system: &Subsystem<S>) -> f64 {
    let mut sum = 0.0;
    for node in 0..system.nodes() {
        let margins = system.choices_of(node).iter().map(|choice| choice.margin);
        sum += margins.fold(0.0, f64::max);
    }
    2.0 * sum
}

/// The edges of a choice, with their weights in the finer number type.
fn fine_edges<'a, S: Scalar>(
    system: &'a Subsystem<S>,
    choice: &Choice<S>,
) -> impl Iterator<Item = WeightedEdge<S::Fine>> + use<'a, S> {
    let edges = system.edges_of(choice).iter();
    edges.map(|edge| WeightedEdge {
        target: edge.to,
        weight: edge.weight.refined(),
    })
}

/// A policy under which every node leaves the component sooner or later.
fn leaving_policy<S: Scalar>(system: &Subsystem<S>) -> Vec<usize> {
    if system.is_chain() {
        return (0..system.nodes()).collect();
    }
    let mut predecessors = vec![Vec::new(); system.nodes()];
    let mut exits = VecDeque::new();
    for state in 0..system.nodes() {
        for choice in system.choice_range(state) {
            for edge in system.edges_of(&system.choices[choice]) {
                predecessors[edge.to as usize].push(Predecessor { choice, state });
            }
            if !system.choices[choice].exit.is_zero() {
                exits.push_back(Predecessor { choice, state });
            }
        }
    }
    shortest_ways_to(exits, &predecessors)
}

/// Searches backwards from the choices in the queue, and gives each node the first choice met.
fn shortest_ways_to(
    mut queue: VecDeque<Predecessor>,
    predecessors: &[Vec<Predecessor>],
) -> Vec<usize> {
    let mut policy = vec![None; predecessors.len()];
    while let Some(Predecessor { choice, state }) = queue.pop_front() {
        if policy[state].is_none() {
            policy[state] = Some(choice);
            queue.extend(&predecessors[state]);
        }
    }
    policy
        .into_iter()
        .map(|choice| choice.expect("an open state can leave"))
        .collect()
}

/// The search for a best policy in one subsystem. A chain has only one policy.
struct PolicyIteration<'a, S: Scalar> {
    system: &'a Subsystem<S>,
    maximise: bool,
    /// The operations that are left.
    allowance: usize,
    attempt: &'a Attempt<'a>,
    /// The choice that each node takes, as a position among all choices.
    policy: Vec<usize>,
}

impl<'a, S: Scalar> PolicyIteration<'a, S> {
    /// Bounds the best values of the equations as they are stored. A policy that stays too long for
    /// the proof counts as trapped.
    fn bound_optimum(&mut self) -> Result<Vector<S::Fine>, EliminationFailure> {
        if self.system.is_chain() {
            return self.bound_policy();
        }
        let limits = self.optimise()?;
        if !self.no_choice_passes(&limits) {
            return Err(EliminationFailure::Trapped);
        }
        let mut values = self.bound_policy()?;
        for (value, limit) in values.iter_mut().zip(limits) {
            if self.maximise {
                value.high = limit;
            } else {
                value.low = limit;
            }
        }
        Ok(values)
    }

    /// The choice that the policy takes in a node.
    fn taken(&self, node: usize) -> &'a Choice<S> {
        &self.system.choices[self.policy[node]]
    }

    /// Solves equations, and takes the work from the allowance.
    fn eliminate(
        &mut self,
        equations: &mut Equations<S::Fine>,
    ) -> Result<Vec<S::Fine>, EliminationFailure> {
        let values = equations.solve(affordable(self.allowance, self.attempt))?;
        let work = equations.work() + self.system.edge_count();
        let left = self.allowance.checked_sub(work);
        self.allowance = left.ok_or(EliminationFailure::TooCostly)?;
        Ok(values)
    }

    /// Bounds the values under the present policy.
    fn bound_policy(&mut self) -> Result<Vector<S::Fine>, EliminationFailure> {
        // Each end of the gains has a lane. In exact arithmetic they are equal, and share one.
        let lanes = if S::IS_EXACT { 1 } else { 2 };
        let mut equations = Equations::new(self.policy.len(), lanes);
        for node in 0..self.policy.len() {
            let choice = self.taken(node);
            let edges = fine_edges(self.system, choice);
            let Bounds { low, high } = choice.gain.refined();
            equations.set(node, edges, choice.exit.refined(), [low, high]);
        }
        let values = self.eliminate(&mut equations)?;
        let mut bounds = Vec::with_capacity(self.policy.len());
        for ends in values.chunks(lanes) {
            let value = Bounds {
                low: ends[0].clone(),
                high: ends[lanes - 1].clone(),
            };
            bounds.push(value.rounded(equations.roundings()));
        }
        Ok(bounds)
    }

    /// Improves the policy until it is best, first for the true problem and then for the tilted
    /// one. Returns its values, which should be above the optimum for a maximiser and else below
    /// it.
    fn optimise(&mut self) -> Result<Vec<S::Fine>, EliminationFailure> {
        let mut values = Vec::new();
        let mut is_tilted = false;
        let mut cycles = CycleDetector::default();
        loop {
            values = self.evaluate_policy(is_tilted.then_some(&values[..]))?;
            if self.improve_policy(&values) && !cycles.has_seen(&self.policy) {
                continue;
            }
            if is_tilted || S::IS_EXACT {
                return Ok(values);
            }
            is_tilted = true;
            cycles = CycleDetector::default();
        }
    }

    /// The end of a choice's gain on the side that the proof is about.
    fn gain_for_proof(&self, choice: &Choice<S>) -> S::Fine {
        if self.maximise {
            choice.gain.high.refined()
        } else {
            choice.gain.low.refined()
        }
    }

    /// The values under the present policy. Given the last values, the problem is tilted: a
    /// maximiser gets a little of them as a gain, and a minimiser an exit that is worth nothing.
    fn evaluate_policy(
        &mut self,
        tilt_by: Option<&[S::Fine]>,
    ) -> Result<Vec<S::Fine>, EliminationFailure> {
        let mut equations = Equations::new(self.policy.len(), 1);
        for node in 0..self.policy.len() {
            let choice = self.taken(node);
            let mut exit = choice.exit.refined();
            let mut gain = self.gain_for_proof(choice);
            if let Some(last_values) = tilt_by {
                let tilt = S::Fine::from_double(TILT);
                if self.maximise {
                    gain = gain.plus(&tilt.times(&last_values[node]));
                } else {
                    exit = exit.plus(&tilt);
                }
            }
            equations.set(node, fine_edges(self.system, choice), exit, [gain]);
        }
        self.eliminate(&mut equations)
    }

    /// The value of taking a choice once, and having these values afterwards.
    fn choice_value(&self, choice: &Choice<S>, values: &[S::Fine]) -> S::Fine {
        let mut sum = self.gain_for_proof(choice);
        let mut total = choice.exit.refined();
        for WeightedEdge { target, weight } in fine_edges(self.system, choice) {
            sum = sum.plus(&weight.times(&values[target as usize]));
            total = total.plus(&weight);
        }
        // Rounded weights do not quite sum to 1. Elimination divides by their sum, so this does
        // too.
        if S::IS_EXACT { sum } else { sum.over(&total) }
    }

    /// Gives each node its best choice for these values. Returns whether any choice has changed.
    fn improve_policy(&mut self, values: &[S::Fine]) -> bool {
        let improvement = Improvement::new(self.maximise);
        let mut has_changed = false;
        for node in 0..self.policy.len() {
            let mut best = self.choice_value(self.taken(node), values);
            for choice in self.system.choice_range(node) {
                let value = self.choice_value(&self.system.choices[choice], values);
                if improvement.beats(&value, &best) {
                    best = value;
                    self.policy[node] = choice;
                    has_changed = true;
                }
            }
        }
        has_changed
    }

    /// Whether no single step leads past the `limits`, which proves by induction that no policy
    /// does.
    fn no_choice_passes(&self, limits: &[S::Fine]) -> bool {
        for (node, limit) in limits.iter().enumerate() {
            for choice in self.system.choices_of(node) {
                // With d edges the sum has d + 1 roundings, the total d, and the quotient 2d + 3.
                let value = Bounds::point(self.choice_value(choice, limits));
                let value = value.rounded(2.0 * choice.margin);
                let stays_within = if self.maximise {
                    value.high <= *limit
                } else {
                    value.low >= *limit
                };
                if !stays_within {
                    return false;
                }
            }
        }
        true
    }
}
