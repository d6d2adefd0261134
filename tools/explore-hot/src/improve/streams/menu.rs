//! The *menu* of a stream: the plans from which branch and bound chooses.
//!
//! Where no frames are lost, one route with all hops of a plan withstands at least the same
//! failures, and puts no more on any hop. So only unions of paths need to be tried, and in a small
//! network the menu has them all. It is then *complete*, and a search of it proves an optimum.
//! Elsewhere it has some varied trees, alone and together.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::network::Network;
use super::paths::{Caution, Growth};
use super::plan::{Plan, Planner, rank, union};
use super::routing::Routing;

/// The unions of paths are listed only while there are at most this many.
const MOST_UNIONS: usize = 1_000;

/// The listing of paths is given up after this many steps.
const MOST_STEPS: usize = 20_000;

/// Where separate routes matter, every two of at most this many unions are tried together, and
/// every three of at most the second number.
const MOST_UNIONS_FOR_PAIRS: usize = 24;
const MOST_UNIONS_FOR_TRIPLES: usize = 8;

/// Where frames are lost, each set of routes is tried with up to this many copies. Plans with more
/// come from repairs, and from the neighbours of a plan.
const USUAL_COPIES: usize = 3;

/// The number of trees with random lengths from which a menu that is not complete starts.
const RANDOM_TREES: u64 = 3;

/// The most branches or routes of a plan for which another is tried in their place.
const MOST_SWAPS: usize = 8;

pub struct Menu {
    /// The cheapest comes first, and is the user's.
    pub plans: Vec<Arc<Plan>>,
    /// Whether, for any plan at all, one of these is as good and takes no more room on any hop.
    pub is_complete: bool,
}

impl Menu {
    /// The menu of a stream. Copies and overlapping routes are offered only if `loses_frames`.
    pub fn new(stream: usize, loses_frames: bool, planner: &Planner) -> Self {
        let network = &planner.network;
        let unions = unions_of_paths(stream, network);
        let mut choices = match &unions {
            Some(unions) => unions.iter().map(|hops| vec![hops.clone()]).collect(),
            None => Vec::new(),
        };
        let needs_separate_routes = loses_frames || !network.may_rejoin;
        if let Some(unions) = unions.as_ref().filter(|_| needs_separate_routes) {
            choices.extend(combinations(unions, network));
        }
        let is_complete = unions.is_some() && !needs_separate_routes;
        if !is_complete {
            choices.extend(varied_routes(stream, planner));
        }

        let most_copies = if loses_frames { USUAL_COPIES } else { 1 };
        let mut plans = vec![Arc::clone(&planner.given[stream])];
        for routes in &choices {
            plans.extend(
                (1..=most_copies).filter_map(|copies| planner.plan(stream, routes, copies)),
            );
        }
        rank(&mut plans);
        Self { plans, is_complete }
    }
}

/// Every two of `unions` as separate routes, and if they are very few every three, with repeats. Of
/// too many unions, only the shortest trees are taken.
fn combinations(unions: &[Vec<usize>], network: &Network) -> Vec<Vec<Vec<usize>>> {
    let mut routes = unions.to_vec();
    if routes.len() > MOST_UNIONS_FOR_PAIRS {
        routes.retain(|route| !network.rejoins(route));
        nines_common::sort::by_key(&mut routes, Vec::len);
        routes.truncate(MOST_UNIONS_FOR_PAIRS);
    }
    let mut combinations = Vec::new();
    for first in 0..routes.len() {
        for second in 0..=first {
            let pair = [routes[first].clone(), routes[second].clone()];
            if routes.len() <= MOST_UNIONS_FOR_TRIPLES {
                let thirds = routes[..=second].chunks(1);
                combinations.extend(thirds.map(|third| [&pair, third].concat()));
            }
            combinations.push(pair.to_vec());
        }
    }
    combinations
}

/// The sorted hops of every union of paths from the talker to listeners, or `None` if there are too
/// many.
fn unions_of_paths(stream: usize, network: &Network) -> Option<Vec<Vec<usize>>> {
    let useful = network.useful_hops(stream);
    // A set of hops is a mask of their positions in `useful`.
    if useful.len() > u128::BITS as usize {
        return None;
    }
    let mut unions = BTreeSet::new();
    for path in paths(stream, &useful, network)? {
        let with_path: Vec<_> = unions.iter().map(|hops| hops | path).collect();
        unions.extend(with_path);
        unions.insert(path);
        if unions.len() > MOST_UNIONS {
            return None;
        }
    }
    let hops_of = |mask: u128| {
        let positions = (0..useful.len()).filter(|position| mask >> position & 1 == 1);
        positions.map(|position| useful[position]).collect()
    };
    Some(unions.into_iter().map(hops_of).collect())
}

/// Every path over `useful` hops from the talker to a listener that visits no node twice, as a mask
/// of positions in `useful`. Returns `None` if the listing takes too long.
fn paths(stream: usize, useful: &[usize], network: &Network) -> Option<Vec<u128>> {
    let facts = &network.streams[stream];
    let mut paths = Vec::new();
    let mut pending = vec![(vec![facts.talker], 0)];
    for _ in 0..MOST_STEPS {
        let Some((visited, mask)) = pending.pop() else {
            return Some(paths);
        };
        let here = visited[visited.len() - 1];
        if facts.listeners.contains(&here) {
            paths.push(mask);
        }
        for hop in &network.leaving[here] {
            let next = network.hops[*hop].to;
            if let Ok(position) = useful.binary_search(hop)
                && !visited.contains(&next)
            {
                pending.push(([&visited[..], &[next]].concat(), mask | 1 << position));
            }
        }
    }
    None
}

