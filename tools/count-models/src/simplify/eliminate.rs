//! Bounded variable elimination: replacing the clauses of a variable by their resolvents on it.
//!
//! That quantifies the variable away, which keeps the count if it is hidden or defined. It is done
//! only where the formula gets no larger and its primal graph no denser, because width matters far
//! more to a counter than the number of variables.
//!
//! If some of the clauses define the variable as a gate, only the resolvents between those and the
//! others are needed (Eén and Biere, SAT 2005).

use std::mem;

use nines_common::cnf::Lit;

use super::definition::find_definition;
use super::indexed::{IndexedClauses, literals_of, subsumes};
use super::{Allowance, retire};
use crate::marks::Marks;
use crate::problem::{Problem, Role, normalise_clause};
use crate::sort;

/// The most pairs of clauses to resolve for one variable.
const MAX_PAIRS: usize = 600;

/// A hidden variable holds the search back more than a defined one. So it may go at the cost of
/// this many more clauses, or else of a denser graph, though not of both.
const SPARE_CLAUSES: usize = 8;

/// Before those that others subsume are dropped, the resolvents may be this many times too many.
const SUBSUMPTION_MARGIN: usize = 3;

/// Marking this many literals takes about as long as visiting one clause.
const LITERALS_PER_WORK: u64 = 4;

/// Eliminates hidden and defined variables until none is worth it, or the allowance ends.
pub fn eliminate(mut problem: Problem, allowance: Allowance) -> Problem {
    let mut eliminator = Eliminator {
        clauses: IndexedClauses::new(&problem),
        marks: Marks::new(2 * problem.variables()),
    };
    let mut candidates = problem.variables_with(Role::Defined);
    candidates.extend(problem.variables_with(Role::Hidden));
    while !candidates.is_empty() {
        // The cheapest go first, and among equals the highest, which are the outputs of gates.
        sort::descending(&mut candidates, |&variable| variable);
        candidates.dedup();
        sort::ascending(&mut candidates, |&variable| {
            eliminator.pairs_to_resolve(variable)
        });
        for variable in mem::take(&mut candidates) {
            if !allowance.covers(eliminator.clauses.work) {
                break;
            }
            let is_hidden = problem.roles[variable] == Role::Hidden;
            let Some(neighbours) = eliminator.try_to_eliminate(variable, is_hidden) else {
                continue;
            };
            retire(&mut problem, variable);
            // Their clauses have changed, so they get another try.
            for neighbour in neighbours {
                if problem.roles[neighbour] != Role::Independent {
                    candidates.push(neighbour);
                }
            }
        }
    }
    problem.with_clauses(eliminator.clauses.into_lists())
}

/// The clauses from which variables are being eliminated.
struct Eliminator {
    clauses: IndexedClauses,
    /// Marks on literals or on variables, as each step needs them.
    marks: Marks,
}

impl Eliminator {
    /// The number of pairs of clauses that have `variable` with opposite signs.
    fn pairs_to_resolve(&self, variable: usize) -> usize {
        let [positive, negative] = literals_of(variable);
        self.clauses.count(positive) * self.clauses.count(negative)
    }

    /// Marks the variables in the clauses of `variable`, itself among them, and returns them.
    fn mark_neighbourhood(&mut self, variable: usize) -> Vec<usize> {
        self.marks.clear();
        let mut variables = Vec::new();
        let mut work = 0;
        for literal in literals_of(variable) {
            for other in self.clauses.containing(literal).flatten() {
                work += 1;
                if self.marks.insert(other.variable()) {
                    variables.push(other.variable());
                }
            }
        }
        self.clauses.work += work / LITERALS_PER_WORK;
        variables
    }

    /// Eliminates `variable` if that is worth it, and then returns its former neighbourhood.
    fn try_to_eliminate(&mut self, variable: usize, is_hidden: bool) -> Option<Vec<usize>> {
        let [positive, negative] = literals_of(variable);
        let old_clauses = self.clauses.count(positive) + self.clauses.count(negative);
        if old_clauses == 0 || self.pairs_to_resolve(variable) > MAX_PAIRS {
            return None;
        }
        let spare_clauses = if is_hidden { SPARE_CLAUSES } else { 0 };
        let resolvents = self.resolvents(variable, old_clauses + spare_clauses)?;
        let neighbourhood = self.mark_neighbourhood(variable);
        // The graph loses one edge for each neighbour, and should gain no more than that.
        let may_get_denser = is_hidden && resolvents.len() <= old_clauses;
        if !may_get_denser && self.new_edges(&resolvents, &neighbourhood) >= neighbourhood.len() {
            return None;
        }
        self.clauses.remove_all_with(variable);
        for resolvent in resolvents {
            self.clauses.add_subsuming(resolvent);
        }
        Some(neighbourhood)
    }

    /// The resolvents on `variable` that are needed, without those that another of them subsumes.
    /// Returns `None` if there are more than `limit`.
    fn resolvents(&mut self, variable: usize, limit: usize) -> Option<Vec<Vec<Lit>>> {
        let [positive, negative] = literals_of(variable);
        let with_positive: Vec<_> = self.clauses.containing(positive).collect();
        let with_negative: Vec<_> = self.clauses.containing(negative).collect();
        let definition = find_definition(positive, &with_positive, &with_negative);
        let mut work = with_positive.len() * with_negative.len();
        let mut resolvents = Vec::new();
        for (left_index, &left) in with_positive.iter().enumerate() {
            self.marks.clear();
            for &literal in left.iter().filter(|&&literal| literal != positive) {
                self.marks.insert((!literal).index());
            }
            for (right_index, &right) in with_negative.iter().enumerate() {
                let is_needed = definition
                    .as_ref()
                    .is_none_or(|gate| gate.has_just_one_of(left_index, right_index));
                let clashes = |literal: &Lit| self.marks.contains(literal.index());
                if is_needed && !right.iter().any(clashes) {
                    let mut resolvent = [left, right].concat();
                    resolvent.retain(|literal| literal.variable() != variable);
                    work += resolvent.len();
                    normalise_clause(&mut resolvent);
                    resolvents.push(resolvent);
                }
            }
            if resolvents.len() > SUBSUMPTION_MARGIN * limit {
                self.clauses.work += work as u64;
                return None;
            }
        }
        // Only a clause that is no longer than another can subsume it.
        sort::ascending(&mut resolvents, Vec::len);
        let mut kept: Vec<Vec<Lit>> = Vec::new();
        for resolvent in resolvents {
            work += kept.len();
            if kept.len() <= limit && !kept.iter().any(|shorter| subsumes(shorter, &resolvent)) {
                kept.push(resolvent);
            }
        }
        self.clauses.work += work as u64;
        (kept.len() <= limit).then_some(kept)
    }

    /// The number of pairs of variables that would share a clause for the first time. It stops
    /// counting at the size of the `neighbourhood`.
    fn new_edges(&mut self, resolvents: &[Vec<Lit>], neighbourhood: &[usize]) -> usize {
        // Each new edge is counted at both of its ends.
        let mut ends = 0;
        for &variable in neighbourhood {
            self.mark_neighbourhood(variable);
            self.clauses.work += resolvents.len() as u64;
            let has_variable = |clause: &&Vec<Lit>| clause.iter().any(|l| l.variable() == variable);
            for other in resolvents.iter().filter(has_variable).flatten() {
                ends += usize::from(self.marks.insert(other.variable()));
            }
            if ends / 2 >= neighbourhood.len() {
                break;
            }
        }
        ends / 2
    }
}
