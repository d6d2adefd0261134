//! What a routed scenario should contain besides its topology.

use nines_common::number::Probability;
use nines_common::routed::PathChoice;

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

/// A type of property that is about a single flow.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PropertyType {
    Reachable,
    Loop,
    Waypoint,
    Egress,
    PathLength,
    Latency,
}

impl PropertyType {
    pub const ALL: [Self; 6] = [
        Self::Reachable,
        Self::Loop,
        Self::Waypoint,
        Self::Egress,
        Self::PathLength,
        Self::Latency,
    ];

    /// Returns the value of `type` in a scenario.
    pub(super) fn name_in_scenario(self) -> &'static str {
        match self {
            Self::Reachable => "Reachable",
            Self::Loop => "Loop",
            Self::Waypoint => "Waypoint",
            Self::Egress => "Egress",
            Self::PathLength => "PathLength",
            Self::Latency => "Latency",
        }
    }
}

impl Setting {
    const ALL: [Self; 12] = [
        Self::From,
        Self::To,
        Self::Via,
        Self::Egress,
        Self::Length,
        Self::Bound,
        Self::Paths,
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

    pub(super) fn has(&self, setting: Setting) -> bool {
        match setting {
            Setting::From => self.from.is_some(),
            Setting::To => self.to.is_some(),
            Setting::Via => self.via.is_some(),
            Setting::Egress => self.egress.is_some(),
            Setting::Length => self.length.is_some(),
            Setting::Bound => self.bound.is_some(),
            Setting::Paths => self.paths.is_some(),
            Setting::PLink => self.p_link.is_some(),
            Setting::PNode => self.p_node.is_some(),
            Setting::LinkDelay => self.link_delay.is_some(),
            Setting::Borders => !self.borders.is_empty(),
            Setting::Reflectors => !self.reflectors.is_empty(),
        }
    }
}
