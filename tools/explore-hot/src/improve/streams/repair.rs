//! Changing the plans of all the streams that some weaknesses take, so that they withstand those.
//!
//! A link stays fatal until the last stream on it has another way, so no change of one stream would
//! show a gain. A *repair* therefore changes as many streams as it needs, at once.

use std::sync::Arc;

use nines_common::sort;

use super::judge::Judge;
use super::paths::{Caution, Growth};
use super::plan::{Plan, union};
use super::problem::{Problem, Requirement};
use super::routing::Routing;
use super::weaknesses::Weakness;
use crate::streams::votes::Tally;

/// A repair takes up no further weakness after this much work.
const MOST_WORK: u64 = 200_000_000;

/// The most streams that are moved to make room for one plan.
const MOST_EVICTIONS: usize = 8;

/// The most streams for which another way is sought, to move one of them.
const MOST_EVICTION_TRIES: usize = 16;

/// How a stream is made to withstand a weakness.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Remedy {
    /// The fewest further hops that lead round the parts. Against frame loss, one more copy.
    Detour,
    /// A second way to each listener that shares as little as it can, within the same route.
    Branch,
    /// The same as a route of its own.
    SecondRoute,
    /// Another route in place of the last one.
    Reroute,
    /// Up to this many more copies, as far as there is room. It does nothing for a stream that is
    /// cut off.
    Copies(usize),
}

/// One repair to try.
#[derive(Clone, Copy)]
pub struct Repair<'a> {
    pub weaknesses: &'a [Weakness],
    pub remedy: Remedy,
    /// Against frame loss, the streams are helped whose expected losses are at least this share of
    /// the largest, or of 1 if that is less.
    pub least_exposure: f64,
    /// The streams that must keep their plans.
    pub frozen: &'a [usize],
    /// The seed of random lengths for the paths, or 0 for none.
    pub noise: u64,
}

impl Repair<'_> {
    /// `routing` with as many of the weaknesses of `requirement` repaired as there is room for. The
    /// work is counted as that of `judge`.
    pub fn apply(self, routing: &Routing, requirement: usize, judge: &mut Judge) -> Routing {
        let problem = judge.problem;
        let mut draft = Draft {
            repair: self,
            problem,
            requirement: &problem.requirements[requirement],
            start: routing,
            routing: routing.clone(),
            replaced: Vec::new(),
            work: 0,
        };
        for weakness in self.weaknesses {
            if draft.work > MOST_WORK || judge.budget.stopped().is_some() {
                break;
            }
            if weakness.exposed.is_empty() {
                draft.reconnect(weakness);
            } else {
                draft.shield(weakness);
            }
        }
        judge.work += draft.work;
        draft.routing
    }
}

/// A routing while it is being repaired.
struct Draft<'a> {
    repair: Repair<'a>,
    problem: &'a Problem<'a>,
    requirement: &'a Requirement,
    /// The routing before the repair.
    start: &'a Routing,
    routing: Routing,
    /// The plans that have been replaced, in order, so that this can be undone.
    replaced: Vec<Arc<Plan>>,
    work: u64,
}

