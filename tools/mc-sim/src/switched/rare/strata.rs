//! Stratified sampling, with an interval whose confidence needs no approximation.
//!
//! A [`Partition`] knows the outcome of some runs, and divides the others into *strata* of known
//! probability. A *round* draws a fixed number of plain trials from each stratum. Earlier rounds
//! choose those numbers, by Neyman's rule, and do not count in the round's interval.
//!
//! The interval comes from Markov's inequality, as in Waudby-Smith and Ramdas's bounds by betting.
//! Let a trial with the outcome Y from a stratum with the share m, n trials and a guess c at its
//! chance of failure be X = (Y − c)·m/n. If |θX| < 1, then (1 − θX)·exp(θ·E X) is positive and has
//! a mean of at most 1. So has the product over all trials, which therefore exceeds 1/risk with at
//! most that risk. Taking logarithms bounds θ·ΣE X, and each sign of θ gives one end.

use libm::{log, log1p, sqrt};
use rand::rngs::Xoshiro256PlusPlus;

use super::Streams;
use super::interval::{Interval, Known};
use super::watch::Watch;
use nines_common::work::Budget;

/// The most that |θX| may be. Nearer to 1, one unexpected outcome would widen the interval a lot.
const MOST_STAKE: f64 = 0.5;

/// A half-width is the sum of two terms: ln(1/risk)/θ for what the trials may have missed, and θ/2
/// times their variance. These shares of it are tried for the first term. One half is best where
/// variance sets the cost.
const SHARES_FOR_MISSES: [f64; 3] = [0.5, 0.7, 0.9];

/// Each end of the failing share is moved out by this. Its sum has some tens of terms, each below 2
/// and off by a few 1e-16. The draws, which have 53 bits, are off by less than 1e-16 each.
const SLACK: f64 = 1e-12;

/// A round that is too costly is tried with a half-width this many times as large.
const WIDENING: f64 = 1.2;

/// One block of trials that is to be made.
pub struct Draw {
    pub stratum: usize,
    pub random: Xoshiro256PlusPlus,
}

/// A division of all runs of a scenario into known ones and strata.
pub trait Partition {
    /// What is known without sampling.
    fn known(&self) -> Known;

    /// The probability of each stratum, which is above 0.
    fn masses(&self) -> Vec<f64>;

    fn runs_per_block(&self) -> u64;

    fn work_per_block(&self) -> f64;

    /// How many trials fail in each of the blocks, or `None` after a stop.
    fn count_failures(&mut self, draws: &[Draw], watch: &Watch) -> Option<Vec<u64>>;
}

/// Some trials of one stratum.
#[derive(Clone, Copy, Default)]
pub struct Trials {
    pub runs: u64,
    pub failures: u64,
}

impl Trials {
    pub fn add(&mut self, other: Self) {
        self.runs += other.runs;
        self.failures += other.failures;
    }

    fn failing_share(self) -> f64 {
        self.failures as f64 / self.runs.max(1) as f64
    }

    /// A guess at the standard deviation of a trial. Half a failure and half a success are added to
    /// the counts, so that it is never 0.
    fn deviation(self) -> f64 {
        let chance = (self.failures as f64 + 0.5) / (self.runs as f64 + 1.0);
        sqrt(chance * (1.0 - chance))
    }
}

/// Some runs whose probability is known, with what their trials have shown so far.
struct Stratum {
    /// Its share of the probability of all strata.
    share: f64,
    /// The trials of all earlier rounds.
    earlier: Trials,
}

/// The plan of one round.
pub struct Design {
    /// For each stratum, its number of blocks.
    blocks: Vec<f64>,
    /// ln(1/risk), for the risk that one end of the interval is wrong.
    level: f64,
    pub work: f64,
}

/// What a round has found.
pub struct Round {
    pub failure: Interval,
    /// The trials of all its strata together.
    pub trials: Trials,
}

