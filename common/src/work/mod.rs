//! What a long computation needs from its surroundings: a budget of time, memory and threads, a way
//! to show progress and to warn, and its part of a job that is split. None of it knows of files or
//! models.

mod budget;
mod memory;
pub mod parallel;
pub(crate) mod progress;
mod shard;
mod warning;

pub use budget::{Budget, Stop};
pub(crate) use memory::MemoryLimit;
pub use progress::Progress;
pub(crate) use shard::MAX_PARTS;
pub use shard::Shard;
pub(crate) use warning::{keep_warnings, kept_warnings, say, speak_as, warn_in_passing};
pub use warning::{warn, without_warnings};
