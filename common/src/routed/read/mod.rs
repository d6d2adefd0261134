//! Reading and checking NetDice's JSON, with our additions. Unknown keys earn a warning, not a refusal, since
//! the format is not ours.

mod bgp;
mod delay;
mod failures;
mod properties;
mod topology;

use std::path::Path;

use self::topology::Topology;
use super::{Network, Property, Scenario};
use crate::input::{Json, Kind, Object, Source};
use crate::{Result, quoted, work};

/// The longest list of anything but nodes.
const MAX_ITEMS: usize = crate::MAX_LINKS;

impl Scenario {
    /// With a `query` file, `source` gives only the topology.
    pub fn read(source: &Source, query: Option<&Path>) -> Result<Self> {
        let top = document(source)?;
        let query_source = query.map(|path| source.open_companion(path)).transpose()?;
        let query_top = query_source.as_ref().map(document).transpose()?;
        let mut topology = Topology::read(top.require("topology")?, source)?;
        let query = query_top.as_ref().unwrap_or(&top);
        if query_top.is_none() && top.get("properties").is_none() && top.get("failures").is_none() {
            return Err(source
                .error("there are no \"failures\" and \"properties\"; add them, or name a file of them with --query"));
        }
        let announced = topology.routers.announcements(query.get("announcements"))?;
        let (causes, always_down) = failures::read(query.require("failures")?, &topology)?;
        let (properties, destinations) =
            properties::read(query.require("properties")?, &mut topology, announced)?;
        warn_of_slips(source, &topology, &properties);
        let mut causes_by_link = vec![Vec::new(); topology.network.links.len()];
        for (cause, position) in causes.iter().zip(0..) {
            cause
                .links
                .iter()
                .for_each(|link| causes_by_link[link.index()].push(position));
        }
        let Topology {
            network,
            routers,
            delays,
            ..
        } = topology;
        Ok(Self {
            network,
            sessions: routers.sessions,
            destinations,
            laws: delays.laws,
            causes,
            causes_by_link,
            always_down,
            properties,
        })
    }
}

/// What is valid but hardly meant. Only the static routes that no destination has taken are left in `topology`.
fn warn_of_slips(source: &Source, topology: &Topology, properties: &[Property]) {
    if let Some(label) = topology
        .static_routes
        .keys()
        .filter(|label| topology.names.position(label).is_none())
        .min()
    {
        let label = quoted(label);
        work::warn(source.error(format_args!(
            "{label} is neither announced nor a node, so its static routes are unused"
        )));
    }
    let Network { nodes, links, .. } = &topology.network;
    let mut delays = nodes
        .iter()
        .map(|node| &node.delay)
        .chain(links.iter().map(|link| &link.delay));
    if properties.iter().any(|it| it.latency().is_some())
        && delays.all(|delay| *delay == Default::default())
    {
        work::warn(
            source
                .error("no link or node has a delay, so Latency asks only whether traffic arrives"),
        );
    }
}

fn document(source: &Source) -> Result<Object<'_>> {
    source.admit(&[Kind::Routed])?;
    let top = Json::parse(source)?.object()?;
    if let Some(version) = top
        .get("version")
        .filter(|version| version.as_text() != "0.1")
    {
        work::warn(version.expected("\"0.1\""));
    }
    Ok(top.warn_unless(&[
        "version",
        "topology",
        "announcements",
        "failures",
        "properties",
    ]))
}

/// A number that is at least 0.
fn amount(json: &Json) -> Result<crate::number::Rational> {
    Some(json.number()?)
        .filter(|number| *number >= crate::number::Rational::ZERO)
        .ok_or_else(|| json.expected("a number that is at least 0"))
}

/// A number of a size that doubles can calculate with.
fn double(json: &Json) -> Result<f64> {
    let number = json.number()?;
    let double = number.to_f64().value();
    let usable = number.is_zero() || (1e-100..=1e100).contains(&double.abs());
    usable
        .then_some(double)
        .ok_or_else(|| json.expected("0 or a number of a size from 1e-100 to 1e100"))
}
