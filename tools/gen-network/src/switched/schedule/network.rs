//! The topology as a schedule refers to it.

use foldhash::HashMap;
use nines_common::switched::Link;
use nines_common::{Error, LinkId, NodeId, Result, quoted};

use crate::names::{self, Directory};
use crate::sheet::{self, Column, Row, Sheet};
use crate::topology::{Direction, Timing, Topology};

pub const LINK: Column = &["link"];

pub struct Network<'a> {
    pub nodes: &'a [String],
    pub links: &'a [Link],
    pub directory: Directory<'a>,
    /// By switch.
    pub leaving: Vec<Vec<LinkId>>,
    by_name: HashMap<String, Vec<LinkId>>,
    /// By link.
    timings: Vec<&'a Option<Result<Timing>>>,
}

impl<'a> Network<'a> {
    pub fn new(topology: &'a Topology, links: &'a [Link]) -> Self {
        let nodes = &topology.nodes;
        let (mut leaving, mut by_name) = (
            vec![Vec::new(); nodes.len()],
            HashMap::<_, Vec<_>>::default(),
        );
        for (link, id) in links.iter().zip((0..).map(LinkId::new)) {
            leaving[link.from.index()].push(id);
            if let Some(name) = &link.name {
                let in_results = format!(
                    "{} -> {} ({name})",
                    nodes[link.from.index()],
                    nodes[link.to.index()]
                );
                for name in [name, &in_results] {
                    by_name.entry(names::normal(name)).or_default().push(id);
                }
            }
        }
        let timings = topology.edges.iter().flat_map(|edge| {
            std::iter::repeat_n(
                &edge.timing,
                if edge.direction == Direction::BothWays {
                    2
                } else {
                    1
                },
            )
        });
        Self {
            nodes,
            links,
            directory: Directory::new(nodes),
            leaving,
            by_name,
            timings: timings.collect(),
        }
    }

    pub fn link(&self, link: LinkId) -> &Link {
        &self.links[link.index()]
    }

    /// For a message to the user.
    pub fn quoted(&self, node: NodeId) -> String {
        quoted(&self.nodes[node.index()])
    }

    pub fn timing(&self, link: LinkId) -> Result<Timing> {
        let missing = || {
            Err(Error::new(
                "tsnkit's streams need tsnkit's topology, for its rate, t_proc and t_prop",
            ))
        };
        self.timings[link.index()].clone().unwrap_or_else(missing)
    }

    /// The link in a row's `link` column.
    pub fn link_in(&self, sheet: &Sheet, row: &Row) -> Result<LinkId> {
        self.find(sheet.required(row, LINK)?)
            .map_err(|cause| sheet.error(row, LINK, cause))
    }

    fn find(&self, cell: &str) -> std::result::Result<LinkId, String> {
        let found = match self.by_name.get(&names::normal(cell)) {
            Some(named) => named.clone(),
            None => {
                let arrow = cell
                    .split_once("->")
                    .or(cell.split_once('→'))
                    .map(|(from, to)| [from.trim(), to.trim()]);
                let [from, to] = arrow.or(sheet::pair(cell)).ok_or_else(|| {
                    format!(
                        "expected a link as a -> b, as (a, b) or by its name, found {}",
                        quoted(cell)
                    )
                })?;
                let (from, to) = (self.directory.find(from)?, self.directory.find(to)?);
                self.leaving[from.index()]
                    .iter()
                    .copied()
                    .filter(|&link| self.link(link).to == to)
                    .collect()
            }
        };
        match found[..] {
            [link] => Ok(link),
            [] => Err(format!("the topology has no link {}", quoted(cell))),
            [first, ..] => {
                let Link { from, to, name, .. } = self.link(first);
                let (from, to, name) = (
                    &self.nodes[from.index()],
                    &self.nodes[to.index()],
                    name.as_deref(),
                );
                let example = quoted(&format!("{from} -> {to} ({})", name.unwrap_or(to)));
                Err(format!(
                    "{} could be {} links; write it like {example}",
                    quoted(cell),
                    found.len()
                ))
            }
        }
    }
}
