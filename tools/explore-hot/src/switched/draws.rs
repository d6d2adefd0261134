//! One step of one switch with chosen outcomes for its draws.
//!
//! A step is the same up to a draw whatever that draw's outcome is. So a *script*, which says of
//! the first few draws whether they deviate from their likelier outcome, names one way in which the
//! step can turn out. The source here follows a script, and notes what the step reports.

use nines_common::switched::{Event, FaultSource, PlaceId};
use nines_common::{LinkId, MessageId};

use super::network::Network;
use super::rates::Chance;
use super::state::{Entry, Value, Variable, find_value};

/// The two ways in which a link can fail a message.
#[derive(Clone, Copy, PartialEq)]
pub enum FaultKind {
    /// The link has gone down in one of the steps from `since` to the present one.
    Crash {
        since: u32,
    },
    Omission,
}

/// A fault that the step has asked about.
#[derive(Clone, Copy)]
pub struct Draw {
    pub link: LinkId,
    pub kind: FaultKind,
    pub chance: Chance,
    /// Whether the draw had its less likely outcome.
    pub deviates: bool,
}

impl Draw {
    /// Whether the draw has turned out as a fault, be that its likelier outcome or not.
    pub fn is_fault(&self) -> bool {
        self.chance.fault_is_nominal != self.deviates
    }
}

/// What the step has done with a queued message.
#[derive(Clone, Copy)]
pub enum Fate {
    /// The message is at this place for the next step, whether it has moved or not.
    At(PlaceId),
    Arrived,
    /// The message has left the network: at its deadline, or by an omission that has lost it.
    Dropped,
}

impl Fate {
    /// Brings the `fates` of all messages up to date with an `event` of the step.
    #[inline]
    pub fn follow(fates: &mut [Self], event: Event<bool>) {
        match event {
            Event::Moved { message, to, .. } => {
                fates[message.index()] = to.map_or(Self::Arrived, Self::At);
            }
            Event::Dropped { message, .. } => fates[message.index()] = Self::Dropped,
            Event::Turn { .. } | Event::Sent { .. } => {}
        }
    }
}

/// A source of faults that follows a script, and gives every further draw its likelier outcome.
pub struct ScriptedFaults<'a> {
    network: &'a Network<'a>,
    step: u32,
    /// The values of the switch's links that can crash for good, before the step.
    links: Vec<Entry>,
    /// For the first draws, in order, whether they are to deviate.
    script: Vec<bool>,
    /// The draws that the step has made, in order.
    draws: Vec<Draw>,
    /// For each message, its fate. Only those of the switch's queue are up to date.
    fates: Vec<Fate>,
}

impl<'a> ScriptedFaults<'a> {
    pub fn new(network: &'a Network<'a>) -> Self {
        Self {
            network,
            step: 0,
            links: Vec::new(),
            script: Vec::new(),
            draws: Vec::new(),
            fates: vec![Fate::Arrived; network.scenario.messages.len()],
        }
    }

    /// Turns to a switch whose links that can crash for good have these values before `step`.
    pub fn set_switch(&mut self, step: u32, links: &[Entry]) {
        self.step = step;
        self.links.clear();
        self.links.extend_from_slice(links);
    }

    /// Gets ready for the step of a switch with this `queue` to be made under `script`.
    pub fn start(&mut self, queue: &[PlaceId], script: Vec<bool>) {
        self.script = script;
        self.draws.clear();
        for &place in queue {
            self.fates[self.network.message_of(place).index()] = Fate::At(place);
        }
    }

    /// The draws that the step has made, in order.
    pub fn draws(&self) -> &[Draw] {
        &self.draws
    }

    /// Whether the script has decided the draw at this position.
    pub fn is_scripted(&self, position: usize) -> bool {
        position < self.script.len()
    }

    /// The script for a step that is like this one before the draw at `position`, and deviates
    /// there.
    pub fn script_deviating_at(&self, position: usize) -> Vec<bool> {
        let earlier = self.draws[..position].iter().map(|draw| draw.deviates);
        earlier.chain([true]).collect()
    }

    /// What the step has done with a message of the queue.
    pub fn fate(&self, message: MessageId) -> Fate {
        self.fates[message.index()]
    }

    /// Makes the next draw, and returns whether it is a fault.
    fn draw(&mut self, link: LinkId, kind: FaultKind, chance: Chance) -> bool {
        let draw = Draw {
            link,
            kind,
            chance,
            deviates: self.script.get(self.draws.len()) == Some(&true),
        };
        self.draws.push(draw);
        draw.is_fault()
    }
}

impl FaultSource for ScriptedFaults<'_> {
    /// Decides whether the link is down. The caller always passes 1 for `_steps`, since it makes
    /// one step at a time. How many steps are really undecided follows from the step in which the
    /// link was last seen up.
    fn crashes(&mut self, link: LinkId, _steps: u32) -> bool {
        let remembered = find_value(&self.links, Variable::of_link(link));
        let value = remembered.unwrap_or(Value::up_in(self.step - 1));
        let Some(last_up) = value.last_up() else {
            // The link is down for good already, so there is nothing to draw.
            return true;
        };
        let chance = self.network.rates(link).crash(self.step - last_up);
        self.draw(link, FaultKind::Crash { since: last_up + 1 }, chance)
    }

    fn omits(&mut self, link: LinkId) -> bool {
        self.draw(
            link,
            FaultKind::Omission,
            self.network.rates(link).omission(),
        )
    }

    fn observe(&mut self, event: Event<bool>) {
        Fate::follow(&mut self.fates, event);
    }
}
