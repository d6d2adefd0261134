//! Random and regular topologies. All of them are strongly connected.

use std::ops::RangeInclusive;

use foldhash::HashSet;
use nines_common::{MAX_LINKS, MAX_NODES, NodeId};
use rand::RngExt;
use rand::seq::SliceRandom;

use crate::Random;
use crate::topology::{Direction, Edge, Site, Topology};

/// The most pods of a fat tree, which then has 12,500 switches.
pub const MAX_PODS: usize = 100;

/// The density of a random network, unless another is asked for.
const DEFAULT_LINKS_A_NODE: f64 = 2.5;

/// Why no topology of the size asked for can be made.
#[derive(Debug, PartialEq, Eq)]
pub enum Refusal {
    /// This number of nodes is not from 2 to [`MAX_NODES`].
    NodeCount(usize),
    /// The links are too few for a cycle through all nodes, or too many.
    LinkCount {
        links: usize,
        nodes: usize,
        allowed: RangeInclusive<usize>,
    },
    /// This number of pods is odd, or not from 2 to [`MAX_PODS`].
    PodCount(usize),
}

/// A cycle through all nodes in random order, and further links at random: [`DEFAULT_LINKS_A_NODE`]
/// in all, unless `requested_links` says how many.
///
/// Without the cycle, hardly any large graph of that density would be strongly connected.
pub fn random(
    node_count: usize,
    requested_links: Option<usize>,
    direction: Direction,
    random: &mut Random,
) -> Result<Topology, Refusal> {
    check_node_count(node_count)?;
    let links = link_count(node_count, requested_links, direction)?;
    // A link that goes both ways is the same link from either end, so it gets one spelling.
    let ends = |from: usize, to: usize| match direction {
        Direction::OneWay => (from, to),
        Direction::BothWays => (from.min(to), from.max(to)),
    };
    let mut cycle: Vec<_> = (0..node_count).collect();
    cycle.shuffle(random);
    let mut chosen: HashSet<_> = (0..node_count)
        .map(|index| ends(cycle[index], cycle[(index + 1) % node_count]))
        .collect();
    while chosen.len() < links {
        let from = random.random_range(0..node_count);
        let to = random.random_range(0..node_count);
        if from != to {
            chosen.insert(ends(from, to));
        }
    }
    // The order of a hash set differs from run to run, and one seed must give one topology.
    let mut chosen: Vec<_> = chosen.into_iter().collect();
    chosen.sort_unstable();
    Ok(topology_of(numbered("s", node_count), chosen, direction))
}

/// The number of links of a random network: `requested` if that is possible, or else the default.
fn link_count(
    nodes: usize,
    requested: Option<usize>,
    direction: Direction,
) -> Result<usize, Refusal> {
    let possible = match direction {
        Direction::OneWay => nodes * (nodes - 1),
        Direction::BothWays => nodes * (nodes - 1) / 2,
    };
    let default = (DEFAULT_LINKS_A_NODE * nodes as f64).ceil() as usize;
    let links = requested.unwrap_or(default.min(possible));
    let allowed = nodes.min(possible)..=possible.min(MAX_LINKS);
    if !allowed.contains(&links) {
        return Err(Refusal::LinkCount {
            links,
            nodes,
            allowed,
        });
    }
    Ok(links)
}

/// A ring whose links go both ways.
pub fn ring(node_count: usize) -> Result<Topology, Refusal> {
    check_node_count(node_count)?;
    // Closing a ring of two nodes would double its only link.
    let links = if node_count == 2 { 1 } else { node_count };
    let ends = (0..links).map(|node| (node, (node + 1) % node_count));
    Ok(topology_of(
        numbered("s", node_count),
        ends,
        Direction::BothWays,
    ))
}

/// A rectangular grid whose links go both ways. Its nodes are numbered row by row.
pub fn grid(rows: usize, columns: usize) -> Result<Topology, Refusal> {
    let nodes = rows.saturating_mul(columns);
    check_node_count(nodes)?;
    let names = (0..nodes)
        .map(|node| format!("r{}c{}", node / columns, node % columns))
        .collect();
    let across = (0..nodes)
        .filter(|node| (node + 1) % columns != 0)
        .map(|node| (node, node + 1));
    let down = (columns..nodes).map(|node| (node - columns, node));
    Ok(topology_of(names, across.chain(down), Direction::BothWays))
}

