//! Lowers a program, with values for its constants, to a [`Model`] and the terms of its properties.
//!
//! Renamed modules are written out, and the commands of one module for one action become a group.
//! Groups are numbered by module and then by the name of their action. That fixes the order of a
//! state's successors, on which the results of seeded simulations depend.

use std::collections::BTreeMap;
use std::sync::Once;

use foldhash::HashMap;

use super::declare::{DeclaredVariable, Meaning};
use super::system::{self, GroupName};
use super::{Program, Scope, syntax};
use crate::model::{
    Assignment, Binding, Command, CompiledTerm, Model, ModelBuilder, ModelResult, Real, Reals,
    Reward, RewardStructure, Span, StateLayout, SyncVector, Term, Type, Update,
};
use crate::{quoted, suggestion, work};

/// The most commands, with renamed modules written out. Renaming lets a short text have very many.
const MAX_COMMANDS: usize = 1_000_000;

impl Program {
    /// The terms of the properties at the positions `selected`.
    pub fn lower_properties(
        &self,
        selected: &[usize],
        constants: &[Binding],
        reals: &Reals,
    ) -> ModelResult<Vec<Term>> {
        let mut scope = Scope::new(self, reals, constants);
        let mut terms = Vec::new();
        for &property in selected {
            terms.push(scope.property(property)?);
        }
        Ok(terms)
    }

    /// The model, with the reward structures that `properties` use. For `None` it has all those
    /// whose constants have values.
    pub fn lower_model<'r>(
        &self,
        properties: Option<&[Term]>,
        constants: &[Binding],
        reals: &'r Reals,
    ) -> ModelResult<Model<'r>> {
        let mut scope = Scope::new(self, reals, constants);
        if let Some(description) = &self.imported {
            scope.check_definitions()?;
            return description.lower_model(properties, constants, reals);
        }
        let layout = lay_out_variables(&mut scope)?;
        let mut lowering = Lowering {
            program: self,
            scope,
            builder: ModelBuilder::new(self.kind(), layout, reals),
            group_numbers: HashMap::default(),
        };
        lowering.add_modules()?;
        lowering.add_synchronisation()?;
        lowering.add_rewards(properties)?;
        lowering.add_initial_states()?;
        lowering.scope.check_definitions()?;
        Ok(lowering.builder.build())
    }

    /// The position of the reward structure that `T` measures, which follows the written ones.
    pub(super) fn time_structure(&self) -> usize {
        self.file.rewards.len()
    }

    /// Warns, once in a run, if exploring `model` has met probabilities that only nearly sum to 1.
    pub fn warn_if_scaled(&self, model: &Model) {
        static ONCE: Once = Once::new();
        if model.has_scaled_probabilities() {
            ONCE.call_once(|| self.warn_of_scaling());
        }
    }

    /// Warns that some probabilities only nearly sum to 1, and have been scaled.
    pub fn warn_of_scaling(&self) {
        let cause = "the probabilities of some command sum to nearly 1, and are scaled to sum to 1";
        work::warn(self.source().error(cause));
    }
}

/// Evaluates the range of each variable, and gives it its place in a packed state.
fn lay_out_variables(scope: &mut Scope) -> ModelResult<StateLayout> {
    let Program {
        declarations, file, ..
    } = scope.program;
    let mut layout = StateLayout::new();
    for declared in &declarations.variables {
        let written = declarations.written_variable(declared, file);
        scope.set_module(declared.module);
        let range = match &written.range {
            Some(range) => {
                let low = scope.constant(&range.low, Type::Int)?;
                let high = scope.constant(&range.high, Type::Int)?;
                low..=high
            }
            None if declared.kind == Type::Bool => 0..=1,
            None => i64::MIN..=i64::MAX,
        };
        layout.add_variable(&declared.name, declared.kind, range, written.name.span)?;
    }
    scope.set_module(None);
    Ok(layout)
}

/// A model that is being built from a program.
struct Lowering<'a, 'r> {
    program: &'a Program,
    scope: Scope<'a>,
    builder: ModelBuilder<'r>,
    /// The number that each group has in the model.
    group_numbers: HashMap<GroupName<'a>, u32>,
}

impl Lowering<'_, '_> {
    /// Lowers and compiles an expression that must be plain and of type `kind`.
    fn compile(
        &mut self,
        expression: &syntax::Expression,
        kind: Type,
    ) -> ModelResult<CompiledTerm> {
        let term = self.scope.plain(expression, kind)?;
        Ok(self.builder.compile(term, expression.span))
    }

