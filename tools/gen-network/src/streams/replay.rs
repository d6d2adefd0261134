//! Plays tsnkit's frames through its gates, in nanoseconds, to see whether the schedule is sound.
//!
//! A stream scenario assumes that every deadline is met while nothing fails. Each queue sends its
//! frames first come, first served, as soon as its gate stays open long enough.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use dashu_base::Gcd;
use foldhash::{HashMap, HashSet};
use nines_common::number::Rational;
use nines_common::streams::{Hop, Scenario, Stream};
use nines_common::{LinkId, NodeId, Result, plural, quoted, work};

use super::read::Files;
use crate::names;
use crate::sheet::{self, Row, Sheet};
use crate::topology::{Timing, Topology};
use crate::tsnkit::{BITS_A_BYTE, Gates, LINK, PerFrame, QUEUE, STREAM, ScheduleFile};

/// Frames that run past the end of one hyperperiod meet those of the next, so two are played.
const HYPERPERIODS: u64 = 2;

/// The most hops of all frames in one hyperperiod.
const MAX_HOPS: u64 = 5_000_000;

/// The files of a schedule, and the topology that gives its links' times.
struct Schedule<'a> {
    gates: &'a Sheet<'a>,
    offsets: &'a Sheet<'a>,
    queues: &'a Sheet<'a>,
    ports: Ports<'a>,
}

/// The directed links of tsnkit's topology, numbered as it lists them. They are called *ports*
/// here, since a link of the scenario goes both ways.
struct Ports<'a> {
    topology: &'a Topology,
    nodes: names::Directory<'a>,
    by_ends: HashMap<(NodeId, NodeId), LinkId>,
}

/// A stream with its deadline. Only the streams of tsnkit's files have one.
#[derive(Clone, Copy)]
struct Timed<'a> {
    stream: &'a Stream,
    /// The nanoseconds from the start of a frame until it must have arrived.
    deadline: u64,
}

/// How late the latest frame of a stream is. The worse of two is the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Lateness {
    Nanoseconds(u64),
    NeverArrives,
}

/// A stream as the schedule sends it.
struct Scheduled<'a> {
    stream: &'a Stream,
    period: u64,
    deadline: u64,
    offsets: PerFrame,
    legs: Vec<Leg>,
}

/// One hop of a scheduled stream.
struct Leg {
    hop: Hop,
    port: LinkId,
    queues: PerFrame,
    /// How long a frame occupies the link.
    sending: u64,
    /// How long after that it can go on from the next node.
    latency: u64,
}

/// A frame that is ready to be sent on a leg. The earliest sorts first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Ready {
    time: u64,
    stream: usize,
    frame: u64,
    leg: usize,
}

/// Warns of the streams that tsnkit's gates deliver late or never, if its gates are among the
/// files.
pub fn warn_of_late_streams(files: &Files, scenario: &Scenario) -> Result<()> {
    let Some(gates) = files.schedule.get(&ScheduleFile::Gates) else {
        return Ok(());
    };
    let not_replayed = |why: &str| {
        work::warn(
            gates
                .source
                .error(format_args!("the gates are not replayed: {why}")),
        )
    };
    let Some(schedule) = Schedule::of(files, gates) else {
        not_replayed("that needs tsnkit's topology, and its ROUTE, OFFSET and QUEUE files");
        return Ok(());
    };
    let mut timed = Vec::new();
    for (stream, listed) in scenario.streams.iter().zip(&files.streams) {
        timed.extend(listed.deadline.map(|deadline| Timed { stream, deadline }));
    }
    let Some(hyperperiod) = hyperperiod(timed.iter().map(|timed| timed.stream)) else {
        not_replayed(&format!(
            "the frames of a hyperperiod cross more than {MAX_HOPS} links"
        ));
        return Ok(());
    };

    let streams = schedule.streams(&timed, hyperperiod)?;
    let windows = Gates::read(gates, &|row| schedule.ports.in_row(gates, row))?;
    warn_of_lateness(&play(&streams, &windows, hyperperiod), &streams, gates);
    Ok(())
}

