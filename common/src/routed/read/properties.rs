//! Reading the `demands` and `properties` sections, and collecting the destinations of their flows.

use foldhash::HashMap;

use super::bgp::Announced;
use super::topology::Topology;
use super::{MAX_ITEMS, amount, double, time};
use crate::input::{Json, Object};
use crate::routed::property::{Condition, Flow};
use crate::routed::{Deadline, Destination, PathChoice, Property, Routing, TrafficQuestion};
use crate::{NodeId, Result, plural, quoted, suggestion};

/// The value of a property's `type`.
#[derive(Clone, Copy, PartialEq)]
enum PropertyType {
    Reachable,
    Egress,
    Loop,
    Waypoint,
    PathLength,
    Congestion,
    Balanced,
    Isolation,
    Latency,
    Connected,
    Delivered,
    Capacity,
    Carried,
}

const TYPES: [(&str, PropertyType); 13] = [
    ("Reachable", PropertyType::Reachable),
    ("Egress", PropertyType::Egress),
    ("Loop", PropertyType::Loop),
    ("Waypoint", PropertyType::Waypoint),
    ("PathLength", PropertyType::PathLength),
    ("Congestion", PropertyType::Congestion),
    ("Balanced", PropertyType::Balanced),
    ("Isolation", PropertyType::Isolation),
    ("Latency", PropertyType::Latency),
    ("Connected", PropertyType::Connected),
    ("Delivered", PropertyType::Delivered),
    ("Capacity", PropertyType::Capacity),
    ("Carried", PropertyType::Carried),
];

const PATH_CHOICES: [(&str, PathChoice); 3] = [
    ("ecmp", PathChoice::Ecmp),
    ("best", PathChoice::Best),
    ("worst", PathChoice::Worst),
];

/// A sentence about connectivity names at most this many nodes, so that it fits on a line.
const MAX_NAMED_NODES: usize = 6;

impl PropertyType {
    fn name(self) -> &'static str {
        let entry = TYPES.iter().find(|(_, known)| *known == self);
        entry.expect("every type has a name").0
    }

    /// Lists the keys that a property of this type can have.
    fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Reachable | Self::Loop => &["type", "flow"],
            Self::Egress => &["type", "flow", "egress"],
            Self::Waypoint => &["type", "flow", "waypoint"],
            Self::PathLength => &["type", "flow", "length"],
            Self::Congestion => &["type", "flows", "link", "threshold"],
            Self::Balanced => &["type", "flows", "links", "delta"],
            Self::Isolation => &["type", "flows"],
            Self::Latency => &["type", "flow", "bound", "paths"],
            Self::Connected => &["type", "nodes"],
            Self::Delivered | Self::Carried => &["type"],
            Self::Capacity => &["type", "utilisation"],
        }
    }

    /// Lists the flows that a property of this type has in its `object`.
    fn flow_items<'a>(self, object: &Object<'a>) -> Result<Vec<Json<'a>>> {
        if self.keys().contains(&"flows") {
            object.require("flows")?.list(MAX_ITEMS)
        } else if self.keys().contains(&"flow") {
            Ok(vec![object.require("flow")?.clone()])
        } else {
            Ok(Vec::new())
        }
    }

    /// Whether its flows need volumes.
    fn is_about_loads(self) -> bool {
        matches!(self, Self::Congestion | Self::Balanced)
    }
}

/// Reads properties. Each destination that it meets takes its static routes out of the topology.
pub(super) struct PropertyReader<'a> {
    topology: &'a mut Topology,
    /// These are all announced labels, followed by the nodes that some flow goes to.
    destinations: Vec<Destination>,
    /// For each label, its position in `destinations`.
    positions: HashMap<String, usize>,
    demand_count: usize,
    /// Whether some demand has a volume above 0.
    has_volume: bool,
}

impl<'a> PropertyReader<'a> {
    pub(crate) fn new(topology: &'a mut Topology, announced: Vec<Announced>) -> Self {
        let mut reader = Self {
            topology,
            destinations: Vec::new(),
            positions: HashMap::default(),
            demand_count: 0,
            has_volume: false,
        };
        for prefix in announced {
            reader.add_destination(prefix.label, Routing::Bgp(prefix.announcements));
        }
        reader
    }

    /// Reads the `demands` of a document, if it has any. This comes before the properties.
    pub(crate) fn read_demands(&mut self, document: &Object) -> Result<Vec<Flow>> {
        let mut demands = Vec::new();
        for item in document.items("demands", MAX_ITEMS)? {
            demands.push(self.read_flow(&item, true)?);
        }
        self.demand_count = demands.len();
        self.has_volume = demands.iter().any(|demand| demand.volume > 0.0);
        Ok(demands)
    }

