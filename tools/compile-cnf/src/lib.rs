//! The engines of `compile-cnf`: from a scenario or a fault tree to a formula whose weighted count
//! is its score.
//!
//! This library is the inside of the tool, and promises nothing to other programs.

pub mod streams;
pub mod switched;
pub mod trees;
