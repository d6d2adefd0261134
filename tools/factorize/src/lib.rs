//! The engine of `factorize`: checks a chain whose counters are far too large to build it.
//!
//! Counters only move one way, so the states fall into *layers* by their sum, and probability flows
//! from each layer only to later ones. A `walk` carries it along, as a `frontier` between layers.
//! `layer` lists the states of the next layer, and `eliminate` moves the frontier past them. Once
//! the frontier repeats with its `counters` moved, `shift` shows for how long it will go on doing
//! so, and one power of a matrix passes through that whole phase. A `probe` tells a
//! counter that is set once from one that is reset.
//!
//! [`Options`] is an engine for a study. The `session` that it opens on a model answers properties.

mod counters;
mod eliminate;
mod frontier;
mod layer;
mod matrices;
mod objective;
mod period;
mod probe;
mod refusal;
mod session;
mod shift;
#[cfg(test)]
mod tests;
mod walk;

pub use refusal::Refusal;
pub use session::Options;
