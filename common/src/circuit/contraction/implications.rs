//! What the value of one node forces on others, by propagation through the gates.
//!
//! A table knows nothing of the gates outside it, so it would keep rows in which, say, a pump runs
//! though its power is off. Such a row adds nothing to the result.

use foldhash::HashMap;

use super::super::modules::Module;
use crate::cnf::Lit;

pub(super) struct Implications<'a> {
    module: &'a Module,
    /// By node, the gates that use it.
    users: Vec<Vec<usize>>,
    /// The results of [`Self::of`] so far.
    known: HashMap<Lit, Vec<Lit>>,
}

impl<'a> Implications<'a> {
    pub fn new(module: &'a Module) -> Self {
        let mut users = vec![Vec::new(); module.nodes()];
        for gate in module.gate_nodes() {
            for input in module.inputs(gate) {
                users[input.variable()].push(gate);
            }
        }
        Self {
            module,
            users,
            known: HashMap::default(),
        }
    }

    /// Literals that are true whenever `literal` is, itself included, in sorted order.
    pub fn of(&mut self, literal: Lit) -> &[Lit] {
        self.known
            .entry(literal)
            .or_insert_with(|| propagate(self.module, &self.users, literal))
    }
}

/// The literals that `start` implies by unit propagation, sorted. If `start` is impossible it
/// implies anything, so contradictions need no care.
fn propagate(module: &Module, users: &[Vec<usize>], start: Lit) -> Vec<Lit> {
    let mut values = vec![None; module.nodes()];
    let mut implied = Vec::new();
    let mut pending = vec![start];
    while let Some(literal) = pending.pop() {
        let node = literal.variable();
        if values[node].is_some() {
            continue;
        }
        values[node] = Some(literal.is_positive());
        implied.push(literal);
        let own_gate = module.gate_nodes().contains(&node).then_some(&node);
        for &gate in users[node].iter().chain(own_gate) {
            add_consequences(gate, module.inputs(gate), &values, &mut pending);
        }
    }
    implied.sort_unstable();
    implied
}

/// Adds to `pending` what the `values` force on a gate and its inputs.
fn add_consequences(gate: usize, inputs: &[Lit], values: &[Option<bool>], pending: &mut Vec<Lit>) {
    let is_false = |input: &Lit| values[input.variable()] == Some(!input.is_positive());
    if inputs.iter().any(is_false) {
        return pending.push(Lit::new(gate, false));
    }
    let mut open = inputs
        .iter()
        .filter(|input| values[input.variable()].is_none());
    match (values[gate], open.next()) {
        (_, None) => pending.push(Lit::new(gate, true)),
        (Some(true), _) => pending.extend(inputs),
        (Some(false), Some(&last)) if open.next().is_none() => pending.push(!last),
        _ => {}
    }
}
