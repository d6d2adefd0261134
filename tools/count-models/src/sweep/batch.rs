//! Deciding one event in a batch of cases, and splitting what is left of each into independent pieces.
//!
//! A case is the set of nodes that are still open and still matter to a constraint. That set is the whole
//! of what is left, because the closed inputs of an open AND gate are all true. Cases are stored as rows
//! of bits; here they are turned into one lane each. Pieces share no node, and are cases in their own right.

use super::circuit::Circuit;
use super::lanes::{self, Lanes};

const NONE: Lanes = Lanes::NONE;

pub struct Batch<'a> {
    circuit: &'a Circuit,
    turn: usize,
    /// By node, padded to whole words.
    open: Vec<Lanes>,
    /// The nodes that are open in some lane, each after its literals.
    active: Vec<u32>,
    still_open: Vec<Lanes>,
    /// By literal: where the decision has made it false.
    falsified: Vec<Lanes>,
    /// By node: where it is open and matters after the decision, and is in no piece yet.
    rest: Vec<Lanes>,
    /// The nodes that are in the rest of some lane, each after its literals.
    remaining: Vec<u32>,
    /// By node: where it is in the current piece; then the same, turned into rows.
    piece: Vec<Lanes>,
    /// The lanes that have a current piece, by the turn that it waits for.
    due: Vec<(usize, Lanes)>,
    /// In nodes visited.
    pub visits: usize,
}

impl<'a> Batch<'a> {
    pub fn new(circuit: &'a Circuit) -> Self {
        let nodes = circuit.nodes.len().next_multiple_of(64);
        Self {
            circuit,
            turn: 0,
            open: vec![NONE; nodes],
            active: Vec::new(),
            still_open: vec![NONE; nodes],
            falsified: vec![NONE; 2 * nodes],
            rest: vec![NONE; nodes],
            remaining: Vec::new(),
            piece: vec![NONE; nodes],
            due: Vec::new(),
            visits: 0,
        }
    }

