//! The messages of a scenario: drawn at random, or read from a CSV file. Their preferences come later.

use foldhash::HashSet;
use nines_common::input::Source;
use nines_common::switched::{Link, MAX_MESSAGES, MAX_STEPS, Message};
use nines_common::{Error, NodeId, Result, quoted};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Bfs, Walker};
use rand::seq::IndexedRandom;

use crate::Random;
use crate::names::Directory;
use crate::sheet::{Column, FROM, Row, Sheet, TO};
use crate::topology::Topology;

pub fn message(name: String, source: NodeId, target: NodeId) -> Message {
    Message {
        name,
        source,
        target,
        prefer: Vec::new(),
        release: 0,
        deadline: None,
    }
}

/// Each has a random source that can reach some other node, and a random target among those.
pub fn random(
    topology: &Topology,
    links: &[Link],
    count: usize,
    random: &mut Random,
) -> Result<Vec<Message>> {
    let graph = DiGraph::<(), ()>::from_edges(
        links
            .iter()
            .map(|link| (link.from.index() as u32, link.to.index() as u32)),
    );
    let connected = graph.node_count() == topology.nodes.len() && kosaraju_scc(&graph).len() == 1;
    let everywhere = || (0..topology.nodes.len()).map(NodeId::new).collect();
    let endpoints: Vec<_> = topology.endpoints.clone().unwrap_or_else(everywhere);
    let has_way_out = |node: &NodeId| {
        graph
            .neighbors(NodeIndex::new(node.index()))
            .next()
            .is_some()
    };
    let sources: Vec<_> = endpoints.iter().copied().filter(has_way_out).collect();

    let mut draw = |number| {
        let &source = sources
            .choose(random)
            .ok_or_else(|| Error::new("no two nodes are connected"))?;
        let search = || Bfs::new(&graph, NodeIndex::new(source.index())).iter(&graph);
        let reached: Option<Vec<_>> =
            (!connected).then(|| search().map(|node| NodeId::new(node.index())).collect());
        let targets = reached.as_ref().unwrap_or(&endpoints);
        let target = std::iter::repeat_with(|| targets.choose(random))
            .flatten()
            .find(|&&target| target != source);
        Ok(message(
            format!("m{number}"),
            source,
            *target.expect("the source has a way out"),
        ))
    };
    (0..count).map(&mut draw).collect()
}

const NAME: Column = &["name", "message", "id"];
const RELEASE: Column = &["release"];
const DEADLINE: Column = &["deadline"];

pub fn read(source: &Source, nodes: &[String]) -> Result<Vec<Message>> {
    let sheet = Sheet::find(source, &[FROM, TO], &[NAME, RELEASE, DEADLINE])?.ok_or_else(|| {
        source.error("expected a CSV header with the columns source and target, and perhaps name, release and deadline")
    })?;
    if sheet.rows.is_empty() || sheet.rows.len() > MAX_MESSAGES {
        return Err(source.error(format_args!(
            "expected 1 to {MAX_MESSAGES} messages, found {}",
            sheet.rows.len()
        )));
    }
    let directory = Directory::new(nodes);
    let node = |row: &Row, column| {
        directory
            .find(sheet.required(row, column)?)
            .map_err(|cause| sheet.error(row, column, cause))
    };
    let mut names = HashSet::default();
    let mut read_row = |(number, row)| {
        let name = sheet
            .cell(row, NAME)
            .map_or_else(|| format!("m{number}"), str::to_owned);
        if !names.insert(name.clone()) {
            return Err(sheet.error(
                row,
                NAME,
                format_args!("there already is a message named {}", quoted(&name)),
            ));
        }
        let (release, deadline) = (
            sheet.whole(row, RELEASE, MAX_STEPS)?,
            sheet.whole(row, DEADLINE, MAX_STEPS)?,
        );
        Ok(Message {
            release: release.unwrap_or(0),
            deadline,
            ..message(name, node(row, FROM)?, node(row, TO)?)
        })
    };
    sheet.rows.iter().enumerate().map(&mut read_row).collect()
}
