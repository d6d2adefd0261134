//! The meaning of a switched scenario, by trying every set of faults in every step.
//!
//! In a step, links crash first. Then the switches send their queued messages on links that are up,
//! at most one message on each link. A message that is omitted stays where it was or, if
//! omissions are `lost`, leaves the network.
//!
//! Every message of the scenario must list its preferences: the format's defaults are not known
//! here. Switches, links and messages are numbered in the order of the file.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::{Fraction, fraction, items, outcomes, sum};

/// The position of a message that an omission has lost for good. No switch has this number.
pub const LOST: usize = usize::MAX;

/// How a switch gives links to its messages, which it takes in the order of their priority.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scheme {
    /// A message takes the first of its preferred links that is up and still free.
    HotPotato,
    /// A message wants the first of its preferred links that is up, and waits if that is taken.
    Wait,
    /// All messages try their first choice. Those that are left then act as in `HotPotato`.
    Courteous,
}

impl Scheme {
    /// Returns the scheme's name in scenarios and in `fixtures/rules/`.
    pub fn name(self) -> &'static str {
        match self {
            Self::HotPotato => "hot-potato",
            Self::Wait => "wait",
            Self::Courteous => "courteous",
        }
    }
}

/// A directed link.
pub struct Link {
    /// The switch at the far end.
    pub to: usize,
    /// The probability that the link crashes in one step.
    pub p_crash: Fraction,
    /// The probability that a message sent on the link does not cross it.
    pub p_omit: Fraction,
}

/// A message, which may be sent in the steps after its release, up to its deadline.
pub struct Message {
    pub source: usize,
    pub target: usize,
    release: u64,
    deadline: u64,
    /// For each switch, the links that the message may take from there, best first.
    preferences: Vec<Vec<usize>>,
    /// For each switch, the message's place in the order of priority there. The lowest goes first.
    ranks: Vec<usize>,
}

/// A switched scenario, apart from its scheme.
pub struct Network {
    pub links: Vec<Link>,
    pub messages: Vec<Message>,
    /// Whether a crashed link stays down. Otherwise it is down for that one step.
    pub crashes_are_permanent: bool,
    /// Whether an omitted message leaves the network. Otherwise it stays where it was.
    pub omissions_are_lost: bool,
    /// The number of steps in a run.
    pub timeout: u64,
    /// The number of messages that must arrive for a run to succeed.
    pub guarantee: usize,
}

/// The sending of one message on one link.
#[derive(Clone, Copy)]
pub struct Transmission {
    pub message: usize,
    pub link: usize,
}

/// What the switches decide in one step.
///
/// The caller keeps this from step to step so that a run allocates nothing. Otherwise `plain-sim`,
/// the simulator that benchmarks compare `mc-sim` with, would be unfairly slow.
#[derive(Default)]
pub struct Forwarding {
    pub transmissions: Vec<Transmission>,
    /// The messages that have no link yet, by priority.
    waiting: Vec<Waiting>,
    /// For each link, whether a message has it.
    is_taken: Vec<bool>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Waiting {
    rank: usize,
    message: usize,
}

/// How a run stands between two steps.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct State {
    /// For each message, the switch that holds it, or [`LOST`].
    pub positions: Vec<usize>,
    /// For each link, whether it has crashed in any step so far.
    has_crashed: Vec<bool>,
}

impl State {
    /// Counts the links that have crashed at least once.
    pub fn crashed_links(&self) -> usize {
        self.has_crashed.iter().filter(|&&crashed| crashed).count()
    }
}

/// The probability of each state in which a run can end.
pub struct Endings(BTreeMap<State, Fraction>);

impl Endings {
    /// Returns the probability that a run ends in a state for which `event` holds.
    pub fn probability(&self, event: impl Fn(&State) -> bool) -> Fraction {
        let wanted = self.0.iter().filter(|(state, _)| event(state));
        sum(wanted.map(|(_, mass)| mass))
    }
}

impl Network {
    /// Reads a valid scenario.
    pub fn new(scenario: &Value) -> Self {
        let mut links = Vec::new();
        for link in items(&scenario["links"]) {
            links.push(Link {
                to: switch_number(scenario, &link["to"]),
                p_crash: fault_rate(scenario, link, "p_crash"),
                p_omit: fault_rate(scenario, link, "p_omit"),
            });
        }
        let message_count = items(&scenario["messages"]).len();
        let messages = (0..message_count).map(|number| read_message(scenario, number));
        let guarantee = scenario["guarantee"].as_u64();
        Self {
            links,
            messages: messages.collect(),
            crashes_are_permanent: scenario["faults"]["crashes"] != "temporary",
            omissions_are_lost: scenario["faults"]["omissions"] == "lost",
            timeout: scenario["timeout"].as_u64().unwrap(),
            guarantee: guarantee.map_or(message_count, |count| count as usize),
        }
    }

    /// Returns the probability that at least `guarantee` messages arrive.
    pub fn score(&self, scheme: Scheme) -> Fraction {
        let succeeds = |state: &State| self.arrivals(&state.positions) >= self.guarantee;
        self.endings(scheme).probability(succeeds)
    }

    /// Counts the messages that are at their targets.
    pub fn arrivals(&self, positions: &[usize]) -> usize {
        let placed = self.messages.iter().zip(positions);
        placed
            .filter(|&(message, &position)| position == message.target)
            .count()
    }

