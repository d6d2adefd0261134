//! Proves facts about commands for all values of the variables, reachable or not.
//!
//! A command may be dropped only if it is never an error, or else a faulty model would get an
//! answer. Ranges show that for most commands. For the rest, all values of the few variables that
//! matter are tried. A fact that cannot be proved within a limit counts as false.

use super::form::{Forms, Range};
use crate::model::{
    Assignment, Code, Command, CompiledTerm, Machine, Model, ModelType, Op, Real, RealId, Term,
    commands_of_group,
};

/// The most combinations of values that are tried for one fact.
const MAX_COMBINATIONS: u64 = 1 << 16;

/// The most combinations that are tried for all facts together, which take some tenths of a second.
const MAX_TOTAL_COMBINATIONS: u64 = 1 << 22;

/// Proves facts about the commands of one model.
pub(super) struct Prover<'m> {
    model: &'m Model<'m>,
    forms: Forms<'m>,
    machine: Machine<'m>,
    /// What is left of [`MAX_TOTAL_COMBINATIONS`].
    allowance: u64,
}

impl<'m> Prover<'m> {
    pub(super) fn new(model: &'m Model<'m>) -> Self {
        Self {
            model,
            forms: Forms::new(model),
            machine: Machine::new(model.variables().len(), model.reals),
            allowance: MAX_TOTAL_COMBINATIONS,
        }
    }

    /// Whether a group is proved *steady*: time is discrete, and exactly one of its commands is
    /// enabled in every state. Such a group neither blocks its partners nor changes their weights.
    pub(super) fn is_steady(&mut self, group: u32) -> bool {
        if self.model.kind == ModelType::Ctmc {
            return false;
        }
        let commands = commands_of_group(&self.model.commands, group);
        let variables = variables_of(commands.iter().map(|command| &command.guard));
        if self.combinations(&variables) > MAX_COMBINATIONS {
            return false;
        }
        let guards = Vec::from_iter(commands.iter().map(|it| self.model.compile(&it.guard)));
        self.holds_for_all(&variables, &|machine| {
            let values = guards.iter().map(|guard| machine.run(guard).ok());
            values.sum::<Option<i64>>() == Some(1)
        })
    }

    /// Whether a command's guard and weights are proved never to be an error, nor to need scaling.
    pub(super) fn has_sound_guard_and_weights(&mut self, command: &'m Command) -> bool {
        let guard = &command.guard;
        if !self.is_total(guard) {
            let code = self.model.compile(guard);
            if !self.holds_for_all(&guard.variables(), &|machine| machine.run(&code).is_ok()) {
                return false;
            }
        }
        let weights = Vec::from_iter(command.updates.iter().map(|update| &update.weight));
        let has_rates = self.model.kind == ModelType::Ctmc;
        if has_rates && weights.iter().all(|it| self.is_always_a_rate(&it.term)) {
            return true;
        }
        let variables = variables_of(weights.iter().map(|weight| &weight.term));
        self.holds_where_enabled(guard, variables, &|machine| {
            sum_of_weights(&weights, machine).is_some_and(|sum| has_rates || sum == RealId::ONE)
        })
    }

    /// Whether an assignment is proved to give a value in range wherever `guard` holds.
    pub(super) fn is_in_range(&mut self, assignment: &'m Assignment, guard: &Term) -> bool {
        let variable = &self.model.variables()[assignment.variable as usize];
        let value = &assignment.value;
        let form = self.forms.of(&value.term);
        let facts = self.forms.facts(form);
        if facts.is_total && Range::new(variable.low, variable.high).contains(facts.values) {
            return true;
        }
        self.holds_where_enabled(guard, value.term.variables(), &|machine| {
            machine.run(&value.code).is_ok_and(|it| variable.allows(it))
        })
    }

    fn is_total(&mut self, term: &'m Term) -> bool {
        let form = self.forms.of(term);
        self.forms.facts(form).is_total
    }

    /// Whether the ranges of the variables show that a term is finite and not negative.
    fn is_always_a_rate(&mut self, term: &'m Term) -> bool {
        self.is_total(term) && {
            let range = self.model.range(term);
            Real::ZERO <= range.low && range.high < Real::INFINITY
        }
    }

    /// Whether a test that reads just `variables` is proved to pass wherever `guard` holds. Of the
    /// guard, only conjuncts are used that share a variable with the test and do not add too many.
    fn holds_where_enabled(
        &mut self,
        guard: &Term,
        mut variables: Vec<u32>,
        test: &dyn Fn(&mut Machine) -> bool,
    ) -> bool {
        let mut conjuncts: Vec<Code> = Vec::new();
        for conjunct in guard.conjuncts() {
            let mut joined = conjunct.variables();
            let is_related = joined.iter().any(|it| variables.contains(it));
            joined.extend(&variables);
            joined.sort_unstable();
            joined.dedup();
            if is_related && self.combinations(&joined) <= MAX_COMBINATIONS {
                variables = joined;
                conjuncts.push(self.model.compile(conjunct));
            }
        }
        self.holds_for_all(&variables, &|machine| {
            let mut values = conjuncts.iter().map(|code| machine.run(code));
            values.any(|value| matches!(value, Ok(0))) || test(machine)
        })
    }

    /// How many combinations of values these variables have, or `u64::MAX` if there are more.
    fn combinations(&self, variables: &[u32]) -> u64 {
        let sizes = variables.iter().map(|&number| {
            let variable = &self.model.variables()[number as usize];
            variable.high.abs_diff(variable.low).saturating_add(1)
        });
        sizes.fold(1, u64::saturating_mul)
    }

    /// Whether a test passes for all values of these variables, and those are few enough to try.
    fn holds_for_all(&mut self, variables: &[u32], test: &dyn Fn(&mut Machine) -> bool) -> bool {
        let combinations = self.combinations(variables);
        if combinations > MAX_COMBINATIONS.min(self.allowance) {
            return false;
        }
        for combination in 0..combinations {
            self.allowance -= 1;
            let mut digits = combination;
            for &number in variables {
                let variable = &self.model.variables()[number as usize];
                let size = variable.high.abs_diff(variable.low) + 1;
                self.machine.variables_mut()[number as usize] =
                    variable.low + (digits % size) as i64;
                digits /= size;
            }
            if !test(&mut self.machine) {
                return false;
            }
        }
        true
    }
}

/// The variables that occur in any of the terms, each once and in ascending order.
pub(super) fn variables_of<'t>(terms: impl Iterator<Item = &'t Term>) -> Vec<u32> {
    let mut variables = Vec::from_iter(terms.flat_map(Term::variables));
    variables.sort_unstable();
    variables.dedup();
    variables
}

/// The sum of some weights in the machine's state, unless one is an error, negative or not finite.
fn sum_of_weights(weights: &[&CompiledTerm], machine: &mut Machine) -> Option<RealId> {
    let mut sum = RealId::ZERO;
    for weight in weights {
        let weight = RealId::from_register(machine.run(&weight.code).ok()?);
        let value = machine.calculator.reals.get(weight);
        if !(Real::ZERO <= value && value < Real::INFINITY) {
            return None;
        }
        sum = machine.calculator.combine(Op::Add, sum, weight).ok()?;
    }
    Some(sum)
}
