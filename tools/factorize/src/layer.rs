//! The graph of one layer: the boundary states of the lowest level, with all that they reach before
//! a counter moves.
//!
//! A counter that is set once may go back, in the first layer in which it changes at all. The
//! states that this leads to join the boundary, whose lowest level then falls. Should a counter go
//! back later, the states behind the boundary become part of the layer, which is slow but right.
//!
//! Weights stay the model's reals here, so this code is the same for every type of number.

use std::cmp::Ordering;
use std::ops::Range;

use nines_common::markov::{Halt, StateStore};
use nines_common::model::{Code, Model, RealId, Span, Stepper};
use nines_common::work::Stop;

use crate::Refusal;
use crate::counters::Counter;
use crate::frontier::{BoundaryState, LimitCheck};
use crate::objective::Objective;
use crate::shift::ValueRange;

/// The most states of one layer, which must fit into memory together.
const MAX_STATES: usize = 20_000_000;

/// The nodes in which paths end. The frontier's rows follow them, and then the states.
pub const SUCCESS: u32 = 0;
pub const FAILURE: u32 = 1;
pub const FIRST_ROW: usize = 2;

/// The graph of one layer. Its nodes are the two ends of paths, the rows of the frontier, and the
/// states.
#[derive(Default)]
pub struct Layer {
    /// The node of the frontier's first boundary state. The others follow it in their order.
    pub first_state: u32,
    pub node_count: usize,
    /// The states to eliminate: those of this level, and those in which the query is decided.
    pub inner: Vec<InnerState>,
    pub edges: Vec<Edge>,
    pub action_rewards: Vec<ActionReward>,
    /// The undecided states of higher levels, sorted.
    pub next_boundary: Vec<BoundaryNode>,
}

/// A state of the next boundary, with its node in the layer. They sort by their states.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct BoundaryNode {
    pub state: BoundaryState,
    pub node: u32,
}

/// A state that is eliminated with its layer.
pub struct InnerState {
    pub node: u32,
    pub state_reward: RealId,
    /// The positions of the state's own entries in the layer's lists.
    pub edges: Range<usize>,
    pub action_rewards: Range<usize>,
}

pub struct Edge {
    pub target: u32,
    pub probability: RealId,
}

/// A reward that is earned on one edge.
pub struct ActionReward {
    pub probability: RealId,
    pub reward: RealId,
}

impl Layer {
    /// The node of a state, which `store` numbers in the order in which it first sees them.
    fn node_of(&self, packed: &[u64], store: &mut StateStore) -> Result<u32, Stop> {
        Ok(self.first_state + store.number(packed).ok_or(Stop::Memory)?)
    }
}

/// A counter that may still be given its first value.
struct UnsetCounter {
    variable: usize,
    initial_value: i64,
}

impl UnsetCounter {
    fn is_set_in(&self, packed: &[u64], model: &Model) -> bool {
        model.variables()[self.variable].value(packed) != self.initial_value
    }
}

/// The limits and the result of an exploration whose only aim is to see whether a counter is reset.
pub struct Probe {
    /// The exploration is stopped after this many states, and at the first reset.
    pub max_states: usize,
    /// The variable that has gone back after it had changed before.
    pub reset_variable: Option<usize>,
}

/// Builds the layers of a model for one query.
pub struct Explorer<'a> {
    pub model: &'a Model<'a>,
    pub counters: &'a [Counter],
    pub objective: Objective<'a>,
    goal: Option<Code>,
    invariant: Option<Code>,
    stepper: Stepper<'a>,
    /// The values that each variable has had since [`Self::take_seen`], in the inner states and
    /// their successors.
    pub seen: Vec<ValueRange>,
    /// How many further factors were alike in the latest phase, which is a good guess for the next.
    pub last_stretch: u64,
    unset_counters: Vec<UnsetCounter>,
    pub probe: Option<Probe>,
    /// How many inner states all layers so far have had.
    pub state_count: usize,
}

impl<'a> Explorer<'a> {
    /// Prepares to explore for this objective, with no state seen yet.
    pub fn new(model: &'a Model<'a>, counters: &'a [Counter], objective: Objective<'a>) -> Self {
        Self {
            model,
            counters,
            objective,
            invariant: objective.invariant.map(|term| model.compile(term)),
            goal: objective.goal.map(|term| model.compile(term)),
            stepper: Stepper::new(model),
            seen: vec![ValueRange::EMPTY; model.variables().len()],
            last_stretch: 0,
            unset_counters: Vec::new(),
            probe: None,
            state_count: 0,
        }
    }

