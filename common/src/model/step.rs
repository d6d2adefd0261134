//! One state of a model: its successors, its rewards, and the value of any term in it.
//!
//! An update is kept as the bits that it flips. Commands that move together set different variables, so their
//! flips combine by exclusive or. Every check on a model's numbers is made here, and names the state.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::{Assignment, CompiledTerm, Reward, SyncVector};
use super::{Calculator, Code, Machine, Model, ModelResult, ModelType, Op, Real, RealId, Span};
use crate::number::Rational;

const MAX_SUCCESSORS: usize = 1 << 25;

/// Probabilities whose sum is within one part in this many of 1 are scaled to 1, as PRISM accepts them.
const SLACK: i32 = 100_000;

/// In a decision process a choice. In a chain all the ways of one action, of which there may be several.
pub struct Move {
    pub action: u32,
    /// Positions among the weights and targets.
    pub branches: Range<usize>,
}

/// A deadlock has no moves. A target may occur more than once, and no weight is zero.
#[derive(Default)]
pub struct Successors {
    pub moves: Vec<Move>,
    /// Probabilities or rates. In a `dtmc` they include the even choice among commands.
    pub weights: Vec<RealId>,
    /// Packed, one after another.
    pub targets: Vec<u64>,
}

/// One thread's means of looking at states.
pub struct Stepper<'a> {
    pub(super) model: &'a Model<'a>,
    pub(super) machine: Machine<'a>,
    state: Vec<u64>,
    pub(super) enabled: Vec<u32>,
    /// By group: its positions in `enabled`.
    pub(super) groups: Vec<Range<usize>>,
    /// By position in `enabled`: its updates among `weights` and `flips`, once they are needed.
    branches: Vec<Option<Range<usize>>>,
    pub(super) weights: Vec<RealId>,
    pub(super) flips: Vec<u64>,
    /// By command: its weights are constant and have passed their checks.
    trusted: Vec<bool>,
    /// For each group of a way: the positions in `enabled` that are being combined.
    picks: Vec<Range<usize>>,
    pub successors: Successors,
}

impl<'a> Stepper<'a> {
    pub fn new(model: &'a Model<'a>) -> Self {
        Self {
            model,
            machine: Machine::new(model.layout.variables.len(), model.reals),
            state: vec![0; model.words()],
            enabled: Vec::new(),
            groups: vec![0..0; model.sync_vectors.len()],
            branches: Vec::new(),
            weights: Vec::new(),
            flips: Vec::new(),
            trusted: vec![false; model.commands.len()],
            picks: Vec::new(),
            successors: Successors::default(),
        }
    }

    #[inline]
    pub fn load(&mut self, state: &[u64]) {
        self.state.copy_from_slice(state);
        for (value, variable) in self
            .machine
            .variables_mut()
            .iter_mut()
            .zip(&self.model.layout.variables)
        {
            *value = variable.value(state);
        }
    }

    /// The values of the variables in the state that is loaded.
    #[inline]
    pub fn variables(&self) -> &[i64] {
        self.machine.variables()
    }

