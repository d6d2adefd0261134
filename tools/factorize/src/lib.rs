//! The engine of `factorize`: checks a chain whose counters are far too large to build it.
//!
//! [`Options`] is an engine for a study. The session that it opens on a model answers properties.

mod counters;
mod frontier;
mod layer;
mod refusal;
mod session;
mod shift;
mod walk;

pub use refusal::Refusal;
pub use session::Options;