/// Names the streams that are late, if any are, and says how late the worst is.
fn warn_of_lateness(lateness: &BTreeMap<usize, Lateness>, streams: &[Scheduled], gates: &Sheet) {
    // Of streams that are equally late, the first is named.
    let Some((&worst, &by)) = lateness
        .iter()
        .max_by_key(|&(stream, by)| (by, Reverse(stream)))
    else {
        return;
    };
    let how = match by {
        Lateness::Nanoseconds(by) => format!("is {by} ns late"),
        Lateness::NeverArrives => "never arrives".to_owned(),
    };
    work::warn(gates.source.error(format_args!(
        "even without faults, the gates deliver {} late: {}; stream {} {how}, and the score \
         assumes that none is late",
        plural(lateness.len(), "stream"),
        names::listed(lateness.keys().map(|&stream| &streams[stream].stream.name)),
        quoted(&streams[worst].stream.name)
    )));
}

/// The period of a stream in nanoseconds. tsnkit's are whole numbers of 32 bits.
fn period_of(stream: &Stream) -> u64 {
    u64::try_from(stream.period.nanoseconds().floor()).expect("it was read as a small whole number")
}

/// The least common multiple of the periods, or `None` if that overflows or its frames would cross
/// more than [`MAX_HOPS`] links.
fn hyperperiod<'a>(streams: impl Iterator<Item = &'a Stream> + Clone) -> Option<u64> {
    let mut hyperperiod: u64 = 1;
    for stream in streams.clone() {
        let period = period_of(stream);
        hyperperiod = hyperperiod.checked_mul(period / hyperperiod.gcd(period))?;
    }
    let hops = streams.map(|stream| {
        (hyperperiod / period_of(stream)).saturating_mul(stream.hops().count() as u64)
    });
    (hops.fold(0, u64::saturating_add) <= MAX_HOPS).then_some(hyperperiod)
}

impl<'a> Schedule<'a> {
    /// Gathers what a replay needs, or returns `None` if the files lack the topology, a link's
    /// timing, the routes, the offsets or the queues.
    fn of(files: &'a Files, gates: &'a Sheet) -> Option<Self> {
        let (topology, _) = files.topology.as_ref()?;
        if !files.schedule.contains_key(&ScheduleFile::Routes)
            || topology.edges.iter().any(|edge| edge.timing.is_none())
        {
            return None;
        }
        let ends = topology.edges.iter().map(|edge| (edge.from, edge.to));
        Some(Self {
            gates,
            offsets: files.schedule.get(&ScheduleFile::Offsets)?,
            queues: files.schedule.get(&ScheduleFile::Queues)?,
            ports: Ports {
                topology,
                nodes: names::Directory::new(&topology.nodes),
                by_ends: ends.zip((0..).map(LinkId::new)).collect(),
            },
        })
    }

