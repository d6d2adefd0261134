//! The usual run of some messages, in which every event turns out in its likelier way. States are kept as their
//! differences from it, so a switch that a fault has not disturbed is never simulated again.

use foldhash::HashMap;
use nines_common::work::Budget;
use nines_common::{Error, NodeId, Result};

use super::cell::{Cell, Situation, Turns};
use super::network::{Entry, GONE, Network};

/// The most steps of all messages together.
const MAX_WAITING: usize = 10_000_000;

pub struct Turn {
    pub switch: NodeId,
    pub queue: Vec<u32>,
    pub cell: Cell,
}

/// One step of the usual run.
#[derive(Default)]
pub struct Layer {
    pub step: u32,
    /// By switch, in order.
    pub turns: Vec<Turn>,
    /// The positions of the turns in whose usual outcome something happens: a loss, or a fault.
    pub eventful: Vec<usize>,
    /// No other outcome has a larger ratio.
    pub largest: f64,
    /// A tree of sums whose leaves are the turns' hazards, so that some can be left out without subtracting.
    hazards: Vec<f64>,
}

impl Layer {
    fn new(step: u32, turns: Vec<Turn>) -> Self {
        let mut hazards = vec![0.0; turns.len()];
        hazards.extend(turns.iter().map(|turn| turn.cell.hazard));
        (1..turns.len())
            .rev()
            .for_each(|node| hazards[node] = hazards[2 * node] + hazards[2 * node + 1]);
        let eventful = (0..turns.len())
            .filter(|&turn| {
                !(turns[turn].cell.usual.lost.is_empty()
                    && turns[turn].cell.usual.faults.is_empty())
            })
            .collect();
        Self {
            step,
            largest: turns
                .iter()
                .map(|turn| turn.cell.largest())
                .fold(0.0, f64::max),
            turns,
            eventful,
            hazards,
        }
    }

    pub fn position(&self, switch: NodeId) -> Option<usize> {
        self.turns
            .binary_search_by_key(&switch, |turn| turn.switch)
            .ok()
    }

    /// Of all turns but those at these positions, which are sorted.
    pub fn hazard_without(&self, positions: &[usize]) -> f64 {
        let (count, mut sum, mut start) = (self.turns.len(), 0.0, 0);
        for &end in positions.iter().chain([&count]) {
            let (mut left, mut right) = (start + count, end + count);
            while left < right {
                sum += if left % 2 == 1 {
                    self.hazards[left]
                } else {
                    0.0
                } + if right % 2 == 1 {
                    self.hazards[right - 1]
                } else {
                    0.0
                };
                (left, right) = (left.div_ceil(2), right / 2);
            }
            start = end + 1;
        }
        sum
    }
}

impl Cell {
    /// The largest ratio of another outcome, or of one that was cut off.
    pub fn largest(&self) -> f64 {
        self.others
            .first()
            .map_or(self.largest_cut * self.hazard.exp(), |outcome| {
                outcome.ratio
            })
    }
}

pub struct Usual {
    /// The steps in which some message is queued.
    pub layers: Vec<Layer>,
    /// By key: its values, each with the step that gave it.
    histories: HashMap<u32, Vec<(u32, u32)>>,
    /// The messages that have no hope from the start.
    pub lost: Vec<u32>,
}

impl Usual {
    /// `releases` are sorted by step. `None` after a stop.
    pub fn new(
        network: &Network,
        releases: &[(u32, u32)],
        turns: &mut Turns,
        least: f64,
        budget: &Budget,
    ) -> Result<Option<Self>> {
        let (places, mut usual) = (
            &network.layout.places,
            Self {
                layers: Vec::new(),
                histories: HashMap::default(),
                lost: Vec::new(),
            },
        );
        for &(step, place) in releases {
            let (message, is_queued) = (
                places[place as usize].message.index() as u32,
                step <= places[place as usize].deadline,
            );
            usual
                .histories
                .insert(message, vec![(0, if is_queued { place } else { GONE })]);
            usual
                .lost
                .extend((!network.is_hopeful(place, step)).then_some(message));
        }
        let mut releases = releases
            .iter()
            .filter(|&&(step, place)| step <= places[place as usize].deadline)
            .peekable();
        let (mut queued, mut step, mut waiting) = (Vec::new(), 0, 0);
        while let Some(next) = if queued.is_empty() {
            releases.peek().map(|&&(step, _)| step)
        } else {
            Some(step + 1)
        } {
            step = next;
            queued.extend(
                std::iter::from_fn(|| releases.next_if(|&&(own, _)| own == step))
                    .map(|&(_, place)| place),
            );
            queued.sort_unstable();
            waiting += queued.len();
            if waiting > MAX_WAITING {
                return Err(Error::new(format!(
                    "its messages wait for more steps in all than the limit of {MAX_WAITING}; mc-sim has no such limit"
                )));
            }
            if budget.stopped().is_some() {
                return Ok(None);
            }
            let turn = |queue: &[u32]| {
                let switch = places[queue[0] as usize].switch;
                let situation = Situation {
                    step,
                    switch,
                    queue,
                    links: usual.links(network, switch, step, &[]),
                    usual_links: None,
                };
                Turn {
                    switch,
                    queue: queue.to_vec(),
                    cell: turns.cell(situation, least, || budget.stopped().is_some()),
                }
            };
            let layer = Layer::new(
                step,
                queued
                    .chunk_by(|&a, &b| places[a as usize].switch == places[b as usize].switch)
                    .map(turn)
                    .collect(),
            );
            queued.clear();
            for &(key, value) in layer.turns.iter().flat_map(|turn| &turn.cell.usual.entries) {
                usual.histories.entry(key).or_default().push((step, value));
                queued.extend((network.link_of(key).is_none() && value != GONE).then_some(value));
            }
            usual.layers.push(layer);
        }
        Ok(Some(usual))
    }

    /// Before the step. A message that is not yet released is at its first place.
    #[inline]
    pub fn value(&self, key: u32, step: u32) -> u32 {
        let history = self.histories.get(&key).map_or(&[][..], Vec::as_slice);
        history[..history.partition_point(|&(own, _)| own < step)]
            .last()
            .map_or(0, |&(_, value)| value)
    }

    /// The same in a state that has these differences, which are sorted.
    #[inline]
    pub fn value_in(&self, differences: &[Entry], key: u32, step: u32) -> u32 {
        differences
            .binary_search_by_key(&key, |&(key, _)| key)
            .map_or_else(|_| self.value(key, step), |found| differences[found].1)
    }

    /// Of a switch's links that have a memory.
    pub fn links(
        &self,
        network: &Network,
        switch: NodeId,
        step: u32,
        differences: &[Entry],
    ) -> Vec<Entry> {
        let keys = network.leaving[switch.index()]
            .iter()
            .filter(|&&link| network.has_memory(link))
            .map(|&link| network.link_key(link));
        keys.map(|key| (key, self.value_in(differences, key, step)))
            .collect()
    }
}
