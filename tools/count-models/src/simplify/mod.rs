//! Preprocessing that keeps the count.
//!
//! Most steps keep the models themselves. The others take out a variable whose value is fixed, is
//! equal to another's, or is of no interest to the count. Each step has an allowance of work, and
//! leaves a sound problem wherever it stops. Work is counted and never timed, so that a formula is
//! always simplified in the same way.

mod backbone;
mod define;
mod eliminate;
mod equivalences;
mod vivify;

use nines_common::work::Budget;

use crate::problem::{Problem, Role, WeightPair};
use crate::sat::Propagator;
use crate::tuning::Preprocessing;

/// The most times that eliminating variables and shortening clauses take turns.
const MAX_ROUNDS: usize = 4;

/// What one step may spend.
#[derive(Clone, Copy)]
struct Allowance<'a> {
    /// The most work, in clauses visited.
    work: u64,
    budget: &'a Budget,
}

impl Allowance<'_> {
    /// Whether a step that has done this much work may go on.
    fn covers(&self, spent: u64) -> bool {
        spent < self.work && self.budget.stopped().is_none()
    }
}

/// A problem with the same count that is, as a rule, easier to count.
pub fn simplify(mut problem: Problem, steps: &Preprocessing, budget: &Budget) -> Problem {
    let allowance = Allowance {
        work: steps.work,
        budget,
    };
    // Every step can bring unit clauses to light, so they are propagated after each.
    let apply = |is_enabled: bool, step: fn(Problem, Allowance) -> Problem, problem: Problem| {
        if is_enabled && budget.stopped().is_none() {
            propagate_units(step(problem, allowance))
        } else {
            problem
        }
    };
    factor_out_equal_weights(&mut problem);
    problem = propagate_units(problem);
    problem = apply(steps.backbone, backbone::fix, problem);
    problem = apply(steps.equivalences, equivalences::merge, problem);
    problem = apply(steps.vivify, vivify::vivify, problem);
    // Shortening makes new binary clauses, and so new equivalences.
    problem = apply(steps.equivalences, equivalences::merge, problem);
    problem = apply(steps.define, define::find_defined, problem);
    for _ in 0..MAX_ROUNDS {
        let variables_before = problem.variables();
        problem = apply(steps.eliminate, eliminate::eliminate, problem);
        if problem.variables() == variables_before {
            break;
        }
        problem = apply(steps.vivify, vivify::vivify, problem);
        problem = apply(steps.equivalences, equivalences::merge, problem);
    }
    problem
}

/// Turns two equal weights of a variable into a factor, since every model has one of them. Only a
/// variable without weights can be found to be defined, and be eliminated.
fn factor_out_equal_weights(problem: &mut Problem) {
    for weights in &mut problem.weights {
        if let Some(equal) = weights.take_if(|weights| weights.positive == weights.negative) {
            problem.factors.push(equal.positive);
        }
    }
}

/// Takes out the variables that unit clauses fix. The weights of their values become factors.
fn propagate_units(mut problem: Problem) -> Problem {
    let Some(propagator) = Propagator::new(problem.variables(), &problem.clauses) else {
        return without_models(problem);
    };
    if propagator.trail().is_empty() {
        return problem;
    }
    for &literal in propagator.trail() {
        if let Some(weights) = retire(&mut problem, literal.variable()) {
            problem.factors.push(weights.of(literal).clone());
        }
    }
    let mut clauses = Vec::new();
    for clause in problem.clauses.iter() {
        if !propagator.satisfies(clause) {
            clauses.push(propagator.unassigned_in(clause).collect());
        }
    }
    problem.with_clauses(clauses)
}

/// Prepares a variable for leaving all clauses, and returns its weights. It becomes hidden, because
/// an independent variable that is in no clause would double the count.
fn retire(problem: &mut Problem, variable: usize) -> Option<WeightPair> {
    problem.roles[variable] = Role::Hidden;
    problem.weights[variable].take()
}

/// Replaces all clauses by the empty one.
fn without_models(problem: Problem) -> Problem {
    problem.with_clauses(vec![Vec::new()])
}
