//! How many messages are lost: passes with a falling threshold, and the convolution of independent groups.

use std::collections::BTreeMap;

use nines_common::Result;
use nines_common::number::{Estimate, Odds, Rational};
use nines_common::work::{Progress, Shard};
use serde::{Deserialize, Serialize};

use super::TINY;
use super::cargo::Blame;
use super::pass::{Explorer, Pass};
use crate::goal;

/// The threshold of the first pass, which costs next to nothing.
const FIRST: f64 = 1e-3;

/// One pass aims to leave at least this share of what the last left open, so that a stop finds a recent one.
const STRIDE: f64 = 1e-3;

/// By the number of messages lost: the mass that has lost just that many, and the dropped mass that has lost at least
/// that many.
#[derive(Clone, Serialize, Deserialize)]
pub struct Counts(pub Vec<[f64; 2]>);

impl Counts {
    pub fn none() -> Self {
        Self(vec![[1.0, 0.0]])
    }

    pub fn of(pass: &Pass<Blame>) -> Self {
        let ends = pass.ends.iter().map(|(lost, blame)| (*lost, 0, blame.mass));
        let mut counts = vec![[0.0; 2]];
        for (lost, side, mass) in ends.chain(
            pass.dropped
                .iter()
                .map(|(&(lost, _), &mass)| (lost, 1, mass)),
        ) {
            counts.resize(counts.len().max(lost as usize + 1), [0.0; 2]);
            counts[lost as usize][side] += mass;
        }
        Self(counts)
    }

    /// With an independent group. Losses past `most` count as that many.
    pub fn with(&self, other: &Self, most: usize) -> Self {
        let mut counts = vec![[0.0; 2]; (self.0.len() + other.0.len() - 1).min(most + 1)];
        let possible = |counts: &Self| {
            counts
                .0
                .iter()
                .copied()
                .enumerate()
                .filter(|(_, masses)| *masses != [0.0; 2])
                .collect::<Vec<_>>()
        };
        let theirs = possible(other);
        for ((ours, a), &(theirs, b)) in possible(self)
            .into_iter()
            .flat_map(|ours| theirs.iter().map(move |theirs| (ours, theirs)))
        {
            let (sum, known, dropped) = (
                &mut counts[(ours + theirs).min(most)],
                a[0] * b[0],
                a[1] * (b[0] + b[1]) + a[0] * b[1],
            );
            // What may have underflowed is no longer known.
            let is_faint = known < TINY && a[0] > 0.0 && b[0] > 0.0;
            sum[usize::from(is_faint)] += if is_faint { TINY } else { known };
            sum[1] += if a[1] > 0.0 || b[1] > 0.0 {
                dropped.max(TINY)
            } else {
                0.0
            };
        }
        Self(counts)
    }

    /// Of losing at most `spare`.
    pub fn odds(&self, spare: usize) -> Odds {
        let (within, beyond) = self.0.split_at(self.0.len().min(spare + 1));
        let sum = |counts: &[[f64; 2]], side: usize| {
            counts.iter().map(|masses| masses[side]).sum::<f64>() + 0.0
        };
        Odds {
            holds: sum(within, 0),
            fails: sum(beyond, 0) + sum(beyond, 1),
            open: sum(within, 1),
        }
    }
}

/// What one part knows of the number of messages lost.
#[derive(Clone, Serialize, Deserialize)]
pub struct Tally {
    pub counts: Counts,
    /// None of its runs loses more.
    pub most_lost: usize,
}

/// Of losing at most `spare` messages, where each mass may be off by the share `rounding` of itself.
pub fn score(tallies: &[Tally], spare: usize, rounding: f64, is_whole: bool) -> Estimate {
    if is_whole && tallies.iter().all(|tally| tally.most_lost <= spare) {
        return Estimate::exactly(Rational::ONE);
    }
    let odds = |tally: &Tally| match tally.counts.odds(spare) {
        // Near `TINY`, a dropped mass may be overstated.
        Odds { holds, open, .. } if tally.most_lost <= spare && open > TINY.sqrt() => {
            Odds::HOLDS * (holds + open)
        }
        odds => odds,
    };
    let sum = tallies
        .iter()
        .map(odds)
        .fold(Odds::default(), |sum, odds| sum + odds);
    goal::estimate(goal::completed(sum, rounding, is_whole), rounding)
}

