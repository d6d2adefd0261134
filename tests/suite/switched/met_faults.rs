//! Which faults the messages of a run meet, from the reference's forwarding alone.
//!
//! An omission is met if its link carries a message. A crash is met in a step in which its link is
//! down and would carry a message if it were up.

use std::collections::BTreeMap;

use nines_tests::outcomes;
use nines_tests::switched::{Forwarding, LOST, Network, Scheme, Transmission};

/// A fault of one link in one step. A permanent crash keeps the link down from then on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fault {
    pub link: usize,
    pub step: u64,
    pub is_crash: bool,
}

/// A run in which given faults are met, and no others.
pub struct Replay {
    /// The numbers of the messages that do not arrive.
    pub lost: Vec<usize>,
    /// The probability of the faults. A permanent crash may have come in any step since its link
    /// last carried a message.
    pub probability: f64,
}

/// How a run stands between two steps.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct State {
    positions: Vec<usize>,
    is_down: Vec<bool>,
    /// For each link, whether a fault of it has been met.
    is_met: Vec<bool>,
}

/// A network with its scheme.
pub struct Reference<'a> {
    pub network: &'a Network,
    pub scheme: Scheme,
}

impl Reference<'_> {
    fn start(&self) -> State {
        let network = self.network;
        State {
            positions: network.messages.iter().map(|it| it.source).collect(),
            is_down: vec![false; network.links.len()],
            is_met: vec![false; network.links.len()],
        }
    }

    fn transmissions(&self, step: u64, state: &State) -> Vec<Transmission> {
        let mut forwarding = Forwarding::default();
        let State {
            positions, is_down, ..
        } = state;
        self.network
            .forward(self.scheme, step, positions, is_down, &mut forwarding);
        forwarding.transmissions
    }

    /// Whether `link` would carry a message in `step` if it were up.
    fn is_wanted(&self, step: u64, state: &State, link: usize) -> bool {
        let mut mended = state.clone();
        mended.is_down[link] = false;
        let transmissions = self.transmissions(step, &mended);
        transmissions.iter().any(|sent| sent.link == link)
    }

    /// Begins a step in which the links that `crash` go down.
    fn apply_crashes(&self, state: &mut State, crash: impl Fn(usize) -> bool) {
        for (link, is_down) in state.is_down.iter_mut().enumerate() {
            *is_down = crash(link) || *is_down && self.network.crashes_are_permanent;
        }
    }

    fn deliver(&self, state: &mut State, sent: Transmission, is_omitted: bool) {
        if !is_omitted {
            state.positions[sent.message] = self.network.links[sent.link].to;
        } else if self.network.omissions_are_lost {
            state.positions[sent.message] = LOST;
        }
    }

    /// For each link, the probability that the guarantee is missed and a fault of it is met.
    pub fn blame(&self) -> Vec<f64> {
        let network = self.network;
        let crash_rates: Vec<_> = network.links.iter().map(|it| it.p_crash.clone()).collect();
        let crash_outcomes = outcomes(&crash_rates);
        let mut masses = BTreeMap::from([(self.start(), 1.0)]);
        for step in 1..=network.timeout {
            let mut crashed = BTreeMap::<State, f64>::new();
            for (state, mass) in std::mem::take(&mut masses) {
                for (crashes, chance) in &crash_outcomes {
                    let mut next = state.clone();
                    self.apply_crashes(&mut next, |link| crashes[link]);
                    *crashed.entry(next).or_default() += mass * chance.to_f64().value();
                }
            }
            for (state, mass) in crashed {
                for (next, chance) in self.successors(step, state) {
                    *masses.entry(next).or_default() += mass * chance;
                }
            }
        }
        masses.retain(|state, _| network.arrivals(&state.positions) < network.guarantee);
        let blame_on = |link: usize| {
            let meeting = masses.iter().filter(|(state, _)| state.is_met[link]);
            meeting.map(|(_, mass)| mass).sum()
        };
        (0..network.links.len()).map(blame_on).collect()
    }

    /// Ends a step whose crashes have happened. Returns each next state with its probability.
    fn successors(&self, step: u64, mut state: State) -> Vec<(State, f64)> {
        for link in 0..self.network.links.len() {
            state.is_met[link] |= state.is_down[link] && self.is_wanted(step, &state, link);
        }
        let transmissions = self.transmissions(step, &state);
        let rate = |sent: &Transmission| self.network.links[sent.link].p_omit.clone();
        let rates: Vec<_> = transmissions.iter().map(rate).collect();
        let mut successors = Vec::new();
        for (omissions, chance) in outcomes(&rates) {
            let mut next = state.clone();
            for (&sent, is_omitted) in transmissions.iter().zip(omissions) {
                next.is_met[sent.link] |= is_omitted;
                self.deliver(&mut next, sent, is_omitted);
            }
            successors.push((next, chance.to_f64().value()));
        }
        successors
    }

    /// Every fault that the network can have.
    pub fn faults(&self) -> Vec<Fault> {
        let mut faults = Vec::new();
        for step in 1..=self.network.timeout {
            for link in 0..self.network.links.len() {
                faults.extend([true, false].map(|is_crash| Fault {
                    link,
                    step,
                    is_crash,
                }));
            }
        }
        faults
    }

    /// Makes the run with just these `faults`, unless one of them is not met in its own step.
    pub fn replay(&self, faults: &[Fault]) -> Option<Replay> {
        let network = self.network;
        let mut state = self.start();
        let mut last_used = vec![0; network.links.len()];
        let mut probability = 1.0;
        for step in 1..=network.timeout {
            let has = |link, is_crash| {
                faults.contains(&Fault {
                    link,
                    step,
                    is_crash,
                })
            };
            let was_down = state.is_down.clone();
            self.apply_crashes(&mut state, |link| has(link, true));
            for fault in faults.iter().filter(|fault| fault.step == step) {
                let link = fault.link;
                let is_moot = if fault.is_crash {
                    was_down[link] && network.crashes_are_permanent
                } else {
                    state.is_down[link]
                };
                if is_moot || !self.is_wanted(step, &state, link) {
                    return None;
                }
                probability *= self.probability(*fault, last_used[link]);
            }
            for sent in self.transmissions(step, &state) {
                last_used[sent.link] = step;
                self.deliver(&mut state, sent, has(sent.link, false));
            }
        }
        let is_lost = |&number: &usize| state.positions[number] != network.messages[number].target;
        let lost = (0..network.messages.len()).filter(is_lost).collect();
        Some(Replay { lost, probability })
    }

    /// The probability of a `fault` on a link that last carried a message in `last_used`.
    fn probability(&self, fault: Fault, last_used: u64) -> f64 {
        let link = &self.network.links[fault.link];
        if !fault.is_crash {
            return link.p_omit.to_f64().value();
        }
        let rate = link.p_crash.to_f64().value();
        if !self.network.crashes_are_permanent {
            return rate;
        }
        -((fault.step - last_used) as f64 * (-rate).ln_1p()).exp_m1()
    }
}
