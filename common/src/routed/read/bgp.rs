//! Reading the `bgp` section of a topology, and the `announcements` that its external routers make.

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};

use super::MAX_ITEMS;
use crate::input::{Json, Names, Object};
use crate::routed::bgp::{Announcement, Announcements, Peering, Rank, Router, Sessions};
use crate::{NodeId, Result, quoted};

/// What the `bgp` section says.
pub(super) struct BgpSection {
    pub(crate) sessions: Sessions,
    external_names: Names,
    /// These are in the order of `external_names`.
    external_routers: Vec<ExternalRouter>,
}

struct ExternalRouter {
    border_router: NodeId,
    peer_id: i64,
    /// Its autonomous system, numbered in the order of first appearance.
    neighbour_as: u32,
}

/// A destination with its announcements.
pub(super) struct Announced {
    pub(crate) label: String,
    pub(crate) announcements: Announcements,
}

impl BgpSection {
    /// Reads the section. Without one, no router runs BGP.
    pub(crate) fn read(json: Option<&Json>, node_names: &Names) -> Result<Self> {
        let mut reader = RouterReader::new(node_names);
        let peering = match json {
            Some(json) => reader.read_section(json)?,
            None => Peering::Listed(Vec::new()),
        };
        Ok(Self {
            sessions: Sessions::new(node_names.list().len(), reader.internal, &peering),
            external_names: reader.external_names,
            external_routers: reader.external,
        })
    }

    /// Reads the `announcements` section, if there is one.
    pub(crate) fn read_announcements(&self, json: Option<&Json>) -> Result<Vec<Announced>> {
        let Some(json) = json else {
            return Ok(Vec::new());
        };
        let mut announced = Vec::new();
        for (label, senders) in json.object()?.members() {
            announced.push(Announced {
                label: label.clone(),
                announcements: self.read_senders(senders)?,
            });
        }
        Ok(announced)
    }

    /// Reads the announcements of one destination.
    fn read_senders(&self, json: &Json) -> Result<Announcements> {
        let mut by_sender = Vec::new();
        for (name, attributes) in json.object()?.members() {
            let sender = self.external_names.find(name, attributes)?;
            let announcement = self.read_announcement(sender, attributes)?;
            by_sender.push((sender, announcement));
        }
        // An inbox follows the order of the external routers, whatever the order here.
        by_sender.sort_unstable_by_key(|&(sender, _)| sender);
        let list = by_sender.into_iter().map(|(_, announcement)| announcement);
        Ok(Announcements::new(list.collect()))
    }

    /// Reads the attributes that the external router at position `sender` announces.
    fn read_announcement(&self, sender: usize, json: &Json) -> Result<Announcement> {
        let sender = &self.external_routers[sender];
        let speaker = self.sessions.speaker_at(sender.border_router);
        let attributes = json
            .object()?
            .warn_of_unknown_keys(&["lp", "aspl", "origin", "med"]);
        Ok(Announcement {
            speaker: speaker.expect("a border router is a speaker"),
            sender_id: sender.peer_id,
            neighbour_as: sender.neighbour_as,
            rank: Rank {
                local_preference: Reverse(attributes.require("lp")?.integer()?),
                as_path_length: attributes.require("aspl")?.integer()?,
                origin: attributes.require("origin")?.integer()?,
            },
            med: attributes.require("med")?.integer()?,
        })
    }
}

/// Collects the routers of a `bgp` section, and checks that their names and peer ids are unique.
struct RouterReader<'a> {
    node_names: &'a Names,
    internal: Vec<Router>,
    /// For each node that runs BGP, its position in `internal`.
    internal_positions: HashMap<NodeId, usize>,
    external: Vec<ExternalRouter>,
    external_names: Names,
    peer_ids: HashSet<i64>,
    /// The number given to each neighbouring AS. They are compared as text, so 7 equals "7".
    as_numbers: HashMap<String, u32>,
}

impl<'a> RouterReader<'a> {
    fn new(node_names: &'a Names) -> Self {
        Self {
            node_names,
            internal: Vec::new(),
            internal_positions: HashMap::default(),
            external: Vec::new(),
            external_names: Names::new("external router"),
            peer_ids: HashSet::default(),
            as_numbers: HashMap::default(),
        }
    }

    /// Reads all routers, and returns the sessions between the internal ones.
    fn read_section(&mut self, json: &Json) -> Result<Peering> {
        let section = json.object()?.warn_of_unknown_keys(&[
            "as",
            "auto",
            "internal_routers",
            "internal_sessions",
            "external_routers",
        ]);
        let peering = match section.get("auto") {
            Some(auto) => {
                auto.choice(&[("full_mesh", ())])?;
                self.add_all_nodes();
                Peering::FullMesh
            }
            None => {
                for router in section.require("internal_routers")?.list(MAX_ITEMS)? {
                    self.read_internal_router(&router)?;
                }
                let mut pairs = Vec::new();
                for session in section.items("internal_sessions", MAX_ITEMS)? {
                    pairs.push(self.read_session(&session)?);
                }
                Peering::Listed(pairs)
            }
        };
        for router in section.items("external_routers", MAX_ITEMS)? {
            self.read_external_router(&router)?;
        }
        Ok(peering)
    }

