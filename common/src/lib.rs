//! What two or more of the Nines tools need.
//!
//! This crate is the inside of the tools and is versioned in lockstep with them. The interface for
//! other programs is the command line and the file formats in the manual.
//!
//! The modules lie in layers, and each uses only those of lower layers. The manual's page on the
//! architecture lists them, and `tests/layers.rs` holds the code to that.

pub mod circuit;
pub mod cli;
pub mod cnf;
mod error;
pub mod explicit;
pub mod fault_tree;
pub mod file;
mod index;
pub mod input;
pub mod jani;
pub mod markov;
pub mod model;
pub mod number;
pub mod prism;
pub mod record;
pub mod render;
pub mod routed;
pub mod sheet;
pub mod sort;
pub mod streams;
pub mod study;
pub mod switched;
pub mod work;

pub use error::{Error, Result, plural, quoted, suggestion};
pub use index::{LinkId, MAX_LINKS, MAX_NODES, MessageId, NodeId, PartId, StreamId};
