//! Expanding a state: finding the outcomes of its switches in the next step.
//!
//! Most switches of a state are as in the nominal run, which has their outcomes already. Only those
//! that a fault has *disturbed* are simulated, and many states of a step share those too.
//! `successors` then combines the outcomes of the switches.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use nines_common::switched::PlaceId;
use nines_common::work::{Budget, Shard};
use nines_common::{MessageId, NodeId};

use super::TINY;
use super::network::Network;
use super::nominal::{NominalRun, NominalStep};
use super::outcomes::{Outcomes, SwitchSimulator, SwitchState};
use super::rounding::Extremes;
use super::state::{Entry, State, Subject, Variable, find_value};
use super::successors::Successors;
use super::weight::Weight;

/// A state that has been reached is followed until its mass is this many times below the threshold.
/// Every step takes a little from it, and without this margin the work on it would soon be wasted.
const THRESHOLD_MARGIN: f64 = 16.0;

/// The most switches whose outcomes one thread keeps at a time, which bounds their memory.
const MAX_CACHED: usize = 100_000;

/// A state with what it carries.
pub struct Weighted<W> {
    pub state: State,
    pub weight: W,
}

/// What the next pass needs to know of a pruned mass.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct PrunedClass {
    /// How many messages its runs had lost when they were pruned.
    pub lost: u32,
    /// The binary exponent of its likeliest successor. A threshold below that would follow it.
    pub exponent: i32,
}

/// A message that is lost in the runs of one successor.
pub struct Loss {
    pub message: MessageId,
    pub mass: f64,
}

/// What some states have led to in one step.
pub struct Expansion<W> {
    pub successors: Vec<Weighted<W>>,
    pub losses: Vec<Loss>,
    pub pruned: BTreeMap<PrunedClass, f64>,
    pub extremes: Extremes,
}

impl<W> Expansion<W> {
    pub fn new() -> Self {
        Self {
            successors: Vec::new(),
            losses: Vec::new(),
            pruned: BTreeMap::new(),
            extremes: Extremes::default(),
        }
    }

    /// Gives up on a `mass` of runs from `state`, whose likeliest successor would have had
    /// `likeliest_mass`.
    pub fn prune(&mut self, state: &State, mass: f64, likeliest_mass: f64) {
        let class = PrunedClass {
            lost: state.lost,
            exponent: likeliest_mass.max(TINY).log2().floor() as i32,
        };
        *self.pruned.entry(class).or_default() += mass.max(TINY);
    }
}

/// What is the same for all states in one step of one pass.
#[derive(Clone, Copy)]
pub struct StepContext<'a> {
    pub network: &'a Network<'a>,
    pub budget: &'a Budget,
    pub nominal_run: &'a NominalRun,
    pub nominal: &'a NominalStep,
    /// Successors with less mass than this are pruned.
    pub threshold: f64,
    /// The part of the job. The busy switches of the nominal run are numbered through all steps and
    /// dealt out, and a run belongs to the part that has the one at which it first deviates.
    pub shard: Shard,
    /// How many busy switches the nominal run has had in earlier steps.
    pub earlier_busy: usize,
}

/// All that the outcomes of a disturbed switch depend on, within one step of one pass.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Disturbance {
    switch: NodeId,
    /// The switch's occupied places, in order.
    queue: Vec<PlaceId>,
    /// Those of its links that differ from the nominal run.
    links: Vec<Entry>,
}

impl Disturbance {
    /// Makes this describe `switch` in `state`.
    fn describe(&mut self, state: &State, switch: NodeId, context: &StepContext) {
        let network = context.network;
        self.switch = switch;
        self.queue.clear();
        self.links.clear();
        if let Some(position) = context.nominal.position(switch) {
            for &place in &context.nominal.busy[position].queue {
                let message = Variable::of_message(network.message_of(place));
                if find_value(&state.differences, message).is_none() {
                    self.queue.push(place);
                }
            }
        }
        for place in state.displaced() {
            if network.switch_of(place) == switch {
                self.queue.push(place);
            }
        }
        self.queue.sort_unstable();
        for &entry in &state.differences {
            if let Subject::Link(link) = entry.variable.subject()
                && network.scenario.link(link).from == switch
            {
                self.links.push(entry);
            }
        }
    }
}

/// One thread's means of expanding states.
pub struct Expander<'a> {
    pub simulator: SwitchSimulator<'a>,
    /// The outcomes of the disturbed switches that this thread has met in the current step.
    cache: HashMap<Disturbance, Arc<Outcomes>>,
    /// The key of the current look-up. Its buffers are reused, so that a hit allocates nothing.
    key: Disturbance,
}

impl<'a> Expander<'a> {
    pub fn new(network: &'a Network<'a>, budget: &'a Budget) -> Self {
        Self {
            simulator: SwitchSimulator::new(network, budget),
            cache: HashMap::default(),
            key: Disturbance {
                switch: NodeId::new(0),
                queue: Vec::new(),
                links: Vec::new(),
            },
        }
    }

