//! A *plan* is the routes and copies of one stream. Each has a [`Cost`], beside the user's own
//! plan.

use std::hash::{Hash, Hasher};
use std::ops::{Add, Sub};
use std::sync::Arc;

use nines_common::streams::{MAX_ROUTES, Route, Stream};
use nines_common::{NodeId, sort};

use super::network::{Network, Traffic};

/// The most routes times copies in a new plan, unless the user's has more. Without such a cap, more
/// copies would lower the loss of frames for ever.
const MOST_TRANSMISSIONS: usize = 32;

/// The same for several listeners, where the decision diagram of a missed frame grows exponentially
/// with that number.
const MOST_MULTICAST_TRANSMISSIONS: usize = 6;

/// What plans cost, summed over streams. Less is better, and the first field counts first.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost {
    /// The traffic beyond that of the user's plan, over all hops. A plan with less counts as 0, so
    /// that shortening a route is no reason to touch it.
    pub added: Traffic,
    /// The streams whose plan is not the user's.
    pub changes: i64,
    /// The changed streams that need their copies eliminated inside the network.
    pub rejoining: i64,
    /// The hops of the user's plan that are no longer used.
    pub hops_dropped: i64,
    /// The hops of all copies on all routes of the changed streams.
    pub hops_used: i64,
}

impl Cost {
    /// Adds `sign` times `other`.
    fn plus(self, sign: i64, other: Self) -> Self {
        Self {
            added: self.added + Traffic::from(sign) * other.added,
            changes: self.changes + sign * other.changes,
            rejoining: self.rejoining + sign * other.rejoining,
            hops_dropped: self.hops_dropped + sign * other.hops_dropped,
            hops_used: self.hops_used + sign * other.hops_used,
        }
    }
}

impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.plus(1, other)
    }
}

impl Sub for Cost {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.plus(-1, other)
    }
}

/// The routes and copies of one stream.
#[derive(PartialEq, Eq)]
pub struct Plan {
    pub stream: usize,
    /// Each route is its sorted hops, and the routes are sorted too.
    pub routes: Vec<Vec<usize>>,
    pub copies: usize,
    /// An *ideal* plan is a bound, and is never written. It uses every useful hop, loses no frames,
    /// and takes no room, so no real plan does better.
    pub is_ideal: bool,
    /// Whether it has all that the user's plan has, and so cannot do worse.
    pub covers_given: bool,
    pub cost: Cost,
}

impl Hash for Plan {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.stream, &self.routes, self.copies).hash(state);
    }
}

impl Plan {
    /// Whether it differs from the user's.
    pub fn is_change(&self) -> bool {
        self.cost.changes > 0
    }

    /// How many copies of a frame it sends over a hop.
    pub fn uses_of(&self, hop: usize) -> usize {
        let has_it = |route: &&Vec<usize>| route.binary_search(&hop).is_ok();
        self.loading_routes().iter().filter(has_it).count() * self.copies
    }

    /// The routes that take room on their hops, which those of an ideal plan do not.
    pub fn loading_routes(&self) -> &[Vec<usize>] {
        if self.is_ideal { &[] } else { &self.routes }
    }

    /// The hops of all copies on all routes.
    pub fn length(&self) -> usize {
        self.routes.iter().map(Vec::len).sum::<usize>() * self.copies
    }

    /// Writes routes that all stand several times as copies, which means the same.
    fn fold_repeats(&mut self) {
        let repeats: Vec<_> = self.routes.chunk_by(Vec::eq).map(<[_]>::len).collect();
        let divides_all = |factor: &usize| repeats.iter().all(|count| count % factor == 0);
        let factor = (1..=repeats[0]).rfind(divides_all).expect("1 divides all");
        self.routes = self.routes.iter().step_by(factor).cloned().collect();
        self.copies *= factor;
    }

    /// The scenario's stream, with these routes and copies in place of its own.
    pub fn as_stream(&self, network: &Network) -> Stream {
        let talker = NodeId::new(network.streams[self.stream].talker);
        let route = |numbers: &Vec<usize>| {
            let hops: Vec<_> = numbers.iter().map(|&hop| network.hop(hop)).collect();
            Route::new(talker, &hops).expect("the talker reaches each hop of a plan")
        };
        Stream {
            routes: self.routes.iter().map(route).collect(),
            copies: self.copies,
            ..network.scenario.streams[self.stream].clone()
        }
    }
}

/// The sorted hops of all `routes`, each once.
pub fn union(routes: &[Vec<usize>]) -> Vec<usize> {
    let mut hops = routes.concat();
    hops.sort_unstable();
    hops.dedup();
    hops
}

/// Whether a quick matching finds, for each of `others`, a route of its own among `routes` that has
/// all its hops.
fn covers(routes: &[Vec<usize>], others: &[Vec<usize>]) -> bool {
    let mut unmatched: Vec<_> = routes.iter().collect();
    others.iter().all(|other| {
        let has_it = |route: &&Vec<usize>| other.iter().all(|hop| route.binary_search(hop).is_ok());
        let found = unmatched.iter().position(has_it);
        found.map(|position| unmatched.remove(position)).is_some()
    })
}

/// Makes plans, and knows the user's.
pub struct Planner<'a> {
    pub network: Network<'a>,
    /// By stream: the user's plan.
    pub given: Vec<Arc<Plan>>,
}

