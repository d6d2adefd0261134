//! From a circuit to clauses.
//!
//! Only what the goal depends on is written. A gate that only one other gate uses, unnegated, is
//! merged into that gate. Every gate is defined by a full equivalence and numbered after its inputs,
//! which is the form in which `count-models` recognises gates.

use foldhash::HashMap;
use nines_common::cnf::{Formula, Lit};
use nines_common::number::Rational;

use super::circuit::{Circuit, Node};

pub fn asserting(circuit: &Circuit, goal: Lit) -> Formula {
    let (nodes, uses) = (circuit.nodes(), circuit.uses(goal));
    let mut merged = vec![false; nodes.len()];
    for (index, node) in nodes.iter().enumerate() {
        if let (&Node::And(a, b), 1..) = (node, uses[index]) {
            for input in [a, b]
                .into_iter()
                .filter(|input| input.is_positive() && uses[input.variable()] == 1)
            {
                merged[input.variable()] = matches!(nodes[input.variable()], Node::And(..));
            }
        }
    }

    let mut formula = Formula::default();
    let mut variable_of = vec![0; nodes.len()];
    let mut weights = HashMap::default();
    for index in (0..nodes.len()).filter(|&index| uses[index] > 0 && !merged[index]) {
        let output = Lit::new(formula.variables, true);
        variable_of[index] = formula.variables;
        formula.variables += 1;
        match nodes[index] {
            Node::True => formula.clauses.push([output]),
            Node::Event { rate, steps, .. } => {
                let calm = weights
                    .entry((rate, steps))
                    .or_insert_with(|| circuit.calm(rate, steps));
                formula
                    .weights
                    .insert(output.variable(), [Rational::ONE - &*calm, calm.clone()]);
            }
            Node::And(a, b) => {
                let (mut inputs, mut pending) = (Vec::new(), vec![a, b]);
                while let Some(wire) = pending.pop() {
                    match nodes[wire.variable()] {
                        Node::And(x, y) if merged[wire.variable()] => pending.extend([x, y]),
                        _ => {
                            inputs.push(Lit::new(variable_of[wire.variable()], wire.is_positive()))
                        }
                    }
                }
                inputs.sort_unstable();
                inputs.dedup();
                formula.define(output, &inputs);
            }
        }
    }
    formula
        .clauses
        .push([Lit::new(variable_of[goal.variable()], goal.is_positive())]);
    formula
}
