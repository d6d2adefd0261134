//! The engine of `check-dtmc`: explicit model checking with intervals that are certain.
//!
//! A [`Checker`] holds the states of one model, and [`Checker::answer`] returns the [`Answer`] to
//! one property. Sweeps and searches reach that same call through a [`StudyEngine`].
//!
//! A property goes down through these modules:
//!
//! - `reduction` puts a smaller model, or independent parts, in the place of a large one.
//! - `answer` makes attempts in ever finer arithmetic, until the interval is narrow enough.
//! - `evaluation`, `truth` and `filter` evaluate the property's term in the states that need it.
//! - `query` solves each `P`, `S` or `R` in it, on the `likely` states or on the whole state
//!   `space`.
//! - `product` solves those that need a memory of the path: reward bounds, conditional
//!   probabilities, and the formulas of `ltl`. `fairness` says what fair schedulers change.
//! - `engine` has the numerical methods.
//!
//! With parameters, `recording` writes a query on the `quotient` of a chain to a tape instead.
//! [`export`] writes a whole model, its distributions and its strategies in PRISM's formats.

mod answer;
mod bisimulation;
mod checker;
mod engine;
mod evaluation;
mod expander;
pub mod export;
mod fairness;
mod filter;
mod forecast;
mod likeliest_path;
mod likely;
mod ltl;
mod product;
mod query;
mod quotient;
mod recording;
mod reduction;
mod refusal;
mod rows;
mod scenario;
mod space;
mod study;
#[cfg(test)]
mod tests;
mod truth;

pub use answer::{Answer, Options, Warning};
pub use checker::Checker;
pub use engine::Tuning;
pub use likeliest_path::NoPath;
pub use refusal::Unsupported;
pub use scenario::score;
pub use study::StudyEngine;