/// The sampling of one partition, between rounds.
pub struct Sampling {
    known: Known,
    /// The probability of all strata.
    mass: f64,
    strata: Vec<Stratum>,
    runs_per_block: f64,
    work_per_block: f64,
}

impl Sampling {
    pub fn new(partition: &dyn Partition) -> Self {
        let masses = partition.masses();
        let mass = masses.iter().sum();
        let stratum = |own_mass: &f64| Stratum {
            share: own_mass / mass,
            earlier: Trials::default(),
        };
        Self {
            known: partition.known(),
            mass,
            strata: masses.iter().map(stratum).collect(),
            runs_per_block: partition.runs_per_block() as f64,
            work_per_block: partition.work_per_block(),
        }
    }

    /// The probability of all strata.
    pub fn mass(&self) -> f64 {
        self.mass
    }

    /// The bounds that hold without any sample.
    pub fn certain_bounds(&self) -> Interval {
        self.known.with_share(self.mass, Interval::UNKNOWN)
    }

    /// The cheapest round that should give the failure probability to within `half_width`. Either
    /// end may be wrong with the probability `risk`.
    pub fn design(&self, half_width: f64, risk: f64) -> Design {
        let half_width = (half_width / self.mass).min(1.0);
        let level = -log(risk);
        let designs = SHARES_FOR_MISSES.map(|for_misses| {
            let theta = level / (for_misses * half_width);
            let variance = 2.0 * (1.0 - for_misses) * half_width / theta;
            self.allocate(theta, variance, level)
        });
        let cheapest = designs.into_iter().min_by(|a, b| a.work.total_cmp(&b.work));
        cheapest.expect("there are some")
    }

    /// The round that comes nearest to `half_width` with no more work than `allowance`, or else the
    /// smallest one.
    pub fn design_within(&self, allowance: f64, half_width: f64, risk: f64) -> Design {
        let mut half_width = half_width.max(SLACK * self.mass);
        loop {
            let design = self.design(half_width, risk);
            if design.work <= allowance || half_width >= self.mass {
                return design;
            }
            half_width *= WIDENING;
        }
    }

    /// Gives the strata enough trials for this `variance` of the estimate, and to keep |θX| within
    /// [`MOST_STAKE`] at this `theta`. `level` is ln(1/risk).
    fn allocate(&self, theta: f64, variance: f64, level: f64) -> Design {
        let spread = |stratum: &Stratum| stratum.share * stratum.earlier.deviation();
        let total_spread: f64 = self.strata.iter().map(spread).sum();
        let blocks_of = |stratum: &Stratum| {
            let for_variance = spread(stratum) * total_spread / variance;
            let for_theta = stratum.share * theta / MOST_STAKE;
            let blocks = for_variance.max(for_theta) / self.runs_per_block;
            blocks.ceil().max(1.0)
        };
        let blocks: Vec<_> = self.strata.iter().map(blocks_of).collect();
        Design {
            work: blocks.iter().sum::<f64>() * self.work_per_block,
            blocks,
            level,
        }
    }

    /// Makes a round on the `partition` that this was made for. Returns `None` after a stop.
    pub fn round(
        &mut self,
        partition: &mut dyn Partition,
        design: &Design,
        streams: &mut Streams,
        budget: &Budget,
    ) -> Option<Round> {
        let blocks = design.blocks.iter().sum();
        let watch = Watch::new("sampling", blocks, self.work_per_block, budget);
        let strata = design.blocks.iter().enumerate();
        let mut draws = strata
            .flat_map(|(stratum, &blocks)| std::iter::repeat_n(stratum, blocks as usize))
            .map(|stratum| Draw {
                stratum,
                random: streams.fresh(),
            })
            .peekable();
        let mut trials = vec![Trials::default(); self.strata.len()];
        while draws.peek().is_some() {
            let batch: Vec<_> = draws.by_ref().take(watch.batch_size()).collect();
            for (draw, failures) in batch.iter().zip(partition.count_failures(&batch, &watch)?) {
                let runs = partition.runs_per_block();
                trials[draw.stratum].add(Trials { runs, failures });
            }
        }

        let share = failing_share(&self.strata, &trials, design.level);
        let mut total = Trials::default();
        for (stratum, &trials) in self.strata.iter_mut().zip(&trials) {
            stratum.earlier.add(trials);
            total.add(trials);
        }
        Some(Round {
            failure: self.known.with_share(self.mass, share),
            trials: total,
        })
    }
}

