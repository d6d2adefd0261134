//! For each kind of output: its flags, and the call that makes it.

pub mod routed;
pub mod streams;
pub mod switched;
