//! The flags that mean the same in every tool.
//!
//! The doc comment of a flag's field is its text in `--help`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, Command};

use super::reasons;
use super::require::{self, Gate};
use crate::model::Sweep;
use crate::number::Probability;
use crate::render::{Format, plot};
use crate::streams::Requirement;
use crate::work::Shard;

/// The most that `--threads` takes.
const MAX_THREADS: i64 = 1024;

/// The least that `--memory-limit` takes, in bytes. A smaller number most likely lacks its unit.
const LEAST_MEMORY: f64 = (1 << 20) as f64;

#[derive(Debug, Args)]
#[command(next_help_heading = "Options of every tool")]
pub(super) struct CommonFlags {
    /// Output format [default: text on a terminal, json otherwise]
    #[arg(long, global = true)]
    pub(super) format: Option<Format>,

    /// The most threads to use; the answer does not depend on it [default: all cores]
    #[arg(long, global = true, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS))]
    pub(super) threads: Option<u16>,

    /// Print no warnings and no progress
    #[arg(long, short, global = true)]
    pub(super) quiet: bool,

    /// Stop after this long, with exit code 3 and the bounds reached
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    pub(super) time_limit: Option<Duration>,

    /// Stay within this much memory, such as 500M or 4G [default: 3/4 of the machine's]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    pub(super) memory_limit: Option<usize>,

    /// Only write the man page and the shell completions, under a folder such as ~/.local/share
    #[arg(long, value_name = "FOLDER")]
    pub(super) write_help: Option<PathBuf>,
}

/// The flags of tools that print result records.
#[derive(Debug, Args)]
#[command(next_help_heading = "Result", plot_only_with_sweeps())]
pub struct ResultFlags {
    /// Exit with 1 unless the lower end of the probability's interval reaches P, or with "limits"
    /// unless a stream scenario meets all its limits
    #[arg(long, value_name = "P")]
    pub(super) require: Option<Gate>,

    /// Print this table of the result, in full, in place of the result
    #[arg(long, value_name = "NAME")]
    pub table: Option<String>,

    /// Also draw the sweep of --const, as an SVG file
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(svg_file))]
    pub(super) plot: Option<PathBuf>,

    /// Also write the result as a self-contained HTML page, to review and to print
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(html_file))]
    report: Option<PathBuf>,

    /// Do only part I of N independent parts of the work, such as 2/8
    #[arg(long, value_name = "I/N")]
    #[arg(conflicts_with_all = ["require", "table", "plot", "report", "merge"])]
    pub(super) shard: Option<Shard>,

    /// Join the parts that --shard has printed into the answer of the whole [default: standard
    /// input]
    #[arg(long, value_name = "PART", num_args = 0..)]
    pub(super) merge: Option<Vec<PathBuf>>,
}

impl ResultFlags {
    /// The part of the job that this run does, which without `--shard` is all of it.
    pub fn shard(&self) -> Shard {
        self.shard.unwrap_or(Shard::WHOLE)
    }

    /// The probability that `--require` asks for, if it asks for one.
    pub fn required_probability(&self) -> Option<&Probability> {
        match &self.require {
            Some(Gate::Probability(required)) => Some(required),
            _ => None,
        }
    }

    /// Refuses `--require limits`, before any work is spent, if no requirement has a limit.
    pub fn check_limits(&self, requirements: &[&Requirement]) -> crate::Result<()> {
        let has_limit = requirements
            .iter()
            .any(|requirement| requirement.limit.is_some());
        if matches!(self.require, Some(Gate::Limits)) && !has_limit {
            return Err(require::no_limits());
        }
        Ok(())
    }

    /// Whether `--shard` is given, if only as `1/1`.
    pub fn is_part(&self) -> bool {
        self.shard.is_some()
    }

    /// Whether `--report` is given.
    pub fn has_report(&self) -> bool {
        self.report.is_some()
    }

    /// Whether `--merge` is given.
    pub fn is_merge(&self) -> bool {
        self.merge.is_some()
    }

    /// The table that `--table` asks for. One that is not among `known` is refused before any work
    /// is spent.
    pub fn table_among(&self, known: &[&str]) -> crate::Result<Option<&str>> {
        match self.table.as_deref() {
            Some(name) if !known.contains(&name) => Err(reasons::no_such_table(name, known)),
            name => Ok(name),
        }
    }

