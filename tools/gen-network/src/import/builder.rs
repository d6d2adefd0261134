//! What all formats share: node ids, limits, attributes, unique labels, and dropping self-loops.
//!
//! Refusals come back as bare causes, for the reader to put its place in front.

use foldhash::HashMap;
use nines_common::input::{Position, Source};
use nines_common::{Error, MAX_LINKS, MAX_NODES, Result, plural, quoted, work};

use super::attributes::{self, Field, Meaning, Owner};
use crate::names::{self, UniqueNames};
use crate::topology::{Direction, Edge, Kind, Site, Topology};

pub type Cause<T> = std::result::Result<T, String>;

pub struct Builder<'a> {
    pub source: &'a Source,
    pub kind: Kind,
    pub forced: Option<Direction>,
    pub topology: Topology,
    positions: HashMap<String, usize>,
    /// The keys met so far, so that each is judged and warned of once.
    fields: HashMap<(Owner, String), Option<Field>>,
    /// What the last node or link was given: each field with its key and value.
    given: Vec<(Field, String, String)>,
    /// The last node's, in the order of [`Field::COORDINATES`].
    coordinates: [Option<f64>; 4],
}

impl<'a> Builder<'a> {
    pub fn new(source: &'a Source, kind: Kind, forced: Option<Direction>) -> Self {
        let (topology, positions, fields, given, coordinates) = Default::default();
        Self {
            source,
            kind,
            forced,
            topology,
            positions,
            fields,
            given,
            coordinates,
        }
    }

    /// A node without a label is named by its id.
    pub fn node(&mut self, id: &str, label: Option<&str>) -> Cause<()> {
        if self.topology.nodes.len() == MAX_NODES {
            return Err(format!("the nodes are over the limit of {MAX_NODES}"));
        }
        if self
            .positions
            .insert(id.to_owned(), self.topology.nodes.len())
            .is_some()
        {
            return Err(format!("a second node has the id {}", quoted(id)));
        }
        let label = label.map(names::normal).filter(|label| !label.is_empty());
        let name = label.unwrap_or_else(|| names::normal(id));
        if name.is_empty() {
            return Err(
                "a node's name is empty, or has only characters that cannot be seen".to_owned(),
            );
        }
        self.topology.nodes.push(name);
        self.topology.sites.push(Site::default());
        self.given.clear();
        self.coordinates = [None; 4];
        Ok(())
    }

    /// An edge between nodes that have been declared.
    pub fn edge(&mut self, from: &str, to: &str, direction: Direction) -> Cause<&mut Edge> {
        if self.topology.edges.len() == MAX_LINKS {
            return Err(format!("the links are over the limit of {MAX_LINKS}"));
        }
        let position = |id: &str| {
            self.positions
                .get(id)
                .copied()
                .ok_or_else(|| format!("no node has the id {}", quoted(id)))
        };
        let edge = Edge::new(
            position(from)?,
            position(to)?,
            self.forced.unwrap_or(direction),
        );
        self.topology.edges.push(edge);
        self.given.clear();
        Ok(self.topology.edges.last_mut().expect("just pushed"))
    }

    /// An edge in a format that lists no nodes.
    pub fn edge_with_nodes(
        &mut self,
        from: &str,
        to: &str,
        direction: Direction,
    ) -> Cause<&mut Edge> {
        let (from, to) = (&names::normal(from), &names::normal(to));
        for id in [from, to] {
            if !self.positions.contains_key(id) {
                self.node(id, None)?;
            }
        }
        self.edge(from, to, direction)
    }

    /// A key and its value on the graph, or on the node or link that was added last. `at` gives a cause its place.
    pub fn attribute(
        &mut self,
        owner: Owner,
        key: &str,
        text: &str,
        at: impl Fn(String) -> Error,
    ) -> Result<()> {
        let field = *self
            .fields
            .entry((owner, key.to_owned()))
            .or_insert_with(|| {
                match attributes::meaning(key, owner, self.kind) {
                    Meaning::Field(field) => return Some(field),
                    Meaning::Suspect(warning) => work::warn(at(warning)),
                    Meaning::Nothing => {}
                }
                None
            });
        let text = text.trim();
        let Some(field) = field.filter(|_| !text.is_empty()) else {
            return Ok(());
        };
        let outcome = match self
            .given
            .iter()
            .find(|(known, _, value)| *known == field && value != text)
        {
            Some((_, first, _)) => Err(format!(
                "{} and {} disagree; keep one",
                quoted(first),
                quoted(key)
            )),
            None => self.set(owner, field, text),
        };
        self.given.push((field, key.to_owned(), text.to_owned()));
        // Coordinates that no answer depends on are no reason to refuse a file.
        let matters = match field {
            Field::X | Field::Y => false,
            Field::Longitude | Field::Latitude => self.kind == Kind::Routed,
            _ => true,
        };
        if matters { outcome.map_err(at) } else { Ok(()) }
    }

