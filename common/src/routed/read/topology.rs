//! The `topology` section: nodes, links and static routes.

use foldhash::HashMap;

use super::MAX_ITEMS;
use super::bgp::Routers;
use super::delay::Delays;
use crate::input::{Json, Names, Object, Source, coordinates};
use crate::number::Probability;
use crate::routed::latency::Delay;
use crate::routed::{Arc, Link, Network, Node, Port};
use crate::{LinkId, MAX_NODES, NodeId, Result, plural, quoted, work};

pub struct Topology {
    pub network: Network,
    pub names: Names,
    /// Their own probabilities of failing, by node and by link.
    pub node_rates: Vec<Option<Probability>>,
    pub link_rates: Vec<Option<Probability>>,
    /// By destination.
    pub static_routes: HashMap<String, HashMap<NodeId, Option<Port>>>,
    pub routers: Routers,
    pub delays: Delays,
}

/// A link or a node as the file has it.
#[derive(Clone, Default)]
struct Extras {
    rate: Option<Probability>,
    delay: Option<Delay>,
}

type Record = ([NodeId; 2], [u32; 2], Extras);

impl Topology {
    pub fn read(json: &Json, source: &Source) -> Result<Self> {
        let keys = json.object()?.warn_unless(&[
            "nodes",
            "links",
            "file",
            "static_routes",
            "bgp",
            "link_delay",
            "node_delay",
            "coordinates",
        ]);
        let mut delays = Delays::default();
        let [link_delay, node_delay] =
            ["link_delay", "node_delay"].map(|key| keys.optional(key, |delay| delays.read(delay)));
        let (link_delay, node_delay) = (
            link_delay?.unwrap_or_default(),
            node_delay?.unwrap_or_default(),
        );
        let (names, node_extras, records) = match keys.get("file") {
            Some(file) => from_file(
                &source
                    .open_beside(&file.string()?)
                    .map_err(|cause| file.error(cause))?,
            )?,
            None => from_lists(&keys, &mut delays)?,
        };

        // A pair that is listed again is the same link, and its last record counts.
        let (mut links, mut positions) = (Vec::<Record>::new(), HashMap::default());
        let mut repeated = Vec::new();
        for record @ ([u, v], ..) in records.into_iter().filter(|([u, v], ..)| u != v) {
            match *positions.entry((u.min(v), u.max(v))).or_insert(links.len()) {
                new if new == links.len() => links.push(record),
                known => {
                    links[known] = record;
                    repeated.push([u, v]);
                }
            }
        }
        if let Some(ends) = repeated.first() {
            let [u, v] = ends.map(|end| quoted(&names.list()[end.index()]));
            let count = plural(repeated.len(), "link");
            work::warn(source.error(format_args!(
                "{count} listed again, the first between {u} and {v}; a pair has one link, and its last record counts"
            )));
        }
        let mut ports = vec![Vec::new(); node_extras.len()];
        for (&([u, v], [there, back], _), link) in links.iter().zip((0..).map(LinkId::new)) {
            ports[u.index()].push(Port {
                link,
                to: v,
                cost_out: there,
                cost_in: back,
            });
            ports[v.index()].push(Port {
                link,
                to: u,
                cost_out: back,
                cost_in: there,
            });
        }
        let delay = |extras: &Extras, usual: &Delay| extras.delay.as_ref().unwrap_or(usual).clone();
        let node = |((name, extras), position): ((&String, &Extras), _)| Node {
            name: name.clone(),
            position,
            delay: delay(extras, &node_delay),
        };
        let places = coordinates::read(keys.get("coordinates"), &names)?;
        let network = Network {
            nodes: names
                .list()
                .iter()
                .zip(&node_extras)
                .zip(places)
                .map(node)
                .collect(),
            links: links
                .iter()
                .map(|(ends, _, extras)| Link {
                    ends: *ends,
                    delay: delay(extras, &link_delay),
                })
                .collect(),
            trees: ports.iter().map(|_| Default::default()).collect(),
            ports,
        };

        let mut static_routes: HashMap<_, HashMap<_, _>> = HashMap::default();
        for route in keys.items("static_routes", MAX_ITEMS)? {
            let route = route.object()?.warn_unless(&["u", "v", "dst"]);
            let [u, v] = ends(&route, &names)?;
            static_routes
                .entry(route.require("dst")?.string()?)
                .or_default()
                .insert(u, network.port(u, v));
        }
        Ok(Self {
            routers: Routers::read(keys.get("bgp"), &names)?,
            node_rates: node_extras.into_iter().map(|extras| extras.rate).collect(),
            link_rates: links.into_iter().map(|(.., extras)| extras.rate).collect(),
            network,
            names,
            static_routes,
            delays,
        })
    }

