//! Sampling in *blocks* of runs, on all threads.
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

use nines_common::Result;
use nines_common::number::Rational;
use nines_common::work::{Budget, Progress, Shard, Stop};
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
const DEFAULT_EPSILON: f64 = 0.001;

/// The outputs of a new generator that are thrown away, so that both halves of its state are mixed.
const WARM_UP_STEPS: usize = 16;

/// What the user asks of every estimate. At most one of `epsilon`, `samples` and `relative` is
/// given.
pub struct Accuracy {
    /// The most that either end of an interval may be from the estimate.
    pub epsilon: Option<f64>,
    /// The exact number of runs.
    pub samples: Option<u64>,
    /// The share of itself to which a failure probability must be known.
    pub relative: Option<f64>,
    pub seed: u64,
    /// The probability that an interval holds the true value.
    pub confidence: f64,
    /// The part of the job that this process does.
    pub shard: Shard,
}

/// Why no runs can be planned for the half-width that was asked for.
#[derive(Debug, PartialEq)]
pub enum BadEpsilon {
    /// It is 1 or more, which says nothing about a probability.
    TooWide,
    /// It needs more than [`MAX_SAMPLES`] runs.
    TooNarrow {
        epsilon: f64,
        /// The most reward of one run, or `None` for a probability.
        max_reward: Option<f64>,
    },
}

impl Accuracy {
    /// Plans the runs for a probability, or for the mean of rewards from 0 to `max_reward`.
    pub fn plan(&self, max_reward: Option<&Rational>) -> std::result::Result<Plan, BadEpsilon> {
        let max_reward = max_reward.map(|reward| reward.to_f64().value());
        if max_reward.is_none() && self.epsilon.is_some_and(|epsilon| epsilon >= 1.0) {
            return Err(BadEpsilon::TooWide);
        }
        let samples = match self.samples {
            Some(samples) => samples,
            None => self.samples_needed(max_reward),
        };
        if let Some(epsilon) = self.epsilon
            && samples > MAX_SAMPLES
        {
            return Err(BadEpsilon::TooNarrow {
                epsilon,
                max_reward,
            });
        }
        Ok(self.plan_exactly(samples))
    }

    /// Plans this many runs, however wide their interval will be.
    pub fn plan_exactly(&self, samples: u64) -> Plan {
        Plan {
            samples,
            seed: self.seed,
            confidence: self.confidence,
            shard: self.shard,
        }
    }

    /// The runs after which the interval is narrow enough, whatever their outcomes are.
    fn samples_needed(&self, max_reward: Option<f64>) -> u64 {
        let share_of_range = match self.epsilon {
            Some(epsilon) => epsilon / max_reward.unwrap_or(1.0),
            None => DEFAULT_EPSILON,
        };
        let samples = match max_reward {
            Some(_) => mean::samples(share_of_range, self.confidence),
            None => hoeffding_samples(share_of_range, self.confidence),
        };
        samples.max(1)
    }
}

/// A sample of a fixed size, and the part of it that this process draws.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Plan {
    /// The runs of all parts together.
    pub samples: u64,
    pub seed: u64,
    pub confidence: f64,
    /// This process's part. Blocks are dealt to the parts in turn.
    #[serde(skip)]
    pub shard: Shard,
}

/// Some runs that one thread makes, and the random numbers for them.
pub struct Block {
    pub random: Xoshiro256PlusPlus,
    /// The number of runs: [`BLOCK`], or fewer in the last block.
    pub runs: usize,
}

/// The blocks of one thread. All runs of a block count from the moment that it is taken.
pub type Blocks<'a> = dyn Iterator<Item = Block> + Send + 'a;

/// Says when started blocks must be given up.
pub struct Cutoff<'a> {
    budget: &'a Budget,
    /// When a sampler first noticed the stop, which is when the grace begins.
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

/// What all threads together have counted.
#[derive(Debug, PartialEq)]
pub struct Tally<T = u64> {
    /// The runs of all blocks that were started, decided or not.
    pub runs: u64,
    /// The sums of the samplers' counts. What each position means is up to the sampler.
    pub counts: Vec<T>,
    /// Why runs were left out or given up, if any were.
    pub stopped: Option<Stop>,
}

impl Plan {
    /// The random numbers of the block with this number.
    pub fn random(&self, number: u64) -> Xoshiro256PlusPlus {
        // Seed and number each fill half of the state, so no two pairs share one. The number is
        // inverted, so that the halves differ where it equals the seed.
        let mut state = [0; 32];
        Xoshiro256PlusPlus::seed_from_u64(self.seed).fill_bytes(&mut state[..16]);
        Xoshiro256PlusPlus::seed_from_u64(!number).fill_bytes(&mut state[16..]);
        let mut random = Xoshiro256PlusPlus::from_seed(state);
        for _ in 0..WARM_UP_STEPS {
            random.next_u64();
        }
        random
    }

    fn block(&self, number: u64) -> Block {
        let runs_left = self.samples - number * BLOCK as u64;
        Block {
            random: self.random(number),
            runs: runs_left.min(BLOCK as u64) as usize,
        }
    }

