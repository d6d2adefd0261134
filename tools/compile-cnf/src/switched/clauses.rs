//! From a circuit to clauses, by Tseitin's encoding.
//!
//! Only what the goal depends on is written. A gate that only one other gate uses, unnegated, is
//! merged into that gate. Every gate is defined by a full equivalence, so each outcome of the
//! faults extends to just one assignment. Gates are numbered after their inputs, which is the form
//! in which `count-models` recognises them.

use foldhash::HashMap;
use nines_common::cnf::{Formula, Lit};
use nines_common::number::Rational;

use super::circuit::{Circuit, Node};

/// The formula whose weighted model count is the probability of the wire `goal`.
pub fn asserting(circuit: &Circuit, goal: Lit) -> Formula {
    let nodes = circuit.nodes();
    let uses = circuit.uses(goal);
    let is_merged = find_merged_gates(nodes, &uses);

    let mut formula = Formula::default();
    // For each node that has been written, its variable in the formula.
    let mut variable_of = vec![0; nodes.len()];
    let literal_of = |variable_of: &[usize], wire: Lit| {
        Lit::new(variable_of[wire.variable()], wire.is_positive())
    };
    // Powers of fractions are costly, and most inputs share theirs.
    let mut survivals = HashMap::default();
    for (index, &node) in nodes.iter().enumerate() {
        if uses[index] == 0 || is_merged[index] {
            continue;
        }
        let variable = formula.variables;
        formula.variables += 1;
        variable_of[index] = variable;
        match node {
            Node::True => formula.clauses.push([Lit::new(variable, true)]),
            Node::Fault { rate, steps, .. } => {
                let survival = survivals
                    .entry((rate, steps))
                    .or_insert_with(|| circuit.survival(rate, steps));
                let fault = Rational::ONE - &*survival;
                formula.weights.insert(variable, [fault, survival.clone()]);
            }
            Node::And(a, b) => {
                let mut inputs = unmerged_inputs(nodes, &is_merged, [a, b]);
                for input in &mut inputs {
                    *input = literal_of(&variable_of, *input);
                }
                inputs.sort_unstable();
                inputs.dedup();
                formula.define(Lit::new(variable, true), &inputs);
            }
        }
    }
    formula.clauses.push([literal_of(&variable_of, goal)]);
    formula
}

/// For each node, whether it is a gate whose only use is as an unnegated input of another gate.
fn find_merged_gates(nodes: &[Node], uses: &[u32]) -> Vec<bool> {
    let mut is_merged = vec![false; nodes.len()];
    for (index, &node) in nodes.iter().enumerate() {
        if let Node::And(a, b) = node
            && uses[index] > 0
        {
            for input in [a, b] {
                let source = input.variable();
                let is_gate = matches!(nodes[source], Node::And(..));
                if is_gate && input.is_positive() && uses[source] == 1 {
                    is_merged[source] = true;
                }
            }
        }
    }
    is_merged
}

/// The wires that feed a gate with these `inputs`, once merged gates are replaced by their own.
fn unmerged_inputs(nodes: &[Node], is_merged: &[bool], inputs: [Lit; 2]) -> Vec<Lit> {
    let mut found = Vec::new();
    let mut pending = inputs.to_vec();
    while let Some(wire) = pending.pop() {
        match nodes[wire.variable()] {
            Node::And(a, b) if is_merged[wire.variable()] => pending.extend([a, b]),
            _ => found.push(wire),
        }
    }
    found
}
