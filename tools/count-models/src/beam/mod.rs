//! A beam search, for circuits that are too wide for the search but in which few faults are likely.
//!
//! A scenario's formula is a circuit over independent events, unrolled in time. A *pass* decides
//! the events in the order in which gates depend on them, one to a *level*. It splits what is left
//! after each decision into components, and merges those that are the same circuit. Each distinct
//! one is a *state*. That builds a decision diagram with conjunctions from the top, which is then
//! evaluated from the bottom.
//!
//! Every state carries the probability of reaching it, and a level keeps only the likeliest: the
//! *beam*. What is dropped goes into the width of a certain interval. Each pass has a wider beam
//! than the last, until what is dropped is negligible beside both the count and its complement. For
//! an exact count nothing is negligible.

mod batch;
mod circuit;
mod diagram;
mod events;
mod lanes;
mod pass;
mod prune;

use nines_common::cnf::Lit;
use nines_common::work::Budget;

use self::circuit::Circuit;
use self::diagram::StateValue;
use self::events::EventWeights;
use self::pass::Pass;
use self::prune::Widening;
use crate::components::{Component, Splitter};
use crate::gates::Gates;
use crate::number::{Bounds, Number, Weights, total_weight};
use crate::problem::Problem;
use crate::run::Task;
use crate::tuning::Tuning;

/// Whether the beam search can take the problem: every variable must be an event, the output of a
/// gate, or fixed by a unit clause.
pub fn is_over_events(problem: &Problem, gates: &Gates) -> bool {
    let mut is_fixed = vec![false; problem.variables()];
    for clause in problem.clauses.iter() {
        if let [unit] = clause {
            is_fixed[unit.variable()] = true;
        }
    }
    (0..problem.variables()).all(|variable| match &problem.weights[variable] {
        Some(weights) => weights.is_event(),
        None => gates.is_output(variable) || is_fixed[variable],
    })
}

/// What a pass and its evaluation may use.
#[derive(Clone, Copy)]
struct Resources<'a> {
    budget: &'a Budget,
    /// The most bytes that they may hold.
    memory: usize,
    /// The number of states on a level from which it pays to start threads.
    threaded_states: usize,
}

impl Resources<'_> {
    /// The budget for a level with that many states.
    fn for_level(&self, states: usize) -> Budget {
        if states < self.threaded_states {
            self.budget.with_threads(1)
        } else {
            self.budget.clone()
        }
    }
}

/// One component of the whole formula, and what the passes so far have found out about it.
struct Root<N> {
    circuit: Circuit,
    /// The weight of all its assignments together.
    total_weight: N,
    /// The result of the last pass that was completed.
    value: StateValue<N>,
    widening: Widening,
    /// Whether that result is good enough.
    is_finished: bool,
}

/// A beam search over all components of a formula, which goes on one pass at a time.
pub struct BeamSearch<'a, N> {
    roots: Vec<Root<N>>,
    /// The weight of the variables that are in no component.
    outside_weight: N,
    weights: &'a [Weights<N>],
    tuning: &'a Tuning,
    resources: Resources<'a>,
    /// Whether a pass has run out of memory or time.
    is_exhausted: bool,
    states: u64,
    work: u64,
}

impl<'a, N: Number> BeamSearch<'a, N> {
    /// The task's problem must be [over events](is_over_events), and `components` must be those
    /// that its unit clauses leave. Returns `None` if one of them is too large.
    pub fn new(
        task: &Task<'a, N>,
        splitter: &Splitter,
        components: &[Component],
        outside_weight: N,
        memory: usize,
    ) -> Option<Self> {
        let tuning = task.environment.tuning;
        let mut roots = Vec::new();
        for component in components {
            roots.push(Root {
                circuit: Circuit::new(splitter, task.propagator, component)?,
                total_weight: total_weight(task.weights, &component.variables),
                value: StateValue::UNKNOWN,
                widening: Widening::new(tuning.first_beam_width),
                is_finished: false,
            });
        }
        Some(Self {
            roots,
            outside_weight,
            weights: task.weights,
            tuning,
            resources: Resources {
                budget: task.environment.budget,
                memory,
                threaded_states: tuning.threaded_states,
            },
            is_exhausted: false,
            states: 0,
            work: 0,
        })
    }

    /// Makes one more pass over each component that needs it. `show_progress` is told the share of
    /// the current pass that is done.
    pub fn refine(&mut self, show_progress: &dyn Fn(f64)) {
        let work_before = self.work;
        let probabilities_of =
            |conjuncts: &[Lit]| EventWeights::new(conjuncts, self.weights).probabilities();
        let root_count = self.roots.len() as f64;
        // What is unknown of a product of probabilities is at most the sum over its factors, so
        // each component gets an equal share of the allowance.
        let allowance = |value: &StateValue<N>, work: u64| {
            let smaller_side = value.mass.holds.min(value.mass.fails);
            self.tuning.allowed_width(smaller_side, work) / root_count
        };
        for root in self.roots.iter_mut().filter(|root| !root.is_finished) {
            let excess = root.value.mass.unknown / allowance(&root.value, work_before);
            let beam = root.widening.next_beam(excess);
            let mut pass = Pass::new(&root.circuit, beam, &probabilities_of, self.resources);
            let diagram = pass.run(show_progress);
            root.widening.record(beam, &pass.summary);
            self.states += pass.summary.states;
            self.work += pass.summary.work;

            let value = diagram.and_then(|diagram| {
                diagram.evaluate(self.weights, &root.total_weight, self.resources)
            });
            let Some(value) = value else {
                self.is_exhausted = true;
                return;
            };
            // A pass is judged by the goal that it aimed at, unless the work has meanwhile passed
            // the point from which the last and widest goal will do.
            let has_patience = self.tuning.has_last_patience(self.work);
            let judged_at = if has_patience { work_before } else { self.work };
            root.is_finished = value.mass.unknown <= allowance(&value, judged_at);
            root.value = value;
        }
    }

    /// Whether a pass has run out of memory or time, so that no later one would do better.
    pub fn is_exhausted(&self) -> bool {
        self.is_exhausted
    }

    /// Whether the bounds are as close as they need to be.
    pub fn is_finished(&self) -> bool {
        self.roots.iter().all(|root| root.is_finished)
    }

    /// Whether the last passes have dropped no state at all.
    pub fn is_complete(&self) -> bool {
        self.roots.iter().all(|root| root.value.mass.unknown == 0.0)
    }

    /// The number of states in all passes so far.
    pub fn states(&self) -> u64 {
        self.states
    }

    /// The work of all passes so far, in the units of the search's work.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// The binary logarithm of the unknown probability in the worst component, rounded down.
    pub fn log2_unknown(&self) -> i64 {
        let log2_unknown = |root: &Root<N>| root.value.mass.unknown.log2().floor() as i64;
        self.roots
            .iter()
            .map(log2_unknown)
            .max()
            .unwrap_or(i64::MIN)
    }

    /// The bounds on the count that the passes so far have proven.
    pub fn bounds(&self) -> Bounds<N> {
        let mut low = self.outside_weight.clone();
        let mut high = self.outside_weight.clone();
        for root in &self.roots {
            let unknown_weight = root.total_weight.scaled(root.value.mass.unknown);
            low = low.times(&root.value.low);
            high = high.times(&root.value.low.plus(&unknown_weight));
        }
        Bounds { low, high }
    }
}
