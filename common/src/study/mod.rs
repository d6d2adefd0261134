//! A model's properties as functions of its constants: sweeps, the best configuration, and
//! rational functions.
//!
//! A tool brings an [`Engine`], which answers one property of one model. Where constants change
//! only probabilities and rewards, they become *parameters*: the engine's arithmetic is written to
//! a tape once, and each point merely replays it. The same tape gives derivatives, and values
//! modulo primes, from which the rational function is rebuilt.
//!
//! - `sweep` decides which points share work, `check` calls the engine, and `finding` puts the
//!   records in order. `turns` shares a time limit among the properties.
//! - `optimise` searches for the best constants, and `range_search` within the ranges. That uses
//!   `branch_and_bound` with the `bounds` on a `region`, `line_search` and `proof`, and compares
//!   each `trial` with the best.
//! - `plan` splits a property into queries and the arithmetic on their values.
//! - `tape` writes arithmetic down, `replay` repeats it, and `formulas` supplies its inputs.
//!   `recording` holds these together, and `function` rebuilds rational functions from them.
//!
//! To *lower* a program is to turn its text into a model at given constants. A *shard* is one part
//! of a split job. A *real* is a number of the model, which may be a formula in the parameters.

mod bounds;
mod branch_and_bound;
mod check;
mod descartes;
mod engine;
mod finding;
mod formulas;
mod function;
mod jet;
mod lanes;
mod line_search;
mod optimise;
mod plan;
mod point;
mod proof;
mod query_value;
mod range_search;
mod recording;
mod region;
mod replay;
mod result;
mod sweep;
mod tape;
mod trial;
mod turns;

pub use engine::{Engine, NumberedState, Session};
pub(crate) use finding::Finding;
pub(crate) use optimise::{Doubt, Goal, MAX_RANGES, Searched};
pub(crate) use plan::UnplannableOperator;
pub use plan::{QueryPlan, QuerySolver};
pub use query_value::QueryValue;
pub use recording::Recording;
pub use result::unanswered;
pub use tape::{Recorded, Tape};
pub use turns::answer_in_turns;

use std::time::Duration;

use crate::model::Sweep;
use crate::prism::Program;
use crate::work::{Budget, Shard};

/// Some properties of a program, the constants to check them at, and the engine to do it with.
pub(crate) struct Study<'a> {
    pub(crate) program: &'a Program,
    pub(crate) sweep: &'a Sweep,
    /// The positions, among the program's properties, of those to check.
    pub(crate) selected: &'a [usize],
    /// The widest interval allowed, as a share of the value and of its complement.
    pub(crate) precision: f64,
    /// Whether the answers must be fractions.
    pub(crate) exact: bool,
    pub(crate) engine: &'a dyn Engine,
    /// The share of the points that this process checks.
    pub(crate) shard: Shard,
    /// The most time for one property at one point, while a sweep first goes through all of them.
    pub(crate) longest_turn: Option<Duration>,
}

/// The budget for each of `jobs` that run side by side, so that together they use all threads.
fn budget_per_job(budget: &Budget, jobs: usize) -> Budget {
    budget.with_threads(budget.threads().div_ceil(jobs.max(1)))
}
