//! Repairing the likeliest weaknesses that can be avoided, step by step, until the targets are
//! reached or nothing more is gained.

use nines_common::work::parallel;

use super::aims::Aim;
use super::branch::is_better;
use super::judge::Scored;
use super::repair::{Remedy, Repair};
use super::search::{BATCH, Search};
use super::weaknesses::{self, Weakness};

/// A step tries this many weaknesses, each by itself. Only if none of those repairs gains does it
/// go on to the next as many, and so on for the second number of times.
const WEAKNESSES_A_TRY: usize = 4;
const MOST_TRIES: usize = 8;

/// A step also repairs the likeliest few weaknesses together, this many times as many, and so on.
const GROWTH: usize = 4;

/// The remedies for any weakness.
const REMEDIES: [Remedy; 4] = [
    Remedy::Detour,
    Remedy::Branch,
    Remedy::SecondRoute,
    Remedy::Reroute,
];

/// Where nearly every mission fails to frame loss, one more copy shows no gain, so these are tried.
const LEAPS: [Remedy; 3] = [Remedy::Copies(2), Remedy::Copies(5), Remedy::Copies(15)];

/// The values of [`Repair::least_exposure`] that are tried: for nearly all streams, and for the
/// most exposed.
const EXPOSURES: [f64; 2] = [1e-3, 0.5];

/// A descent that is not frugal takes only a step that gains this share of the most that any does.
const SHARE_OF_THE_BOLDEST: f64 = 0.5;

/// How a descent goes about its repairs.
#[derive(Clone, Copy, Default)]
pub struct Manner<'a> {
    /// Whether it takes the step that gains most for its price, however small that step is.
    pub is_frugal: bool,
    /// The streams that must keep their plans.
    pub frozen: &'a [usize],
    /// The seed of random lengths for the paths, or 0 for none.
    pub noise: u64,
}

