//! The first stage of a step: finds the enabled commands, and evaluates and checks their updates.
//!
//! A command is evaluated only once a vector that it belongs to is known to be enabled. One that
//! waits for a partner may well have updates that make no sense in this state.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::Stepper;
use crate::model::{Command, ModelResult, ModelType, Op, Real, RealId, Span, SyncVector, Update};
use crate::number::Rational;

/// Probabilities whose sum is within one part in this many of 1 are scaled to sum to 1. PRISM
/// accepts as much, so models write a third as 0.333333.
const SUM_TOLERANCE_PARTS: f64 = 100_000.0;

/// A sum that misses 1 by no more than this is put down to rounded powers and logarithms, if there
/// are any, and earns no warning. Each of those is off by a relative 1e-50 at most, which leaves a
/// factor of 1e10 for the arithmetic on them. Digits that a user has cut off miss by far more.
const ROUNDING_NOISE: f64 = 1e-40;

impl<'a> Stepper<'a> {
    /// Finds the enabled commands of the loaded state. [`Self::end_step`] must follow.
    #[inline]
    pub(super) fn start_step(&mut self) -> ModelResult<()> {
        let model = self.model;
        model
            .guards
            .find_enabled(&mut self.machine, &mut self.enabled)?;
        for (position, &command) in self.enabled.iter().enumerate() {
            let group = model.commands[command as usize].group;
            let positions = &mut self.positions_of_group[group as usize];
            let is_first_of_group = positions.end == 0;
            if is_first_of_group {
                positions.start = position;
            }
            positions.end = position + 1;
        }
        self.updates_of_position.clear();
        self.updates_of_position.resize(self.enabled.len(), None);
        self.update_weights.clear();
        self.update_flips.clear();
        Ok(())
    }

    /// Prepares for the next step, and passes on the result of this one, with the state named in
    /// an error. Only the groups that were enabled are reset, since a model may have thousands.
    #[inline]
    pub(super) fn end_step(&mut self, result: ModelResult<()>) -> ModelResult<()> {
        for &command in &self.enabled {
            let group = self.model.commands[command as usize].group;
            self.positions_of_group[group as usize] = 0..0;
        }
        result.map_err(|error| self.in_loaded_state(error))
    }

    /// The enabled command at this position.
    #[inline]
    pub(super) fn command_at(&self, position: usize) -> &'a Command {
        &self.model.commands[self.enabled[position] as usize]
    }

    /// The positions of a group's enabled commands.
    #[inline]
    pub(super) fn positions_of(&self, group: u32) -> Range<usize> {
        self.positions_of_group[group as usize].clone()
    }

    /// Whether every group of the vector has an enabled command.
    #[inline]
    pub(super) fn is_enabled(&self, vector: &SyncVector) -> bool {
        let has_enabled_command = |&group: &u32| self.positions_of(group).end > 0;
        vector.groups.iter().all(has_enabled_command)
    }

    /// Evaluates the enabled commands of a group, unless an earlier vector has had that done.
    #[inline]
    pub(super) fn evaluate_group(&mut self, group: u32) -> ModelResult<()> {
        for position in self.positions_of(group) {
            if self.updates_of_position[position].is_none() {
                self.evaluate_command(position)?;
            }
        }
        Ok(())
    }

    /// The numbers of the updates of one or more commands of an evaluated group. They form one
    /// range because a group's commands are evaluated one right after another.
    pub(super) fn updates_at(&self, positions: &Range<usize>) -> Range<usize> {
        let updates_of = |position: usize| {
            let updates = self.updates_of_position[position].as_ref();
            updates.expect("the group has been evaluated")
        };
        updates_of(positions.start).start..updates_of(positions.end - 1).end
    }

    /// Appends the weights and flips of the updates of an enabled command.
    fn evaluate_command(&mut self, position: usize) -> ModelResult<()> {
        let number = self.enabled[position] as usize;
        let command = self.command_at(position);
        let has_rates = self.model.kind == ModelType::Ctmc;
        let is_checked = self.has_checked_weights[number];
        let first_update = self.update_weights.len();
        for update in &command.updates {
            let weight = if is_checked {
                RealId::from_register(self.machine.run(&update.weight.code)?)
            } else {
                let noun = if has_rates { "rate" } else { "probability" };
                self.checked_amount(&update.weight, noun)?
            };
            // An update that cannot happen may lead out of range, so it is not looked at.
            if weight != RealId::ZERO {
                self.update_weights.push(weight);
                self.push_flips(update)?;
            }
        }
        if !is_checked {
            let was_scaled = !has_rates && self.normalise(first_update, command.span)?;
            let is_constant = |update: &Update| update.weight.code.is_constant();
            self.has_checked_weights[number] =
                !was_scaled && command.updates.iter().all(is_constant);
        }
        self.updates_of_position[position] = Some(first_update..self.update_weights.len());
        Ok(())
    }

    /// Appends the bits that an update flips in the loaded state.
    #[inline]
    fn push_flips(&mut self, update: &Update) -> ModelResult<()> {
        let model = self.model;
        let first_word = self.update_flips.len();
        // A state is mostly one or two words, for which this beats the call that `resize` makes.
        for _ in 0..self.state.len() {
            self.update_flips.push(0);
        }
        for assignment in &update.assignments {
            let number = assignment.variable as usize;
            let variable = &model.variables()[number];
            let new_value = self.machine.run(&assignment.value.code)?;
            if !variable.allows(new_value) {
                let cause = format!("the new value {}", variable.out_of_range_error(new_value));
                return Err(assignment.value.span.error(cause));
            }
            let old_value = self.machine.variables()[number];
            self.update_flips[first_word + variable.word] ^=
                variable.bits(new_value) ^ variable.bits(old_value);
        }
        Ok(())
    }

    /// Makes sure that the probabilities from `first_update` on sum to exactly 1. Returns whether
    /// they had to be scaled for that.
    fn normalise(&mut self, first_update: usize, span: Span) -> ModelResult<bool> {
        let updates = first_update..self.update_weights.len();
        let mut sum = RealId::ZERO;
        for update in updates.clone() {
            sum = self.combine(Op::Add, sum, self.update_weights[update], span)?;
        }
        if sum == RealId::ONE {
            return Ok(false);
        }
        self.accept_inexact_sum(sum, span)?;
        for update in updates {
            let weight = self.update_weights[update];
            self.update_weights[update] = self.combine(Op::Divide, weight, sum, span)?;
        }
        Ok(true)
    }

    /// Refuses a sum of probabilities that is too far from 1, and else notes the need for a
    /// warning.
    fn accept_inexact_sum(&self, sum: RealId, span: Span) -> ModelResult<()> {
        let reals = self.model.reals;
        let value = reals.get(sum);
        let excess = match value.finite() {
            Some(number) if reals.formula(sum).is_none() => number - Rational::ONE,
            _ => {
                let cause = "these probabilities do not sum to 1 for all values of the parameters";
                return Err(span.error(cause));
            }
        };
        let distance = excess.to_f64_fast().abs();
        if reals.is_exact() || distance * SUM_TOLERANCE_PARTS > 1.0 {
            let mut shown = value.to_string();
            // The message must not read "sum to 1, not to 1".
            if shown == "1" {
                shown = format!("1 + {}", Real::Finite(excess));
            }
            return Err(span.error(format!("these probabilities sum to {shown}, not to 1")));
        }
        if distance > ROUNDING_NOISE || !reals.has_rounded() {
            self.model.has_scaled.store(true, Relaxed);
        }
        Ok(())
    }
}
