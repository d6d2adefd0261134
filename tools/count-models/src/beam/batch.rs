//! Deciding one event in a batch of states, and splitting what is left of each into components.
//!
//! A state is the set of nodes that are still undecided and still matter to a constraint. That set
//! is all there is to know, because the decided operands of an undecided AND gate are all true.
//! States are stored as rows of bits. Here each becomes one *lane*, so that one operation on the
//! [`Lanes`] of a node serves the whole batch. The components of a state share no node, and are
//! states in their own right.
//!
//! All methods are inlined, so that they are compiled with the vector instructions of their caller.

use std::mem;

use nines_common::cnf::Lit;

use super::circuit::Circuit;
use super::lanes::{self, Lanes};

/// The lanes whose current component belongs to one level.
#[derive(Clone, Copy)]
pub struct Destination {
    pub level: usize,
    pub lanes: Lanes,
}

/// The working memory for a batch of states. The tables by node are padded to a multiple of 64.
pub struct Batch<'a> {
    circuit: &'a Circuit,
    level: usize,
    /// By node, the lanes whose state has it.
    in_state: Vec<Lanes>,
    /// The nodes that are in some state, each after its operands.
    active_nodes: Vec<u32>,
    /// By node, the lanes in which it is still undecided after the decision.
    undecided: Vec<Lanes>,
    /// By literal, the lanes in which the decision has made it false.
    falsified: Vec<Lanes>,
    /// By node, the lanes in which it is undecided, still matters, and is in no component yet.
    remainder: Vec<Lanes>,
    /// The nodes that are in the remainder of some lane, each after its operands.
    remaining_nodes: Vec<u32>,
    /// By node, the lanes whose current component has it. Once the components are complete, this is
    /// transposed into rows.
    component: Vec<Lanes>,
    destinations: Vec<Destination>,
    /// The work done, in visits to a node.
    visits: usize,
}

impl<'a> Batch<'a> {
    pub fn new(circuit: &'a Circuit) -> Self {
        let nodes = circuit.nodes().next_multiple_of(64);
        Self {
            circuit,
            level: 0,
            in_state: vec![Lanes::NONE; nodes],
            active_nodes: Vec::new(),
            undecided: vec![Lanes::NONE; nodes],
            falsified: vec![Lanes::NONE; 2 * nodes],
            remainder: vec![Lanes::NONE; nodes],
            remaining_nodes: Vec::new(),
            component: vec![Lanes::NONE; nodes],
            destinations: Vec::new(),
            visits: 0,
        }
    }

    /// Returns the number of visits to a node since the last call.
    pub fn take_visits(&mut self) -> usize {
        mem::take(&mut self.visits)
    }

