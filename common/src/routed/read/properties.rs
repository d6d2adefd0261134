//! The `properties` section, and the destinations that its flows have.

use foldhash::HashMap;

use super::topology::Topology;
use super::{MAX_ITEMS, amount, delay, double};
use crate::input::{Json, Object};
use crate::routed::bgp::Announcements;
use crate::routed::{Arc, Claim, Destination, Flow, Property, Reading, Routing};
use crate::{NodeId, Result, plural, quoted, suggestion};

#[derive(Clone, Copy)]
enum Kind {
    Reachable,
    Egress,
    Loop,
    Waypoint,
    PathLength,
    Congestion,
    Balanced,
    Isolation,
    Latency,
}

const KINDS: [(&str, (Kind, &[&str])); 9] = [
    ("Reachable", (Kind::Reachable, &["type", "flow"])),
    ("Egress", (Kind::Egress, &["type", "flow", "egress"])),
    ("Loop", (Kind::Loop, &["type", "flow"])),
    ("Waypoint", (Kind::Waypoint, &["type", "flow", "waypoint"])),
    (
        "PathLength",
        (Kind::PathLength, &["type", "flow", "length"]),
    ),
    (
        "Congestion",
        (Kind::Congestion, &["type", "flows", "link", "threshold"]),
    ),
    (
        "Balanced",
        (Kind::Balanced, &["type", "flows", "links", "delta"]),
    ),
    ("Isolation", (Kind::Isolation, &["type", "flows"])),
    (
        "Latency",
        (Kind::Latency, &["type", "flow", "bound", "paths"]),
    ),
];

const READINGS: [(&str, Reading); 3] = [
    ("ecmp", Reading::Ecmp),
    ("best", Reading::Best),
    ("worst", Reading::Worst),
];

struct Reader<'a> {
    topology: &'a mut Topology,
    destinations: Vec<Destination>,
    positions: HashMap<String, usize>,
}

pub fn read(
    json: &Json,
    topology: &mut Topology,
    announced: Vec<(String, Announcements)>,
) -> Result<(Vec<Property>, Vec<Destination>)> {
    let mut reader = Reader {
        topology,
        destinations: Vec::new(),
        positions: HashMap::default(),
    };
    for (label, announcements) in announced {
        reader.add_destination(label, Routing::Bgp(announcements));
    }
    let properties = json
        .list(MAX_ITEMS)?
        .iter()
        .map(|property| reader.property(property))
        .collect::<Result<Vec<_>>>()?;
    if properties.is_empty() {
        return Err(json.error("the list is empty, so there is nothing to answer"));
    }
    Ok((properties, reader.destinations))
}

