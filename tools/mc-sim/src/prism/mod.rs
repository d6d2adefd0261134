//! Estimates properties of a Markov chain from random paths, without building its states.
//!
//! Each property becomes a *monitor*, which follows a path and gives an outcome from 0 to 1. The
//! mean of the outcomes estimates the property. A monitor sees a state only through *observables*:
//! conditions and rewards, which are evaluated once when the state is first met.
//!
//! Properties, and points of a sweep that share a model, are checked on the same paths. Each path
//! has a random stream of its own, so no answer depends on what else is asked.
//!
//! # Rounding
//!
//! The model's weights are exact, but paths are drawn in doubles. `exits` and `stay` derive how far
//! each draw can be from its true distribution: some multiples of 2^−53. Over a path these errors
//! add up. They are not added to the interval, which covers only the error of sampling. For scale:
//! in a draw among 10 exits each probability is off by less than 1e-14, so a path of 1,000 such
//! draws is biased by less than 1e-10, while 1e9 paths give no interval narrower than 5e-9.

mod doubles;
mod exits;
mod monitor;
mod observe;
mod path;
mod property;
mod prospect;
mod states;
mod stay;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use nines_common::model::{
    Model, ModelResult, ModelType, Reals, Reason, Span, Sweep, on_large_stack,
};
use nines_common::prism::Program;
use nines_common::work::{Budget, Shard, Stop};
use nines_common::{Error, Result};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{Rng, SeedableRng};

use self::monitor::Monitor;
use self::observe::Observer;
use self::path::PathSampler;
use self::property::SampledProperty;
pub use self::property::Threshold;
use self::prospect::Lookahead;
use self::states::StateCache;
use crate::finding::{Finding, Outcomes};
use crate::mean::Sums;
use crate::sample::{Accuracy, BadEpsilon, Block, Cutoff, Plan, Tally};

/// The most points of a sweep that share their paths. Every visit to a state costs time for each of
/// their properties that is still undecided.
const MAX_SHARING_POINTS: usize = 256;

/// The most bytes that one thread's cache of states may take.
const MAX_CACHE_BYTES: usize = 64 << 20;

/// The caches of all threads together get at most one part in this many of the free memory. Their
/// lists have spare capacity, and each thread's reals may take as much again.
const FREE_MEMORY_PARTS: usize = 8;

/// Roughly the bytes that one of the model's reals takes, with its entries in the caches.
const BYTES_PER_REAL: usize = 512;

/// How many new reals a model may gain before it is replaced, however little memory there is.
const MIN_NEW_REALS: usize = 1000;

/// The visits after which a path gives up an unbounded property, unless the job says otherwise.
/// They take from 10 ms to a second.
pub const DEFAULT_MAX_PATH_LENGTH: u64 = 1_000_000;

/// The paths of a *pilot*, which tries out an unbounded property before it is sampled. They have
/// random numbers of their own, so the size of the sample does not depend on its own outcomes.
const PILOT_PATHS: u64 = 16;

/// If a pilot gives up this many paths, the interval will be wide whatever the size of the sample.
const TOO_MANY_GIVEN_UP: u64 = PILOT_PATHS / 4;

/// The size of the sample after such a pilot. The usual millions of paths, each of the greatest
/// length, would take days and tell little more.
const PATHS_AFTER_FAILED_PILOT: u64 = 100;

/// The reason for refusing a job that selects no property.
#[derive(Debug)]
pub struct NoProperty;

impl Reason for NoProperty {}

/// Why a job gives no estimates.
#[derive(Debug)]
pub enum Refusal {
    /// The model or a property is wrong, or cannot be sampled.
    Input(Error),
    /// The accuracy does not suit one of the properties.
    Epsilon(BadEpsilon),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Input(error)
    }
}

/// What a job has found.
pub struct Sample {
    /// One finding for each point and property, point by point.
    pub findings: Vec<Finding>,
    /// Whether a path has met probabilities that only nearly sum to 1, and were scaled to do so.
    pub has_scaled_probabilities: bool,
}

/// The properties of a model that are to be estimated, at each point of a sweep.
pub struct Job<'a> {
    pub program: &'a Program,
    pub sweep: &'a Sweep,
    /// The positions of the properties in the program.
    pub selected: &'a [usize],
    pub accuracy: &'a Accuracy,
    /// The visits after which a path gives up its unbounded properties. It is at least 1.
    pub max_path_length: u64,
    pub budget: &'a Budget,
}

/// The model that some points share, with the selected properties of one point after another.
struct Lowered<'r> {
    model: Model<'r>,
    properties: Vec<SampledProperty>,
}