    pub fn node(&self, json: &Json) -> Result<NodeId> {
        self.names.get(json).map(NodeId::new)
    }

    /// `{"u", "v"}` as the link from u to v, which must exist.
    pub(crate) fn arc(&self, json: &Json) -> Result<Arc> {
        let [u, v] = ends(&json.object()?.warn_unless(&["u", "v"]), &self.names)?;
        let port = self.network.port(u, v).ok_or_else(|| {
            json.error(format_args!(
                "no link joins {} and {}",
                quoted(self.network.name(u)),
                quoted(self.network.name(v))
            ))
        })?;
        Ok(Arc {
            link: port.link,
            from: u,
        })
    }
}

fn ends(keys: &Object, names: &Names) -> Result<[NodeId; 2]> {
    Ok([
        names.get(keys.require("u")?)?,
        names.get(keys.require("v")?)?,
    ]
    .map(NodeId::new))
}

fn from_lists(keys: &Object, delays: &mut Delays) -> Result<(Names, Vec<Extras>, Vec<Record>)> {
    let mut extras = |keys: &Object| {
        Ok(Extras {
            rate: keys.optional("p_failure", Json::probability)?,
            delay: keys.optional("delay", |delay| delays.read(delay))?,
        })
    };
    let (mut names, mut nodes, mut records) = (Names::new("node"), Vec::new(), Vec::new());
    for node in keys.require("nodes")?.list(MAX_NODES)? {
        let keys = node
            .is_object()
            .then(|| node.object())
            .transpose()?
            .map(|keys| keys.warn_unless(&["name", "p_failure", "delay"]));
        names.add(
            keys.as_ref()
                .map_or(Ok(&node), |keys| keys.require("name"))?,
        )?;
        nodes.push(
            keys.as_ref()
                .map(&mut extras)
                .transpose()?
                .unwrap_or_default(),
        );
    }
    for link in keys.require("links")?.list(MAX_ITEMS)? {
        let keys = link
            .object()?
            .warn_unless(&["u", "v", "w_uv", "w_vu", "p_failure", "delay"]);
        let weights = [
            keys.require("w_uv")?.whole(u32::MAX)?,
            keys.require("w_vu")?.whole(u32::MAX)?,
        ];
        records.push((ends(&keys, &names)?, weights, extras(&keys)?));
    }
    Ok((names, nodes, records))
}

/// The number of nodes, then `u v w_uv w_vu` for each link.
fn from_file(source: &Source) -> Result<(Names, Vec<Extras>, Vec<Record>)> {
    let number = |word: &str, what: &str, below: usize| {
        let number = word.parse::<usize>().ok().filter(|&number| number < below);
        number.ok_or_else(|| {
            source.at(
                word,
                format_args!(
                    "expected {what}, a whole number below {below}, found {}",
                    quoted(word)
                ),
            )
        })
    };
    let words: Vec<_> = source
        .text()
        .split_whitespace()
        .take(4 * MAX_ITEMS + 2)
        .collect();
    let nodes = number(words[0], "the number of nodes", MAX_NODES + 1)?;
    let (links, rest) = words[1..].as_chunks::<4>();
    let record = |[u, v, there, back]: &[&str; 4]| {
        let weight = |word| {
            number(word, "a weight", (u32::MAX as usize).saturating_add(1))
                .map(|weight| weight as u32)
        };
        let ends = [number(u, "a node", nodes)?, number(v, "a node", nodes)?].map(NodeId::new);
        Ok((ends, [weight(there)?, weight(back)?], Extras::default()))
    };
    let records = links.iter().map(record).collect::<Result<Vec<_>>>()?;
    match rest.first() {
        Some(word) if records.len() == MAX_ITEMS => Err(source.at(
            word,
            format_args!("the links are over the limit of {MAX_ITEMS}"),
        )),
        Some(word) => Err(source.at(
            word,
            "the last link lacks some of `u v w_uv w_vu`; is the file cut off?",
        )),
        None => Ok((
            Names::numbered("node", nodes),
            vec![Extras::default(); nodes],
            records,
        )),
    }
}
