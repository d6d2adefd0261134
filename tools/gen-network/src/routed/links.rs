//! The routed links that the edges of a topology make.
//!
//! A routed link goes both ways, with a weight for each, and has one delay, one capacity and one
//! probability of failing. An edge that goes both ways is such a link. Edges that go one way are
//! paired, and the worse of their figures counts. Whatever is lost or added earns a warning.

use foldhash::{HashMap, HashSet};
use nines_common::number::{Probability, Rational};
use nines_common::{NodeId, sort};

use super::failures::Estimator;
use super::weights::{self, Weights};
use super::{Affected, Refusal, Warning};
use crate::names::UniqueNames;
use crate::pairing::{self, Match};
use crate::topology::{Direction, Edge, Topology};

/// A link of a routed scenario, which goes both ways.
pub(super) struct Link {
    pub ends: [NodeId; 2],
    /// Every link that has a parallel one has a name, and no two have the same.
    pub name: Option<String>,
    /// Forward is from the first end to the second.
    pub weights: Weights,
    pub delay: Option<Rational>,
    pub capacity: Option<Rational>,
    pub p_failure: Option<Probability>,
    /// The names of its shared risks, each once.
    pub risks: Vec<String>,
}

/// An edge with its position in the topology.
#[derive(Clone, Copy)]
struct NumberedEdge<'a> {
    index: usize,
    edge: &'a Edge,
}

/// The edges that make one link.
struct Pair<'a> {
    forward: NumberedEdge<'a>,
    /// The edge for the way back, if the forward one goes one way and the file has another.
    backward: Option<NumberedEdge<'a>>,
}

/// Makes the links, in the order of their first edges. All capacities must be in one unit.
pub(super) fn from_edges(
    topology: &Topology,
    estimator: &mut Estimator,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Link>, Refusal> {
    let whole_weights = weights::make_whole(topology, warnings)?;
    let pairs = pair_edges(topology);
    warn_of_changes(&pairs, topology, warnings);
    let mut links = Vec::new();
    for (pair, name) in pairs.iter().zip(unique_names(&pairs)) {
        let edges = pair.edges();
        let delays = edges.iter().filter_map(|edge| edge.delay.as_ref());
        let capacities = edges.iter().filter_map(|edge| edge.capacity.as_ref());
        let mut seen = HashSet::default();
        let risks = edges.iter().flat_map(|edge| &edge.risks);
        links.push(Link {
            ends: pair.ends(),
            name,
            weights: pair.weights(&whole_weights),
            delay: delays.max().cloned(),
            capacity: capacities.map(|capacity| &capacity.amount).min().cloned(),
            p_failure: estimator.of_link(edges)?,
            risks: risks.filter(|&risk| seen.insert(risk)).cloned().collect(),
        });
    }
    Ok(links)
}

/// The two ends of a link in an order that does not depend on its direction.
pub(super) fn unordered([first, second]: [NodeId; 2]) -> [NodeId; 2] {
    [first.min(second), first.max(second)]
}

/// Pairs each edge that goes one way with one that goes back: that of the same circuit or name, or
/// else the k-th with the k-th.
fn pair_edges(topology: &Topology) -> Vec<Pair<'_>> {
    let mut pairs = Vec::new();
    let mut one_way = Vec::new();
    for (index, edge) in topology.edges.iter().enumerate() {
        let numbered = NumberedEdge { index, edge };
        match edge.direction {
            Direction::OneWay => one_way.push((unordered([edge.from, edge.to]), numbered)),
            Direction::BothWays => pairs.push(Pair {
                forward: numbered,
                backward: None,
            }),
        }
    }
    for (_, edges) in pairing::grouped(one_way) {
        let matches = pairing::match_up(
            &edges,
            |numbered| numbered.edge.from < numbered.edge.to,
            |numbered| {
                numbered
                    .edge
                    .circuit
                    .as_ref()
                    .or(numbered.edge.name.as_ref())
            },
        );
        for Match { first, second } in matches {
            pairs.push(Pair {
                forward: *first,
                backward: second.copied(),
            });
        }
    }
    sort::by(&mut pairs, |first, second| {
        first.forward.index.cmp(&second.forward.index)
    });
    pairs
}

/// Gives each link the name that its file has for it. A parallel link without one is named by its
/// circuit, or else by its number among all links.
fn unique_names(pairs: &[Pair]) -> Vec<Option<String>> {
    let mut links_between: HashMap<_, usize> = HashMap::default();
    for pair in pairs {
        *links_between.entry(unordered(pair.ends())).or_default() += 1;
    }
    let mut taken = UniqueNames::default();
    // The file's own names are handed out first, so that none of them yields to a made-up one.
    let mut names: Vec<_> = pairs
        .iter()
        .map(|pair| Some(taken.take(pair.name()?)))
        .collect();
    for (number, (pair, name)) in (1..).zip(pairs.iter().zip(&mut names)) {
        if name.is_none() && links_between[&unordered(pair.ends())] > 1 {
            let circuit = pair.forward.edge.circuit.clone();
            *name = Some(taken.take(&circuit.unwrap_or_else(|| format!("link {number}"))));
        }
    }
    names
}

/// Warns of what a link cannot keep: a single direction, and directions that differ.
fn warn_of_changes(pairs: &[Pair], topology: &Topology, warnings: &mut Vec<Warning>) {
    let pairs_where = |is_affected: fn(&Pair) -> bool| {
        let affected = pairs.iter().filter(|pair| is_affected(pair));
        Affected::among(topology, affected.map(Pair::ends))
    };
    if let Some(links) = pairs_where(|pair| pair.lacks_way_back()) {
        warnings.push(Warning::OneWayLinks(links));
    }
    if let Some(links) = pairs_where(|pair| pair.directions_differ()) {
        warnings.push(Warning::DirectionsDiffer(links));
    }
    if let Some(links) = pairs_where(|pair| pair.capacities_differ()) {
        warnings.push(Warning::CapacitiesDiffer(links));
    }
}

impl<'a> Pair<'a> {
    fn ends(&self) -> [NodeId; 2] {
        [self.forward.edge.from, self.forward.edge.to]
    }

    /// The edges of the two directions, which are the same one if there is no other.
    fn edges(&self) -> [&'a Edge; 2] {
        [
            self.forward.edge,
            self.backward.unwrap_or(self.forward).edge,
        ]
    }

    /// The name that the file gives the link. Names that differ by direction are those of ports.
    fn name(&self) -> Option<&'a str> {
        match self.edges().map(|edge| edge.name.as_deref()) {
            [Some(forward), Some(backward)] if forward != backward => None,
            [forward, backward] => forward.or(backward),
        }
    }

    /// Picks its weights from the whole weights of all edges.
    fn weights(&self, of_edges: &[Weights]) -> Weights {
        let own = &of_edges[self.forward.index];
        Weights {
            forward: own.forward,
            backward: self
                .backward
                .map_or(own.backward, |back| of_edges[back.index].forward),
        }
    }

    fn lacks_way_back(&self) -> bool {
        self.forward.edge.direction == Direction::OneWay && self.backward.is_none()
    }

    /// Whether the two directions disagree on the delay or on how often they are down.
    fn directions_differ(&self) -> bool {
        let [forward, backward] = self.edges();
        forward.delay != backward.delay || *forward.outage != *backward.outage
    }

    fn capacities_differ(&self) -> bool {
        let [forward, backward] = self.edges();
        forward.capacity != backward.capacity
    }
}
