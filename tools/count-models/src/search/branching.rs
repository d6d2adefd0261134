//! Which variable to branch on: the most frequent one near the centre of a tree decomposition,
//! unless conflicts point elsewhere.
//!
//! A variable's score is its frequency, plus its activity, less a multiple of its depth in the
//! decomposition. The balance is that of Korhonen and Järvisalo (CP 2021).
//!
//! Small components, and those with hidden variables, change too much on the way down for that.
//! Their frequencies are counted anew for each decision, and the decomposition has a say only if it
//! is narrow for the formula's size. A wide one splits the formula later than chance does.

use nines_common::cnf::Lit;
use nines_common::work::Budget;

use crate::components::{Component, Splitter};
use crate::decomposition::{Effort, PrimalGraph};
use crate::problem::{Problem, Role};
use crate::sat::{Propagator, Value};
use crate::tuning::Tuning;

/// With n variables, the deepest loses this × exp(n / width) / n from its score, as in the paper.
/// So the decomposition rules while it is narrow for the formula's size, and otherwise activity
/// gets a say.
const DEPTH_PENALTY_SCALE: f32 = 100.0;

/// A larger penalty would leave single precision no digits for the frequency and the activity.
const MAX_DEPTH_PENALTY: f32 = 1e4;

/// A decomposition is narrow if the formula has this many variables for each of its width.
const VARIABLES_PER_WIDTH: usize = 4;

/// In a frequency that is counted anew, a binary clause counts as this many longer ones.
const BINARY_FREQUENCY: f32 = 2.0;

/// The part of the branching heuristic that is fixed before the search starts.
pub struct Branching<'a> {
    roles: &'a [Role],
    /// By variable, its score before its activity is added.
    scores: Vec<f32>,
    /// By variable, what its depth takes from a frequency that was counted anew.
    penalties: Vec<f32>,
    /// By variable, its value of greater weight.
    heavier_values: Vec<bool>,
    /// The width of the decomposition, or 0 if none was made.
    pub width: usize,
}

impl<'a> Branching<'a> {
    /// `components` are those of the whole problem under the assignment of `propagator`.
    pub fn new(
        problem: &'a Problem,
        splitter: &Splitter,
        propagator: &Propagator,
        components: &[Component],
        tuning: &Tuning,
        budget: &Budget,
    ) -> Self {
        let mut graph = PrimalGraph::new(problem.variables());
        let mut frequencies = vec![0.0; problem.variables()];
        for component in components {
            // The binary clauses of a gate have no pair of variables that its long clause lacks.
            let variables = component.variables.iter();
            let gates = variables.filter_map(|&variable| splitter.long_clause_of(variable));
            for clause in splitter.constraints_of(component).chain(gates) {
                if budget.stopped().is_some() {
                    break;
                }
                let unassigned: Vec<_> = propagator.unassigned_in(clause).collect();
                for literal in &unassigned {
                    frequencies[literal.variable()] += 1.0;
                }
                graph.add_clause(&unassigned);
            }
        }
        let mut heavier_values = Vec::new();
        for weights in &problem.weights {
            heavier_values.push(
                weights
                    .as_ref()
                    .is_some_and(|pair| pair.positive > pair.negative),
            );
        }
        let mut branching = Self {
            roles: &problem.roles,
            scores: frequencies,
            penalties: vec![0.0; problem.variables()],
            heavier_values,
            width: 0,
        };
        if tuning.decompositions > 0 {
            branching.penalise_depth(graph, tuning, budget);
        }
        branching
    }

    /// Decomposes the graph, and lowers each score by the variable's distance from the centre.
    fn penalise_depth(&mut self, graph: PrimalGraph, tuning: &Tuning, budget: &Budget) {
        let effort = Effort {
            tries: tuning.decompositions,
            good_width: tuning.good_width,
            useless_width: usize::MAX,
        };
        let decomposition = graph.decompose(effort, budget);
        self.width = decomposition.width();
        let depths = decomposition.depths();

        let variables = self.scores.len() as f32;
        let narrowness = (variables / self.width.max(1) as f32).exp();
        let full_penalty = (narrowness * DEPTH_PENALTY_SCALE / variables).min(MAX_DEPTH_PENALTY);
        let max_depth = depths.iter().copied().max().unwrap_or(0).max(1);
        let penalty_per_level = tuning.decomposition_weight * (full_penalty / max_depth as f32);
        let is_narrow = self.scores.len() >= VARIABLES_PER_WIDTH * self.width;
        for (variable, depth) in depths.into_iter().enumerate() {
            let penalty = penalty_per_level * depth as f32;
            self.scores[variable] -= penalty;
            if is_narrow {
                self.penalties[variable] = penalty;
            }
        }
    }

    /// Whether none of `variables` is counted.
    #[inline]
    pub fn are_all_hidden(&self, variables: &[u32]) -> bool {
        variables
            .iter()
            .all(|&variable| self.is_hidden(variable as usize))
    }

    #[inline]
    fn is_hidden(&self, variable: usize) -> bool {
        self.roles[variable] == Role::Hidden
    }

    /// The variable to branch on in a formula without hidden ones. `activities` are by variable.
    pub fn choose(&self, component: &Component, activities: &[f32]) -> usize {
        best_of(component, |variable| {
            self.scores[variable] + activities[variable]
        })
    }

    /// The variable to branch on among those that are not hidden, of which there must be one.
    pub fn choose_counted(&self, component: &Component, frequencies: &[f32]) -> usize {
        best_of(component, |variable| {
            if self.is_hidden(variable) {
                f32::NEG_INFINITY
            } else {
                frequencies[variable] - self.penalties[variable]
            }
        })
    }

    /// By variable, what its depth in the decomposition takes from a frequency that was counted
    /// anew.
    pub fn penalties(&self) -> &[f32] {
        &self.penalties
    }

    /// The value to try first. It is the heavier one, so that the bounds of a search that is
    /// stopped have closed as far as they can.
    #[inline]
    pub fn first_value(&self, variable: usize) -> bool {
        self.heavier_values[variable]
    }
}

/// The variable of `component` with the highest score, and among equals the lowest.
#[inline]
fn best_of(component: &Component, score_of: impl Fn(usize) -> f32) -> usize {
    let mut best_variable = 0;
    let mut best_score = f32::NEG_INFINITY;
    for &variable in &component.variables {
        let score = score_of(variable as usize);
        if score >= best_score {
            best_variable = variable as usize;
            best_score = score;
        }
    }
    best_variable
}

/// Sets the entry in `frequencies` of each variable of `component` to its share in the constraints.
/// The entries of other variables become meaningless.
pub fn count_frequencies(
    component: &Component,
    splitter: &Splitter,
    values: &[Value],
    frequencies: &mut [f32],
) {
    for &variable in &component.variables {
        frequencies[variable as usize] = 0.0;
    }
    let is_unassigned = |literal: &&Lit| values[literal.index()] == Value::Unassigned;
    for clause in splitter.constraints_of(component) {
        let is_binary = clause.iter().filter(is_unassigned).count() == 2;
        let share = if is_binary { BINARY_FREQUENCY } else { 1.0 };
        for literal in clause {
            frequencies[literal.variable()] += share;
        }
    }
}
