//! The flags of `check-dtmc` that it has from PRISM, under PRISM's names. Each works with one dash
//! too. The doc comments of the fields are the help text.

use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use nines_common::model::ModelType;

/// The significant digits that `-exportmodelprecision` takes, as in PRISM.
pub const DIGITS: std::ops::RangeInclusive<u64> = 1..=17;

#[derive(clap::Args)]
#[command(next_help_heading = "PRISM's imports (with one dash or two)")]
pub struct ImportFlags {
    /// Read the model from explicit files: m.tra,sta,lab,srew,trew, or m.all for all that exist
    #[arg(long, value_name = "FILES")]
    pub importmodel: Vec<PathBuf>,

    /// Read the transitions from this file
    #[arg(long, value_name = "FILE")]
    pub importtrans: Option<PathBuf>,

    /// Read the values of the variables from this file
    #[arg(long, value_name = "FILE")]
    pub importstates: Option<PathBuf>,

    /// Read the labels and the initial states from this file
    #[arg(long, value_name = "FILE")]
    pub importlabels: Option<PathBuf>,

    /// Read the state rewards of the next reward structure from this file
    #[arg(long, value_name = "FILE")]
    pub importstaterewards: Vec<PathBuf>,

    /// Read its transition rewards from this file
    #[arg(long, value_name = "FILE")]
    pub importtransrewards: Vec<PathBuf>,

    /// The imported model is a chain in discrete time
    #[arg(long, group = "model_type")]
    dtmc: bool,

    /// The imported model is a chain in continuous time
    #[arg(long, group = "model_type")]
    ctmc: bool,

    /// The imported model is a decision process
    #[arg(long, group = "model_type")]
    mdp: bool,
}

impl ImportFlags {
    /// The type that the model is said to have, if any.
    pub fn model_type(&self) -> Option<ModelType> {
        let said = [
            (self.dtmc, ModelType::Dtmc),
            (self.ctmc, ModelType::Ctmc),
            (self.mdp, ModelType::Mdp),
        ];
        said.into_iter()
            .find_map(|(is_given, kind)| is_given.then_some(kind))
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "PRISM's exports (with one dash or two; FILE may be stdout)")]
pub struct ExportFlags {
    /// Write the results. After a colon: csv, matrix, dataframe, comment
    #[arg(long, value_name = "FILE", overrides_with = "exportresults")]
    pub exportresults: Option<String>,

    /// Write the value of the property in every state
    #[arg(long, value_name = "FILE")]
    pub exportvector: Vec<String>,

    /// Write the model, by endings: m.tra,sta,lab,srew,trew,dot or m.all. After a colon: rows,
    /// matlab, proplabels, actions=false, headers=false, precision=N
    #[arg(long, value_name = "FILES")]
    pub exportmodel: Vec<String>,

    /// Write the transitions
    #[arg(long, value_name = "FILE")]
    pub exporttrans: Vec<String>,

    /// Write the values of the variables in each state
    #[arg(long, value_name = "FILE")]
    pub exportstates: Vec<String>,

    /// Write the model's labels
    #[arg(long, value_name = "FILE")]
    pub exportlabels: Vec<String>,

    /// Write the labels of the properties file
    #[arg(long, value_name = "FILE")]
    pub exportproplabels: Vec<String>,

    /// Write the state rewards, with a file for each reward structure
    #[arg(long, value_name = "FILE")]
    pub exportstaterewards: Vec<String>,

    /// Write the transition rewards in the same way
    #[arg(long, value_name = "FILE")]
    pub exporttransrewards: Vec<String>,

    /// Write the state rewards, and the transition rewards
    #[arg(long, value_names = ["FILE", "FILE"], num_args = 2)]
    pub exportrewards: Vec<String>,

    /// Write the transitions as a graph in DOT
    #[arg(long, value_name = "FILE")]
    pub exporttransdot: Vec<String>,

    /// The same, with the values of the variables
    #[arg(long, value_name = "FILE")]
    pub exporttransdotstates: Vec<String>,

    /// Write the strongly connected components
    #[arg(long, value_name = "FILE")]
    pub exportsccs: Vec<String>,

    /// Write those of them that are never left
    #[arg(long, value_name = "FILE")]
    pub exportbsccs: Vec<String>,

    /// Write the maximal end components
    #[arg(long, value_name = "FILE")]
    pub exportmecs: Vec<String>,

    /// Print each state's share of the time in the long run
    #[arg(long, overrides_with = "steadystate")]
    pub steadystate: bool,

    /// Write those shares
    #[arg(long, value_name = "FILE")]
    pub exportsteadystate: Vec<String>,

    /// Print the chance of each state at this time, or at the times from:step:to
    #[arg(long, value_name = "TIMES", allow_hyphen_values = true)]
    pub transient: Option<String>,

    /// Write those chances
    #[arg(long, value_name = "FILE", requires = "transient")]
    pub exporttransient: Vec<String>,

    /// Start those two from this distribution, and not evenly from the initial states
    #[arg(long, value_name = "FILE")]
    pub importinitdist: Option<PathBuf>,

    /// Write a strategy that attains the property's value. After a colon:
    /// type=actions|indices|induced|dot, mode=reduce|restrict, reach=true, states=false
    #[arg(long, value_name = "FILE")]
    pub exportstrat: Vec<String>,

    /// Write the chain that such a strategy leaves
    #[arg(long, value_name = "FILE")]
    pub exportadv: Vec<String>,

    /// The same, as a decision process with one choice in each state
    #[arg(long, value_name = "FILE")]
    pub exportadvmdp: Vec<String>,

    /// Write code for Matlab
    #[arg(long, overrides_with = "exportmatlab")]
    pub exportmatlab: bool,

    /// Write a line for each row of a matrix
    #[arg(long, overrides_with = "exportrows")]
    pub exportrows: bool,

    /// Leave out the comments that say what a file holds
    #[arg(long, overrides_with = "noexportheaders")]
    pub noexportheaders: bool,

    /// Write this many significant digits [default: 16; with --exact, fractions]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(DIGITS))]
    pub exportmodelprecision: Option<usize>,
}
