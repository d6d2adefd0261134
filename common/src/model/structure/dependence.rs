//! Finds what a property can depend on: its cone of influence.
//!
//! The variables that the property reads are kept. So is each command that sets a kept variable,
//! with the variables that its guard, its weights and that assignment read, and with the commands
//! that it synchronises with. A partner that is steady (see [`Prover::is_steady`]) and sets no kept
//! variable makes no difference, and is dropped.
//!
//! The moves that are left over are idle. They are kept too if the property can see them, and then
//! only variables go that nothing reads. Last, whatever might be an error is kept.

use super::needs::Needs;
use super::proof::Prover;
use super::slice::Slice;
use crate::model::{Model, SyncVector, Term};

/// An assignment, as the number of its command and the new value.
struct Writer<'m> {
    command: usize,
    value: &'m Term,
}

/// The search for the least slice that a property needs.
struct Cone<'m> {
    model: &'m Model<'m>,
    prover: Prover<'m>,
    slice: Slice,
    vectors: Vec<&'m SyncVector>,
    /// For each group, the numbers of the vectors that it is in.
    vectors_of_group: Vec<Vec<usize>>,
    /// For each group, whether it is steady, once that has been asked.
    is_steady: Vec<Option<bool>>,
    /// For each group, whether all its commands are kept.
    keeps_group: Vec<bool>,
    /// For each group, whether all its vectors are kept.
    keeps_vectors_of_group: Vec<bool>,
    /// For each variable, the assignments to it.
    writers: Vec<Vec<Writer<'m>>>,
    /// The kept variables whose writers are still to be kept.
    pending: Vec<u32>,
}

/// The slice that a property needs, if that drops a variable which would tell states apart.
pub(super) fn find_slice<'m>(model: &'m Model<'m>, needs: &Needs) -> Option<Slice> {
    // A state that is not initial may agree with one that is in all that is kept.
    if needs.sees_initial {
        return None;
    }
    let mut cone = Cone::new(model);
    cone.keep_observed(needs);
    loop {
        cone.keep_writers();
        if !cone.drops_something() {
            return None;
        }
        if !cone.keep_possible_errors() {
            return Some(cone.slice);
        }
    }
}

impl<'m> Cone<'m> {
    fn new(model: &'m Model<'m>) -> Self {
        let group_count = model.sync_vectors.len();
        let vectors = Vec::from_iter(model.sync_vectors.iter().flatten());
        let mut vectors_of_group = vec![Vec::new(); group_count];
        for (number, vector) in vectors.iter().enumerate() {
            for &group in &vector.groups {
                vectors_of_group[group as usize].push(number);
            }
        }
        let mut writers = Vec::from_iter(model.variables().iter().map(|_| Vec::new()));
        for (number, command) in model.commands.iter().enumerate() {
            for assignment in command.updates.iter().flat_map(|it| &it.assignments) {
                writers[assignment.variable as usize].push(Writer {
                    command: number,
                    value: &assignment.value.term,
                });
            }
        }
        Self {
            model,
            prover: Prover::new(model),
            slice: Slice::nothing(model),
            vectors,
            vectors_of_group,
            is_steady: vec![None; group_count],
            keeps_group: vec![false; group_count],
            keeps_vectors_of_group: vec![false; group_count],
            writers,
            pending: Vec::new(),
        }
    }

    /// Keeps the variables that the property reads, and the moves that it sees whatever they set.
    fn keep_observed(&mut self, needs: &Needs) {
        let model = self.model;
        for term in &needs.terms {
            self.keep_variables_of(term);
        }
        for item in needs.rewards.iter().flat_map(|&it| model.reward_items(it)) {
            self.keep_variables_of(&item.guard.term);
            self.keep_variables_of(&item.value.term);
        }
        for number in 0..self.vectors.len() {
            let action = self.vectors[number].action;
            let earns = |&it: &usize| !model.rewards[it].items_of_action(action).is_empty();
            if needs.sees_idle_moves || needs.rewards.iter().any(earns) {
                self.keep_every_move_of(number);
            }
        }
    }

