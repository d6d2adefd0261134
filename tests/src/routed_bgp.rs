//! The BGP model of routed scenarios, played round by round with a real inbox for every router.

use serde_json::Value;

use crate::items;
use crate::routed::{Distances, Network};

const ROUNDS: usize = 99;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Choice {
    External,
    Towards(usize),
}

#[derive(Clone, Copy, PartialEq)]
struct Route<'a> {
    med: i64,
    system: &'a str,
    sender: i64,
    hop: Choice,
}

struct Router {
    node: usize,
    id: i64,
}

fn number(value: &Value) -> i64 {
    value.as_i64().unwrap()
}

/// Scans an inbox at a router whose distances are `d`.
fn choose<'a>(inbox: impl Iterator<Item = Route<'a>>, d: &[Option<u64>]) -> Option<Route<'a>> {
    let cost = |route: Route| match route.hop {
        Choice::External => -1,
        Choice::Towards(hop) => i128::from(d[hop].unwrap()),
    };
    inbox.reduce(|held, new| {
        let rank = |route: Route| {
            (
                if held.system == new.system {
                    route.med
                } else {
                    0
                },
                cost(route),
                route.sender,
            )
        };
        if rank(new) < rank(held) { new } else { held }
    })
}

/// What each node does with traffic, or `None` if the routers never agree.
pub(crate) fn converge(
    network: &Network,
    announcements: &Value,
    source: usize,
    d: &Distances,
) -> Option<Vec<Option<Choice>>> {
    let (bgp, size) = (&network.scenario["topology"]["bgp"], network.nodes.len());
    let inside = |node: usize| d[source][node].is_some();
    let mut speaks = vec![false; size];
    let mut session = vec![vec![false; size]; size];
    let mut connect = |a: usize, b: usize| {
        session[a][b] = a != b && inside(a) && inside(b);
        session[b][a] = session[a][b];
    };
    let mut routers = Vec::new();
    if bgp["auto"] == "full_mesh" {
        routers.extend((0..size).map(|node| Router {
            node,
            id: node as i64,
        }));
        (0..size).for_each(|a| (0..size).for_each(|b| connect(a, b)));
    }
    for router in items(&bgp["internal_routers"]) {
        routers.push(Router {
            node: network.node(&router["node"]),
            id: number(&router["peer_id"]),
        });
    }
    for entry in items(&bgp["internal_sessions"]) {
        if let Some(reflector) = entry.get("route_reflector") {
            speaks[network.node(reflector)] = true;
            connect(network.node(reflector), network.node(&entry["client"]));
        } else {
            connect(
                network.node(&entry["peer_1"]),
                network.node(&entry["peer_2"]),
            );
        }
    }
    routers.retain(|router| inside(router.node));

    // A cluster is named after its lowest node.
    let mut cluster: Vec<_> = (0..size).collect();
    let pairs = || (0..size).flat_map(|a| (0..size).map(move |b| (a, b)));
    while let Some((a, b)) = pairs().find(|&(a, b)| session[a][b] && cluster[a] > cluster[b]) {
        cluster[a] = cluster[b];
    }
    let externals = items(&bgp["external_routers"]);
    let systems: Vec<_> = externals
        .iter()
        .map(|external| external["as"].to_string().replace('"', ""))
        .collect();
    let mut offers = Vec::new();
    for (external, system) in externals.iter().zip(&systems) {
        let border = network.node(&external["peers_with"]);
        speaks[border] = true;
        if let Some(offer) = announcements
            .get(external["name"].as_str().unwrap())
            .filter(|_| inside(border))
        {
            let rank = (
                -number(&offer["lp"]),
                number(&offer["aspl"]),
                number(&offer["origin"]),
            );
            let (med, sender) = (number(&offer["med"]), number(&external["peer_id"]));
            offers.push((
                border,
                rank,
                Route {
                    med,
                    system,
                    sender,
                    hop: Choice::External,
                },
            ));
        }
    }
    let mut survivors = vec![Vec::new(); size];
    for &(border, rank, route) in &offers {
        if offers
            .iter()
            .all(|&(other, other_rank, _)| cluster[other] != cluster[border] || rank <= other_rank)
        {
            survivors[border].push(route);
        }
    }

    let mut inboxes = survivors.clone();
    let mut adverts_before = vec![None; size];
    for _ in 0..ROUNDS {
        let mut chosen = vec![None; size];
        let mut adverts = vec![None; size];
        let mut next_inboxes = survivors.clone();
        for &Router { node, id } in routers.iter().filter(|router| speaks[router.node]) {
            chosen[node] = choose(inboxes[node].iter().copied(), &d[node]);
            let Some(route) = chosen[node] else { continue };
            let hop = if route.hop == Choice::External {
                Choice::Towards(node)
            } else {
                route.hop
            };
            adverts[node] = Some(Route {
                sender: id,
                hop,
                ..route
            });
            for peer in routers
                .iter()
                .filter(|peer| session[node][peer.node] && peer.id != route.sender)
            {
                next_inboxes[peer.node].extend(adverts[node]);
            }
        }
        if adverts == adverts_before {
            for listener in routers
                .iter()
                .map(|router| router.node)
                .filter(|&node| !speaks[node])
            {
                chosen[listener] = choose(next_inboxes[listener].iter().copied(), &d[listener]);
            }
            return Some(
                chosen
                    .into_iter()
                    .map(|route| route.map(|route| route.hop))
                    .collect(),
            );
        }
        (inboxes, adverts_before) = (next_inboxes, adverts);
    }
    None
}
