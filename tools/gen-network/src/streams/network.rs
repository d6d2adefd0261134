//! The nodes and cables of a stream scenario, from a topology or else from the streams' routes.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use nines_common::input::Source;
use nines_common::number::Rational;
use nines_common::streams::{Failure, Link, Node, Scenario, Wiring};
use nines_common::{NodeId, PartId, Result, plural, quoted, work};

use super::Options;
use super::read::Files;
use crate::import::Reliability;
use crate::names::{self, UniqueNames};
use crate::topology::{Direction, Edge, Topology};

/// The scenario of the files' network, as yet without streams.
pub fn scenario(files: &Files, options: &Options) -> Result<Scenario> {
    let mut scenario = Scenario {
        mission: options.mission.clone(),
        nodes: Vec::new(),
        links: Vec::new(),
        groups: Vec::new(),
        faults: options.faults.clone(),
        streams: Vec::new(),
        requirements: Vec::new(),
    };
    match &files.topology {
        Some((topology, source)) => add_topology(topology, source, &mut scenario)?,
        None => add_links_of_routes(files, &mut scenario)?,
    }
    for link in scenario
        .links
        .iter_mut()
        .filter(|link| link.speed.is_none())
    {
        link.speed.clone_from(&files.common_speed);
    }
    add_failures_of_nodes(files, &mut scenario)?;
    name_links(&mut scenario);
    warn_of_high_rates(&scenario);
    Ok(scenario)
}

/// Warns of the first part that fails once an hour or more. It has most likely been given its FIT,
/// or its speed, as its rate.
fn warn_of_high_rates(scenario: &Scenario) {
    let mut parts = (0..scenario.part_count()).map(PartId::new);
    if let Some(part) = parts.find(|&part| *scenario.rate(part).per_hour() >= Rational::ONE) {
        work::warn(format_args!(
            "{} {} fails {} times an hour; if that is its FIT, or its speed, say so",
            scenario.part(part).kind(),
            quoted(&scenario.part_name(part)),
            scenario.rate(part)
        ));
    }
}

/// A node of which only the name is known.
fn node(name: &str) -> Node {
    Node {
        name: name.to_owned(),
        failure: Failure::default(),
        is_station: false,
        position: None,
    }
}

/// A link of the scenario. A name that is blank counts as none.
fn cable(u: NodeId, v: NodeId, name: Option<&str>, reliability: Reliability) -> Link {
    Link {
        u,
        v,
        name: name.map(names::normal).filter(|name| !name.is_empty()),
        failure: reliability.failure,
        ber: reliability.ber,
        loss: reliability.loss,
        speed: reliability.speed,
    }
}

/// Adds the nodes and links of a topology. Two opposite links that each go one way become one
/// cable, and must agree on all their figures but the speed.
fn add_topology(topology: &Topology, source: &Source, scenario: &mut Scenario) -> Result<()> {
    for (name, site) in topology.nodes.iter().zip(&topology.sites) {
        scenario.nodes.push(Node {
            failure: site.reliability.failure.clone(),
            position: site.position,
            ..node(name)
        });
    }
    let mut cables: Vec<Edge> = Vec::new();
    // By its start and end: the cables of which only that direction has been met.
    let mut unpaired = HashMap::<_, VecDeque<usize>>::default();
    for edge in &topology.edges {
        if edge.direction == Direction::OneWay {
            if let Some(position) = unpaired
                .get_mut(&(edge.to, edge.from))
                .and_then(VecDeque::pop_front)
            {
                let cable = &mut cables[position];
                cable.direction = Direction::BothWays;
                join_figures(&mut cable.reliability, &edge.reliability).map_err(|what| {
                    source.error(format_args!(
                        "the two directions between {} are one cable, but differ in {what}",
                        ends(edge, topology)
                    ))
                })?;
                continue;
            }
            unpaired
                .entry((edge.from, edge.to))
                .or_default()
                .push_back(cables.len());
        }
        cables.push(edge.clone());
    }
    warn_of_one_way_cables(&cables, topology, source);
    for edge in cables {
        scenario.links.push(cable(
            edge.from,
            edge.to,
            edge.name.as_deref(),
            Reliability::clone(&edge.reliability),
        ));
    }
    Ok(())
}

/// The two ends of an edge, for a message.
fn ends(edge: &Edge, topology: &Topology) -> String {
    let [from, to] = [edge.from, edge.to].map(|node| quoted(&topology.nodes[node.index()]));
    format!("{from} and {to}")
}

