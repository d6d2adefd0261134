//! Bounds on the failure probabilities of a routing, from the same exploration that scores a file.
//!
//! Two things make that quick enough for a search. A change touches few streams, and all others
//! keep the conditions that have been worked out for their plans. And most questions are settled by
//! the first, smallest rounds of an exploration.

use std::sync::Arc;

use foldhash::HashMap;
use nines_common::StreamId;
use nines_common::work::{Budget, Shard};

use super::aims::Aim;
use super::plan::Plan;
use super::problem::Problem;
use super::routing::Routing;
use crate::goal::Goal;
use crate::streams::condition::Conditions;
use crate::streams::exploration::{self, Bounds, Exploration, Status};
use crate::streams::model::{Model, ModelMaker};
use crate::streams::segments;
use crate::streams::situation::Situation;

/// An exploration that has had this much work, which is about a millisecond's, ends once its width
/// is within [`ROUGH`] tolerances. Its next round would take ten times as long or more.
const MODEST_WORK: u64 = 300_000;
const ROUGH: f64 = 100.0;

/// An exploration is given up after this much work, however wide its bounds are.
const MOST_WORK: u64 = 200_000_000;

/// The work that exploration does not count: of one round, of setting up one stream's impact, and
/// of copying one plan or load of a routing.
const WORK_OF_A_ROUND: u64 = 5_000;
const WORK_OF_AN_IMPACT: u64 = 50;
const WORK_OF_A_COPY: u64 = 3;

/// The conditions of a new plan take this much work for each pair of its hops.
const WORK_OF_A_PAIR_OF_HOPS: u64 = 100;

/// A judge keeps the conditions of this many plans besides those of the routing at hand.
const SPARE_PLANS: usize = 1_000;

/// A routing with the bounds on each requirement's failure probability.
#[derive(Clone)]
pub struct Scored {
    pub routing: Routing,
    pub bounds: Vec<Bounds>,
}

/// Why a routing is refused.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Refusal {
    /// A failure probability is above its ceiling for certain.
    OverCeiling,
    /// One could not be shown to be within its ceiling.
    Undecided,
}

/// One thread's means of scoring routings. What it remembers changes no result and no count of
/// work.
pub struct Judge<'a> {
    pub problem: &'a Problem<'a>,
    maker: ModelMaker<'a>,
    /// The conditions of recent plans, or `None` for one that is too entangled to be scored.
    known: HashMap<Arc<Plan>, Option<Conditions>>,
    /// The limits of the search, for one thread.
    pub budget: Budget,
    /// Whether it goes on past [`MODEST_WORK`] while the bounds lie on both sides of a limit.
    pub settles_limits: bool,
    /// The work so far, in the units of exploration.
    pub work: u64,
    /// The routings that it has scored.
    pub tried: usize,
}

impl<'a> Judge<'a> {
    pub fn new(problem: &'a Problem<'a>, budget: &Budget) -> Self {
        Self {
            problem,
            maker: ModelMaker::new(segments::Network::new(problem.network().scenario)),
            known: HashMap::default(),
            budget: budget.with_threads(1),
            settles_limits: false,
            work: 0,
            tried: 0,
        }
    }

    /// Scores `routing`, given the score of `base`, from which it differs in few streams. Refuses
    /// it if a requirement that those streams are in may be above the ceiling of its aim.
    pub fn score(
        &mut self,
        routing: Routing,
        base: &Scored,
        aims: &[Aim],
    ) -> Result<Scored, Refusal> {
        let problem = self.problem;
        self.tried += 1;
        self.work += WORK_OF_A_COPY * (routing.plans().len() + problem.network().hops.len()) as u64;
        let mut touched: Vec<usize> = Vec::new();
        for stream in routing.differences(&base.routing) {
            touched.extend(&problem.requirements_of[stream]);
            self.work += WORK_OF_A_PAIR_OF_HOPS * (routing.plan(stream).length() as u64).pow(2);
        }
        touched.sort_unstable();
        touched.dedup();

        let mut bounds = base.bounds.clone();
        for requirement in touched {
            let aim = aims[requirement];
            bounds[requirement] = self.bound(&routing, requirement, aim);
            if bounds[requirement].low > aim.ceiling {
                return Err(Refusal::OverCeiling);
            } else if bounds[requirement].high > aim.ceiling {
                return Err(Refusal::Undecided);
            }
        }
        Ok(Scored { routing, bounds })
    }

