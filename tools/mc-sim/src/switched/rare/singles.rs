//! All single faults, 2,048 at a time, and strata of the other runs by the losses that those
//! predict.
//!
//! A *hit* is a fault that is drawn before its run is made, and it is *met* if the nominal run asks
//! about it (see `spans`). A hit's *harm* is the number of messages that it loses when it is alone.
//! Hits whose disturbances do not touch add their harms, and in a large network most do not touch.
//! So the harms of a run's met hits, added up, nearly tell whether it fails. The distribution of
//! that sum is a convolution, which gives the probabilities of the strata exactly. Trials then have
//! only to measure how often hits interact. The sum guides them and is never trusted, so the
//! estimate is right in any network.

use libm::{exp, expm1, log1p};
use nines_common::switched::{Layout, Scenario};
use nines_common::work::Budget;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use super::blocks::{BlockRunner, WORK_PER_BLOCK};
use super::interval::{Known, TINY};
use super::spans::{BlockHits, Hazards, Span, Spans};
use super::strata::{Draw, Partition};
use super::watch::Watch;
use super::weighted::Weighted;
use crate::sample::BLOCK;

/// With more hits than this in a run on average, drawing them would cost more than strata gain.
const MOST_HITS: f64 = 32.0;

/// With fewer met hits than this in a run on average, the probabilities of strata might underflow.
const FEWEST_HITS: f64 = 1e-100;

/// Harm is counted in at most this many grades above 0, since each stratum takes a block a round.
const MOST_GRADES: usize = 8;

/// Numbers of met hits are left open from the first that has less than this share of the
/// probability of two.
const NEGLIGIBLE_SHARE: f64 = 1e-14;

/// The work of drawing one hit and of looking it up.
const WORK_PER_HIT: f64 = 3.0;

/// The runs with one number of met hits, whose grades of harm have one sum.
#[derive(Clone, Copy)]
struct Cell {
    hits: usize,
    /// The sum, or the highest grade if that is less.
    harm: usize,
}

/// One way in which the last met hit of a [`Cell`] completes its sum.
struct LastHit {
    grade: usize,
    /// The sum of the earlier hits.
    earlier_harm: usize,
}

/// Draws the hits of runs from given strata.
struct HitSampler {
    /// For each grade of harm, the met spans that have it.
    met: Vec<Weighted<Span>>,
    unmet: Weighted<Span>,
    /// For each number of hits from 1 and each sum, the ways to get it, by their probability among
    /// the runs with that many met hits.
    ways: Vec<Vec<Weighted<LastHit>>>,
    strata: Vec<Weighted<Cell>>,
}

impl HitSampler {
    /// A sampler for these spans that has no strata yet.
    fn new(met: Vec<Weighted<Span>>, unmet_spans: &[Span]) -> Self {
        let mut unmet = Weighted::default();
        for &span in unmet_spans {
            unmet.push(span, span.hazard);
        }
        Self {
            met,
            unmet,
            ways: Vec::new(),
            strata: Vec::new(),
        }
    }

    /// The mean number of met hits in a run.
    fn met_hazard(&self) -> f64 {
        self.met.iter().map(Weighted::total).sum()
    }

    /// Makes the strata: for each sum of harm, one of the runs with one met hit and some unmet
    /// ones, and one of the runs with several met hits. Returns a bound on the probability of the
    /// runs with too many hits to be in any.
    fn stratify(&mut self) -> f64 {
        let mean = self.met_hazard();
        let mut with_one = Vec::from_iter(self.met.iter().map(|_| Weighted::default()));
        let mut with_several = Vec::from_iter(self.met.iter().map(|_| Weighted::default()));
        let negligible = NEGLIGIBLE_SHARE * exp(-mean) * mean * mean / 2.0;
        let mut hits = 1;
        let mut of_that_many = exp(-mean) * mean;
        // From twice the mean on, each Poisson probability is at most half of the one before.
        while of_that_many >= negligible || (hits as f64) < 2.0 * mean {
            self.convolve();
            for (harm, ways) in self.ways[hits - 1].iter().enumerate() {
                let cell = Cell { hits, harm };
                let mass = of_that_many * ways.total();
                if hits == 1 {
                    with_one[harm].push(cell, mass * self.chance_of_unmet_hit());
                } else {
                    with_several[harm].push(cell, mass);
                }
            }
            hits += 1;
            of_that_many *= mean / hits as f64;
        }
        let strata = with_one.into_iter().chain(with_several);
        self.strata = strata.filter(|cells| cells.total() > 0.0).collect();
        // The terms that are left at least halve each time, so their sum is at most twice the
        // first.
        2.0 * of_that_many
    }

