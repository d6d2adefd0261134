//! For each kind of output: its flags, and the call that makes it.

pub mod draw;
pub mod plot;
pub mod routed;
pub mod streams;
pub mod switched;
pub mod topology;
