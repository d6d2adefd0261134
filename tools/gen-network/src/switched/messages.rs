//! The messages of a scenario: drawn at random, or read from a table. They get their preferences
//! later.

use foldhash::HashSet;
use nines_common::input::Source;
use nines_common::switched::{Link, MAX_MESSAGES, MAX_STEPS, Message};
use nines_common::{Error, NodeId, Result, plural, quoted, work};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Bfs, Walker};
use rand::seq::IndexedRandom;

use crate::Random;
use crate::names::{self, Directory};
use crate::sheet::{Column, FROM, Row, Sheet, TO};
use crate::topology::Topology;

const NAME: Column = &["name", "message", "id"];
const RELEASE: Column = &["release"];
const DEADLINE: Column = &["deadline"];

/// Draws `count` messages. Each has a random source among the topology's endpoints that have a link
/// out. Its target is another endpoint, or if the network is not strongly connected any node that
/// the source can reach.
pub fn random(
    topology: &Topology,
    links: &[Link],
    count: usize,
    random: &mut Random,
) -> Result<Vec<Message>> {
    let ends = |link: &Link| (link.from.index() as u32, link.to.index() as u32);
    let graph = DiGraph::<(), ()>::from_edges(links.iter().map(ends));
    // The graph lacks any nodes after the last that has a link.
    let is_strongly_connected =
        graph.node_count() == topology.nodes.len() && kosaraju_scc(&graph).len() == 1;
    let endpoints = match &topology.endpoints {
        Some(endpoints) => endpoints.clone(),
        None => (0..topology.nodes.len()).map(NodeId::new).collect(),
    };
    if count > 0 && is_strongly_connected && endpoints.len() < 2 {
        return Err(Error::new(
            "a message needs two endpoints, and this network has fewer",
        ));
    }
    let has_way_out = |node: &NodeId| {
        graph
            .neighbors(NodeIndex::new(node.index()))
            .next()
            .is_some()
    };
    let sources: Vec<_> = endpoints.iter().copied().filter(has_way_out).collect();

    let mut messages = Vec::new();
    for index in 0..count {
        let Some(&source) = sources.choose(random) else {
            return Err(Error::new("no two nodes are connected"));
        };
        let target = if is_strongly_connected {
            choose_other_than(source, &endpoints, random)
        } else {
            choose_other_than(source, &reachable_from(source, &graph), random)
        };
        messages.push(Message::new(default_name(index), source, target));
    }
    Ok(messages)
}

/// The nodes that a path leads to from `source`, which is the first of them.
fn reachable_from(source: NodeId, graph: &DiGraph<(), ()>) -> Vec<NodeId> {
    let search = Bfs::new(graph, NodeIndex::new(source.index()));
    search
        .iter(graph)
        .map(|node| NodeId::new(node.index()))
        .collect()
}

/// A random one of the `candidates` that is not `source`. There must be such a one.
fn choose_other_than(source: NodeId, candidates: &[NodeId], random: &mut Random) -> NodeId {
    loop {
        let &candidate = candidates.choose(random).expect("there are candidates");
        if candidate != source {
            return candidate;
        }
    }
}

fn default_name(index: usize) -> String {
    format!("m{index}")
}

/// Reads a table with a row for each message. `nodes` are the names that its ends may have.
pub fn read(source: &Source, nodes: &[String]) -> Result<Vec<Message>> {
    let Some(sheet) = Sheet::find(source, &[FROM, TO], &[NAME, RELEASE, DEADLINE])? else {
        return Err(source.error(
            "expected a CSV header with the columns source and target, \
             and perhaps name, release and deadline",
        ));
    };
    check_count(source, sheet.rows.len())?;
    let directory = Directory::new(nodes);
    let node_in = |row: &Row, column| {
        let name = sheet.required(row, column)?;
        directory
            .find(name)
            .map_err(|cause| sheet.error(row, column, cause))
    };
    let mut names = HashSet::default();
    let mut messages = Vec::new();
    for (index, row) in sheet.rows.iter().enumerate() {
        let name = sheet
            .cell(row, NAME)
            .map_or_else(|| default_name(index), str::to_owned);
        if !names.insert(name.clone()) {
            let cause = format!("there already is a message named {}", quoted(&name));
            return Err(sheet.error(row, NAME, cause));
        }
        messages.push(Message {
            release: sheet.whole(row, RELEASE, MAX_STEPS)?.unwrap_or(0),
            deadline: sheet.whole(row, DEADLINE, MAX_STEPS)?,
            ..Message::new(name, node_in(row, FROM)?, node_in(row, TO)?)
        });
    }
    warn_of_missing_deadlines(source, &messages);
    Ok(messages)
}

/// Warns if only some messages have a deadline. The others have until the timeout, which may be far
/// more than was meant.
fn warn_of_missing_deadlines(source: &Source, messages: &[Message]) {
    let without: Vec<_> = messages
        .iter()
        .filter(|message| message.deadline.is_none())
        .map(|message| &message.name)
        .collect();
    if !without.is_empty() && without.len() < messages.len() {
        work::warn(source.error(format_args!(
            "no deadline for {}, so the timeout is taken: {}",
            plural(without.len(), "message"),
            names::listed(without)
        )));
    }
}

/// Refuses a file that has no messages, or more than a scenario may.
pub fn check_count(source: &Source, count: usize) -> Result<()> {
    if count == 0 || count > MAX_MESSAGES {
        return Err(source.error(format_args!(
            "expected 1 to {MAX_MESSAGES} messages, found {count}"
        )));
    }
    Ok(())
}
