//! Exploring failure states, the likeliest first (NetDice's algorithm, with the hot links of `common::routed`).
//!
//! States are taken from the queue in batches, routed on all threads, and entered in the order in which they
//! were taken. A batch's size depends only on what came before, so the threads never change the answer. The
//! masses that hold, fail and are open always add up to 1, and each is a sum of products.

use foldhash::HashMap;
use nines_common::Result;
use nines_common::number::Odds;
use nines_common::record::Quantity;
use nines_common::routed::{Graph, Property, Scenario, Unstable, Verdict};
use nines_common::work::{Budget, Progress, Shard, Stop, parallel};

use super::Options;
use super::frontier::{Frontier, Place, TINY};
use super::scout::{Scout, Visit};
use crate::goal::Total;

/// A batch is this share of the states so far, so that the order stays close to likeliest first.
const BATCH_SHARE: usize = 8;
const LARGEST_BATCH: usize = 4096;

/// Smaller batches are not worth starting a thread.
const SHARED_BATCH: usize = 32;

/// Before they split, all parts explore this many states for each part, so that the shares are about equal.
const SHARED_STATES: usize = 16;

/// A state in which the harm is done, or may be.
pub struct Suspect {
    pub state: u32,
    /// With all its hot causes working; 0 if another part reports it.
    pub mass: f64,
    /// A position in [`Search::timed`], if it is a matter of delays.
    pub graph: Option<usize>,
}

/// The forwarding graphs on whose delays the verdict depends.
#[derive(Default)]
pub struct Timed {
    positions: HashMap<Graph, usize>,
    pub masses: Vec<Total>,
    /// The last ones in `masses`, until somebody takes them.
    pub new: Vec<Graph>,
}

pub struct Search<'a> {
    unstable: Unstable,
    /// The verdict that wants explaining.
    harm: Verdict,
    budget: &'a Budget,
    scouts: Vec<Scout<'a>>,
    pub frontier: Frontier<'a>,
    holds: Total,
    fails: Total,
    /// Mass that is neither queued nor answered: BGP does not converge, it underflows, or the budget ended.
    abandoned: Total,
    /// Exact between calls of [`Self::run`].
    pub queued: f64,
    pub timed: Timed,
    /// Those that have kept their hot causes, which are the likeliest.
    pub suspects: Vec<Suspect>,
    pub states: usize,
    pub unstable_states: usize,
    most_factors: usize,
}

impl<'a> Search<'a> {
    /// Routes the intact network, even if the budget has ended.
    pub fn new(
        scenario: &'a Scenario,
        property: &'a Property,
        options: &Options,
        budget: &'a Budget,
    ) -> Result<Self> {
        let mut search = Self {
            unstable: options.unstable,
            harm: if property.quantity() == Quantity::Score {
                Verdict::Fails
            } else {
                Verdict::Holds
            },
            budget,
            scouts: (0..budget.threads())
                .map(|_| Scout::new(scenario, property, options.brute_force))
                .collect(),
            frontier: Frontier::new(&scenario.causes),
            holds: Total::default(),
            fails: Total::default(),
            abandoned: Total::default(),
            queued: 0.0,
            timed: Timed::default(),
            suspects: Vec::new(),
            states: 0,
            unstable_states: 0,
            most_factors: 0,
        };
        let root = search.scouts[0].visit(&search.frontier.tree, Place::ROOT);
        search.enter(Place::ROOT, 1.0, root)?;
        search.queued = search.frontier.queued();
        Ok(search)
    }

    /// Explores the likeliest states, as every part does, and goes on until one fails if that is `needed`.
    pub fn lead_in(&mut self, parts: usize, needed: bool) -> Result<()> {
        while (self.states < SHARED_STATES * parts || needed && self.fails.get() == 0.0)
            && self.budget.stopped().is_none()
            && !self.frontier.is_full()
            && self.explore_batch(1.0)?
        {}
        self.queued = self.frontier.queued();
        Ok(())
    }

    /// Keeps a share of the queue. What has been explored so far is left to the first part. After a stop the queue may
    /// differ from the other parts', so all of it stays open.
    pub fn split(&mut self, shard: Shard) {
        if self.budget.stopped().is_none() {
            self.frontier
                .keep_share(shard, |tree, place| self.scouts[0].visit(tree, place).hot);
            self.queued = self.frontier.queued();
        }
        if !shard.is_first() {
            (self.holds, self.fails, self.unstable_states) = Default::default();
            self.abandoned = self
                .budget
                .stopped()
                .map_or_else(Total::default, |_| self.abandoned);
            self.timed.masses.fill(Total::default());
            self.suspects
                .iter_mut()
                .for_each(|suspect| suspect.mass = 0.0);
        }
    }

