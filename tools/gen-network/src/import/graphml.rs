//! GraphML, as the Internet Topology Zoo, networkx, Gephi and yEd write it.
//!
//! A `<key>` declares an attribute and perhaps its default. A `<data>` inside the graph, a node or
//! an edge gives a value, and refers to the key by its id. A node that holds a graph is a *group*,
//! as yEd draws one around a site: its members are nodes, and it is none itself.

use foldhash::{HashMap, HashSet};
use nines_common::input::xml::Element;
use nines_common::{Result, quoted};

use super::Builder;
use super::attributes::Owner;
use crate::topology::Direction;

/// An XML attribute that gives a direction, and its two values.
struct DirectionAttribute {
    name: &'static str,
    one_way: &'static str,
    both_ways: &'static str,
}

const GRAPH_DIRECTION: DirectionAttribute = DirectionAttribute {
    name: "edgedefault",
    one_way: "directed",
    both_ways: "undirected",
};

const EDGE_DIRECTION: DirectionAttribute = DirectionAttribute {
    name: "directed",
    one_way: "true",
    both_ways: "false",
};

impl DirectionAttribute {
    /// The direction that `element` gives, if it has this attribute.
    fn read(&self, element: &Element) -> Result<Option<Direction>> {
        match element.attribute(self.name) {
            None => Ok(None),
            Some(word) if word == self.one_way => Ok(Some(Direction::OneWay)),
            Some(word) if word == self.both_ways => Ok(Some(Direction::BothWays)),
            Some(word) => Err(element.error(format_args!(
                "{} is {}, not {:?} or {:?}",
                self.name,
                quoted(word),
                self.one_way,
                self.both_ways
            ))),
        }
    }
}

/// Reads the one graph under the `<graphml>` element `root`.
pub fn read(root: &Element, builder: &mut Builder) -> Result<()> {
    let graph = root.child("graph")?;
    if let Some(second) = root.all("graph").nth(1) {
        return Err(second.error("only one graph is read, and this is a second"));
    }
    let keys = Keys::declared_in(root);
    read_attributes(&keys.values_of(graph), Owner::Graph, builder)?;
    let mut parts = Parts::default();
    parts.collect(graph, Direction::BothWays)?;
    for node in parts.nodes {
        read_node(node, &keys, builder)?;
    }
    for (edge, direction) in parts.edges {
        let from = edge.required("source")?;
        let to = edge.required("target")?;
        if let Some(group) = [from, to].iter().find(|&end| parts.groups.contains(end)) {
            return Err(edge.error(format_args!(
                "{} is a group, which is no node; join the link to one of its members",
                quoted(group)
            )));
        }
        builder
            .add_edge(from, to, direction)
            .map_err(|cause| edge.error(cause))?;
        read_attributes(&keys.values_of(edge), Owner::Link, builder)?;
    }
    Ok(())
}

/// What a graph and the groups inside it hold.
#[derive(Default)]
struct Parts<'a> {
    nodes: Vec<&'a Element<'a>>,
    edges: Vec<(&'a Element<'a>, Direction)>,
    /// The ids of the groups.
    groups: HashSet<&'a str>,
}

impl<'a> Parts<'a> {
    /// Adds the parts of `graph`. Its edges have the `outer` direction, unless the graph or the
    /// edge gives another.
    fn collect(&mut self, graph: &'a Element<'a>, outer: Direction) -> Result<()> {
        if let Some(hyperedge) = graph.all("hyperedge").next() {
            return Err(hyperedge.error("hyperedges are not read; make this one a node"));
        }
        let default_direction = GRAPH_DIRECTION.read(graph)?.unwrap_or(outer);
        for node in graph.all("node") {
            let holds_graph = node.all("graph").next().is_some();
            if holds_graph || node.attribute("yfiles.foldertype").is_some() {
                self.groups.insert(node.required("id")?);
            } else {
                self.nodes.push(node);
            }
            for inner in node.all("graph") {
                self.collect(inner, default_direction)?;
            }
        }
        for edge in graph.all("edge") {
            let direction = EDGE_DIRECTION.read(edge)?.unwrap_or(default_direction);
            self.edges.push((edge, direction));
        }
        Ok(())
    }
}

fn read_node<'a>(node: &'a Element<'a>, keys: &Keys<'a>, builder: &mut Builder) -> Result<()> {
    let values = keys.values_of(node);
    builder
        .add_node(node.required("id")?, label(node, &values))
        .map_err(|cause| node.error(cause))?;
    read_attributes(&values, Owner::Node, builder)
}

/// Offers each of the `values` to the builder as an attribute of `owner`.
fn read_attributes(values: &[Value], owner: Owner, builder: &mut Builder) -> Result<()> {
    for Value { name, element } in values {
        builder.attribute(owner, name, &element.text, |cause| element.error(cause))?;
    }
    Ok(())
}

/// The label of a node: its value `label` or `name`, or else the label that yEd draws.
fn label<'a>(node: &'a Element<'a>, values: &[Value<'a>]) -> Option<&'a str> {
    let named = |name| {
        values
            .iter()
            .find(|value| value.name.eq_ignore_ascii_case(name))
    };
    let element = match named("label").or(named("name")) {
        Some(value) => value.element,
        None => yed_label(node)?,
    };
    Some(&element.text)
}

/// Searches `element` for the label that yEd keeps deep inside the description of a shape.
fn yed_label<'a>(element: &'a Element<'a>) -> Option<&'a Element<'a>> {
    let own = element.all("NodeLabel").next();
    own.or_else(|| element.children.iter().find_map(yed_label))
}

/// The value of an attribute: a `<data>` or a `<default>`, with the name of its key.
#[derive(Clone, Copy)]
struct Value<'a> {
    name: &'a str,
    element: &'a Element<'a>,
}

/// The value that a key has where no `<data>` gives one.
struct DefaultValue<'a> {
    /// The tag of the elements that it is for, or `all`.
    domain: &'a str,
    value: Value<'a>,
}

/// What the `<key>` elements of a file declare.
#[derive(Default)]
struct Keys<'a> {
    /// The name of the key with each id: its `attr.name`, or else the id itself.
    names: HashMap<&'a str, &'a str>,
    defaults: Vec<DefaultValue<'a>>,
}

impl<'a> Keys<'a> {
    fn declared_in(root: &'a Element<'a>) -> Self {
        let mut keys = Self::default();
        for key in root.all("key") {
            let id = key.attribute("id").unwrap_or("");
            let name = key.attribute("attr.name").unwrap_or(id);
            keys.names.insert(id, name);
            for element in key.all("default") {
                keys.defaults.push(DefaultValue {
                    domain: key.attribute("for").unwrap_or("all"),
                    value: Value { name, element },
                });
            }
        }
        keys
    }

    /// The values that `owner` has itself, and then the defaults of those that it lacks.
    fn values_of(&self, owner: &'a Element<'a>) -> Vec<Value<'a>> {
        let mut values = Vec::new();
        for element in owner.all("data") {
            if let Some(id) = element.attribute("key") {
                let name = self.names.get(id).copied().unwrap_or(id);
                values.push(Value { name, element });
            }
        }
        for default in &self.defaults {
            let applies = default.domain == owner.name || default.domain == "all";
            if applies && values.iter().all(|own| own.name != default.value.name) {
                values.push(default.value);
            }
        }
        values
    }
}