/// Parts split the group with the most messages. Each explores all of the others.
pub fn split_group(groups: &[Vec<(u32, u32)>]) -> usize {
    (0..groups.len())
        .max_by_key(|&group| groups[group].len())
        .unwrap_or(0)
}

pub struct Losses {
    /// By group. Empty if a stop has come before the first pass was done.
    pub passes: Vec<Pass<Blame>>,
    pub tally: Tally,
    /// The share of itself by which any mass may be off.
    pub rounding: f64,
    pub states: usize,
    /// Whether the goal was met.
    pub is_done: bool,
}

impl Explorer<'_> {
    /// `allowed` gives the open mass that the goal leaves, from what is known.
    pub fn losses(
        &mut self,
        groups: &[Vec<(u32, u32)>],
        shard: Shard,
        allowed: &dyn Fn(Odds) -> f64,
    ) -> Result<Losses> {
        let (network, progress, spare) = (
            self.network,
            Progress::new("exploring"),
            self.network.spare(),
        );
        let mut losses = Losses {
            passes: Vec::new(),
            tally: Tally {
                counts: Counts(vec![[0.0, 1.0]]),
                most_lost: usize::MAX,
            },
            rounding: 0.0,
            states: 0,
            is_done: false,
        };
        let (mut least, mut work, split) = (FIRST, 0, split_group(groups));
        let share_of = |group: usize| if group == split { shard } else { Shard::WHOLE };
        loop {
            let passes = (0..groups.len())
                .map(|group| self.pass(&groups[group], share_of(group), least, usize::MAX))
                .collect::<Result<Option<Vec<Pass<Blame>>>>>()?;
            let Some(passes) = passes else {
                return Ok(losses);
            };
            let counts = passes.iter().fold(Counts::none(), |counts, pass| {
                counts.with(&Counts::of(pass), network.messages())
            });
            let (odds, successors) = (
                counts.odds(spare),
                passes.iter().map(|pass| pass.successors).sum::<usize>(),
            );
            let factors = (network.layout.places.len() + network.scenario.links.len() + 64) as f64
                * f64::from(network.scenario.timeout.min(successors as u32));
            let rounding =
                (4.0 * successors as f64 + 8.0 * factors + (counts.0.len() * groups.len()) as f64)
                    * f64::EPSILON;
            let states = losses.states + passes.iter().map(|pass| pass.states).sum::<usize>();
            let most_lost = passes
                .iter()
                .zip(groups)
                .map(|(pass, group)| pass.most_lost(group.len()))
                .sum();
            let is_done = odds.open <= allowed(odds) || most_lost <= spare;
            losses = Losses {
                passes,
                tally: Tally { counts, most_lost },
                rounding,
                states,
                is_done,
            };
            if losses.is_done || least == TINY {
                return Ok(losses);
            }
            progress.update(
                odds.open.ln() / allowed(odds).max(1e-16 * odds.open).ln(),
                || format!("{states} states, {:.1e} open", odds.open),
            );
            // Where the work hardly grows, most of it is done again each time, so the stride is longer.
            let stride = if successors < 2 * std::mem::replace(&mut work, successors) {
                STRIDE * STRIDE
            } else {
                STRIDE
            };
            least = threshold(
                &losses.passes,
                spare,
                (allowed(odds) / 2.0).max(stride * odds.open),
            )
            .min(least / 2.0)
            .max(TINY);
        }
    }
}

/// One that would have left about `target` open.
fn threshold(passes: &[Pass<Blame>], spare: usize, target: f64) -> f64 {
    let mut by_exponent = BTreeMap::<i32, f64>::new();
    for (&(_, exponent), mass) in passes
        .iter()
        .flat_map(|pass| &pass.dropped)
        .filter(|((lost, _), _)| *lost as usize <= spare)
    {
        *by_exponent.entry(exponent).or_default() += mass;
    }
    let mut left = 0.0;
    let needed = by_exponent.iter().find(|&(_, mass)| {
        left += mass;
        left > target
    });
    needed.map_or(1.0, |(&exponent, _)| 2f64.powi(exponent - 1))
}
