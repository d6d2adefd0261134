//! Bounded variable elimination: replacing the clauses of a variable by their resolvents on it.
//!
//! That quantifies the variable away, which keeps the count if it is hidden or defined. It is done
//! only where the formula gets no larger and its primal graph no denser, because width matters far
//! more to a counter than the number of variables.

use std::mem;

use foldhash::HashSet;
use nines_common::cnf::Lit;

use super::{Allowance, retire};
use crate::problem::{Problem, Role, normalise_clause, to_lists};
use crate::sort;

/// The most pairs of clauses to resolve for one variable.
const MAX_PAIRS: usize = 600;

/// A hidden variable holds the search back more than a defined one. So it may go at the cost of
/// this many more clauses, or else of a denser graph, though not of both.
const SPARE_CLAUSES: usize = 8;

/// Eliminates hidden and defined variables until none is worth it, or the allowance ends.
pub fn eliminate(mut problem: Problem, allowance: Allowance) -> Problem {
    let mut clauses = IndexedClauses::new(&problem);
    let mut candidates = problem.variables_with(Role::Defined);
    candidates.extend(problem.variables_with(Role::Hidden));
    while !candidates.is_empty() {
        // The cheapest go first, and among equals the highest, which are the outputs of gates.
        sort::descending(&mut candidates, |&variable| variable);
        candidates.dedup();
        sort::ascending(&mut candidates, |&variable| {
            clauses.pairs_to_resolve(variable)
        });
        for variable in mem::take(&mut candidates) {
            if !allowance.covers(clauses.work) {
                break;
            }
            let is_hidden = problem.roles[variable] == Role::Hidden;
            let Some(neighbours) = clauses.try_to_eliminate(variable, is_hidden) else {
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
    problem.with_clauses(clauses.clauses.into_iter().flatten().collect())
}

/// Clauses with their occurrence lists.
struct IndexedClauses {
    /// A clause that was removed is `None`.
    clauses: Vec<Option<Vec<Lit>>>,
    /// By literal, the numbers of its clauses, including removed ones.
    occurrences: Vec<Vec<usize>>,
    /// The work done so far, roughly in clauses visited.
    work: u64,
}

impl IndexedClauses {
    fn new(problem: &Problem) -> Self {
        let mut indexed = Self {
            clauses: Vec::new(),
            occurrences: vec![Vec::new(); 2 * problem.variables()],
            work: 0,
        };
        for clause in to_lists(&problem.clauses) {
            indexed.add(clause);
        }
        indexed
    }

    fn add(&mut self, clause: Vec<Lit>) {
        for literal in &clause {
            self.occurrences[literal.index()].push(self.clauses.len());
        }
        self.clauses.push(Some(clause));
    }

    fn containing(&self, literal: Lit) -> impl Iterator<Item = &Vec<Lit>> {
        let numbers = self.occurrences[literal.index()].iter();
        numbers.filter_map(|&number| self.clauses[number].as_ref())
    }

    /// The number of clauses in which `variable` has the sign `positive`.
    fn count(&self, variable: usize, positive: bool) -> usize {
        self.containing(Lit::new(variable, positive)).count()
    }

    fn pairs_to_resolve(&self, variable: usize) -> usize {
        self.count(variable, true) * self.count(variable, false)
    }

    /// The variables in the clauses of `variable`, itself among them.
    fn neighbourhood(&self, variable: usize) -> HashSet<usize> {
        let mut variables = HashSet::default();
        for literal in literals_of(variable) {
            for other in self.containing(literal).flatten() {
                variables.insert(other.variable());
            }
        }
        variables
    }

    /// Eliminates `variable` if that is worth it, and then returns its former neighbourhood.
    fn try_to_eliminate(&mut self, variable: usize, is_hidden: bool) -> Option<HashSet<usize>> {
        let positive = self.count(variable, true);
        let negative = self.count(variable, false);
        let old_clauses = positive + negative;
        if old_clauses == 0 || positive * negative > MAX_PAIRS {
            return None;
        }
        let spare_clauses = if is_hidden { SPARE_CLAUSES } else { 0 };
        let resolvents = self.resolvents(variable, old_clauses + spare_clauses)?;
        let neighbourhood = self.neighbourhood(variable);
        // The graph loses one edge for each neighbour, and should gain no more than that.
        let may_get_denser = is_hidden && resolvents.len() <= old_clauses;
        if !may_get_denser && self.new_edges(&resolvents, &neighbourhood) >= neighbourhood.len() {
            return None;
        }
        for literal in literals_of(variable) {
            for number in mem::take(&mut self.occurrences[literal.index()]) {
                self.clauses[number] = None;
            }
        }
        for resolvent in resolvents {
            self.add(resolvent);
        }
        Some(neighbourhood)
    }

    /// The resolvents on `variable`, without tautologies and without those that another of them
    /// subsumes. Returns `None` if there are more than `limit`.
    fn resolvents(&mut self, variable: usize, limit: usize) -> Option<Vec<Vec<Lit>>> {
        let mut work = 0;
        let mut resolvents = Vec::new();
        for with_positive in self.containing(Lit::new(variable, true)) {
            for with_negative in self.containing(Lit::new(variable, false)) {
                let mut resolvent = [&with_positive[..], with_negative].concat();
                resolvent.retain(|literal| literal.variable() != variable);
                work += resolvent.len();
                if normalise_clause(&mut resolvent) {
                    resolvents.push(resolvent);
                }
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
        self.work += work as u64;
        (kept.len() <= limit).then_some(kept)
    }

    /// The number of pairs of variables that would share a clause for the first time.
    fn new_edges(&mut self, resolvents: &[Vec<Lit>], neighbourhood: &HashSet<usize>) -> usize {
        let mut ends = 0;
        for &variable in neighbourhood {
            let mut adjacent = self.neighbourhood(variable);
            for literal in literals_of(variable) {
                self.work += self.occurrences[literal.index()].len() as u64;
            }
            self.work += resolvents.len() as u64;
            for resolvent in resolvents {
                if resolvent
                    .iter()
                    .any(|literal| literal.variable() == variable)
                {
                    for other in resolvent {
                        ends += usize::from(adjacent.insert(other.variable()));
                    }
                }
            }
        }
        ends / 2
    }
}

fn literals_of(variable: usize) -> [Lit; 2] {
    [Lit::new(variable, true), Lit::new(variable, false)]
}

/// Whether every literal of `shorter` is in `longer`, which has its highest literal first.
fn subsumes(shorter: &[Lit], longer: &[Lit]) -> bool {
    let is_in_longer = |literal: &Lit| longer.binary_search_by(|other| literal.cmp(other)).is_ok();
    shorter.iter().all(is_in_longer)
}
