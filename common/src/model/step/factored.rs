//! Gives the successors of a chain's state as products that are not multiplied out, for drawing
//! one.
//!
//! Twenty modules that each toss a coin on one action have a million successors, but only forty
//! updates. A *factor* is the updates of the enabled commands of one group. To draw a successor:
//!
//! 1. Pick an enabled vector, with a weight that is the product of its factors' summed weights.
//! 2. In each of its factors on its own, pick an update by its weight.
//!
//! A `dtmc`'s even choice among combinations of commands needs no step of its own. Each command
//! adds 1 to its factor's sum, so the weight of a vector is the number of its combinations.

use std::ops::Range;

use super::Stepper;
use crate::model::{ModelError, ModelResult, RealId, SyncVector};

/// A synchronisation vector that can move: each of its groups has an update of positive weight.
#[derive(Clone)]
pub struct EnabledVector {
    pub action: u32,
    /// Where its factors, one for each group, are in [`FactoredSuccessors::factors`].
    pub factors: Range<usize>,
}

/// The vectors that can move in one state of a chain. A deadlock has none.
#[derive(Default)]
pub struct FactoredSuccessors {
    pub sync_vectors: Vec<EnabledVector>,
    /// Each factor as the numbers of its updates, for [`Stepper::update_weight`] and
    /// [`Stepper::update_flips`].
    pub factors: Vec<Range<usize>>,
}

impl Stepper<'_> {
    /// Fills `successors` with those of the loaded state. It checks the commands' weights and new
    /// values just as [`Self::step`] does.
    pub fn step_factored(&mut self, successors: &mut FactoredSuccessors) -> ModelResult<()> {
        let result = self.find_factors(successors);
        self.end_step(result)
    }

    /// The probability or rate of an update that [`Self::step_factored`] has just listed.
    #[inline]
    pub fn update_weight(&self, update: usize) -> RealId {
        self.update_weights[update]
    }

    /// The bits of the state that are flipped by an update that [`Self::step_factored`] has just
    /// listed.
    #[inline]
    pub fn update_flips(&self, update: usize) -> &[u64] {
        let words = self.model.words();
        &self.update_flips[update * words..][..words]
    }

    /// Makes an error that names the state which has just been stepped, and points to its first
    /// enabled command. The state must not be a deadlock.
    pub fn error_at_first_command(&self, cause: &str) -> Box<ModelError> {
        self.in_loaded_state(self.command_at(0).span.error(cause))
    }

    /// Fills `successors` with the factors of every synchronisation vector that is enabled.
    fn find_factors(&mut self, successors: &mut FactoredSuccessors) -> ModelResult<()> {
        let model = self.model;
        self.start_step()?;
        successors.sync_vectors.clear();
        successors.factors.clear();

        // Each vector is filed under its first group, so each enabled one is met once.
        let mut position = 0;
        while position < self.enabled.len() {
            let group = self.command_at(position).group;
            for vector in &model.sync_vectors[group as usize] {
                if self.is_enabled(vector) {
                    self.add_factors(vector, successors)?;
                }
            }
            position = self.positions_of(group).end;
        }
        Ok(())
    }

    /// Adds an enabled vector with its factors, unless all rates of one of its groups are zero.
    #[inline]
    fn add_factors(
        &mut self,
        vector: &SyncVector,
        successors: &mut FactoredSuccessors,
    ) -> ModelResult<()> {
        let first_factor = successors.factors.len();
        let mut can_move = true;
        for &group in &vector.groups {
            self.evaluate_group(group)?;
            let updates = self.updates_at(&self.positions_of(group));
            can_move &= !updates.is_empty();
            successors.factors.push(updates);
        }
        if can_move {
            successors.sync_vectors.push(EnabledVector {
                action: vector.action,
                factors: first_factor..successors.factors.len(),
            });
        }
        Ok(())
    }
}
