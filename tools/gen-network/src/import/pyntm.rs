//! The model files of pyNTM. Each of their tables follows a line with its name, such as
//! `INTERFACES_TABLE`, and starts with a header.
//!
//! An interface is one direction of a link. Where there is a `circuit_id`, the two that share one
//! make a link.

use foldhash::HashMap;
use nines_common::input::Source;
use nines_common::{Error, Result, plural, quoted, work};

use super::attributes::{Field, Owner};
use super::{Builder, demands, table};
use crate::names::{self, Directory};
use crate::sheet::{self, Column, Columns, DELIMITERS, Sheet};
use crate::topology::Direction;

const INTERFACES: &str = "INTERFACES_TABLE";
const NODES: &str = "NODES_TABLE";
const DEMANDS: &str = "DEMANDS_TABLE";
const LSPS: &str = "RSVP_LSP_TABLE";

const LOCAL_NODE: Column = &["node_object_name"];
const REMOTE_NODE: Column = &["remote_node_object_name"];
const CIRCUIT: Column = &["circuit_id"];
const NAME: Column = &["name"];
const LONGITUDE: Column = &["lon"];
const LATITUDE: Column = &["lat"];

/// The columns that matter only to RSVP's tunnels. They are ignored without a word, since the
/// tunnels themselves get a warning.
const FOR_TUNNELS: Column = &[
    "rsvp_enabled",
    "percent_reservable_bandwidth",
    "igp_shortcuts_enabled",
    "igp_shortcuts_enabled(default=false)",
];

/// Whether the file has a table of interfaces.
pub fn recognises(source: &Source) -> bool {
    let mut lines = source.text().lines();
    lines.any(|line| table_name(line) == Some(INTERFACES))
}

/// Reads the nodes, the interfaces and the demands.
pub fn read(builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    if let Some(nodes) = table_text(source, NODES) {
        read_nodes(&nodes, builder)?;
    }
    let interfaces = table_text(source, INTERFACES);
    let interfaces =
        interfaces.ok_or_else(|| source.error(format_args!("{INTERFACES} is empty")))?;
    read_interfaces(&interfaces, builder)?;
    if !builder.wants_demands() {
        return Ok(());
    }
    if let Some(text) = table_text(source, DEMANDS) {
        let sheet = demands::find_table(&text)?;
        let sheet =
            sheet.ok_or_else(|| lacks_header(source, DEMANDS, "source, dest and traffic"))?;
        let directory = Directory::new(&builder.topology.nodes);
        builder.topology.demands = demands::read_rows(&sheet, &directory)?;
    }
    let lsp_lines = table_text(source, LSPS).map_or(0, |text| super::lines(&text).count());
    // The first line is the table's header.
    if lsp_lines > 1 {
        work::warn(source.error(format_args!(
            "{} of {LSPS} left out; demands take the shortest paths of the IGP",
            plural(lsp_lines - 1, "tunnel")
        )));
    }
    Ok(())
}

/// The name of the table that a line opens, if it opens one. A spreadsheet adds cells to it.
fn table_name(line: &str) -> Option<&'static str> {
    let name = line
        .trim_start_matches(is_padding)
        .split(is_padding)
        .next()?;
    let mut known = [INTERFACES, NODES, DEMANDS, LSPS].into_iter();
    known.find(|known| known.eq_ignore_ascii_case(name))
}

/// Whether a character may stand around a table's name, or fill a line that has no content.
fn is_padding(letter: char) -> bool {
    letter.is_whitespace() || letter == '"' || DELIMITERS.map(char::from).contains(&letter)
}

/// The file with all lines emptied that are not of the table `name`, so that its own lines keep
/// their numbers. Returns `None` if that leaves nothing.
fn table_text(source: &Source, name: &str) -> Option<Source> {
    let mut text = String::new();
    let mut current = None;
    for line in source.text().lines() {
        match table_name(line) {
            Some(opened) => current = Some(opened),
            None if current == Some(name) && !line.chars().all(is_padding) => text += line,
            None => {}
        }
        text.push('\n');
    }
    let header = text.lines().find(|line| !line.is_empty())?;
    let table = Source::from_text(source.name(), &text);
    if header.contains([',', ';', '|']) {
        Some(table)
    } else {
        Some(sheet::with_tabs(&table))
    }
}

