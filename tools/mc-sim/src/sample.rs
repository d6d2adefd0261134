//! Sampling in blocks, on all threads.
//!
//! A block's random numbers depend only on the seed and the block's number, and tallies are integers,
//! so the result does not depend on which thread, or which part of a job, ran what.
//!
//! How long a block takes depends on its outcomes, so dropping those in progress at a limit would bias the
//! estimate. Every run of a started block counts: with its outcome if that comes within a short grace, and
//! else as undecided.

use std::ops::AddAssign;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use nines_common::number::Rational;
use nines_common::work::{Budget, Progress, Shard, Stop};
use nines_common::{Error, Result};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};
use serde::{Deserialize, Serialize};

use crate::binomial::hoeffding_samples;
use crate::mean;

/// The runs in one block.
pub const BLOCK: usize = 2048;

const GRACE: Duration = Duration::from_millis(500);

/// Years of work; and every count stays exact in a double.
pub const MAX_SAMPLES: u64 = 1_000_000_000_000_000;

/// As a share of the range of one run's outcome.
const EPSILON: f64 = 0.001;

/// What the user asks of every estimate.
pub struct Accuracy {
    pub epsilon: Option<f64>,
    pub samples: Option<u64>,
    pub relative: Option<f64>,
    pub seed: u64,
    pub confidence: f64,
    pub shard: Shard,
}

impl Accuracy {
    /// For a probability, or for the mean of outcomes from 0 to `range`.
    pub fn plan(&self, range: Option<&Rational>) -> Result<Plan> {
        if range.is_none() && self.epsilon >= Some(1.0) {
            return Err(Error::new(
                "--epsilon: for a probability, expected a number above 0 and below 1",
            ));
        }
        let size = range.map_or(1.0, |range| range.to_f64().value());
        let share = self.epsilon.map_or(EPSILON, |epsilon| epsilon / size);
        let enough = if range.is_some() {
            mean::samples
        } else {
            hoeffding_samples
        };
        let samples = self
            .samples
            .unwrap_or_else(|| enough(share, self.confidence).max(1));
        if let Some(epsilon) = self.epsilon.filter(|_| samples > MAX_SAMPLES) {
            let of = range.map_or_else(String::new, |_| format!(" for a reward of up to {size:e}"));
            return Err(Error::new(format!(
                "--epsilon {epsilon:e} needs more than the limit of {MAX_SAMPLES:e} runs{of}"
            )));
        }
        Ok(Plan {
            samples,
            seed: self.seed,
            confidence: self.confidence,
            shard: self.shard,
        })
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Plan {
    /// Of all parts together.
    pub samples: u64,
    pub seed: u64,
    pub confidence: f64,
    /// Blocks are dealt to the parts in turn.
    #[serde(skip)]
    pub shard: Shard,
}

pub struct Block {
    pub random: Xoshiro256PlusPlus,
    /// [`BLOCK`], or fewer in the last one.
    pub runs: usize,
}

pub type Blocks<'a> = dyn Iterator<Item = Block> + Send + 'a;

/// Says when started blocks must be given up.
pub struct Cutoff<'a> {
    budget: &'a Budget,
    stopped_at: OnceLock<Instant>,
}

impl Cutoff<'_> {
    /// Cheap enough for inner loops.
    #[inline]
    pub fn has_passed(&self) -> bool {
        self.budget.stopped().is_some()
            && self.stopped_at.get_or_init(Instant::now).elapsed() > GRACE
    }
}

#[derive(Debug, PartialEq)]
pub struct Tally<T = u64> {
    /// Those of all blocks that were started, decided or not.
    pub runs: u64,
    pub counts: Vec<T>,
    /// Why runs were left out or given up, if any were.
    pub stopped: Option<Stop>,
}

impl Plan {
    /// The stream of a block.
    pub fn random(&self, number: u64) -> Xoshiro256PlusPlus {
        // Seed and number each fill half of the state, so no two pairs share one. A few steps mix them.
        let mut state = [0; 32];
        Xoshiro256PlusPlus::seed_from_u64(self.seed).fill_bytes(&mut state[..16]);
        Xoshiro256PlusPlus::seed_from_u64(!number).fill_bytes(&mut state[16..]);
        let mut random = Xoshiro256PlusPlus::from_seed(state);
        for _ in 0..16 {
            random.next_u64();
        }
        random
    }

