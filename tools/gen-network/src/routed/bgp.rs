//! BGP for one prefix.
//!
//! Each border router hears the prefix from an AS of its own, and all announcements are equally
//! good, so the IGP decides where traffic leaves. Route reflectors peer with each other, and have
//! all other nodes as clients.

use std::cmp::Reverse;

use foldhash::HashSet;
use nines_common::sort;
use nines_common::{MAX_LINKS, NodeId};
use rand::seq::SliceRandom;

use super::{Network, Options, Refusal, Setting, Warning};
use crate::Random;
use crate::json::{block, members, object, string};
use crate::names::UniqueNames;

/// The prefix that is announced. It is one of those set aside for documentation.
pub const PREFIX: &str = "203.0.113.0/24";

/// The network's own AS has the first private number, and its neighbours those after it.
const OWN_AS: usize = 64512;

/// The attributes of every announcement.
const ATTRIBUTES: &str = r#"{"lp": 100, "aspl": 1, "origin": 0, "med": 0}"#;

pub(super) struct Bgp {
    pub borders: Vec<NodeId>,
    /// If there are none, all routers form a full mesh.
    pub reflectors: Vec<NodeId>,
}

impl Bgp {
    /// Picks the border routers and reflectors, or returns `None` if the options ask for no BGP.
    /// Where they give only a count, border routers are drawn at random, and reflectors are the
    /// nodes with the most links.
    pub fn choose(
        network: &Network,
        options: &Options,
        random: &mut Random,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<Self>, Refusal> {
        if options.borders.is_empty() {
            if options.reflectors.is_empty() {
                return Ok(None);
            }
            return Err(Refusal::ReflectorsWithoutBorders);
        }
        if network.has_node(PREFIX) {
            return Err(Refusal::PrefixNamesANode);
        }

        let at_random = |nodes: &mut [NodeId]| nodes.shuffle(random);
        let by_degree = |nodes: &mut [NodeId]| {
            sort::by_key(nodes, |&node| Reverse(network.hops.degree(node)));
        };
        let border_choice = RouterChoice {
            network,
            setting: Setting::Borders,
            values: &options.borders,
        };
        let reflector_choice = RouterChoice {
            network,
            setting: Setting::Reflectors,
            values: &options.reflectors,
        };
        let bgp = Self {
            borders: border_choice.resolve(at_random, warnings)?,
            reflectors: reflector_choice.resolve(by_degree, warnings)?,
        };

        if bgp.borders.is_empty() {
            return Err(Refusal::NoBorderRouter);
        }
        let sessions = bgp.session_count(network.topology.nodes.len());
        if sessions > MAX_LINKS {
            return Err(Refusal::TooManySessions(sessions));
        }
        Ok(Some(bgp))
    }

    /// Counts the sessions that must be listed: one for each pair of reflectors, and one for each
    /// reflector and client.
    fn session_count(&self, node_count: usize) -> usize {
        let reflectors = self.reflectors.len();
        let clients = node_count - reflectors;
        reflectors * reflectors.saturating_sub(1) / 2 + reflectors * clients
    }

    /// Writes the `bgp` section for a network with these node names.
    pub fn section_json(&self, names: &[String]) -> String {
        let mut section = vec![("as", Some(OWN_AS.to_string()))];
        if self.reflectors.is_empty() {
            section.push(("auto", Some(string("full_mesh"))));
        } else {
            section.push(("internal_routers", Some(internal_routers_json(names))));
            section.push(("internal_sessions", Some(self.sessions_json(names))));
        }
        section.push(("external_routers", Some(self.external_routers_json(names))));
        block("{}", members(section))
    }

    /// Writes the `announcements` section for a network with these node names.
    pub fn announcements_json(&self, names: &[String]) -> String {
        let senders = self.external_names(names);
        let announcements = senders
            .iter()
            .map(|sender| (sender.as_str(), Some(ATTRIBUTES.to_owned())));
        let by_sender = block("{}", members(announcements));
        block("{}", members([(PREFIX, Some(by_sender))]))
    }

    /// The internal sessions: a full mesh among the reflectors, with every other node a client of
    /// each.
    fn sessions_json(&self, names: &[String]) -> String {
        let name = |node: NodeId| Some(string(&names[node.index()]));
        let reflectors: HashSet<_> = self.reflectors.iter().collect();
        let mut clients: Vec<_> = (0..names.len()).map(NodeId::new).collect();
        clients.retain(|node| !reflectors.contains(node));

        let mut sessions = Vec::new();
        for (position, &reflector) in self.reflectors.iter().enumerate() {
            for &peer in &self.reflectors[position + 1..] {
                let session = [("peer_1", name(reflector)), ("peer_2", name(peer))];
                sessions.push(object(session));
            }
            for &client in &clients {
                sessions.push(object([
                    ("route_reflector", name(reflector)),
                    ("client", name(client)),
                ]));
            }
        }
        block("[]", sessions.into_iter())
    }

    /// Writes one external router for each border router. Their peer ids follow the internal ones.
    fn external_routers_json(&self, names: &[String]) -> String {
        let mut routers = Vec::new();
        for (position, name) in self.external_names(names).iter().enumerate() {
            let border = self.borders[position];
            routers.push(object([
                ("name", Some(string(name))),
                ("peers_with", Some(string(&names[border.index()]))),
                ("peer_id", Some((names.len() + position).to_string())),
                ("as", Some((OWN_AS + 1 + position).to_string())),
            ]));
        }
        block("[]", routers.into_iter())
    }

    /// Names the external router of each border router, so that none has the name of a node.
    fn external_names(&self, names: &[String]) -> Vec<String> {
        let mut unique = UniqueNames::default();
        for name in names {
            unique.reserve(name);
        }
        let name_peer =
            |border: &NodeId| unique.take(&format!("peer of {}", names[border.index()]));
        self.borders.iter().map(name_peer).collect()
    }
}

/// Lists every node as an internal router, with its position as its peer id, as in a full mesh.
fn internal_routers_json(names: &[String]) -> String {
    let routers = names.iter().enumerate().map(|(position, name)| {
        object([
            ("node", Some(string(name))),
            ("peer_id", Some(position.to_string())),
        ])
    });
    block("[]", routers)
}

/// The values of a setting that chooses routers: a single count, or names.
struct RouterChoice<'a> {
    network: &'a Network<'a>,
    setting: Setting,
    values: &'a [String],
}

