//! A stream scenario as JSON with one part or stream a line, as a table of links, or as a summary.

use nines_common::number::{Probability, exact_text};
use nines_common::record::Table;
use nines_common::render::Format;
use nines_common::streams::{
    ALL_STREAMS, FORMAT, Failure, Hop, Link, Node, Route, Scenario, Stream, Wiring,
};
use nines_common::{LinkId, NodeId};

use super::{Limit, summary};
use crate::json;

/// Writes a scenario in `format`. Its JSON gets a requirement for each of `limits`.
pub fn render(scenario: &Scenario, limits: &[Limit], format: Format) -> String {
    match format {
        Format::Json => Writer::new(scenario).document(limits),
        Format::Csv => table_of_links(scenario).render(format),
        Format::Text => summary::summary(scenario),
    }
}

/// The links, each with its own values or else the defaults. The table can be read back as a
/// topology.
fn table_of_links(scenario: &Scenario) -> Table {
    let columns = [
        "from", "to", "name", "rate", "p_down", "ber", "loss", "speed",
    ];
    let mut table = Table::new("links", "", &columns);
    for (id, link) in (0..).map(LinkId::new).zip(&scenario.links) {
        let part = scenario.link_part(id);
        table.push([
            scenario.nodes[link.u.index()].name.as_str().into(),
            scenario.nodes[link.v.index()].name.as_str().into(),
            link.name.clone().into(),
            scenario.rate(part).to_string().into(),
            scenario.p_down(part).to_string().into(),
            scenario.ber(id).to_string().into(),
            scenario.loss(id).to_string().into(),
            text(&link.speed).into(),
        ]);
    }
    table
}

fn text(value: &Option<impl ToString>) -> Option<String> {
    value.as_ref().map(ToString::to_string)
}

/// Writes the pieces of a scenario as JSON text.
struct Writer<'a> {
    scenario: &'a Scenario,
    wiring: Wiring<'a>,
    /// By node: its name in JSON.
    node_names: Vec<String>,
}

impl<'a> Writer<'a> {
    fn new(scenario: &'a Scenario) -> Self {
        Self {
            scenario,
            wiring: Wiring::new(&scenario.nodes, &scenario.links),
            node_names: scenario
                .nodes
                .iter()
                .map(|node| json::string(&node.name))
                .collect(),
        }
    }

    fn name(&self, node: NodeId) -> String {
        self.node_names[node.index()].clone()
    }

    /// The whole file in the format `streams/1`.
    fn document(&self, limits: &[Limit]) -> String {
        let scenario = self.scenario;
        let faults = &scenario.faults;
        let faults = json::object([
            ("link_rate", text(&faults.link_rate)),
            ("switch_rate", text(&faults.switch_rate)),
            ("station_rate", text(&faults.station_rate)),
            ("ber", text(&faults.ber)),
            ("loss", text(&faults.loss)),
        ]);
        let requirements = json::block("[]", limits.iter().map(|limit| self.requirement(limit)));
        let names: Vec<_> = scenario
            .nodes
            .iter()
            .map(|node| node.name.clone())
            .collect();
        let nodes = scenario.nodes.iter().map(node);
        let links = scenario.links.iter().map(|link| self.link(link));
        let streams = scenario.streams.iter().map(|stream| self.stream(stream));
        let positions = scenario.nodes.iter().map(|node| node.position);
        let members = json::members([
            ("format", Some(json::string(FORMAT))),
            ("mission", Some(json::string(&scenario.mission.to_string()))),
            ("faults", Some(faults)),
            ("requirements", (!limits.is_empty()).then_some(requirements)),
            ("nodes", Some(json::block("[]", nodes))),
            ("links", Some(json::block("[]", links))),
            ("streams", Some(json::block("[]", streams))),
            ("coordinates", json::coordinates(&names, positions)),
        ]);
        json::block("{}", members) + "\n"
    }

    /// The requirement that a limit stands for: that all streams of its class, or all streams,
    /// hold.
    fn requirement(&self, limit: &Limit) -> String {
        let items = match &limit.class {
            Some(class) => {
                json::list([json::object([("class", Some(json::string(class)))])].into_iter())
            }
            None => json::list(
                self.scenario
                    .streams
                    .iter()
                    .map(|stream| json::string(&stream.name)),
            ),
        };
        json::object([
            (
                "name",
                Some(json::string(limit.class.as_deref().unwrap_or(ALL_STREAMS))),
            ),
            ("limit", Some(exact_text(&limit.per_hour))),
            ("of", Some(items)),
        ])
    }

    fn link(&self, link: &Link) -> String {
        json::object([
            ("u", Some(self.name(link.u))),
            ("v", Some(self.name(link.v))),
            ("name", link.name.as_deref().map(json::string)),
            ("rate", text(&link.failure.rate)),
            ("p_down", text(&link.failure.p_down)),
            ("ber", text(&link.ber)),
            ("loss", link.loss.as_ref().map(Probability::to_string)),
            ("speed", text(&link.speed)),
        ])
    }

    /// A stream on one line. Values that are the format's defaults are left out.
    fn stream(&self, stream: &Stream) -> String {
        let unless = |value: usize, usual: usize| (value != usual).then(|| value.to_string());
        json::object([
            ("name", Some(json::string(&stream.name))),
            ("talker", Some(self.name(stream.talker))),
            (
                "listeners",
                Some(json::list(
                    stream.listeners.iter().map(|&listener| self.name(listener)),
                )),
            ),
            ("period", Some(json::string(&stream.period.to_string()))),
            ("size", Some(stream.size.to_string())),
            ("class", stream.class.as_deref().map(json::string)),
            ("tolerance", unless(stream.tolerance as usize, 0)),
            ("copies", unless(stream.copies, 1)),
            ("needs", unless(stream.needs, stream.listeners.len())),
            (
                "routes",
                Some(json::list(
                    stream.routes.iter().map(|route| self.route(route)),
                )),
            ),
        ])
    }

    /// A route as one path if it has no branch, and otherwise as a list of paths.
    fn route(&self, route: &Route) -> String {
        let mut paths: Vec<_> = route.paths().map(|hops| self.path(hops)).collect();
        if paths.len() == 1 {
            paths.remove(0)
        } else {
            json::list(paths.into_iter())
        }
    }

    /// A path as the names of its nodes, with a link's name between two that parallel links join.
    fn path(&self, hops: &[Hop]) -> String {
        let names = self.wiring.names_along(hops);
        json::list(names.iter().map(|name| json::string(name)))
    }
}

/// A node as its bare name, or as an object if it has figures of its own.
fn node(node: &Node) -> String {
    if node.failure == Failure::default() {
        return json::string(&node.name);
    }
    json::object([
        ("name", Some(json::string(&node.name))),
        ("rate", text(&node.failure.rate)),
        ("p_down", text(&node.failure.p_down)),
    ])
}
