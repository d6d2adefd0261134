//! A component as a circuit of AND gates, and the order in which the beam search decides it.
//!
//! An input is decided only when the earliest undecided gate depends on it, so faults that nothing
//! depends on cost nothing. That alone would not spare a link that no message uses, because "the
//! link is still up" is a gate too: the AND of "it was up before" and "it has not crashed now".
//!
//! So such a gate is taken as a *compound event*. That is a gate which is the last user of all its
//! operands, each of them an input or an unnegated compound event. It does not cause its operands
//! to be decided, but waits like an input until another gate depends on it. By then all other users
//! of its inputs are gone, since they come before it. The inputs that are still undecided therefore
//! matter only through it, and are decided as one.

use foldhash::HashMap;
use nines_common::cnf::{Clauses, Lit};

use crate::components::{Component, Splitter};
use crate::sat::Propagator;
use crate::sort;

/// Every state holds a bit for each node, so a pass takes time quadratic in their number.
const MAX_NODES: usize = 30_000;

/// The most inputs of a compound event. One word must be able to say which of them are undecided.
const MAX_CONJUNCTS: usize = 64;

/// A level of the diagram: the decision of one event for the sake of one gate. A state belongs to
/// the first level of which it has both nodes.
pub struct Level {
    pub gate: usize,
    /// The node that is decided. It is an input or a compound event.
    pub event: usize,
    /// In the states of this level and of all later ones, the words before this one are 0. They are
    /// not stored.
    pub first_word: usize,
}

/// A value of an input that an event needs in order to be true.
#[derive(Clone, Copy)]
pub struct Conjunct {
    /// The node of the input.
    pub node: usize,
    /// The needed value, as a literal of the formula.
    pub literal: Lit,
}

/// The nodes are inputs and AND gates. They are numbered in the order in which they are certain to
/// be gone from all states, so that the states shrink from the front.
pub struct Circuit {
    /// By node, the literals whose conjunction it is. Their variables are nodes. An input has none.
    pub operands: Clauses,
    /// All nodes, each after its operands.
    pub topological_order: Vec<u32>,
    /// For each constraint, the gate that is its negation. A model makes all of these false.
    pub violations: Vec<usize>,
    /// By node, what it is the conjunction of if it is an event. An input is that of itself alone.
    /// Other gates have an empty list.
    pub conjuncts: Vec<Vec<Conjunct>>,
    pub levels: Vec<Level>,
}

impl Circuit {
    /// The circuit of `component` under the assignment of `propagator`, unless it is too large.
    pub fn new(
        splitter: &Splitter,
        propagator: &Propagator,
        component: &Component,
    ) -> Option<Self> {
        if component.variables.len() + component.constraints.len() >= MAX_NODES {
            return None;
        }
        Some(Draft::new(splitter, propagator, component).renumbered())
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.topological_order.len()
    }

    /// The number of words in which a state of this level is stored.
    #[inline]
    pub fn words_at(&self, level: usize) -> usize {
        self.nodes().div_ceil(64) - self.levels[level].first_word
    }
}

/// A circuit whose nodes are still in topological order: first the component's variables from the
/// lowest up, and then the violations.
struct Draft {
    /// By node that is no violation, its variable in the formula.
    variables: Vec<u32>,
    operands: Clauses,
    /// By node, the last gate that has it as an operand.
    last_user: Vec<usize>,
    conjuncts: Vec<Vec<Conjunct>>,
}

