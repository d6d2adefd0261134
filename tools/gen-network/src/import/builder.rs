//! What all formats share: node ids, limits, attributes, unique labels, and dropping self-loops.
//!
//! A reader adds a node or an edge, and then its attributes, which always go to the one added last.

use foldhash::{HashMap, HashSet};
use nines_common::input::{Position, Source};
use nines_common::{Error, MAX_LINKS, MAX_NODES, NodeId, Result, plural, quoted, work};

use super::attributes::{self, Field, Meaning, Owner};
use super::{ReadOptions, Remark, demands};
use crate::names::{self, UniqueNames};
use crate::topology::{Direction, Edge, Kind, Site, Topology};

/// A result whose error is a bare cause, for the reader to put its place in the file in front of.
pub type Unplaced<T> = std::result::Result<T, String>;

/// The greatest sizes of plain coordinates that are taken for a longitude and a latitude.
const MAX_DEGREES_EAST: f64 = 180.0;
const MAX_DEGREES_NORTH: f64 = 90.0;

/// A topology that is being read from a file.
pub struct Builder<'a> {
    pub(super) source: &'a Source,
    /// The kind of scenario that the topology is for, which decides what attributes are read.
    pub(super) kind: Kind,
    pub(super) options: ReadOptions,
    pub(super) topology: Topology,
    /// The index of the node with each of the file's ids.
    node_indices: HashMap<String, usize>,
    /// The field, if any, of each key met so far, so that a key is judged and warned of once.
    known_keys: HashMap<(Owner, String), Option<Field>>,
    /// The attributes of the node or edge that was added last.
    last_attributes: Vec<Attribute>,
    /// The coordinates of the node that was added last.
    last_coordinates: Coordinates,
}

/// A field's value, with the key under which the file gave it.
struct Attribute {
    field: Field,
    key: String,
    text: String,
}

/// The coordinates of a node, which arrive one at a time.
#[derive(Default)]
struct Coordinates {
    longitude: Option<f64>,
    latitude: Option<f64>,
    x: Option<f64>,
    y: Option<f64>,
}

impl Coordinates {
    /// The position, once both halves of one are known. Degrees are preferred.
    fn position(&self) -> Option<Position> {
        if let (Some(longitude), Some(latitude)) = (self.longitude, self.latitude) {
            return Some(Position {
                x: longitude,
                y: latitude,
                on_globe: true,
            });
        }
        Some(Position {
            x: self.x?,
            y: self.y?,
            on_globe: false,
        })
    }
}

impl<'a> Builder<'a> {
    pub fn new(source: &'a Source, kind: Kind, options: ReadOptions) -> Self {
        Self {
            source,
            kind,
            options,
            topology: Topology::default(),
            node_indices: HashMap::default(),
            known_keys: HashMap::default(),
            last_attributes: Vec::new(),
            last_coordinates: Coordinates::default(),
        }
    }

