//! How a state of the network is written down.
//!
//! A state has a variable for each message, whose value is its place (the message at a certain
//! switch), and one for each link that can crash for good, whose value is the last step in which it
//! was seen to be up. A link's crashes since then are decided only when a message next asks for it.
//!
//! Only the variables that differ from the nominal run are stored. Millions of states are hashed
//! and compared, so a variable and a value are each packed into one word.

use nines_common::switched::PlaceId;
use nines_common::{LinkId, MessageId};

/// A message or a link. All messages sort before all links.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(u32);

/// What a [`Variable`] stands for: some message, or a certain link.
pub enum Subject {
    Message,
    Link(LinkId),
}

impl Variable {
    /// The variable of the first link. The limits on the input keep all messages below it.
    const FIRST_LINK: u32 = 1 << 31;

    pub fn of_message(message: MessageId) -> Self {
        Self(message.index() as u32)
    }

    pub fn of_link(link: LinkId) -> Self {
        Self(Self::FIRST_LINK + link.index() as u32)
    }

    #[inline]
    pub fn subject(self) -> Subject {
        match self.0.checked_sub(Self::FIRST_LINK) {
            Some(link) => Subject::Link(LinkId::new(link as usize)),
            None => Subject::Message,
        }
    }
}

/// The value of a [`Variable`]: a place for a message, or a step for a link.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Value(u32);

impl Value {
    /// A message that has arrived or is past its deadline, or a link that is down for good.
    pub const GONE: Self = Self(u32::MAX);

    /// A link that no message has asked about yet. It was up before step 1.
    pub const UNSEEN: Self = Self(0);

    /// A message that is at `place`.
    pub fn at(place: PlaceId) -> Self {
        Self(place.index() as u32)
    }

    /// A link that was last seen to be up in `step`.
    pub fn up_in(step: u32) -> Self {
        Self(step)
    }

    /// The place of a message, unless it is gone.
    pub fn place(self) -> Option<PlaceId> {
        (self != Self::GONE).then(|| PlaceId::new(self.0 as usize))
    }

    /// The last step in which a link was seen to be up, unless it is down.
    pub fn last_up(self) -> Option<u32> {
        (self != Self::GONE).then_some(self.0)
    }
}

/// A variable with its value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Entry {
    pub variable: Variable,
    pub value: Value,
}

impl Entry {
    /// The place, if this is about a message that is still in the network.
    pub fn message_place(self) -> Option<PlaceId> {
        match self.variable.subject() {
            Subject::Message => self.value.place(),
            Subject::Link(_) => None,
        }
    }
}

/// The value that `entries`, in any order, give to `variable`.
pub fn find_value(entries: &[Entry], variable: Variable) -> Option<Value> {
    let entry = entries.iter().find(|entry| entry.variable == variable)?;
    Some(entry.value)
}

/// The network between two steps.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct State {
    /// How many messages are lost so far.
    pub lost: u32,
    /// The variables whose values differ from those in the nominal run, sorted.
    pub differences: Box<[Entry]>,
    /// Whether this is the nominal run itself in a job that is split. All parts follow this trunk,
    /// and the ways to branch off from it are dealt out among them.
    pub is_trunk: bool,
}

impl State {
    /// The places of the messages that are in the network, but not where the nominal run has them.
    pub fn displaced(&self) -> impl Iterator<Item = PlaceId> {
        self.differences
            .iter()
            .filter_map(|entry| entry.message_place())
    }
}