    /// Reads the list of `properties`, which must not be empty.
    pub(crate) fn read_all(&mut self, json: &Json) -> Result<Vec<Property>> {
        let items = json.list(MAX_ITEMS)?;
        if items.is_empty() {
            return Err(json.error("the list is empty, so there is nothing to answer"));
        }
        items.iter().map(|item| self.read_property(item)).collect()
    }

    pub(crate) fn into_destinations(self) -> Vec<Destination> {
        self.destinations
    }

    fn read_property(&mut self, json: &Json) -> Result<Property> {
        let object = json.object()?;
        let property_type = object.require("type")?.choice(&TYPES)?;
        let object = object.warn_of_unknown_keys(property_type.keys());

        let mut flows = Vec::new();
        for item in &property_type.flow_items(&object)? {
            flows.push(self.read_flow(item, property_type.is_about_loads())?);
        }
        let condition = self.read_condition(property_type, &object)?;
        if matches!(condition, Condition::Traffic(_)) && !self.has_volume {
            return Err(json.error("this needs \"demands\", some of them with a volume above 0"));
        }
        Ok(Property {
            query: self.in_words(&flows, &condition, &object),
            type_name: property_type.name(),
            flows,
            condition,
        })
    }

    /// Reads a flow. Its volume is read only if it `needs_volume`, and is otherwise 0.
    fn read_flow(&mut self, json: &Json, needs_volume: bool) -> Result<Flow> {
        let flow = json
            .object()?
            .warn_of_unknown_keys(&["src", "dst", "volume"]);
        let source = self.topology.node(flow.require("src")?)?;
        let destination = self.find_destination(flow.require("dst")?)?;
        let volume = if needs_volume {
            amount(flow.require("volume")?)?
        } else {
            0.0
        };
        Ok(Flow {
            source,
            destination,
            volume,
        })
    }

    /// Returns the position of the destination that `json` names. An announced label hides a node
    /// of the same name.
    fn find_destination(&mut self, json: &Json) -> Result<usize> {
        let label = json.string()?;
        if let Some(&position) = self.positions.get(&label) {
            return Ok(position);
        }
        if let Some(node) = self.topology.node_names.position(&label) {
            return Ok(self.add_destination(label, Routing::Igp(NodeId::new(node))));
        }
        let labels = self.destinations.iter().map(|known| &known.label);
        let candidates = labels.chain(self.topology.node_names.list());
        let hint = suggestion(&label, candidates.map(String::as_str));
        let label = quoted(&label);
        Err(json.error(format_args!(
            "{label} is neither announced nor a node{hint}"
        )))
    }

    /// Adds a destination, and returns its position.
    fn add_destination(&mut self, label: String, routing: Routing) -> usize {
        let position = self.destinations.len();
        let static_routes = self.topology.static_routes.remove(&label);
        self.positions.insert(label.clone(), position);
        self.destinations.push(Destination {
            label,
            static_routes: static_routes.unwrap_or_default(),
            routing,
        });
        position
    }

    /// Reads the keys that belong to a property's type, which say what must hold of its flows.
    fn read_condition(&self, property_type: PropertyType, object: &Object) -> Result<Condition> {
        let topology = &*self.topology;
        Ok(match property_type {
            PropertyType::Reachable => Condition::Reachable,
            PropertyType::Egress => Condition::Egress(topology.node(object.require("egress")?)?),
            PropertyType::Loop => Condition::Loop,
            PropertyType::Waypoint => {
                Condition::Waypoint(topology.node(object.require("waypoint")?)?)
            }
            PropertyType::PathLength => {
                Condition::PathLength(object.require("length")?.whole(u32::MAX)?)
            }
            PropertyType::Congestion => Condition::Congestion {
                bundle: topology.bundle(object.require("link")?)?,
                threshold: double(object.require("threshold")?)?,
            },
            PropertyType::Balanced => {
                let items = object.require("links")?.list(MAX_ITEMS)?;
                let bundles = items.iter().map(|item| topology.bundle(item));
                Condition::Balanced {
                    bundles: bundles.collect::<Result<_>>()?,
                    delta: double(object.require("delta")?)?,
                }
            }
            PropertyType::Isolation => Condition::Isolation,
            PropertyType::Latency => {
                let path_choice = object.optional("paths", |json| json.choice(&PATH_CHOICES))?;
                Condition::Latency(Deadline {
                    bound: time(object.require("bound")?)?,
                    path_choice: path_choice.unwrap_or(PathChoice::Ecmp),
                })
            }
            PropertyType::Connected => Condition::Connected(self.read_terminals(object)?),
            PropertyType::Delivered => Condition::Traffic(TrafficQuestion::Delivered),
            PropertyType::Capacity => Condition::Traffic(TrafficQuestion::Capacity {
                utilisation: object.optional("utilisation", amount)?.unwrap_or(1.0),
            }),
            PropertyType::Carried => Condition::Traffic(TrafficQuestion::Carried),
        })
    }

