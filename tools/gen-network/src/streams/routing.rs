//! Default routes: a tree of paths with the fewest links.

use std::collections::{BTreeMap, VecDeque};

use foldhash::HashSet;
use nines_common::streams::{Hop, Route, Scenario};
use nines_common::{LinkId, NodeId, quoted};

/// By node: the hops that leave it.
fn hops_from(scenario: &Scenario) -> Vec<Vec<Hop>> {
    let mut leaving = vec![Vec::new(); scenario.nodes.len()];
    for (index, cable) in scenario.links.iter().enumerate() {
        let link = LinkId::new(index);
        for (from, to) in [(cable.u, cable.v), (cable.v, cable.u)] {
            leaving[from.index()].push(Hop { link, from, to });
        }
    }
    leaving
}

/// The best path from a talker to a node that has been found. Its earlier hops are those of the
/// node before.
#[derive(Clone, Copy)]
struct BestPath {
    links: usize,
    /// The stations that must forward on it. Among equally short paths, the one with fewest wins.
    stations: usize,
    last_hop: Option<Hop>,
}

/// A stream that has a listener to which no links lead.
pub struct Unroutable {
    /// Its position among the streams.
    pub stream: usize,
    pub cause: String,
}

/// Gives every stream without a route a tree of shortest paths to its listeners. One search serves
/// all streams of a talker.
pub fn add_default_routes(scenario: &mut Scenario) -> Result<(), Unroutable> {
    let leaving = hops_from(scenario);
    let mut by_talker = BTreeMap::<NodeId, Vec<usize>>::new();
    for (position, stream) in scenario.streams.iter().enumerate() {
        if stream.routes.is_empty() {
            by_talker.entry(stream.talker).or_default().push(position);
        }
    }
    for (talker, positions) in by_talker {
        let paths = shortest_paths(talker, &leaving, scenario);
        for position in positions {
            let stream = &mut scenario.streams[position];
            let mut hops = Vec::new();
            for &listener in &stream.listeners {
                let Some(path) = paths[listener.index()] else {
                    let [talker, listener] =
                        [talker, listener].map(|node| quoted(&scenario.nodes[node.index()].name));
                    return Err(Unroutable {
                        stream: position,
                        cause: format!("no links lead from {talker} to {listener}"),
                    });
                };
                let backwards =
                    std::iter::successors(path.last_hop, |hop| paths[hop.from.index()]?.last_hop);
                hops.extend(backwards);
            }
            stream
                .routes
                .push(Route::new(talker, &hops).expect("each path starts at the talker"));
        }
    }
    Ok(())
}

/// For each node, the best path to it from `talker`, if there is one. It is a breadth-first search.
fn shortest_paths(
    talker: NodeId,
    leaving: &[Vec<Hop>],
    scenario: &Scenario,
) -> Vec<Option<BestPath>> {
    let mut paths = vec![None; leaving.len()];
    paths[talker.index()] = Some(BestPath {
        links: 0,
        stations: 0,
        last_hop: None,
    });
    let mut queue = VecDeque::from([talker]);
    while let Some(node) = queue.pop_front() {
        let so_far = paths[node.index()].expect("it was reached");
        for &hop in &leaving[node.index()] {
            let path = BestPath {
                links: so_far.links + 1,
                stations: so_far.stations + usize::from(scenario.nodes[node.index()].is_station),
                last_hop: Some(hop),
            };
            match &mut paths[hop.to.index()] {
                Some(known) if (path.links, path.stations) < (known.links, known.stations) => {
                    *known = path
                }
                Some(_) => {}
                unreached => {
                    *unreached = Some(path);
                    queue.push_back(hop.to);
                }
            }
        }
    }
    paths
}

/// By stream: how many stations other than its talker forward its frames.
pub fn stations_passed(scenario: &Scenario) -> Vec<usize> {
    let mut counts = Vec::new();
    for stream in &scenario.streams {
        let senders = stream.hops().map(|hop| hop.from);
        let is_passed =
            |node: &NodeId| *node != stream.talker && scenario.nodes[node.index()].is_station;
        counts.push(senders.filter(is_passed).collect::<HashSet<_>>().len());
    }
    counts
}
