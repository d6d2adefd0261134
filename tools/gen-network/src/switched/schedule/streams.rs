//! tsnkit's periodic streams, unrolled over their hyperperiod, and the step from nanoseconds to slots.
//!
//! A frame is released in the slot that holds its start, and gets as many whole slots as fit in its deadline. So it
//! never has more time than its stream allows, and all frames of a stream have the same.

use foldhash::HashSet;
use nines_common::input::Source;
use nines_common::number::Rational;
use nines_common::switched::{MAX_MESSAGES, MAX_STEPS, Message, Router};
use nines_common::{Error, LinkId, NodeId, Result, quoted, work};

use super::Journey;
use super::network::Network;
use super::tsnkit::Schedule;
use crate::sheet::{Column, FROM, Row, Sheet, TO};
use crate::switched::messages::message;

pub const STREAM: Column = &["stream", "id"];
const SIZE: Column = &["size"];
const PERIOD: Column = &["period"];
const DEADLINE: Column = &["deadline"];

/// The most links that all frames together may cross.
const MAX_HOPS: u64 = 5_000_000;

/// Times are in nanoseconds.
pub struct Stream {
    pub name: String,
    pub source: NodeId,
    pub target: NodeId,
    pub period: u64,
    pub deadline: u64,
    bytes: u64,
}

impl Stream {
    /// How long a frame occupies `link`, and how long after that it can go on.
    pub fn times(&self, link: LinkId, network: &Network) -> Result<[u64; 2]> {
        let timing = network.timing(link)?;
        let sending = u32::try_from((Rational::from(8 * self.bytes) / timing.bits_per_ns).ceil())
            .ok()
            .map(u64::from);
        let too_long = || {
            format!(
                "a frame of stream {} takes over {} ns on a link",
                quoted(&self.name),
                u32::MAX
            )
        };
        Ok([
            sending.ok_or_else(|| Error::new(too_long()))?,
            timing.latency,
        ])
    }
}

pub struct Frame {
    pub stream: usize,
    /// Within its stream, from 0.
    pub number: usize,
    pub start: u64,
    /// As in [`Journey`].
    pub turns: Vec<u64>,
}

impl Frame {
    pub fn name(&self, streams: &[Stream]) -> String {
        format!("stream {} frame {}", streams[self.stream].name, self.number)
    }
}

/// `None` if these are no streams.
pub fn find(source: &Source) -> Result<Option<Sheet<'_>>> {
    Sheet::find(
        source,
        &[STREAM, FROM, TO, SIZE, PERIOD, DEADLINE],
        &[&["jitter"]],
    )
}

/// Without `files`, frames start with their periods, take shortest paths, and rank by their deadlines.
pub fn journeys(
    sheet: &Sheet,
    files: &[Source],
    network: &Network,
    slot: Option<u32>,
) -> Result<Vec<Journey>> {
    let streams = read(sheet, network)?;
    let hyperperiod = hyperperiod(sheet, &streams)?;
    let schedule = (!files.is_empty())
        .then(|| Schedule::read(files, &streams, hyperperiod, network))
        .transpose()?;
    let paths = match &schedule {
        Some(schedule) => schedule.paths.clone(),
        None => shortest_paths(sheet, &streams, network)?,
    };
    let hops: u64 = streams
        .iter()
        .zip(&paths)
        .map(|(it, path)| hyperperiod / it.period * path.len() as u64)
        .sum();
    if hops > MAX_HOPS {
        return Err(sheet.source.error(format_args!(
            "the frames cross {hops} links in all, over the limit of {MAX_HOPS}"
        )));
    }
    let mut frames = Vec::new();
    for (index, (stream, path)) in streams.iter().zip(&paths).enumerate() {
        for number in 0..(hyperperiod / stream.period) as usize {
            let offset = schedule
                .as_ref()
                .map_or(0, |schedule| schedule.offset(index, number));
            let start = number as u64 * stream.period + offset;
            frames.push(Frame {
                stream: index,
                number,
                start,
                turns: vec![start + stream.deadline; path.len()],
            });
        }
    }
    if let Some(schedule) = &schedule {
        schedule.set_turns(&mut frames, &streams, network)?;
    }
    let slot = slot_length(&streams, &paths, network, slot)?;
    let journey = |frame: Frame| {
        let Stream {
            source,
            target,
            deadline,
            ..
        } = streams[frame.stream];
        let (release, name) = (frame.start / slot, frame.name(&streams));
        let deadline = release + deadline / slot;
        if deadline > MAX_STEPS.into() {
            let cause = format!(
                "{name} is due in slot {deadline}, over the limit of {MAX_STEPS}; give a longer --slot"
            );
            return Err(sheet.error(&sheet.rows[frame.stream], DEADLINE, cause));
        }
        let (release, deadline) = (release as u32, Some(deadline as u32));
        let message = Message {
            release,
            deadline,
            ..message(name, source, target)
        };
        Ok(Journey {
            message,
            path: paths[frame.stream].clone(),
            turns: frame.turns,
        })
    };
    frames.into_iter().map(journey).collect()
}

