//! `count-models`: the count of a formula's models, with or without weights and projection.

mod answer;
mod approx;
mod branching;
mod cache;
mod components;
mod count;
mod cube;
mod decomposition;
mod external;
mod finding;
mod gates;
mod layers;
mod learn;
mod mcc;
mod number;
mod problem;
mod propagate;
mod race;
mod run;
mod sat;
mod search;
mod simplify;
mod sweep;
mod tables;
mod team;
#[cfg(test)]
mod tests;
mod tuning;
mod wide;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgGroup, Parser, ValueEnum};
use nines_common::cli::{self, Context, Exit, ResultFlags};
use nines_common::cnf::Formula;
use nines_common::record::Finding as _;
use nines_common::render::Format;
use nines_common::{Error, Result};

use crate::answer::{Method, Wanted};
use crate::approx::Guarantee;
use crate::external::Counter;
use crate::finding::Finding;

/// Count the models of a DIMACS formula, with or without weights and projection
///
/// For a formula from compile-cnf, the result is the scenario's score.
#[derive(Parser)]
#[command(
    version,
    group = ArgGroup::new("method").args(["approx", "counter"]),
    after_help = "Examples:
  printf 'p cnf 3 1\\n1 -2 0\\n' | count-models
  printf 'p cnf 3 1\\nc p show 1 2 0\\n1 -2 3 0\\n' | count-models --approx --format mcc
  gen-network ring --nodes 5 | compile-cnf | count-models --exact --require 0.9
  gen-network ring --nodes 6 | compile-cnf > ring.cnf
  for part in 1 2; do count-models ring.cnf --shard $part/2; done | count-models --merge"
)]
struct Flags {
    /// The formula, in the Model Counting Competition's format or an older dialect [default: standard input]
    cnf: Option<PathBuf>,

    /// Also give a weighted count as a fraction
    #[arg(long)]
    exact: bool,

    /// Go on until the failure probability is known to within this share of itself; for a scenario's formula
    /// [default: exact if that is quick, otherwise 1e-10]
    #[arg(long, value_name = "R", conflicts_with_all = ["exact", "method"], value_parser = cli::open_unit)]
    relative: Option<f64>,

    /// Estimate the count by hashing, unless an exact one is quick
    #[arg(long, conflicts_with = "exact")]
    approx: bool,

    /// An estimate is within a factor 1 + E of the count
    #[arg(long, value_name = "E", default_value = "0.8", requires = "method", value_parser = epsilon)]
    epsilon: f64,

    /// The probability that it is
    #[arg(long, value_name = "C", default_value = "0.8", requires = "method", value_parser = cli::open_unit)]
    confidence: f64,

    /// One seed gives one estimate, on any machine and any number of threads
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// Let this shell command count; {} stands for the formula's file
    #[arg(long, value_name = "'COMMAND {}'", value_parser = command)]
    counter: Option<String>,

    /// Count a formula that has fewer clauses than its header declares
    #[arg(long)]
    ignore_clause_count: bool,

    #[command(flatten)]
    result: ResultFlags,
}

fn epsilon(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|number| (0.001..=1000.0).contains(number))
        .ok_or("expected a number from 0.001 to 1000")
}

fn command(text: &str) -> std::result::Result<String, &'static str> {
    text.contains("{}")
        .then(|| text.to_owned())
        .ok_or("expected {} where the formula's file goes, as in 'ganak {}'")
}

/// This tool alone has the competition's format.
fn with_mcc(format: Arg) -> Arg {
    let names = PossibleValuesParser::new(["json", "csv", "text", "mcc"]);
    format.value_parser(names.map(|name| Format::from_str(&name, false).unwrap_or(Format::Text)))
}

fn main() -> ExitCode {
    cli::run(cli::command::<Flags>().mut_arg("format", with_mcc), count)
}

fn count(flags: &Flags, context: &Context) -> Result<Exit> {
    let (is_mcc, shard) = (
        context.asked_format.as_deref() == Some("mcc"),
        flags.result.shard(),
    );
    if flags.result.is_merge() && is_mcc {
        return Err(Error::new(
            "--format mcc describes a formula, and --merge has only parts; give json, csv or text",
        ));
    } else if flags.result.is_merge() {
        return context.merge::<Finding>(&flags.result);
    }
    flags.result.table_among(&[])?;
    let (source, budget) = (context.open(flags.cnf.as_deref())?, &context.budget);
    let mut formula = Formula::read_checking(
        &source,
        Some(("--ignore-clause-count", flags.ignore_clause_count)),
    )?;
    if let Some(meaning) = formula.meaning.as_mut().filter(|_| is_mcc) {
        meaning.left_out = Default::default();
    }
    let guarantee = Guarantee {
        epsilon: flags.epsilon,
        confidence: flags.confidence,
    };
    let method = match &flags.counter {
        Some(command) => Method::Other(Counter {
            command,
            guarantee,
            budget,
        }),
        None if flags.approx => Method::Hashing {
            guarantee: guarantee.for_one_of(shard.count),
            seed: flags.seed,
        },
        None => Method::Exact,
    };
    let wanted = Wanted {
        method,
        exact: flags.exact,
        relative: flags.relative,
        threshold: flags.result.required_probability(),
    };
    let cube = cube::restrict(&mut formula, shard);
    let record = answer::record(&formula, &wanted, budget).map_err(|cause| source.error(cause))?;
    let findings = vec![Finding::new(record, cube, &formula, &wanted)];
    if is_mcc {
        let records = Finding::records(vec![findings], true)?;
        return context.report_as(records, &flags.result, |records| {
            Ok(mcc::lines(&formula, &records[0], budget))
        });
    }
    context.answer(findings, &flags.result)
}
