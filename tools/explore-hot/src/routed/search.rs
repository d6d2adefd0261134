//! Exploring failure states, the likeliest first. This is NetDice's algorithm, with the hot links
//! of [`nines_common::routed`].
//!
//! Cases are taken from the queue in batches, routed on all threads, and recorded in the order in
//! which they were taken. A batch's size depends only on what came before, so the number of threads
//! never changes the answer. Every mass is a sum of products, and none is found by subtraction.

use foldhash::HashMap;
use nines_common::number::Odds;
use nines_common::routed::{ForwardingGraph, NoConvergence, Property, Scenario, Unstable, Verdict};
use nines_common::work::{Budget, Progress, Shard, Stop, parallel};

use super::Options;
use super::frontier::{Frontier, TINY, WeightedCase};
use super::tree::{Case, Tree};
use super::worker::{Visit, Worker};
use crate::goal::Total;

/// A batch has one case for every so many states explored. Its own children cannot overtake it, so
/// it must be small for the order to stay close to likeliest first.
const STATES_PER_BATCHED_CASE: usize = 8;
const MAX_BATCH: usize = 4096;

/// Fewer cases than this are not worth starting a thread for.
const CASES_PER_THREAD: usize = 32;

/// Before a job splits, it explores this many states for each part, so that the shares of the queue
/// are about equal.
const STATES_BEFORE_SPLIT: usize = 16;

/// The running sum of the queue is summed afresh whenever it has fallen to this share of its last
/// fresh value, since by then subtraction has cost it six digits.
const RESUM_AFTER_FALL: f64 = 1e-6;

/// Abandoned mass is made up for by exploring further only while it is below this share of the
/// allowed width. Beyond that the goal is out of reach, or not worth the work.
const MAX_ABANDONED_SHARE: f64 = 0.9;

/// An explored state in which harm is done: a desired property fails, or a loop occurs. For a
/// property with a deadline every state is listed, since any graph may make a packet late.
pub(super) struct HarmfulState {
    /// Its position in the tree.
    pub position: u32,
    /// Its probability with all its hot causes working, or 0 if another part of the job reports it.
    pub mass: f64,
    /// For a property with a deadline, the position of its graph in [`GraphMasses`].
    pub graph: Option<usize>,
}

/// The distinct forwarding graphs that a property with a deadline has had, numbered as they came.
#[derive(Default)]
pub(super) struct GraphMasses {
    positions: HashMap<ForwardingGraph, usize>,
    /// For each graph, the mass of the states that have it.
    masses: Vec<Total>,
    /// The graphs that have come since the last call of [`Self::take_new`].
    new: Vec<ForwardingGraph>,
}

impl GraphMasses {
    /// Adds the mass of a state that has `graph`, and returns that graph's position.
    fn add(&mut self, graph: ForwardingGraph, mass: f64) -> usize {
        let position = *self.positions.entry(graph).or_insert_with_key(|graph| {
            self.new.push(graph.clone());
            self.masses.push(Total::default());
            self.masses.len() - 1
        });
        self.masses[position].add(mass);
        position
    }

    /// Hands over the graphs that have not been handed over before, in the order of their
    /// positions.
    pub fn take_new(&mut self) -> Vec<ForwardingGraph> {
        std::mem::take(&mut self.new)
    }

    pub fn mass(&self, position: usize) -> f64 {
        self.masses[position].get()
    }
}

/// The exploration of one property. Its masses `holds`, `fails`, `abandoned`, `queued` and those of
/// the `graphs` add up to 1, until the job is split.
pub(super) struct Search<'a> {
    unstable: Unstable,
    /// The verdict that does harm, and that the tables explain.
    harmful_verdict: Verdict,
    budget: &'a Budget,
    /// There is one for each thread. The first also does whatever is not done in parallel.
    workers: Vec<Worker<'a>>,
    frontier: Frontier<'a>,
    holds: Total,
    fails: Total,
    /// The mass that stays open for good: BGP does not converge in it, it is too small for a
    /// double, or the budget ended after it had been taken from the queue.
    abandoned: Total,
    /// The mass of the frontier. While exploring this is a running sum, and otherwise a fresh one.
    queued: f64,
    graphs: GraphMasses,
    /// Only states that have kept their hot causes are listed. Those are the likeliest.
    harmful_states: Vec<HarmfulState>,
    states: usize,
    unstable_states: usize,
    /// The most probabilities of which any mass is a product.
    max_factors: usize,
}

