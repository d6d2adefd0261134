//! One pass through all steps of a group of messages, with one threshold.
//!
//! States are expanded on all threads in chunks of a fixed size, and merged in order, so the number
//! of threads never changes the answer.

use std::collections::BTreeMap;

use foldhash::HashMap;
use nines_common::switched::Release;
use nines_common::work::{Budget, Shard, Stop, parallel};
use nines_common::{MessageId, Result};

use super::expand::{Expander, Expansion, PrunedClass, StepContext, Weighted};
use super::network::Network;
use super::nominal::{NominalRun, NominalStep};
use super::rounding::Extremes;
use super::state::State;
use super::weight::Weight;

/// The states that a thread expands in one piece. Sums are made per chunk, so this number is part
/// of how the answer is rounded.
const CHUNK: usize = 64;

/// The states that are expanded before their successors are merged, which bounds the memory that
/// unmerged successors take.
const BATCH: usize = 64 * CHUNK;

/// What a pass is to cover.
pub struct Scope<'a> {
    /// The messages, by their releases, earliest first.
    pub releases: &'a [Release],
    pub shard: Shard,
    /// Successors with less mass than this are pruned.
    pub threshold: f64,
    /// The pass is given up if it makes more successors than this.
    pub max_successors: usize,
    /// This is told now and then how many states the pass has expanded.
    pub show: &'a dyn Fn(usize),
}

/// The runs that have been followed to one final state.
pub struct Ending<W> {
    /// How many messages they have lost.
    pub lost: usize,
    pub weight: W,
}

/// What a pass has found.
pub struct Pass<W> {
    pub endings: Vec<Ending<W>>,
    /// For each message, the mass in which it is known to be lost.
    pub message_losses: BTreeMap<MessageId, f64>,
    /// The mass that was not followed to the end.
    pub pruned: BTreeMap<PrunedClass, f64>,
    /// How many states were expanded.
    pub states: usize,
    /// How many successors they had, before equal ones were merged.
    pub successors: usize,
    pub extremes: Extremes,
}

impl<W> Pass<W> {
    /// The most messages that any run may lose, if the pass was about that many `messages`.
    pub fn most_lost(&self, messages: usize) -> usize {
        if !self.pruned.is_empty() {
            return messages;
        }
        self.endings
            .iter()
            .map(|ending| ending.lost)
            .max()
            .unwrap_or(0)
    }

    /// The pruned masses whose runs had lost at most `tolerated` messages. They are open, while the
    /// others fail whatever happens next.
    pub fn open_masses(&self, tolerated: usize) -> impl Iterator<Item = (&PrunedClass, &f64)> {
        self.pruned
            .iter()
            .filter(move |(class, _)| class.lost as usize <= tolerated)
    }

    /// Adds all that `expansion` has found, except for its successors themselves.
    fn account_for(&mut self, expansion: &Expansion<W>) {
        for loss in &expansion.losses {
            *self.message_losses.entry(loss.message).or_default() += loss.mass;
        }
        for (&class, mass) in &expansion.pruned {
            *self.pruned.entry(class).or_default() += mass;
        }
        self.successors += expansion.successors.len();
        self.extremes.include(expansion.extremes);
    }
}

/// The states after a step, while they are collected. They keep the order of their first coming.
struct Frontier<W> {
    states: Vec<Weighted<W>>,
    /// The position of each state, if equal ones are merged.
    positions: HashMap<State, usize>,
}

impl<W: Weight> Frontier<W> {
    /// Adds a state. If its kind of weight merges and an equal state is there, the two become one.
    fn insert(&mut self, successor: Weighted<W>) {
        if W::MERGES {
            if let Some(&position) = self.positions.get(&successor.state) {
                self.states[position].weight.merge(successor.weight);
                return;
            }
            self.positions
                .insert(successor.state.clone(), self.states.len());
        }
        self.states.push(successor);
    }
}

/// Makes passes over one network, on all threads.
pub struct Explorer<'a> {
    pub network: &'a Network<'a>,
    pub budget: &'a Budget,
    /// There is one for each thread.
    expanders: Vec<Expander<'a>>,
}

impl<'a> Explorer<'a> {
    pub fn new(network: &'a Network<'a>, budget: &'a Budget) -> Self {
        let expanders = (0..budget.threads()).map(|_| Expander::new(network, budget));
        Self {
            network,
            budget,
            expanders: expanders.collect(),
        }
    }

    /// Makes one pass. Returns `None` if a stop or the limit on successors has cut it short.
    pub fn pass<W: Weight>(&mut self, scope: &Scope) -> Result<Option<Pass<W>>> {
        let simulator = &mut self.expanders[0].simulator;
        let nominal_run = NominalRun::new(
            self.network,
            scope.releases,
            simulator,
            scope.threshold,
            self.budget,
        )?;
        Ok(nominal_run.and_then(|run| self.pass_around(&run, scope)))
    }

