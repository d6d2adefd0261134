//! Sampling in blocks, on all threads.
//!
//! A block's random numbers depend only on the seed and the block's number, and tallies are
//! integers, so the result does not depend on which thread, or which part of a job, ran what.
//!
//! How long a block takes depends on its outcomes, so dropping those in progress at a limit would
//! bias the estimate. Every run of a started block counts: with its outcome if that comes within a
//! short grace, and else as undecided.

use std::ops::AddAssign;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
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

/// How long started blocks may go on after a stop.
const GRACE: Duration = Duration::from_millis(500);

/// The most runs of a sample. They are years of work, and every count stays exact in a double.
pub const MAX_SAMPLES: u64 = 1_000_000_000_000_000;

/// The default half-width of an interval, as a share of the range of one run's outcome.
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
    /// Plans the runs for a probability, or for the mean of outcomes from 0 to `range`.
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
    /// The runs of all parts together.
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
    /// Whether the grace after a stop is over. This is cheap enough for inner loops.
    #[inline]
    pub fn has_passed(&self) -> bool {
        self.budget.stopped().is_some()
            && self.stopped_at.get_or_init(Instant::now).elapsed() > GRACE
    }
}

#[derive(Debug, PartialEq)]
pub struct Tally<T = u64> {
    /// The runs of all blocks that were started, decided or not.
    pub runs: u64,
    pub counts: Vec<T>,
    /// Why runs were left out or given up, if any were.
    pub stopped: Option<Stop>,
}

impl Plan {
    /// The random numbers of the block with this number.
    pub fn random(&self, number: u64) -> Xoshiro256PlusPlus {
        // Seed and number each fill half of the state, so no two pairs share one.
        // A few steps mix them.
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

    /// Makes the runs. Each thread calls `sampler` once, which adds the runs that it decides to
    /// `counters` counts. An error ends the sampling, and that of the earliest block is returned.
    pub fn tally<T: Copy + Default + AddAssign + Send>(
        &self,
        counters: usize,
        budget: &Budget,
        sampler: impl Fn(&mut Blocks, &Cutoff, &mut [T]) -> Result<()> + Sync,
    ) -> Result<Tally<T>> {
        let totals = Mutex::new(vec![T::default(); counters]);
        let Tally { runs, stopped, .. } = self.deal_blocks(budget, &|blocks, cutoff| {
            let mut counts = vec![T::default(); counters];
            sampler(blocks, cutoff, &mut counts)?;
            let mut totals = totals.lock().expect("a sampler does not panic");
            for (total, count) in totals.iter_mut().zip(counts) {
                *total += count;
            }
            Ok(())
        })?;
        let counts = totals.into_inner().expect("a sampler does not panic");
        Ok(Tally {
            runs,
            counts,
            stopped,
        })
    }

    /// Runs the threads of [`Self::tally`], and returns a tally without counts. It is not generic,
    /// so it is compiled once for all samplers.
    fn deal_blocks(&self, budget: &Budget, sampler: &Sampler) -> Result<Tally> {
        budget.stop_gracefully();
        let blocks = self.samples.div_ceil(BLOCK as u64);
        let next = AtomicU64::new(self.shard.index as u64);
        let runs = AtomicU64::new(0);
        let cutoff = Cutoff {
            budget,
            stopped_at: OnceLock::new(),
        };
        let work = |progress: Option<Progress>| {
            let mut last_block = 0;
            let take_block = || {
                if budget.stopped().is_some() {
                    return None;
                }
                last_block = next.fetch_add(self.shard.count as u64, Relaxed);
                if let Some(progress) = &progress {
                    let done = last_block as f64 / blocks as f64;
                    progress.update(done, || format!("of {} runs", self.samples));
                }
                if last_block >= blocks {
                    return None;
                }
                let block = self.block(last_block);
                runs.fetch_add(block.runs as u64, Relaxed);
                Some(block)
            };
            let outcome = sampler(&mut std::iter::from_fn(take_block), &cutoff);
            if outcome.is_err() {
                // Leave no further blocks for the other threads.
                next.fetch_max(blocks, Relaxed);
            }
            (last_block, outcome)
        };
        let mut outcomes = thread::scope(|scope| {
            let threads = blocks.min(budget.threads() as u64);
            let others: Vec<_> = (1..threads).map(|_| scope.spawn(|| work(None))).collect();
            let mut outcomes = vec![work(Some(Progress::new("sampling")))];
            for other in others {
                outcomes.push(other.join().expect("a sampler does not panic"));
            }
            outcomes
        });
        // Blocks are taken in order, so the earliest error is the same on any number of threads.
        outcomes.sort_by_key(|&(last_block, _)| last_block);
        for (_, outcome) in outcomes {
            outcome?;
        }
        let is_cut_short = next.load(Relaxed) < blocks || cutoff.has_passed();
        Ok(Tally {
            runs: runs.into_inner(),
            counts: Vec::new(),
            stopped: budget.stopped().filter(|_| is_cut_short),
        })
    }
}

/// What each thread does with the blocks that it takes.
type Sampler<'a> = dyn Fn(&mut Blocks, &Cutoff) -> Result<()> + Sync + 'a;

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
