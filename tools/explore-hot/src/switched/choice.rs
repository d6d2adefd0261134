//! Choosing between passes and the analysis of pairs.
//!
//! Passes go first, and answer most questions at once. If they take about as long as following
//! every single fault would, the pairs get their turn. Should those not meet the goal, the passes
//! go on, and the narrower bounds are kept. Work is counted, never timed, so the choice depends
//! neither on the machine nor on the number of threads.

use nines_common::Result;
use nines_common::work::{Progress, Shard};

use super::aim::Aim;
use super::losses::Tally;
use super::pairs::{Baseline, Pairs};
use super::pass::Explorer;
use super::refine::{Refinement, Rounds};

/// The successors that passes may always make before the pairs get their turn.
const LEAST_PATIENCE: usize = 10_000;

/// They may make one successor for so many steps of runs with a single fault, if that is more.
const STEPS_PER_SUCCESSOR: usize = 100;

/// The pairs get no turn if a run meets more faults than this on average. Runs with three faults,
/// which they leave open, are then too likely.
const MAX_HAZARD_FOR_PAIRS: f64 = 0.5;

/// The successors that count as all the spare work in a small network, which is a few seconds.
const SPARE_SUCCESSORS: f64 = 1e6;

/// A successor takes about as long again for every so many places of the network.
const PLACES_PER_SLOWDOWN: f64 = 3000.0;

/// How the bounds are found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// By whichever of the two meets the goal first.
    Quicker,
    Passes,
    /// From the runs with at most two faults. A job that is split takes passes all the same, and so
    /// does one whose single faults cannot all be followed.
    Pairs,
}

/// What is asked of [`bound`].
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub aim: Aim<'a>,
    pub method: Method,
    pub shard: Shard,
    /// The most fault sets that the pairs are to list.
    pub top: usize,
}

/// What the method with the narrower bounds has found.
pub enum Evidence {
    Passes(Refinement),
    Pairs(Pairs),
}

/// Bounds on the number of lost messages.
pub struct Bounds {
    pub tally: Tally,
    /// The share of itself by which any mass may be off.
    pub rounding: f64,
    /// How many states were expanded and runs simulated, by both methods.
    pub states: usize,
    /// Whether all that the aim requires is known.
    pub meets_goal: bool,
    pub evidence: Evidence,
}

/// Works until the task's aim is met, nothing more can be found out, or a stop comes. Then spends
/// the spare work on what the aim wishes for.
pub fn bound(explorer: &mut Explorer, task: Task) -> Result<Bounds> {
    let network = explorer.network;
    // Parts would have to agree on the method, since each method divides the runs in its own way.
    let may_pair = task.method != Method::Passes && task.shard == Shard::WHOLE;
    let is_promising = |baseline: &Baseline| {
        task.method == Method::Pairs || baseline.hazard <= MAX_HAZARD_FOR_PAIRS
    };
    let baseline = may_pair.then(|| Baseline::new(network)).flatten();
    let mut contest = Contest {
        task,
        progress: Progress::new("exploring"),
        rounds: Rounds::new(task.shard),
        baseline: baseline.filter(is_promising),
        pairs: None,
    };
    contest.pursue(explorer, &Aim::only(task.aim.required), None)?;
    if task.aim.wished.is_some() {
        let slowdown = 1.0 + network.layout.place_ids().len() as f64 / PLACES_PER_SLOWDOWN;
        contest.pursue(explorer, &task.aim, Some(SPARE_SUCCESSORS / slowdown))?;
    }
    Ok(contest.finish(network.tolerated_losses()))
}

/// The turns of the two methods.
struct Contest<'a> {
    task: Task<'a>,
    progress: Progress,
    rounds: Rounds,
    /// This is present as long as the pairs are still to have their turn.
    baseline: Option<Baseline<'a>>,
    pairs: Option<Pairs>,
}

impl Contest<'_> {
    /// Goes on until `aim` is reached, no method can do more, or a stop comes. With
    /// `spare_successors` it also ends after about that much work, counted in successors.
    fn pursue(
        &mut self,
        explorer: &mut Explorer,
        aim: &Aim,
        spare_successors: Option<f64>,
    ) -> Result<()> {
        let network = explorer.network;
        if let Some(baseline) = &self.baseline {
            let steps = baseline.exposures.len() * network.scenario.timeout as usize;
            // The *patience* is the number of successors that passes may make before the pairs'
            // turn.
            let patience = LEAST_PATIENCE.max(steps / STEPS_PER_SUCCESSOR);
            let patience = spare_successors.map_or(patience, |spare| patience.min(spare as usize));
            if self.task.method != Method::Pairs
                && (self.rounds).advance(explorer, aim, patience, &self.progress)?
            {
                return Ok(());
            }
            self.pairs = Pairs::analyse(baseline, &self.task, explorer.budget, &self.progress);
            self.baseline = None;
        }
        let mut share_left = 1.0;
        if let Some(pairs) = &self.pairs {
            let odds = pairs.losses.odds(network.tolerated_losses());
            if self.task.method == Method::Pairs || aim.is_reached(odds) {
                return Ok(());
            }
            share_left = (1.0 - pairs.spare_work_used).max(0.0);
        }
        let successors = spare_successors.map_or(usize::MAX, |spare| (spare * share_left) as usize);
        self.rounds
            .advance(explorer, aim, successors, &self.progress)?;
        Ok(())
    }

    /// Takes the better of the two results: one that meets the aim, and otherwise the narrower.
    /// `tolerated` is the most messages that a run may lose.
    fn finish(self, tolerated: usize) -> Bounds {
        let aim = self.task.aim;
        let refinement = self.rounds.into_best();
        let odds = refinement.tally.losses.odds(tolerated);
        let cannot_fail = refinement.tally.most_lost <= tolerated;
        let states = refinement.states + self.pairs.as_ref().map_or(0, |pairs| pairs.runs);
        if let Some(pairs) = self.pairs {
            let by_pairs = pairs.losses.odds(tolerated);
            let is_better = match (aim.is_met(by_pairs), aim.is_met(odds)) {
                (true, false) => true,
                (false, true) => false,
                _ => by_pairs.open < odds.open,
            };
            if is_better && !cannot_fail {
                return Bounds {
                    tally: Tally {
                        losses: pairs.losses.clone(),
                        most_lost: pairs.misses.len(),
                    },
                    rounding: pairs.rounding,
                    states,
                    meets_goal: aim.is_met(by_pairs) || pairs.misses.len() <= tolerated,
                    evidence: Evidence::Pairs(pairs),
                };
            }
        }
        Bounds {
            tally: refinement.tally.clone(),
            rounding: refinement.rounding,
            states,
            meets_goal: aim.is_met(odds) || cannot_fail,
            evidence: Evidence::Passes(refinement),
        }
    }
}