    /// Reads the `nodes` that must be joined, each once. Without that key they are all nodes.
    fn read_terminals(&self, object: &Object) -> Result<Vec<NodeId>> {
        let node_count = self.topology.network.nodes.len();
        let Some(json) = object.get("nodes") else {
            return Ok((0..node_count).map(NodeId::new).collect());
        };
        let mut is_listed = vec![false; node_count];
        let mut nodes = Vec::new();
        for item in json.list(MAX_ITEMS)? {
            let node = self.topology.node(&item)?;
            if !std::mem::replace(&mut is_listed[node.index()], true) {
                nodes.push(node);
            }
        }
        if nodes.is_empty() {
            return Err(json.error("the list is empty; leave it out to ask about all nodes"));
        }
        Ok(nodes)
    }

    /// States that these distinct nodes are joined.
    fn connection_in_words(&self, nodes: &[NodeId]) -> String {
        let network = &self.topology.network;
        let names: Vec<_> = nodes.iter().map(|&node| network.node_name(node)).collect();
        match names.as_slice() {
            [only] => format!("{only} is connected to itself"),
            _ if nodes.len() == network.nodes.len() => "all nodes are connected".to_owned(),
            [others @ .., last] if names.len() <= MAX_NAMED_NODES => {
                format!("{} and {last} are connected", others.join(", "))
            }
            _ => {
                let named = names[..MAX_NAMED_NODES - 1].join(", ");
                let others = names.len() - (MAX_NAMED_NODES - 1);
                format!("{named} and {others} more nodes are connected")
            }
        }
    }

    /// States a property as a sentence. Numbers are taken from its `object` in the file, so that
    /// they read as the user wrote them.
    fn in_words(&self, flows: &[Flow], condition: &Condition, object: &Object) -> String {
        let network = &self.topology.network;
        let as_written = |key| object.get(key).map(Json::as_text).unwrap_or_default();
        let subject = match flows {
            [flow] => {
                let source = network.node_name(flow.source);
                let destination = &self.destinations[flow.destination].label;
                format!("traffic from {source} to {destination}")
            }
            _ => plural(flows.len(), "flow"),
        };
        match condition {
            Condition::Reachable => format!("{subject} arrives"),
            Condition::Egress(_) => format!("{subject} exits at {}", as_written("egress")),
            Condition::Loop => format!("{subject} loops"),
            Condition::Waypoint(_) => format!("{subject} passes {}", as_written("waypoint")),
            Condition::PathLength(length) => {
                let links = plural(*length as usize, "link");
                format!("{subject} takes exactly {links}")
            }
            Condition::Congestion { bundle, .. } => {
                let link = network.bundle_name(bundle);
                let threshold = as_written("threshold");
                format!("the load of {subject} on {link} is at most {threshold}")
            }
            Condition::Balanced { bundles, .. } => {
                let names = bundles.iter().map(|bundle| network.bundle_name(bundle));
                let links = names.collect::<Vec<_>>().join(", ");
                let delta = as_written("delta");
                format!("the loads of {subject} on {links} differ by at most {delta}")
            }
            Condition::Isolation => format!("no link is shared within {subject}"),
            Condition::Latency(deadline) => {
                let path = match deadline.path_choice {
                    PathChoice::Ecmp => "",
                    PathChoice::Best => " on its best path",
                    PathChoice::Worst => " on its worst path",
                };
                format!("{subject} arrives within {}{path}", as_written("bound"))
            }
            Condition::Connected(nodes) => self.connection_in_words(nodes),
            Condition::Traffic(question) => {
                let demands = plural(self.demand_count, "demand");
                match *question {
                    TrafficQuestion::Delivered => format!("all traffic of {demands} arrives"),
                    TrafficQuestion::Capacity { utilisation: 1.0 } => {
                        format!("no link overflows under {demands}")
                    }
                    TrafficQuestion::Capacity { .. } => format!(
                        "no link exceeds {} of its capacity under {demands}",
                        as_written("utilisation")
                    ),
                    TrafficQuestion::Carried => {
                        format!("the share of the volume of {demands} that is carried")
                    }
                }
            }
        }
    }
}
