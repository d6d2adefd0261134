//! A table of links, one a row, under a header with the columns `from` and `to`. Gephi's table of
//! edges is one, and so is TeaVaR's, whose cells are parted by blanks.

use std::collections::BTreeSet;

use nines_common::input::Source;
use nines_common::{Result, quoted, work};

use super::attributes::{Field, OutageFigure, Owner};
use super::builder::Unplaced;
use super::{Builder, MEASURED, first_words, lines};
use crate::sheet::link_columns::NAME;
use crate::sheet::{self, Column, Columns, FROM, Measured, Row, Sheet, TO, link_columns};
use crate::topology::{Direction, Kind};

const DIRECTED: Column = &["directed"];

/// Gephi's column for the direction of a row. Other tables have the kind of a link under it.
const TYPE: Column = &["type"];

/// The columns that Gephi always exports besides the ends, the type and the weight.
const GEPHIS_OTHER_COLUMNS: Column = &["id", "label", "timeset"];

/// The table in `source`, if that has such a header. Columns that a scenario of this `kind` does
/// not use are warned of.
pub fn find(source: &Source, kind: Kind) -> Result<Option<Sheet<'_>>> {
    let is_gephis = sheet::has_header(source, &[&["source"], &["target"], TYPE], &[]);
    let own = Columns {
        required: &[FROM, TO],
        optional: &[DIRECTED, TYPE, NAME],
        ignored: if is_gephis { GEPHIS_OTHER_COLUMNS } else { &[] },
        ..Columns::default()
    };
    find_with_fields(source, kind, &own)
}

/// Finds a table of links that has the `own` columns of its format, and perhaps those of the fields
/// that a scenario of this `kind` reads.
pub(super) fn find_with_fields<'a>(
    source: &'a Source,
    kind: Kind,
    own: &Columns,
) -> Result<Option<Sheet<'a>>> {
    let mut optional = own.optional.to_vec();
    optional.extend(
        Field::of(Owner::Link, kind)
            .iter()
            .map(|field| field.keys()),
    );
    // The Topology Zoo's key is read if it is there, but is no name to suggest for `link_speed`.
    let speed = Field::LinkSpeed.keys();
    optional.retain(|&column| column != speed || sheet::has_header(source, &[speed], &[]));
    let measured: &[Measured] = match kind {
        Kind::Streams => &MEASURED,
        Kind::Routed => &link_columns::MEASURED,
        Kind::Switched => &[],
    };
    let columns = Columns {
        optional: &optional,
        measured,
        ..*own
    };
    Sheet::find_with(source, &columns)
}

/// Adds an edge for each row. It goes both ways unless the column `directed` or `type` says
/// otherwise.
pub fn read(sheet: &Sheet, builder: &mut Builder) -> Result<()> {
    read_rows(sheet, Direction::BothWays, builder)
}

/// Whether the file has a header whose headings are parted by blanks. In TeaVaR's, tabs
/// count as blanks too.
pub fn is_parted_by_blanks(source: &Source) -> bool {
    // Other names for the ends, such as `u` and `v`, may as well be nodes of a list without header.
    let mut usual_ends = [["from", "to"], ["source", "target"], ["src", "dst"]].into_iter();
    let names_ends = usual_ends.any(|ends| has_headings(&first_words(source), ends));
    // Above a header with delimiters, a line with those words is a title.
    is_teavars(source) || (names_ends && !sheet::has_header(source, &[FROM, TO], &[]))
}

/// Whether a line near the top has TeaVaR's headings.
fn is_teavars(source: &Source) -> bool {
    let mut opening = lines(source).take(sheet::HEADER_ROWS);
    opening.any(|line| has_headings(&line.words, ["from_node", "to_node"]))
}

fn has_headings(words: &[&str], headings: [&str; 2]) -> bool {
    let is_there = |heading: &&str| words.iter().any(|word| word.eq_ignore_ascii_case(heading));
    headings.iter().all(is_there)
}

/// Reads a table for which [`is_parted_by_blanks`] holds. A row of TeaVaR's goes one way.
pub fn read_parted_by_blanks(builder: &mut Builder) -> Result<()> {
    let tabbed = sheet::with_tabs(builder.source);
    let Some(sheet) = find(&tabbed, builder.kind)? else {
        return Err(tabbed.error("the header cannot be read; is a quote not closed?"));
    };
    refuse_uneven_rows(&sheet, builder.source)?;
    if !is_teavars(builder.source) {
        return read(&sheet, builder);
    }
    add_numbered_nodes(&sheet, builder)?;
    read_rows(&sheet, Direction::OneWay, builder)
}

