//! A schedule as a table: each row sends a message over a link in a slot. Slots are steps, so they
//! count from 1.
//!
//! The rows of a message must make one path in the order of time. A separate list of messages may
//! state their ends, releases and deadlines, and the table must then agree with it.

use foldhash::{HashMap, HashSet};
use nines_common::input::Source;
use nines_common::sort;
use nines_common::switched::{MAX_STEPS, Message};
use nines_common::{LinkId, NodeId, Result, plural, quoted, work};
use unicode_normalization::UnicodeNormalization;

use super::ScheduledMessage;
use super::network::Network;
use crate::names;
use crate::sheet::{Column, Row, Sheet};
use crate::switched::{OptionLabels, messages};
use crate::tsnkit::LINK;

const SLOT: Column = &["slot", "step"];
const MESSAGE: Column = &["message"];

/// What a table of slots says.
pub struct SlotTable {
    /// The messages, in the order of their first rows.
    pub messages: Vec<ScheduledMessage>,
    pub last_slot: u32,
}

/// One row of the table.
struct Hop<'a> {
    slot: u32,
    link: LinkId,
    row: &'a Row,
}

/// The rows of one message.
struct Itinerary<'a> {
    name: String,
    /// Its hops in the order of time. There is at least one.
    hops: Vec<Hop<'a>>,
}

/// Reads the table in `source`. `list` is the file that states the messages, if there is one.
pub fn read(
    source: &Source,
    list: Option<&Source>,
    network: &Network,
    labels: &OptionLabels,
) -> Result<SlotTable> {
    let Some(sheet) = Sheet::find(source, &[SLOT, LINK, MESSAGE], &[])? else {
        return Err(source.error(format_args!(
            "expected a CSV header with the columns slot, link and message; \
             tsnkit's schedule files need their streams in {}",
            labels.messages_from
        )));
    };
    // The messages of the list that the table has not sent yet, by name.
    let mut unsent = HashMap::default();
    if let Some(list) = list {
        for message in messages::read(list, network.nodes)? {
            unsent.insert(names::normal(&message.name), message);
        }
    }
    let itineraries = read_itineraries(&sheet, network)?;
    messages::check_count(source, itineraries.len())?;

    let mut messages = Vec::new();
    for itinerary in &itineraries {
        let stated = unsent.remove(&itinerary.name);
        if let (Some(list), None) = (list, &stated) {
            let cause = format!(
                "{} has no message named {}",
                list.name(),
                quoted(&itinerary.name)
            );
            return Err(sheet.error(itinerary.hops[0].row, MESSAGE, cause));
        }
        messages.push(itinerary.to_message(stated.as_ref(), &sheet, network)?);
    }
    if let Some(name) = unsent.keys().min() {
        return Err(source.error(format_args!(
            "no row sends {}, which {} lists",
            quoted(name),
            labels.messages_from
        )));
    }

    warn_of_similar_names(&sheet, &itineraries);
    warn_of_idle_waits(source, &itineraries);
    warn_of_late_deliveries(source, &messages);
    let hops = itineraries.iter().flat_map(|itinerary| &itinerary.hops);
    Ok(SlotTable {
        messages,
        last_slot: hops.map(|hop| hop.slot).max().unwrap_or(0),
    })
}

/// Sorts the rows by message. It refuses two rows for one link in one slot.
fn read_itineraries<'a>(sheet: &'a Sheet, network: &Network) -> Result<Vec<Itinerary<'a>>> {
    let mut itineraries = Vec::<Itinerary>::new();
    let mut position_of = HashMap::default();
    // For each link and slot in use: the line that says so, and the position of its message.
    let mut taken = HashMap::default();
    for row in &sheet.rows {
        let slot = read_slot(sheet, row)?;
        let link = network.link_in(sheet, row)?;
        let name = names::normal(sheet.required(row, MESSAGE)?);
        let position = *position_of.entry(name.clone()).or_insert(itineraries.len());
        if position == itineraries.len() {
            let hops = Vec::new();
            itineraries.push(Itinerary { name, hops });
        }
        if let Some((line, holder)) = taken.insert((link, slot), (row.line, position)) {
            let cause = format!(
                "{} takes this link in slot {slot}, but line {line} gives it to {}",
                quoted(&itineraries[position].name),
                quoted(&itineraries[holder].name)
            );
            return Err(sheet.error(row, LINK, cause));
        }
        itineraries[position].hops.push(Hop { slot, link, row });
    }
    for itinerary in &mut itineraries {
        sort::by_key(&mut itinerary.hops, |hop| hop.slot);
    }
    Ok(itineraries)
}

fn read_slot(sheet: &Sheet, row: &Row) -> Result<u32> {
    sheet.required(row, SLOT)?;
    match sheet.whole(row, SLOT, MAX_STEPS)? {
        Some(slot @ 1..) => Ok(slot),
        _ => {
            let cause = "slots count from 1, as steps and deadlines do; add 1 to every slot";
            Err(sheet.error(row, SLOT, cause))
        }
    }
}

