//! The moves of a model that is given state by state, and has no commands.
//!
//! A command for each choice would do too, but finding the enabled ones takes time in proportion to
//! their number, and so building the model would take its square.

use std::ops::Range;

use foldhash::HashMap;

use super::{Model, Move, RealId, Successors};

/// The moves of each state that has any. Every other state is a deadlock.
pub(crate) struct Listing {
    /// The number of states, whether or not they can be reached.
    state_count: u32,
    /// All of them, packed, one after another. It is empty if the one variable is their index.
    states: Vec<u64>,
    /// The numbers of the moves of each packed state.
    moves_of_state: HashMap<Box<[u64]>, Range<usize>>,
    /// The moves and branches of all states, one state after another.
    all: Successors,
    /// The moves before this one belong to states that have been ended.
    first_open_move: usize,
    /// For each reward structure of the input, whether some move earns the mean of branches that
    /// earn different amounts.
    pub(crate) has_mean_rewards: Vec<bool>,
}

/// A listing is filled in order: add the branches of a move, end the move, and after the last move
/// of a state end the state.
impl Listing {
    /// Starts a listing of this many states, without moves. They are packed in `states`, unless the
    /// model's one variable is their index.
    pub(crate) fn new(state_count: u32, states: Vec<u64>) -> Self {
        Self {
            state_count,
            states,
            moves_of_state: HashMap::default(),
            all: Successors::default(),
            first_open_move: 0,
            has_mean_rewards: Vec::new(),
        }
    }

    /// Adds a branch to a packed state. The weight is positive, and in discrete time those of a
    /// choice must sum to 1.
    pub(crate) fn add_branch(&mut self, weight: RealId, target: &[u64]) {
        self.all.weights.push(weight);
        self.all.targets.extend_from_slice(target);
    }

    /// Makes a move of the branches that have been added since the last move.
    pub(crate) fn end_move(&mut self, action: u32) {
        let start = self.all.moves.last().map_or(0, |last| last.branches.end);
        let branches = start..self.all.weights.len();
        self.all.moves.push(Move { action, branches });
    }

    /// Gives a packed state the moves that have been ended since the last state.
    pub(crate) fn end_state(&mut self, state: &[u64]) {
        let moves = self.first_open_move..self.all.moves.len();
        self.first_open_move = moves.end;
        self.moves_of_state.insert(state.into(), moves);
    }

    /// Fills `successors` with those of a packed state.
    pub(super) fn look_up(&self, state: &[u64], successors: &mut Successors) {
        successors.moves.clear();
        successors.weights.clear();
        successors.targets.clear();
        let moves = self.moves_of_state.get(state).cloned().unwrap_or_default();
        for Move { action, branches } in &self.all.moves[moves] {
            let start = successors.weights.len();
            let words = branches.start * state.len()..branches.end * state.len();
            successors
                .weights
                .extend(&self.all.weights[branches.clone()]);
            successors.targets.extend(&self.all.targets[words]);
            successors.moves.push(Move {
                action: *action,
                branches: start..successors.weights.len(),
            });
        }
    }
}

impl Model<'_> {
    /// The packed states of a model that is given state by state, in that order, and whether or not
    /// they can be reached. Any other model has none.
    pub fn listed_states(&self) -> impl ExactSizeIterator<Item = Vec<u64>> {
        let listing = self.listing.as_ref();
        let states = listing.map_or(&[][..], |listing| &listing.states);
        let count = listing.map_or(0, |listing| listing.state_count);
        (0..count).map(move |index| match states.is_empty() {
            true => self.pack(&[index.into()]),
            false => states[index as usize * self.words()..][..self.words()].to_vec(),
        })
    }
}
