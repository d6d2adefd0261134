//! The files that tsnkit's schedulers write, told apart by their headers.
//!
//! They give each stream a path, and each frame a start and a queue on every link. They do not say
//! when a frame leaves a switch. That is found by playing the frames through the gates. Times are
//! in nanoseconds.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use foldhash::HashMap;
use nines_common::input::Source;
use nines_common::{Error, LinkId, Result, plural, quoted, work};

use super::network::Network;
use super::streams::{Frame, Stream};
use crate::names;
use crate::sheet::{Row, Sheet};
use crate::switched::OptionLabels;
use crate::tsnkit::{Gates, LINK, PerFrame, QUEUE, STREAM, ScheduleFile};

/// The tables of the files that are read.
struct Sheets<'a> {
    gates: Sheet<'a>,
    offsets: Sheet<'a>,
    queues: Sheet<'a>,
    routes: Sheet<'a>,
}

impl<'a> Sheets<'a> {
    /// Sorts `files` by their kinds. There must be exactly one of each kind that is required.
    fn identify(files: &'a [Source], labels: &OptionLabels) -> Result<Self> {
        let mut by_kind = BTreeMap::new();
        for file in files {
            let Some(kind) = ScheduleFile::of(file) else {
                return Err(file.error(
                    "with streams, expected the header of tsnkit's GCL, OFFSET, QUEUE, ROUTE or \
                     DELAY file",
                ));
            };
            kind.add(file, &mut by_kind)?;
        }
        let required = [
            ScheduleFile::Gates,
            ScheduleFile::Offsets,
            ScheduleFile::Queues,
            ScheduleFile::Routes,
        ];
        let absent = required.iter().filter(|kind| !by_kind.contains_key(kind));
        let missing: Vec<_> = absent.map(|kind| kind.name()).collect();
        if let [Some(gates), Some(offsets), Some(queues), Some(routes)] =
            required.map(|kind| by_kind.remove(&kind))
        {
            return Ok(Self {
                gates,
                offsets,
                queues,
                routes,
            });
        }
        Err(Error::new(format!(
            "{} lacks these files of tsnkit's: {}",
            labels.schedule,
            missing.join(", ")
        )))
    }
}

/// What the schedule says of one stream.
struct StreamSchedule {
    path: Vec<LinkId>,
    /// When each frame starts, from the start of its period.
    offsets: PerFrame,
    /// For each link of the path, the queue of each frame.
    queues: Vec<PerFrame>,
}

/// A frame that is ready for the next link of its path. The earliest sorts first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Arrival {
    time: u64,
    /// The position of the frame among all frames.
    frame: usize,
    /// The position of the link on its path.
    hop: usize,
}

/// The output of one of tsnkit's schedulers.
pub struct Schedule {
    /// There is one for each stream.
    streams: Vec<StreamSchedule>,
    gates: Gates,
}

impl Schedule {
    /// Reads the schedule of these `streams` from `files`, which may come in any order.
    pub fn read(
        files: &[Source],
        streams: &[Stream],
        hyperperiod: u64,
        network: &Network,
        labels: &OptionLabels,
    ) -> Result<Self> {
        let sheets = Sheets::identify(files, labels)?;
        let offset_rows = rows_by_stream(&sheets.offsets, streams, labels)?;
        let queue_rows = rows_by_stream(&sheets.queues, streams, labels)?;
        let route_rows = rows_by_stream(&sheets.routes, streams, labels)?;
        let mut schedule = Self {
            streams: Vec::new(),
            gates: Gates::read(&sheets.gates, &|row| network.link_in(&sheets.gates, row))?,
        };
        for (index, stream) in streams.iter().enumerate() {
            let frame_count = hyperperiod / stream.period;
            let path = read_path(&sheets.routes, &route_rows[index], stream, network)?;
            let offsets = PerFrame::read_offsets(
                &sheets.offsets,
                &offset_rows[index],
                stream.period,
                frame_count,
            )?;
            let queues = read_queues(
                &sheets.queues,
                &queue_rows[index],
                stream,
                &path,
                frame_count,
                network,
            )?;
            schedule.streams.push(StreamSchedule {
                path,
                offsets,
                queues,
            });
        }
        Ok(schedule)
    }

    /// The path of each stream.
    pub fn paths(&self) -> Vec<Vec<LinkId>> {
        self.streams
            .iter()
            .map(|stream| stream.path.clone())
            .collect()
    }

    /// When a frame of a stream starts, from the start of its period.
    pub fn offset(&self, stream: usize, frame: usize) -> u64 {
        self.streams[stream].offsets.get(frame)
    }

