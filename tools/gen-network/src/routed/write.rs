//! Writing a routed scenario as a file to edit, or as a table of links.

use nines_common::input::Source;
use nines_common::number::{Probability, exact_text};
use nines_common::record::Table;
use nines_common::routed::Scenario;
use nines_common::{Error, NodeId};

use super::groups::Group;
use super::links::Link;
use super::{Draft, Refusal};
use crate::json::{block, coordinates, list, members, object, string};

/// A column that the table of links has only if some link has a value for it.
struct OptionalColumn {
    heading: &'static str,
    value: fn(&Link) -> Option<String>,
}

const OPTIONAL_COLUMNS: [OptionalColumn; 3] = [
    OptionalColumn {
        heading: "name",
        value: |link| link.name.clone(),
    },
    OptionalColumn {
        heading: "capacity",
        value: |link| link.capacity.as_ref().map(exact_text),
    },
    OptionalColumn {
        heading: "srlg",
        value: |link| Some(link.risks.join(";")).filter(|risks| !risks.is_empty()),
    },
];

/// A scenario that the other tools will accept.
pub struct Checked {
    /// The text of its file.
    pub json: String,
    /// Each of its properties in words.
    pub queries: Vec<String>,
}

impl Draft {
    /// Writes the scenario, and checks it with the reader that the other tools use. That also
    /// covers the properties and delays that were given as JSON.
    pub fn check(&self) -> Result<Checked, Refusal> {
        let json = self.json();
        let source = Source::from_text("the scenario", &json);
        let scenario = Scenario::read(&source, None)
            .map_err(|error| Refusal::InvalidScenario(without_place(&error)))?;
        let properties = scenario.properties;
        let has_deadline = properties.iter().any(|it| it.deadline().is_some());
        if has_deadline && self.delays.are_absent() {
            return Err(Refusal::LatencyWithoutDelays);
        }
        let queries = properties.into_iter().map(|it| it.query).collect();
        Ok(Checked { json, queries })
    }

    /// Lists the links in the form that the importer reads. A default delay that is a distribution
    /// does not fit in a cell, and is left out.
    pub fn link_table(&self) -> Table {
        let is_needed =
            |column: &&OptionalColumn| self.links.iter().any(|link| (column.value)(link).is_some());
        let optional: Vec<_> = OPTIONAL_COLUMNS.iter().filter(is_needed).collect();
        let mut columns = vec!["u", "v", "w_uv", "w_vu", "delay", "p_failure"];
        columns.extend(optional.iter().map(|column| column.heading));
        let mut table = Table::new("links", "", &columns);
        let default_delay = self.delays.default.as_ref();
        let default_delay = default_delay.filter(|json| !json.starts_with('{'));
        for link in &self.links {
            let [from, to] = link.ends;
            let own_delay = link.delay.as_ref().map(exact_text);
            let p_failure = link.p_failure.as_ref().unwrap_or(&self.p_link);
            let mut cells = vec![
                self.node_name(from).into(),
                self.node_name(to).into(),
                link.weights.forward.into(),
                link.weights.backward.into(),
                own_delay.or(default_delay.cloned()).into(),
                p_failure.to_string().into(),
            ];
            cells.extend(optional.iter().map(|column| (column.value)(link).into()));
            table.push(cells);
        }
        table
    }

    pub(super) fn node_name(&self, node: NodeId) -> &str {
        &self.topology.nodes[node.index()]
    }

    fn json(&self) -> String {
        let names = &self.topology.nodes;
        let announcements = self.bgp.as_ref().map(|bgp| bgp.announcements_json(names));
        let properties = block("[]", self.properties.iter().cloned());
        let document = [
            ("version", Some(string("0.1"))),
            ("topology", Some(self.topology_json())),
            ("announcements", announcements),
            ("failures", Some(self.failures_json())),
            ("demands", self.demands_json()),
            ("properties", Some(properties)),
        ];
        block("{}", members(document)) + "\n"
    }

