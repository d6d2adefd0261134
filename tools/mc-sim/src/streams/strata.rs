//! Sampling only where a failure can be, for when failures are rare.
//!
//! Every set of up to a certain number of parts, the *depth*, is a *stratum*: the missions in which
//! just those fail. Failures never help, so no such mission is worse than the one in which they are
//! all down from the start. That one's chance of breaking the requirement is the stratum's
//! *ceiling*. Missions with more failures are one further stratum, with a ceiling of 1.
//!
//! Parts that often fail would make those sets too many to list. So the strata can also go by the
//! reliable parts alone. The *flaky* others are then down in every ceiling, and fail by chance in
//! every run.
//!
//! A run picks a stratum in proportion to its chance times its ceiling, draws a mission from it,
//! and counts as a failure with that mission's chance of breaking, over the ceiling. So runs are
//! plain trials, whose share of failures is the failure probability over the `scale`, the sum of
//! those products. An exact binomial interval therefore holds, with no weights to go wrong.

use std::ops::Range;

use libm::{exp, expm1, log};
use nines_common::work::{Budget, parallel};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use super::lifetimes::{Failure, Lifetime, SetSampler};
use super::mission::{Judge, Mission};

/// The most steps for the ceilings of one depth, which take a few seconds.
const MOST_EFFORT: f64 = 4e9;
/// The most strata of one depth.
const MOST_STRATA: f64 = 2e6;

/// Each of these is tried as the least [`Lifetime::hazard`] of a flaky part.
const FLAKY_HAZARDS: [f64; 4] = [1e-4, 1e-3, 1e-2, 1e-1];

/// The missions in which just these of the reliable `parts` fail.
struct Stratum {
    parts: Vec<usize>,
    /// The chance that the requirement breaks if they are all down from the start.
    ceiling: f64,
    /// The sum of chance times ceiling over it and all earlier strata.
    running_sum: f64,
}

/// A partition of all missions: the strata of few failures are listed, and all other missions are
/// one more.
pub struct Strata<'a> {
    mission: &'a Mission,
    /// The mission's first parts, by whose failures the strata go.
    reliable: &'a [Lifetime],
    /// Draws the failures of the other parts.
    flaky: SetSampler,
    /// Those of the listed strata in which the requirement can break.
    listed: Vec<Stratum>,
    /// The fewest failures in the stratum of all other missions.
    unlisted_from: usize,
    unlisted: SetSampler,
}

impl<'a> Strata<'a> {
    /// One stratum of all missions, which is plain simulation.
    pub fn plain(mission: &'a Mission) -> Self {
        Self::by_first_parts(mission, mission.parts.len())
    }

    /// One stratum of all missions, once for each way worth trying to tell flaky parts from
    /// reliable ones. The first has no flaky parts.
    pub fn candidates(mission: &'a Mission) -> Vec<Self> {
        let mut counts = vec![mission.parts.len()];
        for &hazard in FLAKY_HAZARDS.iter().rev() {
            counts.push(mission.parts.partition_point(|part| part.hazard < hazard));
        }
        counts.dedup();
        let with_reliable = |count| Self::by_first_parts(mission, count);
        counts.into_iter().map(with_reliable).collect()
    }

    /// One stratum of all missions, in which the first `count` parts are the reliable ones.
    fn by_first_parts(mission: &'a Mission, count: usize) -> Self {
        let (reliable, flaky) = mission.parts.split_at(count);
        Self {
            mission,
            reliable,
            flaky: SetSampler::new(flaky, 0),
            listed: Vec::new(),
            unlisted_from: 0,
            unlisted: SetSampler::new(reliable, 0),
        }
    }

    /// The positions of the flaky parts among the mission's.
    fn flaky_parts(&self) -> Range<usize> {
        self.reliable.len()..self.mission.parts.len()
    }

    /// What a share of failing runs is multiplied by to give the failure probability.
    pub fn scale(&self) -> f64 {
        self.listed_sum() + self.unlisted.chance()
    }

    fn listed_sum(&self) -> f64 {
        self.listed.last().map_or(0.0, |last| last.running_sum)
    }

