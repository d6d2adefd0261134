//! Cutting a graph into modules: gates whose events occur nowhere else.
//!
//! A module is independent of all around it, so it is solved on its own and then stands in for one
//! event. Modules are found by the times at which a depth-first walk meets each node (Dutuit and
//! Rauzy 1996). Some of a gate's inputs may form a module though the gate is none, and those are
//! first given a gate of their own.

use std::ops::Range;

use super::Polarity;
use super::graph::{Graph, Node, TRUE, signed};
use crate::cnf::{Clauses, Lit};
use crate::sort;

/// An input of a module.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Leaf {
    Event(usize),
    /// An earlier module, by its position.
    Module(usize),
}

/// A circuit of AND gates over independent leaves. Its nodes are the leaves and then the gates,
/// each after its inputs.
pub(super) struct Module {
    pub leaves: Vec<Leaf>,
    /// The inputs of each gate.
    pub gates: Clauses,
    /// The last node, with the sign that makes it false while no event has happened.
    pub top: Lit,
}

impl Module {
    /// The number of leaves and gates together.
    pub fn nodes(&self) -> usize {
        self.leaves.len() + self.gates.len()
    }

    /// The number of inputs of all gates together.
    pub fn edges(&self) -> usize {
        self.gates.iter().map(<[Lit]>::len).sum()
    }

    /// The positions of the gates among the nodes.
    pub fn gate_nodes(&self) -> Range<usize> {
        self.leaves.len()..self.nodes()
    }

    /// Whether the negations show that no leaf can turn the top false.
    pub fn is_monotone(&self) -> bool {
        let mut polarities = vec![Polarity::default(); self.nodes()];
        polarities[self.top.variable()].add_user(Polarity::OF_ITSELF, !self.top.is_positive());
        for gate in self.gate_nodes().rev() {
            let of_gate = polarities[gate];
            for input in self.inputs(gate) {
                polarities[input.variable()].add_user(of_gate, !input.is_positive());
            }
        }
        let of_leaves = &polarities[..self.leaves.len()];
        of_leaves.iter().all(|polarity| !polarity.lowers)
    }

    /// The inputs of a node, of which a leaf has none.
    pub fn inputs(&self, node: usize) -> &[Lit] {
        match node.checked_sub(self.leaves.len()) {
            Some(gate) => self.gates.get(gate),
            None => &[],
        }
    }
}

/// The modules of a graph, each after those within it. The last is the graph's top, or its negation
/// if `is_true_at_rest`. A constant has no modules.
pub(super) struct Modules {
    pub modules: Vec<Module>,
    /// The value of the top while no event has happened.
    pub is_true_at_rest: bool,
}

/// A stretch of time in the walk, with both ends.
#[derive(Clone, Copy, PartialEq)]
struct Span {
    first: usize,
    last: usize,
}

impl Span {
    fn hull(self, other: Self) -> Self {
        Self {
            first: self.first.min(other.first),
            last: self.last.max(other.last),
        }
    }

    /// Whether it starts after `other` does, and ends before.
    fn is_within(self, other: Self) -> bool {
        other.first < self.first && self.last < other.last
    }
}

/// The times of a depth-first walk from the top. A node that it never meets has the time 0.
struct Walk {
    /// By node: from entering it to leaving it.
    inside: Vec<Span>,
    /// By node: all meetings with it and with the nodes below it.
    met: Vec<Span>,
}

impl Walk {
    fn new(graph: &Graph) -> Self {
        let never = Span { first: 0, last: 0 };
        let mut inside = vec![never; graph.nodes.len()];
        let mut met = inside.clone();
        let mut time = 1;
        inside[graph.top.variable()].first = time;
        let mut path = vec![(
            graph.top.variable(),
            graph.inputs(graph.top.variable()).iter(),
        )];
        while let Some((node, inputs)) = path.last_mut() {
            time += 1;
            let Some(input) = inputs.next().map(|input| input.variable()) else {
                inside[*node].last = time;
                met[*node] = inside[*node];
                path.pop();
                continue;
            };
            if inside[input].first == 0 {
                inside[input].first = time;
                path.push((input, graph.inputs(input).iter()));
            } else {
                met[input].last = time;
            }
        }
        for node in (0..graph.nodes.len()).filter(|&node| inside[node].first != 0) {
            for input in graph.inputs(node) {
                met[node] = met[node].hull(met[input.variable()]);
            }
        }
        Self { inside, met }
    }

    fn has_met(&self, node: usize) -> bool {
        self.inside[node].first != 0
    }

    /// Whether all below `node` is met only while the walk is inside it.
    fn is_module(&self, graph: &Graph, node: usize) -> bool {
        let mut inputs = graph.inputs(node).iter();
        inputs.all(|input| self.met[input.variable()].is_within(self.inside[node]))
    }

