//! A scenario as flat tables for running.
//!
//! A *place* is a message at a switch that its preferences can bring it to, short of its target. All
//! work is per place, never per message and switch. Places are numbered by switch and, within one, by
//! priority, so a pass in that order is the order in which messages choose.

use std::collections::VecDeque;
use std::ops::Range;

use foldhash::HashMap;

use super::rules::{self, SwitchRules};
use super::{Algorithm, Crashes, Message, Scenario};
use crate::{LinkId, MessageId, NodeId, Result};

pub struct Place {
    pub message: MessageId,
    pub switch: NodeId,
    /// Among all choices, best first.
    pub(super) choices: Range<u32>,
    /// The message's last step in any queue.
    pub deadline: u32,
    /// The last step after which a message here can still arrive in time; `None` if it never can.
    pub last_hope: Option<u32>,
}

#[derive(Clone, Copy)]
pub struct Choice {
    pub link: LinkId,
    /// The place beyond the link; `None` for the target.
    pub to: Option<u32>,
}

pub(super) enum Forwarding {
    HotPotato,
    Wait,
    /// By switch.
    Rules(Vec<SwitchRules>),
}

pub struct Layout {
    pub places: Vec<Place>,
    pub(super) choices: Vec<Choice>,
    pub(super) forwarding: Forwarding,
    /// The step before which a message enters its first place, and that place; earliest first.
    pub releases: Vec<(u32, u32)>,
    /// By message: whether it starts at its target.
    pub(super) born_arrived: Vec<bool>,
    /// By link: equal for links with the same omission rate.
    pub(super) omission_class: Vec<u32>,
    pub(super) crashes: Crashes,
    pub(super) timeout: u32,
}

/// A switch that one message can reach.
struct Stop<'a> {
    switch: NodeId,
    links: &'a [LinkId],
    hops_to_target: Option<u32>,
}

impl Layout {
    /// Best first.
    #[inline]
    pub fn choices_at(&self, place: u32) -> &[Choice] {
        let choices = &self.places[place as usize].choices;
        &self.choices[choices.start as usize..choices.end as usize]
    }

    /// Fails only if rules, written out for every switch, are past their limit.
    pub fn new(scenario: &Scenario) -> Result<Self> {
        let rank = ranks(scenario);
        let mut stops = Vec::new();
        for (index, message) in scenario.messages.iter().enumerate() {
            stops.extend(
                reachable(scenario, message)
                    .into_iter()
                    .map(|stop| (MessageId::new(index), stop)),
            );
        }
        stops.sort_by_cached_key(|(message, stop)| (stop.switch, rank(stop.switch, *message)));
        let place_of: HashMap<_, _> = stops
            .iter()
            .zip(0..)
            .map(|((id, stop), place)| ((*id, stop.switch), place))
            .collect();

        let (mut places, mut choices, mut releases) = (Vec::new(), Vec::new(), Vec::new());
        for (id, stop) in stops {
            let message = &scenario.messages[id.index()];
            if stop.switch == message.source {
                releases.push((message.release + 1, places.len() as u32));
            }
            let first = choices.len() as u32;
            let beyond = |link: LinkId| {
                place_of
                    .get(&(id, scenario.links[link.index()].to))
                    .copied()
            };
            choices.extend(stop.links.iter().map(|&link| Choice {
                link,
                to: beyond(link),
            }));
            let deadline = message.deadline.unwrap_or(u32::MAX).min(scenario.timeout);
            places.push(Place {
                message: id,
                switch: stop.switch,
                choices: first..choices.len() as u32,
                deadline,
                last_hope: stop
                    .hops_to_target
                    .and_then(|hops| deadline.checked_sub(hops)),
            });
        }
        releases.sort_unstable();

        let mut classes = HashMap::default();
        let omission_class = scenario.link_ids().map(|link| {
            let next = classes.len() as u32;
            *classes.entry(scenario.p_omit(link)).or_insert(next)
        });
        Ok(Self {
            omission_class: omission_class.collect(),
            forwarding: match &scenario.algorithm {
                Algorithm::HotPotato => Forwarding::HotPotato,
                Algorithm::Wait => Forwarding::Wait,
                Algorithm::Rules(text) => {
                    Forwarding::Rules(rules::ground(text, scenario, &places, &rank)?)
                }
            },
            places,
            choices,
            releases,
            born_arrived: scenario
                .messages
                .iter()
                .map(|message| message.source == message.target)
                .collect(),
            crashes: scenario.faults.crashes,
            timeout: scenario.timeout,
        })
    }
}

/// A key that sorts the messages at a switch, highest priority first.
fn ranks(scenario: &Scenario) -> impl Fn(NodeId, MessageId) -> usize {
    let mut listed = HashMap::default();
    for (switch, order) in scenario.priority.iter().enumerate() {
        listed.extend(
            order
                .iter()
                .enumerate()
                .map(|(rank, &message)| ((NodeId::new(switch), message), rank)),
        );
    }
    move |switch, message| {
        listed
            .get(&(switch, message))
            .copied()
            .unwrap_or(scenario.messages.len() + message.index())
    }
}

fn reachable<'a>(scenario: &Scenario, message: &'a Message) -> Vec<Stop<'a>> {
    if message.source == message.target {
        return Vec::new();
    }
    let prefer: HashMap<_, _> = message
        .prefer
        .iter()
        .map(|(switch, links)| (*switch, &links[..]))
        .collect();
    let stop_at = |switch| Stop {
        switch,
        links: prefer.get(&switch).copied().unwrap_or(&[]),
        hops_to_target: None,
    };
    let mut stops = vec![stop_at(message.source)];
    // By switch: the stops with a link into it.
    let mut feeders =
        HashMap::from_iter([(message.source, Vec::new()), (message.target, Vec::new())]);
    let mut visited = 0;
    while visited < stops.len() {
        for link in stops[visited].links {
            let beyond = scenario.links[link.index()].to;
            let first_visit = || {
                stops.push(stop_at(beyond));
                Vec::new()
            };
            feeders
                .entry(beyond)
                .or_insert_with(first_visit)
                .push(visited);
        }
        visited += 1;
    }
    let mut queue = VecDeque::from([(message.target, 0)]);
    while let Some((switch, hops)) = queue.pop_front() {
        for &feeder in &feeders[&switch] {
            let stop = &mut stops[feeder];
            if stop.hops_to_target.is_none() {
                stop.hops_to_target = Some(hops + 1);
                queue.push_back((stop.switch, hops + 1));
            }
        }
    }
    stops
}
