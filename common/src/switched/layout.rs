//! A scenario as flat tables for running.
//!
//! A *place* is a message at a switch that its preferences can bring it to, short of its target.
//! All work is per place, never per message and switch. Places are numbered by switch and, within
//! one, by priority, so a pass in that order is the order in which messages choose their links.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use std::ops::Range;

use foldhash::HashMap;

use super::rules::{self, SwitchRules};
use super::{Algorithm, Crashes, Message, Omissions, Scenario};
use crate::{LinkId, MessageId, NodeId, Result};

/// The position of a [`Place`] in its [`Layout`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PlaceId(u32);

impl PlaceId {
    #[inline(always)]
    pub fn new(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A message at a switch.
pub struct Place {
    pub message: MessageId,
    pub switch: NodeId,
    /// The positions of the message's choices here among those of the whole layout, best first.
    pub(super) choices: Range<u32>,
    /// The message's last step in any queue: its deadline or the timeout, whichever comes first.
    pub(super) deadline: u32,
    /// The last step after which a message here can still arrive in time; `None` if it never can.
    pub(super) last_viable_step: Option<u32>,
}

impl Place {
    /// Whether the message has left the network by `step`, because its deadline has passed.
    #[inline(always)]
    pub fn is_expired_in(&self, step: u32) -> bool {
        step > self.deadline
    }

    /// Whether the message can still arrive in time if it is here when `step` begins.
    #[inline(always)]
    pub fn is_viable_in(&self, step: u32) -> bool {
        // `None` is below every step.
        self.last_viable_step >= Some(step - 1)
    }
}

/// A link that a message may take from a place.
#[derive(Clone, Copy)]
pub struct Choice {
    pub link: LinkId,
    /// The message's place beyond the link; `None` if that is its target.
    pub to: Option<PlaceId>,
}

/// A message's entry into the network.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Release {
    /// The first step in which the message is queued.
    pub step: u32,
    /// The message at its source.
    pub place: PlaceId,
}

/// A scenario's [`Algorithm`], ready to run.
pub(super) enum Forwarding {
    HotPotato,
    Wait,
    /// The user's rules, written out for each switch.
    Rules(Vec<SwitchRules>),
}

/// All that a run needs to know of a scenario, except for the fault rates themselves.
pub struct Layout {
    pub(super) places: Vec<Place>,
    /// The choices of all places, one place after another.
    pub(super) choices: Vec<Choice>,
    pub(super) forwarding: Forwarding,
    /// The releases of all messages that have to travel, earliest first.
    pub(super) releases: Vec<Release>,
    /// For each message, whether its source is its target. Such a message has no places.
    pub(super) starts_at_target: Vec<bool>,
    /// For each link, a number that it shares only with links of the same omission rate.
    pub(super) omission_class: Vec<u32>,
    pub(super) crashes: Crashes,
    pub(super) omissions: Omissions,
    pub(super) timeout: u32,
}

impl Layout {
    /// Lays a scenario out. This fails only if its rules, written out for every switch, are past
    /// their limit.
    pub fn new(scenario: &Scenario) -> Result<Self> {
        let priorities = Priorities::new(scenario);
        let mut visits = Vec::new();
        for message in scenario.message_ids() {
            visits.extend(possible_visits(scenario, message));
        }
        visits.sort_by_cached_key(|visit| {
            (visit.switch, priorities.rank(visit.switch, visit.message))
        });

        let mut layout = Self {
            places: Vec::new(),
            choices: Vec::new(),
            forwarding: Forwarding::HotPotato,
            releases: Vec::new(),
            starts_at_target: scenario.messages.iter().map(starts_at_target).collect(),
            omission_class: omission_classes(scenario),
            crashes: scenario.faults.crashes,
            omissions: scenario.faults.omissions,
            timeout: scenario.timeout,
        };
        layout.add_places(scenario, &visits);
        layout.forwarding = match &scenario.algorithm {
            Algorithm::HotPotato => Forwarding::HotPotato,
            Algorithm::Wait => Forwarding::Wait,
            Algorithm::Rules(rules) => {
                Forwarding::Rules(rules::ground(rules, scenario, &layout, &priorities)?)
            }
        };
        Ok(layout)
    }

    /// The same layout, in which no two links share an omission draw. A [`Logic`](super::Logic)
    /// needs this if it gives omissions to chosen links.
    pub fn with_omissions_by_link(mut self) -> Self {
        self.omission_class = (0..self.omission_class.len() as u32).collect();
        self
    }

    /// Makes a place of each visit, with its choices and, at a message's source, its release.
    fn add_places(&mut self, scenario: &Scenario, visits: &[Visit]) {
        let mut place_of = HashMap::default();
        for (index, visit) in visits.iter().enumerate() {
            place_of.insert((visit.message, visit.switch), PlaceId::new(index));
        }
        for (index, visit) in visits.iter().enumerate() {
            let message = scenario.message(visit.message);
            if visit.switch == message.source {
                self.releases.push(Release {
                    step: message.release + 1,
                    place: PlaceId::new(index),
                });
            }
            let first_choice = self.choices.len() as u32;
            for &link in visit.links {
                let far_end = scenario.link(link).to;
                let to = place_of.get(&(visit.message, far_end)).copied();
                self.choices.push(Choice { link, to });
            }
            let deadline = message.deadline.unwrap_or(u32::MAX).min(scenario.timeout);
            self.places.push(Place {
                message: visit.message,
                switch: visit.switch,
                choices: first_choice..self.choices.len() as u32,
                deadline,
                last_viable_step: visit
                    .hops_to_target
                    .and_then(|hops| deadline.checked_sub(hops)),
            });
        }
        self.releases.sort_unstable();
    }