    fn topology_json(&self) -> String {
        let names = &self.topology.nodes;
        let links = self.links.iter().map(|link| self.link_json(link));
        let positions = self.topology.sites.iter().map(|site| site.position);
        let section = [
            ("nodes", Some(self.nodes_json())),
            ("links", Some(block("[]", links))),
            ("link_delay", self.delays.default.clone()),
            ("bgp", self.bgp.as_ref().map(|bgp| bgp.section_json(names))),
            ("coordinates", coordinates(names, positions)),
        ];
        block("{}", members(section))
    }

    /// Writes the nodes on one line if all are bare names, and otherwise one to a line.
    fn nodes_json(&self) -> String {
        let mut nodes = Vec::new();
        for (name, p_failure) in self.topology.nodes.iter().zip(&self.node_failures) {
            nodes.push(match p_failure {
                Some(p_failure) => object([
                    ("name", Some(string(name))),
                    ("p_failure", Some(p_failure.to_string())),
                ]),
                None => string(name),
            });
        }
        if self.node_failures.iter().any(Option::is_some) {
            block("[]", nodes.into_iter())
        } else {
            list(nodes.into_iter())
        }
    }

    /// The keys by which a scenario refers to `link`.
    fn link_reference(&self, link: &Link) -> [(&'static str, Option<String>); 3] {
        let [from, to] = link.ends;
        [
            ("u", Some(string(self.node_name(from)))),
            ("v", Some(string(self.node_name(to)))),
            ("name", link.name.as_deref().map(string)),
        ]
    }

    fn link_json(&self, link: &Link) -> String {
        let p_failure = link.p_failure.as_ref().map(Probability::to_string);
        let figures = [
            ("w_uv", Some(link.weights.forward.to_string())),
            ("w_vu", Some(link.weights.backward.to_string())),
            ("capacity", link.capacity.as_ref().map(exact_text)),
            ("delay", link.delay.as_ref().map(exact_text)),
            ("p_failure", p_failure),
        ];
        object(self.link_reference(link).into_iter().chain(figures))
    }

    /// Writes the section on one line, unless it has groups.
    fn failures_json(&self) -> String {
        let model = match self.p_node {
            Some(_) => "NodeFailureModel",
            None => "LinkFailureModel",
        };
        let p_node = self.p_node.as_ref().map(Probability::to_string);
        let mut section = vec![
            ("type", Some(string(model))),
            ("p_link_failure", Some(self.p_link.to_string())),
            ("p_node_failure", p_node),
        ];
        if self.groups.is_empty() {
            return object(section);
        }
        let groups = self.groups.iter().map(|group| self.group_json(group));
        section.push(("groups", Some(block("[]", groups))));
        block("{}", members(section))
    }

    fn group_json(&self, group: &Group) -> String {
        let reference = |&link: &usize| object(self.link_reference(&self.links[link]));
        object([
            ("name", Some(string(&group.name))),
            ("p_failure", Some(group.p_failure.to_string())),
            ("links", Some(list(group.links.iter().map(reference)))),
        ])
    }

    /// Writes the `demands` section, unless there are none.
    fn demands_json(&self) -> Option<String> {
        let demands = &self.topology.demands;
        let lines = demands.iter().map(|demand| {
            object([
                ("src", Some(string(self.node_name(demand.from)))),
                ("dst", Some(string(self.node_name(demand.to)))),
                ("volume", Some(exact_text(&demand.volume.amount))),
            ])
        });
        (!demands.is_empty()).then(|| block("[]", lines))
    }
}

/// Drops the file and line from the front of a reader's error. They point into a text that is never
/// shown, whereas the path of keys after them does help.
fn without_place(error: &Error) -> String {
    let message = error.to_string();
    match message.split_once(": ") {
        Some((_, cause)) => cause.to_owned(),
        None => message,
    }
}
