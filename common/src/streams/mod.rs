//! Stream scenarios: TSN, AFDX and TTEthernet networks over a mission of hours or years.
//!
//! Periodic streams follow fixed routes. Nodes, links and groups of them, together the *parts*,
//! fail for good at rates per hour, and a corrupted frame is dropped and never sent again. A stream
//! is lost when it misses more frames in a row than it tolerates, and a requirement says which
//! streams must hold. The manual's page on stream scenarios has the exact meaning.
//!
//! A [`Scenario`] holds what its file says, with absent values still absent. The methods that take
//! a [`PartId`] fill in the defaults.

mod load;
mod logic;
mod read;
mod route;
mod units;

pub use logic::{FailureLogic, FrameLoss};
pub use route::{AmbiguousHop, Hop, Route, Wiring, WordAmbiguity, ambiguity_in_list};
pub use units::{Duration, Rate, Speed};

use crate::input::Position;
use crate::number::{Probability, Rational};
use crate::{Error, LinkId, NodeId, PartId, Result, StreamId, quoted, suggestion};

/// The value of a scenario's key `format`.
pub const FORMAT: &str = "streams/1";

pub const MAX_STREAMS: usize = 1_000_000;
pub const MAX_FRAME_BYTES: u32 = 1_000_000_000;
/// The most frames in a row that a stream may be allowed to miss.
pub const MAX_TOLERANCE: u32 = 1_000_000;
/// The most routes of one stream, with each counted as often as it has copies.
pub const MAX_ROUTES: usize = 1_000;

/// What the one requirement of a scenario that states none is called.
pub const ALL_STREAMS: &str = "all streams";

/// A network, its streams, and what is required of them over a mission.
#[derive(Debug, Clone)]
pub struct Scenario {
    pub mission: Duration,
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
    pub groups: Vec<Group>,
    pub faults: Faults,
    pub streams: Vec<Stream>,
    pub requirements: Vec<Requirement>,
}

/// How a part fails. A value is `None` if the part has none of its own.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Failure {
    pub rate: Option<Rate>,
    /// The chance of being down from the start.
    pub p_down: Option<Probability>,
}

#[derive(Debug, Clone)]
pub struct Node {
    pub name: String,
    pub failure: Failure,
    /// Whether it is the talker or a listener of some stream. Other nodes are switches.
    pub is_station: bool,
    pub position: Option<Position>,
}

/// A cable, which carries both ways and fails as one.
#[derive(Debug, Clone)]
pub struct Link {
    pub u: NodeId,
    pub v: NodeId,
    pub name: Option<String>,
    pub failure: Failure,
    /// The chance of corrupting a bit.
    pub ber: Option<Probability>,
    /// The chance of losing a frame for any other reason.
    pub loss: Option<Probability>,
    pub speed: Option<Speed>,
}

/// A shared risk: its nodes and links are down while it is.
#[derive(Debug, Clone)]
pub struct Group {
    pub name: String,
    pub(crate) failure: Failure,
    pub parts: Vec<PartId>,
}

/// The values for parts that have none of their own.
#[derive(Debug, Clone, Default)]
pub struct Faults {
    pub link_rate: Option<Rate>,
    pub switch_rate: Option<Rate>,
    pub station_rate: Option<Rate>,
    pub ber: Option<Probability>,
    pub loss: Option<Probability>,
}

/// Frames that one talker sends to its listeners, one in each period.
#[derive(Debug, Clone)]
pub struct Stream {
    pub name: String,
    pub talker: NodeId,
    /// These are distinct, and none is the talker.
    pub listeners: Vec<NodeId>,
    pub period: Duration,
    /// The bytes of a frame.
    pub size: u32,
    pub routes: Vec<Route>,
    /// How many times each frame is sent along each route.
    pub copies: usize,
    /// How many of the listeners must get a frame.
    pub needs: usize,
    /// How many frames in a row may be missed.
    pub tolerance: u32,
    /// A name by which a requirement can refer to several streams at once.
    pub class: Option<String>,
}

