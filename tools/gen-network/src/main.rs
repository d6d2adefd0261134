//! `gen-network`: makes or imports a topology, and writes a scenario on it.

mod examples;
mod front;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use gen_network::ipc;
use nines_common::Result;
use nines_common::cli::{self, Context, Exit};
use nines_common::input::Source;

use crate::front::draw::DrawFlags;
use crate::front::plot::PlotFlags;
use crate::front::streams::{FaultTreeFlags, StreamFlags};
use crate::front::topology::TopologyCommand;

/// Generate or import a network and write it as a scenario
///
/// The scenario is JSON. The command `streams` makes a stream scenario. The others make a switched
/// one, or with --routed or --property a routed one. On a terminal you get a summary of it, and
/// with --format csv its links.
#[derive(Parser)]
#[command(version)]
struct Flags {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// A TSN or AFDX network with its streams, to be scored over a mission
    Streams(Box<StreamFlags>),
    #[command(flatten)]
    OnTopology(Box<TopologyCommand>),
    /// The permanent failures of a stream scenario, as a fault tree in Open-PSA's XML
    FaultTree(FaultTreeFlags),
    /// A picture of a scenario, as SVG or DOT
    Draw(DrawFlags),
    /// A picture of columns of a CSV table, as SVG
    Plot(PlotFlags),
    /// A scenario whose score is 1 - models / 2^variables of a DIMACS formula
    FromCnf {
        /// [default: standard input]
        formula: Option<PathBuf>,
    },
    /// A PRISM model of processes that call each other, with bit flips and restarts
    Ipc {
        /// [default: standard input]
        processes: Option<PathBuf>,
    },
    /// The Markov chain of a switched scenario, as a model in PRISM's language
    Prism {
        /// [default: standard input]
        scenario: Option<PathBuf>,
    },
}

fn main() -> ExitCode {
    cli::run(
        examples::added_to(cli::command::<Flags>()),
        |flags: &Flags, context| run(&flags.command, context),
    )
}

/// Runs a command, and writes the text that it makes.
fn run(command: &Command, context: &Context) -> Result<Exit> {
    let text = match command {
        Command::Streams(flags) => front::streams::scenario(flags, context.format),
        Command::OnTopology(command) => front::topology::scenario(command, context.format),
        Command::FaultTree(flags) => front::streams::as_fault_tree(flags),
        Command::Draw(flags) => front::draw::picture(flags),
        Command::Plot(flags) => front::plot::picture(flags),
        Command::FromCnf { formula } => {
            front::switched::from_formula(&Source::open(formula.as_deref())?, context.format)
        }
        Command::Ipc { processes } => ipc::model(&Source::open(processes.as_deref())?),
        Command::Prism { scenario } => {
            front::switched::as_model(&Source::open(scenario.as_deref())?)
        }
    }?;
    context.write(|out| out.write_all(text.as_bytes()))?;
    Ok(Exit::Answered)
}
