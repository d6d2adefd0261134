//! The ordered binary decision diagram of a gate (Bryant 1986), for its exact probability.
//!
//! Events are decided in the order of their numbers, so the caller chooses the order by numbering
//! them. The probabilities of true and of false are summed apart, from products of numbers that are
//! never negative. Each level adds a product and a sum to the rounding of its inputs, so over `n`
//! events both results are within a relative `2n` units of rounding, plus the inputs' own errors.

use foldhash::HashMap;

use super::store::{Edge, Store, with_stack_for};
use super::{Circuit, Gate, GateId};
use crate::number::Field;

/// The most nodes that building one diagram may make.
pub const MAX_DIAGRAM_NODES: usize = 8_000_000;

type NodeId = u32;
const FALSE: NodeId = 0;
const TRUE: NodeId = 1;

/// A probability and its complement, each with its own digits.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Chance<N = f64> {
    pub yes: N,
    pub no: N,
}

impl<N: Field> Chance<N> {
    /// The chance of something that is sure to have `value`.
    pub(super) const fn certain(value: bool) -> Self {
        let yes = if value { N::ONE } else { N::ZERO };
        let no = if value { N::ZERO } else { N::ONE };
        Self { yes, no }
    }

    /// The expected value of something that is `if_yes` with this chance, and else `if_no`.
    #[inline]
    pub(super) fn mean(&self, if_yes: &N, if_no: &N) -> N {
        self.no.times(if_no).plus(&self.yes.times(if_yes))
    }
}

impl Chance {
    pub const NEVER: Self = Self::certain(false);
    pub const ALWAYS: Self = Self::certain(true);

    /// The chance of an event that fails to happen with the probability e^`log_escape`.
    pub fn from_log_escape(log_escape: f64) -> Self {
        Self {
            yes: -libm::expm1(log_escape),
            no: libm::exp(log_escape),
        }
    }
}

/// A decision on one event. It leads to `with` if the event happens.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub event: u32,
    /// Where to go on if the event does not happen.
    pub without: NodeId,
    pub with: NodeId,
}

