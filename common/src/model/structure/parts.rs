//! Splits a chain into parts that never influence each other.
//!
//! In continuous time, variables belong to one part if a move reads or sets both. The chain is then
//! the product of its parts: at any time their states are independent.
//!
//! In discrete time, parts that take turns compete for the steps, and are not independent. They are
//! if they move *in lockstep*: there is one synchronisation vector, and all its groups are steady
//! (see [`Prover::is_steady`]). Variables then belong to one part if a group reads or sets both.

use super::proof::{Prover, variables_of};
use super::slice::Slice;
use crate::model::{Command, Model, ModelType, Term};

/// Some variables of a model, with the commands that set them.
#[derive(Default)]
pub struct Part {
    /// The numbers of the variables, in ascending order. Some command sets each of them.
    pub(super) variables: Vec<u32>,
    commands: Vec<usize>,
    /// The numbers of the synchronisation vectors, as in a [`Slice`].
    vectors: Vec<usize>,
}

/// Commands that must be in one part, with the number of their vector.
struct Mover {
    vector: usize,
    commands: Vec<usize>,
}

impl<'a> Model<'a> {
    /// The independent parts of a chain, if it has at least two. A variable that no command sets is
    /// in none of them.
    pub fn independent_parts(&self) -> Option<Vec<Part>> {
        if self.is_listed() {
            // Structure is read off the commands, and such a model has none.
            return None;
        }
        let is_set = self.set_variables();
        let movers = self.movers()?;
        let mut links = Links((0..is_set.len() as u32).collect());
        let mut anchors = Vec::new();
        for mover in &movers {
            let commands = mover.commands.iter().map(|&number| &self.commands[number]);
            let mut variables = Vec::from_iter(commands.flat_map(touched_variables));
            variables.retain(|&variable| is_set[variable as usize]);
            for pair in variables.windows(2) {
                links.join(pair[0], pair[1]);
            }
            anchors.push(variables.first().copied());
        }

        let mut parts: Vec<Part> = Vec::new();
        let mut part_of_root = vec![None; is_set.len()];
        for variable in (0..is_set.len() as u32).filter(|&it| is_set[it as usize]) {
            let position = *part_of_root[links.root(variable) as usize].get_or_insert(parts.len());
            if position == parts.len() {
                parts.push(Part::default());
            }
            parts[position].variables.push(variable);
        }
        if parts.len() < 2 {
            return None;
        }
        for (mover, anchor) in movers.into_iter().zip(anchors) {
            // A mover without variables does nothing, and goes with the first part for its errors.
            let position = anchor.and_then(|it| part_of_root[links.root(it) as usize]);
            let part = &mut parts[position.unwrap_or(0)];
            part.vectors.push(mover.vector);
            part.commands.extend(mover.commands);
        }
        Some(parts)
    }

    /// The model in which only one part moves, and all other variables keep their values.
    pub fn of_part(&self, part: &Part) -> Model<'a> {
        let mut slice = Slice::nothing(self);
        for &variable in &part.variables {
            slice.keeps_variable[variable as usize] = true;
        }
        for &command in &part.commands {
            slice.keeps_command[command] = true;
        }
        for &vector in &part.vectors {
            slice.keeps_vector[vector] = true;
        }
        slice.apply(self)
    }

    /// For each variable, whether some command sets it.
    pub(super) fn set_variables(&self) -> Vec<bool> {
        let mut is_set = vec![false; self.variables().len()];
        for update in self.commands.iter().flat_map(|command| &command.updates) {
            for assignment in &update.assignments {
                is_set[assignment.variable as usize] = true;
            }
        }
        is_set
    }

    /// All movers, or `None` if the model cannot have parts. A model with a command in no vector is
    /// not split, since no part would evaluate that command's guard.
    fn movers(&self) -> Option<Vec<Mover>> {
        let vectors = Vec::from_iter(self.sync_vectors.iter().flatten());
        let mut movers = Vec::new();
        match (self.kind, &vectors[..]) {
            (ModelType::Ctmc, _) => {
                for (vector, members) in vectors.iter().map(|it| &it.groups).enumerate() {
                    let commands = members.iter().flat_map(|&it| self.command_numbers(it));
                    if members.len() > 1 {
                        let commands = commands.collect();
                        movers.push(Mover { vector, commands });
                    } else {
                        movers.extend(commands.map(|command| Mover {
                            vector,
                            commands: vec![command],
                        }));
                    }
                }
            }
            (ModelType::Dtmc, [only]) if only.groups.len() > 1 => {
                let mut prover = Prover::new(self);
                for &group in &only.groups {
                    prover.is_steady(group).then_some(())?;
                    movers.push(Mover {
                        vector: 0,
                        commands: self.command_numbers(group).collect(),
                    });
                }
            }
            _ => return None,
        }
        let mut is_in_mover = vec![false; self.commands.len()];
        for &command in movers.iter().flat_map(|mover| &mover.commands) {
            is_in_mover[command] = true;
        }
        (!is_in_mover.contains(&false)).then_some(movers)
    }
}

/// The variables that a command reads or sets.
fn touched_variables(command: &Command) -> Vec<u32> {
    let mut terms: Vec<&Term> = vec![&command.guard];
    let mut set = Vec::new();
    for update in &command.updates {
        terms.push(&update.weight.term);
        for assignment in &update.assignments {
            terms.push(&assignment.value.term);
            set.push(assignment.variable);
        }
    }
    [set, variables_of(terms.into_iter())].concat()
}

/// Disjoint sets of variables. Each points to another of its set, and the root to itself.
struct Links(Vec<u32>);

impl Links {
    /// Finds the root of a variable's set, and halves the way to it.
    fn root(&mut self, mut variable: u32) -> u32 {
        while self.0[variable as usize] != variable {
            let grandparent = self.0[self.0[variable as usize] as usize];
            self.0[variable as usize] = grandparent;
            variable = grandparent;
        }
        variable
    }

    fn join(&mut self, first: u32, second: u32) {
        let root = self.root(first);
        let other_root = self.root(second);
        self.0[other_root as usize] = root;
    }
}
