//! What a tool must provide for a study to be run with it.

use super::{QueryValue, Recorded};
use crate::markov::Halt;
use crate::model::{Model, ModelResult, ModelType, Term};
use crate::record::Record;
use crate::work::Budget;

/// A method of checking models, which a study calls at each point that it cannot replay.
pub trait Engine: Sync {
    /// Refuses a type of model that the engine cannot check.
    fn admit(&self, _kind: ModelType) -> ModelResult<()> {
        Ok(())
    }

    /// Whether a session keeps the states that it has built, so that using it again for another
    /// point or property saves work.
    fn keeps_model(&self) -> bool;

    /// Whether the user asks for nothing but values, which a replayed tape can give.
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
    /// Checks the property `term`, and gives its record this `title`.
    fn answer(&mut self, title: String, term: &Term) -> ModelResult<Record>;

    /// Says what there is to say about the model if no property is given.
    fn answer_without_property(&mut self) -> ModelResult<Record>;

    /// Forgets all results, because the parameters have been given new values.
    fn clear_results(&mut self);

    /// Lists the states that satisfy a condition, or the initial states if it is `None`.
    fn states(&mut self, condition: Option<&Term>) -> Result<Vec<NumberedState>, Halt>;

    /// Computes a query in [`Recorded`] numbers, which writes its arithmetic to the tape. `state`
    /// is the number of a state from [`Self::states`].
    fn record_query(&mut self, query: &Term, state: u32) -> Result<QueryValue<Recorded>, Halt>;

    /// Gives a record the method and the statistics of the work that has been written to the tape.
    fn describe(&self, record: &mut Record);

    /// Answers a property in terms of the parameters, which have these names.
    fn answer_parametrically(
        &mut self,
        title: String,
        term: &Term,
        names: &[String],
    ) -> Result<Record, Halt>;
}

/// A state, with the number by which an engine knows it.
pub struct NumberedState {
    pub number: u32,
    /// The values of the variables, in the model's layout.
    pub packed: Vec<u64>,
}
