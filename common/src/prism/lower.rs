//! Lowers a program, with values for its constants, to a [`Model`] and the terms of its properties.
//!
//! Renamed modules are written out, and the commands of one module for one action become a group.

use std::collections::BTreeMap;
use std::sync::Once;
use std::sync::atomic::Ordering::Relaxed;

use super::program::Meaning;
use super::scope::unless_it_lacks_a_value;
use super::system::Part;
use super::{Program, Scope, syntax, system};
use crate::model::{
    Assignment, Command, CompiledTerm, ConstantValue, Model, ModelBuilder, ModelResult, Reals,
    Reward, RewardStructure, StateLayout, SyncVector, Term, Type, Update,
};
use crate::{quoted, suggestion, work};

const MAX_COMMANDS: usize = 1_000_000;

/// The number of the group that holds a module's commands for an action.
type Groups<'a> = BTreeMap<Part<'a>, u32>;

impl Program {
    /// The terms of the properties at the positions `selected`.
    pub fn lower_properties(
        &self,
        selected: &[usize],
        constants: &[(&str, &ConstantValue)],
        reals: &Reals,
    ) -> ModelResult<Vec<Term>> {
        let mut scope = Scope::new(self, reals, constants);
        selected
            .iter()
            .map(|&property| scope.property(property))
            .collect()
    }

    /// The model, with the reward structures that `properties` use. For `None` it has all those
    /// whose constants have values.
    pub fn lower_model<'r>(
        &self,
        properties: Option<&[Term]>,
        constants: &[(&str, &ConstantValue)],
        reals: &'r Reals,
    ) -> ModelResult<Model<'r>> {
        let scope = &mut Scope::new(self, reals, constants);
        let mut builder = ModelBuilder::new(self.kind(), declare_variables(scope)?, reals);
        let groups = add_commands(&mut builder, scope)?;
        add_synchronisation(&mut builder, self, &groups)?;
        add_rewards(&mut builder, properties, &groups, scope)?;
        add_initial_states(&mut builder, scope)?;
        scope.check_definitions()?;
        Ok(builder.build())
    }

    /// Warns, once in a run, if exploring `model` has met probabilities that only nearly sum to 1.
    pub fn warn_if_scaled(&self, model: &Model) {
        static ONCE: Once = Once::new();
        if model.has_scaled.load(Relaxed) {
            let cause =
                "the probabilities of some command sum to nearly 1, and are scaled to sum to 1";
            ONCE.call_once(|| work::warn(self.source().error(cause)));
        }
    }
}

fn declare_variables(scope: &mut Scope) -> ModelResult<StateLayout> {
    let mut layout = StateLayout::new();
    for declared in &scope.program.variables {
        let (written, renaming) = scope.program.declaration(declared);
        scope.renaming = renaming;
        let range = match &written.range {
            Some([low, high]) => {
                scope.constant(low, Type::Int)?..=scope.constant(high, Type::Int)?
            }
            None if declared.kind == Type::Bool => 0..=1,
            None => i64::MIN..=i64::MAX,
        };
        layout.add_variable(&declared.name, declared.kind, range, written.name.span)?;
    }
    scope.renaming = 0;
    Ok(layout)
}

fn add_commands<'a>(builder: &mut ModelBuilder, scope: &mut Scope<'a>) -> ModelResult<Groups<'a>> {
    let program = scope.program;
    let mut all_commands =
        (0..program.instances.len()).flat_map(|module| program.written(module).1);
    if let Some(command) = all_commands.nth(MAX_COMMANDS) {
        return Err(command.span.error(format!(
            "there are more commands than the limit of {MAX_COMMANDS}"
        )));
    }
    let mut groups = Groups::new();
    for (module, instance) in program.instances.iter().enumerate() {
        scope.renaming = instance.renaming;
        let mut by_action = BTreeMap::<&str, Vec<_>>::new();
        for command in program.written(module).1 {
            let action = program.renamed(instance.renaming, &command.action.text);
            by_action.entry(action).or_default().push(command);
        }
        for (action, commands) in by_action {
            let group = groups.len() as u32;
            groups.insert((module, action), group);
            for command in commands {
                let guard = scope.plain(&command.guard, Type::Bool)?;
                let updates = command
                    .updates
                    .iter()
                    .map(|written| update(written, module, builder, scope))
                    .collect::<ModelResult<_>>()?;
                builder.add_command(Command {
                    group,
                    guard,
                    updates,
                    span: command.span,
                });
            }
        }
    }
    scope.renaming = 0;
    Ok(groups)
}

/// Adds the actions in the order of their names, each with its synchronisation vectors.
fn add_synchronisation(
    builder: &mut ModelBuilder,
    program: &Program,
    groups: &Groups,
) -> ModelResult<()> {
    let mut moves = system::moves(program)?;
    moves.entry("").or_default();
    for (name, vectors) in moves {
        let action = builder.add_action(name);
        for parts in vectors {
            let groups = parts.iter().map(|part| groups[part]).collect();
            builder.synchronise(SyncVector { action, groups })?;
        }
    }
    Ok(())
}

