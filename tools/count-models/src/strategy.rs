//! Which engines get a problem, and in what order.
//!
//! Most formulas are easy, and preprocessing would cost them more than counting. So the cheap tries
//! come first:
//!
//! 1. a brief search, with the frontier search beside it;
//! 2. small bucket tables;
//! 3. preprocessing;
//! 4. bucket elimination, if the problem has become narrow enough;
//! 5. the search on all threads, with the frontier search beside it.
//!
//! Each try that fails still leaves bounds, and the best of them are kept.

use crate::arithmetic::Arithmetic;
use crate::buckets::Plan;
use crate::count::Count;
use crate::problem::Problem;
use crate::report::Refusal;
use crate::run::{Engine, Environment};
use crate::simplify::simplify;
use crate::tuning::Tuning;

/// Bucket elimination takes about as long for this many assignments as the search for one unit of
/// its work.
const ASSIGNMENTS_PER_WORK: u64 = 4;

/// Up to this many assignments, bucket elimination is too quick to be worth a search beforehand.
const QUICK_ASSIGNMENTS: u64 = 1 << 22;

/// The search beforehand gets one part in this many of the time that the buckets would take.
const SEARCH_SHARE_DIVISOR: u64 = 4;

/// In the first try the frontier search gets one part in this many of its credit, which keeps its
/// search for an order to a few milliseconds.
const FIRST_CREDIT_DIVISOR: u64 = 20;

/// A count, and the problem as preprocessing has left it, if it came to that.
pub struct Counted {
    pub count: Count,
    pub simplified: Option<Problem>,
}

/// Counts a problem, until the budget or the tuning's limit on work ends.
pub fn count(
    problem: &Problem,
    arithmetic: Arithmetic,
    environment: Environment,
) -> Result<Counted, Refusal> {
    let mut tries = Tries {
        arithmetic,
        environment,
        best: None,
    };
    let Some(first_try) = environment.tuning.first_try else {
        tries.run(Engine::Search { threads: 1 }, problem)?;
        return Ok(tries.into_counted(None));
    };
    tries.before_preprocessing(problem, first_try)?;
    if tries.is_over() {
        let mut counted = tries.into_counted(None);
        // These tries end at limits of their own, but only the budget can be why no other follows.
        counted.count.stopped = counted.count.stopped.and(environment.budget.stopped());
        return Ok(counted);
    }
    let preprocessing = &environment.tuning.preprocessing;
    let simplified = simplify(problem.clone(), preprocessing, environment.budget);
    tries.after_preprocessing(&simplified)?;
    Ok(tries.into_counted(Some(simplified)))
}

/// The tries at one count.
struct Tries<'a> {
    arithmetic: Arithmetic,
    environment: Environment<'a>,
    /// What they have proven together, once there has been one.
    best: Option<Count>,
}

impl Tries<'_> {
    /// Makes the tries that take about `work` each.
    fn before_preprocessing(&mut self, problem: &Problem, work: u64) -> Result<(), Refusal> {
        let Environment { tuning, budget, .. } = self.environment;
        let first_try = Tuning {
            frontier_credit: tuning.frontier_credit / FIRST_CREDIT_DIVISOR,
            ..tuning.brief(work)
        };
        self.search_with(problem, &first_try)?;
        if !self.is_over()
            && let Some(plan) = Plan::new(problem, &tuning.brief(work), budget)
            && plan.assignments <= max_assignments(tuning, Some(work))
        {
            self.run(Engine::Buckets(&plan), problem)?;
        }
        Ok(())
    }

    /// Makes the tries that may take as long as they need.
    fn after_preprocessing(&mut self, problem: &Problem) -> Result<(), Refusal> {
        let Environment { tuning, budget, .. } = self.environment;
        if let Some(plan) = Plan::new(problem, tuning, budget)
            && plan.assignments <= max_assignments(tuning, tuning.work_limit)
        {
            // Where clauses force much, the search can be far quicker. It also leaves bounds, in
            // case the buckets are stopped.
            if plan.assignments > QUICK_ASSIGNMENTS {
                let bucket_work = plan.assignments / ASSIGNMENTS_PER_WORK;
                let before_buckets = Tuning {
                    // The frontier search is worth running if it is quicker than the buckets.
                    frontier_credit: bucket_work,
                    ..tuning.brief(bucket_work / SEARCH_SHARE_DIVISOR)
                };
                self.search_with(problem, &before_buckets)?;
            }
            if !self.is_over() {
                self.run(Engine::Buckets(&plan), problem)?;
            }
            if self.is_over() {
                return Ok(());
            }
        }
        // How far several threads get within a limit on work would differ from run to run.
        let threads = match tuning.work_limit {
            Some(_) => 1,
            None => budget.threads(),
        };
        self.run(Engine::Search { threads }, problem)
    }

    /// Searches on one thread with other settings, and takes in the bounds reached.
    fn search_with(&mut self, problem: &Problem, tuning: &Tuning) -> Result<(), Refusal> {
        let environment = Environment {
            tuning,
            ..self.environment
        };
        let count = self
            .arithmetic
            .run(problem, Engine::Search { threads: 1 }, environment)?;
        self.add(count);
        Ok(())
    }

    /// Runs `engine`, and takes in the bounds reached.
    fn run(&mut self, engine: Engine, problem: &Problem) -> Result<(), Refusal> {
        let count = self.arithmetic.run(problem, engine, self.environment)?;
        self.add(count);
        Ok(())
    }

    /// Joins the count of one more try with those before it.
    fn add(&mut self, count: Count) {
        self.best = Some(match self.best.take() {
            Some(earlier) => count.after(earlier),
            None => count,
        });
    }

    /// Whether a try has succeeded, or the budget has ended.
    fn is_over(&self) -> bool {
        let has_succeeded = self
            .best
            .as_ref()
            .is_some_and(|count| count.stopped.is_none());
        has_succeeded || self.environment.budget.stopped().is_some()
    }

    fn into_counted(self, simplified: Option<Problem>) -> Counted {
        Counted {
            count: self.best.expect("there has been a try"),
            simplified,
        }
    }
}

/// The most assignments that bucket elimination may have, if it is to take no longer than a search
/// with this limit.
fn max_assignments(tuning: &Tuning, work_limit: Option<u64>) -> u64 {
    let within_limit = work_limit.map_or(u64::MAX, |work| work * ASSIGNMENTS_PER_WORK);
    within_limit.min(tuning.bucket_assignments)
}