impl Job<'_> {
    /// Samples every selected property at every point.
    pub fn sample(&self) -> std::result::Result<Sample, Refusal> {
        if self.program.kind() == ModelType::Mdp {
            let cause = "an mdp has choices, so it cannot be sampled; check-dtmc takes it";
            return Err(self.program.source().error(cause).into());
        }
        if self.selected.is_empty() {
            return Err(self.program.error(&Span::WHOLE.error(NoProperty)).into());
        }
        let all_points = 0..self.sweep.points();
        let changes_model = |name: &str| self.program.model_declares(name);
        let mut findings_by_point = vec![Vec::new(); all_points.len()];
        let has_scaled = AtomicBool::new(false);
        for points in self
            .sweep
            .partition(all_points, changes_model, MAX_SHARING_POINTS)
        {
            let findings = self.sample_shared_model(&points, &has_scaled)?;
            for (position, mut finding) in findings.into_iter().enumerate() {
                let point = points[position / self.selected.len()];
                finding.constants = self.sweep.constants(point);
                findings_by_point[point].push(finding);
            }
        }
        Ok(Sample {
            findings: findings_by_point.into_iter().flatten().collect(),
            has_scaled_probabilities: has_scaled.into_inner(),
        })
    }

    /// Estimates all properties at some points that share a model. The findings are in the order of
    /// [`Lowered::properties`]. It sets `has_scaled` if a path has met probabilities that only
    /// nearly sum to 1.
    fn sample_shared_model(
        &self,
        points: &[usize],
        has_scaled: &AtomicBool,
    ) -> std::result::Result<Vec<Finding>, Refusal> {
        let reals = Reals::new(false);
        let Lowered { model, properties } = self.lower(points, &reals)?;
        let tally = |plan, positions: &[usize]| self.tally(plan, points, positions, has_scaled);
        let mut plans = Vec::new();
        let mut is_cut = Vec::new();
        for (position, property) in properties.iter().enumerate() {
            let mut plan = self
                .accuracy
                .plan(property.max_reward())
                .map_err(Refusal::Epsilon)?;
            let cuts = property.is_unbounded() && self.may_cut(plan) && {
                let pilot = tally(pilot_for(plan), &[position])?;
                pilot.stopped.is_none() && pilot.runs - pilot.counts[0].count >= TOO_MANY_GIVEN_UP
            };
            if cuts {
                plan.samples = PATHS_AFTER_FAILED_PILOT;
            }
            plans.push(plan);
            is_cut.push(cuts);
        }
        let mut findings = vec![None; properties.len()];
        for positions in batches(&plans) {
            let plan = plans[positions[0]];
            let tally = tally(plan, &positions)?;
            for (&position, &sums) in positions.iter().zip(&tally.counts) {
                let written =
                    &self.program.properties[self.selected[position % self.selected.len()]];
                let outcomes = Outcomes::Paths {
                    sums,
                    range: properties[position].max_reward().cloned(),
                    threshold: properties[position].threshold(&model),
                };
                let mut finding = Finding::new(written.title(), plan, &tally, outcomes);
                if is_cut[position] {
                    finding.stopped.get_or_insert(Stop::Effort);
                }
                findings[position] = Some(finding);
            }
        }
        Ok(findings.into_iter().flatten().collect())
    }

    /// Whether a failed pilot would make the sample of this plan smaller. A number of runs that the
    /// user has fixed is kept.
    fn may_cut(&self, plan: Plan) -> bool {
        let is_fixed = self.accuracy.samples.is_some() && self.accuracy.relative.is_none();
        !is_fixed && plan.samples > PATHS_AFTER_FAILED_PILOT
    }

    /// Draws the paths of a plan, for the properties at these `positions` in
    /// [`Lowered::properties`].
    fn tally(
        &self,
        plan: Plan,
        points: &[usize],
        positions: &[usize],
        has_scaled: &AtomicBool,
    ) -> Result<Tally<Sums>> {
        let memory_share = self.budget.free_memory() / (FREE_MEMORY_PARTS * self.budget.threads());
        let batch = Batch {
            job: self,
            points,
            positions,
            cache_bytes: memory_share.min(MAX_CACHE_BYTES),
            has_scaled,
        };
        plan.tally(positions.len(), self.budget, |blocks, cutoff, sums| {
            on_large_stack(|| batch.sample(blocks, cutoff, sums))
        })
    }

    /// Lowers the model that these points share, and their properties. It refuses whatever cannot
    /// be sampled.
    fn lower<'r>(&self, points: &[usize], reals: &'r Reals) -> Result<Lowered<'r>> {
        let mut terms = Vec::new();
        for &point in points {
            let constants = self.sweep.point(point);
            for &property in self.selected {
                let lowered = self
                    .program
                    .lower_properties(&[property], &constants, reals);
                let term = self.at_point(point, lowered)?.remove(0);
                // What cannot be sampled in any model is refused before the model is lowered.
                self.at_point(point, property::samplable_query(&term))?;
                terms.push(term);
            }
        }

        let constants = self.sweep.point(points[0]);
        let lowered = self.program.lower_model(Some(&terms), &constants, reals);
        let model = self.at_point(points[0], lowered)?;
        let initial_states = model.initial.len() / model.words();
        if initial_states > 1 {
            return Err(self.program.source().error(format!(
                "a model with {initial_states} initial states cannot be sampled; \
                 check-dtmc takes it"
            )));
        }

        let mut properties = Vec::new();
        for (position, term) in terms.into_iter().enumerate() {
            let point = points[position / self.selected.len()];
            properties.push(self.at_point(point, SampledProperty::new(term, &model))?);
        }
        Ok(Lowered { model, properties })
    }

    /// Gives an error its place in the text and, if there are several points, the point's
    /// constants.
    fn at_point<T>(&self, point: usize, result: ModelResult<T>) -> Result<T> {
        result.map_err(|mut error| {
            if self.sweep.points() > 1 {
                error = error.with_constants(&self.sweep.constants(point));
            }
            self.program.error(&error)
        })
    }
}

