//! Lowers a system of automata, with values for its constants, to a [`Model`].
//!
//! The edges of one element for one action become a group of commands, unless [`super::edges`]
//! joins them with those of other elements, or [`super::rewards`] must tell them apart. The silent
//! edges of each element come first and then the file's vectors, which fixes the order of a state's
//! successors.

use std::rc::Rc;

use foldhash::HashMap;

use super::edges::{self, Edge, EdgeSet};
use super::rewards::{Effect, Outcome, RewardLowering};
use super::scope::Scope;
use super::syntax::Participant;
use super::writes::{self, NewValue};
use crate::model::{
    Assignment, Command, Model, ModelBuilder, ModelResult, Reals, Shape, Span, SyncVector, Term,
    Update,
};

/// The most commands, and the most synchronisation vectors, of a model.
const MAX_COMMANDS: usize = 1_000_000;

/// The model, with the reward structures that `properties` use. The scope keeps its numbers in
/// `reals`.
pub(super) fn lower<'r>(
    mut scope: Scope,
    properties: Option<&[Term]>,
    reals: &'r Reals,
) -> ModelResult<Model<'r>> {
    let file = scope.file;
    let layout = scope.lay_out_variables()?;
    let mut edge_sets = HashMap::default();
    for element in 0..file.elements.len() {
        scope.check_locations(element)?;
        edge_sets.extend(scope.edges_of(element)?);
    }
    let mut lowering = Lowering {
        rewards: RewardLowering::new(properties.unwrap_or_default(), &mut scope)?,
        scope,
        builder: ModelBuilder::new(file.kind, layout, reals),
        edge_sets: &edge_sets,
        groups: HashMap::default(),
        group_count: 0,
        command_count: 0,
    };
    for (element, written) in file.elements.iter().enumerate() {
        lowering.add_vector(
            &[Participant {
                element,
                action: None,
            }],
            "",
            written.span,
        )?;
    }
    for sync in &file.syncs {
        let name = sync.result.map_or("", |action| &file.actions[action]);
        lowering.add_vector(&sync.participants, name, sync.span)?;
    }
    let Lowering {
        mut scope,
        mut builder,
        rewards,
        ..
    } = lowering;
    rewards.finish(&scope, &mut builder);
    scope.add_initial_states(&mut builder)?;
    Ok(builder.build())
}

/// A group of the model, whose commands all have one effect.
struct Group {
    number: u32,
    effect: Effect,
}

/// The commands that have one effect, and are to become a group.
struct Alike {
    effect: Effect,
    commands: Vec<Command>,
}

/// A model that is being built from a system.
struct Lowering<'a, 'r> {
    scope: Scope<'a>,
    builder: ModelBuilder<'r>,
    rewards: RewardLowering,
    /// The edges of each participant that has any.
    edge_sets: &'a HashMap<Participant, EdgeSet>,
    /// The groups that have been made for one participant, or for several that are joined.
    groups: HashMap<Vec<Participant>, Rc<[Group]>>,
    group_count: u32,
    command_count: usize,
}

impl Lowering<'_, '_> {
    /// Lets some participants move together, under the action `name`. The vector is at `span`.
    fn add_vector(
        &mut self,
        participants: &[Participant],
        name: &str,
        span: Span,
    ) -> ModelResult<()> {
        let sets = participants
            .iter()
            .map(|participant| self.edge_sets.get(participant));
        let Some(sets) = sets.collect::<Option<Vec<_>>>() else {
            // A participant without edges blocks the others for ever.
            return Ok(());
        };
        self.scope.spend(sets.len() * sets.len(), span)?;
        let mut options = Vec::new();
        for positions in edges::dependent_sets(&sets) {
            let joined = positions.iter().map(|&position| participants[position]);
            options.push(self.groups_of(joined.collect(), span)?);
        }
        let combinations = options
            .iter()
            .map(|groups| groups.len())
            .fold(1, usize::saturating_mul);
        if combinations > MAX_COMMANDS - self.builder.actions().len() {
            return Err(span.error(format!(
                "with one for each combination of rewards, there are more synchronisation vectors \
                 than the limit of {MAX_COMMANDS}"
            )));
        }
        for combination in 0..combinations {
            let groups = pick(combination, &options);
            let effects: Vec<_> = groups.iter().map(|group| &group.effect).collect();
            self.rewards.add_action(&effects, span, &mut self.scope)?;
            let action = self.builder.add_action(name);
            let groups = groups.iter().map(|group| group.number).collect();
            self.builder.synchronise(SyncVector { action, groups })?;
        }
        Ok(())
    }

