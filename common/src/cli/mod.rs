//! What every tool does on the command line: its shared flags, limits, output and exit codes.
//!
//! A tool's `main` hands its flags and its body to [`run`]. The body gets a [`Context`], through
//! which it opens its input and prints its results. The other modules here are of four kinds:
//!
//! - flags: those of every tool (`flags`, `choices`, `require`), and those of one kind of model
//!   (`prism`, `respell`, `routed`, `streams`, `study`, `switches`, `tree`);
//! - running a tool: `run`, `context`, `watchdog`, `report`, `advice`, `reasons` and `help`;
//! - the page of `--report`: `page` and `quoting`;
//! - splitting a job with `--shard` and `--merge`: `job`, `part` and `merge`.

mod advice;
mod choices;
mod context;
mod flags;
mod help;
mod job;
mod merge;
mod page;
mod part;
mod prism;
mod quoting;
mod reasons;
mod report;
mod require;
mod respell;
mod routed;
mod run;
mod streams;
mod study;
mod switches;
mod tree;
mod watchdog;

pub use context::Context;
pub use flags::{ResultFlags, open_unit};
pub use prism::{ModelInput, ModelText, PrismFlags};
pub use routed::RoutedFlags;
pub use run::{Exit, command, run};
pub use streams::StreamLogicFlags;
pub use study::{StudyFlags, StudyRequest};
pub use tree::TreeFlags;