    /// Must be called before each step, since cached outcomes hold only for one step of one pass.
    pub fn start_step(&mut self) {
        self.cache.clear();
    }

    /// Adds the likely successors of `parent` to `expansion`, and prunes the others.
    pub fn expand<W: Weight>(
        &mut self,
        parent: &Weighted<W>,
        context: &StepContext,
        expansion: &mut Expansion<W>,
    ) {
        let Weighted { state, weight } = parent;
        let nominal = context.nominal;
        let switches = disturbed_switches(state, context);
        let disturbed: Vec<_> = switches
            .iter()
            .map(|&switch| self.outcomes_at(state, switch, context))
            .collect();
        // The busy switches whose outcomes in the nominal run do not hold for this state.
        let replaced: Vec<_> = switches
            .iter()
            .filter_map(|&switch| nominal.position(switch))
            .collect();
        let disturbed_hazard: f64 = disturbed.iter().map(|outcomes| outcomes.hazard).sum();
        let hazard = nominal.hazard_without(&replaced) + disturbed_hazard;
        let nominal_mass = weight.mass() * (-hazard).exp();

        // The *trunk* is the nominal run of a split job, which all parts follow. Each part has its
        // own threshold, so the trunk must not end by that. It ends only where it does so in all
        // parts, and then the first part alone accounts for it.
        let least_followed = if state.is_trunk {
            TINY
        } else {
            context.threshold / THRESHOLD_MARGIN
        };
        if state.is_trunk && nominal_mass < least_followed && !context.shard.is_first() {
            return;
        }
        if nominal_mass < least_followed || context.budget.stopped().is_some() {
            // The factor gives the threshold at which a later pass would follow this state.
            expansion.prune(state, weight.mass(), nominal_mass * THRESHOLD_MARGIN);
            return;
        }
        expansion.extremes.note_hazard(hazard);

        let is_undisturbed = |position: &usize| replaced.binary_search(position).is_err();
        let as_nominal = |position: usize| &nominal.busy[position].outcomes;
        let eventful = nominal.eventful.iter().copied().filter(is_undisturbed);
        let active = disturbed
            .iter()
            .map(Arc::as_ref)
            .chain(eventful.map(as_nominal));
        let mut successors = Successors::new(parent, context, active.collect(), expansion);

        let largest_ratio = disturbed
            .iter()
            .map(|outcomes| outcomes.largest_ratio_from(0))
            .fold(nominal.largest_ratio, f64::max);
        if successors.is_worth_branching(nominal_mass * largest_ratio) {
            let quiet = (0..nominal.busy.len())
                .filter(is_undisturbed)
                .filter(|position| nominal.eventful.binary_search(position).is_err());
            successors.add_all(nominal_mass, quiet.map(as_nominal));
        } else {
            // Most states end here, in a time that does not grow with the size of the network.
            successors.add_only_nominal(nominal_mass, hazard, largest_ratio);
        }
    }

    /// The outcomes of a disturbed switch, from the cache or else by simulating it.
    fn outcomes_at(
        &mut self,
        state: &State,
        switch: NodeId,
        context: &StepContext,
    ) -> Arc<Outcomes> {
        self.key.describe(state, switch, context);
        if let Some(known) = self.cache.get(&self.key) {
            return Arc::clone(known);
        }
        let step = context.nominal.step;
        let nominal_changes = match context.nominal.position(switch) {
            Some(position) => &context.nominal.busy[position].outcomes.nominal.entries[..],
            None => &[],
        };
        let links =
            context
                .nominal_run
                .link_values(context.network, switch, step, &state.differences);
        let before = SwitchState {
            step,
            switch,
            queue: &self.key.queue,
            links: &links,
            nominal_changes: Some(nominal_changes),
        };
        let outcomes = Arc::new(self.simulator.outcomes(&before, context.threshold));
        if self.cache.len() == MAX_CACHED {
            self.cache.clear();
        }
        self.cache.insert(self.key.clone(), Arc::clone(&outcomes));
        outcomes
    }
}

/// The switches at which `state` differs from the nominal run in a way that this step can notice,
/// sorted.
fn disturbed_switches(state: &State, context: &StepContext) -> Vec<NodeId> {
    let network = context.network;
    let mut switches = Vec::new();
    for entry in &state.differences {
        match entry.variable.subject() {
            Subject::Link(link) => {
                // An idle switch does not look at its links. If only this state has a message
                // there, the switch is listed for that message.
                let switch = network.scenario.link(link).from;
                if context.nominal.position(switch).is_some() {
                    switches.push(switch);
                }
            }
            Subject::Message => {
                // A message disturbs the switch where it is, and the one where it is missing.
                let nominal_value = context
                    .nominal_run
                    .value(entry.variable, context.nominal.step);
                for value in [entry.value, nominal_value] {
                    if let Some(place) = value.place() {
                        switches.push(network.switch_of(place));
                    }
                }
            }
        }
    }
    switches.sort_unstable();
    switches.dedup();
    switches
}
