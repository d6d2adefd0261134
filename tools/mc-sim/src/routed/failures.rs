//! Drawing the causes that fail in each run of a block.
//!
//! Failures are rare, so the sampler skips from one failure of a cause to the next. The number of
//! runs in between is geometric. A cause thus costs one random number for each failure, and one
//! more for each block. Probabilities are resolved to about 2⁻⁵³.

use nines_common::routed::Cause;
use rand::{Rng, RngExt};

use crate::sample::{BLOCK, Block, Cutoff};

/// One thread's means of drawing failures.
pub(super) struct FailureSampler {
    /// For each cause, the logarithm of its probability of working.
    log_survivals: Vec<f64>,
    /// For each run of the current block, the causes that fail in it.
    failed_by_run: Vec<Vec<u32>>,
}

impl FailureSampler {
    pub fn new(causes: &[Cause]) -> Self {
        Self {
            log_survivals: causes.iter().map(|cause| cause.log_survival).collect(),
            failed_by_run: vec![Vec::new(); BLOCK],
        }
    }

    /// Draws a block. Returns for each run the positions of its failed causes in ascending order,
    /// or `None` if the cutoff passes first.
    pub fn draw(&mut self, block: &mut Block, cutoff: &Cutoff) -> Option<&[Vec<u32>]> {
        let runs = &mut self.failed_by_run[..block.runs];
        for failed in runs.iter_mut() {
            failed.clear();
        }
        for (cause, &log_survival) in self.log_survivals.iter().enumerate() {
            if cutoff.has_passed() {
                return None;
            }
            let mut later_runs = runs.iter_mut();
            while let Some(failed) = later_runs.nth(runs_survived(log_survival, &mut block.random))
            {
                failed.push(cause as u32);
            }
        }
        Some(runs)
    }
}

/// Draws the number of runs in which a cause works before it next fails.
///
/// A cause that works with probability q survives at least n runs with probability qⁿ. That is the
/// probability that a uniform number from above 0 to 1 is at most qⁿ, so n is the quotient of the
/// two logarithms, rounded down. The conversion saturates where that is huge.
#[inline]
fn runs_survived(log_survival: f64, random: &mut impl Rng) -> usize {
    let uniform = 1.0 - random.random::<f64>();
    (libm::log(uniform) / log_survival) as usize
}
