//! The files that tsnkit's schedulers write, told apart by their headers.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashMap;
use nines_common::input::Source;
use nines_common::{Error, LinkId, Result, plural, quoted, work};

use super::gates::{self, Gates, QUEUE};
use super::network::{LINK, Network};
use super::streams::{Frame, STREAM, Stream};
use crate::names;
use crate::sheet::{Column, Row, Sheet};

const FRAME: Column = &["frame", "ins"];
const OFFSET: Column = &["offset"];

/// A file is of the first kind whose columns it has. The delays follow from the rest, and are not read.
const KINDS: [(&str, &[Column]); 5] = [
    ("GCL", &gates::COLUMNS),
    ("OFFSET", &[STREAM, FRAME, OFFSET]),
    ("QUEUE", &[STREAM, FRAME, LINK, QUEUE]),
    ("ROUTE", &[STREAM, LINK]),
    ("DELAY", &[STREAM, FRAME, &["delay"]]),
];

pub struct Schedule {
    /// By stream.
    pub paths: Vec<Vec<LinkId>>,
    /// By stream, then by frame. Like the queues, they repeat if there are fewer than frames.
    offsets: Vec<Vec<u64>>,
    /// By stream, link of its path and frame.
    queues: Vec<Vec<Vec<u64>>>,
    gates: Gates,
}

impl Schedule {
    pub fn read(
        files: &[Source],
        streams: &[Stream],
        hyperperiod: u64,
        network: &Network,
    ) -> Result<Self> {
        let [gates, offsets, queues, routes] = sheets(files)?;
        let [offset_rows, queue_rows, route_rows] =
            [&offsets, &queues, &routes].map(|sheet| by_stream(sheet, streams));
        let (offset_rows, queue_rows, route_rows) = (offset_rows?, queue_rows?, route_rows?);
        let mut schedule = Self {
            paths: Vec::new(),
            offsets: Vec::new(),
            queues: Vec::new(),
            gates: Gates::read(&gates, network)?,
        };
        for (index, stream) in streams.iter().enumerate() {
            let frames = hyperperiod / stream.period;
            let path = path(&routes, &route_rows[index], stream, network)?;
            let starts = by_frame(&offsets, &offset_rows[index], OFFSET, frames)?;
            let mut on_link = HashMap::<_, Vec<_>>::default();
            for &row in &queue_rows[index] {
                on_link
                    .entry(network.link_in(&queues, row)?)
                    .or_default()
                    .push(row);
            }
            let queues_on = |link: &LinkId| {
                let rows = on_link.get(link).ok_or_else(|| {
                    let (name, at) = (
                        quoted(&stream.name),
                        network.quoted(network.link(*link).from),
                    );
                    queues.source.error(format_args!(
                        "stream {name} has no queue for its link from {at}"
                    ))
                })?;
                by_frame(&queues, rows, QUEUE, frames)
            };
            schedule
                .queues
                .push(path.iter().map(queues_on).collect::<Result<_>>()?);
            schedule.offsets.push(
                starts
                    .into_iter()
                    .map(|offset| offset % stream.period)
                    .collect(),
            );
            schedule.paths.push(path);
        }
        Ok(schedule)
    }

    /// From the start of the frame's period.
    pub fn offset(&self, stream: usize, frame: usize) -> u64 {
        self.offsets[stream][frame % self.offsets[stream].len()]
    }

    /// Plays the frames through the gates, first come first served in each queue, to find when each leaves each switch.
    pub fn set_turns(
        &self,
        frames: &mut [Frame],
        streams: &[Stream],
        network: &Network,
    ) -> Result<()> {
        let mut ready: BinaryHeap<_> = frames
            .iter()
            .enumerate()
            .map(|(index, frame)| Reverse((frame.start, index, 0)))
            .collect();
        let (mut free_from, mut late) = (HashMap::default(), Vec::new());
        while let Some(Reverse((time, index, hop))) = ready.pop() {
            let frame = &mut frames[index];
            let (stream, link) = (&streams[frame.stream], self.paths[frame.stream][hop]);
            let queues = &self.queues[frame.stream][hop];
            let queue = queues[frame.number % queues.len()];
            let [sending, latency] = stream.times(link, network)?;
            let free = free_from.entry((link, queue)).or_insert(0);
            frame.turns[hop] = self.gates.opening(link, queue, time.max(*free), sending).ok_or_else(|| {
                let [from, to] = [network.link(link).from, network.link(link).to].map(|node| network.quoted(node));
                Error::new(format!(
                    "{}: queue {queue} from {from} to {to} is never open for the {sending} ns that stream {} needs",
                    self.gates.file,
                    quoted(&stream.name)
                ))
            })?;
            *free = frame.turns[hop] + sending;
            if hop + 1 < frame.turns.len() {
                ready.push(Reverse((*free + latency, index, hop + 1)));
            } else if *free > frame.start + stream.deadline {
                late.push(frame.name(streams));
            }
        }
        if !late.is_empty() {
            let (file, count, names) = (
                &self.gates.file,
                plural(late.len(), "frame"),
                names::listed(&late),
            );
            work::warn(format_args!(
                "{file}: the gates deliver {count} after the deadline: {names}"
            ));
        }
        Ok(())
    }
}

