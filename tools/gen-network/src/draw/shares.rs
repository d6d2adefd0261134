//! The causes of a result, matched by kind and name to the nodes, links and groups of a scenario.

use foldhash::{HashMap, HashSet};
use nines_common::sort;
use nines_common::{Result, quoted};

use super::causes::{Cause, CauseTable};
use super::graph::Graph;

/// What each node and link has of the failure probability of one query.
pub struct Shares {
    /// The query, or `None` in a picture without a result.
    pub(super) query: Option<String>,
    pub(super) nodes: Vec<PartShares>,
    pub(super) links: Vec<PartShares>,
    /// All causes, from the largest share down.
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

/// A cause as the legend lists it.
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
            query: None,
            nodes: vec![PartShares::default(); graph.nodes.len()],
            links: vec![PartShares::default(); graph.links.len()],
            ranking: Vec::new(),
        }
    }

    /// The shares that `table` gives for `query`. The causes of its other queries must be in
    /// `graph` too, or else it is the result of another scenario.
    pub fn of_query(table: &CauseTable, query: &str, graph: &Graph) -> Result<Self> {
        let subjects = subjects_by_kind_and_name(graph);
        let mut shares = Self::none(graph);
        shares.query = Some(query.to_owned());
        let mut seen = HashSet::default();
        for entry in &table.entries {
            for cause in &entry.causes {
                let named = format!("{} {}", cause.kind.escape_debug(), quoted(&cause.name));
                let Some(matches) = subjects.get(&(cause.kind.as_str(), cause.name.as_str()))
                else {
                    return Err(table.of_another_scenario(entry, format_args!("has no {named}")));
                };
                if entry.query != query {
                    continue;
                }
                if matches.len() > 1 || !seen.insert(matches[0]) {
                    return Err(table.source.on_line(
                        entry.line,
                        format_args!("the {named} is in the result or the scenario twice"),
                    ));
                }
                shares.add(cause, matches[0], graph);
            }
        }
        sort::by(&mut shares.ranking, |a, b| b.share.total_cmp(&a.share));
        Ok(shares)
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
        self.ranking.push(RankedCause { caption, share });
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
    use nines_common::input::Source;

    use super::*;
    use crate::draw::graph::{Group, Node};

    /// The shares that CSV `rows` give to one node `a`, which is in the groups `g` and `h`.
    fn shares_of(rows: &str) -> Result<Shares> {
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
        let source = Source::from_text("test", &format!("query,kind,name,share\n{rows}"));
        Shares::of_query(&CauseTable::read(&source, &graph)?, "q", &graph)
    }

    #[test]
    fn a_node_has_its_own_share_and_that_of_its_largest_group() {
        let shares = shares_of("q,node,a,0.25\nq,group,g,0.5\nq,group,h,0.125\n").unwrap();
        assert_eq!(shares.nodes[0].own, Some(0.25));
        assert_eq!(shares.nodes[0].group, Some(0.5));
        assert_eq!(shares.ranking[0].caption, "group g");
    }

    #[test]
    fn unknown_and_repeated_causes_are_refused() {
        let refusal = |rows| shares_of(rows).err().unwrap().to_string();
        assert!(refusal("q,node,b,0.5\n").contains("another scenario"));
        assert!(refusal("q,node,a,0.5\nq,node,a,0.5\n").contains("twice"));
    }
}