/// The two constants lie below every event.
pub(super) const CONSTANTS: [Node; 2] = [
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

/// A finished decision diagram, which can be evaluated for any probabilities of its events.
pub struct Diagram {
    /// The constants come first, and every other node after the two that it leads to.
    pub(super) nodes: Vec<Node>,
    pub(super) root: NodeId,
}

impl Diagram {
    /// The diagram of `top`, or `None` if building it takes more than [`MAX_DIAGRAM_NODES`] steps,
    /// each of which may make a node, or a deeper stack than there is room for.
    pub fn new(circuit: &Circuit, top: GateId) -> Option<Self> {
        let gates = circuit.below(&[top]);
        let is_event = |gate: &&GateId| matches!(circuit.gate(**gate), Gate::Event(_));
        let levels = gates.iter().filter(is_event).count();
        with_stack_for(levels, || {
            let mut store = Store::new(None);
            store.allow(MAX_DIAGRAM_NODES as u64);
            let mut edges = HashMap::<GateId, Edge>::default();
            for &gate in &gates {
                let edge = match circuit.gate(gate) {
                    Gate::Constant(value) => Edge::FALSE.negated_if(*value),
                    Gate::Event(event) => store.decide(*event as u32, Edge::FALSE, Edge::TRUE),
                    Gate::Not(input) => !edges[input],
                    Gate::AtLeast { count, inputs } => {
                        let inputs = inputs.iter().map(|input| edges[input]).collect();
                        at_least(&mut store, *count, inputs)?
                    }
                };
                edges.insert(gate, edge);
            }
            Some(Self::from_store(&store, edges[&top]))
        })?
    }

    /// Copies out what `root` leads to. Its events are the store's levels, and no edge negates.
    pub(super) fn from_store(store: &Store, root: Edge) -> Self {
        // Both tables are by edge, since a node may be needed with either sign.
        let mut is_used = vec![false; 2 * (root.node() + 1)];
        is_used[root.index()] = true;
        let edges = (CONSTANTS.len()..is_used.len()).map(Edge::from_index);
        for edge in edges.clone().rev() {
            if is_used[edge.index()] {
                for branch in store.branches(edge, store.level(edge)) {
                    is_used[branch.index()] = true;
                }
            }
        }
        let mut nodes = CONSTANTS.to_vec();
        let mut numbers = vec![FALSE; is_used.len()];
        numbers[Edge::TRUE.index()] = TRUE;
        for edge in edges.filter(|edge| is_used[edge.index()]) {
            let event = store.level(edge);
            let [without, with] = store.branches(edge, event);
            numbers[edge.index()] = nodes.len() as NodeId;
            nodes.push(Node {
                event,
                without: numbers[without.index()],
                with: numbers[with.index()],
            });
        }
        Self {
            nodes,
            root: numbers[root.index()],
        }
    }

    /// The number of nodes, the two constants included.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// The chance that the gate is true, given that of each event. `by_node` is left with the
    /// chance from each node on, and saves an allocation.
    pub fn chance<N: Field + Copy>(
        &self,
        of_event: impl Fn(usize) -> Chance<N>,
        by_node: &mut Vec<Chance<N>>,
    ) -> Chance<N> {
        by_node.clear();
        by_node.reserve(self.nodes.len());
        by_node.extend([false, true].map(Chance::certain));
        for node in &self.nodes[CONSTANTS.len()..] {
            let event = of_event(node.event as usize);
            let without = by_node[node.without as usize];
            let with = by_node[node.with as usize];
            by_node.push(Chance {
                yes: event.mean(&with.yes, &without.yes),
                no: event.mean(&with.no, &without.no),
            });
        }
        by_node[self.root as usize]
    }

    /// The logarithm of the probability that the gate is false, for where that is too small for a
    /// double. `log_escape` gives the logarithm of the probability that an event does not happen.
    pub fn log_chance_of_false(&self, log_escape: impl Fn(usize) -> f64) -> f64 {
        let mut logs = vec![0.0, f64::NEG_INFINITY];
        for node in &self.nodes[CONSTANTS.len()..] {
            let escape = log_escape(node.event as usize);
            let without = escape + logs[node.without as usize];
            let with = libm::log(-libm::expm1(escape)) + logs[node.with as usize];
            // This is log(e^without + e^with), with the larger term taken out so that none
            // underflows.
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

/// The diagram for `count` or more of `inputs` being true, or `None` past the limit on work.
fn at_least(store: &mut Store, count: usize, mut inputs: Vec<Edge>) -> Option<Edge> {
    inputs.sort_by_key(|&input| store.level(input));
    if count == 1 {
        let negated = inputs.into_iter().map(|input| !input).collect();
        return all(store, negated).map(|none| !none);
    }
    if count == inputs.len() {
        return all(store, inputs);
    }
    // `reached[k]` says that at least k of the inputs seen so far are true. The deepest input comes
    // first, so that each new one only adds nodes on top.
    let spare = inputs.len() - count;
    let mut reached = vec![Edge::FALSE; count + 1];
    reached[0] = Edge::TRUE;
    for (seen, &input) in inputs.iter().rev().enumerate() {
        // Lower tallies could no longer get to `count`, and higher ones cannot be there yet.
        for tally in (1 + seen.saturating_sub(spare)..=count.min(seen + 1)).rev() {
            let raised = store.and(input, reached[tally - 1])?;
            reached[tally] = !store.and(!raised, !reached[tally])?;
        }
    }
    Some(reached[count])
}

/// The AND of `inputs`, or `None` past the limit on work. Neighbours are combined in rounds: one by
/// one, each input would copy all that came before it.
fn all(store: &mut Store, mut inputs: Vec<Edge>) -> Option<Edge> {
    while inputs.len() > 1 {
        let pairs = inputs.chunks(2);
        inputs = pairs
            .map(|pair| store.and(pair[0], pair[pair.len() - 1]))
            .collect::<Option<_>>()?;
    }
    inputs.pop()
}
