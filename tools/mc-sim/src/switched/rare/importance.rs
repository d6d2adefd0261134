//! Importance sampling of the runs that the tree has not enumerated, in rounds that grow.
//!
//! Each round is guided by the earlier ones and is unbiased on its own. Its interval rests on the
//! normal approximation. Importance weights can be very uneven, so that is trusted only once many
//! samples share the estimate, and only if the round before was trusted too and agrees. A guide
//! that has just learnt one kind of failure makes even weights, while it may still miss another.

use std::f64::consts::SQRT_2;

use nines_common::switched::Scenario;
use nines_common::work::Budget;

use super::Streams;
use super::descent::{Guide, Samples, Sums};
use super::interval::Interval;
use super::strata::{Partition, Trials};
use super::tree::Tree;
use super::watch::Watch;

/// The samples that share one sequence of random numbers, and so one thread.
const SAMPLES_PER_BLOCK: u64 = 64;

/// The blocks of the first round.
const FIRST_ROUND: usize = 32;

/// The guide learns from about this many credits of a round at most, since they take memory.
const MOST_CREDITS: usize = 2_000_000;

/// A sample takes about this many runs, and one more for each fault that comes by chance.
const RUNS_PER_SAMPLE: f64 = 4.0;

/// A round is this much larger than the last one's width predicts it must be, so that it is likely
/// to be the last.
const GROWTH_MARGIN: f64 = 1.2;

/// The least and the most by which a round is larger than the one before. The prediction is poor
/// while the samples are not trusted, so the limit is lower then.
const MIN_GROWTH: f64 = 1.5;
const MAX_GROWTH: f64 = 8.0;
const MAX_UNTRUSTED_GROWTH: f64 = 2.0;

/// The effective sample size, (Σx)² / Σx², from which the normal approximation is trusted.
const TRUSTED_SAMPLE_SIZE: f64 = 200.0;

/// A normal variable lies this many standard deviations out with less than any double's
/// probability.
const MAX_DEVIATIONS: f64 = 40.0;

/// Halving that range this often leaves less than the precision of a double.
const BISECTIONS: usize = 60;

/// What a round has found.
pub struct Round {
    pub failure: Interval,
    /// Its samples, and those of them that have met a failing run.
    pub trials: Trials,
    pub work: f64,
}

/// The state of the sampling between rounds.
pub struct Importance {
    guide: Guide,
    confidence: f64,
    /// The interval of the last round, if enough samples shared its estimate.
    last_trusted: Option<Interval>,
    /// The size of the next round.
    blocks: usize,
    /// A guess at the work of one block.
    work_per_block: f64,
}

impl Importance {
    /// Prepares the first round, with a guide that has learnt nothing yet.
    pub fn new(scenario: &Scenario, tree: &mut Tree, confidence: f64) -> Self {
        let sites = tree.runners[0].run(&[]).sites.iter();
        let by_chance: f64 = sites.map(|site| site.probability).sum();
        let runs_per_block = SAMPLES_PER_BLOCK as f64 * (RUNS_PER_SAMPLE + by_chance);
        Self {
            work_per_block: runs_per_block * tree.work_per_run(),
            guide: Guide::new(scenario, tree.extent(), &mut tree.runners[0]),
            confidence,
            last_trusted: None,
            blocks: FIRST_ROUND,
        }
    }

    /// About how much work the next round takes.
    pub fn next_work(&self) -> f64 {
        self.blocks as f64 * self.work_per_block
    }

    /// Makes a round below the frontier of `tree`, and sizes the next one for the goal `relative`.
    /// Returns `None` after a stop.
    pub fn round(
        &mut self,
        tree: &mut Tree,
        relative: f64,
        streams: &mut Streams,
        budget: &Budget,
    ) -> Option<Round> {
        self.guide.enumerated = tree.extent();
        self.guide.estimate = self.guide.estimate.max(tree.known().failing);
        let sums = self.sample(tree, streams, budget)?;
        let share = failing_share(&sums, self.confidence);
        let failure = tree.known().with_share(tree.deeper(), share);
        self.guide.estimate = failure.value;

        let max_growth = if is_trusted(&sums) {
            MAX_GROWTH
        } else {
            MAX_UNTRUSTED_GROWTH
        };
        // The width falls with the square root of the number of samples.
        let excess = failure.excess_width(relative);
        let growth = (GROWTH_MARGIN * excess * excess).clamp(MIN_GROWTH, max_growth);
        self.blocks = (self.blocks as f64 * growth) as usize;

        // The interval counts only if the round before was trusted too, and agrees with it.
        let trusted = is_trusted(&sums).then_some(failure);
        let before = std::mem::replace(&mut self.last_trusted, trusted);
        let is_confirmed = before.is_some_and(|before| before.overlaps(failure));
        let unconfirmed = Interval {
            value: share.value,
            ..Interval::UNKNOWN
        };
        let share = if is_confirmed { share } else { unconfirmed };
        Some(Round {
            failure: tree.known().with_share(tree.deeper(), share),
            trials: Trials {
                runs: sums.samples,
                failures: sums.hits,
            },
            work: sums.work as f64,
        })
    }

