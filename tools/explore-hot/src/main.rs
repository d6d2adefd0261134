//! `explore-hot`: certain bounds on a probability, from the failures that matter, likeliest first.

mod front;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use explore_hot::Finding;
use explore_hot::goal::Goal;
use nines_common::Result;
use nines_common::cli::{self, Context, Exit, ResultFlags, RoutedFlags, TreeFlags};
use nines_common::input::Kind;
use nines_common::number::Probability;

use crate::front::Request;
use crate::front::improve::ImproveFlags;

/// The most rows of a table within a record, and of one that is printed in its place.
const TOP_IN_A_RECORD: usize = 10;
const TOP_OF_A_TABLE: usize = 1000;

/// Bound the probability that a network of streams, a switched one or a routed one does its job
/// when parts of it fail, or that the top event of a fault tree does not occur
#[derive(Parser)]
#[command(
    version,
    after_help = "Examples:
  printf 'stream,talker,listeners,period,size,route\\nbrake,pedal,wheel,1 ms,128,pedal > switch > wheel\\n' > brake.csv
  gen-network streams brake.csv --dual --mission 10h --switch-rate 1e-5 --ber 1e-12 | explore-hot --order 2
  gen-network grid --rows 4 --property waypoint --from r0c0 --via r0c1 --to r0c3 > grid.json
  explore-hot grid.json
  explore-hot grid.json --relative 0.001 --table causes --format csv
  printf 'from,to\\nr0c0,r3c3\\nr0c1,r1c2\\n' > offers.csv; explore-hot grid.json --improve better.json --candidates offers.csv
  for part in 1 2; do explore-hot grid.json --precision 1e-9 --shard $part/2; done | explore-hot --merge
  gen-network random --nodes 30 --p-crash 1e-7 --p-omit 1e-7 | explore-hot --relative 0.001 --reach 0.99999"
)]
struct Flags {
    /// The scenario, or the fault tree in Open-PSA's format [default: standard input]
    scenario: Option<PathBuf>,

    /// The widest interval allowed; 0 explores everything. With neither this nor --relative, a few
    /// seconds more go into knowing a small failure probability to 1%
    #[arg(long, value_name = "P", default_value = "1e-5", value_parser = precision)]
    precision: f64,

    /// Go on until the failure probability is known to within this share of itself [default for a
    /// stream scenario: 0.001]
    #[arg(long, value_name = "R", conflicts_with = "precision", value_parser = cli::open_unit)]
    relative: Option<f64>,

    /// The most failure sets and causes to list [default: 10, and with --table 1000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=100_000))]
    top: Option<u32>,

    /// Take only this requirement of a stream scenario, or these properties of a routed one, by type or by number from 1, or this gate of a fault tree
    #[arg(long, value_name = "NAME")]
    select: Option<String>,

    /// For a stream scenario or a fault tree: list every minimal cut set of up to N parts, as the table cut_sets
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1000))]
    order: Option<u32>,

    /// Add the distribution of the delay, and its percentiles, to each Latency result
    #[arg(long, conflicts_with = "shard")]
    distribution: bool,

    /// For a routed scenario: try every combination of failures, not only the hot ones, as a slow
    /// check
    #[arg(long)]
    brute_force: bool,

    /// For a routed or switched scenario: use only this method, as a check on the other [default: the quicker]
    #[arg(long, value_name = "NAME", conflicts_with = "brute_force")]
    method: Option<MethodFlag>,

    /// For a switched scenario: find the largest guarantee, and the largest common fault rate, that
    /// reach this score
    #[arg(long, value_name = "P", conflicts_with = "shard")]
    reach: Option<Probability>,

    #[command(flatten)]
    improve: ImproveFlags,

    #[command(flatten)]
    hardware: front::streams::HardwareFlags,

    #[command(flatten)]
    routed: RoutedFlags,

    #[command(flatten)]
    tree: TreeFlags,

    #[command(flatten)]
    result: ResultFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodFlag {
    /// Explore the likeliest failures first
    Exploration,
    /// Sweep a frontier over the network, for a question of connectivity alone
    FrontierSweep,
    /// Follow only the runs with at most two faults, for a switched scenario
    Pairs,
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

/// Merges parts, or else reads the scenario and hands it to the front end for its kind.
fn explore(flags: &Flags, context: &Context) -> Result<Exit> {
    let wants_table = flags.result.table.is_some();
    if flags.result.is_merge() {
        // The parts were made without --table, so a table that is asked for now gets more rows.
        return context.merge_adjusted(&flags.result, |finding: &mut Finding| {
            if wants_table {
                let top = finding.top_mut();
                *top = TOP_OF_A_TABLE.max(*top);
            }
            if let Finding::Switched(finding) = finding {
                front::switched::add_wording(finding);
            }
        });
    }
    let top = match flags.top {
        Some(top) => top as usize,
        None if wants_table => TOP_OF_A_TABLE,
        None => TOP_IN_A_RECORD,
    };
    let source = context.open(flags.scenario.as_deref())?;
    source.admit(&[Kind::Streams, Kind::Switched, Kind::Routed, Kind::FaultTree])?;
    // What is of no known kind goes to the likelier reader, whose message has the place of the
    // mistake.
    let likelier = if flags.routed.query.is_some() {
        Kind::Routed
    } else {
        Kind::Switched
    };
    let kind = source.kind().unwrap_or(likelier);
    let goal = match flags.relative {
        Some(share) => Goal::Relative(share),
        None if kind == Kind::Streams && !context.was_given("precision") => {
            front::streams::USUAL_GOAL
        }
        None => Goal::Width(flags.precision),
    };
    let request = Request {
        flags,
        goal,
        top,
        context,
        budget: &context.budget,
    };
    match &flags.improve.improve {
        Some(path) => front::improve::run(&source, kind, path, request),
        None => context.answer(front::explore(&source, kind, request)?, &flags.result),
    }
}