    /// Adds the commands of all modules.
    fn add_modules(&mut self) -> ModelResult<()> {
        self.check_command_count()?;
        for module in 0..self.program.file.modules.len() {
            self.scope.set_module(Some(module));
            self.add_module(module)?;
        }
        self.scope.set_module(None);
        Ok(())
    }

    /// Refuses a model of too many commands, at the first that is past the limit.
    fn check_command_count(&self) -> ModelResult<()> {
        let mut room = MAX_COMMANDS;
        for module in 0..self.program.file.modules.len() {
            let commands = &self.program.original_of(module).commands;
            if let Some(command) = commands.get(room) {
                return Err(command.span.error(format!(
                    "there are more commands than the limit of {MAX_COMMANDS}"
                )));
            }
            room -= commands.len();
        }
        Ok(())
    }

    /// Adds the commands of the scope's present module, as one group for each action.
    fn add_module(&mut self, module: usize) -> ModelResult<()> {
        let mut commands_by_action = BTreeMap::<&str, Vec<&syntax::Command>>::new();
        for command in &self.program.original_of(module).commands {
            let action = self.scope.renamed(&command.action.text);
            commands_by_action.entry(action).or_default().push(command);
        }
        for (action, commands) in commands_by_action {
            let group = self.group_numbers.len() as u32;
            self.group_numbers
                .insert(GroupName { module, action }, group);
            for command in commands {
                let guard = self.scope.plain(&command.guard, Type::Bool)?;
                let mut updates = Vec::new();
                for update in &command.updates {
                    updates.push(self.update(update, module)?);
                }
                self.builder.add_command(Command {
                    group,
                    guard,
                    updates,
                    span: command.span,
                });
            }
        }
        Ok(())
    }

    /// Lowers an update of one of the commands of `module`.
    fn update(&mut self, written: &syntax::Update, module: usize) -> ModelResult<Update> {
        let mut assignments: Vec<Assignment> = Vec::new();
        for assignment in &written.assignments {
            let variable = self.writable_variable(&assignment.variable, module)?;
            let declared = &self.program.declarations.variables[variable as usize];
            if assignments.iter().any(|other| other.variable == variable) {
                let cause = format!("this update sets {} twice", quoted(&declared.name));
                return Err(assignment.variable.span.error(cause));
            }
            let value = self.compile(&assignment.value, declared.kind)?;
            assignments.push(Assignment { variable, value });
        }
        let weight = self.compile(&written.weight, Type::Real)?;
        Ok(Update {
            weight,
            assignments,
        })
    }

    /// The number of a variable that `module` assigns to, which must be its own or a global.
    fn writable_variable(&self, written: &syntax::Name, module: usize) -> ModelResult<u32> {
        let declarations = &self.program.declarations;
        let name = self.scope.renamed(&written.text);
        let Some(Meaning::Variable(variable)) = declarations.meaning(name) else {
            let hint = declarations.hint(name);
            let cause = format!("there is no variable {}{hint}", quoted(name));
            return Err(written.span.error(cause));
        };
        match declarations.variables[variable as usize].module {
            Some(owner) if owner != module => Err(written.span.error(format!(
                "the module {} cannot change {}, which belongs to {}",
                quoted(&self.program.module_name(module).text),
                quoted(name),
                quoted(&self.program.module_name(owner).text)
            ))),
            _ => Ok(variable),
        }
    }

    /// Adds the actions in the order of their names, each with its synchronisation vectors.
    fn add_synchronisation(&mut self) -> ModelResult<()> {
        let mut vectors_by_action = system::sync_vectors(self.program)?;
        // The silent action exists even if no command has it, so a reward may always name it.
        vectors_by_action.entry("").or_default();
        for (name, vectors) in vectors_by_action {
            let action = self.builder.add_action(name);
            for vector in vectors {
                let groups = vector
                    .iter()
                    .map(|group| self.group_numbers[group])
                    .collect();
                self.builder.synchronise(SyncVector { action, groups })?;
            }
        }
        Ok(())
    }

