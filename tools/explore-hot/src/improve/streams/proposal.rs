//! What a search has found, in the user's text and names.

use std::sync::Arc;

use nines_common::input::{Json, Source};
use nines_common::number::with_digits;
use nines_common::record::Table;
use nines_common::streams::{Route, Scenario, Wiring};
use nines_common::work::{Budget, parallel};
use nines_common::{PartId, Result};
use serde_json::Value;

use super::aims::Aim;
use super::floor::Floor;
use super::network::{Network, TRAFFIC_OF_A_BIT_A_SECOND, Traffic};
use super::plan::{Plan, numbered};
use super::problem::Problem;
use super::routing::Routing;
use super::search::{BATCH, Search};
use super::{Found, SHARE_OF_A_PASS, Settings, work_share};
use crate::improve::{Change, Edits, Proposal};
use crate::streams::exploration::Bounds;
use crate::streams::{CutSet, rank_cut_sets, table_of_cut_sets_called};

const TRAFFIC_TABLE: &str = "traffic";
const UNAVOIDABLE_TABLE: &str = "unavoidable_cut_sets";

/// The tables that a rerouting adds to those of any improvement.
pub const TABLES: [&str; 2] = [TRAFFIC_TABLE, UNAVOIDABLE_TABLE];

/// The significant digits of the figures in the table of traffic.
const DIGITS_OF_TRAFFIC: usize = 9;

/// The figure without a change is given only if its bounds are within this share of it.
const WIDEST_FIGURE: f64 = 0.1;

/// A better stream scenario, and what there is to say about it.
pub struct Rerouting {
    pub proposal: Proposal,
    /// The positions, among the selected requirements, of those that the search has aimed at.
    pub aimed_records: Vec<usize>,
    /// For each selected requirement: its further tables.
    pub tables: Vec<Vec<Table>>,
    /// Why each selected limit is missed that is.
    pub obstacles: Vec<Obstacle>,
    /// The streams with a new route whose paths split and join again.
    pub rejoining: Vec<String>,
    /// Whether some station has several links, and yet was not allowed to forward.
    pub has_unused_bridges: bool,
}

/// What is known of a limit that the proposal misses.
pub struct Obstacle {
    pub requirement: String,
    /// The failure probability an hour that no routing goes below, if that is above the limit.
    pub floor_per_hour: Option<f64>,
    /// The likeliest cut sets that no routing avoids, each as the names of its parts.
    pub cut_sets: Vec<Vec<String>>,
}

impl Rerouting {
    pub(super) fn new(
        found: &Found,
        problem: &Problem,
        source: &Source,
        settings: &Settings,
        budget: &Budget,
    ) -> Result<Self> {
        let network = problem.network();
        let scenario = network.scenario;
        let routing = &found.best.routing;
        let writer = Writer {
            network,
            wiring: Wiring::new(&scenario.nodes, &scenario.links),
        };
        let mut search = Search::new(problem, settings.options.seed, budget);
        let proposal = Proposal {
            text: writer.edited(source, routing)?,
            changes: changes(routing, &settings.selected, &writer, &mut search),
            is_optimal: found.is_optimal,
            tried: found.tried,
            stopped: found.stopped.or(budget.stopped()),
        };
        let rejoins = |plan: &&Arc<Plan>| {
            let given = &problem.planner.given[plan.stream].routes;
            let mut new_routes = plan.routes.iter().filter(|route| !given.contains(route));
            new_routes.any(|route| network.rejoins(route))
        };
        let name = |plan: &Arc<Plan>| scenario.streams[plan.stream].name.clone();
        let could_forward =
            |node: usize| !network.forwards[node] && network.leaving[node].len() > 1;
        let mut rerouting = Self {
            proposal,
            aimed_records: aimed_records(settings, scenario),
            tables: vec![Vec::new(); settings.selected.len()],
            obstacles: Vec::new(),
            rejoining: routing.plans().iter().filter(rejoins).map(name).collect(),
            has_unused_bridges: (0..scenario.nodes.len()).any(could_forward),
        };
        rerouting.tables[0].push(traffic_table(routing, problem));
        for (record, &position) in settings.selected.iter().enumerate() {
            if found.best.bounds[position].high > found.aims[position].target {
                rerouting.explain_miss(record, position, found, network, settings.top);
            }
        }
        Ok(rerouting)
    }

