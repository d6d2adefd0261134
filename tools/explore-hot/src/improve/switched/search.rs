//! The search among schemes: random walks side by side, whose gains are joined after each round.
//!
//! A *walk* starts from the best scheme so far. It makes one move after another, and keeps a move
//! that makes things worse with a probability that its *temperature* sets, as in simulated
//! annealing. After a round, the best outcome is taken, and the changes of the other walks are
//! tried on top of it. In a large network those mostly have nothing to do with each other, and add
//! up.
//!
//! Walks are short while rounds gain something, and grow when they do not. Their number is fixed,
//! and each has random numbers of its own, so the threads have no say in the outcome.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use nines_common::sort;
use nines_common::work::{Budget, Progress, parallel};

use super::estimate::{Assessment, Estimator, Sample};
use super::moves::mend;
use super::scheme::{Original, Scheme, Setting};
use crate::improve::Options;
use crate::improve::random::Random;
use crate::improve::take_back::take_back;

/// The temperatures at which the walks of a round begin. At temperature t, a move that multiplies
/// the cost by eᵗ is kept with probability 1/e. Each walk cools to 0 as it goes.
const TEMPERATURES: [f64; 16] = [
    0.0, 0.0, 0.0, 0.005, 0.01, 0.01, 0.02, 0.02, 0.04, 0.04, 0.08, 0.08, 0.15, 0.15, 0.3, 0.6,
];

/// The moves of a walk in the first round.
const FIRST_LENGTH: usize = 6;

/// The search ends when walks of this length have gained nothing. Unit tests have few schemes.
const MAX_LENGTH: usize = if cfg!(test) { 100 } else { 3000 };

/// Walks become twice as long after a round that has not lowered the cost by this share.
const GOOD_ROUND: f64 = 0.03;

/// A scheme counts as better only if it lowers the cost by more than this share.
pub(super) const LEAST_GAIN: f64 = 1e-5;

/// The probability of making a second move before a scheme is assessed.
const SECOND_MOVE: f64 = 0.15;

/// The work that a search may always take, and the most that it may. In the estimator's unit these
/// are about seven seconds and under a minute on one core.
const MIN_WORK: usize = 500_000_000;
pub(super) const MAX_WORK: usize = 3_000_000_000;

/// Between those limits, it may take the work of so many full assessments of its best scheme.
const ASSESSMENTS: usize = 3000;

/// Taking back the needless changes costs about so many assessments for each change. That work is
/// set aside.
const ASSESSMENTS_PER_CHANGE: usize = 3;

/// The outcomes of a round are compared on a new sample of this resolution, since a walk tends to
/// find schemes that are lucky in its own.
const RESOLUTION_OF_COMPARISON: usize = 4;

/// The best scheme of a search.
pub(super) struct Found {
    pub settings: Vec<Setting>,
    /// How many schemes were assessed.
    pub tried: usize,
    /// Whether even the user's scheme takes more work to assess than a search can spend.
    pub is_too_large: bool,
}

/// Searches until longer walks gain nothing, the work is spent, or the estimator's budget stops.
pub(super) fn search(original: &Original, estimator: &Estimator, options: Options) -> Found {
    let mut search = Search {
        estimator,
        budget: estimator.budget,
        max_changes: options.max_changes,
        random: Random::new(options.seed),
        best: Scheme::new(original, &[]),
        effort: Effort::default(),
    };
    search.run();
    Found {
        settings: search.best.settings(),
        is_too_large: search.effort.tried == 0 && estimator.budget.stopped().is_none(),
        tried: search.effort.tried,
    }
}

/// What a search or a walk has spent.
#[derive(Clone, Copy, Default)]
struct Effort {
    work: usize,
    tried: usize,
}

struct Search<'a> {
    estimator: &'a Estimator<'a>,
    budget: &'a Budget,
    max_changes: usize,
    random: Random,
    best: Scheme<'a>,
    effort: Effort,
}

/// What one walk is to do.
struct Plan {
    seed: u64,
    temperature: f64,
    length: usize,
    max_work: usize,
}