/// The k-ary fat tree of Al-Fares, Loukissas and Vahdat (SIGCOMM 2008), without its hosts.
///
/// Each of the k pods has k/2 edge switches, all joined to its k/2 aggregation switches. The core
/// is k/2 groups of k/2 switches, and group i is joined to aggregation switch i of every pod.
pub fn fat_tree(pods: usize) -> Result<Topology, Refusal> {
    if !(2..=MAX_PODS).contains(&pods) || !pods.is_multiple_of(2) {
        return Err(Refusal::PodCount(pods));
    }
    let half = pods / 2;
    let edge_switches = pods * half;
    let first_aggregation = edge_switches;
    let first_core = 2 * edge_switches;
    let mut names = numbered("edge", edge_switches);
    names.extend(numbered("aggregation", edge_switches));
    names.extend(numbered("core", half * half));

    let mut ends = Vec::new();
    for pod in 0..pods {
        let pod_aggregation = first_aggregation + pod * half;
        for index in 0..half {
            for port in 0..half {
                ends.push((pod * half + index, pod_aggregation + port));
            }
            for port in 0..half {
                ends.push((pod_aggregation + index, first_core + index * half + port));
            }
        }
    }
    let mut topology = topology_of(names, ends, Direction::BothWays);
    topology.endpoints = Some((0..edge_switches).map(NodeId::new).collect());
    Ok(topology)
}

fn check_node_count(node_count: usize) -> Result<(), Refusal> {
    if !(2..=MAX_NODES).contains(&node_count) {
        return Err(Refusal::NodeCount(node_count));
    }
    Ok(())
}

/// `count` names that are `prefix` and a number from 0.
fn numbered(prefix: &str, count: usize) -> Vec<String> {
    (0..count)
        .map(|number| format!("{prefix}{number}"))
        .collect()
}

/// The topology with these nodes, and an edge for each pair of their indices in `ends`.
fn topology_of(
    nodes: Vec<String>,
    ends: impl IntoIterator<Item = (usize, usize)>,
    direction: Direction,
) -> Topology {
    let edges = ends
        .into_iter()
        .map(|(from, to)| Edge::new(from, to, direction))
        .collect();
    Topology {
        sites: vec![Site::default(); nodes.len()],
        nodes,
        edges,
        ..Topology::default()
    }
}

#[cfg(test)]
mod tests {
    use petgraph::algo::kosaraju_scc;
    use petgraph::graph::DiGraph;
    use rand::SeedableRng;

    use super::*;

    /// Asserts that a topology is strongly connected, has no self-loop, and has this many nodes and
    /// distinct directed links.
    #[track_caller]
    fn assert_shape(topology: Result<Topology, Refusal>, nodes: usize, links: usize) {
        let topology = topology.unwrap();
        let ends: HashSet<_> = topology
            .links()
            .iter()
            .map(|link| (link.from.index() as u32, link.to.index() as u32))
            .collect();
        assert!(ends.iter().all(|(from, to)| from != to));
        assert_eq!(topology.nodes.len(), nodes);
        assert_eq!(ends.len(), links);
        assert_eq!(kosaraju_scc(&DiGraph::<(), ()>::from_edges(&ends)).len(), 1);
    }

    #[test]
    fn random_networks_are_strongly_connected() {
        let sizes = [(2, 2), (3, 6), (4, 10), (7, 18), (40, 100), (1000, 2500)];
        for (seed, (nodes, links)) in (0..).zip(sizes) {
            let generator = &mut Random::seed_from_u64(seed);
            assert_shape(
                random(nodes, None, Direction::OneWay, generator),
                nodes,
                links,
            );
        }
        for (links, direction) in [(72, Direction::OneWay), (36, Direction::BothWays)] {
            let generator = &mut Random::seed_from_u64(0);
            assert_shape(random(9, Some(links), direction, generator), 9, 72);
        }
    }

    #[test]
    fn regular_networks_have_their_known_sizes() {
        assert_shape(ring(2), 2, 2);
        assert_shape(ring(5), 5, 10);
        assert_shape(grid(3, 4), 12, 34);
        assert_shape(grid(3, 1), 3, 4);
        assert_shape(fat_tree(4), 20, 64);
        assert_shape(fat_tree(6), 45, 216);
    }

    #[test]
    fn impossible_sizes_are_refused() {
        assert_eq!(ring(1).unwrap_err(), Refusal::NodeCount(1));
        assert_eq!(fat_tree(3).unwrap_err(), Refusal::PodCount(3));
        let too_many = Refusal::LinkCount {
            links: 7,
            nodes: 4,
            allowed: 4..=6,
        };
        assert_eq!(link_count(4, Some(7), Direction::BothWays), Err(too_many));
    }
}
