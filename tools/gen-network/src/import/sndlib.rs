//! SNDlib networks, in XML and in the native format. Links go both ways, and a demand goes from its
//! source to its target.
//!
//! A link's capacity is the pre-installed one. Where that is 0 the link is yet to be dimensioned,
//! and gets none. The modules that could be added and all costs belong to SNDlib's design problems.

use nines_common::input::Source;
use nines_common::input::xml::Element;
use nines_common::{Result, quoted, work};

use super::attributes::{Field, Owner};
use super::builder::Unplaced;
use super::{Builder, first_words, lines};
use crate::sheet::units;
use crate::topology::{Direction, Kind};

const PATH_LIMITS_UNUSED: &str = "the admissible paths and the longest paths of demands are not \
    used; demands take the shortest paths";

/// A demand as a file states it.
pub struct Record<'a> {
    pub from: &'a str,
    pub to: &'a str,
    pub volume: &'a str,
}

/// Reads the XML format, whose `root` is a `<network>`.
pub fn read_xml(root: &Element, builder: &mut Builder) -> Result<()> {
    let structure = root.child("networkStructure")?;
    let nodes = structure.child("nodes")?;
    for node in nodes.all("node") {
        let id = node.required("id")?;
        builder
            .add_node(id, None)
            .map_err(|cause| node.error(cause))?;
        for point in node.all("coordinates") {
            let along = |axis| point.all(axis).next().map_or("", |value| value.text.trim());
            set_coordinates(builder, along("x"), along("y")).map_err(|cause| point.error(cause))?;
        }
    }
    if nodes.attribute("coordinatesType") != Some("pixel") {
        builder.take_coordinates_for_degrees_if_possible();
    }
    for link in structure.child("links")?.all("link") {
        let ends = [text_of(link, "source")?, text_of(link, "target")?];
        let module = link.all("preInstalledModule").next();
        let capacity = module
            .map(|module| text_of(module, "capacity"))
            .transpose()?;
        add_link(link.attribute("id"), ends, capacity, builder)
            .map_err(|cause| link.error(cause))?;
    }
    if builder.wants_demands() {
        read_xml_demands(root, &mut |it| {
            builder.add_demand(it.from, it.to, it.volume)
        })?;
    }
    Ok(())
}

/// Hands each demand under the `<network>` element `root` to `add`.
pub fn read_xml_demands(root: &Element, add: &mut dyn FnMut(Record) -> Unplaced<()>) -> Result<()> {
    let mut first_limit = None;
    for demand in root.all("demands").flat_map(|list| list.all("demand")) {
        let record = Record {
            from: text_of(demand, "source")?,
            to: text_of(demand, "target")?,
            volume: text_of(demand, "demandValue")?,
        };
        add(record).map_err(|cause| demand.error(cause))?;
        let mut limits = demand
            .all("maxPathLength")
            .chain(demand.all("admissiblePaths"));
        first_limit = first_limit.or(limits.next());
    }
    if let Some(limit) = first_limit {
        work::warn(limit.error(PATH_LIMITS_UNUSED));
    }
    Ok(())
}

/// The text of the child that `element` must have under this name.
fn text_of<'a>(element: &'a Element, name: &'static str) -> Result<&'a str> {
    Ok(element.child(name)?.text.trim())
}

/// Whether the file starts with the signature of the native format, or with one of its sections.
pub fn recognises_native(source: &Source) -> bool {
    source.text().trim_start().starts_with("?SNDlib")
        || matches!(
            first_words(source)[..],
            ["NODES" | "META" | "DEMANDS", "(", ..]
        )
}

/// A line of a native file that has tokens.
struct NativeLine<'a> {
    number: usize,
    tokens: Vec<&'a str>,
}

/// Reads the native format. A section is `NAME (`, one record a line, and `)`.
pub fn read_native(builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    for line in section(source, "NODES")?.unwrap_or_default() {
        read_node(&line.tokens, builder).map_err(|cause| source.on_line(line.number, cause))?;
    }
    builder.take_coordinates_for_degrees_if_possible();
    let Some(links) = section(source, "LINKS")? else {
        return Err(source.error("there is no LINKS section; is the file cut off?"));
    };
    for line in links {
        read_link(&line.tokens, builder).map_err(|cause| source.on_line(line.number, cause))?;
    }
    if builder.wants_demands() {
        read_native_demands(source, &mut |it| {
            builder.add_demand(it.from, it.to, it.volume)
        })?;
    }
    Ok(())
}

