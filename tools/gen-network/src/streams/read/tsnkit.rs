//! tsnkit's file of streams, which it calls tasks, and its file of their routes.

use foldhash::HashMap;
use nines_common::input::Source;
use nines_common::{Result, quoted};

use super::{Files, ListedPath, ListedStream, Place, parse_bytes, parse_period};
use crate::names;
use crate::sheet::{self, Column, Sheet, has_header};
use crate::tsnkit::{LINK, STREAM, ScheduleFile};

const SOURCE: Column = &["src"];
const DESTINATIONS: Column = &["dst"];
const SIZE: Column = &["size"];
const PERIOD: Column = &["period"];
const DEADLINE: Column = &["deadline"];
const COLUMNS: [Column; 7] = [
    STREAM,
    SOURCE,
    DESTINATIONS,
    SIZE,
    PERIOD,
    DEADLINE,
    &["jitter"],
];

/// Whether a file is tsnkit's table of streams. Its periods are bare nanoseconds, and a duration is
/// never guessed, so it must have all of tsnkit's own headings, and its lists in brackets.
pub fn is_task_file(source: &Source) -> bool {
    has_header(source, &COLUMNS, &[]) && source.text().contains('[')
}

/// Appends the streams of a file of which [`is_task_file`] holds. Their routes are added later.
pub fn read_tasks<'a>(source: &'a Source, streams: &mut Vec<ListedStream<'a>>) -> Result<()> {
    let sheet = Sheet::find(source, &COLUMNS, &[])?.expect("the file has that header");
    for row in &sheet.rows {
        let period = parse_period(&sheet.count(row, PERIOD, 1)?.to_string(), "ns");
        let size = parse_bytes(&sheet.count(row, SIZE, 1)?.to_string(), 1);
        let mut stream = ListedStream::new(
            Place::Line(source, row.line),
            sheet.required(row, STREAM)?,
            sheet.required(row, SOURCE)?,
            period.map_err(|cause| sheet.error(row, PERIOD, cause))?,
            size.map_err(|cause| sheet.error(row, SIZE, cause))?,
        );
        let listeners = sheet
            .required(row, DESTINATIONS)?
            .trim_start_matches('[')
            .trim_end_matches(']');
        stream.listeners = listeners.split(',').map(names::normal).collect();
        stream.deadline = Some(sheet.count(row, DEADLINE, 0)?);
        streams.push(stream);
    }
    Ok(())
}

/// Gives each of tsnkit's streams the links of its rows in the ROUTE file, as one route.
pub fn add_routes(files: &mut Files) -> Result<()> {
    let Some(sheet) = files.schedule.get(&ScheduleFile::Routes) else {
        return Ok(());
    };
    let mut by_stream = HashMap::<String, Vec<ListedPath>>::default();
    for row in &sheet.rows {
        let cell = sheet.required(row, LINK)?;
        let Some(ends) = sheet::pair(cell) else {
            return Err(sheet.error(
                row,
                LINK,
                format_args!("expected a pair such as (0, 1), found {}", quoted(cell)),
            ));
        };
        by_stream
            .entry(names::normal(sheet.required(row, STREAM)?))
            .or_default()
            .push(ListedPath::new(
                Place::Line(sheet.source, row.line),
                ends.map(names::normal).into(),
            ));
    }
    for stream in files
        .streams
        .iter_mut()
        .filter(|stream| stream.routes.is_empty())
    {
        match by_stream.remove(&stream.name) {
            Some(links) => stream.routes.push(links),
            // A default route in its place would not be the one that was scheduled.
            None if stream.deadline.is_some() => {
                return Err(sheet.source.error(format_args!(
                    "there is no row for stream {}",
                    quoted(&stream.name)
                )));
            }
            None => {}
        }
    }
    // Rows that no stream has taken are refused. Going by rows finds the first of them in the file.
    for row in &sheet.rows {
        let name = names::normal(sheet.required(row, STREAM)?);
        if by_stream.contains_key(&name) {
            return Err(sheet.error(
                row,
                STREAM,
                format_args!("no file has a stream {} that lacks a route", quoted(&name)),
            ));
        }
    }
    Ok(())
}
