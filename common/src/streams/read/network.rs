//! The parts of a stream scenario: its nodes, links and groups, which share one namespace.

use foldhash::HashMap;

use super::{name, with_unit};
use crate::input::{Json, Names, Object, coordinates};
use crate::streams::{Failure, Group, Link, Node};
use crate::{MAX_LINKS, MAX_NODES, NodeId, PartId, Result, quoted, suggestion};

const MAX_GROUPS: usize = 100_000;

const LINK_KEYS: [&str; 8] = ["u", "v", "name", "rate", "p_down", "ber", "loss", "speed"];

#[derive(Default)]
pub(super) struct Network {
    pub(super) nodes: Vec<Node>,
    pub(super) links: Vec<Link>,
    pub(super) groups: Vec<Group>,
    /// Every name of a part. An unnamed link has two, one for each order of its ends.
    part_ids: HashMap<String, PartId>,
}

/// Reads the nodes, links and groups from the scenario's top object, in that order.
pub(super) fn read(top: &Object) -> Result<Network> {
    let mut network = Network::default();
    let mut node_names = Names::new("node");
    for json in top.require("nodes")?.list(MAX_NODES)? {
        network.add_node(&json, &mut node_names)?;
    }
    let positions = coordinates::read(top.get("coordinates"), &node_names)?;
    for (node, position) in network.nodes.iter_mut().zip(positions) {
        node.position = position;
    }

    // By their two ends, the lower first: whether the links so far between them have names.
    let mut are_named = HashMap::default();
    for json in top.require("links")?.list(MAX_LINKS)? {
        let link = link(&json, &node_names)?;
        let is_named = link.name.is_some();
        let earlier = are_named.insert((link.u.min(link.v), link.u.max(link.v)), is_named);
        if earlier.is_some_and(|are_named| !are_named || !is_named) {
            return Err(json.error(format_args!(
                "parallel links join {} and {}, so each of them needs a \"name\"",
                quoted(&network.nodes[link.u.index()].name),
                quoted(&network.nodes[link.v.index()].name)
            )));
        }
        network.add_link(link, &json)?;
    }

    for json in top.items("groups", MAX_GROUPS)? {
        network.add_group(&json)?;
    }
    Ok(network)
}

/// Reads the `rate` and `p_down` of a node, link or group.
fn failure(keys: &Object) -> Result<Failure> {
    Ok(Failure {
        rate: keys.optional("rate", with_unit)?,
        p_down: keys.optional("p_down", Json::probability)?,
    })
}

/// Reads a link between two different nodes.
fn link(json: &Json, node_names: &Names) -> Result<Link> {
    let keys = json.object()?.only(&LINK_KEYS)?;
    let u = node_names.get(keys.require("u")?)?;
    let v = node_names.get(keys.require("v")?)?;
    if u == v {
        let node = quoted(&node_names.list()[u]);
        return Err(json.error(format_args!("this link joins {node} to itself")));
    }
    Ok(Link {
        u: NodeId::new(u),
        v: NodeId::new(v),
        name: keys.optional("name", name)?,
        failure: failure(&keys)?,
        ber: keys.optional("ber", Json::probability)?,
        loss: keys.optional("loss", Json::probability)?,
        speed: keys.optional("speed", with_unit)?,
    })
}

impl Network {
    /// Gives a name to the part that is added next. A name that another part has is refused at
    /// `place`.
    fn claim(&mut self, name: &str, place: &Json) -> Result<()> {
        let next = PartId::new(self.nodes.len() + self.links.len() + self.groups.len());
        if self
            .part_ids
            .insert(name.to_owned(), next)
            .is_some_and(|owner| owner != next)
        {
            return Err(place.error(format_args!(
                "there already is a part named {}; nodes, links and groups share one namespace",
                quoted(name)
            )));
        }
        Ok(())
    }

    /// Adds a node, which is a bare name or an object that also says how it fails.
    fn add_node(&mut self, json: &Json, node_names: &mut Names) -> Result<()> {
        let mut named = json.clone();
        let mut own_failure = Failure::default();
        if json.is_object() {
            let keys = json.object()?.only(&["name", "rate", "p_down"])?;
            named = keys.require("name")?.clone();
            own_failure = failure(&keys)?;
        }
        let name = name(&named)?;
        node_names.add(&named)?;
        self.claim(&name, &named)?;
        self.nodes.push(Node {
            name,
            failure: own_failure,
            is_station: false,
            position: None,
        });
        Ok(())
    }

    /// Adds a link under its name, or if it has none under both `u - v` and `v - u`.
    fn add_link(&mut self, link: Link, place: &Json) -> Result<()> {
        let turned = Link {
            u: link.v,
            v: link.u,
            ..link.clone()
        };
        self.claim(&link.label(&self.nodes), place)?;
        self.claim(&turned.label(&self.nodes), place)?;
        self.links.push(link);
        Ok(())
    }

    /// Adds a group, which must hold at least one node or link.
    fn add_group(&mut self, json: &Json) -> Result<()> {
        let keys = json.object()?.only(&["name", "parts", "rate", "p_down"])?;
        let name = name(keys.require("name")?)?;
        let members = keys.require("parts")?.list(MAX_NODES + MAX_LINKS)?;
        if members.is_empty() {
            return Err(json.error(format_args!("the group {} has no parts", quoted(&name))));
        }
        self.claim(&name, json)?;
        self.groups.push(Group {
            name,
            failure: failure(&keys)?,
            parts: members
                .iter()
                .map(|member| self.member(member))
                .collect::<Result<_>>()?,
        });
        Ok(())
    }

    /// The node or link that a group names.
    fn member(&self, json: &Json) -> Result<PartId> {
        let name = json.string()?;
        match self.part_ids.get(&name) {
            Some(&part) if part.index() < self.nodes.len() + self.links.len() => Ok(part),
            Some(_) => Err(json.error(format_args!(
                "{} is a group, and a group holds only nodes and links",
                quoted(&name)
            ))),
            None => {
                let mut known: Vec<_> = self.nodes.iter().map(|node| node.name.clone()).collect();
                known.extend(self.links.iter().map(|link| link.label(&self.nodes)));
                let hint = suggestion(&name, known.iter().map(String::as_str));
                Err(json.error(format_args!(
                    "there is no node or link named {}{hint}",
                    quoted(&name)
                )))
            }
        }
    }
}
