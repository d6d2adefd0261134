//! The ordered binary decision diagram of a gate (Bryant 1986), for its exact probability.
//!
//! Events are decided in the order of their numbers, so the caller chooses the order by numbering
//! them. The probabilities of true and of false are summed apart, from products of numbers that are
//! never negative. Each level adds a product and a sum to the rounding of its inputs, so over `n`
//! events both results are within a relative `2n` units of rounding, plus the inputs' own errors.

use foldhash::HashMap;

use super::{Circuit, Gate, GateId};

/// The most nodes that building one diagram may make.
pub const MAX_DIAGRAM_NODES: usize = 8_000_000;

type NodeId = u32;
const FALSE: NodeId = 0;
const TRUE: NodeId = 1;

/// A probability and its complement, each with its own digits.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Chance {
    pub yes: f64,
    pub no: f64,
}

impl Chance {
    pub const NEVER: Self = Self { yes: 0.0, no: 1.0 };
    pub const ALWAYS: Self = Self { yes: 1.0, no: 0.0 };

    /// The chance of an event that is escaped with the probability e^`log_escape`.
    pub fn from_log_escape(log_escape: f64) -> Self {
        Self {
            yes: -libm::expm1(log_escape),
            no: libm::exp(log_escape),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    event: u32,
    /// Where to go on if the event does not happen.
    without: NodeId,
    with: NodeId,
}

/// The two constants lie below every event.
const CONSTANTS: [Node; 2] = [
    Node {
        event: u32::MAX,
        without: FALSE,
        with: FALSE,
    },
    Node {
        event: u32::MAX,
        without: TRUE,
        with: TRUE,
    },
];

pub struct Diagram {
    /// The constants come first, and every other node after the two that it leads to.
    nodes: Vec<Node>,
    root: NodeId,
}

impl Diagram {
    /// The diagram of `top`, or `None` if it would take more than [`MAX_DIAGRAM_NODES`] nodes.
    pub fn new(circuit: &Circuit, top: GateId) -> Option<Self> {
        let mut builder = Builder {
            nodes: CONSTANTS.to_vec(),
            unique: HashMap::default(),
            computed: HashMap::default(),
        };
        let mut diagrams = HashMap::<GateId, NodeId>::default();
        for gate in circuit.below(&[top]) {
            let diagram = match circuit.gate(gate) {
                Gate::Constant(value) => NodeId::from(*value),
                Gate::Event(event) => builder.node(*event as u32, FALSE, TRUE),
                Gate::AtLeast { count, inputs } => {
                    let inputs = inputs.iter().map(|input| diagrams[input]).collect();
                    builder.at_least(*count, inputs)?
                }
            };
            diagrams.insert(gate, diagram);
        }
        Some(builder.finish(diagrams[&top]))
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// The chance that the gate is true, given that of each event. `scratch` saves an allocation.
    pub fn chance(&self, of_event: impl Fn(usize) -> Chance, scratch: &mut Vec<Chance>) -> Chance {
        scratch.clear();
        scratch.extend([Chance::NEVER, Chance::ALWAYS]);
        for node in &self.nodes[CONSTANTS.len()..] {
            let event = of_event(node.event as usize);
            let without = scratch[node.without as usize];
            let with = scratch[node.with as usize];
            scratch.push(Chance {
                yes: event.no * without.yes + event.yes * with.yes,
                no: event.no * without.no + event.yes * with.no,
            });
        }
        scratch[self.root as usize]
    }

    /// The logarithm of the probability that the gate is false, for where that is too small for a
    /// double. `log_escape` gives the logarithm of the probability that an event does not happen.
    pub fn log_chance_of_false(&self, log_escape: impl Fn(usize) -> f64) -> f64 {
        let mut logs = vec![0.0, f64::NEG_INFINITY];
        for node in &self.nodes[CONSTANTS.len()..] {
            let escape = log_escape(node.event as usize);
            let without = escape + logs[node.without as usize];
            let with = libm::log(-libm::expm1(escape)) + logs[node.with as usize];
            let larger = without.max(with);
            if larger == f64::NEG_INFINITY {
                logs.push(larger);
            } else {
                logs.push(larger + libm::log1p(libm::exp(without.min(with) - larger)));
            }
        }
        logs[self.root as usize]
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operator {
    And,
    Or,
}

/// A step of [`Builder::apply`], which keeps its own stack: a diagram may be a million levels deep.
enum Step {
    /// Leaves the result for two nodes on the stack of results.
    Combine(NodeId, NodeId),
    /// Joins the last two results, which are those of the two nodes without and with `event`.
    Join { event: u32, a: NodeId, b: NodeId },
}

struct Builder {
    nodes: Vec<Node>,
    /// The number of each node, so that no two nodes are equal.
    unique: HashMap<Node, NodeId>,
    /// The results of [`Self::apply`] so far, by operator and operands, the earlier operand first.
    computed: HashMap<(Operator, NodeId, NodeId), NodeId>,
}

impl Builder {
    /// The node that decides `event`. None is made if both ways lead to the same, or an equal one
    /// exists.
    fn node(&mut self, event: u32, without: NodeId, with: NodeId) -> NodeId {
        if without == with {
            return with;
        }
        let node = Node {
            event,
            without,
            with,
        };
        *self.unique.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() as NodeId - 1
        })
    }

    /// The result for two nodes, of which `a` is the earlier, if it takes no work.
    fn known(&self, operator: Operator, a: NodeId, b: NodeId) -> Option<NodeId> {
        match (operator, a) {
            (Operator::And, FALSE) | (Operator::Or, TRUE) => Some(a),
            (Operator::And, TRUE) | (Operator::Or, FALSE) => Some(b),
            _ if a == b => Some(a),
            _ => self.computed.get(&(operator, a, b)).copied(),
        }
    }

    /// What is left of a diagram once `event`, which it does not decide later, is decided.
    fn given(&self, diagram: NodeId, event: u32, happens: bool) -> NodeId {
        let node = self.nodes[diagram as usize];
        if node.event != event {
            diagram
        } else if happens {
            node.with
        } else {
            node.without
        }
    }

    /// The AND or OR of two diagrams, or `None` past the limit on nodes.
    fn apply(&mut self, operator: Operator, a: NodeId, b: NodeId) -> Option<NodeId> {
        let mut steps = vec![Step::Combine(a, b)];
        let mut results = Vec::new();
        while let Some(step) = steps.pop() {
            match step {
                Step::Combine(first, second) => {
                    let a = first.min(second);
                    let b = first.max(second);
                    if let Some(result) = self.known(operator, a, b) {
                        results.push(result);
                        continue;
                    }
                    let event = self.nodes[a as usize]
                        .event
                        .min(self.nodes[b as usize].event);
                    steps.push(Step::Join { event, a, b });
                    for happens in [true, false] {
                        let rest_of_a = self.given(a, event, happens);
                        let rest_of_b = self.given(b, event, happens);
                        steps.push(Step::Combine(rest_of_a, rest_of_b));
                    }
                }
                Step::Join { event, a, b } => {
                    let with = results.pop().expect("both halves came first");
                    let without = results.pop().expect("both halves came first");
                    let result = self.node(event, without, with);
                    // Every node that is made here is also remembered, so this bounds both.
                    if self.computed.len() >= MAX_DIAGRAM_NODES {
                        return None;
                    }
                    self.computed.insert((operator, a, b), result);
                    results.push(result);
                }
            }
        }
        results.pop()
    }

    /// The diagram for `count` or more of `inputs` being true, or `None` past the limit on nodes.
    fn at_least(&mut self, count: usize, mut inputs: Vec<NodeId>) -> Option<NodeId> {
        inputs.sort_by_key(|&input| self.nodes[input as usize].event);
        if count == 1 {
            return self.reduce(Operator::Or, inputs);
        }
        if count == inputs.len() {
            return self.reduce(Operator::And, inputs);
        }
        // `reached[k]` says that at least k of the inputs seen so far are true. The deepest input
        // comes first, so that each new one only adds nodes on top.
        let spare = inputs.len() - count;
        let mut reached = vec![FALSE; count + 1];
        reached[0] = TRUE;
        for (seen, &input) in inputs.iter().rev().enumerate() {
            // Lower tallies could no longer get to `count`, and higher ones cannot be there yet.
            for tally in (1 + seen.saturating_sub(spare)..=count.min(seen + 1)).rev() {
                let raised = self.apply(Operator::And, input, reached[tally - 1])?;
                reached[tally] = self.apply(Operator::Or, raised, reached[tally])?;
            }
        }
        Some(reached[count])
    }

    /// Combines neighbours in rounds. One by one, each input would copy all that came before it.
    fn reduce(&mut self, operator: Operator, mut inputs: Vec<NodeId>) -> Option<NodeId> {
        while inputs.len() > 1 {
            let pairs = inputs.chunks(2);
            inputs = pairs
                .map(|pair| self.apply(operator, pair[0], pair[pair.len() - 1]))
                .collect::<Option<_>>()?;
        }
        inputs.pop()
    }

    /// Keeps only the nodes that `root` leads to.
    fn finish(self, root: NodeId) -> Diagram {
        let mut is_used = vec![false; self.nodes.len()];
        is_used[root as usize] = true;
        for (position, node) in self.nodes.iter().enumerate().rev() {
            if is_used[position] {
                is_used[node.without as usize] = true;
                is_used[node.with as usize] = true;
            }
        }
        let mut nodes = CONSTANTS.to_vec();
        let mut renumbered = vec![FALSE; self.nodes.len()];
        renumbered[TRUE as usize] = TRUE;
        for (position, node) in self.nodes.iter().enumerate().skip(CONSTANTS.len()) {
            if is_used[position] {
                renumbered[position] = nodes.len() as NodeId;
                nodes.push(Node {
                    event: node.event,
                    without: renumbered[node.without as usize],
                    with: renumbered[node.with as usize],
                });
            }
        }
        Diagram {
            nodes,
            root: renumbered[root as usize],
        }
    }
}
