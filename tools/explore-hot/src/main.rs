//! `explore-hot`: certain bounds on a probability, from the failures that matter, likeliest first.

mod goal;
mod routed;
mod switched;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use nines_common::cli::{self, Context, Exit, ResultFlags};
use nines_common::input::{Kind, Source};
use nines_common::number::Probability;
use nines_common::report::{Quantity, Record};
use nines_common::routed::{RoutedFlags, Scenario, Unstable};
use nines_common::{Error, Result, shard};
use serde::{Deserialize, Serialize};

use crate::goal::Goal;

const DELAY_TABLES: [&str; 2] = ["distribution", "percentiles"];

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

#[derive(Serialize, Deserialize)]
enum Finding {
    Routed(routed::Finding),
    Switched(switched::Finding),
}

impl shard::Finding for Finding {
    fn records(parts: Vec<Vec<Self>>, is_whole: bool) -> Result<Vec<Record>> {
        let join = |own: &mut Self, other| match (own, other) {
            (Self::Routed(own), Self::Routed(other)) => own.join(other),
            (Self::Switched(own), Self::Switched(other)) => own.join(other),
            _ => unreachable!("the parts of one job have one input"),
        };
        let record = |finding| match finding {
            Self::Routed(finding) => finding.record(is_whole),
            Self::Switched(finding) => finding.record(is_whole),
        };
        Ok(shard::joined(parts, join).into_iter().map(record).collect())
    }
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
    let source = Source::open(flags.scenario.as_deref())?;
    source.admit(&[Kind::Switched, Kind::Routed])?;
    let goal = flags
        .relative
        .map_or(Goal::Width(flags.precision), Goal::Relative);
    let top = flags.top.map_or(usual_top, |top| top as usize);
    let is_routed = source
        .kind()
        .map_or(flags.routed.query.is_some(), |kind| kind == Kind::Routed);
    let explore = if is_routed {
        explore_routed
    } else {
        explore_switched
    };
    context.answer(explore(&source, flags, goal, top, context)?, &flags.result)
}

fn explore_switched(
    source: &Source,
    flags: &Flags,
    goal: Goal,
    top: usize,
    context: &Context,
) -> Result<Vec<Finding>> {
    let scenario = nines_common::switched::Scenario::read(source)?;
    let routed_flags = [
        ("--query", flags.routed.query.is_some()),
        ("--unstable", flags.routed.unstable != Unstable::Error),
        ("--distribution", flags.distribution),
        ("--brute-force", flags.brute_force),
    ];
    if let Some((flag, _)) = routed_flags.iter().find(|(_, is_given)| *is_given) {
        return Err(source.error(format_args!(
            "{flag} is for routed scenarios, and this is a switched one"
        )));
    }
    if flags.result.table_among(&switched::TABLES)? == Some("sensitivity") && flags.reach.is_none()
    {
        return Err(Error::new(
            "--table sensitivity needs --reach, the score to aim for",
        ));
    }
    if flags.reach.is_some() {
        context.point_to_table("sensitivity", &flags.result);
    }
    let options = switched::Options {
        goal,
        top,
        reach: flags.reach.as_ref(),
        shard: flags.result.shard(),
    };
    let finding = switched::explore(&scenario, &options, &context.budget)
        .map_err(|cause| source.error(cause))?;
    Ok(vec![Finding::Switched(finding)])
}

fn explore_routed(
    source: &Source,
    flags: &Flags,
    goal: Goal,
    top: usize,
    context: &Context,
) -> Result<Vec<Finding>> {
    if flags.reach.is_some() {
        return Err(source.error("--reach is for switched scenarios, and this is a routed one"));
    }
    let table = flags
        .result
        .table_among(&[["failure_sets", "causes"], DELAY_TABLES].concat())?;
    let distribution = flags.distribution || table.is_some_and(|name| DELAY_TABLES.contains(&name));
    let (unstable, brute_force, shard) = (
        flags.routed.unstable,
        flags.brute_force,
        flags.result.shard(),
    );
    let options = routed::Options {
        goal,
        unstable,
        top,
        distribution,
        brute_force,
        shard,
    };
    let scenario = Scenario::read(source, flags.routed.query.as_deref())?;
    if options.distribution
        && scenario
            .properties
            .iter()
            .all(|property| property.latency().is_none())
    {
        return Err(source
            .error("the distribution of the delay needs a Latency property, and there is none"));
    }
    if flags.relative.is_some()
        && scenario
            .properties
            .iter()
            .any(|property| property.quantity() != Quantity::Score)
    {
        cli::warn(
            "for Loop, --relative is a share of the chance of having none; --precision finds a rare loop",
        );
    }
    if flags.distribution {
        context.point_to_table("distribution", &flags.result);
    }
    context.budget.stop_gracefully();
    let findings = scenario
        .properties
        .iter()
        .map(|property| routed::explore(&scenario, property, &options, &context.budget));
    findings
        .map(|finding| {
            finding
                .map(Finding::Routed)
                .map_err(|cause: Error| source.error(cause))
        })
        .collect()
}
