//! Sharing the time between the search and the sweep, and noticing a hopeless formula.
//!
//! The search runs throughout and calls in at agreed amounts of work; the sweep then makes one pass. Work
//! is counted, never timed, so the same formula always ends the same way.

use nines_common::work::{self, Budget, Progress};

use crate::number::Number;
use crate::sweep::Sweep;
use crate::tuning::Tuning;

/// A first guess at the work of the sweep's next pass, over that of all its earlier ones.
const NEXT_PASS: u64 = 4;

pub struct Race<'a, N> {
    pub sweep: Option<Sweep<'a, N>>,
    /// Of the tree decomposition.
    pub width: usize,
    /// Of the formula's events, in bits.
    pub entropy: f64,
    pub tuning: &'a Tuning,
    pub budget: &'a Budget,
    pub warned: bool,
}

impl<N: Number> Race<'_, N> {
    /// The work at which the search is to call in first.
    pub fn first_call(&self) -> u64 {
        self.tuning
            .work_limit
            .unwrap_or(self.tuning.head_start / self.handicap())
    }

    /// The sweep gets this many times the work of the search: the wider the formula, the more.
    fn handicap(&self) -> u64 {
        1 << (self.width.saturating_sub(self.tuning.wide).div_ceil(6)).min(6)
    }

    /// Returns the work at which to call again, or `None` if the search is to end.
    pub fn call_in(&mut self, search_work: u64, progress: &Progress) -> Option<u64> {
        if self.tuning.work_limit.is_some() {
            return None;
        }
        let Tuning {
            plain_width,
            plain_entropy,
            give_up_after,
            ..
        } = *self.tuning;
        let gives_up = give_up_after != u64::MAX;
        if gives_up && self.width > plain_width && self.entropy > plain_entropy {
            self.warn(", so it is given up (--time-limit SECONDS tries for bounds)");
            return None;
        }
        let (mut work, mut next, mut open_bits) = (search_work, search_work.max(1), 0);
        let handicap = self.handicap();
        if let Some(sweep) = &mut self.sweep {
            if !sweep.exhausted {
                sweep.refine(self.budget, &|done| {
                    progress.update(done, || "sweeping, with more cases in each pass".to_owned())
                });
                next = NEXT_PASS * sweep.work / handicap;
            }
            if sweep.is_finished() {
                return None;
            }
            work += sweep.work;
            open_bits = sweep.open_bits();
        }
        // Without the sweep's bounds, width is the only evidence and has to be stronger.
        let wide = self.tuning.wide * if self.sweep.is_some() { 1 } else { 2 };
        let hopeless = self.width > wide && open_bits > -self.tuning.promising_bits;
        if hopeless && work > self.tuning.warn_after {
            self.warn(if gives_up {
                ", so it gets only a short try (--time-limit SECONDS sets a longer one)"
            } else {
                ""
            });
        }
        (!hopeless || work <= give_up_after).then_some(search_work + next)
    }

    fn warn(&mut self, outlook: &str) {
        if !std::mem::replace(&mut self.warned, true) {
            work::warn(format_args!(
                "this formula looks too wide to count exactly (its tree decomposition has width {}){outlook}; \
                 mc-sim estimates the scenario's score at any size",
                self.width
            ));
        }
    }
}