    /// Extends `ways` by one more hit.
    fn convolve(&mut self) {
        let earlier: Vec<f64> = match self.ways.last() {
            Some(ways) => ways.iter().map(Weighted::total).collect(),
            None => vec![1.0],
        };
        let mean = self.met_hazard();
        let highest = self.met.len() - 1;
        let mut ways = Vec::from_iter(self.met.iter().map(|_| Weighted::default()));
        for (earlier_harm, chance) in earlier.into_iter().enumerate() {
            for (grade, spans) in self.met.iter().enumerate() {
                let last = LastHit {
                    grade,
                    earlier_harm,
                };
                let harm = highest.min(earlier_harm + grade);
                ways[harm].push(last, chance * (spans.total() / mean));
            }
        }
        self.ways.push(ways);
    }

    fn chance_of_unmet_hit(&self) -> f64 {
        -expm1(-self.unmet.total())
    }

    /// Gives one lane of `block` the hits of a random run of `stratum`.
    fn draw(
        &self,
        stratum: usize,
        lane: usize,
        block: &mut BlockHits,
        random: &mut Xoshiro256PlusPlus,
    ) {
        let Cell { hits, mut harm } = *self.strata[stratum].pick(random);
        for ways in self.ways[..hits].iter().rev() {
            let last = ways[harm].pick(random);
            block.add_within(lane, self.met[last.grade].pick(random), random);
            harm = last.earlier_harm;
        }
        // The gaps between the hits on the line of unmet spans are exponential. One met hit alone
        // is enumerated, so the first gap must then end on the line.
        let reach = if hits == 1 {
            self.chance_of_unmet_hit()
        } else {
            1.0
        };
        let mut position = -log1p(-reach * random.random::<f64>());
        while position < self.unmet.total() {
            block.add_within(lane, self.unmet.at(position), random);
            position -= log1p(-random.random::<f64>());
        }
    }
}

/// The runs of a scenario, of which those with at most one hit are known.
pub struct Singles<'a> {
    /// There is one for each thread.
    runners: Vec<BlockRunner<'a, BlockHits>>,
    sampler: HitSampler,
    known: Known,
    work_per_block: f64,
    /// How many runs were enumerated.
    pub runs: usize,
}

impl<'a> Singles<'a> {
    /// Whether a run of the scenario has at most [`MOST_HITS`] hits on average, as this method
    /// needs.
    pub fn suit(scenario: &Scenario) -> bool {
        Hazards::of(scenario).per_step() * f64::from(scenario.timeout) <= MOST_HITS
    }

    /// Makes every run with one met hit. Returns `None` after a stop, and if a run has too many
    /// hits or too few met ones for this method. `layout` must draw the omissions of each link
    /// apart.
    pub fn new(
        scenario: &Scenario,
        layout: &'a Layout,
        work_per_run: f64,
        budget: &'a Budget,
    ) -> Option<Self> {
        if !Self::suit(scenario) {
            return None;
        }
        let hazards = Hazards::of(scenario);
        let spans = Spans::new(scenario, layout, &hazards, budget)?;
        let met_hazard: f64 = spans.met.iter().map(|span| span.hazard).sum();
        if met_hazard < FEWEST_HITS {
            return None;
        }
        let mut runners: Vec<_> = (0..budget.threads())
            .map(|_| BlockRunner::new(scenario, layout, BlockHits::new(&hazards), budget))
            .collect();
        let work_of_runs = WORK_PER_BLOCK * work_per_run;
        let arrivals = arrivals_with_each(&spans.met, &mut runners, work_of_runs, budget)?;

        let by_grade = grade_spans(&spans, &arrivals, scenario.guarantee);
        let mut sampler = HitSampler::new(by_grade, &spans.unmet);
        let left_out = sampler.stratify();
        let all_hits = met_hazard + sampler.unmet.total();
        let known = Known {
            failing: failing_mass(&spans, &arrivals, scenario.guarantee, &sampler),
            // What underflows in the rates or in the strata is far less than `TINY` in all.
            open: left_out + TINY,
            rounding: rounding(spans.met.len() + spans.unmet.len(), sampler.ways.len()),
        };
        Some(Self {
            runners,
            sampler,
            known,
            work_per_block: work_of_runs + WORK_PER_HIT * BLOCK as f64 * (all_hits + 2.0),
            runs: spans.met.len() + 1,
        })
    }
}

