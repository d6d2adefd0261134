//! `count-models`: the count of a formula's models, with or without weights and projection.

mod front;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgGroup, Parser, ValueEnum};
use count_models::{Guarantee, Method, OtherCounter, Request, cube};
use nines_common::cli::{self, Context, Exit, ResultFlags};
use nines_common::cnf::{Formula, MissingClauses};
use nines_common::number::Rational;
use nines_common::record::Finding as _;
use nines_common::render::Format;
use nines_common::{Error, Result, work};

use crate::front::finding::Finding;
use crate::front::mcc;
use crate::front::wording::{self, Wording};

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
    /// The formula, in the Model Counting Competition's format or an older dialect
    /// [default: standard input]
    cnf: Option<PathBuf>,

    /// Also give a weighted count as a fraction
    #[arg(long)]
    exact: bool,

    /// Go on until the failure probability is known to within this share of itself; for a
    /// scenario's formula [default: exact if that is quick, otherwise 1e-10]
    #[arg(
        long,
        value_name = "R",
        conflicts_with_all = ["exact", "method"],
        value_parser = cli::open_unit
    )]
    relative: Option<f64>,

    /// Estimate the count by hashing, unless an exact one is quick
    #[arg(long, conflicts_with = "exact")]
    approx: bool,

    /// An estimate is within a factor 1 + E of the count
    #[arg(
        long,
        value_name = "E",
        default_value = "0.8",
        requires = "method",
        value_parser = parse_epsilon
    )]
    epsilon: f64,

    /// The probability that it is
    #[arg(
        long,
        value_name = "C",
        default_value = "0.8",
        requires = "method",
        value_parser = cli::open_unit
    )]
    confidence: f64,

    /// One seed gives one estimate, on any machine and any number of threads
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// Let this shell command count; {} stands for the formula's file
    #[arg(long, value_name = "'COMMAND {}'", value_parser = parse_command)]
    counter: Option<String>,

    /// Count a formula that has fewer clauses than its header declares
    #[arg(long)]
    ignore_clause_count: bool,

    #[command(flatten)]
    result: ResultFlags,
}

impl Flags {
    fn request(&self) -> Request<'_> {
        let guarantee = Guarantee {
            epsilon: self.epsilon,
            confidence: self.confidence,
        };
        let method = match &self.counter {
            Some(command) => Method::Other(OtherCounter { command, guarantee }),
            None if self.approx => Method::Hashing {
                guarantee: guarantee.for_one_of(self.result.shard().count),
                seed: self.seed,
            },
            None => Method::Exact,
        };
        Request {
            method,
            exact: self.exact,
            relative: self.relative,
            threshold: self.result.required_probability(),
        }
    }

    fn missing_clauses(&self) -> MissingClauses<'static> {
        if self.ignore_clause_count {
            return MissingClauses::Accept;
        }
        MissingClauses::Refuse {
            advice: Some("--ignore-clause-count counts it as it is"),
        }
    }
}

fn parse_epsilon(text: &str) -> std::result::Result<f64, &'static str> {
    match text.parse() {
        Ok(number) if (0.001..=1000.0).contains(&number) => Ok(number),
        _ => Err("expected a number from 0.001 to 1000"),
    }
}

fn parse_command(text: &str) -> std::result::Result<String, &'static str> {
    if text.contains("{}") {
        Ok(text.to_owned())
    } else {
        Err("expected {} where the formula's file goes, as in 'ganak {}'")
    }
}

/// Lets the shared flag `--format` take `mcc`, which this tool alone has. To the shared code it is
/// text.
fn with_mcc(format: Arg) -> Arg {
    let names = PossibleValuesParser::new(["json", "csv", "text", "mcc"]);
    format.value_parser(names.map(|name| Format::from_str(&name, false).unwrap_or(Format::Text)))
}

fn main() -> ExitCode {
    cli::run(cli::command::<Flags>().mut_arg("format", with_mcc), run)
}

fn run(flags: &Flags, context: &Context) -> Result<Exit> {
    let is_mcc = context.asked_format.as_deref() == Some("mcc");
    if flags.result.is_merge() {
        if is_mcc {
            return Err(Error::new(
                "--format mcc describes a formula, and --merge has only parts; \
                 give json, csv or text",
            ));
        }
        return context.merge::<Finding>(&flags.result);
    }
    // This tool has no tables, so any that is asked for is refused.
    flags.result.table_among(&[])?;

    let source = context.open(flags.cnf.as_deref())?;
    let mut formula = Formula::read_with(&source, flags.missing_clauses())?;
    // The competition's lines are about the clauses, not about what they leave out of a scenario.
    if is_mcc && let Some(meaning) = &mut formula.meaning {
        meaning.left_out = Rational::ZERO;
    }
    let cube = cube::restrict(&mut formula, flags.result.shard());

    let request = flags.request();
    let wording = Wording {
        counter_command: flags.counter.as_deref().unwrap_or_default(),
    };
    if let Some(advice) = wording::advice(&formula, &request) {
        context.advise(advice);
    }
    let warn = |notice| work::warn(wording.of_notice(notice));
    let record = count_models::answer(&formula, &request, &context.budget, &warn)
        .map_err(|refusal| source.error(wording.of_refusal(refusal)))?;

    let findings = vec![Finding::new(record, cube, &formula, &request)];
    if is_mcc {
        let records = Finding::records(vec![findings], true)?;
        return context.report_as(records, &flags.result, |records| {
            Ok(mcc::lines(&formula, &records[0], &context.budget))
        });
    }
    context.answer(findings, &flags.result)
}
