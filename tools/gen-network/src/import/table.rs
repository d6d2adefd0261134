//! A table of links, one a row, under a header with the columns `from` and `to`.

use nines_common::input::Source;
use nines_common::{Result, quoted};

use super::attributes::{Field, Owner};
use super::builder::Unplaced;
use super::{Builder, MEASURED};
use crate::sheet::{Column, FROM, Measured, Row, Sheet, TO};
use crate::topology::{Direction, Kind};

const NAME: Column = &["name"];
const DIRECTED: Column = &["directed"];

/// The table in `source`, if that has such a header. Columns that a scenario of this `kind` does
/// not use are warned of.
pub fn find(source: &Source, kind: Kind) -> Result<Option<Sheet<'_>>> {
    let mut optional = vec![DIRECTED];
    if kind != Kind::Routed {
        optional.push(NAME);
    }
    for field in Field::of(Owner::Link, kind) {
        optional.push(field.keys());
    }
    let measured: &[Measured] = if kind == Kind::Streams {
        &MEASURED
    } else {
        &[]
    };
    Sheet::find_measured(source, &[FROM, TO], &optional, measured)
}

/// Adds an edge for each row. It goes both ways unless the column `directed` says otherwise.
pub fn read(sheet: &Sheet, builder: &mut Builder) -> Result<()> {
    // The streams of tsnkit also have a source and a destination, so they would pass for links.
    if sheet.has(&["jitter"]) && sheet.has(&["period"]) {
        return Err(builder.source.error(
            "these are tsnkit streams, not a topology; import the file with the `link` column",
        ));
    }
    for row in &sheet.rows {
        let is_directed = sheet.parsed(row, DIRECTED, parse_boolean)?.unwrap_or(false);
        let from = sheet.required(row, FROM)?;
        let to = sheet.required(row, TO)?;
        let edge = builder
            .add_edge_with_nodes(from, to, Direction::new(is_directed))
            .map_err(|cause| sheet.error(row, FROM, cause))?;
        edge.name = sheet.cell(row, NAME).map(str::to_owned);
        for &field in Field::of(Owner::Link, builder.kind) {
            read_field(sheet, row, field, builder)?;
        }
    }
    if !sheet.has(DIRECTED) {
        builder.warn_if_listed_both_ways();
    }
    Ok(())
}

/// Sets a field of the last edge, if `row` has a value for it.
fn read_field(sheet: &Sheet, row: &Row, field: Field, builder: &mut Builder) -> Result<()> {
    if let Field::Reliability(figure) = field {
        return figure.read(sheet, row, &mut builder.last_edge().reliability);
    }
    let column = field.keys();
    let text = if field.is_probability() {
        sheet.probability(row, column)?
    } else {
        sheet.decimal(row, column)?
    };
    let Some(text) = text else {
        return Ok(());
    };
    builder
        .set(Owner::Link, field, &text)
        .map_err(|cause| sheet.error(row, column, cause))
}

fn parse_boolean(cell: &str) -> Unplaced<bool> {
    match cell.to_lowercase().as_str() {
        "true" | "yes" | "1" => Ok(true),
        "false" | "no" | "0" => Ok(false),
        _ => Err(format!("expected true or false, found {}", quoted(cell))),
    }
}
