//! Preprocessing that keeps the count.
//!
//! Most steps keep the models themselves. The others take out a variable whose value is fixed, equal to another's, or of
//! no interest to the count. Each step has an allowance of work, counted and never timed, and is right wherever it stops.

mod backbone;
mod define;
mod eliminate;
mod equivalences;
mod vivify;

use nines_common::cnf::Lit;
use nines_common::number::Rational;
use nines_common::work::Budget;

use crate::problem::{Problem, Role};
use crate::propagate::{OPEN, Propagator, TRUE};
use crate::tuning::Steps;

/// The most times that shortening clauses and eliminating variables take turns.
const ROUNDS: usize = 4;

/// What one step may spend, in clauses visited.
#[derive(Clone, Copy)]
struct Allowance<'a> {
    work: u64,
    budget: &'a Budget,
}

impl Allowance<'_> {
    fn covers(&self, spent: u64) -> bool {
        spent < self.work && self.budget.stopped().is_none()
    }
}

type Step = fn(Problem, Allowance) -> Problem;

pub fn simplify(mut problem: Problem, steps: &Steps, budget: &Budget) -> Problem {
    for weights in &mut problem.weights {
        problem.factors.extend(
            weights
                .take_if(|[positive, negative]| positive == negative)
                .map(|[both, _]| both),
        );
    }
    let run = |problem: Problem, list: &[(bool, Step)]| {
        let wanted = list
            .iter()
            .filter(|(is_wanted, _)| *is_wanted && budget.stopped().is_none());
        wanted.fold(problem, |problem, (_, step)| {
            propagate(step(
                problem,
                Allowance {
                    work: steps.work,
                    budget,
                },
            ))
        })
    };
    let shorten: [(bool, Step); 2] = [
        (steps.vivify, vivify::vivify),
        (steps.equivalences, equivalences::merge),
    ];
    problem = run(
        propagate(problem),
        &[
            (steps.backbone, backbone::fix),
            shorten[1],
            shorten[0],
            shorten[1],
        ],
    );
    problem = run(problem, &[(steps.define, define::find_defined)]);
    for _ in 0..ROUNDS {
        let before = problem.variables();
        problem = run(problem, &[(steps.eliminate, eliminate::eliminate)]);
        if problem.variables() == before {
            break;
        }
        problem = run(problem, &shorten);
    }
    problem
}

/// Takes out the variables that unit clauses fix.
fn propagate(mut problem: Problem) -> Problem {
    let Some(propagator) = Propagator::new(problem.variables(), &problem.clauses) else {
        return without_models(problem);
    };
    if propagator.trail.is_empty() {
        return problem;
    }
    for literal in &propagator.trail {
        let weights = remove(&mut problem, literal.variable());
        problem
            .factors
            .extend(weights.map(|weights| weights[literal.index() & 1].clone()));
    }
    let unmet = problem.clauses.iter().filter(|clause| {
        clause
            .iter()
            .all(|&literal| propagator.value(literal) != TRUE)
    });
    let open = |clause: &[Lit]| {
        clause
            .iter()
            .copied()
            .filter(|&literal| propagator.value(literal) == OPEN)
            .collect()
    };
    let clauses = unmet.map(open).collect();
    problem.with_clauses(clauses)
}

/// Leaves a variable without any effect once it is in no clause, and returns its weights.
fn remove(problem: &mut Problem, variable: usize) -> Option<[Rational; 2]> {
    problem.roles[variable] = Role::Hidden;
    problem.weights[variable].take()
}

fn without_models(problem: Problem) -> Problem {
    problem.with_clauses(vec![Vec::new()])
}