/// Adds what a second description of a part says. It fails with the name of a figure on which the
/// two differ.
fn join_figures(
    own: &mut Reliability,
    other: &Reliability,
) -> std::result::Result<(), &'static str> {
    /// Fills in an absent figure from `other`, and fails with `what` if both have one and they
    /// differ.
    fn join<T: Clone + PartialEq>(
        own: &mut Option<T>,
        other: &Option<T>,
        what: &'static str,
    ) -> std::result::Result<(), &'static str> {
        match other {
            Some(other) if own.get_or_insert_with(|| other.clone()) != other => Err(what),
            _ => Ok(()),
        }
    }
    // No score depends on the speed, and the faster one gives no false warning of overload.
    own.speed = own.speed.clone().max(other.speed.clone());
    join(
        &mut own.failure.rate,
        &other.failure.rate,
        "their failure rates",
    )?;
    join(&mut own.failure.p_down, &other.failure.p_down, "p_down")?;
    join(&mut own.ber, &other.ber, "ber")?;
    join(&mut own.loss, &other.loss, "loss")
}

/// Warns if a link of the file goes only one way, since the scenario lets it carry both ways.
fn warn_of_one_way_cables(cables: &[Edge], topology: &Topology, source: &Source) {
    let is_one_way =
        |cable: &&Edge| cable.direction == Direction::OneWay && !cable.may_lack_opposite;
    if let Some(first) = cables.iter().find(is_one_way) {
        work::warn(source.error(format_args!(
            "a cable carries both ways, though the file has no opposite for {}, the first \
             between {}",
            plural(cables.iter().filter(is_one_way).count(), "link"),
            ends(first, topology)
        )));
    }
}

/// Makes the network where no file has a topology: a node for each name on a path, and a cable
/// between any two neighbours there.
fn add_links_of_routes(files: &Files, scenario: &mut Scenario) -> Result<()> {
    let mut node_ids = HashMap::<&str, NodeId>::default();
    let mut joined = HashSet::default();
    for stream in &files.streams {
        if stream.routes.is_empty() {
            let cause = format!(
                "stream {} has no route, and no file has a topology to find one in",
                quoted(&stream.name)
            );
            return Err(stream.place.error(cause));
        }
        for path in stream.routes.iter().flatten() {
            let mut previous = None;
            for name in &path.names {
                let id = *node_ids.entry(name).or_insert_with(|| {
                    scenario.nodes.push(node(name));
                    NodeId::new(scenario.nodes.len() - 1)
                });
                if name.is_empty() || previous == Some(id) {
                    return Err(path
                        .place
                        .error("a name in this path is empty, or follows itself"));
                }
                if let Some(from) = previous.replace(id)
                    && joined.insert((from.min(id), from.max(id)))
                {
                    scenario
                        .links
                        .push(cable(from, id, None, Reliability::default()));
                }
            }
        }
    }
    if !files.routes_imply_links {
        // A misspelt name in a route would be a new switch, and might pass for redundancy.
        work::warn(format_args!(
            "no file has a topology, so the network is the {} and {} on the routes",
            plural(scenario.nodes.len(), "node"),
            plural(scenario.links.len(), "link")
        ));
    }
    Ok(())
}

/// Adds what the tables of nodes say of their failures. A figure that contradicts another is
/// refused.
fn add_failures_of_nodes(files: &Files, scenario: &mut Scenario) -> Result<()> {
    let wiring = Wiring::new(&scenario.nodes, &[]);
    let mut ids = Vec::new();
    for listed in &files.nodes {
        ids.push(
            wiring
                .node(&listed.name)
                .map_err(|cause| listed.place.error(cause))?,
        );
    }
    for (listed, id) in files.nodes.iter().zip(ids) {
        let known = &mut scenario.nodes[id.index()].failure;
        let mut both = Reliability {
            failure: known.clone(),
            ..Reliability::default()
        };
        join_figures(&mut both, &listed.reliability).map_err(|what| {
            let cause = format!(
                "node {} is also described elsewhere, and the two differ in {what}",
                quoted(&listed.name)
            );
            listed.place.error(cause)
        })?;
        *known = both.failure;
    }
    Ok(())
}

/// Makes every link's name its own, in the namespace that links share with nodes. A link stays
/// unnamed if it is the only one between its ends, and `u - v` is free both ways round.
pub fn name_links(scenario: &mut Scenario) {
    let Scenario { nodes, links, .. } = scenario;
    let mut names = UniqueNames::default();
    for node in nodes.iter() {
        names.reserve(&node.name);
    }
    let mut between = HashMap::<_, usize>::default();
    for link in links.iter_mut() {
        *between
            .entry((link.u.min(link.v), link.u.max(link.v)))
            .or_default() += 1;
        link.name = link.name.as_ref().map(|wish| names.take(wish));
    }
    for link in links.iter_mut().filter(|link| link.name.is_none()) {
        let label = link.label(nodes);
        let turned = format!(
            "{} - {}",
            nodes[link.v.index()].name,
            nodes[link.u.index()].name
        );
        let is_alone = between[&(link.u.min(link.v), link.u.max(link.v))] == 1;
        let is_free = is_alone && !names.is_taken(&label) && !names.is_taken(&turned);
        names.reserve(&label);
        if is_free {
            names.reserve(&turned);
        } else {
            link.name = Some(names.take(&label));
        }
    }
}
