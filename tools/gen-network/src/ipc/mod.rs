//! Processes that call each other over channels, as a Markov chain with bit flips and restarts.
//!
//! The language and the model are those of chapter 3 of L. Herrmann's dissertation on configuring
//! fault-tolerant systems (TU Dresden). `docs/processes.md` gives the meaning of each step.
//!
//! A file is split into tokens (`line`) and read as a list of definitions (`parse`). These are
//! checked and connected into a `network`, which `model` writes in PRISM's language.

mod line;
mod model;
mod network;
mod parse;

use std::fmt::Display;

use nines_common::input::{Kind, Source};
use nines_common::{Error, Result};

/// Translates the processes in `source` into the text of a PRISM model.
pub fn model(source: &Source) -> Result<String> {
    source.admit(&[Kind::Processes])?;
    let definitions = parse::definitions(source)?;
    let processes = network::connect(source, definitions)?;
    Ok(model::write(&processes))
}

/// Makes an error that points at `part`, which must be a slice of the source's text.
fn error_at(source: &Source, part: &str, cause: impl Display) -> Error {
    let start = part.as_ptr().addr() - source.text().as_ptr().addr();
    source.marked(start..start + part.len(), cause)
}
