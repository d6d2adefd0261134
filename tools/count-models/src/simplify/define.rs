//! Which variables the others decide, by Padoa's method: two copies of the formula that agree on the others cannot
//! differ on such a variable (Lagniez, Lonca and Marquis, IJCAI 2016).

use nines_common::cnf::{Clauses, Lit};

use super::Allowance;
use crate::problem::{Problem, Role};
use crate::sat::Solver;

/// For each question.
const CONFLICTS: u64 = 200;

struct Copies<'a> {
    solver: Solver,
    variables: usize,
    allowance: Allowance<'a>,
}

impl Copies<'_> {
    /// Makes the copies agree on `variable`.
    fn switch(&self, variable: usize) -> Lit {
        Lit::new(2 * self.variables + variable, true)
    }

    fn is_defined(&mut self, variable: usize, assumptions: &mut Vec<Lit>) -> bool {
        if !self.allowance.covers(self.solver.propagator.work) {
            return false;
        }
        assumptions.extend([
            Lit::new(variable, true),
            Lit::new(self.variables + variable, false),
        ]);
        self.solver.propagator.work += assumptions.len() as u64 / 8;
        let can_differ = self
            .solver
            .solve(assumptions, CONFLICTS, self.allowance.budget);
        assumptions.truncate(assumptions.len() - 2);
        can_differ == Some(false)
    }
}

pub fn find_defined(mut problem: Problem, allowance: Allowance) -> Problem {
    let variables = problem.variables();
    let mut clauses: Clauses = problem.clauses.clone();
    for clause in problem.clauses.iter() {
        clauses.push(
            clause
                .iter()
                .map(|own| Lit::new(variables + own.variable(), own.is_positive())),
        );
    }
    for variable in 0..variables {
        for sign in [true, false] {
            let signs = [sign, !sign, false];
            clauses.push((0..3).map(|copy| Lit::new(copy * variables + variable, signs[copy])));
        }
    }
    let Some(solver) = Solver::new(3 * variables, &clauses) else {
        return problem;
    };
    let mut copies = Copies {
        solver,
        variables,
        allowance,
    };

    // Gates are numbered after their inputs, so inputs are questioned from the highest, and the hidden from the lowest.
    let (weighted, plain): (Vec<_>, Vec<_>) = problem
        .having(Role::Input)
        .partition(|&input| problem.weights[input].is_some());
    let mut assumptions: Vec<_> = weighted
        .iter()
        .chain(&plain)
        .map(|&input| copies.switch(input))
        .collect();
    let inputs = assumptions.len();
    for variable in problem.having(Role::Hidden).collect::<Vec<_>>() {
        if copies.is_defined(variable, &mut assumptions) {
            problem.roles[variable] = Role::Defined;
            assumptions.push(copies.switch(variable));
        }
    }
    assumptions.truncate(inputs);
    weighted
        .iter()
        .for_each(|&input| copies.solver.add(&[copies.switch(input)]));
    assumptions.drain(..weighted.len());
    for &variable in plain.iter().rev() {
        assumptions.pop();
        if copies.is_defined(variable, &mut assumptions) {
            problem.roles[variable] = Role::Defined;
        } else if allowance.covers(copies.solver.propagator.work) {
            copies.solver.add(&[copies.switch(variable)]);
        }
    }
    problem
}
