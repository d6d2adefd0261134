//! The commands that generate or import a topology, and put a switched or routed scenario on it.

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use gen_network::generate::{self, MAX_PODS, Refusal};
use gen_network::import::{ReadOptions, Remark};
use gen_network::topology::{Direction, Kind, Topology};
use gen_network::{Random, files, import};
use nines_common::input::Source;
use nines_common::render::Format;
use nines_common::{Error, MAX_NODES, Result};
use rand::SeedableRng;

use super::routed::{self, RoutedFlags};
use super::switched::{self, SwitchedFlags};

#[derive(Subcommand)]
pub enum TopologyCommand {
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
    /// A topology file: GraphML, GML, SNDlib, node-link JSON, DOT, containerlab, pyNTM, an OSPF
    /// database, NetBox's cables, Rocketfuel, REPETITA, TeaVaR, tsnkit, CSV or Excel
    Import {
        /// Its format is told from its content [default: standard input]
        topology: Option<PathBuf>,
        #[command(flatten)]
        direction: DirectionFlags,
        #[command(flatten)]
        scenario: ScenarioFlags,
    },
}

#[derive(Args)]
#[group(multiple = false)]
pub struct DirectionFlags {
    /// Every link in the file goes one way, whatever its format says
    #[arg(long)]
    directed: bool,
    /// Every link in the file goes both ways, whatever its format says
    #[arg(long)]
    undirected: bool,
}

impl DirectionFlags {
    /// How to read a topology file under these flags.
    pub fn read_options(&self) -> ReadOptions {
        ReadOptions {
            forced_direction: self.forced(),
            wording: word_remark,
        }
    }

    /// The direction that overrides the file's, if a flag gives one.
    fn forced(&self) -> Option<Direction> {
        if self.directed {
            Some(Direction::OneWay)
        } else if self.undirected {
            Some(Direction::BothWays)
        } else {
            None
        }
    }
}

/// Words a remark about a topology file in terms of the flags.
fn word_remark(remark: Remark) -> String {
    let message = match remark {
        Remark::DirectionInDoubt => {
            "not every link is listed both ways, as in Rocketfuel's files; \
             say --directed or --undirected"
        }
        Remark::ListedBothWays => {
            "every link is also listed the other way round, so each gives two parallel links; \
             if a row is one direction, add --directed"
        }
        Remark::ReadAsDirections => {
            "every row also stands the other way round, so a row is read as one direction of a \
             link; say --directed if that is right, or --undirected if each row is a link"
        }
        Remark::SomeListedBothWays => {
            "some rows also stand the other way round, and each is read as a link of its own; \
             say --undirected if that is right, or --directed if a row is one direction"
        }
        Remark::WeightsUnused => {
            "the third column is taken for weights, which only --routed uses; \
             rates need a CSV header such as from,to,p_crash"
        }
        Remark::FaultsUnused => {
            "its crashes and omissions are not used; routed links fail at the rate of --p-link"
        }
    };
    message.to_owned()
}

#[derive(Args)]
pub struct ScenarioFlags {
    /// One seed gives one scenario
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    switched: SwitchedFlags,
    #[command(flatten)]
    routed: RoutedFlags,
}

impl ScenarioFlags {
    /// The kind of scenario that the flags ask for. A flag of the other kind is refused.
    fn kind(&self) -> Result<Kind> {
        if let Some(routed_flag) = self.routed.asked_for() {
            return match self.switched.first_given() {
                None => Ok(Kind::Routed),
                Some(flag) => Err(Error::new(format!(
                    "{flag} is for switched scenarios, but {routed_flag} makes a routed one"
                ))),
            };
        }
        match self.routed.first_given() {
            None => Ok(Kind::Switched),
            Some(flag) => Err(Error::new(format!(
                "{flag} is for routed scenarios; add --routed"
            ))),
        }
    }
}

/// Makes the topology that `command` describes, and returns the text of a scenario on it.
pub fn scenario(command: &TopologyCommand, format: Format) -> Result<String> {
    let flags = command.scenario_flags();
    let kind = flags.kind()?;
    let mut random = Random::seed_from_u64(flags.seed);
    let topology = command.topology(kind, &mut random)?;
    if kind == Kind::Routed {
        routed::on_topology(topology, &flags.routed, &mut random, format)
    } else {
        switched::on_topology(topology, &flags.switched, &mut random, format)
    }
}

impl TopologyCommand {
    fn scenario_flags(&self) -> &ScenarioFlags {
        match self {
            Self::Random { scenario, .. }
            | Self::Ring { scenario, .. }
            | Self::Grid { scenario, .. }
            | Self::FatTree { scenario, .. }
            | Self::Import { scenario, .. } => scenario,
        }
    }

    /// Generates or imports the topology for a scenario of this `kind`.
    fn topology(&self, kind: Kind, random: &mut Random) -> Result<Topology> {
        let generated = match self {
            Self::Random { nodes, links, .. } => {
                let direction = Direction::new(kind == Kind::Switched);
                generate::random(*nodes, *links, direction, random)
            }
            Self::Ring { nodes, .. } => generate::ring(*nodes),
            Self::Grid { rows, columns, .. } => generate::grid(*rows, columns.unwrap_or(*rows)),
            Self::FatTree { pods, .. } => generate::fat_tree(*pods),
            Self::Import {
                topology,
                direction,
                scenario,
            } => {
                let source = open_topology(topology.as_deref(), scenario)?;
                return import::topology(&source, kind, direction.read_options());
            }
        };
        generated.map_err(|refusal| self.worded(refusal))
    }

    /// Words a generator's refusal in terms of this command's flags.
    fn worded(&self, refusal: Refusal) -> Error {
        Error::new(match refusal {
            Refusal::NodeCount(nodes) => {
                let flags = match self {
                    Self::Grid { .. } => "--rows and --columns",
                    _ => "--nodes",
                };
                format!("{flags}: a network has 2 to {MAX_NODES} nodes, not {nodes}")
            }
            Refusal::LinkCount {
                links,
                nodes,
                allowed,
            } => format!(
                "--links {links}: a network with a cycle through {nodes} nodes can have {} to {} \
                 links",
                allowed.start(),
                allowed.end()
            ),
            Refusal::PodCount(pods) => {
                format!("--pods {pods}: expected an even number from 2 to {MAX_PODS}")
            }
        })
    }
}

/// Opens a topology file, or standard input. If the latter fails beside `--schedule`, the likely
/// reason is that the flag took the topology's file as one of its own.
fn open_topology(path: Option<&Path>, flags: &ScenarioFlags) -> Result<Source> {
    files::open_topology(path).map_err(|error| {
        if path.is_none() && flags.switched.names_schedule_files() {
            Error::new(format!(
                "{error}; put the topology before --schedule, which takes all files after it"
            ))
        } else {
            error
        }
    })
}
