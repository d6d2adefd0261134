//! Building the decision diagram of a module under several variable orders in turn.
//!
//! All attempts take the gates in one sequence, the small ones first, so the work that each has
//! needed up to a gate can be compared. The attempt that has needed least is the *leader*, and gets
//! most of the work. The others, the *challengers*, get a share that falls as they lag, and may
//! still take the lead where it gets stuck. Work is counted in steps, each of which combines two
//! nodes, so the winner does not depend on the machine.

use std::cmp::Reverse;
use std::collections::VecDeque;

use super::Diagram;
use super::modules::{Leaf, Module};
use super::orders::{Heuristic, tree_sizes};
use super::store::{BYTES_PER_NODE, Edge, Store};
use crate::cnf::Lit;
use crate::sort;
use crate::work::Budget;

/// A challenger gets the leader's work divided by this, and by its lag.
const CHALLENGER_DIVISOR: f64 = 4.0;

/// The last gates often take most of the work, and the earlier ones foretell little of them. So
/// while the leader is stuck, this many challengers are *rivals*, which get nearly as much work.
const RIVALS: usize = 2;
/// A rival gets the leader's work divided by this.
const RIVAL_DIVISOR: f64 = 1.25;

/// A challenger takes the lead if it has needed less than this share of the leader's work.
const LEAD_RATIO: f64 = 0.85;

/// This is added to both sides when work is compared, since a few steps say nothing.
const NOISE: f64 = 200.0;

/// A gate with more inputs than this combines them in pairs. One by one, each could copy all that
/// came before it.
const MAX_INPUTS_ONE_BY_ONE: usize = 64;

/// Garbage is not collected among fewer nodes than this, since that also empties the cache.
const FIRST_COLLECTION: usize = 1 << 22;

/// This many steps take too little memory to be worth asking the system how much is free.
const NEGLIGIBLE_STEPS: u64 = 1 << 14;

/// The diagram of a module, whose events are positions in `leaves`.
pub(super) struct ModuleDiagram {
    pub diagram: Diagram,
    pub leaves: Vec<Leaf>,
}

/// The attempts at the diagram of one module, each under its own order.
pub(super) struct Race<'a> {
    gates: GateSequence<'a>,
    /// The leader comes first.
    attempts: Vec<Attempt<'a>>,
    budget: &'a Budget,
    /// Whether the orders other than the first have been worked out. Most modules never need them.
    has_challengers: bool,
}

/// What all attempts have in common.
struct GateSequence<'a> {
    module: &'a Module,
    /// The gates, each after its inputs.
    sequence: Vec<usize>,
    /// By node, the place in the sequence of the last gate that uses it.
    last_use: Vec<usize>,
}

impl<'a> Race<'a> {
    pub fn new(module: &'a Module, budget: &'a Budget) -> Self {
        let sizes = tree_sizes(module);
        let mut sequence: Vec<_> = module.gate_nodes().collect();
        sort::by(&mut sequence, |&a, &b| sizes[a].total_cmp(&sizes[b]));
        let mut last_use = vec![usize::MAX; module.nodes()];
        for (place, &gate) in sequence.iter().enumerate() {
            for input in module.inputs(gate) {
                last_use[input.variable()] = place;
            }
        }
        let first = Attempt::new(module, Heuristic::ALL[0], budget);
        Self {
            gates: GateSequence {
                module,
                sequence,
                last_use,
            },
            attempts: Vec::from_iter(first),
            budget,
            has_challengers: false,
        }
    }

    /// The leaves in the order that has done best so far.
    pub fn leading_order(&self) -> &[usize] {
        &self.attempts[0].order
    }

    /// Goes on until the leader has done `limit` steps in all, and each challenger its share of
    /// that. Returns the first diagram that is finished, if one is.
    pub fn run(&mut self, limit: u64) -> Option<ModuleDiagram> {
        if let Some(diagram) = self.advance(0, limit) {
            return Some(diagram);
        }
        if !self.has_challengers && self.budget.stopped().is_none() {
            self.has_challengers = true;
            let others = Heuristic::ALL[1..].iter();
            let attempts =
                others.filter_map(|&rule| Attempt::new(self.gates.module, rule, self.budget));
            self.attempts.extend(attempts);
        }
        let rivals = self.rivals();
        for challenger in 1..self.attempts.len() {
            let lag = self.attempts[challenger].lag_behind(&self.attempts[0]);
            let divisor = if rivals.contains(&challenger) {
                RIVAL_DIVISOR
            } else {
                CHALLENGER_DIVISOR * lag.max(1.0)
            };
            let share = limit as f64 / divisor;
            if let Some(diagram) = self.advance(challenger, share as u64) {
                return Some(diagram);
            }
        }
        for challenger in 1..self.attempts.len() {
            if self.attempts[challenger].lag_behind(&self.attempts[0]) < LEAD_RATIO {
                self.attempts.swap(0, challenger);
            }
        }
        None
    }

    /// The challengers that have got furthest, if the leader has spent most of its work on the gate
    /// in hand. The first heuristic is always among them, since it seldom does far worse than the
    /// best, while those that start well may end badly.
    fn rivals(&self) -> Vec<usize> {
        let leader = &self.attempts[0];
        let is_stuck = leader.store.work > 2 * leader.work_after.last().unwrap_or(&0);
        let mut challengers: Vec<_> = (1..self.attempts.len()).filter(|_| is_stuck).collect();
        sort::by_key(&mut challengers, |&challenger| {
            let attempt = &self.attempts[challenger];
            let is_first_choice = attempt.heuristic == Heuristic::ALL[0];
            Reverse((is_first_choice, attempt.work_after.len()))
        });
        challengers.truncate(RIVALS);
        challengers
    }

