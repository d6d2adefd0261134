//! What a picture needs of a scenario, in one form for all three kinds.
//!
//! Nodes and links are known by their indices, which are those of the scenario.

use std::path::Path;

use nines_common::input::{Kind, Position, Source};
use nines_common::{routed, streams, switched};

use super::Refusal;
use super::geometry::{Point, Segment};
use super::routes::{MarkedStream, Role};

/// The layout takes time and memory for each pair of nodes.
const MAX_NODES: usize = 2_000;

/// Placing the labels takes time for each pair of a node and a link.
const MAX_LINKS: usize = 20_000;

/// The network of a scenario, small enough to be drawn.
#[derive(Default)]
pub struct Graph {
    pub(super) nodes: Vec<Node>,
    pub(super) links: Vec<Link>,
    /// Whether links go one way, as they do in a switched scenario.
    pub(super) is_directed: bool,
    pub(super) groups: Vec<Group>,
    /// How results word each of the scenario's properties or requirements.
    pub(super) queries: Vec<String>,
    /// The stream whose routes are marked, if there is one.
    pub(super) stream: Option<MarkedStream>,
}

pub(super) struct Node {
    pub name: String,
    /// The coordinates that the scenario gives it.
    pub position: Option<Position>,
}

pub(super) struct Link {
    pub from: usize,
    pub to: usize,
    /// The name that results give it.
    pub name: String,
}

impl Link {
    /// The straight line between its ends, if the nodes are at `points`.
    pub fn segment(&self, points: &[Point]) -> Segment {
        Segment {
            from: points[self.from],
            to: points[self.to],
        }
    }
}

/// A shared-risk group: nodes and links that one cause takes down together.
pub(super) struct Group {
    pub name: String,
    pub nodes: Vec<usize>,
    pub links: Vec<usize>,
}

impl Graph {
    /// Reads a scenario of any kind. `query_file` holds the failures and properties of a routed
    /// scenario, and `stream` names a stream to mark in a stream scenario.
    pub fn read(
        source: &Source,
        query_file: Option<&Path>,
        stream: Option<&str>,
    ) -> Result<Self, Refusal> {
        source.admit(&[Kind::Streams, Kind::Switched, Kind::Routed])?;
        let kind = source.kind();
        let graph = if kind == Some(Kind::Streams) {
            if query_file.is_some() {
                return Err(Refusal::QueryFileForStreams);
            }
            Self::from_streams(&streams::Scenario::read(source)?, stream)?
        } else if stream.is_some() && kind.is_some() {
            // A file of no known kind goes on to a reader, which says best what is wrong with it.
            return Err(Refusal::NotAStreamScenario);
        } else if query_file.is_some() || kind == Some(Kind::Routed) {
            Self::from_routed(&routed::Scenario::read(source, query_file)?)
        } else {
            Self::from_switched(switched::Scenario::read(source)?)
        };
        if graph.nodes.len() > MAX_NODES || graph.links.len() > MAX_LINKS {
            return Err(Refusal::Input(source.error(format_args!(
                "a picture holds at most {MAX_NODES} nodes and {MAX_LINKS} links, not {} and {}",
                graph.nodes.len(),
                graph.links.len()
            ))));
        }
        Ok(graph)
    }

    fn from_streams(scenario: &streams::Scenario, stream: Option<&str>) -> Result<Self, Refusal> {
        let mut graph = Self::default();
        if let Some(name) = stream {
            let marked = MarkedStream::find(scenario, name).map_err(Refusal::UnknownStream)?;
            graph.stream = Some(marked);
        }
        for node in &scenario.nodes {
            graph.nodes.push(Node {
                name: node.name.clone(),
                position: node.position,
            });
        }
        for link in &scenario.links {
            graph.links.push(Link {
                from: link.u.index(),
                to: link.v.index(),
                name: link.label(&scenario.nodes),
            });
        }
        for group in &scenario.groups {
            let mut nodes = Vec::new();
            let mut links = Vec::new();
            // A stream scenario numbers its parts together: first the nodes, then the links.
            for part in &group.parts {
                match part.index().checked_sub(scenario.nodes.len()) {
                    Some(link) => links.push(link),
                    None => nodes.push(part.index()),
                }
            }
            let name = group.name.clone();
            graph.groups.push(Group { name, nodes, links });
        }
        for requirement in &scenario.requirements {
            graph.queries.push(requirement.name.clone());
        }
        Ok(graph)
    }

    fn from_routed(scenario: &routed::Scenario) -> Self {
        let mut graph = Self::default();
        for (name, position) in scenario.nodes() {
            let name = name.to_owned();
            graph.nodes.push(Node { name, position });
        }
        for ([from, to], name) in scenario.named_links() {
            graph.links.push(Link {
                from: from.index(),
                to: to.index(),
                name,
            });
        }
        for group in scenario.causes.iter().filter(|cause| cause.kind == "group") {
            graph.groups.push(Group {
                name: group.name.clone(),
                nodes: Vec::new(),
                links: group.links.iter().map(|link| link.index()).collect(),
            });
        }
        for property in &scenario.properties {
            graph.queries.push(property.query.clone());
        }
        graph
    }

    fn from_switched(scenario: switched::Scenario) -> Self {
        let mut graph = Self {
            is_directed: true,
            queries: vec![scenario.query()],
            ..Self::default()
        };
        for (id, link) in scenario.link_ids().zip(&scenario.links) {
            graph.links.push(Link {
                from: link.from.index(),
                to: link.to.index(),
                name: scenario.link_name(id),
            });
        }
        for (node, name) in scenario.nodes.into_iter().enumerate() {
            let position = scenario.positions[node];
            graph.nodes.push(Node { name, position });
        }
        graph
    }

    /// The indices of the marked stream's routes that use `link`.
    pub(super) fn routes_over(&self, link: usize) -> Vec<usize> {
        match &self.stream {
            Some(stream) => stream.routes_over(link),
            None => Vec::new(),
        }
    }

    /// What `node` is to the marked stream, if it is one of its ends.
    pub(super) fn role(&self, node: usize) -> Option<Role> {
        self.stream.as_ref()?.role(node)
    }

    /// For each node, the nodes at the other ends of its links, whichever way those go.
    pub(super) fn neighbours(&self) -> Vec<Vec<usize>> {
        let mut neighbours = vec![Vec::new(); self.nodes.len()];
        for link in &self.links {
            neighbours[link.from].push(link.to);
            neighbours[link.to].push(link.from);
        }
        neighbours
    }
}
