//! IGP weights as the whole numbers that a routed scenario needs.
//!
//! All are multiplied by the least power of ten that makes them whole, which changes no route and
//! no tie. Only where 32 bits cannot hold the result are they rounded, and then ties may change.

use nines_common::number::Rational;

use super::{Affected, NodePair, Refusal, Warning};
use crate::topology::{Edge, Topology};

/// The weights of the two directions of an edge or a link.
pub(super) struct Weights<T = u32> {
    pub forward: T,
    pub backward: T,
}

impl<T> Weights<T> {
    pub fn both(&self) -> [&T; 2] {
        [&self.forward, &self.backward]
    }
}

/// Returns the whole weights of each edge. One without a weight counts as having 1.
pub(super) fn make_whole(
    topology: &Topology,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Weights>, Refusal> {
    let edges = &topology.edges;
    let unweighted = edges.iter().filter(|edge| edge.weight.is_none());
    if let Some(unweighted) = Affected::among(topology, unweighted.map(|edge| [edge.from, edge.to]))
        && unweighted.count < edges.len()
    {
        warnings.push(Warning::MissingWeights(unweighted));
    }

    let exact: Vec<_> = edges.iter().map(exact_weights).collect();
    let scale = choose_scale(&exact);
    let mut whole = Vec::with_capacity(edges.len());
    for (edge, weights) in edges.iter().zip(&exact) {
        let too_small = || Refusal::WeightTooSmall(NodePair::new(topology, [edge.from, edge.to]));
        whole.push(Weights {
            forward: scale_and_round(&weights.forward, &scale).ok_or_else(too_small)?,
            backward: scale_and_round(&weights.backward, &scale).ok_or_else(too_small)?,
        });
    }

    if !makes_all_whole(&scale, &exact) {
        warnings.push(Warning::WeightsRounded(scale));
    } else if !scale.is_one() {
        warnings.push(Warning::WeightsScaled(scale));
    }
    Ok(whole)
}

fn exact_weights(edge: &Edge) -> Weights<Rational> {
    let forward = edge.weight.clone().unwrap_or(Rational::ONE);
    let backward = edge.weight_back.as_ref().unwrap_or(&forward).clone();
    Weights { forward, backward }
}

/// Finds the least power of ten that makes all weights whole, or else the greatest with which they
/// fit 32 bits. The importers refuse a weight that does not fit as it is.
fn choose_scale(weights: &[Weights<Rational>]) -> Rational {
    let largest = weights.iter().flat_map(Weights::both).max();
    let largest = largest.expect("a topology has an edge");
    let mut scale = Rational::ONE;
    while !makes_all_whole(&scale, weights) {
        let next_scale = &scale * Rational::from(10u8);
        if largest * &next_scale > Rational::from(u32::MAX) {
            break;
        }
        scale = next_scale;
    }
    scale
}

fn makes_all_whole(scale: &Rational, weights: &[Weights<Rational>]) -> bool {
    let mut all = weights.iter().flat_map(Weights::both);
    all.all(|weight| (weight * scale).is_int())
}

/// Scales a weight and rounds it, or returns `None` if that would turn it into 0. A weight of 0 can
/// make a loop, so it must not come from rounding.
fn scale_and_round(weight: &Rational, scale: &Rational) -> Option<u32> {
    let rounded = u32::try_from((weight * scale).round()).expect("the scale lets it fit");
    (rounded > 0 || weight.is_zero()).then_some(rounded)
}
