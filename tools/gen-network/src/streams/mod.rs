//! From an engineer's files to a stream scenario, and from such a scenario to a fault tree.
//!
//! The files give a network and a list of streams (`read`). The network's directed links are paired
//! into cables (`network`), and streams without a route get one (`routing`). Then the network may
//! be doubled (`dual`), and the streams given further routes (`replicas`).

mod dual;
pub mod fault_tree;
mod gaps;
mod network;
mod read;
mod replay;
mod replicas;
mod routing;
mod summary;
mod write;

pub use gaps::{Figure, Gap};
use nines_common::number::Rational;
use nines_common::streams::{Duration, Faults, Scenario, Stream, Wiring};
use nines_common::{Error, MAX_LINKS, MAX_NODES, Result, quoted, suggestion};
pub use replicas::Caveats;
pub use summary::{Immune, can_anything_fail, immune};
pub use write::render;

use self::read::{Files, ListedStream};
use self::routing::Unroutable;
use crate::files::Tables;
use crate::import::ReadOptions;

/// What the user adds to the files.
pub struct Options {
    pub mission: Duration,
    /// The rates of the parts that have none in the files.
    pub faults: Faults,
    /// The tolerance of the streams that have none in the files.
    pub tolerance: u32,
    /// Whether to double every switch and link.
    pub is_dual: bool,
    /// A stream with fewer routes than this gets further ones.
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
/// chosen and the figures that were lacking.
pub struct Import {
    pub scenario: Scenario,
    /// The streams for which a route was chosen that passes through a station.
    pub through_stations: Vec<String>,
    /// The streams whose further routes are not what the user may expect.
    pub of_replicas: Caveats,
    pub gaps: Vec<Gap>,
}

/// Reads the files, and gives the streams their default routes, second plane and replicas, as the
/// options ask.
pub fn import(tables: &[Tables], options: &Options) -> Result<Import> {
    let files = Files::read(tables, options.topology)?;
    let mut scenario = network::scenario(&files, options)?;
    scenario.streams = resolved_streams(&files, &scenario, options.tolerance)?;
    mark_stations(&mut scenario);
    let gaps = gaps::find(&scenario, &files.streams);
    replay::warn_of_late_streams(&files, &scenario)?;

    let has_given_routes: Vec<_> = scenario
        .streams
        .iter()
        .map(|stream| !stream.routes.is_empty())
        .collect();
    let passed_by_given_routes = routing::stations_passed(&scenario);
    routing::add_default_routes(&mut scenario)
        .map_err(|Unroutable { stream, cause }| files.streams[stream].place.error(cause))?;
    if options.is_dual {
        scenario = dual::doubled(&scenario);
    }
    // A shortest route may leave no disjoint second one. So the routes that the files gave are
    // kept, and default routes are chosen anew together with their replicas.
    let of_replicas = replicas::add(&mut scenario, options.replicas, &has_given_routes);
    check_size(&scenario)?;

    Ok(Import {
        through_stations: led_through_more_stations(&scenario, &passed_by_given_routes),
        scenario,
        of_replicas,
        gaps,
    })
}

/// Marks every talker and every listener as a station. The other nodes are switches.
fn mark_stations(scenario: &mut Scenario) {
    for stream in &scenario.streams {
        for station in stream.listeners.iter().chain([&stream.talker]) {
            scenario.nodes[station.index()].is_station = true;
        }
    }
}

/// The names of the streams that more stations forward than did on the routes that the files gave.
/// `passed_before` has that earlier number for each stream.
fn led_through_more_stations(scenario: &Scenario, passed_before: &[usize]) -> Vec<String> {
    let passed = routing::stations_passed(scenario);
    let mut names = Vec::new();
    for (position, stream) in scenario.streams.iter().enumerate() {
        if passed[position] > passed_before[position] {
            names.push(stream.name.clone());
        }
    }
    names
}

/// The streams of the files, with their names of nodes and links looked up in the network.
fn resolved_streams(
    files: &Files,
    scenario: &Scenario,
    default_tolerance: u32,
) -> Result<Vec<Stream>> {
    let wiring = Wiring::new(&scenario.nodes, &scenario.links);
    files
        .streams
        .iter()
        .map(|listed| resolved(listed, &wiring, default_tolerance))
        .collect()
}

/// Turns a stream's names into nodes and hops, fills in its defaults, and checks it.
fn resolved(listed: &ListedStream, wiring: &Wiring, default_tolerance: u32) -> Result<Stream> {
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
        tolerance: listed.tolerance.unwrap_or(default_tolerance),
        class: listed.class.clone(),
    };
    wiring.check_listeners(&stream).map_err(at_stream)?;
    for paths in &listed.routes {
        let mut hops = Vec::new();
        for path in paths {
            hops.extend(
                wiring
                    .path(&path.names, path.word_ambiguity)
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
