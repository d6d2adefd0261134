//! Makes a model from some of the commands and variables of another.
//!
//! A variable that is dropped stays in the packed state, but is never changed, and has the same
//! value in all initial states.

use crate::model::{
    Assignment, Command, CompiledTerm, Model, ModelBuilder, Real, Reward, RewardStructure, Span,
    StateLayout, SyncVector, Term, Update,
};

/// What is kept of a model. No command that is kept may depend on a variable that is not.
#[derive(PartialEq)]
pub(super) struct Slice {
    pub(super) keeps_variable: Vec<bool>,
    /// A group of which no command is kept gets one that is always enabled, and changes nothing.
    pub(super) keeps_command: Vec<bool>,
    /// The synchronisation vectors are numbered in the order of their first groups.
    pub(super) keeps_vector: Vec<bool>,
}

impl Slice {
    pub(super) fn everything(model: &Model) -> Self {
        Self::uniform(model, true)
    }

    pub(super) fn nothing(model: &Model) -> Self {
        Self::uniform(model, false)
    }

    fn uniform(model: &Model, is_kept: bool) -> Self {
        Self {
            keeps_variable: vec![is_kept; model.variables().len()],
            keeps_command: vec![is_kept; model.commands.len()],
            keeps_vector: vec![is_kept; model.sync_vectors.iter().flatten().count()],
        }
    }

    /// Makes the smaller model. A reward structure that reads a dropped variable is left empty.
    pub(super) fn apply<'a>(&self, model: &Model<'a>) -> Model<'a> {
        let mut layout = StateLayout::new();
        for variable in model.variables() {
            let range = variable.low..=variable.high;
            let added = layout.add_variable(&variable.name, variable.kind, range, Span::WHOLE);
            added.expect("the original has this variable");
        }
        let mut builder = ModelBuilder::new(model.kind, layout, model.reals);
        for name in &model.actions {
            builder.add_action(name);
        }
        self.add_moves(model, &mut builder);
        for structure in 0..model.reward_structures() {
            let rewards = self.rewards(model, structure, &builder);
            builder.add_rewards(rewards);
        }
        let first_values = model.values(&model.initial[..model.words()]);
        for state in model.initial.chunks(model.words()) {
            let mut values = model.values(state);
            for (variable, value) in values.iter_mut().enumerate() {
                if !self.keeps_variable[variable] {
                    *value = first_values[variable];
                }
            }
            builder.add_initial_state(&values);
        }
        builder.build()
    }

    /// Adds the commands and the vectors that are kept. The groups keep their numbers.
    fn add_moves(&self, model: &Model, builder: &mut ModelBuilder) {
        let mut vectors = Vec::new();
        let mut is_in_vector = vec![false; model.sync_vectors.len()];
        for (vector, &is_kept) in model.sync_vectors.iter().flatten().zip(&self.keeps_vector) {
            if is_kept {
                vectors.push(vector);
                for &group in &vector.groups {
                    is_in_vector[group as usize] = true;
                }
            }
        }
        for (group, is_in_vector) in (0..).zip(is_in_vector) {
            let mut is_empty = true;
            for number in model.command_numbers(group) {
                if self.keeps_command[number] {
                    builder.add_command(self.command(&model.commands[number], builder));
                    is_empty = false;
                }
            }
            if is_empty && is_in_vector {
                // A group that has no commands in the original blocks its vectors here too.
                let is_enabled = !model.command_numbers(group).is_empty();
                builder.add_command(idle_command(group, is_enabled, model, builder));
            }
        }
        for vector in vectors {
            let added = builder.synchronise(SyncVector {
                action: vector.action,
                groups: vector.groups.clone(),
            });
            added.expect("the original has this vector");
        }
    }

    /// A command without its assignments to dropped variables.
    fn command(&self, command: &Command, builder: &ModelBuilder) -> Command {
        let mut updates = Vec::new();
        for update in &command.updates {
            let mut assignments = Vec::new();
            for assignment in &update.assignments {
                if self.keeps_variable[assignment.variable as usize] {
                    assignments.push(Assignment {
                        variable: assignment.variable,
                        value: copy(&assignment.value, builder),
                    });
                }
            }
            updates.push(Update {
                weight: copy(&update.weight, builder),
                assignments,
            });
        }
        Command {
            group: command.group,
            guard: command.guard.clone(),
            updates,
            span: command.span,
        }
    }

    /// A copy of a reward structure, or an empty one if it reads a dropped variable.
    fn rewards(&self, model: &Model, structure: usize, builder: &ModelBuilder) -> RewardStructure {
        let is_kept = |variable: u32| self.keeps_variable[variable as usize];
        let reads_only_kept = |it: &CompiledTerm| it.term.variables().into_iter().all(is_kept);
        let mut items = model.reward_items(structure);
        if !items.all(|item| reads_only_kept(&item.guard) && reads_only_kept(&item.value)) {
            return RewardStructure::default();
        }
        let copy_item = |item: &Reward| Reward {
            guard: copy(&item.guard, builder),
            value: copy(&item.value, builder),
        };
        let copy_items = |items: &Vec<Reward>| items.iter().map(copy_item).collect();
        let rewards = &model.rewards[structure];
        RewardStructure {
            state_items: copy_items(&rewards.state_items),
            action_items: rewards.action_items.iter().map(copy_items).collect(),
        }
    }
}

fn copy(compiled: &CompiledTerm, builder: &ModelBuilder) -> CompiledTerm {
    builder.compile(compiled.term.clone(), compiled.span)
}

/// A command that changes nothing, and is enabled in every state or in none.
fn idle_command(group: u32, is_enabled: bool, model: &Model, builder: &ModelBuilder) -> Command {
    let span = Span::WHOLE;
    let update = Update {
        weight: builder.compile(Term::real(Real::ONE, model.reals, span), span),
        assignments: Vec::new(),
    };
    Command {
        group,
        guard: Term::truth(is_enabled, span),
        updates: vec![update],
        span,
    }
}
