//! Bounds from the runs with at most two faults, for networks that are too large for passes.
//!
//! A fault disturbs only a small part of a large network, so most pairs of faults do not *touch*,
//! and a run with both loses what each would lose alone. There are three stages, each of which is
//! entered only while the bounds are too wide:
//!
//! 1. `singles` simulates every run with one fault, and notes what it disturbs.
//! 2. `apart` accounts for all pairs that do not touch, without simulating any.
//! 3. `touching` simulates the other pairs, those of the likeliest first faults first.
//!
//! What stays open is the mass of all runs with several faults, less that of the pairs which are
//! accounted for. It never falls below the mass of the runs with three faults.
//!
//! The *hazard* of a draw is −ln of the probability that it is no fault. The *baseline* is the run
//! without faults. Another run *turns* a message if it loses it and the baseline does not, or the
//! other way round.
//!
//! `sites` and `baseline` describe the draws and the baseline, `trace` follows a run's differences
//! from that, and `contacts` says which faults touch. `ledger` and `ranking` collect the masses and
//! the fault sets.

mod apart;
mod baseline;
mod contacts;
mod ledger;
mod ranking;
mod singles;
mod sites;
mod touching;
mod trace;

use nines_common::number::Odds;
use nines_common::work::{Budget, Progress, parallel};
use nines_common::{MessageId, sort};

use self::apart::Apart;
pub use self::baseline::Baseline;
use self::ledger::Ledger;
use self::ranking::Ranking;
use self::singles::{Simulated, Singles};
use self::sites::Exposure;
use self::touching::Continuations;
use self::trace::Tracer;
use super::choice::{Method, Task};
use super::fault_sets::FaultSets;
use super::losses::LossDistribution;

/// About this many steps of switches are simulated between two looks at the bounds. The number of
/// threads has no say in it, so that it never changes the answer.
const WORK_PER_BATCH: usize = 2_000_000;

/// The fewest first faults in a batch. Beyond this, a batch has at most as many as all batches
/// before it together.
const LEAST_BATCH: usize = 2;

/// The steps of switches that count as all the spare work, which is a few seconds.
const SPARE_WORK: usize = 15_000_000;

/// The steps of switches up to which pairs are simulated just to complete the list of fault sets.
const WORK_FOR_FAULT_SETS: usize = 1_000_000;

/// What the runs with at most two faults show.
pub struct Pairs {
    pub losses: LossDistribution,
    /// The share of itself by which any mass may be off.
    pub rounding: f64,
    /// For each link, the failing mass in which a message is known to meet a fault of it.
    pub blamed: Vec<f64>,
    /// For each message, the masses in which it is known to be lost, and may be.
    pub misses: Vec<Odds>,
    pub fault_sets: FaultSets,
    /// How many runs were simulated.
    pub runs: usize,
    /// The share of the spare work that they have taken.
    pub spare_work_used: f64,
}

impl Pairs {
    /// Goes through the stages until the task's aim is reached or cannot be. Returns `None` if the
    /// first stage could not be completed.
    pub fn analyse(
        baseline: &Baseline,
        task: &Task,
        budget: &Budget,
        progress: &Progress,
    ) -> Option<Self> {
        let mut tracers: Vec<_> = (0..budget.threads())
            .map(|_| Tracer::new(baseline))
            .collect();
        let singles = Singles::new(baseline, &mut tracers, budget, progress)?;
        let mut analysis = Analysis::new(baseline, &singles, task.top);
        if !task.aim.is_reached(analysis.odds()) {
            analysis.add_pairs_apart(budget, progress);
        }
        if budget.stopped().is_none() {
            analysis.rank_pairs_apart();
        }
        while budget.stopped().is_none() && analysis.should_simulate(task) {
            analysis.simulate_batch(&mut tracers, budget);
            let done = analysis.continued as f64 / singles.all.len() as f64;
            progress.update(done, || {
                let open = analysis.odds().open;
                format!("{} runs, {open:.1e} open", analysis.runs)
            });
        }
        Some(analysis.finish())
    }
}

/// The state of the work once all single faults are known.
struct Analysis<'a> {
    baseline: &'a Baseline<'a>,
    singles: &'a Singles,
    /// The positions of the single faults, the likeliest first.
    order: Vec<usize>,
    /// How many of those have had their *continuations* simulated: the runs in which a second fault
    /// follows and touches them.
    continued: usize,
    ledger: Ledger,
    ranking: Ranking<'a>,
    /// An upper bound on the mass of the runs with two faults or more.
    several: f64,
    /// The part of that mass which is in the ledger.
    accounted: f64,
    /// No fault in any run is likelier than this.
    likeliest_fault: f64,
    runs: usize,
    /// The steps of switches that the simulated pairs have taken.
    work: usize,
}

impl<'a> Analysis<'a> {
    /// Accounts for the runs with at most one fault.
    fn new(baseline: &'a Baseline<'a>, singles: &'a Singles, top: usize) -> Self {
        let mut order: Vec<_> = (0..singles.all.len()).collect();
        let hazard = |single: usize| baseline.exposures[single].hazard;
        sort::by(&mut order, |&a, &b| hazard(b).total_cmp(&hazard(a)));
        let mut analysis = Self {
            baseline,
            singles,
            order,
            continued: 0,
            ledger: Ledger::new(baseline),
            ranking: Ranking::new(baseline, singles, top),
            several: singles.mass_of_several(baseline),
            accounted: 0.0,
            likeliest_fault: baseline.network.likeliest_fault(),
            runs: 0,
            work: 0,
        };
        for single in &singles.all {
            analysis.enter(None, &single.run);
        }
        analysis
    }

