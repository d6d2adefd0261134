//! Pictures of one network for several records, to be set into a page.
//!
//! Such an *inset* has no heading, and its legends come apart from it, so that the page can set
//! them in type that does not shrink with the picture. Its nodes and links carry *keys*, by which
//! the page's script finds them.

use std::sync::OnceLock;

use foldhash::HashSet;

use super::geometry::Point;
use super::graph::{Graph, TooLarge};
use super::layout;
use super::marking::Marking;
use super::shares::Shares;
use super::style::Scale;
use super::svg;
use crate::record::Record;
use crate::{routed, streams, switched};

/// Marking a routed property means routing its flows, so only the first few are marked.
const MAX_MARKED_QUERIES: usize = 100;

/// A network, and what to mark in it for each query.
pub(crate) struct Atlas {
    graph: Graph,
    /// By the index of the query. There may be fewer of these than of queries.
    markings: Vec<Option<Marking>>,
    /// The places of the nodes, which are worked out for the first picture.
    points: OnceLock<Vec<Point>>,
}

/// One picture for a page.
pub(crate) struct Inset {
    pub svg: String,
    /// The width of the picture at its full size, in pixels.
    pub width: f64,
    /// Whether the record has given any part a colour.
    pub is_coloured: bool,
    pub legends: Vec<Legend>,
    pub parts: Vec<Part>,
}

/// Some kinds of mark in a picture, under a heading.
pub(crate) struct Legend {
    pub title: String,
    pub marks: Vec<Mark>,
}

/// One entry of a legend.
pub(crate) struct Mark {
    /// An example of the mark, as SVG.
    pub sample: String,
    pub caption: String,
}

/// Something that can fail, as results name it, with the keys of all that stands for it.
pub(crate) struct Part {
    pub kind: String,
    pub name: String,
    pub keys: Vec<String>,
}

/// The key of the node with this index.
pub(super) fn node_key(node: usize) -> String {
    format!("n{node}")
}

/// The key of the link with this index.
pub(super) fn link_key(link: usize) -> String {
    format!("l{link}")
}

impl Atlas {
    /// A requirement that is about a single stream has that stream's routes marked.
    pub fn of_streams(scenario: &streams::Scenario) -> Result<Self, TooLarge> {
        let mut atlas = Self::new(Graph::from_streams(scenario))?;
        for requirement in scenario.requirements.iter().take(MAX_MARKED_QUERIES) {
            atlas.markings.push(match requirement.vote.streams()[..] {
                [only] => Marking::of_stream(scenario, &scenario.stream(only).name).ok(),
                _ => None,
            });
        }
        Ok(atlas)
    }

    pub fn of_routed(scenario: &routed::Scenario) -> Result<Self, TooLarge> {
        let mut atlas = Self::new(Graph::from_routed(scenario))?;
        for property in scenario.properties.iter().take(MAX_MARKED_QUERIES) {
            atlas
                .markings
                .push(Marking::of_property(scenario, property));
        }
        Ok(atlas)
    }

    pub fn of_switched(scenario: &switched::Scenario) -> Result<Self, TooLarge> {
        Self::new(Graph::from_switched(scenario))
    }

    fn new(graph: Graph) -> Result<Self, TooLarge> {
        graph.check_size()?;
        Ok(Self {
            graph,
            markings: Vec::new(),
            points: OnceLock::new(),
        })
    }

    /// Gives the nodes the same places in the pictures of two versions of a network, and marks the
    /// links that `after` has beyond those of `before`. Those marks take the place of routes, whose
    /// colours they use.
    pub fn align(before: &mut Self, after: &mut Self) {
        let names = |atlas: &Self| {
            atlas
                .graph
                .nodes
                .iter()
                .map(|it| it.name.clone())
                .collect::<Vec<_>>()
        };
        if names(before) == names(after) {
            before.points = OnceLock::from(after.points().to_vec());
        }
        let known: HashSet<_> = before.graph.links.iter().map(|link| &link.name).collect();
        let links = after.graph.links.iter().enumerate();
        let added: Vec<_> = links
            .filter(|(_, link)| !known.contains(&link.name))
            .collect();
        if !added.is_empty() {
            let marking = Marking::of_added_links(&added);
            before.markings.clear();
            after.markings = vec![Some(marking); after.graph.queries.len()];
        }
    }

    fn points(&self) -> &[Point] {
        self.points.get_or_init(|| layout::place_nodes(&self.graph))
    }

    /// The number of nodes and links.
    pub fn size(&self) -> usize {
        self.graph.nodes.len() + self.graph.links.len()
    }

    /// Draws the network with the colours that `record` gives it on this `scale`.
    pub fn inset(&self, record: &Record, scale: Scale) -> Inset {
        let mut graph = self.graph.clone();
        graph.marking = self.marking(&record.query).cloned();
        let shares = Shares::of_record(record, scale, &graph);
        let drawing = svg::draw_inset(&graph, self.points(), &shares);
        Inset {
            svg: drawing.svg,
            width: drawing.width,
            is_coloured: !shares.ranking.is_empty(),
            legends: svg::legends(graph.marking.as_ref(), &shares),
            parts: self.parts(),
        }
    }

    /// What to mark for a query. Nothing is marked for one that shares its wording with another.
    fn marking(&self, query: &str) -> Option<&Marking> {
        let queries = &self.graph.queries;
        let mut indices = (0..queries.len()).filter(|&index| queries[index] == query);
        match (indices.next(), indices.next()) {
            (Some(index), None) => self.markings.get(index)?.as_ref(),
            _ => None,
        }
    }

    /// All nodes, links and groups.
    fn parts(&self) -> Vec<Part> {
        let part = |kind: &str, name: &str, keys| Part {
            kind: kind.to_owned(),
            name: name.to_owned(),
            keys,
        };
        let mut parts = Vec::new();
        for (index, node) in self.graph.nodes.iter().enumerate() {
            parts.push(part("node", &node.name, vec![node_key(index)]));
        }
        for (index, link) in self.graph.links.iter().enumerate() {
            parts.push(part("link", &link.name, vec![link_key(index)]));
        }
        for group in &self.graph.groups {
            let nodes = group.nodes.iter().copied().map(node_key);
            let links = group.links.iter().copied().map(link_key);
            parts.push(part("group", &group.name, nodes.chain(links).collect()));
        }
        parts
    }
}
