//! A switched scenario's failure probability where plain runs would take too long.
//!
//! No one method suits all scenarios, so several take turns, each with an allowance of work that
//! grows from turn to turn. Once one is seen to be near the goal, it alone goes on.
//!
//! - `tree` enumerates the likeliest runs, one at a time (`sites`). That suits small networks at
//!   any mix of rates.
//! - `singles` enumerates all single faults, a block at a time (`spans`, `blocks`). That suits
//!   large networks.
//! - `strata` samples what either leaves open, or else all runs, with a rigorous interval.
//! - `importance` samples by `descent` where those would take too long. Its interval rests on the
//!   normal approximation.
//!
//! Any round of `strata` may be the last, so each gets only a share of the risk that is left.
//! *Work* is counted in *sites*, which are the draws of a single run, and take some tens of
//! nanoseconds each. Decisions go by work and never by time, so the answer does not depend on the
//! machine.

mod blocks;
mod descent;
mod importance;
mod interval;
mod singles;
mod sites;
mod spans;
mod strata;
#[cfg(test)]
mod tests;
mod tree;
mod turns;
mod watch;
mod weighted;

use nines_common::Result;
use nines_common::record::{Quantity, Record};
use nines_common::switched::{Layout, Scenario};
use nines_common::work::Budget;
use rand::rngs::Xoshiro256PlusPlus;

use self::blocks::WORK_PER_BLOCK;
use self::interval::Interval;
use self::singles::Singles;
use self::sites::Runner;
use self::turns::{Answer, Method, Turns};
use super::count_failures;
use crate::sample::{BLOCK, Plan};

/// A trial with this many failures tells how many plain runs are needed.
const COMMON_FAILURES: u64 = 30;

/// Plain runs need about this many failures, over the square of the relative half-width.
const FAILURES_FOR_UNIT_WIDTH: f64 = 16.0;

/// Plain runs that take no more work than this, a tenth of a second, are not worth improving on.
const LITTLE_WORK: f64 = 3e6;

/// Whether these methods may beat plain runs at finding the failure probability to the share
/// `relative`. They may if a trial of the size of `plan` has few failures, or if plain runs would
/// take long and the scenario suits `singles`.
pub fn is_needed(scenario: &Scenario, plan: &Plan, relative: f64, budget: &Budget) -> Result<bool> {
    // The trial has its own seed, so that the choice of method says nothing about the runs of the
    // answer.
    let trial = Plan {
        seed: !plan.seed,
        ..*plan
    };
    let failures = count_failures(scenario, &trial, budget)?;
    if failures < COMMON_FAILURES {
        return Ok(true);
    }
    let layout = Layout::new(scenario)?;
    let work_per_run = Runner::new(scenario, &layout, budget).run(&[]).work() as f64;
    let runs_per_failure = trial.samples as f64 / failures as f64;
    let blocks = runs_per_failure * FAILURES_FOR_UNIT_WIDTH / (relative * relative) / BLOCK as f64;
    Ok(blocks * WORK_PER_BLOCK * work_per_run > LITTLE_WORK && Singles::suit(scenario))
}

/// Estimates the score until each side of the failure probability's interval is at most the share
/// `relative` of it. `plan` gives the seed and the confidence.
pub fn score(scenario: &Scenario, plan: &Plan, relative: f64, budget: &Budget) -> Result<Record> {
    let layout = Layout::new(scenario)?.with_omissions_by_link();
    budget.stop_gracefully();
    let mut answer = Answer::certain(Interval::UNKNOWN);
    let mut stopped = None;
    if scenario.guarantee == 0 {
        // It cannot fail, however little is known of the runs.
        answer = Answer::certain(Interval::default());
    } else if let Some(mut turns) = Turns::new(scenario, &layout, plan, relative, budget) {
        stopped = turns.take_until_within_goal().err();
        answer = turns.into_answer();
    } else {
        stopped = budget.stopped();
    }

    let method = match answer.method {
        Method::Enumeration => "enumeration of the likeliest runs",
        Method::Plain => "Monte Carlo simulation",
        Method::Stratified => "stratified Monte Carlo simulation",
        Method::Importance => "importance sampling, with an interval from the normal approximation",
    };
    let score = answer.failure.to_estimate().complement();
    let mut record = Record::new(scenario.query(), method, Quantity::Score, score);
    record.confidence = Some(plan.confidence);
    record.stopped = stopped;
    record.stats = vec![
        ("samples", answer.trials.runs.into()),
        ("failures", answer.trials.failures.into()),
        ("enumerated_runs", answer.enumerated.runs.into()),
        ("enumerated_faults", answer.enumerated.depth.into()),
        ("seed", plan.seed.into()),
    ];
    Ok(record)
}

/// Hands out sequences of random numbers, none of them twice. These have nothing to do with the
/// streams of a network.
struct Streams {
    plan: Plan,
    used: u64,
}

impl Streams {
    fn new(plan: Plan) -> Self {
        Self { plan, used: 0 }
    }

    fn fresh(&mut self) -> Xoshiro256PlusPlus {
        self.used += 1;
        self.plan.random(self.used)
    }
}
