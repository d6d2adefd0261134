//! The text of a routed scenario, to which links are added.

use nines_common::input::{Json, Source};
use nines_common::routed::Scenario;
use nines_common::{LinkId, Result};
use serde_json::{Value, json};

use super::candidates::Candidate;
use crate::improve::Edits;

/// A scenario's text that lists its own links.
pub(super) struct Document {
    source: Source,
    /// The members of each link.
    links: Vec<Value>,
    has_default_delay: bool,
    /// The section `failures`, which is null if another file has the one that counts.
    failures: Value,
}

/// The file from which the scenario in `source` takes its links, if it does.
pub fn link_file(source: &Source) -> Result<Option<String>> {
    let top = Json::parse(source)?.object()?;
    let topology = top.require("topology")?.object()?;
    Ok(topology.get("file").map(Json::as_text))
}

impl Document {
    /// Takes the text of `scenario` from `source`. With `has_query_file`, its failures come from
    /// another file.
    pub fn new(source: &Source, scenario: &Scenario, has_query_file: bool) -> Result<Self> {
        let text = match link_file(source)? {
            Some(_) => with_links_listed(source, scenario)?,
            None => source.text().to_owned(),
        };
        let source = source.revised(source.name(), &text);
        let top = Json::parse(&source)?.object()?;
        let topology = top.require("topology")?.object()?;
        let value_of = |json: &Json| {
            serde_json::from_str(&text[json.bytes()]).map_err(|cause| json.error(cause))
        };
        let links = topology.require("links")?.list(usize::MAX)?;
        let failures = top.get("failures").filter(|_| !has_query_file);
        Ok(Self {
            links: links.iter().map(value_of).collect::<Result<_>>()?,
            has_default_delay: topology.get("link_delay").is_some(),
            failures: failures.map(value_of).transpose()?.unwrap_or_default(),
            source,
        })
    }

    pub fn link_count(&self) -> usize {
        self.links.len()
    }

    /// The values of `key` in those links that have it.
    pub fn link_values(&self, key: &str) -> Vec<Value> {
        let values = self.links.iter().filter_map(|link| link.get(key));
        values.cloned().collect()
    }

    pub fn has_default_delay(&self) -> bool {
        self.has_default_delay
    }

    /// Whether this text says that a link without a probability of its own never fails.
    pub fn has_zero_default_rate(&self) -> bool {
        self.failures["p_link_failure"].as_f64() == Some(0.0)
    }

    /// The name of each shared-risk group in this text, if it has one.
    pub fn group_names(&self) -> Vec<Option<&str>> {
        let groups = self.failures["groups"].as_array().into_iter().flatten();
        groups.map(|group| group["name"].as_str()).collect()
    }

    /// The scenario with the `added` links after its own, and in the groups that they join.
    pub fn with<'a>(&self, added: impl Iterator<Item = &'a Candidate>) -> Result<Source> {
        let top = Json::parse(&self.source)?.object()?;
        let topology = top.require("topology")?.object()?;
        let mut edits = Edits::new(&self.source);
        for candidate in added {
            edits.push(topology.require("links")?, &candidate.link.clone().into())?;
            for &position in &candidate.groups {
                let failures = top.require("failures")?.object()?;
                let group = failures.require("groups")?.list(usize::MAX)?[position].object()?;
                edits.push(group.require("links")?, &candidate.reference())?;
            }
        }
        Ok(self.source.revised(self.source.name(), &edits.finish()))
    }
}

/// The text of a `scenario` whose links are in another file, with its nodes and links in place of
/// that file's name. The other file is an input too, and may not lie beside the new one.
fn with_links_listed(source: &Source, scenario: &Scenario) -> Result<String> {
    let top = Json::parse(source)?.object()?;
    let topology = top.require("topology")?;
    if let Some(unused) = topology.object()?.get("nodes") {
        return Err(unused.error("this is not used beside \"file\"; remove one of the two"));
    }
    let nodes: Vec<_> = scenario.nodes().map(|(name, _)| name).collect();
    let describe = |link| {
        let [from, to] = scenario.link_ends(link).map(|end| nodes[end.index()]);
        let [forward, backward] = scenario.link_weights(link);
        json!({"u": from, "v": to, "w_uv": forward, "w_vu": backward})
    };
    let links = (0..scenario.link_count()).map(LinkId::new).map(describe);
    let mut edits = Edits::new(source);
    edits.replace_member(topology, "file", "nodes", &json!(nodes))?;
    edits.set(topology, "links", &links.collect())?;
    Ok(edits.finish())
}