impl Search<'_> {
    /// Repairs weaknesses of `best`, a step for each requirement in turn, until none gains.
    pub fn descend(&mut self, best: &mut Scored, aims: &[Aim], manner: Manner, until: u64) {
        let halfway = self.work().midpoint(until);
        let mut open: Vec<_> = (0..aims.len()).collect();
        while !open.is_empty() {
            open.retain(|&requirement| {
                if best.bounds[requirement].high <= aims[requirement].target || self.is_over(until)
                {
                    return false;
                }
                let steps = self.steps(best, requirement, aims, manner, until);
                // Reaching the target at all matters more than its price.
                let least_share = match manner.is_frugal {
                    _ if self.work() > halfway => 1.0,
                    true => 0.0,
                    false => SHARE_OF_THE_BOLDEST,
                };
                let step = self.best_buy(steps, best, requirement, aims[requirement], least_share);
                step.map(|step| *best = step).is_some()
            });
        }
    }

    /// Some repairs of a requirement's weaknesses, each of which gives a better routing than
    /// `start`.
    fn steps(
        &mut self,
        start: &Scored,
        requirement: usize,
        aims: &[Aim],
        manner: Manner,
        until: u64,
    ) -> Vec<Scored> {
        let mut weaknesses = weaknesses::of(&start.routing, requirement, &mut self.judges[0]);
        weaknesses.retain(|weakness| !weakness.is_unavoidable);
        let avoidable: f64 = weaknesses.iter().map(|weakness| weakness.probability).sum();
        let failure = start.bounds[requirement];
        if avoidable <= self.problem.tolerance * failure.low
            && failure.low - avoidable > aims[requirement].target
        {
            return Vec::new();
        }
        for (number, some) in weaknesses.chunks(WEAKNESSES_A_TRY).enumerate() {
            if number == MOST_TRIES || self.is_over(until) {
                break;
            }
            let mut selections: Vec<_> = some.chunks(1).collect();
            let mut count = 1;
            while number == 0 && count < weaknesses.len() {
                count = weaknesses.len().min(count * GROWTH);
                // The boldest come first, in case the work runs out.
                selections.insert(0, &weaknesses[..count]);
            }
            let repairs: Vec<_> = selections
                .into_iter()
                .flat_map(|selection| repairs(selection, manner))
                .collect();
            let steps = self.better_routings(&repairs, start, requirement, aims, until);
            if !steps.is_empty() {
                return steps;
            }
        }
        Vec::new()
    }

    /// Those outcomes of `repairs` that are better than `start`, as far as the work allows.
    fn better_routings(
        &mut self,
        repairs: &[Repair],
        start: &Scored,
        requirement: usize,
        aims: &[Aim],
        until: u64,
    ) -> Vec<Scored> {
        let tolerance = self.problem.tolerance;
        let mut seen = vec![start.routing.clone()];
        let mut better = Vec::new();
        for batch in repairs.chunks(BATCH) {
            let repaired = parallel::map_with(&mut self.judges, batch, |judge, repair| {
                repair.apply(&start.routing, requirement, judge)
            });
            let first_new = seen.len();
            for routing in repaired {
                if seen.iter().all(|other| other.plans() != routing.plans()) {
                    seen.push(routing);
                }
            }
            let new = &seen[first_new..];
            let scored = parallel::map_with(&mut self.judges, new, |judge, routing| {
                judge.score(routing.clone(), start, aims).ok()
            });
            let is_gain = |step: &Scored| is_better(step, start, aims, tolerance);
            better.extend(scored.into_iter().flatten().filter(is_gain));
            if self.is_over(until) {
                break;
            }
        }
        better
    }

    /// The step that lowers a requirement's failure probability most for its price, among those
    /// that lower it by at least `least_share` of what the boldest does. The price is the added
    /// traffic, or the number of changes if that is capped.
    fn best_buy(
        &self,
        steps: Vec<Scored>,
        start: &Scored,
        requirement: usize,
        aim: Aim,
        least_share: f64,
    ) -> Option<Scored> {
        let gain = |step: &Scored| {
            let reached = step.bounds[requirement].high.max(aim.target);
            (start.bounds[requirement].high - reached).max(0.0)
        };
        let is_capped = self.problem.max_changes < start.routing.plans().len() as i64;
        let price = |step: &Scored| {
            let cost = step.routing.cost() - start.routing.cost();
            let price = if is_capped {
                cost.changes as f64
            } else {
                cost.added as f64
            };
            // A step that is free counts as costing a little, so that its gain still ranks it.
            price.max(0.5)
        };
        let boldest = steps.iter().map(gain).fold(0.0, f64::max);
        let is_bold = |step: &Scored| gain(step) >= least_share * boldest;
        steps.into_iter().filter(is_bold).min_by(|a, b| {
            let by_value = (gain(b) / price(b)).total_cmp(&(gain(a) / price(a)));
            by_value.then(a.routing.cost().cmp(&b.routing.cost()))
        })
    }
}

/// The repairs that are tried for some weaknesses together.
fn repairs<'a>(weaknesses: &'a [Weakness], manner: Manner<'a>) -> Vec<Repair<'a>> {
    let repair = |remedy, least_exposure| Repair {
        weaknesses,
        remedy,
        least_exposure,
        frozen: manner.frozen,
        noise: manner.noise,
    };
    let exposures = || {
        weaknesses
            .iter()
            .flat_map(|weakness| weakness.exposed.first())
    };
    let mut repairs = Vec::new();
    let breadths = if exposures().count() > 0 {
        &EXPOSURES[..]
    } else {
        &EXPOSURES[..1]
    };
    for &least_exposure in breadths {
        repairs.extend(REMEDIES.map(|remedy| repair(remedy, least_exposure)));
    }
    if exposures().any(|exposure| exposure.losses > 1.0) {
        repairs.extend(LEAPS.map(|remedy| repair(remedy, EXPOSURES[0])));
    }
    repairs
}
