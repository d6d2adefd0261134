//! The engines of `mc-sim`: estimates from random runs, with intervals of a stated confidence.
//!
//! This library is the inside of the tool, and promises nothing to other programs.

mod binomial;
pub mod finding;
mod mean;
pub mod prism;
pub mod relative;
pub mod routed;
pub mod sample;
pub mod streams;
pub mod switched;
