//! From a topology and some options to a complete switched scenario.
//!
//! Every default is written out, so that the file shows all that the score depends on and can be
//! edited. The messages are drawn at random or listed in a file (`messages`), or they come with
//! their paths and priorities from a `schedule`. [`from_cnf`] makes a scenario of another kind of
//! input, and [`write`] turns any scenario into text.

mod faults;
pub mod from_cnf;
mod messages;
mod options;
mod rules;
mod schedule;
#[cfg(test)]
mod tests;
pub mod write;

use nines_common::switched::{
    Algorithm, Layout, Link, MAX_STEPS, Message, NoFaults, Run, Scenario, default_preferences,
};
use nines_common::{Error, MAX_LINKS, MessageId, Result, plural};

pub use self::faults::{DEFAULT_RATE, FilledIn};
pub use self::options::{Forwarding, OptionLabels, Options, ScheduleOptions};
use crate::topology::Topology;
use crate::{Random, files, names};

/// The default timeout leaves this many steps to recover from faults.
const RECOVERY_STEPS: u32 = 2;

/// Rules can hold a message for ever. So the run without faults ends if nothing has arrived or been
/// released for this many steps more than there are nodes. The built-in algorithms never take so
/// long to deliver the next message.
const PATIENCE: u32 = 10_000;

/// A scenario, with what its user should know of it.
pub struct Generated {
    pub scenario: Scenario,
    /// The messages that do not arrive in time even without faults.
    pub late: Vec<MessageId>,
    pub filled_in: FilledIn,
    /// Whether the network is known to be Ethernet, which a stream scenario describes better.
    pub is_ethernet: bool,
}

impl Generated {
    /// The names of the first few late messages, for a warning.
    pub fn late_names(&self) -> String {
        names::listed(self.late.iter().map(|&id| &self.scenario.message(id).name))
    }
}

/// Messages with their preferences, and their order at each switch.
struct Traffic {
    messages: Vec<Message>,
    /// For each switch, its messages by priority.
    priority: Vec<Vec<MessageId>>,
    /// The algorithm that suits these preferences, for when none is asked for.
    default_algorithm: Algorithm,
    /// The last slot that a table of slots uses, or 0 if there is no such table.
    last_slot: u32,
}

/// Makes a scenario on `topology`. `random` is used only if the messages are to be drawn.
pub fn build(topology: Topology, options: &Options, random: &mut Random) -> Result<Generated> {
    let links = topology.links();
    if links.len() > MAX_LINKS {
        return Err(Error::new(format!(
            "{} directed links are over the limit of {MAX_LINKS}",
            links.len()
        )));
    }
    let traffic = traffic(&topology, &links, options, random)?;
    let faults = faults::settle(options, &topology);
    let filled_in = faults::filled_in(options, &topology, &links);
    let is_ethernet = faults::is_ethernet(&topology);
    let mut scenario = Scenario {
        nodes: topology.nodes,
        positions: topology.sites.iter().map(|site| site.position).collect(),
        links,
        faults,
        guarantee: guarantee(options, traffic.messages.len())?,
        messages: traffic.messages,
        algorithm: traffic.default_algorithm,
        priority: traffic.priority,
        // The default timeout comes from a run, which must not be cut short itself.
        timeout: options.timeout.unwrap_or(MAX_STEPS),
    };
    if let Some(forwarding) = &options.forwarding {
        scenario.algorithm = match forwarding {
            Forwarding::HotPotato => Algorithm::HotPotato,
            Forwarding::Wait => Algorithm::Wait,
            Forwarding::Rules(path) => Algorithm::Rules(rules::read(path, &scenario)?),
        };
    }
    let run = run_without_faults(&scenario)?;
    if options.timeout.is_none() {
        scenario.timeout = default_timeout(&scenario, run.last_arrival.max(traffic.last_slot));
    }
    Ok(Generated {
        scenario,
        late: run.late,
        filled_in,
        is_ethernet,
    })
}

