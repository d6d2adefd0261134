//! A model with its constants set, its modules flattened and its expressions compiled.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use super::guards::Guards;
use super::packing::{Packing, Variable};
use super::program::Meaning;
use super::scope::unless_it_lacks_a_value;
use super::{Code, Fallible, Kind, Reals, Scope, Span, Term, Type, initial, syntax, system};
use crate::{quoted, suggestion};

const MAX_COMMANDS: usize = 1_000_000;

/// A term with its code.
pub struct Compiled {
    pub term: Term,
    pub(super) code: Code,
    pub span: Span,
}

pub struct Update {
    pub weight: Compiled,
    pub assignments: Vec<(u32, Compiled)>,
}

pub struct Command {
    /// The commands of one module for one action are a group, and follow each other.
    pub group: u32,
    pub guard: Term,
    pub updates: Vec<Update>,
    pub span: Span,
}

/// One way of taking an action: one command of each group, together.
pub(super) struct Way {
    pub action: u32,
    pub groups: Vec<u32>,
}

pub struct Reward {
    pub guard: Compiled,
    pub value: Compiled,
}

#[derive(Default)]
pub(super) struct Rewards {
    pub of_states: Vec<Reward>,
    /// By action. Empty if no action earns anything.
    pub of_actions: Vec<Vec<Reward>>,
}

pub struct Model<'a> {
    pub kind: Kind,
    pub reals: &'a Reals,
    pub(super) packing: Packing,
    pub(super) guards: Guards,
    pub(super) commands: Vec<Command>,
    /// By their first group.
    pub(super) ways: Vec<Vec<Way>>,
    /// The empty name among them.
    actions: Vec<String>,
    /// By structure; empty for those that were not asked for.
    pub(super) rewards: Vec<Rewards>,
    /// Packed, one after another.
    pub initial: Vec<u64>,
    /// Whether probabilities that nearly sum to 1 have been scaled.
    pub has_scaled: AtomicBool,
}

impl<'a> Model<'a> {
    /// `wanted` says which reward structures are needed. Without it, all are kept whose constants have values.
    pub fn new(scope: &mut Scope<'_>, reals: &'a Reals, wanted: Option<&[bool]>) -> Fallible<Self> {
        let (program, packing) = (scope.program, Packing::new(scope)?);
        if let Some(command) = (0..program.instances.len())
            .flat_map(|module| program.written(module).1)
            .nth(MAX_COMMANDS)
        {
            return Err(command.span.fault(format!(
                "there are more commands than the limit of {MAX_COMMANDS}"
            )));
        }
        let (mut guards, mut commands, mut groups) = (Vec::new(), Vec::new(), BTreeMap::new());
        for (module, instance) in program.instances.iter().enumerate() {
            scope.renaming = instance.renaming;
            let mut written: Vec<_> = program.written(module).1.iter().collect();
            written.sort_by_key(|command| program.renamed(instance.renaming, &command.action.text));
            for command in written {
                let next = groups.len() as u32;
                let group = *groups
                    .entry((
                        module,
                        program.renamed(instance.renaming, &command.action.text),
                    ))
                    .or_insert(next);
                let guard = scope.plain(&command.guard, Type::Bool)?;
                guards.push(guard.clone());
                let updates = command
                    .updates
                    .iter()
                    .map(|written| update(written, module, scope));
                commands.push(Command {
                    group,
                    guard,
                    updates: updates.collect::<Fallible<_>>()?,
                    span: command.span,
                });
            }
        }
        scope.renaming = 0;

        let mut moves = system::moves(program)?;
        moves.entry("").or_default();
        let mut ways: Vec<Vec<Way>> = groups.iter().map(|_| Vec::new()).collect();
        for (parts, action) in moves
            .values()
            .zip(0..)
            .flat_map(|(ways, action)| ways.iter().map(move |way| (way, action)))
        {
            let way = Way {
                action,
                groups: parts.iter().map(|part| groups[part]).collect(),
            };
            check_writers(&way, &commands, &packing)?;
            ways[way.groups[0] as usize].push(way);
        }
        let actions: Vec<_> = moves.keys().map(|&name| name.to_owned()).collect();
        let is_declared = |name: &str| groups.keys().any(|&(_, action)| action == name);
        let mut rewards = Vec::new();
        for (position, (_, items)) in program.file.rewards.iter().enumerate() {
            let structure = structure(items, &actions, &is_declared, scope);
            rewards.push(match wanted {
                Some(wanted) if wanted[position] => structure?,
                _ => unless_it_lacks_a_value(structure)?
                    .filter(|_| wanted.is_none())
                    .unwrap_or_default(),
            });
        }
        let initial = initial::states(scope, &packing)?;
        scope.check_definitions()?;
        let guards = Guards::new(&guards, &packing, reals);
        Ok(Self {
            kind: program.kind(),
            reals,
            packing,
            guards,
            commands,
            ways,
            actions,
            rewards,
            initial,
            has_scaled: false.into(),
        })
    }

    /// The words of a packed state.
    #[inline]
    pub fn words(&self) -> usize {
        self.packing.words
    }

    /// Of a plain term, for a [`super::Stepper`].
    pub fn compile(&self, term: &Term) -> Code {
        Code::new(term, self.packing.variables.len())
    }

    /// Empty for commands without one.
    pub fn action_name(&self, action: u32) -> &str {
        &self.actions[action as usize]
    }

