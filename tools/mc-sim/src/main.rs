//! `mc-sim`: estimates a score, or the properties of a model, from random runs.

mod binomial;
mod faults;
mod finding;
mod lanes;
mod mean;
mod prism;
mod rare;
mod relative;
mod routed;
mod sample;
mod switched;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use nines_common::cli::{self, Context, Exit, ResultFlags};
use nines_common::input::{Kind, Source};
use nines_common::prism::{PrismFlags, Sweep, on_large_stack};
use nines_common::routed::{RoutedFlags, Unstable};
use nines_common::{Error, Result};

use crate::finding::Finding;
use crate::sample::{Accuracy, MAX_SAMPLES, Plan};

/// Estimate the score of a switched or routed scenario, or bounded properties of a PRISM model, by simulation
#[derive(Parser)]
#[command(
    version,
    after_help = r#"Examples:
  gen-network random --nodes 50 | mc-sim
  gen-network random --nodes 50 | mc-sim --epsilon 0.01 --table by_guarantee --format csv
  gen-network random --nodes 50 --guarantee 49 --p-crash 1e-9 --p-omit 1e-9 | mc-sim --relative 0.05
  gen-network grid --rows 4 --routed --p-link 0.05 > grid.json
  for part in 1 2; do mc-sim grid.json --samples 1e6 --shard $part/2; done | mc-sim --merge
  echo "dtmc const int N; module m n : [0..N]; [] n<N -> 0.01 : (n'=n+1) + 0.99 : (n'=0); endmodule" > losses.pm
  mc-sim losses.pm --const N=1:3 --prop 'P=? [ F<=10 n=N ]' --format csv"#
)]
struct Flags {
    /// The scenario, or a dtmc or ctmc in PRISM's language [default: standard input]
    #[arg(value_name = "SCENARIO|MODEL")]
    input: Option<PathBuf>,

    /// A properties file for the model
    #[arg(id = "properties_file", value_name = "PROPERTIES")]
    properties: Option<PathBuf>,

    /// The most that either end of the interval may be from the estimate [default: 0.001; for a reward, that share of its range]
    #[arg(long, value_name = "E", value_parser = epsilon)]
    epsilon: Option<f64>,

    /// Make exactly this many runs
    #[arg(long, value_name = "N", conflicts_with = "epsilon", value_parser = samples)]
    samples: Option<u64>,

    /// Go on until the failure probability is known to within this share of itself
    #[arg(long, value_name = "R", conflicts_with_all = ["epsilon", "samples"], value_parser = cli::open_unit)]
    relative: Option<f64>,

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

fn samples(text: &str) -> std::result::Result<u64, String> {
    let whole = |number: &f64| (1.0..=MAX_SAMPLES as f64).contains(number) && number.fract() == 0.0;
    let number = text.parse().ok().filter(whole);
    number
        .map(|number| number as u64)
        .ok_or_else(|| format!("expected a whole number from 1 to {MAX_SAMPLES:e}"))
}

fn epsilon(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&number: &f64| number > 0.0 && number.is_finite())
        .ok_or("expected a number above 0")
}

fn main() -> ExitCode {
    cli::run(cli::command::<Flags>(), simulate)
}

fn simulate(flags: &Flags, context: &Context) -> Result<Exit> {
    if flags.result.is_merge() {
        return context.merge::<Finding>(&flags.result);
    }
    let Flags {
        epsilon,
        samples,
        relative,
        seed,
        confidence,
        ..
    } = *flags;
    if relative.is_some() && flags.result.is_part() {
        return Err(Error::new(
            "--relative decides from all runs so far when to stop, so --shard cannot split it; \
             give --samples, or split explore-hot --relative",
        ));
    }
    let accuracy = Accuracy {
        epsilon,
        samples,
        relative,
        seed,
        confidence,
        shard: flags.result.shard(),
    };
    let source = Source::open(flags.input.as_deref())?;
    source.admit(&[Kind::Switched, Kind::Routed, Kind::Model])?;
    if !source.is_json() {
        return on_large_stack(|| estimate_model(source, flags, &accuracy, context));
    }
    if flags.properties.is_some() || flags.prism.are_given() {
        return Err(
            source.error("properties and constants are for PRISM models, and this is a scenario")
        );
    }
    flags.result.check_plot(&Sweep::default())?;
    let score = if source.kind() == Some(Kind::Routed) {
        score_routed
    } else {
        score_switched
    };
    score(&source, flags, &accuracy, context)
}

fn refuse_routed_flags(source: &Source, flags: &Flags, what: &str) -> Result<()> {
    if flags.routed.query.is_some() || flags.routed.unstable != Unstable::Error {
        return Err(source.error(format_args!(
            "--query and --unstable are for routed scenarios, and this is {what}"
        )));
    }
    Ok(())
}

/// Prints what one sample finds, or as many as `--relative` takes.
fn report(
    flags: &Flags,
    accuracy: &Accuracy,
    context: &Context,
    sample: impl Fn(&Accuracy) -> Result<Vec<Finding>>,
) -> Result<Exit> {
    match accuracy.relative {
        Some(share) => context.report(
            relative::refine(share, accuracy, &context.budget, sample)?,
            &flags.result,
        ),
        None => context.answer(sample(accuracy)?, &flags.result),
    }
}

fn estimate_model(
    source: Source,
    flags: &Flags,
    accuracy: &Accuracy,
    context: &Context,
) -> Result<Exit> {
    flags.result.table_among(&[])?;
    let (program, sweep, selected) = flags.prism.read(source, flags.properties.as_deref())?;
    refuse_routed_flags(program.source(), flags, "a PRISM model")?;
    flags.result.check_plot(&sweep)?;
    report(flags, accuracy, context, |accuracy| {
        prism::Job {
            program: &program,
            sweep: &sweep,
            selected: &selected,
            accuracy,
            budget: &context.budget,
        }
        .findings()
    })
}

fn score_switched(
    source: &Source,
    flags: &Flags,
    accuracy: &Accuracy,
    context: &Context,
) -> Result<Exit> {
    flags.result.table_among(if accuracy.relative.is_some() {
        &[]
    } else {
        &[finding::TABLE]
    })?;
    let scenario = nines_common::switched::Scenario::read(source)?;
    refuse_routed_flags(source, flags, "a switched one")?;
    let (in_source, budget) = (|cause| source.error(cause), &context.budget);
    if let Some(relative) = accuracy.relative {
        let plan = Plan {
            samples: relative::FIRST_SAMPLES,
            ..accuracy.plan(None)?
        };
        if rare::is_needed(&scenario, &plan, budget).map_err(in_source)? {
            let record = rare::score(&scenario, &plan, relative, budget).map_err(in_source)?;
            return context.report(vec![record], &flags.result);
        }
    }
    report(flags, accuracy, context, |accuracy| {
        Ok(vec![
            switched::score(&scenario, accuracy.plan(None)?, budget).map_err(in_source)?,
        ])
    })
}

fn score_routed(
    source: &Source,
    flags: &Flags,
    accuracy: &Accuracy,
    context: &Context,
) -> Result<Exit> {
    flags.result.table_among(&[])?;
    let scenario = nines_common::routed::Scenario::read(source, flags.routed.query.as_deref())?;
    report(flags, accuracy, context, |accuracy| {
        let plan = accuracy.plan(None)?;
        routed::score(&scenario, flags.routed.unstable, &plan, &context.budget)
            .map_err(|cause| source.error(cause))
    })
}