    /// Whether some dropped variable is ever set, or differs between initial states.
    fn drops_something(&self) -> bool {
        let model = self.model;
        let varies = |number: usize| {
            let variable = &model.variables()[number];
            let first_value = variable.value(&model.initial);
            let mut states = model.initial.chunks(model.words());
            !self.writers[number].is_empty() || states.any(|it| variable.value(it) != first_value)
        };
        (0..self.writers.len()).any(|number| !self.slice.keeps_variable[number] && varies(number))
    }

    fn keep_variables_of(&mut self, term: &Term) {
        for variable in term.variables() {
            self.keep_variable(variable);
        }
    }

    fn keep_variable(&mut self, variable: u32) {
        if !std::mem::replace(&mut self.slice.keeps_variable[variable as usize], true) {
            self.pending.push(variable);
        }
    }

    /// Keeps all that can change a kept variable, until nothing is added.
    fn keep_writers(&mut self) {
        while let Some(variable) = self.pending.pop() {
            for writer in std::mem::take(&mut self.writers[variable as usize]) {
                self.keep_variables_of(writer.value);
                self.keep_moves_with(writer.command);
            }
        }
    }

    /// Keeps every move in which a command takes part.
    fn keep_moves_with(&mut self, command: usize) {
        self.keep_command(command);
        let group = self.model.commands[command].group;
        if std::mem::replace(&mut self.keeps_vectors_of_group[group as usize], true) {
            return;
        }
        // A steady group may have been dropped from a vector, and must then return as a whole.
        if self.is_steady[group as usize] == Some(true) {
            self.keep_group(group);
        }
        for number in self.vectors_of_group[group as usize].clone() {
            if self.vectors[number].groups.len() > 1 {
                self.keep_every_move_of(number);
            }
            self.slice.keeps_vector[number] = true;
        }
    }

    /// Keeps a vector with all commands of its groups, but for steady groups that set nothing kept.
    fn keep_every_move_of(&mut self, vector: usize) {
        if std::mem::replace(&mut self.slice.keeps_vector[vector], true) {
            return;
        }
        for &group in &self.vectors[vector].groups {
            let is_needed = self.keeps_vectors_of_group[group as usize];
            let is_steady = &mut self.is_steady[group as usize];
            if is_needed || !*is_steady.get_or_insert_with(|| self.prover.is_steady(group)) {
                self.keep_group(group);
            }
        }
    }

    fn keep_group(&mut self, group: u32) {
        if !std::mem::replace(&mut self.keeps_group[group as usize], true) {
            for command in self.model.command_numbers(group) {
                self.keep_command(command);
            }
        }
    }

    /// Keeps a command, and the variables that decide whether and how likely it moves.
    fn keep_command(&mut self, number: usize) {
        if std::mem::replace(&mut self.slice.keeps_command[number], true) {
            return;
        }
        let command = &self.model.commands[number];
        self.keep_variables_of(&command.guard);
        for update in &command.updates {
            self.keep_variables_of(&update.weight.term);
        }
    }

    /// Keeps the commands and assignments that are not proved free of errors. Returns whether there
    /// were any.
    fn keep_possible_errors(&mut self) -> bool {
        let mut has_kept_more = false;
        for (number, command) in self.model.commands.iter().enumerate() {
            // A kept command may be in a dropped vector, and be evaluated only when that moves.
            let moves_as_before =
                self.slice.keeps_command[number] && self.keeps_all_vectors_of(command.group);
            if !moves_as_before && !self.prover.has_sound_guard_and_weights(command) {
                self.keep_moves_with(number);
                has_kept_more = true;
            }
            for assignment in command.updates.iter().flat_map(|it| &it.assignments) {
                let is_kept = self.slice.keeps_variable[assignment.variable as usize];
                if !is_kept && !self.prover.is_in_range(assignment, &command.guard) {
                    self.keep_variable(assignment.variable);
                    has_kept_more = true;
                }
            }
        }
        has_kept_more
    }

    fn keeps_all_vectors_of(&self, group: u32) -> bool {
        let mut vectors = self.vectors_of_group[group as usize].iter();
        vectors.all(|&number| self.slice.keeps_vector[number])
    }
}
