//! BGP's decision process: how one router picks a route from its inbox.
//!
//! A route beats another by a lower multi-exit discriminator (MED) if both come from one autonomous
//! system (AS); failing that, by being external; then by a lower IGP cost to its next hop; then by
//! its sender's lower peer id. MEDs make this intransitive, so the order of the inbox matters. In a
//! *scan*, the router starts with the first route, and switches whenever a later one beats the one
//! that it *holds*.

use super::Sessions;
use crate::NodeId;
use crate::routed::igp::Igp;

/// A way out of the network, as one router knows it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Route {
    pub(crate) med: i64,
    pub(crate) neighbour_as: u32,
    /// The peer id of the router, internal or external, from which it was heard.
    pub(crate) sender_id: i64,
    /// The border router at which it leaves the network.
    pub(crate) next_hop: NodeId,
    /// The speaker from which it was heard, or `None` if the route is external.
    pub(crate) sender: Option<u32>,
}

/// An internal route that a router held at some point of a scan. The scan goes the same way as long
/// as all such routes keep their senders and their costs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct HeldRoute {
    pub(crate) router: NodeId,
    pub(crate) sender: NodeId,
    /// The route's next hop, if the cost of getting there mattered.
    pub(crate) next_hop: Option<NodeId>,
}

/// What decides between two routes when their MEDs do not. Lower is better.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct TieBreak {
    /// The IGP cost to the next hop. An external route has `None`, which is below every cost.
    cost: Option<u64>,
    sender_id: i64,
}

impl Route {
    pub(crate) fn is_external(&self) -> bool {
        self.sender.is_none()
    }

    /// Whether a speaker would advertise the same for both routes. An advert does not say from whom
    /// its route was heard.
    pub(crate) fn has_same_advert(&self, other: &Self) -> bool {
        self.med == other.med
            && self.neighbour_as == other.neighbour_as
            && self.next_hop == other.next_hop
    }

    /// Places the route among others, given a way to find the cost to its next hop.
    #[inline]
    fn tie_break(&self, cost_to: impl FnOnce(NodeId) -> u64) -> TieBreak {
        TieBreak {
            cost: self.sender.map(|_| cost_to(self.next_hop)),
            sender_id: self.sender_id,
        }
    }
}

/// One router's pass over its inbox.
pub(super) struct Scan<'a> {
    pub(crate) sessions: &'a Sessions,
    pub(crate) router: NodeId,
    /// The router's external routes, followed by the adverts that it was sent.
    pub(crate) inbox: &'a [Route],
    /// Whether the adverts have different next hops. If not, their costs are equal in every state.
    pub(crate) costs_matter: bool,
    /// Whether MEDs can decide anything. If not, routes are totally ordered.
    pub(crate) has_rival_meds: bool,
}

impl Scan<'_> {
    /// Picks a route, unless the inbox is empty, and adds to `held` the routes on which that result
    /// rests.
    #[inline]
    pub(crate) fn best_route(&self, igp: &mut Igp, held: &mut Vec<HeldRoute>) -> Option<Route> {
        let mut best = if self.has_rival_meds {
            self.inbox.first()?
        } else {
            // Under a total order any start gives the same winner, and starting with the likely
            // one spares most exact costs.
            let routes = self.inbox.iter();
            routes.min_by_key(|route| self.intact_tie_break(igp, route))?
        };
        for route in self.inbox {
            if self.beats(igp, route, best) {
                // Under a total order the winner beats all others directly, so only it counts.
                if self.has_rival_meds {
                    self.record(best, held);
                }
                best = route;
            }
        }
        self.record(best, held);
        Some(*best)
    }

    /// Whether `challenger` is preferred to `best`: by the lower MED if both come from one
    /// neighbouring AS, and otherwise by the tie-break.
    #[inline]
    fn beats(&self, igp: &mut Igp, challenger: &Route, best: &Route) -> bool {
        if challenger.neighbour_as == best.neighbour_as && challenger.med != best.med {
            return challenger.med < best.med;
        }
        if !self.costs_matter {
            return challenger.tie_break(|_| 0) < best.tie_break(|_| 0);
        }
        if challenger == best {
            return false;
        }
        let to_beat = self.exact_tie_break(igp, best);
        // A route that loses even at its intact cost needs no repair of shortest paths.
        self.intact_tie_break(igp, challenger) < to_beat
            && self.exact_tie_break(igp, challenger) < to_beat
    }

    /// Returns a lower bound on [`Self::exact_tie_break`] that is cheap to find.
    #[inline]
    fn intact_tie_break(&self, igp: &Igp, route: &Route) -> TieBreak {
        route.tie_break(|next_hop| igp.intact_cost(self.router, next_hop))
    }

    /// Places a route by its cost in the current state, which may take a repair of shortest paths.
    #[inline]
    fn exact_tie_break(&self, igp: &mut Igp, route: &Route) -> TieBreak {
        route.tie_break(|next_hop| igp.cost(self.router, next_hop))
    }

    /// Notes that the router has held `route`. An external route needs no note, since no failure
    /// can touch it.
    fn record(&self, route: &Route, held: &mut Vec<HeldRoute>) {
        if let Some(sender) = route.sender {
            held.push(HeldRoute {
                router: self.router,
                sender: self.sessions.speaker(sender).node,
                next_hop: self.costs_matter.then_some(route.next_hop),
            });
        }
    }
}
