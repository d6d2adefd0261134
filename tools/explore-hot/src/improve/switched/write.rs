//! A scheme in the user's words: as edits of the scenario's text, and as rows of the table.

use std::collections::BTreeMap;

use nines_common::input::{Json, Source};
use nines_common::switched::{MAX_MESSAGES, Scenario};
use nines_common::{Error, LinkId, MessageId, NodeId, Result, quoted};
use serde_json::{Map, Value, json};

use super::scheme::{Original, Setting, Slot};
use crate::improve::Edits;

/// Puts slots and their lists into the words of the scenario's file.
pub(super) struct Writer<'a> {
    original: &'a Original<'a>,
    /// For each link, the word that means it, and no other link, in a list for its switch.
    link_words: Vec<&'a str>,
}

impl<'a> Writer<'a> {
    /// Fails if some link cannot be named in a list, since its name and its far end both mean
    /// another link too.
    pub fn new(original: &'a Original<'a>) -> Result<Self> {
        let scenario = original.scenario;
        let word_for = |link: LinkId| {
            let siblings = &original.leaving[scenario.link(link).from.index()];
            unambiguous_word(scenario, link, siblings).ok_or_else(|| {
                Error::new(format!(
                    "no list can name the link {} without meaning another one too; rename it",
                    quoted(&scenario.link_name(link))
                ))
            })
        };
        Ok(Self {
            original,
            link_words: scenario.link_ids().map(word_for).collect::<Result<_>>()?,
        })
    }

    /// What the table calls `slot`.
    pub fn subject(&self, slot: Slot) -> String {
        let scenario = self.original.scenario;
        match slot {
            Slot::Prefer { message, switch } => format!(
                "prefer of {} at {}",
                scenario.message(message).name,
                scenario.node_name(switch)
            ),
            Slot::Priority { switch } => format!("priority at {}", scenario.node_name(switch)),
        }
    }

    /// A `list` for `slot`, as the file has it.
    pub fn words(&self, slot: Slot, list: &[usize]) -> Value {
        let word = |&item: &usize| match slot {
            Slot::Prefer { .. } => self.link_words[item],
            Slot::Priority { .. } => &self.original.scenario.messages[item].name,
        };
        list.iter().map(word).collect()
    }

    /// The text of `source`, which is that of the user's scenario, with the `settings` made in it.
    pub fn text(&self, source: &Source, settings: &[Setting]) -> Result<String> {
        let mut by_message: BTreeMap<MessageId, Map<String, Value>> = BTreeMap::new();
        let mut priorities = Map::new();
        for Setting { slot, list } in settings {
            let (lists, switch) = match *slot {
                Slot::Prefer { message, switch } => {
                    (by_message.entry(message).or_default(), switch)
                }
                Slot::Priority { switch } => (&mut priorities, switch),
            };
            lists.insert(self.key(switch), self.words(*slot, list));
        }

        let document = Json::parse(source)?;
        let top = document.object()?;
        let items = top.require("messages")?.list(MAX_MESSAGES)?;
        let mut edits = Edits::new(source);
        for (message, lists) in by_message {
            let item = &items[message.index()];
            match item.object()?.get("prefer") {
                Some(prefer) => set_all(&mut edits, prefer, &lists)?,
                // A message that has `prefer` gets no defaults, so those must be written too.
                None => {
                    let mut all = self.default_preferences(message);
                    all.extend(lists);
                    edits.set(item, "prefer", &all.into())?;
                }
            }
        }
        if !priorities.is_empty() {
            match top.get("scheme") {
                Some(scheme) => match scheme.object()?.get("priority") {
                    Some(priority) => set_all(&mut edits, priority, &priorities)?,
                    None => edits.set(scheme, "priority", &priorities.into())?,
                },
                None => edits.set(&document, "scheme", &json!({"priority": priorities}))?,
            }
        }
        Ok(edits.finish())
    }

    fn key(&self, switch: NodeId) -> String {
        self.original.scenario.node_name(switch).to_owned()
    }

    /// The lists of a message for which the file has none, by switch.
    fn default_preferences(&self, message: MessageId) -> Map<String, Value> {
        let mut lists = Map::new();
        for preference in &self.original.scenario.message(message).prefer {
            let switch = preference.switch;
            let slot = Slot::Prefer { message, switch };
            lists.insert(self.key(switch), self.words(slot, self.original.list(slot)));
        }
        lists
    }
}

fn set_all(edits: &mut Edits, object: &Json, members: &Map<String, Value>) -> Result<()> {
    for (key, value) in members {
        edits.set(object, key, value)?;
    }
    Ok(())
}

/// The link's label or else its far end, if the reader of a list takes that for this link alone.
/// `siblings` are all links of its switch.
fn unambiguous_word<'a>(
    scenario: &'a Scenario,
    link: LinkId,
    siblings: &[LinkId],
) -> Option<&'a str> {
    let far_end = |link: LinkId| scenario.node_name(scenario.link(link).to);
    let others = || siblings.iter().copied().filter(|&other| other != link);
    let label = scenario.link_label(link);
    if label == far_end(link) || others().all(|other| far_end(other) != label) {
        return Some(label);
    }
    let word = far_end(link);
    let means_another = |other| far_end(other) == word || scenario.link_label(other) == word;
    (!others().any(means_another)).then_some(word)
}
