//! The rows of a result, matched by kind and name to the nodes, links and groups of a scenario.

use foldhash::{HashMap, HashSet};

use super::graph::Graph;
use super::headline::headline;
use super::result::{Cause, Entry, Overflow, ResultFile};
use super::style::{Scale, shortened};
use crate::input::Source;
use crate::record::Record;
use crate::sort;
use crate::{Result, quoted};

/// What each node and link has of the failure probability of one query, or for what share of the
/// time each link overflows.
pub struct Shares {
    pub(super) scale: Scale,
    /// The query, or `None` in a picture without a result.
    pub(super) query: Option<String>,
    /// The answer to the query in words, if the result has it.
    pub(super) headline: Option<String>,
    /// The most by which a chance of overflowing may be too low.
    pub(super) margin: f64,
    pub(super) nodes: Vec<PartShares>,
    pub(super) links: Vec<PartShares>,
    /// All causes, or all directions that are known to overflow, from the largest share down.
    pub(super) ranking: Vec<RankedCause>,
}

/// The shares that colour one node or link. Each is `None` if the result lists no such cause.
#[derive(Clone, Copy, Default)]
pub(super) struct PartShares {
    pub own: Option<f64>,
    /// The largest share of a group that the part is in.
    pub group: Option<f64>,
}

impl PartShares {
    /// Whether a group of the part has a larger share than the part itself.
    pub fn is_group_larger(self) -> bool {
        self.group > self.own
    }

    /// The larger of its own share and its group's.
    pub fn largest(self) -> Option<f64> {
        if self.is_group_larger() {
            self.group
        } else {
            self.own
        }
    }

    /// Notes that the part is in a group with this share.
    fn add_group(&mut self, share: f64) {
        self.group = Some(share.max(self.group.unwrap_or(0.0)));
    }
}

/// A cause or a direction as the legend lists it.
pub(super) struct RankedCause {
    pub caption: String,
    pub share: f64,
}

/// What a cause stands for in a graph, by its index there.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Subject {
    Node(usize),
    Link(usize),
    Group(usize),
    /// The one cause that is no part of the network.
    FrameLoss,
}

impl Shares {
    /// The shares of a picture without a result.
    pub fn none(graph: &Graph) -> Self {
        Self {
            scale: Scale::Shares,
            query: None,
            headline: None,
            margin: 0.0,
            nodes: vec![PartShares::default(); graph.nodes.len()],
            links: vec![PartShares::default(); graph.links.len()],
            ranking: Vec::new(),
        }
    }

    /// The shares on this `scale` that `result` gives for the property with this index.
    pub fn of_property(
        result: &ResultFile,
        property: usize,
        scale: Scale,
        graph: &Graph,
    ) -> Result<Self> {
        let query = graph.query(property);
        let mut entries = result.entries.iter().filter(|entry| entry.query == query);
        let answer = entries.find_map(|entry| entry.answer.as_ref());
        let mut shares = Self {
            scale,
            query: Some(query.to_owned()),
            headline: answer.map(|answer| headline(answer, graph.measure(property))),
            ..Self::none(graph)
        };
        shares.add_all(result, query, graph)?;
        Ok(shares)
    }

    /// The shares on this `scale` in a record of the graph's own scenario. There are none if a
    /// cause could be either of two parts with the same name.
    pub(super) fn of_record(record: &Record, scale: Scale, graph: &Graph) -> Self {
        let result = ResultFile {
            source: &Source::from_text("the result", ""),
            entries: vec![Entry::of_record(record)],
        };
        let mut shares = Self {
            scale,
            ..Self::none(graph)
        };
        match shares.add_all(&result, &record.query, graph) {
            Ok(()) => shares,
            Err(_) => Self::none(graph),
        }
    }

    /// Adds all that `result` has for `query` on the scale of these shares, and ranks it.
    fn add_all(&mut self, result: &ResultFile, query: &str, graph: &Graph) -> Result<()> {
        match self.scale {
            Scale::Shares => self.add_causes(result, query, graph)?,
            Scale::Overflow => self.add_overflows(result, query, graph)?,
        }
        sort::by(&mut self.ranking, |a, b| b.share.total_cmp(&a.share));
        Ok(())
    }

    /// Adds the causes that `result` has for `query`. Those of its other queries must be in `graph`
    /// too, or else it is the result of another scenario.
    fn add_causes(&mut self, result: &ResultFile, query: &str, graph: &Graph) -> Result<()> {
        let subjects = subjects_by_kind_and_name(graph);
        let mut seen = HashSet::default();
        for entry in &result.entries {
            for cause in &entry.causes {
                let named = format!("{} {}", cause.kind.escape_debug(), quoted(&cause.name));
                let Some(matches) = subjects.get(&(cause.kind.as_str(), cause.name.as_str()))
                else {
                    return Err(result.of_another_scenario(entry, format_args!("has no {named}")));
                };
                if entry.query != query {
                    continue;
                }
                if matches.len() > 1 || !seen.insert(matches[0]) {
                    return Err(result.source.on_line(
                        entry.line,
                        format_args!("the {named} is in the result or the scenario twice"),
                    ));
                }
                self.add(cause, matches[0], graph);
            }
        }
        Ok(())
    }

