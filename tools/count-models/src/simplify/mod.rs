//! Preprocessing that keeps the count.
//!
//! Most steps keep the models themselves. The others take out a variable whose value is fixed, is
//! equal to another's, or is of no interest to the count. Each step has an allowance of work, and
//! leaves a sound problem wherever it stops. Work is counted and never timed, so that a formula is
//! always simplified in the same way.

mod backbone;
mod define;
mod definition;
mod eliminate;
mod equivalences;
mod indexed;
mod redundancy;
mod vivify;

use nines_common::work::Budget;

use crate::blocked::BlockedClauses;
use crate::problem::{Problem, Role, WeightPair};
use crate::sat::{Propagator, Value};
use crate::tuning::Preprocessing;

/// The most times that eliminating variables and shortening clauses take turns.
const MAX_ROUNDS: usize = 4;

/// Comparing this many assumptions with those of the last question costs as much as visiting a
/// clause.
const ASSUMPTIONS_PER_WORK: u64 = 8;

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
    let pipeline = Pipeline { steps, budget };
    factor_out_equal_weights(&mut problem);
    problem = propagate_units(problem);
    problem = if problem.is_projected() {
        pipeline.reduce_hidden(problem)
    } else {
        pipeline.strengthen(problem)
    };
    problem = pipeline.apply(steps.define, define::find_defined, problem);
    for _ in 0..MAX_ROUNDS {
        let variables_before = problem.variables();
        problem = pipeline.eliminate(problem);
        if problem.variables() == variables_before {
            break;
        }
        problem = pipeline.apply(steps.vivify, vivify::vivify, problem);
        problem = pipeline.merge_equivalences(problem);
    }
    problem
}

/// Runs the steps that are enabled.
struct Pipeline<'a> {
    steps: &'a Preprocessing,
    budget: &'a Budget,
}

impl Pipeline<'_> {
    /// Every step can bring unit clauses to light, so they are propagated after each.
    fn apply(
        &self,
        is_enabled: bool,
        step: fn(Problem, Allowance) -> Problem,
        problem: Problem,
    ) -> Problem {
        if !is_enabled || self.budget.stopped().is_some() {
            return problem;
        }
        let allowance = Allowance {
            work: self.steps.work,
            budget: self.budget,
        };
        propagate_units(step(problem, allowance))
    }

    fn merge_equivalences(&self, problem: Problem) -> Problem {
        self.apply(self.steps.equivalences, equivalences::merge, problem)
    }

    fn eliminate(&self, problem: Problem) -> Problem {
        self.apply(self.steps.eliminate, eliminate::eliminate, problem)
    }

    /// Finds units, equivalences and shorter clauses.
    fn strengthen(&self, mut problem: Problem) -> Problem {
        problem = self.apply(self.steps.backbone, backbone::fix, problem);
        problem = self.merge_equivalences(problem);
        problem = self.apply(self.steps.vivify, vivify::vivify, problem);
        // Shortening makes new binary clauses, and so new equivalences.
        self.merge_equivalences(problem)
    }

    /// Gets rid of as many hidden variables as it can. They are eliminated first, since that is
    /// cheap and leaves the other steps a far smaller formula.
    fn reduce_hidden(&self, mut problem: Problem) -> Problem {
        let steps = self.steps;
        let mut variables_before = problem.variables();
        problem = self.eliminate(self.merge_equivalences(problem));
        problem = self.eliminate(self.strengthen(problem));
        // Resolvents are often redundant in ways that only a solver sees, and once they are cleaned
        // up more variables can go. That is worth its cost if elimination has taken half of the
        // variables, and again for as long as each round takes a tenth.
        let mut is_worth_a_round = 2 * problem.variables() < variables_before;
        for _ in 0..MAX_ROUNDS {
            if !is_worth_a_round {
                break;
            }
            variables_before = problem.variables();
            problem = self.apply(steps.redundancy, redundancy::drop_literals, problem);
            problem = self.apply(steps.redundancy, redundancy::drop_clauses, problem);
            problem = self.merge_equivalences(self.eliminate(problem));
            is_worth_a_round = 10 * problem.variables() < 9 * variables_before;
        }
        // This comes last, because it breaks up the gates that keep resolvents few.
        self.eliminate(self.apply(steps.blocked, drop_blocked, problem))
    }
}

/// Drops the clauses that are blocked on a hidden literal.
fn drop_blocked(problem: Problem, _: Allowance) -> Problem {
    let all: Vec<_> = (0..problem.clauses.len() as u32).collect();
    let values = vec![Value::Unassigned; 2 * problem.variables()];
    let mut clauses = Vec::new();
    for &number in BlockedClauses::new(&problem).remaining(&all, &values) {
        clauses.push(problem.clauses.get(number as usize).to_vec());
    }
    problem.with_clauses(clauses)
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
