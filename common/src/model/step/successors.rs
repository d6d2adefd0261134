//! Lists all successors of a state, by multiplying out the updates of commands that move together.
//!
//! A *branch* takes one update from each group of a vector. Its weight is the product of theirs,
//! and its target is the state with all their flips applied.

use std::ops::Range;

use super::Stepper;
use crate::model::{ModelResult, ModelType, Op, RealId, Span, SyncVector};

/// The most branches of one state, which take at least 400 MB. Their number is exponential in the
/// number of modules that synchronise, so it is checked before they are listed.
const MAX_SUCCESSORS: usize = 1 << 25;

/// Some branches of a state that have one action.
///
/// In a decision process a move is one choice: one command from each group of a vector. In a chain
/// it is all branches of one vector. Several moves may have the same action.
pub struct Move {
    pub action: u32,
    /// The numbers of its branches in [`Successors`].
    pub branches: Range<usize>,
}

/// The moves and branches of one state. A deadlock has none.
#[derive(Default)]
pub struct Successors {
    pub moves: Vec<Move>,
    /// The probability or rate of each branch, which is never zero. In a `dtmc` it includes the
    /// even choice among commands.
    pub weights: Vec<RealId>,
    /// The packed target of each branch, one after another. A state may occur more than once.
    pub targets: Vec<u64>,
}

impl Stepper<'_> {
    /// Fills [`Self::successors`] with those of the loaded state.
    pub fn step(&mut self) -> ModelResult<()> {
        // A model that is given state by state has no commands, and its moves are looked up.
        if let Some(listing) = &self.model.listing {
            listing.look_up(&self.state, &mut self.successors);
            return Ok(());
        }
        let result = self.find_successors();
        self.end_step(result)
    }

    /// Lists the moves of every enabled synchronisation vector. A DTMC picks evenly among several
    /// combinations of commands.
    fn find_successors(&mut self) -> ModelResult<()> {
        let model = self.model;
        self.start_step()?;
        self.successors.moves.clear();
        self.successors.weights.clear();
        self.successors.targets.clear();

        // Each vector is filed under its first group. So going through the enabled groups meets
        // every enabled vector once, and few others.
        let mut combinations = 0;
        let mut position = 0;
        while position < self.enabled.len() {
            let command = self.command_at(position);
            for vector in &model.sync_vectors[command.group as usize] {
                if self.is_enabled(vector) {
                    combinations += self.add_moves(vector, command.span)?;
                }
            }
            position = self.positions_of(command.group).end;
        }
        if model.kind == ModelType::Dtmc && combinations > 1 {
            self.choose_evenly(combinations)?;
        }
        if let Some(symmetry) = &model.symmetry {
            symmetry.lump(&self.state, &mut self.successors, model.kind);
        }
        Ok(())
    }

    /// Divides all weights by the number of combinations of commands that can move. The branches
    /// of each combination sum to 1, so afterwards those of the state do.
    #[inline]
    fn choose_evenly(&mut self, combinations: usize) -> ModelResult<()> {
        let span = self.command_at(0).span;
        let divisor = self.calculator().apply(Op::ToReal, combinations as i64, 0);
        let divisor = RealId::from_register(divisor.map_err(|cause| span.error(cause))?);
        for branch in 0..self.successors.weights.len() {
            let weight = self.successors.weights[branch];
            self.successors.weights[branch] = self.combine(Op::Divide, weight, divisor, span)?;
        }
        Ok(())
    }

    /// Adds the moves of an enabled vector. Returns how many combinations of commands it has.
    fn add_moves(&mut self, vector: &SyncVector, span: Span) -> ModelResult<usize> {
        let mut combinations = 1usize;
        let mut branches = 1usize;
        self.picks.clear();
        for &group in &vector.groups {
            self.evaluate_group(group)?;
            let positions = self.positions_of(group);
            combinations = combinations.saturating_mul(positions.len());
            branches = branches.saturating_mul(self.updates_at(&positions).len());
            // A decision process has a move for each combination, and starts with the first. A
            // chain need not keep them apart, and picks all commands of the group at once.
            self.picks.push(if self.model.kind == ModelType::Mdp {
                only(positions.start)
            } else {
                positions
            });
        }
        if branches > MAX_SUCCESSORS - self.successors.weights.len() {
            return Err(span.error(format!(
                "there are more successors than the limit of {MAX_SUCCESSORS}"
            )));
        }
        // If all rates of some group are zero, the vector cannot move after all.
        if branches == 0 {
            return Ok(0);
        }
        loop {
            self.add_picked_move(vector.action, span)?;
            if !self.advance_picks(vector) {
                return Ok(combinations);
            }
        }
    }

    /// Moves the picks on to the next combination of commands, like an odometer whose last digit
    /// is the last group. Returns false once there is none, which in a chain is at once.
    #[inline]
    fn advance_picks(&mut self, vector: &SyncVector) -> bool {
        for digit in (0..self.picks.len()).rev() {
            let next_position = self.picks[digit].end;
            if next_position < self.positions_of(vector.groups[digit]).end {
                self.picks[digit] = only(next_position);
                for later in digit + 1..self.picks.len() {
                    self.picks[later] = only(self.positions_of(vector.groups[later]).start);
                }
                return true;
            }
        }
        false
    }

    /// Adds one move, with a branch for every combination of one update from each pick.
    ///
    /// The move starts as one branch of weight 1 that changes nothing, and is multiplied by one
    /// pick after another, in place at the end of the list of successors.
    fn add_picked_move(&mut self, action: u32, span: Span) -> ModelResult<()> {
        let first_branch = self.successors.weights.len();
        self.successors.weights.push(RealId::ONE);
        self.successors.targets.extend(self.state.iter().copied());
        for pick in 0..self.picks.len() {
            let updates = self.updates_at(&self.picks[pick]);
            let branches = first_branch..self.successors.weights.len();
            // The first update overwrites the branches so far, so the others copy them before.
            for update in updates.start + 1..updates.end {
                self.append_with_update(branches.clone(), update, span)?;
            }
            self.overwrite_with_update(branches, updates.start, span)?;
        }
        self.successors.moves.push(Move {
            action,
            branches: first_branch..self.successors.weights.len(),
        });
        Ok(())
    }

    /// Appends a copy of each of the `branches`, with an update applied to the copy.
    #[inline]
    fn append_with_update(
        &mut self,
        branches: Range<usize>,
        update: usize,
        span: Span,
    ) -> ModelResult<()> {
        let words = self.state.len();
        let weight = self.update_weights[update];
        for branch in branches {
            let so_far = self.successors.weights[branch];
            let product = self.combine(Op::Multiply, so_far, weight, span)?;
            self.successors.weights.push(product);
            let targets = &mut self.successors.targets;
            for word in 0..words {
                let flips = self.update_flips[update * words + word];
                targets.push(targets[branch * words + word] ^ flips);
            }
        }
        Ok(())
    }

    /// Applies an update to each of the `branches`, in place.
    #[inline]
    fn overwrite_with_update(
        &mut self,
        branches: Range<usize>,
        update: usize,
        span: Span,
    ) -> ModelResult<()> {
        let words = self.state.len();
        let weight = self.update_weights[update];
        for branch in branches {
            let so_far = self.successors.weights[branch];
            self.successors.weights[branch] = self.combine(Op::Multiply, so_far, weight, span)?;
            for word in 0..words {
                let flips = self.update_flips[update * words + word];
                self.successors.targets[branch * words + word] ^= flips;
            }
        }
        Ok(())
    }
}

/// The range that holds just this position.
#[inline]
fn only(position: usize) -> Range<usize> {
    position..position + 1
}
