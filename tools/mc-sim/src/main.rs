//! `mc-sim`: estimates a score, or the properties of a model, from random runs.

mod front;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use mc_sim::sample::{Accuracy, MAX_SAMPLES};
use nines_common::cli::{self, Context, Exit, PrismFlags, ResultFlags, RoutedFlags};
use nines_common::input::Kind;
use nines_common::{Error, Result};

/// The end of `--help`.
const EXAMPLES: &str = "Examples:
  gen-network random --nodes 50 | mc-sim
  gen-network random --nodes 50 | mc-sim --epsilon 0.01 --table by_guarantee --format csv
  gen-network random --nodes 50 --guarantee 49 --p-crash 1e-9 --p-omit 1e-9 | mc-sim --relative 0.05
  gen-network grid --rows 4 --routed --p-link 0.05 > grid.json
  for part in 1 2; do mc-sim grid.json --samples 1e6 --shard $part/2; done | mc-sim --merge
  echo \"dtmc const int N; module m n : [0..N]; [] n<N -> 0.01 : (n'=n+1) + 0.99 : (n'=0); \
    endmodule\" > losses.pm
  mc-sim losses.pm --const N=1:3 --prop 'P=? [ F<=10 n=N ]' --format csv";

/// Estimate the score of a stream, switched or routed scenario, or properties of a PRISM or JANI
/// model, by simulation
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
struct Flags {
    /// The scenario, or a dtmc or ctmc in PRISM's language or JANI [default: standard input]
    #[arg(value_name = "SCENARIO|MODEL")]
    input: Option<PathBuf>,

    /// A properties file for the model
    #[arg(id = "properties_file", value_name = "PROPERTIES")]
    properties: Option<PathBuf>,

    /// The most that either end of the interval may be from the estimate [default: 0.001; for a
    /// reward, that share of its range]
    #[arg(long, value_name = "E", value_parser = parse_epsilon)]
    epsilon: Option<f64>,

    /// Make exactly this many runs
    #[arg(long, value_name = "N", conflicts_with = "epsilon", value_parser = parse_count)]
    samples: Option<u64>,

    /// Go on until the failure probability is known to within this share of itself
    #[arg(long, value_name = "R", conflicts_with_all = ["epsilon", "samples"])]
    #[arg(value_parser = cli::open_unit)]
    relative: Option<f64>,

    /// For a model: the changes of state after which a path leaves an unbounded property undecided
    /// [default: 1e6]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    max_path_length: Option<u64>,

    /// The probability that the interval holds the true value
    #[arg(long, value_name = "C", default_value = "0.99", value_parser = cli::open_unit)]
    confidence: f64,

    /// One seed gives one answer, on any machine and any number of threads
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    #[command(flatten)]
    routed: RoutedFlags,

    #[command(flatten)]
    prism: PrismFlags,

    #[command(flatten)]
    result: ResultFlags,
}

impl Flags {
    /// What the flags ask of every estimate.
    fn accuracy(&self) -> Result<Accuracy> {
        if self.relative.is_some() && self.result.is_part() {
            return Err(Error::new(
                "--relative decides from all runs so far when to stop, so --shard cannot split it; \
                 give --samples, or split explore-hot --relative",
            ));
        }
        Ok(Accuracy {
            epsilon: self.epsilon,
            samples: self.samples,
            relative: self.relative,
            seed: self.seed,
            confidence: self.confidence,
            shard: self.result.shard(),
        })
    }
}

/// Parses a number of runs or of steps, which may be written as `1e6`.
fn parse_count(text: &str) -> std::result::Result<u64, String> {
    let allowed = 1.0..=MAX_SAMPLES as f64;
    match text.parse::<f64>() {
        Ok(number) if allowed.contains(&number) && number.fract() == 0.0 => Ok(number as u64),
        _ => Err(format!("expected a whole number from 1 to {MAX_SAMPLES:e}")),
    }
}

/// Parses the half-width of an interval. It may be 1 or more, since a reward can be that large.
fn parse_epsilon(text: &str) -> std::result::Result<f64, &'static str> {
    match text.parse::<f64>() {
        Ok(number) if number > 0.0 && number.is_finite() => Ok(number),
        _ => Err("expected a number above 0"),
    }
}

fn main() -> ExitCode {
    // `--select` comes with the flags of models, and in this tool it also picks a requirement.
    let help = "Check only these properties, by name or by number from 1, as PRISM's -prop does; \
                or only this requirement of a stream scenario; or only these properties of a \
                routed one, by type or by number";
    let tool = cli::command::<Flags>().mut_arg("select", |flag| flag.help(help));
    cli::run(tool, simulate)
}

/// Merges parts, or hands the input to the front end of its kind.
fn simulate(flags: &Flags, context: &Context) -> Result<Exit> {
    if flags.result.is_merge() {
        return front::merge(flags, context);
    }
    let accuracy = flags.accuracy()?;
    let source = context.open(flags.input.as_deref())?;
    source.admit(&[
        Kind::Streams,
        Kind::Switched,
        Kind::Routed,
        Kind::Model,
        Kind::Jani,
    ])?;
    // An input of no known kind goes to the likeliest reader, which then says what is wrong with
    // it: JSON to that of switched scenarios, and any other text to that of models.
    if source.is_model() {
        return front::prism::estimate(source, flags, &accuracy, context);
    }
    if flags.max_path_length.is_some() {
        return Err(source.error("--max-path-length is for models, and this is a scenario"));
    }
    if source.kind() == Some(Kind::Streams) {
        return front::streams::score(&source, flags, &accuracy, context);
    }
    front::refuse_model_flags(&source, flags)?;
    if source.kind() == Some(Kind::Routed) {
        front::routed::score(&source, flags, &accuracy, context)
    } else {
        front::switched::score(&source, flags, &accuracy, context)
    }
}
