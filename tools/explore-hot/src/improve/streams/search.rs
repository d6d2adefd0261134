//! The steps of which a search is made, each on all threads.
//!
//! A step deals out a fixed list of tries and takes in their results in order, so the number of
//! threads changes nothing. It ends when it finds nothing better, or at a count of work, `until`.

use std::collections::VecDeque;
use std::sync::Arc;

use nines_common::work::{Budget, Progress, parallel};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::aims::{Aim, is_on_target, strict};
use super::branch::{self, is_better};
use super::descent::Manner;
use super::judge::{Judge, Scored};
use super::problem::Problem;
use super::routing::Routing;
use crate::streams::exploration::Bounds;

/// The work of a whole search, which is about half a minute's on one core.
pub const WHOLE_WORK: u64 = 8_000_000_000;

/// The tries that are made side by side, between two looks at the work.
pub const BATCH: usize = 16;

/// The most work for choosing the plans of one small group of streams.
const WORK_OF_A_GROUP: u64 = WHOLE_WORK / 200;

/// The most work for choosing the plans of all streams at once, and the most streams for that.
const EXHAUSTIVE_WORK: u64 = WHOLE_WORK / 10;
const MOST_EXHAUSTIVE_STREAMS: usize = 8;

/// Random tries end after this many in a row that find nothing better.
const PATIENCE: usize = 24;

/// Traffic is lowered in stages, each of which may use up this share of the room below a limit. So
/// the savings that cost least reliability come first.
const STAGES: [f64; 3] = [0.02, 0.3, 1.0];

/// Seeks a better routing than the given one, by changing a group of streams.
type Proposer<'a> = dyn Fn(&[usize], &Scored, &mut Judge) -> Option<Scored> + Sync + 'a;

pub struct Search<'a> {
    pub problem: &'a Problem<'a>,
    /// One judge for each thread.
    pub judges: Vec<Judge<'a>>,
    budget: &'a Budget,
    random: Xoshiro256PlusPlus,
    progress: Progress,
}

impl<'a> Search<'a> {
    pub fn new(problem: &'a Problem<'a>, seed: u64, budget: &'a Budget) -> Self {
        let judges = (0..budget.threads()).map(|_| Judge::new(problem, budget));
        Self {
            problem,
            judges: judges.collect(),
            budget,
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            progress: Progress::new("rerouting"),
        }
    }

    /// The work so far.
    pub fn work(&self) -> u64 {
        self.judges.iter().map(|judge| judge.work).sum()
    }

    /// The routings that have been scored so far.
    pub fn tried(&self) -> usize {
        self.judges.iter().map(|judge| judge.tried).sum()
    }

    /// Whether the work has reached `until`, or the budget has stopped. It also shows the progress.
    pub fn is_over(&self, until: u64) -> bool {
        let done = self.work() as f64 / WHOLE_WORK as f64;
        self.progress
            .update(done.min(1.0), || format!("{} routings", self.tried()));
        self.work() >= until || self.budget.stopped().is_some()
    }

    /// Bounds every failure probability anew, as far as `aims` ask and until each limit is settled.
    pub fn bound_all(&mut self, routing: &Routing, aims: &[Aim]) -> Vec<Bounds> {
        let requirements: Vec<_> = (0..aims.len()).collect();
        parallel::map_with(&mut self.judges, &requirements, |judge, &requirement| {
            judge.settles_limits = true;
            let bounds = judge.bound(routing, requirement, aims[requirement]);
            judge.settles_limits = false;
            bounds
        })
    }

    /// Narrows the bounds of `best`, which may have been left wide for other aims than these.
    pub fn refresh(&mut self, best: &mut Scored, aims: &[Aim]) {
        let fresh = self.bound_all(&best.routing, aims);
        for (bounds, fresh) in best.bounds.iter_mut().zip(fresh) {
            *bounds = bounds.within(fresh);
        }
    }

    /// Lowers the cost of `best`, which is on target, by changing one of `streams` at a time.
    pub fn trim(&mut self, best: &mut Scored, streams: &[usize], aims: &[Aim], until: u64) {
        let has_limits = aims.iter().any(|aim| aim.is_limit);
        let stages = if has_limits { &STAGES[..] } else { &[1.0] };
        let limits_as_figures = |aim: &Aim| if aim.is_limit { Aim::FIGURE } else { *aim };
        self.refresh(
            best,
            &aims.iter().map(limits_as_figures).collect::<Vec<_>>(),
        );
        let reached = best.bounds.clone();
        for (stage, share) in stages.iter().enumerate() {
            let staged = |(aim, reached): (&Aim, &Bounds)| {
                let unused = (1.0 - share) * (aim.target - reached.high);
                aim.at_most(aim.target - if aim.is_limit { unused } else { 0.0 })
            };
            let aims: Vec<_> = aims.iter().zip(&reached).map(staged).collect();
            let work_left = until.saturating_sub(self.work());
            let until = self.work() + work_left / (stages.len() - stage) as u64;
            let mut streams = streams.to_vec();
            streams.retain(|&stream| best.routing.plan(stream).is_change());
            self.choose_each(best, streams, &aims, until);
        }
    }

