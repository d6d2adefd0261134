//! Reads the transitions, and settles the type of the model.
//!
//! A chain starts with `states transitions`, and has lines `source target weight`. A decision
//! process starts with `states choices transitions`, and has the position of the choice after the
//! source. Any line may end with an action. The lines may come in any order.

use std::ops::Range;

use foldhash::HashMap;

use super::numbers::{NumberId, Numbers, bounded_sum, distance_from_one, is_nearly_one};
use super::section::{Section, Words};
use crate::model::{ModelType, Real, Span};
use crate::number::Rational;
use crate::work::warn;
use crate::{Result, quoted, sort};

/// A sum that misses 1 by no more than this earns no warning. It is what comes of exporting with
/// 12 digits, as older versions of PRISM do, in a state with up to 1,000 transitions.
const EXPORT_ROUNDING: f64 = 1e-9;

/// Where a transition belongs. Transitions are sorted by these fields, in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cell {
    pub(super) source: u32,
    /// The position of the choice among those of the source. In a chain it is 0.
    pub(super) choice: u32,
    pub(super) target: u32,
}

impl Cell {
    /// Reads the first words of a line, in a model with this many states.
    pub(super) fn read(
        words: &mut Words,
        section: &Section,
        state_count: u32,
        has_choices: bool,
    ) -> Result<Self> {
        let source = words.state(state_count)?;
        let mut choice = 0;
        if has_choices {
            let what = "the position of a choice";
            choice = section.count(words.word(what)?, what)?;
        }
        Ok(Self {
            source,
            choice,
            target: words.state(state_count)?,
        })
    }
}

/// One line of transitions.
#[derive(Clone, Copy)]
pub(super) struct Transition {
    pub(super) cell: Cell,
    pub(super) weight: NumberId,
    /// The position of its action among [`Transitions::actions`].
    pub(super) action: u32,
    /// The byte of the file at which its line starts.
    offset: u32,
}

/// All transitions of a model.
pub(super) struct Transitions {
    pub(super) kind: ModelType,
    pub(super) state_count: u32,
    /// Sorted by their cells, of which several may be equal.
    pub(super) list: Vec<Transition>,
    /// The names of the actions. That of a line without one is empty.
    pub(super) actions: Vec<String>,
    /// The first choice whose probabilities have been scaled to sum to 1, if there is one.
    pub(super) first_scaled: Option<Span>,
}

/// Whether two transitions belong to one choice.
pub(super) fn share_choice(a: &Transition, b: &Transition) -> bool {
    a.cell.source == b.cell.source && a.cell.choice == b.cell.choice
}

impl Transitions {
    /// Reads a section. `given` is the type of the model, if the user has given one.
    pub(super) fn read(
        section: &Section,
        given: Option<ModelType>,
        numbers: &mut Numbers,
    ) -> Result<Self> {
        let (header, lines) = section.lines("the numbers of states and of transitions")?;
        let sizes: Vec<_> = header.split_whitespace().take(4).collect();
        let state_count = section.count(sizes[0], "the number of states")?;
        let stated = stated_type(section, header, sizes.len(), given)?;
        if state_count == 0 {
            return Err(section.error_at(sizes[0], "a model needs a state"));
        }
        let mut transitions = Self {
            kind: stated.unwrap_or(ModelType::Dtmc),
            state_count,
            list: Vec::new(),
            actions: Vec::new(),
            first_scaled: None,
        };
        let mut action_numbers = HashMap::default();
        for line in lines {
            transitions.read_line(line, section, numbers, &mut action_numbers)?;
        }
        let count = transitions.list.len();
        section.check_count(sizes[sizes.len() - 1], count, "transitions")?;
        sort::by_key(&mut transitions.list, |transition| transition.cell);
        if transitions.has_choices() {
            transitions.check_choices(section)?;
            let count = transitions.list.chunk_by(share_choice).count();
            section.check_count(sizes[1], count, "choices")?;
        }
        if stated.is_none() {
            transitions.guess_type(section, numbers);
        }
        if transitions.kind != ModelType::Ctmc {
            transitions.normalise(section, numbers)?;
        }
        Ok(transitions)
    }

    pub(super) fn has_choices(&self) -> bool {
        self.kind == ModelType::Mdp
    }

