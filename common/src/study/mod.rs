//! A model's properties over its constants: sweeps, the best configuration, and rational functions.
//!
//! A tool brings an [`Engine`], which answers one property of one model. Where constants change only probabilities and
//! rewards, the engine's arithmetic is written to a tape once, and each point merely replays it. The same tape gives
//! derivatives, and values modulo primes, from which the rational function is rebuilt.

mod finding;
mod flags;
mod formulas;
mod function;
mod line;
mod optimise;
mod proof;
mod recipe;
mod recording;
mod replay;
mod sweep;
mod tape;

pub use finding::Finding;
pub use flags::StudyFlags;
pub use recipe::{Kitchen, Outcome, Recipe};
pub use recording::Recording;
pub use tape::{Recorded, Tape};

use crate::markov::Halt;
use crate::prism::{Fallible, Given, Kind, Model, Program, Sweep, Term};
use crate::record::Record;
use crate::work::{Budget, Shard};

/// Values for the constants.
type Point<'a> = Vec<(&'a str, Given)>;

pub trait Engine: Sync {
    /// Refuses a type of model that it cannot take.
    fn admit(&self, _kind: Kind) -> Fallible<()> {
        Ok(())
    }

    /// Whether a session keeps a built model, so that using it for another point is worth while.
    fn keeps_model(&self) -> bool;

    /// Whether a replayed tape can give all that was asked for.
    fn may_replay(&self) -> bool;

    fn open<'a>(
        &'a self,
        model: &'a Model<'a>,
        budget: &'a Budget,
    ) -> Result<Box<dyn Session + 'a>, Halt>;
}

/// An engine at work on one model.
pub trait Session {
    fn answer(&mut self, query: String, term: &Term) -> Fallible<Record>;

    /// The record for no property at all.
    fn survey(&mut self) -> Fallible<Record>;

    /// The parameters have new values, so no result holds any more.
    fn forget(&mut self);

    /// The numbers of the states that satisfy a condition, or of the initial states, each with its packed form.
    fn states(&mut self, condition: Option<&Term>) -> Result<Vec<(u32, Vec<u64>)>, Halt>;

    /// Writes a query's arithmetic for one of those states to the tape.
    fn trace(&mut self, query: &Term, state: u32) -> Result<Outcome<Recorded>, Halt>;

    /// Gives a record the method and the statistics of what has been traced.
    fn describe(&self, record: &mut Record);

    /// The answer in terms of the parameters, which have these names.
    fn in_parameters(
        &mut self,
        query: String,
        term: &Term,
        names: &[String],
    ) -> Result<Record, Halt>;
}

pub struct Study<'a> {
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
