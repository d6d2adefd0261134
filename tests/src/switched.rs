//! Switched scenarios, one concrete run at a time. Every message must list its preferences.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::{Fraction, fraction, items, outcomes};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scheme {
    HotPotato,
    Wait,
    /// First choices for everybody, then any free link for those who are left.
    Courteous,
}

pub struct Link {
    pub to: usize,
    pub p_crash: Fraction,
    pub p_omit: Fraction,
}

pub struct Message {
    pub source: usize,
    pub target: usize,
    release: u64,
    deadline: u64,
    /// By switch.
    prefer: Vec<Vec<usize>>,
    rank: Vec<usize>,
}

pub struct Network {
    pub links: Vec<Link>,
    pub messages: Vec<Message>,
    pub permanent: bool,
    pub timeout: u64,
    pub guarantee: usize,
}

/// Lists that [`Network::forward`] fills, kept so that a run allocates nothing.
#[derive(Default)]
pub struct Sends {
    /// A message and its link.
    pub list: Vec<(usize, usize)>,
    queued: Vec<(usize, usize)>,
    taken: Vec<bool>,
}

impl Network {
    pub fn new(json: &Value) -> Self {
        let (nodes, links) = (items(&json["nodes"]), items(&json["links"]));
        let node = |name: &Value| nodes.iter().position(|node| node == name).unwrap();
        let rate = |link: &Value, key: &str| {
            link.get(key)
                .or(json["faults"].get(key))
                .map_or(Fraction::ZERO, fraction)
        };
        let timeout = json["timeout"].as_u64().unwrap();
        let message = |(number, message): (usize, &Value)| {
            let choices = |switch: &Value| {
                let called = |word: &Value| {
                    links.iter().position(|l| {
                        l["from"] == *switch && *l.get("name").unwrap_or(&l["to"]) == *word
                    })
                };
                items(&message["prefer"][switch.as_str().unwrap()])
                    .iter()
                    .map(|word| called(word).unwrap())
                    .collect()
            };
            let rank = |switch: &Value| {
                let listed = items(&json["scheme"]["priority"][switch.as_str().unwrap()]);
                listed
                    .iter()
                    .position(|name| *name == message["name"])
                    .unwrap_or(listed.len() + number)
            };
            Message {
                source: node(&message["source"]),
                target: node(&message["target"]),
                release: message["release"].as_u64().unwrap_or(0),
                deadline: message["deadline"].as_u64().unwrap_or(timeout),
                prefer: nodes.iter().map(choices).collect(),
                rank: nodes.iter().map(rank).collect(),
            }
        };
        let messages: Vec<_> = items(&json["messages"])
            .iter()
            .enumerate()
            .map(message)
            .collect();
        let link = |link: &Value| Link {
            to: node(&link["to"]),
            p_crash: rate(link, "p_crash"),
            p_omit: rate(link, "p_omit"),
        };
        Self {
            links: links.iter().map(link).collect(),
            permanent: json["faults"]["crashes"] != "temporary",
            timeout,
            guarantee: json["guarantee"]
                .as_u64()
                .map_or(messages.len(), |count| count as usize),
            messages,
        }
    }

    /// What the switches send in `step`, with the messages `at` these switches and these links `down`.
    pub fn forward(
        &self,
        scheme: Scheme,
        step: u64,
        at: &[usize],
        down: &[bool],
        sends: &mut Sends,
    ) {
        let Sends {
            list,
            queued,
            taken,
        } = sends;
        list.clear();
        queued.clear();
        taken.clear();
        taken.resize(self.links.len(), false);
        for (number, message) in self.messages.iter().enumerate() {
            if at[number] != message.target && message.release < step && step <= message.deadline {
                queued.push((message.rank[at[number]], number));
            }
        }
        // Switches share no link, so one list by rank serves them all.
        queued.sort_unstable();
        let rounds: &[usize] = if scheme == Scheme::Courteous {
            &[1, usize::MAX]
        } else {
            &[usize::MAX]
        };
        for &reach in rounds {
            queued.retain(|&(_, number)| {
                let mut up = self.messages[number].prefer[at[number]]
                    .iter()
                    .take(reach)
                    .filter(|&&link| !down[link]);
                let chosen = match scheme {
                    Scheme::Wait => up.next().filter(|&&link| !taken[link]),
                    _ => up.find(|&&link| !taken[link]),
                };
                if let Some(&link) = chosen {
                    taken[link] = true;
                    list.push((number, link));
                }
                chosen.is_none()
            });
        }
    }

    pub fn arrivals(&self, at: &[usize]) -> usize {
        self.messages
            .iter()
            .zip(at)
            .filter(|(message, at)| message.target == **at)
            .count()
    }

    /// The probability of each ending (where the messages are, which links have crashed), by trying every set of
    /// crashes and every set of omissions in every step.
    pub fn endings(&self, scheme: Scheme) -> BTreeMap<(Vec<usize>, Vec<bool>), Fraction> {
        let start: Vec<_> = self.messages.iter().map(|message| message.source).collect();
        let mut states = BTreeMap::from([((start, vec![false; self.links.len()]), Fraction::ONE)]);
        let crashes = outcomes(
            &self
                .links
                .iter()
                .map(|link| link.p_crash.clone())
                .collect::<Vec<_>>(),
        );
        let mut sends = Sends::default();
        for step in 1..=self.timeout {
            let mut next = BTreeMap::<_, Fraction>::new();
            for ((at, crashed), mass) in &states {
                for (fresh, crash_mass) in &crashes {
                    let crashed: Vec<_> = crashed
                        .iter()
                        .zip(fresh)
                        .map(|(old, new)| old | new)
                        .collect();
                    self.forward(
                        scheme,
                        step,
                        at,
                        if self.permanent { &crashed } else { fresh },
                        &mut sends,
                    );
                    let chances: Vec<_> = sends
                        .list
                        .iter()
                        .map(|&(_, link)| self.links[link].p_omit.clone())
                        .collect();
                    for (lost, loss_mass) in outcomes(&chances) {
                        let mut at = at.clone();
                        for (&(message, link), _) in
                            sends.list.iter().zip(lost).filter(|(_, lost)| !lost)
                        {
                            at[message] = self.links[link].to;
                        }
                        *next.entry((at, crashed.clone())).or_default() +=
                            mass * crash_mass * loss_mass;
                    }
                }
            }
            states = next;
        }
        states
    }

    /// The probability of each pair (messages arrived, links that have crashed).
    pub fn enumerate(&self, scheme: Scheme) -> BTreeMap<(usize, usize), Fraction> {
        let mut result = BTreeMap::<_, Fraction>::new();
        for ((at, crashed), mass) in self.endings(scheme) {
            *result
                .entry((
                    self.arrivals(&at),
                    crashed.iter().filter(|&&crashed| crashed).count(),
                ))
                .or_default() += mass;
        }
        result
    }
}
