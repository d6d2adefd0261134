//! A forwarding scheme as its differences from the user's.

use std::collections::BTreeMap;

use foldhash::HashMap;
use nines_common::switched::{Preference, Scenario};
use nines_common::{LinkId, MessageId, NodeId};

/// One of the lists that the search may choose. Changing one counts as one change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Slot {
    /// The links that a message may take from a switch.
    Prefer { message: MessageId, switch: NodeId },
    /// The messages that come first at a switch.
    Priority { switch: NodeId },
}

/// A slot, and the list that it has in place of the user's. The items are positions of links or of
/// messages, as the slot requires.
#[derive(Clone, PartialEq)]
pub(super) struct Setting {
    pub slot: Slot,
    pub list: Vec<usize>,
}

/// The user's scenario, with tables for looking things up in it.
pub(super) struct Original<'a> {
    pub scenario: &'a Scenario,
    /// For each switch, the links that leave it.
    pub leaving: Vec<Vec<LinkId>>,
    lists: HashMap<Slot, Vec<usize>>,
}

impl<'a> Original<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let mut lists = HashMap::default();
        for message in scenario.message_ids() {
            for &Preference { switch, ref links } in &scenario.message(message).prefer {
                let list = links.iter().map(|link| link.index()).collect();
                lists.insert(Slot::Prefer { message, switch }, list);
            }
        }
        for (index, order) in scenario.priority.iter().enumerate() {
            let switch = NodeId::new(index);
            let list = order.iter().map(|message| message.index()).collect();
            lists.insert(Slot::Priority { switch }, list);
        }
        Self {
            scenario,
            leaving: scenario.leaving_links(),
            lists,
        }
    }

    /// The list that the user's scenario has in `slot`, by its own words or by default.
    pub fn list(&self, slot: Slot) -> &[usize] {
        self.lists.get(&slot).map_or(&[], Vec::as_slice)
    }
}

/// A choice of all preferences and priorities.
#[derive(Clone)]
pub(super) struct Scheme<'a> {
    pub original: &'a Original<'a>,
    /// The lists that differ from the user's.
    changed: BTreeMap<Slot, Vec<usize>>,
}

impl<'a> Scheme<'a> {
    /// The user's scheme, but for these `settings`.
    pub fn new(original: &'a Original<'a>, settings: &[Setting]) -> Self {
        let mut scheme = Self {
            original,
            changed: BTreeMap::new(),
        };
        for setting in settings {
            scheme.set(setting.slot, setting.list.clone());
        }
        scheme
    }

    pub fn list(&self, slot: Slot) -> &[usize] {
        match self.changed.get(&slot) {
            Some(list) => list,
            None => self.original.list(slot),
        }
    }

    pub fn set(&mut self, slot: Slot, list: Vec<usize>) {
        if list == self.original.list(slot) {
            self.changed.remove(&slot);
        } else {
            self.changed.insert(slot, list);
        }
    }

    /// Gives `slot` the user's list again.
    pub fn restore(&mut self, slot: Slot) {
        self.changed.remove(&slot);
    }

    pub fn change_count(&self) -> usize {
        self.changed.len()
    }

    pub fn changed_slots(&self) -> impl Iterator<Item = Slot> {
        self.changed.keys().copied()
    }

    pub fn has_same_lists(&self, other: &Self) -> bool {
        self.changed == other.changed
    }

    /// Its differences from the user's scheme: the preferences by message, then the priorities.
    pub fn settings(&self) -> Vec<Setting> {
        let setting = |(&slot, list): (&Slot, &Vec<usize>)| Setting {
            slot,
            list: list.clone(),
        };
        self.changed.iter().map(setting).collect()
    }

    /// Makes here the same changes that lead from the scheme `from` to the scheme `to`.
    pub fn adopt(&mut self, from: &Self, to: &Self) {
        for slot in from.changed_slots().chain(to.changed_slots()) {
            if from.list(slot) != to.list(slot) {
                self.set(slot, to.list(slot).to_vec());
            }
        }
    }

    /// The user's scenario under this scheme.
    pub fn scenario(&self) -> Scenario {
        let mut scenario = self.original.scenario.clone();
        for (&slot, list) in &self.changed {
            let items = list.iter().copied();
            match slot {
                Slot::Priority { switch } => {
                    scenario.priority[switch.index()] = items.map(MessageId::new).collect();
                }
                Slot::Prefer { message, switch } => {
                    let links = items.map(LinkId::new).collect();
                    let prefer = &mut scenario.messages[message.index()].prefer;
                    match prefer.iter_mut().find(|old| old.switch == switch) {
                        Some(old) => old.links = links,
                        None => prefer.push(Preference { switch, links }),
                    }
                }
            }
        }
        scenario
    }
}