    /// Adds what keeps the requirement at `position` from its target to the tables of its `record`,
    /// and if that target is a limit, to the obstacles.
    fn explain_miss(
        &mut self,
        record: usize,
        position: usize,
        found: &Found,
        network: &Network,
        top: usize,
    ) {
        let scenario = network.scenario;
        let floor = found.floors[position].as_ref();
        let mut sets = floor.map_or(Vec::new(), |floor| named_cut_sets(floor, network));
        let aim = found.aims[position];
        if aim.is_limit {
            let hours = scenario.mission.hours().to_f64().value();
            let too_high = floor.filter(|floor| floor.failure > aim.target.next_up().next_up());
            self.obstacles.push(Obstacle {
                requirement: scenario.requirements[position].name.clone(),
                floor_per_hour: too_high.map(|floor| floor.failure / hours),
                cut_sets: sets.iter().map(|set| set.parts.clone()).collect(),
            });
        }
        rank_cut_sets(&mut sets);
        let title = "The likeliest cut sets that no routing avoids";
        let table = table_of_cut_sets_called(UNAVOIDABLE_TABLE, title, sets, top);
        self.tables[record].push(table);
    }
}

/// The positions, among the selected requirements, of those with a limit, or if none has one, of
/// all.
fn aimed_records(settings: &Settings, scenario: &Scenario) -> Vec<usize> {
    let has_limit = |record: usize| {
        scenario.requirements[settings.selected[record]]
            .limit
            .is_some()
    };
    let records = 0..settings.selected.len();
    let any_has_limit = records.clone().any(has_limit);
    records
        .filter(|&record| has_limit(record) || !any_has_limit)
        .collect()
}

/// The cut sets of a floor, by the names of their parts.
fn named_cut_sets(floor: &Floor, network: &Network) -> Vec<CutSet> {
    let name = |&part: &usize| network.scenario.part_name(PartId::new(part));
    let named = |parts: &Vec<usize>| CutSet {
        probability: parts.iter().map(|&part| network.risks[part]).product(),
        parts: parts.iter().map(name).collect(),
    };
    floor.cut_sets.iter().map(named).collect()
}

/// A row for each changed stream in each `selected` requirement that it is in, those that gain most
/// first. A stream that is in none has only made room, and is listed with the first.
fn changes(
    routing: &Routing,
    selected: &[usize],
    writer: &Writer,
    search: &mut Search,
) -> Vec<Change> {
    let problem = search.problem;
    let figure = |Bounds { low, high }| {
        if high - low <= WIDEST_FIGURE * high {
            low
        } else {
            f64::NAN
        }
    };
    let with = parallel::map_with(&mut search.judges, selected, |judge, &position| {
        figure(judge.bound(routing, position, Aim::FIGURE))
    });
    let mut changes = Vec::new();
    for streams in routing.changed_streams().chunks(BATCH) {
        let is_over = search.is_over(work_share(SHARE_OF_A_PASS));
        let rows = parallel::map_with(&mut search.judges, streams, |judge, &stream| {
            let given = &problem.planner.given[stream];
            let mut without = routing.clone();
            without.set(Arc::clone(given), problem.network());
            let row = |record: usize, failure_without| {
                writer.change(
                    given,
                    routing.plan(stream),
                    record,
                    failure_without,
                    with[record],
                )
            };
            let mut rows = Vec::new();
            for position in &problem.requirements_of[stream] {
                match selected.binary_search(position) {
                    Ok(record) if is_over => rows.push(row(record, f64::NAN)),
                    Ok(record) => {
                        let bounds = judge.bound(&without, *position, Aim::FIGURE);
                        rows.push(row(record, figure(bounds)));
                    }
                    Err(_) => {}
                }
            }
            if rows.is_empty() {
                rows.push(row(0, with[0]));
            }
            if without.full_hop(given, problem.network()).is_some() {
                for row in &mut rows {
                    row.subject += ", to make room";
                }
            }
            rows
        });
        changes.extend(rows.into_iter().flatten());
    }
    // A figure that is not known counts as 0, and so comes last.
    let rank = |change: &Change| change.failure_without.max(0.0);
    nines_common::sort::by(&mut changes, |a, b| rank(b).total_cmp(&rank(a)));
    changes
}

