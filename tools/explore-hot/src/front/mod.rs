//! For each kind of scenario: from the flags to a call of its engine.

pub mod routed;
pub mod streams;
pub mod switched;