/// For each of `spans`, how many messages arrive if it has the only hit. Returns `None` after a
/// stop.
fn arrivals_with_each(
    spans: &[Span],
    runners: &mut [BlockRunner<BlockHits>],
    work_per_block: f64,
    budget: &Budget,
) -> Option<Vec<usize>> {
    let blocks: Vec<_> = spans.chunks(BLOCK).collect();
    let watch = Watch::new("enumerating", blocks.len() as f64, work_per_block, budget);
    let arrivals = watch.map(runners, &blocks, |runner, block| {
        runner.faults().clear();
        for (lane, span) in block.iter().enumerate() {
            runner.faults().add_at_start(lane, span);
        }
        let arrivals = runner.run();
        Vec::from_iter((0..block.len()).map(|lane| arrivals.in_lane(lane)))
    })?;
    Some(arrivals.concat())
}

/// Sorts the met spans by their grade of harm, given the `arrivals` with a hit in each. The highest
/// grade is for just those that break the guarantee alone.
fn grade_spans(spans: &Spans, arrivals: &[usize], guarantee: usize) -> Vec<Weighted<Span>> {
    let fatal_harm = spans.nominal_arrivals.saturating_sub(guarantee) + 1;
    let highest = fatal_harm.min(MOST_GRADES);
    let mut by_grade = Vec::from_iter((0..=highest).map(|_| Weighted::default()));
    for (&span, &arrived) in spans.met.iter().zip(arrivals) {
        let grade = if arrived < guarantee {
            highest
        } else {
            let harm = spans.nominal_arrivals.saturating_sub(arrived);
            (harm * highest).div_ceil(fatal_harm).min(highest - 1)
        };
        by_grade[grade].push(span, span.hazard);
    }
    by_grade
}

/// The probability of the failing runs that have no met hit, or only one hit in all.
fn failing_mass(spans: &Spans, arrivals: &[usize], guarantee: usize, sampler: &HitSampler) -> f64 {
    let mut fatal_hazard = 0.0;
    for (span, &arrived) in spans.met.iter().zip(arrivals) {
        if arrived < guarantee {
            fatal_hazard += span.hazard;
        }
    }
    let nominal = f64::from(spans.nominal_arrivals < guarantee);
    exp(-sampler.met_hazard()) * (nominal + fatal_hazard * exp(-sampler.unmet.total()))
}

/// The relative error of the probabilities, with that many `spans` and up to that many met `hits`.
///
/// Let u = `EPSILON` / 2. A span's hazard is off by 4.5u, and a sum of hazards by δ = (`spans` +
/// 16)·u. A probability has one factor exp(−sum), which is off by at most `MOST_HITS`·δ + 2u. For
/// each hit it has three such sums as factors, and under 100 further operations, which makes less
/// than 10δ. One more hit covers the chance of an unmet one, and joining the parts.
fn rounding(spans: usize, hits: usize) -> f64 {
    let of_sum = (spans + 16) as f64 * f64::EPSILON / 2.0;
    (MOST_HITS + 10.0 * (hits + 1) as f64) * of_sum
}

impl Partition for Singles<'_> {
    fn known(&self) -> Known {
        self.known
    }

    fn masses(&self) -> Vec<f64> {
        self.sampler.strata.iter().map(Weighted::total).collect()
    }

    fn runs_per_block(&self) -> u64 {
        BLOCK as u64
    }

    fn work_per_block(&self) -> f64 {
        self.work_per_block
    }

    fn count_failures(&mut self, draws: &[Draw], watch: &Watch) -> Option<Vec<u64>> {
        watch.map(&mut self.runners, draws, |runner, draw| {
            let mut random = draw.random.clone();
            let block = runner.faults();
            block.clear();
            for lane in 0..BLOCK {
                self.sampler.draw(draw.stratum, lane, block, &mut random);
            }
            runner.count_failures()
        })
    }
}
