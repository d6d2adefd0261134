//! From an engineer's files to a stream scenario, and from such a scenario to a fault tree.
//!
//! The files give a network and a list of streams (`read`). The network's directed links are paired
//! into cables (`network`), and streams without a route get one (`routing`). Then the network may
//! be doubled (`dual`), and the streams given further routes (`replicas`).

mod dual;
pub mod fault_tree;
mod network;
mod read;
mod replay;
mod replicas;
mod routing;
mod summary;
mod write;

use nines_common::number::Rational;
use nines_common::streams::{Duration, Faults, Scenario, Stream, Wiring};
use nines_common::{Error, MAX_LINKS, MAX_NODES, Result, quoted, suggestion};
pub use replicas::Caveats;
pub use summary::{Immune, immune};
pub use write::render;

use self::read::{Files, ListedStream};
use crate::files::Tables;
use crate::import::ReadOptions;

pub struct Options {
    pub mission: Duration,
    /// The values for parts, and the tolerance for streams, that the files give none for.
    pub faults: Faults,
    pub tolerance: u32,
    /// Whether to double every switch and link.
    pub is_dual: bool,
    /// The routes that each stream is brought up to.
    pub replicas: usize,
    /// How the topology among the files is read.
    pub topology: ReadOptions,
}

/// A limit on the failures an hour of all streams of a class, or without one of all streams.
#[derive(Debug, Clone)]
pub struct Limit {
    pub class: Option<String>,
    pub per_hour: Rational,
}

impl Limit {
    /// Refuses a class that no stream has.
    pub fn check(&self, scenario: &Scenario) -> Result<()> {
        let classes = || {
            scenario
                .streams
                .iter()
                .filter_map(|stream| stream.class.as_deref())
        };
        match self.class.as_deref() {
            Some(class) if classes().all(|known| known != class) => {
                let hint = suggestion(class, classes());
                Err(Error::new(format!(
                    "no stream has the class {}{hint}",
                    quoted(class)
                )))
            }
            _ => Ok(()),
        }
    }
}

/// A scenario without requirements, and what its user should know about the routes that were
/// chosen.
pub struct Import {
    pub scenario: Scenario,
    /// The streams for which a route was chosen that passes through a station.
    pub through_stations: Vec<String>,
    pub of_replicas: Caveats,
}

/// Reads the files, and gives the streams their default routes, second plane and replicas, as the
/// options ask.
pub fn import(tables: &[Tables], options: &Options) -> Result<Import> {
    let files = Files::read(tables, options.topology)?;
    let mut scenario = network::scenario(&files, options)?;
    scenario.streams = resolved_streams(&files, &scenario, options.tolerance)?;
    for stream in &scenario.streams {
        for station in stream.listeners.iter().chain([&stream.talker]) {
            scenario.nodes[station.index()].is_station = true;
        }
    }
    replay::warn_of_late_streams(&files, &scenario)?;

    let was_routed: Vec<_> = scenario
        .streams
        .iter()
        .map(|stream| !stream.routes.is_empty())
        .collect();
    let given_through_stations = routing::stations_passed(&scenario);
    routing::add_default_routes(&mut scenario)
        .map_err(|(stream, cause)| files.streams[stream].place.error(cause))?;
    if options.is_dual {
        scenario = dual::doubled(&scenario);
    }
    // A shortest route may block every way around it, so one that is only a default is chosen anew.
    let of_replicas = replicas::add(&mut scenario, options.replicas, &was_routed);
    check_size(&scenario)?;

    let mut through_stations = Vec::new();
    let passed = routing::stations_passed(&scenario)
        .into_iter()
        .zip(given_through_stations);
    for (stream, (now, given)) in scenario.streams.iter().zip(passed) {
        if now > given {
            through_stations.push(stream.name.clone());
        }
    }
    Ok(Import {
        scenario,
        through_stations,
        of_replicas,
    })
}

/// The streams of the files, with the network's nodes and links for their names.
fn resolved_streams(files: &Files, scenario: &Scenario, tolerance: u32) -> Result<Vec<Stream>> {
    let wiring = Wiring::new(&scenario.nodes, &scenario.links);
    files
        .streams
        .iter()
        .map(|listed| resolved(listed, &wiring, tolerance))
        .collect()
}

/// Turns a stream's names into nodes and hops, and checks it. `tolerance` is the default.
fn resolved(listed: &ListedStream, wiring: &Wiring, tolerance: u32) -> Result<Stream> {
    let at_stream = |cause| listed.place.error(cause);
    let node = |name: &String| wiring.node(name).map_err(at_stream);
    let mut stream = Stream {
        name: listed.name.clone(),
        talker: node(&listed.talker)?,
        listeners: listed.listeners.iter().map(node).collect::<Result<_>>()?,
        period: listed.period.clone(),
        size: listed.size,
        routes: Vec::new(),
        copies: listed.copies.unwrap_or(1),
        needs: listed.needs.unwrap_or(listed.listeners.len()),
        tolerance: listed.tolerance.unwrap_or(tolerance),
        class: listed.class.clone(),
    };
    wiring.check_listeners(&stream).map_err(at_stream)?;
    for paths in &listed.routes {
        let mut hops = Vec::new();
        for path in paths {
            hops.extend(
                wiring
                    .path(&path.names)
                    .map_err(|cause| path.place.error(cause))?,
            );
        }
        let route = wiring.route(&stream.name, stream.talker, &hops);
        stream
            .routes
            .push(route.map_err(|cause| paths[0].place.error(cause))?);
    }
    if !stream.routes.is_empty() {
        wiring.check_routes(&stream).map_err(at_stream)?;
    }
    Ok(stream)
}

/// Refuses what has grown past the limits of the format, so that all that is written can be read.
fn check_size(scenario: &Scenario) -> Result<()> {
    if scenario.nodes.len() > MAX_NODES || scenario.links.len() > MAX_LINKS {
        return Err(Error::new(format!(
            "the network has {} nodes and {} links, past the limit of {MAX_NODES} and {MAX_LINKS}",
            scenario.nodes.len(),
            scenario.links.len()
        )));
    }
    let wiring = Wiring::new(&scenario.nodes, &scenario.links);
    scenario
        .streams
        .iter()
        .try_for_each(|stream| wiring.check_routes(stream))
        .map_err(Error::new)
}
