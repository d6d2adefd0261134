//! `explore-hot`: certain bounds on a probability, from the failures that matter, likeliest first.

mod front;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use explore_hot::goal::Goal;
use explore_hot::{Finding, routed, switched};
use nines_common::Result;
use nines_common::cli::{self, Context, Exit, ResultFlags, RoutedFlags};
use nines_common::input::Kind;
use nines_common::number::Probability;

/// Bound the probability that a switched or routed network does its job when parts of it fail
#[derive(Parser)]
#[command(
    version,
    after_help = "Examples:
  gen-network grid --rows 4 --property waypoint --from r0c0 --via r0c1 --to r0c3 > grid.json
  explore-hot grid.json
  explore-hot grid.json --relative 0.001 --table causes --format csv
  for part in 1 2; do explore-hot grid.json --precision 1e-9 --shard $part/2; done | explore-hot --merge
  gen-network random --nodes 30 --p-crash 1e-7 --p-omit 1e-7 | explore-hot --relative 0.001 --reach 0.99999"
)]
struct Flags {
    /// The scenario [default: standard input]
    scenario: Option<PathBuf>,

    /// The widest interval allowed; 0 explores everything
    #[arg(long, value_name = "P", default_value = "1e-5", value_parser = precision)]
    precision: f64,

    /// Go on until the failure probability is known to within this share of itself
    #[arg(long, value_name = "R", conflicts_with = "precision", value_parser = cli::open_unit)]
    relative: Option<f64>,

    /// The most failure sets and causes to list [default: 10, and with --table 1000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=100_000))]
    top: Option<u32>,

    /// Add the distribution of the delay, and its percentiles, to each Latency result
    #[arg(long, conflicts_with = "shard")]
    distribution: bool,

    /// For a routed scenario: try every combination of failures, not only the hot ones, as a slow check
    #[arg(long)]
    brute_force: bool,

    /// For a switched scenario: find the largest guarantee, and the largest common fault rate, that reach this score
    #[arg(long, value_name = "P", conflicts_with = "shard")]
    reach: Option<Probability>,

    #[command(flatten)]
    routed: RoutedFlags,

    #[command(flatten)]
    result: ResultFlags,
}

fn precision(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|width| (0.0..=1.0).contains(width))
        .ok_or("expected a number from 0 to 1")
}

fn main() -> ExitCode {
    cli::run(cli::command::<Flags>(), explore)
}

fn explore(flags: &Flags, context: &Context) -> Result<Exit> {
    let usual_top = if flags.result.table.is_some() {
        1000
    } else {
        10
    };
    if flags.result.is_merge() {
        return context.merge_adjusted(&flags.result, |finding| {
            let (Finding::Routed(routed::Finding { top, .. })
            | Finding::Switched(switched::Finding { top, .. })) = finding;
            *top = if flags.result.table.is_some() {
                usual_top.max(*top)
            } else {
                *top
            };
        });
    }
    let source = context.open(flags.scenario.as_deref())?;
    source.admit(&[Kind::Switched, Kind::Routed])?;
    let goal = flags
        .relative
        .map_or(Goal::Width(flags.precision), Goal::Relative);
    let top = flags.top.map_or(usual_top, |top| top as usize);
    let is_routed = source
        .kind()
        .map_or(flags.routed.query.is_some(), |kind| kind == Kind::Routed);
    let explore = if is_routed {
        front::routed::explore
    } else {
        front::switched::explore
    };
    context.answer(explore(&source, flags, goal, top, context)?, &flags.result)
}
