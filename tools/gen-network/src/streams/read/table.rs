//! Our own tables of streams and of nodes.

use foldhash::HashMap;
use nines_common::input::Source;
use nines_common::streams::{Duration, MAX_FRAME_BYTES, MAX_ROUTES, MAX_TOLERANCE};
use nines_common::{MAX_NODES, Result, quoted};

use super::{ListedNode, ListedPath, ListedStream, Place};
use crate::import::{self, Figure, Reliability};
use crate::names;
use crate::sheet::{self, Column, DELIMITERS, Measured, Row, Sheet, has_header};

const STREAM: Column = &["stream", "flow", "vl", "virtual_link", "name"];
const TALKER: Column = &["talker", "source", "src", "from"];
const LISTENERS: Column = &[
    "listeners",
    "listener",
    "destinations",
    "destination",
    "dst",
    "to",
];
const PERIOD: Column = &["period", "bag"];
const SIZE: Column = &["size", "frame_size", "bytes"];
const CLASS: Column = &["class"];
const TOLERANCE: Column = &["tolerance"];
const COPIES: Column = &["copies"];
const NEEDS: Column = &["needs"];
const ROUTE: Column = &["route", "routes", "path"];

const REQUIRED: [Column; 5] = [STREAM, TALKER, LISTENERS, PERIOD, SIZE];
const OPTIONAL: [Column; 5] = [CLASS, TOLERANCE, COPIES, NEEDS, ROUTE];

const BYTE_UNITS: [&str; 5] = ["b", "byte", "bytes", "octet", "octets"];
const MEASURED: [Measured; 2] = [
    Measured {
        column: PERIOD,
        is_unit: import::is_unit_of_time,
    },
    Measured {
        column: SIZE,
        is_unit: |word| BYTE_UNITS.contains(&word),
    },
];

const NODE: Column = &["node"];

/// Whether a file has the header of a table of streams, even one that lacks some columns.
pub fn has_streams(source: &Source) -> bool {
    // A table of links also has two ends and a name, so a table of streams is known by the rest.
    let telltales: [&[Column]; 3] = [
        &[PERIOD, SIZE],
        &[&["talker"], LISTENERS],
        &[&["stream"], TALKER],
    ];
    telltales
        .iter()
        .any(|header| has_header(source, header, &MEASURED))
}

/// Refuses a table that is plainly meant to have streams, and that [`has_streams`] does not know.
pub fn refuse_incomplete_streams(source: &Source) -> Result<()> {
    if has_header(source, &[&["stream", "talker", "listeners"]], &[]) {
        return Err(lacks_columns(source));
    }
    Ok(())
}

/// The refusal of a table of streams, which names the required columns that it lacks.
fn lacks_columns(source: &Source) -> nines_common::Error {
    let absent = REQUIRED
        .iter()
        .filter(|column| !has_header(source, &[column], &MEASURED));
    let absent: Vec<_> = absent.map(|column| column[0]).collect();
    let which = if absent.is_empty() {
        "them in one row".to_owned()
    } else {
        absent.join(", ")
    };
    source.error(format_args!(
        "a table of streams needs the columns stream, talker, listeners, period and size, and \
         this lacks {which}"
    ))
}

/// Appends the streams of a table. A stream has one row, or one for each of its routes.
pub fn read_streams<'a>(source: &'a Source, streams: &mut Vec<ListedStream<'a>>) -> Result<()> {
    let sheet = Sheet::find_measured(source, &REQUIRED, &OPTIONAL, &MEASURED)?;
    let sheet = sheet.ok_or_else(|| lacks_columns(source))?;
    // By name: a stream's position, and its first row.
    let mut known = HashMap::<String, (usize, &Row)>::default();
    let mut last_name = None;
    for row in &sheet.rows {
        // A name that is merged over several rows of a spreadsheet stands only in the first.
        let is_only_a_route = row.cells.iter().filter(|cell| !cell.is_empty()).count() == 1
            && sheet.cell(row, ROUTE).is_some();
        let name = match last_name.take() {
            Some(name) if is_only_a_route => name,
            _ => names::normal(sheet.required(row, STREAM)?),
        };
        let position = match known.get(&name) {
            Some(&(position, first)) => {
                check_further_row(&sheet, row, first, &streams[position])?;
                position
            }
            None => {
                streams.push(stream(&sheet, row, &name)?);
                known.insert(name.clone(), (streams.len() - 1, row));
                streams.len() - 1
            }
        };
        if let Some(cell) = sheet.cell(row, ROUTE) {
            streams[position].routes.push(route(cell, source, row));
        }
        last_name = Some(name);
    }
    Ok(())
}

/// Reads all but the route from the first row of a stream.
fn stream<'a>(sheet: &Sheet<'a>, row: &Row, name: &str) -> Result<ListedStream<'a>> {
    let talker = sheet.required(row, TALKER)?;
    let listeners = sheet.required(row, LISTENERS)?;
    let place = Place::Line(sheet.source, row.line);
    let mut stream = ListedStream::new(place, name, talker, period(sheet, row)?, size(sheet, row)?);
    stream.listeners = listeners.split('|').map(names::normal).collect();
    stream.class = sheet
        .cell(row, CLASS)
        .map(names::normal)
        .filter(|class| !class.is_empty());
    stream.tolerance = sheet.whole(row, TOLERANCE, MAX_TOLERANCE)?;
    stream.copies = count(sheet, row, COPIES, MAX_ROUTES)?;
    stream.needs = count(sheet, row, NEEDS, stream.listeners.len().min(MAX_NODES))?;
    Ok(stream)
}

