//! What a picture needs of a scenario, whichever its kind.

use std::path::Path;

use nines_common::input::{Kind, Position, Source};
use nines_common::{LinkId, NodeId, Result, routed, streams, switched};

use super::routes::ShownStream;

pub struct Graph {
    pub nodes: Vec<String>,
    /// By node.
    pub positions: Vec<Option<Position>>,
    pub links: Vec<Link>,
    pub directed: bool,
    pub groups: Vec<Group>,
    /// How results word each of the scenario's questions.
    pub queries: Vec<String>,
    /// The stream whose routes are marked, if there is one.
    pub stream: Option<ShownStream>,
}

/// A shared risk, and what it takes down.
pub struct Group {
    pub name: String,
    pub nodes: Vec<usize>,
    pub links: Vec<LinkId>,
}

pub struct Link {
    pub ends: [usize; 2],
    /// As in results.
    pub name: String,
}

impl Graph {
    /// `query` is a file that goes with a routed scenario, and `stream` the name of a stream to mark.
    pub fn read(source: &Source, query: Option<&Path>, stream: Option<&str>) -> Result<Self> {
        source.admit(&[Kind::Streams, Kind::Switched, Kind::Routed])?;
        if source.kind() == Some(Kind::Streams) {
            if query.is_some() {
                return Err(
                    source.error("--query is for routed scenarios, and this is a stream scenario")
                );
            }
            let scenario = streams::Scenario::read(source)?;
            let shown = stream
                .map(|name| ShownStream::new(&scenario, name))
                .transpose();
            let shown = shown.map_err(|cause| source.error(cause.within("--stream")))?;
            return Ok(Self::streams(&scenario, shown));
        }
        if stream.is_some() && source.kind().is_some() {
            return Err(source.error("--stream is for stream scenarios, and this is not one"));
        }
        if query.is_some() || source.kind() == Some(Kind::Routed) {
            Ok(Self::routed(&routed::Scenario::read(source, query)?))
        } else {
            Ok(Self::switched(switched::Scenario::read(source)?))
        }
    }

    fn streams(scenario: &streams::Scenario, stream: Option<ShownStream>) -> Self {
        let first_link = scenario.nodes.len();
        let mut groups = Vec::new();
        for group in &scenario.groups {
            let parts = group.parts.iter().map(|part| part.index());
            groups.push(Group {
                name: group.name.clone(),
                nodes: parts.clone().filter(|&part| part < first_link).collect(),
                links: parts
                    .filter_map(|part| part.checked_sub(first_link))
                    .map(LinkId::new)
                    .collect(),
            });
        }
        let link = |link: &streams::Link| Link {
            ends: [link.u.index(), link.v.index()],
            name: link.label(&scenario.nodes),
        };
        Self {
            nodes: scenario
                .nodes
                .iter()
                .map(|node| node.name.clone())
                .collect(),
            positions: scenario.nodes.iter().map(|node| node.position).collect(),
            links: scenario.links.iter().map(link).collect(),
            directed: false,
            groups,
            queries: scenario
                .requirements
                .iter()
                .map(|requirement| requirement.name.clone())
                .collect(),
            stream,
        }
    }

    /// The positions of the marked stream's routes that use a link.
    pub fn routes_over(&self, link: usize) -> Vec<usize> {
        let routes = self
            .stream
            .iter()
            .flat_map(|stream| stream.routes.iter().enumerate());
        let using = routes.filter(|(_, hops)| hops.iter().any(|hop| hop.link.index() == link));
        using.map(|(position, _)| position).collect()
    }

    /// What a node is to the marked stream, if it is one of its ends.
    pub fn role(&self, node: usize) -> Option<&'static str> {
        self.stream.as_ref()?.role(node)
    }

    fn routed(scenario: &routed::Scenario) -> Self {
        let (nodes, positions) = scenario
            .nodes()
            .map(|(name, position)| (name.to_owned(), position))
            .unzip();
        let groups = scenario.causes.iter().filter(|cause| cause.kind == "group");
        Self {
            nodes,
            positions,
            links: scenario
                .named_links()
                .map(|(ends, name)| Link {
                    ends: ends.map(NodeId::index),
                    name,
                })
                .collect(),
            directed: false,
            stream: None,
            groups: groups
                .map(|group| Group {
                    name: group.name.clone(),
                    nodes: Vec::new(),
                    links: group.links.clone(),
                })
                .collect(),
            queries: scenario
                .properties
                .iter()
                .map(|property| property.query.clone())
                .collect(),
        }
    }

    fn switched(scenario: switched::Scenario) -> Self {
        let links = scenario.link_ids().zip(&scenario.links);
        let links = links.map(|(id, link)| Link {
            ends: [link.from.index(), link.to.index()],
            name: scenario.link_name(id),
        });
        Self {
            links: links.collect(),
            directed: true,
            stream: None,
            groups: Vec::new(),
            queries: vec![scenario.query()],
            nodes: scenario.nodes,
            positions: scenario.positions,
        }
    }

    /// By node: those at the other end of a link, in either direction.
    pub fn neighbours(&self) -> Vec<Vec<usize>> {
        let mut neighbours = vec![Vec::new(); self.nodes.len()];
        for &Link { ends: [a, b], .. } in &self.links {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        neighbours
    }
}
