//! IGP weights as the whole numbers that a routed scenario needs.
//!
//! All are multiplied by the least power of ten that makes them whole, which changes no route and no tie. Only
//! where 32 bits cannot hold the result are they rounded, and then ties may change.

use nines_common::number::Rational;
use nines_common::{Error, Result, plural, work};

use super::links::between;
use crate::topology::{Edge, Topology};

/// By edge: there and back. An edge without a weight has 1.
pub fn whole(topology: &Topology) -> Result<Vec<[u32; 2]>> {
    let place = |edge: &Edge| between(topology, [edge.from, edge.to]);
    let bare: Vec<_> = topology
        .edges
        .iter()
        .filter(|edge| edge.weight.is_none())
        .collect();
    if let Some(first) = bare.first().filter(|_| bare.len() < topology.edges.len()) {
        let (count, first) = (plural(bare.len(), "link"), place(first));
        work::warn(format_args!(
            "no weight for {count}, the first {first}; 1 is taken"
        ));
    }
    let exact = |edge: &Edge| {
        let there = edge.weight.clone().unwrap_or(Rational::ONE);
        [there.clone(), edge.weight_back.clone().unwrap_or(there)]
    };
    let weights: Vec<_> = topology.edges.iter().map(exact).collect();
    let largest = weights
        .iter()
        .flatten()
        .max()
        .expect("a topology has an edge");
    let is_whole = |scale: &Rational| {
        weights
            .iter()
            .flatten()
            .all(|weight| (weight * scale).is_int())
    };
    let (mut scale, ten) = (Rational::ONE, Rational::from(10u8));
    while !is_whole(&scale) && largest * &scale * &ten <= Rational::from(u32::MAX) {
        scale *= &ten;
    }
    let mut scaled = Vec::new();
    for (edge, pair) in topology.edges.iter().zip(&weights) {
        let rounded = pair
            .each_ref()
            .map(|weight| u32::try_from((weight * &scale).round()).expect("it fits"));
        // A weight of 0 can make a loop, so it must not come from rounding.
        if pair
            .iter()
            .zip(rounded)
            .any(|(weight, rounded)| rounded == 0 && !weight.is_zero())
        {
            let place = place(edge);
            return Err(Error::new(format!(
                "the weight {place} is too small beside the largest for both to be whole in 32 bits"
            )));
        }
        scaled.push(rounded);
    }
    if !is_whole(&scale) {
        work::warn(format_args!(
            "weights must be whole, so all are multiplied by {scale} and rounded; ties between paths may change"
        ));
    } else if !scale.is_one() {
        work::warn(format_args!(
            "weights must be whole, so all are multiplied by {scale}; no route changes"
        ));
    }
    Ok(scaled)
}
