//! The numerical engines: one query on one explicit model, as bounds, in any number type.
//!
//! Every engine bounds numbers that are never negative, relative to their own size. A probability
//! near 1 is therefore solved a second time, as the probability of the opposite. Beside each
//! formula its roundings are counted, by the rules given with [`Scalar`].
//!
//! The modules, from the top down:
//!
//! - `probability`, `reward` and `long_run` turn a query into one of two problems, after the graph
//!   analysis in `qualitative`, `components` and `end_components`.
//! - `unbounded` solves the problem without a horizon. Each strongly connected component becomes a
//!   `subsystem`, on which elimination (`policy`, `frontal`) and iteration (`ratio`, `optimistic`)
//!   `race`.
//! - `transient` solves the problem with a horizon, by `stepping`, `squaring` or `implicit` steps.
//! - `levels` solves an until under upper bounds on rewards.
//!
//! Code that is generic over the number type is compiled three times. So what needs no numbers is
//! kept outside it, and what fractions never use stands behind a test of [`Scalar::IS_EXACT`].

mod attempt;
mod blocks;
mod components;
mod decomposition;
mod end_components;
mod frontal;
mod implicit;
mod levels;
mod long_run;
mod mean_payoff;
mod optimistic;
mod ordering;
mod poisson;
mod policy;
mod probability;
mod qualitative;
mod race;
mod ratio;
mod reward;
pub mod sets;
mod solution;
mod squaring;
mod stepping;
mod subsystem;
#[cfg(test)]
mod tests;
mod transient;
mod unbounded;

use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use nines_common::markov::{Edge, Graph};
use nines_common::model::{Measure, ModelType, PathFormula, Query, Real, RealId, Reals};
use nines_common::number::{Bounds, Precise, Rational, Scalar};
use nines_common::work::Stop;

use crate::rows::Rows;
pub use attempt::{Arithmetic, Attempt, HOPELESS_OPERATIONS, Method, MethodSet, Tuning};
pub use components::Components;
pub use end_components::EndComponents;
pub use levels::Levels;
pub use poisson::StepWeights;
pub use qualitative::Predecessors;
pub use solution::SharedValues;
use solution::Solution;

/// The weights that doubles can take. Such a weight, over the total of its row and times a bound of
/// 1e-150 to 1e150, neither underflows nor overflows.
const WEIGHTS_FOR_DOUBLES: RangeInclusive<f64> = 1e-120..=1e20;

/// Solving takes about this much memory beside the model: a few vectors of bounds, and the edges
/// reversed.
const BYTES_PER_STATE: usize = 64;
const BYTES_PER_EDGE: usize = 4;

/// Work on fewer edges than this is not worth asking the system how much memory is free.
const MEMORY_CHECK_EDGES: usize = 1 << 20;

/// The state that stands for all that have not been built. It loops, and anything may hold in it.
pub struct Unknown {
    pub state: usize,
    /// No state of the model has a larger reward than this, in the query's reward structure.
    pub reward_ceiling: Rational,
}

/// The states and transitions on which a query is solved.
pub struct ExplicitModel<'a> {
    pub kind: ModelType,
    pub rows: &'a Rows,
    pub reals: &'a Reals,
    /// Filled when it is first needed, and kept for later queries.
    pub predecessors: &'a OnceLock<Predecessors>,
    /// Present if only a part of the model has been built.
    pub unknown: Option<Unknown>,
}

impl ExplicitModel<'_> {
    fn graph(&self) -> &Graph {
        &self.rows.graph
    }

    pub fn predecessors(&self) -> &Predecessors {
        self.predecessors
            .get_or_init(|| Predecessors::new(self.graph()))
    }

    fn unknown_state(&self) -> Option<usize> {
        self.unknown.as_ref().map(|unknown| unknown.state)
    }
}

/// A query, with the states in which its value is wanted.
pub struct Task<'a> {
    pub query: &'a Query,
    /// For each of the query's conditions, the states that satisfy it.
    pub conditions: &'a [Vec<bool>],
    pub wanted: &'a [u32],
    /// Whether it matters only if a probability is 0, 1, or neither.
    pub is_qualitative: bool,
}

impl Task<'_> {
    /// The states that satisfy the condition of a query that has just one, such as `X` or `S`.
    fn only_condition(&self) -> &[bool] {
        &self.conditions[0]
    }
}

/// The position of `left` among the conditions of `left U right`.
pub const LEFT_CONDITION: usize = 0;

/// The position of `right` among the conditions of `left U right`.
pub const RIGHT_CONDITION: usize = 1;

/// Bounds for each state or choice. In a result, only the entries that were asked for mean
/// anything.
type Vector<S> = Vec<Bounds<S>>;

