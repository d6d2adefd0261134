//! Random and regular topologies.

use foldhash::HashSet;
use nines_common::{Error, MAX_LINKS, MAX_NODES, NodeId, Result};
use rand::RngExt;
use rand::seq::SliceRandom;

use crate::Random;
use crate::topology::{Direction, Edge, Site, Topology};

/// A cycle through all nodes in random order, and the other links at random. The paper draws all links
/// at random, but at its density hardly any large graph is then strongly connected.
pub fn random(
    nodes: usize,
    links: Option<usize>,
    direction: Direction,
    random: &mut Random,
) -> Result<Topology> {
    check_nodes("--nodes", nodes)?;
    let both_ways = direction == Direction::BothWays;
    let pairs = nodes * (nodes - 1) / if both_ways { 2 } else { 1 };
    let links = links.unwrap_or((5 * nodes).div_ceil(2).min(pairs));
    let (least, most) = (nodes.min(pairs), pairs.min(MAX_LINKS));
    if !(least..=most).contains(&links) {
        return Err(Error::new(format!(
            "--links {links}: a network with a cycle through {nodes} nodes can have {least} to {most} links"
        )));
    }
    let pair = |from: usize, to: usize| {
        if both_ways {
            (from.min(to), from.max(to))
        } else {
            (from, to)
        }
    };
    let mut order: Vec<_> = (0..nodes).collect();
    order.shuffle(random);
    let mut chosen: HashSet<_> = (0..nodes)
        .map(|at| pair(order[at], order[(at + 1) % nodes]))
        .collect();
    while chosen.len() < links {
        let (from, to) = (random.random_range(0..nodes), random.random_range(0..nodes));
        if from != to {
            chosen.insert(pair(from, to));
        }
    }
    let mut chosen: Vec<_> = chosen.into_iter().collect();
    chosen.sort_unstable();
    Ok(joined(numbered("s", nodes).collect(), chosen, direction))
}

pub fn ring(nodes: usize) -> Result<Topology> {
    check_nodes("--nodes", nodes)?;
    let pairs = (0..if nodes == 2 { 1 } else { nodes }).map(|at| (at, (at + 1) % nodes));
    Ok(joined(
        numbered("s", nodes).collect(),
        pairs,
        Direction::BothWays,
    ))
}

pub fn grid(rows: usize, columns: usize) -> Result<Topology> {
    let nodes = rows.saturating_mul(columns);
    check_nodes("--rows and --columns", nodes)?;
    let names = (0..nodes).map(|at| format!("r{}c{}", at / columns, at % columns));
    let across = (0..nodes)
        .filter(|at| (at + 1) % columns != 0)
        .map(|at| (at, at + 1));
    let down = (columns..nodes).map(|at| (at - columns, at));
    Ok(joined(
        names.collect(),
        across.chain(down),
        Direction::BothWays,
    ))
}

/// The k-ary fat tree of Al-Fares, Loukissas and Vahdat (SIGCOMM 2008), without its hosts.
pub fn fat_tree(pods: usize) -> Result<Topology> {
    if !(2..=100).contains(&pods) || !pods.is_multiple_of(2) {
        return Err(Error::new(format!(
            "--pods {pods}: expected an even number from 2 to 100"
        )));
    }
    let half = pods / 2;
    let (level, first_core) = (pods * half, 2 * pods * half);
    let names = numbered("edge", level)
        .chain(numbered("aggregation", level))
        .chain(numbered("core", half * half));
    let mut pairs = Vec::new();
    for switch in 0..level {
        pairs.extend((0..half).map(|port| (switch, level + switch / half * half + port)));
        pairs.extend(
            (0..half).map(|port| (level + switch, first_core + switch % half * half + port)),
        );
    }
    let endpoints = Some((0..level).map(NodeId::new).collect());
    Ok(Topology {
        endpoints,
        ..joined(names.collect(), pairs, Direction::BothWays)
    })
}

fn check_nodes(flags: &str, nodes: usize) -> Result<()> {
    if !(2..=MAX_NODES).contains(&nodes) {
        return Err(Error::new(format!(
            "{flags}: a network has 2 to {MAX_NODES} nodes, not {nodes}"
        )));
    }
    Ok(())
}

fn numbered(prefix: &str, count: usize) -> impl Iterator<Item = String> {
    (0..count).map(move |number| format!("{prefix}{number}"))
}

fn joined(
    nodes: Vec<String>,
    pairs: impl IntoIterator<Item = (usize, usize)>,
    direction: Direction,
) -> Topology {
    let edges = pairs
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

    /// Nodes, directed links and strongly connected components.
    fn shape(topology: Result<Topology>) -> (usize, usize, usize) {
        let topology = topology.unwrap();
        let pairs: HashSet<_> = topology
            .links()
            .iter()
            .map(|link| (link.from.index() as u32, link.to.index() as u32))
            .collect();
        assert!(pairs.iter().all(|(from, to)| from != to));
        (
            topology.nodes.len(),
            pairs.len(),
            kosaraju_scc(&DiGraph::<(), ()>::from_edges(&pairs)).len(),
        )
    }

    #[test]
    fn random_networks_are_strongly_connected() {
        for (seed, (nodes, links)) in
            (0..).zip([(2, 2), (3, 6), (4, 10), (7, 18), (40, 100), (1000, 2500)])
        {
            assert_eq!(
                shape(random(
                    nodes,
                    None,
                    Direction::OneWay,
                    &mut Random::seed_from_u64(seed)
                )),
                (nodes, links, 1)
            );
        }
        for (links, direction) in [(72, Direction::OneWay), (36, Direction::BothWays)] {
            assert_eq!(
                shape(random(
                    9,
                    Some(links),
                    direction,
                    &mut Random::seed_from_u64(0)
                )),
                (9, 72, 1)
            );
        }
    }

    #[test]
    fn regular_networks_have_their_known_sizes() {
        assert_eq!(shape(ring(2)), (2, 2, 1));
        assert_eq!(shape(ring(5)), (5, 10, 1));
        assert_eq!(shape(grid(3, 4)), (12, 34, 1));
        assert_eq!(shape(grid(3, 1)), (3, 4, 1));
        assert_eq!(shape(fat_tree(4)), (20, 64, 1));
        assert_eq!(shape(fat_tree(6)), (45, 216, 1));
    }
}