/// A rule for which streams must last through the mission.
#[derive(Debug, Clone)]
pub struct Requirement {
    pub name: String,
    pub vote: Vote,
    /// The failure probability that is allowed an hour.
    pub limit: Option<Rational>,
}

/// A condition that holds while `at_least` of its items do.
#[derive(Debug, Clone)]
pub struct Vote {
    pub(crate) at_least: usize,
    /// A class has been replaced by its streams. A stream that stands twice counts twice.
    pub items: Vec<Item>,
}

/// What a vote counts: a stream, which holds until it is lost, or a further vote.
#[derive(Debug, Clone)]
pub enum Item {
    Stream(StreamId),
    Vote(Vote),
}

/// What a [`PartId`] stands for. The nodes are numbered first, then the links, then the groups.
#[derive(Debug, Clone, Copy)]
pub enum Part<'a> {
    Node(&'a Node),
    Link(&'a Link),
    Group(&'a Group),
}

impl<'a> Part<'a> {
    /// The word for it in results.
    pub fn kind(self) -> &'static str {
        match self {
            Self::Node(_) => "node",
            Self::Link(_) => "link",
            Self::Group(_) => "group",
        }
    }

    fn failure(self) -> &'a Failure {
        match self {
            Self::Node(node) => &node.failure,
            Self::Link(link) => &link.failure,
            Self::Group(group) => &group.failure,
        }
    }
}

impl Link {
    /// Its own name, or else `u - v`.
    pub fn label(&self, nodes: &[Node]) -> String {
        match &self.name {
            Some(name) => name.clone(),
            None => format!(
                "{} - {}",
                nodes[self.u.index()].name,
                nodes[self.v.index()].name
            ),
        }
    }
}

impl Vote {
    /// The vote that needs each of some streams.
    pub(crate) fn all_of(streams: impl Iterator<Item = StreamId>) -> Self {
        let items: Vec<_> = streams.map(Item::Stream).collect();
        Self {
            at_least: items.len(),
            items,
        }
    }

    /// How many of its items must fail for it to fail.
    pub fn failures_to_break(&self) -> usize {
        self.items.len() - self.at_least + 1
    }

    /// The streams in it, at any depth, each once and in the order of their first mention.
    pub fn streams(&self) -> Vec<StreamId> {
        let mut seen = foldhash::HashSet::default();
        let mut streams = Vec::new();
        let mut pending: Vec<_> = self.items.iter().rev().collect();
        while let Some(item) = pending.pop() {
            match item {
                Item::Stream(stream) if seen.insert(*stream) => streams.push(*stream),
                Item::Stream(_) => {}
                Item::Vote(inner) => pending.extend(inner.items.iter().rev()),
            }
        }
        streams
    }
}

impl Scenario {
    pub fn stream(&self, id: StreamId) -> &Stream {
        &self.streams[id.index()]
    }

    /// The number of nodes, links and groups together.
    pub fn part_count(&self) -> usize {
        self.nodes.len() + self.links.len() + self.groups.len()
    }

    /// The number that a node has among all parts.
    pub fn node_part(&self, node: NodeId) -> PartId {
        PartId::new(node.index())
    }

    /// The number that a link has among all parts.
    pub fn link_part(&self, link: LinkId) -> PartId {
        PartId::new(self.nodes.len() + link.index())
    }

