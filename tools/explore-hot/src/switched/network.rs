//! What exploration needs to know of a scenario, and the way it writes down a state.
//!
//! A state is a list of entries. The key of one is a message, whose value is its place, or a link, whose value is the
//! last step in which it was seen to be up. A link's crashes are decided only when a message next asks for it.

use foldhash::HashMap;
use nines_common::switched::{Algorithm, Crashes, Layout, Scenario};
use nines_common::{LinkId, Result};

pub type Entry = (u32, u32);

/// The place of a message that has arrived or is past its deadline, and the value of a link that is down for good.
pub const GONE: u32 = u32::MAX;

/// An event with two outcomes, as the likelier one and the other.
#[derive(Clone, Copy)]
pub struct Chance {
    /// Whether the likelier one is the fault.
    pub is_faulty: bool,
    pub usual: f64,
    pub unusual: f64,
}

impl Chance {
    /// From the logarithm of the chance of no fault.
    fn new(log_sound: f64) -> Self {
        let (sound, faulty) = (log_sound.exp(), -log_sound.exp_m1());
        if faulty > sound {
            Self {
                is_faulty: true,
                usual: faulty,
                unusual: sound,
            }
        } else {
            Self {
                is_faulty: false,
                usual: sound,
                unusual: faulty,
            }
        }
    }
}

pub struct Network<'a> {
    pub scenario: &'a Scenario,
    pub layout: Layout,
    pub leaving: Vec<Vec<LinkId>>,
    /// By link: the logarithms of the chances of no crash in a step, and of no omission.
    logs: Vec<[f64; 2]>,
    /// By link: the places whose turn may ask for it.
    pub askers: Vec<Vec<u32>>,
    /// By place: its own bit among its message's places, and the bits of those that it can lead to.
    pub reach: Vec<[u64; 2]>,
}

impl<'a> Network<'a> {
    pub fn new(scenario: &'a Scenario) -> Result<Self> {
        let (layout, leaving) = (Layout::new(scenario)?, scenario.leaving_links());
        // A rate too small for a double must not become impossible.
        let log = |p: &nines_common::number::Probability| match p.to_f64() {
            _ if p.exact().is_zero() => 0.0,
            small if small < 0.5 => (-small.max(1e-305)).ln_1p(),
            _ if p.exact().is_one() => f64::NEG_INFINITY,
            _ => p.complement().to_f64().max(1e-305).ln(),
        };
        let logs = scenario
            .link_ids()
            .map(|link| [scenario.p_crash(link), scenario.p_omit(link)].map(log))
            .collect();
        let (mut askers, mut by_message) = (
            vec![Vec::new(); scenario.links.len()],
            vec![Vec::new(); scenario.messages.len()],
        );
        for (place, number) in layout.places.iter().zip(0..) {
            by_message[place.message.index()].push(number);
            match scenario.algorithm {
                Algorithm::Rules(_) => leaving[place.switch.index()]
                    .iter()
                    .for_each(|link| askers[link.index()].push(number)),
                _ => layout
                    .choices_at(number)
                    .iter()
                    .for_each(|choice| askers[choice.link.index()].push(number)),
            }
        }
        let mut reach = vec![[u64::MAX; 2]; layout.places.len()];
        for places in by_message.iter().filter(|places| places.len() <= 64) {
            places
                .iter()
                .zip(0..)
                .for_each(|(&place, bit)| reach[place as usize] = [1 << bit; 2]);
            let mut spread = |place: &u32| {
                let more = layout
                    .choices_at(*place)
                    .iter()
                    .flat_map(|choice| choice.to)
                    .fold(0, |bits, next| bits | reach[next as usize][1]);
                let known = reach[*place as usize][1];
                reach[*place as usize][1] |= more;
                more & !known != 0
            };
            while places.iter().filter(|place| spread(place)).count() > 0 {}
        }
        Ok(Self {
            scenario,
            layout,
            leaving,
            logs,
            askers,
            reach,
        })
    }

    pub fn messages(&self) -> usize {
        self.scenario.messages.len()
    }

    /// How many messages may be lost.
    pub fn spare(&self) -> usize {
        self.messages() - self.scenario.guarantee
    }

    pub fn link_key(&self, link: LinkId) -> u32 {
        (self.messages() + link.index()) as u32
    }

    /// `None` for the key of a message.
    pub fn link_of(&self, key: u32) -> Option<LinkId> {
        (key as usize).checked_sub(self.messages()).map(LinkId::new)
    }

    /// Whether a state must remember anything about the link.
    pub fn has_memory(&self, link: LinkId) -> bool {
        self.scenario.faults.crashes == Crashes::Permanent && self.logs[link.index()][0] != 0.0
    }

    pub fn crash(&self, link: LinkId, steps: u32) -> Chance {
        Chance::new(self.logs[link.index()][0] * f64::from(steps))
    }

    pub fn omission(&self, link: LinkId) -> Chance {
        Chance::new(self.logs[link.index()][1])
    }

    /// Whether a message at this place before the step can still arrive in time.
    pub fn is_hopeful(&self, place: u32, step: u32) -> bool {
        self.layout.places[place as usize].last_hope >= Some(step - 1)
    }

    /// Each message's first step and place, in sets that can never meet at a link.
    pub fn groups(&self) -> Vec<Vec<(u32, u32)>> {
        let mut leaders: Vec<_> = (0..self.messages()).collect();
        let leader = |leaders: &mut [usize], place: u32| {
            let mut message = self.layout.places[place as usize].message.index();
            while leaders[message] != message {
                leaders[message] = leaders[leaders[message]];
                message = leaders[message];
            }
            message
        };
        for pair in self.askers.iter().flat_map(|places| places.windows(2)) {
            let (a, b) = (leader(&mut leaders, pair[0]), leader(&mut leaders, pair[1]));
            leaders[a] = b;
        }
        let (mut groups, mut numbers) = (Vec::new(), HashMap::default());
        for &release in &self.layout.releases {
            let number = *numbers
                .entry(leader(&mut leaders, release.1))
                .or_insert(groups.len());
            groups.resize_with(groups.len().max(number + 1), Vec::new);
            groups[number].push(release);
        }
        groups
    }
}
