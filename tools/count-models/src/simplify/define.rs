//! Finding the variables whose values others decide, by Padoa's method (Lagniez, Lonca and Marquis,
//! IJCAI 2016).
//!
//! A set of variables defines another if two copies of the formula that agree on the set cannot
//! differ on that one. A defined variable may be counted or not, as suits: a hidden one can then be
//! branched on early, and an independent one can be eliminated, or left out of parity constraints.

use nines_common::cnf::Lit;

use super::{ASSUMPTIONS_PER_WORK, Allowance};
use crate::problem::{Problem, Role};
use crate::sat::{Satisfiability, Solver};

/// The conflicts that one question may take. After more, the variable counts as not defined.
const MAX_CONFLICTS: u64 = 200;

/// A solver over two copies of a formula with n variables. The first copy has the variables from 0,
/// and the second those from n. From 2n come the *selectors*, each of which makes the copies agree
/// on one variable.
struct TwoCopies<'a> {
    solver: Solver,
    variables: usize,
    /// The selectors that are assumed.
    assumptions: Vec<Lit>,
    allowance: Allowance<'a>,
}

impl<'a> TwoCopies<'a> {
    /// Returns `None` if the unit clauses alone lead to a conflict.
    fn new(problem: &Problem, allowance: Allowance<'a>) -> Option<Self> {
        let variables = problem.variables();
        let copied = |literal: Lit| Lit::new(variables + literal.variable(), literal.is_positive());
        let mut clauses = problem.clauses.clone();
        for clause in problem.clauses.iter() {
            clauses.push(clause.iter().map(|&literal| copied(literal)));
        }
        for variable in 0..variables {
            let original = Lit::new(variable, true);
            let selector = Lit::new(2 * variables + variable, true);
            clauses.push([original, !copied(original), !selector]);
            clauses.push([!original, copied(original), !selector]);
        }
        Some(Self {
            solver: Solver::new(3 * variables, &clauses)?,
            variables,
            assumptions: Vec::new(),
            allowance,
        })
    }

    fn selector(&self, variable: usize) -> Lit {
        Lit::new(2 * self.variables + variable, true)
    }

    /// Makes the copies agree on `variable` until that assumption is removed.
    fn assume_equal(&mut self, variable: usize) {
        self.assumptions.push(self.selector(variable));
    }

    /// Makes the copies agree on `variable` for good, which is cheaper than an assumption.
    fn make_equal(&mut self, variable: usize) {
        self.solver.add_clause(&[self.selector(variable)]);
    }

    fn has_allowance(&self) -> bool {
        self.allowance.covers(self.solver.work())
    }

    /// Whether the variables on which the copies agree are shown to define `variable`.
    fn is_defined(&mut self, variable: usize) -> bool {
        if !self.has_allowance() {
            return false;
        }
        // The copies are alike, so it is enough to try one of the two ways to differ.
        let selectors = self.assumptions.len();
        self.assumptions.push(Lit::new(variable, true));
        self.assumptions
            .push(Lit::new(self.variables + variable, false));
        self.solver
            .add_work(self.assumptions.len() as u64 / ASSUMPTIONS_PER_WORK);
        let can_differ = self
            .solver
            .solve(&self.assumptions, MAX_CONFLICTS, self.allowance.budget);
        self.assumptions.truncate(selectors);
        can_differ == Satisfiability::Unsatisfiable
    }
}

/// Gives the role [`Role::Defined`] to as many variables without weights as the allowance permits.
pub fn find_defined(mut problem: Problem, allowance: Allowance) -> Problem {
    let Some(mut copies) = TwoCopies::new(&problem, allowance) else {
        return problem;
    };
    let (weighted, unweighted): (Vec<_>, Vec<_>) = problem
        .variables_with(Role::Independent)
        .into_iter()
        .partition(|&variable| problem.weights[variable].is_some());

    // First come the hidden variables, given all the independent ones. Gates are numbered after
    // their inputs, so from the lowest up, each that is defined makes the next question easier.
    for &variable in weighted.iter().chain(&unweighted) {
        copies.assume_equal(variable);
    }
    for variable in problem.variables_with(Role::Hidden) {
        if copies.is_defined(variable) {
            problem.roles[variable] = Role::Defined;
            copies.assume_equal(variable);
        }
    }

    // Then comes each independent variable, given the others that are still independent. From the
    // highest down, a gate is found to be defined by its inputs, and not an input by its gates.
    for &variable in &weighted {
        copies.make_equal(variable);
    }
    copies.assumptions.clear();
    for &variable in &unweighted {
        copies.assume_equal(variable);
    }
    for &variable in unweighted.iter().rev() {
        // The last assumption is this variable's own.
        copies.assumptions.pop();
        if copies.is_defined(variable) {
            problem.roles[variable] = Role::Defined;
        } else if copies.has_allowance() {
            copies.make_equal(variable);
        }
    }
    problem
}
