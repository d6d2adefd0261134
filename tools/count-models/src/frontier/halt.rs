//! When a frontier search has to stop in the middle of a step.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use nines_common::work::Budget;

/// The reasons to stop: the budget has ended, or another thread has the count.
#[derive(Clone, Copy)]
pub struct Halt<'a> {
    pub budget: &'a Budget,
    /// With several threads, the flag that says that one of them has ended.
    pub is_needless: Option<&'a AtomicBool>,
}

impl Halt<'_> {
    #[inline]
    pub fn is_due(self) -> bool {
        self.budget.stopped().is_some() || self.is_needless.is_some_and(|flag| flag.load(Relaxed))
    }
}