    /// Gives the share of `cause` to the parts that it stands for, and lists it in the ranking.
    fn add(&mut self, cause: &Cause, subject: Subject, graph: &Graph) {
        let share = cause.share;
        match subject {
            Subject::Node(node) => self.nodes[node].own = Some(share),
            Subject::Link(link) => self.links[link].own = Some(share),
            Subject::Group(group) => {
                for &node in &graph.groups[group].nodes {
                    self.nodes[node].add_group(share);
                }
                for &link in &graph.groups[group].links {
                    self.links[link].add_group(share);
                }
            }
            Subject::FrameLoss => {}
        }
        let caption = match subject {
            Subject::Link(_) | Subject::FrameLoss => cause.name.clone(),
            Subject::Node(_) | Subject::Group(_) => format!("{} {}", cause.kind, cause.name),
        };
        let caption = shortened(&caption);
        self.ranking.push(RankedCause { caption, share });
    }

    /// Gives each link the larger of the chances that `result` has for its two directions.
    fn add_overflows(&mut self, result: &ResultFile, query: &str, graph: &Graph) -> Result<()> {
        let mut links = HashMap::default();
        for (index, link) in graph.links.iter().enumerate() {
            let [from, to] = [link.from, link.to].map(|node| &graph.nodes[node].name);
            links.insert((from, to, &link.given_name), index);
            links.insert((to, from, &link.given_name), index);
        }
        for entry in result.entries.iter().filter(|entry| entry.query == query) {
            for row in &entry.overflows {
                let caption = direction_caption(row);
                let Some(&link) = links.get(&(&row.from, &row.to, &row.name)) else {
                    let difference = format!("has no link {}", quoted(&caption));
                    return Err(result.of_another_scenario(entry, difference));
                };
                let own = &mut self.links[link].own;
                *own = Some(row.chance.max(own.unwrap_or(0.0)));
                self.margin = self.margin.max(row.at_most - row.chance);
                if row.chance > 0.0 {
                    let share = row.chance;
                    self.ranking.push(RankedCause { caption, share });
                }
            }
        }
        Ok(())
    }
}

/// Names a direction as `a > b`, or as `a > b (north)` if its link has a name.
fn direction_caption(row: &Overflow) -> String {
    let ends = format!("{} > {}", shortened(&row.from), shortened(&row.to));
    match &row.name {
        Some(name) => format!("{ends} ({})", shortened(name)),
        None => ends,
    }
}

/// Everything that a result can name. Several subjects may have one kind and one name.
fn subjects_by_kind_and_name(graph: &Graph) -> HashMap<(&str, &str), Vec<Subject>> {
    let mut subjects: HashMap<_, Vec<_>> = HashMap::default();
    let mut add = |kind, name, subject| subjects.entry((kind, name)).or_default().push(subject);
    for (index, node) in graph.nodes.iter().enumerate() {
        add("node", node.name.as_str(), Subject::Node(index));
    }
    for (index, link) in graph.links.iter().enumerate() {
        add("link", link.name.as_str(), Subject::Link(index));
    }
    for (index, group) in graph.groups.iter().enumerate() {
        add("group", group.name.as_str(), Subject::Group(index));
    }
    add("frames", "frame loss", Subject::FrameLoss);
    subjects
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::render::network::graph::{Group, Node};

    /// The shares that `rows` such as `node,a,0.5` give to one node `a`, which is in the groups `g`
    /// and `h`.
    fn shares_of(rows: &[&str]) -> Result<Shares> {
        let group = |name: &str| Group {
            name: name.to_owned(),
            nodes: vec![0],
            links: Vec::new(),
        };
        let graph = Graph {
            nodes: vec![Node {
                name: "a".to_owned(),
                position: None,
            }],
            groups: vec![group("g"), group("h")],
            queries: vec!["q".to_owned()],
            ..Graph::default()
        };
        let mut text = String::new();
        for row in rows {
            let cells: Vec<_> = row.split(',').collect();
            let cause =
                json!({"query": "q", "kind": cells[0], "name": cells[1], "share": cells[2]});
            text += &format!("{cause}\n");
        }
        let source = Source::from_text("test", &text);
        Shares::of_property(
            &ResultFile::from_json(&source, &graph)?,
            0,
            Scale::Shares,
            &graph,
        )
    }

    #[test]
    fn a_node_has_its_own_share_and_that_of_its_largest_group() {
        let shares = shares_of(&["node,a,0.25", "group,g,0.5", "group,h,0.125"]).unwrap();
        assert_eq!(shares.nodes[0].own, Some(0.25));
        assert_eq!(shares.nodes[0].group, Some(0.5));
        assert_eq!(shares.ranking[0].caption, "group g");
    }

    #[test]
    fn unknown_and_repeated_causes_are_refused() {
        let refusal = |rows: &[&str]| shares_of(rows).err().unwrap().to_string();
        assert!(refusal(&["node,b,0.5"]).contains("another scenario"));
        assert!(refusal(&["node,a,0.5", "node,a,0.5"]).contains("twice"));
    }
}
