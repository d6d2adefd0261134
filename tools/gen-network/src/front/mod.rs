//! For each kind of output: its flags, and the call that makes it.

pub mod draw;
pub mod plot;
pub mod routed;
pub mod streams;
pub mod switched;
pub mod topology;

/// A summary on a terminal ends with this line, since it is not what other tools can read.
const HOW_TO_GET_THE_SCENARIO: &str =
    "For the scenario itself, redirect or pipe this command, or add --format json.\n";
