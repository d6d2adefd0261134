//! Making one block of bit-sliced runs after another, and plain runs as a partition of one stratum.

use nines_common::switched::{Layout, Logic, Run, Scenario};
use nines_common::work::Budget;
use pulp::{Arch, Scalar, Simd, WithSimd};

use super::interval::Known;
use super::strata::{Draw, Partition};
use super::watch::Watch;
use crate::sample::BLOCK;
use crate::switched::count_in_binary;
use crate::switched::faults::FaultSampler;
use crate::switched::lanes::{BitSliced, LaneFaults, Lanes};

/// A block takes about as long as this many single runs.
pub const WORK_PER_BLOCK: f64 = 16.0;

/// How many messages arrive in each lane of a block.
pub struct Arrivals {
    /// The binary digits of those numbers, lowest first.
    digits: Vec<Lanes>,
}

impl Arrivals {
    pub fn in_lane(&self, lane: usize) -> usize {
        let digits = self.digits.iter().rev();
        digits.fold(0, |higher, digit| {
            2 * higher + usize::from(digit.contains(lane))
        })
    }
}

/// One thread's means of making blocks with the faults of `F`.
///
/// Its tables are large, and must outlive a call for one instruction set. So its logic is that of
/// plain words, which the compiler turns into vectors.
pub struct BlockRunner<'a, F: LaneFaults> {
    run: Run<'a, BitSliced<Scalar, F>>,
    logic: BitSliced<Scalar, F>,
    guarantee: usize,
    budget: &'a Budget,
}

impl<'a, F: LaneFaults> BlockRunner<'a, F> {
    pub fn new(scenario: &Scenario, layout: &'a Layout, faults: F, budget: &'a Budget) -> Self {
        Self {
            run: Run::new(layout),
            logic: BitSliced::new(Scalar::new(), faults),
            guarantee: scenario.guarantee,
            budget,
        }
    }

    /// The faults of the next block.
    pub fn faults(&mut self) -> &mut F {
        &mut self.logic.faults
    }

    /// Makes a block. After a stop it is cut short, and means nothing.
    pub fn run(&mut self) -> Arrivals {
        Arch::new().dispatch(Kernel(self))
    }

    /// Makes a block, and counts its runs that miss the guarantee.
    pub fn count_failures(&mut self) -> u64 {
        // A higher digit that differs from the guarantee's overrules the lower ones.
        let mut too_few = Lanes::NONE;
        for (position, digit) in self.run().digits.into_iter().enumerate() {
            let is_zero = self.logic.not(digit);
            too_few = if self.guarantee >> position & 1 == 1 {
                self.logic.or(is_zero, too_few)
            } else {
                self.logic.and(is_zero, too_few)
            };
        }
        too_few.count()
    }
}

/// The making of one block, compiled once for each instruction set.
struct Kernel<'r, 'a, F: LaneFaults>(&'r mut BlockRunner<'a, F>);

impl<F: LaneFaults> WithSimd for Kernel<'_, '_, F> {
    type Output = Arrivals;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Arrivals {
        let BlockRunner {
            run, logic, budget, ..
        } = self.0;
        run.restart();
        while budget.stopped().is_none() && run.advance(logic) {}
        let possible_numbers = run.arrived().len() + 1;
        Arrivals {
            digits: count_in_binary(logic, run.arrived(), possible_numbers),
        }
    }
}

/// All runs of a scenario as one stratum.
pub struct Plain<'a> {
    /// There is one for each thread.
    runners: Vec<BlockRunner<'a, FaultSampler>>,
    work_per_run: f64,
}

impl<'a> Plain<'a> {
    pub fn new(
        scenario: &Scenario,
        layout: &'a Layout,
        work_per_run: f64,
        budget: &'a Budget,
    ) -> Self {
        let runner = |_| BlockRunner::new(scenario, layout, FaultSampler::new(scenario), budget);
        Self {
            runners: (0..budget.threads()).map(runner).collect(),
            work_per_run,
        }
    }
}

impl Partition for Plain<'_> {
    fn known(&self) -> Known {
        Known::default()
    }

    fn masses(&self) -> Vec<f64> {
        vec![1.0]
    }

    fn runs_per_block(&self) -> u64 {
        BLOCK as u64
    }

    fn work_per_block(&self) -> f64 {
        WORK_PER_BLOCK * self.work_per_run
    }

    fn count_failures(&mut self, draws: &[Draw], watch: &Watch) -> Option<Vec<u64>> {
        watch.map(&mut self.runners, draws, |runner, draw| {
            runner.faults().use_random_numbers(draw.random.clone());
            runner.count_failures()
        })
    }
}
