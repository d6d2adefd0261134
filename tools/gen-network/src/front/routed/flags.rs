//! The flags that describe a routed scenario.

use clap::{Args, ValueEnum};
use gen_network::routed::{Options, PropertyRequest, Setting};
use nines_common::number::Probability;
use nines_common::routed::PathChoice;

use super::values;

#[derive(Args)]
#[command(next_help_heading = "Routed scenarios")]
pub struct RoutedFlags {
    /// Write a routed scenario, for explore-hot and mc-sim
    #[arg(long)]
    routed: bool,

    /// What to check: reachable, loop, waypoint, egress, path-length, latency, or any property as a
    /// JSON object. May be repeated, and implies --routed [default: reachable]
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
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    bound: Option<String>,

    /// For latency: which of several paths counts [default: ecmp]
    #[arg(long, value_name = "WHICH")]
    paths: Option<Paths>,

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
        self.options().first_given().map(flag_for)
    }

    pub(super) fn options(&self) -> Options {
        Options {
            properties: self.property.clone(),
            from: self.from.clone(),
            to: self.to.clone(),
            via: self.via.clone(),
            egress: self.egress.clone(),
            length: self.length,
            bound: self.bound.clone(),
            paths: self.paths.map(PathChoice::from),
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
        Setting::PLink => "--p-link",
        Setting::PNode => "--p-node",
        Setting::LinkDelay => "--link-delay",
        Setting::Borders => "--borders",
        Setting::Reflectors => "--reflectors",
    }
}
