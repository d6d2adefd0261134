//! The flags of the tools that read fault trees.

use std::path::PathBuf;

use crate::Result;
use crate::fault_tree::{FaultTree, Options};
use crate::input::Source;
use crate::streams::Duration;
use crate::work::warn;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Fault trees")]
pub struct TreeFlags {
    /// The length of the mission, such as "100 h" or 1y, for a tree that uses system-mission-time
    #[arg(long, value_name = "TIME")]
    mission: Option<Duration>,

    /// A further file of the same model, such as its basic events; may be repeated
    #[arg(long, value_name = "FILE")]
    with: Vec<PathBuf>,
}

impl TreeFlags {
    /// Refuses these flags, since `source` is no fault tree.
    pub fn refuse(&self, source: &Source) -> Result<()> {
        let flag = match (&self.mission, self.with.is_empty()) {
            (Some(_), _) => "--mission",
            (None, false) => "--with",
            (None, true) => return Ok(()),
        };
        Err(source.error(format_args!(
            "{flag} is for fault trees, and this is not one"
        )))
    }

    /// Reads a tree. With the name of a gate in `select`, that is its only top.
    pub fn read(&self, source: &Source, select: Option<&str>) -> Result<FaultTree> {
        let options = Options {
            companions: &self.with,
            top: select,
            mission_hours: self.mission.as_ref().map(Duration::hours),
            mission_advice: "give it as in --mission \"100 h\"",
        };
        let tree = FaultTree::read(source, &options)?;
        if self.mission.is_some() && !tree.uses_mission {
            warn(source.error("--mission has no effect, since no event uses system-mission-time"));
        }
        Ok(tree)
    }
}
