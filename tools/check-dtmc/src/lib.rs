//! The engine of `check-dtmc`: explicit model checking with intervals that are certain.
//!
//! A [`Checker`] holds the states of one model, and [`Checker::answer`] returns the [`Answer`] to one
//! property. Sweeps and searches reach that same call through a [`StudyEngine`].

mod answer;
mod bisimulation;
mod checker;
mod engine;
mod filter;
mod likely;
mod query;
mod recording;
mod refusal;
mod rows;
mod scenario;
mod session;
mod space;
#[cfg(test)]
mod tests;
mod trace;

pub use answer::{Answer, Options, Warning};
pub use checker::Checker;
pub use engine::Tuning;
pub use refusal::Unsupported;
pub use scenario::score;
pub use session::StudyEngine;
pub use trace::NoPath;
