//! Which modules move together: `system … endsystem`, or all modules in parallel.

use std::collections::{BTreeMap, BTreeSet};

use super::Program;
use super::syntax::{Name, System};
use crate::model::{ModelResult, Span};
use crate::quoted;

const MAX_WAYS: usize = 1_000_000;

/// A module, with the name that its own commands have for an action.
pub type Part<'a> = (usize, &'a str);

/// By action, the empty name among them: the ways of taking it. An action that is blocked has none, and still
/// blocks the partners that it meets later.
pub type Moves<'a> = BTreeMap<&'a str, Vec<Vec<Part<'a>>>>;

pub fn moves(program: &Program) -> ModelResult<Moves<'_>> {
    let mut composer = Composer {
        program,
        used: BTreeSet::new(),
        entered: BTreeSet::from([0]),
    };
    let modules = &program.file.modules;
    let Some((name, system)) = program.file.systems.first() else {
        let add = |moves, module: usize| {
            parallel(moves, composer.module(module), None, modules[module].0.span)
        };
        return (0..modules.len()).try_fold(Moves::new(), add);
    };
    let moves = composer.compose(system, name.span)?;
    match (0..modules.len()).find(|module| !composer.used.contains(module)) {
        Some(module) => Err(name.span.error(format!(
            "the system leaves out the module {}",
            quoted(&modules[module].0.text)
        ))),
        None => Ok(moves),
    }
}

struct Composer<'a> {
    program: &'a Program,
    /// Modules, and systems.
    used: BTreeSet<usize>,
    entered: BTreeSet<usize>,
}

impl<'a> Composer<'a> {
    fn module(&self, module: usize) -> Moves<'a> {
        let (program, renaming) = (self.program, self.program.instances[module].renaming);
        let actions = program
            .written(module)
            .1
            .iter()
            .map(|command| program.renamed(renaming, &command.action.text));
        actions
            .map(|action| (action, vec![vec![(module, action)]]))
            .collect()
    }

    fn compose(&mut self, system: &'a System, span: Span) -> ModelResult<Moves<'a>> {
        let file = &self.program.file;
        match system {
            System::Module(name) => {
                let module = once(
                    name,
                    "module",
                    file.modules.iter().map(|(name, _)| name),
                    &mut self.used,
                )?;
                Ok(self.module(module))
            }
            System::Reference(name) => {
                let system = once(
                    name,
                    "system",
                    file.systems.iter().map(|(name, _)| name),
                    &mut self.entered,
                )?;
                if self.entered.len() > 100 {
                    return Err(name
                        .span
                        .error("there are more systems than the limit of 100"));
                }
                self.compose(&file.systems[system].1, span)
            }
            System::Parallel(first, rest) => {
                rest.iter()
                    .try_fold(self.compose(first, span)?, |left, (shared, right)| {
                        parallel(left, self.compose(right, span)?, shared.as_deref(), span)
                    })
            }
            System::Renamed(inner, renaming) => {
                let mut moves = Moves::new();
                for (action, ways) in self.compose(inner, span)? {
                    let renamed = renaming
                        .iter()
                        .find(|[old, _]| old.text == action)
                        .map_or(action, |[_, new]| &new.text);
                    moves.entry(renamed).or_default().extend(ways);
                }
                Ok(moves)
            }
        }
    }
}

/// The position of `name`, which must not be `used` yet.
fn once<'a>(
    name: &Name,
    what: &str,
    mut known: impl Iterator<Item = &'a Name>,
    used: &mut BTreeSet<usize>,
) -> ModelResult<usize> {
    match known.position(|known| known.text == name.text) {
        Some(position) if used.insert(position) => Ok(position),
        Some(_) => Err(name.span.error(format!(
            "the {what} {} is in the system twice",
            quoted(&name.text)
        ))),
        None => Err(name
            .span
            .error(format!("there is no {what} {}", quoted(&name.text)))),
    }
}

/// Without a list of `shared` actions, those are shared that both sides have.
fn parallel<'a>(
    mut left: Moves<'a>,
    mut right: Moves<'a>,
    shared: Option<&'a [Name]>,
    span: Span,
) -> ModelResult<Moves<'a>> {
    for name in shared.unwrap_or_default() {
        right.entry(&name.text).or_default();
    }
    for (action, theirs) in right {
        let is_shared = match shared {
            Some(names) => names.iter().any(|name| name.text == action),
            None => !action.is_empty() && left.contains_key(action),
        };
        let ours = left.entry(action).or_default();
        match &theirs[..] {
            _ if !is_shared => ours.extend(theirs),
            [only] => ours.iter_mut().for_each(|way| way.extend(only)),
            _ if ours.iter().chain(&theirs).map(Vec::len).sum::<usize>()
                * ours.len().min(theirs.len())
                > MAX_WAYS =>
            {
                return Err(span.error(format!(
                    "{} synchronises in more ways than the limit of {MAX_WAYS}",
                    quoted(action)
                )));
            }
            _ => {
                *ours = ours
                    .iter()
                    .flat_map(|way| theirs.iter().map(move |other| [&way[..], other].concat()))
                    .collect()
            }
        }
    }
    Ok(left)
}
