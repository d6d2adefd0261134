//! Recognising AND gates.
//!
//! The clause (g ∨ ¬a ∨ ¬b ∨ …) together with (¬g ∨ a), (¬g ∨ b), … says g ↔ a ∧ b ∧ …. Whatever the
//! inputs are, exactly one value of g satisfies these clauses, so if g weighs 1 and 1 and nothing else
//! depends on it, they can be dropped without changing the count.
//!
//! Only the highest variable of a clause is tried as g. Encoders number gates after their inputs, and
//! the definitions then cannot form a cycle.

use foldhash::HashMap;
use nines_common::cnf::Lit;

use crate::problem::{Problem, Role};

pub struct Gates {
    /// By variable: the long clause of its gate. The gate's output is that clause's first literal.
    pub clause_of: Vec<Option<u32>>,
    /// The clauses that belong to no gate.
    pub constraints: Vec<u32>,
}

impl Gates {
    pub fn find(problem: &Problem, enabled: bool) -> Self {
        let numbered = || problem.clauses.iter().zip(0u32..);
        let binary: HashMap<_, _> = numbered()
            .filter(|(clause, _)| enabled && clause.len() == 2)
            .collect();
        let mut clause_of = vec![None; problem.variables()];
        let mut in_gate = vec![false; problem.clauses.len()];
        for (clause, number) in numbered().filter(|(clause, _)| clause.len() >= 2) {
            let (output, variable) = (clause[0], clause[0].variable());
            // Over hidden inputs a counted gate can have both values.
            let is_hidden = |literal: &Lit| problem.roles[literal.variable()] == Role::Hidden;
            let adds_models = !is_hidden(&output) && clause.iter().any(is_hidden);
            if clause_of[variable].is_some() || problem.weights[variable].is_some() || adds_models {
                continue;
            }
            let sides = clause[1..]
                .iter()
                .map(|&literal| binary.get(&[!output, !literal][..]).copied());
            if let Some(sides) = sides.collect::<Option<Vec<_>>>() {
                clause_of[variable] = Some(number);
                for part in sides.into_iter().chain([number]) {
                    in_gate[part as usize] = true;
                }
            }
        }
        Self {
            clause_of,
            constraints: (0..in_gate.len() as u32)
                .filter(|&clause| !in_gate[clause as usize])
                .collect(),
        }
    }
}