/// Hands each demand of a native file to `add`.
pub fn read_native_demands(
    source: &Source,
    add: &mut dyn FnMut(Record) -> Unplaced<()>,
) -> Result<()> {
    let mut first_limit = None;
    for line in section(source, "DEMANDS")?.unwrap_or_default() {
        let locate = |cause| source.on_line(line.number, cause);
        let [_id, "(", from, to, ")", _routing_unit, volume, longest_path] = line.tokens[..] else {
            return Err(locate(not_a_record(&line.tokens, "DEMANDS")));
        };
        add(Record { from, to, volume }).map_err(locate)?;
        if longest_path != "UNLIMITED" {
            first_limit.get_or_insert(line.number);
        }
    }
    let first_path = lines_after_start(source, "ADMISSIBLE_PATHS")
        .and_then(|mut lines| lines.next())
        .filter(|line| line.tokens != [")"]);
    if let Some(line) = first_limit.or(first_path.map(|line| line.number)) {
        work::warn(source.on_line(line, PATH_LIMITS_UNUSED));
    }
    Ok(())
}

/// The records of the section with this `name`, if the file has it.
fn section<'a>(source: &'a Source, name: &str) -> Result<Option<Vec<NativeLine<'a>>>> {
    let Some(lines) = lines_after_start(source, name) else {
        return Ok(None);
    };
    let mut records = Vec::new();
    for line in lines {
        if line.tokens == [")"] {
            return Ok(Some(records));
        }
        records.push(line);
    }
    let cause = format!("the {name} section is not closed; is the file cut off?");
    Err(source.on_line(source.text().lines().count(), cause))
}

/// All lines after the one that opens the section with this `name`, if there is such a line.
fn lines_after_start<'a>(
    source: &'a Source,
    name: &str,
) -> Option<impl Iterator<Item = NativeLine<'a>> + use<'a>> {
    let mut native_lines = lines(source).map(|line| NativeLine {
        number: line.number,
        tokens: tokens(&line.words),
    });
    native_lines.find(|line| line.tokens == [name, "("])?;
    Some(native_lines)
}

/// The tokens before any comment. A parenthesis is one even without blanks around it.
fn tokens<'a>(words: &[&'a str]) -> Vec<&'a str> {
    let mut tokens = Vec::new();
    for piece in words
        .iter()
        .flat_map(|word| word.split_inclusive(['(', ')']))
    {
        let text = piece.trim_end_matches(['(', ')']);
        if text.starts_with('#') {
            break;
        }
        tokens.extend([text, &piece[text.len()..]]);
    }
    tokens.retain(|token| !token.is_empty());
    tokens
}

fn read_node(record: &[&str], builder: &mut Builder) -> Unplaced<()> {
    match record {
        [id] => builder.add_node(id, None),
        [id, "(", x, y, ")"] => {
            builder.add_node(id, None)?;
            set_coordinates(builder, x, y)
        }
        _ => Err(not_a_record(record, "NODES")),
    }
}

fn read_link(record: &[&str], builder: &mut Builder) -> Unplaced<()> {
    let [id, "(", from, to, ")", figures @ ..] = record else {
        return Err(not_a_record(record, "LINKS"));
    };
    add_link(Some(id), [from, to], figures.first().copied(), builder)
}

fn add_link(
    id: Option<&str>,
    [from, to]: [&str; 2],
    installed_capacity: Option<&str>,
    builder: &mut Builder,
) -> Unplaced<()> {
    let is_routed = builder.kind == Kind::Routed;
    let edge = builder.add_edge(from, to, Direction::BothWays)?;
    edge.circuit = id.map(str::to_owned);
    if is_routed && let Some(text) = installed_capacity {
        edge.capacity = Some(units::bandwidth(text)?).filter(|it| !it.amount.is_zero());
    }
    Ok(())
}

/// The cause for refusing a line of a section.
fn not_a_record(tokens: &[&str], section: &str) -> String {
    format!(
        "{} is no record of the {section} section",
        quoted(&tokens.join(" "))
    )
}

/// Gives the last node plain coordinates.
fn set_coordinates(builder: &mut Builder, x: &str, y: &str) -> Unplaced<()> {
    builder.set(Owner::Node, Field::X, x)?;
    builder.set(Owner::Node, Field::Y, y)
}
