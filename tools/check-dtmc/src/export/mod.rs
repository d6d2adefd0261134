//! A model and what is computed on all its states, as text in the formats of PRISM's manual.
//!
//! Everything here starts from a [`FullModel`], which has every reachable state and no reduction.
//! A state has two numbers. Its *number* tells when it was found, and is what the engines use. Its
//! *index* is its place in the order of its variables' values, and is what the files show.
//!
//! - `matrix` lists and writes transitions and their rewards, and `states` writes what each state
//!   has: its values, labels, rewards, components and results.
//! - `steady_state` and `transient` compute distributions. They go forwards from the initial
//!   states, since the engines, which go backwards, would need one run for each state. `flows`
//!   is the iteration for steady states.
//! - `strategy` finds the choices that attain a query's value, with `stepwise` if it has a horizon.

mod flows;
mod full_model;
mod matrix;
mod states;
mod steady_state;
mod stepwise;
mod strategy;
mod text;
mod transient;

pub use full_model::FullModel;
pub use matrix::Matrix;
pub use states::{ComponentKind, StateSet};
pub use stepwise::MAX_DECISIONS;
pub use strategy::{NoStrategy, Strategy, strategy_query};
pub use text::{Layout, Style};
