//! What is passed through the search's recursion: a position on the way down, and an outcome on the
//! way up.

use crate::number::{Bounds, Number};

/// What the search has found out about a component or a branch.
pub enum Outcome<N> {
    Counted(N),
    /// The search was stopped, and has these bounds.
    Bounded(Bounds<N>),
    /// The search was stopped, and has worked out no bounds. They cost as much on the way up as the
    /// way down did, so there are none from deep in the recursion.
    Abandoned,
}

impl<N: Number> Outcome<N> {
    /// Whether the count is finished, and is 0.
    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Counted(count) if count.is_zero())
    }

    /// The outcome for the sum of two counts.
    #[inline]
    pub fn plus(self, other: Self) -> Self {
        if let (Self::Counted(first), Self::Counted(second)) = (&self, &other) {
            return Self::Counted(first.plus(second));
        }
        self.plus_after_stop(other)
    }

    /// The outcome for the sum of two counts, of which one at least is unfinished. It is kept out
    /// of line, so that its numbers take no room in each frame of the recursion.
    #[cold]
    #[inline(never)]
    fn plus_after_stop(self, other: Self) -> Self {
        match (self.into_bounds(), other.into_bounds()) {
            (Some(first), Some(second)) => Self::Bounded(Bounds {
                low: first.low.plus(&second.low),
                high: first.high.plus(&second.high),
            }),
            _ => Self::Abandoned,
        }
    }

    fn into_bounds(self) -> Option<Bounds<N>> {
        match self {
            Self::Counted(count) => Some(Bounds {
                low: count.clone(),
                high: count,
            }),
            Self::Bounded(bounds) => Some(bounds),
            Self::Abandoned => None,
        }
    }
}

/// Where a component or a branch stands in the whole search.
#[derive(Clone, Copy)]
pub struct Position {
    /// The share of the progress bar that lies before it.
    pub progress_before: f64,
    /// The share of the progress bar that it stands for.
    progress_share: f64,
    /// Whether its count is safe, in the sense of the `recursion` module.
    pub is_safe: bool,
    /// The number of decisions above it.
    pub level: u32,
}

impl Position {
    pub const ROOT: Self = Self {
        progress_before: 0.0,
        progress_share: 1.0,
        is_safe: true,
        level: 0,
    };

    pub fn of_first_branch(self) -> Self {
        Self {
            progress_share: self.progress_share / 2.0,
            level: self.level + 1,
            ..self
        }
    }

    pub fn of_second_branch(self) -> Self {
        Self {
            progress_before: self.progress_before + self.progress_share / 2.0,
            ..self.of_first_branch()
        }
    }

    /// The position of a component that has larger ones waiting beside it. Those may have no model,
    /// and the largest is usually nearly all of the work.
    pub fn of_minor_component(self) -> Self {
        Self {
            progress_share: 0.0,
            is_safe: false,
            ..self
        }
    }
}