impl<'a> Search<'a> {
    /// Starts by routing the intact network, even if the budget has ended.
    pub fn new(
        scenario: &'a Scenario,
        property: &'a Property,
        options: &Options,
        budget: &'a Budget,
    ) -> Result<Self, NoConvergence> {
        let new_worker = |_| Worker::new(scenario, property, options.brute_force);
        let mut search = Self {
            unstable: options.unstable,
            harmful_verdict: if property.is_desired() {
                Verdict::Fails
            } else {
                Verdict::Holds
            },
            budget,
            workers: (0..budget.threads()).map(new_worker).collect(),
            frontier: Frontier::new(&scenario.causes),
            holds: Total::default(),
            fails: Total::default(),
            abandoned: Total::default(),
            queued: 0.0,
            graphs: GraphMasses::default(),
            harmful_states: Vec::new(),
            states: 0,
            unstable_states: 0,
            max_factors: 0,
        };
        let root = WeightedCase {
            case: Case::ROOT,
            mass: 1.0,
        };
        let visit = search.workers[0].visit(search.frontier.tree(), root.case);
        search.record(root, visit)?;
        search.queued = search.frontier.queued_mass();
        Ok(search)
    }

    pub fn tree(&self) -> &Tree {
        self.frontier.tree()
    }

    pub fn graphs_mut(&mut self) -> &mut GraphMasses {
        &mut self.graphs
    }

    pub fn harmful_states(&self) -> &[HarmfulState] {
        &self.harmful_states
    }

    /// Returns the number of states explored.
    pub fn states(&self) -> usize {
        self.states
    }

    /// Returns the number of explored states in which BGP does not converge.
    pub fn unstable_states(&self) -> usize {
        self.unstable_states
    }

    /// Returns the mass of the cases that have not been explored.
    pub fn queued(&self) -> f64 {
        self.queued
    }

    /// Returns the odds so far. The mass of states whose verdict depends on delays is in none of
    /// the three.
    pub fn odds(&self) -> Odds {
        Odds {
            holds: self.holds.get(),
            fails: self.fails.get(),
            open: self.queued + self.abandoned.get(),
        }
    }

    /// Returns the share of itself by which any mass may be off.
    ///
    /// With u = 2⁻⁵³ and at most n factors, rounding the probabilities and multiplying them costs
    /// 2n u. A queued mass also sums up to n such products, which makes 3n u. The compensated total
    /// adds 2u, the additions of abandoned mass and of delays' odds u each, and
    /// [`crate::goal::estimate`] 3u. That is (3n + 7) u, and (4n + 16) u leaves room for the
    /// products of errors.
    pub fn rounding(&self) -> f64 {
        (2 * self.max_factors + 8) as f64 * f64::EPSILON
    }

    /// Explores enough states for the queue to be shared among `parts`, and if asked goes on
    /// `until_a_failure` is known. Every part does this alike, so all end with the same queue.
    pub fn explore_before_split(
        &mut self,
        parts: usize,
        until_a_failure: bool,
    ) -> Result<(), NoConvergence> {
        loop {
            let lacks_states = self.states < STATES_BEFORE_SPLIT * parts;
            let lacks_failure = until_a_failure && self.fails.get() == 0.0;
            let should_go_on = (lacks_states || lacks_failure) && self.stop_reason().is_none();
            if !should_go_on || !self.explore_batch(1.0)? {
                break;
            }
        }
        self.queued = self.frontier.queued_mass();
        Ok(())
    }

    /// Keeps only this part's share of the queue, and leaves it to the first part to report what
    /// has been explored so far.
    ///
    /// If the budget has ended, this part's queue may differ from the others'. It then keeps all of
    /// its open mass, so that none can get lost between the parts.
    pub fn split(&mut self, shard: Shard) {
        if self.budget.stopped().is_none() {
            let worker = &mut self.workers[0];
            self.frontier
                .keep_share(shard, |tree, case| worker.visit(tree, case).hot_causes);
            self.queued = self.frontier.queued_mass();
        }
        if shard.is_first() {
            return;
        }
        self.holds = Total::default();
        self.fails = Total::default();
        self.unstable_states = 0;
        if self.budget.stopped().is_none() {
            self.abandoned = Total::default();
        }
        self.graphs.masses.fill(Total::default());
        for state in &mut self.harmful_states {
            state.mass = 0.0;
        }
    }