/// Reads the period of a stream, whose unit stands in its cell or in the heading.
fn period(sheet: &Sheet, row: &Row) -> Result<Duration> {
    sheet.required(row, PERIOD)?;
    let text = sheet.quantity(row, PERIOD)?.expect("the cell is not empty");
    let refusal = |cause: String| sheet.error(row, PERIOD, cause);
    let period = import::duration(&text).map_err(refusal)?;
    if period.is_zero() {
        return Err(refusal("a period must be above 0".to_owned()));
    }
    Ok(period)
}

/// Reads the bytes of a frame, which may be followed by a unit such as `B` or `octets`.
fn size(sheet: &Sheet, row: &Row) -> Result<u32> {
    let cell = sheet.required(row, SIZE)?;
    let text = sheet
        .quantity(row, SIZE)?
        .expect("the cell is not empty")
        .to_lowercase();
    let number = BYTE_UNITS
        .iter()
        .find_map(|unit| text.strip_suffix(unit))
        .unwrap_or(&text)
        .trim();
    // "1.500" could be fifteen hundred, so only one or two zeros may follow the point.
    let digits = number.strip_suffix(".00").unwrap_or(number);
    super::parse_bytes(digits, 1).map_err(|_| {
        let found = quoted(if text.contains(char::is_alphabetic) {
            &text
        } else {
            cell
        });
        let cause =
            format!("expected a whole number of bytes from 1 to {MAX_FRAME_BYTES}, found {found}");
        sheet.error(row, SIZE, cause)
    })
}

/// A whole number from 1 to `most`, if the cell is not empty.
fn count(sheet: &Sheet, row: &Row, column: Column, most: usize) -> Result<Option<usize>> {
    match sheet
        .whole(row, column, u32::MAX)?
        .map(|count| count as usize)
    {
        Some(count) if !(1..=most).contains(&count) => Err(sheet.error(
            row,
            column,
            format_args!("expected a number from 1 to {most}, found {count}"),
        )),
        count => Ok(count),
    }
}

/// Checks a further row of a stream. It must add a route, and in its other cells may only repeat
/// the `first` row.
fn check_further_row(sheet: &Sheet, row: &Row, first: &Row, stream: &ListedStream) -> Result<()> {
    let name = quoted(&stream.name);
    for column in [
        TALKER, LISTENERS, PERIOD, SIZE, CLASS, TOLERANCE, COPIES, NEEDS,
    ] {
        if sheet
            .cell(row, column)
            .is_some_and(|cell| Some(cell) != sheet.cell(first, column))
        {
            let cause = format!(
                "this differs from line {}, the first row of stream {name}",
                first.line
            );
            return Err(sheet.error(row, column, cause));
        }
    }
    if sheet.cell(row, ROUTE).is_none() || stream.routes.is_empty() {
        let cause = format!(
            "stream {name} is also on line {}; a further row is a further route, so each of its \
             rows needs a route",
            first.line
        );
        return Err(sheet.source.on_line(row.line, cause));
    }
    Ok(())
}

/// Reads the paths of one route, as in `a > b > c | b > d`. Bars stand between the paths, and
/// arrows between their nodes.
fn route<'a>(cell: &str, source: &'a Source, row: &Row) -> Vec<ListedPath<'a>> {
    let cell = cell.replace("->", ">").replace('→', ">");
    let path = |text: &str| {
        ListedPath::new(
            Place::Line(source, row.line),
            text.split('>').map(names::normal).collect(),
        )
    };
    cell.split('|').map(path).collect()
}

/// Refuses a table of nodes below one of links, whose rows would pass for further links.
pub fn refuse_nodes_below_links(source: &Source) -> Result<()> {
    let is_figure = |cell: &String| {
        let mut keys = Figure::OF_NODES.iter().flat_map(|figure| figure.keys());
        keys.any(|key| cell.to_lowercase().starts_with(key))
    };
    for row in DELIMITERS
        .into_iter()
        .flat_map(|delimiter| sheet::rows(source, delimiter))
    {
        let is_header = row
            .cells
            .windows(2)
            .any(|pair| pair[0].eq_ignore_ascii_case(NODE[0]) && is_figure(&pair[1]));
        if is_header {
            let cause = "a table of nodes starts here; put it in a file or a sheet of its own";
            return Err(source.on_line(row.line, cause));
        }
    }
    Ok(())
}

/// Whether a file has the header of a table of nodes.
pub fn has_nodes(source: &Source) -> bool {
    has_header(source, &[NODE], &[])
}

/// Appends the rows of a table that says how nodes fail. [`has_nodes`] must hold of the file.
pub fn read_nodes<'a>(source: &'a Source, nodes: &mut Vec<ListedNode<'a>>) -> Result<()> {
    let columns = Figure::OF_NODES.map(Figure::keys);
    let sheet = Sheet::find_measured(source, &[NODE], &columns, &import::MEASURED)?;
    let sheet = sheet.expect("the file has that header");
    if !columns.iter().any(|column| sheet.has(column)) {
        return Err(
            source.error("a table of nodes needs one of the columns rate, fit, mtbf and p_down")
        );
    }
    for row in &sheet.rows {
        let mut reliability = Reliability::default();
        for figure in Figure::OF_NODES {
            figure.read(&sheet, row, &mut reliability)?;
        }
        nodes.push(ListedNode {
            place: Place::Line(source, row.line),
            name: names::normal(sheet.required(row, NODE)?),
            reliability,
        });
    }
    Ok(())
}