/// Refuses a short row that has blanks in the `original` file, since blanks do not show which cell
/// is missing.
fn refuse_uneven_rows(sheet: &Sheet, original: &Source) -> Result<()> {
    let Some(longest) = sheet.rows.iter().max_by_key(|row| row.cells.len()) else {
        return Ok(());
    };
    let lines: Vec<_> = original.text().lines().collect();
    for row in &sheet.rows {
        let has_blanks = lines
            .get(row.line - 1)
            .is_some_and(|line| line.contains(' '));
        if has_blanks && row.cells.len() < longest.cells.len() {
            let cause = format!(
                "expected {} cells as on line {}, found {}; blanks cannot show which is empty",
                longest.cells.len(),
                longest.line,
                row.cells.len()
            );
            return Err(original.on_line(row.line, cause));
        }
    }
    Ok(())
}

/// Adds the nodes in the order of their numbers, if all names are numbers. TeaVaR's matrices have
/// that order.
fn add_numbered_nodes(sheet: &Sheet, builder: &mut Builder) -> Result<()> {
    let mut numbered = BTreeSet::new();
    for row in &sheet.rows {
        for column in [FROM, TO] {
            let name = sheet.required(row, column)?;
            let Ok(number) = name.parse::<u64>() else {
                return Ok(());
            };
            numbered.insert((number, name));
        }
    }
    for (_, name) in numbered {
        builder
            .add_node(name, None)
            .map_err(|cause| sheet.source.error(cause))?;
    }
    Ok(())
}

/// Adds an edge for each row, in the `default_direction` unless the row gives one.
fn read_rows(sheet: &Sheet, default_direction: Direction, builder: &mut Builder) -> Result<()> {
    // The streams of tsnkit also have a source and a destination, so they would pass for links.
    if sheet.has(&["jitter"]) && sheet.has(&["period"]) {
        return Err(builder.source.error(
            "these are tsnkit streams, not a topology; import the file with the `link` column",
        ));
    }
    let has_directed_types = has_directed_types(sheet);
    for row in &sheet.rows {
        let mut direction = sheet.parsed(row, DIRECTED, parse_directed)?;
        if has_directed_types && direction.is_none() {
            direction = sheet.parsed(row, TYPE, parse_type)?;
        }
        let from = sheet.required(row, FROM)?;
        let to = sheet.required(row, TO)?;
        let edge = builder
            .add_edge_with_nodes(from, to, direction.unwrap_or(default_direction))
            .map_err(|cause| sheet.error(row, FROM, cause))?;
        edge.name = sheet.cell(row, NAME).map(str::to_owned);
        read_fields(sheet, row, builder)?;
    }
    if default_direction == Direction::BothWays && !sheet.has(DIRECTED) && !has_directed_types {
        builder.check_for_listed_directions();
    }
    Ok(())
}

/// Whether the column `type` gives directions. One that holds something else is warned of.
fn has_directed_types(sheet: &Sheet) -> bool {
    let mut types = sheet.rows.iter().filter_map(|row| sheet.cell(row, TYPE));
    let gives_directions = types.any(|cell| parse_type(cell).is_ok());
    if sheet.has(TYPE) && !gives_directions {
        let message = "the column \"type\" is not used, since it has no Directed or Undirected";
        work::warn(sheet.source.error(message));
    }
    gives_directions
}

/// Sets the fields of the last edge for which `row` has a value.
pub(super) fn read_fields(sheet: &Sheet, row: &Row, builder: &mut Builder) -> Result<()> {
    for &field in Field::of(Owner::Link, builder.kind) {
        if let Field::Reliability(figure) = field {
            figure.read(sheet, row, &mut builder.last_edge().reliability)?;
        } else if let Some(text) = field_text(sheet, row, field)? {
            builder
                .set(Owner::Link, field, &text)
                .map_err(|cause| sheet.error(row, field.keys(), cause))?;
        }
    }
    Ok(())
}

/// The cell of a field, with its number in plain form and with the unit of its heading.
fn field_text(sheet: &Sheet, row: &Row, field: Field) -> Result<Option<String>> {
    let column = field.keys();
    match field {
        Field::Name | Field::Risks => Ok(sheet.cell(row, column).map(str::to_owned)),
        Field::PCrash
        | Field::POmit
        | Field::Outage(OutageFigure::PFailure | OutageFigure::Availability) => {
            sheet.probability(row, column)
        }
        Field::Outage(OutageFigure::Mtbf) => sheet.quantity(row, column),
        Field::Outage(OutageFigure::Mttr) | Field::Capacity | Field::LinkSpeed | Field::Km => {
            sheet.measurement(row, column)
        }
        _ => sheet.decimal(row, column),
    }
}

fn parse_directed(cell: &str) -> Unplaced<Direction> {
    match cell.to_lowercase().as_str() {
        "true" | "yes" | "1" => Ok(Direction::OneWay),
        "false" | "no" | "0" => Ok(Direction::BothWays),
        _ => Err(format!("expected true or false, found {}", quoted(cell))),
    }
}

fn parse_type(cell: &str) -> Unplaced<Direction> {
    match cell.to_lowercase().as_str() {
        "directed" => Ok(Direction::OneWay),
        "undirected" => Ok(Direction::BothWays),
        _ => Err(format!(
            "expected Directed or Undirected, found {}",
            quoted(cell)
        )),
    }
}