/// Returns the query's values in the order of the wanted states. A stop leaves wide bounds where
/// that is possible, and is an error where it is not.
pub fn solve(model: &ExplicitModel, task: &Task, attempt: &Attempt) -> Result<SharedValues, Stop> {
    let graph = model.graph();
    let bytes = BYTES_PER_STATE * graph.states() + BYTES_PER_EDGE * graph.edges.len();
    if graph.edges.len() > MEMORY_CHECK_EDGES && bytes > attempt.budget.free_memory() {
        return Err(Stop::Memory);
    }
    if attempt.arithmetic == Arithmetic::Exact {
        return Solver::<Rational>::new(model, attempt).solve(task);
    }
    if attempt.arithmetic == Arithmetic::Doubles {
        let solver = Solver::<f64>::new(model, attempt);
        let fits = |weight: &f64| *weight == 0.0 || WEIGHTS_FOR_DOUBLES.contains(weight);
        if solver.weights.iter().all(fits) {
            return solver.solve(task);
        }
    }
    Solver::<Precise>::new(model, attempt).solve(task)
}

/// One model with its weights in the number type `S`. Each kind of query adds its methods in its
/// own module.
struct Solver<'a, S> {
    model: &'a ExplicitModel<'a>,
    graph: &'a Graph,
    /// The weights by the index of their real, each with one rounding.
    weights: Vec<S>,
    attempt: &'a Attempt<'a>,
}

impl<'a, S: Scalar> Solver<'a, S> {
    fn new(model: &'a ExplicitModel<'a>, attempt: &'a Attempt<'a>) -> Self {
        let graph = model.graph();
        Self {
            model,
            graph,
            weights: weight_table(graph, model.reals),
            attempt,
        }
    }

    /// Hands a query to the method for its kind of measure.
    fn solve(&self, task: &Task) -> Result<SharedValues, Stop> {
        let maximise = task.query.maximise;
        let wanted = task.wanted;
        let solution = match &task.query.measure {
            Measure::Probability(PathFormula::Next(_)) => self.next(task)?,
            Measure::Probability(PathFormula::Until(until)) => self.until(until, task)?,
            Measure::SteadyState(_) => self.steady_state(task)?,
            Measure::ReachabilityReward { rewards, .. } => {
                let targets = task.only_condition();
                self.reward_until(&self.gains(*rewards), targets, maximise, wanted)?
                    .in_states(wanted)
            }
            Measure::CumulativeReward { rewards, horizon } => match horizon {
                Some(horizon) => {
                    Solution::finite(&self.cumulative_reward(*rewards, horizon, task)?, wanted)
                }
                None => self
                    .total_reward(&self.gains(*rewards), maximise, wanted)?
                    .in_states(wanted),
            },
            Measure::InstantaneousReward { rewards, moment } => {
                Solution::finite(&self.instantaneous_reward(*rewards, moment, task)?, wanted)
            }
            Measure::LongRunReward { rewards } => {
                let means = self.long_run(&self.gains(*rewards), maximise, wanted)?;
                Solution::finite(&means, wanted)
            }
            _ => unreachable!("a measure that needs a memory is solved on a product"),
        };
        Ok(Arc::new(solution))
    }

    #[inline]
    fn weight(&self, edge: &Edge) -> &S {
        &self.weights[edge.weight.index()]
    }

    /// All that is known of a number that a stop has left unsolved: it lies from 0 to the `cap`, if
    /// there is one. Exact arithmetic has no such bounds, so there the stop is an error.
    fn unsolved(&self, cap: Option<&S>) -> Result<Bounds<S>, Stop> {
        let Some(unbounded) = S::UNBOUNDED else {
            return Err(self.attempt.stop_reason());
        };
        Ok(Bounds {
            low: S::ZERO,
            high: cap.cloned().unwrap_or(unbounded),
        })
    }
}

/// The weights of a graph by the index of their real. The entries of other reals are zero.
pub fn weight_table<S: Scalar>(graph: &Graph, reals: &Reals) -> Vec<S> {
    let mut table = vec![S::ZERO; reals.count()];
    let mut is_converted = vec![false; table.len()];
    for edge in &graph.edges {
        let index = edge.weight.index();
        if !is_converted[index] {
            is_converted[index] = true;
            table[index] = S::from_exact(&finite_value(reals, edge.weight));
        }
    }
    table
}

/// The value of a weight or a reward.
pub fn finite_value(reals: &Reals, id: RealId) -> Rational {
    let Real::Finite(value) = reals.get(id) else {
        unreachable!("building has checked that weights and rewards are finite")
    };
    value
}
