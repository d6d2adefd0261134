//! Looks at one state of a model: its successors, its rewards, and the value of any term in it.
//!
//! A step has two stages. [`commands`] finds the enabled commands and evaluates their updates.
//! Then either [`successors`] multiplies those out into a list, for building a state space, or
//! [`factored`] leaves them as a product, for drawing one successor.
//!
//! An evaluated update is a weight and its *flips*: the bits of the packed state that it changes.
//! Commands that move together set different variables, so their flips combine by exclusive or, and
//! no successor has to be packed variable by variable.
//!
//! Every check on a model's numbers is made here, and its error names the state. All lists are kept
//! from state to state, so a step allocates nothing once they have grown.

mod commands;
mod factored;
mod successors;

use std::ops::Range;

pub use factored::{EnabledVector, FactoredSuccessors};
pub use successors::{Move, Successors};

use super::{
    Calculator, Code, CompiledTerm, Machine, Model, ModelError, ModelResult, Op, Real, RealId,
    Reward, Span,
};

/// One thread's means of looking at the states of a model. [`Self::load`] picks the state that
/// the other methods speak of.
pub struct Stepper<'a> {
    model: &'a Model<'a>,
    /// Holds the loaded state, unpacked.
    machine: Machine<'a>,
    /// The loaded state, packed.
    state: Vec<u64>,
    /// The enabled commands in ascending order, and so group by group. A *position* is an index
    /// into this list.
    enabled: Vec<u32>,
    /// For each group, the positions of its enabled commands. Between steps all are `0..0`.
    positions_of_group: Vec<Range<usize>>,
    /// For each position, the numbers of the command's updates, once it has been evaluated.
    updates_of_position: Vec<Option<Range<usize>>>,
    /// The weight of each evaluated update. Updates of weight zero are left out.
    update_weights: Vec<RealId>,
    /// The flips of each evaluated update, in as many words as a state has.
    update_flips: Vec<u64>,
    /// For each command, whether its weights are constant and have passed their checks, so that
    /// they need not be checked again.
    has_checked_weights: Vec<bool>,
    /// For each group of the vector that is being multiplied out, the positions of the commands
    /// that take part in the present move.
    picks: Vec<Range<usize>>,
    /// The result of the last call of [`Self::step`].
    pub successors: Successors,
}

impl<'a> Stepper<'a> {
    /// Makes a stepper that has no state loaded yet.
    pub fn new(model: &'a Model<'a>) -> Self {
        let group_count = model.sync_vectors.len();
        Self {
            model,
            machine: Machine::new(model.variables().len(), model.reals),
            state: vec![0; model.words()],
            enabled: Vec::new(),
            positions_of_group: vec![0..0; group_count],
            updates_of_position: Vec::new(),
            update_weights: Vec::new(),
            update_flips: Vec::new(),
            has_checked_weights: vec![false; model.commands.len()],
            picks: Vec::new(),
            successors: Successors::default(),
        }
    }

    /// Makes a packed state the one that is looked at.
    #[inline]
    pub fn load(&mut self, state: &[u64]) {
        self.state.copy_from_slice(state);
        let registers = self.machine.variables_mut();
        for (register, variable) in registers.iter_mut().zip(self.model.variables()) {
            *register = variable.value(state);
        }
    }

    /// The values of the variables in the loaded state.
    #[inline]
    pub fn variables(&self) -> &[i64] {
        self.machine.variables()
    }

    /// This thread's arithmetic on the model's reals.
    #[inline]
    pub fn calculator(&mut self) -> &mut Calculator<'a> {
        &mut self.machine.calculator
    }

    /// Evaluates a compiled term in the loaded state. The result is a Boolean as 0 or 1, an
    /// integer, or the index of a real.
    #[inline]
    pub fn value(&mut self, code: &Code) -> ModelResult<i64> {
        self.machine
            .run(code)
            .map_err(|error| self.in_loaded_state(error))
    }

    /// What the loaded state earns for one step or unit of time.
    pub fn state_reward(&mut self, structure: usize) -> ModelResult<RealId> {
        let items = &self.model.rewards[structure].state_items;
        self.sum_rewards(items)
            .map_err(|error| self.in_loaded_state(error))
    }

    /// What taking the action once from the loaded state earns.
    pub fn action_reward(&mut self, structure: usize, action: u32) -> ModelResult<RealId> {
        let items = self.model.rewards[structure].items_of_action(action);
        self.sum_rewards(items)
            .map_err(|error| self.in_loaded_state(error))
    }

    /// Adds up the reward items whose guards hold.
    fn sum_rewards(&mut self, items: &[Reward]) -> ModelResult<RealId> {
        let mut sum = RealId::ZERO;
        for item in items {
            if self.machine.run(&item.guard.code)? == 1 {
                let value = self.checked_amount(&item.value, "reward")?;
                sum = self.combine(Op::Add, sum, value, item.value.span)?;
            }
        }
        Ok(sum)
    }

    /// Evaluates a probability, a rate or a reward, and refuses one that is negative or not finite.
    /// The message calls it `noun`.
    fn checked_amount(&mut self, amount: &CompiledTerm, noun: &str) -> ModelResult<RealId> {
        let register = self.machine.run(&amount.code)?;
        let id = RealId::from_register(register);
        if id == RealId::ZERO || id == RealId::ONE {
            return Ok(id);
        }
        // As an operation, the check is cached, and a parametric real is recorded as an amount.
        if let Ok(1) = self
            .calculator()
            .apply(Op::IsNonNegativeFinite, register, 0)
        {
            return Ok(id);
        }
        let value = self.model.reals.get(id);
        let defect = if value < Real::ZERO {
            "negative"
        } else {
            "not a finite number"
        };
        Err(amount
            .span
            .error(format!("this {noun} is {defect}: {value}")))
    }

    /// Adds, multiplies or divides two reals. An error points to `span`.
    #[inline]
    fn combine(&mut self, op: Op, a: RealId, b: RealId, span: Span) -> ModelResult<RealId> {
        let result = self.machine.calculator.combine(op, a, b);
        result.map_err(|cause| span.error(cause))
    }

    /// Adds the loaded state to an error's message. Each public method does that once, at its end.
    #[cold]
    fn in_loaded_state(&self, error: Box<ModelError>) -> Box<ModelError> {
        error.in_state(&self.model.layout.describe(self.variables()))
    }
}
