//! Routes: from paths of names to sets of directed links, and back.

use foldhash::{HashMap, HashSet};

use super::{Link, Node, Stream};
use crate::{LinkId, NodeId, quoted, suggestion};

/// One direction of a link.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Hop {
    pub link: LinkId,
    pub from: NodeId,
    pub to: NodeId,
}

/// The directed links over which one copy of a frame travels. A node forwards the first good copy
/// on all hops that leave it, and drops later ones.
#[derive(Debug, Clone)]
pub struct Route {
    hops: Vec<Hop>,
}

impl Route {
    /// The route of some hops, in any order and perhaps repeated. It is refused with the first hop
    /// that the others do not join to the talker.
    pub fn new(talker: NodeId, given: &[Hop]) -> Result<Self, Hop> {
        let mut leaving = HashMap::<NodeId, Vec<Hop>>::default();
        let mut seen = HashSet::default();
        for &hop in given {
            if seen.insert(hop) {
                leaving.entry(hop.from).or_default().push(hop);
            }
        }
        // A depth-first search takes each node's hops out of `leaving`. Any that remain are stray.
        let mut hops = Vec::with_capacity(seen.len());
        let mut pending = Vec::new();
        let mut node = talker;
        loop {
            pending.extend(leaving.remove(&node).into_iter().flatten().rev());
            let Some(hop) = pending.pop() else { break };
            hops.push(hop);
            node = hop.to;
        }
        match given.iter().find(|hop| leaving.contains_key(&hop.from)) {
            Some(&stray) => Err(stray),
            None => Ok(Self { hops }),
        }
    }

    /// Its distinct hops, in the order of a depth-first search from the talker.
    pub fn hops(&self) -> &[Hop] {
        &self.hops
    }

    /// Its hops as paths, each of which starts at the talker or on an earlier one.
    pub fn paths(&self) -> impl Iterator<Item = &[Hop]> {
        self.hops.chunk_by(|hop, next| hop.to == next.from)
    }
}

impl Stream {
    /// The first listener that no route leads to, if there is one.
    fn unreached_listener(&self) -> Option<NodeId> {
        let reached: HashSet<_> = self.hops().map(|hop| hop.to).collect();
        self.listeners
            .iter()
            .copied()
            .find(|listener| !reached.contains(listener))
    }

    /// The hops of all its routes.
    pub fn hops(&self) -> impl Iterator<Item = &Hop> {
        self.routes.iter().flat_map(Route::hops)
    }
}

/// A hop of a path that does not say which of several links it takes.
pub struct AmbiguousHop<'a> {
    /// The names of the nodes at its ends.
    pub from: &'a str,
    pub to: &'a str,
    /// The name of the first link that it could take.
    pub first_link: &'a str,
}

/// Words the refusal of an [`AmbiguousHop`]. The remedy depends on how a format writes a path.
pub type WordAmbiguity = fn(&AmbiguousHop) -> String;

/// The [`WordAmbiguity`] for the formats in which a path is a list of names.
pub fn ambiguity_in_list(hop: &AmbiguousHop) -> String {
    format!(
        "parallel links join {} and {}; put the name of one between them, such as {}",
        quoted(hop.from),
        quoted(hop.to),
        quoted(hop.first_link)
    )
}

/// Finds nodes by their names, and links by their ends. Refusals are bare causes, for the reader to
/// put its place in front.
pub struct Wiring<'a> {
    nodes: &'a [Node],
    links: &'a [Link],
    node_ids: HashMap<&'a str, NodeId>,
    /// By its two ends, the lower first: the links between them.
    between: HashMap<(NodeId, NodeId), Vec<LinkId>>,
}

impl<'a> Wiring<'a> {
    /// Indexes the nodes by their names and the links by their ends.
    pub fn new(nodes: &'a [Node], links: &'a [Link]) -> Self {
        let mut between = HashMap::<_, Vec<_>>::default();
        for (index, link) in links.iter().enumerate() {
            let ends = (link.u.min(link.v), link.u.max(link.v));
            between.entry(ends).or_default().push(LinkId::new(index));
        }
        let names = nodes.iter().map(|node| node.name.as_str());
        Self {
            nodes,
            links,
            node_ids: names.zip((0..).map(NodeId::new)).collect(),
            between,
        }
    }

    /// The node of this name. The refusal of an unknown one suggests the nearest.
    pub fn node(&self, name: &str) -> Result<NodeId, String> {
        self.node_ids.get(name).copied().ok_or_else(|| {
            let hint = suggestion(name, self.nodes.iter().map(|node| node.name.as_str()));
            format!("there is no node named {}{hint}", quoted(name))
        })
    }

    /// A node's name, quoted for a message.
    fn quoted(&self, node: NodeId) -> String {
        quoted(&self.nodes[node.index()].name)
    }