impl<'a> Planner<'a> {
    pub fn new(network: Network<'a>) -> Self {
        let mut given = Vec::new();
        for (position, stream) in network.scenario.streams.iter().enumerate() {
            let numbered = |route| numbered(route, &network);
            let mut routes: Vec<_> = stream.routes.iter().map(numbered).collect();
            routes.sort_unstable();
            given.push(Arc::new(Plan {
                stream: position,
                routes,
                copies: stream.copies,
                is_ideal: false,
                covers_given: true,
                cost: Cost::default(),
            }));
        }
        Self { network, given }
    }

    /// The ideal plan of a stream.
    pub fn ideal(&self, stream: usize) -> Arc<Plan> {
        Arc::new(Plan {
            stream,
            routes: vec![self.network.useful_hops(stream)],
            copies: 1,
            is_ideal: true,
            covers_given: true,
            cost: Cost::default(),
        })
    }

    /// The plan of some routes, each a sorted list of hops, without the hops that serve no
    /// listener. Returns `None` if they miss a listener, are too many, or rejoin where they may
    /// not.
    pub fn plan(&self, stream: usize, routes: &[Vec<usize>], copies: usize) -> Option<Arc<Plan>> {
        let network = &self.network;
        let given = &self.given[stream];
        let mut tidy = Vec::new();
        for route in routes {
            if given.routes.contains(route) {
                tidy.push(route.clone());
            } else {
                tidy.extend(self.separated(stream, network.pruned(stream, route)));
            }
        }
        tidy.retain(|route| !route.is_empty());
        tidy.sort_unstable();
        if tidy == given.routes && copies == given.copies {
            return Some(Arc::clone(given));
        }

        let is_new_and_rejoins =
            |route: &Vec<usize>| network.rejoins(route) && !given.routes.contains(route);
        if !network.unserved(stream, &tidy, &|_| true).is_empty()
            || tidy.len() * copies > self.most_transmissions(stream)
            || (!network.may_rejoin && tidy.iter().any(is_new_and_rejoins))
        {
            return None;
        }
        let mut plan = Plan {
            stream,
            covers_given: copies >= given.copies && covers(&tidy, &given.routes),
            routes: tidy,
            copies,
            is_ideal: false,
            cost: Cost::default(),
        };
        plan.fold_repeats();
        plan.cost = self.cost(&plan);
        Some(Arc::new(plan))
    }

    /// The most routes times copies in a plan of this stream.
    fn most_transmissions(&self, stream: usize) -> usize {
        let given = &self.given[stream];
        let usual = match self.network.streams[stream].listeners.len() {
            _ if !self.network.loses_frames => MAX_ROUTES,
            1 => MOST_TRANSMISSIONS,
            _ => MOST_MULTICAST_TRANSMISSIONS,
        };
        usual.max(given.routes.len() * given.copies)
    }

    /// The cost of a plan that is not the user's.
    fn cost(&self, plan: &Plan) -> Cost {
        let network = &self.network;
        let given = &self.given[plan.stream];
        let further_hops = plan.length().saturating_sub(given.length());
        let is_dropped = |&&hop: &&usize| plan.uses_of(hop) == 0;
        Cost {
            added: further_hops as Traffic * network.streams[plan.stream].rate,
            changes: 1,
            rejoining: plan
                .routes
                .iter()
                .any(|route| network.rejoins(route))
                .into(),
            hops_dropped: given.routes.iter().flatten().filter(is_dropped).count() as i64,
            hops_used: plan.length() as i64,
        }
    }

    /// Splits a route that rejoins into routes that share no node which forwards. Those mean the
    /// same, and may need no elimination of copies inside the network.
    fn separated(&self, stream: usize, route: Vec<usize>) -> Vec<Vec<usize>> {
        let network = &self.network;
        if !network.rejoins(&route) {
            return vec![route];
        }
        let talker = network.streams[stream].talker;
        let forwards =
            |node| node != talker && route.iter().any(|&hop| network.hops[hop].from == node);
        let ends = |hop: usize| [network.hops[hop].from, network.hops[hop].to];
        let mut left = route.clone();
        let mut pieces = Vec::new();
        while let Some(first) = left.pop() {
            let mut piece = vec![first];
            let mut followed = 0;
            while let Some(&hop) = piece.get(followed) {
                for node in ends(hop).into_iter().filter(|&node| forwards(node)) {
                    piece.extend(left.extract_if(.., |&mut other| ends(other).contains(&node)));
                }
                followed += 1;
            }
            piece.sort_unstable();
            pieces.push(piece);
        }
        pieces
    }
}

/// The sorted numbers of the hops of one of the scenario's routes.
pub fn numbered(route: &Route, network: &Network) -> Vec<usize> {
    let mut hops: Vec<_> = route
        .hops()
        .iter()
        .map(|hop| network.number_of(hop))
        .collect();
    hops.sort_unstable();
    hops
}

/// Sorts plans by their cost, the cheapest first, and drops repeats.
pub fn rank(plans: &mut Vec<Arc<Plan>>) {
    sort::by(plans, |a, b| {
        (a.cost, &a.routes, a.copies).cmp(&(b.cost, &b.routes, b.copies))
    });
    plans.dedup();
}
