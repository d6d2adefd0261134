//! Explicit Markov chains and decision processes: packed states, their graph, and state
//! elimination.

mod eliminate;
mod graph;
mod halt;
mod store;

pub use eliminate::{EliminationFailure, Equations, WeightedEdge};
pub use graph::{Edge, Graph};
pub use halt::Halt;
pub use store::StateStore;
