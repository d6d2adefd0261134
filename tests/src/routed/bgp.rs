//! The BGP model of routed scenarios, played round by round with a real inbox for every router.
//!
//! *Speakers* are the route reflectors and the routers with an external neighbour. In each round
//! they choose a route and pass it on. The other routers only listen, and choose at the end.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use serde_json::Value;

use super::Network;
use super::paths::{Distances, NextHop};
use crate::items;

/// The format says that BGP does not converge if this many rounds do not settle it.
const MOST_ROUNDS: usize = 99;

/// A route to the destination, as it lies in a router's inbox.
#[derive(Clone, PartialEq)]
struct Route {
    /// The multi-exit discriminator. Among routes from one autonomous system, the lower wins.
    med: i64,
    /// The autonomous system that announced the route.
    system: String,
    /// The peer id of the router that sent it.
    sender: i64,
    next_hop: NextHop,
}

/// The attributes that are compared before the rounds, most important first. The least is best.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    local_preference: Reverse<i64>,
    as_path_length: i64,
    origin: i64,
}

/// An external router's announcement to its border router.
struct Offer {
    border: usize,
    rank: Rank,
    route: Route,
}

/// An internal router.
struct Router {
    node: usize,
    peer_id: i64,
}

/// The internal routers that take part, and how they are connected.
struct Peering {
    /// The routers, in the order of the file. That is also the order of their routes in an inbox.
    routers: Vec<Router>,
    /// The pairs of nodes that have a session, each in both orders.
    sessions: BTreeSet<(usize, usize)>,
    /// The nodes whose routers pass routes on.
    speakers: BTreeSet<usize>,
}

/// Returns each node's next hop, if it has a route. Only the routers that `source` can reach take
/// part. Returns `None` if they do not agree within [`MOST_ROUNDS`] rounds.
pub(super) fn converge(
    network: &Network,
    announcements: &Value,
    source: usize,
    distances: &Distances,
) -> Option<Vec<Option<NextHop>>> {
    let takes_part = |node: usize| distances[source][node].is_some();
    let peering = Peering::read(network, takes_part);
    let mut offers = read_offers(network, announcements);
    offers.retain(|offer| takes_part(offer.border));
    let external_routes = peering.best_offers(&offers, network.nodes.len());
    peering.play_rounds(&external_routes, distances)
}

fn integer(value: &Value) -> i64 {
    value.as_i64().unwrap()
}

/// Lists the announcements in the order of the external routers.
fn read_offers(network: &Network, announcements: &Value) -> Vec<Offer> {
    let mut offers = Vec::new();
    for external in items(&network.scenario["topology"]["bgp"]["external_routers"]) {
        let Some(announcement) = announcements.get(external["name"].as_str().unwrap()) else {
            continue;
        };
        offers.push(Offer {
            border: network.node(&external["peers_with"]),
            rank: Rank {
                local_preference: Reverse(integer(&announcement["lp"])),
                as_path_length: integer(&announcement["aspl"]),
                origin: integer(&announcement["origin"]),
            },
            route: Route {
                med: integer(&announcement["med"]),
                // The number 7 and the string "7" name the same system.
                system: external["as"].to_string().replace('"', ""),
                sender: integer(&external["peer_id"]),
                next_hop: NextHop::External,
            },
        });
    }
    offers
}

impl Peering {
    /// Reads the configuration, and keeps the routers and sessions whose nodes take part.
    fn read(network: &Network, takes_part: impl Fn(usize) -> bool) -> Self {
        let bgp = &network.scenario["topology"]["bgp"];
        let mut routers = Vec::new();
        let mut pairs = Vec::new();
        let mut speakers = BTreeSet::new();
        if bgp["auto"] == "full_mesh" {
            for node in 0..network.nodes.len() {
                let peer_id = node as i64;
                routers.push(Router { node, peer_id });
                pairs.extend((0..node).map(|other| (node, other)));
            }
        }
        for router in items(&bgp["internal_routers"]) {
            routers.push(Router {
                node: network.node(&router["node"]),
                peer_id: integer(&router["peer_id"]),
            });
        }
        for session in items(&bgp["internal_sessions"]) {
            let node = |key: &str| network.node(&session[key]);
            if session.get("route_reflector").is_some() {
                speakers.insert(node("route_reflector"));
                pairs.push((node("route_reflector"), node("client")));
            } else {
                pairs.push((node("peer_1"), node("peer_2")));
            }
        }
        for external in items(&bgp["external_routers"]) {
            speakers.insert(network.node(&external["peers_with"]));
        }

        routers.retain(|router| takes_part(router.node));
        let mut sessions = BTreeSet::new();
        for (one, other) in pairs {
            if one != other && takes_part(one) && takes_part(other) {
                sessions.insert((one, other));
                sessions.insert((other, one));
            }
        }
        Self {
            routers,
            sessions,
            speakers,
        }
    }

