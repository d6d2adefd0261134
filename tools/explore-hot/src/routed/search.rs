//! Exploring failure states, the likeliest first. This is NetDice's algorithm, with the hot links
//! of [`nines_common::routed`].
//!
//! Cases are taken from the queue in batches, routed on all threads, and recorded in the order in
//! which they were taken. A batch's size depends only on what came before, so the number of threads
//! never changes the answer. Every mass is a sum of products, and none is found by subtraction.

use foldhash::HashMap;
use nines_common::number::Odds;
use nines_common::routed::{
    Damage, ForwardingGraph, NoConvergence, Property, Scenario, Unstable, Verdict,
};
use nines_common::work::{Budget, Progress, Shard, Stop, parallel};

use super::Options;
use super::frontier::{Frontier, TINY, WeightedCase};
use super::tree::{Case, Tree, Unexplored};
use super::worker::{Visit, Worker};
use crate::goal::Total;

/// A batch has one case for every so many states explored, and at most [`MAX_BATCH`]. The cases
/// that come of a batch wait until all of it is done, so it must be small for the order to stay
/// close to likeliest first.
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
    /// The share of its mass that is harmed. This is below 1 only for `Carried`.
    pub harmed_share: f64,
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

/// The exploration of one property. Its masses `holds`, `fails`, `abandoned`, `spared`, `queued`
/// and those of the `graphs` add up to 1, until the job is split.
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
    /// The spared mass of the cases that were abandoned when the budget ended.
    spared: Total,
    /// The mass of the frontier. While exploring, its open part is a running sum and its spared
    /// part is out of date.
    queued: Unexplored,
    /// Whether other parts of the job may explore the cases that this one has not.
    overlaps_other_parts: bool,
    /// For each row of the breakdown of a property of the demands, the mass that harms it.
    harm_by_row: Vec<Total>,
    /// The share of itself by which a share of a [`Damage`] may be off.
    damage_rounding: f64,
    /// Whether the damage in some state could not be worked out.
    has_unknown_damage: bool,
    graphs: GraphMasses,
    /// Only states that have kept their hot causes are listed. Those are the likeliest.
    harmful_states: Vec<HarmfulState>,
    states: usize,
    max_states: usize,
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
        let question = property.traffic_question();
        let rows = question.map_or(0, |question| scenario.row_count(question));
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
            spared: Total::default(),
            queued: Unexplored::default(),
            overlaps_other_parts: false,
            harm_by_row: vec![Total::default(); rows],
            damage_rounding: question.map_or(0.0, |question| scenario.damage_rounding(question)),
            has_unknown_damage: false,
            graphs: GraphMasses::default(),
            harmful_states: Vec::new(),
            states: 0,
            max_states: options.max_states,
            unstable_states: 0,
            max_factors: 0,
        };
        let root = WeightedCase {
            case: Case::ROOT,
            mass: 1.0,
            risk: 1.0,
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

    /// Returns the open mass of the cases that have not been explored.
    pub fn queued(&self) -> f64 {
        self.queued.open
    }

    /// Whether the damage in some state could not be worked out, so that it stays open.
    pub fn has_unknown_damage(&self) -> bool {
        self.has_unknown_damage
    }

    /// Returns for each row of the property's breakdown the mass that is known to harm it.
    pub fn harm_by_row(&self) -> Vec<f64> {
        self.harm_by_row.iter().map(|mass| mass.get()).collect()
    }

    /// Returns the part of the holding mass that lies in cases which have not been explored. It is
    /// 0 if other parts of the job may explore those cases, and [`Self::odds`] then counts it as
    /// open.
    pub fn spared(&self) -> f64 {
        if self.overlaps_other_parts {
            return 0.0;
        }
        self.queued.spared + self.spared.get()
    }

    /// Returns the odds so far. The mass of states whose verdict depends on delays is in none of
    /// the three.
    pub fn odds(&self) -> Odds {
        let mut open = self.queued.open + self.abandoned.get();
        if self.overlaps_other_parts {
            // Known masses are added up over the parts, so they must not be counted twice.
            open += self.queued.spared + self.spared.get();
        }
        Odds {
            holds: self.holds.get() + self.spared(),
            fails: self.fails.get(),
            open,
        }
    }

    /// Returns the share of itself by which any mass may be off.
    ///
    /// With u = 2⁻⁵³ and at most n factors, rounding the probabilities and multiplying them costs
    /// 2n u. A queued mass also sums up to n such products, which makes 3n u. The compensated total
    /// adds 2u, the additions of abandoned mass and of delays' odds u each, and
    /// [`crate::goal::estimate`] 3u. That is (3n + 7) u, and (4n + 16) u leaves room for the
    /// products of errors. It also covers the 4u that risks cost: a complement, a product, and two
    /// more additions. The product with a share of damage is covered by that share's own margin.
    pub fn rounding(&self) -> f64 {
        (2 * self.max_factors + 8) as f64 * f64::EPSILON + self.damage_rounding
    }

    /// Explores enough states for the queue to be shared among `part_count` parts. With
    /// `until_a_failure` it also goes on until some state is known to fail. Every part does this
    /// alike, so all end with the same queue.
    pub fn explore_before_split(
        &mut self,
        part_count: usize,
        until_a_failure: bool,
    ) -> Result<(), NoConvergence> {
        loop {
            let lacks_states = self.states < STATES_BEFORE_SPLIT * part_count;
            let lacks_failure = until_a_failure && self.fails.get() == 0.0;
            let should_go_on = (lacks_states || lacks_failure) && self.stop_reason().is_none();
            // An excess mass of 1 puts no limit on the mass of a batch.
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
        self.overlaps_other_parts = self.budget.stopped().is_some();
        if !self.overlaps_other_parts {
            let worker = &mut self.workers[0];
            self.frontier
                .keep_share(shard, |tree, case| worker.visit(tree, case).cases);
            self.queued = self.frontier.queued_mass();
        }
        if shard.is_first() {
            return;
        }
        self.holds = Total::default();
        self.fails = Total::default();
        self.unstable_states = 0;
        self.harm_by_row.fill(Total::default());
        if !self.overlaps_other_parts {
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
        let mut last_fresh_sum = self.queued.open;
        let stop = loop {
            let target = self.target_for_queue(allowed(self.fails.get()));
            // Only a fresh sum may end the search.
            if self.queued.open <= target.max(last_fresh_sum * RESUM_AFTER_FALL) {
                self.queued = self.frontier.queued_mass();
                last_fresh_sum = self.queued.open;
                if self.queued.open <= target {
                    return Ok(None);
                }
            }
            if let Some(stop) = self.stop_reason() {
                break Some(stop);
            }
            self.show_progress(&progress, target);
            if !self.explore_batch(self.queued.open - target)? {
                break None;
            }
        };
        self.queued = self.frontier.queued_mass();
        Ok(stop)
    }

    /// Goes on until the open and the spared mass together are at most what is `allowed`, but not
    /// far beyond `max_states` states in all.
    pub fn explore_spared(&mut self, allowed: f64, max_states: usize) -> Result<(), NoConvergence> {
        let mut can_go_on = true;
        while can_go_on && self.states < max_states && self.odds().open + self.spared() > allowed {
            // Summing the queue takes time in its size, so it waits for that to grow by a share.
            let next_sum = self.states + self.states / STATES_PER_BATCHED_CASE;
            while can_go_on && self.states <= next_sum {
                can_go_on = self.stop_reason().is_none() && self.explore_batch(1.0)?;
            }
            self.queued = self.frontier.queued_mass();
        }
        Ok(())
    }

    /// Returns the mass that may stay in the queue, if this much is `allowed` to be open in all.
    /// Abandoned mass counts against that, unless it alone takes nearly all of it.
    fn target_for_queue(&self, allowed: f64) -> f64 {
        let abandoned = self.abandoned.get();
        if abandoned < MAX_ABANDONED_SHARE * allowed {
            allowed - abandoned
        } else {
            allowed
        }
    }

    /// Returns why the search must end: the budget has ended, the tree is full, or the limit on
    /// states is reached. Returns `None` if it may go on.
    fn stop_reason(&self) -> Option<Stop> {
        let is_spent = self.tree().is_full() || self.states >= self.max_states;
        self.budget.stopped().or(is_spent.then_some(Stop::Effort))
    }

    /// Shows the share of the target's digits that the queue has reached. A target of 0 counts as
    /// 16 digits further on.
    fn show_progress(&self, progress: &Progress, target: f64) {
        let open = self.queued.open;
        let share_of_digits = open.ln() / target.max(1e-16 * open).ln();
        progress.update(share_of_digits, || {
            format!("{} states, {open:.1e} open", self.states)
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
                None => {
                    let unexplored = taken.unexplored();
                    self.abandoned.add(unexplored.open);
                    self.spared.add(unexplored.spared);
                }
            }
        }
        Ok(!batch.is_empty())
    }

    /// Takes the first cases from the queue. Some of their open mass will come back as new cases,
    /// so the batch may have twice the `excess_mass`, but little more.
    fn take_batch(&mut self, excess_mass: f64) -> Vec<WeightedCase> {
        let size = (self.states / STATES_PER_BATCHED_CASE).clamp(1, MAX_BATCH);
        let worker = &mut self.workers[0];
        let mut route_again = |tree: &Tree, case| worker.visit(tree, case).cases;
        let mut batch = Vec::new();
        let mut batch_mass = 0.0;
        while batch.len() < size
            && batch_mass <= 2.0 * excess_mass
            && let Some(taken) = self.frontier.take(&mut route_again)
        {
            batch.push(taken);
            batch_mass += taken.unexplored().open;
        }
        self.queued.open -= batch_mass;
        batch
    }

    /// Splits the mass of an explored case. The part in which some hot cause fails goes back to the
    /// queue, and the rest has the verdict of the visit.
    fn record(&mut self, explored: WeightedCase, visit: Visit) -> Result<(), NoConvergence> {
        self.states += 1;
        self.max_factors = self.max_factors.max(visit.factors);
        self.queued.open += explored.mass * visit.chances.any_fails.open;
        let position = self.frontier.add(explored, &visit);

        let mass = explored.mass * visit.chances.all_work;
        let mut is_harmful = visit.verdict == self.harmful_verdict;
        let mut graph_position = None;
        let mut harmed_share = 1.0;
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
            Verdict::Damaged(damage) => {
                self.record_damage(&damage, mass);
                harmed_share = damage.odds.fails;
                is_harmful = harmed_share > 0.0;
            }
        }
        if is_harmful && let Some(position) = position {
            self.harmful_states.push(HarmfulState {
                position,
                mass,
                graph: graph_position,
                harmed_share,
            });
        }
        Ok(())
    }

    /// Adds the `mass` of a state to the totals, and to each row that it harms.
    fn record_damage(&mut self, damage: &Damage, mass: f64) {
        self.has_unknown_damage |= damage.is_unknown();
        self.abandoned.add(mass * damage.odds.open);
        for (total, share) in [
            (&mut self.holds, damage.odds.holds),
            (&mut self.fails, damage.odds.fails),
        ] {
            if share > 0.0 && mass * share < TINY {
                self.abandoned.add(TINY);
            } else {
                total.add(mass * share);
            }
        }
        for &row in &damage.rows {
            self.harm_by_row[row as usize].add(mass);
        }
        for loss in &damage.partial_losses {
            self.harm_by_row[loss.row as usize].add(mass * loss.share);
        }
    }
}