    /// Enters a simulated run in the ledger. `first` is its earlier fault, if it has two.
    fn enter(&mut self, first: Option<Exposure>, run: &Simulated) {
        self.runs += 1;
        self.ledger.add_runs(run.lost, run.mass);
        self.ledger.turn(&run.turned, run.mass);
        self.ledger.note_hazard_error(run.hazard_error);
        if run.lost > self.baseline.network.tolerated_losses() {
            let link = run.exposure.site.link;
            self.ledger.blame(link, run.mass);
            if let Some(first) = first
                && first.site.link != link
            {
                self.ledger.blame(first.site.link, run.mass);
            }
        }
    }

    /// Accounts for all pairs that do not touch, unless a stop comes.
    fn add_pairs_apart(&mut self, budget: &Budget, progress: &Progress) {
        if let Some(apart) = Apart::new(self.singles, budget, progress) {
            self.accounted += apart.enter(self.baseline, self.singles, &mut self.ledger);
            self.several += apart.shortfall;
        }
    }

    /// Looks for fault sets among the pairs that do not touch.
    fn rank_pairs_apart(&mut self) {
        self.ranking.note_failure(self.odds().fails);
        self.ranking.offer_pairs_apart(self.singles, &self.order);
        self.ranking.note_failure(self.odds().fails);
    }

    /// The distribution of the losses in the runs that are accounted for. The rest of the runs with
    /// several faults are open.
    fn losses(&self) -> LossDistribution {
        // The difference magnifies the errors of both masses, so they are allowed for here.
        let margin = 2.0 * self.ledger.rounding();
        let open = self.several * (1.0 + margin) - self.accounted * (1.0 - margin);
        LossDistribution::of_known(&self.ledger.by_losses, open)
    }

    fn odds(&self) -> Odds {
        self.losses().odds(self.baseline.network.tolerated_losses())
    }

    /// Whether more of the pairs that touch are worth simulating.
    fn should_simulate(&self, task: &Task) -> bool {
        let aim = task.aim;
        if self.continued == self.order.len() {
            return false;
        }
        if self.work < WORK_FOR_FAULT_SETS && self.ranking.has_room_for(self.likeliest_unseen()) {
            return true;
        }
        let odds = self.odds();
        // At best all open pairs fail, and only runs with three faults are left. Among the runs
        // with several faults, those have a share of about a third of the hazard.
        let triples = self.several * self.baseline.hazard / 3.0;
        let at_best = Odds {
            fails: odds.fails + odds.open,
            open: triples,
            ..odds
        };
        if aim.is_met(odds) {
            self.work < SPARE_WORK && !aim.is_reached(odds) && aim.is_reached(at_best)
        } else {
            // Where passes must follow, they would do all of this again.
            aim.is_met(at_best) || task.method == Method::Pairs
        }
    }

    /// Simulates the continuations of the next few first faults.
    fn simulate_batch(&mut self, tracers: &mut [Tracer], budget: &Budget) {
        let Self {
            baseline, singles, ..
        } = *self;
        let affordable = self.continued * WORK_PER_BATCH / self.work.max(1);
        let size = affordable.min(self.continued).max(LEAST_BATCH);
        let rest = self.order[self.continued..].iter();
        let batch: Vec<_> = rest.take(size).copied().collect();
        let found = parallel::map_with(tracers, &batch, |tracer, &first| {
            Continuations::new(baseline, singles, first, tracer, budget)
        });
        for (&first, continuations) in batch.iter().zip(found) {
            let first = baseline.exposures[first];
            self.work += continuations.work;
            for run in &continuations.runs {
                self.enter(Some(first), run);
                self.accounted += run.mass;
                self.ranking.offer_pair(first, run);
            }
        }
        if budget.stopped().is_none() {
            self.continued += batch.len();
        }
        self.ranking.note_failure(self.odds().fails);
    }

    /// No set of faults that has not been looked at is likelier than this.
    fn likeliest_unseen(&self) -> f64 {
        let probability = |&single: &usize| self.baseline.exposures[single].probability();
        let pair = self.order.get(self.continued).map_or(0.0, probability);
        let triple = self.order.first().map_or(0.0, probability) * self.likeliest_fault;
        pair.max(triple) * self.likeliest_fault
    }

    /// The masses in which `message` is known to be lost, and may be. `all` are those of all runs.
    fn miss(&self, message: MessageId, all: Odds) -> Odds {
        let turned = self.ledger.turned[message.index()];
        let mut miss = Odds {
            holds: 0.0,
            fails: turned,
            open: all.open,
        };
        if self.baseline.loses(message) {
            // The message is then lost in all known runs that do not turn it. Each mass of that
            // difference is at most `known` and off by `rounding` of itself, and twice their sum
            // leaves room for the subtraction. The error is taken off the known mass, and the open
            // one spans it both ways.
            let known = all.holds + all.fails;
            let error = 4.0 * self.ledger.rounding() * known;
            miss.fails = (known - turned - error).max(0.0);
            miss.open += 2.0 * error;
        }
        miss
    }

    /// Turns what has been found into the result.
    fn finish(self) -> Pairs {
        let odds = self.odds();
        let messages = self.baseline.network.scenario.message_ids();
        let is_cut_short = self.ranking.has_room_for(self.likeliest_unseen());
        Pairs {
            losses: self.losses(),
            rounding: self.ledger.rounding(),
            misses: messages.map(|message| self.miss(message, odds)).collect(),
            blamed: self.ledger.blamed,
            fault_sets: FaultSets::new(self.ranking.into_runs(), is_cut_short && odds.fails > 0.0),
            runs: self.runs,
            spare_work_used: self.work as f64 / SPARE_WORK as f64,
        }
    }
}