    /// Looks up the offsets of each stream, and the queue and the times of each of its hops. A
    /// stream that lacks one is refused.
    fn streams(&self, timed: &[Timed<'a>], hyperperiod: u64) -> Result<Vec<Scheduled<'a>>> {
        let mut offset_rows = HashMap::<_, Vec<_>>::default();
        for row in &self.offsets.rows {
            offset_rows
                .entry(names::normal(self.offsets.required(row, STREAM)?))
                .or_default()
                .push(row);
        }
        let mut queue_rows = HashMap::<_, Vec<_>>::default();
        for row in &self.queues.rows {
            let key = (
                names::normal(self.queues.required(row, STREAM)?),
                self.ports.in_row(self.queues, row)?,
            );
            queue_rows.entry(key).or_default().push(row);
        }

        let mut streams = Vec::new();
        for &Timed { stream, deadline } in timed {
            let period = period_of(stream);
            let frames = hyperperiod / period;
            let lacks = |sheet: &Sheet, what: &str| {
                sheet.source.error(format_args!(
                    "stream {} has no {what}",
                    quoted(&stream.name)
                ))
            };
            let rows = offset_rows
                .get(&stream.name)
                .ok_or_else(|| lacks(self.offsets, "offset"))?;
            let mut legs = Vec::new();
            for &hop in stream.hops() {
                let port = self.ports.by_ends.get(&(hop.from, hop.to)).copied();
                let sender = quoted(&self.ports.topology.nodes[hop.from.index()]);
                let no_queue = || lacks(self.queues, &format!("queue for its link from {sender}"));
                let port = port.ok_or_else(no_queue)?;
                let rows = queue_rows
                    .get(&(stream.name.clone(), port))
                    .ok_or_else(no_queue)?;
                let timing = self.ports.timing(port)?;
                let sending = (Rational::from(BITS_A_BYTE * u64::from(stream.size))
                    / timing.bits_per_ns)
                    .ceil();
                let too_long = || {
                    self.gates.source.error(format_args!(
                        "a frame of stream {} is longer than any window",
                        quoted(&stream.name)
                    ))
                };
                legs.push(Leg {
                    hop,
                    port,
                    queues: PerFrame::read(self.queues, rows, QUEUE, frames)?,
                    sending: u32::try_from(sending).map_err(|_| too_long())?.into(),
                    latency: timing.latency,
                });
            }
            streams.push(Scheduled {
                stream,
                period,
                deadline,
                offsets: PerFrame::read_offsets(self.offsets, rows, period, frames)?,
                legs,
            });
        }
        Ok(streams)
    }
}

impl Ports<'_> {
    /// The directed link that a row names.
    fn in_row(&self, sheet: &Sheet, row: &Row) -> Result<LinkId> {
        let cell = sheet.required(row, LINK)?;
        let port = sheet::pair(cell).and_then(|[from, to]| {
            self.by_ends
                .get(&(self.nodes.get(from)?, self.nodes.get(to)?))
        });
        port.copied().ok_or_else(|| {
            sheet.error(
                row,
                LINK,
                format_args!("the topology has no link {}", quoted(cell)),
            )
        })
    }

    /// The speed and the latency of a directed link. [`Schedule::of`] has checked that each has
    /// them.
    fn timing(&self, port: LinkId) -> Result<Timing> {
        self.topology.edges[port.index()]
            .timing
            .clone()
            .expect("the topology is tsnkit's")
    }
}

impl Scheduled<'_> {
    /// When a frame is ready at the talker, from the start of the first hyperperiod.
    fn start_of(&self, frame: u64) -> u64 {
        frame * self.period + self.offsets.get(frame as usize)
    }

    /// Its legs that leave a node.
    fn legs_from(&self, node: NodeId) -> impl Iterator<Item = usize> {
        (0..self.legs.len()).filter(move |&leg| self.legs[leg].hop.from == node)
    }
}

/// Simulates all frames, in the order of time. Returns the lateness of each stream that is late, by
/// its position in `streams`.
fn play(streams: &[Scheduled], gates: &Gates, hyperperiod: u64) -> BTreeMap<usize, Lateness> {
    let mut waiting = BinaryHeap::new();
    // The stream, frame and node of each arrival so far. A node drops the copies after the first.
    let mut arrived = HashSet::default();
    for (stream, scheduled) in streams.iter().enumerate() {
        for frame in 0..HYPERPERIODS * (hyperperiod / scheduled.period) {
            let time = scheduled.start_of(frame);
            arrived.insert((stream, frame, scheduled.stream.talker));
            for leg in scheduled.legs_from(scheduled.stream.talker) {
                waiting.push(Reverse(Ready {
                    time,
                    stream,
                    frame,
                    leg,
                }));
            }
        }
    }

    // By port and queue: when its last frame has been sent.
    let mut busy_until = HashMap::<_, u64>::default();
    let mut lateness = BTreeMap::new();
    while let Some(Reverse(ready)) = waiting.pop() {
        let scheduled = &streams[ready.stream];
        let leg = &scheduled.legs[ready.leg];
        let queue = leg.queues.get(ready.frame as usize);
        let busy = busy_until.entry((leg.port, queue)).or_default();
        let Some(start) = gates.next_opening(leg.port, queue, ready.time.max(*busy), leg.sending)
        else {
            lateness.insert(ready.stream, Lateness::NeverArrives);
            continue;
        };
        *busy = start + leg.sending;
        if !arrived.insert((ready.stream, ready.frame, leg.hop.to)) {
            continue;
        }
        let due = scheduled.start_of(ready.frame) + scheduled.deadline;
        if *busy > due && scheduled.stream.listeners.contains(&leg.hop.to) {
            let late = Lateness::Nanoseconds(*busy - due);
            let worst = lateness.entry(ready.stream).or_insert(late);
            *worst = late.max(*worst);
        }
        let time = *busy + leg.latency;
        for leg in scheduled.legs_from(leg.hop.to) {
            waiting.push(Reverse(Ready { time, leg, ..ready }));
        }
    }
    lateness
}
