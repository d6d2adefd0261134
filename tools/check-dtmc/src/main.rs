//! `check-dtmc`: a model checker for PRISM's language whose intervals are certain.

mod answer;
mod bisimulation;
mod checker;
mod engine;
mod filter;
mod likely;
mod query;
mod recording;
mod rows;
mod scenario;
mod session;
mod space;
#[cfg(test)]
mod tests;
mod trace;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use nines_common::Result;
use nines_common::cli::{self, Context, Exit, ResultFlags};
use nines_common::input::Kind;
use nines_common::prism::{Sweep, on_large_stack};
use nines_common::study::{Finding, StudyFlags};

use crate::answer::Options;
use crate::engine::Tuning;

/// Check a dtmc, ctmc or mdp written in PRISM's language
#[derive(Parser)]
#[command(
    version,
    after_help = r#"Examples:
  echo "dtmc const int N; module m n : [0..N]; [] n<N -> 0.01 : (n'=n+1) + 0.99 : (n'=0); endmodule" > losses.pm
  check-dtmc losses.pm --const N=3 --prop 'P=? [ F<=1000 n=N ]' --path
  check-dtmc losses.pm --const N=1:5 --prop 'P=? [ F<=6 n=N ]' --exact --format csv
  gen-network ring --nodes 4 | check-dtmc"#
)]
struct Flags {
    /// The model, or a switched scenario to score [default: standard input]
    model: Option<PathBuf>,

    /// A properties file. With no property at all, the model is built and its states are counted
    #[arg(id = "properties_file", value_name = "PROPERTIES")]
    properties: Option<PathBuf>,

    /// Show the likeliest path to a state that ends each property's F or U, or breaks its G
    #[arg(long, conflicts_with = "parameters")]
    path: bool,

    #[command(flatten)]
    study: StudyFlags,

    #[command(flatten)]
    result: ResultFlags,
}

fn main() -> ExitCode {
    cli::run(cli::command::<Flags>(), |flags, context| {
        on_large_stack(|| check(flags, context))
    })
}

fn check(flags: &Flags, context: &Context) -> Result<Exit> {
    if flags.result.is_merge() {
        return context.merge::<Finding>(&flags.result);
    }
    let path = flags.result.table_among(&["path", "values"])? == Some("path") || flags.path;
    let options = Options {
        precision: flags.study.precision(),
        exact: flags.study.exact,
        path,
        tuning: Tuning::default(),
    };
    let source = context.open(flags.model.as_deref())?;
    source.admit(&[Kind::Model, Kind::Switched])?;
    if source.is_json() {
        if flags.result.is_part() {
            return Err(source.error(
                "--shard splits a sweep here, and a scenario has none; explore-hot splits it",
            ));
        }
        flags.result.check_plot(&Sweep::default())?;
        let needs_model = flags.properties.is_some() || flags.study.need_a_model() || path;
        return context.report(
            vec![scenario::score(
                &source,
                needs_model,
                &options,
                &context.budget,
            )?],
            &flags.result,
        );
    }
    if path {
        context.point_to_table("path", &flags.result);
    }
    flags.study.run(
        source,
        flags.properties.as_deref(),
        &options,
        context,
        &flags.result,
    )
}
