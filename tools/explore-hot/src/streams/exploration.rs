//! Rounds of building and solving ever more of the chain, until the bounds are narrow enough.
//!
//! Each round starts afresh with a lower threshold. The rounds grow quickly, so the last takes most
//! of the work, and a round that is stopped leaves the bounds of the one before.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use nines_common::work::{Budget, Progress, Shard, Stop};
use serde::{Deserialize, Serialize};

use super::chain::{Chain, Extent, Histogram};
use super::model::{Event, Model};
use super::situation::Situation;
use super::sojourn::{Sojourn, sojourns};
use crate::goal::{Allowance, Goal};

/// Products of probabilities underflow near 1e-308, and the limits on the input keep a later factor
/// from raising one by more than 1e50. So this much is added to every upper bound, and no failure
/// probability is told apart below it.
const FLOOR: f64 = 1e-250;

/// A round newly follows at most this many times the transitions of the last, or [`LEAST_GROWTH`]
/// if that is more.
const GROWTH: u64 = 16;
const LEAST_GROWTH: u64 = 4_096;

/// A round aims to leave open no less than this share of what the last did, since what it finds to
/// fail may well allow more to stay open.
const BOLDEST_STEP: f64 = 1e-3;

/// `sojourn` cuts the mission into pieces that double in length. This is the most equal pieces into
/// which each of those is cut again.
const FINEST: usize = 256;

/// The most states that are kept for explaining the failures.
const MOST_SITES: usize = 100_000;

/// The failure probability lies from `low` to `high`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Bounds {
    pub low: f64,
    pub high: f64,
}

impl Bounds {
    pub const ANY: Self = Self {
        low: 0.0,
        high: 1.0,
    };

    /// The bounds on the sum of two probabilities, rounded outwards unless that sum is exact.
    pub fn plus(self, other: Self) -> Self {
        let sum = |a: f64, b: f64, outwards: fn(f64) -> f64| {
            if a == 0.0 || b == 0.0 {
                a + b
            } else {
                outwards(a + b)
            }
        };
        Self {
            low: sum(self.low, other.low, f64::next_down),
            high: sum(self.high, other.high, f64::next_up).min(1.0),
        }
    }

    /// What two bounds on one probability say together.
    pub fn within(self, other: Self) -> Self {
        Self {
            low: self.low.max(other.low),
            high: self.high.min(other.high),
        }
    }
}

/// A state from which the requirement can break.
pub struct FailureSite {
    pub events: Box<[Event]>,
    /// The expected hours spent in it, rounded down.
    pub hours: f64,
    /// The chance that the parts in `events` are down from the start, whatever later parts are.
    pub start_with_these: f64,
    /// The chance that the requirement breaks from it, rounded down.
    pub failure: f64,
}

/// When an exploration may end.
#[derive(Clone, Copy)]
pub struct Aim {
    pub allowance: Allowance,
    /// A failure probability that the bounds must not straddle.
    pub limit: Option<f64>,
}

impl Aim {
    /// The aim of a job that is not split, and that has no limit to decide.
    pub fn of_whole(goal: Goal) -> Self {
        Self {
            allowance: Allowance::whole(goal),
            limit: None,
        }
    }

    /// The width at which the exploration may end, given the `bounds` so far. While they lie on
    /// both sides of the limit it is at most an eighth of their own, so that the rounds go on.
    fn width(self, bounds: Bounds) -> f64 {
        let allowed = self.allowance.allowed(bounds.low);
        // The limit is a rounded double, and the verdict is taken on the exact one.
        let straddles = |&limit: &f64| {
            bounds.low <= limit * (1.0 + 4.0 * f64::EPSILON)
                && limit * (1.0 - 4.0 * f64::EPSILON) < bounds.high
        };
        match self.limit.filter(straddles) {
            Some(_) => allowed.min((bounds.high - bounds.low) / 8.0),
            None => allowed,
        }
    }
}