/// In the order of [`KINDS`].
fn sheets(files: &[Source]) -> Result<[Sheet<'_>; 4]> {
    let mut found: [Option<Sheet>; 5] = Default::default();
    'files: for file in files {
        for ((kind, columns), place) in KINDS.iter().zip(&mut found) {
            let Some(sheet) = Sheet::find(file, columns, &[])? else {
                continue;
            };
            if let Some(first) = place.replace(sheet) {
                return Err(file.error(format_args!(
                    "this is a second {kind} file, after {}",
                    first.source.name()
                )));
            }
            continue 'files;
        }
        return Err(file.error(
            "with streams, expected the header of tsnkit's GCL, OFFSET, QUEUE, ROUTE or DELAY file",
        ));
    }
    if let [Some(gates), Some(offsets), Some(queues), Some(routes), _] = found {
        return Ok([gates, offsets, queues, routes]);
    }
    let missing = KINDS[..4]
        .iter()
        .zip(&found)
        .filter(|(_, sheet)| sheet.is_none())
        .map(|((kind, _), _)| *kind);
    Err(Error::new(format!(
        "--schedule lacks these files of tsnkit's: {}",
        missing.collect::<Vec<_>>().join(", ")
    )))
}

/// Every stream has at least one row.
fn by_stream<'a>(sheet: &'a Sheet, streams: &[Stream]) -> Result<Vec<Vec<&'a Row>>> {
    let positions: HashMap<_, usize> = streams
        .iter()
        .map(|stream| stream.name.as_str())
        .zip(0..)
        .collect();
    let mut rows = vec![Vec::new(); streams.len()];
    for row in &sheet.rows {
        let name = sheet.required(row, STREAM)?;
        let unknown = || {
            sheet.error(
                row,
                STREAM,
                format_args!("--messages-from has no stream {}", quoted(name)),
            )
        };
        rows[*positions.get(name).ok_or_else(unknown)?].push(row);
    }
    match streams.iter().zip(&rows).find(|(_, rows)| rows.is_empty()) {
        Some((stream, _)) => Err(sheet.source.error(format_args!(
            "there is no row for stream {}",
            quoted(&stream.name)
        ))),
        None => Ok(rows),
    }
}

/// The values in `column` for frames 0, 1 and so on, of which the hyperperiod has `frames`.
fn by_frame(sheet: &Sheet, rows: &[&Row], column: Column, frames: u64) -> Result<Vec<u64>> {
    let mut numbered = rows
        .iter()
        .map(|&row| Ok((sheet.count(row, FRAME, 0)?, row)))
        .collect::<Result<Vec<_>>>()?;
    numbered.sort_by_key(|&(number, _)| number);
    let value = |(&(number, row), next): (&(u64, &Row), u64)| {
        let cause = match number {
            _ if number >= frames => format!(
                "the hyperperiod holds only frames 0 to {} of this stream",
                frames - 1
            ),
            _ if number < next => format!("frame {number} of this stream is given twice"),
            _ if number > next => format!("frame {next} of this stream is missing"),
            _ => return sheet.count(row, column, 0),
        };
        Err(sheet.error(row, FRAME, cause))
    };
    numbered.iter().zip(0..).map(value).collect()
}

/// The rows may come in any order, but must make one path from the source to the target.
fn path(sheet: &Sheet, rows: &[&Row], stream: &Stream, network: &Network) -> Result<Vec<LinkId>> {
    let refusal = |row, cause: String| {
        sheet.error(
            row,
            LINK,
            format_args!("stream {} {cause}", quoted(&stream.name)),
        )
    };
    let mut leaving = HashMap::default();
    for &row in rows {
        let link = network.link_in(sheet, row)?;
        let from = network.link(link).from;
        if let Some((_, first)) = leaving.insert(from, (link, row)) {
            return Err(refusal(
                row,
                format!(
                    "leaves {} here and on line {}",
                    network.quoted(from),
                    first.line
                ),
            ));
        }
    }
    let (mut path, mut at, mut last) = (Vec::new(), stream.source, rows[0]);
    while at != stream.target
        && let Some((link, row)) = leaving.remove(&at)
    {
        path.push(link);
        (at, last) = (network.link(link).to, row);
    }
    let [source, end, target] = [stream.source, at, stream.target].map(|node| network.quoted(node));
    if let Some((&from, (_, row))) = leaving.iter().min_by_key(|(_, (_, row))| row.line) {
        let from = network.quoted(from);
        return Err(refusal(
            row,
            format!("is sent from {from}, but its path from {source} ends at {end}"),
        ));
    }
    if at != stream.target {
        return Err(refusal(
            last,
            format!("ends at {end}, but its target is {target}"),
        ));
    }
    Ok(path)
}
