//! The flags that describe a routed scenario.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use gen_network::routed::{GroupProbability, Options, PropertyRequest, Setting};
use gen_network::topology::{Bandwidth, Topology};
use gen_network::{files, import};
use nines_common::Result;
use nines_common::number::{Probability, Rational};
use nines_common::routed::PathChoice;

use super::values;

#[derive(Args)]
#[command(next_help_heading = "Routed scenarios")]
pub struct RoutedFlags {
    /// Write a routed scenario, for explore-hot and mc-sim
    #[arg(long)]
    routed: bool,

    /// What to check: reachable, loop, waypoint, egress, path-length, latency, delivered, capacity,
    /// carried, connected, or any property as a JSON object. May be repeated, and implies --routed
    /// [default: reachable]
    #[arg(long, value_name = "TYPE|JSON", value_parser = values::property)]
    property: Vec<PropertyRequest>,

    /// Where the flow starts [default: far from where it ends]
    #[arg(long, value_name = "NODE")]
    from: Option<String>,

    /// Where the flow ends [default: the prefix of --borders, or a far node]
    #[arg(long, value_name = "NODE")]
    to: Option<String>,

    /// For waypoint: the node that every path must contain
    #[arg(long, value_name = "NODE")]
    via: Option<String>,

    /// For egress: the node at which every path must leave
    #[arg(long, value_name = "NODE")]
    egress: Option<String>,

    /// For path-length: the number of links that every path must have
    #[arg(long, value_name = "LINKS")]
    length: Option<u32>,

    /// For latency: the longest delay that is in time; in ms where delays come from distances
    #[arg(long, value_name = "TIME", value_parser = values::non_negative)]
    bound: Option<String>,

    /// For latency: which of several paths counts [default: ecmp]
    #[arg(long, value_name = "WHICH")]
    paths: Option<Paths>,

    /// For capacity: the share of its capacity that a link may carry, such as 0.8 or 80%
    /// [default: 1]
    #[arg(long, alias = "utilization", value_name = "SHARE", value_parser = values::share)]
    utilisation: Option<String>,

    /// For delivered, capacity and carried: a table with src, dst and volume, a square matrix, or
    /// REPETITA's or SNDlib's demands [default: those of the topology's file]
    #[arg(long, value_name = "FILE")]
    demands: Option<PathBuf>,

    /// The capacity of links for which the file gives none, in the unit of the volumes or as in
    /// 100G [default: no limit]
    #[arg(long, value_name = "RATE", value_parser = import::bandwidth)]
    capacity: Option<Bandwidth>,

    /// The mean time to repair, where the file gives none: hours, or a time such as 90min
    #[arg(long, value_name = "HOURS", value_parser = import::hours)]
    mttr: Option<Rational>,

    /// The cuts a year in 1,000 km of fibre, for links with a length or coordinates and no figure
    /// of their own. Needs a time to repair
    #[arg(long = "cuts-per-1000-km", value_name = "N", value_parser = import::cut_rate)]
    cuts_per_1000_km: Option<Rational>,

    /// The chance that a shared risk of the column srlg takes its links down: for each, or for the
    /// one named. May be repeated
    #[arg(long, value_name = "[RISK=]P", value_parser = values::group_probability)]
    p_group: Vec<GroupProbability>,

    /// The chance that a link is down, unless the file gives it one [default: 0.001]
    #[arg(long, value_name = "P")]
    p_link: Option<Probability>,

    /// The chance that a node is down, unless the file gives it one [default: 0]
    #[arg(long, value_name = "P")]
    p_node: Option<Probability>,

    /// The delay of links for which the file gives none: a number, or a distribution in JSON
    #[arg(long, value_name = "DELAY", value_parser = values::delay)]
    link_delay: Option<String>,

    /// Border routers that hear one prefix over BGP: how many to draw at random, or names with
    /// commas between
    #[arg(long, value_name = "N|NAMES")]
    borders: Vec<String>,

    /// Route reflectors: how many of the best connected nodes, or names [default: a full mesh]
    #[arg(long, value_name = "N|NAMES")]
    reflectors: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Paths {
    /// Each by its share of the traffic
    Ecmp,
    /// The likeliest to be in time
    Best,
    /// The least likely to be in time
    Worst,
}

impl From<Paths> for PathChoice {
    fn from(paths: Paths) -> Self {
        match paths {
            Paths::Ecmp => Self::Ecmp,
            Paths::Best => Self::Best,
            Paths::Worst => Self::Worst,
        }
    }
}

impl RoutedFlags {
    /// Returns the flag that asks for a routed scenario, if one was given.
    pub fn asked_for(&self) -> Option<&'static str> {
        if self.routed {
            Some("--routed")
        } else if !self.property.is_empty() {
            Some("--property")
        } else {
            None
        }
    }

    /// Returns the first flag given that is only for routed scenarios, but does not ask for one.
    pub fn first_given(&self) -> Option<&'static str> {
        let demands = self.demands.as_ref().map(|_| Setting::Demands);
        let setting = self.options_without_files().first_given().or(demands);
        setting.map(flag_for)
    }

    /// Returns the options, with the demands read for the nodes of `topology`.
    pub(super) fn options(&self, topology: &Topology) -> Result<Options> {
        let mut options = self.options_without_files();
        if let Some(path) = &self.demands {
            let source = files::open_demands(path)?;
            options.demands = Some(import::demands(&source, &topology.nodes)?);
        }
        Ok(options)
    }

    fn options_without_files(&self) -> Options {
        Options {
            properties: self.property.clone(),
            from: self.from.clone(),
            to: self.to.clone(),
            via: self.via.clone(),
            egress: self.egress.clone(),
            length: self.length,
            bound: self.bound.clone(),
            paths: self.paths.map(PathChoice::from),
            utilisation: self.utilisation.clone(),
            demands: None,
            capacity: self.capacity.clone(),
            mttr: self.mttr.clone(),
            cuts_per_1000_km: self.cuts_per_1000_km.clone(),
            p_groups: self.p_group.clone(),
            p_link: self.p_link.clone(),
            p_node: self.p_node.clone(),
            link_delay: self.link_delay.clone(),
            borders: self.borders.clone(),
            reflectors: self.reflectors.clone(),
        }
    }
}

/// Returns the flag that gives a setting.
pub(super) fn flag_for(setting: Setting) -> &'static str {
    match setting {
        Setting::From => "--from",
        Setting::To => "--to",
        Setting::Via => "--via",
        Setting::Egress => "--egress",
        Setting::Length => "--length",
        Setting::Bound => "--bound",
        Setting::Paths => "--paths",
        Setting::Utilisation => "--utilisation",
        Setting::Demands => "--demands",
        Setting::Capacity => "--capacity",
        Setting::Mttr => "--mttr",
        Setting::Cuts => "--cuts-per-1000-km",
        Setting::PGroup => "--p-group",
        Setting::PLink => "--p-link",
        Setting::PNode => "--p-node",
        Setting::LinkDelay => "--link-delay",
        Setting::Borders => "--borders",
        Setting::Reflectors => "--reflectors",
    }
}