/// The pilot for a plan. Every part of a split job draws the same one, and so decides alike.
fn pilot_for(plan: Plan) -> Plan {
    Plan {
        samples: PILOT_PATHS,
        seed: !plan.seed,
        shard: Shard::WHOLE,
        ..plan
    }
}

/// Sorts the positions of `plans` into batches that need the same number of paths. The cheapest
/// come first, so that a time limit leaves as many answers complete as it can.
fn batches(plans: &[Plan]) -> Vec<Vec<usize>> {
    let mut batches: Vec<Vec<usize>> = Vec::new();
    for (position, plan) in plans.iter().enumerate() {
        match batches.binary_search_by_key(&plan.samples, |batch| plans[batch[0]].samples) {
            Ok(found) => batches[found].push(position),
            Err(place) => batches.insert(place, vec![position]),
        }
    }
    batches
}

/// Properties that share a model and need the same number of paths, and so are sampled together.
struct Batch<'a> {
    job: &'a Job<'a>,
    /// The points that share the model.
    points: &'a [usize],
    /// The positions of the batch's properties in [`Lowered::properties`].
    positions: &'a [usize],
    /// The most bytes for one thread's cache of states.
    cache_bytes: usize,
    has_scaled: &'a AtomicBool,
}

impl Batch<'_> {
    /// Does one thread's work: draws the paths of its `blocks`, and adds their outcomes to `sums`.
    ///
    /// A model keeps every real that it has computed, and a rate that depends on the state can give
    /// new ones without end. So each thread lowers a model of its own, and replaces it when it has
    /// grown too large.
    fn sample(
        &self,
        blocks: &mut dyn Iterator<Item = Block>,
        cutoff: &Cutoff,
        sums: &mut [Sums],
    ) -> Result<()> {
        let mut streams = blocks
            .flat_map(streams_of_paths)
            .take_while(|_| !cutoff.has_passed())
            .peekable();
        while streams.peek().is_some() {
            let reals = Reals::new(false);
            let Lowered { model, properties } = self.job.lower(self.points, &reals)?;
            let mut observables = Vec::new();
            let mut monitors = Vec::new();
            for &position in self.positions {
                monitors.push(Monitor::new(&properties[position], &mut observables));
            }
            let observer = Observer::new(&observables, &model);
            let states = StateCache::new(&model, &observer, self.cache_bytes);
            let lookahead = Lookahead::new(&model, &observer);
            let mut sampler =
                PathSampler::new(states, lookahead, &monitors, self.job.max_path_length);

            // The table may at least double, so lowering again costs no more than the work between.
            let max_reals = 2 * reals.count() + MIN_NEW_REALS + self.cache_bytes / BYTES_PER_REAL;
            for random in &mut streams {
                let sampled = sampler.sample_path(random, cutoff, sums);
                self.job.at_point(self.points[0], sampled)?;
                if reals.count() > max_reals {
                    break;
                }
            }
            self.has_scaled
                .fetch_or(model.has_scaled_probabilities(), Relaxed);
        }
        Ok(())
    }
}

/// Seeds one random stream for each path of a block. However far one path is followed, the next
/// then draws the same numbers.
fn streams_of_paths(mut block: Block) -> impl Iterator<Item = Random> {
    (0..block.runs).map(move |_| Random::seed_from_u64(block.random.next_u64()))
}