    /// Makes the samples of a round, and lets the guide learn from them. Returns `None` after a
    /// stop.
    fn sample(&mut self, tree: &mut Tree, streams: &mut Streams, budget: &Budget) -> Option<Sums> {
        let unit = tree.deeper();
        let watch = Watch::new("sampling", self.blocks as f64, self.work_per_block, budget);
        let mut total = Sums::default();
        let mut credits = Vec::new();
        let mut blocks = (0..self.blocks).map(|_| streams.fresh());
        while blocks.len() > 0 {
            let batch: Vec<_> = blocks.by_ref().take(watch.batch_size()).collect();
            let of_blocks = watch.map(&mut tree.runners, &batch, |runner, random| {
                let mut random = random.clone();
                let mut samples = Samples::default();
                for _ in 0..SAMPLES_PER_BLOCK {
                    self.guide.sample(runner, &mut random, unit, &mut samples);
                }
                samples
            })?;
            // Blocks are added in order, so the number of threads does not change the sums.
            for samples in of_blocks {
                total.add(&samples.sums);
                if credits.len() < MOST_CREDITS {
                    credits.extend(samples.credits);
                }
            }
        }
        self.guide.learn(&credits, unit);
        Some(total)
    }
}

/// Whether enough samples share the estimate for the normal approximation.
fn is_trusted(sums: &Sums) -> bool {
    sums.values * sums.values > TRUSTED_SAMPLE_SIZE * sums.squares
}

/// The share of the sampled runs that fail, by probability. Until the samples are trusted, its
/// interval is all of 0 to 1.
fn failing_share(sums: &Sums, confidence: f64) -> Interval {
    let count = sums.samples.max(1) as f64;
    let mean = sums.values / count;
    if !is_trusted(sums) {
        return Interval {
            value: mean,
            ..Interval::UNKNOWN
        };
    }
    let risk = (1.0 - confidence).max(f64::EPSILON);
    let variance = (sums.squares / count - mean * mean).max(0.0);
    let half_width = normal_quantile(risk) * (variance / (count - 1.0)).sqrt();
    // Weighted sums are skewed upwards, and failures may have been missed behind the points where
    // roulette ends most samples. A kind of sample with a probability of ln(2 / risk) / count goes
    // unseen with a probability of risk / 2, so the upper end allows for that much of the heavier
    // of those two weights.
    let typical_weight = sums.squares / sums.values;
    let unseen = typical_weight.max(sums.largest_at_roulette) * libm::log(2.0 / risk) / count;
    Interval {
        value: mean,
        low: mean - half_width,
        high: mean + half_width + unseen,
    }
}

/// The number of standard deviations beyond which a normal variable lies with the probability
/// `risk`, counting both sides. It is found by bisection, and rounded up.
fn normal_quantile(risk: f64) -> f64 {
    let mut low = 0.0;
    let mut high = MAX_DEVIATIONS;
    for _ in 0..BISECTIONS {
        let middle = (low + high) / 2.0;
        if libm::erfc(middle / SQRT_2) > risk {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn five_percent_lie_beyond_1_96_deviations() {
        assert!((normal_quantile(0.05) - 1.959964).abs() < 1e-6);
    }

    #[test]
    fn an_estimate_that_rests_on_few_samples_has_no_bounds() {
        let with_hits = |hits: u64| Sums {
            samples: 1000,
            hits,
            values: hits as f64,
            squares: hits as f64,
            ..Sums::default()
        };
        let few = failing_share(&with_hits(100), 0.99);
        assert_eq!((few.low, few.value, few.high), (0.0, 0.1, 1.0));
        let many = failing_share(&with_hits(500), 0.99);
        assert!(0.45 < many.low && many.high < 0.55);
    }
}