    /// Gives each of `streams` in turn its best plan, and again those that found a better one.
    pub fn choose_each(
        &mut self,
        best: &mut Scored,
        mut streams: Vec<usize>,
        aims: &[Aim],
        until: u64,
    ) {
        while !streams.is_empty() && !self.is_over(until) {
            let before = best.routing.clone();
            let groups = streams.iter().map(|&stream| vec![stream]).collect();
            self.choose_for(groups, best, aims, until);
            streams.retain(|&stream| best.routing.plan(stream) != before.plan(stream));
        }
    }

    /// Takes back each change without which `best` stays on target.
    pub fn take_back(&mut self, best: &mut Scored, aims: &[Aim], until: u64) {
        let aims = strict(aims);
        let propose = |streams: &[usize], best: &Scored, judge: &mut Judge| {
            let planner = &judge.problem.planner;
            let given = Arc::clone(&planner.given[streams[0]]);
            let routing = best.routing.with(&[given], &planner.network)?;
            judge.score(routing, best, &aims).ok()
        };
        // One change that is taken back may make room for taking back another.
        loop {
            let streams = best.routing.changed_streams().into_iter();
            let groups = streams.map(|stream| vec![stream]).collect();
            if !self.sweep(groups, best, &aims, until, &propose) {
                return;
            }
        }
    }

    /// Chooses the plans of all streams that can matter at once, if they are few. Returns whether
    /// `best` is then proved to be the best.
    pub fn choose_all(&mut self, best: &mut Scored, aims: &[Aim]) -> bool {
        let problem = self.problem;
        let links = &problem.network().scenario.links;
        // A stream that is in no requirement can only be in the way.
        let has_speeds = links.iter().any(|link| link.speed.is_some());
        let (mut streams, others): (Vec<_>, Vec<_>) = (0..problem.requirements_of.len())
            .partition(|&stream| !problem.requirements_of[stream].is_empty());
        if has_speeds {
            streams.extend(others);
        }
        if streams.len() > MOST_EXHAUSTIVE_STREAMS || !problem.can_afford_ideal_plans(&streams) {
            return false;
        }
        // Only complete menus can repay a long search with a proof.
        let can_prove = streams.iter().all(|&it| problem.menu(it).is_complete);
        let most_work = if can_prove {
            EXHAUSTIVE_WORK
        } else {
            2 * WORK_OF_A_GROUP
        };
        let choice = branch::choose(&streams, best, aims, most_work, &mut self.judges[0]);
        if let Some(better) = choice.better {
            *best = better;
        }
        choice.is_proved
    }

    /// Tries random changes that no change of one stream leads to, until patience runs out. `aims`
    /// has the ceilings within which a routing may get worse on the way to a better one.
    pub fn wander(&mut self, best: &mut Scored, aims: &[Aim], until: u64) {
        let tolerance = self.problem.tolerance;
        let mut fruitless = 0;
        while fruitless < PATIENCE && !self.is_over(until) {
            fruitless += 1;
            // A batch of groups is about as much work as a few rebuilds.
            if fruitless % 4 == 0 {
                let groups = (0..BATCH).filter_map(|_| self.random_group(best, aims));
                let groups = groups.collect();
                if self.choose_for(groups, best, aims, until) {
                    fruitless = 0;
                }
            } else if let Some(rebuilt) = self.rebuilt(best, aims, until)
                && is_better(&rebuilt, best, aims, tolerance)
            {
                *best = rebuilt;
                fruitless = 0;
            }
        }
    }

    /// The streams of the requirements that miss their targets.
    pub fn streams_off_target(&self, best: &Scored, aims: &[Aim]) -> Vec<usize> {
        let misses =
            |&requirement: &usize| best.bounds[requirement].high > aims[requirement].target;
        let streams = self.problem.requirements_of.iter().enumerate();
        streams
            .filter(|(_, requirements)| requirements.iter().any(misses))
            .map(|(stream, _)| stream)
            .collect()
    }

    /// Two or three streams whose plans are worth choosing together: one that is changed or misses
    /// a target, and others that share a requirement or a hop with it.
    fn random_group(&mut self, best: &Scored, aims: &[Aim]) -> Option<Vec<usize>> {
        let problem = self.problem;
        let mut firsts = best.routing.changed_streams();
        firsts.extend(self.streams_off_target(best, aims));
        let first = *firsts.choose(&mut self.random)?;
        let hop = *best
            .routing
            .plan(first)
            .routes
            .concat()
            .choose(&mut self.random)?;
        let is_related = |&stream: &usize| {
            let is_shared = |requirement| problem.requirements_of[first].contains(requirement);
            stream != first
                && (problem.requirements_of[stream].iter().any(is_shared)
                    || best.routing.plan(stream).uses_of(hop) > 0)
        };
        let related: Vec<_> = (0..problem.requirements_of.len())
            .filter(is_related)
            .collect();
        let further = self.random.random_range(1..=2u32) as usize;
        let mut group = vec![first];
        group.extend(related.sample(&mut self.random, further));
        problem.can_afford_ideal_plans(&group).then_some(group)
    }

