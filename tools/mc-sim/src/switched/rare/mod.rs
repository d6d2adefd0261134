//! A switched scenario's failure probability where plain runs would never see a failure.
//!
//! The runs form a tree by their faults (`sites`). Those with the fewest faults are enumerated
//! (`levels`), and the others are sampled by importance (`descent`), in rounds that grow. Each
//! round is guided by the earlier ones and is unbiased on its own. The last alone gives the answer
//! (`interval`).

mod descent;
mod interval;
mod levels;
mod sites;

use std::ops::Range;

use nines_common::Result;
use nines_common::record::{Quantity, Record};
use nines_common::switched::{Layout, Scenario};
use nines_common::work::{Budget, Progress, Stop, parallel};

use self::descent::{Guide, Samples, Sums};
use self::interval::{Interval, is_trusted};
use self::levels::{FIRST_ALLOWANCE, Levels};
use self::sites::Runner;
use super::count_failures;
use crate::sample::Plan;

/// Adding faults one by one pays only if a run meets fewer than this many on average.
const FEW_FAULTS: f64 = 0.5;

/// Plain runs are quicker if a trial of them has this many failures.
const COMMON_FAILURES: u64 = 30;

/// The samples that share one sequence of random numbers, and so one thread.
const SAMPLES_PER_BLOCK: u64 = 64;

/// The blocks of the first round.
const FIRST_ROUND: u64 = 32;

/// The blocks whose results are in memory at once.
const BLOCKS_PER_BATCH: u64 = 1024;

/// A round is this much larger than the last one's width predicts it must be, so that it is likely
/// to be the last.
const GROWTH_MARGIN: f64 = 1.2;

/// The least and the most by which a round is larger than the one before. The prediction is poor
/// while the samples are not trusted, so the limit is lower then.
const MIN_GROWTH: f64 = 1.5;
const MAX_GROWTH: f64 = 8.0;
const MAX_UNTRUSTED_GROWTH: f64 = 3.0;

/// While samples show little, another level is enumerated if it takes less than this many times
/// their work so far. A sampled run costs more than an enumerated one.
const ENUMERATION_ADVANTAGE: f64 = 4.0;

/// Without a time limit, sampling is given up after this much work, which is some minutes'.
const MAX_WORK: u64 = 20_000_000_000;

/// Whether a run meets faults so seldom, and fails so seldom, that this method beats plain runs.
/// `plan` gives the size of the trial that finds out.
pub fn is_needed(scenario: &Scenario, plan: &Plan, budget: &Budget) -> Result<bool> {
    let layout = Layout::new(scenario)?;
    let mut runner = Runner::new(scenario, &layout);
    let expected_faults: f64 = runner
        .run(&[])
        .sites
        .iter()
        .map(|site| site.probability)
        .sum();
    if expected_faults >= FEW_FAULTS {
        return Ok(false);
    }
    // The trial has its own seed, so that the choice of method says nothing about the runs of the
    // answer.
    let trial = Plan {
        seed: !plan.seed,
        ..*plan
    };
    Ok(count_failures(scenario, &trial, budget)? < COMMON_FAILURES)
}

/// Estimates the score until each side of the failure probability's interval is at most the share
/// `relative` of it. `plan` gives the seed and the confidence.
pub fn score(scenario: &Scenario, plan: &Plan, relative: f64, budget: &Budget) -> Result<Record> {
    let layout = Layout::new(scenario)?;
    let mut estimator = Estimator::new(scenario, &layout, plan, budget);
    // A guarantee of 0 cannot fail, however little is known of the runs.
    if scenario.guarantee == 0 {
        return Ok(estimator.record(Interval::default(), None));
    }
    let stopped = estimator.sample_until_within(relative);
    Ok(estimator.record(estimator.failure(), stopped))
}

/// The state of the estimation between rounds.
struct Estimator<'a> {
    scenario: &'a Scenario,
    plan: &'a Plan,
    budget: &'a Budget,
    /// There is one for each thread.
    runners: Vec<Runner<'a>>,
    levels: Levels,
    guide: Guide,
    /// The last complete round that sampled the runs below `levels`.
    last_round: Sums,
    /// The samples of all complete rounds.
    total_samples: u64,
    /// The work of all complete rounds.
    total_work: u64,
}

