//! Splitting very long clauses into trees of OR gates.
//!
//! A search over a clause of n literals meets each of its n tails as a component, and so takes
//! quadratic time. In a tree, a gate that is decided cuts the clause into parts. The output of each
//! gate is an auxiliary variable, so the count stays the same.

use std::borrow::Cow;
use std::mem;

use super::{Formula, Lit};

/// Longer clauses are split. One of this length costs a search about a tenth of a second.
const MAX_CLAUSE_LENGTH: usize = 1000;

/// The most inputs of one OR gate. With 128, a clause of 20,000 literals takes over ten times as
/// long to count.
const GATE_INPUTS: usize = 16;

impl Formula {
    /// A formula with the same count, in which no clause is very long.
    pub fn without_long_clauses(&self) -> Cow<'_, Self> {
        let is_long = |clause: &[Lit]| clause.len() > MAX_CLAUSE_LENGTH;
        if !self.clauses.iter().any(is_long) {
            return Cow::Borrowed(self);
        }
        let mut split = self.clone();
        for clause in mem::take(&mut split.clauses).iter() {
            if is_long(clause) {
                split.add_as_tree(clause.to_vec());
            } else {
                split.clauses.push(clause.iter().copied());
            }
        }
        // The gates extend the range of auxiliary variables, so any earlier ones must be the
        // formula's last variables.
        if self.auxiliary.is_empty() {
            split.auxiliary.start = self.variables;
        }
        split.auxiliary.end = split.variables;
        Cow::Owned(split)
    }

    /// Adds `clause` as a short one over gates, level by level.
    fn add_as_tree(&mut self, mut clause: Vec<Lit>) {
        clause.sort_unstable();
        clause.dedup();
        while clause.len() > GATE_INPUTS {
            let groups = clause.chunks(GATE_INPUTS);
            clause = groups.map(|inputs| self.add_or_gate(inputs)).collect();
        }
        self.clauses.push(clause);
    }

    /// Adds a variable that is true just if one of the sorted `inputs` is, and returns it.
    fn add_or_gate(&mut self, inputs: &[Lit]) -> Lit {
        let output = Lit::new(self.variables, true);
        self.variables += 1;
        let negated: Vec<_> = inputs.iter().map(|&input| !input).collect();
        self.define(!output, &negated);
        output
    }
}
