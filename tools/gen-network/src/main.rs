//! `gen-network`: makes or imports a topology, and writes a scenario on it.

mod examples;
mod front;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};
use gen_network::draw::{self, DrawFlags};
use gen_network::plot::{self, PlotFlags};
use gen_network::topology::{Direction, Kind, Topology};
use gen_network::{Random, files, generate, import, ipc};
use nines_common::cli::{self, Context, Exit};
use nines_common::input::Source;
use nines_common::{Error, Result};
use rand::SeedableRng;

use crate::front::routed::RoutedFlags;
use crate::front::streams::{FaultTreeFlags, StreamFlags};
use crate::front::switched::SwitchedFlags;

/// Generate or import a network and write it as a scenario
///
/// The scenario is JSON. The command `streams` makes a stream scenario. The others make a switched
/// one, or with --routed or --property a routed one. On a terminal you get a summary of it, and with
/// --format csv its links.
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
    /// A random strongly connected network
    Random {
        /// How many switches or routers
        #[arg(long, value_name = "N")]
        nodes: usize,
        /// Directed links, or links that go both ways in a routed scenario [default: 2.5 a node]
        #[arg(long, value_name = "E")]
        links: Option<usize>,
        #[command(flatten)]
        scenario: ScenarioFlags,
    },
    /// A ring, with links both ways
    Ring {
        /// How many switches or routers
        #[arg(long, value_name = "N")]
        nodes: usize,
        #[command(flatten)]
        scenario: ScenarioFlags,
    },
    /// A rectangular grid, with links both ways
    Grid {
        /// How many rows of nodes
        #[arg(long, value_name = "R")]
        rows: usize,
        /// How many nodes in a row [default: as many as rows]
        #[arg(long, alias = "cols", value_name = "C")]
        columns: Option<usize>,
        #[command(flatten)]
        scenario: ScenarioFlags,
    },
    /// A three-level fat tree, with traffic between its edge switches
    FatTree {
        /// The number of pods, which is also that of each switch's ports; even
        #[arg(long, short = 'k', alias = "k", value_name = "K", default_value_t = 4)]
        pods: usize,
        #[command(flatten)]
        scenario: ScenarioFlags,
    },
    /// A topology file: GraphML, GML, SNDlib, node-link JSON, Rocketfuel, REPETITA, tsnkit, CSV or Excel
    Import {
        /// Its format is told from its content [default: standard input]
        topology: Option<PathBuf>,
        #[command(flatten)]
        direction: DirectionFlags,
        #[command(flatten)]
        scenario: ScenarioFlags,
    },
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

#[derive(Args)]
#[group(multiple = false)]
struct DirectionFlags {
    /// Every link in the file goes one way, whatever its format says
    #[arg(long)]
    directed: bool,
    /// Every link in the file goes both ways, whatever its format says
    #[arg(long)]
    undirected: bool,
}

impl DirectionFlags {
    fn forced(&self) -> Option<Direction> {
        (self.directed || self.undirected).then(|| Direction::new(self.directed))
    }
}

#[derive(Args)]
struct ScenarioFlags {
    /// One seed gives one scenario
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    switched: SwitchedFlags,
    #[command(flatten)]
    routed: RoutedFlags,
}

impl ScenarioFlags {
    /// Refuses a flag of the other kind.
    fn kind(&self) -> Result<Kind> {
        let refusal = match (
            self.routed.asked_for(),
            self.switched.first_given(),
            self.routed.first_given(),
        ) {
            (Some(_), None, _) => return Ok(Kind::Routed),
            (None, _, None) => return Ok(Kind::Switched),
            (Some(asker), Some(flag), _) => {
                format!("{flag} is for switched scenarios, but {asker} makes a routed one")
            }
            (None, _, Some(flag)) => format!("{flag} is for routed scenarios; add --routed"),
        };
        Err(Error::new(refusal))
    }
}

fn main() -> ExitCode {
    cli::run(
        examples::added_to(cli::command::<Flags>()),
        |flags: &Flags, context| generate(&flags.command, context),
    )
}

fn generate(command: &Command, context: &Context) -> Result<Exit> {
    let on = |flags: &ScenarioFlags, topology: &dyn Fn(Kind, &mut Random) -> Result<Topology>| {
        let (kind, random) = (flags.kind()?, &mut Random::seed_from_u64(flags.seed));
        let topology = topology(kind, random)?;
        if kind == Kind::Routed {
            front::routed::on_topology(topology, &flags.routed, random, context.format)
        } else {
            front::switched::on_topology(topology, &flags.switched, random, context.format)
        }
    };
    let text = match command {
        Command::Random {
            nodes,
            links,
            scenario,
        } => on(scenario, &|kind, random| {
            generate::random(
                *nodes,
                *links,
                Direction::new(kind == Kind::Switched),
                random,
            )
        }),
        Command::Ring { nodes, scenario } => on(scenario, &|_, _| generate::ring(*nodes)),
        Command::Grid {
            rows,
            columns,
            scenario,
        } => on(scenario, &|_, _| {
            generate::grid(*rows, columns.unwrap_or(*rows))
        }),
        Command::FatTree { pods, scenario } => on(scenario, &|_, _| generate::fat_tree(*pods)),
        Command::Import {
            topology,
            direction,
            scenario,
        } => {
            let may_be_swallowed = topology.is_none() && scenario.switched.names_schedule_files();
            let hint = if may_be_swallowed {
                "; put the topology before --schedule, which takes all files after it"
            } else {
                ""
            };
            let open = || {
                files::open_topology(topology.as_deref())
                    .map_err(|error| Error::new(format!("{error}{hint}")))
            };
            on(scenario, &|kind, _| {
                import::topology(&open()?, kind, direction.forced())
            })
        }
        Command::Streams(flags) => front::streams::scenario(flags, context.format),
        Command::FaultTree(flags) => front::streams::as_fault_tree(flags),
        Command::Draw(flags) => draw::picture(flags),
        Command::Plot(flags) => plot::picture(flags),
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
