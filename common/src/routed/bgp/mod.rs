//! NetDice's model of BGP, round by round, and what must stay up for it to come out the same.
//!
//! A router scans its inbox and switches whenever a route beats the one it holds. Further failures can only
//! raise the cost of a route or remove it, so a route that lost stays a loser, and the scan is unchanged if
//! every route that was *held* keeps its cost and its sender. Without rival MEDs the order of routes is
//! total, and only the winner counts as held. By induction over the rounds, every speaker that stays in the
//! partition then does just what it did. This needs far fewer links than paths from every speaker to every
//! border router.
//!
//! Two things remain. The filter must remove the same announcements (`filter`). And the run must not end
//! earlier because the only speakers still changing have left the partition ([`Bgp::may_end_early`]).

mod filter;
mod sessions;

pub(super) use self::sessions::{Announcement, Announcements, Sessions};
use super::hot::Hot;
use super::igp::Igp;
use crate::NodeId;

const MAX_ROUNDS: usize = 99;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Route {
    med: i64,
    system: u32,
    sender_id: i64,
    hop: NodeId,
    /// The speaker that sent it; `None` for an external route.
    sender: Option<u32>,
}

/// A route that a router held during some scan.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Held {
    router: NodeId,
    sender: NodeId,
    /// The route's hop, if the inbox had another one, so that its cost mattered.
    hop: Option<NodeId>,
}

/// What changed in one round.
#[derive(Default)]
struct Round {
    /// The speakers whose advert did.
    adverts: Vec<NodeId>,
    /// Whether some speaker has the same advert from another sender, and so sends it elsewhere.
    senders: bool,
}

pub(super) enum Choice {
    None,
    External,
    Via(NodeId),
}

pub(super) struct Bgp<'a> {
    sessions: &'a Sessions,
    has_rival_meds: bool,
    /// By speaker.
    present: Vec<bool>,
    external: Vec<Vec<Route>>,
    chosen: Vec<Option<Route>>,
    next: Vec<Option<Route>>,
    rounds: Vec<Round>,
    inbox: Vec<Route>,
    held: Vec<Held>,
    /// Routers that must stay in the source's partition.
    anchors: Vec<NodeId>,
}

impl<'a> Bgp<'a> {
    pub fn new(sessions: &'a Sessions) -> Self {
        let speakers = sessions.speakers.len();
        Self {
            sessions,
            has_rival_meds: false,
            present: Vec::new(),
            external: vec![Vec::new(); speakers],
            chosen: vec![None; speakers],
            next: Vec::new(),
            rounds: Vec::new(),
            inbox: Vec::new(),
            held: Vec::new(),
            anchors: Vec::new(),
        }
    }

    /// Runs the rounds in the partition of `source`. Returns whether they converge.
    pub fn run(&mut self, igp: &mut Igp, source: NodeId, announcements: &Announcements) -> bool {
        let sessions = self.sessions;
        self.has_rival_meds = announcements.has_rival_meds;
        self.present.clear();
        self.present.extend(
            sessions
                .speakers
                .iter()
                .map(|speaker| igp.reaches(source, speaker.node)),
        );
        self.external.iter_mut().for_each(Vec::clear);
        self.chosen.fill(None);
        self.rounds.clear();
        self.held.clear();
        self.anchors.clear();
        for announcement in
            filter::survivors(sessions, igp, source, announcements, &mut self.anchors)
        {
            let Announcement {
                speaker,
                med,
                system,
                sender_id,
                ..
            } = *announcement;
            let hop = sessions.speakers[speaker as usize].node;
            self.external[speaker as usize].push(Route {
                med,
                system,
                sender_id,
                hop,
                sender: None,
            });
        }

        while self.rounds.len() < MAX_ROUNDS {
            let mut round = Round::default();
            self.next.clear();
            for (index, speaker) in sessions.speakers.iter().enumerate() {
                let choice = if self.present[index] {
                    self.choose(igp, speaker.node, Some(index as u32))
                } else {
                    None
                };
                let advert =
                    |route: Option<Route>| route.map(|route| (route.med, route.system, route.hop));
                if advert(choice) != advert(self.chosen[index]) {
                    round.adverts.push(speaker.node);
                } else if choice != self.chosen[index] {
                    round.senders = true;
                }
                self.next.push(choice);
            }
            std::mem::swap(&mut self.chosen, &mut self.next);
            if round.adverts.is_empty() {
                // An advert does not tell an external route from its echo, so even this round can change a choice.
                let is_external =
                    |route: &Option<Route>| route.is_some_and(|route| route.sender.is_none());
                if !self
                    .chosen
                    .iter()
                    .map(is_external)
                    .eq(self.next.iter().map(is_external))
                {
                    self.rounds.push(round);
                }
                return true;
            }
            self.rounds.push(round);
        }
        self.anchor_all_speakers();
        false
    }