    fn block(&self, number: u64) -> Block {
        Block {
            random: self.random(number),
            runs: (self.samples - number * BLOCK as u64).min(BLOCK as u64) as usize,
        }
    }

    /// Each thread calls `sampler` once, which adds the runs that it decides to `counters` counts. An error ends
    /// the sampling, and that of the earliest block is returned.
    pub fn tally<T: Copy + Default + AddAssign + Send>(
        &self,
        counters: usize,
        budget: &Budget,
        sampler: impl Fn(&mut Blocks, &Cutoff, &mut [T]) -> Result<()> + Sync,
    ) -> Result<Tally<T>> {
        budget.stop_gracefully();
        let (first, stride) = (self.shard.index as u64, self.shard.count as u64);
        let (blocks, next) = (self.samples.div_ceil(BLOCK as u64), AtomicU64::new(first));
        let cutoff = Cutoff {
            budget,
            stopped_at: OnceLock::new(),
        };
        let work = |progress: Option<Progress>| {
            let (mut counts, mut runs, mut number) = (vec![T::default(); counters], 0, 0);
            let take = || {
                number = budget
                    .stopped()
                    .is_none()
                    .then(|| next.fetch_add(stride, Relaxed))?;
                if let Some(progress) = &progress {
                    progress.update(number as f64 / blocks as f64, || {
                        format!("of {} runs", self.samples)
                    });
                }
                (number < blocks)
                    .then(|| self.block(number))
                    .inspect(|block| runs += block.runs as u64)
            };
            let outcome = sampler(&mut std::iter::from_fn(take), &cutoff, &mut counts);
            if outcome.is_err() {
                next.fetch_max(blocks, Relaxed);
            }
            (number, outcome.map(|()| (runs, counts)))
        };
        let mut parts = thread::scope(|scope| {
            let others: Vec<_> = (1..blocks.min(budget.threads() as u64))
                .map(|_| scope.spawn(|| work(None)))
                .collect();
            let mut parts = vec![work(Some(Progress::new("sampling")))];
            parts.extend(
                others
                    .into_iter()
                    .map(|other| other.join().expect("a sampler does not panic")),
            );
            parts
        });
        parts.sort_by_key(|&(last_block, _)| last_block);
        let mut total = Tally {
            runs: 0,
            counts: vec![T::default(); counters],
            stopped: None,
        };
        for (_, part) in parts {
            let (runs, counts) = part?;
            total.runs += runs;
            total
                .counts
                .iter_mut()
                .zip(counts)
                .for_each(|(sum, count)| *sum += count);
        }
        total.stopped = budget
            .stopped()
            .filter(|_| next.load(Relaxed) < blocks || cutoff.has_passed());
        Ok(total)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::finding::{Finding, Outcomes};

    const PLAN: Plan = Plan {
        samples: 100 * BLOCK as u64,
        seed: 1,
        confidence: 0.99,
        shard: Shard::WHOLE,
    };

    #[test]
    fn blocks_that_are_given_up_widen_the_interval() {
        // About half of the blocks succeed, and the sampler never gets to the end of the others.
        let sampler = |blocks: &mut Blocks, _: &Cutoff, counts: &mut [u64]| {
            blocks
                .for_each(|mut block| counts[0] += block.random.next_u64() % 2 * block.runs as u64);
            Ok(())
        };
        let tally = PLAN.tally(1, &Budget::unwatched(3), sampler).unwrap();
        let outcomes = Outcomes::Arrivals {
            counts: vec![0, tally.counts[0]],
            guarantee: 1,
        };
        let estimate = Finding::new(String::new(), PLAN, &tally, outcomes)
            .record()
            .estimate;
        assert_eq!((tally.runs, estimate.high), (PLAN.samples, Rational::ONE));
        assert!((0.3..0.7).contains(&estimate.low.to_f64().value()));
    }

    #[test]
    fn the_earliest_error_is_the_one_that_counts() {
        let sampler = |blocks: &mut Blocks, _: &Cutoff, _: &mut [u64]| {
            let odd = blocks
                .map(|mut block| block.random.next_u64())
                .find(|word| word % 8 == 1);
            thread::yield_now();
            odd.map_or(Ok(()), |word| Err(Error::new(word.to_string())))
        };
        let error = |threads| {
            PLAN.tally(0, &Budget::unwatched(threads), sampler)
                .unwrap_err()
                .to_string()
        };
        assert!((0..50).all(|_| error(4) == error(1)));
    }
}
