//! Drawing the causes that fail in each run of a block.
//!
//! The number of runs between two failures of a cause is geometric, so a cause costs one random number for each
//! failure, and one more. Probabilities are resolved to about 2^−53.

use nines_common::routed::Cause;
use rand::RngExt;

use crate::sample::{BLOCK, Block, Cutoff};

pub struct Failures {
    /// By cause: the logarithm of its chance of working.
    log_works: Vec<f64>,
    runs: Vec<Vec<u32>>,
}

impl Failures {
    pub fn new(causes: &[Cause]) -> Self {
        let log = |cause: &Cause| {
            if cause.fails < 0.5 {
                libm::log1p(-cause.fails)
            } else {
                libm::log(cause.works)
            }
        };
        Self {
            log_works: causes.iter().map(log).collect(),
            runs: vec![Vec::new(); BLOCK],
        }
    }

    /// By run: the positions of its failed causes, in order. `None` once the cutoff has passed.
    pub fn draw(&mut self, block: &mut Block, cutoff: &Cutoff) -> Option<&[Vec<u32>]> {
        let runs = &mut self.runs[..block.runs];
        runs.iter_mut().for_each(Vec::clear);
        for (log_works, cause) in self.log_works.iter().zip(0..) {
            if cutoff.has_passed() {
                return None;
            }
            let mut rest = runs.iter_mut();
            // The conversion saturates.
            let mut gap = || (libm::log(1.0 - block.random.random::<f64>()) / log_works) as usize;
            while let Some(failed) = rest.nth(gap()) {
                failed.push(cause);
            }
        }
        Some(runs)
    }
}
