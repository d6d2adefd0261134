//! Enumerating the likeliest part of the tree of runs, and drawing plain trials from the rest.
//!
//! Sampling would not do for the likeliest runs. No sample could show that none of them fails, and
//! one that did fail would outweigh everything else. They are chosen by probability, so at mixed
//! rates the tree is deep only where faults are likely. The runs with the fewest faults are made as
//! well, however unlikely they are, since no sampler finds a given pair of very rare faults soon.
//!
//! The children of enumerated runs that are not enumerated themselves form the *frontier*. A trial
//! picks one of them by its probability, and lets all later faults come by chance.

use nines_common::switched::{Layout, Scenario};
use nines_common::work::Budget;
use rand::rngs::Xoshiro256PlusPlus;

use super::interval::{Known, TINY};
use super::sites::Runner;
use super::strata::{Draw, Partition};
use super::watch::Watch;
use super::weighted::Weighted;

/// The most runs that are enumerated. Those with a frontier stay in memory.
const MAX_RUNS: usize = 2_000_000;

/// A *pass* enumerates the runs of one [`Extent`]. It starts from the root again, so it should add
/// at least this many times the last one's work.
const LEAST_GROWTH: f64 = 2.0;

/// Up to this many faults, all runs are enumerated as soon as that is affordable.
const MAX_DEPTH: usize = 4;

/// The trials that share one sequence of random numbers, and so one thread.
const TRIALS_PER_BLOCK: u64 = 64;

/// The bits of a double below its exponent, and how many exponents there are from 0 to 1.
const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;
const EXPONENTS: usize = f64::MAX_EXP as usize;

/// Which runs are enumerated. If a run is, then so is its parent.
#[derive(Clone, Copy)]
pub struct Extent {
    /// Every run with at most this many faults is.
    pub depth: usize,
    /// So is every run whose faults, up to the last of them, have at least this probability.
    pub threshold: f64,
}

impl Extent {
    /// Whether a run is enumerated, given its number of `faults` and their `probability`.
    pub fn covers(self, faults: usize, probability: f64) -> bool {
        faults <= self.depth || probability >= self.threshold
    }
}

/// A run of the tree.
struct Node {
    /// The sites of its faults, in order.
    faults: Vec<usize>,
    /// The probability of having just these faults up to the last of them.
    probability: f64,
}

/// What one run adds to a [`Pass`].
struct Summary {
    /// The probability of the run, if it fails.
    failing: Option<f64>,
    /// Its children that are enumerated too.
    children: Vec<Node>,
    /// The probability of its other children and their descendants, if there are any.
    frontier: Option<f64>,
    /// How many those other children are.
    frontier_runs: usize,
    sites: usize,
    work: f64,
}

/// One thread's means of making a pass.
struct Worker<'r, 'a> {
    runner: &'r mut Runner<'a>,
    next_fault: Vec<f64>,
    /// This thread's part of [`Pass::frontier_work`].
    frontier_work: Vec<u64>,
}

impl Worker<'_, '_> {
    /// Makes the run of `node`, and sorts its children by whether they are within `extent`.
    fn summarise(&mut self, node: &Node, extent: Extent) -> Summary {
        let trace = self.runner.run(&node.faults);
        let no_further_fault = trace.next_fault_probabilities(&mut self.next_fault);
        let mut children = Vec::new();
        let mut frontier = None;
        for (site, &next_fault) in (trace.first_open..).zip(&self.next_fault) {
            let probability = node.probability * next_fault;
            if extent.covers(node.faults.len() + 1, probability) {
                children.push(Node {
                    faults: [&node.faults[..], &[site]].concat(),
                    probability,
                });
            } else {
                *frontier.get_or_insert(0.0) += probability;
                let exponent = probability.to_bits() >> MANTISSA_BITS;
                self.frontier_work[exponent as usize] += trace.work() as u64;
            }
        }
        Summary {
            failing: trace.fails.then_some(node.probability * no_further_fault),
            frontier_runs: self.next_fault.len() - children.len(),
            children,
            frontier,
            sites: trace.sites.len(),
            work: trace.work() as f64,
        }
    }
}

/// What the runs within one extent have shown.
struct Pass {
    extent: Extent,
    runs: usize,
    /// The work of those runs, if each takes as much as its parent.
    work: f64,
    known: Known,
    /// The fewest faults of any run that has a frontier, or else the most of any run.
    complete_depth: usize,
    /// The runs that have a frontier, by its probability.
    parents: Weighted<Node>,
    /// For each exponent of a double, the work of the frontier's runs whose probability has it.
    frontier_work: Vec<u64>,
    /// The work that it would add to raise the extent's depth by one.
    next_depth_work: f64,
}

/// The enumerated runs of a scenario.
pub struct Tree<'a> {
    /// There is one for each thread.
    pub runners: Vec<Runner<'a>>,
    budget: &'a Budget,
    /// The work of the run without faults.
    work_per_run: f64,
    survival_rounding: f64,
    last: Pass,
}

