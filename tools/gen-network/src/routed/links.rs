//! One routed link for each pair of nodes that a topology joins.
//!
//! A routed link goes both ways, with a weight for each, and has one delay and one rate. Of parallel edges each
//! direction keeps the lightest, which is the one that the IGP would use. Whatever is lost or added earns a warning.

use foldhash::HashMap;
use nines_common::number::{Probability, Rational};
use nines_common::{NodeId, Result, plural, quoted, work};

use super::weights;
use crate::topology::{Direction, Edge, Topology};

pub struct Link {
    pub ends: [NodeId; 2],
    /// From the first end to the second, and back.
    pub weights: [u32; 2],
    pub delay: Option<Rational>,
    pub p_failure: Option<Probability>,
}

struct Pair<'a> {
    ends: [NodeId; 2],
    /// The lightest edge there and back, with its weight. The first edge of a pair says which way is there.
    ways: [Option<(u32, &'a Edge)>; 2],
    has_parallels: bool,
}

/// In the order in which the pairs first appear.
pub fn merge(topology: &Topology) -> Result<Vec<Link>> {
    let (mut pairs, mut positions) = (Vec::new(), HashMap::default());
    for (edge, weights) in topology.edges.iter().zip(weights::whole(topology)?) {
        let position = *positions
            .entry((edge.from.min(edge.to), edge.from.max(edge.to)))
            .or_insert_with(|| {
                pairs.push(Pair {
                    ends: [edge.from, edge.to],
                    ways: [None; 2],
                    has_parallels: false,
                });
                pairs.len() - 1
            });
        let pair = &mut pairs[position];
        let reversed = usize::from(edge.from != pair.ends[0]);
        let ways = if edge.direction == Direction::BothWays {
            2
        } else {
            1
        };
        for (way, weight) in weights.into_iter().enumerate().take(ways) {
            let lightest = &mut pair.ways[way ^ reversed];
            pair.has_parallels |= lightest.is_some();
            if lightest.is_none_or(|(known, _)| weight < known) {
                *lightest = Some((weight, edge));
            }
        }
    }

    let warn = |fits: &dyn Fn(&Pair) -> bool, what: &str, outcome: &str| {
        let ends: Vec<_> = pairs
            .iter()
            .filter(|pair| fits(pair))
            .map(|pair| pair.ends)
            .collect();
        if let Some(&first) = ends.first() {
            let (count, first) = (plural(ends.len(), "pair"), between(topology, first));
            work::warn(format_args!(
                "{what} for {count} of nodes, the first {first}; {outcome}"
            ));
        }
    };
    let differ = |pair: &Pair| {
        let [(_, there), (_, back)] = pair.both_ways();
        there.delay != back.delay || there.p_failure != back.p_failure
    };
    warn(
        &|pair| pair.has_parallels,
        "parallel links",
        "a routed scenario has one link a pair, so only the lightest is kept, and nothing backs it up",
    );
    warn(
        &|pair| pair.ways[1].is_none(),
        "only one direction",
        "a routed link goes both ways, so the way back is added",
    );
    warn(
        &differ,
        "the two directions differ in delay or p_failure",
        "a routed link has one of each, so the larger is kept",
    );
    Ok(pairs.iter().map(Pair::link).collect())
}

impl Pair<'_> {
    fn both_ways(&self) -> [(u32, &Edge); 2] {
        let there = self.ways[0].expect("the first edge goes there");
        [there, self.ways[1].unwrap_or(there)]
    }

    fn link(&self) -> Link {
        let ways = self.both_ways();
        let rates = ways.iter().filter_map(|(_, edge)| edge.p_failure.as_ref());
        Link {
            ends: self.ends,
            weights: ways.map(|(weight, _)| weight),
            delay: ways
                .iter()
                .filter_map(|(_, edge)| edge.delay.as_ref())
                .max()
                .cloned(),
            p_failure: rates.max_by_key(|rate| rate.exact()).cloned(),
        }
    }
}

/// `between "a" and "b"`.
pub fn between(topology: &Topology, ends: [NodeId; 2]) -> String {
    let [u, v] = ends.map(|node| quoted(&topology.nodes[node.index()]));
    format!("between {u} and {v}")
}