    /// Without the mass of the timed graphs.
    pub fn odds(&self) -> Odds {
        Odds {
            holds: self.holds.get(),
            fails: self.fails.get(),
            open: self.queued + self.abandoned.get(),
        }
    }

    /// The share of itself by which any mass may be off.
    pub fn rounding(&self) -> f64 {
        (2 * self.most_factors + 8) as f64 * f64::EPSILON
    }

    /// Explores until the open mass is within `allowed`, given the mass that fails, or nothing is left. Mass
    /// that was abandoned counts only while it leaves some room.
    pub fn run(&mut self, allowed: impl Fn(f64) -> f64) -> Result<Option<Stop>> {
        let progress = Progress::new("exploring");
        // The running sum loses digits as it falls, so it is summed afresh from time to time, and before the end.
        let mut last_sum = self.queued;
        let stop = loop {
            let (allowed, abandoned) = (allowed(self.fails.get()), self.abandoned.get());
            let target = if abandoned < 0.9 * allowed {
                allowed - abandoned
            } else {
                allowed
            };
            if self.queued <= target.max(last_sum * 1e-6) {
                self.queued = self.frontier.queued();
                last_sum = self.queued;
                if self.queued <= target {
                    return Ok(None);
                }
            }
            if let Some(stop) = self
                .budget
                .stopped()
                .or(self.frontier.is_full().then_some(Stop::Effort))
            {
                break Some(stop);
            }
            let done = self.queued.ln() / target.max(1e-16 * self.queued).ln();
            progress.update(done, || {
                format!("{} states, {:.1e} open", self.states, self.queued)
            });
            if !self.explore_batch(self.queued - target)? {
                break None;
            }
        };
        self.queued = self.frontier.queued();
        Ok(stop)
    }

    /// Takes little more than the mass `needed`. Returns whether there was anything to take.
    fn explore_batch(&mut self, needed: f64) -> Result<bool> {
        let (size, mut batch, mut taken) = (
            (self.states / BATCH_SHARE).clamp(1, LARGEST_BATCH),
            Vec::new(),
            0.0,
        );
        while batch.len() < size && taken <= 2.0 * needed {
            let Some((place, mass)) = self
                .frontier
                .take(|tree, place| self.scouts[0].visit(tree, place).hot)
            else {
                break;
            };
            batch.push((place, mass));
            taken += mass;
        }
        self.queued -= taken;
        let threads = self.scouts.len().min(1 + batch.len() / SHARED_BATCH);
        let visits =
            parallel::map_with(&mut self.scouts[..threads], &batch, |scout, &(place, _)| {
                self.budget
                    .stopped()
                    .is_none()
                    .then(|| scout.visit(&self.frontier.tree, place))
            });
        for (&(place, mass), visit) in batch.iter().zip(visits) {
            match visit {
                Some(visit) => self.enter(place, mass, visit)?,
                None => self.abandoned.add(mass),
            }
        }
        Ok(!batch.is_empty())
    }

    fn enter(&mut self, place: Place, mass: f64, visit: Visit) -> Result<()> {
        self.states += 1;
        self.most_factors = self.most_factors.max(visit.factors);
        self.queued += mass * visit.any;
        let state = self.frontier.add(place, mass, &visit.hot, visit.any);
        let mass = mass * visit.none;
        let mut suspect = |graph| {
            self.suspects
                .extend(state.map(|state| Suspect { state, mass, graph }))
        };
        match visit.verdict {
            Verdict::Unstable if self.unstable == Unstable::Error => {
                self.scouts[0].visit(&self.frontier.tree, place);
                return Err(self.scouts[0].judge.instability());
            }
            Verdict::Unstable => {
                self.unstable_states += 1;
                self.abandoned.add(mass.max(TINY));
            }
            _ if mass < TINY => self.abandoned.add(TINY),
            verdict @ (Verdict::Holds | Verdict::Fails) => {
                if verdict == Verdict::Holds {
                    &mut self.holds
                } else {
                    &mut self.fails
                }
                .add(mass);
                if verdict == self.harm {
                    suspect(None);
                }
            }
            Verdict::Timed(graph) => {
                let Timed {
                    positions,
                    masses,
                    new,
                } = &mut self.timed;
                let position = *positions.entry(graph).or_insert_with_key(|graph| {
                    new.push(graph.clone());
                    masses.push(Total::default());
                    masses.len() - 1
                });
                masses[position].add(mass);
                suspect(Some(position));
            }
        }
        Ok(())
    }
}
