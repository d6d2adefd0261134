//! What a routed scenario should contain besides its topology.

use nines_common::number::{Probability, Rational};
use nines_common::routed::PathChoice;

use crate::topology::{Bandwidth, Demand};

/// The choices for a routed scenario. Nodes are given by name, and times as JSON text.
#[derive(Default)]
pub struct Options {
    /// The properties to check. If there are none, the flow must be reachable.
    pub properties: Vec<PropertyRequest>,
    /// Where the flow starts. By default that is far from where it ends.
    pub from: Option<String>,
    /// Where the flow ends. By default that is the BGP prefix if there is one, or else a far node.
    pub to: Option<String>,
    /// The node that a waypoint property asks for.
    pub via: Option<String>,
    /// The node that an egress property asks for.
    pub egress: Option<String>,
    /// The number of links that a path-length property asks for.
    pub length: Option<u32>,
    /// The longest delay that a latency property allows.
    pub bound: Option<String>,
    /// Which of several paths counts for a latency property.
    pub paths: Option<PathChoice>,
    /// The share of its capacity that a capacity property allows each link.
    pub utilisation: Option<String>,
    /// The demands that replace those of the topology.
    pub demands: Option<Vec<Demand>>,
    /// The capacity of links that have none of their own.
    pub capacity: Option<Bandwidth>,
    /// The hours that a repair takes, for parts that have no such time of their own.
    pub mttr: Option<Rational>,
    /// How often 1,000 km of fibre are cut in a year.
    pub cuts_per_1000_km: Option<Rational>,
    /// The probabilities of the shared risks that links name.
    pub p_groups: Vec<GroupProbability>,
    /// The probability of failing for links that have none of their own.
    pub p_link: Option<Probability>,
    /// The probability of failing for nodes that have none of their own.
    pub p_node: Option<Probability>,
    /// The delay of links that have none of their own: a number, or a distribution.
    pub link_delay: Option<String>,
    /// The border routers: a single count, or names, several of which may share one string with
    /// commas between them. Without any there is no BGP.
    pub borders: Vec<String>,
    /// The route reflectors, in the same form. Without any, BGP has a full mesh.
    pub reflectors: Vec<String>,
}

/// The probability that a shared risk takes its links down.
#[derive(Clone)]
pub struct GroupProbability {
    /// The name of the risk, or `None` for all that are not named otherwise.
    pub risk: Option<String>,
    pub p_failure: Probability,
}

/// One of the fields of [`Options`], so that a refusal or a warning can refer to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Setting {
    From,
    To,
    Via,
    Egress,
    Length,
    Bound,
    Paths,
    Utilisation,
    Demands,
    Capacity,
    Mttr,
    Cuts,
    PGroup,
    PLink,
    PNode,
    LinkDelay,
    Borders,
    Reflectors,
}

/// A property to put into the scenario.
#[derive(Clone)]
pub enum PropertyRequest {
    /// A property of this type, whose flow and other keys come from the options.
    OfType(PropertyType),
    /// Any property as one line of JSON, which is passed on as it is.
    Json(String),
}

/// A type of property that is about a single flow, about all demands, or about all nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PropertyType {
    Reachable,
    Loop,
    Waypoint,
    Egress,
    PathLength,
    Latency,
    Delivered,
    Capacity,
    Carried,
    Connected,
}

impl PropertyType {
    pub const ALL: [Self; 10] = [
        Self::Reachable,
        Self::Loop,
        Self::Waypoint,
        Self::Egress,
        Self::PathLength,
        Self::Latency,
        Self::Delivered,
        Self::Capacity,
        Self::Carried,
        Self::Connected,
    ];

    /// The types that are about all demands.
    pub(super) const OF_DEMANDS: [Self; 3] = [Self::Delivered, Self::Capacity, Self::Carried];

    /// Whether it is about a single flow.
    pub(super) fn has_flow(self) -> bool {
        self != Self::Connected && !Self::OF_DEMANDS.contains(&self)
    }

    /// Returns the value of `type` in a scenario.
    pub(super) fn name_in_scenario(self) -> &'static str {
        match self {
            Self::Reachable => "Reachable",
            Self::Loop => "Loop",
            Self::Waypoint => "Waypoint",
            Self::Egress => "Egress",
            Self::PathLength => "PathLength",
            Self::Latency => "Latency",
            Self::Delivered => "Delivered",
            Self::Capacity => "Capacity",
            Self::Carried => "Carried",
            Self::Connected => "Connected",
        }
    }
}

impl Setting {
    const ALL: [Self; 18] = [
        Self::From,
        Self::To,
        Self::Via,
        Self::Egress,
        Self::Length,
        Self::Bound,
        Self::Paths,
        Self::Utilisation,
        Self::Demands,
        Self::Capacity,
        Self::Mttr,
        Self::Cuts,
        Self::PGroup,
        Self::PLink,
        Self::PNode,
        Self::LinkDelay,
        Self::Borders,
        Self::Reflectors,
    ];
}

impl Options {
    /// Returns the first setting that has a value.
    pub fn first_given(&self) -> Option<Setting> {
        Setting::ALL.into_iter().find(|&setting| self.has(setting))
    }

    /// Whether a property of this type is requested by its type.
    pub(super) fn asks_for(&self, wanted: PropertyType) -> bool {
        let mut requests = self.properties.iter();
        requests.any(|request| matches!(request, PropertyRequest::OfType(it) if *it == wanted))
    }

    /// Whether `setting` has a value.
    pub(super) fn has(&self, setting: Setting) -> bool {
        match setting {
            Setting::From => self.from.is_some(),
            Setting::To => self.to.is_some(),
            Setting::Via => self.via.is_some(),
            Setting::Egress => self.egress.is_some(),
            Setting::Length => self.length.is_some(),
            Setting::Bound => self.bound.is_some(),
            Setting::Paths => self.paths.is_some(),
            Setting::Utilisation => self.utilisation.is_some(),
            Setting::Demands => self.demands.is_some(),
            Setting::Capacity => self.capacity.is_some(),
            Setting::Mttr => self.mttr.is_some(),
            Setting::Cuts => self.cuts_per_1000_km.is_some(),
            Setting::PGroup => !self.p_groups.is_empty(),
            Setting::PLink => self.p_link.is_some(),
            Setting::PNode => self.p_node.is_some(),
            Setting::LinkDelay => self.link_delay.is_some(),
            Setting::Borders => !self.borders.is_empty(),
            Setting::Reflectors => !self.reflectors.is_empty(),
        }
    }
}
