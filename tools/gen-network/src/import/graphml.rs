//! GraphML, as the Internet Topology Zoo, networkx, Gephi and yEd write it.

use foldhash::HashMap;
use nines_common::{Result, quoted};

use super::Builder;
use super::attributes::Owner;
use super::xml::Element;
use crate::topology::Direction;

pub fn read(root: &Element, builder: &mut Builder) -> Result<()> {
    let graph = root.child("graph")?;
    let inner = graph.all("node").flat_map(|node| node.all("graph"));
    if let Some(element) = root
        .all("graph")
        .skip(1)
        .chain(inner)
        .chain(graph.all("hyperedge"))
        .next()
    {
        return Err(element.error("only one graph is read, without nested graphs or hyperedges"));
    }
    let keys = Keys::declared(root);
    describe(&keys.values(graph), Owner::Graph, builder)?;
    for node in graph.all("node") {
        let values = keys.values(node);
        let named = |wanted| {
            values
                .iter()
                .find(|(name, _)| name.eq_ignore_ascii_case(wanted))
                .map(|&(_, data)| data)
        };
        let label = named("label")
            .or_else(|| named("name"))
            .or_else(|| drawn_label(node));
        builder
            .node(node.required("id")?, label.map(|data| data.text.as_str()))
            .map_err(|cause| node.error(cause))?;
        describe(&values, Owner::Node, builder)?;
    }
    let usual =
        direction(graph, "edgedefault", ["directed", "undirected"])?.unwrap_or(Direction::BothWays);
    for element in graph.all("edge") {
        let direction = direction(element, "directed", ["true", "false"])?.unwrap_or(usual);
        let edge = builder.edge(
            element.required("source")?,
            element.required("target")?,
            direction,
        );
        edge.map_err(|cause| element.error(cause))?;
        describe(&keys.values(element), Owner::Link, builder)?;
    }
    Ok(())
}

fn describe(values: &[(&str, &Element)], owner: Owner, builder: &mut Builder) -> Result<()> {
    values.iter().try_for_each(|(name, data)| {
        builder.attribute(owner, name, &data.text, |cause| data.error(cause))
    })
}

fn direction(
    element: &Element,
    attribute: &str,
    [one_way, both_ways]: [&str; 2],
) -> Result<Option<Direction>> {
    match element.attribute(attribute) {
        Some(word) if word != one_way && word != both_ways => Err(element.error(format_args!(
            "{attribute} is {}, not {one_way:?} or {both_ways:?}",
            quoted(word)
        ))),
        word => Ok(word.map(|word| Direction::new(word == one_way))),
    }
}

/// yEd keeps a node's label inside the description of its shape.
fn drawn_label<'e, 'a>(element: &'e Element<'a>) -> Option<&'e Element<'a>> {
    element
        .all("NodeLabel")
        .next()
        .or_else(|| element.children.iter().find_map(drawn_label))
}

/// The `<key>` elements. Values refer to one by its id, which is also its name unless it has an `attr.name`.
struct Keys<'e, 'a> {
    names: HashMap<&'e str, &'e str>,
    /// Each with the kind of element that it is for, and its name.
    defaults: Vec<(&'e str, &'e str, &'e Element<'a>)>,
}

impl<'e, 'a> Keys<'e, 'a> {
    fn declared(root: &'e Element<'a>) -> Self {
        let mut keys = Self {
            names: HashMap::default(),
            defaults: Vec::new(),
        };
        for key in root.all("key") {
            let id = key.attribute("id").unwrap_or("");
            let name = key.attribute("attr.name").unwrap_or(id);
            keys.names.insert(id, name);
            keys.defaults.extend(
                key.all("default")
                    .map(|value| (key.attribute("for").unwrap_or("all"), name, value)),
            );
        }
        keys
    }

    /// An element's own values by name, and the defaults of those that it lacks.
    fn values(&self, owner: &'e Element<'a>) -> Vec<(&'e str, &'e Element<'a>)> {
        let name = |data: &'e Element| {
            data.attribute("key")
                .map(|id| self.names.get(id).copied().unwrap_or(id))
        };
        let mut values: Vec<_> = owner
            .all("data")
            .filter_map(|data| Some((name(data)?, data)))
            .collect();
        for &(kind, name, value) in &self.defaults {
            if (kind == owner.name || kind == "all") && values.iter().all(|&(own, _)| own != name) {
                values.push((name, value));
            }
        }
        values
    }
}