/// The traffic of the user's routing and of `routing`, and the fullest link of each.
fn traffic_table(routing: &Routing, problem: &Problem) -> Table {
    let network = problem.network();
    let scenario = network.scenario;
    let mut table = Table::new(
        TRAFFIC_TABLE,
        "The bits a second over all hops, and the link that is loaded nearest to its speed",
        &["scenario", "bits_per_second", "fullest_link", "load"],
    );
    let bits = |traffic: Traffic| traffic as f64 / TRAFFIC_OF_A_BIT_A_SECOND as f64;
    let rounded = |number| Value::from(with_digits(number, DIGITS_OF_TRAFFIC));
    for (name, routing) in [
        ("before", &Routing::given(&problem.planner)),
        ("after", routing),
    ] {
        let load_of = |(hop, &traffic): (usize, &Traffic)| {
            let link = &scenario.links[network.hop(hop).link.index()];
            let speed = link.speed.as_ref()?.bits_per_second().to_f64().value();
            Some((link, bits(traffic) / speed))
        };
        let loads = routing.loads().iter().enumerate().filter_map(load_of);
        let fullest = loads.max_by(|(_, a), (_, b)| a.total_cmp(b));
        table.push([
            name.into(),
            rounded(bits(routing.loads().iter().sum())),
            fullest.map(|(link, _)| link.label(&scenario.nodes)).into(),
            fullest.map(|(_, load)| rounded(load)).into(),
        ]);
    }
    table
}

/// Writes plans in the scenario's names.
struct Writer<'a> {
    network: &'a Network<'a>,
    wiring: Wiring<'a>,
}

impl Writer<'_> {
    /// The text of `source` with the plans of `routing`. A route that stays is left as it was
    /// written, and comes before the new ones.
    fn edited(&self, source: &Source, routing: &Routing) -> Result<String> {
        let mut edits = Edits::new(source);
        let top = Json::parse(source)?.object()?;
        let entries = top.require("streams")?.list(usize::MAX)?;
        for stream in routing.changed_streams() {
            let plan = routing.plan(stream);
            let given = &self.network.scenario.streams[stream];
            let keys = entries[stream].object()?;
            let list = keys.require("routes")?;

            let mut new_routes = plan.as_stream(self.network).routes;
            let mut dropped = Vec::new();
            let mut kept = Vec::new();
            for (route, entry) in given.routes.iter().zip(list.list(usize::MAX)?) {
                let hops = numbered(route, self.network);
                let is_same = |new: &Route| numbered(new, self.network) == hops;
                match new_routes.iter().position(is_same) {
                    Some(position) => {
                        new_routes.remove(position);
                        kept.push(entry);
                    }
                    None => dropped.push(entry),
                }
            }
            let mut new_routes = new_routes.iter().map(|route| self.route_as_json(route));
            if dropped.len() > new_routes.len() {
                let as_written = |entry: &Json| {
                    serde_json::from_str(&source.text()[entry.bytes()]).expect("it has been read")
                };
                edits.replace(
                    list,
                    &kept.iter().map(as_written).chain(new_routes).collect(),
                );
            } else {
                for (entry, route) in dropped.iter().zip(&mut new_routes) {
                    edits.replace(entry, &route);
                }
                for route in new_routes {
                    edits.push(list, &route)?;
                }
            }
            if plan.copies != given.copies {
                edits.set(&entries[stream], "copies", &plan.copies.into())?;
            }
        }
        Ok(edits.finish())
    }

    /// A route as one path if it has no branch, and otherwise as a list of paths.
    fn route_as_json(&self, route: &Route) -> Value {
        let mut paths = self.paths(route);
        if paths.len() == 1 {
            paths.remove(0).into()
        } else {
            paths.into()
        }
    }

    /// The names along each path of a route.
    fn paths(&self, route: &Route) -> Vec<Vec<String>> {
        let paths = route.paths().map(|hops| self.wiring.names_along(hops));
        paths.collect()
    }

    /// The row, in the table of changes of a `record`, for going from the plan `given` to `plan`.
    fn change(
        &self,
        given: &Plan,
        plan: &Plan,
        record: usize,
        failure_without: f64,
        failure_with: f64,
    ) -> Change {
        let has_new_routes = given.routes != plan.routes;
        let has_new_copies = given.copies != plan.copies;
        let describe = |plan: &Plan| -> Value {
            if !has_new_routes {
                return plan.copies.into();
            }
            let routes = plan.as_stream(self.network).routes;
            let mut items: Vec<_> = routes
                .iter()
                .map(|route| self.route_as_text(route))
                .collect();
            if has_new_copies {
                items.push(format!("copies {}", plan.copies));
            }
            items.into()
        };
        let what = match (has_new_routes, has_new_copies) {
            (true, true) => "routes and copies",
            (true, false) => "routes",
            (false, _) => "copies",
        };
        let name = &self.network.scenario.streams[plan.stream].name;
        Change {
            record,
            subject: format!("{what} of {name}"),
            was: describe(given),
            becomes: describe(plan),
            failure_without,
            failure_with,
        }
    }

    /// A route as a table of streams has it, such as `a > b > c | b > d`.
    fn route_as_text(&self, route: &Route) -> String {
        let paths: Vec<_> = self
            .paths(route)
            .iter()
            .map(|names| names.join(" > "))
            .collect();
        paths.join(" | ")
    }
}
