//! The streams of a stream scenario, with their routes.

use super::network::Network;
use super::{count, name};
use crate::input::{Json, Names};
use crate::streams::{
    Duration, Hop, MAX_FRAME_BYTES, MAX_ROUTES, MAX_STREAMS, MAX_TOLERANCE, Route, Stream, Wiring,
    ambiguity_in_list,
};
use crate::{MAX_LINKS, MAX_NODES, NodeId, Result};

const KEYS: [&str; 10] = [
    "name",
    "talker",
    "listeners",
    "period",
    "size",
    "routes",
    "copies",
    "needs",
    "tolerance",
    "class",
];

/// Reads the list of streams, which must not be empty.
pub(super) fn read(list: &Json, network: &Network) -> Result<Vec<Stream>> {
    let wiring = Wiring::new(&network.nodes, &network.links);
    let mut names = Names::new("stream");
    let mut streams = Vec::new();
    for json in list.list(MAX_STREAMS)? {
        streams.push(stream(&json, &wiring, &mut names)?);
    }
    if streams.is_empty() {
        return Err(list.error("there is no stream"));
    }
    Ok(streams)
}

/// Reads and checks one stream, and adds its name to `names`, which refuses a repeat.
fn stream(json: &Json, wiring: &Wiring, names: &mut Names) -> Result<Stream> {
    let keys = json.object()?.only(&KEYS)?;
    let node = |json: &Json| {
        wiring
            .node(&json.string()?)
            .map_err(|cause| json.error(cause))
    };
    let listener_list = keys.require("listeners")?;
    let listeners = listener_list.list(MAX_NODES)?;
    let period = keys.require("period")?;
    // This refuses a stream without a size, which `count` below would let pass.
    keys.require("size")?;
    names.add(keys.require("name")?)?;

    let mut stream = Stream {
        name: name(keys.require("name")?)?,
        talker: node(keys.require("talker")?)?,
        listeners: listeners.iter().map(node).collect::<Result<_>>()?,
        period: Duration::period(&period.as_text()).map_err(|cause| period.error(cause))?,
        size: count(&keys, "size", MAX_FRAME_BYTES as usize)?.expect("the key is there") as u32,
        routes: Vec::new(),
        copies: count(&keys, "copies", MAX_ROUTES)?.unwrap_or(1),
        needs: listeners.len(),
        tolerance: keys
            .optional("tolerance", |json| json.whole(MAX_TOLERANCE))?
            .unwrap_or(0),
        class: keys.optional("class", name)?,
    };
    wiring
        .check_listeners(&stream)
        .map_err(|cause| listener_list.error(cause))?;
    if let Some(needs) = count(&keys, "needs", listeners.len())? {
        stream.needs = needs;
    }

    let route_list = keys.require("routes")?;
    for json in route_list.list(MAX_ROUTES)? {
        stream
            .routes
            .push(route(&json, &stream.name, stream.talker, wiring)?);
    }
    wiring
        .check_routes(&stream)
        .map_err(|cause| route_list.error(cause))?;
    Ok(stream)
}

/// Reads a route of the stream called `stream_name`, which is one path or a list of paths.
fn route(json: &Json, stream_name: &str, talker: NodeId, wiring: &Wiring) -> Result<Route> {
    if !json.is_list() {
        return Err(json.expected("a route: a list of nodes, or a list of such lists"));
    }
    let items = json.list(MAX_LINKS)?;
    let mut hops = Vec::new();
    if items.first().is_some_and(Json::is_list) {
        for item in &items {
            hops.extend(path(item, &item.list(MAX_LINKS)?, wiring)?);
        }
    } else {
        hops = path(json, &items, wiring)?;
    }
    wiring
        .route(stream_name, talker, &hops)
        .map_err(|cause| json.error(cause))
}

/// Reads the hops of a path from its `items`. If they form no path, the refusal points at `whole`.
fn path(whole: &Json, items: &[Json], wiring: &Wiring) -> Result<Vec<Hop>> {
    let names: Vec<_> = items.iter().map(Json::string).collect::<Result<_>>()?;
    wiring
        .path(&names, ambiguity_in_list)
        .map_err(|cause| whole.error(cause))
}