    /// Takes the states through all steps, as differences from `nominal_run`.
    fn pass_around<W: Weight>(
        &mut self,
        nominal_run: &NominalRun,
        scope: &Scope,
    ) -> Option<Pass<W>> {
        let mut pass = Pass {
            endings: Vec::new(),
            message_losses: BTreeMap::new(),
            pruned: BTreeMap::new(),
            states: 0,
            successors: 0,
            extremes: Extremes::default(),
        };
        let lost_from_start = &nominal_run.lost_from_start;
        if scope.shard.is_first() {
            pass.message_losses
                .extend(lost_from_start.iter().map(|&message| (message, 1.0)));
        }
        let mut states = vec![Weighted {
            state: State {
                lost: lost_from_start.len() as u32,
                differences: Box::default(),
                is_trunk: scope.shard != Shard::WHOLE,
            },
            weight: W::initial(lost_from_start),
        }];

        let mut nominal_steps = nominal_run.steps.iter().peekable();
        let mut step = 0;
        let mut earlier_busy = 0;
        loop {
            // A delayed message needs steps in which the nominal run has nothing to do.
            if states
                .iter()
                .any(|each| each.state.displaced().next().is_some())
            {
                step += 1;
            } else if let Some(nominal) = nominal_steps.peek() {
                step = nominal.step;
            } else {
                break;
            }
            let idle = NominalStep::new(step, Vec::new());
            let nominal = nominal_steps
                .next_if(|nominal| nominal.step == step)
                .unwrap_or(&idle);
            let context = StepContext {
                network: self.network,
                budget: self.budget,
                nominal_run,
                nominal,
                threshold: scope.threshold,
                shard: scope.shard,
                earlier_busy,
            };
            states = self.step(states, &context, scope, &mut pass)?;
            earlier_busy += nominal.busy.len();
        }

        // All parts have followed the trunk (see `State::is_trunk`) to its end, and only the first
        // may count it.
        states.retain(|each| !each.state.is_trunk || scope.shard.is_first());
        let into_ending = |Weighted { state, weight }| Ending {
            lost: state.lost as usize,
            weight,
        };
        pass.endings = states.into_iter().map(into_ending).collect();
        Some(pass)
    }

    /// The states one step after `states`, or `None` if a stop or the limit on successors ends the
    /// pass. What is lost or pruned on the way is added to `pass`.
    fn step<W: Weight>(
        &mut self,
        states: Vec<Weighted<W>>,
        context: &StepContext,
        scope: &Scope,
        pass: &mut Pass<W>,
    ) -> Option<Vec<Weighted<W>>> {
        let mut next = Frontier {
            states: Vec::new(),
            positions: HashMap::default(),
        };
        let is_complete = self.expand_all(&states, context, scope, pass, &mut next);
        self.discard(states.into_iter());
        self.discard(next.positions.into_iter());
        if is_complete {
            return Some(next.states);
        }
        self.discard(next.states.into_iter());
        None
    }

    /// Frees `items`. Millions of states take seconds to free, so once the time is up the rest is
    /// left to the end of the process.
    fn discard<T>(&self, mut items: impl Iterator<Item = T>) {
        while !matches!(self.budget.stopped(), Some(Stop::Time | Stop::Interrupt)) {
            if items.next().is_none() {
                return;
            }
        }
        std::mem::forget(items);
    }

    /// Adds the successors of `states` to `next`. Returns false if the pass must be given up.
    fn expand_all<W: Weight>(
        &mut self,
        states: &[Weighted<W>],
        context: &StepContext,
        scope: &Scope,
        pass: &mut Pass<W>,
        next: &mut Frontier<W>,
    ) -> bool {
        for expander in &mut self.expanders {
            expander.start_step();
        }
        for batch in states.chunks(BATCH) {
            let chunks: Vec<_> = batch.chunks(CHUNK).collect();
            let expansions = parallel::map_with(&mut self.expanders, &chunks, |expander, chunk| {
                let mut expansion = Expansion::new();
                for state in *chunk {
                    expander.expand(state, context, &mut expansion);
                }
                expansion
            });
            for expansion in expansions {
                pass.account_for(&expansion);
                for successor in expansion.successors {
                    // Merging takes as much memory again, so it must heed a stop as well.
                    if self.budget.stopped().is_some() {
                        return false;
                    }
                    next.insert(successor);
                }
            }
            pass.states += batch.len();
            (scope.show)(pass.states);
            if pass.successors > scope.max_successors || self.budget.stopped().is_some() {
                return false;
            }
        }
        true
    }
}
