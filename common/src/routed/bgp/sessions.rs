//! Who talks BGP to whom, and what is announced, in the form that the rounds need.

use std::cmp::Reverse;

use foldhash::HashMap;

use crate::NodeId;

/// An internal router that runs BGP.
pub struct Router {
    pub(crate) node: NodeId,
    pub(crate) peer_id: i64,
    /// Whether it passes routes on, as border routers and route reflectors do. Others only listen.
    pub(crate) is_speaker: bool,
}

/// The internal sessions as a scenario gives them.
pub enum Peering {
    /// Every two nodes have a session.
    FullMesh,
    /// These pairs have a session, which works in both directions.
    Listed(Vec<[NodeId; 2]>),
}

/// The internal sessions, arranged for looking up whom a router hears.
pub struct Sessions {
    /// The routers that pass routes on, in the order in which an inbox lists their adverts. A
    /// speaker is known by its position here.
    pub(super) speakers: Vec<Router>,
    /// For each node, its position among the speakers.
    speaker_at: Vec<Option<u32>>,
    senders: Senders,
    /// For each node, the routers with which it has a session. The `filter` searches these to learn
    /// which border routers hear of each other. It is `None` if every two speakers have a session,
    /// so that all do whatever fails.
    pub(super) peers: Option<Vec<Vec<NodeId>>>,
}

/// The speakers that routers have a session with, in ascending order.
enum Senders {
    /// In a full mesh one list serves all routers, which avoids quadratic memory.
    Shared(Vec<u32>),
    ByNode(Vec<Vec<u32>>),
}

impl Sessions {
    pub(crate) fn new(node_count: usize, routers: Vec<Router>, peering: &Peering) -> Self {
        let mut speakers = routers;
        speakers.retain(|router| router.is_speaker);
        let mut speaker_at = vec![None; node_count];
        for (position, speaker) in speakers.iter().enumerate() {
            speaker_at[speaker.node.index()] = Some(position as u32);
        }
        let Peering::Listed(pairs) = peering else {
            return Self {
                senders: Senders::Shared((0..speakers.len() as u32).collect()),
                speakers,
                speaker_at,
                peers: None,
            };
        };

        let mut peers = vec![Vec::new(); node_count];
        for &[first, second] in pairs {
            peers[first.index()].push(second);
            peers[second.index()].push(first);
        }
        let speakers_among = |nodes: &Vec<NodeId>| {
            let positions = nodes.iter().filter_map(|node| speaker_at[node.index()]);
            let mut positions: Vec<_> = positions.collect();
            positions.sort_unstable();
            positions.dedup();
            positions
        };
        let senders: Vec<_> = peers.iter().map(speakers_among).collect();
        let hears_all_others =
            |speaker: &Router| senders[speaker.node.index()].len() + 1 == speakers.len();
        let speakers_are_meshed = speakers.iter().all(hears_all_others);
        Self {
            speakers,
            speaker_at,
            senders: Senders::ByNode(senders),
            peers: (!speakers_are_meshed).then_some(peers),
        }
    }

    /// Returns the position of `node` among the speakers, if it is one.
    #[inline]
    pub(crate) fn speaker_at(&self, node: NodeId) -> Option<u32> {
        self.speaker_at[node.index()]
    }

    #[inline]
    pub(super) fn speaker(&self, position: u32) -> &Router {
        &self.speakers[position as usize]
    }

    /// Returns the border router that has all `announcements`, if every other node has a session
    /// with it and no MEDs compete. It then keeps one external route from the first round on, all
    /// routers that can reach it hear of that, and no advert has another hop. So the rounds
    /// converge, and all traffic heads for it.
    pub(crate) fn sole_exit(&self, announcements: &Announcements) -> Option<NodeId> {
        let speaker = announcements.list.first()?.speaker;
        let is_sole = announcements.list.iter().all(|it| it.speaker == speaker);
        let exit = self.speaker(speaker).node;
        let hears_it = |node| node == exit || self.senders_to(node).any(|it| it == speaker);
        let mut nodes = (0..self.speaker_at.len()).map(NodeId::new);
        (is_sole && !announcements.has_rival_meds && nodes.all(hears_it)).then_some(exit)
    }

    /// Lists the speakers that `router` has a session with, in the order of its inbox.
    pub(super) fn senders_to(&self, router: NodeId) -> impl Iterator<Item = u32> {
        let senders = match &self.senders {
            Senders::Shared(all) => all,
            Senders::ByNode(lists) => &lists[router.index()],
        };
        let itself = self.speaker_at(router);
        let senders = senders.iter().copied();
        senders.filter(move |&sender| Some(sender) != itself)
    }
}

/// The attributes by which the filter compares announcements, in that order. Lower is better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rank {
    pub(crate) local_preference: Reverse<i64>,
    pub(crate) as_path_length: i64,
    pub(crate) origin: i64,
}

/// A route that an external router offers to its border router.
#[derive(Clone, Copy)]
pub struct Announcement {
    /// The border router's position among the speakers.
    pub(crate) speaker: u32,
    /// The external router's peer id.
    pub(crate) sender_id: i64,
    /// The external router's autonomous system. Only equality matters.
    pub(crate) neighbour_as: u32,
    pub(crate) rank: Rank,
    /// The multi-exit discriminator. Lower is better, but only within one neighbouring AS.
    pub(crate) med: i64,
}

/// All announcements of one destination.
pub struct Announcements {
    /// The announcements, in the order of the external routers.
    pub(super) list: Vec<Announcement>,
    /// Whether two announcements of equal rank come from one AS with different MEDs. Only then can
    /// the comparison of routes fail to be transitive.
    pub(super) has_rival_meds: bool,
}

impl Announcements {
    pub(crate) fn new(list: Vec<Announcement>) -> Self {
        let mut first_meds = HashMap::default();
        let mut has_rival_meds = false;
        for announcement in &list {
            let rivals = (announcement.rank, announcement.neighbour_as);
            let first_med = *first_meds.entry(rivals).or_insert(announcement.med);
            has_rival_meds |= first_med != announcement.med;
        }
        Self {
            list,
            has_rival_meds,
        }
    }
}
