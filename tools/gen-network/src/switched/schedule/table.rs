//! A schedule as a table: each row sends a message over a link in a slot. Slots are steps, so they count from 1.

use foldhash::{HashMap, HashSet};
use nines_common::input::Source;
use nines_common::switched::{MAX_MESSAGES, MAX_STEPS, Message};
use nines_common::{LinkId, Result, plural, quoted, work};
use unicode_normalization::UnicodeNormalization;

use super::Journey;
use super::network::{LINK, Network};
use crate::names;
use crate::sheet::{Column, Row, Sheet};
use crate::switched::messages;

const SLOT: Column = &["slot", "step"];
const MESSAGE: Column = &["message"];

struct Hop<'a> {
    slot: u32,
    link: LinkId,
    row: &'a Row,
}

/// With the last slot in use. `listed` states the messages' ends and deadlines.
pub fn journeys(
    source: &Source,
    listed: Option<&Source>,
    network: &Network,
) -> Result<(Vec<Journey>, u32)> {
    let sheet = Sheet::find(source, &[SLOT, LINK, MESSAGE], &[])?.ok_or_else(|| {
        source.error(
            "expected a CSV header with the columns slot, link and message; \
            tsnkit's schedule files need their streams in --messages-from",
        )
    })?;
    let mut stated = HashMap::default();
    for message in listed
        .map(|file| messages::read(file, network.nodes))
        .transpose()?
        .unwrap_or_default()
    {
        stated.insert(names::normal(&message.name), message);
    }
    let ways = ways(&sheet, network)?;
    if ways.is_empty() || ways.len() > MAX_MESSAGES {
        return Err(source.error(format_args!(
            "expected 1 to {MAX_MESSAGES} messages, found {}",
            ways.len()
        )));
    }
    let mut journeys = Vec::new();
    for (name, hops) in &ways {
        let statement = stated.remove(name);
        if let Some(file) = listed.filter(|_| statement.is_none()) {
            let cause = format!("{} has no message named {}", file.name(), quoted(name));
            return Err(sheet.error(hops[0].row, MESSAGE, cause));
        }
        journeys.push(journey(&sheet, name, hops, statement, network)?);
    }
    if let Some(name) = stated.keys().min() {
        return Err(source.error(format_args!(
            "no row sends {}, which --messages-from lists",
            quoted(name)
        )));
    }
    warn_of_twins(&sheet, &ways);
    warn_of_slack(source, &ways, &journeys);
    Ok((
        journeys,
        ways.iter()
            .flat_map(|(_, hops)| hops)
            .map(|hop| hop.slot)
            .max()
            .unwrap_or(0),
    ))
}

/// Each message with its hops in the order of time.
fn ways<'a>(sheet: &'a Sheet, network: &Network) -> Result<Vec<(String, Vec<Hop<'a>>)>> {
    let (mut ways, mut positions, mut taken) = (Vec::new(), HashMap::default(), HashMap::default());
    for row in &sheet.rows {
        sheet.required(row, SLOT)?;
        let slot = sheet
            .whole(row, SLOT, MAX_STEPS)?
            .filter(|&slot| slot > 0)
            .ok_or_else(|| {
                sheet.error(
                    row,
                    SLOT,
                    "slots count from 1, as steps and deadlines do; add 1 to every slot",
                )
            })?;
        let (link, name) = (
            network.link_in(sheet, row)?,
            names::normal(sheet.required(row, MESSAGE)?),
        );
        if let Some((line, other)) = taken.insert((link, slot), (row.line, name.clone())) {
            let (name, other) = (quoted(&name), quoted(&other));
            let cause = format!(
                "{name} takes this link in slot {slot}, but line {line} gives it to {other}"
            );
            return Err(sheet.error(row, LINK, cause));
        }
        let position = *positions.entry(name.clone()).or_insert_with(|| {
            ways.push((name, Vec::new()));
            ways.len() - 1
        });
        ways[position].1.push(Hop { slot, link, row });
    }
    ways.iter_mut()
        .for_each(|(_, hops)| hops.sort_by_key(|hop| hop.slot));
    Ok(ways)
}

