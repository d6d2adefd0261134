//! One routed link for each pair of nodes that a topology joins.
//!
//! A topology may have parallel edges, and edges that go one way. A routed link goes both ways,
//! with a weight for each, and has one delay and one probability of failing. Of parallel edges each
//! direction keeps the lightest, which is the one that the IGP would use. Whatever is lost or added
//! earns a warning.

use foldhash::HashMap;
use nines_common::NodeId;
use nines_common::number::{Probability, Rational};

use super::weights::{self, Weights};
use super::{Affected, Refusal, Warning};
use crate::topology::{Direction, Edge, Topology};

pub(super) struct Link {
    pub ends: [NodeId; 2],
    /// Forward is from the first end to the second.
    pub weights: Weights,
    pub delay: Option<Rational>,
    pub p_failure: Option<Probability>,
}

/// The edges between two nodes, as far as they have been seen.
struct Pair<'a> {
    /// The ends of the first edge, which thus says which way is forward.
    ends: [NodeId; 2],
    lightest_forward: Option<WeightedEdge<'a>>,
    lightest_backward: Option<WeightedEdge<'a>>,
    has_parallel_edges: bool,
}

/// An edge, with its whole weight in one direction.
#[derive(Clone, Copy)]
struct WeightedEdge<'a> {
    edge: &'a Edge,
    weight: u32,
}

/// Makes the links, in the order in which their pairs of nodes first appear.
pub(super) fn merge_edges(
    topology: &Topology,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Link>, Refusal> {
    let whole_weights = weights::make_whole(topology, warnings)?;
    let mut pairs = Vec::new();
    let mut positions = HashMap::default();
    for (edge, weights) in topology.edges.iter().zip(whole_weights) {
        let unordered_ends = (edge.from.min(edge.to), edge.from.max(edge.to));
        let position = *positions.entry(unordered_ends).or_insert_with(|| {
            pairs.push(Pair::new([edge.from, edge.to]));
            pairs.len() - 1
        });
        pairs[position].offer(edge, edge.from, weights.forward);
        if edge.direction == Direction::BothWays {
            pairs[position].offer(edge, edge.to, weights.backward);
        }
    }
    warn_of_changes(&pairs, topology, warnings);
    Ok(pairs.iter().map(Pair::to_link).collect())
}

/// Warns of what one link for a pair cannot keep: parallel links, one-way links, and directions
/// that differ.
fn warn_of_changes(pairs: &[Pair], topology: &Topology, warnings: &mut Vec<Warning>) {
    let pairs_where = |is_affected: fn(&Pair) -> bool| {
        let affected = pairs.iter().filter(|pair| is_affected(pair));
        Affected::among(topology, affected.map(|pair| pair.ends))
    };
    if let Some(pairs) = pairs_where(|pair| pair.has_parallel_edges) {
        warnings.push(Warning::ParallelLinks(pairs));
    }
    if let Some(pairs) = pairs_where(|pair| pair.lightest_backward.is_none()) {
        warnings.push(Warning::OneWayLinks(pairs));
    }
    if let Some(pairs) = pairs_where(|pair| pair.directions_differ()) {
        warnings.push(Warning::DirectionsDiffer(pairs));
    }
}

impl<'a> Pair<'a> {
    fn new(ends: [NodeId; 2]) -> Self {
        Self {
            ends,
            lightest_forward: None,
            lightest_backward: None,
            has_parallel_edges: false,
        }
    }

    /// Keeps `edge` for the direction that starts at `from`, unless a known one is as light.
    fn offer(&mut self, edge: &'a Edge, from: NodeId, weight: u32) {
        let lightest = if from == self.ends[0] {
            &mut self.lightest_forward
        } else {
            &mut self.lightest_backward
        };
        self.has_parallel_edges |= lightest.is_some();
        if lightest.is_none_or(|known| weight < known.weight) {
            *lightest = Some(WeightedEdge { edge, weight });
        }
    }

    fn forward(&self) -> WeightedEdge<'a> {
        self.lightest_forward.expect("the first edge goes forward")
    }

    /// Returns the edge for the way back, which is the forward one if there is no other.
    fn backward(&self) -> WeightedEdge<'a> {
        self.lightest_backward.unwrap_or(self.forward())
    }

    /// Whether the two directions disagree on something of which a link has only one.
    fn directions_differ(&self) -> bool {
        let forward = self.forward().edge;
        let backward = self.backward().edge;
        forward.delay != backward.delay || forward.p_failure != backward.p_failure
    }

    /// Makes the link, with the larger delay and the larger probability of its two directions.
    fn to_link(&self) -> Link {
        let edges = [self.forward().edge, self.backward().edge];
        let delays = edges.iter().filter_map(|edge| edge.delay.as_ref());
        let probabilities = edges.iter().filter_map(|edge| edge.p_failure.as_ref());
        Link {
            ends: self.ends,
            weights: Weights {
                forward: self.forward().weight,
                backward: self.backward().weight,
            },
            delay: delays.max().cloned(),
            p_failure: probabilities.max_by_key(|it| it.exact()).cloned(),
        }
    }
}