    /// Takes back some random changes of `best`, and repairs what that breaks in another way.
    fn rebuilt(&mut self, best: &Scored, aims: &[Aim], until: u64) -> Option<Scored> {
        let planner = &self.problem.planner;
        let ruined = self.random_changes(&best.routing)?;
        let given = |&stream: &usize| Arc::clone(&planner.given[stream]);
        let plans: Vec<_> = ruined.iter().map(given).collect();
        let routing = best.routing.with(&plans, &planner.network)?;
        let mut rebuilt = self.judges[0].score(routing, best, aims).ok()?;
        let manner = Manner {
            is_frugal: self.random.random(),
            frozen: if self.random.random() { &ruined } else { &[] },
            noise: if self.random.random() {
                self.random.random()
            } else {
                0
            },
        };
        self.descend(&mut rebuilt, aims, manner, until);
        let touched: Vec<_> = rebuilt.routing.differences(&best.routing).collect();
        if touched.is_empty() {
            return None;
        }
        if is_on_target(aims, &rebuilt.bounds) {
            self.choose_each(&mut rebuilt, touched, aims, until);
            self.take_back(&mut rebuilt, aims, until);
        }
        Some(rebuilt)
    }

    /// Some changed streams: a few at random, or all whose given plans share a random hop, since
    /// those guard against the same failure. Returns `None` if no stream is changed.
    fn random_changes(&mut self, routing: &Routing) -> Option<Vec<usize>> {
        let given = &self.problem.planner.given;
        let mut changed = routing.changed_streams();
        let first = *changed.choose(&mut self.random)?;
        if self.random.random() {
            let hop = *given[first].routes.concat().choose(&mut self.random)?;
            changed.retain(|&stream| given[stream].uses_of(hop) > 0);
            return Some(changed);
        }
        let count = self.random.random_range(1..=3u32) as usize;
        Some(changed.sample(&mut self.random, count).copied().collect())
    }

    /// Gives each of `groups` in turn its best plans. Returns whether `best` has become better.
    fn choose_for(
        &mut self,
        groups: VecDeque<Vec<usize>>,
        best: &mut Scored,
        aims: &[Aim],
        until: u64,
    ) -> bool {
        let propose = |streams: &[usize], best: &Scored, judge: &mut Judge| {
            branch::choose(streams, best, aims, WORK_OF_A_GROUP, judge).better
        };
        self.sweep(groups, best, aims, until, &propose)
    }

    /// Asks for a proposal for each of `groups`, a batch at a time, and adopts each that is still
    /// better after those before it. Returns whether `best` has become better.
    fn sweep(
        &mut self,
        mut groups: VecDeque<Vec<usize>>,
        best: &mut Scored,
        aims: &[Aim],
        until: u64,
        propose: &Proposer,
    ) -> bool {
        let mut has_gained = false;
        while !groups.is_empty() && !self.is_over(until) {
            let batch: Vec<_> = groups.drain(..BATCH.min(groups.len())).collect();
            let proposals = parallel::map_with(&mut self.judges, &batch, |judge, streams| {
                propose(streams, best, judge)
            });
            let mut is_outdated = false;
            for (streams, proposal) in batch.into_iter().zip(proposals) {
                let Some(proposal) = proposal else { continue };
                let adopted = if is_outdated {
                    self.transplanted(&streams, &proposal.routing, best, aims)
                } else {
                    Some(proposal)
                };
                match adopted {
                    Some(better) => *best = better,
                    None => groups.push_back(streams),
                }
                is_outdated = true;
                has_gained = true;
            }
        }
        has_gained
    }

    /// `best` with the plans that `streams` have in `donor`, if that is better.
    fn transplanted(
        &mut self,
        streams: &[usize],
        donor: &Routing,
        best: &Scored,
        aims: &[Aim],
    ) -> Option<Scored> {
        let problem = self.problem;
        let plan = |&stream: &usize| Arc::clone(donor.plan(stream));
        let plans: Vec<_> = streams.iter().map(plan).collect();
        let routing = best.routing.with(&plans, problem.network())?;
        if routing.cost().changes > problem.max_changes {
            return None;
        }
        let scored = self.judges[0].score(routing, best, aims).ok()?;
        is_better(&scored, best, aims, problem.tolerance).then_some(scored)
    }
}