/// Checks every reward structure, and leaves those empty that are not wanted.
fn add_rewards(
    builder: &mut ModelBuilder,
    properties: Option<&[Term]>,
    groups: &Groups,
    scope: &mut Scope,
) -> ModelResult<()> {
    let structures = &scope.program.file.rewards;
    let mut is_used = vec![false; structures.len()];
    for property in properties.unwrap_or_default() {
        property.walk(&mut |part| {
            if let Some(position) = part.query().and_then(|query| query.measure.rewards()) {
                is_used[position] = true;
            }
        });
    }
    let is_declared = |name: &str| groups.keys().any(|&(_, action)| action == name);
    for ((_, items), is_used) in structures.iter().zip(is_used) {
        let lowered = structure(items, &is_declared, builder, scope);
        let rewards = if is_used {
            Some(lowered?)
        } else {
            unless_it_lacks_a_value(lowered)?.filter(|_| properties.is_none())
        };
        builder.add_rewards(rewards.unwrap_or_default());
    }
    Ok(())
}

/// Adds the state of the variables' own initial values, or all that satisfy `init … endinit`.
fn add_initial_states(builder: &mut ModelBuilder, scope: &mut Scope) -> ModelResult<()> {
    let program = scope.program;
    let mut values = Vec::new();
    for (declared, variable) in program.variables.iter().zip(builder.variables()) {
        let (written, renaming) = program.declaration(declared);
        scope.renaming = renaming;
        let Some(expression) = &written.initial else {
            values.push(if written.range.is_some() {
                variable.low
            } else {
                0
            });
            continue;
        };
        if program.file.initial.is_some() {
            return Err(expression.span.error(
                "a model with init...endinit gives no variable an initial value of its own",
            ));
        }
        let value = scope.constant(expression, variable.kind)?;
        if !(variable.low..=variable.high).contains(&value) {
            let cause = format!("the initial value {}", variable.out_of_range(value));
            return Err(expression.span.error(cause));
        }
        values.push(value);
    }
    scope.renaming = 0;
    match &program.file.initial {
        Some(condition) => {
            builder.add_initial_states(&scope.plain(condition, Type::Bool)?, condition.span)?
        }
        None => builder.add_initial_state(&values),
    }
    Ok(())
}

fn compiled(
    expression: &syntax::Expression,
    kind: Type,
    builder: &ModelBuilder,
    scope: &mut Scope,
) -> ModelResult<CompiledTerm> {
    Ok(builder.compile(scope.plain(expression, kind)?, expression.span))
}

fn update(
    written: &syntax::Update,
    module: usize,
    builder: &ModelBuilder,
    scope: &mut Scope,
) -> ModelResult<Update> {
    let (program, mut assignments) = (scope.program, Vec::<Assignment>::new());
    for (name, value) in &written.assignments {
        let text = program.renamed(scope.renaming, &name.text);
        let Some(&Meaning::Variable(variable)) = program.names.get(text) else {
            return Err(name.span.error(format!(
                "there is no variable {}{}",
                quoted(text),
                program.hint(text, false)
            )));
        };
        let declared = &program.variables[variable as usize];
        if let Some(owner) = declared.module.filter(|&owner| owner != module) {
            let [owner, module] =
                [owner, module].map(|module| quoted(&program.file.modules[module].0.text));
            return Err(name.span.error(format!(
                "the module {module} cannot change {}, which belongs to {owner}",
                quoted(text)
            )));
        }
        if assignments.iter().any(|other| other.variable == variable) {
            return Err(name
                .span
                .error(format!("this update sets {} twice", quoted(text))));
        }
        assignments.push(Assignment {
            variable,
            value: compiled(value, declared.kind, builder, scope)?,
        });
    }
    Ok(Update {
        weight: compiled(&written.weight, Type::Real, builder, scope)?,
        assignments,
    })
}

fn structure(
    items: &[syntax::Reward],
    is_declared: &dyn Fn(&str) -> bool,
    builder: &ModelBuilder,
    scope: &mut Scope,
) -> ModelResult<RewardStructure> {
    let actions = builder.actions();
    let mut rewards = RewardStructure::default();
    for item in items {
        let reward = Reward {
            guard: compiled(&item.guard, Type::Bool, builder, scope)?,
            value: compiled(&item.value, Type::Real, builder, scope)?,
        };
        let Some(name) = &item.action else {
            rewards.of_states.push(reward);
            continue;
        };
        match actions.binary_search(&name.text) {
            Ok(action) => {
                rewards.of_actions.resize_with(actions.len(), Vec::new);
                rewards.of_actions[action].push(reward);
            }
            // The system has hidden or renamed it.
            Err(_) if is_declared(&name.text) => {}
            Err(_) => {
                let hint = suggestion(&name.text, actions.iter().map(String::as_str));
                return Err(name.span.error(format!(
                    "no command has the action {}{hint}",
                    quoted(&name.text)
                )));
            }
        }
    }
    Ok(rewards)
}