impl Itinerary<'_> {
    /// Checks the hops against each other and against what the list has `stated` of the message.
    /// The message is released just before its first slot.
    fn to_message(
        &self,
        stated: Option<&Message>,
        sheet: &Sheet,
        network: &Network,
    ) -> Result<ScheduledMessage> {
        let name = quoted(&self.name);
        let first = &self.hops[0];
        let last = &self.hops[self.hops.len() - 1];
        let source = stated.map_or(network.link(first.link).from, |stated| stated.source);
        let end = network.link(last.link).to;

        if let Some(stated) = stated
            && stated.release >= first.slot
        {
            let cause = format!(
                "{name} is sent in slot {}, but is released only after slot {}",
                first.slot, stated.release
            );
            return Err(sheet.error(first.row, SLOT, cause));
        }
        self.check_path(source, sheet, network)?;
        if let Some(stated) = stated
            && stated.target != end
        {
            let cause = format!(
                "{name} ends at {}, but its target is {}",
                network.quoted(end),
                network.quoted(stated.target)
            );
            return Err(sheet.error(last.row, LINK, cause));
        }
        Ok(ScheduledMessage {
            message: Message {
                release: first.slot - 1,
                deadline: stated.and_then(|stated| stated.deadline),
                ..Message::new(self.name.clone(), source, end)
            },
            path: self.hops.iter().map(|hop| hop.link).collect(),
            departures: self.hops.iter().map(|hop| hop.slot.into()).collect(),
        })
    }

    /// Refuses hops that are not one path from `source`, with one hop a slot and no switch twice.
    fn check_path(&self, source: NodeId, sheet: &Sheet, network: &Network) -> Result<()> {
        let name = quoted(&self.name);
        let mut at = source;
        let mut visited = HashSet::from_iter([source]);
        let mut previous: Option<&Hop> = None;
        for hop in &self.hops {
            let link = network.link(hop.link);
            if let Some(conflict) = conflict_with_previous(hop, previous, at, network) {
                let from = network.quoted(link.from);
                let cause = format!(
                    "{name} is sent from {from} in slot {}, but {conflict}",
                    hop.slot
                );
                return Err(sheet.error(hop.row, LINK, cause));
            }
            // A message has one list of preferences for a switch, so it cannot pass it in two ways.
            if !visited.insert(link.to) {
                let cause = format!(
                    "{name} comes back to {}; a path may pass a switch only once",
                    network.quoted(link.to)
                );
                return Err(sheet.error(hop.row, LINK, cause));
            }
            at = link.to;
            previous = Some(hop);
        }
        Ok(())
    }
}

/// Why a message that is `at` some switch after its `previous` hop cannot make `hop`, if it cannot.
fn conflict_with_previous(
    hop: &Hop,
    previous: Option<&Hop>,
    at: NodeId,
    network: &Network,
) -> Option<String> {
    let is_elsewhere = network.link(hop.link).from != at;
    match previous {
        Some(previous) if previous.slot == hop.slot => Some(format!(
            "line {} has it on another link in that slot",
            previous.row.line
        )),
        Some(previous) if is_elsewhere => Some(format!(
            "line {} left it at {}",
            previous.row.line,
            network.quoted(at)
        )),
        None if is_elsewhere => Some(format!("it starts at {}", network.quoted(at))),
        _ => None,
    }
}

/// Warns of the first two names that differ only in case, in the form of their characters or in
/// punctuation at their ends. A slip in one row's name cuts a message in two, and both halves are
/// valid.
fn warn_of_similar_names(sheet: &Sheet, itineraries: &[Itinerary]) {
    let mut by_plain_form = HashMap::default();
    for Itinerary { name, hops } in itineraries {
        let folded = name.nfkc().collect::<String>().to_lowercase();
        let plain = folded.trim_matches(|c: char| c.is_ascii_punctuation());
        if let Some(similar) = by_plain_form.insert(plain.to_owned(), name) {
            let cause = format!(
                "{} and {} look alike, but are two messages",
                quoted(similar),
                quoted(name)
            );
            work::warn(sheet.error(hops[0].row, MESSAGE, cause));
            return;
        }
    }
}

/// Warns of messages that the table holds while their next link is free. The scenario is quicker
/// there, and may hide that the table is late.
fn warn_of_idle_waits(source: &Source, itineraries: &[Itinerary]) {
    let hops = itineraries.iter().flat_map(|itinerary| &itinerary.hops);
    let taken: HashSet<_> = hops.map(|hop| (hop.link, hop.slot)).collect();
    let waits_at_free_link = |arrival: &Hop, departure: &Hop| {
        let mut slots_between = arrival.slot + 1..departure.slot;
        slots_between.any(|slot| !taken.contains(&(departure.link, slot)))
    };
    let mut held = Vec::new();
    for Itinerary { name, hops } in itineraries {
        if hops
            .windows(2)
            .any(|pair| waits_at_free_link(&pair[0], &pair[1]))
        {
            held.push(name);
        }
    }
    if !held.is_empty() {
        let count = plural(held.len(), "message");
        work::warn(source.error(format_args!(
            "the table holds {count} at a free link, where the scenario sends at once: {}",
            names::listed(held)
        )));
    }
}

/// Warns of messages whose last slot comes after their deadline.
fn warn_of_late_deliveries(source: &Source, messages: &[ScheduledMessage]) {
    let mut late = Vec::new();
    for scheduled in messages {
        if let Some(deadline) = scheduled.message.deadline
            && let Some(&last_slot) = scheduled.departures.last()
            && last_slot > deadline.into()
        {
            late.push(&scheduled.message.name);
        }
    }
    if !late.is_empty() {
        let count = plural(late.len(), "message");
        work::warn(source.error(format_args!(
            "the table delivers {count} after the deadline: {}",
            names::listed(late)
        )));
    }
}