impl<'a> Estimator<'a> {
    /// Enumerates the first levels, and gets ready to sample.
    fn new(scenario: &'a Scenario, layout: &'a Layout, plan: &'a Plan, budget: &'a Budget) -> Self {
        let mut runners: Vec<_> = (0..budget.threads())
            .map(|_| Runner::new(scenario, layout))
            .collect();
        budget.stop_gracefully();
        let levels = Levels::enumerate(scenario, &mut runners, FIRST_ALLOWANCE, budget);
        let mut guide = Guide::new(scenario, &mut runners[0]);
        guide.enumerated_depth = levels.depth;
        guide.estimate = levels.failing;
        Self {
            scenario,
            plan,
            budget,
            runners,
            levels,
            guide,
            last_round: Sums::default(),
            total_samples: 0,
            total_work: 0,
        }
    }

    /// The failure probability as it is known now.
    fn failure(&self) -> Interval {
        Interval::of_failure(&self.levels, &self.last_round, self.plan.confidence)
    }

    /// Makes rounds until the interval is narrow enough. If it ends before that, it says why.
    fn sample_until_within(&mut self, relative: f64) -> Option<Stop> {
        let progress = Progress::new("sampling");
        let mut blocks = 0..FIRST_ROUND;
        loop {
            let levels = &self.levels;
            if levels.deeper == 0.0 || levels.deeper < levels.underflow {
                // Nothing is left to sample, or less than what underflow has left open anyway.
                let is_too_wide = levels.deeper + levels.underflow > relative * levels.failing;
                return is_too_wide.then_some(Stop::Effort);
            }
            let Some(round) = self.round(blocks.clone()) else {
                return self.budget.stopped();
            };
            self.total_samples += round.samples;
            self.total_work += round.work;
            self.last_round = round;

            let failure = self.failure();
            self.guide.estimate = failure.value;
            let excess = failure.excess_width(relative);
            if excess <= 1.0 {
                return None;
            }
            let is_out_of_work = self.total_work > MAX_WORK && !self.budget.has_time_limit();
            let is_past_precision = self.levels.rounding > relative / 2.0;
            if is_out_of_work || is_past_precision {
                return Some(Stop::Effort);
            }
            // The width falls with the square root of the number of samples.
            progress.update(1.0 / (excess * excess), || {
                format!("{} samples", self.total_samples)
            });

            let size = if self.try_deeper_level() {
                FIRST_ROUND
            } else {
                self.size_of_next_round(blocks.end - blocks.start, excess)
            };
            // Every round has blocks of its own, and so fresh random numbers.
            blocks = blocks.end..blocks.end + size;
        }
    }

    /// The blocks of the next round, after one of `size` whose interval was `excess` times too
    /// wide.
    fn size_of_next_round(&self, size: u64, excess: f64) -> u64 {
        let max_growth = if is_trusted(&self.last_round) {
            MAX_GROWTH
        } else {
            MAX_UNTRUSTED_GROWTH
        };
        let growth = (GROWTH_MARGIN * excess * excess).clamp(MIN_GROWTH, max_growth);
        (size as f64 * growth) as u64
    }

    /// Enumerates further if the samples have shown little for their cost. Returns whether that has
    /// added a level, after which sampling starts afresh below it.
    fn try_deeper_level(&mut self) -> bool {
        let work = self.levels.next_work;
        if is_trusted(&self.last_round) || work >= ENUMERATION_ADVANTAGE * self.total_work as f64 {
            return false;
        }
        let levels = Levels::enumerate(self.scenario, &mut self.runners, work, self.budget);
        if levels.depth <= self.levels.depth {
            return false;
        }
        self.guide.enumerated_depth = levels.depth;
        self.levels = levels;
        self.last_round = Sums::default();
        true
    }