    /// Adds a node. Edges refer to it by `id`, which is also its name unless it has a label.
    pub fn add_node(&mut self, id: &str, label: Option<&str>) -> Unplaced<()> {
        let index = self.topology.nodes.len();
        if index == MAX_NODES {
            return Err(format!("the nodes are over the limit of {MAX_NODES}"));
        }
        if self.node_indices.insert(id.to_owned(), index).is_some() {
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
        self.last_attributes.clear();
        self.last_coordinates = Coordinates::default();
        Ok(())
    }

    /// Adds an edge between the nodes with the ids `from` and `to`, which must have been added.
    pub fn add_edge(&mut self, from: &str, to: &str, direction: Direction) -> Unplaced<&mut Edge> {
        if self.topology.edges.len() == MAX_LINKS {
            return Err(format!("the links are over the limit of {MAX_LINKS}"));
        }
        let from = self.node_index(from)?;
        let to = self.node_index(to)?;
        let direction = self.options.forced_direction.unwrap_or(direction);
        self.topology.edges.push(Edge::new(from, to, direction));
        self.last_attributes.clear();
        Ok(self.last_edge())
    }

    /// Adds an edge and those of its ends that are new, for a format that lists no nodes.
    pub(super) fn add_edge_with_nodes(
        &mut self,
        from: &str,
        to: &str,
        direction: Direction,
    ) -> Unplaced<&mut Edge> {
        let from = names::normal(from);
        let to = names::normal(to);
        self.add_node_if_new(&from)?;
        self.add_node_if_new(&to)?;
        self.add_edge(&from, &to, direction)
    }

    pub(super) fn add_node_if_new(&mut self, id: &str) -> Unplaced<()> {
        if self.has_node(id) {
            return Ok(());
        }
        self.add_node(id, None)
    }

    pub(super) fn has_node(&self, id: &str) -> bool {
        self.node_indices.contains_key(id)
    }

    /// Whether the scenario will have demands, so that a reader should look at those of its file.
    pub(super) fn wants_demands(&self) -> bool {
        self.kind == Kind::Routed
    }

    /// Adds a demand between the nodes with the ids `from` and `to`, which must have been added.
    pub(super) fn add_demand(&mut self, from: &str, to: &str, volume: &str) -> Unplaced<()> {
        let from = NodeId::new(self.node_index(from)?);
        let to = NodeId::new(self.node_index(to)?);
        demands::push(&mut self.topology.demands, [from, to], volume)
    }

    fn node_index(&self, id: &str) -> Unplaced<usize> {
        let index = self.node_indices.get(id).copied();
        index.ok_or_else(|| format!("no node has the id {}", quoted(id)))
    }

    /// The edge that was added last. There must be one.
    pub(super) fn last_edge(&mut self) -> &mut Edge {
        self.topology.edges.last_mut().expect("an edge was added")
    }

    /// Takes a key and its value on the graph, or on the node or edge that was added last. An
    /// unknown key or an empty value is passed over. Two values for one field must agree. `locate`
    /// gives a cause its place in the file.
    pub(crate) fn attribute(
        &mut self,
        owner: Owner,
        key: &str,
        text: &str,
        locate: impl Fn(String) -> Error,
    ) -> Result<()> {
        let Some(field) = self.field_of(owner, key, &locate) else {
            return Ok(());
        };
        let text = text.trim();
        if text.is_empty() {
            return Ok(());
        }
        if field == Field::Risks {
            // GML writes a list by repeating its key, so a second value is no conflict.
            return self.set(owner, field, text).map_err(locate);
        }
        let conflict = self
            .last_attributes
            .iter()
            .find(|earlier| earlier.field == field && earlier.text != text);
        let outcome = match conflict {
            Some(earlier) => Err(format!(
                "{} and {} disagree; keep one",
                quoted(&earlier.key),
                quoted(key)
            )),
            None => self.set(owner, field, text),
        };
        self.last_attributes.push(Attribute {
            field,
            key: key.to_owned(),
            text: text.to_owned(),
        });
        // A field that only pictures use is no reason to refuse a file.
        match outcome {
            Err(cause) if self.affects_answers(field) => Err(locate(cause)),
            _ => Ok(()),
        }
    }

    /// The field that `key` stands for. A suspect key is warned of the first time that it is met.
    fn field_of(
        &mut self,
        owner: Owner,
        key: &str,
        locate: impl Fn(String) -> Error,
    ) -> Option<Field> {
        let judge = || match attributes::meaning(key, owner, self.kind) {
            Meaning::Field(field) => Some(field),
            Meaning::Suspect { warning } => {
                work::warn(locate(warning));
                None
            }
            Meaning::Unrelated => None,
        };
        *self
            .known_keys
            .entry((owner, key.to_owned()))
            .or_insert_with(judge)
    }

    /// Whether a result can depend on `field`. A routed scenario may take its delays from degrees.
    fn affects_answers(&self, field: Field) -> bool {
        match field {
            Field::X | Field::Y => false,
            Field::Longitude | Field::Latitude => self.kind == Kind::Routed,
            _ => true,
        }
    }

    /// Parses `text`, and stores it as a field of the node or edge that was added last.
    pub fn set(&mut self, owner: Owner, field: Field, text: &str) -> Unplaced<()> {
        if owner == Owner::Link {
            self.set_on_edge(field, text)
        } else {
            self.set_on_node(field, text)
        }
    }

    fn set_on_edge(&mut self, field: Field, text: &str) -> Unplaced<()> {
        let edge = self.last_edge();
        if field == Field::WeightBack && edge.direction == Direction::OneWay {
            return Err("this link goes one way, so it has no weight for the way back".to_owned());
        }
        field.set_on(edge, text)
    }

    fn set_on_node(&mut self, field: Field, text: &str) -> Unplaced<()> {
        let site = self.topology.sites.last_mut().expect("a node was added");
        let coordinates = &mut self.last_coordinates;
        match field {
            Field::Reliability(figure) => figure.set(text, &mut site.reliability)?,
            Field::Outage(figure) => figure.set(text, &mut site.outage)?,
            Field::Longitude => coordinates.longitude = field.parse_coordinate(text)?,
            Field::Latitude => coordinates.latitude = field.parse_coordinate(text)?,
            Field::X => coordinates.x = field.parse_coordinate(text)?,
            Field::Y => coordinates.y = field.parse_coordinate(text)?,
            _ => unreachable!("only links have the other fields"),
        }
        site.position = coordinates.position();
        Ok(())
    }

    /// Makes the plain coordinates longitudes and latitudes, if all are small enough and not all
    /// are the same. This is for formats that call for degrees, but of which some files have
    /// pixels, or 0, 0 throughout.
    pub(super) fn take_coordinates_for_degrees_if_possible(&mut self) {
        let sites = &mut self.topology.sites;
        let positions: Vec<_> = sites.iter().filter_map(|site| site.position).collect();
        let fits_globe = |place: &Position| {
            place.x.abs() <= MAX_DEGREES_EAST && place.y.abs() <= MAX_DEGREES_NORTH
        };
        let are_apart = positions.windows(2).any(|pair| pair[0] != pair[1]);
        let on_globe = are_apart && positions.iter().all(fits_globe);
        for position in sites.iter_mut().filter_map(|site| site.position.as_mut()) {
            position.on_globe = on_globe;
        }
    }

    /// The caller's message for a remark, without its place in the file.
    pub(super) fn word(&self, remark: Remark) -> String {
        (self.options.wording)(remark)
    }

    /// Whether each edge so far has one the other way.
    pub(super) fn is_symmetric(&self) -> bool {
        self.edges_with_reverse().len() == self.topology.edges.len()
    }

    /// The edges whose ends another edge has the other way round, and the self-loops.
    fn edges_with_reverse(&self) -> Vec<&Edge> {
        let edges = self.topology.edges.iter();
        let ends: HashSet<_> = edges.clone().map(|edge| (edge.from, edge.to)).collect();
        edges
            .filter(|edge| ends.contains(&(edge.to, edge.from)))
            .collect()
    }

    /// Warns if a list of edges that were taken to go both ways seems to list each direction. If
    /// every edge has its reverse, a routed scenario also takes them for directions, since doubling
    /// every link would flatter the network. Nothing is done where the caller has forced a
    /// direction.
    pub(super) fn check_for_listed_directions(&mut self) {
        let edges = &self.topology.edges;
        let reversed = self.edges_with_reverse();
        let names: HashSet<_> = reversed
            .iter()
            .filter_map(|edge| edge.name.as_ref())
            .collect();
        // Our own list of links gives each parallel one both its weights and a name of its own.
        let are_whole_links =
            names.len() == reversed.len() && reversed.iter().all(|edge| edge.weight_back.is_some());
        let are_loops = reversed.iter().all(|edge| edge.from == edge.to);
        if self.options.forced_direction.is_some() || are_whole_links || are_loops {
            return;
        }
        let remark = match (self.kind, reversed.len() == edges.len()) {
            (Kind::Routed, true) => Remark::ReadAsDirections,
            (Kind::Routed, false) => Remark::SomeListedBothWays,
            (_, true) => Remark::ListedBothWays,
            (_, false) => return,
        };
        work::warn(self.source.error(self.word(remark)));
        if remark == Remark::ReadAsDirections {
            for edge in &mut self.topology.edges {
                edge.direction = Direction::OneWay;
            }
        }
    }

    /// Returns the topology, with unique names and without self-loops. Each change is warned of,
    /// and a topology that is left without a link is refused.
    pub fn finish(mut self) -> Result<Topology> {
        self.warn_of_letter_case();
        self.number_repeated_labels();
        self.drop_self_loops();
        if self.topology.edges.is_empty() {
            return Err(self.source.error("there is no link between two nodes"));
        }
        Ok(self.topology)
    }

    /// Warns of names that differ only in letter case. They stay apart, since `a` and `A` may well
    /// be two nodes.
    fn warn_of_letter_case(&self) {
        let mut first_spellings = HashMap::default();
        let mut clashes = Vec::new();
        for name in &self.topology.nodes {
            let first = *first_spellings.entry(name.to_lowercase()).or_insert(name);
            if first != name {
                clashes.push((first, name));
            }
        }
        let Some((first, second)) = clashes.first() else {
            return;
        };
        let more = match clashes.len() - 1 {
            0 => String::new(),
            others => format!(" (and {others} more like it)"),
        };
        work::warn(self.source.error(format_args!(
            "{} and {} differ only in letter case, and are two nodes{more}",
            quoted(first),
            quoted(second)
        )));
    }

    /// Numbers every node whose label is repeated, even the first, so that the bare label names
    /// none of them by accident.
    fn number_repeated_labels(&mut self) {
        let mut names = UniqueNames::default();
        let mut uses: HashMap<String, usize> = HashMap::default();
        for label in &self.topology.nodes {
            names.reserve(label);
            *uses.entry(label.clone()).or_default() += 1;
        }
        let mut renamed = Vec::new();
        for label in &mut self.topology.nodes {
            if uses[label.as_str()] > 1 {
                *label = names.take(label);
                renamed.push(quoted(label));
            }
        }
        if let Some(first) = renamed.first() {
            work::warn(self.source.error(format_args!(
                "{} nodes share labels and are numbered, as in {first}",
                renamed.len()
            )));
        }
    }

    fn drop_self_loops(&mut self) {
        let Topology { nodes, edges, .. } = &mut self.topology;
        let loops: Vec<_> = edges.extract_if(.., |edge| edge.from == edge.to).collect();
        if let Some(first) = loops.first() {
            work::warn(self.source.error(format_args!(
                "{} left out, the first at {}",
                plural(loops.len(), "self-loop"),
                quoted(&nodes[first.from.index()])
            )));
        }
    }
}
