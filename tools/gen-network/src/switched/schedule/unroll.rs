//! Unrolling periodic streams over their hyperperiod, and the step from nanoseconds to slots.
//!
//! Each frame becomes a message. It is released in the slot that holds its start, and gets as many
//! whole slots as fit in its deadline. So it never has more time than its stream allows, and all
//! frames of a stream have the same.

use nines_common::input::Source;
use nines_common::switched::{Ends, MAX_STEPS, Message, default_preferences};
use nines_common::{LinkId, Result, work};

use super::ScheduledMessage;
use super::network::Network;
use super::streams::{self, DEADLINE, Frame, Stream};
use super::tsnkit::Schedule;
use crate::sheet::{Sheet, TO};
use crate::switched::Options;

/// The most links that all frames together may cross.
const MAX_HOPS: u64 = 5_000_000;

/// The frames of the streams in `sheet` as messages, under the schedule in tsnkit's `files`.
///
/// Without such files, frames start with their periods, take shortest paths, and rank by their
/// deadlines.
pub fn messages(
    sheet: &Sheet,
    files: &[Source],
    network: &Network,
    options: &Options,
) -> Result<Vec<ScheduledMessage>> {
    let streams = streams::read(sheet, network)?;
    let hyperperiod = streams::hyperperiod(sheet, &streams)?;
    let mut schedule = None;
    if !files.is_empty() {
        schedule = Some(Schedule::read(
            files,
            &streams,
            hyperperiod,
            network,
            &options.labels,
        )?);
    }
    let paths = match &schedule {
        Some(schedule) => schedule.paths(),
        None => shortest_paths(sheet, &streams, network)?,
    };
    check_hops(sheet, &streams, &paths, hyperperiod)?;
    let mut frames = frames(&streams, &paths, hyperperiod, schedule.as_ref());
    if let Some(schedule) = &schedule {
        schedule.set_departures(&mut frames, &streams, network)?;
    }

    let slot = slot_length(longest_hop(&streams, &paths, network)?, options);
    let mut messages = Vec::new();
    for frame in frames {
        let stream = &streams[frame.stream];
        let name = frame.name(&streams);
        let release = frame.start / slot;
        let deadline = release + stream.deadline / slot;
        if deadline > MAX_STEPS.into() {
            let cause = format!(
                "{name} is due in slot {deadline}, over the limit of {MAX_STEPS}; give a longer {}",
                options.labels.slot
            );
            return Err(sheet.error(&sheet.rows[frame.stream], DEADLINE, cause));
        }
        messages.push(ScheduledMessage {
            message: Message {
                release: release as u32,
                deadline: Some(deadline as u32),
                ..Message::new(name, stream.source, stream.target)
            },
            path: paths[frame.stream].clone(),
            departures: frame.departures,
        });
    }
    Ok(messages)
}

/// For each stream, the path that a message with default preferences would take.
fn shortest_paths(
    sheet: &Sheet,
    streams: &[Stream],
    network: &Network,
) -> Result<Vec<Vec<LinkId>>> {
    let ends_of = |stream: &Stream| Ends {
        source: stream.source,
        target: stream.target,
    };
    let ends: Vec<_> = streams.iter().map(ends_of).collect();
    let defaults = default_preferences(network.nodes.len(), network.links, &ends)
        .map_err(|cause| sheet.source.error(cause))?;
    let mut paths = Vec::new();
    for ((stream, row), preferences) in streams.iter().zip(&sheet.rows).zip(defaults) {
        // The switches of the path come first, each with its link on the path in front.
        let mut path: Vec<_> = preferences
            .iter()
            .map(|preference| preference.links[0])
            .collect();
        let Some(last) = path
            .iter()
            .position(|&link| network.link(link).to == stream.target)
        else {
            let cause = format!("no path leads here from {}", network.quoted(stream.source));
            return Err(sheet.error(row, TO, cause));
        };
        path.truncate(last + 1);
        paths.push(path);
    }
    Ok(paths)
}

/// Refuses streams whose frames cross too many links in all, before memory is spent on them.
fn check_hops(
    sheet: &Sheet,
    streams: &[Stream],
    paths: &[Vec<LinkId>],
    hyperperiod: u64,
) -> Result<()> {
    let mut hops = 0;
    for (stream, path) in streams.iter().zip(paths) {
        hops += hyperperiod / stream.period * path.len() as u64;
    }
    if hops > MAX_HOPS {
        return Err(sheet.source.error(format_args!(
            "the frames cross {hops} links in all, over the limit of {MAX_HOPS}"
        )));
    }
    Ok(())
}

/// All frames of one hyperperiod, stream by stream. At every switch they rank by their deadlines,
/// until a schedule sets their departures.
fn frames(
    streams: &[Stream],
    paths: &[Vec<LinkId>],
    hyperperiod: u64,
    schedule: Option<&Schedule>,
) -> Vec<Frame> {
    let mut frames = Vec::new();
    for (index, (stream, path)) in streams.iter().zip(paths).enumerate() {
        for number in 0..(hyperperiod / stream.period) as usize {
            let offset = schedule.map_or(0, |schedule| schedule.offset(index, number));
            let start = number as u64 * stream.period + offset;
            frames.push(Frame {
                stream: index,
                number,
                start,
                departures: vec![start + stream.deadline; path.len()],
            });
        }
    }
    frames
}

/// The longest time, in nanoseconds, that a frame of any stream takes over any link of its path.
fn longest_hop(streams: &[Stream], paths: &[Vec<LinkId>], network: &Network) -> Result<u64> {
    let mut longest = 0;
    for (stream, path) in streams.iter().zip(paths) {
        for &link in path {
            let time = stream.hop_time(link, network)?;
            longest = longest.max(time.transmission + time.latency);
        }
    }
    Ok(longest)
}

/// The length of a slot in nanoseconds. Fault rates are per slot, so a length that the user did not
/// choose is announced.
fn slot_length(longest_hop: u64, options: &Options) -> u64 {
    let label = options.labels.slot;
    let Some(chosen) = options.schedule.slot.map(u64::from) else {
        work::warn(format_args!(
            "a slot is {longest_hop} ns, the longest hop, and rates are per slot; {label} sets it"
        ));
        return longest_hop;
    };
    if chosen < longest_hop {
        work::warn(format_args!(
            "{label} {chosen} is shorter than the longest hop, {longest_hop} ns, \
             so the scenario is faster than the network"
        ));
    }
    chosen
}
