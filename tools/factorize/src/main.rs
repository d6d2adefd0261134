//! `factorize`: checks a chain whose counters are far too large to build it, one factor at a time.

mod front;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use nines_common::cli::{self, ResultFlags, StudyFlags};
use nines_common::model::on_large_stack;

/// Check a PRISM dtmc with counters, in time logarithmic in their range
#[derive(Parser)]
#[command(
    version,
    after_help = r#"Examples:
  echo "dtmc const int N; const double p; module m n : [0..N]; lost : bool;" > run.pm
  echo "[] n<N & !lost -> p : (lost'=true) + 1-p : (n'=n+1); endmodule" >> run.pm
  factorize run.pm --prop 'P=? [ F lost ]' --const N=1e12,p=1e-17
  factorize run.pm --prop 'P=? [ F lost ]' --const 'N=1e12,p=1e-17:*10:1e-12' --format csv
  factorize run.pm --prop 'P=? [ F lost ]' --const N=1e12 --param p"#
)]
struct Flags {
    /// The model [default: standard input]
    model: Option<PathBuf>,

    /// A properties file. With no property at all, the counters are named
    #[arg(id = "properties_file", value_name = "PROPERTIES")]
    properties: Option<PathBuf>,

    /// The variables to factorize by [default: the longest counter, and every other one with over
    /// 1,000 values]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    counter: Vec<String>,

    #[command(flatten)]
    study: StudyFlags,

    #[command(flatten)]
    result: ResultFlags,
}

fn main() -> ExitCode {
    cli::run(cli::command::<Flags>(), |flags, context| {
        on_large_stack(|| front::run(flags, context))
    })
}