    /// Whether the memory leaves room for a round that takes the leader to `limit` steps.
    pub fn has_room_for(&self, limit: u64) -> bool {
        let steps = limit.saturating_sub(self.attempts[0].store.work);
        steps <= NEGLIGIBLE_STEPS || steps <= (self.budget.free_memory() / BYTES_PER_NODE) as u64
    }

    /// Lets the attempt at `position` go on to `limit` steps in all. Returns its diagram if it
    /// finishes.
    fn advance(&mut self, position: usize, limit: u64) -> Option<ModuleDiagram> {
        let attempt = &mut self.attempts[position];
        attempt.store.allow(limit);
        let root = attempt.finish(&self.gates)?;
        let leaves = attempt.order.iter();
        Some(ModuleDiagram {
            diagram: Diagram::from_store(&attempt.store, root),
            leaves: leaves.map(|&leaf| self.gates.module.leaves[leaf]).collect(),
        })
    }
}

/// The diagrams of a module's gates under one order, as far as they have got.
struct Attempt<'a> {
    heuristic: Heuristic,
    /// The leaves, from the top level down.
    order: Vec<usize>,
    store: Store<'a>,
    /// By node, its diagram, from when that is built until its last use.
    edges: Vec<Edge>,
    /// What is still to be combined for the gate in hand.
    operands: VecDeque<Edge>,
    /// For each gate that is finished, the work up to then.
    work_after: Vec<u64>,
    /// The number of nodes in the store at which garbage is next collected.
    next_collection: usize,
}

impl<'a> Attempt<'a> {
    /// An attempt that has built no gate yet, or `None` if the module is too large for `heuristic`.
    fn new(module: &Module, heuristic: Heuristic, budget: &'a Budget) -> Option<Self> {
        let order = heuristic.order(module)?;
        let mut store = Store::new(Some(budget));
        let mut edges = vec![Edge::FALSE; module.nodes()];
        for (level, &leaf) in order.iter().enumerate() {
            edges[leaf] = store.decide(level as u32, Edge::FALSE, Edge::TRUE);
        }
        Some(Self {
            heuristic,
            order,
            store,
            edges,
            operands: VecDeque::new(),
            work_after: Vec::new(),
            next_collection: FIRST_COLLECTION,
        })
    }

    /// Builds the remaining gates and returns the top, unless the store gives up first.
    fn finish(&mut self, gates: &GateSequence) -> Option<Edge> {
        let edge_of = |edges: &[Edge], literal: Lit| {
            edges[literal.variable()].negated_if(!literal.is_positive())
        };
        for &gate in &gates.sequence[self.work_after.len()..] {
            let inputs = gates.module.inputs(gate);
            if self.operands.is_empty() {
                self.collect_garbage(gates);
                let mut operands: Vec<_> = inputs
                    .iter()
                    .map(|&input| edge_of(&self.edges, input))
                    .collect();
                // With the deepest first, an input that shares no level only adds nodes on top.
                operands.sort_by_key(|&edge| Reverse(self.store.level(edge)));
                self.operands = operands.into();
            }
            while self.operands.len() > 1 {
                let both = self.store.and(self.operands[0], self.operands[1])?;
                self.operands.drain(..2);
                if inputs.len() > MAX_INPUTS_ONE_BY_ONE {
                    self.operands.push_back(both);
                } else {
                    self.operands.push_front(both);
                }
            }
            self.edges[gate] = self.operands.pop_front().expect("a gate has inputs");
            self.work_after.push(self.store.work);
        }
        Some(edge_of(&self.edges, gates.module.top))
    }

    /// Frees the diagrams that no gate needs any more, if the store has grown enough since last
    /// time.
    fn collect_garbage(&mut self, gates: &GateSequence) {
        if self.store.nodes().len() < self.next_collection {
            return;
        }
        for (edge, &last_use) in self.edges.iter_mut().zip(&gates.last_use) {
            if last_use < self.work_after.len() {
                *edge = Edge::FALSE;
            }
        }
        self.store.collect_garbage(&mut self.edges);
        self.next_collection = FIRST_COLLECTION.max(2 * self.store.nodes().len());
    }

    /// The work that this attempt has needed, over what `leader` has needed to get as far.
    fn lag_behind(&self, leader: &Self) -> f64 {
        let ratio = |own: u64, other: u64| (own as f64 + NOISE) / (other as f64 + NOISE);
        let done = self.work_after.len();
        if let Some(&own) = self.work_after.get(leader.work_after.len()) {
            // It has finished the gate at which the leader is stuck.
            return ratio(own, leader.store.work);
        }
        // It is no further than the leader. Its unfinished gate may show a larger lag than its last
        // finished one.
        let at_last_gate = match done.checked_sub(1) {
            Some(last) => ratio(self.work_after[last], leader.work_after[last]),
            None => 1.0,
        };
        let at_next_gate = leader.work_after.get(done).unwrap_or(&leader.store.work);
        at_last_gate.max(ratio(self.store.work, *at_next_gate))
    }
}