    /// This thread's arithmetic on the model's reals.
    #[inline]
    pub fn calculator(&mut self) -> &mut Calculator<'a> {
        &mut self.machine.calculator
    }

    #[inline]
    fn naming_the_state<T>(&self, result: ModelResult<T>) -> ModelResult<T> {
        result
            .map_err(|error| error.in_state(&self.model.layout.describe(self.machine.variables())))
    }

    /// A Boolean as 0 or 1, an integer, or the index of a real.
    #[inline]
    pub fn value(&mut self, code: &Code) -> ModelResult<i64> {
        let value = self.machine.run(code);
        self.naming_the_state(value)
    }

    pub fn state_reward(&mut self, structure: usize) -> ModelResult<RealId> {
        let reward = self.reward(&self.model.rewards[structure].of_states);
        self.naming_the_state(reward)
    }

    /// For taking the action once.
    pub fn action_reward(&mut self, structure: usize, action: u32) -> ModelResult<RealId> {
        let items = self.model.rewards[structure]
            .of_actions
            .get(action as usize);
        let reward = self.reward(items.map_or(&[], Vec::as_slice));
        self.naming_the_state(reward)
    }

    /// Fills [`Self::successors`].
    pub fn step(&mut self) -> ModelResult<()> {
        let result = self.find_successors();
        self.end_step(result)
    }

    #[inline]
    pub(super) fn end_step(&mut self, result: ModelResult<()>) -> ModelResult<()> {
        for &command in &self.enabled {
            self.groups[self.model.commands[command as usize].group as usize] = 0..0;
        }
        self.naming_the_state(result)
    }

    #[inline]
    fn combine(&mut self, op: Op, a: RealId, b: RealId, span: Span) -> ModelResult<RealId> {
        self.machine
            .calculator
            .combine(op, a, b)
            .map_err(|cause| span.error(cause))
    }

    /// Runs the code of a probability, a rate or a reward, and checks it.
    fn amount(&mut self, amount: &CompiledTerm, what: &str) -> ModelResult<RealId> {
        let value = self.machine.run(&amount.code)?;
        if value <= 1
            || matches!(
                self.machine
                    .calculator
                    .apply(Op::IsNonNegativeFinite, value, 0),
                Ok(1)
            )
        {
            return Ok(RealId::from_register(value));
        }
        let value = self.model.reals.get(RealId::from_register(value));
        let error = if value < Real::ZERO {
            "negative"
        } else {
            "not a finite number"
        };
        Err(amount
            .span
            .error(format!("this {what} is {error}: {value}")))
    }

    fn reward(&mut self, items: &[Reward]) -> ModelResult<RealId> {
        let mut sum = RealId::ZERO;
        for item in items {
            if self.machine.run(&item.guard.code)? == 1 {
                let value = self.amount(&item.value, "reward")?;
                sum = self.combine(Op::Add, sum, value, item.value.span)?;
            }
        }
        Ok(sum)
    }

    /// Finds the enabled commands, by group.
    #[inline]
    pub(super) fn start_step(&mut self) -> ModelResult<()> {
        let model = self.model;
        model.guards.enabled(&mut self.machine, &mut self.enabled)?;
        for (position, &command) in self.enabled.iter().enumerate() {
            let group = &mut self.groups[model.commands[command as usize].group as usize];
            *group = if group.end == 0 {
                position
            } else {
                group.start
            }..position + 1;
        }
        self.branches.clear();
        self.branches.resize(self.enabled.len(), None);
        self.weights.clear();
        self.flips.clear();
        Ok(())
    }

    fn find_successors(&mut self) -> ModelResult<()> {
        let model = self.model;
        self.start_step()?;
        self.successors.moves.clear();
        self.successors.weights.clear();
        self.successors.targets.clear();

        let (mut position, mut choices) = (0, 0);
        while let Some(&command) = self.enabled.get(position) {
            let group = model.commands[command as usize].group as usize;
            position = self.groups[group].end;
            for vector in &model.sync_vectors[group] {
                if vector
                    .groups
                    .iter()
                    .all(|&group| self.groups[group as usize].end > 0)
                {
                    choices += self.take(vector, model.commands[command as usize].span)?;
                }
            }
        }
        if model.kind == ModelType::Dtmc && choices > 1 {
            let span = model.commands[self.enabled[0] as usize].span;
            let count = self
                .machine
                .calculator
                .apply(Op::ToReal, choices as i64, 0)
                .map_err(|cause| span.error(cause))?;
            for branch in 0..self.successors.weights.len() {
                self.successors.weights[branch] = self.combine(
                    Op::Divide,
                    self.successors.weights[branch],
                    RealId::from_register(count),
                    span,
                )?;
            }
        }
        Ok(())
    }

    /// Adds the moves of a way that is enabled. Returns how many combinations of commands it has.
    fn take(&mut self, vector: &SyncVector, span: Span) -> ModelResult<usize> {
        let (mut combinations, mut branches) = (1usize, 1usize);
        let all_at_once = self.model.kind != ModelType::Mdp;
        self.picks.clear();
        for &group in &vector.groups {
            let positions = self.groups[group as usize].clone();
            positions
                .clone()
                .try_for_each(|position| self.evaluate(position))?;
            combinations = combinations.saturating_mul(positions.len());
            branches = branches.saturating_mul(self.branches_of(&positions).len());
            self.picks.push(
                positions.start..if all_at_once {
                    positions.end
                } else {
                    positions.start + 1
                },
            );
        }
        if branches > MAX_SUCCESSORS - self.successors.weights.len() {
            return Err(span.error(format!(
                "there are more successors than the limit of {MAX_SUCCESSORS}"
            )));
        }
        // All rates of some group are zero.
        if branches == 0 {
            return Ok(0);
        }
        loop {
            self.multiply_out(vector.action, span)?;
            let has_more = |part: &usize| {
                self.picks[*part].end < self.groups[vector.groups[*part] as usize].end
            };
            let Some(part) = (0..self.picks.len()).rfind(has_more) else {
                return Ok(combinations);
            };
            self.picks[part] = self.picks[part].end..self.picks[part].end + 1;
            for (pick, &group) in self.picks.iter_mut().zip(&vector.groups).skip(part + 1) {
                *pick = self.groups[group as usize].start..self.groups[group as usize].start + 1;
            }
        }
    }

    /// A group's commands are evaluated together, so their updates follow each other.
    pub(super) fn branches_of(&self, positions: &Range<usize>) -> Range<usize> {
        let of = |position: usize| {
            self.branches[position]
                .as_ref()
                .expect("it has been evaluated")
        };
        of(positions.start).start..of(positions.end - 1).end
    }

    /// Adds one move: every combination of one update from each pick.
    fn multiply_out(&mut self, action: u32, span: Span) -> ModelResult<()> {
        let (start, words) = (self.successors.weights.len(), self.state.len());
        self.successors.weights.push(RealId::ONE);
        self.successors.targets.extend(self.state.iter().copied());
        for part in 0..self.picks.len() {
            let (branches, end) = (
                self.branches_of(&self.picks[part]),
                self.successors.weights.len(),
            );
            // Later updates extend the list, and the first then changes it in place.
            for branch in branches.clone().skip(1).chain([branches.start]) {
                let (weight, flips) = (self.weights[branch], branch * words);
                for so_far in start..end {
                    let product =
                        self.combine(Op::Multiply, self.successors.weights[so_far], weight, span)?;
                    let Successors {
                        weights, targets, ..
                    } = &mut self.successors;
                    if branch == branches.start {
                        weights[so_far] = product;
                        (0..words).for_each(|word| {
                            targets[so_far * words + word] ^= self.flips[flips + word]
                        });
                    } else {
                        weights.push(product);
                        (0..words).for_each(|word| {
                            targets.push(targets[so_far * words + word] ^ self.flips[flips + word])
                        });
                    }
                }
            }
        }
        self.successors.moves.push(Move {
            action,
            branches: start..self.successors.weights.len(),
        });
        Ok(())
    }

    /// Finds the weights and flips of an enabled command. An update of weight zero is not looked at.
    pub(super) fn evaluate(&mut self, position: usize) -> ModelResult<()> {
        if self.branches[position].is_some() {
            return Ok(());
        }
        let (model, number, start) = (
            self.model,
            self.enabled[position] as usize,
            self.weights.len(),
        );
        let (command, is_trusted) = (&model.commands[number], self.trusted[number]);
        for update in &command.updates {
            let weight = match is_trusted {
                true => RealId::from_register(self.machine.run(&update.weight.code)?),
                false => self.amount(
                    &update.weight,
                    if model.kind == ModelType::Ctmc {
                        "rate"
                    } else {
                        "probability"
                    },
                )?,
            };
            if weight == RealId::ZERO {
                continue;
            }
            self.weights.push(weight);
            let flips = self.flips.len();
            (0..self.state.len()).for_each(|_| self.flips.push(0));
            for &Assignment {
                variable: position,
                value: ref assigned,
            } in &update.assignments
            {
                let (variable, value) = (
                    &model.layout.variables[position as usize],
                    self.machine.run(&assigned.code)?,
                );
                if value < variable.low || value > variable.high {
                    return Err(assigned
                        .span
                        .error(format!("the new value {}", variable.out_of_range(value))));
                }
                self.flips[flips + variable.word] ^= variable.bits(value)
                    ^ variable.bits(self.machine.variables()[position as usize]);
            }
        }
        if !is_trusted {
            let is_sound = model.kind == ModelType::Ctmc || self.check_sum(start, command.span)?;
            self.trusted[number] = is_sound
                && command
                    .updates
                    .iter()
                    .all(|update| update.weight.code.is_constant());
        }
        self.branches[position] = Some(start..self.weights.len());
        Ok(())
    }

    /// Whether the weights from `start` on sum to 1. If they nearly do they are scaled.
    fn check_sum(&mut self, start: usize, span: Span) -> ModelResult<bool> {
        let sum = (start..self.weights.len()).try_fold(RealId::ZERO, |sum, branch| {
            self.combine(Op::Add, sum, self.weights[branch], span)
        })?;
        if sum == RealId::ONE {
            return Ok(true);
        }
        let (reals, value) = (self.model.reals, self.model.reals.get(sum));
        let Some(excess) = value
            .finite()
            .filter(|_| reals.formula(sum).is_none())
            .map(|value| value - Rational::ONE)
        else {
            return Err(
                span.error("these probabilities do not sum to 1 for all values of the parameters")
            );
        };
        if reals.is_exact() || (excess.to_f64_fast() * f64::from(SLACK)).abs() > 1.0 {
            let by = if value.to_string() == "1" {
                format!("1 + {}", Real::Finite(excess))
            } else {
                value.to_string()
            };
            return Err(span.error(format!("these probabilities sum to {by}, not to 1")));
        }
        // Rounded powers may miss by far less than any user could.
        if excess.to_f64_fast().abs() > 1e-40 || !reals.has_rounded() {
            self.model.has_scaled.store(true, Relaxed);
        }
        for branch in start..self.weights.len() {
            self.weights[branch] = self.combine(Op::Divide, self.weights[branch], sum, span)?;
        }
        Ok(false)
    }
}
