//! GML, leniently: the Topology Zoo has bare `&`, repeated labels and undeclared parallel links.

use nines_common::input::Source;
use nines_common::{Result, quoted};
use quick_xml::escape::unescape;

use super::attributes::Owner;
use super::{Builder, MAX_DEPTH, lines};
use crate::topology::Direction;

/// `key value` or `key [ … ]`. The texts are slices of the source.
struct Entry<'a> {
    key: &'a str,
    value: &'a str,
    entries: Vec<Entry<'a>>,
}

impl<'a> Entry<'a> {
    fn all(&self, key: &'static str) -> impl Iterator<Item = &Self> {
        self.entries
            .iter()
            .filter(move |entry| entry.key.eq_ignore_ascii_case(key))
    }

    fn get(&self, key: &'static str) -> Option<&'a str> {
        self.all(key)
            .next()
            .map(|entry| entry.value.trim_matches('"'))
    }

    fn require(&self, source: &Source, key: &'static str) -> Result<&'a str> {
        self.get(key)
            .ok_or_else(|| source.at(self.key, format_args!("this {} has no {key}", self.key)))
    }
}

/// `graph [` comes first, or after a few lines such as `Creator`.
pub fn recognises(source: &Source) -> bool {
    let start: Vec<_> = lines(source)
        .take(10)
        .map(|(_, words)| words.concat().to_lowercase())
        .collect();
    (0..start.len()).any(|line| start[line..].concat().starts_with("graph["))
}

pub fn read(builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let top = Entry {
        key: "",
        value: "",
        entries: entries(source, &mut source.text(), 0)?,
    };
    let graph = match top.all("graph").collect::<Vec<_>>()[..] {
        [graph] => graph,
        ref graphs => {
            return Err(source.error(format_args!("expected one graph, found {}", graphs.len())));
        }
    };
    describe(graph, Owner::Graph, builder)?;
    for node in graph.all("node") {
        let label = node.get("label").or(node.get("name")).map(unescaped);
        builder
            .node(node.require(source, "id")?, label.as_deref())
            .map_err(|cause| source.at(node.key, cause))?;
        for entry in std::iter::once(node).chain(node.all("graphics")) {
            describe(entry, Owner::Node, builder)?;
        }
    }
    let direction = match graph.get("directed") {
        None | Some("0") => Direction::BothWays,
        Some("1") => Direction::OneWay,
        Some(other) => {
            return Err(source.at(
                other,
                format_args!("directed is {}, not 0 or 1", quoted(other)),
            ));
        }
    };
    for entry in graph.all("edge") {
        let edge = builder.edge(
            entry.require(source, "source")?,
            entry.require(source, "target")?,
            direction,
        );
        edge.map_err(|cause| source.at(entry.key, cause))?;
        describe(entry, Owner::Link, builder)?;
    }
    Ok(())
}

fn describe(list: &Entry, owner: Owner, builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    list.entries
        .iter()
        .try_for_each(|Entry { key, value, .. }| {
            builder.attribute(owner, key, value.trim_matches('"'), |cause| {
                source.at(key, cause)
            })
        })
}

/// The entries up to the end of the text or, below the top, up to the closing bracket.
fn entries<'a>(source: &Source, rest: &mut &'a str, depth: usize) -> Result<Vec<Entry<'a>>> {
    let mut found = Vec::new();
    loop {
        let key = token(source, rest)?;
        match key {
            "" if depth == 0 => return Ok(found),
            "]" if depth > 0 => return Ok(found),
            "" => return Err(source.at(key, "a list is not closed; is the file cut off?")),
            _ if key.starts_with(['[', ']', '"']) => {
                return Err(source.at(key, format_args!("expected a key, found {}", quoted(key))));
            }
            _ => {}
        }
        let value = token(source, rest)?;
        let entries = match value {
            "" | "]" => {
                return Err(source.at(key, format_args!("the key {} has no value", quoted(key))));
            }
            "[" if depth == MAX_DEPTH => {
                return Err(source.at(
                    value,
                    format_args!("lists are nested past the limit of {MAX_DEPTH}"),
                ));
            }
            "[" => entries(source, rest, depth + 1)?,
            _ => Vec::new(),
        };
        found.push(Entry {
            key,
            value,
            entries,
        });
    }
}

/// A bracket, a string with its quotes, or a word; empty at the end.
fn token<'a>(source: &Source, rest: &mut &'a str) -> Result<&'a str> {
    *rest = rest.trim_start();
    while rest.starts_with('#') {
        *rest = rest[rest.find('\n').unwrap_or(rest.len())..].trim_start();
    }
    let length = match rest.chars().next() {
        Some('[' | ']') => 1,
        Some('"') => {
            rest[1..]
                .find('"')
                .ok_or_else(|| source.at(rest, "this string is not closed"))?
                + 2
        }
        _ => rest
            .find(|c: char| c.is_whitespace() || "[]\"".contains(c))
            .unwrap_or(rest.len()),
    };
    let (token, after) = rest.split_at(length);
    *rest = after;
    Ok(token)
}

/// Resolves the entities that are well formed, and keeps any other `&`.
fn unescaped(text: &str) -> String {
    let mut pieces = text.split('&');
    let mut plain = pieces.next().unwrap_or("").to_owned();
    for piece in pieces.map(|piece| format!("&{piece}")) {
        plain += unescape(&piece).as_deref().unwrap_or(&piece);
    }
    plain
}