fn lacks_header(source: &Source, table: &str, columns: &str) -> Error {
    source.error(format_args!("{table} has no header with {columns}"))
}

fn read_nodes(text: &Source, builder: &mut Builder) -> Result<()> {
    // With a second column that must be there, the header shows which delimiter it has.
    let has_places = sheet::has_header(text, &[NAME, LONGITUDE], &[]);
    let columns = Columns {
        required: if has_places {
            &[NAME, LONGITUDE]
        } else {
            &[NAME]
        },
        optional: &[LATITUDE],
        ignored: FOR_TUNNELS,
        ..Columns::default()
    };
    let sheet = Sheet::find_with(text, &columns)?;
    let sheet = sheet.ok_or_else(|| lacks_header(text, NODES, "name, lon and lat"))?;
    for row in &sheet.rows {
        builder
            .add_node(&names::normal(sheet.required(row, NAME)?), None)
            .map_err(|cause| sheet.error(row, NAME, cause))?;
        for (column, field) in [(LONGITUDE, Field::X), (LATITUDE, Field::Y)] {
            if let Some(cell) = sheet.cell(row, column) {
                // No coordinate has thousands, so a comma is a decimal mark.
                builder
                    .set(Owner::Node, field, &cell.replace(',', "."))
                    .map_err(|cause| sheet.error(row, column, cause))?;
            }
        }
    }
    builder.take_coordinates_for_degrees_if_possible();
    Ok(())
}

fn read_interfaces(text: &Source, builder: &mut Builder) -> Result<()> {
    let own = Columns {
        required: &[LOCAL_NODE, REMOTE_NODE],
        optional: &[CIRCUIT, NAME, Field::Weight.keys(), Field::Capacity.keys()],
        ignored: FOR_TUNNELS,
        ..Columns::default()
    };
    let sheet = table::find_with_fields(text, builder.kind, &own)?;
    let columns = "node_object_name and remote_node_object_name";
    let sheet = sheet.ok_or_else(|| lacks_header(text, INTERFACES, columns))?;
    for row in &sheet.rows {
        let from = sheet.required(row, LOCAL_NODE)?;
        let to = sheet.required(row, REMOTE_NODE)?;
        builder
            .add_edge_with_nodes(from, to, Direction::OneWay)
            .map_err(|cause| sheet.error(row, LOCAL_NODE, cause))?;
        table::read_fields(&sheet, row, builder)?;
        let edge = builder.last_edge();
        // The column `name` has that of the interface, which is not the link's.
        edge.name = None;
        edge.circuit = sheet.cell(row, CIRCUIT).map(str::to_owned);
    }
    check_circuits(&sheet, builder)
}

/// Refuses a circuit that has not one interface at each of its two ends.
fn check_circuits(sheet: &Sheet, builder: &Builder) -> Result<()> {
    let interfaces = || builder.topology.edges.iter().zip(&sheet.rows);
    let mut counts: HashMap<_, usize> = HashMap::default();
    for (edge, _) in interfaces() {
        *counts
            .entry((&edge.circuit, edge.from, edge.to))
            .or_default() += 1;
    }
    for (edge, row) in interfaces() {
        let count = |from, to| counts.get(&(&edge.circuit, from, to)).copied();
        if let Some(circuit) = &edge.circuit
            && [count(edge.from, edge.to), count(edge.to, edge.from)] != [Some(1); 2]
        {
            let cause = format!(
                "the circuit {} must have one interface from each of these two nodes",
                quoted(circuit)
            );
            return Err(sheet.error(row, CIRCUIT, cause));
        }
    }
    Ok(())
}