impl Draft {
    fn new(splitter: &Splitter, propagator: &Propagator, component: &Component) -> Self {
        let variables: Vec<_> = component.variables.iter().rev().copied().collect();
        let mut node_of = HashMap::default();
        for (node, &variable) in variables.iter().enumerate() {
            node_of.insert(variable as usize, node);
        }
        // A gate is true if the rest of its long clause is false, and a violation if all of its
        // constraint is. Either way the operands are the negations of the unassigned literals.
        let mut operands = Clauses::default();
        let mut add_node = |clause: &[Lit]| {
            let negated =
                |literal: Lit| Lit::new(node_of[&literal.variable()], !literal.is_positive());
            operands.push(propagator.unassigned_in(clause).rev().map(negated));
        };
        for &variable in &variables {
            match splitter.long_clause_of(variable) {
                Some(long_clause) => add_node(&long_clause[1..]),
                None => add_node(&[]),
            }
        }
        for constraint in splitter.constraints_of(component) {
            add_node(constraint);
        }

        let mut last_user = vec![0; operands.len()];
        for (node, literals) in operands.iter().enumerate() {
            for literal in literals {
                last_user[literal.variable()] = node;
            }
        }
        let mut draft = Self {
            conjuncts: vec![Vec::new(); operands.len()],
            variables,
            operands,
            last_user,
        };
        for node in 0..draft.variables.len() {
            draft.conjuncts[node] = draft.conjuncts_of(node).unwrap_or_default();
        }
        draft
    }

    fn is_input(&self, node: usize) -> bool {
        self.operands.get(node).is_empty()
    }

    fn is_event(&self, node: usize) -> bool {
        !self.conjuncts[node].is_empty()
    }

    /// The conjuncts of `node`, if it is an event. Those of the nodes before it must be known.
    fn conjuncts_of(&self, node: usize) -> Option<Vec<Conjunct>> {
        let conjunct = |input: usize, value: bool| Conjunct {
            node: input,
            literal: Lit::new(self.variables[input] as usize, value),
        };
        if self.is_input(node) {
            return Some(vec![conjunct(node, true)]);
        }
        let mut conjuncts = Vec::new();
        for literal in self.operands.get(node) {
            let operand = literal.variable();
            if self.last_user[operand] != node {
                return None;
            } else if self.is_input(operand) {
                conjuncts.push(conjunct(operand, literal.is_positive()));
            } else if self.is_event(operand) && literal.is_positive() {
                conjuncts.extend_from_slice(&self.conjuncts[operand]);
            } else {
                return None;
            }
        }
        (conjuncts.len() <= MAX_CONJUNCTS).then_some(conjuncts)
    }

    /// By node, the gate after whose levels it is in no state any more. An ordinary gate has a
    /// value once its own levels are over. An event stays for as long as its last user does.
    fn gone_after(&self) -> Vec<usize> {
        let mut gone_after: Vec<_> = (0..self.operands.len()).collect();
        for node in (0..self.operands.len()).rev() {
            if self.is_event(node) {
                gone_after[node] = gone_after[self.last_user[node]];
            }
        }
        gone_after
    }

    /// Gives the nodes their final numbers, and lays out the levels.
    fn renumbered(self) -> Circuit {
        let nodes = self.operands.len();
        let gone_after = self.gone_after();
        let mut by_departure: Vec<_> = (0..nodes).collect();
        sort::ascending(&mut by_departure, |&node| gone_after[node]);
        let new_number = sort::positions_in(&by_departure);

        let mut levels = Vec::new();
        for gate in (0..nodes).filter(|&node| !self.is_event(node)) {
            let departed = by_departure.partition_point(|&node| gone_after[node] < gate);
            for operand in self.operands.get(gate) {
                if self.is_event(operand.variable()) {
                    levels.push(Level {
                        gate: new_number[gate],
                        event: new_number[operand.variable()],
                        first_word: departed / 64,
                    });
                }
            }
        }

        let mut operands = Clauses::default();
        let mut conjuncts = Vec::new();
        for &node in &by_departure {
            let renumbered = |old: &Lit| Lit::new(new_number[old.variable()], old.is_positive());
            operands.push(self.operands.get(node).iter().map(renumbered));
            let mut own_conjuncts = self.conjuncts[node].clone();
            for conjunct in &mut own_conjuncts {
                conjunct.node = new_number[conjunct.node];
            }
            conjuncts.push(own_conjuncts);
        }
        Circuit {
            operands,
            topological_order: new_number.iter().map(|&node| node as u32).collect(),
            violations: new_number[self.variables.len()..].to_vec(),
            conjuncts,
            levels,
        }
    }
}
