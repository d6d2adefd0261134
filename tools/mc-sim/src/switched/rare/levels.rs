//! Enumerating all runs with the fewest faults, one *level* of the tree of runs after another.
//!
//! Sampling would not do for these. No sample could show that none of them fails, and one that did
//! fail would outweigh everything else.

use nines_common::switched::Scenario;
use nines_common::work::{Budget, parallel};

use super::sites::Runner;

/// The work that the level of single faults may always take: some seconds. It gets so much because
/// a single point of failure would dominate the answer.
const WORK_FOR_SINGLE_FAULTS: f64 = 2e9;

/// The work that a deeper level may take before sampling has been tried.
pub const FIRST_ALLOWANCE: f64 = 1e7;

/// The most runs in a level. They are all in memory at once.
const MAX_RUNS: usize = 3_000_000;

/// Enumeration ends once the deeper runs weigh less than this share of the known failures.
const NEGLIGIBLE_SHARE: f64 = 1e-6;

/// Below this a product of doubles may have lost digits.
const TINY: f64 = 1e-290;

/// What the levels up to some depth have shown.
pub struct Levels {
    /// Every run with at most this many faults has been made.
    pub depth: usize,
    /// How many runs those are.
    pub runs: u64,
    /// The probability of those that fail, without the ones below [`TINY`].
    pub failing: f64,
    /// An upper bound on the probability of the failing ones below [`TINY`].
    pub underflow: f64,
    /// The probability of all runs with more faults.
    pub deeper: f64,
    /// The share of themselves by which `failing` and `deeper` may be off.
    pub rounding: f64,
    /// About how much work the next level would take. It is infinite if that has too many runs.
    pub next_work: f64,
}

/// A run that is to be made.
struct Node {
    /// The sites of its faults, in order.
    faults: Vec<usize>,
    /// The probability of having just these faults up to the last of them.
    probability: f64,
}

/// What one run of a level adds to [`Levels`].
struct Summary {
    /// The probability of the run, if it fails.
    failing: Option<f64>,
    /// The probability of all its descendants.
    deeper: f64,
    children: usize,
    sites: usize,
    /// The work of its children, if each takes as much as it did itself.
    work_of_children: f64,
}

impl Node {
    /// Makes the run, and keeps only its totals.
    fn summarise(&self, runner: &mut Runner) -> Summary {
        let trace = runner.run(&self.faults);
        let mut next_fault = Vec::new();
        let no_further_fault = trace.next_fault_probabilities(&mut next_fault);
        let deeper = if next_fault.is_empty() {
            0.0
        } else {
            // Runs that exist must not round to a probability of 0.
            (self.probability * next_fault.iter().sum::<f64>()).max(TINY)
        };
        Summary {
            failing: trace.fails.then_some(self.probability * no_further_fault),
            deeper,
            children: next_fault.len(),
            sites: trace.sites.len(),
            work_of_children: next_fault.len() as f64 * trace.work() as f64,
        }
    }

    /// Makes the run again to list its children. Most levels are the last, and never need them.
    fn children(&self, runner: &mut Runner) -> Vec<Self> {
        let trace = runner.run(&self.faults);
        let mut next_fault = Vec::new();
        trace.next_fault_probabilities(&mut next_fault);
        let child = |(site, probability)| Self {
            faults: [&self.faults[..], &[site]].concat(),
            probability: self.probability * probability,
        };
        (trace.first_open..).zip(next_fault).map(child).collect()
    }
}

impl Levels {
    /// Enumerates levels for as long as they matter and each takes no more work than `allowance`.
    /// After a stop it returns those that were complete.
    pub fn enumerate(
        scenario: &Scenario,
        runners: &mut [Runner],
        allowance: f64,
        budget: &Budget,
    ) -> Self {
        let mut levels = Self {
            depth: 0,
            runs: 0,
            failing: 0.0,
            underflow: 0.0,
            deeper: 1.0,
            rounding: rounding_of_survivals(scenario),
            next_work: 0.0,
        };
        let mut level = vec![Node {
            faults: Vec::new(),
            probability: 1.0,
        }];
        for depth in 0.. {
            let summaries = parallel::map_with(runners, &level, |runner, node| {
                budget.stopped().is_none().then(|| node.summarise(runner))
            });
            let Some(summaries) = summaries.into_iter().collect::<Option<Vec<_>>>() else {
                break;
            };
            levels.add(depth, &summaries);
            if !levels.is_worth_deepening(allowance) {
                break;
            }
            let families =
                parallel::map_with(runners, &level, |runner, node| node.children(runner));
            level = families.into_iter().flatten().collect();
        }
        levels
    }

    /// Adds the level at `depth`, which is the next one, from the summaries of all its runs.
    fn add(&mut self, depth: usize, summaries: &[Summary]) {
        let mut failing = 0.0;
        let mut underflows = 0usize;
        let mut deeper = 0.0;
        let mut children = 0;
        let mut most_sites = 0;
        let mut next_work = 0.0;
        for summary in summaries {
            match summary.failing {
                Some(probability) if probability < TINY => underflows += 1,
                Some(probability) => failing += probability,
                None => {}
            }
            deeper += summary.deeper;
            children += summary.children;
            most_sites = most_sites.max(summary.sites);
            next_work += summary.work_of_children;
        }
        self.depth = depth;
        self.runs += summaries.len() as u64;
        self.failing += failing;
        self.underflow += TINY * underflows as f64;
        self.deeper = deeper;
        self.rounding += rounding_of_level(summaries.len(), most_sites);
        self.next_work = if children > MAX_RUNS {
            f64::INFINITY
        } else {
            next_work
        };
    }

    /// Whether there is a next level that matters, and that takes no more work than `allowance`.
    fn is_worth_deepening(&self, allowance: f64) -> bool {
        let allowance = match self.depth {
            0 => allowance.max(WORK_FOR_SINGLE_FAULTS),
            _ => allowance,
        };
        let matters = self.deeper >= NEGLIGIBLE_SHARE * self.failing;
        matters && self.next_work > 0.0 && self.next_work <= allowance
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
    (runs + 4 * sites + 8) as f64 * f64::EPSILON
}

/// The relative error from sites whose fault is a link's staying up, with a probability of exp(x).
///
/// That is off by 4.5u·|x| more than [`rounding_of_level`] allows. A run whose exponents add up to
/// less than ln [`TINY`] is not counted by its computed probability.
fn rounding_of_survivals(scenario: &Scenario) -> f64 {
    let exponents = scenario.unlikely_survival_hazard().min(-libm::log(TINY));
    2.25 * exponents * f64::EPSILON
}
