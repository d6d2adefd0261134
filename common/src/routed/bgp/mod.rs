//! NetDice's model of BGP, round by round, and what must stay up for it to come out the same.
//!
//! Only routers in the partition of the flow's source take part. *Speakers* pass routes on, and the
//! others only listen. First a `filter` removes the worse announcements. Then, in each round, all
//! speakers at once pick a route (`decision`) from their *inbox*: their external routes and the
//! adverts of the round before. Each advertises its choice to all its peers but the one that it
//! came from. The run ends with the first round in which no advert changes.
//!
//! # The hot links
//!
//! Further failures can only raise the cost of a route or remove it. So a route that lost stays a
//! loser, and a router's scan of its inbox is unchanged if every route that it *held* on the way
//! keeps its cost and its sender. By induction over the rounds, every speaker that stays in the
//! partition then does just what it did. This needs far fewer links than paths from every speaker
//! to every border router would.
//!
//! Two things remain. The filter must remove the same announcements. And the run must not end
//! earlier because the only speakers that were still changing have left the partition
//! ([`Bgp::may_end_early`]). Both are ensured by *anchors*: routers that are kept connected to the
//! source.

mod decision;
mod filter;
mod sessions;
#[cfg(test)]
mod tests;

use self::decision::{HeldRoute, Route, Scan};
pub(super) use self::sessions::{Announcement, Announcements, Peering, Rank, Router, Sessions};
use super::hot::HotLinks;
use super::igp::Igp;
use crate::NodeId;

/// A run that has not ended after this many rounds does not converge. The number is NetDice's.
const MAX_ROUNDS: usize = 99;

/// What changed in one round.
#[derive(Default)]
struct Round {
    /// The speakers whose advert changed.
    changed_speakers: Vec<NodeId>,
    /// Whether some speaker kept its advert but took it from another sender. It then advertises to
    /// other peers, so inboxes change although no advert does.
    has_changed_sender: bool,
}

/// The kind of route that a router ends up with.
pub(super) enum Selection {
    NoRoute,
    External,
    /// It has an internal route, which leaves the network at this border router.
    Via(NodeId),
}

/// One thread's working memory for BGP. It describes the last run.
pub(super) struct Bgp<'a> {
    sessions: &'a Sessions,
    /// Whether MEDs can decide between the announcements; see [`Announcements::has_rival_meds`].
    has_rival_meds: bool,
    /// For each speaker, whether it is in the source's partition.
    takes_part: Vec<bool>,
    /// For each speaker, the routes that its surviving announcements give it.
    external_routes: Vec<Vec<Route>>,
    /// For each speaker, its choice in the last complete round.
    choices: Vec<Option<Route>>,
    /// The choices of the round before that. A new round is written here, and then swapped in.
    other_choices: Vec<Option<Route>>,
    /// The rounds that have changed an advert, or where some traffic goes.
    rounds: Vec<Round>,
    /// The inbox of the router that is choosing, kept for its memory.
    inbox: Vec<Route>,
    /// The internal routes that any router has held while it went through an inbox.
    held: Vec<HeldRoute>,
    /// The routers that must stay in the source's partition.
    anchors: Vec<NodeId>,
}

impl<'a> Bgp<'a> {
    pub(crate) fn new(sessions: &'a Sessions) -> Self {
        let speaker_count = sessions.speakers.len();
        Self {
            sessions,
            has_rival_meds: false,
            takes_part: vec![false; speaker_count],
            external_routes: vec![Vec::new(); speaker_count],
            choices: vec![None; speaker_count],
            other_choices: vec![None; speaker_count],
            rounds: Vec::new(),
            inbox: Vec::new(),
            held: Vec::new(),
            anchors: Vec::new(),
        }
    }

    /// Runs the rounds in the partition of `source`, and returns whether they converge.
    pub(crate) fn run(
        &mut self,
        igp: &mut Igp,
        source: NodeId,
        announcements: &Announcements,
    ) -> bool {
        self.start(igp, source, announcements);
        while self.rounds.len() < MAX_ROUNDS {
            let round = self.play_round(igp);
            if round.changed_speakers.is_empty() {
                if self.last_round_changed_an_exit() {
                    self.rounds.push(round);
                }
                return true;
            }
            self.rounds.push(round);
        }
        // The run keeps failing to converge only while the speakers that change take part.
        self.anchor_changing_speakers();
        false
    }

    /// Forgets the last run, and gives the border routers their external routes.
    fn start(&mut self, igp: &mut Igp, source: NodeId, announcements: &Announcements) {
        let sessions = self.sessions;
        self.has_rival_meds = announcements.has_rival_meds;
        for (position, speaker) in sessions.speakers.iter().enumerate() {
            self.takes_part[position] = igp.reaches(source, speaker.node);
            self.external_routes[position].clear();
        }
        self.choices.fill(None);
        self.rounds.clear();
        self.held.clear();
        self.anchors.clear();

        let survivors = filter::survivors(sessions, igp, source, announcements, &mut self.anchors);
        for announcement in survivors {
            self.external_routes[announcement.speaker as usize].push(Route {
                med: announcement.med,
                neighbour_as: announcement.neighbour_as,
                sender_id: announcement.sender_id,
                next_hop: sessions.speaker(announcement.speaker).node,
                sender: None,
            });
        }
    }

