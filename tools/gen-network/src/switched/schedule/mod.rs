//! From a time-triggered schedule to a forwarding scheme, as in Example 1 of Avni, Goel, Henzinger and
//! Rodriguez-Navas: a message prefers the links of its path, and a switch ranks messages by when they leave it.
//!
//! Switches then send as early as they can. Under `wait` and without faults, no message of a table of slots leaves
//! later than the table says: by then it is there, and all that outrank it on its link have gone.

mod fallback;
mod gates;
mod network;
mod streams;
mod table;
mod tsnkit;

use std::path::PathBuf;

use clap::Args;
use nines_common::input::Source;
use nines_common::switched::{Link, Message};
use nines_common::{Error, LinkId, MessageId, Result, plural, work};

use self::fallback::Detours;
use self::network::Network;
use super::Traffic;
use crate::names;
use crate::topology::Topology;

#[derive(Args)]
pub struct ScheduleFlags {
    /// Follow a schedule: a CSV table of slot, link and message, or tsnkit's GCL, OFFSET, QUEUE and ROUTE files
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with = "messages")]
    schedule: Vec<PathBuf>,

    /// The length of a slot for tsnkit's streams, in nanoseconds [default: the longest hop]
    #[arg(long, value_name = "NS", value_parser = clap::value_parser!(u32).range(1..))]
    slot: Option<u32>,

    /// Give each message of a schedule a way around every link of its path
    #[arg(long)]
    fallback: bool,
}

impl ScheduleFlags {
    pub fn names_files(&self) -> bool {
        !self.schedule.is_empty()
    }

    pub fn first_given(&self) -> Option<&'static str> {
        let flags = [
            ("--schedule", self.names_files()),
            ("--slot", self.slot.is_some()),
            ("--fallback", self.fallback),
        ];
        flags
            .into_iter()
            .find_map(|(flag, given)| given.then_some(flag))
    }
}

/// A message and its way, on which no switch comes twice.
struct Journey {
    message: Message,
    path: Vec<LinkId>,
    /// By link of the path. At a switch, the message with the lowest goes first.
    turns: Vec<u64>,
}

/// `None` if there is neither a schedule nor streams. `listed` is the file of `--messages-from`.
pub(super) fn read(
    topology: &Topology,
    links: &[Link],
    listed: Option<&Source>,
    flags: &ScheduleFlags,
) -> Result<Option<Traffic>> {
    let streams = listed.map(streams::find).transpose()?.flatten();
    if streams.is_none() && flags.slot.is_some() {
        return Err(Error::new(
            "--slot is for tsnkit's streams, which go with --messages-from",
        ));
    }
    if streams.is_none() && flags.schedule.is_empty() {
        let refusal =
            "--fallback needs --schedule or tsnkit's streams; other messages have detours already";
        return if flags.fallback {
            Err(Error::new(refusal))
        } else {
            Ok(None)
        };
    }
    let network = Network::new(topology, links);
    let files = crate::files::open_schedule(&flags.schedule)?;
    let (journeys, last_slot) = match (&streams, &files[..]) {
        (Some(sheet), _) => (streams::journeys(sheet, &files, &network, flags.slot)?, 0),
        (None, [table]) => table::journeys(table, listed, &network)?,
        (None, _) => {
            return Err(Error::new(
                "--schedule takes one table of slots, or tsnkit's files together with their streams in --messages-from",
            ));
        }
    };
    Ok(Some(traffic(journeys, last_slot, &network, flags.fallback)))
}

fn traffic(journeys: Vec<Journey>, last_slot: u32, network: &Network, fallback: bool) -> Traffic {
    let mut queues = vec![Vec::new(); network.nodes.len()];
    let mut detours = fallback.then(|| Detours::new(network));
    let mut messages = Vec::new();
    for Journey {
        mut message,
        path,
        turns,
    } in journeys
    {
        for (&link, turn) in path.iter().zip(turns) {
            queues[network.link(link).from.index()].push((turn, MessageId::new(messages.len())));
        }
        message.prefer = match &mut detours {
            Some(detours) => detours.preferences(path),
            None => path
                .iter()
                .map(|&link| (network.link(link).from, vec![link]))
                .collect(),
        };
        messages.push(message);
    }
    let has_no_choice =
        |message: &&Message| message.prefer.iter().all(|(_, links)| links.len() == 1);
    let bound: Vec<_> = messages
        .iter()
        .filter(has_no_choice)
        .map(|message| &message.name)
        .collect();
    if fallback && !bound.is_empty() {
        let count = plural(bound.len(), "message");
        work::warn(format_args!(
            "--fallback finds no other way for {count}: {}",
            names::listed(bound)
        ));
    }
    let ranked = |mut queue: Vec<(u64, MessageId)>| {
        queue.sort_unstable();
        queue.into_iter().map(|(_, message)| message).collect()
    };
    Traffic {
        messages,
        priority: queues.into_iter().map(ranked).collect(),
        last_slot,
    }
}