    /// Returns `node` and the nodes that sessions connect it to, directly or through others.
    fn cluster(&self, node: usize) -> BTreeSet<usize> {
        let mut cluster = BTreeSet::from([node]);
        while let Some(&(_, newcomer)) = self
            .sessions
            .iter()
            .find(|(one, other)| cluster.contains(one) && !cluster.contains(other))
        {
            cluster.insert(newcomer);
        }
        cluster
    }

    /// Returns, for each node, the routes offered to it that no offer in its cluster outranks.
    fn best_offers(&self, offers: &[Offer], node_count: usize) -> Vec<Vec<Route>> {
        let mut routes = vec![Vec::new(); node_count];
        for offer in offers {
            let cluster = self.cluster(offer.border);
            let outranks =
                |rival: &Offer| cluster.contains(&rival.border) && rival.rank < offer.rank;
            if !offers.iter().any(outranks) {
                routes[offer.border].push(offer.route.clone());
            }
        }
        routes
    }

    /// Lets the speakers choose and advertise until a round repeats the one before, and returns
    /// each node's next hop. Returns `None` if no round does. `external_routes` is by node.
    fn play_rounds(
        &self,
        external_routes: &[Vec<Route>],
        distances: &Distances,
    ) -> Option<Vec<Option<NextHop>>> {
        let node_count = external_routes.len();
        let (speakers, listeners): (Vec<&Router>, Vec<&Router>) = self
            .routers
            .iter()
            .partition(|router| self.speakers.contains(&router.node));
        let mut inboxes = external_routes.to_vec();
        let mut last_adverts = vec![None; node_count];

        for _ in 0..MOST_ROUNDS {
            let mut next_hops = vec![None; node_count];
            let mut adverts = vec![None; node_count];
            let mut next_inboxes = external_routes.to_vec();
            for speaker in &speakers {
                let node = speaker.node;
                let Some(route) = choose(&inboxes[node], &distances[node]) else {
                    continue;
                };
                let advert = speaker.advertise(route);
                for peer in &self.routers {
                    // A route is not sent back to where it came from.
                    if self.sessions.contains(&(node, peer.node)) && peer.peer_id != route.sender {
                        next_inboxes[peer.node].push(advert.clone());
                    }
                }
                next_hops[node] = Some(route.next_hop);
                adverts[node] = Some(advert);
            }

            if adverts == last_adverts {
                for &Router { node, .. } in listeners {
                    let route = choose(&next_inboxes[node], &distances[node]);
                    next_hops[node] = route.map(|route| route.next_hop);
                }
                return Some(next_hops);
            }
            inboxes = next_inboxes;
            last_adverts = adverts;
        }
        None
    }
}

impl Router {
    /// Returns `route` as this router's peers receive it. They reach an external one through here.
    fn advertise(&self, route: &Route) -> Route {
        let mut advert = route.clone();
        advert.sender = self.peer_id;
        if route.next_hop == NextHop::External {
            advert.next_hop = NextHop::Towards(self.node);
        }
        advert
    }
}

/// Goes through an inbox, keeping a route until a better one comes. `distances` are those from the
/// router that chooses. The order matters, because MEDs make "better" intransitive.
fn choose<'a>(inbox: &'a [Route], distances: &[Option<u64>]) -> Option<&'a Route> {
    let mut kept = inbox.first()?;
    for route in &inbox[1..] {
        if is_better(route, kept, distances) {
            kept = route;
        }
    }
    Some(kept)
}

/// Returns whether `route` beats `rival`: by the lower MED if both are from one system, then by
/// being external or having the nearer border router, and last by the lower peer id.
fn is_better(route: &Route, rival: &Route, distances: &[Option<u64>]) -> bool {
    if route.system == rival.system && route.med != rival.med {
        return route.med < rival.med;
    }
    // An external route has no cost, and `None` comes before every `Some`.
    let cost = |route: &Route| match route.next_hop {
        NextHop::External => None,
        NextHop::Towards(border) => Some(distances[border].unwrap()),
    };
    (cost(route), route.sender) < (cost(rival), rival.sender)
}