    /// Takes the packed state from which a walk starts, and returns it as a boundary state.
    pub fn start_at(&mut self, packed: &[u64]) -> BoundaryState {
        let set_counters = self.counters.iter().filter(|it| it.setting.is_some());
        let unset = set_counters.map(|counter| UnsetCounter {
            variable: counter.variable,
            initial_value: counter.value_in(packed, self.model),
        });
        self.unset_counters = unset.collect();
        self.boundary_state(packed)
    }

    /// Returns the values that have been seen, and starts again with none.
    pub fn take_seen(&mut self) -> Vec<ValueRange> {
        let none = vec![ValueRange::EMPTY; self.seen.len()];
        std::mem::replace(&mut self.seen, none)
    }

    /// Counts these values as seen too.
    pub fn add_seen(&mut self, ranges: &[ValueRange]) {
        for (seen, range) in self.seen.iter_mut().zip(ranges) {
            *seen = seen.hull(*range);
        }
    }

    /// Drops the model's reals from this index on.
    pub fn forget_reals_from(&mut self, index: usize) {
        self.stepper.calculator().forget_from(index);
    }

    pub fn boundary_state(&self, packed: &[u64]) -> BoundaryState {
        BoundaryState {
            level: self.level_of(packed),
            packed: packed.to_vec(),
        }
    }

    /// The sum of the counters in a packed state, with those that fall negated.
    fn level_of(&self, packed: &[u64]) -> i128 {
        let mut level = 0;
        for counter in self.counters {
            let value = i128::from(counter.value_in(packed, self.model));
            level += if counter.rises { value } else { -value };
        }
        level
    }

    /// Explores, breadth first, the layer that follows a frontier with these states and rows.
    pub fn explore(
        &mut self,
        boundary: &[BoundaryState],
        row_count: usize,
        check: LimitCheck,
    ) -> Result<Layer, Halt> {
        let mut layer = Layer {
            first_state: (FIRST_ROW + row_count) as u32,
            ..Layer::default()
        };
        let mut store = StateStore::new(self.model.words());
        for state in boundary {
            layer.node_of(&state.packed, &mut store)?;
        }
        let level = boundary[0].level;
        let lowest_states = boundary.partition_point(|state| state.level == level);
        let mut visited = 0;
        while visited < store.count() {
            let packed = store.get(visited);
            let node = layer.first_state + visited as u32;
            // The boundary's higher states are left alone until it is their turn.
            let mut is_inner = !(lowest_states..boundary.len()).contains(&visited);
            visited += 1;
            let mut end = None;
            if is_inner {
                self.load(packed);
                end = self.end_of_path()?;
                is_inner = end.is_some() || self.is_in_layer(packed, level);
            }
            if !is_inner {
                let state = self.boundary_state(packed);
                layer.next_boundary.push(BoundaryNode { state, node });
                continue;
            }
            self.add_inner_state(node, end, &mut layer, &mut store)?;
            // Exploring does no arithmetic, so there are no bits to report.
            check(0)?;
            self.check_size(&layer)?;
        }
        // Those higher states count as seen only if this layer leads to them.
        for edge in &layer.edges {
            let position = edge.target.checked_sub(layer.first_state);
            let reached = position.filter(|&it| it as usize >= lowest_states);
            if let Some(state) = reached.and_then(|it| boundary.get(it as usize)) {
                self.load(&state.packed);
            }
        }
        let model = self.model;
        self.unset_counters.retain(|counter| {
            let mut next_states = layer.next_boundary.iter();
            !next_states.any(|next| counter.is_set_in(&next.state.packed, model))
        });
        layer.node_count = layer.first_state as usize + store.count();
        layer.next_boundary.sort_unstable();
        self.state_count += layer.inner.len();
        Ok(layer)
    }

    /// Whether a packed state, in which the query is open, belongs to the layer of this level.
    fn is_in_layer(&self, packed: &[u64], level: i128) -> bool {
        let mut unset_counters = self.unset_counters.iter();
        match self.level_of(packed).cmp(&level) {
            Ordering::Equal => true,
            Ordering::Greater => false,
            Ordering::Less => !unset_counters.any(|counter| counter.is_set_in(packed, self.model)),
        }
    }