    #[inline(always)]
    pub fn place(&self, place: PlaceId) -> &Place {
        &self.places[place.index()]
    }

    /// All places, by switch and then by priority.
    pub fn place_ids(&self) -> impl ExactSizeIterator<Item = PlaceId> + use<> {
        (0..self.places.len()).map(PlaceId::new)
    }

    /// The links that the message may take from `place`, best first.
    #[inline(always)]
    pub fn choices_at(&self, place: PlaceId) -> &[Choice] {
        let choices = &self.place(place).choices;
        &self.choices[choices.start as usize..choices.end as usize]
    }

    /// The releases of all messages that do not start at their target, earliest first.
    pub fn releases(&self) -> &[Release] {
        &self.releases
    }

    /// Cuts a sorted list of places into the queues of their switches.
    #[inline(always)]
    pub fn queues<'a>(&self, places: &'a [PlaceId]) -> impl Iterator<Item = &'a [PlaceId]> {
        places.chunk_by(|&a, &b| self.place(a).switch == self.place(b).switch)
    }
}

fn starts_at_target(message: &Message) -> bool {
    message.source == message.target
}

/// Numbers the distinct omission rates, and gives each link the number of its own.
fn omission_classes(scenario: &Scenario) -> Vec<u32> {
    let mut class_of_rate = HashMap::default();
    let mut classes = Vec::new();
    for link in scenario.link_ids() {
        let unused = class_of_rate.len() as u32;
        classes.push(*class_of_rate.entry(scenario.p_omit(link)).or_insert(unused));
    }
    classes
}

/// The order of the messages at every switch.
pub(super) struct Priorities {
    /// The ranks of the messages that the scenario lists for a switch.
    listed: HashMap<(NodeId, MessageId), usize>,
    message_count: usize,
}

impl Priorities {
    fn new(scenario: &Scenario) -> Self {
        let mut listed = HashMap::default();
        for (switch, order) in scenario.priority.iter().enumerate() {
            for (rank, &message) in order.iter().enumerate() {
                listed.insert((NodeId::new(switch), message), rank);
            }
        }
        Self {
            listed,
            message_count: scenario.messages.len(),
        }
    }

    /// A key that sorts the messages at `switch`, highest priority first.
    pub(super) fn rank(&self, switch: NodeId, message: MessageId) -> usize {
        let after_all_listed = self.message_count + message.index();
        let listed = self.listed.get(&(switch, message));
        listed.copied().unwrap_or(after_all_listed)
    }
}

/// A switch that a message can reach: a place that has no number yet.
struct Visit<'a> {
    message: MessageId,
    switch: NodeId,
    /// The links that the message may take from here, best first.
    links: &'a [LinkId],
    /// The fewest hops over links that it may take; `None` if they do not lead to its target.
    hops_to_target: Option<u32>,
}

/// Finds the switches, short of its target, that a message's preferences can bring it to.
fn possible_visits(scenario: &Scenario, id: MessageId) -> Vec<Visit<'_>> {
    let message = scenario.message(id);
    if starts_at_target(message) {
        return Vec::new();
    }
    let mut links_from = HashMap::default();
    for preference in &message.prefer {
        links_from.insert(preference.switch, &preference.links[..]);
    }
    let visit_to = |switch| Visit {
        message: id,
        switch,
        links: links_from.get(&switch).copied().unwrap_or(&[]),
        hops_to_target: None,
    };

    // A search forwards from the source finds the visits, and for each switch the visits that have
    // a link into it. The target counts as found from the start, so the search ends there.
    let mut visits = vec![visit_to(message.source)];
    let mut predecessors =
        HashMap::from_iter([(message.source, Vec::new()), (message.target, Vec::new())]);
    let mut current = 0;
    while current < visits.len() {
        for &link in visits[current].links {
            let far_end = scenario.link(link).to;
            match predecessors.entry(far_end) {
                Entry::Occupied(mut known) => known.get_mut().push(current),
                Entry::Vacant(unseen) => {
                    unseen.insert(vec![current]);
                    visits.push(visit_to(far_end));
                }
            }
        }
        current += 1;
    }

    // A search backwards from the target counts the hops.
    let mut frontier = VecDeque::from([(message.target, 0)]);
    while let Some((switch, hops)) = frontier.pop_front() {
        for &predecessor in &predecessors[&switch] {
            let visit = &mut visits[predecessor];
            if visit.hops_to_target.is_none() {
                visit.hops_to_target = Some(hops + 1);
                frontier.push_back((visit.switch, hops + 1));
            }
        }
    }
    visits
}
