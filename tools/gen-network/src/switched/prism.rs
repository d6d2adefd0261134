//! A switched scenario's Markov chain, for any model checker.

use nines_common::Result;
use nines_common::input::Source;
use nines_common::switched::{Scenario, chain};

pub fn model(source: &Source) -> Result<String> {
    chain::model(&Scenario::read(source)?).map_err(|cause| source.error(cause))
}