/// The best scheme that a walk has met, if that is better than its start.
struct WalkOutcome<'a> {
    better: Option<Scheme<'a>>,
    least_cost: f64,
    effort: Effort,
}

impl<'a> Search<'a> {
    fn run(&mut self) {
        let progress = Progress::new("improving");
        let mut length = FIRST_LENGTH;
        while length <= MAX_LENGTH {
            let sample = self.new_sample(1);
            let work = &mut self.effort.work;
            let Some(start) = (self.estimator).assess(&self.best, sample, f64::INFINITY, work)
            else {
                return;
            };
            self.effort.tried += 1;
            let allowed = (ASSESSMENTS * start.work).clamp(MIN_WORK, MAX_WORK);
            let set_aside = ASSESSMENTS_PER_CHANGE * self.best.change_count() * start.work;
            let work_left = allowed.saturating_sub(self.effort.work + set_aside);
            // Each walk must be able to afford at least one assessment.
            if start.failure == 0.0 || work_left / TEMPERATURES.len() < start.work {
                return;
            }
            progress.update(self.effort.work as f64 / allowed as f64, || {
                format!(
                    "{} schemes, failure {:.2e}",
                    self.effort.tried, start.failure
                )
            });

            let better = self.walk_all(&start, sample, length, work_left);
            let gain = self.join(&better);
            // A stop leaves no time to compare, so the walks are taken at their word.
            if gain == 0.0
                && self.budget.stopped().is_some()
                && let Some(first) = better.first()
            {
                self.best = first.clone();
            }
            if gain < GOOD_ROUND {
                length *= 2;
            }
        }
    }

    fn new_sample(&mut self, resolution: usize) -> Sample {
        let key = self.random.bits();
        Sample { key, resolution }
    }