/// The rounds of one requirement, and what they have found so far.
pub struct Exploration<'a> {
    /// A situation for each thread that has been needed.
    pub situations: Vec<Situation<'a>>,
    aim: Aim,
    shard: Shard,
    /// The work at which a round is given up.
    most_work: u64,
    /// The next round follows the transitions whose estimate is at least this.
    threshold: f64,
    /// The number of equal pieces into which each piece of the mission is cut.
    refinement: usize,
    /// What the last whole round has found.
    pub bounds: Bounds,
    pub sites: Vec<FailureSite>,
    pub states: usize,
    pub transitions: usize,
    /// The work of all rounds so far.
    pub work: u64,
    pub status: Status,
}

/// How far the rounds of one requirement have got.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Unfinished,
    /// The aim is met.
    Done,
    /// Only rounding is left in the bounds, and the aim is not met.
    Exhausted,
    Stopped(Stop),
}

/// The chance of failing, and what is not known about it.
#[derive(Default)]
struct Totals {
    fails: f64,
    /// The error of `fails`.
    error: f64,
    /// A bound on the chance of failing after a transition that was cut short.
    open: f64,
}

impl<'a> Exploration<'a> {
    /// Prepares the first round. None is needed if the requirement is broken from the start, or can
    /// never break.
    pub fn new(model: &'a Model, aim: Aim, shard: Shard, most_work: u64) -> Self {
        Self::from_situation(Situation::new(model), aim, shard, most_work)
    }

    /// Does what [`Self::new`] does, for the model of a situation that has been made already.
    pub fn from_situation(
        mut situation: Situation<'a>,
        aim: Aim,
        shard: Shard,
        most_work: u64,
    ) -> Self {
        let model = situation.model;
        situation.enter(&[]);
        let known = if situation.is_broken() {
            Some(if shard.is_first() { 1.0 } else { 0.0 })
        } else {
            (!model.can_fail).then_some(0.0)
        };
        Self {
            situations: vec![situation],
            aim,
            shard,
            most_work,
            threshold: f64::INFINITY,
            refinement: 1,
            bounds: Bounds {
                low: known.unwrap_or(0.0),
                high: known.unwrap_or(1.0),
            },
            sites: Vec::new(),
            states: 1,
            transitions: 0,
            work: 0,
            status: if known.is_some() {
                Status::Done
            } else {
                Status::Unfinished
            },
        }
    }

    /// Whether the bounds meet the goal, leaving aside a limit that they may straddle. A width of 0
    /// asks only that nothing be left out.
    pub fn is_as_narrow_as_asked(&self) -> bool {
        let allowance = self.aim.allowance;
        let Bounds { low, high } = self.bounds;
        allowance.goal == Goal::Width(0.0) || high - low <= allowance.allowed(low)
    }

    /// Does one more round, and then sets the status or the threshold of the next. The first round
    /// has only the intact state, and cannot be stopped.
    pub fn advance(&mut self, budget: &Budget) -> Result<(), Stop> {
        let model = self.situations[0].model;
        let chain = self.build(budget)?;
        self.work += chain.work;
        loop {
            let sojourns = sojourns(&chain, model.hours, model.rounding, self.refinement, budget)?;
            let totals = self.take_in(&chain, &sojourns);
            let width = self.aim.width(self.bounds);
            if self.bounds.high - self.bounds.low <= width {
                self.status = Status::Done;
                return Ok(());
            }
            // Finer pieces help against the error of the polynomials, but not against rounding. So
            // they are not worth it once the error is small (an eighth) beside the allowed width or
            // the open mass, or within a small multiple of the rounding. These factors only steer.
            let is_resolved = totals.error
                <= (width / 8.0)
                    .max(totals.open / 8.0)
                    .max(16.0 * model.rounding * totals.fails);
            if !is_resolved && self.refinement < FINEST && totals.error > FLOOR {
                self.refinement *= 4;
            } else if totals.open <= (totals.error / 8.0).max(FLOOR) {
                // More states would close only what is small beside the error.
                self.status = Status::Exhausted;
                return Ok(());
            } else {
                self.threshold = next_threshold(&chain, width / totals.open);
                return Ok(());
            }
        }
    }