/// One for each row.
fn read(sheet: &Sheet, network: &Network) -> Result<Vec<Stream>> {
    if sheet.rows.is_empty() {
        return Err(sheet.source.error("there are no streams"));
    }
    let node = |row: &Row, column| {
        let cell = sheet.required(row, column)?;
        let found = match cell
            .strip_prefix('[')
            .and_then(|rest| rest.strip_suffix(']'))
        {
            Some(list) if list.contains(',') => Err(format!(
                "{} is several nodes; multicast is not supported",
                quoted(cell)
            )),
            list => network.directory.find(list.unwrap_or(cell)),
        };
        found.map_err(|cause| sheet.error(row, column, cause))
    };
    let mut names = HashSet::default();
    let stream = |row| {
        let (name, source, target) = (
            sheet.required(row, STREAM)?,
            node(row, FROM)?,
            node(row, TO)?,
        );
        if !names.insert(name) {
            return Err(sheet.error(
                row,
                STREAM,
                format_args!("there already is a stream {}", quoted(name)),
            ));
        }
        if source == target {
            return Err(sheet.error(row, TO, "the stream ends where it starts"));
        }
        let [bytes, period, deadline] =
            [SIZE, PERIOD, DEADLINE].map(|column| sheet.count(row, column, 1));
        Ok(Stream {
            name: name.to_owned(),
            source,
            target,
            bytes: bytes?,
            period: period?,
            deadline: deadline?,
        })
    };
    sheet.rows.iter().map(stream).collect()
}

/// The least common multiple of the periods. Refused at the row that takes the frames in it over the limit.
fn hyperperiod(sheet: &Sheet, streams: &[Stream]) -> Result<u64> {
    let (mut length, mut frames) = (1u128, 0);
    for (stream, row) in streams.iter().zip(&sheet.rows) {
        let period = u128::from(stream.period);
        let (mut divisor, mut rest) = (length, period);
        while rest > 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        length *= period / divisor;
        frames = frames * (period / divisor) + length / period;
        if frames > MAX_MESSAGES as u128 {
            let cause = format!(
                "with this stream the hyperperiod is {length} ns and holds {frames} frames, over the limit of \
                {MAX_MESSAGES}; periods that divide one another keep it short"
            );
            return Err(sheet.error(row, PERIOD, cause));
        }
    }
    Ok(length as u64)
}

fn shortest_paths(
    sheet: &Sheet,
    streams: &[Stream],
    network: &Network,
) -> Result<Vec<Vec<LinkId>>> {
    let mut router = Router::new(network.nodes.len(), network.links, streams.len())?;
    let path = |(stream, row): (&Stream, &Row)| {
        // The switches of the path come first, each with its link on the path in front.
        let mut path: Vec<_> = router
            .preferences(stream.source, stream.target)?
            .iter()
            .map(|(_, links)| links[0])
            .collect();
        let last = path
            .iter()
            .position(|&link| network.link(link).to == stream.target);
        let unreachable = || {
            sheet.error(
                row,
                TO,
                format_args!("no path leads here from {}", network.quoted(stream.source)),
            )
        };
        path.truncate(last.ok_or_else(unreachable)? + 1);
        Ok(path)
    };
    streams.iter().zip(&sheet.rows).map(path).collect()
}

/// The rates are per slot, so a length that the user did not choose is announced.
fn slot_length(
    streams: &[Stream],
    paths: &[Vec<LinkId>],
    network: &Network,
    chosen: Option<u32>,
) -> Result<u64> {
    let mut longest = 0;
    for (stream, path) in streams.iter().zip(paths) {
        for &link in path {
            longest = longest.max(stream.times(link, network)?.iter().sum());
        }
    }
    match chosen.map(u64::from) {
        None => work::warn(format_args!(
            "a slot is {longest} ns, the longest hop, and rates are per slot; --slot sets it"
        )),
        Some(slot) if slot < longest => work::warn(format_args!(
            "--slot {slot} is shorter than the longest hop, {longest} ns, so the scenario is faster than the network"
        )),
        Some(_) => {}
    }
    Ok(chosen.map_or(longest, u64::from))
}