    /// The route of a router that traffic reaches, after a run that converged.
    pub fn choice(&mut self, igp: &mut Igp, router: NodeId) -> Choice {
        let route = match self.sessions.speaker_at[router.index()] {
            Some(speaker) => self.chosen[speaker as usize],
            None => self.choose(igp, router, None),
        };
        match route {
            None => Choice::None,
            Some(Route { sender: None, .. }) => Choice::External,
            Some(route) => Choice::Via(route.hop),
        }
    }

    /// Scans the inbox that the adverts in `chosen` make.
    fn choose(&mut self, igp: &mut Igp, router: NodeId, speaker: Option<u32>) -> Option<Route> {
        let external = speaker.map_or(&[][..], |speaker| &self.external[speaker as usize]);
        if !self.has_rival_meds && !external.is_empty() {
            return external.iter().min_by_key(|route| route.sender_id).copied();
        }
        self.inbox.clear();
        self.inbox.extend_from_slice(external);
        for &sender in self.sessions.heard_by(router) {
            if let Some(route) = self.chosen[sender as usize]
                .filter(|route| speaker.is_none() || route.sender != speaker)
            {
                let sender_id = self.sessions.speakers[sender as usize].peer_id;
                self.inbox.push(Route {
                    sender_id,
                    sender: Some(sender),
                    ..route
                });
            }
        }
        let adverts = &self.inbox[external.len()..];
        let costs_matter = adverts.iter().any(|route| route.hop != adverts[0].hop);
        let mut hold = |route: &Route| {
            let sender = route
                .sender
                .map(|sender| self.sessions.speakers[sender as usize].node);
            self.held.extend(sender.map(|sender| Held {
                router,
                sender,
                hop: costs_matter.then_some(route.hop),
            }));
        };

        // `None`, for an external route, sorts below every cost.
        let least = |igp: &Igp, route: &Route| {
            (
                route.sender.map(|_| igp.least_cost(router, route.hop)),
                route.sender_id,
            )
        };
        let exact = |igp: &mut Igp, route: &Route| {
            (
                route.sender.map(|_| igp.cost(router, route.hop)),
                route.sender_id,
            )
        };
        // Where the order is total, starting with the likely winner spares most exact costs.
        let mut best = match self.has_rival_meds {
            true => self.inbox.first()?,
            false => self.inbox.iter().min_by_key(|route| least(igp, route))?,
        };
        for route in &self.inbox {
            let beats = if route.system == best.system && route.med != best.med {
                route.med < best.med
            } else if !costs_matter {
                (route.sender.is_some(), route.sender_id) < (best.sender.is_some(), best.sender_id)
            } else {
                route != best
                    && least(igp, route) < exact(igp, best)
                    && exact(igp, route) < exact(igp, best)
            };
            if beats {
                if self.has_rival_meds {
                    hold(best);
                }
                best = route;
            }
        }
        hold(best);
        Some(*best)
    }

    /// Adds what the run and every [`Self::choice`] since depend on. The flow's own links must be hot already.
    pub(crate) fn add_hot_links(&mut self, igp: &mut Igp, source: NodeId, hot: &mut Hot) {
        self.held.sort_unstable();
        self.held.dedup();
        for held in &self.held {
            if let Some(hop) = held.hop {
                hot.add_shortest_path(igp, held.router, hop);
            }
        }
        // A sender may leave the partition together with the router that heard it, but not alone.
        for held in &self.held {
            if !hot.joins(held.router, held.sender) {
                hot.join(igp, held.sender, source);
            }
        }
        if self.may_end_early(source, hot) {
            self.anchor_all_speakers();
        }
        for &anchor in &self.anchors {
            hot.join(igp, anchor, source);
        }
    }

    /// A run ends with the first round in which no advert changes. If no sender changes either, nothing ever
    /// would again. Otherwise, until the last round that changes a choice, the run must be kept going by a speaker
    /// that cannot leave.
    fn may_end_early(&self, source: NodeId, hot: &mut Hot) -> bool {
        let earlier = self
            .rounds
            .split_last()
            .map_or(&[][..], |(_, earlier)| earlier);
        earlier.iter().any(|round| {
            round.senders
                && !round
                    .adverts
                    .iter()
                    .any(|&speaker| hot.joins(speaker, source))
        })
    }

    fn anchor_all_speakers(&mut self) {
        self.anchors
            .extend(self.rounds.iter().flat_map(|round| &round.adverts));
    }
}
