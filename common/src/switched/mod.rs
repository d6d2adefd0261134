//! Switched networks: messages cross time-slotted switches whose links crash and lose messages.
//!
//! The model is that of Avni, Goel, Henzinger and Rodriguez-Navas, "Computing Scores of Forwarding
//! Schemes in Switched Networks with Probabilistic Faults". A [`Scenario`] is what the user wrote, a
//! [`Layout`] is its form for running, and a [`Run`] steps through it over any [`Logic`].

pub mod chain;
mod layout;
mod logic;
mod read;
mod routes;
mod rules;
mod run;

pub use layout::Layout;
pub use logic::Logic;
pub use routes::Router;
pub use rules::Rules;
pub use run::Run;

use crate::input::Position;
use crate::number::Probability;
use crate::{LinkId, MessageId, NodeId, plural};

pub const FORMAT: &str = "switched/1";
pub const MAX_MESSAGES: usize = 100_000;
pub const MAX_STEPS: u32 = 1_000_000;

/// A checked scenario: every index is in range, and every preferred link leaves its switch.
#[derive(Debug, Clone)]
pub struct Scenario {
    pub nodes: Vec<String>,
    /// By node.
    pub positions: Vec<Option<Position>>,
    pub links: Vec<Link>,
    pub faults: Faults,
    pub messages: Vec<Message>,
    pub algorithm: Algorithm,
    /// By switch, the messages that come first there. The others follow in their own order.
    pub priority: Vec<Vec<MessageId>>,
    pub timeout: u32,
    pub guarantee: usize,
}

#[derive(Debug, Clone)]
pub struct Link {
    pub from: NodeId,
    pub to: NodeId,
    pub name: Option<String>,
    pub p_crash: Option<Probability>,
    pub p_omit: Option<Probability>,
}

/// The rates of links that have none of their own.
#[derive(Debug, Clone, Default)]
pub struct Faults {
    pub crashes: Crashes,
    pub p_crash: Probability,
    pub p_omit: Probability,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Crashes {
    /// A crashed link stays down
    #[default]
    Permanent,
    /// A crashed link is down for one step
    Temporary,
}

/// The links that a message may take from each switch, best first.
pub type Preferences = Vec<(NodeId, Vec<LinkId>)>;

#[derive(Debug, Clone)]
pub struct Message {
    pub name: String,
    pub source: NodeId,
    pub target: NodeId,
    pub prefer: Preferences,
    /// The message is queued in steps `release + 1` to `deadline`.
    pub release: u32,
    pub deadline: Option<u32>,
}

#[derive(Debug, Clone)]
pub enum Algorithm {
    HotPotato,
    Wait,
    Rules(Rules),
}

impl Scenario {
    pub fn p_crash(&self, link: LinkId) -> &Probability {
        self.links[link.index()]
            .p_crash
            .as_ref()
            .unwrap_or(&self.faults.p_crash)
    }

    pub fn p_omit(&self, link: LinkId) -> &Probability {
        self.links[link.index()]
            .p_omit
            .as_ref()
            .unwrap_or(&self.faults.p_omit)
    }

    pub fn link_ids(&self) -> impl Iterator<Item = LinkId> + use<> {
        (0..self.links.len()).map(LinkId::new)
    }

    /// How a preference list at its switch calls a link: by its name, or else by its far end.
    pub fn link_label(&self, link: LinkId) -> &str {
        let link = &self.links[link.index()];
        link.name.as_ref().unwrap_or(&self.nodes[link.to.index()])
    }

    /// By switch.
    pub fn leaving_links(&self) -> Vec<Vec<LinkId>> {
        links_by_switch(self.nodes.len(), &self.links)
    }

    /// How results call a link: `a -> b`, with its name in brackets if it has one.
    pub fn link_name(&self, link: LinkId) -> String {
        let Link { from, to, name, .. } = &self.links[link.index()];
        let name = name
            .as_ref()
            .map(|name| format!(" ({name})"))
            .unwrap_or_default();
        format!(
            "{} -> {}{name}",
            self.nodes[from.index()],
            self.nodes[to.index()]
        )
    }

    /// The event whose probability is the score.
    pub fn query(&self) -> String {
        format!(
            "at least {} of {} by step {}",
            self.guarantee,
            plural(self.messages.len(), "message"),
            self.timeout
        )
    }
}

/// The links that leave each switch, in file order.
fn links_by_switch(nodes: usize, links: &[Link]) -> Vec<Vec<LinkId>> {
    let mut leaving = vec![Vec::new(); nodes];
    for (index, link) in links.iter().enumerate() {
        leaving[link.from.index()].push(LinkId::new(index));
    }
    leaving
}
