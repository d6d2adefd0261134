//! The questions that a scenario asks about its traffic.

use super::PathChoice;
use super::network::Bundle;
use crate::NodeId;
use crate::number::Rational;

/// A statement about some flows, which holds or fails in each failure state.
pub struct Property {
    /// The statement in words, such as "traffic from a to c passes b".
    pub query: String,
    /// Its `type` in the file.
    pub(super) type_name: &'static str,
    /// Congestion, balance and isolation take any number of flows. A property of the demands or of
    /// connectivity has none of its own, and all others have exactly one.
    pub(super) flows: Vec<Flow>,
    pub(super) condition: Condition,
}

/// Traffic from one router to one destination.
#[derive(Clone, Copy)]
pub(super) struct Flow {
    pub(crate) source: NodeId,
    /// A position among the scenario's destinations.
    pub(crate) destination: usize,
    /// The amount of traffic. It is 0 in a property that is not about loads.
    pub(crate) volume: f64,
}

/// What must be true of the flows' paths for a property to hold.
pub(super) enum Condition {
    /// Every path exits.
    Reachable,
    /// Every path exits at this node.
    Egress(NodeId),
    /// Some path loops.
    Loop,
    /// Every path contains this node, however the path ends.
    Waypoint(NodeId),
    /// No path loops, and each has this many links, even one that is dropped.
    PathLength(u32),
    /// The load on the bundle is at most the threshold.
    Congestion { bundle: Bundle, threshold: f64 },
    /// The loads on the bundles are finite, and differ by at most `delta`.
    Balanced { bundles: Vec<Bundle>, delta: f64 },
    /// No two flows use the same link, in whichever direction.
    Isolation,
    /// The packet exits in time. Delays are random, so even within one state this has a
    /// probability.
    Latency(Deadline),
    /// Working links join all these distinct nodes, whatever the routing.
    Connected(Vec<NodeId>),
    /// The question is about all demands of the scenario.
    Traffic(TrafficQuestion),
}

/// What a property asks about the scenario's demands.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum TrafficQuestion {
    /// Whether every path of every demand exits.
    Delivered,
    /// Whether every load is at most this share of its link's capacity.
    Capacity { utilisation: f64 },
    /// Which share of all volume exits.
    Carried,
}

/// What it means for a packet to arrive in time.
pub struct Deadline {
    /// The longest delay that is in time.
    pub bound: Rational,
    pub path_choice: PathChoice,
}

impl Property {
    /// Whether the network does its job when this property holds. Only a loop is not desired.
    pub fn is_desired(&self) -> bool {
        !matches!(self.condition, Condition::Loop)
    }

    /// Returns the question, if this property is about the scenario's demands.
    pub fn traffic_question(&self) -> Option<TrafficQuestion> {
        match self.condition {
            Condition::Traffic(question) => Some(question),
            _ => None,
        }
    }

    /// Returns the deadline, if this property is about latency.
    pub fn deadline(&self) -> Option<&Deadline> {
        match &self.condition {
            Condition::Latency(deadline) => Some(deadline),
            _ => None,
        }
    }
}
