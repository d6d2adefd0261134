//! From a formula of linear temporal logic (LTL) to a deterministic automaton, and to the end
//! components in which the formula holds.
//!
//! - `translation` makes the decision diagrams of `formulas`, which are the states of the
//!   `automaton`.
//! - `acceptance` judges the end components of the automaton's product with a model, with the
//!   rewritings in `guesses`.
//!
//! Nothing here computes with probabilities.

mod acceptance;
mod automaton;
mod formulas;
mod guesses;
mod translation;

pub use acceptance::Acceptance;
pub use automaton::{Automaton, Labelling, distinct_conditions};
pub use formulas::Formula;
pub use translation::Constants;
