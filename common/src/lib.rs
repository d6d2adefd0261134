//! What two or more of the Nines tools need.
//!
//! This crate is the inside of the tools and is versioned in lockstep with them. The interface for
//! other programs is the command line and the file formats in the manual.

pub mod cli;
pub mod cnf;
mod coordinates;
mod error;
mod file;
mod index;
pub mod input;
pub mod markov;
pub mod number;
pub mod parallel;
pub mod prism;
pub mod report;
pub mod routed;
pub mod shard;
pub mod study;
pub mod switched;

pub use coordinates::Position;
pub use error::{Error, Result, plural, quoted, suggestion};
pub use index::{LinkId, MAX_LINKS, MAX_NODES, MessageId, NodeId};