    pub fn values(&self, state: &[u64]) -> Vec<i64> {
        self.packing
            .variables
            .iter()
            .map(|variable| variable.value(state))
            .collect()
    }

    /// `x=1, y=true`, of all variables or of those that differ from `before`.
    pub fn spell(&self, state: &[u64], before: Option<&[u64]>) -> String {
        let changed = self.packing.variables.iter().filter(|variable| {
            before.is_none_or(|before| variable.value(before) != variable.value(state))
        });
        changed
            .map(|variable| variable.spell(variable.value(state)))
            .collect::<Vec<_>>()
            .join(", ")
    }

    pub fn pack(&self, values: &[i64]) -> Vec<u64> {
        let mut state = Vec::new();
        self.packing.pack(values, &mut state);
        state
    }

    #[inline]
    pub fn variables(&self) -> &[Variable] {
        &self.packing.variables
    }

    pub fn commands(&self) -> &[Command] {
        &self.commands
    }

    pub fn reward_items(&self, structure: usize) -> impl Iterator<Item = &Reward> {
        self.rewards[structure]
            .of_states
            .iter()
            .chain(self.rewards[structure].of_actions.iter().flatten())
    }

    /// A place where a parameter may change the graph, if there is one.
    pub(crate) fn decision_on_parameters(&self) -> Option<Span> {
        let updates = self.commands.iter().flat_map(|command| &command.updates);
        let of_updates = updates.flat_map(|update| {
            update
                .assignments
                .iter()
                .map(|(_, value)| value)
                .chain([&update.weight])
        });
        let of_rewards = (0..self.rewards.len())
            .flat_map(|structure| self.reward_items(structure))
            .flat_map(|item| [&item.guard, &item.value]);
        let mut terms = self
            .commands
            .iter()
            .map(|command| &command.guard)
            .chain(of_updates.chain(of_rewards).map(|part| &part.term));
        terms
            .find(|term| self.reals.decides_on_formulas(term))
            .map(Term::span)
    }

    pub fn reward_structures(&self) -> usize {
        self.rewards.len()
    }

    /// Whether the structure has rewards for states, and for actions.
    pub fn has_rewards(&self, structure: usize) -> [bool; 2] {
        [
            !self.rewards[structure].of_states.is_empty(),
            !self.rewards[structure].of_actions.is_empty(),
        ]
    }
}

fn compiled(expression: &syntax::Expression, kind: Type, scope: &mut Scope) -> Fallible<Compiled> {
    let term = scope.plain(expression, kind)?;
    Ok(Compiled {
        code: Code::new(&term, scope.program.variables.len()),
        term,
        span: expression.span,
    })
}

fn update(written: &syntax::Update, module: usize, scope: &mut Scope) -> Fallible<Update> {
    let (program, mut assignments) = (scope.program, Vec::<(u32, Compiled)>::new());
    for (name, value) in &written.assignments {
        let text = program.renamed(scope.renaming, &name.text);
        let Some(&Meaning::Variable(variable)) = program.names.get(text) else {
            return Err(name.span.fault(format!(
                "there is no variable {}{}",
                quoted(text),
                program.hint(text, false)
            )));
        };
        let declared = &program.variables[variable as usize];
        if let Some(owner) = declared.module.filter(|&owner| owner != module) {
            let [owner, module] =
                [owner, module].map(|module| quoted(&program.file.modules[module].0.text));
            return Err(name.span.fault(format!(
                "the module {module} cannot change {}, which belongs to {owner}",
                quoted(text)
            )));
        }
        if assignments.iter().any(|&(other, _)| other == variable) {
            return Err(name
                .span
                .fault(format!("this update sets {} twice", quoted(text))));
        }
        assignments.push((variable, compiled(value, declared.kind, scope)?));
    }
    Ok(Update {
        weight: compiled(&written.weight, Type::Real, scope)?,
        assignments,
    })
}

/// Commands that move together must not set the same global.
fn check_writers(way: &Way, commands: &[Command], packing: &Packing) -> Fallible<()> {
    let mut writers = BTreeMap::new();
    for &group in way.groups.iter().filter(|_| way.groups.len() > 1) {
        for (variable, value) in in_group(commands, group)
            .flat_map(|command| &command.updates)
            .flat_map(|update| &update.assignments)
        {
            if *writers.entry(*variable).or_insert(group) != group {
                let name = quoted(&packing.variables[*variable as usize].name);
                return Err(value.span.fault(format!(
                    "two modules that synchronise on one action both set {name}"
                )));
            }
        }
    }
    Ok(())
}

pub(super) fn in_group(commands: &[Command], group: u32) -> impl Iterator<Item = &Command> {
    commands[commands.partition_point(|command| command.group < group)..]
        .iter()
        .take_while(move |command| command.group == group)
}

fn structure(
    items: &[syntax::Reward],
    actions: &[String],
    is_declared: &dyn Fn(&str) -> bool,
    scope: &mut Scope,
) -> Fallible<Rewards> {
    let mut rewards = Rewards::default();
    for item in items {
        let reward = Reward {
            guard: compiled(&item.guard, Type::Bool, scope)?,
            value: compiled(&item.value, Type::Real, scope)?,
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
                return Err(name.span.fault(format!(
                    "no command has the action {}{hint}",
                    quoted(&name.text)
                )));
            }
        }
    }
    Ok(rewards)
}
