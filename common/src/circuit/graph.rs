//! A gate and all below it as an and-inverter graph: ANDs of any number of inputs, each of which
//! may be negated.
//!
//! An OR is a negated AND of negations, and a vote is a counter made of both. With one kind of
//! gate, each rule of simplification is written once and serves its dual too.

use foldhash::HashMap;

use super::{Circuit, Gate, GateId};
use crate::cnf::Lit;

/// An edge is a literal whose variable is the position of a node. Node 0 is the constant true.
pub(super) const TRUE: Lit = Lit::new(0, true);
pub(super) const FALSE: Lit = Lit::new(0, false);

pub(super) enum Node {
    True,
    Event(usize),
    /// Its inputs are sorted, at least two, of different nodes, and no constants.
    And(Box<[Lit]>),
}

pub(super) struct Graph {
    /// The constant comes first, and every gate after its inputs.
    pub nodes: Vec<Node>,
    pub top: Lit,
    /// The gates by their inputs, by which an equal one is shared.
    known: HashMap<Box<[Lit]>, Lit>,
}

impl Graph {
    /// The graph of the constant true.
    pub fn empty() -> Self {
        Self {
            nodes: vec![Node::True],
            top: TRUE,
            known: HashMap::default(),
        }
    }

    pub fn new(circuit: &Circuit, top: GateId) -> Self {
        let mut graph = Self::empty();
        let mut edges = HashMap::<GateId, Lit>::default();
        for gate in circuit.below(&[top]) {
            let edge = match circuit.gate(gate) {
                Gate::Constant(value) => Lit::new(0, *value),
                Gate::Event(event) => graph.event(*event),
                Gate::Not(input) => !edges[input],
                Gate::AtLeast { count, inputs } => {
                    let inputs = inputs.iter().map(|input| edges[input]).collect();
                    vote(*count, inputs, &mut |inputs| graph.all(inputs))
                }
            };
            edges.insert(gate, edge);
        }
        graph.top = edges[&top];
        graph
    }

    /// Adds an event, which must be new.
    pub fn event(&mut self, event: usize) -> Lit {
        self.nodes.push(Node::Event(event));
        Lit::new(self.nodes.len() - 1, true)
    }

    /// The AND of `inputs`. Constants are folded, and equal gates shared.
    pub fn all(&mut self, mut inputs: Vec<Lit>) -> Lit {
        inputs.retain(|&input| input != TRUE);
        inputs.sort_unstable();
        inputs.dedup();
        if inputs.first() == Some(&FALSE) || inputs.windows(2).any(|pair| pair[0] == !pair[1]) {
            return FALSE;
        }
        match inputs[..] {
            [] => TRUE,
            [only] => only,
            _ => *self
                .known
                .entry(inputs.into())
                .or_insert_with_key(|inputs| {
                    self.nodes.push(Node::And(inputs.clone()));
                    Lit::new(self.nodes.len() - 1, true)
                }),
        }
    }

    /// The inputs of a node, of which only a gate has any.
    pub fn inputs(&self, node: usize) -> &[Lit] {
        match &self.nodes[node] {
            Node::And(inputs) => inputs,
            Node::True | Node::Event(_) => &[],
        }
    }

    /// By node, the gates below the top that use it, the latest first. Each has the sign with which
    /// it does so.
    pub fn users(&self) -> Vec<Vec<Lit>> {
        let mut users = vec![Vec::new(); self.nodes.len()];
        for node in (0..=self.top.variable()).rev() {
            if node == self.top.variable() || !users[node].is_empty() {
                for input in self.inputs(node) {
                    users[input.variable()].push(Lit::new(node, input.is_positive()));
                }
            }
        }
        users
    }
}

/// `edge` if `like` is positive, and else its negation.
pub(super) fn signed(edge: Lit, like: Lit) -> Lit {
    if like.is_positive() { edge } else { !edge }
}

/// The OR of `inputs`, given a function that makes ANDs.
fn any(inputs: Vec<Lit>, all: &mut dyn FnMut(Vec<Lit>) -> Lit) -> Lit {
    !all(inputs.into_iter().map(|input| !input).collect())
}

/// A literal that says that `count` or more of `inputs` are true, given a function that makes ANDs.
/// Unless that is an OR or an AND, it is the output of a sequential counter (Sinz 2005).
pub(super) fn vote(count: usize, inputs: Vec<Lit>, all: &mut dyn FnMut(Vec<Lit>) -> Lit) -> Lit {
    if count == 1 {
        return any(inputs, all);
    }
    if count == inputs.len() {
        return all(inputs);
    }
    // `reached[k]` says that more than k of the inputs seen so far are true.
    let spare = inputs.len() - count;
    let mut reached: Vec<Lit> = Vec::new();
    for (seen, &input) in inputs.iter().enumerate() {
        // Lower tallies could no longer get to `count`, and higher ones cannot be there yet.
        for tally in (seen.saturating_sub(spare)..count.min(seen + 1)).rev() {
            let raised = match tally {
                0 => input,
                _ => all(vec![reached[tally - 1], input]),
            };
            if tally == reached.len() {
                reached.push(raised);
            } else {
                reached[tally] = any(vec![reached[tally], raised], all);
            }
        }
    }
    reached[count - 1]
}

/// The most ANDs that [`vote`] makes for `count` or more of `input_count` inputs.
pub(crate) fn gates_of_vote(count: usize, input_count: usize) -> usize {
    if count <= 1 || count == input_count {
        return 1;
    }
    // Each of the `count` tallies is updated once for each input that could be spared, and once
    // more. An update is two gates: an AND and an OR.
    (2 * count).saturating_mul(input_count - count + 1)
}
