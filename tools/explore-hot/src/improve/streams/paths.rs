//! Growing one route of a stream by a shortest path to each listener in turn.
//!
//! Hops that the route has already are free, so the paths share what they can. The length of any
//! other hop is 1, plus what counts against it: being blocked, being full, or a risk.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::network::Network;
use super::routing::Routing;

/// What counts against a hop. Each outweighs a thousand of the next, and the last as many hops.
/// They are lengths and not bans, since the format wants a path to every listener, and room can be
/// made.
const LENGTH_IF_BLOCKED: f64 = 1e12;
const LENGTH_IF_FULL: f64 = 1e9;
const LENGTH_OF_THE_LARGEST_RISK: f64 = 1e5;

/// The work of looking at one hop, in the units of exploration.
const WORK_OF_A_HOP: u64 = 10;

/// What a path tries to keep away from, besides hops that are blocked or full.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Caution {
    /// Nothing, so it adds the fewest hops.
    None,
    /// The parts on which its listener depends already.
    SharedParts,
    /// All parts, each by its chance of failing.
    AllParts,
}

/// A route that is to be grown.
#[derive(Clone, Copy)]
pub struct Growth<'a> {
    pub stream: usize,
    /// The sorted hops that the route has so far. If there are none, it becomes a tree.
    pub start: &'a [usize],
    /// The other routes of the stream, and the copies that each route carries.
    pub others: &'a [Vec<usize>],
    pub copies: usize,
    /// The parts whose failure the paths are to withstand.
    pub down: &'a [usize],
    /// A hop that counts as blocked although it works.
    pub barred: Option<usize>,
    pub caution: Caution,
    /// The traffic that is in the way, if that is to be heeded.
    pub routing: Option<&'a Routing>,
    /// Unless this is 0, it seeds random lengths, which give other paths than the shortest.
    pub noise: u64,
}

impl Growth<'_> {
    /// A first route of a stream, by the fewest hops.
    pub fn plain(stream: usize) -> Self {
        Self {
            stream,
            start: &[],
            others: &[],
            copies: 1,
            down: &[],
            barred: None,
            caution: Caution::None,
            routing: None,
            noise: 0,
        }
    }

    /// The sorted hops of the route, with a path to each of `listeners`. A listener gets no path
    /// that is blocked if the stream has one to it already. Adds what this takes to `work`.
    pub fn grow(&self, listeners: &[usize], network: &Network, work: &mut u64) -> Vec<usize> {
        let mut listeners = listeners.to_vec();
        let mut stretches = vec![1.0; network.hops.len()];
        if self.noise != 0 && !listeners.is_empty() {
            let mut random = Xoshiro256PlusPlus::seed_from_u64(self.noise);
            // Up to three times its length lets a hop lose to a detour of two.
            stretches.fill_with(|| random.random_range(1.0..3.0));
            let first = random.random_range(0..listeners.len() as u32);
            listeners.rotate_left(first as usize);
        }
        let mut route = self.start.to_vec();
        for listener in listeners {
            *work += WORK_OF_A_HOP * (network.hops.len() + network.risks.len()) as u64;
            let risks = self.risks_to_avoid(listener, network);
            let length = |hop| self.length(hop, &route, &risks, stretches[hop], network);
            let talker = network.streams[self.stream].talker;
            let Some(path) = shortest_path(talker, listener, &length, network) else {
                continue;
            };
            let enters = |&hop: &usize| network.hops[hop].to == listener;
            let has_a_path = route.iter().chain(self.others.iter().flatten()).any(enters);
            if !has_a_path || !path.iter().any(|&hop| self.is_blocked(hop, network)) {
                route.extend(path);
                route.sort_unstable();
                route.dedup();
            }
        }
        route
    }

    fn is_blocked(&self, hop: usize, network: &Network) -> bool {
        self.barred == Some(hop) || network.is_blocked(hop, self.down)
    }

    /// By part: the length that it adds to each hop which it threatens, on the way to `listener`.
    fn risks_to_avoid(&self, listener: usize, network: &Network) -> Vec<f64> {
        let talker = network.streams[self.stream].talker;
        let mut risks = vec![0.0; network.risks.len()];
        match self.caution {
            Caution::None => return risks,
            Caution::AllParts => risks.clone_from(&network.risks),
            Caution::SharedParts => {
                for route in self.others.iter().map(Vec::as_slice).chain([self.start]) {
                    for hop in network.leading_to(&[listener], talker, route) {
                        for &threat in &network.hops[hop].threats {
                            risks[threat] += network.risks[threat];
                        }
                    }
                }
            }
        }
        // No path gets round what takes down its own ends. A node's number is that of its part.
        for threat in [talker, listener]
            .iter()
            .flat_map(|&end| &network.threats[end])
        {
            risks[threat.index()] = 0.0;
        }
        let largest = risks.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        for risk in &mut risks {
            *risk = *risk / largest * LENGTH_OF_THE_LARGEST_RISK;
        }
        risks
    }

    /// The length of a hop for a route that has the hops `route`, or `None` if it may not be taken.
    fn length(
        &self,
        hop: usize,
        route: &[usize],
        risks: &[f64],
        stretch: f64,
        network: &Network,
    ) -> Option<f64> {
        if !network.admits(self.stream, hop) {
            return None;
        }
        let facts = &network.hops[hop];
        let mut length: f64 = facts.threats.iter().map(|&threat| risks[threat]).sum();
        if route.binary_search(&hop).is_err() {
            let must_be_a_tree = self.start.is_empty() || !network.may_rejoin;
            if must_be_a_tree && route.iter().any(|&own| network.hops[own].to == facts.to) {
                return None;
            }
            length += 1.0;
            if !self.has_room(hop, network) {
                length += LENGTH_IF_FULL;
            }
        }
        if self.is_blocked(hop, network) {
            length += LENGTH_IF_BLOCKED;
        }
        Some(length * stretch)
    }

    /// Whether a hop can carry this route, besides those of the others that use it.
    fn has_room(&self, hop: usize, network: &Network) -> bool {
        let has_it = |route: &&Vec<usize>| route.binary_search(&hop).is_ok();
        let uses = (self.others.iter().filter(has_it).count() + 1) * self.copies;
        self.routing
            .is_none_or(|routing| routing.has_room(self.stream, hop, uses, network))
    }
}

/// The hops of a shortest path between two nodes, last hop first, by Dijkstra's method.
fn shortest_path(
    from: usize,
    to: usize,
    length: &dyn Fn(usize) -> Option<f64>,
    network: &Network,
) -> Option<Vec<usize>> {
    let mut distances = vec![f64::INFINITY; network.leaving.len()];
    let mut last_hops = vec![None; network.leaving.len()];
    distances[from] = 0.0;
    // The bits of doubles that are not negative are in the order of their values.
    let mut queue = BinaryHeap::from([Reverse((0, from))]);
    while let Some(Reverse((bits, node))) = queue.pop() {
        if node == to {
            let earlier = |&hop: &usize| last_hops[network.hops[hop].from];
            return Some(std::iter::successors(last_hops[to], earlier).collect());
        }
        if bits != distances[node].to_bits() {
            continue;
        }
        for &hop in &network.leaving[node] {
            let next = network.hops[hop].to;
            let distance = length(hop).map_or(f64::INFINITY, |length| distances[node] + length);
            if distance < distances[next] {
                distances[next] = distance;
                last_hops[next] = Some(hop);
                queue.push(Reverse((distance.to_bits(), next)));
            }
        }
    }
    None
}