impl RouterChoice<'_> {
    /// Finds the routers. For a count, they are that many nodes of the largest connected component,
    /// which `rank` must put in order of preference.
    fn resolve(
        &self,
        rank: impl FnOnce(&mut [NodeId]),
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<NodeId>, Refusal> {
        let setting = self.setting;
        let [value] = self.values else {
            return self.named_nodes();
        };
        let Ok(count) = value.parse::<usize>() else {
            return self.named_nodes();
        };
        let mut nodes = self.network.hops.largest_component();
        if count > nodes.len() {
            return Err(Refusal::TooFewNodes {
                setting,
                wanted: count,
                connected: nodes.len(),
            });
        }
        if self.network.has_node(value) {
            let value = value.clone();
            warnings.push(Warning::NameTakenForCount { setting, value });
        }
        rank(&mut nodes);
        nodes.truncate(count);
        nodes.sort_unstable();
        Ok(nodes)
    }

    fn named_nodes(&self) -> Result<Vec<NodeId>, Refusal> {
        let setting = self.setting;
        let mut nodes = Vec::new();
        let mut seen = HashSet::default();
        for name in self.values.iter().flat_map(|value| self.names_in(value)) {
            let node = self.network.find(setting, name)?;
            if !seen.insert(node) {
                let name = name.to_owned();
                return Err(Refusal::NamedTwice { setting, name });
            }
            nodes.push(node);
        }
        Ok(nodes)
    }

    /// Splits a value at its commas, unless it is a node's name as it stands. A comma at the end
    /// serves to mark a number as a name.
    fn names_in<'v>(&self, value: &'v str) -> Vec<&'v str> {
        if self.network.has_node(value) {
            return vec![value];
        }
        let list = value.strip_suffix(',').unwrap_or(value);
        list.split(',').collect()
    }
}
