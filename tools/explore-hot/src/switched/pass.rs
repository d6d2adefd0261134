//! One pass through all steps of some messages, with one threshold.
//!
//! States are expanded on all threads in chunks of a fixed size, and merged in order, so the threads never change the
//! answer.

use std::collections::BTreeMap;

use foldhash::HashMap;
use nines_common::Result;
use nines_common::work::{Budget, Shard, parallel};

use super::cargo::Cargo;
use super::expand::{Expander, Harvest, Setting, State};
use super::network::{GONE, Network};
use super::usual::{Layer, Usual};

const CHUNK: usize = 64;
const BATCH: usize = 64 * CHUNK;

pub struct Pass<C> {
    /// At the end: how many messages are lost, and in what.
    pub ends: Vec<(u32, C)>,
    /// By message: the mass in which it is known to be lost.
    pub losses: BTreeMap<u32, f64>,
    /// As in [`Harvest`].
    pub dropped: BTreeMap<(u32, i32), f64>,
    /// Those that were expanded, and the successors that they had.
    pub states: usize,
    pub successors: usize,
}

impl<C> Pass<C> {
    /// Of its `messages`, in any run.
    pub fn most_lost(&self, messages: usize) -> usize {
        let known = self
            .ends
            .iter()
            .map(|(lost, _)| *lost as usize)
            .max()
            .unwrap_or(0);
        if self.dropped.is_empty() {
            known
        } else {
            messages
        }
    }
}

pub struct Explorer<'a> {
    pub network: &'a Network<'a>,
    pub budget: &'a Budget,
    expanders: Vec<Expander<'a>>,
}

impl<'a> Explorer<'a> {
    pub fn new(network: &'a Network<'a>, budget: &'a Budget) -> Self {
        Self {
            network,
            budget,
            expanders: (0..budget.threads())
                .map(|_| Expander::new(network, budget))
                .collect(),
        }
    }

    /// `None` if a stop has cut it short, or if it has more successors than `most`.
    pub fn pass<C: Cargo>(
        &mut self,
        releases: &[(u32, u32)],
        shard: Shard,
        least: f64,
        most: usize,
    ) -> Result<Option<Pass<C>>> {
        let Some(usual) = Usual::new(
            self.network,
            releases,
            &mut self.expanders[0].turns,
            least,
            self.budget,
        )?
        else {
            return Ok(None);
        };
        let losses = usual
            .lost
            .iter()
            .filter(|_| shard.is_first())
            .map(|&message| (message, 1.0))
            .collect();
        let mut pass = Pass {
            ends: Vec::new(),
            losses,
            dropped: BTreeMap::new(),
            states: 0,
            successors: 0,
        };
        let start = State {
            lost: usual.lost.len() as u32,
            differences: Box::default(),
            is_trunk: shard != Shard::WHOLE,
        };
        let mut states = vec![(start, C::start(&usual.lost))];
        let (mut layers, mut step, mut earlier_turns) = (usual.layers.iter().peekable(), 0, 0);
        loop {
            let is_late = |(state, _): &(State, C)| {
                state
                    .differences
                    .iter()
                    .any(|&(key, place)| self.network.link_of(key).is_none() && place != GONE)
            };
            let Some(next) = (if states.iter().any(is_late) {
                Some(step + 1)
            } else {
                layers.peek().map(|layer| layer.step)
            }) else {
                break;
            };
            step = next;
            let mut idle = Layer::default();
            idle.step = step;
            let layer = layers.next_if(|layer| layer.step == step).unwrap_or(&idle);
            let setting = Setting {
                usual: &usual,
                layer,
                least,
                shard,
                earlier_turns,
            };
            earlier_turns += layer.turns.len();
            match self.step(&states, setting, most, &mut pass) {
                Some(next) => states = next,
                None => return Ok(None),
            }
        }
        states.retain(|(state, _)| !state.is_trunk || shard.is_first());
        pass.ends = states
            .into_iter()
            .map(|(state, cargo)| (state.lost, cargo))
            .collect();
        Ok(Some(pass))
    }

    fn step<C: Cargo>(
        &mut self,
        states: &[(State, C)],
        setting: Setting,
        most: usize,
        pass: &mut Pass<C>,
    ) -> Option<Vec<(State, C)>> {
        self.expanders.iter_mut().for_each(Expander::forget);
        let (mut next, mut positions) =
            (Vec::<(State, C)>::new(), HashMap::<State, usize>::default());
        for batch in states.chunks(BATCH) {
            let chunks: Vec<_> = batch.chunks(CHUNK).collect();
            let harvests = parallel::map_with(&mut self.expanders, &chunks, |expander, chunk| {
                let mut harvest = Harvest {
                    successors: Vec::new(),
                    losses: Vec::new(),
                    dropped: BTreeMap::new(),
                };
                chunk.iter().for_each(|(state, cargo)| {
                    expander.expand(state, cargo, setting, &mut harvest)
                });
                harvest
            });
            for harvest in harvests {
                harvest
                    .losses
                    .into_iter()
                    .for_each(|(message, mass)| *pass.losses.entry(message).or_default() += mass);
                harvest
                    .dropped
                    .into_iter()
                    .for_each(|(key, mass)| *pass.dropped.entry(key).or_default() += mass);
                pass.successors += harvest.successors.len();
                // Merging takes as much memory again, so a stop ends it too.
                for (state, cargo) in harvest
                    .successors
                    .into_iter()
                    .take_while(|_| self.budget.stopped().is_none())
                {
                    match positions.get(&state) {
                        Some(&known) => next[known].1.absorb(cargo),
                        None => {
                            positions.extend(C::MERGES.then(|| (state.clone(), next.len())));
                            next.push((state, cargo));
                        }
                    }
                }
            }
            pass.states += batch.len();
            if pass.successors > most || self.budget.stopped().is_some() {
                return None;
            }
        }
        Some(next)
    }
}
