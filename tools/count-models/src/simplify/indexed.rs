//! Clauses with their occurrence lists, for the steps that add and remove many.

use std::mem;

use nines_common::cnf::Lit;

use crate::problem::{Problem, to_lists};

/// A new clause is compared with those of its rarest variable, unless they are more than this.
const MAX_COMPARED: usize = 1000;

/// Clauses that can be found by their literals. Each has its highest literal first.
pub struct IndexedClauses {
    /// A clause that was removed is `None`.
    clauses: Vec<Option<Vec<Lit>>>,
    /// By literal, the numbers of its clauses, including removed ones.
    occurrences: Vec<Vec<usize>>,
    /// By literal, the number of its clauses that are not removed.
    counts: Vec<usize>,
    /// The work done so far, roughly in clauses visited.
    pub work: u64,
}

impl IndexedClauses {
    pub fn new(problem: &Problem) -> Self {
        let mut indexed = Self {
            clauses: Vec::new(),
            occurrences: vec![Vec::new(); 2 * problem.variables()],
            counts: vec![0; 2 * problem.variables()],
            work: 0,
        };
        for clause in to_lists(&problem.clauses) {
            indexed.add(clause);
        }
        indexed
    }

    pub fn into_lists(self) -> Vec<Vec<Lit>> {
        self.clauses.into_iter().flatten().collect()
    }

    /// The clauses that have `literal`.
    pub fn containing(&self, literal: Lit) -> impl Iterator<Item = &[Lit]> {
        let numbers = self.occurrences[literal.index()].iter();
        numbers.filter_map(|&number| self.clauses[number].as_deref())
    }

    /// The number of clauses that have `literal`.
    pub fn count(&self, literal: Lit) -> usize {
        self.counts[literal.index()]
    }

    fn add(&mut self, clause: Vec<Lit>) {
        for literal in &clause {
            self.occurrences[literal.index()].push(self.clauses.len());
            self.counts[literal.index()] += 1;
        }
        self.clauses.push(Some(clause));
    }

    /// Removes a clause and returns it. It comes back empty if it was removed before.
    fn remove(&mut self, number: usize) -> Vec<Lit> {
        let clause = self.clauses[number].take().unwrap_or_default();
        for literal in &clause {
            self.counts[literal.index()] -= 1;
        }
        clause
    }

    /// Removes the clauses that have `variable`, with either sign.
    pub fn remove_all_with(&mut self, variable: usize) {
        for literal in literals_of(variable) {
            for number in mem::take(&mut self.occurrences[literal.index()]) {
                self.remove(number);
            }
        }
    }

    /// Adds a clause. It removes those that it subsumes, and shortens those that it would subsume
    /// but for the sign of one literal. Each shortened one then does likewise.
    pub fn add_subsuming(&mut self, clause: Vec<Lit>) {
        let mut pending = vec![clause];
        while let Some(clause) = pending.pop() {
            for number in self.candidates_for_subsumption(&clause) {
                let Some(other) = &self.clauses[number] else {
                    continue;
                };
                match compare(&clause, other) {
                    Relation::Unrelated => {}
                    Relation::Subsumes => drop(self.remove(number)),
                    Relation::Shortens(needless) => {
                        let mut shortened = self.remove(number);
                        shortened.retain(|&literal| literal != needless);
                        pending.push(shortened);
                    }
                }
            }
            self.add(clause);
        }
    }

    /// The numbers of the clauses that have the rarest variable of `clause`, or none if those are
    /// too many to compare.
    fn candidates_for_subsumption(&mut self, clause: &[Lit]) -> Vec<usize> {
        let frequency = |&literal: &Lit| self.count(literal) + self.count(!literal);
        let rarest = clause.iter().copied().min_by_key(frequency);
        let mut numbers: Vec<usize> = Vec::new();
        if let Some(rarest) = rarest.filter(|literal| frequency(literal) <= MAX_COMPARED) {
            for literal in [rarest, !rarest] {
                let occurrences = &mut self.occurrences[literal.index()];
                occurrences.retain(|&number| self.clauses[number].is_some());
                numbers.extend_from_slice(occurrences);
            }
        }
        self.work += numbers.len() as u64;
        numbers
    }
}

/// What one clause does to another.
#[derive(PartialEq, Eq)]
enum Relation {
    Unrelated,
    Subsumes,
    /// Their resolvent is the other clause without this literal.
    Shortens(Lit),
}

/// What `clause` does to `other`.
fn compare(clause: &[Lit], other: &[Lit]) -> Relation {
    if clause.len() > other.len() {
        return Relation::Unrelated;
    }
    let mut relation = Relation::Subsumes;
    // Both are sorted, so one walk through the other clause meets the variables in turn.
    let mut rest = other.iter();
    for &literal in clause {
        match rest.find(|other| other.variable() <= literal.variable()) {
            Some(&same) if same == literal => {}
            Some(&opposite) if opposite == !literal && relation == Relation::Subsumes => {
                relation = Relation::Shortens(opposite);
            }
            _ => return Relation::Unrelated,
        }
    }
    relation
}

/// Whether every literal of `shorter` is in `longer`.
pub fn subsumes(shorter: &[Lit], longer: &[Lit]) -> bool {
    compare(shorter, longer) == Relation::Subsumes
}

/// The positive and the negative literal of a variable.
pub fn literals_of(variable: usize) -> [Lit; 2] {
    [Lit::new(variable, true), Lit::new(variable, false)]
}
