//! From a time-triggered schedule to a forwarding scheme, as in Example 1 of Avni, Goel, Henzinger
//! and Rodriguez-Navas: a message prefers the links of its path, and a switch ranks messages by
//! when they leave it.
//!
//! Switches then send as early as they can. Under `wait` and without faults, no message of a table
//! of slots leaves later than the table says: by then it is there, and all that outrank it on its
//! link have gone.
//!
//! A schedule is either a `table` of slots, or periodic `streams` with or without the files of one
//! of `tsnkit`'s schedulers.

mod fallback;
mod network;
mod streams;
mod table;
mod tsnkit;
mod unroll;

use nines_common::input::Source;
use nines_common::switched::{Algorithm, Link, Message};
use nines_common::{Error, LinkId, MessageId, Result, plural, work};

use self::fallback::Detours;
use self::network::Network;
use super::{OptionLabels, Options, Traffic};
use crate::topology::Topology;
use crate::{files, names};

/// A message with its way through the network, on which no switch comes twice.
struct ScheduledMessage {
    /// The message, still without preferences.
    message: Message,
    path: Vec<LinkId>,
    /// For each link of the path, a time by which the message is ranked at the link's switch. The
    /// earliest goes first. Only the order matters, so the unit is that of the schedule.
    departures: Vec<u64>,
}

/// The traffic of a schedule or of streams, or `None` if the options ask for neither. `list` is the
/// opened file of messages or streams, if there is one.
pub(super) fn read(
    topology: &Topology,
    links: &[Link],
    list: Option<&Source>,
    options: &Options,
) -> Result<Option<Traffic>> {
    let streams = match list {
        Some(source) => streams::find_sheet(source)?,
        None => None,
    };
    if streams.is_none() {
        check_options_without_streams(options)?;
        if options.schedule.files.is_empty() {
            return Ok(None);
        }
    }
    let network = Network::new(topology, links);
    let files = files::open_schedule(&options.schedule.files)?;
    let labels = &options.labels;
    let (scheduled, last_slot) = match (&streams, &files[..]) {
        (Some(sheet), _) => (unroll::messages(sheet, &files, &network, options)?, 0),
        (None, [file]) => {
            let table = table::read(file, list, &network, labels)?;
            (table.messages, table.last_slot)
        }
        (None, _) => {
            return Err(Error::new(format!(
                "{} takes one table of slots, or tsnkit's files together with their streams in {}",
                labels.schedule, labels.messages_from
            )));
        }
    };
    Ok(Some(Traffic {
        priority: priorities(&scheduled, &network),
        messages: with_preferences(scheduled, &network, options),
        default_algorithm: Algorithm::Wait,
        last_slot,
    }))
}

/// Refuses the options that would have no effect, given that there are no streams.
fn check_options_without_streams(options: &Options) -> Result<()> {
    let OptionLabels {
        messages_from,
        schedule,
        slot,
        fallback,
        ..
    } = options.labels;
    if options.schedule.slot.is_some() {
        return Err(Error::new(format!(
            "{slot} is for tsnkit's streams, which go with {messages_from}"
        )));
    }
    if options.schedule.fallback && options.schedule.files.is_empty() {
        return Err(Error::new(format!(
            "{fallback} needs {schedule} or tsnkit's streams; other messages have detours already"
        )));
    }
    Ok(())
}

/// For each switch, the messages whose paths leave it, in the order of their departures.
fn priorities(scheduled: &[ScheduledMessage], network: &Network) -> Vec<Vec<MessageId>> {
    let mut departures = vec![Vec::new(); network.nodes.len()];
    for (index, message) in scheduled.iter().enumerate() {
        for (&link, &time) in message.path.iter().zip(&message.departures) {
            departures[network.link(link).from.index()].push((time, MessageId::new(index)));
        }
    }
    let mut priorities = Vec::new();
    for mut at_switch in departures {
        at_switch.sort_unstable();
        priorities.push(at_switch.into_iter().map(|(_, message)| message).collect());
    }
    priorities
}

/// The messages, each preferring the links of its path and then, if asked for, ways around them.
fn with_preferences(
    scheduled: Vec<ScheduledMessage>,
    network: &Network,
    options: &Options,
) -> Vec<Message> {
    let mut detours = Detours::new(network);
    let mut messages = Vec::new();
    for ScheduledMessage { message, path, .. } in scheduled {
        let prefer = if options.schedule.fallback {
            detours.preferences(path)
        } else {
            network.preferences_along(&path)
        };
        messages.push(Message { prefer, ..message });
    }
    if options.schedule.fallback {
        warn_of_missing_detours(&messages, &options.labels);
    }
    messages
}

/// Names the messages that have no second choice at any switch.
fn warn_of_missing_detours(messages: &[Message], labels: &OptionLabels) {
    let mut without_detour = Vec::new();
    for message in messages {
        if message
            .prefer
            .iter()
            .all(|preference| preference.links.len() == 1)
        {
            without_detour.push(&message.name);
        }
    }
    if !without_detour.is_empty() {
        let count = plural(without_detour.len(), "message");
        let names = names::listed(without_detour);
        work::warn(format_args!(
            "{} finds no other way for {count}: {names}",
            labels.fallback
        ));
    }
}