    /// Sets a field of the node or link that was added last.
    pub fn set(&mut self, owner: Owner, field: Field, text: &str) -> Cause<()> {
        if owner == Owner::Link {
            let edge = self.topology.edges.last_mut().expect("a link was added");
            if field == Field::WeightBack && edge.direction == Direction::OneWay {
                return Err(
                    "this link goes one way, so it has no weight for the way back".to_owned(),
                );
            }
            return field.set_on(edge, text);
        }
        let site = self.topology.sites.last_mut().expect("a node was added");
        if let Field::Reliability(figure) = field {
            return figure.set(text, &mut site.reliability);
        }
        match Field::COORDINATES.iter().position(|&known| known == field) {
            Some(axis) => self.coordinates[axis] = field.coordinate(text)?,
            None => site.p_failure = Some(text.parse()?),
        }
        site.position = match self.coordinates {
            [Some(x), Some(y), ..] => Some(Position {
                x,
                y,
                on_globe: true,
            }),
            [.., Some(x), Some(y)] => Some(Position {
                x,
                y,
                on_globe: false,
            }),
            _ => None,
        };
        Ok(())
    }

    /// Whether each edge so far has one the other way.
    pub fn is_symmetric(&self) -> bool {
        let pairs: foldhash::HashSet<_> = self
            .topology
            .edges
            .iter()
            .map(|edge| (edge.from, edge.to))
            .collect();
        pairs.iter().all(|&(from, to)| pairs.contains(&(to, from)))
    }

    pub fn finish(mut self) -> Result<Topology> {
        self.warn_of_letter_case();
        self.rename_duplicates();
        let Topology { nodes, edges, .. } = &mut self.topology;
        let loops: Vec<_> = edges.extract_if(.., |edge| edge.from == edge.to).collect();
        if let Some(first) = loops.first() {
            let (count, at) = (
                plural(loops.len(), "self-loop"),
                quoted(&nodes[first.from.index()]),
            );
            work::warn(
                self.source
                    .error(format_args!("{count} left out, the first at {at}")),
            );
        }
        if edges.is_empty() {
            return Err(self.source.error("there is no link between two nodes"));
        }
        Ok(self.topology)
    }

    /// Such names stay apart, since `a` and `A` may well be two nodes.
    fn warn_of_letter_case(&self) {
        let mut spellings = HashMap::default();
        let nodes = self.topology.nodes.iter();
        let pairs = nodes.map(|name| (*spellings.entry(name.to_lowercase()).or_insert(name), name));
        let pairs: Vec<_> = pairs.filter(|(first, name)| first != name).collect();
        if let Some((first, second)) = pairs.first() {
            let more = if pairs.len() > 1 {
                format!(" (and {} more like it)", pairs.len() - 1)
            } else {
                String::new()
            };
            let (first, second) = (quoted(first), quoted(second));
            work::warn(self.source.error(format_args!(
                "{first} and {second} differ only in letter case, and are two nodes{more}"
            )));
        }
    }

    /// Numbers every bearer of a repeated label, so that the bare label names none of them by accident.
    fn rename_duplicates(&mut self) {
        let (mut names, mut bearers) = (UniqueNames::default(), HashMap::<_, usize>::default());
        for label in &self.topology.nodes {
            names.reserve(label);
            *bearers.entry(label.clone()).or_default() += 1;
        }
        let mut renamed = Vec::new();
        for label in self
            .topology
            .nodes
            .iter_mut()
            .filter(|label| bearers[*label] > 1)
        {
            *label = names.take(label);
            renamed.push(quoted(label));
        }
        if let Some(first) = renamed.first() {
            work::warn(self.source.error(format_args!(
                "{} nodes share labels and are numbered, as in {first}",
                renamed.len()
            )));
        }
    }
}
