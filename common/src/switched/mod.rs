//! Switched networks: messages cross time-slotted switches whose links crash and lose messages.
//!
//! The model is that of Avni, Goel, Henzinger and Rodriguez-Navas, "Computing Scores of Forwarding
//! Schemes in Switched Networks with Probabilistic Faults", which these modules call "the paper".
//! A link has two kinds of fault: a *crash* takes it down, and an *omission* loses the one message
//! that is on it. The *score* is the probability that enough messages arrive in time.
//!
//! A [`Scenario`] is what the user wrote, a [`Layout`] is its form for running, and a [`Run`] steps
//! through it over any [`Logic`].

pub mod chain;
mod layout;
mod logic;
mod rates;
mod read;
mod routes;
mod rules;
mod run;

pub use layout::{Layout, PlaceId, Release};
pub use logic::{Event, FaultSource, Logic, NoFaults};
pub use rates::{LogSurvival, possible_as_f64};
pub use routes::{Ends, TooMuchRouting, default_preferences};
pub use rules::Rules;
pub use run::Run;

use crate::input::Position;
use crate::number::Probability;
use crate::{LinkId, MessageId, NodeId, plural};

/// The value of `format` in a scenario file.
pub const FORMAT: &str = "switched/1";

/// The most messages in a scenario.
pub const MAX_MESSAGES: usize = 100_000;

/// The largest timeout, release or deadline.
pub const MAX_STEPS: u32 = 1_000_000;

/// A checked scenario: every index is in range, and every preferred link leaves its switch.
#[derive(Debug, Clone)]
pub struct Scenario {
    /// The names of the switches.
    pub nodes: Vec<String>,
    /// Where each switch is drawn in pictures, if the file says.
    pub positions: Vec<Option<Position>>,
    pub links: Vec<Link>,
    pub faults: Faults,
    pub messages: Vec<Message>,
    pub algorithm: Algorithm,
    /// For each switch, the messages that come first there. The others follow in their own order.
    pub priority: Vec<Vec<MessageId>>,
    /// The last step. Steps count from 1.
    pub timeout: u32,
    /// How many messages must arrive in time for a run to succeed.
    pub guarantee: usize,
}

/// A directed link, which carries one message a step.
#[derive(Debug, Clone)]
pub struct Link {
    pub from: NodeId,
    pub to: NodeId,
    pub name: Option<String>,
    /// The link's own crash rate, which overrides that of [`Faults`].
    pub p_crash: Option<Probability>,
    /// The link's own omission rate, which overrides that of [`Faults`].
    pub p_omit: Option<Probability>,
}

/// What faults do, and the rates of the links that have none of their own.
#[derive(Debug, Clone, Default)]
pub struct Faults {
    pub crashes: Crashes,
    pub omissions: Omissions,
    /// The probability that a link that is up goes down in one step.
    pub p_crash: Probability,
    /// The probability that a sent message fails to get across.
    pub p_omit: Probability,
}

/// How long a crash lasts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Crashes {
    /// A crashed link stays down.
    #[default]
    Permanent,
    /// A crashed link is down for one step.
    Temporary,
}

/// What becomes of a message that fails to get across its link. It has used the link all the same.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Omissions {
    /// It stays where it was, and may be sent again in the next step, as in the paper.
    #[default]
    Resent,
    /// It leaves the network for good, as on Ethernet.
    Lost,
}

/// The links that a message may take from one switch, best first.
#[derive(Debug, Clone)]
pub struct Preference {
    pub switch: NodeId,
    pub links: Vec<LinkId>,
}

/// One packet, which is to get from its source to its target.
#[derive(Debug, Clone)]
pub struct Message {
    pub name: String,
    pub source: NodeId,
    pub target: NodeId,
    /// The message takes no link that is not listed here, and stays at a switch that is not.
    pub prefer: Vec<Preference>,
    /// The message is first queued in step `release + 1`.
    pub release: u32,
    /// The last step in which the message is queued, unless the timeout comes first.
    pub deadline: Option<u32>,
}

/// How a switch assigns its queued messages to its links.
#[derive(Debug, Clone)]
pub enum Algorithm {
    /// In order of priority, each message takes its best link that is up and still free.
    HotPotato,
    /// In order of priority, each message picks its best link that is up, and waits if it is taken.
    Wait,
    /// The user's own rules decide.
    Rules(Rules),
}

impl Link {
    /// A link with no name and no rates of its own.
    pub fn between(from: NodeId, to: NodeId) -> Self {
        Self {
            from,
            to,
            name: None,
            p_crash: None,
            p_omit: None,
        }
    }
}

impl Message {
    /// A message that is queued from step 1 to the timeout, and has no preferences yet.
    pub fn new(name: String, source: NodeId, target: NodeId) -> Self {
        Self {
            name,
            source,
            target,
            prefer: Vec::new(),
            release: 0,
            deadline: None,
        }
    }

    pub fn ends(&self) -> Ends {
        Ends {
            source: self.source,
            target: self.target,
        }
    }
}

impl Scenario {
    pub fn link(&self, link: LinkId) -> &Link {
        &self.links[link.index()]
    }

    pub fn message(&self, message: MessageId) -> &Message {
        &self.messages[message.index()]
    }

    pub fn node_name(&self, node: NodeId) -> &str {
        &self.nodes[node.index()]
    }

    pub fn link_ids(&self) -> impl Iterator<Item = LinkId> + use<> {
        (0..self.links.len()).map(LinkId::new)
    }

    pub fn message_ids(&self) -> impl Iterator<Item = MessageId> + use<> {
        (0..self.messages.len()).map(MessageId::new)
    }

    /// The crash rate that applies to a link: its own, or else the scenario's.
    pub fn p_crash(&self, link: LinkId) -> &Probability {
        let own = self.link(link).p_crash.as_ref();
        own.unwrap_or(&self.faults.p_crash)
    }

    /// The omission rate that applies to a link: its own, or else the scenario's.
    pub fn p_omit(&self, link: LinkId) -> &Probability {
        let own = self.link(link).p_omit.as_ref();
        own.unwrap_or(&self.faults.p_omit)
    }

    /// For each switch, the links that leave it, in the order of the file.
    pub fn leaving_links(&self) -> Vec<Vec<LinkId>> {
        leaving_links(self.nodes.len(), &self.links)
    }

    /// How a preference list at its switch calls a link: by its name, or else by its far end.
    pub fn link_label(&self, link: LinkId) -> &str {
        let link = self.link(link);
        link.name.as_deref().unwrap_or(self.node_name(link.to))
    }

    /// How results call a link: `a -> b`, with its name in brackets if it has one.
    pub fn link_name(&self, link: LinkId) -> String {
        let link = self.link(link);
        let from = self.node_name(link.from);
        let to = self.node_name(link.to);
        match &link.name {
            Some(name) => format!("{from} -> {to} ({name})"),
            None => format!("{from} -> {to}"),
        }
    }

    /// The event whose probability is the score, in words.
    pub fn query(&self) -> String {
        format!(
            "at least {} of {} by step {}",
            self.guarantee,
            plural(self.messages.len(), "message"),
            self.timeout
        )
    }
}

/// For each of `node_count` switches, the links that leave it, in the order of `links`.
pub fn leaving_links(node_count: usize, links: &[Link]) -> Vec<Vec<LinkId>> {
    let mut leaving = vec![Vec::new(); node_count];
    for (index, link) in links.iter().enumerate() {
        leaving[link.from.index()].push(LinkId::new(index));
    }
    leaving
}
