//! BGP for one prefix. Each border router hears it from an AS of its own, and all announcements are equally good,
//! so the IGP decides where traffic leaves. Reflectors peer with each other, and have all other nodes as clients.

use std::cmp::Reverse;

use foldhash::HashSet;
use nines_common::{Error, MAX_LINKS, NodeId, Result, plural, quoted, work};
use rand::seq::SliceRandom;

use super::{Network, RoutedFlags};
use crate::Random;
use crate::json::{block, members, object, string};
use crate::names::UniqueNames;

/// From a block that is set aside for documentation.
pub const PREFIX: &str = "203.0.113.0/24";

/// The first private AS number. The neighbours have those after it.
const OWN_AS: usize = 64512;

pub struct Bgp {
    pub borders: Vec<NodeId>,
    /// None in a full mesh.
    pub reflectors: Vec<NodeId>,
}

impl Bgp {
    pub(super) fn choose(
        network: &Network,
        flags: &RoutedFlags,
        random: &mut Random,
    ) -> Result<Option<Self>> {
        if flags.borders.is_empty() {
            let refusal = Error::new(
                "--reflectors needs --borders: without them there is no route to reflect",
            );
            return if flags.reflectors.is_empty() {
                Ok(None)
            } else {
                Err(refusal)
            };
        }
        if network.directory.get(PREFIX).is_some() {
            return Err(Error::new(format!(
                "--borders: the prefix {PREFIX} is also a node's name; rename the node"
            )));
        }
        let by_degree = |nodes: &mut [NodeId]| {
            nodes.sort_by_key(|&node| Reverse(network.hops.neighbours(node).len()))
        };
        let bgp = Self {
            borders: select(network, "--borders", &flags.borders, |nodes| {
                nodes.shuffle(random)
            })?,
            reflectors: select(network, "--reflectors", &flags.reflectors, by_degree)?,
        };
        if bgp.borders.is_empty() {
            return Err(Error::new("--borders: expected at least one border router"));
        }
        let (nodes, reflectors) = (network.topology.nodes.len(), bgp.reflectors.len());
        let sessions = reflectors * nodes - reflectors * (reflectors + 1) / 2;
        if sessions > MAX_LINKS {
            return Err(Error::new(format!(
                "--reflectors: {sessions} sessions are over the limit of {MAX_LINKS}"
            )));
        }
        Ok(Some(bgp))
    }

    /// By border router.
    fn external_names(&self, nodes: &[String]) -> Vec<String> {
        let mut names = UniqueNames::default();
        nodes.iter().for_each(|name| names.reserve(name));
        self.borders
            .iter()
            .map(|border| names.take(&format!("peer of {}", nodes[border.index()])))
            .collect()
    }

    /// The `bgp` section. Internal routers have their position as peer id, as in a full mesh.
    pub fn json(&self, nodes: &[String]) -> String {
        let name = |node: &NodeId| Some(string(&nodes[node.index()]));
        let number = |number: usize| Some(number.to_string());
        let all: Vec<_> = (0..nodes.len()).map(NodeId::new).collect();
        let routers = all
            .iter()
            .map(|node| object([("node", name(node)), ("peer_id", number(node.index()))]));
        let reflectors: HashSet<_> = self.reflectors.iter().collect();
        let mut sessions = Vec::new();
        for (position, reflector) in self.reflectors.iter().enumerate() {
            let peers = self.reflectors[position + 1..].iter();
            sessions.extend(
                peers.map(|peer| object([("peer_1", name(reflector)), ("peer_2", name(peer))])),
            );
            let clients = all.iter().filter(|node| !reflectors.contains(node));
            sessions.extend(clients.map(|client| {
                object([
                    ("route_reflector", name(reflector)),
                    ("client", name(client)),
                ])
            }));
        }
        let externals =
            self.external_names(nodes)
                .into_iter()
                .enumerate()
                .map(|(position, external)| {
                    object([
                        ("name", Some(string(&external))),
                        ("peers_with", name(&self.borders[position])),
                        ("peer_id", number(nodes.len() + position)),
                        ("as", number(OWN_AS + 1 + position)),
                    ])
                });
        let mesh = self.reflectors.is_empty();
        let section = [
            ("as", number(OWN_AS)),
            ("auto", mesh.then(|| string("full_mesh"))),
            ("internal_routers", (!mesh).then(|| block("[]", routers))),
            (
                "internal_sessions",
                (!mesh).then(|| block("[]", sessions.into_iter())),
            ),
            ("external_routers", Some(block("[]", externals))),
        ];
        block("{}", members(section))
    }

    /// The `announcements` section.
    pub fn announcements(&self, nodes: &[String]) -> String {
        let attributes = r#"{"lp": 100, "aspl": 1, "origin": 0, "med": 0}"#;
        let names = self.external_names(nodes);
        let senders = members(
            names
                .iter()
                .map(|name| (name.as_str(), Some(attributes.to_owned()))),
        );
        block("{}", members([(PREFIX, Some(block("{}", senders)))]))
    }
}

/// A lone number takes that many nodes of the largest connected part, in the order that `rank` gives them.
/// Anything else is names. A value is split at its commas unless it is a name as it stands.
fn select(
    network: &Network,
    flag: &str,
    values: &[String],
    rank: impl FnOnce(&mut [NodeId]),
) -> Result<Vec<NodeId>> {
    let refuse = |cause: String| Error::new(cause).within(flag);
    if let [value] = values
        && let Ok(count) = value.parse::<usize>()
    {
        let mut nodes = network.hops.largest_part();
        if count > nodes.len() {
            return Err(refuse(format!(
                "{count} is more than the {} that are connected",
                plural(nodes.len(), "node")
            )));
        }
        if network.directory.get(value).is_some() {
            work::warn(format_args!(
                "{flag} {value} is taken for a count; for the node of that name, write {flag} {value},"
            ));
        }
        rank(&mut nodes);
        nodes.truncate(count);
        nodes.sort_unstable();
        return Ok(nodes);
    }
    let (mut nodes, mut seen) = (Vec::new(), HashSet::default());
    for value in values {
        let is_name = network.directory.get(value).is_some();
        let list = value.strip_suffix(',').unwrap_or(value);
        for name in if is_name {
            vec![value.as_str()]
        } else {
            list.split(',').collect()
        } {
            let node = network.find(flag, name)?;
            if !seen.insert(node) {
                return Err(refuse(format!("{} is named twice", quoted(name))));
            }
            nodes.push(node);
        }
    }
    Ok(nodes)
}
