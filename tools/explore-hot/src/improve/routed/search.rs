//! The search among too many plans to try them all.
//!
//! A plan *grows* by one link at a time, or by several that repair a failure set only together. The
//! failure sets say which to survey. Once it is full or nothing gains, some of its links are taken
//! out and it grows again, first each link alone and then random groups. A plan replaces another
//! only if it is certain to do less harm.

use nines_common::sort;
use nines_common::work::{Budget, Progress};

use super::Plan;
use super::surveyor::{COARSE_PRECISION, Surveyed, Surveyor, USUAL_PRECISION};
use crate::improve::random::Random;

/// The candidates that are surveyed first in a step of growth. The others get their turn only if
/// none of these gains.
const SHORTLIST: usize = 12;

/// So many of the plans that look best in a coarse survey get a closer one.
const FINALISTS: usize = 2;

/// The likeliest failure sets for which a joint repair is looked for.
const JOINT_REPAIRS: usize = 6;

/// The most links that are taken out together.
const MAX_TAKEN_OUT: usize = 3;

/// The search ends after so many random groups in a row have been taken out in vain.
const PATIENCE: usize = 16;

/// The work after which no more links are taken out, and that after which no plan grows either.
/// They take several seconds and about a minute on one core.
const WORK_FOR_EXCHANGES: usize = 300_000_000;
const MAX_WORK: usize = 2_000_000_000;

pub(super) struct Search<'a> {
    pub surveyor: &'a Surveyor<'a>,
    pub max_links: usize,
    pub random: Random,
    pub budget: &'a Budget,
    pub progress: &'a Progress,
}

impl Search<'_> {
    /// Returns the best plan that is found.
    pub fn run(&mut self) -> Plan {
        let Some(start) = self.surveyed(Plan::new()) else {
            return Plan::new();
        };
        let mut best = self.grow(start, &[]);
        if self.max_links == self.surveyor.candidates.len()
            && let Some(full) = self.surveyed((0..self.max_links).collect())
            && full.beats(&best)
        {
            best = full;
        }

        // Up to the plan's size, the number of a try is the position of the link that it takes out.
        let mut tries = 0;
        let max_work = MAX_WORK.min(self.surveyor.work() + WORK_FOR_EXCHANGES);
        while tries < best.plan.len() + PATIENCE
            && !best.plan.is_empty()
            && self.may_spend(max_work)
        {
            let taken_out = match best.plan.get(tries) {
                Some(&link) => vec![link],
                None => self.random_group(&best.plan),
            };
            tries += 1;
            let rest = best.plan.iter().filter(|link| !taken_out.contains(link));
            if let Some(rest) = self.surveyed(rest.copied().collect()) {
                let regrown = self.grow(rest, &taken_out);
                if regrown.beats(&best) {
                    best = regrown;
                    tries = 0;
                }
            }
        }
        best.plan
    }

    fn may_spend(&self, max_work: usize) -> bool {
        self.surveyor.work() < max_work && self.budget.stopped().is_none()
    }

    fn surveyed(&self, plan: Plan) -> Option<Surveyed> {
        let survey = self.surveyor.survey(&plan, USUAL_PRECISION, self.budget)?;
        Some(Surveyed { plan, survey })
    }

    /// From two to [`MAX_TAKEN_OUT`] random links of `plan`, which need not be distinct.
    fn random_group(&mut self, plan: &[usize]) -> Vec<usize> {
        let size = 2 + self.random.below(MAX_TAKEN_OUT - 1);
        (0..size).filter_map(|_| self.random.pick(plan)).collect()
    }

    /// Adds links to `current` for as long as they gain. The first step takes none of the `barred`
    /// ones, so that it does not just undo their removal.
    fn grow(&mut self, mut current: Surveyed, mut barred: &[usize]) -> Surveyed {
        while current.plan.len() < self.max_links
            && current.survey.low > 0.0
            && self.may_spend(MAX_WORK)
            && let Some(next) = self.step(&current, barred)
        {
            current = next;
            barred = &[];
            let done = self.surveyor.work() as f64 / MAX_WORK as f64;
            self.progress
                .update(done, || format!("{} plans", self.surveyor.tried()));
        }
        current
    }

    /// The best plan that adds a link or a joint repair to `current`, if any beats it.
    fn step(&mut self, current: &Surveyed, barred: &[usize]) -> Option<Surveyed> {
        let replayer = self.surveyor.replayer;
        let weaknesses = self.surveyor.weaknesses(&current.plan, self.budget);
        let mut ranking = replayer.ranking(&current.plan, &weaknesses, self.budget);
        ranking.retain(|link| !barred.contains(link));

        let room = self.max_links - current.plan.len();
        let mut additions: Vec<_> = ranking.iter().map(|&link| vec![link]).collect();
        let others = additions.split_off(SHORTLIST.min(additions.len()));
        let worst_first: Vec<_> = ranking.iter().rev().copied().collect();
        for weakness in weaknesses.iter().take(JOINT_REPAIRS) {
            let repair = replayer.joint_repair(&current.plan, weakness, &worst_first);
            additions.extend(repair.filter(|links| (2..=room).contains(&links.len())));
        }

        for additions in [&additions[..]].into_iter().chain(others.chunks(SHORTLIST)) {
            let best = self.best_extension(current, additions);
            if best.is_some() || !self.may_spend(MAX_WORK) {
                return best;
            }
        }
        None
    }

    /// Of the plans that add one of the `additions` to `current` and beat it, that which seems to
    /// gain the largest factor for each added link.
    fn best_extension(&self, current: &Surveyed, additions: &[Vec<usize>]) -> Option<Surveyed> {
        let extend = |added: &Vec<usize>| {
            let mut plan = [&current.plan[..], added].concat();
            plan.sort_unstable();
            plan
        };
        let plans: Vec<_> = additions.iter().map(extend).collect();
        let left_per_link = |next: &Surveyed| {
            let added = next.plan.len() - current.plan.len();
            libm::pow(next.survey.low / current.survey.low, 1.0 / added as f64)
        };
        let mut sifted = self
            .surveyor
            .survey_all(&plans, COARSE_PRECISION, self.budget);
        sifted.retain(|next| next.survey.low < current.survey.low);
        sort::by(&mut sifted, |a, b| {
            left_per_link(a).total_cmp(&left_per_link(b))
        });
        for finalists in sifted.chunks(FINALISTS) {
            let plans: Vec<_> = finalists.iter().map(|it| it.plan.clone()).collect();
            let mut surveyed = self
                .surveyor
                .survey_all(&plans, USUAL_PRECISION, self.budget);
            if self.budget.stopped().is_some() {
                // The coarse surveys are then all that there is.
                surveyed = finalists.to_vec();
            }
            let better = surveyed.into_iter().filter(|next| next.beats(current));
            let best = better.min_by(|a, b| left_per_link(a).total_cmp(&left_per_link(b)));
            if best.is_some() || !self.may_spend(MAX_WORK) {
                return best;
            }
        }
        None
    }
}