    /// Makes the runs. Each thread calls `sampler` once, with a list of `counter_count` counts of
    /// its own, to which the sampler adds the runs that it decides. An error ends the sampling, and
    /// that of the earliest block is returned.
    pub fn tally<T: Copy + Default + AddAssign + Send>(
        &self,
        counter_count: usize,
        budget: &Budget,
        sampler: impl Fn(&mut Blocks, &Cutoff, &mut [T]) -> Result<()> + Sync,
    ) -> Result<Tally<T>> {
        let totals = Mutex::new(vec![T::default(); counter_count]);
        let Tally { runs, stopped, .. } = self.run_threads(budget, &|blocks, cutoff| {
            let mut counts = vec![T::default(); counter_count];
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
    fn run_threads(&self, budget: &Budget, sampler: &Sampler) -> Result<Tally> {
        budget.stop_gracefully();
        let queue = BlockQueue::new(self, budget);
        let threads = queue.blocks.min(budget.threads() as u64);
        let mut ends = thread::scope(|scope| {
            let mut others = Vec::new();
            for _ in 1..threads {
                others.push(scope.spawn(|| queue.feed(sampler, None)));
            }
            // This thread samples too, and it alone shows the progress.
            let mut ends = vec![queue.feed(sampler, Some(Progress::new("sampling")))];
            for other in others {
                ends.push(other.join().expect("a sampler does not panic"));
            }
            ends
        });
        // Blocks are taken in order, so the earliest error is the same on any number of threads.
        ends.sort_by_key(|end| end.last_block);
        for end in ends {
            end.result?;
        }
        let is_cut_short = queue.next.load(Relaxed) < queue.blocks || queue.cutoff.has_passed();
        Ok(Tally {
            runs: queue.started_runs.into_inner(),
            counts: Vec::new(),
            stopped: budget.stopped().filter(|_| is_cut_short),
        })
    }
}

/// Hands out the blocks of this process's part, in order, to whichever thread asks next.
struct BlockQueue<'a> {
    plan: &'a Plan,
    cutoff: Cutoff<'a>,
    /// The number of blocks of all parts together.
    blocks: u64,
    /// The number of the block that is handed out next.
    next: AtomicU64,
    /// The runs of the blocks that have been handed out.
    started_runs: AtomicU64,
}

/// How the sampling of one thread has ended.
struct ThreadEnd {
    /// The number of the block that the thread asked for last, which is where an error arose.
    last_block: u64,
    result: Result<()>,
}

impl<'a> BlockQueue<'a> {
    fn new(plan: &'a Plan, budget: &'a Budget) -> Self {
        Self {
            plan,
            cutoff: Cutoff {
                budget,
                stopped_at: OnceLock::new(),
            },
            blocks: plan.samples.div_ceil(BLOCK as u64),
            next: AtomicU64::new(plan.shard.index as u64),
            started_runs: AtomicU64::new(0),
        }
    }

    /// Does one thread's work: gives `sampler` blocks until none is left or the budget says stop.
    fn feed(&self, sampler: &Sampler, progress: Option<Progress>) -> ThreadEnd {
        let mut last_block = 0;
        let take_block = || {
            if self.cutoff.budget.stopped().is_some() {
                return None;
            }
            last_block = self.next.fetch_add(self.plan.shard.count as u64, Relaxed);
            if let Some(progress) = &progress {
                let done = last_block as f64 / self.blocks as f64;
                progress.update(done, || format!("of {} runs", self.plan.samples));
            }
            if last_block >= self.blocks {
                return None;
            }
            let block = self.plan.block(last_block);
            self.started_runs.fetch_add(block.runs as u64, Relaxed);
            Some(block)
        };
        let result = sampler(&mut std::iter::from_fn(take_block), &self.cutoff);
        if result.is_err() {
            // Leave no further blocks for the other threads.
            self.next.fetch_max(self.blocks, Relaxed);
        }
        ThreadEnd { last_block, result }
    }
}

/// What each thread does with the blocks that it takes.
type Sampler<'a> = dyn Fn(&mut Blocks, &Cutoff) -> Result<()> + Sync + 'a;

#[cfg(test)]
mod tests {
    use nines_common::Error;

    use super::*;
    use crate::finding::{Finding, Outcomes};

    const PLAN: Plan = Plan {
        samples: 100 * BLOCK as u64,
        seed: 1,
        confidence: 0.99,
        shard: Shard::WHOLE,
    };

    #[test]
    fn an_epsilon_is_judged_against_the_range_of_an_outcome() {
        let refusal = |epsilon: f64, max_reward: Option<&Rational>| {
            let accuracy = Accuracy {
                epsilon: Some(epsilon),
                samples: None,
                relative: None,
                seed: 1,
                confidence: 0.99,
                shard: Shard::WHOLE,
            };
            accuracy.plan(max_reward).err()
        };
        assert_eq!(refusal(2.0, None), Some(BadEpsilon::TooWide));
        assert_eq!(refusal(2.0, Some(&Rational::from(100u8))), None);
        let too_narrow = refusal(1e-9, None);
        assert!(matches!(too_narrow, Some(BadEpsilon::TooNarrow { .. })));
    }

    #[test]
    fn blocks_that_are_given_up_widen_the_interval() {
        // About half of the blocks succeed, and the sampler never gets to the end of the others.
        let sampler = |blocks: &mut Blocks, _: &Cutoff, counts: &mut [u64]| {
            for mut block in blocks {
                counts[0] += block.random.next_u64() % 2 * block.runs as u64;
            }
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