    /// Takes up to [`lanes::LANES`] cases of one turn.
    #[inline(always)]
    pub fn load<'r>(&mut self, turn: usize, rows: impl Iterator<Item = &'r [u64]>) {
        self.turn = turn;
        for node in self.active.drain(..).map(|node| node as usize) {
            (self.open[node], self.still_open[node]) = (NONE, NONE);
            self.falsified[2 * node..2 * node + 2].fill(NONE);
        }
        let first_word = self.circuit.turns[turn].first_word;
        let blocks = &mut self.open.as_chunks_mut().0[first_word..];
        for (lane, row) in rows.enumerate() {
            lanes::write_row(blocks, lane, row);
        }
        self.visits += 64 * blocks.len();
        for block in blocks {
            lanes::transpose(block);
        }
        for &node in &self.circuit.order {
            if node as usize >= 64 * first_word && !self.open[node as usize].is_none() {
                self.active.push(node);
            }
        }
    }

    /// Gives the turn's event a value in every lane, and returns those in which a constraint fails. All
    /// pieces of the last decision must have been taken.
    #[inline(always)]
    pub fn decide(&mut self, value: bool) -> Lanes {
        let (nodes, event) = (&self.circuit.nodes, self.circuit.turns[self.turn].event);
        for node in self.active.iter().map(|&node| node as usize) {
            let (literals, open) = (nodes.get(node), self.open[node]);
            let (mut broken, mut pending) = (NONE, NONE);
            if node == event {
                broken = if value { NONE } else { open };
            } else if literals.is_empty() {
                pending = open;
            } else {
                for literal in literals {
                    broken |= self.falsified[literal.index()];
                    pending |= self.still_open[literal.variable()];
                }
            }
            self.still_open[node] = open & !broken & pending;
            self.falsified[2 * node] = open & broken;
            self.falsified[2 * node + 1] = open & !broken & !pending;
        }

        let mut fails = NONE;
        for &violation in &self.circuit.violations {
            fails |= self.falsified[2 * violation + 1];
        }
        for &violation in &self.circuit.violations {
            self.rest[violation] = self.still_open[violation] & !fails;
        }
        self.remaining.clear();
        for &node in self.active.iter().rev() {
            let rest = self.rest[node as usize];
            if !rest.is_none() {
                self.remaining.push(node);
                for below in nodes
                    .get(node as usize)
                    .iter()
                    .map(|literal| literal.variable())
                {
                    self.rest[below] |= rest & self.still_open[below];
                }
            }
        }
        self.remaining.reverse();
        self.visits += 2 * self.active.len();
        fails
    }

    /// Takes one more piece off every lane that has any left. Returns false if none has.
    #[inline(always)]
    pub fn next_pieces(&mut self) -> bool {
        if self.remaining.is_empty() {
            return false;
        }
        let first_word = self.circuit.turns[self.turn].first_word;
        self.piece[64 * first_word..].fill(NONE);
        let mut unplaced = NONE;
        for &violation in self.circuit.violations.iter().rev() {
            self.piece[violation] = self.rest[violation] & !unplaced;
            unplaced |= self.rest[violation];
        }
        let whole = self.flood();
        let mut left = 0;
        for index in 0..self.remaining.len() {
            let node = self.remaining[index] as usize;
            self.piece[node] |= self.rest[node] & whole;
            self.rest[node] = self.rest[node] & !self.piece[node];
            self.remaining[left] = node as u32;
            left += usize::from(!self.rest[node].is_none());
        }
        self.remaining.truncate(left);

        self.due.clear();
        for (number, turn) in self.circuit.turns.iter().enumerate().skip(self.turn + 1) {
            let due = unplaced & self.piece[turn.gate] & self.piece[turn.event];
            if !due.is_none() {
                self.due.push((number, due));
                unplaced = unplaced & !due;
                if unplaced.is_none() {
                    break;
                }
            }
        }
        assert!(unplaced.is_none(), "an open circuit has an event to decide");
        for block in &mut self.piece.as_chunks_mut().0[first_word..] {
            lanes::transpose(block);
        }
        self.visits += self.piece.len() - 64 * first_word;
        true
    }

    /// Spreads each piece down to the inputs and up to the constraints until it gains no constraint. Returns
    /// the lanes in which it has them all: there the piece is the whole rest, and may not be filled in.
    #[inline(always)]
    fn flood(&mut self) -> Lanes {
        let Circuit {
            nodes, violations, ..
        } = self.circuit;
        let mut growing = !NONE;
        loop {
            let mut partial = NONE;
            for &violation in violations {
                partial |= self.rest[violation] & !self.piece[violation];
            }
            if (growing & partial).is_none() {
                return !partial;
            }
            for node in self.remaining.iter().rev().map(|&node| node as usize) {
                let piece = self.piece[node];
                for below in nodes.get(node).iter().map(|literal| literal.variable()) {
                    self.piece[below] |= piece & self.rest[below];
                }
            }
            growing = NONE;
            for node in self.remaining.iter().map(|&node| node as usize) {
                let mut touched = NONE;
                for literal in nodes.get(node) {
                    touched |= self.piece[literal.variable()];
                }
                let gained = touched & self.rest[node] & !self.piece[node];
                self.piece[node] |= gained;
                growing |= gained;
            }
            self.visits += 2 * self.remaining.len();
        }
    }

    /// The lanes that have a current piece, by the turn that it waits for.
    pub fn due(&self) -> &[(usize, Lanes)] {
        &self.due
    }

    /// The row of a lane's current piece, which waits for `turn`.
    #[inline(always)]
    pub fn row(&self, lane: usize, turn: usize) -> impl Iterator<Item = u64> {
        lanes::read_row(
            &self.piece.as_chunks().0[self.circuit.turns[turn].first_word..],
            lane,
        )
    }
}
