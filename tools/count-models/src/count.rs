//! What an exact engine has found: bounds on a count, and why it stopped.

use nines_common::number::Rational;
use nines_common::work::Stop;

/// Measures of the size of a problem and of the work that it took.
#[derive(Debug, Clone, Default)]
pub struct Stats {
    /// The width of the tree decomposition that the last engine has used, if it has used one. For
    /// the frontier search it is the most clauses that its order cuts at one point.
    pub width: usize,
    pub decisions: u64,
    pub conflicts: u64,
    pub cache_hits: u64,
    /// The states of the beam search or of the frontier search, or the assignments of bucket
    /// elimination.
    pub states: u64,
}

/// Certain bounds on a formula's count, over its divisor if it has one.
#[derive(Debug, Clone, Default)]
pub struct Count {
    pub low: Rational,
    pub high: Rational,
    /// The share by which `high` was raised to cover rounding.
    pub rounding: Rational,
    /// The roundings that a term can have met beyond those that the variables account for.
    pub extra_roundings: u64,
    /// Whether the bounds also cover assignments that were dropped or never reached, however light.
    /// Otherwise only rounding keeps them apart.
    pub is_partial: bool,
    /// Why the work has ended before the bounds were close enough, if it has.
    pub stopped: Option<Stop>,
    pub stats: Stats,
}

impl Count {
    /// The result of an engine that has accounted for every assignment.
    pub fn complete(value: Rational, stats: Stats) -> Self {
        Self {
            low: value.clone(),
            high: value,
            stats,
            ..Self::default()
        }
    }

    /// What this count and an `earlier` try at the same formula prove together.
    pub fn after(mut self, earlier: Self) -> Self {
        if self.stopped.is_some() {
            self.low = self.low.max(earlier.low);
            self.high = self.high.min(earlier.high);
        }
        self.stats.decisions += earlier.stats.decisions;
        self.stats.conflicts += earlier.stats.conflicts;
        self.stats.cache_hits += earlier.stats.cache_hits;
        self.stats.states += earlier.stats.states;
        self
    }

    /// Joins the counts of searches that ran side by side. The first that has finished stands, and
    /// if none has, all their bounds hold.
    pub fn best_of(counts: Vec<Self>) -> Self {
        let join = |best: Self, next: Self| match best.stopped {
            None => best.after(next),
            Some(_) => next.after(best),
        };
        counts.into_iter().reduce(join).expect("one search has run")
    }
}
