//! The reasons why a scenario cannot be made, or may not be what was meant.

use nines_common::NodeId;
use nines_common::number::Rational;

use super::{PropertyType, Setting};
use crate::topology::{BitRateUnit, Topology};

/// Why the topology and the options give no scenario.
#[derive(Debug, PartialEq)]
pub enum Refusal {
    /// This link's weight would become 0 if all weights were rounded to fit 32 bits.
    WeightTooSmall(NodePair),
    /// A setting names a node that is not there. The cause says which, and suggests a near name.
    UnknownNode { setting: Setting, cause: String },
    /// A list of routers has a node twice.
    NamedTwice { setting: Setting, name: String },
    /// A count of routers is larger than the largest connected component.
    TooFewNodes {
        setting: Setting,
        wanted: usize,
        connected: usize,
    },
    /// There are route reflectors, but no border routers to give them a route.
    ReflectorsWithoutBorders,
    /// The count of border routers is 0.
    NoBorderRouter,
    /// A node has the name of the prefix that BGP would announce.
    PrefixNamesANode,
    /// The reflectors would have this many sessions, which is more than a scenario may list.
    TooManySessions(usize),
    /// This setting describes the flow, but no property is about that flow.
    NoFlowToDescribe(Setting),
    /// A setting has a value, but there is no property of the type that uses it.
    UnusedSetting {
        setting: Setting,
        used_by: PropertyType,
    },
    /// A property needs a setting that has no value.
    MissingSetting {
        setting: Setting,
        needed_by: PropertyType,
    },
    /// There is a latency property, but no link has a delay.
    LatencyWithoutDelays,
    /// A property of this type needs demands of some volume, and there are none.
    NoDemands(PropertyType),
    /// This part has a mean time between failures, but there is no repair time for it.
    MtbfWithoutMttr(Part),
    /// This link's probability would come from cuts, but there is no repair time for it.
    CutsWithoutMttr(NodePair),
    /// A probability is given for a risk that no link has. The hint may suggest a near name.
    UnknownRisk { name: String, hint: String },
    /// Capacities and volumes come in several units, and some in none.
    UnitInDoubt {
        smallest: BitRateUnit,
        largest: BitRateUnit,
    },
    /// The reader of scenarios refuses the result, for this cause.
    InvalidScenario(String),
}

/// Something that was changed, assumed or ignored in making a scenario.
#[derive(Debug, PartialEq)]
pub enum Warning {
    /// These edges have no weight although others do, and get the weight 1.
    MissingWeights(Affected),
    /// All weights were multiplied by this, which made them whole.
    WeightsScaled(Rational),
    /// All weights were multiplied by this, and still had to be rounded.
    WeightsRounded(Rational),
    /// These links are listed in one direction only, and get the way back too.
    OneWayLinks(Affected),
    /// The two directions of these links differ in delay or probability, and get the larger.
    DirectionsDiffer(Affected),
    /// The two directions of these links differ in capacity, and get the smaller.
    CapacitiesDiffer(Affected),
    /// Some delays are from the file, and others are milliseconds derived from distances.
    MixedDelayOrigins,
    /// These links have no delay, and get the mean of the others.
    MissingDelays { links: Affected, mean: String },
    /// Nothing in the scenario depends on this setting.
    NoEffect(Setting),
    /// These links have no probability although others do, and the options give them none.
    MissingProbabilities(Affected),
    /// No link has a probability, although nodes or risks do, and the options give them none.
    NoLinkProbabilities,
    /// So many nodes have no probability although others do, and the options give them none.
    MissingNodeProbabilities { count: usize, first: String },
    /// These links have no length to which the rate of cuts could apply.
    MissingLengths(Affected),
    /// These links have the length 0, so the rate of cuts lets them never fail.
    NeverCut(Affected),
    /// These links have a repair time, but nothing that says how often they fail.
    MttrUnused(Affected),
    /// The shared risks in this list have no probability, and are left out.
    RisksLeftOut(String),
    /// This name of a risk may have been meant as a list.
    CommaInRisk(String),
    /// Some capacities or some volumes have this unit, and the others are taken to have it too.
    UnitAssumed(BitRateUnit),
    /// These links have no capacity although others do, and never overflow.
    MissingCapacities(Affected),
    /// All volumes together are so far below every capacity that their unit may be another.
    VolumesAreTiny,
    /// These demands end where they start.
    DemandsUseNoLink(Affected),
    /// These demands cannot reach their destinations even without failures.
    DemandsHaveNoPath(Affected),
    /// This node is apart from most others even without failures.
    NeverConnected(String),
    /// This value was read as a count of routers, although a node has it as its name.
    NameTakenForCount { setting: Setting, value: String },
    /// The flow leaves the network where it starts.
    FlowUsesNoLink(NodePair),
    /// The flow cannot reach its destination even without failures.
    FlowHasNoPath(NodePair),
    /// An egress property asks for this node, where the flow can never leave the network.
    EgressIsNoExit(String),
}

/// Something that can fail, by name.
#[derive(Debug, PartialEq)]
pub enum Part {
    Node(String),
    Link(NodePair),
}

/// The names of the two ends of a link or a flow.
#[derive(Debug, PartialEq)]
pub struct NodePair {
    pub from: String,
    pub to: String,
}

/// The links or demands that a warning is about: how many they are, and the first as an example.
#[derive(Debug, PartialEq)]
pub struct Affected {
    pub count: usize,
    pub first: NodePair,
}

impl NodePair {
    pub(super) fn new(topology: &Topology, [from, to]: [NodeId; 2]) -> Self {
        Self {
            from: topology.nodes[from.index()].clone(),
            to: topology.nodes[to.index()].clone(),
        }
    }
}

impl Affected {
    /// Sums up the links with these ends, or returns `None` if there are none.
    pub(super) fn among(
        topology: &Topology,
        mut links: impl Iterator<Item = [NodeId; 2]>,
    ) -> Option<Self> {
        let first = NodePair::new(topology, links.next()?);
        let count = 1 + links.count();
        Some(Self { count, first })
    }
}