fn journey(
    sheet: &Sheet,
    name: &str,
    hops: &[Hop],
    stated: Option<Message>,
    network: &Network,
) -> Result<Journey> {
    let (first, last, who) = (&hops[0], &hops[hops.len() - 1], quoted(name));
    let source = stated
        .as_ref()
        .map_or(network.link(first.link).from, |message| message.source);
    if let Some(release) = stated
        .as_ref()
        .map(|message| message.release)
        .filter(|&release| release >= first.slot)
    {
        let cause = format!(
            "{who} is sent in slot {}, but is released only after slot {release}",
            first.slot
        );
        return Err(sheet.error(first.row, SLOT, cause));
    }
    let (mut at, mut visited, mut before) = (source, HashSet::from_iter([source]), None::<&Hop>);
    for hop in hops {
        let link = network.link(hop.link);
        let sent = || {
            format!(
                "{who} is sent from {} in slot {}",
                network.quoted(link.from),
                hop.slot
            )
        };
        let cause = match before {
            Some(Hop { slot, row, .. }) if *slot == hop.slot => {
                format!(
                    "{}, but line {} has it on another link in that slot",
                    sent(),
                    row.line
                )
            }
            Some(Hop { row, .. }) if link.from != at => {
                format!(
                    "{}, but line {} left it at {}",
                    sent(),
                    row.line,
                    network.quoted(at)
                )
            }
            None if link.from != at => {
                format!("{}, but it starts at {}", sent(), network.quoted(at))
            }
            _ if !visited.insert(link.to) => {
                format!(
                    "{who} comes back to {}; a path may pass a switch only once",
                    network.quoted(link.to)
                )
            }
            _ => {
                (at, before) = (link.to, Some(hop));
                continue;
            }
        };
        return Err(sheet.error(hop.row, LINK, cause));
    }
    if let Some(target) = stated
        .as_ref()
        .map(|message| message.target)
        .filter(|&target| target != at)
    {
        let cause = format!(
            "{who} ends at {}, but its target is {}",
            network.quoted(at),
            network.quoted(target)
        );
        return Err(sheet.error(last.row, LINK, cause));
    }
    let deadline = stated.and_then(|message| message.deadline);
    Ok(Journey {
        message: Message {
            release: first.slot - 1,
            deadline,
            ..messages::message(name.to_owned(), source, at)
        },
        path: hops.iter().map(|hop| hop.link).collect(),
        turns: hops.iter().map(|hop| hop.slot.into()).collect(),
    })
}

/// A slip in one row's name cuts a message in two, and both halves are valid.
fn warn_of_twins(sheet: &Sheet, ways: &[(String, Vec<Hop>)]) {
    let mut spellings = HashMap::default();
    for (name, hops) in ways {
        let folded = name.nfkc().collect::<String>().to_lowercase();
        if let Some(twin) = spellings.insert(
            folded
                .trim_matches(|c: char| c.is_ascii_punctuation())
                .to_owned(),
            name,
        ) {
            let cause = format!(
                "{} and {} look alike, but are two messages",
                quoted(twin),
                quoted(name)
            );
            return work::warn(sheet.error(hops[0].row, MESSAGE, cause));
        }
    }
}

/// Where a table holds a message at a free link, the scenario is quicker, and may hide that the table is late.
fn warn_of_slack(source: &Source, ways: &[(String, Vec<Hop>)], journeys: &[Journey]) {
    let taken: HashSet<_> = ways
        .iter()
        .flat_map(|(_, hops)| hops)
        .map(|hop| (hop.link, hop.slot))
        .collect();
    let idles = |pair: &[Hop]| {
        (pair[0].slot + 1..pair[1].slot).any(|slot| !taken.contains(&(pair[1].link, slot)))
    };
    let idle = ways
        .iter()
        .filter(|(_, hops)| hops.windows(2).any(idles))
        .map(|(name, _)| name);
    let is_late = |journey: &&Journey| {
        journey
            .message
            .deadline
            .is_some_and(|deadline| journey.turns.last() > Some(&deadline.into()))
    };
    let late = journeys
        .iter()
        .filter(is_late)
        .map(|journey| &journey.message.name);
    for (names, verb, cause) in [
        (
            idle.collect::<Vec<_>>(),
            "holds",
            "at a free link, where the scenario sends at once",
        ),
        (late.collect(), "delivers", "after the deadline"),
    ] {
        if !names.is_empty() {
            let count = plural(names.len(), "message");
            work::warn(source.error(format_args!(
                "the table {verb} {count} {cause}: {}",
                names::listed(names)
            )));
        }
    }
}
