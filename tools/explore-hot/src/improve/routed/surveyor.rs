//! The probability of harm under a plan, which is found once and then remembered.

use std::sync::{Mutex, MutexGuard};

use foldhash::{HashMap, HashSet};
use nines_common::routed::Scenario;
use nines_common::work::{Budget, parallel};

use super::candidates::Candidate;
use super::document::Document;
use super::repairs::{Replayer, Weakness};
use super::{Plan, Question};
use crate::routed::{Survey, Task, survey};

/// The precision with which plans are sifted. A survey's lower end is mostly far nearer than that.
pub(super) const COARSE_PRECISION: f64 = 0.05;

/// The precision with which plans are compared.
pub(super) const USUAL_PRECISION: f64 = 1e-3;

/// The precision with which plans are compared that seem equal, where that is cheap.
pub(super) const FINE_PRECISION: f64 = 1e-10;

/// The most work for one survey, which takes about half a second.
pub(super) const MAX_WORK_PER_SURVEY: usize = 25_000_000;

/// The failure sets of a plan that steer the search.
const STEERING_SETS: usize = 100;

/// The work of writing and reading a byte of a scenario.
const WORK_PER_BYTE: usize = 3;

/// Surveys the plans of one search.
pub(super) struct Surveyor<'a> {
    pub document: &'a Document,
    pub candidates: &'a [Candidate],
    pub question: &'a Question<'a>,
    pub replayer: &'a Replayer,
    pub memory: Mutex<Memory>,
}

/// The surveys so far.
#[derive(Default)]
pub(super) struct Memory {
    /// By plan and by the bits of the precision. There is no survey of a plan under which BGP does
    /// not converge.
    surveys: HashMap<(Plan, u64), Option<Survey>>,
    work: usize,
}

impl Surveyor<'_> {
    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().expect("no survey has panicked")
    }

    /// The work of all surveys so far.
    pub fn work(&self) -> usize {
        self.memory().work
    }

    /// How many plans have been surveyed.
    pub fn tried(&self) -> usize {
        let memory = self.memory();
        let plans: HashSet<_> = memory.surveys.keys().map(|(plan, _)| plan).collect();
        plans.len()
    }

    /// Surveys `plan` on one thread. There is no survey after a stop, or if BGP does not converge.
    pub fn survey(&self, plan: &[usize], precision: f64, budget: &Budget) -> Option<Survey> {
        let key = (plan.to_vec(), precision.to_bits());
        if let Some(known) = self.memory().surveys.get(&key) {
            return known.clone();
        }
        let found = self
            .explore(plan, precision, 0, budget)
            .map(|(found, _)| found);
        if budget.stopped().is_some() {
            return None;
        }
        let mut memory = self.memory();
        // Two threads may have surveyed the same plan, and that must not change the count.
        if memory.surveys.insert(key, found.clone()).is_none() {
            memory.work += found.as_ref().map_or(MAX_WORK_PER_SURVEY, |it| it.work);
        }
        found
    }

    /// Surveys `plans` on all threads, and returns those that have a survey.
    pub fn survey_all(&self, plans: &[Plan], precision: f64, budget: &Budget) -> Vec<Surveyed> {
        let surveyed = parallel::map(budget, plans, |plan| {
            let survey = self.survey(plan, precision, budget)?;
            let plan = plan.clone();
            Some(Surveyed { plan, survey })
        });
        surveyed.into_iter().flatten().collect()
    }

    /// The likeliest failure sets of `plan`.
    pub fn weaknesses(&self, plan: &[usize], budget: &Budget) -> Vec<Weakness> {
        let Some((found, scenario)) = self.explore(plan, COARSE_PRECISION, STEERING_SETS, budget)
        else {
            return Vec::new();
        };
        self.memory().work += found.work;
        let translate = |set| self.replayer.weakness(set, &scenario.causes);
        found.sets.iter().map(translate).collect()
    }

    /// Writes the scenario of `plan`, reads it back as the user's tools would, and surveys it.
    fn explore(
        &self,
        plan: &[usize],
        precision: f64,
        max_sets: usize,
        budget: &Budget,
    ) -> Option<(Survey, Scenario)> {
        if budget.stopped().is_some() {
            return None;
        }
        // Neither can fail, since they have not with all candidates.
        let added = plan.iter().map(|&position| &self.candidates[position]);
        let source = self.document.with(added).ok()?;
        let scenario = (self.question.read)(&source).ok()?;
        let task = Task {
            precision,
            max_work: MAX_WORK_PER_SURVEY,
            max_sets,
            unstable: self.question.unstable,
        };
        let one_thread = budget.with_threads(1);
        let mut found = survey(&scenario, &scenario.properties[0], task, &one_thread).ok()?;
        found.work += WORK_PER_BYTE * source.text().len();
        Some((found, scenario))
    }
}

/// A plan, and what is known of the harm under it.
#[derive(Clone)]
pub(super) struct Surveyed {
    pub plan: Plan,
    pub survey: Survey,
}

impl Surveyed {
    /// Whether this plan is certain to do less harm than `other`.
    pub fn beats(&self, other: &Self) -> bool {
        self.survey.high < other.survey.low
    }
}