    /// About how many steps a run takes.
    pub fn effort(&self) -> f64 {
        let flaky = &self.mission.parts[self.flaky_parts()];
        let flaky_failures: f64 = flaky.iter().map(|part| part.hazard.min(1.0)).sum();
        self.mission
            .effort(self.unlisted_from + flaky_failures as usize)
    }

    /// About how many steps [`Self::deepen`] takes, or `None` if it would gain little or take too
    /// long.
    pub fn effort_to_deepen(&self) -> Option<f64> {
        let parts = self.reliable;
        let depth = self.unlisted_from;
        // The number of sets of `depth` parts, which is a binomial coefficient.
        let count: f64 = (0..depth)
            .map(|k| parts.len().saturating_sub(k) as f64 / (k + 1) as f64)
            .product();
        let effort = count * self.mission.effort(depth + self.flaky_parts().len());
        let is_affordable = count <= MOST_STRATA && effort <= MOST_EFFORT;
        (is_affordable && self.unlisted.chance() > self.listed_sum()).then_some(effort)
    }

    /// Lists the strata with one more failure. After a stop it changes nothing.
    pub fn deepen(&mut self, judges: &mut [Judge], budget: &Budget) {
        let parts = self.reliable;
        let depth = self.unlisted_from;
        let sets = subsets(parts.len(), depth);
        let ceilings = parallel::map_with(judges, &sets, |judge, set| {
            let from_the_start: Vec<_> = set
                .iter()
                .copied()
                .chain(self.flaky_parts())
                .map(|part| Failure { part, hour: 0.0 })
                .collect();
            budget
                .stopped()
                .is_none()
                .then(|| judge.chance_of_breaking(&from_the_start))
        });
        let Some(ceilings) = ceilings.into_iter().collect::<Option<Vec<_>>>() else {
            return;
        };
        // The chance that just some parts fail is that of no failure, times the odds of each of
        // them.
        let log_none_fails: f64 = -parts.iter().map(|part| part.hazard).sum::<f64>();
        for (set, ceiling) in sets
            .into_iter()
            .zip(ceilings)
            .filter(|&(_, ceiling)| ceiling > 0.0)
        {
            let log_odds: f64 = set.iter().map(|&part| log(expm1(parts[part].hazard))).sum();
            self.listed.push(Stratum {
                running_sum: self.listed_sum() + exp(log_none_fails + log_odds) * ceiling,
                parts: set,
                ceiling,
            });
        }
        self.unlisted_from += 1;
        self.unlisted = SetSampler::new(parts, self.unlisted_from);
    }

    /// Makes one run, and returns whether it counts as a failure.
    pub fn run(&self, judge: &mut Judge, random: &mut Xoshiro256PlusPlus) -> bool {
        let spot = random.random::<f64>() * self.scale();
        let mut failed = Vec::new();
        let mut ceiling = 1.0;
        let picked = self
            .listed
            .partition_point(|stratum| stratum.running_sum <= spot);
        match self.listed.get(picked) {
            Some(stratum) => {
                failed.extend(&stratum.parts);
                ceiling = stratum.ceiling;
            }
            None => self.unlisted.draw(random, &mut failed),
        }
        let reliable_failures = failed.len();
        self.flaky.draw(random, &mut failed);
        for part in &mut failed[reliable_failures..] {
            *part += self.reliable.len();
        }
        let timed = |part: usize| Failure {
            part,
            hour: self.mission.parts[part].draw_hour(self.mission.hours, random),
        };
        let failures: Vec<_> = failed.into_iter().map(timed).collect();
        random.random::<f64>() * ceiling < judge.chance_of_breaking(&failures)
    }
}

/// All sets of `size` of the numbers below `count`.
fn subsets(count: usize, size: usize) -> Vec<Vec<usize>> {
    let mut sets = vec![Vec::new()];
    for still_to_come in (0..size).rev() {
        let mut longer = Vec::new();
        for set in &sets {
            let first = set.last().map_or(0, |last| last + 1);
            for next in first..count.saturating_sub(still_to_come) {
                longer.push([&set[..], &[next]].concat());
            }
        }
        sets = longer;
    }
    sets
}