/// The θ that should give the narrowest interval. It must not depend on the outcomes of `trials`,
/// and looks only at their numbers.
fn best_theta(strata: &[Stratum], trials: &[Trials], level: f64) -> f64 {
    let mut heaviest = 0f64;
    let mut variance = 0.0;
    for (stratum, trials) in strata.iter().zip(trials) {
        let weight = stratum.share / trials.runs as f64;
        heaviest = heaviest.max(weight);
        variance += weight * stratum.share * stratum.earlier.deviation().powi(2);
    }
    sqrt(2.0 * level / variance).min(MOST_STAKE / heaviest)
}

/// The share of the strata's probability that fails, from the `trials` of one round. Either end is
/// wrong with a probability of at most exp(−`level`).
fn failing_share(strata: &[Stratum], trials: &[Trials], level: f64) -> Interval {
    let end = |theta: f64| {
        let mut end = level / theta;
        for (stratum, trials) in strata.iter().zip(trials) {
            let guess = stratum.earlier.failing_share();
            let stake = theta * stratum.share / trials.runs as f64;
            let of_failures = trials.failures as f64 * log1p(-stake * (1.0 - guess));
            let of_successes = (trials.runs - trials.failures) as f64 * log1p(stake * guess);
            end += stratum.share * guess - (of_failures + of_successes) / theta;
        }
        end
    };
    let theta = best_theta(strata, trials, level);
    let parts = strata.iter().zip(trials);
    Interval {
        value: parts
            .map(|(stratum, trials)| stratum.share * trials.failing_share())
            .sum(),
        low: end(-theta) - SLACK,
        high: end(theta) + SLACK,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The probability of each number of failures in that many `runs`.
    fn binomial(runs: u64, chance: f64) -> Vec<f64> {
        let mut masses = vec![(1.0 - chance).powi(runs as i32)];
        for failures in 0..runs {
            let ratio = (runs - failures) as f64 / (failures + 1) as f64 * chance / (1.0 - chance);
            masses.push(masses[failures as usize] * ratio);
        }
        masses
    }

    /// Goes through every outcome of two strata, with earlier trials that guide well or badly.
    #[test]
    fn each_end_is_wrong_no_more_often_than_its_risk() {
        const RISK: f64 = 0.05;
        let stratum = |share, failures| Stratum {
            share,
            earlier: Trials {
                runs: 100,
                failures,
            },
        };
        for (heavy, light) in [(0.001, 0.9), (0.05, 0.5), (0.5, 0.01), (0.97, 0.97)] {
            for (of_heavy, of_light) in [(0, 90), (50, 0), (100, 100)] {
                let strata = [stratum(0.9, of_heavy), stratum(0.1, of_light)];
                let truth = 0.9 * heavy + 0.1 * light;
                let mut too_high = 0.0;
                let mut too_low = 0.0;
                for (first, first_mass) in (0..).zip(binomial(120, heavy)) {
                    for (second, second_mass) in (0..).zip(binomial(40, light)) {
                        let trials = [(120, first), (40, second)]
                            .map(|(runs, failures)| Trials { runs, failures });
                        let share = failing_share(&strata, &trials, -log(RISK));
                        assert!(share.low <= share.value && share.value <= share.high);
                        too_high += f64::from(share.low > truth) * first_mass * second_mass;
                        too_low += f64::from(share.high < truth) * first_mass * second_mass;
                    }
                }
                assert!(too_high <= RISK && too_low <= RISK, "{too_high} {too_low}");
            }
        }
    }
}
