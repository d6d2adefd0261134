//! Capacities and demands: one unit for both, and warnings of what would skew an answer about them.

use std::collections::BTreeSet;

use nines_common::number::Rational;

use super::links::Link;
use super::{Affected, Network, Options, PropertyRequest, PropertyType, Refusal, Setting, Warning};
use crate::topology::{Bandwidth, BitRateUnit, Topology};

/// If all traffic together would fit this many times into the smallest link, the volumes are likely
/// in a larger unit than the capacities. Neighbouring units are that far apart.
const SUSPECT_HEADROOM: u32 = 1000;

/// Gives the options' capacity to the edges without one, and converts all capacities and volumes to
/// the smallest unit among them. Returns that unit, if the files name any.
///
/// A bare number is in the one unit that the others have. If they have several it is refused.
pub(super) fn settle_unit(
    topology: &mut Topology,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<Option<BitRateUnit>, Refusal> {
    if let Some(default) = &options.capacity {
        if topology.edges.iter().all(|edge| edge.capacity.is_some()) {
            warnings.push(Warning::NoEffect(Setting::Capacity));
        }
        for edge in &mut topology.edges {
            edge.capacity.get_or_insert_with(|| default.clone());
        }
    }
    let capacities = topology
        .edges
        .iter_mut()
        .filter_map(|edge| edge.capacity.as_mut());
    let volumes = topology.demands.iter_mut().map(|demand| &mut demand.volume);
    let lists: [Vec<_>; 2] = [capacities.collect(), volumes.collect()];
    let units: BTreeSet<_> = lists.iter().flatten().filter_map(|it| it.unit).collect();
    let (Some(&smallest), Some(&largest)) = (units.first(), units.last()) else {
        return Ok(None);
    };

    let is_bare = |it: &&mut Bandwidth| it.unit.is_none() && !it.amount.is_zero();
    if smallest != largest && lists.iter().flatten().any(is_bare) {
        return Err(Refusal::UnitInDoubt { smallest, largest });
    }
    let is_mixed = |list: &Vec<&mut Bandwidth>| {
        list.iter().any(is_bare) && list.iter().any(|it| it.unit.is_some())
    };
    if lists.iter().any(is_mixed) {
        warnings.push(Warning::UnitAssumed(smallest));
    }
    for bandwidth in lists.into_iter().flatten() {
        let unit = bandwidth.unit.replace(smallest).unwrap_or(smallest);
        bandwidth.amount *= Rational::from(unit.bits_a_second() / smallest.bits_a_second());
    }
    Ok(Some(smallest))
}

/// Warns of what makes the properties of the whole network say less than they seem to.
pub(super) fn warn(
    network: &Network,
    links: &[Link],
    options: &Options,
    warnings: &mut Vec<Warning>,
) {
    let topology = network.topology;
    let asks_for = |property_type| options.asks_for(property_type);
    let has_json = options
        .properties
        .iter()
        .any(|it| matches!(it, PropertyRequest::Json(_)));
    let uses_demands = PropertyType::OF_DEMANDS.into_iter().any(asks_for);
    if uses_demands {
        warn_of_odd_demands(network, warnings);
    } else if options.demands.is_some() && !has_json {
        warnings.push(Warning::NoEffect(Setting::Demands));
    }
    // Where no link has a capacity, the reader of scenarios warns.
    let has_capacities = links.iter().any(|link| link.capacity.is_some());
    if has_capacities
        && (asks_for(PropertyType::Capacity) || (has_json && !topology.demands.is_empty()))
    {
        warn_of_odd_capacities(topology, links, warnings);
    }
    if asks_for(PropertyType::Connected)
        && let Some(apart) = network.hops.node_apart()
    {
        warnings.push(Warning::NeverConnected(network.name(apart).to_owned()));
    }
}

/// Warns of demands that end where they start, and of those that have no path.
fn warn_of_odd_demands(network: &Network, warnings: &mut Vec<Warning>) {
    let topology = network.topology;
    let ends = topology
        .demands
        .iter()
        .map(|demand| [demand.from, demand.to]);
    let local = ends.clone().filter(|[from, to]| from == to);
    warnings.extend(Affected::among(topology, local).map(Warning::DemandsUseNoLink));
    let stranded = ends.filter(|&[from, to]| !network.hops.are_connected(from, to));
    warnings.extend(Affected::among(topology, stranded).map(Warning::DemandsHaveNoPath));
}

/// Warns of links without a capacity, and of volumes that seem to be in another unit.
fn warn_of_odd_capacities(topology: &Topology, links: &[Link], warnings: &mut Vec<Warning>) {
    let unlimited = links.iter().filter(|link| link.capacity.is_none());
    let unlimited = Affected::among(topology, unlimited.map(|link| link.ends));
    warnings.extend(unlimited.map(Warning::MissingCapacities));

    let volume = total_volume(topology);
    let smallest = links.iter().filter_map(|link| link.capacity.as_ref()).min();
    if smallest.is_some_and(|smallest| *smallest > &volume * Rational::from(SUSPECT_HEADROOM)) {
        warnings.push(Warning::VolumesAreTiny);
    }
}

pub(super) fn total_volume(topology: &Topology) -> Rational {
    let volumes = topology.demands.iter().map(|demand| &demand.volume.amount);
    volumes.fold(Rational::ZERO, |sum, volume| sum + volume)
}
