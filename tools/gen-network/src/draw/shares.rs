//! The table `causes` of a result, matched to the parts of a scenario.
//!
//! A result does not say which file it came from. It is taken for this scenario's if all its queries and names are.

use foldhash::{HashMap, HashSet};
use nines_common::input::Source;
use nines_common::number::parse_decimal;
use nines_common::{Error, Result, quoted, work};
use serde_json::Value;

use super::graph::Graph;
use crate::sheet::{Column, Sheet};

const COLUMNS: [Column; 4] = [&["query"], &["kind"], &["name"], &["share"]];
/// The kind and the name of the one cause that is no part of the network.
const FRAME_LOSS: (&str, &str) = ("frames", "frame loss");
const EXPECTED: &str = "expected explore-hot's JSON, or its --table causes as JSON or CSV";

pub struct Shares {
    /// `None` without a result.
    pub query: Option<String>,
    /// By node and by link.
    pub nodes: Vec<Option<f64>>,
    pub links: Vec<Option<f64>>,
    /// By node and by link: the largest share of a group that it is in.
    pub groups_of_nodes: Vec<Option<f64>>,
    pub groups: Vec<Option<f64>>,
    /// Each cause in words, the largest first.
    pub ranking: Vec<(String, f64)>,
}

/// A line of a result: a record with all its causes, or a row with one.
struct Entry {
    line: usize,
    query: String,
    causes: Vec<Cause>,
}

struct Cause {
    kind: String,
    name: String,
    share: f64,
}

impl Shares {
    pub fn none(graph: &Graph) -> Self {
        let (nodes, links) = (vec![None; graph.nodes.len()], vec![None; graph.links.len()]);
        Self {
            query: None,
            groups_of_nodes: nodes.clone(),
            nodes,
            groups: links.clone(),
            links,
            ranking: Vec::new(),
        }
    }

    /// `property` counts from 1.
    pub fn read(source: &Source, graph: &Graph, property: Option<u32>) -> Result<Self> {
        let entries = if source.text().trim_start().starts_with('{') {
            from_json(source)
        } else {
            from_csv(source)
        }?;
        let foreign = |entry: &Entry, what: String| {
            source.on_line(
                entry.line,
                format_args!("this is a result of another scenario: the one to draw {what}"),
            )
        };
        if let Some(entry) = entries
            .iter()
            .find(|entry| !graph.queries.contains(&entry.query))
        {
            return Err(foreign(
                entry,
                format!("does not ask {}", quoted(&entry.query)),
            ));
        }
        let query = chosen(source, &entries, graph, property)?;
        let mut parts = HashMap::<_, Vec<usize>>::default();
        let nodes = graph
            .nodes
            .iter()
            .map(|name| ("node", name.as_str()))
            .zip(0..);
        let links = graph
            .links
            .iter()
            .map(|link| ("link", link.name.as_str()))
            .zip(0..);
        let groups = graph
            .groups
            .iter()
            .map(|group| ("group", group.name.as_str()))
            .zip(0..);
        nodes
            .chain(links)
            .chain(groups)
            .chain([(FRAME_LOSS, 0)])
            .for_each(|(key, index)| parts.entry(key).or_default().push(index));

        let (mut shares, mut seen) = (
            Self {
                query: Some(query.clone()),
                ..Self::none(graph)
            },
            HashSet::default(),
        );
        for entry in &entries {
            for Cause { kind, name, share } in &entry.causes {
                let (key, part) = (
                    (kind.as_str(), name.as_str()),
                    format!("{} {}", kind.escape_debug(), quoted(name)),
                );
                let found = parts
                    .get(&key)
                    .ok_or_else(|| foreign(entry, format!("has no {part}")))?;
                if entry.query != *query {
                    continue;
                }
                if found.len() > 1 || !seen.insert(key) {
                    return Err(source.on_line(
                        entry.line,
                        format_args!("the {part} is in the result or the scenario twice"),
                    ));
                }
                match kind.as_str() {
                    "node" => shares.nodes[found[0]] = Some(*share),
                    "link" => shares.links[found[0]] = Some(*share),
                    "frames" => {}
                    _ => {
                        for &node in &graph.groups[found[0]].nodes {
                            let largest = &mut shares.groups_of_nodes[node];
                            *largest = Some(share.max(largest.unwrap_or(0.0)));
                        }
                        for link in &graph.groups[found[0]].links {
                            let largest = &mut shares.groups[link.index()];
                            *largest = Some(share.max(largest.unwrap_or(0.0)));
                        }
                    }
                }
                shares.ranking.push((
                    if kind == "link" || key == FRAME_LOSS {
                        name.clone()
                    } else {
                        format!("{kind} {name}")
                    },
                    *share,
                ));
            }
        }
        shares.ranking.sort_by(|a, b| b.1.total_cmp(&a.1));
        Ok(shares)
    }
}