    /// Makes the walks of one round from the best scheme, whose assessment is `start`. Returns the
    /// better schemes that they have found, the best first.
    fn walk_all(
        &mut self,
        start: &Assessment,
        sample: Sample,
        length: usize,
        max_work: usize,
    ) -> Vec<Scheme<'a>> {
        let plans = TEMPERATURES.map(|temperature| Plan {
            seed: self.random.bits(),
            temperature,
            length,
            max_work: max_work / TEMPERATURES.len(),
        });
        let mut outcomes =
            parallel::map(self.budget, &plans, |plan| self.walk(plan, start, sample));
        sort::by(&mut outcomes, |a, b| a.least_cost.total_cmp(&b.least_cost));
        let mut better = Vec::new();
        for outcome in outcomes {
            self.effort.work += outcome.effort.work;
            self.effort.tried += outcome.effort.tried;
            better.extend(outcome.better);
        }
        better
    }

    fn walk(&self, plan: &Plan, start: &Assessment, sample: Sample) -> WalkOutcome<'a> {
        let mut random = Random::new(plan.seed);
        let mut outcome = WalkOutcome {
            better: None,
            least_cost: start.cost,
            effort: Effort::default(),
        };
        let mut scheme = self.best.clone();
        let mut latest = None;
        for moves in 0..plan.length {
            let effort = &mut outcome.effort;
            let by_work = effort.work as f64 / plan.max_work as f64;
            let done = by_work.max(moves as f64 / plan.length as f64);
            if done >= 1.0 || outcome.least_cost == 0.0 || self.budget.stopped().is_some() {
                break;
            }
            let current = latest.as_ref().unwrap_or(start);
            let next = self.neighbour(&scheme, current, &mut random);
            if next.has_same_lists(&scheme) {
                continue;
            }
            // Under a cap, changes that gain nothing would crowd out those that do.
            let is_capped = self.max_changes != usize::MAX;
            let max_cost = if is_capped && next.change_count() > scheme.change_count() {
                current.cost * (1.0 - LEAST_GAIN)
            } else {
                let temperature = plan.temperature * (1.0 - done);
                current.cost * (1.0 + LEAST_GAIN) * libm::pow(random.fraction(), -temperature)
            };
            effort.tried += 1;
            if let Some(kept) = (self.estimator).assess(&next, sample, max_cost, &mut effort.work) {
                if kept.cost < outcome.least_cost * (1.0 - LEAST_GAIN) {
                    outcome.least_cost = kept.cost;
                    outcome.better = Some(next.clone());
                }
                scheme = next;
                latest = Some(kept);
            }
        }
        outcome
    }

    /// A scheme that is a move or two away from `scheme`, whose assessment is `current`.
    fn neighbour(
        &self,
        scheme: &Scheme<'a>,
        current: &Assessment,
        random: &mut Random,
    ) -> Scheme<'a> {
        let trace = current.draw_failure(random);
        let mut next = scheme.clone();
        mend(&mut next, &trace, random);
        if random.chance(SECOND_MOVE) {
            mend(&mut next, &trace, random);
        }
        while next.change_count() > self.max_changes {
            let slot = next.changed_slots().nth(random.below(next.change_count()));
            next.restore(slot.expect("the position is in range"));
        }
        next
    }

    /// Takes the best of the schemes that a round has found to be `better`, and whatever the others
    /// add to it. Returns the share by which the cost has fallen.
    fn join(&mut self, better: &[Scheme<'a>]) -> f64 {
        if better.is_empty() {
            return 0.0;
        }
        let sample = self.new_sample(RESOLUTION_OF_COMPARISON);
        let former = self.best.clone();
        let former_cost = self.cost_of(&former, sample, f64::INFINITY);
        if !former_cost.is_finite() {
            return 0.0;
        }
        let assessed = parallel::map(self.budget, better, |scheme| {
            let mut work = 0;
            let found = self
                .estimator
                .assess(scheme, sample, former_cost, &mut work);
            (found.map(|found| found.cost), work)
        });
        let mut ranked = Vec::new();
        for (scheme, (cost, work)) in better.iter().zip(assessed) {
            self.effort.work += work;
            ranked.extend(cost.map(|cost| (cost, scheme)));
        }
        sort::by(&mut ranked, |(a, _), (b, _)| a.total_cmp(b));

        let mut least_cost = former_cost;
        for (own_cost, scheme) in ranked {
            let mut joined = self.best.clone();
            joined.adopt(&former, scheme);
            if joined.change_count() > self.max_changes {
                continue;
            }
            let max_cost = least_cost * (1.0 - LEAST_GAIN);
            let cost = if joined.has_same_lists(scheme) {
                own_cost
            } else {
                self.cost_of(&joined, sample, max_cost)
            };
            if cost < max_cost {
                least_cost = cost;
                self.best = joined;
            }
        }
        if self.max_changes != usize::MAX {
            self.make_room(sample);
        }
        if former_cost > 0.0 {
            1.0 - least_cost / former_cost
        } else {
            0.0
        }
    }

    /// The cost of `scheme`, or infinity if that is above `max_cost` or could not be found.
    fn cost_of(&mut self, scheme: &Scheme, sample: Sample, max_cost: f64) -> f64 {
        let found = (self.estimator).assess(scheme, sample, max_cost, &mut self.effort.work);
        found.map_or(f64::INFINITY, |found| found.cost)
    }

    /// Takes back the changes of the best scheme that gain nothing, so that others can be made.
    fn make_room(&mut self, sample: Sample) {
        let original = self.best.original;
        let work = AtomicUsize::new(0);
        let judge = |settings: &[Setting]| {
            let mut own_work = 0;
            let scheme = Scheme::new(original, settings);
            let found = (self.estimator).assess(&scheme, sample, f64::INFINITY, &mut own_work);
            work.fetch_add(own_work, Relaxed);
            found.map_or(f64::NAN, |found| found.cost)
        };
        let kept = take_back(self.best.settings(), LEAST_GAIN, &judge, self.budget);
        self.best = Scheme::new(original, &kept.changes);
        self.effort.work += work.into_inner();
    }
}