    /// Bounds the failure probability of a requirement. The bounds may be wide if they show that it
    /// is within the target of `aim`, or above its ceiling.
    pub fn bound(&mut self, routing: &Routing, requirement: usize, aim: Aim) -> Bounds {
        let mut bounds = Bounds::ANY;
        let streams = &self.problem.requirements[requirement].streams;
        if streams
            .iter()
            .all(|&stream| routing.plan(stream).covers_given)
        {
            bounds.high = aim.given;
        }
        if bounds.high > aim.target {
            self.explore(routing, requirement, aim, &mut |exploration| {
                bounds = bounds.within(exploration.bounds);
            });
        }
        bounds
    }

    /// Explores a requirement as far as [`Self::bound`] does, and calls `inspect` on the result. It
    /// is not called if some plan is too entangled to be scored.
    pub fn explore(
        &mut self,
        routing: &Routing,
        requirement: usize,
        aim: Aim,
        inspect: &mut dyn FnMut(&mut Exploration),
    ) {
        let requirement = &self.problem.requirements[requirement];
        let plans = requirement
            .streams
            .iter()
            .map(|&stream| routing.plan(stream));
        if self.known.len() > routing.plans().len() + SPARE_PLANS {
            self.known
                .retain(|plan, _| routing.plan(plan.stream) == plan);
        }
        let conditions: Vec<_> = plans
            .clone()
            .map(|plan| self.take_conditions(plan))
            .collect();
        if conditions.iter().any(Option::is_none) {
            self.work += MOST_WORK;
            self.known.extend(plans.cloned().zip(conditions));
            return;
        }
        let conditions: Vec<_> = conditions.into_iter().flatten().collect();
        let ids = requirement
            .streams
            .iter()
            .map(|&stream| StreamId::new(stream));
        let reduced = conditions.iter().map(|own| Arc::clone(&own.stream));
        let votes = Arc::clone(&requirement.votes);
        let model = self.maker.assemble(votes, ids.zip(reduced).collect());

        let mut exploration = self.narrowed(&model, conditions, aim);
        inspect(&mut exploration);
        let conditions = exploration.situations.swap_remove(0).into_conditions();
        self.known
            .extend(plans.cloned().zip(conditions.into_iter().map(Some)));
    }

    /// Explores a model, round by round, until its bounds settle `aim` or are narrow enough.
    fn narrowed<'m>(
        &mut self,
        model: &'m Model,
        conditions: Vec<Conditions>,
        aim: Aim,
    ) -> Exploration<'m> {
        let tolerance = self.problem.tolerance;
        let situation = Situation::with_conditions(model, conditions);
        // The whole width is twice the goal, and two such widths make up the tolerance.
        let mut goal = exploration::Aim::of_whole(Goal::Relative(tolerance / 4.0));
        goal.limit = aim.is_limit.then_some(aim.target);
        let mut exploration = Exploration::from_situation(situation, goal, Shard::WHOLE, MOST_WORK);
        let impacts: usize = model
            .streams
            .iter()
            .map(|stream| stream.impacts.len())
            .sum();
        self.work += WORK_OF_AN_IMPACT * impacts as u64;
        while exploration.status == Status::Unfinished {
            self.work += WORK_OF_A_ROUND;
            if exploration.advance(&self.budget).is_err() {
                self.work += MOST_WORK;
                break;
            }
            let Bounds { low, high } = exploration.bounds;
            let is_roughly_known = high - low <= ROUGH * tolerance * high;
            let must_settle = self.settles_limits && aim.is_limit && low <= aim.target;
            if high <= aim.target
                || low > aim.ceiling
                || (is_roughly_known && exploration.work > MODEST_WORK && !must_settle)
            {
                break;
            }
        }
        self.work += exploration.work;
        exploration
    }

    /// Takes the conditions of a plan out of those that are known, or begins them. Returns `None`
    /// if its routes are too entangled.
    fn take_conditions(&mut self, plan: &Arc<Plan>) -> Option<Conditions> {
        if let Some(known) = self.known.remove(plan) {
            return known;
        }
        let stream = plan.as_stream(self.problem.network());
        let mut segments = self.maker.network.segments(&stream);
        if plan.is_ideal {
            segments.ignore_occasional_loss();
        }
        let reduced = self.maker.reduce(StreamId::new(plan.stream), segments, 0);
        Some(Conditions::new(&Arc::new(reduced.ok()?)))
    }
}
