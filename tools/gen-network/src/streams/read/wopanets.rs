//! The XML of WOPANets, in which AFDX networks are often given: stations, switches, links and flows.

use nines_common::input::Source;
use nines_common::{Result, quoted};

use super::{ListedPath, ListedStream, Place, bytes, period_in};
use crate::import::xml::{self, Element};
use crate::import::{Builder, Field, Figure, Owner};
use crate::names;
use crate::topology::{Direction, Kind, Topology};

const SPEED: &str = "transmission-capacity";

/// Returns the network, and adds the flows to `streams`.
pub fn read<'a>(source: &'a Source, streams: &mut Vec<ListedStream<'a>>) -> Result<Topology> {
    let root = xml::parse(source)?;
    let network = root.child("network")?;
    let mut builder = Builder::new(source, Kind::Streams, None);
    for node in root
        .children
        .iter()
        .filter(|child| child.name == "station" || child.name == "switch")
    {
        add_node(node, &mut builder)?;
    }
    for link in root.all("link") {
        add_link(link, network, &mut builder)?;
    }
    let overhead = bytes(network.required("overhead")?, 0);
    let overhead = overhead.map_err(|cause| network.error(format_args!("overhead: {cause}")))?;
    for flow in root.all("flow") {
        streams.push(stream(flow, overhead, source)?);
    }
    builder.finish()
}

fn add_node(node: &Element, builder: &mut Builder) -> Result<()> {
    builder
        .node(node.required("name")?, None)
        .map_err(|cause| node.error(cause))?;
    let coordinate = |key| {
        node.attribute(key)?
            .parse::<f64>()
            .ok()
            .filter(|number| number.is_finite())
    };
    if let (Some(x), Some(y)) = (coordinate("x"), coordinate("y")) {
        // These are places on a screen, where y grows downwards.
        for (field, number) in [(Field::X, x), (Field::Y, 0.0 - y)] {
            builder
                .set(Owner::Node, field, &number.to_string())
                .map_err(|cause| node.error(cause))?;
        }
    }
    Ok(())
}

/// A link is a cable. Some files list it once for each direction, and then the second adds nothing.
fn add_link(link: &Element, network: &Element, builder: &mut Builder) -> Result<()> {
    let edge = builder.edge(
        link.required("from")?,
        link.required("to")?,
        Direction::OneWay,
    );
    let edge = edge.map_err(|cause| link.error(cause))?;
    edge.name = link.attribute("name").map(str::to_owned);
    edge.may_lack_opposite = true;
    if let Some(speed) = link.attribute(SPEED).or(network.attribute(SPEED)) {
        let set = Figure::Speed.set(speed, &mut edge.reliability);
        set.map_err(|cause| link.error(format_args!("{SPEED}: {cause}")))?;
    }
    Ok(())
}

fn stream<'a>(flow: &Element, overhead: u32, source: &'a Source) -> Result<ListedStream<'a>> {
    let name = flow.required("name")?;
    let period = period_in(flow.required("period")?, "ms");
    let payload = bytes(flow.required("max-payload")?, 0);
    let size = payload.and_then(|payload| bytes(&(payload + overhead).to_string(), 1));
    let mut stream = ListedStream::new(
        Place::Offset(source, flow.offset()),
        name,
        flow.required("source")?,
        period.map_err(|cause| flow.error(format_args!("period: {cause}")))?,
        size.map_err(|cause| flow.error(format_args!("max-payload: {cause}")))?,
    );
    let mut paths = Vec::new();
    for target in flow.all("target") {
        let mut names = vec![stream.talker.clone()];
        for step in target.all("path") {
            names.push(names::normal(step.required("node")?));
        }
        let [_, .., listener] = &names[..] else {
            return Err(target.error(format_args!(
                "this target of flow {} has no <path>",
                quoted(name)
            )));
        };
        if !stream.listeners.contains(listener) {
            stream.listeners.push(listener.clone());
        }
        paths.push(ListedPath {
            place: Place::Offset(source, target.offset()),
            names,
        });
    }
    if paths.is_empty() {
        return Err(flow.error(format_args!("flow {} has no <target>", quoted(name))));
    }
    stream.routes.push(paths);
    Ok(stream)
}
