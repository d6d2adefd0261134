//! The flags of every tool that reads a routed scenario.

use std::path::PathBuf;

use crate::routed::Unstable;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Routed scenarios")]
pub struct RoutedFlags {
    /// Take announcements, failures and properties from this file, and only the topology from the
    /// scenario
    #[arg(long, value_name = "FILE")]
    pub query: Option<PathBuf>,

    /// What to do with a state in which BGP does not converge
    #[arg(long, value_name = "HOW", default_value = "error")]
    pub unstable: Unstable,
}
