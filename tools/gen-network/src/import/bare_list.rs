//! A list of links without a header. Each line is two names, for a link that goes both ways, or as
//! in Rocketfuel two names and a weight, for one that goes one way.
//!
//! A file that is in no other format ends up here, so this reader refuses what it is not sure of.

use nines_common::input::Source;
use nines_common::number::parse_decimal;
use nines_common::{Result, quoted, work};

use super::builder::Unplaced;
use super::{Builder, Remark, first_words, lines};
use crate::names;
use crate::sheet::units::amount;
use crate::sheet::{self, DELIMITERS, Row};
use crate::topology::{Direction, Kind};

/// Adds an edge for each line. The first line decides whether all have weights.
pub fn read(builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let rows = rows(source);
    let Some((first, later)) = rows.split_first() else {
        return Ok(());
    };
    let is_weighted = match &first.cells[..] {
        [_, _] => false,
        [_, _, weight] if parse_decimal(weight).is_ok() => true,
        _ => {
            return Err(source.on_line(
                first.line,
                "expected GraphML, GML, SNDlib, node-link JSON, DOT, containerlab, pyNTM, an OSPF \
                 database, NetBox's cables, Rocketfuel, REPETITA, tsnkit, or CSV with a header \
                 that has the columns from and to",
            ));
        }
    };
    if !is_weighted {
        refuse_unknown_header(source, first, later)?;
    }
    for row in &rows {
        add_edge(row, first, builder).map_err(|cause| source.on_line(row.line, cause))?;
    }
    if is_weighted {
        check_weighted_list(first.line, builder)
    } else {
        builder.check_for_listed_directions();
        Ok(())
    }
}

/// Refuses a first row whose two names are in no `later` row. They may be headings that are not
/// recognised, and those must not become two more nodes.
fn refuse_unknown_header(source: &Source, first: &Row, later: &[Row]) -> Result<()> {
    let first_names: Vec<_> = first.cells.iter().map(|name| names::normal(name)).collect();
    let mut later_names = later.iter().flat_map(|row| &row.cells);
    if later.is_empty() || later_names.any(|name| first_names.contains(&names::normal(name))) {
        return Ok(());
    }
    let cause = format!(
        "{} and {} are in no other row, so they may be headings or a link apart from the rest; \
         make the first line a CSV header with the columns from and to",
        quoted(&first.cells[0]),
        quoted(&first.cells[1])
    );
    Err(source.on_line(first.line, cause))
}

/// Adds the edge of `row`, which must have as many cells as the `first` row: two or three.
fn add_edge(row: &Row, first: &Row, builder: &mut Builder) -> Unplaced<()> {
    if row.cells.len() != first.cells.len() {
        return Err(format!(
            "expected {} fields as on line {}, found {}",
            first.cells.len(),
            first.line,
            row.cells.len()
        ));
    }
    let weight = match row.cells.get(2) {
        Some(text) if builder.kind == Kind::Routed => Some(amount(text, "a weight")?),
        // The other kinds use no weights, so any number will do.
        Some(text) => Some(parse_decimal(text)?),
        None => None,
    };
    let direction = Direction::new(weight.is_some());
    let edge = builder.add_edge_with_nodes(&row.cells[0], &row.cells[1], direction)?;
    edge.weight = weight;
    Ok(())
}

/// Refuses a list with weights if its direction is in doubt, and warns if the weights go unused,
/// since its author may have meant them as failure rates.
fn check_weighted_list(first_line: usize, builder: &Builder) -> Result<()> {
    if builder.options.forced_direction.is_none() && !builder.is_symmetric() {
        return Err(builder.source.error(builder.word(Remark::DirectionInDoubt)));
    }
    let warning = match builder.kind {
        Kind::Routed => return Ok(()),
        Kind::Streams => {
            "the third column is not used; rates need a CSV header such as from,to,rate".to_owned()
        }
        Kind::Switched => builder.word(Remark::WeightsUnused),
    };
    work::warn(builder.source.on_line(first_line, warning));
    Ok(())
}

/// The lines of the file as rows, without comments and empty cells.
fn rows(source: &Source) -> Vec<Row> {
    let mut rows = Vec::new();
    if let Some(delimiter) = delimiter(source) {
        for mut row in sheet::rows(source, delimiter) {
            if !row.cells[0].starts_with('#') {
                row.cells.retain(|cell| !cell.is_empty());
                rows.push(row);
            }
        }
    } else {
        rows.extend(lines(source).map(Row::from));
    }
    rows
}

/// The byte that separates cells, or `None` if blanks do.
fn delimiter(source: &Source) -> Option<u8> {
    let words = first_words(source);
    // Rocketfuel's names hold commas, as in `Sydney,+Australia`, but none ends in one.
    if let [from, to, weight] = words[..] {
        let has_comma_between = from.ends_with(',') || to.ends_with(',');
        if !has_comma_between && parse_decimal(weight).is_ok() {
            return None;
        }
    }
    let first_line = words.concat();
    DELIMITERS.into_iter().find(|&delimiter| match delimiter {
        // Tabs are blanks, so the words have none left.
        b'\t' => source.text().contains('\t'),
        _ => first_line.contains(char::from(delimiter)),
    })
}
