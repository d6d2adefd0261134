//! Reading and checking NetDice's JSON, with our additions. Each section of the file has a module.
//!
//! Unknown keys earn a warning and not a refusal, since the format is not ours.

mod bgp;
mod delay;
mod failures;
mod link_file;
mod properties;
mod topology;

use std::ops::RangeInclusive;
use std::path::Path;

use self::properties::PropertyReader;
use self::topology::Topology;
use super::{Cause, Property, Scenario, Total, TrafficQuestion};
use crate::input::{Json, Kind, Object, Source};
use crate::number::Rational;
use crate::{Result, quoted, work};

/// The most items in any list but that of the nodes.
const MAX_ITEMS: usize = crate::MAX_LINKS;

/// The sizes that a number other than 0 may have, so that products and quotients of a few such
/// numbers stay within the range of a double.
const USABLE_SIZES: RangeInclusive<f64> = 1e-100..=1e100;

impl Scenario {
    /// Reads a scenario. If there is a `query` file, `source` gives only the topology, and that
    /// file gives the announcements, failures, demands and properties.
    pub fn read(source: &Source, query: Option<&Path>) -> Result<Self> {
        let document = read_document(source)?;
        let query_source = query.map(|path| source.open_companion(path)).transpose()?;
        let query_document = query_source.as_ref().map(read_document).transpose()?;

        let mut topology = Topology::read(document.require("topology")?, source)?;
        let is_bare = document.get("properties").is_none() && document.get("failures").is_none();
        if is_bare && query_document.is_none() {
            return Err(source.error(
                "there are no \"failures\" and \"properties\"; add them, or name a file of them \
                 with --query",
            ));
        }

        let query = query_document.as_ref().unwrap_or(&document);
        let announced = topology
            .bgp
            .read_announcements(query.get("announcements"))?;
        let failures = failures::read(query.require("failures")?, &topology)?;
        let mut reader = PropertyReader::new(&mut topology, announced);
        let demands = reader.read_demands(query)?;
        let properties = reader.read_all(query.require("properties")?)?;
        let destinations = reader.into_destinations();

        warn_of_unused_static_routes(source, &topology);
        warn_of_missing_delays(source, &topology, &properties);
        warn_of_missing_capacities(source, &topology, &properties);
        Ok(Self {
            causes_by_link: causes_by_link(&failures.causes, topology.network.links.len()),
            causes: failures.causes,
            always_down: failures.always_down,
            network: topology.network,
            sessions: topology.bgp.sessions,
            distributions: topology.distributions,
            destinations,
            total_volume: demands.iter().map(|it| it.volume).collect::<Total>().get(),
            demands,
            properties,
        })
    }
}

/// Parses a scenario or a query file, and checks its top level.
fn read_document(source: &Source) -> Result<Object<'_>> {
    source.admit(&[Kind::Routed])?;
    let document = Json::parse(source)?.object()?;
    if let Some(version) = document.get("version")
        && version.as_text() != "0.1"
    {
        work::warn(version.expected("\"0.1\""));
    }
    Ok(document.warn_of_unknown_keys(&[
        "version",
        "topology",
        "announcements",
        "failures",
        "demands",
        "properties",
    ]))
}

fn causes_by_link(causes: &[Cause], link_count: usize) -> Vec<Vec<u32>> {
    let mut by_link = vec![Vec::new(); link_count];
    for (position, cause) in causes.iter().enumerate() {
        for link in &cause.links {
            by_link[link.index()].push(position as u32);
        }
    }
    by_link
}

/// Warns of static routes for a label that no flow could have, which is probably misspelled. The
/// routes of announced labels have been taken out of `topology` by then.
fn warn_of_unused_static_routes(source: &Source, topology: &Topology) {
    let labels = topology.static_routes.keys();
    let unknown = labels.filter(|label| topology.node_names.position(label).is_none());
    // The least one is named, because the order of a hash map varies between runs.
    if let Some(label) = unknown.min() {
        work::warn(source.error(format_args!(
            "{} is neither announced nor a node, so its static routes are unused",
            quoted(label)
        )));
    }
}

/// Warns if a property is about latency and nothing has a delay.
fn warn_of_missing_delays(source: &Source, topology: &Topology, properties: &[Property]) {
    let network = &topology.network;
    let has_deadline = |property: &Property| property.deadline().is_some();
    if properties.iter().any(has_deadline)
        && network.nodes.iter().all(|node| node.delay.is_zero())
        && network.links.iter().all(|link| link.delay.is_zero())
    {
        let cause = "no link or node has a delay, so Latency asks only whether traffic arrives";
        work::warn(source.error(cause));
    }
}

/// Warns if a property is about capacity and no link has one.
fn warn_of_missing_capacities(source: &Source, topology: &Topology, properties: &[Property]) {
    let is_about_capacity = |property: &Property| {
        let question = property.traffic_question();
        matches!(question, Some(TrafficQuestion::Capacity { .. }))
    };
    let mut links = topology.network.links.iter();
    if properties.iter().any(is_about_capacity) && links.all(|link| link.capacity.is_none()) {
        work::warn(source.error("no link has a capacity, so Capacity always holds"));
    }
}

/// Reads an exact number that is at least 0.
fn non_negative(json: &Json) -> Result<Rational> {
    let number = json.number()?;
    if number < Rational::ZERO {
        return Err(json.expected("a number that is at least 0"));
    }
    Ok(number)
}

/// Reads a number as a double. It must be 0 or have a size within [`USABLE_SIZES`].
fn double(json: &Json) -> Result<f64> {
    let number = json.number()?;
    let rounded = number.to_f64().value();
    if !number.is_zero() && !USABLE_SIZES.contains(&rounded.abs()) {
        return Err(json.expected("0 or a number of a size from 1e-100 to 1e100"));
    }
    Ok(rounded)
}

/// Reads a volume, a capacity or a share of one, which is at least 0.
fn amount(json: &Json) -> Result<f64> {
    non_negative(json)?;
    double(json)
}

/// Reads an exact time, which is at least 0 and also fits a double.
fn time(json: &Json) -> Result<Rational> {
    double(json)?;
    non_negative(json)
}