/// The messages of a schedule, or else those of a list or random ones, on their default routes.
fn traffic(
    topology: &Topology,
    links: &[Link],
    options: &Options,
    random: &mut Random,
) -> Result<Traffic> {
    let list = options
        .messages_from
        .as_deref()
        .map(files::open_messages)
        .transpose()?;
    if let Some(scheduled) = schedule::read(topology, links, list.as_ref(), options)? {
        return Ok(scheduled);
    }
    let mut messages = match &list {
        Some(source) => messages::read(source, &topology.nodes)?,
        None => {
            let count = options.message_count.unwrap_or(topology.nodes.len());
            messages::random(topology, links, count, random)?
        }
    };
    // Routing may take seconds, and a refusal should not wait for it.
    guarantee(options, messages.len())?;
    let ends: Vec<_> = messages.iter().map(Message::ends).collect();
    let defaults = default_preferences(topology.nodes.len(), links, &ends).map_err(|cause| {
        Error::new(format!(
            "{cause} for {} on {}; ask for fewer with {} or {}",
            plural(messages.len(), "message"),
            plural(topology.nodes.len(), "node"),
            options.labels.messages,
            options.labels.messages_from
        ))
    })?;
    let mut priority = vec![Vec::new(); topology.nodes.len()];
    for (index, (message, prefer)) in messages.iter_mut().zip(defaults).enumerate() {
        message.prefer = prefer;
        for preference in &message.prefer {
            priority[preference.switch.index()].push(MessageId::new(index));
        }
    }
    Ok(Traffic {
        messages,
        priority,
        default_algorithm: Algorithm::HotPotato,
        last_slot: 0,
    })
}

/// How many of `message_count` messages must arrive. Asking for more than there are is refused.
fn guarantee(options: &Options, message_count: usize) -> Result<usize> {
    let guarantee = options.guarantee.unwrap_or(message_count);
    if guarantee > message_count {
        return Err(Error::new(format!(
            "{} {guarantee} is more than the {}",
            options.labels.guarantee,
            plural(message_count, "message")
        )));
    }
    Ok(guarantee)
}

/// A little more than the `steps_needed` without faults, but never before a deadline that the user
/// has given.
fn default_timeout(scenario: &Scenario, steps_needed: u32) -> u32 {
    let deadlines = scenario
        .messages
        .iter()
        .filter_map(|message| message.deadline);
    let last_deadline = deadlines.max().unwrap_or(0);
    (steps_needed + RECOVERY_STEPS)
        .max(last_deadline)
        .min(MAX_STEPS)
}

/// What a run without faults has shown.
struct FaultFreeRun {
    /// The step of the last arrival, or 0 if there was none.
    last_arrival: u32,
    /// The messages that have not arrived.
    late: Vec<MessageId>,
}

/// Finds the step of the last arrival, and the messages that do not arrive, if nothing fails. It
/// gives up after many steps without a release or an arrival.
fn run_without_faults(scenario: &Scenario) -> Result<FaultFreeRun> {
    let layout = Layout::new(scenario)?;
    let mut run = Run::new(&layout);
    let count_arrivals = |run: &Run<NoFaults>| run.arrived().iter().filter(|&&has| has).count();
    let patience = PATIENCE + scenario.nodes.len() as u32;
    let releases = scenario.messages.iter().map(|message| message.release);
    let last_release = releases.max().unwrap_or(0);

    let mut arrivals = count_arrivals(&run);
    let mut last_arrival = 0;
    while run.step() <= last_arrival.max(last_release) + patience && run.advance(&mut NoFaults) {
        let now = count_arrivals(&run);
        if now > arrivals {
            arrivals = now;
            last_arrival = run.step();
        }
    }
    let late = scenario
        .message_ids()
        .filter(|message| !run.arrived()[message.index()]);
    Ok(FaultFreeRun {
        last_arrival,
        late: late.collect(),
    })
}
