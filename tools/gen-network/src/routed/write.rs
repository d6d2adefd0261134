//! Writing a routed scenario as a file to edit, or as a table of links.

use nines_common::input::Source;
use nines_common::number::{Probability, exact_text};
use nines_common::record::Table;
use nines_common::routed::Scenario;
use nines_common::{Error, NodeId};

use super::links::Link;
use super::{Draft, Refusal};
use crate::json::{block, coordinates, list, members, object, string};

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
        let columns = ["u", "v", "w_uv", "w_vu", "delay", "p_failure"];
        let mut table = Table::new("links", "", &columns);
        let default_delay = self.delays.default.as_ref();
        let default_delay = default_delay.filter(|json| !json.starts_with('{'));
        for link in &self.links {
            let [from, to] = link.ends;
            let own_delay = link.delay.as_ref().map(exact_text);
            let p_failure = link.p_failure.as_ref().unwrap_or(&self.p_link);
            table.push([
                self.node_name(from).into(),
                self.node_name(to).into(),
                link.weights.forward.into(),
                link.weights.backward.into(),
                own_delay.or(default_delay.cloned()).into(),
                p_failure.to_string().into(),
            ]);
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
        let sites = &self.topology.sites;
        let mut nodes = Vec::new();
        for (name, site) in self.topology.nodes.iter().zip(sites) {
            nodes.push(match &site.p_failure {
                Some(p_failure) => object([
                    ("name", Some(string(name))),
                    ("p_failure", Some(p_failure.to_string())),
                ]),
                None => string(name),
            });
        }
        if sites.iter().any(|site| site.p_failure.is_some()) {
            block("[]", nodes.into_iter())
        } else {
            list(nodes.into_iter())
        }
    }

    fn link_json(&self, link: &Link) -> String {
        let [from, to] = link.ends;
        let p_failure = link.p_failure.as_ref().map(Probability::to_string);
        object([
            ("u", Some(string(self.node_name(from)))),
            ("v", Some(string(self.node_name(to)))),
            ("w_uv", Some(link.weights.forward.to_string())),
            ("w_vu", Some(link.weights.backward.to_string())),
            ("delay", link.delay.as_ref().map(exact_text)),
            ("p_failure", p_failure),
        ])
    }

    fn failures_json(&self) -> String {
        let model = match self.p_node {
            Some(_) => "NodeFailureModel",
            None => "LinkFailureModel",
        };
        let p_node = self.p_node.as_ref().map(Probability::to_string);
        object([
            ("type", Some(string(model))),
            ("p_link_failure", Some(self.p_link.to_string())),
            ("p_node_failure", p_node),
        ])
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
