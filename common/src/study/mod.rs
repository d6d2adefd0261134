//! A model's properties over its constants: sweeps, the best configuration, and rational functions.
//!
//! A tool brings an [`Engine`], which answers one property of one model. Where constants change only probabilities and
//! rewards, the engine's arithmetic is written to a tape once, and each point merely replays it. The same tape gives
//! derivatives, and values modulo primes, from which the rational function is rebuilt.

mod finding;
mod formulas;
mod function;
mod line;
mod optimise;
mod plan;
mod proof;
mod recording;
mod replay;
mod result;
mod sweep;
mod tape;

pub(crate) use finding::Finding;
pub(crate) use optimise::{Goal, MAX_RANGES};
pub use plan::{NumberedState, QueryPlan, QuerySolver, QueryValue, UnplannableOperator};
pub use recording::Recording;
pub use result::unanswered;
pub use tape::{Recorded, Tape};

use crate::markov::Halt;
use crate::model::{ConstantValue, Model, ModelResult, ModelType, Sweep, Term};
use crate::prism::Program;
use crate::record::Record;
use crate::work::{Budget, Shard};

/// Values for the constants.
type Point<'a> = Vec<(&'a str, ConstantValue)>;

/// A method of checking models, which a study calls at each point that it cannot replay.
pub trait Engine: Sync {
    /// Refuses a type of model that it cannot take.
    fn admit(&self, _kind: ModelType) -> ModelResult<()> {
        Ok(())
    }

    /// Whether a session keeps a built model, so that using it for another point is worth while.
    fn keeps_model(&self) -> bool;

    /// Whether a replayed tape can give all that was asked for.
    fn may_replay(&self) -> bool;

    /// Starts work on one model.
    fn open<'a>(
        &'a self,
        model: &'a Model<'a>,
        budget: &'a Budget,
    ) -> Result<Box<dyn Session + 'a>, Halt>;
}

/// An engine at work on one model.
pub trait Session {
    /// Checks one property. `query` is the title of its record.
    fn answer(&mut self, query: String, term: &Term) -> ModelResult<Record>;

    /// The record for no property at all.
    fn answer_without_property(&mut self) -> ModelResult<Record>;

    /// The parameters have new values, so no result holds any more.
    fn clear_results(&mut self);

    /// The states that satisfy a condition, or for `None` the initial states.
    fn states(&mut self, condition: Option<&Term>) -> Result<Vec<NumberedState>, Halt>;

    /// Writes a query's arithmetic for one of those states to the tape.
    fn record_query(&mut self, query: &Term, state: u32) -> Result<QueryValue<Recorded>, Halt>;

    /// Gives a record the method and the statistics of what has been written to the tape.
    fn describe(&self, record: &mut Record);

    /// The answer in terms of the parameters, which have these names.
    fn answer_parametrically(
        &mut self,
        query: String,
        term: &Term,
        names: &[String],
    ) -> Result<Record, Halt>;
}

pub(crate) struct Study<'a> {
    pub program: &'a Program,
    pub sweep: &'a Sweep,
    /// The positions of the properties.
    pub selected: &'a [usize],
    /// The widest interval, as a share of the value and of its complement.
    pub precision: f64,
    pub exact: bool,
    pub engine: &'a dyn Engine,
    pub shard: Shard,
}
