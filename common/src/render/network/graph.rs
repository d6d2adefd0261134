//! What a picture needs of a scenario, in one form for all three kinds.
//!
//! Nodes and links are known by their indices, which are those of the scenario.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::Refusal;
use super::geometry::{Point, Segment};
use super::headline::Measure;
use super::marking::{Marking, Role};
use crate::input::{Kind, Position, Source};
use crate::routed::TrafficQuestion;
use crate::{LinkId, routed, streams, switched};

/// The layout takes time and memory for each pair of nodes.
const MAX_NODES: usize = 2_000;

/// Placing the labels takes time for each pair of a node and a link.
const MAX_LINKS: usize = 20_000;

/// The network of a scenario, small enough to be drawn.
#[derive(Clone, Default)]
pub struct Graph {
    pub(super) nodes: Vec<Node>,
    pub(super) links: Vec<Link>,
    /// Whether links go one way, as they do in a switched scenario.
    pub(super) is_directed: bool,
    pub(super) groups: Vec<Group>,
    /// How results word each of the scenario's properties or requirements.
    pub(super) queries: Vec<String>,
    pub(super) marking: Option<Marking>,
    /// The scenario itself if it is a routed one that was read here. Its flows are routed only when
    /// they are marked.
    pub(super) routed: Option<Arc<routed::Scenario>>,
}

/// The size of a network that is too large to be drawn.
pub(crate) struct TooLarge {
    nodes: usize,
    links: usize,
}

impl fmt::Display for TooLarge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { nodes, links } = self;
        write!(
            f,
            "a picture holds at most {MAX_NODES} nodes and {MAX_LINKS} links, not {nodes} and {links}"
        )
    }
}

#[derive(Clone)]
pub(super) struct Node {
    pub name: String,
    /// The coordinates that the scenario gives it.
    pub position: Option<Position>,
}

#[derive(Clone)]
pub(super) struct Link {
    pub from: usize,
    pub to: usize,
    /// The name that results give it.
    pub name: String,
    /// What tells it from parallel links in a routed result's table of links.
    pub given_name: Option<String>,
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
#[derive(Clone)]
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
            let scenario = streams::Scenario::read(source)?;
            let marking = stream.map(|name| Marking::of_stream(&scenario, name));
            Self {
                marking: marking.transpose().map_err(Refusal::UnknownStream)?,
                ..Self::from_streams(&scenario)
            }
        } else if stream.is_some() && kind.is_some() {
            // A file of no known kind goes on to a reader, which says best what is wrong with it.
            return Err(Refusal::NotAStreamScenario);
        } else if query_file.is_some() || kind == Some(Kind::Routed) {
            let scenario = routed::Scenario::read(source, query_file)?;
            let mut graph = Self::from_routed(&scenario);
            graph.routed = Some(Arc::new(scenario));
            graph
        } else {
            Self::from_switched(&switched::Scenario::read(source)?)
        };
        graph.check_size().map_err(|cause| source.error(cause))?;
        Ok(graph)
    }

    pub(super) fn check_size(&self) -> Result<(), TooLarge> {
        let nodes = self.nodes.len();
        let links = self.links.len();
        if nodes > MAX_NODES || links > MAX_LINKS {
            return Err(TooLarge { nodes, links });
        }
        Ok(())
    }

    pub(super) fn from_streams(scenario: &streams::Scenario) -> Self {
        let mut graph = Self::default();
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
                given_name: None,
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
        graph
    }

    pub(super) fn from_routed(scenario: &routed::Scenario) -> Self {
        let mut graph = Self::default();
        for (name, position) in scenario.nodes() {
            let name = name.to_owned();
            graph.nodes.push(Node { name, position });
        }
        for (index, ([from, to], name)) in scenario.named_links().enumerate() {
            graph.links.push(Link {
                from: from.index(),
                to: to.index(),
                name,
                given_name: scenario.given_name(LinkId::new(index)).map(str::to_owned),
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

    pub(super) fn from_switched(scenario: &switched::Scenario) -> Self {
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
                given_name: None,
            });
        }
        for (node, name) in scenario.nodes.iter().cloned().enumerate() {
            let position = scenario.positions[node];
            graph.nodes.push(Node { name, position });
        }
        graph
    }

    /// The index of the property with this `number`, which counts from 1.
    pub fn property_index(&self, number: u32) -> Result<usize, Refusal> {
        let count = self.queries.len();
        let index = (number as usize)
            .checked_sub(1)
            .filter(|&index| index < count);
        index.ok_or(Refusal::NoSuchProperty { number, count })
    }

    /// How results word the property with this index.
    pub fn query(&self, property: usize) -> &str {
        &self.queries[property]
    }

    pub fn is_routed(&self) -> bool {
        self.routed.is_some()
    }

    /// Marks what the property with this index is about, if the scenario is routed and has it.
    pub fn mark_property(&mut self, property: usize) {
        if let Some(scenario) = &self.routed
            && let Some(property) = scenario.properties.get(property)
        {
            self.marking = Marking::of_property(scenario, property);
        }
    }

    /// The figure that matters in the answer to the property with this index.
    pub(super) fn measure(&self, property: usize) -> Measure {
        match self
            .routed
            .as_ref()
            .map(|scenario| &scenario.properties[property])
        {
            Some(it) if it.traffic_question() == Some(TrafficQuestion::Carried) => {
                Measure::LostShare
            }
            Some(it) if !it.is_desired() => Measure::Occurrence,
            _ => Measure::Failure,
        }
    }

    /// The indices of the marked routes that use `link`.
    pub(super) fn routes_over(&self, link: usize) -> Vec<usize> {
        match &self.marking {
            Some(marking) => marking.routes_over(link),
            None => Vec::new(),
        }
    }

    /// What `node` is to the marked routes, if it is one of their ends.
    pub(super) fn role(&self, node: usize) -> Option<Role> {
        self.marking.as_ref()?.role(node)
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