    /// Builds the chain of this round, down to the present threshold.
    fn build(&mut self, budget: &Budget) -> Result<Chain, Stop> {
        // Each thread learns the streams' conditions for itself, which small rounds do not repay.
        if self.states > 1 {
            let model = self.situations[0].model;
            self.situations
                .resize_with(budget.threads(), || Situation::new(model));
        }
        let extent = Extent {
            threshold: self.threshold,
            shard: self.shard,
            most_work: self.most_work,
        };
        let progress = Progress::new("exploring");
        let Bounds { low, high } = self.bounds;
        let show = |states: usize| {
            progress.update(low / high, || {
                format!("{states} states; failure from {low:.4e} to {high:.4e}")
            });
        };
        Chain::build(&mut self.situations, extent, budget, &show)
    }

    /// Narrows the bounds by a solved chain, and keeps its likeliest sites of failure.
    fn take_in(&mut self, chain: &Chain, sojourns: &[Sojourn]) -> Totals {
        let model = self.situations[0].model;
        let mut totals = Totals::default();
        let mut failures = Vec::new();
        for (number, (state, sojourn)) in chain.states.iter().zip(sojourns).enumerate() {
            totals.fails += state.fails_at_start + state.fatal_rate * sojourn.hours.value;
            totals.error += state.fatal_rate * sojourn.hours.error;
            totals.open += state.open_at_start
                + state.open_rate * sojourn.hours.high()
                + state.open_growth * sojourn.hours_left.high();
            let failure = state.fails_at_start + state.fatal_rate * sojourn.hours.low();
            if failure > 0.0 {
                failures.push((number, failure));
            }
        }
        // Each term has the error of a rate, and each sum one rounding a state.
        let rounding = model.rounding + (chain.states.len() + 4) as f64 * f64::EPSILON;
        totals.error += rounding * (totals.fails + totals.error + totals.open);
        self.bounds.low = self.bounds.low.max(totals.fails - totals.error - FLOOR);
        self.bounds.high = self
            .bounds
            .high
            .min(totals.fails + totals.error + totals.open + FLOOR);

        failures.sort_by(|(_, a), (_, b)| b.total_cmp(a));
        self.sites.clear();
        for &(number, failure) in failures.iter().take(MOST_SITES) {
            self.sites.push(FailureSite {
                events: chain.states[number].events.clone(),
                hours: sojourns[number].hours.low(),
                start_with_these: chain.states[number].start_with_these,
                failure,
            });
        }
        self.states = chain.states.len();
        self.transitions = chain.inflows.len();
        totals
    }
}

/// Finishes all explorations. The next round always goes to the one that has had the least work, so
/// that under a time limit a hard requirement does not starve the others.
pub fn take_turns(explorations: &mut [Exploration], budget: &Budget) {
    let mut queue: BinaryHeap<_> = (0..explorations.len())
        .map(|position| Reverse((0, position)))
        .collect();
    while let Some(Reverse((_, position))) = queue.pop() {
        let exploration = &mut explorations[position];
        if exploration.status != Status::Unfinished {
            continue;
        }
        if let Err(stop) = exploration.advance(budget) {
            exploration.status = Status::Stopped(stop);
        }
        queue.push(Reverse((exploration.work, position)));
    }
}

/// A threshold under which about half of `wanted_share` of what is open would stay so, unless that
/// is too large a step. It is below the estimate of some transition that was cut short.
fn next_threshold(chain: &Chain, wanted_share: f64) -> f64 {
    let Histogram { counts, sums } = &chain.cut_short;
    let open: f64 = sums.iter().sum();
    let target = open * wanted_share.clamp(BOLDEST_STEP, 1.0) / 2.0;
    // Summed from the bottom, so that the small bins keep their digits.
    let mut left_open = 0.0;
    let stays_open = |sum: &&f64| {
        left_open += **sum;
        left_open <= target
    };
    let lowest_needed = sums.iter().take_while(stays_open).count();

    let most = LEAST_GROWTH.max(GROWTH * chain.inflows.len() as u64);
    let mut followed = 0;
    let mut lowest = counts.iter().rposition(|&count| count > 0).unwrap_or(0);
    for bin in (lowest_needed..=lowest).rev() {
        followed += counts[bin];
        if followed > most {
            break;
        }
        lowest = bin;
    }
    Histogram::floor_of(lowest)
}