    /// Finds when each frame leaves each switch, by an event simulation in which every queue is
    /// first come, first served. It warns of frames that are then delivered late.
    pub fn set_departures(
        &self,
        frames: &mut [Frame],
        streams: &[Stream],
        network: &Network,
    ) -> Result<()> {
        let mut arrivals = BinaryHeap::new();
        for (index, frame) in frames.iter().enumerate() {
            arrivals.push(Reverse(Arrival {
                time: frame.start,
                frame: index,
                hop: 0,
            }));
        }
        // For each link and queue, when it has sent all frames that have come so far.
        let mut busy_until = HashMap::default();
        let mut late = Vec::new();
        while let Some(Reverse(arrival)) = arrivals.pop() {
            let frame = &mut frames[arrival.frame];
            let stream = &streams[frame.stream];
            let StreamSchedule { path, queues, .. } = &self.streams[frame.stream];
            let link = path[arrival.hop];
            let queue = queues[arrival.hop].get(frame.number);
            let time = stream.hop_time(link, network)?;

            let queue_is_free = busy_until.entry((link, queue)).or_insert(0);
            let ready = arrival.time.max(*queue_is_free);
            let Some(departure) = self
                .gates
                .next_opening(link, queue, ready, time.transmission)
            else {
                return Err(Error::new(format!(
                    "{}: queue {queue} from {} to {} is never open for the {} ns that stream {} \
                     needs",
                    self.gates.file,
                    network.quoted(network.link(link).from),
                    network.quoted(network.link(link).to),
                    time.transmission,
                    quoted(&stream.name)
                )));
            };
            frame.departures[arrival.hop] = departure;
            let sent = departure + time.transmission;
            *queue_is_free = sent;

            if arrival.hop + 1 < path.len() {
                arrivals.push(Reverse(Arrival {
                    time: sent + time.latency,
                    frame: arrival.frame,
                    hop: arrival.hop + 1,
                }));
            } else if sent > frame.start + stream.deadline {
                late.push(frame.name(streams));
            }
        }
        if !late.is_empty() {
            work::warn(format_args!(
                "{}: the gates deliver {} after the deadline: {}",
                self.gates.file,
                plural(late.len(), "frame"),
                names::listed(&late)
            ));
        }
        Ok(())
    }
}

/// For each stream, its rows in `sheet`. Every stream must have one, and every row a stream.
fn rows_by_stream<'a>(
    sheet: &'a Sheet,
    streams: &[Stream],
    labels: &OptionLabels,
) -> Result<Vec<Vec<&'a Row>>> {
    let names = streams.iter().map(|stream| stream.name.as_str());
    let position_of: HashMap<_, usize> = names.zip(0..).collect();
    let mut rows = vec![Vec::new(); streams.len()];
    for row in &sheet.rows {
        let name = sheet.required(row, STREAM)?;
        let Some(&position) = position_of.get(name) else {
            let cause = format!("{} has no stream {}", labels.messages_from, quoted(name));
            return Err(sheet.error(row, STREAM, cause));
        };
        rows[position].push(row);
    }
    if let Some(position) = rows.iter().position(Vec::is_empty) {
        let name = quoted(&streams[position].name);
        return Err(sheet
            .source
            .error(format_args!("there is no row for stream {name}")));
    }
    Ok(rows)
}

/// Reads the queues of a stream's frames on each link of its `path`, from that stream's `rows`.
fn read_queues(
    sheet: &Sheet,
    rows: &[&Row],
    stream: &Stream,
    path: &[LinkId],
    frame_count: u64,
    network: &Network,
) -> Result<Vec<PerFrame>> {
    let mut rows_by_link = HashMap::<_, Vec<_>>::default();
    for &row in rows {
        rows_by_link
            .entry(network.link_in(sheet, row)?)
            .or_default()
            .push(row);
    }
    let mut queues = Vec::new();
    for &link in path {
        let Some(rows) = rows_by_link.get(&link) else {
            return Err(sheet.source.error(format_args!(
                "stream {} has no queue for its link from {}",
                quoted(&stream.name),
                network.quoted(network.link(link).from)
            )));
        };
        queues.push(PerFrame::read(sheet, rows, QUEUE, frame_count)?);
    }
    Ok(queues)
}

/// A link of a stream's route, with the row that names it.
struct RouteRow<'a> {
    link: LinkId,
    row: &'a Row,
}

/// Reads a stream's path from its `rows`. They may come in any order, but must make one path from
/// its source to its target.
fn read_path(
    sheet: &Sheet,
    rows: &[&Row],
    stream: &Stream,
    network: &Network,
) -> Result<Vec<LinkId>> {
    let refuse = |row, cause: String| {
        Err(sheet.error(
            row,
            LINK,
            format_args!("stream {} {cause}", quoted(&stream.name)),
        ))
    };
    // The rows that are not on the path yet, by the switch that their link leaves.
    let mut unused = HashMap::default();
    for &row in rows {
        let link = network.link_in(sheet, row)?;
        let from = network.link(link).from;
        if let Some(first) = unused.insert(from, RouteRow { link, row }) {
            let from = network.quoted(from);
            return refuse(
                row,
                format!("leaves {from} here and on line {}", first.row.line),
            );
        }
    }

    let mut path = Vec::new();
    let mut end = stream.source;
    let mut last_row = rows[0];
    while end != stream.target
        && let Some(next) = unused.remove(&end)
    {
        path.push(next.link);
        end = network.link(next.link).to;
        last_row = next.row;
    }

    if let Some(stray) = unused.values().min_by_key(|stray| stray.row.line) {
        let cause = format!(
            "is sent from {}, but its path from {} ends at {}",
            network.quoted(network.link(stray.link).from),
            network.quoted(stream.source),
            network.quoted(end)
        );
        return refuse(stray.row, cause);
    }
    if end != stream.target {
        let cause = format!(
            "ends at {}, but its target is {}",
            network.quoted(end),
            network.quoted(stream.target)
        );
        return refuse(last_row, cause);
    }
    Ok(path)
}