    /// Checks every reward structure, and adds it. One that is not wanted is left empty, and may
    /// have constants without a value.
    fn add_rewards(&mut self, properties: Option<&[Term]>) -> ModelResult<()> {
        let structures = &self.program.file.rewards;
        let mut is_used = vec![false; self.program.time_structure() + 1];
        for property in properties.unwrap_or_default() {
            property.walk(&mut |part| {
                let Some(query) = part.query() else { return };
                for position in query.measure.reward_structures() {
                    is_used[position] = true;
                }
            });
        }
        for (structure, &is_used) in structures.iter().zip(&is_used) {
            let rewards = match self.reward_structure(&structure.items) {
                Ok(rewards) if is_used || properties.is_none() => rewards,
                Err(error) if is_used || !error.is_open_constant() => return Err(error),
                _ => RewardStructure::default(),
            };
            self.builder.add_rewards(rewards);
        }
        if is_used[self.program.time_structure()] {
            self.add_time_structure();
        }
        Ok(())
    }

    /// Adds the structure that gives every state the reward 1, and so measures time.
    fn add_time_structure(&mut self) {
        let span = Span::WHOLE;
        let one = Term::real(Real::ONE, self.scope.reals, span);
        let everywhere = Reward {
            guard: self.builder.compile(Term::truth(true, span), span),
            value: self.builder.compile(one, span),
        };
        self.builder.add_rewards(RewardStructure {
            state_items: vec![everywhere],
            action_items: Vec::new(),
        });
    }

    /// Lowers the items of a reward structure, and files those of actions under their action.
    fn reward_structure(&mut self, items: &[syntax::Reward]) -> ModelResult<RewardStructure> {
        let mut rewards = RewardStructure::default();
        for item in items {
            let reward = Reward {
                guard: self.compile(&item.guard, Type::Bool)?,
                value: self.compile(&item.value, Type::Real)?,
            };
            let Some(name) = &item.action else {
                rewards.state_items.push(reward);
                continue;
            };
            if let Some(action) = self.rewarded_action(name)? {
                let action_count = self.builder.actions().len();
                rewards.action_items.resize_with(action_count, Vec::new);
                rewards.action_items[action].push(reward);
            }
        }
        Ok(rewards)
    }

    /// The number of the action that a reward names. It is `None` if commands have the action, but
    /// the system has hidden or renamed it, so that the reward is never earned.
    fn rewarded_action(&self, name: &syntax::Name) -> ModelResult<Option<usize>> {
        let actions = self.builder.actions();
        if let Ok(action) = actions.binary_search(&name.text) {
            return Ok(Some(action));
        }
        if self
            .group_numbers
            .keys()
            .any(|group| group.action == name.text)
        {
            return Ok(None);
        }
        let hint = suggestion(&name.text, actions.iter().map(String::as_str));
        let cause = format!("no command has the action {}{hint}", quoted(&name.text));
        Err(name.span.error(cause))
    }

    /// Adds the state of the variables' own initial values, or all that satisfy `init … endinit`.
    fn add_initial_states(&mut self) -> ModelResult<()> {
        // This is done in either case, since it refuses a model that has both.
        let mut values = Vec::new();
        for (number, declared) in self.program.declarations.variables.iter().enumerate() {
            self.scope.set_module(declared.module);
            values.push(self.initial_value(number, declared)?);
        }
        self.scope.set_module(None);
        match &self.program.file.initial {
            Some(written) => {
                let condition = self.scope.plain(written, Type::Bool)?;
                self.builder.add_initial_states(&condition, written.span)?;
            }
            None => self.builder.add_initial_state(&values),
        }
        Ok(())
    }

    /// The initial value of the variable of this number. If none is written, it is the low end of
    /// its range, or without a range 0 or false.
    fn initial_value(&mut self, number: usize, declared: &DeclaredVariable) -> ModelResult<i64> {
        let file = &self.program.file;
        let written = self.program.declarations.written_variable(declared, file);
        let variable = &self.builder.variables()[number];
        let Some(expression) = &written.initial else {
            let has_range = written.range.is_some();
            return Ok(if has_range { variable.low } else { 0 });
        };
        if file.initial.is_some() {
            let cause = "a model with init...endinit gives no variable an initial value of its own";
            return Err(expression.span.error(cause));
        }
        let value = self.scope.constant(expression, variable.kind)?;
        if !variable.allows(value) {
            let cause = format!("the initial value {}", variable.out_of_range_error(value));
            return Err(expression.span.error(cause));
        }
        Ok(value)
    }
}