impl Pass {
    /// A pass that has yet to make its first run.
    fn new(extent: Extent, rounding: f64) -> Self {
        Self {
            extent,
            runs: 1,
            work: 0.0,
            known: Known {
                rounding,
                ..Known::default()
            },
            complete_depth: 0,
            parents: Weighted::default(),
            next_depth_work: 0.0,
            frontier_work: vec![0; EXPONENTS],
        }
    }

    /// Adds the run of `node`, and returns its children that are to be made.
    fn add(&mut self, node: Node, summary: Summary) -> Vec<Node> {
        if node.faults.len() == self.extent.depth {
            self.next_depth_work += summary.frontier_runs as f64 * summary.work;
        }
        match summary.failing {
            Some(probability) if probability < TINY => self.known.open += TINY,
            Some(probability) => self.known.failing += probability,
            None => {}
        }
        match summary.frontier {
            Some(probability) if probability < TINY => self.known.open += TINY,
            Some(probability) => self.parents.push(node, probability),
            None => {}
        }
        self.runs += summary.children.len();
        self.work += summary.children.len() as f64 * summary.work;
        summary.children
    }

    /// The threshold of a next pass that does enough more than this one, and should take no more
    /// work than `allowance`. It is `None` if there is no frontier, or even its likeliest runs
    /// would take too much.
    fn next_threshold(&self, allowance: f64) -> Option<f64> {
        let mut threshold = None;
        let mut added = 0.0;
        let exponents = self.frontier_work.iter().enumerate().rev();
        for (exponent, &work) in exponents.filter(|&(_, &work)| work > 0) {
            if added > LEAST_GROWTH * self.work || self.work + added + work as f64 > allowance {
                return threshold;
            }
            added += work as f64;
            threshold = Some(f64::from_bits((exponent as u64) << MANTISSA_BITS));
        }
        // Where the whole frontier is so small, the tree is thin and a pass can go much deeper.
        let is_thin = added <= LEAST_GROWTH * self.work;
        threshold.map(|least| if is_thin { least * least } else { least })
    }
}

impl<'a> Tree<'a> {
    /// Makes the run without faults. Returns `None` after a stop.
    pub fn new(scenario: &Scenario, layout: &'a Layout, budget: &'a Budget) -> Option<Self> {
        let root = Extent {
            depth: 0,
            threshold: f64::INFINITY,
        };
        let mut runners: Vec<_> = (0..budget.threads())
            .map(|_| Runner::new(scenario, layout, budget))
            .collect();
        let work_per_run = runners[0].run(&[]).work() as f64;
        let mut tree = Self {
            runners,
            budget,
            work_per_run,
            survival_rounding: rounding_of_survivals(scenario),
            last: Pass::new(root, 0.0),
        };
        tree.last = tree.pass(root, f64::INFINITY)?;
        Some(tree)
    }

    pub fn extent(&self) -> Extent {
        self.last.extent
    }

    /// How many runs are enumerated.
    pub fn runs(&self) -> usize {
        self.last.runs
    }

    /// Every run with at most this many faults is enumerated.
    pub fn complete_depth(&self) -> usize {
        self.last.complete_depth
    }

    /// The probability of all runs that are not enumerated: the frontier and all runs below it.
    pub fn deeper(&self) -> f64 {
        self.last.parents.total()
    }

    /// The work of the run without faults.
    pub fn work_per_run(&self) -> f64 {
        self.work_per_run
    }

    /// The work that it takes to enumerate all runs with one fault, unless that has been done.
    pub fn work_of_missing_singles(&self) -> Option<f64> {
        (self.complete_depth() == 0).then_some(self.last.next_depth_work)
    }

    /// Enumerates further until what is left open weighs at most `open_share` of the known
    /// failures, or the work of `allowance` is spent. Returns whether the tree has grown.
    pub fn deepen(&mut self, mut allowance: f64, open_share: f64) -> bool {
        let runs_before = self.runs();
        while self.deeper() + self.last.known.open > open_share * self.last.known.failing
            && let Some(extent) = self.next_extent(allowance)
            && let Some(pass) = self.pass(extent, allowance)
        {
            allowance -= pass.work;
            self.last = pass;
        }
        self.runs() > runs_before
    }

    /// What to enumerate next, or `None` if nothing more fits `allowance`. One more fault comes
    /// first, if that is affordable, and otherwise a lower threshold.
    fn next_extent(&self, allowance: f64) -> Option<Extent> {
        let extent = self.extent();
        let work = self.last.work + self.last.next_depth_work;
        let fits_in_memory = work <= MAX_RUNS as f64 * self.work_per_run;
        if extent.depth < MAX_DEPTH && work <= allowance && fits_in_memory {
            let depth = extent.depth + 1;
            return Some(Extent { depth, ..extent });
        }
        let threshold = self.last.next_threshold(allowance)?;
        Some(Extent {
            threshold,
            ..extent
        })
    }

