//! The command `plot` and its flags.

use std::path::PathBuf;

use clap::Args;
use gen_network::files::Tables;
use gen_network::plot::{self, Headings};
use nines_common::Result;

#[derive(Args)]
pub struct PlotFlags {
    /// A table with a header, such as any tool's --format csv [default: standard input]
    table: Option<PathBuf>,
    /// The column along the x axis
    #[arg(long, value_name = "COLUMN")]
    x: String,
    /// A column to draw, with bars from COLUMN_low to COLUMN_high if there are such; each gets a
    /// panel
    #[arg(long, value_name = "COLUMN", required = true)]
    y: Vec<String>,
    /// Draw one line for each value in this column
    #[arg(long, value_name = "COLUMN")]
    lines: Option<String>,
}

/// Plots the table that `flags` name.
pub fn picture(flags: &PlotFlags) -> Result<String> {
    let headings = Headings {
        x: &flags.x,
        y: &flags.y,
        lines: flags.lines.as_deref(),
    };
    plot::picture(Tables::open(flags.table.as_deref())?, &headings)
}