    /// Refuses a layer that has grown too large, and stops a probe that has seen enough.
    fn check_size(&self, layer: &Layer) -> Result<(), Halt> {
        if let Some(probe) = &self.probe {
            let states = self.state_count + layer.inner.len();
            if probe.reset_variable.is_some() || states > probe.max_states {
                return Err(Stop::Effort.into());
            }
        }
        if layer.inner.len() > MAX_STATES {
            let cause = Refusal::LayerTooLarge { limit: MAX_STATES };
            return Err(Span::WHOLE.error(cause).into());
        }
        Ok(())
    }

    /// The variable of a counter that some successor of the state which has just been stepped takes
    /// back, although it has changed in an earlier layer.
    fn reset_variable(&self) -> Option<usize> {
        let is_unset = |variable| self.unset_counters.iter().any(|it| it.variable == variable);
        let reset = self.counters.iter().find(|counter| {
            let before = self.stepper.variables()[counter.variable];
            let mut targets = self.stepper.successors.targets.chunks(self.model.words());
            let goes_back = targets.any(|target| {
                let after = counter.value_in(target, self.model);
                after != before && (after > before) != counter.rises
            });
            goes_back && !is_unset(counter.variable)
        });
        reset.map(|counter| counter.variable)
    }

    /// Makes a packed state the one that is looked at, and notes its values as seen.
    fn load(&mut self, packed: &[u64]) {
        self.stepper.load(packed);
        for (seen, &value) in self.seen.iter_mut().zip(self.stepper.variables()) {
            seen.include(value);
        }
    }

    /// [`SUCCESS`] or [`FAILURE`], if the query is decided in the loaded state.
    fn end_of_path(&mut self) -> Result<Option<u32>, Halt> {
        if let Some(goal) = &self.goal
            && self.stepper.value(goal)? == 1
        {
            return Ok(Some(SUCCESS));
        }
        if let Some(invariant) = &self.invariant
            && self.stepper.value(invariant)? == 0
        {
            return Ok(Some(FAILURE));
        }
        Ok(None)
    }

    /// Adds the loaded state. It leads straight to `end` if it has one, and else to its successors.
    fn add_inner_state(
        &mut self,
        node: u32,
        end: Option<u32>,
        layer: &mut Layer,
        store: &mut StateStore,
    ) -> Result<(), Halt> {
        let first_edge = layer.edges.len();
        let first_reward = layer.action_rewards.len();
        let mut state_reward = RealId::ZERO;
        if let Some(target) = end {
            layer.edges.push(Edge {
                target,
                probability: RealId::ONE,
            });
        } else {
            self.stepper.step()?;
            if let Some(mut probe) = self.probe.take() {
                probe.reset_variable = self.reset_variable();
                self.probe = Some(probe);
            }
            let successors = &self.stepper.successors;
            let targets = successors.targets.chunks(self.model.words());
            for (packed, &probability) in targets.zip(&successors.weights) {
                let target = layer.node_of(packed, store)?;
                layer.edges.push(Edge {
                    target,
                    probability,
                });
            }
            if let Some(structure) = self.objective.rewards {
                state_reward = self.stepper.state_reward(structure)?;
                self.add_action_rewards(structure, layer)?;
            }
        }
        layer.inner.push(InnerState {
            node,
            state_reward,
            edges: first_edge..layer.edges.len(),
            action_rewards: first_reward..layer.action_rewards.len(),
        });
        Ok(())
    }

    /// Lists the rewards on the edges of the state that has just been stepped.
    fn add_action_rewards(&mut self, structure: usize, layer: &mut Layer) -> Result<(), Halt> {
        for position in 0..self.stepper.successors.moves.len() {
            let action = self.stepper.successors.moves[position].action;
            let reward = self.stepper.action_reward(structure, action)?;
            if reward == RealId::ZERO {
                continue;
            }
            let successors = &self.stepper.successors;
            for &probability in &successors.weights[successors.moves[position].branches.clone()] {
                layer.action_rewards.push(ActionReward {
                    probability,
                    reward,
                });
            }
        }
        Ok(())
    }
}