    /// Lets all speakers choose at once, from the adverts of the round before.
    fn play_round(&mut self, igp: &mut Igp) -> Round {
        let mut round = Round::default();
        for (position, speaker) in self.sessions.speakers.iter().enumerate() {
            let choice = if self.takes_part[position] {
                self.choose(igp, speaker.node, Some(position as u32))
            } else {
                None
            };
            match (&choice, &self.choices[position]) {
                (None, None) => {}
                (Some(new), Some(old)) if new.has_same_advert(old) => {
                    round.has_changed_sender |= new != old;
                }
                _ => round.changed_speakers.push(speaker.node),
            }
            self.other_choices[position] = choice;
        }
        std::mem::swap(&mut self.choices, &mut self.other_choices);
        round
    }

    /// Whether some speaker has just switched between an external route and an internal one.
    ///
    /// That can happen without a change of advert: a border router's own route may come back to it
    /// through reflectors, and with rival MEDs this echo may win the scan. So even the round that
    /// ends the run can decide whether traffic exits.
    fn last_round_changed_an_exit(&self) -> bool {
        let exits = |choice: &Option<Route>| choice.is_some_and(|route| route.is_external());
        let mut choices = self.choices.iter().zip(&self.other_choices);
        choices.any(|(new, old)| exits(new) != exits(old))
    }

    /// Returns the route of a router that traffic reaches, after a run that converged. Listeners
    /// choose only here, since nobody else depends on their choice.
    pub(crate) fn selection(&mut self, igp: &mut Igp, router: NodeId) -> Selection {
        let route = match self.sessions.speaker_at(router) {
            Some(speaker) => self.choices[speaker as usize],
            None => self.choose(igp, router, None),
        };
        match route {
            None => Selection::NoRoute,
            Some(route) if route.is_external() => Selection::External,
            Some(route) => Selection::Via(route.next_hop),
        }
    }

    /// Fills the inbox of `router` from the last complete round, and picks a route from it unless
    /// it is empty. `speaker` is the router's position among the speakers, if it is one.
    fn choose(&mut self, igp: &mut Igp, router: NodeId, speaker: Option<u32>) -> Option<Route> {
        let external: &[Route] = match speaker {
            Some(speaker) => &self.external_routes[speaker as usize],
            None => &[],
        };
        if !self.has_rival_meds && !external.is_empty() {
            // Only a lower MED could let an advert beat an external route.
            return external.iter().min_by_key(|route| route.sender_id).copied();
        }

        self.inbox.clear();
        self.inbox.extend_from_slice(external);
        for sender in self.sessions.senders_to(router) {
            let Some(route) = self.choices[sender as usize] else {
                continue;
            };
            // A route is not advertised back to the speaker that it came from.
            let came_from_router = speaker.is_some() && route.sender == speaker;
            if !came_from_router {
                self.inbox.push(Route {
                    sender_id: self.sessions.speaker(sender).peer_id,
                    sender: Some(sender),
                    ..route
                });
            }
        }
        let adverts = &self.inbox[external.len()..];
        let has_other_next_hop = |route: &Route| route.next_hop != adverts[0].next_hop;
        let scan = Scan {
            sessions: self.sessions,
            router,
            inbox: &self.inbox,
            costs_matter: adverts.iter().any(has_other_next_hop),
            has_rival_meds: self.has_rival_meds,
        };
        scan.best_route(igp, &mut self.held)
    }

    /// Adds the links on which the run, and every [`Self::selection`] since, depend. The links of
    /// the flow's forwarding graph must be hot already.
    pub(crate) fn add_hot_links(&mut self, igp: &mut Igp, source: NodeId, hot: &mut HotLinks) {
        self.held.sort_unstable();
        self.held.dedup();
        // Distances come first. They leave no choice of path, and often make the connections too.
        for held in &self.held {
            if let Some(next_hop) = held.next_hop {
                hot.keep_distance(igp, held.router, next_hop);
            }
        }
        // A sender may leave the partition together with the router that heard it, but not alone.
        for held in &self.held {
            if !hot.connects(held.router, held.sender) {
                hot.keep_connected(igp, held.sender, source);
            }
        }
        if self.may_end_early(source, hot) {
            self.anchor_changing_speakers();
        }
        for &anchor in &self.anchors {
            hot.keep_connected(igp, anchor, source);
        }
    }

    /// Whether further failures could end the run before its last change, with another result.
    ///
    /// A round ends the run if all speakers whose advert changed in it have left the partition. If
    /// no sender changed in that round, this does no harm: the inboxes of those that stay would
    /// never have changed again. Otherwise the round needs a changing speaker that cannot leave.
    fn may_end_early(&self, source: NodeId, hot: &mut HotLinks) -> bool {
        let Some((_, earlier_rounds)) = self.rounds.split_last() else {
            return false;
        };
        earlier_rounds.iter().any(|round| {
            let mut changed = round.changed_speakers.iter();
            round.has_changed_sender && !changed.any(|&speaker| hot.connects(speaker, source))
        })
    }

    /// Anchors every speaker whose advert has ever changed, so that all rounds take place.
    fn anchor_changing_speakers(&mut self) {
        for round in &self.rounds {
            self.anchors.extend(&round.changed_speakers);
        }
    }
}