    /// Makes all runs within `extent`, one number of faults after another. Returns `None` after a
    /// stop, and if they are too many or take more than `allowance`.
    fn pass(&mut self, extent: Extent, allowance: f64) -> Option<Pass> {
        let mut workers = Vec::new();
        for runner in &mut self.runners {
            workers.push(Worker {
                runner,
                next_fault: Vec::new(),
                frontier_work: vec![0; EXPONENTS],
            });
        }
        let most_runs = allowance / self.work_per_run;
        let watch = Watch::new("enumerating", most_runs, self.work_per_run, self.budget);
        let mut pass = Pass::new(extent, self.survival_rounding);
        let mut level = vec![Node {
            faults: Vec::new(),
            probability: 1.0,
        }];
        let mut has_frontier = false;
        while let Some(first) = level.first() {
            if !has_frontier {
                pass.complete_depth = first.faults.len();
            }
            let runs = level.len();
            let mut most_sites = 0;
            let mut nodes = std::mem::take(&mut level).into_iter();
            while nodes.len() > 0 {
                let batch: Vec<_> = nodes.by_ref().take(watch.batch_size()).collect();
                let summarise = |worker: &mut Worker, node: &Node| worker.summarise(node, extent);
                let summaries = watch.map(&mut workers, &batch, summarise)?;
                for (node, summary) in batch.into_iter().zip(summaries) {
                    most_sites = most_sites.max(summary.sites);
                    has_frontier |= summary.frontier.is_some();
                    level.extend(pass.add(node, summary));
                }
                if pass.runs > MAX_RUNS || pass.work > allowance {
                    return None;
                }
            }
            pass.known.rounding += rounding_of_level(runs, most_sites);
        }
        for worker in workers {
            for (total, work) in pass.frontier_work.iter_mut().zip(worker.frontier_work) {
                *total += work;
            }
        }
        Some(pass)
    }
}

impl Pass {
    /// Draws one of the runs that are not enumerated, and returns whether it fails.
    fn trial(&self, runner: &mut Runner, random: &mut Xoshiro256PlusPlus) -> bool {
        let parent = self.parents.pick(random);
        let trace = runner.run(&parent.faults);
        let mut next_fault = Vec::new();
        trace.next_fault_probabilities(&mut next_fault);
        let mut frontier = Weighted::default();
        for (site, next_fault) in (trace.first_open..).zip(next_fault) {
            let probability = parent.probability * next_fault;
            if !self.extent.covers(parent.faults.len() + 1, probability) {
                frontier.push(site, probability);
            }
        }
        // A run that a stop has cut short may lack its frontier, and its block will not count.
        if frontier.total() == 0.0 {
            return false;
        }
        let faults = [&parent.faults[..], &[*frontier.pick(random)]].concat();
        runner.fails_by_chance(&faults, random)
    }
}

impl Partition for Tree<'_> {
    fn known(&self) -> Known {
        self.last.known
    }

    fn masses(&self) -> Vec<f64> {
        Vec::from_iter(Some(self.deeper()).filter(|&mass| mass > 0.0))
    }

    fn runs_per_block(&self) -> u64 {
        TRIALS_PER_BLOCK
    }

    /// A trial makes two runs.
    fn work_per_block(&self) -> f64 {
        2.0 * TRIALS_PER_BLOCK as f64 * self.work_per_run
    }

    fn count_failures(&mut self, draws: &[Draw], watch: &Watch) -> Option<Vec<u64>> {
        watch.map(&mut self.runners, draws, |runner, draw| {
            let mut random = draw.random.clone();
            let trials = 0..TRIALS_PER_BLOCK;
            let failures = trials.filter(|_| self.last.trial(runner, &mut random));
            failures.count() as u64
        })
    }
}

/// The relative error that a level of that many `runs`, with at most that many `sites` each, adds.
///
/// All terms are positive, so errors add up. Let u = `EPSILON` / 2 be the error of one operation,
/// and 2u that of a function of `libm`.
///
/// - A site's probability p is off by at most 6.5u: 4.5u in the log-survival (1.5u from reading the
///   rate, 2u from the logarithm and u from the number of steps) and 2u from `expm1`.
/// - Each site is one factor of a run's probability. As p it costs 6.5u + u. As 1 − p it costs no
///   more: the subtraction adds u, but p is then off by at most 5.2u of 1 − p. Or else the site is
///   only a later term of a sum, which costs u. So 8u a site are enough.
/// - Summing over the runs costs u each, and is given 2u.
/// - Another 16u cover the few operations that join levels and make the interval.
fn rounding_of_level(runs: usize, sites: usize) -> f64 {
    // `EPSILON` is 2u, so these are half of the counts above.
    (runs + 4 * sites + 8) as f64 * f64::EPSILON
}

/// The relative error from sites whose fault is a link's staying up, with a probability of exp(x).
///
/// That is off by 4.5u·|x| more than [`rounding_of_level`] allows. A run whose exponents add up to
/// less than ln [`TINY`] is not counted by its computed probability. In units of `EPSILON`, 4.5u is
/// 2.25.
fn rounding_of_survivals(scenario: &Scenario) -> f64 {
    let exponents = scenario.unlikely_survival_hazard().min(-libm::log(TINY));
    2.25 * exponents * f64::EPSILON
}
