//! Passes with a falling threshold, until little enough mass is left open.
//!
//! A *round* is one pass over each group with the same threshold. Rounds share nothing but the
//! choice of the next threshold, which comes from what the last one pruned.

use std::collections::BTreeMap;

use nines_common::Result;
use nines_common::number::Odds;
use nines_common::work::{Progress, Shard};

use super::losses::{LossDistribution, Tally};
use super::network::Network;
use super::pass::{Explorer, Pass, Scope};
use super::weight::Blame;
use super::{TINY, rounding};

/// The threshold of the first round, which costs next to nothing.
const FIRST_THRESHOLD: f64 = 1e-3;

/// A round aims to leave open at least this share of what the last one did, even if the goal is
/// further away. A stop then finds recent bounds.
const STRIDE: f64 = 1e-3;

/// For the progress bar, a goal of leaving nothing open counts as leaving this share of what is
/// open, which is about the precision of a double.
const SHOWN_AS_NOTHING: f64 = 1e-16;

/// What the last complete round has found.
pub struct Refinement {
    /// The pass of each group. There are none if a stop has come before the first round was done.
    pub passes: Vec<Pass<Blame>>,
    pub tally: Tally,
    /// The share of itself by which any mass may be off.
    pub rounding: f64,
    /// How many states were expanded, in all rounds.
    pub states: usize,
    pub meets_goal: bool,
}

impl Refinement {
    /// What is known before the first round.
    fn nothing_known() -> Self {
        Self {
            passes: Vec::new(),
            tally: Tally {
                losses: LossDistribution::unknown(),
                most_lost: usize::MAX,
            },
            rounding: 0.0,
            states: 0,
            meets_goal: false,
        }
    }

    /// Combines the `passes` of one round. Earlier rounds have expanded `earlier_states`.
    fn new(network: &Network, passes: Vec<Pass<Blame>>, earlier_states: usize) -> Self {
        let messages = network.scenario.messages.len();
        let mut losses = LossDistribution::no_losses();
        let mut most_lost = 0;
        let mut states = earlier_states;
        for (pass, group) in passes.iter().zip(&network.groups) {
            losses = losses.convolve(&LossDistribution::of_pass(pass), messages);
            most_lost += pass.most_lost(group.len());
            states += pass.states;
        }
        Self {
            rounding: rounding::relative_error(network, &passes, losses.length()),
            passes,
            tally: Tally { losses, most_lost },
            states,
            meets_goal: false,
        }
    }

    /// How many successors the round has made, which measures its work.
    pub fn successors(&self) -> usize {
        self.passes.iter().map(|pass| pass.successors).sum()
    }
}

impl Explorer<'_> {
    /// Makes rounds until the open mass is at most what `allowed` gives for the odds found so far,
    /// the threshold can fall no further, or a stop comes.
    pub fn refine(&mut self, shard: Shard, allowed: &dyn Fn(Odds) -> f64) -> Result<Refinement> {
        let tolerated = self.network.tolerated_losses();
        let progress = Progress::new("exploring");
        let mut best = Refinement::nothing_known();
        let mut threshold = FIRST_THRESHOLD;
        while let Some(passes) = self.round(shard, threshold)? {
            let earlier_work = best.successors();
            best = Refinement::new(self.network, passes, best.states);
            let odds = best.tally.losses.odds(tolerated);
            let may_stay_open = allowed(odds);
            best.meets_goal = odds.open <= may_stay_open || best.tally.most_lost <= tolerated;
            if best.meets_goal || threshold == TINY {
                break;
            }

            // Progress is the share of the wanted digits that are known.
            let done = odds.open.ln() / may_stay_open.max(SHOWN_AS_NOTHING * odds.open).ln();
            progress.update(done, || {
                format!("{} states, {:.1e} open", best.states, odds.open)
            });

            // Where the work hardly grows, each round mostly repeats the last, so fewer are made.
            let has_doubled = best.successors() >= 2 * earlier_work;
            let stride = if has_doubled { STRIDE } else { STRIDE * STRIDE };
            // The prediction is rough, so it aims at half of what the goal allows.
            let target = (may_stay_open / 2.0).max(stride * odds.open);
            let predicted = threshold_leaving(target, &best.passes, tolerated);
            threshold = predicted.min(threshold / 2.0).max(TINY);
        }
        Ok(best)
    }

    /// Makes a pass over each group. Returns `None` after a stop.
    fn round(&mut self, shard: Shard, threshold: f64) -> Result<Option<Vec<Pass<Blame>>>> {
        let network = self.network;
        let split_group = network.split_group();
        let mut passes = Vec::new();
        for (group, releases) in network.groups.iter().enumerate() {
            let scope = Scope {
                releases,
                shard: if group == split_group {
                    shard
                } else {
                    Shard::WHOLE
                },
                threshold,
                max_successors: usize::MAX,
            };
            let Some(pass) = self.pass(&scope)? else {
                return Ok(None);
            };
            passes.push(pass);
        }
        Ok(Some(passes))
    }
}

/// Predicts a threshold that leaves about `target` open, from what `passes` have pruned.
fn threshold_leaving(target: f64, passes: &[Pass<Blame>], tolerated: usize) -> f64 {
    let mut open_by_exponent = BTreeMap::<i32, f64>::new();
    for (class, mass) in passes.iter().flat_map(|pass| pass.open_masses(tolerated)) {
        *open_by_exponent.entry(class.exponent).or_default() += mass;
    }
    // The least likely classes may stay pruned while they fit in the target. The threshold goes
    // just below the first that does not.
    let mut left_open = 0.0;
    for (exponent, mass) in open_by_exponent {
        left_open += mass;
        if left_open > target {
            return 2f64.powi(exponent - 1);
        }
    }
    1.0
}