    pub fn part(&self, id: PartId) -> Part<'_> {
        let first_link = self.nodes.len();
        let first_group = first_link + self.links.len();
        match id.index() {
            index if index < first_link => Part::Node(&self.nodes[index]),
            index if index < first_group => Part::Link(&self.links[index - first_link]),
            index => Part::Group(&self.groups[index - first_group]),
        }
    }

    /// What results and messages call a part.
    pub fn part_name(&self, id: PartId) -> String {
        match self.part(id) {
            Part::Node(node) => node.name.clone(),
            Part::Link(link) => link.label(&self.nodes),
            Part::Group(group) => group.name.clone(),
        }
    }

    /// The rate at which a part fails for good: its own, or else the default of its kind, or else
    /// 0.
    pub fn rate(&self, id: PartId) -> Rate {
        let part = self.part(id);
        let of_its_kind = match part {
            Part::Node(node) if node.is_station => &self.faults.station_rate,
            Part::Node(_) => &self.faults.switch_rate,
            Part::Link(_) => &self.faults.link_rate,
            Part::Group(_) => &None,
        };
        let rate = part.failure().rate.as_ref().or(of_its_kind.as_ref());
        rate.cloned().unwrap_or_default()
    }

    /// The chance that a part is down from the start.
    pub fn p_down(&self, id: PartId) -> Probability {
        self.part(id).failure().p_down.clone().unwrap_or_default()
    }

    /// The chance that a part has failed by the end of the mission, leaving its groups aside.
    pub fn chance_down(&self, id: PartId) -> f64 {
        let hours = self.mission.hours().to_f64().value();
        let rate = self.rate(id).per_hour().to_f64().value();
        -libm::expm1(self.p_down(id).log_survival() - rate * hours)
    }

    /// The bit error rate of a link: the chance that it corrupts a given bit.
    pub fn ber(&self, link: LinkId) -> Probability {
        let own = self.links[link.index()].ber.as_ref();
        own.or(self.faults.ber.as_ref())
            .cloned()
            .unwrap_or_default()
    }

    /// The chance that a link loses a frame for any reason other than a bit error.
    pub fn loss(&self, link: LinkId) -> Probability {
        let own = self.links[link.index()].loss.as_ref();
        own.or(self.faults.loss.as_ref())
            .cloned()
            .unwrap_or_default()
    }

    /// Whether a link that works can lose a frame.
    pub fn is_lossy(&self, link: LinkId) -> bool {
        !self.ber(link).exact().is_zero() || !self.loss(link).exact().is_zero()
    }

    /// Whether a link delivers no frame even while it works.
    pub fn loses_every_frame(&self, link: LinkId) -> bool {
        self.ber(link).exact().is_one() || self.loss(link).exact().is_one()
    }

    /// By part: the parts whose failure takes it down, which are itself and its groups.
    pub fn threats(&self) -> Vec<Vec<PartId>> {
        let mut threats: Vec<_> = (0..self.part_count())
            .map(|part| vec![PartId::new(part)])
            .collect();
        for (index, group) in (self.nodes.len() + self.links.len()..).zip(&self.groups) {
            for part in &group.parts {
                threats[part.index()].push(PartId::new(index));
            }
        }
        threats
    }

    /// The requirement of that name, or without a name all of them. An unknown name is refused.
    pub fn select(&self, name: Option<&str>) -> Result<Vec<&Requirement>> {
        let Some(name) = name else {
            return Ok(self.requirements.iter().collect());
        };
        if let Some(found) = self.requirements.iter().find(|known| known.name == name) {
            return Ok(vec![found]);
        }
        let names = self.requirements.iter().map(|known| known.name.as_str());
        let mut hint = suggestion(name, names);
        if hint.is_empty() {
            hint = format!("; it has {}", self.requirement_names());
        }
        Err(Error::new(format!(
            "there is no requirement named {}{hint}",
            quoted(name)
        )))
    }

    /// The names of the first few requirements, for a message.
    pub fn requirement_names(&self) -> String {
        const SHOWN: usize = 10;
        let shown = self.requirements.iter().take(SHOWN);
        let mut names: Vec<_> = shown.map(|requirement| quoted(&requirement.name)).collect();
        if self.requirements.len() > SHOWN {
            names.push("...".to_owned());
        }
        names.join(", ")
    }
}
