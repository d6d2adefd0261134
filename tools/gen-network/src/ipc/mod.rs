//! Processes that call each other over channels, as a Markov chain with bit flips and restarts.
//!
//! The language and the model are those of chapter 3 of L. Herrmann's dissertation on configuring fault-tolerant
//! systems (TU Dresden). `docs/processes.md` gives the meaning of each step.

mod model;
mod network;
mod parse;

use std::fmt::Display;

use nines_common::input::{Kind, Source};
use nines_common::{Error, Result};

/// The PRISM model of the processes in `source`.
pub fn model(source: &Source) -> Result<String> {
    source.admit(&[Kind::Processes])?;
    Ok(model::write(&network::connect(
        source,
        &parse::blocks(source)?,
    )?))
}

/// A refusal that marks `part`, which is a slice of the source's text.
fn refuse(source: &Source, part: &str, cause: impl Display) -> Error {
    let start = part.as_ptr().addr() - source.text().as_ptr().addr();
    source.marked(start..start + part.len(), cause)
}
