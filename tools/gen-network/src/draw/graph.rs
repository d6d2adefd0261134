//! What a picture needs of a scenario, whichever its kind.

use std::path::Path;

use nines_common::input::{Kind, Position, Source};
use nines_common::{LinkId, NodeId, Result, routed, switched};

pub struct Graph {
    pub nodes: Vec<String>,
    /// By node.
    pub positions: Vec<Option<Position>>,
    pub links: Vec<Link>,
    pub directed: bool,
    /// Shared risks, by name.
    pub groups: Vec<(String, Vec<LinkId>)>,
    /// How results word each of the scenario's questions.
    pub queries: Vec<String>,
}

pub struct Link {
    pub ends: [usize; 2],
    /// As in results.
    pub name: String,
}

impl Graph {
    pub fn read(source: &Source, query: Option<&Path>) -> Result<Self> {
        source.admit(&[Kind::Switched, Kind::Routed])?;
        if query.is_some() || source.kind() == Some(Kind::Routed) {
            Ok(Self::routed(&routed::Scenario::read(source, query)?))
        } else {
            Ok(Self::switched(switched::Scenario::read(source)?))
        }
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
            groups: groups
                .map(|group| (group.name.clone(), group.links.clone()))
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