    /// Makes every node an internal router, with its position as its peer id.
    fn add_all_nodes(&mut self) {
        for position in 0..self.node_names.list().len() {
            self.peer_ids.insert(position as i64);
            self.add_internal_router(NodeId::new(position), position as i64);
        }
    }

    fn read_internal_router(&mut self, json: &Json) -> Result<()> {
        let router = json.object()?.warn_of_unknown_keys(&["node", "peer_id"]);
        let name = router.require("node")?;
        let peer_id = self.read_peer_id(&router)?;
        let node = NodeId::new(self.node_names.get(name)?);
        if self.internal_positions.contains_key(&node) {
            return Err(name.error(format_args!("{} is listed twice", quoted(&name.as_text()))));
        }
        self.add_internal_router(node, peer_id);
        Ok(())
    }

    /// Adds a router that only listens, until a session or an external router makes it a speaker.
    fn add_internal_router(&mut self, node: NodeId, peer_id: i64) {
        self.internal_positions.insert(node, self.internal.len());
        self.internal.push(Router {
            node,
            peer_id,
            is_speaker: false,
        });
    }

    /// Reads a session, and returns its two routers. A route reflector becomes a speaker.
    fn read_session(&mut self, json: &Json) -> Result<[NodeId; 2]> {
        let session = json.object()?;
        let has_reflector =
            session.get("route_reflector").is_some() || session.get("client").is_some();
        let [first_key, second_key] = if has_reflector {
            ["route_reflector", "client"]
        } else {
            ["peer_1", "peer_2"]
        };
        let session = session.warn_of_unknown_keys(&[first_key, second_key]);

        let first_router = self.find_internal_router(session.require(first_key)?)?;
        first_router.is_speaker |= has_reflector;
        let first = first_router.node;
        let second = self
            .find_internal_router(session.require(second_key)?)?
            .node;
        if first == second {
            let name = quoted(&self.node_names.list()[first.index()]);
            return Err(json.error(format_args!("{name} has a session with itself")));
        }
        Ok([first, second])
    }

    /// Reads an external router, and makes the border router that it peers with a speaker.
    fn read_external_router(&mut self, json: &Json) -> Result<()> {
        let router = json
            .object()?
            .warn_of_unknown_keys(&["name", "peers_with", "peer_id", "as"]);
        self.add_external_name(router.require("name")?)?;
        let neighbour_as = self.read_as(router.require("as")?)?;
        let border_router = self.find_internal_router(router.require("peers_with")?)?;
        border_router.is_speaker = true;
        let external = ExternalRouter {
            border_router: border_router.node,
            peer_id: self.read_peer_id(&router)?,
            neighbour_as,
        };
        self.external.push(external);
        Ok(())
    }

    /// Registers an external router's name. It may be that of a node, if the node runs no BGP.
    fn add_external_name(&mut self, json: &Json) -> Result<()> {
        let name = self.external_names.add(json)?;
        if let Some(node) = self.node_names.position(&name)
            && self.internal_positions.contains_key(&NodeId::new(node))
        {
            let name = quoted(&name);
            return Err(json.error(format_args!("an internal router is named {name} too")));
        }
        Ok(())
    }

    /// Reads a neighbouring autonomous system, and returns the number that stands for it here.
    fn read_as(&mut self, json: &Json) -> Result<u32> {
        if json.number().is_err() && json.string().is_err() {
            return Err(json.expected("a number or a string"));
        }
        let next_number = self.as_numbers.len() as u32;
        Ok(*self.as_numbers.entry(json.as_text()).or_insert(next_number))
    }

    /// Reads a router's peer id, which no other router may have.
    fn read_peer_id(&mut self, router: &Object) -> Result<i64> {
        let json = router.require("peer_id")?;
        let id = json.integer()?;
        if !self.peer_ids.insert(id) {
            return Err(json.error(format_args!("another router has the peer id {id}")));
        }
        Ok(id)
    }

    fn find_internal_router(&mut self, name: &Json) -> Result<&mut Router> {
        let node = NodeId::new(self.node_names.get(name)?);
        match self.internal_positions.get(&node) {
            Some(&position) => Ok(&mut self.internal[position]),
            None => Err(name.error(format_args!(
                "{} is not among the internal_routers",
                quoted(&name.as_text())
            ))),
        }
    }
}
