//! The inside of `gen-network`: generators, importers, and the writers of scenarios and pictures.
//!
//! This library promises nothing to other programs.

pub mod draw;
pub mod files;
pub mod generate;
pub mod import;
pub mod ipc;
mod json;
pub mod names;
mod pairing;
pub mod plot;
pub mod routed;
mod sparse;
pub mod streams;
pub mod switched;
pub mod topology;
mod tsnkit;
mod workbook;

use nines_common::sheet;

pub use self::sheet::without_percent;

/// The generator behind every random choice. Its numbers are the same on every machine.
pub type Random = rand::rngs::Xoshiro256PlusPlus;
