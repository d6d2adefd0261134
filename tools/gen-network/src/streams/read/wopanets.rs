//! The XML of WOPANets, a common form of AFDX networks: stations, switches, links and flows.

use foldhash::HashSet;
use nines_common::input::Source;
use nines_common::input::xml::{self, Element};
use nines_common::render::xml::escaped;
use nines_common::streams::AmbiguousHop;
use nines_common::{Result, quoted, work};

use super::{ListedPath, ListedStream, Place, parse_bytes, parse_period};
use crate::import::{Builder, Field, Figure, Owner, ReadOptions};
use crate::names;
use crate::topology::{Direction, Kind, Topology};

/// The attribute with the speed of a link, or of all links.
const SPEED: &str = "transmission-capacity";

/// Reads a file. Returns its network, and adds its flows, which are what WOPANets calls streams, to
/// `streams`.
pub fn read<'a>(source: &'a Source, streams: &mut Vec<ListedStream<'a>>) -> Result<Topology> {
    let root = xml::parse(source)?;
    let network = root.child("network")?;
    check_elements(&root)?;
    let mut builder = Builder::new(source, Kind::Streams, ReadOptions::default());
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
    let overhead = parse_bytes(network.required("overhead")?, 0);
    let overhead = overhead.map_err(|cause| network.error(format_args!("overhead: {cause}")))?;
    let switches = root
        .all("switch")
        .filter_map(|switch| switch.attribute("name"))
        .map(names::normal)
        .collect();
    for flow in root.all("flow") {
        streams.push(stream(flow, overhead, &switches, source)?);
    }
    builder.finish()
}

/// Refuses an element that would hide a flow or a link, and warns of any other that is not known.
fn check_elements(root: &Element) -> Result<()> {
    const KNOWN: [&str; 5] = ["network", "station", "switch", "link", "flow"];
    let looks_known = |element: &Element| {
        KNOWN
            .iter()
            .any(|known| element.name.eq_ignore_ascii_case(known))
    };
    let mut unknown = root
        .children
        .iter()
        .filter(|child| !KNOWN.contains(&child.name.as_str()));
    if let Some(hiding) = unknown
        .clone()
        .find(|child| looks_known(child) || child.children.iter().any(looks_known))
    {
        return Err(hiding.error(
            "stations, switches, links and flows must stand right under <elements>, in lower case",
        ));
    }
    if let Some(first) = unknown.next() {
        work::warn(first.error("this element, and any other that is not known, is not used"));
    }
    Ok(())
}

/// Reads the failure figures of the node or link that was added last. WOPANets has none, but a user
/// may add them as attributes, under the same names as in GraphML.
fn add_figures(element: &Element, owner: Owner, builder: &mut Builder) -> Result<()> {
    for (key, value) in element
        .attributes()
        .filter(|(key, _)| !["x", "y"].contains(key))
    {
        builder.attribute(owner, key, value, |cause| element.error(cause))?;
    }
    Ok(())
}

/// Refuses a path that stops at a switch, unless the target has that switch's name. The listener is
/// where the path ends, so the switch would become a station.
fn check_target(target: &Element, listener: &str, switches: &HashSet<String>) -> Result<()> {
    if switches.contains(listener)
        && target.attribute("name").map(names::normal).as_deref() != Some(listener)
    {
        return Err(target.error(format_args!(
            "this path ends at the switch {}; add the station that it leads to",
            quoted(listener)
        )));
    }
    Ok(())
}

/// Adds a station or a switch, with its position and failure figures if it has any.
fn add_node(node: &Element, builder: &mut Builder) -> Result<()> {
    builder
        .add_node(node.required("name")?, None)
        .map_err(|cause| node.error(cause))?;
    let coordinate = |key| {
        node.attribute(key)?
            .parse::<f64>()
            .ok()
            .filter(|number| number.is_finite())
    };
    if let (Some(x), Some(y)) = (coordinate("x"), coordinate("y")) {
        // These are places on a screen, where y grows downwards. Unlike −y, 0 − y is never −0.
        for (field, number) in [(Field::X, x), (Field::Y, 0.0 - y)] {
            builder
                .set(Owner::Node, field, &number.to_string())
                .map_err(|cause| node.error(cause))?;
        }
    }
    add_figures(node, Owner::Node, builder)
}

/// Adds a link, at its own speed or else the network's. It goes one way here, since some files list
/// a cable once for each direction. Two opposite links become one cable later.
fn add_link(link: &Element, network: &Element, builder: &mut Builder) -> Result<()> {
    let edge = builder.add_edge(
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
    add_figures(link, Owner::Link, builder)
}

/// Reads a flow as a stream with one route, which has a path for each `<target>`. A frame is the
/// largest payload plus `overhead` bytes.
fn stream<'a>(
    flow: &Element,
    overhead: u32,
    switches: &HashSet<String>,
    source: &'a Source,
) -> Result<ListedStream<'a>> {
    let name = flow.required("name")?;
    let period = parse_period(flow.required("period")?, "ms");
    let payload = parse_bytes(flow.required("max-payload")?, 0);
    let size = payload.and_then(|payload| parse_bytes(&(payload + overhead).to_string(), 1));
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
        check_target(target, listener, switches)?;
        if !stream.listeners.contains(listener) {
            stream.listeners.push(listener.clone());
        }
        paths.push(ListedPath {
            place: Place::Offset(source, target.offset()),
            names,
            word_ambiguity,
        });
    }
    if paths.is_empty() {
        return Err(flow.error(format_args!("flow {} has no <target>", quoted(name))));
    }
    stream.routes.push(paths);
    Ok(stream)
}

/// The refusal of a target whose path does not say which of several links it takes.
fn word_ambiguity(hop: &AmbiguousHop) -> String {
    format!(
        "this target's path goes from {} to {}, and several links join those two; say which it \
         takes with a step such as <path node=\"{}\"/> just before <path node=\"{}\"/>",
        quoted(hop.from),
        quoted(hop.to),
        escaped(hop.first_link),
        escaped(hop.to)
    )
}
