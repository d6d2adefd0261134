//! The flags of every tool that reads a routed scenario.

use std::path::PathBuf;

use crate::Result;
use crate::input::Source;
use crate::routed::{Scenario, Unstable};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Routed scenarios")]
pub struct RoutedFlags {
    /// Take announcements, failures, demands and properties from this file, and only the topology
    /// from the scenario
    #[arg(long, value_name = "FILE")]
    pub query: Option<PathBuf>,

    /// What to do with a state in which BGP does not converge
    #[arg(long, value_name = "HOW", default_value = "error")]
    pub unstable: Unstable,
}

impl RoutedFlags {
    /// Reads a scenario, and keeps the properties that the `selection` of `--select` names.
    pub fn read(&self, source: &Source, selection: Option<&str>) -> Result<Scenario> {
        let mut scenario = Scenario::read(source, self.query.as_deref())?;
        if let Some(selection) = selection {
            let selected = scenario.select(selection);
            selected.map_err(|cause| source.error(cause.within("--select")))?;
        }
        Ok(scenario)
    }
}