    /// Follows every run to its end.
    pub fn endings(&self, scheme: Scheme) -> Endings {
        let start = State {
            positions: self.messages.iter().map(|message| message.source).collect(),
            has_crashed: vec![false; self.links.len()],
        };
        let crash_rates: Vec<_> = self.links.iter().map(|link| link.p_crash.clone()).collect();
        let crash_outcomes = outcomes(&crash_rates);

        let mut masses = BTreeMap::from([(start, Fraction::ONE)]);
        for step in 1..=self.timeout {
            for (state, mass) in std::mem::take(&mut masses) {
                for (crashes, crash_mass) in &crash_outcomes {
                    for (next, omission_mass) in self.successors(scheme, step, &state, crashes) {
                        *masses.entry(next).or_default() += &mass * crash_mass * omission_mass;
                    }
                }
            }
        }
        Endings(masses)
    }

    /// Takes one step in which the links `crashes` crash. Returns the next state for each set of
    /// omissions, with the probability of that set.
    fn successors(
        &self,
        scheme: Scheme,
        step: u64,
        state: &State,
        crashes: &[bool],
    ) -> Vec<(State, Fraction)> {
        let mut crashed = state.clone();
        for (has_crashed, crashes_now) in crashed.has_crashed.iter_mut().zip(crashes) {
            *has_crashed |= crashes_now;
        }
        let is_down = if self.crashes_are_permanent {
            &crashed.has_crashed
        } else {
            crashes
        };

        let mut forwarding = Forwarding::default();
        self.forward(scheme, step, &state.positions, is_down, &mut forwarding);
        let transmissions = forwarding.transmissions;
        let omission_rates: Vec<_> = transmissions
            .iter()
            .map(|sent| self.links[sent.link].p_omit.clone())
            .collect();

        let mut successors = Vec::new();
        for (omissions, mass) in outcomes(&omission_rates) {
            let mut next = crashed.clone();
            for (sent, is_omitted) in transmissions.iter().zip(omissions) {
                if !is_omitted {
                    next.positions[sent.message] = self.links[sent.link].to;
                } else if self.omissions_are_lost {
                    next.positions[sent.message] = LOST;
                }
            }
            successors.push((next, mass));
        }
        successors
    }

    /// Decides what the switches send in `step`, and leaves that in `forwarding.transmissions`.
    pub fn forward(
        &self,
        scheme: Scheme,
        step: u64,
        positions: &[usize],
        is_down: &[bool],
        forwarding: &mut Forwarding,
    ) {
        let Forwarding {
            transmissions,
            waiting,
            is_taken,
        } = forwarding;
        transmissions.clear();
        waiting.clear();
        is_taken.clear();
        is_taken.resize(self.links.len(), false);

        for (number, message) in self.messages.iter().enumerate() {
            let switch = positions[number];
            let is_under_way = switch != message.target && switch != LOST;
            if is_under_way && message.release < step && step <= message.deadline {
                waiting.push(Waiting {
                    rank: message.ranks[switch],
                    message: number,
                });
            }
        }
        // Switches share no link, so one list by rank serves them all.
        waiting.sort_unstable();

        // Each round lets a message look at this many of its preferences.
        let rounds: &[usize] = match scheme {
            Scheme::Courteous => &[1, usize::MAX],
            Scheme::HotPotato | Scheme::Wait => &[usize::MAX],
        };
        for &depth in rounds {
            waiting.retain(|&Waiting { message, .. }| {
                let preferred = &self.messages[message].preferences[positions[message]];
                let mut up = preferred.iter().take(depth).filter(|&&link| !is_down[link]);
                let chosen = match scheme {
                    Scheme::Wait => up.next().filter(|&&link| !is_taken[link]),
                    Scheme::HotPotato | Scheme::Courteous => up.find(|&&link| !is_taken[link]),
                };
                if let Some(&link) = chosen {
                    is_taken[link] = true;
                    transmissions.push(Transmission { message, link });
                }
                chosen.is_none()
            });
        }
    }
}

fn switch_number(scenario: &Value, name: &Value) -> usize {
    let switches = items(&scenario["nodes"]);
    switches.iter().position(|switch| switch == name).unwrap()
}

/// Finds the link that leaves `switch` and is called `name`. A link without a name of its own goes
/// by that of its far end.
fn link_number(scenario: &Value, switch: &str, name: &Value) -> usize {
    let is_meant =
        |link: &Value| link["from"] == switch && link.get("name").unwrap_or(&link["to"]) == name;
    items(&scenario["links"]).iter().position(is_meant).unwrap()
}

/// Returns the link's own rate under `key`, or else the scenario's, or else 0.
fn fault_rate(scenario: &Value, link: &Value, key: &str) -> Fraction {
    let rate = link.get(key).or(scenario["faults"].get(key));
    rate.map_or(Fraction::ZERO, fraction)
}

/// Reads the message at position `number`, with its preferences and its rank at every switch.
fn read_message(scenario: &Value, number: usize) -> Message {
    let message = &scenario["messages"][number];
    let mut preferences = Vec::new();
    let mut ranks = Vec::new();
    for switch in items(&scenario["nodes"]) {
        let switch = switch.as_str().unwrap();
        let names = items(&message["prefer"][switch]).iter();
        let links = names.map(|name| link_number(scenario, switch, name));
        preferences.push(links.collect());

        // Messages that a switch does not list come after those that it does, in the file's order.
        let listed = items(&scenario["scheme"]["priority"][switch]);
        let place = listed.iter().position(|name| *name == message["name"]);
        ranks.push(place.unwrap_or(listed.len() + number));
    }
    let deadline = message["deadline"].as_u64();
    Message {
        source: switch_number(scenario, &message["source"]),
        target: switch_number(scenario, &message["target"]),
        release: message["release"].as_u64().unwrap_or(0),
        deadline: deadline.or(scenario["timeout"].as_u64()).unwrap(),
        preferences,
        ranks,
    }
}