impl Draft<'_> {
    /// Gives streams a way round the parts of a weakness until the requirement withstands it. If it
    /// never does, nothing is changed.
    fn reconnect(&mut self, weakness: &Weakness) {
        let requirement = self.requirement;
        let streams = &requirement.streams;
        let down = &weakness.parts;
        let mut cut = weakness.cut.clone();
        cut.retain(|&position| {
            let plan = Arc::clone(self.routing.plan(streams[position]));
            self.is_cut(&plan, down)
        });
        // Where a vote can spare some streams, those that are cheapest to help are helped.
        sort::by_key(&mut cut, |&position| {
            let plan = self.routing.plan(streams[position]);
            let rate = self.problem.network().streams[plan.stream].rate;
            (!plan.is_change(), rate)
        });
        let mut tally = Tally::new(&requirement.votes);
        let mark = self.replaced.len();
        let mut next = 0;
        while tally.would_break(cut.iter().copied()) {
            let Some(&position) = cut.get(next) else {
                return self.undo_to(mark);
            };
            let plan = self.remedied(streams[position], down, self.repair.remedy);
            let helpful = plan.filter(|plan| !self.is_cut(plan, down));
            if helpful.is_some_and(|plan| self.adopt(plan)) {
                cut.remove(next);
            } else if tally.is_fatal(position) {
                return self.undo_to(mark);
            } else {
                next += 1;
            }
        }
    }

    /// Helps the streams that a weakness exposes to frame loss, except those that this repair has
    /// changed already.
    fn shield(&mut self, weakness: &Weakness) {
        let least = weakness.exposed[0].losses.min(1.0) * self.repair.least_exposure;
        for exposure in weakness.exposed.iter().take_while(|it| it.losses >= least) {
            let stream = self.requirement.streams[exposure.position];
            if self.routing.plan(stream) != self.start.plan(stream) {
                continue;
            }
            let remedy = match self.repair.remedy {
                Remedy::Detour => Remedy::Copies(1),
                other => other,
            };
            if let Some(plan) = self.remedied(stream, &weakness.parts, remedy) {
                self.adopt(plan);
            }
        }
    }

    /// Whether a plan serves too few listeners while the parts in `down` are down.
    fn is_cut(&mut self, plan: &Plan, down: &[usize]) -> bool {
        let facts = &self.problem.network().streams[plan.stream];
        facts.listeners.len() - self.cut_off(plan, down).len() < facts.needs
    }

    /// The listeners that a plan does not reach while the parts in `down` are down.
    fn cut_off(&mut self, plan: &Plan, down: &[usize]) -> Vec<usize> {
        let network = self.problem.network();
        self.work += network.hops.len() as u64;
        network.unserved(plan.stream, &plan.routes, &|hop| {
            !network.is_blocked(hop, down)
        })
    }

    /// The plan that a remedy gives a stream against the parts in `down`, if it gives one.
    fn remedied(&mut self, stream: usize, down: &[usize], remedy: Remedy) -> Option<Arc<Plan>> {
        let planner = &self.problem.planner;
        let network = &planner.network;
        let plan = Arc::clone(self.routing.plan(stream));
        let listeners = match remedy {
            Remedy::Copies(most) => return self.with_more_copies(&plan, most),
            Remedy::Detour => self.cut_off(&plan, down),
            _ => network.streams[stream].listeners.clone(),
        };
        let all_hops = union(&plan.routes);
        let (start, others): (&[usize], &[Vec<usize>]) = match remedy {
            Remedy::Detour | Remedy::Branch if network.may_rejoin => (&all_hops, &[]),
            Remedy::Reroute => (&[], &plan.routes[..plan.routes.len() - 1]),
            _ => (&[], &plan.routes),
        };
        let growth = Growth {
            start,
            others,
            copies: plan.copies,
            down,
            caution: match remedy {
                Remedy::Detour => Caution::None,
                _ => Caution::SharedParts,
            },
            routing: Some(&self.routing),
            noise: self.repair.noise,
            ..Growth::plain(stream)
        };
        let route = growth.grow(&listeners, network, &mut self.work);
        planner.plan(stream, &[others, &[route]].concat(), plan.copies)
    }

    /// A plan with up to `most` more copies: as many as fit, or else one.
    fn with_more_copies(&self, plan: &Plan, most: usize) -> Option<Arc<Plan>> {
        let planner = &self.problem.planner;
        let with = |more| planner.plan(plan.stream, &plan.routes, plan.copies + more);
        let fits = |plan: &Arc<Plan>| self.routing.full_hop(plan, &planner.network).is_none();
        (2..=most)
            .rev()
            .filter_map(with)
            .find(fits)
            .or_else(|| with(1))
    }

    /// Gives a plan to its stream, and moves others out of its way if need be. Returns whether that
    /// could be done within the links' speeds and the cap on changes. If not, nothing is changed.
    fn adopt(&mut self, plan: Arc<Plan>) -> bool {
        if self.repair.frozen.contains(&plan.stream) {
            return false;
        }
        let mark = self.replaced.len();
        // The plan takes its room first, so that the streams which make way keep out of it.
        self.set(Arc::clone(&plan));
        for evictions in 0..=MOST_EVICTIONS {
            if self.routing.cost().changes > self.problem.max_changes {
                break;
            }
            let Some(hop) = self.routing.full_hop(&plan, self.problem.network()) else {
                return true;
            };
            if evictions == MOST_EVICTIONS || !self.evict_one(hop, plan.stream) {
                break;
            }
        }
        self.undo_to(mark);
        false
    }

    /// Moves one stream other than `newcomer` off a hop, and returns whether one could be moved.
    /// Streams that are in no requirement go first, and among equals those that send the most.
    fn evict_one(&mut self, hop: usize, newcomer: usize) -> bool {
        let problem = self.problem;
        let network = problem.network();
        let mut users: Vec<_> = (0..network.streams.len())
            .filter(|&stream| stream != newcomer && self.routing.plan(stream).uses_of(hop) > 0)
            .collect();
        self.work += network.streams.len() as u64;
        sort::by_key(&mut users, |&stream| {
            let is_required = !problem.requirements_of[stream].is_empty();
            (is_required, -network.streams[stream].rate)
        });
        for stream in users.into_iter().take(MOST_EVICTION_TRIES) {
            let is_out_of_the_way = |plan: &Arc<Plan>, routing: &Routing| {
                plan.uses_of(hop) == 0 && routing.full_hop(plan, network).is_none()
            };
            if let Some(plan) = self.led_round(stream, hop)
                && is_out_of_the_way(&plan, &self.routing)
            {
                self.set(plan);
                return true;
            }
        }
        false
    }

    /// The plan of a stream, with each route that uses `hop` led round it where there is a way.
    fn led_round(&mut self, stream: usize, hop: usize) -> Option<Arc<Plan>> {
        let network = self.problem.network();
        let plan = self.routing.plan(stream);
        let mut routes = plan.routes.clone();
        for (position, old) in plan.routes.iter().enumerate() {
            if old.binary_search(&hop).is_err() {
                continue;
            }
            routes.remove(position);
            let is_served = |&node: &usize| old.iter().any(|&own| network.hops[own].to == node);
            let listeners = network.streams[stream].listeners.iter().copied();
            let growth = Growth {
                others: &routes,
                copies: plan.copies,
                barred: Some(hop),
                caution: Caution::SharedParts,
                routing: Some(&self.routing),
                ..Growth::plain(stream)
            };
            let listeners: Vec<_> = listeners.filter(is_served).collect();
            let route = growth.grow(&listeners, network, &mut self.work);
            routes.insert(position, route);
        }
        self.problem.planner.plan(stream, &routes, plan.copies)
    }

    fn set(&mut self, plan: Arc<Plan>) {
        self.replaced
            .push(self.routing.set(plan, self.problem.network()));
    }

    /// Takes back the latest changes, until `replaced` has the length `mark`.
    fn undo_to(&mut self, mark: usize) {
        for plan in self.replaced.drain(mark..).rev() {
            self.routing.set(plan, self.problem.network());
        }
    }
}