impl Reader<'_> {
    fn add_destination(&mut self, label: String, routing: Routing) -> usize {
        let static_routes = self
            .topology
            .static_routes
            .remove(&label)
            .unwrap_or_default();
        self.positions
            .insert(label.clone(), self.destinations.len());
        self.destinations.push(Destination {
            label,
            static_routes,
            routing,
        });
        self.destinations.len() - 1
    }

    fn flow(&mut self, json: &Json, has_volume: bool) -> Result<Flow> {
        let keys = json.object()?.warn_unless(&["src", "dst", "volume"]);
        let (source, label) = (
            self.topology.node(keys.require("src")?)?,
            keys.require("dst")?.string()?,
        );
        let destination = match (
            self.positions.get(&label),
            self.topology.names.position(&label),
        ) {
            (Some(&known), _) => known,
            (None, Some(node)) => self.add_destination(label, Routing::Igp(NodeId::new(node))),
            (None, None) => {
                let labels = self
                    .destinations
                    .iter()
                    .map(|known| &known.label)
                    .chain(self.topology.names.list());
                let hint = suggestion(&label, labels.map(String::as_str));
                return Err(keys.require("dst")?.error(format_args!(
                    "{} is neither announced nor a node{hint}",
                    quoted(&label)
                )));
            }
        };
        let volume = if has_volume {
            keys.require("volume")
                .and_then(|volume| amount(volume).and(double(volume)))?
        } else {
            0.0
        };
        Ok(Flow {
            source,
            destination,
            volume,
        })
    }

    fn property(&mut self, json: &Json) -> Result<Property> {
        let keys = json.object()?;
        let (kind, known) = keys.require("type")?.choice(&KINDS)?;
        let keys = keys.warn_unless(known);
        let flows = if known.contains(&"flows") {
            let items = keys.require("flows")?.list(MAX_ITEMS)?;
            items
                .iter()
                .map(|flow| self.flow(flow, !matches!(kind, Kind::Isolation)))
                .collect::<Result<_>>()?
        } else {
            vec![self.flow(keys.require("flow")?, false)?]
        };
        let subject = match flows[..] {
            [flow] => format!(
                "traffic from {} to {}",
                self.topology.network.name(flow.source),
                self.destinations[flow.destination].label
            ),
            _ => plural(flows.len(), "flow"),
        };
        let (claim, query) = self.claim(kind, &keys, &subject)?;
        Ok(Property {
            query,
            flows,
            claim,
        })
    }

    /// With its wording.
    fn claim(&self, kind: Kind, keys: &Object, subject: &str) -> Result<(Claim, String)> {
        let topology = &*self.topology;
        let text = |key| keys.get(key).map(Json::as_text).unwrap_or_default();
        let spell = |arc: &Arc| {
            let [u, v] = topology.network.links[arc.link.index()].ends;
            format!(
                "{} > {}",
                topology.network.name(arc.from),
                topology.network.name(if u == arc.from { v } else { u })
            )
        };
        Ok(match kind {
            Kind::Reachable => (Claim::Reachable, format!("{subject} arrives")),
            Kind::Egress => (
                Claim::Egress(topology.node(keys.require("egress")?)?),
                format!("{subject} exits at {}", text("egress")),
            ),
            Kind::Loop => (Claim::Loop, format!("{subject} loops")),
            Kind::Waypoint => (
                Claim::Waypoint(topology.node(keys.require("waypoint")?)?),
                format!("{subject} passes {}", text("waypoint")),
            ),
            Kind::PathLength => {
                let length = keys.require("length")?.whole(u32::MAX)?;
                (
                    Claim::PathLength(length),
                    format!(
                        "{subject} takes exactly {}",
                        plural(length as usize, "link")
                    ),
                )
            }
            Kind::Congestion => {
                let (arc, threshold) = (
                    topology.arc(keys.require("link")?)?,
                    double(keys.require("threshold")?)?,
                );
                (
                    Claim::Congestion { arc, threshold },
                    format!(
                        "the load of {subject} on {} is at most {}",
                        spell(&arc),
                        text("threshold")
                    ),
                )
            }
            Kind::Balanced => {
                let arcs = keys
                    .require("links")?
                    .list(MAX_ITEMS)?
                    .iter()
                    .map(|link| topology.arc(link))
                    .collect::<Result<Vec<_>>>()?;
                let (links, delta) = (
                    arcs.iter().map(spell).collect::<Vec<_>>().join(", "),
                    double(keys.require("delta")?)?,
                );
                (
                    Claim::Balanced { arcs, delta },
                    format!(
                        "the loads of {subject} on {links} differ by at most {}",
                        text("delta")
                    ),
                )
            }
            Kind::Isolation => (
                Claim::Isolation,
                format!("no link is shared within {subject}"),
            ),
            Kind::Latency => {
                let reading = keys
                    .optional("paths", |paths| paths.choice(&READINGS))?
                    .unwrap_or(Reading::Ecmp);
                let path = if reading == Reading::Ecmp {
                    String::new()
                } else {
                    format!(" on its {} path", text("paths"))
                };
                let claim = Claim::Latency {
                    bound: delay::exact(keys.require("bound")?)?,
                    reading,
                };
                (
                    claim,
                    format!("{subject} arrives within {}{path}", text("bound")),
                )
            }
        })
    }
}