    /// Explores until the open mass is at most what is `allowed`, given the mass that fails, or
    /// until no case is left to take. Returns why it stopped before that, if it did.
    pub fn run(&mut self, allowed: impl Fn(f64) -> f64) -> Result<Option<Stop>, NoConvergence> {
        let progress = Progress::new("exploring");
        let mut last_fresh_sum = self.queued;
        let stop = loop {
            let target = self.target_for_queue(allowed(self.fails.get()));
            // Only a fresh sum may end the search.
            if self.queued <= target.max(last_fresh_sum * RESUM_AFTER_FALL) {
                self.queued = self.frontier.queued_mass();
                last_fresh_sum = self.queued;
                if self.queued <= target {
                    return Ok(None);
                }
            }
            if let Some(stop) = self.stop_reason() {
                break Some(stop);
            }
            self.show_progress(&progress, target);
            if !self.explore_batch(self.queued - target)? {
                break None;
            }
        };
        self.queued = self.frontier.queued_mass();
        Ok(stop)
    }

    /// Returns the mass that may stay in the queue, if this much is `allowed` to be open in all.
    fn target_for_queue(&self, allowed: f64) -> f64 {
        let abandoned = self.abandoned.get();
        if abandoned < MAX_ABANDONED_SHARE * allowed {
            allowed - abandoned
        } else {
            allowed
        }
    }

    fn stop_reason(&self) -> Option<Stop> {
        let out_of_positions = self.tree().is_full().then_some(Stop::Effort);
        self.budget.stopped().or(out_of_positions)
    }

    /// Shows the share of the target's digits that the queue has reached. A target of 0 counts as
    /// 16 digits further on.
    fn show_progress(&self, progress: &Progress, target: f64) {
        let share_of_digits = self.queued.ln() / target.max(1e-16 * self.queued).ln();
        progress.update(share_of_digits, || {
            format!("{} states, {:.1e} open", self.states, self.queued)
        });
    }

    /// Explores the next batch, given the mass that still has to leave the queue. Returns whether
    /// there was any case to take.
    fn explore_batch(&mut self, excess_mass: f64) -> Result<bool, NoConvergence> {
        let batch = self.take_batch(excess_mass);
        let threads = self.workers.len().min(1 + batch.len() / CASES_PER_THREAD);
        let tree = self.frontier.tree();
        let visits = parallel::map_with(&mut self.workers[..threads], &batch, |worker, taken| {
            let has_time = self.budget.stopped().is_none();
            has_time.then(|| worker.visit(tree, taken.case))
        });
        for (&taken, visit) in batch.iter().zip(visits) {
            match visit {
                Some(visit) => self.record(taken, visit)?,
                None => self.abandoned.add(taken.mass),
            }
        }
        Ok(!batch.is_empty())
    }

    /// Takes the likeliest cases from the queue. Some of their mass will come back as new cases, so
    /// the batch may have twice the `excess_mass`, but little more.
    fn take_batch(&mut self, excess_mass: f64) -> Vec<WeightedCase> {
        let size = (self.states / STATES_PER_BATCHED_CASE).clamp(1, MAX_BATCH);
        let worker = &mut self.workers[0];
        let mut route_again = |tree: &Tree, case| worker.visit(tree, case).hot_causes;
        let mut batch = Vec::new();
        let mut batch_mass = 0.0;
        while batch.len() < size
            && batch_mass <= 2.0 * excess_mass
            && let Some(taken) = self.frontier.take(&mut route_again)
        {
            batch.push(taken);
            batch_mass += taken.mass;
        }
        self.queued -= batch_mass;
        batch
    }

    /// Splits the mass of an explored case. The part in which some hot cause fails goes back to the
    /// queue, and the rest has the verdict of the visit.
    fn record(&mut self, explored: WeightedCase, visit: Visit) -> Result<(), NoConvergence> {
        self.states += 1;
        self.max_factors = self.max_factors.max(visit.factors);
        self.queued += explored.mass * visit.chances.any_fails;
        let position = self.frontier.add(explored, &visit);

        let mass = explored.mass * visit.chances.all_work;
        let mut is_harmful = visit.verdict == self.harmful_verdict;
        let mut graph_position = None;
        match visit.verdict {
            Verdict::Unstable if self.unstable == Unstable::Error => {
                return Err(self.workers[0].no_convergence(self.frontier.tree(), explored.case));
            }
            Verdict::Unstable => {
                self.unstable_states += 1;
                self.abandoned.add(mass.max(TINY));
            }
            _ if mass < TINY => {
                self.abandoned.add(TINY);
                return Ok(());
            }
            Verdict::Holds => self.holds.add(mass),
            Verdict::Fails => self.fails.add(mass),
            Verdict::DependsOnDelays(graph) => {
                graph_position = Some(self.graphs.add(graph, mass));
                is_harmful = true;
            }
        }
        if is_harmful && let Some(position) = position {
            self.harmful_states.push(HarmfulState {
                position,
                mass,
                graph: graph_position,
            });
        }
        Ok(())
    }
}