    /// The groups for the joint edges of some participants of the vector at `span`. Their commands
    /// are added the first time that they are asked for.
    fn groups_of(&mut self, joined: Vec<Participant>, span: Span) -> ModelResult<Rc<[Group]>> {
        if let Some(groups) = self.groups.get(&joined) {
            return Ok(Rc::clone(groups));
        }
        let edge_sets = self.edge_sets;
        let mut edges = &edge_sets[&joined[0]].edges;
        let mut joint_edges;
        for participant in &joined[1..] {
            joint_edges = self
                .scope
                .joint_edges(edges, &edge_sets[participant].edges, span)?;
            edges = &joint_edges;
        }
        let mut groups = Vec::new();
        for Alike { effect, commands } in self.commands_by_effect(edges)? {
            let number = self.group_count;
            self.group_count += 1;
            for command in commands {
                self.builder.add_command(Command {
                    group: number,
                    ..command
                });
            }
            groups.push(Group { number, effect });
        }
        let groups: Rc<[Group]> = groups.into();
        self.groups.insert(joined, Rc::clone(&groups));
        Ok(groups)
    }

    /// Turns edges into commands, and sorts those by their effect.
    fn commands_by_effect(&mut self, edges: &[Edge]) -> ModelResult<Vec<Alike>> {
        let mut lists: Vec<Alike> = Vec::new();
        for edge in edges {
            self.scope.spend(lists.len(), edge.span)?;
            let (command, effect) = self.command(edge)?;
            match lists.iter_mut().find(|list| list.effect == effect) {
                Some(list) => list.commands.push(command),
                None => lists.push(Alike {
                    effect,
                    commands: vec![command],
                }),
            }
        }
        Ok(lists)
    }

    /// The command of an edge, which is in no group yet, and its effect.
    fn command(&mut self, edge: &Edge) -> ModelResult<(Command, Effect)> {
        if self.command_count == MAX_COMMANDS {
            let cause = format!("there are more edges than the limit of {MAX_COMMANDS}");
            return Err(edge.span.error(cause));
        }
        self.command_count += 1;
        let make = self.scope.at(edge.span);
        let slots = &self.scope.slots;
        let mut updates = Vec::new();
        let mut outcomes = Vec::new();
        for destination in &edge.destinations {
            let mut assignments = Vec::new();
            let mut values = Vec::new();
            for (slot, NewValue { term, span }) in
                writes::resolve(&destination.writes, slots, make.reals)?
            {
                if self.rewards.watched.contains(&slot) {
                    values.push((slot, term.clone()));
                }
                if !slots.is_transient(slot) && *term.shape() != Shape::Variable(slot) {
                    let value = self.builder.compile(term, span);
                    assignments.push(Assignment {
                        variable: slot,
                        value,
                    });
                }
            }
            let probability = destination.probability.clone();
            let weight = make.product(edge.rate.clone(), probability.clone())?;
            updates.push(Update {
                weight: self.builder.compile(weight, edge.span),
                assignments,
            });
            outcomes.push(Outcome {
                probability,
                values,
            });
        }
        let command = Command {
            group: 0,
            guard: edge.guard.clone(),
            updates,
            span: edge.span,
        };
        Ok((command, Effect::new(outcomes, make.real(1))))
    }
}

/// One group from each list of `options`. The combinations are numbered from 0 like the readings of
/// an odometer whose first digit is the fastest.
fn pick(mut combination: usize, options: &[Rc<[Group]>]) -> Vec<&Group> {
    let mut groups = Vec::new();
    for list in options {
        groups.push(&list[combination % list.len()]);
        combination /= list.len();
    }
    groups
}