    /// Divides the inputs of `gate` into classes whose times do not overlap, and which therefore
    /// share no node.
    fn classes(&self, graph: &Graph, gate: usize) -> Vec<Class> {
        let mut inputs = graph.inputs(gate).to_vec();
        let met = |input: &Lit| self.met[input.variable()];
        sort::by_key(&mut inputs, |input| met(input).first);
        let mut alone = Vec::new();
        let mut classes: Vec<Class> = Vec::new();
        for input in inputs {
            let class = Class {
                met: met(&input),
                inputs: vec![input],
            };
            match classes.last_mut() {
                // It shares nothing, though the times of others may lie around its own.
                _ if class.met == self.inside[input.variable()] => alone.push(class),
                Some(open) if open.met.last >= class.met.first => {
                    open.met = open.met.hull(class.met);
                    open.inputs.push(input);
                }
                _ => classes.push(class),
            }
        }
        classes.append(&mut alone);
        classes
    }
}

/// Some inputs of a gate, and the times at which they and the nodes below them are met.
struct Class {
    inputs: Vec<Lit>,
    met: Span,
}

/// Gives a gate to each class of inputs that is independent of the rest of the graph, and one to
/// all such classes of a gate together.
fn isolate(graph: &Graph) -> Graph {
    let walk = Walk::new(graph);
    let mut new = Graph::empty();
    let mut edges = vec![TRUE; graph.nodes.len()];
    for node in (0..graph.nodes.len()).filter(|&node| walk.has_met(node)) {
        edges[node] = match graph.nodes[node] {
            Node::True => TRUE,
            Node::Event(event) => new.event(event),
            Node::And(_) => {
                let mut independent = Vec::new();
                let mut inputs = Vec::new();
                for class in walk.classes(graph, node) {
                    let members = class.inputs.iter();
                    let members = members.map(|&input| signed(edges[input.variable()], input));
                    if class.met.is_within(walk.inside[node]) {
                        independent.push(new.all(members.collect()));
                    } else {
                        inputs.extend(members);
                    }
                }
                inputs.push(new.all(independent));
                new.all(inputs)
            }
        };
    }
    new.top = signed(edges[graph.top.variable()], graph.top);
    new
}

impl Modules {
    /// Cuts `graph` into its modules, the innermost first.
    pub fn new(graph: &Graph) -> Self {
        let graph = isolate(graph);
        let walk = Walk::new(&graph);
        let top = graph.top.variable();
        let mut cutter = Cutter {
            graph: &graph,
            leaves: vec![None; graph.nodes.len()],
            at_rest: vec![true; graph.nodes.len()],
            local: vec![None; graph.nodes.len()],
        };
        let mut modules = Vec::new();
        for node in (1..=top).filter(|&node| walk.has_met(node)) {
            let is_true = |input: &Lit| cutter.at_rest[input.variable()] == input.is_positive();
            if let Node::Event(event) = graph.nodes[node] {
                cutter.at_rest[node] = false;
                cutter.leaves[node] = Some(Leaf::Event(event));
                if node == top {
                    modules.push(cutter.cut_out(node));
                }
                continue;
            }
            cutter.at_rest[node] = graph.inputs(node).iter().all(is_true);
            if walk.is_module(&graph, node) {
                modules.push(cutter.cut_out(node));
                cutter.leaves[node] = Some(Leaf::Module(modules.len() - 1));
            }
        }
        Self {
            modules,
            is_true_at_rest: cutter.at_rest[top] == graph.top.is_positive(),
        }
    }
}

/// What is known of the nodes of a graph while its modules are cut out, from the bottom up.
struct Cutter<'a> {
    graph: &'a Graph,
    /// By node, the leaf that it is, if it is an event or a module that has been cut out.
    leaves: Vec<Option<Leaf>>,
    /// By node, its value *at rest*: while no event has happened.
    at_rest: Vec<bool>,
    /// The edge that stands for a node in the module around it.
    local: Vec<Option<Lit>>,
}

impl Cutter<'_> {
    /// The module whose top is `top`.
    fn cut_out(&mut self, top: usize) -> Module {
        let mut members = Vec::new();
        let mut pending = vec![top];
        while let Some(node) = pending.pop() {
            // For now any edge will do, as a mark that the node has been met.
            if self.local[node].replace(TRUE).is_none() {
                members.push(node);
                if self.leaves[node].is_none() {
                    pending.extend(self.graph.inputs(node).iter().map(|input| input.variable()));
                }
            }
        }
        members.sort_unstable();

        let mut leaves = Vec::new();
        for &node in &members {
            if let Some(leaf) = self.leaves[node] {
                // A leaf is false at rest, so a node that is true at rest is its leaf's negation.
                self.local[node] = Some(Lit::new(leaves.len(), !self.at_rest[node]));
                leaves.push(leaf);
            }
        }
        let mut gates = Clauses::default();
        for &node in members.iter().filter(|&&node| self.leaves[node].is_none()) {
            self.local[node] = Some(Lit::new(leaves.len() + gates.len(), true));
            let local = |&input: &Lit| signed(self.local[input.variable()].expect("met"), input);
            gates.push(self.graph.inputs(node).iter().map(local));
        }
        // The top is a member of the next module out as well.
        self.local[top] = None;
        Module {
            top: Lit::new(members.len() - 1, !self.at_rest[top]),
            leaves,
            gates,
        }
    }
}