    /// Adds the transition of a line. `action_numbers` has the positions of the actions so far.
    fn read_line<'a>(
        &mut self,
        line: &'a str,
        section: &Section<'a>,
        numbers: &mut Numbers,
        action_numbers: &mut HashMap<&'a str, u32>,
    ) -> Result<()> {
        let mut words = section.words(line);
        let cell = Cell::read(&mut words, section, self.state_count, self.has_choices())?;
        let weight = numbers.read(words.word("a probability or a rate")?, section)?;
        let name = words.optional().unwrap_or_default();
        if name.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let cause = format!("expected an action or nothing, not {}", quoted(name));
            return Err(section.error_at(name, cause));
        }
        words.end()?;
        let action = *action_numbers.entry(name).or_insert_with(|| {
            self.actions.push(name.to_owned());
            self.actions.len() as u32 - 1
        });
        self.list.push(Transition {
            cell,
            weight,
            action,
            offset: section.span(line).start,
        });
        Ok(())
    }

    /// Refuses a choice that has two actions, or whose position comes after a gap.
    fn check_choices(&self, section: &Section) -> Result<()> {
        for state in self.list.chunk_by(|a, b| a.cell.source == b.cell.source) {
            for (choice, position) in state.chunk_by(share_choice).zip(0..) {
                let first = &choice[0];
                if first.cell.choice != position {
                    let cause = format!("the state {} has no choice {position}", first.cell.source);
                    return Err(section.error_on_line(first.offset, cause));
                }
                if let Some(other) = choice.iter().find(|other| other.action != first.action) {
                    let cause = "another line gives this choice another action";
                    return Err(section.error_on_line(other.offset, cause));
                }
            }
        }
        Ok(())
    }

    /// As PRISM does, takes a chain for a ctmc if some weights are no probabilities. That may be a
    /// slip in a dtmc, so it warns.
    fn guess_type(&mut self, section: &Section, numbers: &Numbers) {
        let sums_to_one = |state: &&[Transition]| {
            total_weight(state, numbers).is_ok_and(|sum| is_nearly_one(&sum))
        };
        let mut states = self.list.chunk_by(share_choice);
        if let Some(state) = states.find(|state| !sums_to_one(state)) {
            warn(section.error_on_line(
                state[0].offset,
                "the weights of this state do not sum to 1, so the model is taken for a ctmc",
            ));
            self.kind = ModelType::Ctmc;
        }
    }

    /// Makes the probabilities of each choice sum to exactly 1, or refuses them.
    fn normalise(&mut self, section: &Section, numbers: &mut Numbers) -> Result<()> {
        let mut has_warned = false;
        for choice in self.list.chunk_by_mut(share_choice) {
            let offset = choice[0].offset;
            let error = |cause: String| section.error_on_line(offset, cause);
            let sum = total_weight(choice, numbers).map_err(error)?;
            if sum == Rational::ONE {
                continue;
            }
            let subject = format!("the probabilities from the state {}", choice[0].cell.source);
            if !is_nearly_one(&sum) {
                let sum = Real::Finite(sum);
                return Err(error(format!("{subject} sum to {sum}, not to 1")));
            }
            if distance_from_one(&sum) > EXPORT_ROUNDING && !has_warned {
                has_warned = true;
                warn(error(format!(
                    "{subject} sum to nearly 1, and are scaled to sum to 1"
                )));
            }
            self.first_scaled.get_or_insert(Span {
                start: offset,
                end: offset,
                ..section.start()
            });
            for transition in choice {
                transition.weight = numbers.add(numbers.get(transition.weight) / &sum);
            }
        }
        Ok(())
    }

    /// The positions of the transitions from one cell to another, both included.
    pub(super) fn between(&self, first: Cell, last: Cell) -> Range<usize> {
        let start = self.list.partition_point(|known| known.cell < first);
        start..self.list.partition_point(|known| known.cell <= last)
    }

    /// The positions of the transitions that leave a state.
    pub(super) fn leaving(&self, source: u32) -> Range<usize> {
        let cell = |position| Cell {
            source,
            choice: position,
            target: position,
        };
        self.between(cell(0), cell(u32::MAX))
    }
}

/// The sum of the weights of some transitions. An error is the cause of a refusal.
fn total_weight(
    transitions: &[Transition],
    numbers: &Numbers,
) -> std::result::Result<Rational, String> {
    let weight = |transition: &Transition| numbers.get(transition.weight).clone();
    bounded_sum(transitions.iter().map(weight))
}

/// The type that the user gives, or else the section's comment, or else a `header` of three sizes.
/// It is `None` for a chain that does not say what its weights are.
fn stated_type(
    section: &Section,
    header: &str,
    size_count: usize,
    given: Option<ModelType>,
) -> Result<Option<ModelType>> {
    let named = section.comment("# Transitions (");
    let in_comment = match named.map(|name| name.trim_end_matches(')')) {
        None => None,
        Some("DTMC") => Some(ModelType::Dtmc),
        Some("CTMC") => Some(ModelType::Ctmc),
        Some("MDP") => Some(ModelType::Mdp),
        Some(other) => {
            let cause = format!("models of the type {} are not supported", quoted(other));
            return Err(section.error_at(other, cause));
        }
    };
    let cause = match (size_count, given.or(in_comment)) {
        (3, None | Some(ModelType::Mdp)) => return Ok(Some(ModelType::Mdp)),
        (2, Some(ModelType::Mdp)) => "an mdp starts with its states, choices and transitions",
        (2, stated) => return Ok(stated),
        (3, _) => "a chain starts with two numbers, and three are those of an mdp",
        (1, _) => "expected the numbers of states and of transitions",
        _ => "four numbers start a partially observable model, and those are not supported",
    };
    Err(section.error_at(header, cause))
}
