//! Reading the `topology` section: nodes, links and static routes.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::bgp::BgpSection;
use super::delay::DelayReader;
use super::{MAX_ITEMS, amount, link_file};
use crate::input::{Json, Names, Object, Position, Source, coordinates};
use crate::number::Probability;
use crate::routed::StaticRoutes;
use crate::routed::latency::{Delay, Distribution};
use crate::routed::network::{Bundle, Link, Network, Node};
use crate::{MAX_NODES, NodeId, Result, plural, quoted, suggestion, work};

/// What the `topology` section says, in the form in which the other sections refer to it.
pub(super) struct Topology {
    pub(crate) network: Network,
    pub(crate) node_names: Names,
    /// For each node, its own probability of failing, if it has one.
    pub(crate) node_probabilities: Vec<Option<Probability>>,
    /// For each link, its own probability of failing, if it has one.
    pub(crate) link_probabilities: Vec<Option<Probability>>,
    /// The static routes for each destination's label.
    pub(crate) static_routes: HashMap<String, StaticRoutes>,
    pub(crate) bgp: BgpSection,
    pub(crate) distributions: Vec<Distribution>,
}

/// The nodes and links as a file lists them.
pub(super) struct Listing {
    pub(crate) node_names: Names,
    pub(crate) nodes: Vec<Overrides>,
    pub(crate) links: Vec<LinkEntry>,
}

/// One entry in a list of links. It may repeat another, or join a node to itself.
pub(super) struct LinkEntry {
    pub(crate) ends: [NodeId; 2],
    pub(crate) cost_forward: u32,
    pub(crate) cost_backward: u32,
    pub(crate) name: Option<String>,
    pub(crate) capacity: Option<f64>,
    pub(crate) overrides: Overrides,
}

/// What a link or a node has in place of the scenario's defaults.
#[derive(Clone, Default)]
pub(super) struct Overrides {
    p_failure: Option<Probability>,
    delay: Option<Delay>,
}

impl Topology {
    /// Reads the section. A `file` of links is looked for beside `source`.
    pub(crate) fn read(json: &Json, source: &Source) -> Result<Self> {
        let section = json.object()?.warn_of_unknown_keys(&[
            "nodes",
            "links",
            "file",
            "static_routes",
            "bgp",
            "link_delay",
            "node_delay",
            "coordinates",
        ]);
        let mut delays = DelayReader::default();
        let link_delay = section.optional("link_delay", |delay| delays.read(delay));
        let node_delay = section.optional("node_delay", |delay| delays.read(delay));
        let link_delay = link_delay?.unwrap_or_default();
        let node_delay = node_delay?.unwrap_or_default();

        let mut listing = match section.get("file") {
            Some(file) => {
                let opened = source.open_beside(&file.string()?);
                link_file::read(&opened.map_err(|cause| file.error(cause))?)?
            }
            None => Listing::read(&section, &mut delays)?,
        };
        listing.keep_one_unnamed_link_per_pair(source);
        let positions = coordinates::read(section.get("coordinates"), &listing.node_names)?;
        let network = Network::new(
            listing.build_nodes(positions, &node_delay),
            listing.build_links(&link_delay),
        );

        let static_routes = read_static_routes(&section, &listing.node_names, &network)?;
        let bgp = BgpSection::read(section.get("bgp"), &listing.node_names)?;
        let nodes = listing.nodes.into_iter();
        let links = listing.links.into_iter();
        Ok(Self {
            network,
            node_names: listing.node_names,
            node_probabilities: nodes.map(|node| node.p_failure).collect(),
            link_probabilities: links.map(|link| link.overrides.p_failure).collect(),
            static_routes,
            bgp,
            distributions: delays.into_distributions(),
        })
    }

    /// Finds the node that `json` names.
    pub(crate) fn node(&self, json: &Json) -> Result<NodeId> {
        self.node_names.get(json).map(NodeId::new)
    }

    /// Reads `{"u", "v"}` as the links from u to v, of which there must be some. With a `name` it
    /// means only that link.
    pub(crate) fn bundle(&self, json: &Json) -> Result<Bundle> {
        let object = json.object()?.warn_of_unknown_keys(&["u", "v", "name"]);
        let bundle = read_bundle(&object, &self.node_names, &self.network)?;
        if bundle.ports.is_empty() {
            return Err(json.error(format_args!(
                "no link joins {} and {}",
                quoted(self.network.node_name(bundle.from)),
                quoted(self.network.node_name(bundle.to))
            )));
        }
        Ok(bundle)
    }
}

