//! `compile-cnf`: a scenario or a fault tree in, a DIMACS formula out.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use compile_cnf::switched::{Outcomes, Refusal};
use nines_common::cli::{self, Context, Exit, StreamLogicFlags, TreeFlags};
use nines_common::cnf::Formula;
use nines_common::input::{Kind, Source};
use nines_common::number::Probability;
use nines_common::record::Table;
use nines_common::render::Format;
use nines_common::{Result, plural, streams, switched};

/// Compile a switched scenario, a stream scenario or a fault tree to a formula whose weighted model
/// count is its score
///
/// The formula is always DIMACS, in the Model Counting Competition's format. With --format, a
/// summary of its size goes to standard error in that format.
#[derive(Parser)]
#[command(
    version,
    after_help = "Examples:
  gen-network ring --nodes 5 | compile-cnf | count-models
  gen-network ring --nodes 5 | compile-cnf --precision 1e-4 | count-models"
)]
struct Flags {
    /// The scenario, or the fault tree in Open-PSA's format [default: standard input]
    scenario: Option<PathBuf>,

    /// Count the failure probability in place of the score
    #[arg(long)]
    complement: bool,

    /// Write no weights, for counters that take none; the divisor goes into comments
    #[arg(long)]
    unweighted: bool,

    /// Keep only the outcomes in which exactly K of all links crash by the timeout
    #[arg(long, value_name = "K", conflicts_with = "precision")]
    crashes_exactly: Option<usize>,

    /// Leave out the outcomes with the most crashed links, up to a probability of P
    #[arg(long, value_name = "P")]
    precision: Option<Probability>,

    #[command(flatten)]
    streams: StreamLogicFlags,

    #[command(flatten)]
    tree: TreeFlags,
}

fn main() -> ExitCode {
    cli::run(cli::command::<Flags>(), compile)
}

/// Writes the formula of the input to standard output.
fn compile(flags: &Flags, context: &Context) -> Result<Exit> {
    let source = Source::open(flags.scenario.as_deref())?;
    source.admit(&[Kind::Switched, Kind::Streams, Kind::FaultTree])?;
    let mut formula = match source.kind() {
        Some(Kind::FaultTree) => of_tree(&source, flags)?,
        Some(Kind::Streams) => of_streams(&source, flags)?,
        _ => of_switched(&source, flags, context)?,
    };
    if flags.unweighted {
        // Gates on unweighted variables stand in for the weights. The count of models, over the
        // divisor, is then the probability.
        let replaced = formula.replace_weights();
        let divisor = replaced.map_err(|cause| source.error(cause.within("--unweighted")))?;
        if let Some(meaning) = &mut formula.meaning {
            meaning.divisor = divisor;
        }
    }
    context.write(|out| formula.write(out))?;
    // The formula itself is always DIMACS, so an explicit `--format` asks for a summary.
    if context.asked_format.is_some() {
        summarise(&formula, context.format);
    }
    Ok(Exit::Answered)
}

/// The formula of a switched scenario. Flags for other kinds of input are refused.
fn of_switched(source: &Source, flags: &Flags, context: &Context) -> Result<Formula> {
    let scenario = switched::Scenario::read(source)?;
    flags.tree.refuse(source)?;
    if let Some(flag) = flags.streams.first_given() {
        return Err(source.error(format_args!(
            "{flag} is for stream scenarios, and this is a switched one"
        )));
    }
    let outcomes = match (flags.crashes_exactly, &flags.precision) {
        (Some(count), _) => Outcomes::CrashesExactly(count),
        (_, Some(precision)) => Outcomes::AllBut(precision.to_f64()),
        _ => Outcomes::All,
    };
    context.advise_for_large(&scenario);
    let formula = compile_cnf::switched::formula(&scenario, flags.complement, outcomes);
    formula.map_err(|refusal| match refusal {
        Refusal::Scenario(cause) => source.error(cause),
        Refusal::TooFewLinks { crashes } => source.error(format_args!(
            "--crashes-exactly {crashes}: the scenario has only {}",
            plural(scenario.links.len(), "link")
        )),
    })
}

/// The formula of a stream scenario, of which exactly one requirement must be selected.
fn of_streams(source: &Source, flags: &Flags) -> Result<Formula> {
    let scenario = streams::Scenario::read(source)?;
    flags.tree.refuse(source)?;
    refuse_switched_flags(source, flags, "a stream scenario")?;
    let in_source = |cause| source.error(cause);
    let [requirement] = flags.streams.requirements(&scenario).map_err(in_source)?[..] else {
        return Err(source.error(format_args!(
            "a formula holds one requirement; choose with --select among {}",
            scenario.requirement_names()
        )));
    };
    compile_cnf::streams::formula(&scenario, requirement, flags.complement).map_err(in_source)
}

/// The formula of a fault tree, of which exactly one top gate must be selected.
fn of_tree(source: &Source, flags: &Flags) -> Result<Formula> {
    refuse_switched_flags(source, flags, "a fault tree")?;
    let in_source = |cause| source.error(cause);
    let tree = flags
        .tree
        .read(source, flags.streams.selected_gate().map_err(in_source)?)?;
    let [top] = &tree.tops[..] else {
        return Err(source.error(format_args!(
            "a formula holds one top event; choose with --select among {}",
            tree.top_names()
        )));
    };
    compile_cnf::trees::formula(&tree, top, flags.complement).map_err(in_source)
}

/// Refuses the flags of switched scenarios. `actual_kind` says what the input is instead.
fn refuse_switched_flags(source: &Source, flags: &Flags, actual_kind: &str) -> Result<()> {
    if flags.crashes_exactly.is_some() || flags.precision.is_some() {
        return Err(source.error(format_args!(
            "--crashes-exactly and --precision are for switched scenarios, and this is {actual_kind}"
        )));
    }
    Ok(())
}

/// Prints the size of the formula on standard error.
fn summarise(formula: &Formula, format: Format) {
    let no_title = "";
    let mut summary = Table::new(
        "formula",
        no_title,
        &["variables", "weighted_variables", "clauses"],
    );
    summary.push(
        [
            formula.variables,
            formula.weights.len(),
            formula.clauses.len(),
        ]
        .map(Into::into),
    );
    // The formula is out, and a closed standard error does not undo that.
    let _ = std::io::stderr().write_all(summary.render(format).as_bytes());
}