    /// Takes in the rows of up to [`lanes::LANES`] states of one level, in place of the last batch.
    #[inline(always)]
    pub fn load<'r>(&mut self, level: usize, rows: impl Iterator<Item = &'r [u64]>) {
        self.level = level;
        // Only the active nodes were ever written to, so only they need clearing.
        for node in self.active_nodes.drain(..).map(|node| node as usize) {
            self.in_state[node] = Lanes::NONE;
            self.undecided[node] = Lanes::NONE;
            self.falsified[2 * node..2 * node + 2].fill(Lanes::NONE);
        }
        let first_word = self.circuit.levels[level].first_word;
        let blocks = &mut self.in_state.as_chunks_mut().0[first_word..];
        for (lane, row) in rows.enumerate() {
            lanes::write_row(blocks, lane, row);
        }
        self.visits += 64 * blocks.len();
        for block in blocks {
            lanes::transpose(block);
        }
        for &node in &self.circuit.topological_order {
            if node as usize >= 64 * first_word && !self.in_state[node as usize].is_empty() {
                self.active_nodes.push(node);
            }
        }
    }

    /// Gives the level's event a value in every lane, and returns the lanes in which that violates
    /// a constraint. All components of the last decision must have been split off.
    #[inline(always)]
    pub fn decide(&mut self, value: bool) -> Lanes {
        self.propagate_upwards(value);
        let mut violated = Lanes::NONE;
        for &violation in &self.circuit.violations {
            violated |= self.falsified[Lit::new(violation, false).index()];
        }
        for &violation in &self.circuit.violations {
            self.remainder[violation] = self.undecided[violation] & !violated;
        }
        self.mark_what_matters();
        self.visits += 2 * self.active_nodes.len();
        violated
    }

    /// Evaluates the gates in three-valued logic, with the level's event as the only known input.
    #[inline(always)]
    fn propagate_upwards(&mut self, value: bool) {
        let event = self.circuit.levels[self.level].event;
        for node in self.active_nodes.iter().map(|&node| node as usize) {
            let operands = self.circuit.operands.get(node);
            let in_state = self.in_state[node];
            // A node with neither of these has become true.
            let mut is_false = Lanes::NONE;
            let mut has_undecided_operand = Lanes::NONE;
            if node == event {
                is_false = if value { Lanes::NONE } else { in_state };
            } else if operands.is_empty() {
                // Any other input stays undecided.
                has_undecided_operand = in_state;
            } else {
                for operand in operands {
                    is_false |= self.falsified[operand.index()];
                    has_undecided_operand |= self.undecided[operand.variable()];
                }
            }
            let positive = Lit::new(node, true);
            self.undecided[node] = in_state & !is_false & has_undecided_operand;
            self.falsified[positive.index()] = in_state & is_false;
            self.falsified[(!positive).index()] = in_state & !is_false & !has_undecided_operand;
        }
    }

    /// Extends the remainder from the violations down to the undecided nodes that they depend on.
    #[inline(always)]
    fn mark_what_matters(&mut self) {
        self.remaining_nodes.clear();
        for &node in self.active_nodes.iter().rev() {
            let matters = self.remainder[node as usize];
            if matters.is_empty() {
                continue;
            }
            self.remaining_nodes.push(node);
            for operand in self.circuit.operands.get(node as usize) {
                self.remainder[operand.variable()] |= matters & self.undecided[operand.variable()];
            }
        }
        self.remaining_nodes.reverse();
    }

    /// Splits one more component off the remainder of every lane that has any. Returns false if no
    /// lane has.
    #[inline(always)]
    pub fn split_off_components(&mut self) -> bool {
        if self.remaining_nodes.is_empty() {
            return false;
        }
        let first_word = self.circuit.levels[self.level].first_word;
        self.component[64 * first_word..].fill(Lanes::NONE);
        // In each lane, the component grows from the last violation that remains.
        let mut has_component = Lanes::NONE;
        for &violation in self.circuit.violations.iter().rev() {
            self.component[violation] = self.remainder[violation] & !has_component;
            has_component |= self.remainder[violation];
        }
        let takes_all = self.grow_components();
        self.remove_components_from_remainder(takes_all);
        self.find_destinations(has_component);
        for block in &mut self.component.as_chunks_mut().0[first_word..] {
            lanes::transpose(block);
        }
        self.visits += self.component.len() - 64 * first_word;
        true
    }

    /// Spreads each component down to the inputs and up to the violations, until it gains no more.
    ///
    /// Most states do not fall apart. Once a component has all violations of its lane it must be
    /// the whole remainder, so it is not spread further. Those lanes are returned, for the caller
    /// to fill in.
    #[inline(always)]
    fn grow_components(&mut self) -> Lanes {
        let operands = &self.circuit.operands;
        let mut is_growing = !Lanes::NONE;
        loop {
            let mut lacks_a_violation = Lanes::NONE;
            for &violation in &self.circuit.violations {
                lacks_a_violation |= self.remainder[violation] & !self.component[violation];
            }
            if (is_growing & lacks_a_violation).is_empty() {
                return !lacks_a_violation;
            }
            // The operands of a gate in the component are in it.
            for node in self.remaining_nodes.iter().rev().map(|&node| node as usize) {
                let in_component = self.component[node];
                for operand in operands.get(node).iter().map(|operand| operand.variable()) {
                    self.component[operand] |= in_component & self.remainder[operand];
                }
            }
            // So is a gate with an operand in it. Only such a gain calls for another round.
            is_growing = Lanes::NONE;
            for node in self.remaining_nodes.iter().map(|&node| node as usize) {
                let mut touches_component = Lanes::NONE;
                for operand in operands.get(node) {
                    touches_component |= self.component[operand.variable()];
                }
                let gained = touches_component & self.remainder[node] & !self.component[node];
                self.component[node] |= gained;
                is_growing |= gained;
            }
            self.visits += 2 * self.remaining_nodes.len();
        }
    }

    /// Completes the component in the lanes where it `takes_all` of the remainder, and then takes
    /// every component out of its remainder.
    #[inline(always)]
    fn remove_components_from_remainder(&mut self, takes_all: Lanes) {
        let mut still_remaining = 0;
        for position in 0..self.remaining_nodes.len() {
            let node = self.remaining_nodes[position] as usize;
            self.component[node] |= self.remainder[node] & takes_all;
            self.remainder[node] = self.remainder[node] & !self.component[node];
            // The list is compacted without a branch, which could not be predicted.
            self.remaining_nodes[still_remaining] = node as u32;
            still_remaining += usize::from(!self.remainder[node].is_empty());
        }
        self.remaining_nodes.truncate(still_remaining);
    }

    /// Finds the first later level whose gate and event are both in the component, for each of the
    /// lanes that are `unplaced`.
    #[inline(always)]
    fn find_destinations(&mut self, mut unplaced: Lanes) {
        self.destinations.clear();
        for (number, level) in self.circuit.levels.iter().enumerate().skip(self.level + 1) {
            let lanes = unplaced & self.component[level.gate] & self.component[level.event];
            if !lanes.is_empty() {
                self.destinations.push(Destination {
                    level: number,
                    lanes,
                });
                unplaced = unplaced & !lanes;
                if unplaced.is_empty() {
                    break;
                }
            }
        }
        assert!(
            unplaced.is_empty(),
            "an undecided circuit has an event to decide"
        );
    }

    /// The levels to which the current components belong.
    #[inline(always)]
    pub fn destinations(&self) -> &[Destination] {
        &self.destinations
    }

    /// The row of a lane's current component, as it is stored on its `level`.
    #[inline(always)]
    pub fn component_row(&self, lane: usize, level: usize) -> impl Iterator<Item = u64> {
        let (blocks, _) = self.component.as_chunks();
        lanes::read_row(&blocks[self.circuit.levels[level].first_word..], lane)
    }
}