impl Listing {
    /// Reads the keys `nodes` and `links`.
    fn read(section: &Object, delays: &mut DelayReader) -> Result<Self> {
        let mut node_names = Names::new("node");
        let mut nodes = Vec::new();
        for json in section.require("nodes")?.list(MAX_NODES)? {
            if json.is_object() {
                let node = json
                    .object()?
                    .warn_of_unknown_keys(&["name", "p_failure", "delay"]);
                node_names.add(node.require("name")?)?;
                nodes.push(Overrides::read(&node, delays)?);
            } else {
                node_names.add(&json)?;
                nodes.push(Overrides::default());
            }
        }

        let mut link_names = Names::new("link");
        let mut links = Vec::new();
        for json in section.require("links")?.list(MAX_ITEMS)? {
            let link = json.object()?.warn_of_unknown_keys(&[
                "u",
                "v",
                "w_uv",
                "w_vu",
                "name",
                "capacity",
                "p_failure",
                "delay",
            ]);
            links.push(LinkEntry {
                cost_forward: link.require("w_uv")?.whole(u32::MAX)?,
                cost_backward: link.require("w_vu")?.whole(u32::MAX)?,
                ends: read_ends(&link, &node_names)?,
                name: link.optional("name", |name| link_names.add(name))?,
                capacity: link.optional("capacity", amount)?,
                overrides: Overrides::read(&link, delays)?,
            });
        }
        Ok(Self {
            node_names,
            nodes,
            links,
        })
    }

    /// Drops links from a node to itself, and lets the last unnamed entry for a pair of nodes
    /// take the place of the first. NetDice does the same, and its inputs repeat many links.
    fn keep_one_unnamed_link_per_pair(&mut self, source: &Source) {
        let mut positions = HashMap::default();
        let mut repeated_ends = Vec::new();
        for entry in std::mem::take(&mut self.links) {
            let [from, to] = entry.ends;
            if from == to {
                continue;
            }
            if entry.name.is_some() {
                self.links.push(entry);
                continue;
            }
            match positions.entry((from.min(to), from.max(to))) {
                Entry::Vacant(new) => {
                    new.insert(self.links.len());
                    self.links.push(entry);
                }
                Entry::Occupied(known) => {
                    repeated_ends.push(entry.ends);
                    self.links[*known.get()] = entry;
                }
            }
        }
        if let Some(ends) = repeated_ends.first() {
            let [from, to] = ends.map(|end| quoted(&self.node_names.list()[end.index()]));
            let count = plural(repeated_ends.len(), "link");
            work::warn(source.error(format_args!(
                "{count} listed again, the first between {from} and {to}; a pair has one link, \
                 and its last record counts, unless each has a \"name\""
            )));
        }
    }

    fn build_nodes(&self, positions: Vec<Option<Position>>, default_delay: &Delay) -> Vec<Node> {
        let mut nodes = Vec::with_capacity(self.nodes.len());
        for (index, position) in positions.into_iter().enumerate() {
            nodes.push(Node {
                name: self.node_names.list()[index].clone(),
                position,
                delay: self.nodes[index].delay_or(default_delay),
            });
        }
        nodes
    }

    fn build_links(&self, default_delay: &Delay) -> Vec<Link> {
        let to_link = |entry: &LinkEntry| Link {
            ends: entry.ends,
            cost_forward: entry.cost_forward,
            cost_backward: entry.cost_backward,
            delay: entry.overrides.delay_or(default_delay),
            name: entry.name.clone(),
            capacity: entry.capacity,
        };
        self.links.iter().map(to_link).collect()
    }
}

impl Overrides {
    fn read(object: &Object, delays: &mut DelayReader) -> Result<Self> {
        Ok(Self {
            p_failure: object.optional("p_failure", Json::probability)?,
            delay: object.optional("delay", |delay| delays.read(delay))?,
        })
    }

    fn delay_or(&self, default: &Delay) -> Delay {
        self.delay.as_ref().unwrap_or(default).clone()
    }
}

/// Reads the static routes, by destination. Of several for one router, the last counts.
fn read_static_routes(
    section: &Object,
    node_names: &Names,
    network: &Network,
) -> Result<HashMap<String, StaticRoutes>> {
    let mut by_destination: HashMap<String, StaticRoutes> = HashMap::default();
    for json in section.items("static_routes", MAX_ITEMS)? {
        let route = json
            .object()?
            .warn_of_unknown_keys(&["u", "v", "name", "dst"]);
        let bundle = read_bundle(&route, node_names, network)?;
        let destination = route.require("dst")?.string()?;
        let routes = by_destination.entry(destination).or_default();
        routes.insert(bundle.from, bundle);
    }
    Ok(by_destination)
}

/// Finds the links that the keys `u`, `v` and `name` refer to. There may be none, but a name must
/// be that of a link between the two nodes.
fn read_bundle(object: &Object, node_names: &Names, network: &Network) -> Result<Bundle> {
    let ends = read_ends(object, node_names)?;
    let bundle = network.bundle(ends, object.optional("name", Json::string)?);
    if let Some(name) = &bundle.name
        && bundle.ports.is_empty()
    {
        let parallel = network.bundle(ends, None);
        let links = parallel.links().map(|link| network.link(link));
        let hint = suggestion(name, links.filter_map(|link| link.name.as_deref()));
        let [from, to] = ends.map(|end| quoted(network.node_name(end)));
        return Err(object.require("name")?.error(format_args!(
            "no link between {from} and {to} is named {}{hint}",
            quoted(name)
        )));
    }
    Ok(bundle)
}

/// Finds the nodes that the keys `u` and `v` name.
fn read_ends(object: &Object, node_names: &Names) -> Result<[NodeId; 2]> {
    let from = node_names.get(object.require("u")?)?;
    let to = node_names.get(object.require("v")?)?;
    Ok([NodeId::new(from), NodeId::new(to)])
}
