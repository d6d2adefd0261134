//! Works out which modules move together: by `system … endsystem`, or else all in parallel.
//!
//! The process algebra is flattened to synchronisation vectors. A module on its own has one vector
//! for each of its actions. Putting two processes in parallel pairs up their vectors for each
//! shared action, and keeps those of the other actions side by side.

use std::collections::BTreeMap;

use super::Program;
use super::syntax::{Name, Process, Rename, SharedActions};
use crate::model::{ModelResult, Span};
use crate::quoted;

/// The most groups in all vectors of one action, by the estimate of [`pairing_size`]. Their number
/// can be exponential in the length of the system.
const MAX_VECTOR_ENTRIES: usize = 1_000_000;

/// The most systems that may be used, which bounds the recursion through their references.
const MAX_SYSTEMS: usize = 100;

/// Identifies a group of commands: those of one module for one action.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct GroupName<'a> {
    pub(super) module: usize,
    /// The action as the module calls it, before the system hides or renames it.
    pub(super) action: &'a str,
}

/// A synchronisation vector: the groups that move together.
type Vector<'a> = Vec<GroupName<'a>>;

/// The vectors of a process for each of its actions. The silent action has the empty name.
///
/// An action that is blocked stays, with no vector. It still belongs to the process, and so blocks
/// the partners that the process meets later.
pub(super) type VectorsByAction<'a> = BTreeMap<&'a str, Vec<Vector<'a>>>;

/// The synchronisation vectors of the whole model.
pub(super) fn sync_vectors(program: &Program) -> ModelResult<VectorsByAction<'_>> {
    let file = &program.file;
    let Some(system) = file.systems.first() else {
        return all_in_parallel(program);
    };
    let mut composer = Composer {
        program,
        span: system.name.span,
        is_module_used: vec![false; file.modules.len()],
        is_system_used: vec![false; file.systems.len()],
    };
    composer.is_system_used[0] = true;
    let vectors = composer.compose(&system.process)?;
    if let Some(unused) = composer.is_module_used.iter().position(|&is_used| !is_used) {
        let name = quoted(&program.module_name(unused).text);
        let cause = format!("the system leaves out the module {name}");
        return Err(system.name.span.error(cause));
    }
    Ok(vectors)
}

/// Composes all modules with `||`, which is what a model without a system means.
fn all_in_parallel(program: &Program) -> ModelResult<VectorsByAction<'_>> {
    let mut vectors = VectorsByAction::new();
    for module in 0..program.file.modules.len() {
        let own = vectors_of_module(program, module);
        let span = program.module_name(module).span;
        vectors = parallel(vectors, own, &SharedActions::Common, span)?;
    }
    Ok(vectors)
}

/// The vectors of a module on its own: for each action, one that has just the module's group.
fn vectors_of_module(program: &Program, module: usize) -> VectorsByAction<'_> {
    let declarations = &program.declarations;
    let renaming = declarations.renaming_of(Some(module));
    let mut vectors = VectorsByAction::new();
    for command in &program.original_of(module).commands {
        let action = declarations.renamed(renaming, &command.action.text);
        vectors.insert(action, vec![vec![GroupName { module, action }]]);
    }
    vectors
}

/// Evaluates the processes of a system, and makes sure that nothing is used twice.
struct Composer<'a> {
    program: &'a Program,
    /// Where an error about the system as a whole points.
    span: Span,
    is_module_used: Vec<bool>,
    is_system_used: Vec<bool>,
}

