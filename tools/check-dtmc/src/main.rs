//! `check-dtmc`: a model checker for PRISM's language whose intervals are certain.

mod front;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use nines_common::cli::{self, ResultFlags, StudyFlags};
use nines_common::model::on_large_stack;

use crate::front::{ExportFlags, ImportFlags};

/// Check a dtmc, ctmc or mdp written in PRISM's language
#[derive(Parser)]
#[command(
    version,
    after_help = r#"Examples:
  echo "dtmc const int N; module m n : [0..N]; [] n<N -> 0.01 : (n'=n+1) + 0.99 : (n'=0); endmodule" > losses.pm
  check-dtmc losses.pm --const N=3 --prop 'P=? [ F<=1000 n=N ]' --path
  check-dtmc losses.pm --const N=1:5 --prop 'P=? [ F<=6 n=N ]' --exact --format csv
  check-dtmc losses.pm -const N=1:3 -pf 'P=? [ F<=6 n=N ]' -hybrid -exportresults stdout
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

    /// In an mdp, count only schedulers that never put a choice off for ever; PRISM's -fair
    #[arg(long, overrides_with = "fair")]
    fair: bool,

    /// Refuse a model that can reach a deadlock; PRISM's -nofixdl
    #[arg(long)]
    nofixdl: bool,

    /// With no property and no export, only read the model; PRISM's -nobuild
    #[arg(long)]
    nobuild: bool,

    #[command(flatten)]
    study: StudyFlags,

    #[command(flatten)]
    result: ResultFlags,

    #[command(flatten)]
    import: ImportFlags,

    #[command(flatten)]
    export: ExportFlags,
}

fn main() -> ExitCode {
    cli::run(cli::command::<Flags>(), |flags, context| {
        on_large_stack(|| front::run(flags, context))
    })
}
