//! A whole model and what a property observes of it, as one form: its *outline*.
//!
//! The outline leaves out what has no bearing on the answer: the names of actions, and the order of
//! modules, commands, updates and reward items. So if an exchange of variables leaves the outline
//! as it is, it maps each state to one with the same moves, rewards, conditions and errors.

use super::form::{Form, Forms};
use super::needs::Needs;
use crate::model::{Command, Model, Reward, commands_of_group};

/// The most values in all initial states together, for a property that can tell those from others.
const MAX_INITIAL_VALUES: usize = 100_000;

/// Makes the outline, unless it would have to list too many initial states.
pub(super) fn outline<'m>(
    forms: &mut Forms<'m>,
    model: &'m Model<'m>,
    needs: &Needs<'m>,
) -> Option<Form> {
    let mut pieces = vec![moves(forms, model, needs)];
    for &structure in &needs.rewards {
        pieces.push(rewards(forms, &model.rewards[structure].state_items));
    }
    for term in &needs.terms {
        pieces.push(forms.of(term));
    }
    // Every guard is evaluated in every state, even if its command never moves.
    let mut fallible_guards = Vec::new();
    for command in &model.commands {
        let guard = forms.of(&command.guard);
        if !forms.facts(guard).is_total {
            fallible_guards.push(guard);
        }
    }
    pieces.push(forms.bag(fallible_guards));
    // Otherwise the initial states need not be symmetric, since like states have equal values.
    if needs.sees_initial {
        pieces.push(initial_states(forms, model)?);
    }
    Some(forms.list(pieces))
}

/// The synchronisation vectors, each as what it earns and its groups.
fn moves<'m>(forms: &mut Forms<'m>, model: &'m Model<'m>, needs: &Needs) -> Form {
    let mut earnings = Vec::new();
    for action in 0..model.actions.len() as u32 {
        let mut by_structure = Vec::new();
        for &structure in &needs.rewards {
            let items = model.rewards[structure].items_of_action(action);
            by_structure.push(rewards(forms, items));
        }
        earnings.push(forms.list(by_structure));
    }
    let mut groups = Vec::new();
    for group in 0..model.sync_vectors.len() as u32 {
        let commands = commands_of_group(&model.commands, group).iter();
        groups.push(Vec::from_iter(commands.map(|it| command(forms, it))));
    }
    let bags = Vec::from_iter(groups.iter().map(|commands| forms.bag(commands.clone())));

    let mut vectors = Vec::new();
    for vector in model.sync_vectors.iter().flatten() {
        let earned = earnings[vector.action as usize];
        if let [group] = vector.groups[..] {
            // Commands that move alone do so whatever their group. Like parts of a system are
            // thus found even if they are written in one module.
            for &command in &groups[group as usize] {
                vectors.push(forms.list(vec![earned, command]));
            }
        } else {
            let members = vector.groups.iter().map(|&group| bags[group as usize]);
            let members = forms.bag(members.collect());
            vectors.push(forms.list(vec![earned, members]));
        }
    }
    forms.bag(vectors)
}

/// A command as its guard and its updates, each of which is a weight and assignments.
fn command<'m>(forms: &mut Forms<'m>, command: &'m Command) -> Form {
    let mut updates = Vec::new();
    for update in &command.updates {
        let mut assignments = Vec::new();
        for assignment in &update.assignments {
            let variable = forms.variable(assignment.variable);
            let value = forms.of(&assignment.value.term);
            assignments.push(forms.list(vec![variable, value]));
        }
        let pieces = vec![forms.of(&update.weight.term), forms.bag(assignments)];
        updates.push(forms.list(pieces));
    }
    let pieces = vec![forms.of(&command.guard), forms.bag(updates)];
    forms.list(pieces)
}

/// Reward items, each as its guard and its value.
fn rewards<'m>(forms: &mut Forms<'m>, items: &'m [Reward]) -> Form {
    let mut described = Vec::new();
    for item in items {
        let pieces = vec![forms.of(&item.guard.term), forms.of(&item.value.term)];
        described.push(forms.list(pieces));
    }
    forms.bag(described)
}

/// The initial states, each as all variables with their values. It is `None` if they are too many.
fn initial_states(forms: &mut Forms, model: &Model) -> Option<Form> {
    if model.initial_count() * model.variables().len() > MAX_INITIAL_VALUES {
        return None;
    }
    let mut states = Vec::new();
    for state in model.initial.chunks(model.words()) {
        let mut settings = Vec::new();
        for (variable, value) in (0..).zip(model.values(state)) {
            let pieces = vec![forms.variable(variable), forms.integer(value)];
            settings.push(forms.list(pieces));
        }
        states.push(forms.bag(settings));
    }
    Some(forms.bag(states))
}
