//! Reads rewards. Those of states start with `states count`, and have lines `state reward`. Those
//! of transitions look like the transitions themselves, with a reward in place of the weight.
//!
//! A section of each kind makes one reward structure if their comments give one name. Where either
//! has no name, they are paired in the order in which they come.

use std::collections::BTreeMap;

use super::Holds;
use super::numbers::{NumberId, Numbers};
use super::section::{REWARD_HEADER, Section};
use super::transitions::{Cell, Transitions};
use crate::Result;

/// The most reward structures. Each adds to the work on every transition.
const MAX_STRUCTURES: usize = 1000;

/// One reward structure.
#[derive(Default)]
pub(super) struct Rewards {
    /// It is empty if no comment gives one.
    pub(super) name: String,
    /// The rewards by the index of their state.
    pub(super) of_states: BTreeMap<u32, NumberId>,
    /// The rewards by the position of their transition, if a section has given any.
    of_transitions: Option<BTreeMap<usize, NumberId>>,
}

impl Rewards {
    /// What the transition at this position earns.
    pub(super) fn of_transition(&self, position: usize) -> NumberId {
        let given = self
            .of_transitions
            .as_ref()
            .and_then(|all| all.get(&position));
        given.copied().unwrap_or(NumberId::ZERO)
    }

    /// Whether the transition at this position earns anything.
    pub(super) fn is_earned_by(&self, position: usize) -> bool {
        self.of_transition(position) != NumberId::ZERO
    }
}

/// Reads the rewards among the sections.
pub(super) fn read_all(
    sections: &[Section],
    transitions: &Transitions,
    numbers: &mut Numbers,
) -> Result<Vec<Rewards>> {
    let of_kind = |holds| {
        sections
            .iter()
            .filter(move |section| section.holds == holds)
    };
    for holds in [Holds::StateRewards, Holds::TransitionRewards] {
        if let Some(section) = of_kind(holds).nth(MAX_STRUCTURES) {
            return Err(section.error(format!(
                "there are more reward structures than the limit of {MAX_STRUCTURES}"
            )));
        }
    }
    let mut structures = Vec::new();
    for section in of_kind(Holds::StateRewards) {
        structures.push(Rewards {
            name: name_of(section).to_owned(),
            of_states: read_state_rewards(section, transitions.state_count, numbers)?,
            of_transitions: None,
        });
    }
    for (place, section) in of_kind(Holds::TransitionRewards).enumerate() {
        let name = name_of(section);
        let position = partner(&structures, name, place).unwrap_or_else(|| {
            structures.push(Rewards::default());
            structures.len() - 1
        });
        let structure = &mut structures[position];
        if !name.is_empty() {
            name.clone_into(&mut structure.name);
        }
        structure.of_transitions = Some(read_transition_rewards(section, transitions, numbers)?);
    }
    Ok(structures)
}

/// The name in a section's comment, which is empty if there is none.
fn name_of<'a>(section: &Section<'a>) -> &'a str {
    let comment = section.comment(REWARD_HEADER);
    comment
        .and_then(|text| text.split('"').nth(1))
        .unwrap_or_default()
}

/// The position of the structure that transition rewards belong to, if it is there already. They
/// have this `name`, and this `place` among their kind.
fn partner(structures: &[Rewards], name: &str, place: usize) -> Option<usize> {
    let is_free = |structure: &Rewards| structure.of_transitions.is_none();
    let has_name = |structure: &Rewards| !name.is_empty() && structure.name == name;
    let by_name = structures.iter().position(|it| is_free(it) && has_name(it));
    let fits = |it: &Rewards| is_free(it) && (name.is_empty() || it.name.is_empty());
    by_name.or(structures.get(place).is_some_and(fits).then_some(place))
}

fn read_state_rewards(
    section: &Section,
    state_count: u32,
    numbers: &mut Numbers,
) -> Result<BTreeMap<u32, NumberId>> {
    let (header, lines) = section.lines("the numbers of states and of rewards")?;
    let mut sizes = section.words(header);
    let states = sizes.word("the number of states")?;
    section.check_count(states, state_count as usize, "states")?;
    let announced = sizes.word("the number of rewards")?;
    sizes.end()?;
    let mut rewards = BTreeMap::new();
    for line in lines {
        let mut words = section.words(line);
        let state = words.state(state_count)?;
        let reward = numbers.read(words.word("a reward")?, section)?;
        words.end()?;
        if rewards.insert(state, reward).is_some() {
            return Err(section.error_at(line, "this state has been given a reward already"));
        }
    }
    section.check_count(announced, rewards.len(), "rewards")?;
    Ok(rewards)
}

/// Reads the rewards by the position of their transition. A line stands for every transition of its
/// cell, or if it ends with an action for those that have it.
fn read_transition_rewards(
    section: &Section,
    transitions: &Transitions,
    numbers: &mut Numbers,
) -> Result<BTreeMap<usize, NumberId>> {
    let (header, lines) = section.lines("the numbers of states and of rewards")?;
    let state_count = transitions.state_count;
    let mut sizes = section.words(header);
    let states = sizes.word("the number of states")?;
    section.check_count(states, state_count as usize, "states")?;
    if transitions.has_choices() {
        let what = "the number of choices";
        section.count(sizes.word(what)?, what)?;
    }
    let announced = sizes.word("the number of rewards")?;
    sizes.end()?;
    let mut rewards = BTreeMap::new();
    let mut line_count = 0;
    for line in lines {
        let mut words = section.words(line);
        let cell = Cell::read(&mut words, section, state_count, transitions.has_choices())?;
        let reward = numbers.read(words.word("a reward")?, section)?;
        let action = words.optional();
        words.end()?;
        let has_action = |&position: &usize| {
            let own = &transitions.actions[transitions.list[position].action as usize];
            action.is_none_or(|action| action == own)
        };
        let mut positions = transitions
            .between(cell, cell)
            .filter(has_action)
            .peekable();
        if positions.peek().is_none() {
            return Err(section.error_at(line, "the model has no such transition"));
        }
        for position in positions {
            if rewards.insert(position, reward).is_some() {
                let cause = "this transition has been given a reward already";
                return Err(section.error_at(line, cause));
            }
        }
        line_count += 1;
    }
    section.check_count(announced, line_count, "rewards")?;
    Ok(rewards)
}
