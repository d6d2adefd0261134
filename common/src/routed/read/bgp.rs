//! The `bgp` section, and `announcements`.

use foldhash::{HashMap, HashSet};

use super::MAX_ITEMS;
use crate::input::{Json, Names, Object};
use crate::routed::bgp::{Announcement, Announcements, Sessions};
use crate::{NodeId, Result, quoted};

pub struct Routers {
    pub sessions: Sessions,
    external_names: Names,
    externals: Vec<External>,
}

struct External {
    border: NodeId,
    peer_id: i64,
    system: u32,
}

/// The internal routers while they are read.
struct Internal<'a> {
    nodes: &'a Names,
    /// Each with its peer id and whether it speaks.
    list: Vec<(NodeId, i64, bool)>,
    positions: HashMap<NodeId, usize>,
    peer_ids: HashSet<i64>,
}

impl Internal<'_> {
    fn add(&mut self, node: NodeId, peer_id: i64) -> bool {
        self.list.push((node, peer_id, false));
        self.positions.insert(node, self.list.len() - 1).is_none()
    }

    fn new_peer_id(&mut self, keys: &Object) -> Result<i64> {
        let json = keys.require("peer_id")?;
        let id = json.integer()?;
        self.peer_ids
            .insert(id)
            .then_some(id)
            .ok_or_else(|| json.error(format_args!("another router has the peer id {id}")))
    }

    fn get(&mut self, json: &Json, speaks: bool) -> Result<NodeId> {
        let node = NodeId::new(self.nodes.get(json)?);
        let not_listed = || {
            json.error(format_args!(
                "{} is not among the internal_routers",
                quoted(&json.as_text())
            ))
        };
        self.list[*self.positions.get(&node).ok_or_else(not_listed)?].2 |= speaks;
        Ok(node)
    }

    fn sessions(&mut self, keys: &Object) -> Result<Vec<[NodeId; 2]>> {
        for router in keys.require("internal_routers")?.list(MAX_ITEMS)? {
            let keys = router.object()?.warn_unless(&["node", "peer_id"]);
            let (name, peer_id) = (keys.require("node")?, self.new_peer_id(&keys)?);
            if !self.add(NodeId::new(self.nodes.get(name)?), peer_id) {
                return Err(name.error(format_args!("{} is listed twice", quoted(&name.as_text()))));
            }
        }
        let pair = |session: &Json| {
            let keys = session.object()?;
            let reflects = keys.get("route_reflector").or(keys.get("client")).is_some();
            let ends = if reflects {
                ["route_reflector", "client"]
            } else {
                ["peer_1", "peer_2"]
            };
            let keys = keys.warn_unless(&ends);
            let pair = [
                self.get(keys.require(ends[0])?, reflects)?,
                self.get(keys.require(ends[1])?, false)?,
            ];
            let with_itself = || {
                session.error(format_args!(
                    "{} has a session with itself",
                    quoted(&self.nodes.list()[pair[0].index()])
                ))
            };
            (pair[0] != pair[1]).then_some(pair).ok_or_else(with_itself)
        };
        keys.items("internal_sessions", MAX_ITEMS)?
            .iter()
            .map(pair)
            .collect()
    }
}

impl Routers {
    pub fn read(json: Option<&Json>, nodes: &Names) -> Result<Self> {
        let count = nodes.list().len();
        let (mut external_names, mut externals) = (Names::new("external router"), Vec::new());
        let Some(json) = json else {
            return Ok(Self {
                sessions: Sessions::new(count, &[], Some(&[])),
                external_names,
                externals,
            });
        };
        let keys = json.object()?.warn_unless(&[
            "as",
            "auto",
            "internal_routers",
            "internal_sessions",
            "external_routers",
        ]);
        let mut internal = Internal {
            nodes,
            list: Vec::new(),
            positions: HashMap::default(),
            peer_ids: HashSet::default(),
        };
        let pairs = if keys
            .optional("auto", |kind| kind.choice(&[("full_mesh", ())]))?
            .is_some()
        {
            for node in 0..count {
                internal.add(NodeId::new(node), node as i64);
                internal.peer_ids.insert(node as i64);
            }
            None
        } else {
            Some(internal.sessions(&keys)?)
        };

        let mut systems = HashMap::default();
        for router in keys.items("external_routers", MAX_ITEMS)? {
            let keys = router
                .object()?
                .warn_unless(&["name", "peers_with", "peer_id", "as"]);
            let name = external_names.add(keys.require("name")?)?;
            if nodes
                .position(&name)
                .is_some_and(|node| internal.positions.contains_key(&NodeId::new(node)))
            {
                return Err(keys.require("name")?.error(format_args!(
                    "an internal router is named {} too",
                    quoted(&name)
                )));
            }
            let system = keys.require("as")?;
            if system.number().is_err() && system.string().is_err() {
                return Err(system.expected("a number or a string"));
            }
            let next = systems.len() as u32;
            externals.push(External {
                border: internal.get(keys.require("peers_with")?, true)?,
                peer_id: internal.new_peer_id(&keys)?,
                system: *systems.entry(system.as_text()).or_insert(next),
            });
        }
        Ok(Self {
            sessions: Sessions::new(count, &internal.list, pairs.as_deref()),
            external_names,
            externals,
        })
    }

    /// By destination.
    pub fn announcements(&self, json: Option<&Json>) -> Result<Vec<(String, Announcements)>> {
        let announcement = |(name, attributes): &(String, Json)| {
            let position = self.external_names.find(name, attributes)?;
            let External {
                border,
                peer_id,
                system,
            } = self.externals[position];
            let keys = attributes
                .object()?
                .warn_unless(&["lp", "aspl", "origin", "med"]);
            let [lp, aspl, origin, med] =
                ["lp", "aspl", "origin", "med"].map(|key| keys.require(key)?.integer());
            let speaker = self.sessions.speaker_at[border.index()].expect("a border router speaks");
            let rank = [-i128::from(lp?), aspl?.into(), origin?.into()];
            Ok((
                position,
                Announcement {
                    speaker,
                    sender_id: peer_id,
                    system,
                    rank,
                    med: med?,
                },
            ))
        };
        let destination = |(label, senders): &(String, Json)| {
            let mut list = senders
                .object()?
                .members()
                .iter()
                .map(announcement)
                .collect::<Result<Vec<_>>>()?;
            list.sort_unstable_by_key(|&(position, _)| position);
            Ok((
                label.clone(),
                Announcements::new(
                    list.into_iter()
                        .map(|(_, announcement)| announcement)
                        .collect(),
                ),
            ))
        };
        json.map(Json::object)
            .transpose()?
            .iter()
            .flat_map(Object::members)
            .map(destination)
            .collect()
    }
}
