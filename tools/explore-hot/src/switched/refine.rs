//! Passes with a falling threshold, until little enough mass is left open.
//!
//! A *round* is one pass over each group with the same threshold. Rounds share nothing but the
//! choice of the next threshold, which comes from what the last one pruned.

use std::collections::BTreeMap;

use nines_common::Result;
use nines_common::work::{Progress, Shard};

use super::aim::Aim;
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
        }
    }

    /// How many successors the round has made, which measures its work.
    pub fn successors(&self) -> usize {
        self.passes.iter().map(|pass| pass.successors).sum()
    }
}

/// The rounds that have been made so far. More can follow at any time, and for another aim.
pub struct Rounds {
    shard: Shard,
    best: Refinement,
    /// The threshold of the last complete round, if there is one.
    threshold: Option<f64>,
    /// The successors of the round before that.
    earlier_work: usize,
}

impl Rounds {
    pub fn new(shard: Shard) -> Self {
        Self {
            shard,
            best: Refinement::nothing_known(),
            threshold: None,
            earlier_work: 0,
        }
    }

    pub fn into_best(self) -> Refinement {
        self.best
    }

    /// Makes rounds until `aim` is reached, the threshold can fall no further, or a stop comes.
    /// Returns true in all those cases, and false only if it has given up so as not to exceed
    /// `max_successors`.
    pub fn advance(
        &mut self,
        explorer: &mut Explorer,
        aim: &Aim,
        max_successors: usize,
        progress: &Progress,
    ) -> Result<bool> {
        let network = explorer.network;
        let mut successors_left = max_successors;
        while let Some(threshold) = self.next_threshold(aim, network.tolerated_losses()) {
            // Progress is the share of the wanted digits that are known.
            let odds = self.best.tally.losses.odds(network.tolerated_losses());
            let done = odds.open.ln() / aim.allowed(odds).max(SHOWN_AS_NOTHING * odds.open).ln();
            let earlier_states = self.best.states;
            let show = |states: usize| {
                progress.update(done, || {
                    format!("{} states, {:.1e} open", earlier_states + states, odds.open)
                });
            };
            let Some(passes) = self.round(explorer, threshold, successors_left, &show)? else {
                return Ok(explorer.budget.stopped().is_some());
            };
            self.earlier_work = self.best.successors();
            self.best = Refinement::new(network, passes, earlier_states);
            self.threshold = Some(threshold);
            successors_left = successors_left.saturating_sub(self.best.successors());
        }
        Ok(true)
    }

    /// The threshold of the next round. It is `None` if `aim` is reached, no run can lose more than
    /// `tolerated` messages, or the threshold is at its least.
    fn next_threshold(&self, aim: &Aim, tolerated: usize) -> Option<f64> {
        let Some(threshold) = self.threshold else {
            return Some(FIRST_THRESHOLD);
        };
        let odds = self.best.tally.losses.odds(tolerated);
        if aim.is_reached(odds) || self.best.tally.most_lost <= tolerated || threshold == TINY {
            return None;
        }
        // Where the work hardly grows, each round mostly repeats the last, so fewer are made.
        let has_doubled = self.best.successors() >= 2 * self.earlier_work;
        let stride = if has_doubled { STRIDE } else { STRIDE * STRIDE };
        // The prediction is rough, so it aims at half of what the goal allows.
        let target = (aim.allowed(odds) / 2.0).max(stride * odds.open);
        let predicted = threshold_leaving(target, &self.best.passes, tolerated);
        // The threshold at least halves, so the rounds end however wrong the prediction is.
        Some(predicted.min(threshold / 2.0).max(TINY))
    }

    /// Makes a pass over each group, and lets it `show` how many states have been expanded. Returns
    /// `None` after a stop, or if the passes would make more than `max_successors`.
    fn round(
        &self,
        explorer: &mut Explorer,
        threshold: f64,
        max_successors: usize,
        show: &dyn Fn(usize),
    ) -> Result<Option<Vec<Pass<Blame>>>> {
        let network = explorer.network;
        let split_group = network.split_group();
        let mut passes = Vec::new();
        let mut successors_left = max_successors;
        let mut earlier_states = 0;
        for (group, releases) in network.groups.iter().enumerate() {
            let scope = Scope {
                releases,
                shard: if group == split_group {
                    self.shard
                } else {
                    Shard::WHOLE
                },
                threshold,
                max_successors: successors_left,
                show: &|states| show(earlier_states + states),
            };
            let Some(pass) = explorer.pass(&scope)? else {
                return Ok(None);
            };
            successors_left = successors_left.saturating_sub(pass.successors);
            earlier_states += pass.states;
            passes.push(pass);
        }
        Ok(Some(passes))
    }
}

/// Predicts a threshold that leaves about `target` open, from what `passes` have pruned. It is 1 if
/// they leave no more than that already.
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