    /// Refuses, before any work is spent, a sweep that `--plot` cannot draw.
    pub fn check_plot(&self, sweep: &Sweep) -> crate::Result<()> {
        if self.plot.is_some() {
            plot::check_sweep(&sweep.counts()).map_err(reasons::undrawable)?;
        }
        Ok(())
    }
}

/// Adds a method to [`Command`], since `#[command(...)]` can call nothing but methods.
trait PlotFlag {
    /// Hides and refuses `--plot` in a tool without `--const`. The decision is deferred until all
    /// flags of the tool are known.
    fn plot_only_with_sweeps(self) -> Self;
}

impl PlotFlag for Command {
    fn plot_only_with_sweeps(self) -> Self {
        self.defer(|tool| {
            if takes_models(&tool) {
                return tool;
            }
            let refuse = |_: &str| Err::<PathBuf, _>("this tool has no sweep to draw");
            tool.mut_arg("plot", |flag| flag.hide(true).value_parser(refuse))
        })
    }
}

/// Whether a tool reads PRISM models, which shows in its having `--const`.
pub(super) fn takes_models(tool: &Command) -> bool {
    tool.get_arguments()
        .any(|flag| flag.get_long() == Some("const"))
}

fn svg_file(path: PathBuf) -> Result<PathBuf, String> {
    output_file(path, &["svg"])
}

fn html_file(path: PathBuf) -> Result<PathBuf, String> {
    output_file(path, &["html", "htm"])
}

/// Checks that a file to be written has one of some `endings`, of which messages name the first,
/// and that its folder exists. The ending keeps `--plot model.pm` from replacing a model.
fn output_file(path: PathBuf, endings: &[&str]) -> Result<PathBuf, String> {
    let ending = path.extension().unwrap_or_default();
    if !endings
        .iter()
        .any(|known| ending.eq_ignore_ascii_case(known))
    {
        return Err(format!("expected a file name that ends in .{}", endings[0]));
    }
    // The parent of a bare file name is the empty path, which is a folder only after `.`.
    let has_folder = path
        .parent()
        .is_some_and(|folder| Path::new(".").join(folder).is_dir());
    if !has_folder {
        return Err("its folder does not exist".to_owned());
    }
    Ok(path)
}

/// Parses a number in the open unit interval: strictly between 0 and 1.
pub fn open_unit(text: &str) -> Result<f64, &'static str> {
    match text.parse() {
        Ok(number) if 0.0 < number && number < 1.0 => Ok(number),
        _ => Err("expected a number above 0 and below 1"),
    }
}

/// Parses a positive number of seconds.
fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse().map(Duration::try_from_secs_f64) {
        Ok(Ok(duration)) if !duration.is_zero() => Ok(duration),
        _ => Err("expected a number of seconds above 0"),
    }
}

/// Parses a size such as `500M` or `1.5 GiB` into bytes. All units are powers of 1024.
fn size(text: &str) -> Result<usize, &'static str> {
    const EXPECTED: &str = "expected a size of at least 1M, such as 500M or 4G";
    let text = text.to_ascii_lowercase();
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit_bytes: u64 = match &text[number.len()..] {
        "" | "b" => 1,
        "k" | "kb" | "kib" => 1 << 10,
        "m" | "mb" | "mib" => 1 << 20,
        "g" | "gb" | "gib" => 1 << 30,
        "t" | "tb" | "tib" => 1 << 40,
        _ => return Err(EXPECTED),
    };
    let units: f64 = number.trim().parse().map_err(|_| EXPECTED)?;
    let bytes = units * unit_bytes as f64;
    if bytes >= LEAST_MEMORY {
        Ok(bytes as usize)
    } else {
        Err(EXPECTED)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_the_usual_units() {
        assert_eq!(size("500M"), Ok(500 << 20));
        assert_eq!(size("1.5 GiB"), Ok(3 << 29));
        assert_eq!(size("2097152"), Ok(2 << 20));
        for bad in ["500", "-1G", "1X", "G", "nan"] {
            assert!(size(bad).is_err(), "{bad}");
        }
    }
}
