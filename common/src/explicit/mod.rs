//! PRISM's explicit files, which list a model state by state.
//!
//! A model has *sections*: its transitions (`.tra`), and perhaps the values of its variables
//! (`.sta`), its labels (`.lab`) and any number of rewards (`.srew`, `.trew`). Each is a file, or a
//! part of one file (`.pexp`). States are known by their *index* in those files.
//!
//! `section` finds the sections and reads their words, and a module for each kind reads its lines.
//! `lower` then makes the model, in which `decision` turns labels and state rewards into terms.
//! Nothing takes room for a state that no line names, so a header cannot exhaust the memory.

mod decision;
mod distribution;
mod labels;
mod lower;
mod numbers;
mod rewards;
mod section;
mod states;
mod transitions;

pub use distribution::read_distribution;

use crate::Result;
use crate::input::Source;
use crate::model::{ModelType, Role, Symbol};
use labels::Labels;
use numbers::Numbers;
use rewards::Rewards;
use section::Section;
use states::States;
use transitions::Transitions;

/// What a file or a section holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Holds {
    Transitions,
    States,
    Labels,
    StateRewards,
    TransitionRewards,
    /// Several sections, each under the comment that names it. The transitions come first.
    Sections,
}

/// One of the files of a model.
pub struct ExplicitFile {
    pub holds: Holds,
    pub source: Source,
}

/// A model as its files list it.
pub(crate) struct ListedModel {
    numbers: Numbers,
    transitions: Transitions,
    states: States,
    labels: Labels,
    rewards: Vec<Rewards>,
    /// The indices of the initial states.
    initial: Vec<u32>,
    /// The variables, and then the labels.
    symbols: Vec<Symbol>,
}

impl ListedModel {
    /// Reads the files, of which the first must have the transitions. `kind` is the type of the
    /// model, if the user has given one.
    pub(crate) fn read(files: &[ExplicitFile], kind: Option<ModelType>) -> Result<Self> {
        let mut sections = Vec::new();
        for (file, number) in files.iter().zip(0..) {
            sections.extend(Section::all_of(file, number));
        }
        let mut numbers = Numbers::default();
        let Some(section) = only(&sections, Holds::Transitions, "transitions")? else {
            return Err(files[0].source.error("there are no transitions in it"));
        };
        let transitions = Transitions::read(section, kind, &mut numbers)?;
        let states = match only(&sections, Holds::States, "states")? {
            Some(section) => States::read(section, transitions.state_count)?,
            None => States::numbered(transitions.state_count),
        };
        let rewards = rewards::read_all(&sections, &transitions, &mut numbers)?;
        let labels = match only(&sections, Holds::Labels, "labels")? {
            Some(section) => Labels::read(section, &transitions, &rewards)?,
            None => Labels::default(),
        };
        let initial = match (&labels.initial[..], states.with_least_values()) {
            ([], Some(least)) => vec![least],
            ([], None) => {
                return Err(files[0].source.error(
                    "no state is labelled \"init\", and none has the least value of every \
                     variable, so the initial state is not known",
                ));
            }
            (labelled, _) => labelled.to_vec(),
        };

        let symbol = |name: &String, role, span| Symbol {
            name: name.clone(),
            role,
            span,
        };
        let mut symbols = Vec::new();
        for variable in &states.variables {
            symbols.push(symbol(&variable.name, Role::Value, variable.span));
        }
        for label in &labels.named {
            symbols.push(symbol(&label.name, Role::Label, label.span));
        }
        Ok(Self {
            numbers,
            transitions,
            states,
            labels,
            rewards,
            initial,
            symbols,
        })
    }
}

/// The section that holds this, if there is one. A second is refused, and called `noun`.
fn only<'s, 'a>(
    sections: &'s [Section<'a>],
    holds: Holds,
    noun: &str,
) -> Result<Option<&'s Section<'a>>> {
    let mut found = sections.iter().filter(|section| section.holds == holds);
    let first = found.next();
    match found.next() {
        Some(second) => Err(second.error(format!("the model has been given its {noun} already"))),
        None => Ok(first),
    }
}