    /// Makes the samples of these `blocks`, and lets the guide learn from them. Returns `None`
    /// after a stop, since the samples that happen to be complete by then are not a fair choice.
    fn round(&mut self, blocks: Range<u64>) -> Option<Sums> {
        let sample_block = |runner: &mut Runner, &block: &u64| {
            let mut random = self.plan.random(block);
            let mut samples = Samples::default();
            for _ in 0..SAMPLES_PER_BLOCK {
                if self.budget.stopped().is_some() {
                    return None;
                }
                self.guide
                    .sample(runner, &mut random, self.levels.deeper, &mut samples);
            }
            Some(samples)
        };
        let mut total = Sums::default();
        let mut importance = vec![0.0; self.guide.importance.len()];
        for first in blocks.clone().step_by(BLOCKS_PER_BATCH as usize) {
            let batch: Vec<_> = (first..blocks.end.min(first + BLOCKS_PER_BATCH)).collect();
            // Blocks are added in order, so the number of threads does not change the sums.
            for samples in parallel::map_with(&mut self.runners, &batch, sample_block) {
                let samples = samples?;
                total.add(&samples.sums);
                for credit in samples.credits {
                    importance[credit.class] += credit.weight;
                }
            }
        }
        self.guide.importance = importance;
        Some(total)
    }

    /// The record of the score that goes with this `failure` probability.
    fn record(&self, failure: Interval, stopped: Option<Stop>) -> Record {
        let mut record = Record::new(
            self.scenario.query(),
            "importance sampling, with an interval from the normal approximation",
            Quantity::Score,
            failure.to_estimate().complement(),
        );
        record.confidence = Some(self.plan.confidence);
        record.stopped = stopped;
        record.stats = vec![
            ("samples", self.total_samples.into()),
            ("failures", self.last_round.hits.into()),
            ("enumerated_runs", self.levels.runs.into()),
            ("enumerated_faults", self.levels.depth.into()),
            ("seed", self.plan.seed.into()),
        ];
        record
    }
}

#[cfg(test)]
mod tests {
    use nines_common::input::Source;
    use nines_common::number::{Estimate, Probability, Rational};

    use super::*;

    fn exactly(decimal: &str) -> Rational {
        decimal.parse::<Probability>().unwrap().exact().clone()
    }

    /// The failure probability of the scenario with these `keys`, whose runs can all be enumerated.
    fn failure(keys: &str) -> Estimate {
        let text = format!(r#"{{"format": "switched/1", "nodes": ["a", "b", "c"], {keys}}}"#);
        let scenario = Scenario::read(&Source::from_text("test", &text)).unwrap();
        let layout = Layout::new(&scenario).unwrap();
        let plan = Plan {
            samples: 1,
            seed: 1,
            confidence: 0.99,
            shard: Default::default(),
        };
        let budget = Budget::unwatched(1);
        let mut estimator = Estimator::new(&scenario, &layout, &plan, &budget);
        estimator.sample_until_within(0.01);
        estimator.failure().to_estimate()
    }

    #[test]
    fn a_failure_that_takes_three_rare_faults_is_found() {
        let bounds = failure(
            r#""links": [{"from": "a", "to": "b", "p_omit": 1e-9}], "timeout": 3,
               "messages": [{"name": "m", "source": "a", "target": "b"}]"#,
        );
        assert!(bounds.low <= exactly("1e-27") && exactly("1e-27") <= bounds.high);
        assert!(bounds.width() < exactly("1e-39"));
    }

    #[test]
    fn a_rate_too_small_for_a_double_is_still_possible() {
        let bounds = failure(
            r#""links": [{"from": "a", "to": "b", "p_omit": 1e-400}], "timeout": 1,
               "messages": [{"name": "m", "source": "a", "target": "b"}]"#,
        );
        assert!(bounds.low <= exactly("1e-400") && exactly("1e-400") <= bounds.high);
    }

    /// The message is late only if its first choice, a dead end, stays up for 2,200 steps.
    #[test]
    fn the_interval_allows_for_the_rounding_of_a_large_exponent() {
        let bounds = failure(
            r#""links": [{"from": "a", "to": "c", "p_crash": 0.2523}, {"from": "a", "to": "b"}],
               "timeout": 2200,
               "messages": [{"name": "m", "source": "a", "target": "b", "release": 2199,
                             "prefer": {"a": ["c", "b"]}}]"#,
        );
        let truth = exactly("0.7477").pow(2200);
        assert!(bounds.low <= truth && truth <= bounds.high);
    }
}
