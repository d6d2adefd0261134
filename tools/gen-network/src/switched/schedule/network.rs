//! The topology as a schedule refers to it: finding a link from the text of a cell, and its timing.

use foldhash::HashMap;
use nines_common::switched::{Link, Preference, leaving_links};
use nines_common::{Error, LinkId, NodeId, Result, quoted};

use crate::names::{self, Directory};
use crate::sheet::{self, Row, Sheet};
use crate::topology::{Direction, Timing, Topology};
use crate::tsnkit::LINK;

pub struct Network<'a> {
    /// The names of the switches.
    pub nodes: &'a [String],
    pub links: &'a [Link],
    pub directory: Directory<'a>,
    /// For each switch, the links that leave it.
    leaving: Vec<Vec<LinkId>>,
    /// The links that have a name: by that name, and by `a -> b (name)` as results write it.
    by_name: HashMap<String, Vec<LinkId>>,
    /// For each link, its timing or why that could not be read, if the topology's file has any.
    timings: Vec<Option<&'a Result<Timing>>>,
}

impl<'a> Network<'a> {
    /// `links` must be those of [`Topology::links`].
    pub fn new(topology: &'a Topology, links: &'a [Link]) -> Self {
        let nodes = &topology.nodes;
        let mut by_name = HashMap::<_, Vec<_>>::default();
        for (index, link) in links.iter().enumerate() {
            if let Some(name) = &link.name {
                for spelling in [name, &full_name(link, name, nodes)] {
                    by_name
                        .entry(names::normal(spelling))
                        .or_default()
                        .push(LinkId::new(index));
                }
            }
        }
        // An edge that goes both ways has become two links in a row.
        let mut timings = Vec::new();
        for edge in &topology.edges {
            timings.push(edge.timing.as_ref());
            if edge.direction == Direction::BothWays {
                timings.push(edge.timing.as_ref());
            }
        }
        Self {
            nodes,
            links,
            directory: Directory::new(nodes),
            leaving: leaving_links(nodes.len(), links),
            by_name,
            timings,
        }
    }

    pub fn link(&self, link: LinkId) -> &Link {
        &self.links[link.index()]
    }

    /// The links that leave `switch`.
    pub fn leaving(&self, switch: NodeId) -> &[LinkId] {
        &self.leaving[switch.index()]
    }

    /// The name of a node in quotes, for a refusal.
    pub fn quoted(&self, node: NodeId) -> String {
        quoted(&self.nodes[node.index()])
    }

    /// The preferences of a message that may take only the links of `path`.
    pub fn preferences_along(&self, path: &[LinkId]) -> Vec<Preference> {
        let only = |&link: &LinkId| Preference {
            switch: self.link(link).from,
            links: vec![link],
        };
        path.iter().map(only).collect()
    }

    /// The speed and the latency of a link. Only tsnkit's topologies have them.
    pub fn timing(&self, link: LinkId) -> Result<Timing> {
        match self.timings[link.index()] {
            Some(timing) => timing.clone(),
            None => Err(Error::new(
                "tsnkit's streams need tsnkit's topology, for its rate, t_proc and t_prop",
            )),
        }
    }

    /// The link in a row's `link` column.
    pub fn link_in(&self, sheet: &Sheet, row: &Row) -> Result<LinkId> {
        let cell = sheet.required(row, LINK)?;
        self.find_link(cell)
            .map_err(|cause| sheet.error(row, LINK, cause))
    }

    /// The one link that `cell` means, by its name or by its ends, or else what is wrong.
    fn find_link(&self, cell: &str) -> std::result::Result<LinkId, String> {
        let candidates = match self.by_name.get(&names::normal(cell)) {
            Some(named) => named.clone(),
            None => self.links_with_ends(cell)?,
        };
        match candidates[..] {
            [link] => Ok(link),
            [] => Err(format!("the topology has no link {}", quoted(cell))),
            [first, ..] => {
                let link = self.link(first);
                let name = link.name.as_ref().unwrap_or(&self.nodes[link.to.index()]);
                Err(format!(
                    "{} could be {} links; write it like {}",
                    quoted(cell),
                    candidates.len(),
                    quoted(&full_name(link, name, self.nodes))
                ))
            }
        }
    }

    /// The links between the two nodes of a `cell` such as `a -> b` or `(a, b)`.
    fn links_with_ends(&self, cell: &str) -> std::result::Result<Vec<LinkId>, String> {
        let around_arrow = cell.split_once("->").or(cell.split_once('→'));
        let ends = around_arrow.map(|(from, to)| [from.trim(), to.trim()]);
        let Some([from, to]) = ends.or(sheet::pair(cell)) else {
            return Err(format!(
                "expected a link as a -> b, as (a, b) or by its name, found {}",
                quoted(cell)
            ));
        };
        let from = self.directory.find(from)?;
        let to = self.directory.find(to)?;
        let leaving = self.leaving(from).iter().copied();
        Ok(leaving.filter(|&link| self.link(link).to == to).collect())
    }
}

/// `a -> b (name)`, which fits only one link.
fn full_name(link: &Link, name: &str, nodes: &[String]) -> String {
    format!(
        "{} -> {} ({name})",
        nodes[link.from.index()],
        nodes[link.to.index()]
    )
}
