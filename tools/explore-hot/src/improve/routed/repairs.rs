//! Which candidates would repair the failure sets of a plan.
//!
//! One scenario has all candidates, and each of those is a cause of failure. A link that is not
//! added is as good as one that has failed, so any plan can be replayed in any failure state
//! without reading anything anew. That takes a state for each failure set, where surveying a plan
//! takes thousands. It misses the failure sets that a new link creates, so it only says what to
//! survey.

use foldhash::HashMap;
use nines_common::routed::{Cause, Evaluator, Scenario, Verdict};
use nines_common::work::{Budget, parallel};
use nines_common::{LinkId, sort};

use crate::routed::HarmfulSet;

/// A cause by its kind and its name, which are the same under every plan.
pub(super) type CauseName = (&'static str, String);

pub(super) fn name_of(cause: &Cause) -> CauseName {
    (cause.kind, cause.name.clone())
}

/// A failure set of a plan, by the causes of the scenario with all candidates.
#[derive(Clone)]
pub(super) struct Weakness {
    probability: f64,
    failed: Vec<u32>,
}

/// The scenario with all candidates.
pub(super) struct Replayer {
    scenario: Scenario,
    /// For each candidate, the cause that takes down just that link.
    causes: Vec<u32>,
    cause_by_name: HashMap<CauseName, u32>,
}

impl Replayer {
    /// Takes a `scenario` whose last `candidate_count` links are the candidates. Each must have a
    /// probability above 0 and below 1.
    pub fn new(scenario: Scenario, candidate_count: usize) -> Self {
        let links = scenario.link_count() - candidate_count..scenario.link_count();
        // The causes that are links come before nodes and groups.
        let own_cause = |link| scenario.causes_of(LinkId::new(link))[0];
        Self {
            causes: links.map(own_cause).collect(),
            cause_by_name: scenario.causes.iter().map(name_of).zip(0..).collect(),
            scenario,
        }
    }

    /// What results call the candidate at this `position`.
    pub fn link_name(&self, position: usize) -> &str {
        &self.scenario.causes[self.causes[position] as usize].name
    }

    /// Whether no further link can do harm, as is so if the aim asks only that nodes stay joined.
    pub fn is_monotone(&self) -> bool {
        self.scenario
            .terminals(&self.scenario.properties[0])
            .is_some()
    }

    /// Translates a failure `set` of a plan whose scenario has these `causes`.
    pub fn weakness(&self, set: &HarmfulSet, causes: &[Cause]) -> Weakness {
        let here = |&cause: &u32| self.cause_by_name[&name_of(&causes[cause as usize])];
        Weakness {
            probability: set.probability,
            failed: set.failed.iter().map(here).collect(),
        }
    }

    /// The candidates that `plan` lacks, with those first that repair most of its `weaknesses`.
    pub fn ranking(&self, plan: &[usize], weaknesses: &[Weakness], budget: &Budget) -> Vec<usize> {
        let mut evaluators: Vec<_> = (0..budget.threads()).map(|_| self.evaluator()).collect();
        let verdict_of = |weakness| self.verdict(&mut evaluators[0], plan, weakness);
        let verdicts: Vec<_> = weaknesses.iter().map(verdict_of).collect();
        let lacking: Vec<_> = (0..self.causes.len())
            .filter(|it| !plan.contains(it))
            .collect();
        let repaired = parallel::map_with(&mut evaluators, &lacking, |evaluator, &candidate| {
            let extended = [plan, &[candidate]].concat();
            let mut repaired = 0.0;
            for (weakness, before) in weaknesses.iter().zip(&verdicts) {
                if budget.stopped().is_none() {
                    let after = self.verdict(evaluator, &extended, weakness);
                    repaired += weakness.probability * self.share_repaired(before, &after);
                }
            }
            repaired
        });
        let mut ranked: Vec<_> = lacking.into_iter().zip(repaired).collect();
        sort::by(&mut ranked, |(_, a), (_, b)| b.total_cmp(a));
        ranked.into_iter().map(|(candidate, _)| candidate).collect()
    }

    /// Some of the candidates in `order` that repair `weakness` together, if all of them do. None
    /// of these can be spared, and earlier ones are spared first.
    pub fn joint_repair(
        &self,
        plan: &[usize],
        weakness: &Weakness,
        order: &[usize],
    ) -> Option<Vec<usize>> {
        let mut evaluator = self.evaluator();
        let before = self.verdict(&mut evaluator, plan, weakness);
        let mut repairs = |added: &[usize]| {
            let after = self.verdict(&mut evaluator, &[plan, added].concat(), weakness);
            self.share_repaired(&before, &after) > 0.0
        };
        if !repairs(order) {
            return None;
        }
        let mut needed = order.to_vec();
        for candidate in order {
            let others: Vec<_> = needed
                .iter()
                .copied()
                .filter(|it| it != candidate)
                .collect();
            if repairs(&others) {
                needed = others;
            }
        }
        Some(needed)
    }

    fn evaluator(&self) -> Evaluator<'_> {
        Evaluator::new(&self.scenario, &self.scenario.properties[0])
    }

    /// The verdict under `plan` when the causes of `weakness` have failed.
    fn verdict(&self, evaluator: &mut Evaluator, plan: &[usize], weakness: &Weakness) -> Verdict {
        let mut failed = weakness.failed.clone();
        let numbered = self.causes.iter().enumerate();
        let absent = numbered.filter(|(candidate, _)| !plan.contains(candidate));
        failed.extend(absent.map(|(_, &cause)| cause));
        evaluator.evaluate(&failed)
    }

    /// The share of the harm of the verdict `before` that the verdict `after` no longer has.
    fn share_repaired(&self, before: &Verdict, after: &Verdict) -> f64 {
        let is_desired = self.scenario.properties[0].is_desired();
        match (before, after) {
            _ if before == after => 0.0,
            (_, Verdict::Unstable) => 0.0,
            (_, Verdict::Holds) => f64::from(is_desired),
            (_, Verdict::Fails) => f64::from(!is_desired),
            (Verdict::Damaged(before), Verdict::Damaged(after)) if before.odds.fails > 0.0 => {
                1.0 - after.odds.fails / before.odds.fails
            }
            (_, Verdict::Damaged(_)) => 0.0,
            // Whether other paths are quicker is left to the survey.
            (_, Verdict::DependsOnDelays(_)) => 1.0,
        }
    }
}