impl<'a> Composer<'a> {
    /// The vectors of a process.
    fn compose(&mut self, process: &'a Process) -> ModelResult<VectorsByAction<'a>> {
        let file = &self.program.file;
        match process {
            Process::Module(name) => {
                let found = file
                    .modules
                    .iter()
                    .position(|module| module.name.text == name.text);
                let module = mark_used("module", name, found, &mut self.is_module_used)?;
                Ok(vectors_of_module(self.program, module))
            }
            Process::System(name) => {
                let found = file
                    .systems
                    .iter()
                    .position(|system| system.name.text == name.text);
                let system = mark_used("system", name, found, &mut self.is_system_used)?;
                let used_count = self
                    .is_system_used
                    .iter()
                    .filter(|&&is_used| is_used)
                    .count();
                if used_count > MAX_SYSTEMS {
                    return Err(name.span.error(format!(
                        "there are more systems than the limit of {MAX_SYSTEMS}"
                    )));
                }
                self.compose(&file.systems[system].process)
            }
            Process::Parallel { first, others } => {
                let mut vectors = self.compose(first)?;
                for operand in others {
                    let right = self.compose(&operand.process)?;
                    vectors = parallel(vectors, right, &operand.shared, self.span)?;
                }
                Ok(vectors)
            }
            Process::Renamed { inner, renames } => {
                Ok(rename_actions(self.compose(inner)?, renames))
            }
        }
    }
}

/// Marks the module or system `name` as used, and returns its position, which is `found`. It is an
/// error if there is none, or if it has been used before. The message calls it `noun`.
fn mark_used(
    noun: &str,
    name: &Name,
    found: Option<usize>,
    is_used: &mut [bool],
) -> ModelResult<usize> {
    let text = quoted(&name.text);
    let Some(position) = found else {
        return Err(name.span.error(format!("there is no {noun} {text}")));
    };
    if is_used[position] {
        return Err(name
            .span
            .error(format!("the {noun} {text} is in the system twice")));
    }
    is_used[position] = true;
    Ok(position)
}

/// Renames actions of a process. Those that end up with one name keep their vectors side by side.
fn rename_actions<'a>(process: VectorsByAction<'a>, renames: &'a [Rename]) -> VectorsByAction<'a> {
    let mut renamed = VectorsByAction::new();
    for (action, vectors) in process {
        let new_name = match renames.iter().find(|rename| rename.old.text == action) {
            Some(rename) => &rename.new.text,
            None => action,
        };
        renamed.entry(new_name).or_default().extend(vectors);
    }
    renamed
}

/// Puts two processes in parallel. If that has too many vectors, the error points to `span`.
fn parallel<'a>(
    mut left: VectorsByAction<'a>,
    mut right: VectorsByAction<'a>,
    shared: &'a SharedActions,
    span: Span,
) -> ModelResult<VectorsByAction<'a>> {
    // A listed action that the right side lacks must be met below, so that it blocks the left.
    if let SharedActions::Listed(names) = shared {
        for name in names {
            right.entry(&name.text).or_default();
        }
    }
    for (action, right_vectors) in right {
        let is_shared = match shared {
            SharedActions::Listed(names) => names.iter().any(|name| name.text == action),
            SharedActions::Common => !action.is_empty() && left.contains_key(action),
        };
        let vectors = left.entry(action).or_default();
        if !is_shared {
            vectors.extend(right_vectors);
        } else if let [only] = &right_vectors[..] {
            // This is the usual case. Done in place, it keeps a long row of modules linear.
            for vector in vectors {
                vector.extend(only);
            }
        } else if pairing_size(vectors, &right_vectors) > MAX_VECTOR_ENTRIES {
            return Err(span.error(format!(
                "{} synchronises in more ways than the limit of {MAX_VECTOR_ENTRIES}",
                quoted(action)
            )));
        } else {
            *vectors = all_pairs(vectors, &right_vectors);
        }
    }
    Ok(left)
}

/// Estimates how many groups the vectors of [`all_pairs`] have together. Each vector is copied once
/// for each on the other side, so this is a lower bound. It is at least the number of pairs.
fn pairing_size(left: &[Vector], right: &[Vector]) -> usize {
    let entries: usize = left.iter().chain(right).map(Vec::len).sum();
    entries * left.len().min(right.len())
}

/// Joins each vector of `left` with each vector of `right`.
fn all_pairs<'a>(left: &[Vector<'a>], right: &[Vector<'a>]) -> Vec<Vector<'a>> {
    let mut pairs = Vec::new();
    for first in left {
        for second in right {
            pairs.push([&first[..], second].concat());
        }
    }
    pairs
}