/// Some sets of one to three routes that keep apart, each as separate routes and as one.
fn varied_routes(stream: usize, planner: &Planner) -> Vec<Vec<Vec<usize>>> {
    let network = &planner.network;
    let listeners = &network.streams[stream].listeners;
    let plain = Growth::plain(stream);
    let grow = |growth: Growth| growth.grow(listeners, network, &mut 0);
    let apart = Growth {
        caution: Caution::SharedParts,
        ..plain
    };
    let apart_from = |others: &[Vec<usize>]| grow(Growth { others, ..apart });

    let mut starts = vec![planner.given[stream].routes.clone()];
    starts.extend((0..=RANDOM_TREES).map(|noise| vec![grow(Growth { noise, ..plain })]));
    starts.push(vec![grow(Growth {
        caution: Caution::AllParts,
        ..plain
    })]);
    // A shortest path may block every second one. The tree that keeps away from it does not.
    starts.push(vec![apart_from(&starts[1])]);
    starts.sort_unstable();
    starts.dedup();

    let mut choices = Vec::new();
    for mut routes in starts {
        choices.push(routes.clone());
        let start = &union(&routes);
        choices.push(vec![grow(Growth { start, ..apart })]);
        for _ in 0..2 {
            routes.push(apart_from(&routes));
            choices.push(vec![union(&routes)]);
            choices.push(routes.clone());
        }
    }
    choices
}

/// The plans that differ a little from the one that a stream has in `routing`: by a copy, a route
/// or a branch less or more, or by another branch. Adds what this takes to `work`.
pub fn neighbours(
    stream: usize,
    routing: &Routing,
    planner: &Planner,
    work: &mut u64,
) -> Vec<Arc<Plan>> {
    let network = &planner.network;
    let Plan { routes, copies, .. } = &**routing.plan(stream);
    let mut plans = vec![Arc::clone(routing.plan(stream))];
    let mut other_copies = vec![copies / 2, copies - 1];
    if network.loses_frames {
        other_copies.extend([copies + 1, copies * 2]);
        let shifted = with_a_copy_shifted(routes, *copies).into_iter();
        plans.extend(shifted.filter_map(|routes| planner.plan(stream, &routes, 1)));
    }
    for copies in other_copies.into_iter().filter(|&copies| copies > 0) {
        plans.extend(planner.plan(stream, routes, copies));
    }
    plans.extend(planner.plan(stream, &[union(routes)], *copies));

    let mut bases = vec![routes.clone()];
    bases.extend(thinned(stream, routes, network));
    for (position, base) in bases.iter().enumerate() {
        plans.extend(planner.plan(stream, base, *copies));
        if position > MOST_SWAPS {
            continue;
        }
        let apart = Growth {
            copies: *copies,
            caution: Caution::SharedParts,
            routing: Some(routing),
            ..Growth::plain(stream)
        };
        let listeners = &network.streams[stream].listeners;
        let start = &union(base);
        let joined = Growth { start, ..apart }.grow(listeners, network, work);
        plans.extend(planner.plan(stream, &[joined], *copies));
        let others = &base[..];
        let further = Growth { others, ..apart }.grow(listeners, network, work);
        plans.extend(planner.plan(stream, &[others, &[further]].concat(), *copies));
    }
    plans
}

/// Each way to send one copy less on one of `routes`, one more on one of them, or both. Each route
/// stands in the result as often as it then has copies.
fn with_a_copy_shifted(routes: &[Vec<usize>], copies: usize) -> Vec<Vec<Vec<usize>>> {
    let all = vec![routes; copies].concat();
    let mut distinct = routes.to_vec();
    distinct.dedup();
    distinct.truncate(MOST_SWAPS);
    let mut bases = vec![all.clone()];
    for route in &distinct {
        let mut fewer = all.clone();
        fewer.remove(all.iter().position(|it| it == route).expect("it is there"));
        bases.push(fewer);
    }
    let mut shifted = bases.clone();
    for base in &bases {
        shifted.extend(distinct.chunks(1).map(|more| [base, more].concat()));
    }
    shifted
}

/// Each way to take out of `routes` one route, or one of several ways into a node.
fn thinned(stream: usize, routes: &[Vec<usize>], network: &Network) -> Vec<Vec<Vec<usize>>> {
    let mut thinned = Vec::new();
    for position in 0..routes.len() {
        let mut fewer = routes.to_vec();
        fewer.remove(position);
        thinned.push(fewer);
    }
    let ways_into = |node: usize| {
        let enters = |&&hop: &&usize| network.hops[hop].to == node;
        routes.iter().flatten().filter(enters).count()
    };
    for (position, route) in routes.iter().enumerate() {
        for &hop in route
            .iter()
            .filter(|&&hop| ways_into(network.hops[hop].to) > 1)
        {
            let mut fewer = routes.to_vec();
            fewer[position].retain(|&other| other != hop);
            fewer[position] = network.pruned(stream, &fewer[position]);
            thinned.push(fewer);
        }
    }
    thinned
}
