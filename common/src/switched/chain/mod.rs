//! A scenario's Markov chain, as a model in PRISM's language. It is that of Theorem 1 in the paper
//! that [`crate::switched`] cites.
//!
//! The paper's chain draws every fault of a step at once. This one cuts a step into *turns*, in
//! each of which one message tries one link, so that the model's text grows with the scenario and
//! not with its outcomes. Three things keep the states few:
//!
//! - A link's crashes are drawn when a message asks about it, for the steps since it was last found
//!   up.
//! - A switch's last turn, its *closing*, forgets which links were taken, and the state of those
//!   that nobody can reach in time.
//! - The chain stops once enough messages have arrived, or too few still can.
//!
//! Turns follow the order of [`super::Run`] on the same [`Layout`], but this is a second statement
//! of what a step means. The text cannot come from a [`super::Logic`], which does not know when a
//! fault stops mattering. `tests/suite/switched/agreement.rs` holds the two together.

mod commands;
mod conditions;
mod declarations;
mod names;
mod text;
mod turns;
mod writer;

use self::turns::Turns;
use self::writer::Writer;
use super::{Layout, Scenario};
use crate::{Error, Result};

/// The property whose value in the model is the score.
pub const PROPERTY: &str = "P=? [ F \"success\" ]";

/// The most operations in a model with its formulas written out, as every checker does.
const MAX_SIZE: usize = 10_000_000;

/// Writes the model of a scenario's chain, in ASCII. It fails if the model would be too large.
pub fn model(scenario: &Scenario) -> Result<String> {
    let layout = Layout::new(scenario)?;
    let turns = Turns::new(scenario, &layout, &mut Size::default())?;
    Ok(Writer::new(scenario, &layout, &turns).model())
}

/// An estimate of the model's size. It is kept while the turns are found, so that a model that is
/// too large is refused before any of it is written.
#[derive(Default)]
struct Size {
    operations: usize,
}

impl Size {
    /// Counts more operations, and fails if they take the model past its limit.
    fn add(&mut self, operations: usize) -> Result<()> {
        self.operations = self.operations.saturating_add(operations);
        if self.operations > MAX_SIZE {
            return Err(Error::new(format!(
                "the model of its chain would be past the limit of {MAX_SIZE} operations; \
                 mc-sim can estimate this score"
            )));
        }
        Ok(())
    }
}
