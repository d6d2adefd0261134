//! Recognising AND gates among the clauses.
//!
//! The *long clause* (g ∨ ¬a ∨ ¬b ∨ …) and the binary clauses (¬g ∨ a), (¬g ∨ b), … together say
//! g ↔ a ∧ b ∧ …. Whatever the inputs are, exactly one value of the output g satisfies them. So if
//! g has no weights and nothing else depends on it, they can be dropped without changing the count.
//!
//! Only the highest variable of a clause is tried as the output. Encoders number gates after their
//! inputs, and the definitions then cannot form a cycle.

use foldhash::HashMap;
use nines_common::cnf::Lit;

use crate::problem::{Problem, Role};

/// A problem's clauses, divided into those of gates and the rest.
pub struct Gates {
    /// By variable, the number of the long clause of the gate whose output it is. The output is
    /// that clause's first literal.
    pub long_clause_of: Vec<Option<u32>>,
    /// The numbers of the clauses that belong to no gate.
    pub constraints: Vec<u32>,
}

impl Gates {
    /// Takes every clause as a constraint.
    pub fn none(problem: &Problem) -> Self {
        Self {
            long_clause_of: vec![None; problem.variables()],
            constraints: (0..problem.clauses.len() as u32).collect(),
        }
    }

    /// Finds the gates that can be dropped, at most one for each output. All other clauses are
    /// constraints.
    pub fn find(problem: &Problem) -> Self {
        let mut binary_clauses = HashMap::default();
        for (number, clause) in problem.clauses.iter().enumerate() {
            if clause.len() == 2 {
                binary_clauses.insert(clause, number as u32);
            }
        }
        let mut gates = Self::none(problem);
        let mut is_in_gate = vec![false; problem.clauses.len()];
        for (number, clause) in problem.clauses.iter().enumerate() {
            let &[output, _, ..] = clause else { continue };
            if gates.is_output(output.variable()) || !can_be_dropped(problem, clause) {
                continue;
            }
            let Some(binaries) = binaries_of_gate(clause, &binary_clauses) else {
                continue;
            };
            gates.long_clause_of[output.variable()] = Some(number as u32);
            is_in_gate[number] = true;
            for binary in binaries {
                is_in_gate[binary as usize] = true;
            }
        }
        gates
            .constraints
            .retain(|&clause| !is_in_gate[clause as usize]);
        gates
    }

    /// Whether `variable` is the output of a gate.
    pub fn is_output(&self, variable: usize) -> bool {
        self.long_clause_of[variable].is_some()
    }
}

/// Whether a gate with this long clause would give a factor of 1 when nothing depends on it.
fn can_be_dropped(problem: &Problem, long_clause: &[Lit]) -> bool {
    let output = long_clause[0];
    // With a hidden input, an output that is counted can have both values under one assignment of
    // the other counted variables. The clauses of a hidden output are dropped as blocked ones.
    let is_hidden = |literal: &Lit| problem.roles[literal.variable()] == Role::Hidden;
    problem.weights[output.variable()].is_none() && !long_clause.iter().any(is_hidden)
}

/// The numbers of the binary clauses that make `long_clause` a gate, if they all exist.
fn binaries_of_gate(
    long_clause: &[Lit],
    binary_clauses: &HashMap<&[Lit], u32>,
) -> Option<Vec<u32>> {
    let output = long_clause[0];
    let mut numbers = Vec::new();
    for &negated_input in &long_clause[1..] {
        numbers.push(*binary_clauses.get(&[!output, !negated_input][..])?);
    }
    Some(numbers)
}
