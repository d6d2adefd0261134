//! GML: lists of `key value`, where a value is a word, a string or another list in brackets.
//!
//! The reader is lenient, since the Topology Zoo has bare `&`, repeated labels and undeclared
//! parallel links.

use nines_common::input::Source;
use nines_common::{Result, quoted};

use super::attributes::Owner;
use super::{Builder, MAX_DEPTH, lines};
use crate::topology::Direction;
use nines_common::input::xml::unescaped;

/// How many lines, such as `Creator` and `Version`, are searched for the start of the graph.
const MAX_OPENING_LINES: usize = 10;

/// A key with its value. The texts are slices of the source, so an error can point at them.
struct Entry<'a> {
    key: &'a str,
    /// A word, a string without its quotes, or `[` for a list.
    value: &'a str,
    /// The entries of the list, if the value is one.
    children: Vec<Entry<'a>>,
}

impl<'a> Entry<'a> {
    /// The children that have this key, in any letter case.
    fn all(&self, key: &'static str) -> impl Iterator<Item = &Self> {
        self.children
            .iter()
            .filter(move |child| child.key.eq_ignore_ascii_case(key))
    }

    /// The value of the first child with this key.
    fn get(&self, key: &'static str) -> Option<&'a str> {
        self.all(key).next().map(|child| child.value)
    }

    /// The value of the first child with this key, which must exist.
    fn require(&self, source: &Source, key: &'static str) -> Result<&'a str> {
        self.get(key)
            .ok_or_else(|| source.at(self.key, format_args!("this {} has no {key}", self.key)))
    }
}

/// Whether one of the first lines starts `graph [`, even if the bracket is on the next.
pub fn recognises(source: &Source) -> bool {
    let opening: Vec<_> = lines(source)
        .take(MAX_OPENING_LINES)
        .map(|line| line.words.concat().to_lowercase())
        .collect();
    (0..opening.len()).any(|line| opening[line..].concat().starts_with("graph["))
}

/// Reads the one graph that the file must have.
pub fn read(builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let document = Parser::document(source)?;
    let graphs: Vec<_> = document.all("graph").collect();
    let [graph] = graphs[..] else {
        return Err(source.error(format_args!("expected one graph, found {}", graphs.len())));
    };
    read_attributes(graph, Owner::Graph, builder)?;
    for node in graph.all("node") {
        read_node(node, builder)?;
    }
    let direction = direction(source, graph)?;
    for edge in graph.all("edge") {
        let from = edge.require(source, "source")?;
        let to = edge.require(source, "target")?;
        builder
            .add_edge(from, to, direction)
            .map_err(|cause| source.at(edge.key, cause))?;
        read_attributes(edge, Owner::Link, builder)?;
    }
    Ok(())
}

fn read_node(node: &Entry, builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let id = node.require(source, "id")?;
    let label = node.get("label").or(node.get("name")).map(unescaped);
    builder
        .add_node(id, label.as_deref())
        .map_err(|cause| source.at(node.key, cause))?;
    read_attributes(node, Owner::Node, builder)?;
    // Drawing programs keep a node's coordinates in a list of their own.
    for graphics in node.all("graphics") {
        read_attributes(graphics, Owner::Node, builder)?;
    }
    Ok(())
}

/// The direction of all edges of `graph`.
fn direction(source: &Source, graph: &Entry) -> Result<Direction> {
    match graph.get("directed") {
        None | Some("0") => Ok(Direction::BothWays),
        Some("1") => Ok(Direction::OneWay),
        Some(other) => Err(source.at(
            other,
            format_args!("directed is {}, not 0 or 1", quoted(other)),
        )),
    }
}

/// Offers every entry of `list` to the builder as an attribute of `owner`.
fn read_attributes(list: &Entry, owner: Owner, builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    for entry in &list.children {
        builder.attribute(owner, entry.key, entry.value, |cause| {
            source.at(entry.key, cause)
        })?;
    }
    Ok(())
}

/// Turns the text of a file into entries.
struct Parser<'a> {
    source: &'a Source,
    /// The text that is not yet read.
    rest: &'a str,
}

impl<'a> Parser<'a> {
    /// Parses the whole file, as the children of an entry without a key.
    fn document(source: &'a Source) -> Result<Entry<'a>> {
        let rest = source.text();
        let children = Self { source, rest }.list(0)?;
        Ok(Entry {
            key: "",
            value: "",
            children,
        })
    }

    /// Parses entries up to the closing bracket or, at depth 0, up to the end of the text.
    fn list(&mut self, depth: usize) -> Result<Vec<Entry<'a>>> {
        let mut entries = Vec::new();
        loop {
            let key = self.token()?;
            match key {
                "" if depth == 0 => return Ok(entries),
                "]" if depth > 0 => return Ok(entries),
                "" => {
                    return Err(self
                        .source
                        .at(key, "a list is not closed; is the file cut off?"));
                }
                _ if key.starts_with(['[', ']', '"']) => {
                    let cause = format!("expected a key, found {}", quoted(key));
                    return Err(self.source.at(key, cause));
                }
                _ => entries.push(self.entry(key, depth)?),
            }
        }
    }

    /// Parses the value that follows `key` in a list at this depth.
    fn entry(&mut self, key: &'a str, depth: usize) -> Result<Entry<'a>> {
        let value = self.token()?;
        let children = match value {
            "" | "]" => {
                let cause = format!("the key {} has no value", quoted(key));
                return Err(self.source.at(key, cause));
            }
            "[" if depth == MAX_DEPTH => {
                let cause = format!("lists are nested past the limit of {MAX_DEPTH}");
                return Err(self.source.at(value, cause));
            }
            "[" => self.list(depth + 1)?,
            _ => Vec::new(),
        };
        Ok(Entry {
            key,
            value: value.trim_matches('"'),
            children,
        })
    }

    /// Takes a bracket, a string with its quotes, or a word. At the end of the text it is empty.
    fn token(&mut self) -> Result<&'a str> {
        self.skip_blanks_and_comments();
        let rest = self.rest;
        let ends_word = |letter: char| letter.is_whitespace() || "[]\"".contains(letter);
        let length = if rest.starts_with(['[', ']']) {
            1
        } else if let Some(string) = rest.strip_prefix('"') {
            let Some(inner_length) = string.find('"') else {
                return Err(self.source.at(rest, "this string is not closed"));
            };
            // The token includes both quotes.
            inner_length + 2
        } else {
            rest.find(ends_word).unwrap_or(rest.len())
        };
        self.rest = &rest[length..];
        Ok(&rest[..length])
    }

    fn skip_blanks_and_comments(&mut self) {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            let end_of_line = self.rest.find('\n').unwrap_or(self.rest.len());
            self.rest = self.rest[end_of_line..].trim_start();
        }
    }
}