fn chosen<'a>(
    source: &Source,
    entries: &'a [Entry],
    graph: &'a Graph,
    property: Option<u32>,
) -> Result<&'a String> {
    let query = match property {
        None => {
            &entries
                .first()
                .ok_or_else(|| source.error("the table has no rows"))?
                .query
        }
        Some(number) => graph.queries.get(number as usize - 1).ok_or_else(|| {
            Error::new(format!(
                "--property {number}: the scenario has only {}",
                graph.queries.len()
            ))
        })?,
    };
    if !entries.iter().any(|entry| entry.query == *query) {
        return Err(source.error(format_args!("there are no causes for {}", quoted(query))));
    }
    if graph.queries.iter().filter(|&other| other == query).count() > 1 {
        return Err(source.error(format_args!(
            "several properties read {}; ask for one at a time",
            quoted(query)
        )));
    }
    if property.is_none() && entries.iter().any(|entry| entry.query != *query) {
        work::warn(source.error(format_args!(
            "drawing {}; --property N picks another",
            quoted(query)
        )));
    }
    Ok(query)
}

/// Rounding can take a share a little over 1.
fn share(text: &str) -> std::result::Result<f64, String> {
    let share =
        Some(parse_decimal(text)?.to_f64().value()).filter(|share| (0.0..=1.001).contains(share));
    share.ok_or_else(|| format!("expected a share from 0 to 1, found {}", quoted(text)))
}

fn from_json(source: &Source) -> Result<Vec<Entry>> {
    let text = source.text();
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<Value>();
    let (mut entries, mut line, mut counted) = (Vec::new(), 1, 0);
    while let Some(value) = values.next() {
        let value = value.map_err(|error| source.error(format_args!("not valid JSON: {error}")))?;
        line += text[counted..values.byte_offset()].matches('\n').count();
        counted = values.byte_offset();
        let word = |value: &Value, key: &str| {
            let missing =
                || source.on_line(line, format_args!("there is no {key:?} here; {EXPECTED}"));
            value[key].as_str().map(str::to_owned).ok_or_else(missing)
        };
        let cause = |row: &Value| {
            let (kind, name) = (word(row, "kind")?, word(row, "name")?);
            let share = share(row["share"].to_string().trim_matches('"'))
                .map_err(|cause| source.on_line(line, cause))?;
            Ok(Cause { kind, name, share })
        };
        let rows = match value["causes"].as_array() {
            Some(rows) => rows,
            None if value.get("share").is_some() => std::slice::from_ref(&value),
            None => {
                return Err(source.on_line(
                    line,
                    format_args!("there are no \"causes\" here; {EXPECTED}"),
                ));
            }
        };
        entries.push(Entry {
            line,
            query: word(&value, "query")?,
            causes: rows.iter().map(cause).collect::<Result<_>>()?,
        });
    }
    Ok(entries)
}

fn from_csv(source: &Source) -> Result<Vec<Entry>> {
    let sheet = Sheet::find(source, &COLUMNS, &[&["share_low"], &["share_high"]])?;
    let sheet = sheet.ok_or_else(|| source.error(EXPECTED))?;
    let entry = |row| {
        let [query, kind, name, given] =
            COLUMNS.map(|column| sheet.required(row, column).map(str::to_owned));
        let text = sheet.probability(row, COLUMNS[3])?.map_or(given, Ok)?;
        let share = share(&text).map_err(|cause| sheet.error(row, COLUMNS[3], cause))?;
        Ok(Entry {
            line: row.line,
            query: query?,
            causes: vec![Cause {
                kind: kind?,
                name: name?,
                share,
            }],
        })
    };
    sheet.rows.iter().map(entry).collect()
}