    /// The links that join two nodes, in either direction.
    pub fn links_between(&self, a: NodeId, b: NodeId) -> &[LinkId] {
        self.between
            .get(&(a.min(b), a.max(b)))
            .map_or(&[], Vec::as_slice)
    }

    /// The hops of a path: the names of nodes, with that of a link between two of them where there
    /// is a choice.
    pub fn path(
        &self,
        names: &[impl AsRef<str>],
        word_ambiguity: WordAmbiguity,
    ) -> Result<Vec<Hop>, String> {
        let [first, _, ..] = names else {
            return Err("a path needs at least two nodes".to_owned());
        };
        let mut from = self.node(first.as_ref())?;
        let mut names = names[1..].iter().map(AsRef::as_ref);
        let mut hops = Vec::new();
        while let Some(name) = names.next() {
            let hop = match self.node_ids.get(name) {
                Some(&to) => self.hop(from, to, word_ambiguity)?,
                None => self.hop_over(from, name, names.next())?,
            };
            hops.push(hop);
            from = hop.to;
        }
        Ok(hops)
    }

    /// The names that [`Self::path`] reads as these hops, of which there is at least one.
    pub fn names_along(&self, hops: &[Hop]) -> Vec<String> {
        let name = |node: NodeId| self.nodes[node.index()].name.clone();
        let mut names = vec![name(hops[0].from)];
        for hop in hops {
            if self.links_between(hop.from, hop.to).len() > 1 {
                names.push(self.links[hop.link.index()].label(self.nodes));
            }
            names.push(name(hop.to));
        }
        names
    }

    /// The hop over the only link between two nodes. It is refused if there is none, or several.
    fn hop(&self, from: NodeId, to: NodeId, word_ambiguity: WordAmbiguity) -> Result<Hop, String> {
        match *self.links_between(from, to) {
            [link] => Ok(Hop { link, from, to }),
            [] => Err(format!(
                "no link joins {} and {}",
                self.quoted(from),
                self.quoted(to)
            )),
            [first, ..] => Err(word_ambiguity(&AmbiguousHop {
                from: &self.nodes[from.index()].name,
                to: &self.nodes[to.index()].name,
                first_link: &self.links[first.index()].label(self.nodes),
            })),
        }
    }

    /// The hop over the link called `name`, to the node that the path names `next`.
    fn hop_over(&self, from: NodeId, name: &str, next: Option<&str>) -> Result<Hop, String> {
        let is_meant = |link: &Link| link.name.as_deref() == Some(name);
        if let Some(&to) = next.and_then(|next| self.node_ids.get(next)) {
            let mut links = self.links_between(from, to).iter();
            if let Some(&link) = links.find(|link| is_meant(&self.links[link.index()])) {
                return Ok(Hop { link, from, to });
            }
        }
        match self.links.iter().find(|link| is_meant(link)) {
            Some(link) => Err(format!(
                "the link {} must stand between its ends, {} and {}",
                quoted(name),
                self.quoted(link.u),
                self.quoted(link.v)
            )),
            None => Err(self.node(name).expect_err("it is no node")),
        }
    }

    /// The route of some hops of the stream called `stream_name`. It is refused if a hop cannot be
    /// reached from the `talker`.
    pub fn route(&self, stream_name: &str, talker: NodeId, hops: &[Hop]) -> Result<Route, String> {
        Route::new(talker, hops).map_err(|stray| {
            format!(
                "this route of stream {} sends from {}, but does not get there from the talker {}",
                quoted(stream_name),
                self.quoted(stray.from),
                self.quoted(talker)
            )
        })
    }

    /// Refuses a stream that has no listener, has one twice, or has its talker among them.
    pub fn check_listeners(&self, stream: &Stream) -> Result<(), String> {
        let name = quoted(&stream.name);
        let mut seen = HashSet::default();
        for &listener in &stream.listeners {
            if listener == stream.talker {
                let talker = self.quoted(listener);
                return Err(format!(
                    "{talker} is both the talker and a listener of stream {name}"
                ));
            }
            if !seen.insert(listener) {
                return Err(format!(
                    "stream {name} has the listener {} twice",
                    self.quoted(listener)
                ));
            }
        }
        if seen.is_empty() {
            return Err(format!("stream {name} has no listener"));
        }
        Ok(())
    }

    /// Refuses a stream whose routes miss a listener, or are too many.
    pub fn check_routes(&self, stream: &Stream) -> Result<(), String> {
        let name = quoted(&stream.name);
        if let Some(listener) = stream.unreached_listener() {
            let listener = self.quoted(listener);
            return Err(format!(
                "no route of stream {name} reaches its listener {listener}"
            ));
        }
        if stream.routes.len() * stream.copies > super::MAX_ROUTES {
            return Err(format!(
                "the routes of stream {name}, times its copies, are over the limit of {}",
                super::MAX_ROUTES
            ));
        }
        Ok(())
    }
}
